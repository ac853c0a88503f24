"""hjmc risk."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from click.core import ParameterSource

from hjmc._cli.compute import Hardware, Sampling
from hjmc._cli.model import Loaded, ModelSource
from hjmc._cli.options import FILE, OptionGroup, share, times, years
from hjmc._cli.output import Report, write_csv
from hjmc._cli.trades import Trades
from hjmc._errors import InputError, warn
from hjmc._market.curve import QuotedCurve
from hjmc._market.history import History
from hjmc._market.tenors import tenor_label
from hjmc._products.portfolio.read import Book, read_portfolio
from hjmc._report.greeks import greeks_summary
from hjmc._report.risk import risk_summary
from hjmc._report.summary import Summary
from hjmc._risk.delta import delta_ladder
from hjmc._risk.greeks import Greeks, greeks
from hjmc._risk.ladder_file import read_ladder
from hjmc._risk.ladders import gathered
from hjmc._risk.pca import MISSING, pca
from hjmc._risk.revaluation.book import REVALUE, value_at_risk
from hjmc._risk.revaluation.result import Revaluation
from hjmc._risk.value_at_risk import check_level


@dataclass(frozen=True)
class Question(OptionGroup):
    ladder: Path | None
    level: float
    horizon: float
    revalue: str
    only: list[float] | None
    center: bool
    missing: str
    hedge: tuple[tuple[float, float], ...]
    hedges: Path | None

    declarations = (
        click.option("--ladder", type=FILE, help="A file of tenors and money gained per +1 bp."),
        click.option(
            "--level", type=share, default="0.99", show_default=True, metavar="P", help="VaR's level: 0.99 or 99%."
        ),
        click.option(
            "--horizon",
            type=click.FloatRange(1),
            default=1.0,
            metavar="ROWS",
            help="In rows of the history, usually days.  [default: 1]",
        ),
        click.option(
            "--revalue",
            type=click.Choice([*REVALUE, "none"]),
            default=REVALUE[0],
            show_default=True,
            help="Full revaluation simulates the moves that may reach the tail, or all. With none, VaR is only linear.",
        ),
        click.option("--only", type=times, metavar="LIST", help="Use only these of the history's tenors: 1,2,5,10."),
        click.option("--center/--no-center", default=True, help="Subtract the mean change.  [default: center]"),
        click.option(
            "--missing",
            type=click.Choice(MISSING),
            default=MISSING[0],
            show_default=True,
            help="Drop the rows that lack a tenor, or fill its change from the tenors beside it.",
        ),
        click.option(
            "--hedge",
            multiple=True,
            type=(years, float),
            metavar="TENOR PV01",
            help="An instrument to hedge with. Each one removes another factor.",
        ),
        click.option("--hedges", type=FILE, help="A file of trades to hedge with, one for each factor to remove."),
    )


@click.command("risk")
@Question.passed_as("question")
@Trades.passed_as("trades")
@click.option("-o", "--out", type=FILE, help="Save the ladder here, as CSV that --ladder reads.")
@ModelSource.passed_as("models")
@Sampling.passed_as("sampling")
@Hardware.passed_as("hardware")
@Report.passed_as("output")
def command(
    question: Question,
    trades: Trades,
    out: Path | None,
    models: ModelSource,
    sampling: Sampling,
    hardware: Hardware,
    output: Report,
) -> None:
    """Show a book's value at risk, its delta and vega, and how to hedge the curve's factors.

    FILE is a history. The book is a --ladder file, or trades, which are valued on a model calibrated to the history.
    Trades are also valued again after each of history's moves, so that gamma counts.
    With --volatilities, vega is by quote. With a saved model, or only a --curve, it shows just value, delta and vega.

    \b
    Example:
      hjmc risk history.csv --bond 7 4% --swaption 2 5 4% --hedge 10 -0.0008 --hedge 2 -0.0002 --report risk.html
    """
    output.check_files(reads=[*models.files, question.ladder, question.hedges, trades.portfolio], writes=out)
    check_level(question.level, at_least=0.5)
    if bool(trades) == bool(question.ladder):
        raise InputError("give either --ladder, or trades such as --portfolio FILE or --swap 10 4%")
    if question.ladder:
        _check_unused(["revalue"], "needs trades: a --ladder file is linear")
    if trades and not models.source.is_history:
        _check_unused(vars(question), "needs a history")
        summary, ladder = _greeks_alone(trades, models, sampling, hardware)
    else:
        summary, ladder = _on_history(question, trades, models, sampling, hardware)
    if out:
        write_csv(pd.DataFrame({"pv01": ladder}), out)
        summary = replace(summary, remarks=[f"Saved the ladder to {out}."])
    output.show(summary)


def _greeks_alone(
    trades: Trades, models: ModelSource, sampling: Sampling, hardware: Hardware
) -> tuple[Summary, "pd.Series[float]"]:
    loaded, book, _, options = _for_ladders(trades, None, models, None, sampling, hardware)
    found, notes = greeks(instruments=book, **options), [*loaded.notes, "Value at risk and hedges need a history."]
    summary = greeks_summary(found, loaded.model.curve.date, notes, book.skipped)
    return summary, found.delta.groupby(level="tenor").sum()


def _on_history(
    question: Question, trades: Trades, models: ModelSource, sampling: Sampling, hardware: Hardware
) -> tuple[Summary, "pd.Series[float]"]:
    book, hedge_book, options, date = Book(), Book(), dict[str, Any](), None
    if trades or question.hedges:
        loaded, book, hedge_book, options = _for_ladders(
            trades, question.hedges, models, question.only, sampling, hardware
        )
        assert loaded.history is not None
        history, notes, curve = loaded.history, list(loaded.notes), loaded.model.curve
        date = curve.date
        if isinstance(curve, QuotedCurve) and not models.market.curve:  # the ladder lies at today's tenors
            quoted = np.isclose(history.tenors[:, None], curve.tenors).any(axis=1)
            if unquoted := ", ".join(map(tenor_label, history.tenors[~quoted])):
                notes.append(f"Tenors that the last row lacks, left out: {unquoted}.")
            history = history.select(tenors=history.tenors[quoted])
    else:
        flags = {
            *vars(models.market),
            *vars(models.calibration),
            *vars(models.quotes),
            *vars(sampling),
            *vars(hardware),
        }
        why = "applies to trades, and a --ladder file needs no simulation"
        _check_unused(sorted(flags - {"factors", "date", "index"}), why)
        history = models.history(question.only)
        notes = list(history.notes)
    factors = pca(history, center=question.center, missing=question.missing)
    measured = read_ladder(question.ladder) if question.ladder else greeks(instruments=book, **options)
    ladder = measured.delta if isinstance(measured, Greeks) else measured
    notes += ladder.attrs.get("notes", ())
    hedges = _point_hedges(question.hedge)
    for name, one in hedge_book.items():
        hedges[name] = gathered(delta_ladder(instruments={name: one}, **options), factors.tenors)
    on_tenors = ladder if question.ladder else gathered(ladder, factors.tenors)
    hedge = factors.hedge(on_tenors, hedges) if hedges else None
    revalued = _revalued(question, book, history, options) if trades and question.revalue != "none" else None
    notes += [note for note in (revalued.notes if revalued else ()) if note not in (*notes, *factors.notes)]
    asked: dict[str, Any] = {
        "revalued": revalued,
        "level": question.level,
        "horizon": question.horizon,
        "factors": models.calibration.factors,
    }
    return risk_summary(history, factors, measured, hedge, notes, date=date, skipped=book.skipped, **asked), on_tenors


def _revalued(question: Question, book: Book, history: History, options: dict[str, Any]) -> Revaluation | None:
    """The linear figures need less of a history, so they still stand if this fails, unless it was asked for."""
    asked = {name: getattr(question, name) for name in ("level", "horizon", "missing", "revalue")}
    try:
        return value_at_risk(instruments=book, history=history, **asked, **options)
    except InputError as error:
        if _is_given("revalue"):
            raise
        warn(f"the value at risk is only linear, and leaves out gamma: {error}")
        return None


def _for_ladders(
    trades: Trades,
    hedges: Path | None,
    models: ModelSource,
    tenors: list[float] | None,
    sampling: Sampling,
    hardware: Hardware,
) -> tuple[Loaded, Book, Book, dict[str, Any]]:
    """The model, the book, its hedges, and the arguments of `greeks`."""
    if hedges and not models.source.is_history:
        models.history()  # which says why there is none
    backend = hardware.open()
    loaded = models.load(backend, tenors=tenors)
    book = trades.book(loaded.indices)
    hedge_book = read_portfolio(hedges, index=loaded.indices, ignore=trades.portfolio_ignore) if hedges else Book()
    loaded = loaded.for_book(book).for_book(hedge_book)
    options = {"model": loaded.model, **sampling.options, "paths": sampling.paths, "backend": backend}
    return loaded, book, hedge_book, options


def _check_unused(names: Iterable[str], why: str) -> None:
    for name in filter(_is_given, names):
        raise InputError(f"--{name.replace('_', '-')} {why}")


def _is_given(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def _point_hedges(flags: tuple[tuple[float, float], ...]) -> dict[Hashable, Any]:
    hedges: dict[Hashable, Any] = {f"{tenor_label(tenor)} at {pv01:g} per bp": {tenor: pv01} for tenor, pv01 in flags}
    if len(hedges) < len(flags):
        raise InputError("the hedge is singular: the same --hedge is given twice")
    return hedges
