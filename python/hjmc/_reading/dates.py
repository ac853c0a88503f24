"""A column of dates in any usual spelling, or of row numbers."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hjmc._arrays import Flags
from hjmc._errors import InputError
from hjmc._reading.table import DAY_ZERO, shown

Dates: TypeAlias = "pd.Index[Any]"
Numbers: TypeAlias = NDArray[np.int64]
Days: TypeAlias = NDArray[np.datetime64]

_OPTION = "dayfirst=True or False (--dayfirst, --monthfirst)"
_FIRST_YEAR, _LAST_YEAR = 1680, 2260
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: i for i, name in enumerate(_MONTH_NAMES.split(), start=1) for n in (3, 4, 9)}
# Japan's eras, by letter or name, and the year before each one's first.
_ERAS = {"s": 1925, "昭和": 1925, "h": 1988, "平成": 1988, "r": 2018, "令和": 2018}
_ERA_YEAR = re.compile(rf"({'|'.join(_ERAS)}) ?([1-9]\d?|0[1-9]|元)(?=[-/.年] ?\d\d?[-/.月])", re.ASCII)
_MILLISECONDS_A_DAY = 86_400_000
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = r"(?:(?:t|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:[a-z]{1,4})? ?(?:[-+]\d\d:?(?:\d\d)?)?)?"
_DAY, _NAME, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<name>[a-z]{3,9})", r"(?P<y>\d{4}|\d\d)"
_SPELLINGS = [
    re.compile(_WEEKDAY + spelling + _TIME, re.ASCII)
    for spelling in (
        r"(?P<y>\d{4})[-/.年] ?(?P<m>\d\d?)[-/.月] ?(?P<d>\d\d?)[日.]?",
        rf"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?{_YEAR}",
        r"(?P<y>(?:19|20)\d\d)(?P<m>[01]\d)(?P<d>[0-3]\d)(?:\.0+)?",
        rf"{_DAY}[-/. ]*{_NAME}[-/., ]*{_YEAR}",
        rf"{_NAME}[-/. ]*{_DAY}[-/., ]+{_YEAR}",
        rf"(?P<y>\d{{4}})[-/ ]?{_NAME}(?:[-/ ]?{_DAY})?",
        rf"{_NAME}[-/., ]*{_YEAR}",
        r"(?P<y>\d{4})[-/m](?P<m>\d\d?)",
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})",
        r"(?P<y>\d{4})[- ]?q(?P<q>[1-4])",
    )
]


class Written(NamedTuple):
    """A date's parts. Where `mark` is set, month and day are as written, and may be the other way round."""

    year: int
    month: int
    day: int
    mark: str
    has_day: bool = True  # False for a month or a quarter, which stands for its first day


def parse_date(text: str) -> Written | None:
    """The parts of a cell that is shaped like a date. Any time of day is dropped."""
    if not 5 <= len(text) <= 50:
        return None
    text = unicodedata.normalize("NFKC", text).lower()
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            parts = match.groupdict()
            if "name" in parts and parts["name"] not in _MONTHS:
                continue
            month = parts.get("m") or parts.get("a") or _MONTHS.get(parts.get("name", ""))
            day = parts.get("d") or parts.get("b")
            first_month = int(month or 3 * int(parts["q"]) - 2)
            return Written(int(parts["y"]), first_month, int(day or 1), parts.get("mark", ""), bool(day))
    if era := _ERA_YEAR.match(text):
        return parse_date(f"{_ERAS[era[1]] + int(era[2].replace('元', '1'))}{text[era.end() :]}")
    if len(text) in (12, 13) and text.isascii() and text.isdigit() and int(text) % _MILLISECONDS_A_DAY == 0:
        midnight = datetime.date(1970, 1, 1) + datetime.timedelta(milliseconds=int(text))  # as pandas writes JSON
        return Written(midnight.year, midnight.month, midnight.day, "")
    return None


def as_date(name: str, value: object) -> datetime.date:
    """An argument that is ISO text, a `date`, a `datetime64` or a `Timestamp`. Any time of day is dropped."""
    try:
        if isinstance(value, str) and (found := parse_date(value.strip())) and found.has_day and not found.mark:
            if found.year >= _FIRST_YEAR:
                return datetime.date(*found[:3])
        elif isinstance(value, datetime.date | np.datetime64) and not pd.isna(value):
            return pd.Timestamp(value).date()
    except (ValueError, OverflowError, NotImplementedError):
        pass
    raise InputError(f"{name} must be a date such as '2025-01-31', not {value!r:.40}")


def parse_count(text: str) -> int | None:
    """A row number, a year or a spreadsheet's day number, which may carry a time as its fraction."""
    match = re.fullmatch(r"(\d{1,6})(?:[.,]0*)?|([2-6]\d{4})[.,]\d+", text, re.ASCII)
    return int(match[1] or match[2]) if match else None


def serial_date(text: str, day_zero: datetime.date = DAY_ZERO) -> Written | None:
    """The date that a spreadsheet's day number stands for."""
    count = parse_count(text) or 0
    if not 15_000 <= count <= 110_000:
        return None
    day = day_zero + datetime.timedelta(count)
    return Written(day.year, day.month, day.day, "")


