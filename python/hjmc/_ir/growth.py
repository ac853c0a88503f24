"""The floating part of a coupon, in years."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from hjmc._arrays import Flags, Floats, Ints
from hjmc._market.coupons import Growths
from hjmc._market.curve import Curve

CurveOf: TypeAlias = Callable[[Curve | None], Curve]  # what stands for a projection curve, or for the model's (None)


class Growth(NamedTuple):
    """What 1 grows to over the part of a floating period that is not yet fixed.

    Let Y(t, T) be the random part of -log(bond / bank account), which stays put once t is past T. Seen at t, the log
    of the growth has the random part `size * (Y(u, end) - Y(u, start))`, with u = min(t, fixed). Its constant makes
    the mean today's forecast, in the measure of the payment date. So lags and lookbacks carry no convexity.
    """

    # (start, end, weight). Today's forecast is the product of 1 + weight * (P(start) / P(end) - 1).
    spans: tuple[tuple[float, float, float], ...]
    start: float
    end: float
    fixed: float  # the fixing of a term rate, or the `end` of a compounded one
    paid: float
    size: float = 1.0
    curve: Curve | None = None  # that projects it; None is the model's


class GrowthTable:
    """The growths of one run, each with a number. They come one by one from payoffs, or a table at a time."""

    def __init__(self) -> None:
        self._count = 0
        self._traced: dict[int, Growth] = {}
        self._pending: list[int] = []
        self._tables: list[Growths] = []
        self._columns = np.zeros((5, 0))  # (table, row, start, paid, size) by number

    def __getitem__(self, number: int) -> Growth:
        """One that was added alone."""
        return self._traced[number]

    def added(self, growth: Growth) -> int:
        self._traced[self._count] = growth
        self._pending.append(self._count)
        self._count += 1
        return self._count - 1

    def extended(self, table: Growths, rows: Ints, paid: Floats, curve: Curve) -> Ints:
        """The number of each of those rows, as paid then. Those that today's `curve` cannot tell apart share one."""
        keys = np.array(
            [paid, *(c[rows] for c in (table.start, table.end, table.fixed, table.size, table.forecasts(curve)))]
        )
        order = np.lexsort(keys)
        fresh = np.diff(keys[:, order], prepend=np.nan).any(axis=0)
        numbers = np.empty(len(rows), dtype=np.int64)
        numbers[order] = self._count + np.cumsum(fresh) - 1
        self._count += int(fresh.sum())
        self._enter(numbers, table, rows, paid)
        return numbers

    def terms(self, numbers: Ints) -> Floats:
        """(start, paid, size) x those."""
        self._settle()
        return self._columns[2:, numbers]

    def log_forecasts(self, numbers: Ints, curve_of: CurveOf) -> Floats:
        logs = np.zeros(len(numbers))
        for table, own, rows in self.by_table(numbers):
            logs[own] = np.log1p(replace(table, curve=None).forecasts(curve_of(table.curve))[rows])
        return logs

    def by_table(self, numbers: Ints) -> Iterator[tuple[Growths, Flags, Ints]]:
        """Each table that holds some of those growths, which of them, and their rows in it."""
        self._settle()
        tables, rows = self._columns[:2, numbers].astype(np.int64)
        for place in np.unique(tables).tolist():
            yield self._tables[place], tables == place, rows[tables == place]

    def _settle(self) -> None:
        pending, self._pending = self._pending, []
        for curve in dict.fromkeys(self._traced[number].curve for number in pending):
            numbers = [number for number in pending if self._traced[number].curve == curve]
            growths = [self._traced[number] for number in numbers]
            start, end, fixed, paid, size = np.array([growth[1:6] for growth in growths]).T
            spans = np.array([span for growth in growths for span in growth.spans]).reshape(-1, 3)
            rows = np.arange(len(growths))
            table = Growths(start, end, fixed, size, spans, np.repeat(rows, [len(g.spans) for g in growths]), curve)
            self._enter(np.array(numbers), table, rows, paid)

    def _enter(self, numbers: Ints, table: Growths, rows: Ints, paid: Floats) -> None:
        self._columns = np.pad(self._columns, ((0, 0), (0, self._count - self._columns.shape[1])))
        self._columns[:, numbers] = [0 * rows + len(self._tables), rows, table.start[rows], paid, table.size[rows]]
        self._tables.append(table)
