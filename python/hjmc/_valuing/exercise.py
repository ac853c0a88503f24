"""The right to exercise once, and when to use it (Longstaff and Schwartz)."""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._ir.parameters import MarketData
from hjmc._ir.seeds import Choices, Seeds
from hjmc._ir.value import Amount, Value, maximum, minimum, weighted_sum
from hjmc._ir.values import Values, mixed
from hjmc._products.exercisable import Choice, Exercisable, SwapOption, check_exercise_dates
from hjmc._products.linear import exercise_values
from hjmc._products.market import CashFlows
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._valuing.coupon_values import CouponValues, Schedule
from hjmc._valuing.coupons import Coupons
from hjmc._valuing.induction import Flows, Induction, backward, curve_moves, mixture
from hjmc._valuing.recording import Recording, key_of
from hjmc._valuing.regression import BOUNDARY, Axes, Regression, TracedRegressions, regress

_OWN_RUN_PATHS = 2**12  # for a rule that values along a path depend on: they must not depend on its neighbours
_MOST_BONDS = 25_000  # that all of an option's gains may observe one by one. Past that they take the basis
_LEAST_SHARE_OF_PATHS = 1 / 32  # in a regression
_NEAR_SHARE = 0.25  # of the paths in the money, that count as near the boundary


class Date(NamedTuple):
    time: float
    gain: Value
    exercised: Value  # 1 on the paths that exercise then
    wanted: Value  # 1 on those that would, if they still could
    waiting: Value  # 1 on those that still can afterwards


class Right:
    """The right to take one of some gains at its time, once."""

    def __init__(self, market: Recording, option: Exercisable, choice: Choice) -> None:
        check_exercise_dates(len(choice.times))
        self._market, self._option = market, option  # whose identity may be its key
        times = np.array([market._calendar.time("t", t) for t in choice.times])
        gains = _gains(market, choice, times)
        self.rule = Rule(market, times, gains, option, choice) if len(times) > 1 else None
        self.dates = list(_dates(times.tolist(), gains, list(self.rule.premiums.values) if self.rule else []))
        if self.rule:
            self.rule.decided_by(Values.of(market.graph, (date.wanted for date in self.dates)))

    def cash_flows(self) -> CashFlows:
        *early, last = self.dates
        amounts = [date.exercised * date.gain for date in early]
        # On the last date the gain itself decides, and a maximum has no jump.
        amounts.append(maximum(last.gain, 0.0) * (early[-1].waiting if early else 1.0))
        times = [date.time for date in self.dates]
        if early:
            self._market.choices.append(Choices(times, amounts, frozenset(date.wanted._node for date in early)))
        return zip(times, amounts, strict=True)

    def control_variates(self) -> CashFlows:
        """The loss on the bonds that hedged the option in its fit, held for as long as it waits."""
        if self.rule:
            waiting = Values.of(self._market.graph, (date.waiting for date in self.dates[:-1]))
            *_, last = self.rule.deflators
            losses = waiting * self.rule.deflators[:-1] * self.rule.hedges()
            yield self.dates[-1].time, weighted_sum([-1.0] * len(losses), losses) / last


class _Boundary(NamedTuple):
    """How one date's second fit weighed its paths."""

    rough: Regression  # the first fit
    least_gain: float  # of a path that counts
    width: float  # the size of premium within which a path counts as near

    def focus(self, rows: Floats) -> Floats:
        """From the places on the axes, and then the gain."""
        return np.asarray((rows[-1] >= self.least_gain) * _nearness(self.rough.at(rows[:-1]) / self.width))


