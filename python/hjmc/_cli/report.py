"""hjmc report."""

from dataclasses import dataclass

import click

from hjmc._cli.compute import Hardware, Sampling
from hjmc._cli.exposure import Defaults, Margin, Profile
from hjmc._cli.model import ModelSource
from hjmc._cli.options import FILE
from hjmc._cli.output import Output, Report
from hjmc._cli.trades import Trades
from hjmc._errors import InputError
from hjmc._pricing.price import METHODS
from hjmc._report.book import book_report


@dataclass(frozen=True)
class _Page(Report):
    declarations = (
        *Output.declarations,
        click.option("-o", "--out", "--report", "report", type=FILE, help="Also write it here, as one HTML page."),
    )


@click.command("report")
@Trades.passed_as("trades")
@ModelSource.passed_as("models")
@click.option("--method", type=click.Choice(METHODS), default="simulate", help="auto prices by closed forms if it can.")
@Profile.passed_as("profile")
@Defaults.passed_as("defaults")
@Margin.passed_as("margin")
@Sampling.passed_as("sampling")
@Hardware.passed_as("hardware")
@_Page.passed_as("output")
def command(
    trades: Trades,
    models: ModelSource,
    method: str,
    profile: Profile,
    defaults: Defaults,
    margin: Margin,
    sampling: Sampling,
    hardware: Hardware,
    output: Report,
) -> None:
    """Show a book's value, Greeks and exposure together, on 16,384 paths by default.

    FILE is a history to calibrate to, or a saved model. Without one, give --curve, --date, --index and
    --volatilities.

    \b
    Example:
      hjmc report history.csv --swap 10 3% --swaption 2 5 3% --spread 120bp --paths 2048 --out report.html
    """
    output.check_files(reads=[*models.files, *defaults.files, trades.portfolio])
    if not trades:
        raise InputError("there is no trade: give --portfolio, or one such as --swap 10 4%")
    credit, collateral, backend = defaults.credit(), margin.terms(), hardware.open()
    loaded = models.load(backend)
    loaded.need_volatility("a report's exposure")
    book = trades.book(loaded.indices)
    loaded = loaded.for_book(book)
    terms = {"times": profile.dates, "level": profile.level, "collateral": collateral}
    options = {**sampling.options, "paths": sampling.paths, "backend": backend}
    output.show(book_report(loaded.model, book, loaded.notes, credit, terms, method, options)._summary)
