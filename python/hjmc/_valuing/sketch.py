"""A rough profile of a netting set, without simulation. It only decides which dates matter, and is in no result.

Rates move in parallel, so the set's value on each date is taken as normal.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

import numpy as np
from scipy.special import ndtr, ndtri

from hjmc._arrays import Floats
from hjmc._ir.graph import NO_PARAMETER, OBSERVABLE, ZERO, Node, Quantity
from hjmc._ir.growth import CurveOf
from hjmc._kernels.abi import Op
from hjmc._products.collateral import Collateral
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._valuing.coupons import Coupons
from hjmc._valuing.netting import NettingSet
from hjmc._valuing.payments import Payments
from hjmc._valuing.tables import normal_density

_VOLATILITY = 0.01  # of rates, over a year
_NORMALS = ndtri((np.arange(64) + 0.5) / 64)[:, None]  # equally likely
_CALL_SHARE = 0.4  # of its deviation, that an option at the money is worth
_OPERATIONS: dict[int, Callable[[Floats, Floats, Floats], Floats]] = {
    Op.ADD: lambda x, y, _: x + y,
    Op.MULTIPLY: lambda x, y, _: x * y,
    Op.DIVIDE: lambda x, y, _: x / y,
    Op.MAXIMUM: lambda x, y, _: np.maximum(x, y),
    Op.LESS: lambda x, y, _: (x < y) + 0 * (x - y),
    Op.SELECT: lambda x, y, z: np.where(z, x, y),
    Op.EXP: lambda x, y, _: np.exp(x) + y,
    Op.LOG: lambda x, y, _: np.log(x),
    Op.SQRT: lambda x, y, _: np.sqrt(x),
}


class _Payments(NamedTuple):
    """In today's money."""

    paid: Floats
    mean: Floats
    by_rate: Floats  # the derivative by the rate that it fixes on
    uncertain: Floats  # the root mean square of what nets with nothing, as it depends on a choice


class Sketch:
    """A set's net payments by date, as those curves forecast them."""

    def __init__(self, netting: NettingSet, curve_of: CurveOf) -> None:
        paid, mean, by_rate, uncertain = _joined(list(_payments_of(netting, curve_of)))
        unknown = ~np.isfinite(mean + uncertain)  # these count as much as the largest
        largest = np.abs([mean[~unknown], uncertain[~unknown]]).max(initial=0.0) or 1.0
        self._payments = _netted(
            _Payments(paid, np.where(unknown, 0.0, mean), by_rate, np.where(unknown, largest, uncertain))
        )
        self.paid, mean, by_rate, uncertain = self._payments
        self.sizes = np.sqrt(mean**2 + (by_rate * _deviation(self.paid)) ** 2 + uncertain**2)

    def deviations(self, times: Floats, collateral: Collateral | None) -> Floats:
        """The root mean square of what is uncertain in the exposure. Under collateral that includes payments."""
        _, level, change, change_deviation = self._law(times, collateral)
        return np.asarray(np.hypot(change, change_deviation) if collateral else level)

    def market_moves(self, times: Floats, years: float) -> Floats:
        """The deviation of the value's change over that long."""
        return self._duration(times) * _VOLATILITY * math.sqrt(years)

    def exposures(self, times: Floats, collateral: Collateral | None) -> tuple[Floats, Floats]:
        """The expected positive and negative exposure."""
        mean, deviation, change, spread = self._law(times, collateral)
        if collateral:
            at_call = mean + deviation * _NORMALS
            centres = at_call - collateral._called_for(at_call) - collateral._held_apart + change
            spread = np.hypot(
                spread, np.minimum(deviation, collateral.minimum_transfer / math.sqrt(6))
            )  # not yet called
        else:
            centres, spread = mean[None], deviation
        distances = (centres / np.maximum(spread, 1e-100)).clip(-40, 40)
        positive = centres * ndtr(distances) + spread * normal_density(distances)
        return positive.mean(axis=0), (positive - centres).mean(axis=0)

    def _law(self, times: Floats, collateral: Collateral | None) -> tuple[Floats, Floats, Floats, Floats]:
        """The mean and deviation of the value at the last margin call, and those of its change since."""
        calls = (times - (collateral.margin_period if collateral else 0.0)).clip(0)
        _, mean, by_rate, uncertain = self._payments

        def since_call(amounts: Floats) -> Floats:
            return self._after(amounts, calls) - self._after(amounts, times)

        of_market, of_fixings = (
            self._duration(times) * _deviation(times - calls),
            since_call(by_rate) * _deviation(times),
        )
        change = -since_call(mean), np.sqrt(of_market**2 + of_fixings**2 + since_call(uncertain**2).clip(0))
        return self._after(mean, calls), self._duration(calls) * _deviation(calls), *change

    def _after(self, amounts: Floats, times: Floats) -> Floats:
        totals = np.append(np.cumsum(amounts[::-1])[::-1], 0.0)
        return np.asarray(totals[np.searchsorted(self.paid, times + SAME_DATE_YEARS)])

    def _duration(self, times: Floats) -> Floats:
        """The size of the value's derivative by rates."""
        paid, mean, by_rate, _ = self._payments
        return np.abs(self._after(by_rate - mean * paid, times) + times * self._after(mean, times))


