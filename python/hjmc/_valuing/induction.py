"""Conditional expectations by backward induction: least squares on paths of their own, from the last date to the first.

Tracing records each expectation as a function with parameters, and says what its fit must observe. The fit comes later.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Flags, Floats, Ints
from hjmc._ir.parameters import MarketData
from hjmc._ir.seeds import Seeds
from hjmc._ir.value import Amount
from hjmc._ir.values import Values, mixed, selected
from hjmc._kernels.abi import REPLICATES
from hjmc._valuing.recording import Recording
from hjmc._valuing.regression import Axes, Regression, Shape, TracedRegressions, regress

_MOVE_SHARES = (0.0, 0.15, 0.45, 1.0)  # of the way from the shortest maturity to the horizon
_SHORTEST_SHARE = 1 / 30  # of the time to the horizon: the first maturity whose move is a regressor
_LEAST_GAP_YEARS = 0.3  # between a valuation date and one that only serves the hedge
_STILL_SHARE = 1e-4
_FEWEST_CURVED_PATHS = 1000
_FEWEST_SLOPED_PATHS = 64
_BOUND_SLACK = 1e-6  # so that a known amount lies inside its bounds, and keeps its derivatives
_MOST_PATHS, _FEWEST_PATHS = 2**15, 2**10
_MANY_DATES = 32  # with more, a regression takes no fewer paths
_MOST_VALUES = 2**26  # that one fit holds: 512 MB


class Flows(NamedTuple):
    """Deflated amounts, in order of time."""

    after: Ints  # the last of the induction's dates at which each is still to be fixed
    amounts: Values
    stops: Values | None = None  # 1 on the paths that take it, and nothing later. Without, all take it


class Induction(ABC):
    """`times` ascend. Each but the last has a regression, whose target is hedged with bonds until the next."""

    observed: Values
    flows: Flows
    fitted_paths = 0

    def __init__(self, market: Recording, times: Floats, horizon: float) -> None:
        self.market, self.times, self.horizon = market, times, horizon
        self.soon = np.append(times[1:], horizon)
        self.deflators = market.deflators(times)
        self.prices = [self.deflators, market.bonds(times, self.soon), market.bonds(times, 0 * times + horizon)]
        market.fitted.append(self)

    @abstractmethod
    def paths(self) -> int | None: ...

    @abstractmethod
    def fit(self, observed: Floats, data: MarketData) -> None: ...

    def refit_seeds(self, adjoints: Callable[[Ints], Floats]) -> Seeds:
        """Least squares makes each term's mean product with the residual 0, on any market.

        So the derivative of the residuals, times the right mixture of the terms, is what fitting again adds. Choices
        to stop are optimal, so they are held.
        """
        seeds, carried = Seeds(), None  # the weight of the dates whose targets a later amount is in
        after, amounts, stops = self.flows.after.tolist(), list(self.flows.amounts), list(self.flows.stops or ())
        for date, (estimate, deflator) in enumerate(zip(self._estimates(), self.deflators, strict=False)):
            own = seeds.factor(*((mixture, 1 / deflator) for mixture in self._mixtures(seeds, date, adjoints)))
            seeds.add(own, -estimate * deflator)
            carried = seeds.factor((carried, 1.0), (own, 1.0))
            for flow in range(*np.searchsorted(after, [date, date + 1])):
                seeds.add(seeds.factor((carried, stops[flow])) if stops else carried, amounts[flow])
                carried = seeds.factor((carried, 1 - stops[flow])) if stops else carried
        return seeds

    @abstractmethod
    def _estimates(self) -> Values:
        """Of each regression's target."""

    @abstractmethod
    def _mixtures(self, seeds: Seeds, date: int, adjoints: Callable[[Ints], Floats]) -> list[int]:
        """Factors that add up to that date's mixture of terms."""


def backward(
    prices: Floats,
    after: Ints,
    amounts: Floats,
    stops: Floats | None,
    fit: Callable[[int, Floats, Floats, Floats], Floats],
) -> tuple[Floats, Floats]:
    """The one backward induction. It gives what the flows pay on each path, with its hedges and without.

    prices: (deflator, bond to the next date, bond to the horizon) x dates x paths.
    fit: from a date, its hedged and plain targets and the hedges' returns, to the part of a target that those explain.
    """
    hedged, plain, flow = np.zeros(prices.shape[2]), np.zeros(prices.shape[2]), len(after) - 1
    for date in range(prices.shape[1] - 2, -2, -1):
        while flow >= 0 and after[flow] >= date:
            if stops is None:
                hedged, plain = hedged + amounts[flow], plain + amounts[flow]
            else:
                hedged, plain = (np.where(stops[flow], amounts[flow], later) for later in (hedged, plain))
            flow -= 1
        if date >= 0:
            deflator, hedges = prices[0, date], _hedge_returns(prices[:, date], prices[:, date + 1])
            hedged = hedged - deflator * fit(date, hedged / deflator, plain / deflator, hedges)
    return hedged, plain


