"""Where an exercise enters a swap on dates. Times are in years from `today`.

Both legs start on one day: that of the first floating period on or after the exercise. If that is inside a fixed
period, the first fixed coupon is pro rata.
"""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._market.coupons import Leg
from hjmc._market.dated.calendars import business_days, year_fractions
from hjmc._market.dated.conventions import Conventions
from hjmc._market.dated.days import DAYS_PER_YEAR

_SLACK_YEARS = 1e-9


def exercise_days(conventions: Conventions, starts: Sequence[int], days: Sequence[int]) -> list[int]:
    """Each day, or the start of a period that only a weekend or a holiday puts before it.

    31 January 2026 is a Saturday. A period due to start then starts on Friday, and an exercise on the Saturday or on
    the Monday is meant to take it.
    """
    calendar, given = business_days(conventions.calendar), np.array(days, dtype=np.int64)
    start = np.array(starts)[(np.searchsorted(starts, given, side="right") - 1).clip(0)]
    none_between = calendar.on_or_after(given) <= calendar.on_or_before(start) + 1
    next_day = (given == start + 1) & calendar.is_open(start) & calendar.is_open(given)
    return list(np.where((start < given) & none_between & ~next_day, start, given).tolist())


def entered(
    conventions: Conventions, legs: Sequence[Leg], times: Sequence[float], today: datetime.date
) -> Sequence[Leg]:
    """The same payments, as coupons of which an exercise at one of `times` takes those that start on or after it.

    A time is below 0 where the exercise is still to come, and `exercise_days` has moved it to before today.
    """
    starts = np.unique(np.concatenate([[], *(leg.start for leg in legs if leg.name == "floating")]))
    if not starts.size or not times:
        return legs
    firsts = np.searchsorted(starts, np.array(times) - _SLACK_YEARS)
    entries = starts[np.unique(firsts[firsts < len(starts)])]
    legs = [_fixed_parts(conventions, leg, starts, entries, today) if leg.name == "fixed" else leg for leg in legs]
    if times[0] >= 0:
        return legs
    return [
        replace(leg, start=np.where(leg.start > times[0] - _SLACK_YEARS, leg.start.clip(0), leg.start)) for leg in legs
    ]


def _fixed_parts(conventions: Conventions, leg: Leg, starts: Floats, entries: Floats, today: datetime.date) -> Leg:
    """Each coupon is cut at the entries inside it. A part is taken with the floating period in which it starts."""

    def days(years: Floats) -> Ints:
        return today.toordinal() + np.rint(years * DAYS_PER_YEAR).astype(np.int64)

    cut, entry = np.nonzero((leg.start[:, None] < entries) & (entries < leg.end[:, None]))
    if cut.size:
        rows, start = np.append(np.arange(len(leg)), cut), np.append(leg.start, entries[entry])
        left = np.append(leg.accrual, year_fractions(conventions.day_count, days(entries[entry]), days(leg.end[cut])))
        order = np.lexsort((start, rows))
        rows, start, left = rows[order], start[order], left[order]
        # By differences, so that the parts from any entry on add up to the day count's own fraction from there.
        accrual = left - np.roll(left, -1) * (np.diff(rows, append=-1) == 0)
        leg = leg.select(rows)
        shares = np.divide(accrual, leg.accrual, out=np.zeros(len(rows)), where=leg.accrual != 0)
        leg = replace(leg, start=start, accrual=accrual, known=leg.known * shares)
    holding = starts[(np.searchsorted(starts, leg.start, side="right") - 1).clip(0)]
    return replace(leg, start=np.minimum(leg.start, holding))
