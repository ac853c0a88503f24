"""QuantLib's calendars and day counts, by name, for whole arrays of dates.

QuantLib is imported on first use. Its evaluation date and its store of fixings are never touched.
"""

import datetime
import warnings
from functools import cache, lru_cache
from typing import Any, TypeVar

import numpy as np

from hjmc._arrays import Flags, Floats, Ints
from hjmc._market.dated.conventions import CALENDARS
from hjmc._market.dated.conventions import DAY_COUNTS as DAY_COUNTS
from hjmc._market.dated.conventions import ROLLS as ROLLS
from hjmc._market.dated.days import FIRST_DATE, LAST_DATE, date_of

_PROPORTIONAL_TO_DAYS = ("ACT/360", "ACT/365F")
_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()
_MARGIN_DAYS = 800  # lags and lookbacks reach past the dates that a user may give

_Days = TypeVar("_Days", int, Ints)


@cache
def quantlib() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # older releases crash where this one is an error
        import QuantLib

    return QuantLib


def to_quantlib(ordinal: int) -> Any:
    return quantlib().Date(ordinal - _SERIAL_ZERO)


def ordinal_of(date: Any) -> int:
    """Of a QuantLib date."""
    return int(date.serialNumber()) + _SERIAL_ZERO


def roll_convention(roll: str) -> Any:
    return getattr(quantlib(), ROLLS[roll])


class BusinessDays:
    """A calendar's business days, numbered in order. `name` may join several calendars with "+"."""

    def __init__(self, name: str) -> None:
        ql = quantlib()
        self.calendar, *others = (CALENDARS[part](ql) for part in name.split("+"))
        for other in others:
            self.calendar = ql.JointCalendar(self.calendar, other)
        self._first, last = FIRST_DATE.toordinal() - _MARGIN_DAYS, LAST_DATE.toordinal() + _MARGIN_DAYS
        week = [self.calendar.isWeekend(to_quantlib(self._first + day).weekday()) for day in range(7)]
        self._open = ~np.resize(week, last + 1 - self._first)
        holidays = self.calendar.holidayList(to_quantlib(self._first), to_quantlib(last), False)
        self._open[[ordinal_of(holiday) - self._first for holiday in holidays]] = False
        self.days: Ints = self._first + np.flatnonzero(self._open)
        self._through = np.cumsum(self._open)

    def is_open(self, days: Ints) -> Flags:
        return self._open[days - self._first]

    def on_or_before(self, days: Ints | int) -> Ints:
        """The number of the last business day up to each day."""
        return np.asarray(self._through[days - self._first] - 1)

    def on_or_after(self, days: Ints | int) -> Ints:
        return np.asarray(self._through[days - self._first - 1])

    def advance(self, days: _Days, count: int) -> _Days:
        """By business days, either way. A count of 0 rolls a holiday forward."""
        moved = self.days[(self.on_or_before(days) if count > 0 else self.on_or_after(days)) + count]
        return int(moved) if isinstance(days, int) else np.asarray(moved)

    def adjust(self, day: int, roll: str) -> int:
        if self._open[day - self._first]:
            return day
        return _adjusted(self, day, roll)

    def is_month_end(self, date: datetime.date) -> bool:
        """Whether no business day follows in its month."""
        return date.day > 20 and date_of(self.days[self._through[date.toordinal() - self._first]]).month != date.month

    def month_end(self, day: int) -> int:
        return ordinal_of(self.calendar.endOfMonth(to_quantlib(day)))


@lru_cache(maxsize=64)
def business_days(name: str) -> BusinessDays:
    return BusinessDays(name)


@lru_cache(maxsize=2**15)
def _adjusted(days: BusinessDays, day: int, roll: str) -> int:
    return ordinal_of(days.calendar.adjust(to_quantlib(day), roll_convention(roll)))


@cache
def day_counter(name: str) -> Any:
    return DAY_COUNTS[name](quantlib())


def year_fractions(day_count: str, starts: Ints, ends: Ints) -> Floats:
    if day_count in _PROPORTIONAL_TO_DAYS:
        day = FIRST_DATE.toordinal()
        return np.asarray((ends - starts) / round(1 / _year_fraction(day_count, day, day + 1)))
    return np.array([_year_fraction(day_count, *period) for period in zip(starts.tolist(), ends.tolist(), strict=True)])


@lru_cache(maxsize=2**16)
def _year_fraction(day_count: str, start: int, end: int) -> float:
    return float(day_counter(day_count).yearFraction(to_quantlib(start), to_quantlib(end)))
