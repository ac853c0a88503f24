"""`hjmc report`, `hjmc.report` and the demo that shows them."""

import json
import re
import shlex
import warnings
from pathlib import Path

import pytest

import hjmc
from hjmc._cli.invented import files
from support.samples import FENCE

MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.03), 0.03, 0.01)
BOOK = """name,type,expiry,tenor,strike,notional,netting set
<b>a</b>,swap,,3,3%,1000000,Acme
b,swaption,1,1,3%,-2000000,Acme
c,swap,,2,2%,1000000,<i>Bolt</i>
d,tips,,2,2%,1000000,Acme
"""
WALK = Path(__file__).resolve().parents[2] / "docs" / "walk-through.md"


@pytest.fixture
def flags(folder):
    MODEL.save("model.json")
    Path("book.csv").write_text(BOOK)
    return ["model.json", "--portfolio", "book.csv", "--skip-unpriceable", "--paths", 1024, "--seed", 3]


def titles(page):
    return re.findall(r'<img alt="(\w+)', Path(page).read_text(encoding="utf-8"))


def test_a_report_has_the_figures_of_the_three_commands(run_json, flags):
    credit = ["--spread", "1%", "--own-spread", "50bp", "--threshold", 5000, "--times", "0:2:6m", "--level", "90%"]
    whole = run_json("report", *flags, *credit, "--shares")
    priced, risk = run_json("price", *flags), run_json("risk", *flags)
    assert (whole["value"], whole["trades"], list(whole["skipped"])) == (priced["value"], priced["trades"], ["d"])
    assert (whole["greeks"]["by_quote"], whole["greeks"]["vega"]) == (risk["by_quote"], risk["vega"])
    assert whole["exposure"]["netting_sets"] == run_json("exposure", *flags, *credit, "--shares")["netting_sets"]


@pytest.mark.slow
def test_python_gives_the_commands_report(run_json, flags):
    book = hjmc.read_portfolio("book.csv", skip_unpriceable=True)
    report, printed = (
        hjmc.report(MODEL, book, spread=0.01, paths=1024, seed=3),
        run_json("report", *flags, "--spread", "1%"),
    )
    assert (report.prices.value, report.greeks.delta.sum()) == (printed["value"], printed["greeks"]["total"])
    sets = {one["name"]: one["cva"] for one in printed["exposure"]["netting_sets"]}
    assert {name: profile.cva(0.01) for name, profile in report.exposures.items()} == sets
    assert all(words in repr(report) for words in ("Value of 3 of 4 trades", "Vega", "CVA, sum of 2 sets", "Skipped"))
    report.save("page.html")
    assert titles("page.html") == ["Value", "Delta", "Vega", "Exposure", "Exposure"]
    page = Path("page.html").read_text(encoding="utf-8")
    assert "Not priced" in page
    assert not re.search("<b>a|<i>Bolt", page + report._repr_html_())


@pytest.mark.slow
def test_any_portfolio_is_one_netting_set_and_its_page_repeats_warnings(tmp_path):
    def digital(market):
        yield 1, 1.0 * (market.rate(1, 1) > 0.03)

    swap = hjmc.Swap(1, 0.03)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        report = hjmc.report(MODEL, [swap, swap, digital], times=[0.5], level=0.999, paths=256)
    assert (len(report.prices.names), list(report.exposures)) == (3, ["All trades"])
    assert caught
    report.save(tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text(encoding="utf-8").count("Warning:</strong>") == len(caught)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("report history.csv", "there is no trade"),
        ("report --date 2025-12-31 --index SOFR --curve quotes.csv --swap 5 3%", "needs a volatility"),
        ("report history.csv --portfolio trades.csv --out trades.csv", "trades.csv"),
        ("demo --save . --report trades.csv", "trades.csv would hold HTML"),
        ("demo --save . --report link.html", "would overwrite"),
        ("demo --save trades.csv/inputs", "trades.csv"),
    ],
)
def test_refusals_lose_nothing(run, folder, line, message):
    run("demo", "--save", ".")
    Path("link.html").symlink_to("trades.csv")
    result = run(*line.split())
    assert (result.exit_code, message in result.stderr) == (1, True), result.output
    assert {name: Path(name).read_text() for name in files()} == files()


def test_a_template_that_was_filled_in_is_kept(run, folder):
    Path("trades.csv").write_text("mine")
    assert "would overwrite trades.csv" in run("demo", "--save", ".").stderr
    assert (Path("trades.csv").read_text(), Path("quotes.csv").exists()) == ("mine", False)


def test_each_template_says_that_it_is_invented_and_the_walk_through_quotes_them():
    assert all(re.match("# (Invented|Synthetic)", text) for text in files().values())
    excerpts = [block[3] for block in FENCE.finditer(WALK.read_text(encoding="utf-8")) if block[2] == "csv"]
    for excerpt, name in zip(excerpts, ["quotes", "volatilities", "fixings", "trades"], strict=True):
        assert set(excerpt.splitlines()) <= set(files()[f"{name}.csv"].splitlines())


@pytest.mark.slow
def test_the_demo_is_the_report_of_the_files_that_it_saves(run, run_json, folder, monkeypatch):
    result = run("demo", "--save", "my inputs", "--json", "--report", "demo.html")
    demo = json.loads(result.stdout)
    assert titles("demo.html") == ["Value", "Delta", "Vega", "Exposure", "Exposure", "Model"]
    assert "is invented" in Path("demo.html").read_text(encoding="utf-8")
    checked = [trade for trade in demo["trades"] if trade["closed_form"] is not None]
    assert len(checked) == 6
    assert all(abs(trade["value"] - trade["closed_form"]) < 4 * trade["stderr"] for trade in checked)
    (_, place), (_, *arguments) = map(shlex.split, demo["notes"][-1].splitlines()[1:])
    monkeypatch.chdir(place)
    again = run_json(*arguments)
    assert all(again[key] == demo[key] for key in ("trades", "greeks", "exposure", "market_fit"))
