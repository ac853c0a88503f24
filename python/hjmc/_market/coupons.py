"""Plain coupons, in years from the curve's date. Every linear trade comes to these, and nothing after sees a date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from hjmc._arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from hjmc._market.curve import Curve

_SLACK_YEARS = 1e-9  # times are sums of accruals, which round


@dataclass(frozen=True, eq=False)
class Growths:
    """A row for each floating period: what 1 grows to over the part of it that is not yet fixed.

    Today's forecast of a row is the product, over its spans, of 1 + weight * (P(start) / P(end) - 1). Its random part
    is `size` times that of the log growth from `start` to `end`, as seen up to the time `fixed`. A period that is
    wholly fixed has no span, and a size of 0.
    """

    start: Floats
    end: Floats
    fixed: Floats
    size: Floats
    spans: Floats  # (start, end, weight) of each, in the order of their rows
    span_rows: Ints
    curve: "Curve | None" = None  # that projects; None is the model's

    @staticmethod
    def simple(start: Floats, end: Floats) -> "Growths":
        """Rates that are fixed as their periods start."""
        ones = np.ones(len(start))
        return Growths(start, end, start, ones, np.column_stack([start, end, ones]), np.arange(len(start)))

    @property
    def is_one_ratio(self) -> Flags:
        """Whether each row is just the ratio of the model's bonds at its `start` and its `end`."""
        alone = np.bincount(self.span_rows, minlength=len(self.start)) == 1
        whole = (self.spans == np.column_stack([self.start, self.end, self.size])[self.span_rows]).all(axis=1)
        alone[self.span_rows[~whole]] = False
        return np.asarray(alone & (self.size == 1) & (self.curve is None))

    def check_covered(self, curve: "Curve") -> None:
        """By the curve that projects them. `curve` is the model's."""
        (self.curve or curve)._check_covers(self.spans[:, 1].max(initial=0.0))

    def forecasts(self, curve: "Curve") -> Floats:
        """Each row's growth, less 1. `curve` is the model's."""
        projection, (start, end, weight) = self.curve or curve, self.spans.T
        self.check_covered(curve)
        logs = np.log1p(weight * np.expm1(projection._log_discount(start) - projection._log_discount(end)))
        return np.asarray(np.expm1(np.bincount(self.span_rows, logs, len(self.start))))

    def seen_from(self, t: Floats | float) -> "Growths":
        """For an exercise at `t`. The few days that a lookback reaches before it move as the rest of their period."""
        start = np.maximum(self.start, t)
        end = np.maximum(self.end, start)
        share = np.divide(self.end - self.start, end - start, out=np.zeros(len(start)), where=end > start)
        return replace(self, start=start, end=end, fixed=np.maximum(self.fixed, t), size=self.size * share)


@dataclass(frozen=True, eq=False)
class Leg:
    """Coupons that are still to be paid, of one trade or of many. Each pays known + multiple * (growth - 1).

    Amounts are signed, and are for an instrument whose `notional` is 1.
    """

    name: str  # "fixed", "floating" or "principal"
    trade: Ints  # which of the trades that were asked for
    start: Floats  # of accrual, and below 0 once that has begun
    end: Floats
    paid: Floats
    accrual: Floats  # in years, by the leg's day count
    notional: Floats
    known: Floats
    multiple: Floats  # 0 where nothing is left to fix
    growth: Ints  # the row of `growths`, which coupons share
    growths: Growths | None = None

    @staticmethod
    def fixed(
        trade: Ints, start: Floats, end: Floats, paid: Floats, accrual: Floats, notional: Floats, rate: Floats | float
    ) -> "Leg":
        nothing, no_row = np.zeros(len(paid)), np.zeros_like(trade)
        return Leg("fixed", trade, start, end, paid, accrual, notional, notional * accrual * rate, nothing, no_row)

    @staticmethod
    def principal(paid: Floats) -> "Leg":
        nothing, ones, first = np.zeros(len(paid)), np.ones(len(paid)), np.zeros(len(paid), dtype=np.int64)
        return Leg("principal", first, paid, paid, paid, nothing, ones, ones, nothing, first)

    @staticmethod
    def of_years(periods: Sequence[tuple[float, float]], notional: float, rate: float, *, floating: bool) -> "Leg":
        """Each period pays `rate` as it ends. If `floating`, it adds the simple rate that was fixed as it began."""
        start, end = np.array(periods).T
        trade = np.zeros(len(start), dtype=np.int64)
        leg = Leg.fixed(trade, start, end, end, end - start, np.full(len(start), notional), rate)
        return leg.plus_simple_rate() if floating else leg

    def plus_simple_rate(self) -> "Leg":
        """Of a fixed leg: each period also pays the simple rate that was fixed as it began."""
        rows, growths = np.arange(len(self)), Growths.simple(self.start, self.end)
        return replace(self, name="floating", multiple=self.notional, growth=rows, growths=growths)

    def __len__(self) -> int:
        return len(self.paid)

    def select(self, rows: Flags | Ints) -> "Leg":
        columns = {name: column[rows] for name, column in vars(self).items() if isinstance(column, np.ndarray)}
        return Leg(self.name, growths=self.growths, **columns)

    def starting_from(self, t: float) -> "Leg":
        """What an exercise at `t` takes: the periods that start on or after it."""
        later = self.select(self.start > t - _SLACK_YEARS)
        return later if self.growths is None else replace(later, growths=self.growths.seen_from(t))

    def amounts(self, curve: "Curve") -> Floats:
        """As today's curves forecast them."""
        if self.growths is None:
            return self.known
        return np.asarray(self.known + self.multiple * self.growths.forecasts(curve)[self.growth])


def joined_legs(legs: Sequence[Leg]) -> Leg:
    """One leg, of some that are all fixed or that all float on one curve."""
    names = [name for name, column in vars(legs[0]).items() if isinstance(column, np.ndarray)]
    columns = {name: np.concatenate([getattr(leg, name) for leg in legs]) for name in names}
    tables = [leg.growths for leg in legs if leg.growths]
    if not tables:
        return Leg(legs[0].name, growths=None, **columns)
    firsts = np.cumsum([0, *(len(table.start) for table in tables[:-1])])
    names = [name for name, column in vars(tables[0]).items() if isinstance(column, np.ndarray)]
    rows = {name: np.concatenate([getattr(table, name) for table in tables]) for name in names}
    rows["span_rows"] += np.repeat(firsts, [len(table.spans) for table in tables])
    columns["growth"] += np.repeat(firsts, list(map(len, legs)))
    return Leg(legs[0].name, growths=Growths(curve=tables[0].curve, **rows), **columns)
