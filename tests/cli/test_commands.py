"""The command line against the library that it fronts."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hjmc
from hjmc._cli.output import Output
from hjmc._display import Table
from hjmc._report.summary import Summary


@pytest.fixture(scope="module")
def model(history_file):
    return hjmc.HJM.calibrate(hjmc.read_history(history_file))


def test_each_trade_flag_gives_the_librarys_price(run_json, folder, model):
    flags = "--zcb 6m --bond 7 4% --swap 5 300bp --cap 3 0.03 --floor 3y 2% --swaption 1 2 3% --bermudan 1 2 3%"
    trades = [
        hjmc.ZeroCouponBond(0.5),
        hjmc.Bond(7, 0.04),
        hjmc.Swap(5, 0.03),
        hjmc.Cap(3, 0.03),
        hjmc.Floor(3, 0.02),
        hjmc.Swaption(1, 2, 0.03),
        hjmc.BermudanSwaption(1, 2, 0.03),
    ]
    printed = run_json("price", "history.csv", *flags.split(), "--paths", "1e3", "--seed", 2**64 - 1)
    result = hjmc.price(model, trades, paths=1000, seed=2**64 - 1)
    assert [trade["value"] for trade in printed["trades"]] == result.values.tolist()
    assert (printed["value"], printed["stderr"], printed["paths"]) == (result.value, result.stderr, 1024)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--sampler pseudo --paths 63", {"sampler": "pseudo", "paths": 63}),
        ("--scheme grid --dt 0.05 --spacing 1", {"scheme": hjmc.Grid(dt=0.05, spacing=1)}),
        ("--tolerance 2e-6", {"tolerance": 2e-6}),
        ("--backend numpy", {"backend": "numpy"}),
    ],
)
def test_simulation_flags_reach_the_library(run_json, folder, model, flags, options):
    printed = run_json("price", "history.csv", "--zcb", 3, *flags.split())
    result = hjmc.price(model, hjmc.ZeroCouponBond(3), **options)
    assert (printed["paths"], printed["backend"]) == (result.paths, result.backend)
    assert printed["value"] == pytest.approx(result.value, abs=1e-12)


def test_a_saved_model_prices_as_its_history_does(run, run_json, folder):
    window = ["history.csv", "--start", "2024-01-01", "--end", "2025-06-30", "--factors", 2]
    fitted = run_json("calibrate", *window, "--out", "model.json")
    history = hjmc.read_history("history.csv").select(start="2024-01-01", end="2025-06-30")
    assert fitted["changes"] == len(history) - 1
    assert fitted["explained"] == hjmc.HJM.calibrate(history, factors=2).diagnostics.explained.tolist()
    assert (
        run_json("price", "model.json", "--cap", 5, "3%")["trades"]
        == run_json("price", *window, "--cap", 5, "3%")["trades"]
    )


def test_what_was_inferred_is_printed_when_asked_for(run, folder):
    printed = run("calibrate", "history.csv", "--notes").stdout
    notes = hjmc.read_history("history.csv").notes
    assert notes
    assert all(note in printed for note in notes)


@pytest.mark.parametrize("name", ["paths.csv", "paths.parquet"])
def test_simulate_streams_what_the_function_returns(run_json, folder, model, name):
    run_json("simulate", "history.csv", "--times", "0:2:1m", "--curve-tenors", "1,10", "--paths", 5001, "-o", name)
    written = pd.read_parquet(name) if "parquet" in name else pd.read_csv(name)
    expected = hjmc.simulate(model, np.arange(25) * (1 / 12), tenors=[1, 10], paths=5001).to_frame().reset_index()
    pd.testing.assert_frame_equal(written, expected, rtol=1e-12, atol=1e-15, check_dtype=False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("price history.csv", "nothing to price"),
        ("price absent.csv --zcb 5", "absent.csv"),
        ("price history.csv --zcb 40", "--extrapolate"),
        ("price history.csv --zcb soon", "not a time"),
        ("price history.csv --zcb nan", "not a time"),
        ("price history.csv --cap 5 4", "0.04 is 4%"),
        ("price history.csv --swaption 5 10 0.5", "has no unit"),
        ("simulate model.json --times 1 --tenors 2,10 --out paths.csv", "--curve-tenors"),
        ("price history.csv --cap 5 nan", "NaN"),
        ("price history.csv --zcb 5 --paths 0", "at least 1"),
        ("price history.csv --zcb 5 --paths inf", "whole number"),
        ("price history.csv --zcb 5 --dt 0.1", "--scheme grid"),
        ("price history.csv --zcb 5 --backend numpy --threads 2", "cpu backend"),
        ("price model.json --zcb 5 --factors 2", "saved model"),
        ("price model.json history.csv --zcb 5", "cannot be joined"),
        ("calibrate history.csv --factors 9", "at most 8"),
        ("calibrate history.csv --start 2025-12-30", "too few rows"),
        ("calibrate history.csv --start 2030", "runs from 2023-02-08 to 2025-12-31"),
        ("calibrate history.csv --out history.csv", "is an input"),
        ("simulate history.csv --times 1 --out history.csv", "is an input"),
        ("simulate history.csv --times 1 --out paths.xlsx", ".parquet or .csv"),
        ("simulate history.csv --times 1 --out absent/paths.csv", "absent"),
        ("simulate history.csv --times 2,1 --out paths.csv", "increasing"),
        ("simulate history.csv --times 0:10:0.0001 --out paths.csv", "at most 20,000 steps"),
        ("simulate history.csv --times 0:10:1m --paths 6e10 --out paths.csv", "GB"),
    ],
)
def test_an_error_is_one_plain_message_and_changes_no_file(run, folder, model, line, message):
    model.save("model.json")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = run(*line.split(), "--json")
    assert result.exit_code != 0
    assert result.stdout == ""
    assert message in result.stderr.split("Error: ")[1]
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.slow
def test_a_warning_stays_off_standard_output(folder):
    line = "-m hjmc price history.csv --zcb 10 --tolerance 1e-12 --paths 512 --json"
    finished = subprocess.run([sys.executable, *line.split()], capture_output=True, text=True, check=True)
    assert json.loads(finished.stdout)["paths"] == 512
    (warning,) = finished.stderr.splitlines()
    assert warning.startswith("Warning: the standard error is")


def test_a_saved_model_can_be_extrapolated(run_json, folder, model):
    model.save("model.json")
    saved, fresh = (run_json("price", name, "--zcb", 35, "--extrapolate") for name in ("model.json", "history.csv"))
    assert saved["trades"] == fresh["trades"]


def test_a_narrow_terminal_cuts_no_number(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "30")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    row = ["Protection", "5,520,412.25", "1,234.56", "5,520,001.75"]
    table = Table("Prices", ["Trade", "Price", "Standard error", "Closed form"], [row])
    Output(as_json=False, all_notes=False).show(Summary(title="", notes=[], tables=[table], data={}))
    assert row in [line.split() for line in capsys.readouterr().out.splitlines()]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize(("redirection", "message"), [(">/dev/full", "No space left"), (">&-", "output is closed")])
@pytest.mark.slow
def test_output_that_cannot_be_written(redirection, message):
    line = f'"$0" -m hjmc devices --json {redirection}'
    finished = subprocess.run(["sh", "-c", line, sys.executable], capture_output=True, text=True, check=False)
    (printed,) = finished.stderr.splitlines()
    assert (finished.returncode, message in printed) == (1, True)


def test_sigterm_leaves_the_old_file_and_no_other(run, folder, monkeypatch):
    Path("paths.csv").write_text("old")
    monkeypatch.setattr("hjmc._pricing.simulate.Request.scenarios", lambda *_: signal.raise_signal(signal.SIGTERM))
    assert run("simulate", "history.csv", "--times", 1, "--out", "paths.csv").exit_code == 143
    assert {path.name for path in folder.iterdir()} == {"history.csv", "paths.csv"}
    assert Path("paths.csv").read_text() == "old"


def test_help_imports_no_heavy_library():
    script = "import sys, hjmc._cli.main as m; m.main(['--help'], standalone_mode=False); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "hjmc._cli.main" in printed.split()
    assert not {"numpy", "pandas", "hjmc._xrt"} & set(printed.split())


def test_a_trades_name_cannot_drive_the_terminal(run, folder):
    Path("book.csv").write_text("name,type,maturity\n[bold]a\x1b[2Jb:smile:,zcb,5\n")
    assert "[bold]a\\x1b[2Jb:smile:" in run("price", "history.csv", "--portfolio", "book.csv", "--paths", 32).stdout


@pytest.mark.parametrize(
    "names",
    [
        "treasury/daily-treasury-rates-2024.csv",
        "treasury/daily-treasury-rates-2025.csv",
        "treasury/lecture-daily-treasury-rates.csv",
        "treasury/yield-curve-rates-1990-2024.csv",
        "fred/DGS*.csv",
        "fred/DSWP*.txt",
        "fed/FRB_H15.csv",
        "boe/*.xlsx",
        "boe/hjm_data.csv",
        "japan/jgbcme_all.csv",
        "moex/dynamic.csv",
        "vitis/hist_data.csv",
    ],
)
def test_publishers_files_price_with_no_option(run_json, data, names):
    files = sorted(data.glob(names))
    printed = run_json("price", *files, "--zcb", 10)
    assert abs(printed["value"] - hjmc.read_history(files).curve().discount(10)) < 4 * printed["stderr"] < 2e-3
