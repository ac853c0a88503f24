"""Payment schedules, in year fractions."""

import datetime
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import islice, pairwise
from typing import Any

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._limits import MAX_DATES
from hjmc._market.curve import Curve
from hjmc._market.dated.days import as_date, holds_dates, years_between

SAME_DATE_YEARS = 1e-9
_SHORTEST_STUB_YEARS = 1e-6  # half a minute: anything shorter is a rounded input, such as 0.3333334


def period_count(years: float, frequency: int) -> int:
    """Counting a stub as a period."""
    if not (frequency <= MAX_DATES and years * frequency <= MAX_DATES):
        raise InputError(
            f"a frequency of {frequency:,} over {years:g} years makes too many dates: the limit is {MAX_DATES:,}"
        )
    return max(1, math.ceil((years - _SHORTEST_STUB_YEARS) * frequency))


@lru_cache(maxsize=256)
def periods(start: float, end: float, frequency: int) -> tuple[tuple[float, float], ...]:
    """(start, end) of each period. They run on from `start`, and the last may be short."""
    starts = [start + i / frequency for i in range(period_count(end - start, frequency))]
    return tuple(zip(starts, [*starts[1:], end], strict=True))


def checked_times(name: str, given: Any, at_most: int) -> tuple[float, ...] | tuple[datetime.date, ...]:
    """One or more, ascending: years from today, or dates."""
    many = isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", None) != 0
    listed = list(islice(given, at_most + 1)) if many else [given]
    if len(listed) > at_most:
        raise InputError(f"{name} must hold at most {at_most:,} dates")
    times: Any = [as_date(name, t) for t in listed] if holds_dates(listed) else _checks.vector(name, listed).tolist()
    if not times or any(earlier >= later for earlier, later in pairwise(times)):
        raise InputError(f"{name} must be one or more, in increasing order")
    if isinstance(times[0], float) and times[0] < 0:
        raise InputError(f"{name} are years from today, and {times[0]:g} is in the past")
    return tuple(times)


def years_of(times: Sequence[Any], curve: Curve) -> list[float]:
    """Of `checked_times`. A date that has passed is below 0."""
    return [t if isinstance(t, float) else years_between(curve._valuation_date(), t) for t in times]
