"""Any number of caplets on each of some dates, by Black's formula.

A caplet is a bond times a function of its own rate's move. The bond and the move are smooth in the tenor, so on each
date the functions are gathered into tables at a few tenors. A table holds the side that is out of the money today, and
the forward goes with the plain coupons. So a cap less a floor is exactly a swap.

A caplet that is running or about to fix has too sharp a kink for that. It takes Bachelier's formula on its own worth.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from hjmc._arrays import Floats, Ints
from hjmc._ir.growth import CurveOf
from hjmc._ir.parameters import MarketData, MarketFunction, MarketParameters, Sensitivities, discounts
from hjmc._ir.values import Values, mixed, ragged
from hjmc._models.volatility import Volatility, times_each
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._valuing.basis import barycentric_terms, chebyshev_rows
from hjmc._valuing.coupon_values import CouponValues, Schedule
from hjmc._valuing.coupons import Coupons
from hjmc._valuing.recording import dates_before
from hjmc._valuing.tables import bachelier, hermite_cells

_EDGES = np.linspace(-5.5, 5.5, 49)  # of a table's cells, in deviations of the move
_STEP = _EDGES[1] - _EDGES[0]
_MOST_TENORS = 12
_LEAST_VARIANCE_LEFT = 0.15**2  # as a share of that so far. With less, a kink is narrower than a cell
_LEAST_DEVIATION = 1e-12


def caplet_values(schedule: Schedule, caplets: Coupons, notionals: Floats) -> Values:
    """By date: the sum of the positive parts of those coupons, each times its notional."""
    times, is_open = schedule.times, (caplets.multiple != 0) & (caplets.size != 0)
    caplets, signs = caplets.scaled(np.abs(notionals)), np.sign(notionals)
    start, fixed = caplets.start, caplets.fixed
    mean_fixing = np.minimum(fixed, start + (caplets.end - start) / 3)  # a compounded rate fixes bit by bit
    single_from = dates_before(times, np.minimum(start, mean_fixing / (1 + _LEAST_VARIANCE_LEFT)))
    in_money = caplets.present_values(schedule.market.data.curve_of)[0] > 0

    forwards = caplets.scaled(signs)._replace(owner=0 * caplets.owner).select(in_money)
    total = CouponValues(
        schedule, forwards, coupon_beyonds=np.where(is_open, single_from, len(times))[in_money]
    ).traced()
    open_caplets, open_signs = caplets.select(is_open), signs[is_open]
    total += _Tables(
        schedule, open_caplets.scaled(np.where(in_money[is_open], -1.0, 1.0)), open_signs, single_from[is_open]
    ).traced()
    total += _singles(schedule, open_caplets, open_signs, single_from[is_open])
    # Interpolation must not give a bought cap a negative worth. No caplet is worth as much as a growth of 100%.
    bounds = np.abs(caplets.multiple) + np.abs(caplets.known)
    return -(-total.at_least(-float(bounds @ (signs < 0)))).at_least(-float(bounds @ (signs > 0)))


def _singles(schedule: Schedule, caplets: Coupons, signs: Floats, firsts: Ints) -> Values:
    market, times = schedule.market, schedule.times
    coupons = CouponValues(
        schedule, caplets._replace(owner=np.arange(len(signs))), firsts, dates_before(times, caplets.paid)
    )
    worths, own, now = coupons.traced(), coupons.groups, times[coupons.dates]
    unfixed = now < caplets.fixed[own] - SAME_DATE_YEARS
    block, dates = _Deviations(caplets, own[unfixed], now[unfixed]), now[unfixed]
    columns = market.bond_factors(dates, caplets.paid[own[unfixed]]), worths[unfixed]
    deviations = mixed(columns, market.graph.parameters.declare(block, len(dates), 2), dates, market.graph)
    values = worths.at_least(0.0).replaced(unfixed, bachelier(worths[unfixed] / deviations, deviations))
    return (values * signs[own]).sums(coupons.dates, len(times))


class _Deviations(MarketParameters):
    """Of what is still to fix, halfway between the strike and the forward: weights on its bond and on its worth."""

    def __init__(self, caplets: Coupons, own: Ints, dates: Floats) -> None:
        self._caplets, self._dates = caplets.select(own), dates

    def of_curves(self, curve_of: CurveOf) -> Floats:
        caplets = self._caplets
        return (
            np.abs(caplets.multiple - caplets.known)
            * discounts(curve_of, caplets.paid)
            / discounts(curve_of, self._dates)
        )

    def of_volatility(self, volatility: Volatility) -> Floats:
        caplets = self._caplets
        windows = (np.tile(column, 2) for column in (caplets.start, caplets.end))
        final, so_far = np.split(volatility.deviations(np.append(caplets.fixed, self._dates), *windows), 2)
        return np.asarray(np.maximum(caplets.size * np.sqrt(np.maximum(final**2 - so_far**2, 0.0)), _LEAST_DEVIATION))

    def combined(self, strikes: Floats, left: Floats) -> Floats:
        return np.column_stack([strikes * left, np.sign(self._caplets.multiple) * left / 2])


class _Inputs(MarketFunction):
    """Of each caplet on each date, end to end: its growing part if its rate has not moved, its cash, and the deviation
    that is left.
    """

    def __init__(self, caplets: Coupons, own: Ints, times: Floats, dates: Ints) -> None:
        self._caplets, self._own, self._times, self._dates = caplets, own, times[: dates.max(initial=0) + 1], dates
        self._tenors, places = np.unique(
            np.array([caplets.start, caplets.end, caplets.paid])[:, own] - times[dates], return_inverse=True
        )
        self._places = places.reshape(3, -1)

    def of_curves(self, curve_of: CurveOf) -> Floats:
        worth, growing = self._caplets.present_values(curve_of)
        return np.asarray(
            np.array([growing, worth - growing])[:, self._own] / discounts(curve_of, self._times)[self._dates]
        )

    def of_volatility(self, volatility: Volatility) -> tuple[Floats, Floats, Floats]:
        """The growth's convexity, the deviation that is left, and that of its move so far."""
        caplets, (start, end, paid) = self._caplets, volatility.bond_weights(self._tenors)[self._places]
        covaried, size = (
            times_each(end - start, volatility.covariances(self._times), self._dates),
            caplets.size[self._own],
        )
        variances = np.maximum(np.einsum("ni,ni->n", covaried, end - start), 0.0)
        final = volatility.deviations(caplets.fixed, caplets.start, caplets.end)[self._own]
        left = size * np.sqrt(np.maximum(final**2 - variances, 0.0))
        convexities = np.exp(size * (np.einsum("ni,ni->n", covaried, paid) - size * variances / 2))
        return convexities, left.clip(_LEAST_DEVIATION), np.sqrt(variances).clip(_LEAST_DEVIATION)

    def combined(self, of_curves: Floats, of_volatility: tuple[Floats, Floats, Floats]) -> Floats:
        return np.concatenate([of_curves[0] * of_volatility[0], of_curves[1], of_volatility[1]])


