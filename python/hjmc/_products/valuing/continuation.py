"""What payments that are not yet fixed are worth on earlier dates, by regression on paths of their own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hjmc._arrays import Flags, Floats
from hjmc._products.features import HEDGE_PRICES, MOVES, curve_moves, hedge_prices, hedge_returns
from hjmc._products.market import Market, Part, Sampler
from hjmc._products.probes import Refit, RegressionProbe, Seeds
from hjmc._products.regression import PLANE, SURFACE, Axes, Regression, regress
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._products.value import Amount, Value, where

_SHORTEST_SHARE = 1 / 30  # of the time to the horizon: the first maturity whose move is a feature
_STILL_SHARE = 1e-4
_FEWEST_CURVED_PATHS = 1000
_FEWEST_SLOPED_PATHS = 64
_FEWEST_PATHS = 2**10
_MOST_VALUES = 2**25  # that training holds: 256 MB


class Span(NamedTuple):
    last_fixing: float
    horizon: float  # the last maturity that matters


@dataclass(frozen=True, eq=False)
class _Regimes:
    """A feature that is 0 or 1, such as whether a note is alive, chooses between two regressions. None is zero."""

    switch: int | None
    regressions: list[Regression | None]

    def chosen(self, features: Sequence[Value], values: Sequence[Amount]) -> Any:
        """Of one value for each regression."""
        return values[0] if self.switch is None else where(features[self.switch] > 0.5, values[1], values[0])


@dataclass(frozen=True, eq=False)
class Continuation:
    """A function for each of the leading times, up to the last fixing."""

    times: Sequence[float]
    span: Span
    _functions: list[_Regimes]
    _payments: Sequence[Part]
    _paths: int

    @staticmethod
    def fitted(
        sample: Sampler,
        times: Sequence[float],
        span: Span,
        payments: Sequence[Part],
        paths: int,
        states: tuple[Sequence[int], Callable[[Market], Sequence[Sequence[Value]]]] | None = None,
    ) -> "Continuation":
        """payments: each adds deflated amounts to the row of the last time at which they are not yet fixed.

        states: how many values of the path's past matter at each time, and a function that gives them.
        """
        count = dates_before(times, span.last_fixing)
        dates = [*times[:count], span.last_fixing, span.horizon]
        sizes = [*(states[0][:count] if states else [0] * count), 0]
        firsts = np.cumsum([count, *(HEDGE_PRICES + MOVES + size for size in sizes)])

        def observe(market: Market) -> Iterator[Value]:
            past = [*(states[1](market)[:count] if states else [()] * count), ()]
            for now, soon, own in zip(dates, dates[1:], past, strict=False):
                yield from (*hedge_prices(market, now, soon, span.horizon), *_moves(market, now, span), *own)

        while paths > _FEWEST_PATHS and paths * firsts[-1] > _MOST_VALUES:
            paths //= 2
        observed = sample([lambda market: enumerate(observe(market), count), *payments], int(firsts[-1]), paths)
        amounts, *by_date = np.split(observed, firsts[:-1])
        functions, deflated, pays = [], np.zeros(paths), np.zeros(paths, dtype=bool)
        for date in reversed(range(count)):
            today, pays = by_date[date], pays | (amounts[date] != 0)
            targets, hedges = (deflated + amounts[date]) / today[0], hedge_returns(today, by_date[date + 1])
            function, noise = _fit_date(today[HEDGE_PRICES:], targets, hedges, pays)
            functions.append(function)
            deflated = (targets - noise) * today[0]
        return Continuation(times, span, functions[::-1], payments, paths)

    def values(self, market: Market, states: Sequence[Sequence[Value]] | None = None) -> Iterator[tuple[int, Amount]]:
        times = self.times[: len(self._functions)]
        features = [[*_moves(market, t, self.span), *(states[date] if states else ())] for date, t in enumerate(times)]
        fitted: list[tuple[int, int]] = []  # each regression's date and side
        estimates: list[Amount] = []  # by date, without their probes
        refit = Refit(partial(self._seed_refit, market, features, fitted, estimates))
        for date, (function, own) in enumerate(zip(self._functions, features, strict=True)):
            plain: list[Amount] = [0.0] * len(function.regressions)
            probed = list(plain)
            for side, regression in ((side, one) for side, one in enumerate(function.regressions) if one):
                plain[side] = regression.at(places := regression.axes(own))
                probe = partial(self._probe, refit, len(fitted), regression, places)
                probed[side] = market._probed(plain[side], regression, probe)
                fitted.append((date, side))
            estimates.append(function.chosen(own, plain))
            yield date, function.chosen(own, probed)

    def _probe(self, refit: Refit, place: int, regression: Regression, places: Sequence[Amount]) -> RegressionProbe:
        return RegressionProbe(refit, place, regression.terms(places), partial(regression.dual, self._paths))

    def _seed_refit(
        self,
        market: Market,
        features: Sequence[Sequence[Value]],
        fitted: Sequence[tuple[int, int]],
        estimates: Sequence[Amount],
        seeds: Seeds,
        mixtures: Mapping[int, int],
    ) -> None:
        """A payment is in the targets of all the dates up to its row's."""
        weights: list[list[tuple[int | None, Amount]]] = [[] for _ in self._functions]
        for place, (date, side) in enumerate(fitted):
            deflator, function = market._deflator(self.times[date]), self._functions[date]
            own = seeds.factor((mixtures.get(place), function.chosen(features[date], [1.0 - side, side]) / deflator))
            seeds.add(own, -estimates[date] * deflator)
            weights[date].append((own, 1.0))
        totals: list[int | None] = [None]
        for products in weights:
            totals.append(seeds.factor((totals[-1], 1.0), *products))
        for part in self._payments:
            for row, amount in part(market):
                seeds.add(totals[1 + row], amount)


