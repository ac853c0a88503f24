"""hjmc backtest."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from hjmc._cli.compute import Hardware
from hjmc._cli.options import FILE, count, share, times, years
from hjmc._cli.output import Report, write_csv
from hjmc._cli.sources import HistorySource
from hjmc._models.fits import FITS
from hjmc._models.vasicek_fit import METHODS
from hjmc._report.backtest import backtest_summary
from hjmc._risk.backtest import backtest


@click.command("backtest")
@click.option("--split", required=True, metavar="DATE", help="The last date, or row number, that the models see.")
@click.option("--compare", type=times, metavar="LIST", help="Tenors of the zero rates.  [default: nearest 3m,2,10]")
@click.option("--horizon", type=years, metavar="YEARS", help="How far to simulate.  [default: to the last row]")
@click.option("--level", type=share, default="0.9", show_default=True, metavar="P", help="The band's probability.")
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True, help="Vasicek's fit.")
@click.option("--factors", type=int, help="HJM's factors.  [default: 3]")
@click.option("--fit", type=click.Choice(FITS), default=FITS[0], show_default=True, help="HJM's volatility.")
@click.option("--half-life", type=float, metavar="ROWS", help="HJM halves a change's weight with every ROWS of age.")
@click.option("--paths", type=count, default=4096, show_default=True, metavar="COUNT", help="Paths to simulate.")
@click.option("--seed", type=int, default=0, show_default=True, help="Any whole number below 2^64.")
@click.option("-o", "--out", type=FILE, help="Save each date's forecast and outcome here, as CSV.")
@HistorySource.passed_as("source")
@Hardware.passed_as("hardware")
@Report.passed_as("output")
def command(
    compare: list[float] | None,
    out: Path | None,
    source: HistorySource,
    hardware: Hardware,
    output: Report,
    **options: Any,
) -> None:
    """Fit Vasicek, Hull-White and HJM up to a date, simulate on, and compare with what happened.

    Vasicek runs in the real-world measure, and the other two in the risk-neutral one.

    \b
    Example:
      hjmc backtest history.csv --split 2024-12-31 --report backtest.html
    """
    output.check_files(reads=source.files, writes=out)
    history = source.read()
    result = backtest(history, tenors=compare, backend=hardware.open(), **options)
    if out:
        write_csv(result.forecasts, out)
    summary = backtest_summary(history, result, history.notes)
    output.show(replace(summary, remarks=[f"Saved the forecasts to {out}."] * bool(out)))