def with_hedge_dates(dates: Floats, candidates: Floats, last_fixing: float) -> tuple[Floats, Ints]:
    """Those dates with candidates in their long gaps, and their places. One hedge over many years is mostly noise."""
    edges, inside = np.append(dates, last_fixing), candidates[(dates[0] < candidates) & (candidates < last_fixing)]
    gaps = np.searchsorted(edges, inside)
    joined = np.union1d(dates, inside[np.minimum(inside - edges[gaps - 1], edges[gaps] - inside) > _LEAST_GAP_YEARS])
    return joined, np.searchsorted(joined, dates)


def curve_moves(market: Recording, dates: Floats, shortest: Floats, horizon: float) -> list[Values]:
    """Regressors that stand for the curve's shape. A model with a small state needs only as many as it has elements."""
    count = market.data.volatility.basis.size
    shares = _MOVE_SHARES if count >= len(_MOVE_SHARES) else np.linspace(1, 0, count)[::-1].tolist()
    return [market.moves(dates, shortest + share * (horizon - shortest)) for share in shares]


def mixture(
    regression: Regression, adjoints: Floats, paths: int, weigh: Callable[[Floats], Floats] | None, rows: Floats
) -> Floats:
    """From a block's axes and extra terms, and then one row for `weigh`, to the mixture on each of its paths.

    Each replicate has weights of its own, so that their noise counts in the standard errors.
    """
    terms = regression.terms(rows[:-1]).reshape(len(adjoints), -1, REPLICATES)
    mixed_terms = np.einsum("nr,nmr->mr", regression.dual(paths, adjoints), terms).reshape(1, -1)
    return np.asarray(mixed_terms * (weigh(rows) if weigh else rows[-1]))