def _deviation(years: Floats) -> Floats:
    return _VOLATILITY * np.sqrt(years)


def _payments_of(netting: NettingSet, curve_of: CurveOf) -> Iterator[_Payments]:
    yield _of_coupons(netting.coupons, curve_of)
    caplets = netting.caplets
    yield _optional(_of_coupons(caplets, curve_of), netting.cap_notionals[caplets.owner])
    if netting.holdings:
        ends = np.cumsum([len(holding.coupons.paid) for holding in netting.holdings])[:-1]
        every = _of_coupons(Coupons.joined([holding.coupons for holding in netting.holdings]), curve_of)
        for (choice, _, notional, delivering), *columns in zip(
            netting.holdings, *(np.split(c, ends) for c in every), strict=True
        ):
            times, costs = np.array(choice.times), np.array(choice.costs or [0.0] * len(choice.times))
            parts = [_Payments(*columns), _Payments(times, -choice.sign * costs / len(costs), 0 * times, 0 * times)]
            if choice.others:
                others = _joined(
                    list(_payments_of(cast(NettingSet, netting.market._netting_set(choice.others)), curve_of))
                )
                parts.append(others._replace(mean=choice.sign * others.mean, by_rate=choice.sign * others.by_rate))
            taken = _joined(parts)
            if not delivering:  # all is paid at once
                taken = taken._replace(paid=0 * taken.paid + times[0], by_rate=taken.mean * (times[0] - taken.paid))
            yield _optional(_netted(taken), notional)
    for payments in netting.others:
        yield _of_coupons(payments.fixed, curve_of)
        yield _of_any_payoff(payments, curve_of)


def _of_coupons(coupons: Coupons, curve_of: CurveOf) -> _Payments:
    worth, growing = coupons.present_values(curve_of)
    return _Payments(coupons.paid, worth, growing * coupons.size * (coupons.end - coupons.start), np.zeros(len(worth)))


def _optional(payments: _Payments, notional: Floats | float) -> _Payments:
    """Half of the paths take those payments, and they are the better half."""
    paid, mean, by_rate, uncertain = payments
    deviations = np.hypot(by_rate * _deviation(paid), uncertain)
    mean_taken = mean / 2 + _CALL_SHARE * deviations
    return _Payments(paid, notional * mean_taken, notional * by_rate / 2, notional * np.hypot(mean, deviations) / 2)


def _of_any_payoff(payments: Payments, curve_of: CurveOf) -> _Payments:
    """Its graph is evaluated on a few paths of flat curves. One that needs a fitted parameter gives NaN."""
    paid, curve = np.array([payment[0] for payment in payments.amounts]), curve_of(None)
    years = np.array([min(curve.horizon, max(payments.last_payment, 1.0))])
    level, normals = float(-curve._log_discount(years)[0] / years[0]), _NORMALS[:, 0]
    values = {ZERO: 0 * normals}

    def observed(node: Node) -> Floats:
        rates = level + _VOLATILITY * math.sqrt(node.date) * normals
        if node.quantity == Quantity.GROWTH:
            return rates * (node.maturity - payments.growths[node.number].start)
        return rates * {Quantity.LOG_BOND: node.date - node.maturity, Quantity.FORWARD: 1.0}.get(node.quantity, np.nan)

    with np.errstate(all="ignore"):
        for number, node in payments.nodes.items():
            if node.op == OBSERVABLE or node.parameter != NO_PARAMETER:
                values[number] = observed(node) if node.op == OBSERVABLE else np.nan * normals
            else:
                x, y = node.k0 * values[node.a] + node.k1, node.k2 * values[node.b] + node.k3
                values[number] = _OPERATIONS[node.op](x, y, values[node.c])
        amounts = np.reshape(
            [scale * values[node] + shift for _, node, scale, shift in payments.amounts], (-1, len(normals))
        )
        amounts *= (payments.notional * np.exp(-level * paid))[:, None]
        return _Payments(paid, amounts.mean(axis=1), 0 * paid, amounts.std(axis=1))


def _joined(parts: list[_Payments]) -> _Payments:
    return _Payments._make(map(np.concatenate, zip(*parts, strict=True)))


def _netted(payments: _Payments) -> _Payments:
    """One row for each date after today, ascending."""
    paid, mean, by_rate, uncertain = (column[payments.paid > SAME_DATE_YEARS] for column in payments)
    _, firsts, dates = np.unique(np.round(paid / SAME_DATE_YEARS), return_index=True, return_inverse=True)
    mean, by_rate, squares = (np.bincount(dates, c, len(firsts)).astype(float) for c in (mean, by_rate, uncertain**2))
    return _Payments(paid[firsts], mean, by_rate, np.sqrt(squares))
