"""hjmc price."""

import click

from hjmc._cli.compute import Hardware, Sampling
from hjmc._cli.model import ModelSource
from hjmc._cli.output import Report
from hjmc._cli.trades import Trades
from hjmc._errors import InputError
from hjmc._pricing.price import METHODS
from hjmc._report.pricing import price_summary


@click.command("price")
@Trades.passed_as("trades")
@ModelSource.passed_as("models")
@click.option("--method", type=click.Choice(METHODS), help="auto takes closed forms where it can.  [default: simulate]")
@Sampling.passed_as("sampling")
@click.option("--tolerance", type=float, help="Run until standard errors are this small. --paths is then the cap.")
@Hardware.passed_as("hardware")
@Report.passed_as("output")
def command(
    trades: Trades,
    models: ModelSource,
    method: str | None,
    sampling: Sampling,
    tolerance: float | None,
    hardware: Hardware,
    output: Report,
) -> None:
    """Price trades, each with its standard error. FILE is a history to calibrate to, or a saved model.

    What needs simulating takes 65,536 paths by default. Swaps and bonds need no FILE, given a --curve, its --date
    and its --index.

    \b
    Examples:
      hjmc price history.csv --zcb 10
      hjmc price history.csv --swaption 5 10 4% --cap 5 0.04 --tolerance 1e-5 --json
    """
    output.check_files(reads=[*models.files, trades.portfolio])
    if not trades:
        raise InputError("there is nothing to price: give --portfolio, or a trade such as --zcb 10")
    backend = hardware.open()
    loaded = models.load(backend)
    book = trades.book(loaded.indices)
    loaded = loaded.for_book(book)
    if method == "simulate":
        loaded.need_volatility("--method simulate")
    options = {**sampling.options, "paths": sampling.paths, "tolerance": tolerance, "backend": backend}
    options["method"] = method or ("simulate" if loaded.has_volatility else "auto")
    options |= {"has_volatility": loaded.has_volatility, "skipped": book.skipped}
    output.show(price_summary(loaded.model, book, loaded.notes, **options))
