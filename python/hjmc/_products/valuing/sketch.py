"""A rough profile of a netting set, without simulation. It only decides which dates matter, and is in no result.

Rates move in parallel, so the set's value on each date is taken as normal.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from hjmc._arrays import Floats
from hjmc._market.curve import Curve
from hjmc._products.collateral import Collateral
from hjmc._products.instrument import is_plain
from hjmc._products.linear import Caplets
from hjmc._products.market import Calendar, Market, Sampler, Trainer
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._products.tracing import Trade, trace_trade
from hjmc._products.value import Amount, Value
from hjmc._products.valuing.coupons import Coupons
from hjmc._products.valuing.netting import NettingSet, as_option, linear_coupons, netting_set

_VOLATILITY = 0.01  # of rates, over a year
_PILOT_PATHS = 1024
_NORMALS = ndtri((np.arange(64) + 0.5) / 64)[:, None]  # equally likely
_CALL_SHARE = 0.4  # of its deviation, that an option at the money is worth


class _Payments(NamedTuple):
    """In today's money."""

    paid: Floats
    mean: Floats
    by_rate: Floats  # the derivative by the rate that it fixes on
    uncertain: Floats  # the root mean square of what nets with nothing, as it depends on a choice


class Sketch:
    """A set's net payments by date, as the run's curves forecast them, or else one flat `curve`."""

    def __init__(self, netting: NettingSet, trainer: Trainer, curve: Curve | None = None) -> None:
        self._payments = _netted(_joined(list(_payments_of(netting, trainer, curve))))
        self.paid, mean, by_rate, uncertain = self._payments
        self.sizes = np.sqrt(mean**2 + (by_rate * _deviation(self.paid)) ** 2 + uncertain**2)

    def deviations(self, times: Floats, collateral: Collateral | None) -> Floats:
        """The root mean square of what is uncertain in the exposure. Under collateral that includes payments."""
        _, level, change, change_deviation = self._law(times, collateral)
        return np.asarray(np.hypot(change, change_deviation) if collateral else level)

    def exposures(self, times: Floats, collateral: Collateral | None) -> tuple[Floats, Floats]:
        """The expected positive and negative exposure."""
        mean, deviation, change, spread = self._law(times, collateral)
        if collateral:
            at_call = mean + deviation * _NORMALS
            centres = at_call - collateral._called_for(at_call) - collateral._held_apart + change
        else:
            centres, spread = mean[None], deviation
        distances = (centres / np.maximum(spread, 1e-100)).clip(-40, 40)
        positive = centres * ndtr(distances) + spread * np.exp(-(distances**2) / 2) / np.sqrt(2 * np.pi)
        return positive.mean(axis=0), (positive - centres).mean(axis=0)

    def _law(self, times: Floats, collateral: Collateral | None) -> tuple[Floats, Floats, Floats, Floats]:
        """The mean and deviation of the value at the last margin call, and those of its change since."""
        calls = (times - (collateral.margin_period if collateral else 0.0)).clip(0)
        paid, mean, by_rate, uncertain = self._payments

        def after(amounts: Floats, t: Floats) -> Floats:
            totals = np.append(np.cumsum(amounts[::-1])[::-1], 0.0)
            return np.asarray(totals[np.searchsorted(paid, t + SAME_DATE_YEARS)])

        def since_call(amounts: Floats) -> Floats:
            return after(amounts, calls) - after(amounts, times)

        def duration(t: Floats) -> Floats:
            return np.abs(after(by_rate - mean * paid, t) + t * after(mean, t))

        variances = (duration(times) * _deviation(times - calls)) ** 2 + (since_call(by_rate) * _deviation(times)) ** 2
        change = -since_call(mean), np.sqrt(variances + since_call(uncertain**2).clip(0))
        return after(mean, calls), duration(calls) * _deviation(calls), *change


def _deviation(years: Floats) -> Floats:
    return _VOLATILITY * np.sqrt(years)


def _payments_of(netting: NettingSet, trainer: Trainer, flat: Curve | None) -> Iterator[_Payments]:
    def curve_of(projection: Curve | None) -> Curve:
        return flat or trainer.curve_of(projection)

    curve = trainer.model.curve
    yield _of_coupons(linear_coupons(netting.linear, trainer, curve_of) if flat else netting.coupons)
    unknown = []
    for trade in netting.others:
        if option := as_option(trade):
            choice = option._choice(curve)
            if not choice.times:
                continue
            costs = np.array(choice.costs or [0.0] * len(choice.times))
            parts = [
                _of_coupons(Coupons.of(choice.periods, curve_of).starting_from(choice.times[0])),
                _of_coupons(Coupons.fixed_payments(np.array(choice.times), -costs / len(costs), curve_of(None))),
            ]
            if choice.others:
                parts += _payments_of(netting_set(choice.others, trainer), trainer, flat)
            yield _optional(_joined(parts), choice.sign, option.notional)
        elif isinstance(cap := trade.payoff, Caplets) and is_plain(cap):
            yield _optional(_of_coupons(Coupons.of([cap._caplets(curve)], curve_of)), 1.0, cap.notional)
        else:
            unknown.append(trade)
    if unknown:
        yield trainer.learned((Sketch, *(trade.payoff for trade in unknown)), partial(_piloted, unknown, trainer))


def _of_coupons(coupons: Coupons) -> _Payments:
    by_rate = coupons.growing * coupons.size * (coupons.end - coupons.start)
    return _Payments(coupons.paid, coupons.worth, by_rate, np.zeros(len(by_rate)))


def _optional(payments: _Payments, sign: float, notional: float) -> _Payments:
    """Half of the paths take those payments, and they are the better half."""
    paid, mean, by_rate, uncertain = _netted(payments)
    deviations = np.hypot(by_rate * _deviation(paid), uncertain)
    mean_taken = sign * mean / 2 + _CALL_SHARE * deviations
    return _Payments(
        paid, notional * mean_taken, notional * sign * by_rate / 2, notional * np.hypot(mean, deviations) / 2
    )


def _piloted(trades: list[Trade], trainer: Trainer, sample: Sampler) -> _Payments:
    """Only a simulation can tell the size of what any other payoff pays."""

    def deflated(trade: Trade, market: Market) -> Iterator[tuple[int, Amount]]:
        traced = trace_trade(market, trade)
        for paid, node, scale, shift in traced.payments:
            amount = Value(market._graph, node, market._graph.dates[node], scale, shift)
            yield int(np.abs(times - paid).argmin()), traced.notional * amount * market._deflator(paid)

    scratch = Market(Calendar(trainer.model.curve), trainer)
    times = np.unique([payment[0] for trade in trades for payment in trace_trade(scratch, trade).payments])
    if not len(times):
        return _Payments(times, times, times, times)
    amounts = sample([partial(deflated, trade) for trade in trades], len(times), _PILOT_PATHS)
    return _Payments(times, amounts.mean(axis=1), np.zeros(len(times)), amounts.std(axis=1))


def _joined(parts: list[_Payments]) -> _Payments:
    return _Payments._make(map(np.concatenate, zip(*parts, strict=True)))


def _netted(payments: _Payments) -> _Payments:
    """One row for each date after today, ascending."""
    paid, mean, by_rate, uncertain = (column[payments.paid > SAME_DATE_YEARS] for column in payments)
    _, firsts, dates = np.unique(np.round(paid / SAME_DATE_YEARS), return_index=True, return_inverse=True)
    mean, by_rate, squares = (np.bincount(dates, c, len(firsts)).astype(float) for c in (mean, by_rate, uncertain**2))
    return _Payments(paid[firsts], mean, by_rate, np.sqrt(squares))
