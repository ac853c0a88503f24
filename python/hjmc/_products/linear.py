"""Trades that pay plain coupons or their positive parts, and what an exercise into coupons takes."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from hjmc._arrays import Flags, Floats
from hjmc._ir.growth import Growth
from hjmc._ir.value import Amount, maximum, weighted_sum
from hjmc._market.coupons import Leg
from hjmc._market.curve import Curve
from hjmc._products.instrument import Instrument, is_plain, overrides
from hjmc._products.market import CashFlows, Market
from hjmc._products.schedule import SAME_DATE_YEARS


@dataclass(frozen=True, repr=False)
class Linear(Instrument):
    """Pays its coupons."""

    @abstractmethod
    def _coupons(self, curve: Curve) -> Sequence[Leg]:
        """What is still to be paid, for a notional of 1. `curve` is the model's, as the user gave it."""

    @classmethod
    def _coupons_of_many(cls, trades: Sequence[Any], curve: Curve) -> Iterator[Leg]:
        """Of trades of this class. Each coupon's `trade` is a place in `trades`."""
        for place, trade in enumerate(trades):
            yield from (replace(leg, trade=leg.trade + place) for leg in trade._coupons(curve))

    def _accrued(self, curve: Curve, t: float) -> float:
        """The fixed interest that has been earned by `t` and is paid after it, for a notional of 1."""
        total = 0.0
        for leg in (leg for leg in self._coupons(curve) if leg.name == "fixed"):
            shares = ((t - leg.start) / (leg.end - leg.start)).clip(0, 1)
            total += float(leg.known @ (shares * (leg.paid > t + SAME_DATE_YEARS)))
        return total

    def _exercise_times(self, curve: Curve, times: Sequence[float]) -> Sequence[float]:
        """When exercises into it that are set for those times take place. A holiday can bring one forward."""
        return times

    def _delivered(self, curve: Curve, times: Sequence[float]) -> Sequence[Leg]:
        """Its coupons, of which an exercise at one of those ascending times takes all that start on or after it."""
        return self._coupons(curve)

    def _cash_flows(self, market: Market) -> CashFlows:
        due: dict[float, Amount] = {}
        for leg in self._coupons(market._calendar._curve):
            for paid, amount in zip(leg.paid.tolist(), _amounts(market, leg), strict=True):
                due[paid] = due[paid] + amount if paid in due else amount
        return due.items()


@dataclass(frozen=True, repr=False)
class Caplets(Instrument):
    """Pays each of its coupons that turns out positive."""

    @abstractmethod
    def _caplets(self, curve: Curve) -> Leg:
        """The coupons, net of the strike, for a notional of 1."""

    def _cash_flows(self, market: Market) -> CashFlows:
        leg = self._caplets(market._calendar._curve)
        return zip(leg.paid.tolist(), (maximum(amount, 0.0) for amount in _amounts(market, leg)), strict=True)


def is_linear(payoff: object) -> bool:
    return is_plain(payoff, Linear)


def coupons_of(trades: Sequence[Linear], curve: Curve) -> Iterator[Leg]:
    """A whole book's, in few legs, each trade for a notional of 1. Each coupon's `trade` is a place in `trades`."""
    by_class = defaultdict(list)
    for place, trade in enumerate(trades):
        by_class[type(trade)].append(place)
    for kind, places in by_class.items():
        owners = np.array(places)
        # A class's table knows nothing of a subclass's own `_coupons`.
        maker = Linear if overrides(kind, "_coupons") else kind
        for leg in maker._coupons_of_many([trades[place] for place in places], curve):
            yield replace(leg, trade=owners[leg.trade])


class Holdings(NamedTuple):
    """Coupons as bonds, and as multiples of growths that are no ratio of those bonds."""

    maturities: Floats
    faces: Floats
    growing: list[Leg]  # each coupon stands for multiple * (growth - 1)


def taken_at(legs: Iterable[Leg], times: Sequence[float]) -> Iterator[Holdings]:
    """What an exercise takes at each time. Floating coupons that are paid as their periods end cancel in pairs."""
    bonds, others = [], []  # rows of (start of accrual, maturity, face)
    for leg in legs:
        bonds.append([leg.start, leg.paid, leg.known])
        if leg.growths is not None:
            opens = leg.growths.start[leg.growth]
            plain = _is_simple_ratio(leg) & (opens >= leg.start)
            bonds += [[leg.start, opens, plain * leg.multiple], [leg.start, leg.paid, plain * -leg.multiple]]
            if (rest := ~plain & (leg.multiple != 0)).any():
                others.append(leg.select(rest))
    starts, maturities, faces = np.hstack(bonds)
    distinct, places = np.unique(maturities, return_inverse=True)
    for t in times:
        totals = np.bincount(places, faces * (starts > t - SAME_DATE_YEARS), len(distinct)).astype(np.float64)
        held = np.abs(totals) > 1e-14  # the rounding of a pair that cancels
        yield Holdings(distinct[held], totals[held], [later for leg in others if len(later := leg.starting_from(t))])


def exercise_values(market: Market, legs: Iterable[Leg], times: Sequence[float]) -> Iterator[Amount]:
    """At each time, what the periods that start on or after it are worth then."""
    for t, (maturities, faces, growing) in zip(times, taken_at(legs, times), strict=True):
        bonds = (1.0 if end < t + SAME_DATE_YEARS else market.bond(t, end) for end in maturities.tolist())
        growths = (market.bond(t, one.paid) * market._growth(one, t) for leg in growing for one in growths_of(leg))
        weights = np.concatenate([faces, *(leg.multiple for leg in growing)])
        yield weighted_sum(weights.tolist(), chain(bonds, growths))


def growths_of(leg: Leg) -> list[Growth]:
    """One for each coupon of a floating leg."""
    table, rows = leg.growths, leg.growth
    assert table is not None
    spans, bounds = list(map(tuple, table.spans.tolist())), np.searchsorted(table.span_rows, [rows, rows + 1])
    columns = table.start[rows], table.end[rows], np.minimum(table.fixed[rows], leg.paid), leg.paid, table.size[rows]
    return [
        Growth(tuple(spans[first:beyond]), start, end, fixed, paid, size, table.curve)
        for first, beyond, start, end, fixed, paid, size in zip(*(c.tolist() for c in (*bounds, *columns)), strict=True)
    ]


def _amounts(market: Market, leg: Leg) -> list[Amount]:
    """What each coupon pays, once it is fixed."""
    amounts: list[Amount] = leg.known.tolist()
    if leg.growths is None:
        return amounts
    table, rows, is_open = leg.growths, leg.growth, leg.multiple != 0
    # These are the market's own simple rates, and share their reads with every payoff that asks for those.
    simple = is_open & _is_simple_ratio(leg) & (table.fixed == table.start)[rows]
    columns = np.arange(len(leg)), leg.multiple, table.start[rows], leg.paid - table.start[rows]
    for row, multiple, start, years in zip(*(column[simple].tolist() for column in columns), strict=True):
        amounts[row] = market.rate(start, years) * (multiple * years) + amounts[row]
    if (others := np.flatnonzero(is_open & ~simple)).size:
        for row, growth in zip(others.tolist(), growths_of(leg.select(is_open & ~simple)), strict=True):
            amounts[row] = market._growth(growth) * float(leg.multiple[row]) + amounts[row]
    return amounts


def _is_simple_ratio(leg: Leg) -> Flags:
    """Whether each coupon's growth is one ratio of the model's bonds, and is paid as it ends."""
    assert leg.growths is not None
    return np.asarray(leg.growths.is_one_ratio[leg.growth] & (leg.growths.end[leg.growth] == leg.paid))
