"""Output is for reading: the answer first, quiet notes, loud warnings, and names that stay text."""

import html
import itertools
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import hjmc
from hjmc._rounding import with_error
from hjmc.plots._phone import fit_to_phone

NAMES = ["=1+1", "<b>", "[red]", "$x$", r"$\frac$", "@SUM(A1)", "-2+3", "債券"]
MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.03, date="2025-01-15"), 0.03, 0.01)
BOOK = "model.json", "--portfolio", "book.csv", "--paths", 1024


@pytest.fixture(autouse=True)
def files(folder):
    MODEL.save("model.json")
    rows = "".join(f"{name},{name},swaption,1,2,3%,50000000\n" for name in NAMES)
    Path("book.csv").write_text(f"name,netting set,type,expiry,tenor,strike,notional\n{rows}", encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "first"),
    [
        ("report model.json --swap 2 3% --cap 1 3% --paths 512", r"Value of 2 trades: [-\d,.]+ ± [\d,.]+"),
        ("calibrate history.csv", r"Variance explained by 3 factors: 99\.\d%"),
        ("calibrate model.json", r"2y zero rate: 3\.000%"),
        ("price history.csv --zcb 5 --method auto", r"Value: 0\.\d{6}"),
        ("risk history.csv --swap 5 3% --paths 512", r"Value at risk, 99% over 1 day: 0\.00\d{5}"),
        ("risk model.json --portfolio book.csv --paths 512", r"Gain per \+1 bp: \d\d,\d{3}(\.\d+)? ± [\d.]+"),
        ("exposure model.json --swap 2 3% --spread 1% --paths 1024", r"CVA: 0\.\d+ ± 0\.0+\d\d"),
        ("backtest history.csv --split 2025-11 --paths 64", r"Vasicek: \d+\.\d bp off, \d+% in band"),
        ("simulate history.csv --times 1 --out paths.csv", r"Wrote 1,024 paths .*"),
        ("devices", r"The xrt backend .*"),
    ],
)
def test_the_first_line_is_the_answer(run, line, first):
    assert re.fullmatch(first, run(*line.split()).stdout.splitlines()[0])


def test_the_answer_is_the_jsons_figure_rounded(run, run_json):
    exact = run_json("price", *BOOK)
    assert exact["value"] != round(exact["value"], 4)
    assert run("price", *BOOK).stdout.startswith(f"Value of 8 trades: {with_error(exact['value'], exact['stderr'])}\n")


def test_routine_notes_take_one_line_unless_asked_for(run, run_json):
    line = "price", "history.csv", "--zcb", 5, "--method", "auto"
    notes, quiet, full = run_json(*line)["notes"], run(*line).stdout, run(*line, "-v").stdout
    assert len(notes) > 1
    assert quiet.splitlines()[-1] == f"{len(notes)} routine notes left out: see --notes."
    assert not any(note in quiet for note in notes)
    assert full.splitlines()[-len(notes) :] == notes


def test_skipped_trades_and_guessed_units_come_right_after_the_answer(run):
    Path("book.csv").write_text(
        "name,type,maturity,coupon,notional\na,bond,2030-02-28,4,100\nb,TIPS,2030-02-28,1,100\n"
    )
    lines = run("price", *BOOK, "--skip-unpriceable").stdout.split("\n\n")[0].splitlines()
    assert lines[0].startswith("Value of 1 of 2 trades: ")
    assert "Note: The column 'coupon' is in percent, judging by its size." in lines
    assert "Note: Skipped row 3 ('b'): it is linked to inflation." in lines


def test_a_page_repeats_the_warnings(run):
    result = run("price", "model.json", "--cap", 2, "3%", "--tolerance", 1e-12, "--paths", 512, "--report", "page.html")
    warning = result.stderr.splitlines()[0].removeprefix("Warning: ")
    page = html.unescape(Path("page.html").read_text(encoding="utf-8"))
    assert warning.startswith("the standard error is")
    assert page.index("<dd>") < page.index(warning) < page.index("<img")


