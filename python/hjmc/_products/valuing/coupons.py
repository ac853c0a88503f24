"""A book's plain coupons as one table of present values."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hjmc._arrays import Flags, Floats, Ints
from hjmc._market.coupons import Leg, joined_legs
from hjmc._market.curve import Curve
from hjmc._market.curve_slopes import CurveSlopes
from hjmc._market.inner import check_covers, log_discount
from hjmc._products.growth import CurveOf
from hjmc._products.schedule import SAME_DATE_YEARS


class Coupons(NamedTuple):
    """Each pays `worth`, plus `growing` times the share by which its growth beats today's forecast."""

    owner: Ints
    accrues_from: Floats
    paid: Floats
    worth: Floats
    growing: Floats
    start: Floats  # these four are the growth's
    end: Floats
    fixed: Floats
    size: Floats
    table: Any  # an array of the `Growths` that holds each one's, or of None
    row: Ints

    @staticmethod
    def of(legs: Iterable[Leg], curve_of: CurveOf, notionals: Floats | None = None) -> "Coupons":
        """`notionals` scale them, by each coupon's `trade`."""
        alike, curve = defaultdict[object, list[Leg]](list), curve_of(None)
        for leg in legs:
            alike[leg.growths.curve if leg.growths else "fixed"].append(leg)
        tables = [Coupons.fixed_payments(np.zeros(0), np.zeros(0), curve)]
        for leg in map(joined_legs, alike.values()):
            check_covers(curve, leg.paid.max(initial=0.0))
            forecast, start, end, fixed, size = _growth_columns(leg, curve_of)
            scale = np.exp(log_discount(curve, leg.paid)) * (1.0 if notionals is None else notionals[leg.trade])
            worth, growing = scale * (leg.known + leg.multiple * forecast), scale * leg.multiple * (1 + forecast)
            growth = start, end, np.minimum(fixed, leg.paid), size, np.full(len(leg), leg.growths, dtype=object)
            tables.append(Coupons(leg.trade, leg.start, leg.paid, worth, growing, *growth, leg.growth))
        return Coupons._make(map(np.concatenate, zip(*tables, strict=True)))

    @staticmethod
    def fixed_payments(times: Floats, amounts: Floats, curve: Curve) -> "Coupons":
        zeros = np.zeros(len(times))
        worth = amounts * np.exp(log_discount(curve, times))
        firsts, nothing = zeros.astype(np.int64), np.full(len(times), None)
        return Coupons(firsts, times, times, worth, zeros, zeros, zeros, zeros, zeros, nothing, firsts)

    def add_slopes(self, by_worth: Floats, by_growing: Floats, slopes: CurveSlopes) -> None:
        """From a value's slopes by those two columns, each coupons x estimates."""
        worth, growing = self.worth[:, None], self.growing[:, None]
        slopes.add_discounts(self.paid, by_worth * worth + by_growing * growing)
        by_forecast = (by_worth + by_growing) * growing
        for table in filter(None, dict.fromkeys(self.table.tolist())):
            own = self.table == table
            slopes.add_growths(table, self.row[own], by_forecast[own])

    def select(self, rows: Flags) -> "Coupons":
        return Coupons._make(column[rows] for column in self)

    def starting_from(self, t: float) -> "Coupons":
        return self.select(self.accrues_from > t - SAME_DATE_YEARS)

    def running_at(self, t: float) -> "Coupons":
        """Those that have started before `t`, and are paid after it."""
        return self.select((self.accrues_from <= t - SAME_DATE_YEARS) & (self.paid > t + SAME_DATE_YEARS))


def _growth_columns(leg: Leg, curve_of: CurveOf) -> Floats:
    """(forecast, start, end, fixed, size) x coupons."""
    table = leg.growths
    if table is None:
        return np.zeros((5, len(leg)))
    forecasts = replace(table, curve=None).forecasts(curve_of(table.curve))
    return np.array([forecasts, table.start, table.end, table.fixed, table.size])[:, leg.growth]
