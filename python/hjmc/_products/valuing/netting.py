"""A netting set's value at each of some times, as parts that may run in one pass or in many.

| What is left to pay | Way |
|---|---|
| plain coupons | one fold for the whole set |
| amounts that have been fixed | their own fixing on that path, times a bond |
| options on a later date's curve | one regression for the whole set |
| amounts that depend on the path so far | a regression for each trade |
| what an option has delivered | that instrument's value, on the paths that exercised |
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hjmc._errors import InputError
from hjmc._products.currency import add_currency
from hjmc._products.exercisable import Exercisable
from hjmc._products.growth import CurveOf
from hjmc._products.instrument import is_plain
from hjmc._products.linear import coupons_of, is_linear
from hjmc._products.market import Calendar, Market, Part, Portfolio, Sampler, Trainer
from hjmc._products.tracing import Trade, as_trades, naming
from hjmc._products.value import Amount, Value
from hjmc._products.valuing.continuation import Continuation, Span, dates_before
from hjmc._products.valuing.coupons import Coupons
from hjmc._products.valuing.folding import Fold
from hjmc._products.valuing.payments import Payments

_TRAINING_PATHS = 2**15
_FEWEST_TRAINING_PATHS = 2**12
_FEW_OPTIONS = 16  # past this, delivered coupons share their bonds and their fixing dates


class _Outline(NamedTuple):
    span: Span
    has_memory: bool


class NettingSet:
    """Trades, sorted by how they are valued. `effort` divides the paths of its regressions."""

    def __init__(self, trades: Sequence[Trade], trainer: Trainer, *, effort: int = 1) -> None:
        self._trainer = trainer
        self.linear = [trade for trade in trades if is_linear(trade.payoff)]
        self.others = {trade: self._outline(trade) for trade in trades if not is_linear(trade.payoff)}
        self.coupons = linear_coupons(self.linear, trainer)
        self.horizon = max([float(self.coupons.paid.max(initial=0.0)), *map(self._last_payment, self.others)])
        self._effort = effort

    def fold(self, times: Sequence[float]) -> Fold:
        return Fold(self.coupons, times, self._trainer)

    def parts(self, times: Sequence[float]) -> list[Part]:
        """Their rows are places in `times`, which ascend."""
        dates = tuple(times)
        parts: list[Part] = [partial(_folded, self.fold(dates), len(dates))] if self.linear else []
        if pooled := [trade for trade, outline in self.others.items() if not outline.has_memory]:
            parts.append(partial(self._pooled, pooled, dates))
        return parts + [partial(self._own, trade, dates) for trade in self.others]

    def values(self, market: Market, times: Sequence[float]) -> list[Value]:
        totals: list[Amount] = [0.0] * len(times)
        with market._graph.uncounted():
            for part in self.parts(times):
                for date, amount in part(market):
                    totals[date] = totals[date] + amount
        return list(map(market._constant, totals))

    def _outline(self, trade: Trade) -> _Outline:
        def outlined(_: Sampler) -> _Outline:
            payments = Payments(self._scratch(), trade, ())
            return _Outline(payments.span, payments.has_memory)

        return self._trainer.learned((_Outline, trade.payoff), outlined)

    def _last_payment(self, trade: Trade) -> float:
        horizon = self.others[trade].span.horizon
        if option := as_option(trade):
            right = option._right(self._scratch())
            return max(horizon, right.horizon) if right else 0.0
        return horizon

    def _scratch(self) -> Market:
        return Market(Calendar(self._trainer.model.curve), self._trainer)

    def _training_paths(self, regressions: int) -> int:
        """Many regressions get fewer paths each, as their errors partly cancel."""
        return max(_FEWEST_TRAINING_PATHS, _TRAINING_PATHS >> (regressions * self._effort // 4).bit_length())

    def _pooled(
        self, trades: Sequence[Trade], times: tuple[float, ...], market: Market
    ) -> Iterator[tuple[int, Amount]]:
        def fit(sample: Sampler) -> Continuation:
            return Continuation.fitted(sample, times, span, payments, self._training_paths(len(trades) // 16))

        payments = [partial(_to_come, trade, times) for trade in trades]
        span = Span(*np.max([self.others[trade].span for trade in trades], axis=0).tolist())
        if dates_before(times, span.last_fixing):
            key = Continuation, times, *(trade.payoff for trade in trades)
            yield from self._trainer.learned(key, fit).values(market)

    def _own(self, trade: Trade, times: tuple[float, ...], market: Market) -> Iterator[tuple[int, Amount]]:
        payments, (span, has_memory) = Payments(market, trade, times), self.others[trade]
        yield from payments.known()
        if has_memory and dates_before(times, span.last_fixing):
            states = payments.states()

            def fit(sample: Sampler) -> Continuation:
                paths = self._training_paths(sum(outline.has_memory for outline in self.others.values()))
                past = list(map(len, states)), lambda market: Payments(market, trade, times).states()
                return Continuation.fitted(sample, times, span, [partial(_to_come, trade, times)], paths, past)

            yield from self._trainer.learned((Continuation, times, trade.payoff), fit).values(market, states)
        if option := as_option(trade):
            yield from self._delivered(option, times, market)

    def _delivered(self, option: Exercisable, times: Sequence[float], market: Market) -> Iterator[tuple[int, Amount]]:
        choice, right = option._choice(self._trainer.model.curve), option._right(market)
        if not right or (first := dates_before(times, choice.times[0])) == len(times):
            return
        coupons = Coupons.of(choice.periods, self._trainer.curve_of).starting_from(choice.times[0])
        fold = partial(Fold, times=times, trainer=self._trainer, shared_until=self._shared_horizon())
        whole, size = fold(coupons), choice.sign * option.notional
        others = market._values(times[first:], choice.others) if choice.others else [0.0] * (len(times) - first)
        exercises = [(dates_before(times, t), t, on) for t, _, on, *_ in right.choices()]
        for date, t, exercised in exercises:  # it does not take the coupons that are running as it is exercised
            if len((running := coupons.running_at(t)).paid):
                missed, beyond = fold(running), dates_before(times, float(running.paid.max()))
                yield from ((later, -size * exercised * missed.value(market, later)) for later in range(date, beyond))
        held: Amount = 0.0
        for date in range(first, len(times) if choice.others else dates_before(times, coupons.paid.max(initial=0.0))):
            while exercises and exercises[0][0] <= date:
                held = held + exercises.pop(0)[2]
            yield date, size * held * (whole.value(market, date) + others[date - first])

    def _shared_horizon(self) -> float | None:
        return self.horizon if len(self.others) * self._effort > _FEW_OPTIONS else None


def linear_coupons(trades: Sequence[Trade], trainer: Trainer, curve_of: CurveOf | None = None) -> Coupons:
    """`curve_of` forecasts and discounts them in place of the run's own curves."""

    def of(some: Sequence[Trade]) -> Coupons:
        payoffs: list[Any] = [trade.payoff for trade in some]
        legs = coupons_of(payoffs, trainer.model.curve)
        coupons = Coupons.of(legs, curve_of or trainer.curve_of, np.array([payoff.notional for payoff in payoffs]))
        Calendar(trainer.model.curve).time("a payment time", float(coupons.paid.max(initial=0.0)))
        return coupons

    try:
        return of(trades)
    except InputError:
        for trade in trades:  # the first that fails alone is the one to name
            with naming(trade):
                of([trade])
        raise


def netting_set(instruments: Portfolio, trainer: Trainer) -> NettingSet:
    trades = as_trades(instruments)
    add_currency(trainer.currencies, trades[0].currency)
    return trainer.learned((NettingSet, *(trade.payoff for trade in trades)), lambda _: NettingSet(trades, trainer))


def as_option(trade: Trade) -> Exercisable | None:
    return trade.payoff if isinstance(trade.payoff, Exercisable) and is_plain(trade.payoff) else None


def _folded(fold: Fold, dates: int, market: Market) -> Iterator[tuple[int, Amount]]:
    return ((date, fold.value(market, date)) for date in range(dates))


def _to_come(trade: Trade, times: Sequence[float], market: Market) -> Iterator[tuple[int, Amount]]:
    return Payments(market, trade, times).to_come()