class Rule(Induction):
    """On each date but the last, the premium of waiting over exercising.

    Only the boundary matters, and a Greek feels any error in it at first order. So a fit to all paths finds it, and a
    second fit spends its freedom there.
    """

    def __init__(
        self, market: Recording, times: Floats, gains: Sequence[Value], option: Exercisable, choice: Choice
    ) -> None:
        horizon = horizon_of(market, choice)
        super().__init__(market, times, horizon)
        self._gains, moves = Values.of(market.graph, gains), curve_moves(market, times[:-1], times[1:], horizon)
        # Today's curve reaches the rule through the gain alone. A swap's is all but a sum of the moves.
        axes = len(moves) + (not isinstance(option, SwapOption))
        self.premiums = TracedRegressions(
            self, times[:-1], [self._gains[:-1], *moves], BOUNDARY, axes=axes, first_alone=True
        )
        self.observed = Values.joined([*self.prices, self._gains, *moves])
        self.runs_alone = bool(choice.others)  # its gains may hold other regressions
        self.paying_share = 1.0  # of the paths of its fit
        self._boundaries: dict[int, _Boundary] = {}
        self._hedge_weights: list[Any] = []

    def paths(self) -> int | None:
        return _OWN_RUN_PATHS if self.runs_alone else None

    def decided_by(self, wanted: Values) -> None:
        self.flows = Flows(np.arange(len(wanted) - 1), (self._gains * self.deflators)[1:], wanted[1:])

    def hedges(self) -> Values:
        """From each date to the next: the first fit's bonds, whose returns have a mean of 0 on a priced path."""
        market, now, soon, graph = self.market, self.times[:-1], self.times[1:], self.market.graph
        if not self._hedge_weights:
            # A control's multiples, as `regress` orders them: a constant, two axes, and every other bend.
            count, bends = len(now), len(BOUNDARY.knot_shares[0][::2])
            shapes = (count, 3, 1 + min(2, self.premiums.axes) + bends), (bends, count), (count, 2)
            self._hedge_weights = [graph.parameters.declare(None, *shape) for shape in shapes]
        weights, knots, centring = self._hedge_weights
        long, short = (
            (market.log_deflator_factors(soon, end) - market.log_deflator_factors(now, end)).exp(-1.0)
            for end in (0 * now + self.horizon, soon)
        )
        returns = long, short, mixed([None, long * long], centring, soon, graph)
        places = self.premiums.places
        columns = [None, *places[:2], *map(places[0].at_least_parameters, knots)]
        first, second, third = (one * mixed(columns, weights[:, i], now, graph) for i, one in enumerate(returns))
        return first + second + third

    def fit(self, observed: Floats, data: MarketData) -> None:
        count, self.fitted_paths = len(self.times), observed.shape[1]
        prices, gains = observed[: 3 * count].reshape(3, count, -1), observed[3 * count : 4 * count]
        moves, stops = observed[4 * count :].reshape(-1, count - 1, self.fitted_paths), np.where(gains > 0, 1.0, 0.0)

        def fit_date(date: int, targets: Floats, _: Floats, hedges: Floats) -> Floats:
            gain, features = gains[date], np.vstack([gains[date], moves[:, date]])
            axes = Axes.leading_with_first(features).padded(self.premiums.axes)
            places, realised = axes(features), targets - gain
            first = regress(axes, BOUNDARY, places, realised, controls=hedges)
            rough, means, noise = first.regression, first.means(), first.noise()
            least_gain = min(0.0, _quantile(gain, 1 - _LEAST_SHARE_OF_PATHS))
            (paths,) = (gain >= least_gain).nonzero()
            width = _quantile(np.abs(means[paths]), _NEAR_SHARE) or 1.0
            weights, near_hedges = _nearness(means[paths] / width), hedges[:1].take(paths, 1)
            premium = regress(
                axes, BOUNDARY, places.take(paths, 1), (realised - noise)[paths], controls=near_hedges, weights=weights
            ).regression
            self.premiums.assign(date, premium)
            self._boundaries[date] = _Boundary(rough, least_gain, width)
            stops[date] = np.minimum(gain, -premium.at(places)) > 0
            return noise

        hedged, plain = backward(prices, np.arange(count) - 1, gains * prices[0], stops, fit_date)
        self.paying_share = float(np.mean(plain > 0))
        if self._hedge_weights:
            # Where few paths pay, a hedge is itself mostly noise, and would hide how few they are.
            helps = self.paying_share > _LEAST_SHARE_OF_PATHS and hedged.std() < plain.std()
            self._assign_hedges(data, helps=bool(helps))

    def _assign_hedges(self, data: MarketData, *, helps: bool) -> None:
        (weights, knots, centring), values, times = self._hedge_weights, self.market.graph.parameters.values, self.times
        fits = [self._boundaries[date].rough for date in range(len(times) - 1)]
        values[weights] = helps * np.array([fit.control_weights for fit in fits])
        values[knots.T] = [fit.knots[0][::2] for fit in fits]
        variances = np.diff(data.volatility.deviations(times, 0 * times, 0 * times + self.horizon) ** 2)
        values[centring[:, 0]], values[centring[:, 1]] = -np.expm1(variances), 1.0

    def _estimates(self) -> Values:
        return self._gains[:-1] + self.premiums.values

    def _mixtures(self, seeds: Seeds, date: int, adjoints: Callable[[Ints], Floats]) -> list[int]:
        regression, own = self.premiums.fitted[date], adjoints(self.premiums.weights[date])
        if regression is None or not own.any():
            return []
        function = partial(mixture, regression, own, self.fitted_paths, self._boundaries[date].focus)
        return list(seeds.compute(1, [*self.premiums.inputs_on(date), *self._gains[date : date + 1]], function))


