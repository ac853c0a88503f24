"""A netting set's value at each of some times, as parts that may run in one pass or in many.

| What is left to pay | Way |
|---|---|
| plain coupons, and those that an option has delivered | a sum of bonds |
| caplets, and European options on coupons | a formula |
| anything else | a conditional expectation for each trade, and its own fixings times bonds |
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hjmc._ir.values import Values
from hjmc._market.coupons import Leg
from hjmc._products.currency import add_currency
from hjmc._products.exercisable import Choice, Exercisable
from hjmc._products.instrument import is_plain
from hjmc._products.linear import Caplets, is_linear
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._products.trades import Trade, naming
from hjmc._products.vanilla import BondOption
from hjmc._valuing.caplets import caplet_values
from hjmc._valuing.coupon_values import CouponValues, Schedule
from hjmc._valuing.coupons import Coupons
from hjmc._valuing.exercise import horizon_of
from hjmc._valuing.options import Holding, option_values
from hjmc._valuing.payments import Payments
from hjmc._valuing.recording import Recording

_FEW_OPTIONS = 16
# In one part. Each holds a few registers on a date, and a part cannot be cut.
_MOST_OPTIONS, _MOST_CAPS = 32, 48


class NettingSet:
    """Trades, sorted by how they are valued. Each payoff is traced here, once."""

    def __init__(self, market: Recording, trades: Sequence[Trade]) -> None:
        add_currency(market._currencies, trades[0].currency)
        self.market, self.trades = market, trades
        self.linear = [trade for trade in trades if is_linear(trade.payoff)]
        self.coupons = Coupons.of_trades(self.linear, market.curve)
        self.holdings: list[Holding] = []
        self.others: list[Payments] = []
        caps, notionals, legs = list[Leg](), list[float](), list[Leg]()
        options: list[tuple[Any, Choice, float]] = []
        for trade in (trade for trade in trades if not is_linear(trade.payoff)):
            payoff: Any = trade.payoff
            if not is_plain(payoff, Caplets | Exercisable | BondOption):
                self.others.append(Payments(market, trade))
                continue
            with naming(trade):
                if isinstance(payoff, Caplets):
                    caps.append(_checked(market, payoff._caplets(market.curve), len(notionals)))
                    notionals.append(payoff.notional)
                elif (choice := _choice_of(payoff, market)).times:
                    market._calendar.time("t", choice.times[-1])
                    legs += [_checked(market, leg, len(options)) for leg in choice.periods]
                    options.append((payoff, choice, horizon_of(market, choice)))
        self.caplets, self.cap_notionals = Coupons.of(caps, market.curve), np.array(notionals)
        taken = Coupons.of(legs, market.curve)
        for place, (option, choice, _) in enumerate(options):
            own = taken.select((taken.owner == place) & (taken.accrues_from > choice.times[0] - SAME_DATE_YEARS))
            delivering = option if isinstance(option, Exercisable) else None
            self.holdings.append(Holding(choice, own.scaled(choice.sign), option.notional, delivering))

        last = [0.0, self.coupons.paid.max(initial=0.0), self.caplets.paid.max(initial=0.0)]
        self.horizon = float(max([*last, *(end for _, _, end in options), *(one.horizon for one in self.others)]))
        last += [end if isinstance(option, Exercisable) else choice.times[-1] for option, choice, end in options]
        self.last_payment = float(max([*last, *(one.last_payment for one in self.others)]))
        self._values: dict[tuple[float, ...], Values] = {}

    def values(self, times: Sequence[float]) -> Values:
        """Their sum. Payoffs that ask for the same times share it, and its regressions."""
        if (key := tuple(times)) not in self._values:
            parts = self.parts(times)
            with self.market.graph.uncounted():
                self._values[key] = summed(parts)
        return self._values[key]

    def parts(self, times: Sequence[float]) -> list[Values]:
        """Each is by time. The times ascend."""
        with self.market.graph.uncounted():
            return list(self._parts(times))

    def schedule(self, times: Sequence[float]) -> Schedule:
        every = [self._plain, self.caplets.scaled(self.cap_notionals[self.caplets.owner])]
        every += [holding.coupons.scaled(holding.notional) for holding in self.holdings]
        is_crowded = len(self.holdings) > _FEW_OPTIONS
        exercises = [t for holding in self.holdings if holding.delivering for t in holding.choice.times]
        market, coupons = self.market, Coupons.joined(every)
        return Schedule(market, market.dates(times), coupons, len(every[0].paid), exercises, is_crowded=is_crowded)

    def _parts(self, times: Sequence[float]) -> Iterator[Values]:
        schedule, plain = self.schedule(times), self._plain
        yield (
            CouponValues(schedule, plain).traced()
            if len(plain.paid)
            else Values.constants(self.market.graph, len(times), 0.0)
        )
        for first in range(0, len(self.holdings), _MOST_OPTIONS):
            yield option_values(schedule, self.holdings[first : first + _MOST_OPTIONS])
        for first in range(0, len(self.cap_notionals), _MOST_CAPS):
            caplets = self.caplets.select(self.caplets.owner // _MOST_CAPS == first // _MOST_CAPS)
            yield caplet_values(schedule, caplets, self.cap_notionals[caplets.owner])
        for payments in self.others:
            yield payments.values(schedule.times)

    @cached_property
    def _plain(self) -> Coupons:
        """As one group."""
        coupons = Coupons.joined([self.coupons, *(payments.fixed for payments in self.others)])
        return coupons._replace(owner=np.zeros_like(coupons.owner))


def summed(parts: Sequence[Values]) -> Values:
    """Of parts that are equally long."""
    return Values.joined(parts).sums(np.tile(np.arange(len(parts[0])), len(parts)), len(parts[0]))


def _choice_of(option: Exercisable | BondOption, market: Recording) -> Choice:
    if isinstance(option, Exercisable):
        return option._choice(market.curve)
    bond = Leg.principal(np.array([option.maturity]))
    return Choice([option.expiry], [bond], costs=[option.strike], sign=1.0 if option.call else -1.0)


def _checked(market: Recording, leg: Leg, place: int) -> Leg:
    """As that trade's. The curves must cover it."""
    market._calendar.time("a payment time", float(leg.paid.max(initial=0.0)))
    if leg.growths:
        leg.growths.check_covered(market.curve)
    return replace(leg, trade=np.full(len(leg), place))
