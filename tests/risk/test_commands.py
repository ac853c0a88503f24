"""hjmc risk, hjmc backtest, --report, and the examples."""

import base64
import json
import re
import runpy
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hjmc
from hjmc._cli.main import main

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def run(line, *, fails=False):
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert bool(result.exit_code) == fails, result.output
    return result.stderr if fails else result.stdout


def figure_titles(path):
    page = Path(path).read_text(encoding="utf-8")
    images = re.findall(r'<img alt="([^"]+)" src="data:image/png;base64,([^"]+)">', page)
    assert len(re.findall(r"src=|href=|url\(|<script", page)) == len(images)  # so it needs nothing else
    assert page.count("srcset=") == page.count('srcset="data:image/png') == len(images)
    assert page.index("<dd>") < page.index("<img") <= page.rindex("<img") < page.index("<table")
    assert all(base64.b64decode(png).startswith(b"\x89PNG") for _, png in images)
    return [title.split()[0] for title, _ in images]


@pytest.mark.parametrize(
    ("command", "titles"),
    [
        (
            "risk history.csv --zcb 5 --hedge 5 1",
            ["Delta", "Revalued", "Profit", "Principal", "Factor", "Correlation", "History"],
        ),
        ("backtest history.csv --split 2025-10", ["Backtest", "Fitted", "History"]),
    ],
)
def test_reports_hold_their_figures(folder, command, titles):
    run(f"{command} --paths 64 --report page.html")
    assert figure_titles("page.html") == titles


def test_a_calibrations_report_holds_its_figures(folder):
    run("calibrate history.csv --report calibrate.html")
    assert figure_titles("calibrate.html") == ["History", "Fitted", "Short", "Price"]


def test_a_trades_name_stays_text_on_the_page(folder):
    Path("book.csv").write_text("name,type,maturity\n<script>$\\frac$ & {{ 7*7 }} 債券,zcb,5\n", encoding="utf-8")
    run("price history.csv --portfolio book.csv --paths 512 --report price.html")
    assert figure_titles("price.html") == ["Convergence"]
    assert "&lt;script&gt;$\\frac$ &amp; {{ 7*7 }} 債券" in Path("price.html").read_text(encoding="utf-8")


def test_risk_of_a_ladder_file(folder, history):
    Path("ladder.csv").write_text("tenor,pv01\n2y,400\n10y,-250\n")
    options = "--level 97.5% --horizon 10 --factors 2 --only 2,5,10 --no-center --hedge 5y -4.5"
    printed = json.loads(run(f"risk history.csv --ladder ladder.csv {options} --json"))
    factors = hjmc.pca(history.select(tenors=[2, 5, 10]), center=False)
    risk = factors.value_at_risk([400, 0, -250], level=0.975, horizon=10, factors=2)
    assert (printed["value_at_risk"], printed["historical_value_at_risk"]) == pytest.approx((risk, risk.historical))
    assert printed["hedge"]["amounts"] == pytest.approx(list(factors.hedge([400, 0, -250], {5: -4.5})))


def test_a_simulated_ladder_can_be_saved_read_back_and_hedged_with_trades(folder, model):
    Path("hedges.csv").write_text("name,type,tenor,strike\n=A1,swap,5,3%\n")
    first = json.loads(run("risk history.csv --swap 5 3% --hedges hedges.csv --paths 512 --out ladder.csv --json"))
    assert first["ladder"] == pytest.approx(hjmc.delta_ladder(model, hjmc.Swap(5, 0.03), paths=512).tolist())
    assert (first["hedge"]["names"], first["hedge"]["amounts"]) == (["=A1"], [pytest.approx(-1)])
    assert json.loads(run("risk history.csv --ladder ladder.csv --json"))["ladder"] == first["ladder"]


def test_a_tenor_that_the_last_row_lacks_is_left_out(folder):
    Path("history.csv").write_text(Path("history.csv").read_text().rsplit(",", 1)[0] + ",\n")
    printed = json.loads(run("risk history.csv --zcb 5 --paths 32 --json"))
    assert printed["tenors"][-1] == 25
    assert "Tenors that the last row lacks, left out: 30y." in printed["notes"]


def test_backtest_prints_and_saves_what_the_library_gives(folder, history):
    printed = json.loads(run("backtest history.csv --split 2025-10 --compare 5 --level 80% --paths 64 -o f.csv --json"))
    result = hjmc.backtest(history, split="2025-10", tenors=5, level=0.8, paths=64)
    assert printed["split"] == "2025-10-31"
    assert [line["measure"] for line in printed["results"]] == ["real-world", "risk-neutral", "risk-neutral"]
    assert [line["rmse"] for line in printed["results"]] == pytest.approx(list(result.to_frame()["rmse"]))
    np.testing.assert_allclose(pd.read_csv("f.csv")["upper"], result.forecasts["upper"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("risk history.csv", "either --ladder"),
        ("risk history.csv --ladder own.csv --zcb 5", "either --ladder"),
        ("risk history.csv --ladder own.csv --paths 64", "--paths applies to trades"),
        ("risk history.csv --ladder own.csv --revalue all", "--revalue needs trades"),
        ("risk history.csv --ladder own.csv --only 2,10", "other tenors"),
        ("risk history.csv --ladder own.csv --hedge 2 1 --hedge 2 1", "singular"),
        ("risk history.csv --ladder own.csv --level 99", "probability"),
        ("risk history.csv --ladder own.csv --report own.csv", "is an input"),
        ("risk history.csv --ladder own.csv --out own.csv", "is an input"),
        ("risk history.csv --zcb 5 --hedges own.csv --report ./own.csv", "is an input"),
        ("price history.csv --portfolio own.csv --report own.csv", "is an input"),
        ("backtest history.csv --split 2024 --report history.csv", "is an input"),
        ("calibrate history.csv --report history.csv", "is an input"),
        ("calibrate history.csv --out new --report ./new", "also writes"),
        ("demo --save-history new --report new", "also writes"),
        ("demo --report absent/page.html", "no folder"),
    ],
)
def test_refusals_leave_every_file_as_it_was(folder, line, message):
    Path("own.csv").write_text("tenor,pv01\n5y,1\n")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert message in run(line, fails=True)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_matplotlib_is_imported_only_for_a_report_and_pyplot_never(folder):
    script = """
import sys
from hjmc._cli.main import main
lines = "report history.csv --zcb 1", "risk history.csv --zcb 5", "backtest history.csv --split 2025-11"
for line in *lines, "price history.csv --zcb 5":
    main([*line.split(), "--paths", "32"], standalone_mode=False)
assert "matplotlib" not in sys.modules
main([*line.split(), "--paths", "32", "--report", "page.html"], standalone_mode=False)
assert "matplotlib" in sys.modules and "matplotlib.pyplot" not in sys.modules
"""
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr


def example(script):
    on_four_files = "FOLDER DATE" in script.read_text(encoding="utf-8")
    arguments = [".", "2025-12-31"] if on_four_files else ["history.csv"]
    return pytest.param(script, arguments, id=script.stem)


@pytest.mark.parametrize(("script", "arguments"), list(map(example, sorted(EXAMPLES.glob("*.py")))))
def test_examples_run(folder, script, arguments, monkeypatch, capsys):
    run("demo --save .")
    monkeypatch.setattr(sys, "argv", [script.name, *arguments])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*may have no mean reversion")  # three years are too few to tell
        runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed)
    assert not re.search(r"\b(nan|inf)\b", printed, re.IGNORECASE)
