"""The right to exercise once, as payments on a path."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats
from hjmc._models.inner import volatility_of
from hjmc._products.exercise_rule import ROWS_PER_DATE, Rule, fitted_rule
from hjmc._products.features import curve_moves, hedge_prices, simulated_returns
from hjmc._products.market import CashFlows, Market, Sampler
from hjmc._products.probes import Choices, Refit, RegressionProbe, Seeds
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
    wanted: Value  # 1 on those that would, if they still could
    waiting: Value  # 1 on those that still can afterwards


@dataclass(frozen=True, eq=False)
class Right:
    """The right to take one of some gains at its time, once, in one market's graph."""

    market: Market
    key: Hashable  # equal for rights that have the same gains
    times: tuple[float, ...]
    horizon: float  # the last date on which a gain depends
    _trace_gains: Callable[[], list[Value]]

    def cash_flows(self) -> CashFlows:
        *early, last = self.choices()
        amounts = [date.exercised * date.gain for date in early]
        # On the last date the gain itself decides, and a maximum has no jump.
        amounts.append(maximum(last.gain, 0.0) * (early[-1].waiting if early else 1.0))
        if early:
            self.market._graph.choices.append(
                Choices(self.times, amounts, frozenset(date.wanted._node for date in early))
            )
        return zip(self.times, amounts, strict=True)

    def choices(self) -> list[Date]:
        return self.market._once((Date, self), lambda: list(self._choices()))

    def controls(self) -> CashFlows:
        """The loss on the bonds that hedged the option in its training, held for as long as it waits."""
        market, (boundaries, is_hedged, _) = self.market, self._rule()
        if not is_hedged:
            return
        total: Amount = 0.0
        for date, soon, places, boundary in zip(
            self.choices(), self.times[1:], self._places(), boundaries, strict=False
        ):
            returns = simulated_returns(market, date.time, soon, self.horizon, boundary.log_variance)
            total = total - date.waiting * boundary.rough.noise(places, returns) * market._deflator(date.time)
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
        boundaries = self._rule().boundaries
        pairs = zip(boundaries, self._features() if boundaries else (), strict=False)
        return self.market._once((Rule, self), lambda: [one.premium.axes(features) for one, features in pairs])

    def _rule(self) -> Rule:
        if len(self.times) == 1:
            return Rule([], False, 0)
        trainer = self.market._trainer
        return trainer.learned(self.key, lambda _: _fitted([self])[0])

    def _choices(self) -> Iterator[Date]:
        premiums = self._premiums()
        waiting: Amount = 1.0
        for date, (time, gain) in enumerate(zip(self.times, self._gains(), strict=True)):
            wanted = (minimum(gain, -premiums[date]) if date < len(premiums) else gain) > 0.0
            yield Date(time, gain, exercised := waiting * wanted, wanted, waiting := waiting - exercised)

    def _premiums(self) -> list[Amount]:
        (boundaries, _, paths), places = self._rule(), self._places()
        premiums = [boundary.premium.at(own) for boundary, own in zip(boundaries, places, strict=True)]
        refit = Refit(partial(self._seed_refit, premiums))

        def probe(date: int) -> RegressionProbe:
            regression = boundaries[date].premium
            return RegressionProbe(refit, date, regression.terms(places[date]), partial(regression.dual, paths))

        return [
            self.market._probed(premium, boundaries[date].premium, partial(probe, date))
            for date, premium in enumerate(premiums)
        ]

    def _seed_refit(self, premiums: Sequence[Amount], seeds: Seeds, mixtures: Mapping[int, int]) -> None:
        """A date's target is what later dates pay, less its gain. Their choices are optimal, so they are held."""
        *early, last = self.choices()
        earlier = None  # the weights of the dates since which nothing has been exercised
        for date, ((time, gain, _, wanted, _), boundary) in enumerate(zip(early, self._rule().boundaries, strict=True)):
            deflator = self.market._deflator(time)
            own = seeds.factor((mixtures.get(date), boundary.focus(gain, self._places()[date]) / deflator))
            seeds.add(seeds.factor((earlier, wanted)), gain * deflator)
            seeds.add(own, -(gain + premiums[date]) * deflator)
            earlier = seeds.factor((earlier, 1 - wanted), (own, 1.0))
        seeds.add(earlier, maximum(last.gain, 0.0) * self.market._deflator(last.time))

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
    variances: Floats = volatility_of(market._trainer.model).deviations(times, 0 * times, horizons) ** 2
    by_date, ends = observed.reshape(len(times), ROWS_PER_DATE, -1), np.cumsum(counts)[:-1]
    return list(map(fitted_rule, np.split(by_date, ends), np.split(variances, ends)))