class Expectation(Induction):
    """What some flows are worth on each of `dates`, as a function of the curve and of what they remember.

    states: what they remember. One that is 0 or 1, such as whether a note is alive, chooses between two regressions.
    guides: terms that are likely to have the worth's shape, such as a European's value for a Bermudan's.
    path_dates: gives the paths times dates to spend, once all that was traced before it has been fitted.
    """

    def __init__(
        self,
        market: Recording,
        dates: Floats,
        last_fixing: float,
        horizon: float,
        flows: Flows,
        shape: Shape,
        path_dates: Callable[[], int],
        states: Sequence[Values] = (),
        guides: Sequence[Values] = (),
    ) -> None:
        super().__init__(market, np.append(dates, last_fixing), horizon)
        graph, count = market.graph, len(dates)
        moves = curve_moves(market, dates, dates + _SHORTEST_SHARE * (horizon - dates), horizon)
        self.flows, self._moves, self._guides = flows, len(moves), len(guides)
        features = [*moves, *states]
        self._sides = [TracedRegressions(self, dates, features, shape, guides) for _ in range(1 + bool(states))]
        self._bounds = graph.parameters.declare(None, len(self._sides), 2, count)
        self._switches = graph.parameters.declare(None, count, len(states))
        self._switch = mixed(states, self._switches, dates, graph) - 0.5 if states else None
        bounded = [
            -(-side.values.at_least_parameters(low)).at_least_parameters(negated_high)
            for side, (low, negated_high) in zip(self._sides, self._bounds, strict=True)
        ]
        self.values = self._chosen(bounded)
        self.observed = Values.joined(
            [*self.prices, *features, *guides, flows.amounts, *([flows.stops] if flows.stops else [])]
        )
        self._path_dates = path_dates

    def paths(self) -> int:
        most = min(_MOST_VALUES // len(self.observed), self._path_dates() // min(_MANY_DATES, len(self.times) - 1))
        return min(max(1 << max(most.bit_length() - 1, 0), _FEWEST_PATHS), _MOST_PATHS)

    def fit(self, observed: Floats, data: MarketData) -> None:
        count, paths, parameters = len(self.times) - 1, observed.shape[1], self.market.graph.parameters.values
        features = self._moves + self._switches.shape[1]
        sizes = 3 * (count + 1), features * count, self._guides * count, len(self.flows.after)
        prices, regressors, guides, amounts, stops = np.split(observed, np.cumsum(sizes))
        regressors, guides = regressors.reshape(features, count, paths), guides.reshape(self._guides, count, paths)
        parameters[self._switches], self.fitted_paths = 0, paths

        def fit_date(date: int, targets: Floats, plain: Floats, hedges: Floats) -> Floats:
            every, noise = regressors[:, date], np.zeros(paths)
            switch = _switch(every[self._moves :], plain != 0)
            chosen: list[slice | Flags] = [slice(None), slice(0)]
            if switch is not None:
                parameters[self._switches[date, switch]] = 1
                chosen = [every[self._moves + switch] == side for side in (0, 1)]
            for traced, (low, negated_high), side in zip(self._sides, self._bounds, chosen, strict=False):
                regression, paid = None, plain[side]
                if paid.any():
                    regression, noise[side] = _regressed(
                        traced, every, side, guides[:, date, side], targets[side], hedges[:, side]
                    )
                traced.assign(date, regression)
                for place, sign in (low, 1), (negated_high, -1):  # a mean lies within its sample, and keeps its sign
                    least = (sign * paid).min() if paid.size else 0.0
                    parameters[place[date]] = least - _BOUND_SLACK * abs(least)
            return noise

        backward(prices.reshape(3, -1, paths), self.flows.after, amounts, stops if len(stops) else None, fit_date)

    def _chosen(self, sides: Sequence[Values]) -> Values:
        return sides[0] if self._switch is None else selected(self._switch, sides[1], sides[0])

    def _estimates(self) -> Values:
        return self._chosen([side.values for side in self._sides])

    def _mixtures(self, seeds: Seeds, date: int, adjoints: Callable[[Ints], Floats]) -> list[int]:
        factors, weights = list[int](), list[Amount]([1.0])
        if self._switch is not None:
            (switch,) = self._switch[date : date + 1]
            weights = [switch <= 0, switch > 0]
        for side, weight in zip(self._sides, weights, strict=True):
            if (regression := side.fitted[date]) and (own := adjoints(side.weights[date])).any():
                function = partial(mixture, regression, own, self.fitted_paths, None)
                factors += seeds.compute(1, [*side.inputs_on(date), weight], function)
        return factors


def _regressed(
    traced: TracedRegressions, every: Floats, side: slice | Flags, guides: Floats, targets: Floats, hedges: Floats
) -> tuple[Regression, Floats]:
    features, count = every[:, side], len(targets)
    if count < every.shape[1]:
        # A feature that all but stands still on this side would get an axis that is huge on the other's paths.
        still = features.std(axis=1) < _STILL_SHARE * every.std(axis=1)
        features = np.where(still[:, None], features[:, :1], features)
    axes = Axes.for_target(features, targets).padded(traced.axes, 0 if count < _FEWEST_SLOPED_PATHS else None)
    curved = count >= _FEWEST_CURVED_PATHS
    fit = regress(
        axes, traced.shape, axes(features), targets, controls=hedges[: 3 * curved], extras=guides, curved=curved
    )
    return fit.regression, fit.noise()


def _switch(states: Floats, pays: Flags) -> int | None:
    """Of the states that are 0 or 1, the one that marks the most paths as finished, or else the most even."""
    scores = {}
    for row, state in enumerate(states):
        on = state == 1
        if on.any() and (on | (state == 0)).all():
            finished = max((int(side.sum()) for side in (on, ~on) if not pays[side].any()), default=0)
            scores[row] = finished, min(int(on.sum()), int((~on).sum()))
    return max(scores, key=scores.__getitem__, default=None)


def _hedge_returns(today: Floats, after: Floats) -> Floats:
    """From the prices on two dates. The returns have no mean, whatever today's state, and explain most noise."""
    discount = after[0] / today[0]
    long_return, short_return = discount * after[2] / today[2] - 1, discount / today[1] - 1
    squares = long_return * long_return
    long_variance, short_variance = squares.sum() / len(squares), short_return @ short_return / len(squares)
    returns = np.array([long_return, short_return, squares - long_variance])
    # Without volatility they are rounding, which a fit would magnify into a constant.
    returns[np.array([long_variance, short_variance, long_variance]) < 1e-12] = 0
    return returns