def dates_before(times: Sequence[float], limit: float) -> int:
    return int(np.searchsorted(times, limit - SAME_DATE_YEARS))


def _moves(market: Market, now: float, span: Span) -> list[Value]:
    return curve_moves(market, now, now + _SHORTEST_SHARE * (span.horizon - now), span.horizon)


def _fit_date(features: Floats, targets: Floats, hedges: Floats, pays: Flags) -> tuple[_Regimes, Floats]:
    """`pays` marks the paths on which anything is still to come."""
    switch = _switch(features, pays)
    sides = [slice(None)] if switch is None else [features[switch] == 0, features[switch] == 1]
    regressions: list[Regression | None] = []
    noise = np.zeros(len(targets))
    for side in sides:
        if not pays[side].any():
            regressions.append(None)
            continue
        own, count = features[:, side], len(targets[side])
        # A feature that all but stands still on this side would get an axis that is huge on the other's paths.
        still = own.std(axis=1) < _STILL_SHARE * features.std(axis=1)
        axes = Axes.for_target(np.where(still[:, None], own[:, :1], own), targets[side])
        if count < _FEWEST_SLOPED_PATHS:
            axes = Axes(axes.centres, axes.rows[:0])
        shape, controls = (SURFACE, hedges[:, side]) if count >= _FEWEST_CURVED_PATHS else (PLANE, hedges[:0, side])
        regression, _, noise[side] = regress(axes, shape, axes(own), targets[side], controls=controls)
        regressions.append(regression)
    return _Regimes(switch, regressions), noise


def _switch(features: Floats, pays: Flags) -> int | None:
    """Of the features that are 0 or 1, the one that marks the most paths as finished, or else the most even."""
    scores = {}
    for row in range(MOVES, len(features)):
        on = features[row] == 1
        if on.any() and (on | (features[row] == 0)).all():
            finished = max((int(side.sum()) for side in (on, ~on) if not pays[side].any()), default=0)
            scores[row] = finished, min(int(on.sum()), int((~on).sum()))
    return max(scores, key=scores.__getitem__, default=None)