def right_of(market: Recording, option: Exercisable, choice: Choice | None = None) -> Right | None:
    """None once its last date has passed. Options that differ only in their notionals share one."""
    key = key_of(option)
    if key not in market.rights:
        choice = choice or option._choice(market.curve)
        if not choice.times:  # nothing would keep it alive, so its key could come to mean another
            return None
        twin = key_of(_at_unit_notional(option)) if len(choice.times) > 1 and key is option else key
        if twin not in market.rights:
            market.rights[twin] = Right(market, option, choice)
        market.rights[key] = market.rights[twin]
    right: Right = market.rights[key]
    return right


def horizon_of(market: Recording, choice: Choice) -> float:
    """The last date on which a gain depends."""
    horizon = max([*choice.times[-1:], *(float(leg.paid.max(initial=0.0)) for leg in choice.periods)], default=0.0)
    return max(horizon, market._netting_set(choice.others).horizon) if choice.others else horizon


def _at_unit_notional(option: Exercisable) -> Exercisable:
    twin = copy.copy(option)  # `replace` would check its terms again, and warn again
    object.__setattr__(twin, "notional", 1.0)
    return twin


def _dates(times: Sequence[float], gains: Sequence[Value], premiums: Sequence[Value]) -> Iterator[Date]:
    waiting: Amount = 1.0
    for date, (time, gain) in enumerate(zip(times, gains, strict=True)):
        wanted = (minimum(gain, -premiums[date]) if date < len(premiums) else gain) > 0.0
        yield Date(time, gain, exercised := waiting * wanted, wanted, waiting := waiting - exercised)


def _gains(market: Recording, choice: Choice, times: Floats) -> list[Value]:
    parts: list[Any] = [[-cost for cost in choice.costs or [0.0] * len(times)]]
    if choice.others:
        parts.append(market._netting_set(choice.others).values(times.tolist()))
    if len(times) * sum(map(len, choice.periods)) > _MOST_BONDS and len(choice.periods) > 2:
        coupons, dates = Coupons.of(choice.periods, market.curve), np.arange(len(times))
        owners, rows = np.nonzero(coupons.accrues_from > times[:, None] - SAME_DATE_YEARS)
        taken = coupons.select(rows)._replace(owner=owners)
        parts.append(CouponValues(Schedule(market, times, taken), taken, dates, dates + 1).traced())
    elif choice.periods:
        parts.append(exercise_values(market, choice.periods, choice.times))
    return [market._constant(sum(terms) * choice.sign) for terms in zip(*parts, strict=True)]


def _nearness(distance: Any) -> Any:
    return 1 / (1 + distance**2) ** 2


def _quantile(values: Floats, share: float) -> float:
    """`np.quantile` takes ten times as long."""
    rank = int(share * (len(values) - 1))
    return float(np.partition(values, rank)[rank])
