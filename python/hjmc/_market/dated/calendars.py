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
_FIRST_DAY, _LAST_DAY = FIRST_DATE.toordinal() - _MARGIN_DAYS, LAST_DATE.toordinal() + _MARGIN_DAYS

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


@cache
def _closed_days(name: str) -> tuple[list[Any], list[Any]]:
    """The first week's weekend, and every other holiday, as they stand on first use.

    All of QuantLib's calendars of one market share the holidays that anyone adds or removes. Tables and schedules are
    cached, and would disagree with a calendar that changed under them.
    """
    calendar, week = CALENDARS[name](quantlib()), map(to_quantlib, range(_FIRST_DAY, _FIRST_DAY + 7))
    holidays = calendar.holidayList(to_quantlib(_FIRST_DAY), to_quantlib(_LAST_DAY), False)
    return [day for day in week if calendar.isWeekend(day.weekday())], list(holidays)


class BusinessDays:
    """A calendar's business days, numbered in order. `name` may join several calendars with "+".

    Its `calendar` is QuantLib's form of the same days, and is shared with no one.
    """

    def __init__(self, name: str) -> None:
        self.calendar, self._first = quantlib().BespokeCalendar(name), _FIRST_DAY
        self._open = np.ones(_LAST_DAY + 1 - _FIRST_DAY, dtype=bool)
        for weekend, holidays in map(_closed_days, name.split("+")):
            for day in weekend:
                self.calendar.addWeekend(day.weekday())
                self._open[ordinal_of(day) - _FIRST_DAY :: 7] = False
            for day in holidays:
                self.calendar.addHoliday(day)
            self._open[[ordinal_of(day) - _FIRST_DAY for day in holidays]] = False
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