def counted_dates(counts: Sequence[int], label: str, day_zero: datetime.date) -> tuple[Dates, list[str]]:
    """What a column of whole numbers stands for, and a note that says so."""
    values = np.array(counts, dtype=np.int64)
    low, high = values.min(), values.max()
    if low >= 15_000 and high <= 70_000:
        return pd.DatetimeIndex(np.datetime64(day_zero) + values), ["Dates are spreadsheet day numbers."]
    if low >= 190_001 and high <= 210_012 and np.isin(values % 100, range(1, 13)).all():
        months = (values // 100 - 1970) * 12 + values % 100 - 1
        return pd.DatetimeIndex(months.astype("M8[M]").astype("M8[D]")), ["Dates are months, as YYYYMM."]
    if low >= 1800 and high <= 2100 and label.lower() in ("year", "date"):
        return pd.DatetimeIndex((values - 1970).astype("M8[Y]").astype("M8[D]")), ["Dates are years."]
    return pd.Index(values), ["Rows have numbers, not dates; the lowest is taken as the oldest."]


def calendar_dates(
    written: Sequence[Written],
    *,
    dayfirst: bool | None,
    habit: bool | None,
    cell: Callable[[int], tuple[str, str]],
    years_ahead: int = 1,
) -> tuple[Dates, list[str]]:
    """The dates, and notes on what was inferred.

    `habit` is whether the publisher puts the day first. `cell` gives a date's place and text. Two-digit years
    fall in the hundred that end `years_ahead` of this one.
    """
    years, months, days = np.array([date[:3] for date in written]).T
    open_order = np.array([bool(date.mark) for date in written])
    notes = []
    last = datetime.date.today().year + years_ahead
    if (years < 100).any():
        notes.append(f"Two-digit years are taken as {last - 99} to {last}.")
    readings = {
        first: _days(last, years, *np.where(open_order & first, (days, months), (months, days)))
        for first in (False, True)
    }
    if open_order.any():
        example = int(open_order.argmax())
        if dayfirst is None:
            _refuse_year_first(_days(last, months, days, years) if (years < 100).all() else None, readings, cell(0))
            dayfirst = _day_order(readings, True if written[example].mark == "." else habit, cell(example))
            _refuse_half_converted(readings[not dayfirst], days, open_order, cell(example))
        notes.append(f"Dates are {'day' if dayfirst else 'month'} first.")
    dates = readings[bool(dayfirst)]
    if np.isnat(dates).any():
        place, text = cell(int(np.isnat(dates).argmax()))
        order = f" with the {'day' if dayfirst else 'month'} first; see {_OPTION}" * bool(open_order.any())
        raise InputError(f"{place}: {shown(text)} is not a date{order}")
    return pd.DatetimeIndex(dates), notes


def _days(last: int, years: Numbers, months: Numbers, days: Numbers) -> Days:
    """NaT where there is no such day."""
    years = np.where(years < 100, last - (last - years) % 100, years)
    month = ((years - 1970) * 12 + months - 1).astype("M8[M]")
    dates = month.astype("M8[D]") + (days - 1)
    real = (months >= 1) & (months <= 12) & (dates.astype("M8[M]") == month)
    return np.where(real & (years >= _FIRST_YEAR) & (years <= _LAST_YEAR), dates, np.datetime64("NaT", "D"))


def _span(dates: Days) -> float:
    """In days; infinite if one of them is no date."""
    return np.inf if np.isnat(dates).any() else float(np.ptp(dates.astype(np.int64)))


def _day_order(readings: dict[bool, Days], habit: bool | None, example: tuple[str, str]) -> bool:
    """Whether the day comes first. A publisher's habit settles it unless it scatters the dates."""
    faults = {first: int(np.isnat(dates).sum()) for first, dates in readings.items()}
    if any(faults.values()) or np.array_equal(readings[True], readings[False]):
        return faults[True] < faults[False]
    if habit is not None and _span(readings[habit]) <= _span(readings[not habit]):
        return habit
    raise InputError(f"{example[0]}: dates such as {shown(example[1])} can be read two ways: pass {_OPTION}")


def _refuse_year_first(year_first: Days | None, readings: dict[bool, Days], example: tuple[str, str]) -> None:
    if year_first is not None and _span(year_first) < min(map(_span, readings.values())):
        raise InputError(
            f"{example[0]}: dates such as {shown(example[1])} seem to start with a two-digit year: write it "
            f"in full or, if the year is last, pass {_OPTION}"
        )


def _refuse_half_converted(other: Days, days: Numbers, open_order: Flags, example: tuple[str, str]) -> None:
    """A spreadsheet in the wrong locale swaps the dates that it can, and leaves the rest as text."""
    if not open_order.all() and (days[~open_order] <= 12).all() and np.isnat(other[open_order]).all():
        raise InputError(
            f"{example[0]}: only dates after the 12th are spelled like {shown(example[1])}, so a spreadsheet "
            f"may have swapped day and month in the others; if they are right, pass {_OPTION}"
        )
