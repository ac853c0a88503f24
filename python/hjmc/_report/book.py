"""A book's value, Greeks and exposure, as one report."""

import os
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from hjmc._compiler.grid import Grid
from hjmc._display import Display, Displayed, Table
from hjmc._market.credit import Spreads, checked_recovery
from hjmc._models.model import Model
from hjmc._pricing.price import price
from hjmc._pricing.result import Result
from hjmc._products.collateral import Collateral
from hjmc._products.market import Portfolio
from hjmc._products.portfolio.read import Book
from hjmc._products.trades import as_trades
from hjmc._report.exposure import Credit, exposure_summary, netting_notes
from hjmc._report.greeks import greeks_summary
from hjmc._report.market_fit import with_market_fit
from hjmc._report.pricing import result_summary
from hjmc._report.summary import Summary
from hjmc._report.trades import skipped_tables
from hjmc._risk.exposure import exposure
from hjmc._risk.greeks import Greeks, greeks
from hjmc._risk.profile import Exposure
from hjmc.backends._base import Backend

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT_PATHS = 2**14  # exposure costs far more on a path than a price does


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Displayed):
    """What `price`, `greeks` and `exposure` return. `exposures` is by netting set."""

    prices: Result
    greeks: Greeks
    exposures: dict[str, Exposure]
    _summary: Summary
    _warnings: Sequence[str]

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._summary.notes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """As one HTML page, with its plots and tables."""
        from hjmc._report.page import write_page  # which imports Matplotlib

        write_page(self._summary, path, self._warnings)

    def _display(self) -> Display:
        summary = self._summary
        table = Table("", ["", "total"], list(summary.answer.items()), summary.basis)
        return Display(summary.title, table, summary.notes)


def report(
    model: Model,
    instruments: Portfolio,
    *,
    spread: Any = None,
    recovery: float = 0.4,
    own_spread: Any = None,
    own_recovery: float = 0.4,
    times: Any = None,
    level: float = 0.95,
    collateral: Collateral | None = None,
    method: str = "simulate",
    paths: int | None = None,
    seed: int = 0,
    sampler: str = "sobol",
    scheme: str | Grid = "exact",
    backend: Backend | str | None = None,
) -> Report:
    """Each trade's price, the book's Greeks, and each netting set's exposure. `.save` writes them as a page.

    The netting sets are those that `read_portfolio` found. Any other portfolio is one set.
    spread, own_spread: their credit spread for CVA, and ours for DVA. They and `collateral` apply to every set.
    paths: 16,384 by default.

    The other options are those of `price` and `exposure`.
    """
    credit = Credit(
        None if spread is None else Spreads.of("spread", spread),
        checked_recovery("recovery", recovery),
        None if own_spread is None else Spreads.of("own_spread", own_spread),
        checked_recovery("own_recovery", own_recovery),
        shares=False,
    )
    book = _as_book(instruments)
    sampling = {"paths": paths, "seed": seed, "sampler": sampler, "scheme": scheme, "backend": backend}
    terms = {"times": times, "level": level, "collateral": collateral}
    notes = [*book.notes, *(fit.notes if (fit := model._market_fit) else ())]
    return book_report(model, book, notes, credit, terms, method, sampling)


def book_report(
    model: Model,
    book: Book,
    notes: Sequence[str],
    credit: Credit,
    terms: Mapping[str, Any],
    method: str,
    sampling: Mapping[str, Any],
) -> Report:
    """`terms` are the arguments that only `exposure` takes, and `sampling` those that all three calls share."""
    sampling = {**sampling, "paths": REPORT_PATHS if sampling["paths"] is None else sampling["paths"]}
    with _recorded() as warned:
        started = time.perf_counter()
        result = price(model, book, method=method, **sampling)
        seconds = time.perf_counter() - started
        total = exposure(model, book, **terms, **sampling)
        exposed = exposure_summary(total, credit, (), {})
        slopes = greeks(model, book, **sampling)
    of_sets = netting_notes(book)
    if len(total.sets) > 1 and (terms["collateral"] or credit.spread or credit.own_spread):
        of_sets.append("Every netting set has the same credit spread and collateral terms.")
    priced = result_summary(model, book, result, seconds, [*notes, *of_sets], skipped=book.skipped)
    summary = _joined(model, book, result, priced, greeks_summary(slopes), exposed)
    return Report(prices=result, greeks=slopes, exposures=total.sets, _summary=summary, _warnings=warned)


def _joined(model: Model, book: Book, result: Result, priced: Summary, sloped: Summary, exposed: Summary) -> Summary:
    fit = model._market_fit
    fitted = with_market_fit(Summary(title="", notes=(), tables=(), data={}), model)
    of_fit = f" The fit's root mean square miss is {1e4 * fit.rms:.2f} bp." if fit else ""
    # What qualifies a figure goes under its table. The profiles and the fit's misses are only drawn.
    ladder, *vega = sloped.tables
    sets, *shares = (table for table in exposed.tables if not table.title.startswith("Profile: "))
    tables = [priced.tables[0], _captioned(ladder, sloped.basis), *vega, sets, *shares]
    of_greeks = {name: figure for name, figure in sloped.answer.items() if name != "Value"}

    def drawn() -> Iterator["Figure"]:
        from hjmc import plots

        if len(book) > 1:
            yield plots.values(result)
        yield from sloped.figures()
        yield from exposed.figures()
        if fit:
            yield plots.misses(fit)

    return Summary(
        title=f"Value, Greeks and exposure{f' on {model.curve.date}' if model.curve.date else ''}",
        answer={**priced.answer, **of_greeks, **exposed.answer},
        basis=priced.basis + of_fit,
        notes=priced.notes,
        tables=[*tables, *skipped_tables(book.skipped)],
        data={**priced.data, "greeks": _own(sloped), "exposure": _own(exposed), **fitted.data},
        figures=drawn,
    )


def _captioned(table: Table, more: str) -> Table:
    return replace(table, caption=f"{table.caption} {more}".strip())


def _own(part: Summary) -> dict[str, object]:
    return {key: value for key, value in part.data.items() if key not in ("date", "skipped")}


def _as_book(instruments: Portfolio) -> Book:
    if isinstance(instruments, Book):
        return instruments
    book = Book()
    for trade in as_trades(instruments):
        book._add(trade.name, trade.payoff)  # type: ignore[arg-type]
    return book


@contextmanager
def _recorded() -> Iterator[list[str]]:
    """The warnings that are shown meanwhile, so that a page can repeat them."""
    said: list[str] = []
    show = warnings.showwarning

    def record(message: Warning | str, *place: Any, **more: Any) -> None:
        said.append(str(message))
        show(message, *place, **more)

    with warnings.catch_warnings():
        warnings.showwarning = record
        yield said