def test_names_stay_text_in_the_terminal_and_on_the_page(run):
    result = run("price", *BOOK, "--method", "auto", "--report", "page.html")
    assert result.stderr == "Wrote the report to page.html.\n"
    assert set(NAMES) <= set(result.stdout.split())
    page = Path("page.html").read_text(encoding="utf-8")
    assert all(f">{html.escape(name)}<" in page for name in NAMES)
    assert "<b>" not in page


def test_names_stay_text_in_a_spreadsheet(run):
    assert run("exposure", *BOOK, "--times", "0.5", "--out", "out.csv").exit_code == 0
    expected = [f"'{name}" if name[0] in "=@-" else name for name in NAMES]
    assert pd.read_csv("out.csv")["netting_set"].tolist() == expected


def test_names_stay_text_in_plots():
    names = [name for name in NAMES if name.isascii()]
    figure = hjmc.plots.values(hjmc.price(MODEL, dict.fromkeys(names, hjmc.ZeroCouponBond(5)), method="auto"))
    fit_to_phone(figure)
    figure.draw_without_rendering()  # which fails if it takes $\frac$ for mathematics
    assert [text.get_text() for text in figure.axes[0].texts[::2]] == names


@pytest.mark.slow
def test_an_ascii_terminal_gets_a_sign_that_it_can_show():
    line = [sys.executable, "-m", "hjmc", "price", *map(str, BOOK)]
    printed = subprocess.run(line, capture_output=True, check=True, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert b" +/- " in printed.stdout.splitlines()[0]


def test_thirteen_months_are_named_so(run):
    Path("quotes.csv").write_text("tenor,rate\n1y,4%\n13m,4%\n2y,4%\n")
    market = "--date", "2025-12-31", "--index", "SOFR", "--curve", "quotes.csv"
    assert "13m" in run("risk", *market, "--zcb", 1, "--paths", 32).stdout.split()


@pytest.mark.parametrize("phone", [False, True])
@pytest.mark.parametrize("paths", [4096, 2**17])
@pytest.mark.slow
def test_the_convergence_plots_labels_fit(paths, phone):
    figure = hjmc.plots.convergence(MODEL, hjmc.Swaption(1, 2, 0.03, notional=1e8), paths=paths)
    if phone:
        fit_to_phone(figure)
    FigureCanvasAgg(figure).draw()
    for axes in figure.axes:
        boxes = [label.get_window_extent() for label in axes.get_xticklabels(which="both") if label.get_text()]
        assert len(boxes) >= 3
        assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    drawn = figure.get_tightbbox()
    assert 0 <= drawn.x0 < drawn.x1 <= figure.get_figwidth()


def test_the_plots_of_values_and_curves_show_their_numbers():
    result = hjmc.price(MODEL, [hjmc.ZeroCouponBond(1, notional=(-1) ** n * n) for n in range(1, 21)], method="auto")
    figure = hjmc.plots.values(result)
    assert [bar.get_width() for bar in figure.axes[0].patches] == result.values[:4:-1].tolist()
    assert figure.get_suptitle() == "Value of the 15 largest of 20 trades"
    curve = hjmc.read_history("history.csv").curve()
    years, percent = hjmc.plots.curve(curve).axes[0].lines[0].get_data()
    assert (years[-1], percent[-1]) == (30, pytest.approx(100 * curve.zero(30)))


@pytest.mark.usefixtures("publishers")
def test_a_download_says_what_it_wrote_and_counts_its_notes(run):
    lines = run("download", "treasury", "--start", 2024, "--end", 2024, "--out", "new.csv").stdout.splitlines()
    assert re.fullmatch(r"Wrote \d+ dates, from 2024-.* to new\.csv", lines[0])
    assert re.fullmatch(r"\d+ routine notes? left out: see --notes\.", lines[1])
