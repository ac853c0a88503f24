"""From flags to a model. Every command that values or simulates takes them from here."""

import datetime
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Any

import click
import pandas as pd

from hjmc._cli.market import Market
from hjmc._cli.options import Callback
from hjmc._cli.sources import Calibration, HistorySource
from hjmc._cli.volatilities import OptionQuotes
from hjmc._errors import InputError
from hjmc._market.curve import Curve, FlatCurve, QuotedCurve
from hjmc._market.dated.days import years_between
from hjmc._market.history import History
from hjmc._models.hull_white import HullWhite
from hjmc._models.loading import load
from hjmc._models.model import Model
from hjmc._products.index import Index
from hjmc._products.instrument import Instrument
from hjmc._products.linear import Linear
from hjmc._products.portfolio.read import Book
from hjmc._products.term_dates import end_date
from hjmc._report.trades import index_of
from hjmc.backends._base import Backend

_OVERHANG_YEARS = 0.1  # a new 30-year bond ends leap days, a settlement lag and a weekend past a 30-year curve
_FIRST_GUESS = 0.03, 0.01  # of kappa and sigma, for a fit to swaptions
_PAYMENT_DELAY = datetime.timedelta(5)


@dataclass(frozen=True)
class Loaded:
    model: Model
    history: History | None  # up to the valuation date
    notes: tuple[str, ...]
    indices: Sequence[Index] = ()  # with their fixings and curves. The first serves trades that name none
    has_volatility: bool = True  # if not, the model is only a curve

    def need_volatility(self, what: str) -> None:
        if not self.has_volatility:
            raise InputError(
                f"{what} needs a volatility: give a history or a saved model, or --hull-white KAPPA SIGMA, or "
                "--volatilities"
            )

    def for_book(self, book: Book) -> "Loaded":
        """Once it is found fit for those trades, with their notes, and with a curve that reaches the last of them."""
        curve = self.model.curve
        for name in (name for name, trade in book.items() if not isinstance(trade, Linear)):
            self.need_volatility(f"{name!r:.80}, which is an option,")
        if (quoted := curve._index) and book.currency not in (None, quoted._benchmark.currency):
            raise InputError(f"the portfolio is in {book.currency!r:.20}, and the curve is of {quoted.name} swaps")
        notes = [*self.notes, *book.notes]
        unprojected = {index.name for index in map(index_of, book.values()) if index and index.curve is None}
        for name in sorted(unprojected - {quoted and quoted.name}):
            notes.append(f"{name} is projected on the curve that discounts, with no basis: see --projection.")
        if book.date and curve.date not in (None, book.date):
            notes.append(f"The portfolio is as of {book.date}, and is valued on {curve.date}: see --date.")
        if isinstance(curve, QuotedCurve) and _overhangs(curve, book.values()):
            notes.append("A trade ends within days of the curve's last tenor, so the last forward rate is held beyond.")
            return replace(self, model=self.model._with_curve(replace(curve, extrapolate="flat")), notes=tuple(notes))
        return replace(self, notes=tuple(notes))


