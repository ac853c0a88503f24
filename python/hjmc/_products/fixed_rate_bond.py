"""A coupon bond on real dates."""

import datetime
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._market.coupons import Leg
from hjmc._market.curve import Curve
from hjmc._market.dated import conventions
from hjmc._market.dated.calendars import (
    DAY_COUNTS,
    ROLLS,
    business_days,
    day_counter,
    ordinal_of,
    quantlib,
    roll_convention,
    to_quantlib,
)
from hjmc._market.dated.days import DAYS_PER_YEAR, DateLike, as_date, date_at, date_of, optional_date
from hjmc._market.dated.schedules import quantlib_schedule
from hjmc._products.linear import Linear

_ICMA = "ACT/ACT ICMA"


def _day_count(name: str, value: object) -> str:
    chosen = conventions.named(name, value, [_ICMA, "ACT/ACT", *DAY_COUNTS])
    return _ICMA if chosen == "ACT/ACT" else chosen


@dataclass(frozen=True, repr=False)
class FixedRateBond(Linear):
    """Coupons counted back from `maturity`, by default as on a US Treasury. The price includes accrued interest.

    issue: the day from which interest accrues. Without it every coupon is a whole one.
    first_coupon: with `issue`, the end of a long first period.
    roll: moves a payment off a holiday of `calendar`. Accrual dates never move.
    end_of_month: whether a bond that matures on a month's last day has its coupons on last days too.
    """

    maturity: DateLike = field(metadata={"check": as_date})
    coupon: float
    _: KW_ONLY
    issue: DateLike | None = field(default=None, metadata={"check": optional_date})
    first_coupon: DateLike | None = field(default=None, metadata={"check": optional_date})
    frequency: int = field(default=2, metadata={"check": conventions.frequency})
    day_count: str = field(default=_ICMA, metadata={"check": _day_count})
    calendar: str = field(default="US government bond", metadata={"check": conventions.calendar_name})
    roll: str = field(default="following", metadata={"check": partial(conventions.named, options=ROLLS)})
    end_of_month: bool = field(default=True, metadata={"check": _checks.flag})

    def accrued(self, date: DateLike) -> float:
        """The interest earned by `date` and not yet paid, on the whole notional."""
        return self.notional * self._accrued_on(as_date("date", date))

    def _check_terms(self) -> None:
        maturity, issue, first_coupon = self._dates
        if self.frequency == conventions.ONCE:
            raise InputError("a bond's frequency must be 1, 2, 3, 4, 6 or 12: for a bill, give a coupon of 0")
        if issue and issue >= maturity:
            raise InputError(f"the bond is issued on {issue}, which is not before its maturity on {maturity}")
        if first_coupon:
            if not issue:
                raise InputError("first_coupon needs issue=")
            possible = [date_of(ordinal_of(date)) for date in self._schedule(issue, None).dates()[1:3]]
            if first_coupon not in possible:
                dates = " or ".join(map(str, possible))
                raise InputError(f"coupons count back from maturity, so first_coupon is {dates}, not {first_coupon}")

    @property
    def _dates(self) -> tuple[datetime.date, datetime.date | None, datetime.date | None]:
        return self.maturity, self.issue, self.first_coupon  # type: ignore[return-value]

    def _coupons(self, curve: Curve) -> Sequence[Leg]:
        today = curve._valuation_date()
        rows = [
            (*map(ordinal_of, (c.accrualStartDate(), c.accrualEndDate(), c.date())), c.accrualPeriod())
            for c in self._unpaid(today)
        ]
        *days, accrual = np.array(rows).reshape(-1, 4).T
        start, end, paid = ((day - today.toordinal()) / DAYS_PER_YEAR for day in days)
        fixed = Leg.fixed(
            np.zeros(len(rows), dtype=np.int64), start, end, paid, accrual, np.ones(len(rows)), self.coupon
        )
        return [*[fixed] * bool(self.coupon), Leg.principal(paid[-1:])]

    def _accrued(self, curve: Curve, t: float) -> float:
        return self._accrued_on(date_at(curve._valuation_date(), t))

    def _accrued_on(self, date: datetime.date) -> float:
        day = to_quantlib(date.toordinal())
        return self.coupon * float(sum(coupon.accruedAmount(day) for coupon in self._unpaid(date)[:2]))

    def _schedule(self, start: datetime.date, first_coupon: datetime.date | None) -> Any:
        terms = "none", "unadjusted", self.frequency, start, self._dates[0]
        return quantlib_schedule(*terms, month_ends=self.end_of_month, first_roll=first_coupon)

    def _unpaid(self, today: datetime.date) -> list[Any]:
        """QuantLib's coupons that are paid after `today`, at a rate of 1."""
        ql, (maturity, issue, first_coupon) = quantlib(), self._dates
        # ICMA measures an odd period against whole ones. QuantLib's own guess at those is wrong for a bond of one
        # period, so it is given them. Their stub is long past.
        regular = self._schedule(datetime.date((issue or min(today, maturity)).year - 2, 1, 1), None)
        leg = ql.FixedRateLeg(
            self._schedule(issue, first_coupon) if issue else regular,
            ql.ActualActual(ql.ActualActual.ISMA, regular) if self.day_count == _ICMA else day_counter(self.day_count),
            [1.0],
            [1.0],
            roll_convention(self.roll),
            paymentCalendar=business_days(self.calendar).calendar,
        )
        return [ql.as_coupon(flow) for flow in leg if ordinal_of(flow.date()) > today.toordinal()]

    def _note(self, curve: Curve) -> str | None:
        paid = date_of(business_days(self.calendar).adjust(self._dates[0].toordinal(), self.roll))
        return f"made its last payment on {paid}" if paid <= curve._valuation_date() else None
