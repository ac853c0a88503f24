"""The right to exercise once, as payments on a path."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats
from hjmc._products.exercise_rule import ROWS_PER_DATE, Rule, fitted_rule
from hjmc._products.features import curve_moves, hedge_prices, simulated_returns
from hjmc._products.market import CashFlows, Market, Sampler
from hjmc._products.value import Amount, Value, maximum, minimum

OPERATIONS_PER_DATE = 22

_TRAINING_PATHS = 2**15
_PRICING_TRAINING_PATHS = 2**12
_BOOK_TRAINING_PATHS = 2**11  # for many rules at once. They then fall short by about 0.02% of a price
_FEW_RULES = 16
_MOST_TRAINING_VALUES = 2**23  # that rules which are fitted together hold: 64 MB


class Date(NamedTuple):
    time: float
    gain: Value
    exercised: Value  # 1 on the paths that exercise then


@dataclass(frozen=True, eq=False)
class Right:
    """The right to take one of some gains at its time, once, in one market's graph."""

    market: Market
    key: Hashable  # equal for rights that have the same gains
    times: tuple[float, ...]
    horizon: float  # the last date on which a gain depends
    _trace_gains: Callable[[], list[Value]]

    def cash_flows(self) -> CashFlows:
        waiting: Amount = 1.0
        for time, gain, exercised in self.choices():
            # On the last date the gain itself decides, and a maximum has no jump.
            amount = waiting * maximum(gain, 0.0) if time == self.times[-1] else exercised * gain
            self.market._graph.optimal_flows.add(amount._node)
            yield time, amount
            waiting = waiting - exercised

    def choices(self) -> list[Date]:
        return self.market._once((Date, self), lambda: list(self._choices()))

    def controls(self) -> CashFlows:
        """The loss on the bonds that hedged the option in its training, held for as long as it waits."""
        market, hedges = self.market, self._rule().hedges
        if not hedges:
            return
        waiting: Amount = 1.0
        total: Amount = 0.0
        steps = zip(self.choices(), self.times[1:], self._places(), hedges, self._rule().variances, strict=False)
        for (now, _, exercised), soon, places, hedge, variance in steps:
            waiting = waiting - exercised
            noise = hedge.noise(places, simulated_returns(market, now, soon, self.horizon, variance))
            total = total - waiting * noise * market._deflator(now)
        yield self.times[-1], total / market._deflator(self.times[-1])

    def _gains(self) -> list[Value]:
        return self.market._once((Value, self), self._trace_gains)

    def _features(self) -> list[list[Value]]:
        """Of each date. Today's curve reaches the rule through the gain alone."""

        def traced() -> list[list[Value]]:
            dates = zip(self._gains(), self.times, [*self.times[1:], self.horizon], strict=True)
            return [[gain, *curve_moves(self.market, now, soon, self.horizon)] for gain, now, soon in dates]

        return self.market._once((list, self), traced)

    def _places(self) -> list[list[Value]]:
        """The features on each regression's axes."""
        premiums = self._rule().premiums
        pairs = zip(premiums, self._features() if premiums else (), strict=False)
        return self.market._once((Rule, self), lambda: [premium.axes(features) for premium, features in pairs])

    def _rule(self) -> Rule:
        if len(self.times) == 1:
            return Rule([], [], [])
        trainer = self.market._trainer
        return trainer.learned(self.key, lambda _: _fitted([self])[0])

    def _choices(self) -> Iterator[Date]:
        premiums, places = self._rule().premiums, self._places()
        waiting: Amount = 1.0
        for date, (time, gain) in enumerate(zip(self.times, self._gains(), strict=True)):
            decision = (minimum(gain, -premiums[date].at(places[date])) if date < len(premiums) else gain) > 0.0
            self.market._graph.decisions.add(decision._node)
            exercised = waiting * decision
            yield Date(time, gain, exercised)
            waiting = waiting - exercised

    def _observed(self) -> list[Value]:
        dates = zip(self.times, [*self.times[1:], self.horizon], self._features(), strict=True)
        return [one for now, soon, own in dates for one in (*hedge_prices(self.market, now, soon, self.horizon), *own)]


def fit_together(rights: Iterable[Right]) -> None:
    """If the first has no rule yet, fits it and the next few on one run. Setting up a run costs more than a fit."""
    batch: dict[Hashable, Right] = {}
    rows = 0
    for right in rights:
        if len(right.times) > 1 and right.key not in batch and not right.market._trainer.has_learned(right.key):
            rows += len(right.times) * ROWS_PER_DATE
            if rows * _training_paths(right.market, len(batch) + 1) > _MOST_TRAINING_VALUES:
                break
            batch[right.key] = right
        if not batch:
            return
    for right, rule in zip(batch.values(), _fitted(list(batch.values())) if batch else (), strict=True):
        right.market._trainer.learned(right.key, partial(_given, rule))


def _training_paths(market: Market, rules: int) -> int:
    if market._trainer.for_slopes:
        return _TRAINING_PATHS
    return min(_TRAINING_PATHS, _PRICING_TRAINING_PATHS if rules < _FEW_RULES else _BOOK_TRAINING_PATHS)


def _given(rule: Rule, _: Sampler) -> Rule:
    return rule


def _fitted(rights: Sequence[Right]) -> list[Rule]:
    market, counts = rights[0].market, [len(right.times) for right in rights]
    strands = [right._observed() for right in rights]
    observed = market._trainer.observed(market, strands, _training_paths(market, len(rights)))
    times, horizons = np.concatenate([r.times for r in rights]), np.repeat([r.horizon for r in rights], counts)
    variances: Floats = market._trainer.model._volatility.deviations(times, 0 * times, horizons) ** 2
    by_date, ends = observed.reshape(len(times), ROWS_PER_DATE, -1), np.cumsum(counts)[:-1]
    return list(map(fitted_rule, np.split(by_date, ends), np.split(variances, ends)))
