"""Tables, notes, and how results print and show in a notebook."""

import io
import re
from html.parser import HTMLParser

import numpy as np
import pytest

import hjmc
from hjmc._display import Display, Table
from hjmc._market.tenor_names import tenor_name
from hjmc._market.tenors import tenor_label
from hjmc._notes import split_notes
from hjmc._reading import parse_tenor
from hjmc._rounding import with_error
from support.swaptions import fitted, quotes

NAMES = ["=1+1", "<b>", "[red]", "$x$", "&amp;"]
MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.03), 0.03, 0.01)
BOOK = {name: hjmc.Swaption(1, 2 + place, 0.03, notional=1e8) for place, name in enumerate(NAMES)}
LADDER = {2: 1000.0, 10: -2500.0}


class Parsed(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def book_of(names):
    return hjmc.read_portfolio(io.StringIO("name,type,maturity\n" + "".join(f"{name},zcb,5\n" for name in names)))


RESULTS = {
    "result": lambda _: hjmc.price(MODEL, BOOK, paths=512),
    "ladder": lambda _: hjmc.delta_ladder(MODEL, BOOK, paths=512),
    "exposure": lambda _: hjmc.exposure(MODEL, hjmc.Swap(3, 0.03, notional=1e8), paths=1024),
    "value at risk": lambda history: hjmc.pca(history).value_at_risk(LADDER),
    "hedge": lambda history: hjmc.pca(history).hedge(LADDER, {"<b>": {5: -4.0}}),
    "pca": hjmc.pca,
    "scenarios": lambda _: hjmc.simulate(MODEL, [0, 1], paths=64),
    "martingale": lambda _: hjmc.simulate(MODEL, [0, 1], tenors=[5], paths=64).martingale_check(),
    "backtest": lambda history: hjmc.backtest(history, split="2025-11", paths=64),
    "diagnostics": lambda history: hjmc.HJM.calibrate(history).diagnostics,
    "market fit": lambda _: fitted().diagnostics,
    "volatilities": lambda _: quotes(),
    "history": lambda history: history,
    "one row": lambda history: history.select(start="2025-12-31"),
    "curve": lambda history: history.curve(),
    "flat curve": lambda _: MODEL.curve,
    "book": lambda _: book_of(NAMES),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_is_a_table_under_its_answer(kind, history_file):
    result = RESULTS[kind](hjmc.read_history(history_file))
    markup = result._repr_html_()
    assert markup.index("<strong>") < markup.index("<table>") < markup.index("<td")
    assert "b" not in Parsed(markup).tags
    for text in repr(result), " ".join(Parsed(markup).texts):
        assert not re.search(r"\d{5}\.\d|\.\d{9}|\de[-+]\d|\bnan\b", text), text


def test_a_price_leads_with_its_total_rounded_to_its_error():
    result = hjmc.price(MODEL, BOOK, paths=512)
    assert repr(result).startswith(f"total {with_error(result.value, result.stderr)} (512 sobol paths")
    assert (float(result), f"{result:.3f}") == (result.value, f"{result.value:.3f}")


def test_floats_stay_floats(history_file):
    risk = hjmc.pca(hjmc.read_history(history_file)).value_at_risk(LADDER)
    assert (float(str(risk)), float(f"{risk}")) == (risk.value, risk.value)
    assert repr(risk).startswith(f"{risk.value:,.0f} (99% value at risk")
    cva = RESULTS["exposure"](None).cva(0.01)
    assert Parsed(cva._repr_html_()).texts == [repr(cva)] == [with_error(cva.value, cva.stderr)]
    assert f"{cva:.2f}" == f"{cva.value:.2f}"


def test_effective_exposure_is_never_rounded_into_a_fall():
    profile = hjmc.exposure(MODEL, hjmc.Cap(8, 0.03, notional=3e7), paths=1024)
    shown = [float(row[-1].replace(",", "")) for row in profile._display().table.rows]
    assert len(set(shown[len(shown) * 2 // 3 :])) == 1
    assert shown == sorted(shown)


@pytest.mark.parametrize("make", [RESULTS["result"], RESULTS["book"]])
def test_names_stay_text(make):
    result = make(None)
    assert set(NAMES) <= set(Parsed(result._repr_html_()).texts)
    assert set(NAMES) <= set(repr(result).split())
    assert "mathjax_ignore" in result._repr_html_()


def test_a_name_can_neither_drive_the_terminal_nor_forge_a_row():
    lines = repr(hjmc.price(MODEL, {"a\x1b[2J\nb": BOOK["<b>"], "c": BOOK["<b>"]}, method="auto")).splitlines()
    assert [line.split()[0] for line in lines[3:]] == [r"a\x1b[2J\nb", "c"]


def test_a_long_book_shows_its_ends():
    lines = repr(book_of(f"t{place}" for place in range(1200))).splitlines()
    assert lines[0] == "Book of 1,200 trades"
    assert [line.split()[0] for line in lines[3:] if line[0] in "t."][9:12] == ["t9", "...", "t1190"]


def test_figures_line_up_on_their_points_whatever_the_names():
    rows = [["債券", "1,234.56"], ["a", "70,500"], ["Total", "-0.125"]]
    assert Table("", ["Trade", "Price"], rows, has_total=True).lines() == [
        "Trade        Price",
        "------------------",
        "債券     1,234.56",
        "a       70,500",
        "------------------",
        "Total       -0.125",
    ]


def test_a_narrow_table_folds_a_name_and_loses_none_of_it():
    lines = Table("", ["Trade", "Price"], [["x" * 70, "1,234.56"]]).lines(40)
    assert max(map(len, lines)) == 40
    assert ("".join(lines).count("x"), lines[2].endswith("1,234.56")) == (70, True)


@pytest.mark.parametrize(
    "note",
    [
        "Skipped row 8 ('x: Dates are day first.'): it is linked to inflation.",
        "The column 'Rate' is in percent, judging by its size.",
        "Volatilities are in basis points, judging by their size.",
        "The portfolio has no column of notionals, so each is 1.",
        "Rates are zero rates, as asked; compounding is continuous by assumption. If it is annual, ...",
        "Rates are zero rates, as asked, though the table suggests par yields; compounding is continuous.",
        "Rows are undated, so taken as daily: 252 a year.",
        "Something that no list foresaw.",
    ],
)
def test_a_note_that_changes_a_numbers_meaning_is_loud(note):
    assert split_notes([note, "a.csv: Dates are day first.", note]) == ([note], ["a.csv: Dates are day first."])


def test_a_note_that_a_warning_has_said_is_not_said_again():
    assert split_notes(["The fit is poor."], ["the fit is poor"]) == ([], ["The fit is poor."])


def test_routine_notes_are_counted_and_loud_ones_shown():
    text = Display("1.5", notes=["Dates are day first.", "Read sheet 'a', one of 2.", "Skipped row 3."]).text()
    assert text.splitlines() == ["1.5", "Note: Skipped row 3.", "2 routine notes in .notes."]
    assert Display("1.5", notes=[f"Skipped row {n}." for n in range(9)]).text().endswith("4 more notes in .notes.")


@pytest.mark.parametrize("name", ["1d", "1w", "6w", "1.5m", "3m", "1y", "13m", "18m", "2y", "27m", "2.5y", "25.5y"])
def test_a_tenor_has_the_name_that_a_screen_gives_it(name):
    assert tenor_name(parse_tenor(name)) == name


def test_every_months_label_is_short_and_reads_back():
    months = np.arange(1, 601) / 12
    labels = list(map(tenor_label, months))
    assert max(map(len, labels)) <= len("49.75y")
    np.testing.assert_allclose(list(map(parse_tenor, labels)), months, rtol=1e-15)