class _Tables(MarketParameters):
    """One for each date, length of period and tenor. A pair is one caplet on one date."""

    def __init__(self, schedule: Schedule, caplets: Coupons, signs: Floats, beyonds: Ints) -> None:
        self._schedule, self._caplets, times = schedule, caplets, schedule.times
        self._own, self._dates = own, dates = ragged(0 * beyonds, beyonds)
        months = np.maximum(1, np.round(12 * (caplets.end - caplets.start))).astype(np.int64)[own]
        logs = np.log1p(np.maximum(caplets.paid[own] - months / 12 - times[dates], 0.0))
        codes, strip = np.unique(months * len(times) + dates, return_inverse=True)
        low, high = np.full(len(codes), np.inf), np.zeros(len(codes))
        np.minimum.at(low, strip, logs)
        np.maximum.at(high, strip, logs)
        spans = np.where(high - low > 1e-6, high - low, 0.0)
        counts = np.minimum(_MOST_TENORS, 1 + np.ceil(7 * np.sqrt(spans))).astype(np.int64)
        nodes, numerators = chebyshev_rows(counts)
        places = 2 * (logs - low[strip]) / np.where(spans > 0, spans, np.inf)[strip] - 1
        shares = barycentric_terms(places[:, None], nodes[strip], numerators[strip])
        shares *= (signs[own] / shares.sum(axis=1))[:, None]
        pairs, node = np.nonzero(shares)
        entries = shares[pairs, node], (pairs, (np.cumsum(counts) - counts)[strip[pairs]] + node)
        self._shares = csr_array(entries, shape=(len(own), int(counts.sum())))  # pairs x tables

        strips, node = ragged(0 * counts, counts)
        self._table_dates = codes[strips] % len(times)
        self._starts = times[self._table_dates] + np.expm1(low[strips] + spans[strips] * (nodes[strips, node] + 1) / 2)
        self._ends = self._starts + codes[strips] // len(times) / 12
        # The deviations that scale the tables stay as they are traced. Any smooth function of the tenor would do.
        self._inputs = _Inputs(caplets, own, times, dates)
        self._traced_volatility = schedule.market.data.volatility
        self._of_volatility = self._inputs.of_volatility(self._traced_volatility)
        self._scales = self._of_volatility[2]

    def traced(self) -> Values:
        """By date."""
        market, times = self._schedule.market, self._schedule.times
        now = times[self._table_dates]
        deviations = market.data.volatility.deviations(now, self._starts, self._ends)
        scales = np.divide(1 / _STEP, deviations, out=np.zeros(len(now)), where=deviations > _LEAST_DEVIATION)
        places = (market.moves(now, self._ends) - market.moves(now, self._starts)) * scales + (1 - _EDGES[0] / _STEP)
        tables = market.graph.parameters.declare(self, len(now), len(_EDGES) + 1, 4)[:, 0, 0]
        values: Values = places.looked_up(tables, len(_EDGES) + 1, market.bond_factors(now, self._ends))
        return values.sums(self._table_dates, len(times))

    def values(self, data: MarketData) -> Floats:
        return hermite_cells(*np.hsplit(np.asarray(self._shares.T @ self._at_edges(self._inputs_on(data))), 2))

    def add_sensitivities(self, adjoints: Floats, data: MarketData, sensitivities: Sensitivities) -> None:
        """A pair's function follows only its own three inputs, so three differences serve for all."""
        of_edges = hermite_cells(*np.split(np.eye(2 * len(_EDGES)), 2, axis=1)).reshape(2 * len(_EDGES), -1)
        by_edge = of_edges @ adjoints.reshape(
            self._shares.shape[1], of_edges.shape[1], -1
        )  # tables x edges x estimates
        inputs, slopes = self._inputs_on(data), []
        for steps in 1e-7 * np.eye(3)[:, :, None] * inputs:
            change = self._at_edges(inputs + steps) - self._at_edges(inputs - steps)
            slopes.append(change / np.where(steps.any(axis=0), 2 * steps.sum(axis=0), np.inf)[:, None])
        by_input, shares = np.zeros((len(self._own), 3, adjoints.shape[1])), self._shares.tocsc()
        for table, own in enumerate(map(slice, shares.indptr[:-1], shares.indptr[1:])):
            pairs = shares.indices[own]
            by_input[pairs] += shares.data[own, None, None] * (
                np.stack([s[pairs] for s in slopes], axis=1) @ by_edge[table]
            )
        sensitivities.add_function(self._inputs, by_input.transpose(1, 0, 2).reshape(inputs.size, -1))

    def _inputs_on(self, data: MarketData) -> Floats:
        same = data.volatility is self._traced_volatility
        of_volatility = self._of_volatility if same else self._inputs.of_volatility(data.volatility)
        return self._inputs.combined(self._inputs.of_curves(data.curve_of), of_volatility).reshape(3, -1)

    def _at_edges(self, inputs: Floats) -> Floats:
        """Pairs x (the values at the edges, then the slopes per cell)."""
        unmoved, cash, left = inputs[:, :, None]
        rates = (self._caplets.size[self._own] * self._scales)[:, None]
        growing, sign, has_strike = unmoved * np.exp(rates * _EDGES), np.sign(unmoved), unmoved * cash < 0
        logs = np.log(np.where(has_strike, -unmoved / np.where(has_strike, cash, 1.0), 1.0)) + rates * _EDGES
        distances = np.where(has_strike, sign * logs / left, sign * np.inf)
        taken = growing * ndtr(distances + sign * left / 2)
        return np.hstack([taken + cash * ndtr(distances - sign * left / 2), taken * rates * _STEP])
