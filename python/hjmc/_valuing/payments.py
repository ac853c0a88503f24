"""The worth of any payoff along a path: what has been fixed, and what a regression is left to estimate."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hjmc._arrays import Floats
from hjmc._errors import warn
from hjmc._ir.graph import OBSERVABLE, Node, Quantity
from hjmc._ir.support import Payment, Supports
from hjmc._ir.value import Amount, Value, value_of
from hjmc._ir.values import Values
from hjmc._products.trades import Trade
from hjmc._valuing.coupons import Coupons
from hjmc._valuing.induction import Expectation, Flows, with_hedge_dates
from hjmc._valuing.recording import Recording, dates_before
from hjmc._valuing.regression import SURFACE
from hjmc._valuing.tracing import trace_trade

_MOST_STATES = 24
_PATH_DATES = 2**19  # paths times dates, for a regression. Many dates hedge it better


class Payments:
    """One trade's."""

    def __init__(self, market: Recording, trade: Trade) -> None:
        self._market, self._graph, self._trade = market, market.graph, trade
        traced = trace_trade(market, trade)
        fixed, self.amounts, _ = Supports(market.graph, market._calendar.growths, 0.0).split(traced.payments)
        self.notional, self.growths = traced.notional, market._calendar.growths
        self.fixed = Coupons.fixed_payments(*np.reshape(fixed, (-1, 2)).T).scaled(traced.notional)
        self.nodes: dict[int, Node] = self._graph.nodes(self._graph.cone([node for _, node, _, _ in self.amounts]))
        self.last_payment = max([0.0, *(payment[0] for payment in traced.payments)])
        observables = (node for node in self.nodes.values() if node.op == OBSERVABLE)
        self.horizon = max(
            [self.last_payment, *(one.maturity for one in observables if one.quantity in Quantity.ON_CURVE)]
        )

    def values(self, times: Floats) -> Values:
        """By date, of all but the fixed payments."""
        known = list(self._known(times))
        rows = np.array([date for date, _ in known], dtype=np.int64)
        values = Values.of(self._graph, (amount for _, amount in known))
        last_fixing = max((self._graph.date(node) for _, node, _, _ in self.amounts), default=0.0)
        if count := int(dates_before(times, last_fixing)):
            dates, wanted = with_hedge_dates(times[:count], self._market.dates(np.arange(last_fixing)), last_fixing)
            expectation = Expectation(
                self._market,
                dates,
                last_fixing,
                self.horizon,
                self._flows(dates),
                SURFACE,
                lambda: _PATH_DATES,
                self._states(dates),
            )
            rows, values = np.append(rows, np.arange(count)), Values.joined([values, expectation.values[wanted]])
        return values.sums(rows, len(times)) * self.notional

    def _flows(self, dates: Floats) -> Flows:
        """The sum of what is fixed after each date, and by the next."""
        totals: dict[int, Amount] = {}
        for payment in sorted(self.amounts, key=lambda payment: self._graph.date(payment[1])):
            fixed = self._graph.date(payment[1])
            if (date := int(dates_before(dates, fixed)) - 1) >= 0:
                worth = self._worth(self._amount(payment), fixed, payment[0]) * self._market._deflator(fixed)
                totals[date] = totals.get(date, 0.0) + worth
        return Flows(np.array(list(totals)), Values.of(self._graph, totals.values()))

    def _known(self, times: Floats) -> Iterator[tuple[int, Amount]]:
        """At each time, the worth of what is fixed and is not yet paid."""
        by_payment_date = defaultdict(list)
        for payment in self.amounts:
            by_payment_date[payment[0]].append((int(dates_before(times, self._graph.date(payment[1]))), payment))
        for paid, payments in by_payment_date.items():
            waiting = sorted(payments, key=lambda pair: -self._graph.date(pair[1][1]))
            total: Amount = 0.0
            for date in range(waiting[-1][0], dates_before(times, paid)):
                while waiting and waiting[-1][0] <= date:
                    total = self._amount(waiting.pop()[1]) + total
                yield date, self._worth(total, float(times[date]), paid)

    def _states(self, dates: Floats) -> list[Values]:
        """The values of its past on which its future depends. A date that has fewer than others gets zeros."""
        needed_until = dict.fromkeys(self.nodes, 0.0)
        for node in self.nodes.values():
            for operand in filter(None, (node.a, node.b, node.c)):
                needed_until[operand] = max(needed_until[operand], node.date)
        states: list[list[Amount]] = [[] for _ in dates]
        for number, node in reversed(self.nodes.items()):
            if needed_until[number] > node.date > 0:
                for date in range(*dates_before(dates, [node.date, needed_until[number]])):
                    states[date].append(value_of(self._graph, number))
            if node.op == OBSERVABLE and node.quantity == Quantity.GROWTH:
                growth = self.growths[node.number]
                for date in range(*dates_before(dates, [growth.start, node.date])) if growth.start < node.date else ():
                    states[date].append(self._market._growth(growth, float(dates[date])))
        if (most := max(map(len, states))) > _MOST_STATES:
            warn(
                f"{self._trade} remembers {most:,} values at once, and its worth along a path is estimated from "
                f"{_MOST_STATES} of them: fold each fixing into a running result, in date order"
            )
        columns = range(min(most, _MOST_STATES))
        return [Values.of(self._graph, (own[i] if i < len(own) else 0.0 for own in states)) for i in columns]

    def _amount(self, payment: Payment) -> Value:
        return value_of(self._graph, *payment[1:])

    def _worth(self, amount: Amount, now: float, paid: float) -> Amount:
        return amount * self._market.bond(now, paid) if paid > now else amount