@dataclass(frozen=True)
class ModelSource:
    """The curve is that of --curve, or else of FILE. The volatility is that of --hull-white, or else of FILE."""

    source: HistorySource
    market: Market
    calibration: Calibration
    quotes: OptionQuotes

    @classmethod
    def passed_as(cls, argument: str) -> Callable[[Callback], Callback]:
        """As for an `OptionGroup`."""
        groups = {"source": HistorySource, "market": Market, "calibration": Calibration, "quotes": OptionQuotes}

        def decorate(command: Callback) -> Callback:
            @wraps(command)
            def gathered(**values: Any) -> None:
                whole = cls(**{name: values.pop(name) for name in groups})
                command(**values, **{argument: whole})

            decorated: Callback = gathered
            for name, group in reversed(groups.items()):
                decorated = group.passed_as(name)(decorated)  # type: ignore[attr-defined]
            return decorated

        return decorate

    @property
    def files(self) -> list[Path | None]:
        """All that it reads."""
        return [*self.source.files, *self.market.files, self.quotes.volatilities]

    def history(self, tenors: list[float] | None = None) -> History:
        """The rows that a fit may see: none after the valuation date."""
        return self._window(self.source.whole(self.market.discounting_index).select(tenors=tenors))

    def load(self, backend: Backend | None, *, tenors: list[float] | None = None) -> Loaded:
        """`tenors` narrows the history."""
        source, market, calibration = self.source, self.market, self.calibration
        if not source.files and not market.curve:
            raise click.UsageError("give FILE, which is a history or a saved model, or --curve")
        whole = source.whole(market.discounting_index).select(tenors=tenors) if source.is_history else None
        saved = None if source.is_history else self._saved()
        history = None if whole is None else self._window(whole)
        notes = [] if history is None else list(history.notes)
        extrapolate = "flat" if calibration.extrapolate else None
        if market.curve:
            usual = saved.curve._index if saved else None
            curve, said = market.discount_curve(extrapolate, usual.name if usual else None)
            notes += said
        elif saved:
            curve = _on_date(saved.curve, market.date)
            curve = replace(curve, extrapolate="flat") if extrapolate and isinstance(curve, QuotedCurve) else curve
        else:
            assert whole is not None
            assert history is not None
            on_row = market.date and isinstance(whole.dates, pd.DatetimeIndex)
            curve = (whole if on_row else history).curve(market.date if on_row else None, extrapolate=extrapolate)
            curve = _on_date(curve, market.date)
        indices, said = market.indices(curve, extrapolate)
        notes += said
        if calibration.hull_white:
            _refuse(calibration.fitting, "applies to a fit, and --hull-white gives the volatility")
            model: Model = HullWhite(curve, *calibration.hull_white)
        elif history is not None:
            model, said = calibration.calibrate(history, curve, backend)
            notes += said
        elif saved:
            model = saved if curve is saved.curve else saved._with_curve(curve)
        elif self.quotes.volatilities:
            model = HullWhite(curve, *_FIRST_GUESS)
            notes.append("With no history, the model is Hull-White with one factor.")
        else:
            model = HullWhite(curve, 0.0, 0.0)
        model, of_fit = self.quotes.fitted(model, indices, market.date)
        moves = bool(source.files or calibration.hull_white or self.quotes.volatilities)
        return Loaded(model, history, (*notes, *of_fit), indices, has_volatility=moves)

    def _saved(self) -> Model | None:
        files = self.source.files
        if len(files) > 1:
            raise InputError("a saved model cannot be joined with other files")
        flags = {name: value for name, value in vars(self.source).items() if name != "files"}
        why = f"{files[0]} is a saved model" if files else "none is given"
        _refuse(flags | self.calibration.fitting, f"applies to a history, and {why}")
        return load(files[0]) if files else None

    def _window(self, whole: History) -> History:
        history, date = self.source.window(whole), self.market.date
        return history.select(end=date) if date and isinstance(history.dates, pd.DatetimeIndex) else history


def _refuse(flags: dict[str, Any], why: str) -> None:
    for name in (name for name, value in flags.items() if value is not None):
        raise InputError(f"--{name.replace('_', '-')} {why}")


def _on_date(curve: Curve, date: datetime.date | None) -> Curve:
    """A curve that has no date takes the one given."""
    if date in (None, curve.date):
        return curve
    if curve.date or not isinstance(curve, FlatCurve | QuotedCurve):
        own = f"is of {curve.date}" if curve.date else "can have no date"
        raise InputError(f"the model's curve {own}: to value on {date}, give that day's quotes with --curve")
    return replace(curve, date=date)


def _overhangs(curve: Curve, trades: Iterable[Instrument]) -> bool:
    if curve.date is None or curve._index:  # a curve from swaps has its nodes on real dates
        return False
    last = max(filter(None, (end_date(trade, curve.date) for trade in trades)), default=curve.date)
    return 0 < years_between(curve.date, last + _PAYMENT_DELAY) - curve.horizon < _OVERHANG_YEARS
