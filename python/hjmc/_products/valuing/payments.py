"""The worth of a traced payoff along a path: what has been fixed, and what a regression is left to estimate."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hjmc._errors import warn
from hjmc._kernels.abi import Op
from hjmc._models.inner import volatility_of
from hjmc._products.graph import READ, ZERO, Quantity
from hjmc._products.growth import Growth
from hjmc._products.market import Market
from hjmc._products.probes import VarianceProbe
from hjmc._products.support import Supports
from hjmc._products.tracing import Payment, Trade, trace_trade
from hjmc._products.value import Amount, Value, exp_plus, maximum
from hjmc._products.valuing.continuation import Span, dates_before
from hjmc._products.valuing.coupons import Coupons
from hjmc._products.valuing.folding import Fold

_MOST_STATES = 24
_PEAK_DENSITY = 0.398942  # of a standard normal variable


class _Running(NamedTuple):
    """slope * (growth - 1) + level, for a compounded rate; a caplet has a `floor` under that."""

    growth: Growth
    slope: float
    level: float
    floor: float | None


class Payments:
    """One trade's, in one market's graph."""

    def __init__(self, market: Market, trade: Trade, times: Sequence[float]) -> None:
        self._market, self._graph, self._trade, self._times = market, market._graph, trade, times
        supports = market._memo.setdefault(Supports, Supports(market._graph, market._calendar.growths, 0.0))
        traced, self._fixed, self._amounts, on_path = supports.split(trace_trade(market, trade))
        self._notional = traced.notional
        spanning = (node for _, node, _, _ in self._amounts if supports.of[node] in supports.spanning)
        self._running = {node: self._as_running(node) for node in spanning}
        self.has_memory = on_path or None in self._running.values()  # its future depends on its past
        if self.has_memory:
            self._running = {}

    @property
    def span(self) -> Span:
        reads = (self._graph.nodes[node] for node in self._graph.cone(node for _, node, _, _ in self._amounts))
        maturities = [read[6] for read in reads if read[0] == READ and read[4] in Quantity.ON_CURVE]
        horizon = max([0.0, *maturities, *(payment[0] for payment in (*self._amounts, *self._fixed))])
        return Span(max((self._opens(node) for _, node, _, _ in self._amounts), default=0.0), horizon)

    def to_come(self) -> Iterator[tuple[int, Amount]]:
        """Each amount, deflated, with the last time at which it is still a regression's to estimate."""
        for payment in self._amounts:
            if (date := dates_before(self._times, self._opens(payment[1])) - 1) >= 0:
                fixed = self._graph.dates[payment[1]]
                yield date, self._worth(self._amount(payment), fixed, payment[0]) * self._market._deflator(fixed)

    def known(self) -> Iterator[tuple[int, Amount]]:
        """At each time, the worth of what is fixed or is being fixed, and is not yet paid."""
        if self._fixed:
            paid, amounts = np.array(self._fixed).T
            trainer = self._market._trainer
            fold = Fold(
                Coupons.fixed_payments(paid, self._notional * amounts, trainer.curve_of(None)), self._times, trainer
            )
            yield from ((date, fold.value(self._market, date)) for date in range(dates_before(self._times, paid.max())))
        by_payment_date = defaultdict(list)
        for payment in self._amounts:
            by_payment_date[payment[0]].append(payment)
        for paid, payments in by_payment_date.items():
            waiting = sorted(payments, key=lambda payment: -self._graph.dates[payment[1]])
            total: Amount | None = None
            for date in range(
                dates_before(self._times, self._graph.dates[waiting[-1][1]]), dates_before(self._times, paid)
            ):
                while waiting and dates_before(self._times, self._graph.dates[waiting[-1][1]]) <= date:
                    total = self._amount(waiting.pop()) + (0.0 if total is None else total)
                assert total is not None
                yield date, self._worth(total, self._times[date], paid)
        yield from self._in_progress()

    def states(self) -> list[list[Value]]:
        """At each time, the values of its past on which its future depends. Any graph gives them in one order."""
        nodes, dates = self._graph.nodes, self._graph.dates
        needed_until, stack = dict[int, float](), [(node, 0.0) for _, node, _, _ in self._amounts]
        while stack:
            node, until = stack.pop()
            if node not in needed_until:
                stack += [(operand, dates[node]) for operand in nodes[node][1:4] if dates[operand]]
            needed_until[node] = max(until, needed_until.get(node, 0.0))
        states: list[list[Value]] = [[] for _ in self._times]
        for node, until in needed_until.items():
            first = dates_before(self._times, dates[node]) if until > dates[node] or nodes[node][0] == READ else 0
            if until > dates[node]:
                for date in range(first, dates_before(self._times, until)):
                    states[date].append(Value(self._graph, node, dates[node]))
            if (growth := self._growth_of(node)) and growth.start < dates[node]:
                for date in range(dates_before(self._times, growth.start), first):
                    states[date].append(self._market._growth(growth, self._times[date]))
        if (most := max(map(len, states))) > _MOST_STATES:
            warn(
                f"{self._trade} remembers {most:,} values at once, and its worth along a path is estimated from "
                f"{_MOST_STATES} of them: fold each fixing into a running result, in date order"
            )
        return [own[:_MOST_STATES] for own in states]

    def _in_progress(self) -> Iterator[tuple[int, Amount]]:
        """Compounded coupons and their caplets, inside their periods."""
        pending = [
            (date, paid, scale * self._notional, running)
            for paid, node, scale, _ in self._amounts
            if (running := self._running.get(node))
            for date in range(
                dates_before(self._times, self._opens(node)), dates_before(self._times, self._graph.dates[node])
            )
        ]
        if not pending:
            return
        now, fixed, start, end = np.array(
            [(self._times[d], r.growth.fixed, *r.growth[1:3]) for d, _, _, r in pending]
        ).T
        deviations = volatility_of(self._market._trainer.model).deviations
        left = np.sqrt((deviations(fixed, start, end) ** 2 - deviations(now, start, end) ** 2).clip(0))
        for (date, paid, scale, (growth, slope, level, floor)), deviation in zip(pending, left.tolist(), strict=True):
            amount: Any = self._market._growth(growth, self._times[date]) * slope + level
            if floor is not None:  # the growth's deviation is taken at the strike
                amount = self._caplet(amount - floor, growth, abs(slope + floor - level), deviation) + floor
            yield date, self._worth(amount * scale, self._times[date], paid)

    def _caplet(self, mean: Value, growth: Growth, size: float, deviation_left: float) -> Amount:
        """`size` is the amount's change for a unit of the growth's log."""
        market, deviation = self._market, size * growth.size * deviation_left
        if deviation < 1e-12:
            return maximum(mean, 0.0)  # type: ignore[no-any-return]

        def probe() -> VarianceProbe:
            slope = exp_plus(mean * mean / (-2 * deviation**2), 0.0) * (_PEAK_DENSITY * size**2 / (2 * deviation))
            return VarianceProbe(market._log_growth(growth), market._log_growth(growth, mean._date), (slope,))

        return market._probed(_normal_call(mean, deviation), (growth, size, mean._date), probe)

    def _as_running(self, node: int) -> _Running | None:
        op, a, b, _, slope, level, _, floor = self._graph.nodes[node]
        is_caplet = op == Op.MAXIMUM and b == ZERO
        op, read, _, _, *constants = self._graph.nodes[a if is_caplet else node]
        growth = self._growth_of(read) if (op, constants) == (Op.EXP, [1, 0, 0, -1]) else None
        return growth and (_Running(growth, slope, level, floor) if is_caplet else _Running(growth, 1.0, 0.0, None))

    def _growth_of(self, node: int) -> Growth | None:
        op, _, _, _, quantity, _, _, number = self._graph.nodes[node]
        return self._market._calendar.growths[int(number)] if (op, quantity) == (READ, Quantity.GROWTH) else None

    def _opens(self, node: int) -> float:
        running = self._running.get(node)
        return running.growth.start if running else self._graph.dates[node]

    def _amount(self, payment: Payment) -> Value:
        _, node, scale, shift = payment
        return Value(self._graph, node, self._graph.dates[node], scale * self._notional, shift * self._notional)

    def _worth(self, amount: Amount, now: float, paid: float) -> Amount:
        return amount * self._market.bond(now, paid) if paid > now else amount


def _normal_call(mean: Value, deviation: float) -> Value:
    """The mean of the positive part of a normal variable, to 1e-4 of its deviation."""
    intrinsic: Value = maximum(mean, 0.0)
    distance = abs(mean) / deviation
    decay = distance * (distance * (distance * 0.0232 + 0.2895) + 1.2533)
    return intrinsic + exp_plus(-decay, 0.0) * (_PEAK_DENSITY * deviation)
