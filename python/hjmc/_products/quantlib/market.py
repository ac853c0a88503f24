"""QuantLib's curves, indices, day counts and calendars, as hjmc's."""

import datetime
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from hjmc._arrays import Floats, frozen
from hjmc._errors import InputError
from hjmc._market.curve import Curve
from hjmc._market.daily_curve import DailyCurve
from hjmc._market.dated.calendars import (
    business_days,
    day_counter,
    ordinal_of,
    quantlib,
    to_quantlib,
)
from hjmc._market.dated.conventions import BENCHMARKS, CALENDARS, DAY_COUNTS, Benchmark
from hjmc._market.dated.days import DAYS_PER_YEAR, as_date, date_of
from hjmc._market.tenors import MAX_TENOR_YEARS, MAX_TENORS
from hjmc._market.units import stated_units
from hjmc._products.index import Index
from hjmc._products.portfolio.kinds import index_name

_LONGEST_DAYS = int(MAX_TENOR_YEARS * DAYS_PER_YEAR)
_ROUNDING = 1e-12  # of a log discount factor
_PROBES = 64


def date_from(date: Any) -> datetime.date:
    return as_date("a date", date_of(ordinal_of(date)))


def curve_from(structure: Any) -> Curve:
    """With the same discount factor on every date. A handle hides its curve's class, so the values must tell it."""
    ql, today = quantlib(), date_from(structure.referenceDate())
    own = min(ordinal_of(structure.maxDate()) - today.toordinal(), _LONGEST_DAYS)
    days = _LONGEST_DAYS if structure.allowsExtrapolation() else own
    discount = (structure.currentLink() if isinstance(structure, ql.YieldTermStructureHandle) else structure).discount
    discounts = np.array([discount(day) for day in _days_from(today)[: days + 1]])
    if own < 1 or not (np.isfinite(discounts) & (discounts > 0)).all() or abs(discounts[0] - 1) > _ROUNDING:
        raise InputError("its discount factors must be positive, start at 1, and cover at least a day")
    return _curve(today, own, np.log(discounts / discounts[0]).tobytes())


@lru_cache(maxsize=2)
def _days_from(today: datetime.date) -> list[Any]:
    last = min(today.toordinal() + _LONGEST_DAYS, ordinal_of(quantlib().Date.maxDate()))
    return list(map(to_quantlib, range(today.toordinal(), last + 1)))


@lru_cache(maxsize=8)  # so that trades converted one by one share their curve, and are valued together
@stated_units()
def _curve(today: datetime.date, own_days: int, packed: bytes) -> Curve:
    logs: Floats = np.frombuffer(packed)
    times = np.arange(len(logs)) / DAYS_PER_YEAR
    kinks = 1 + np.flatnonzero(np.abs(np.diff(logs, 2)) > _ROUNDING / 10)
    nodes = np.union1d(kinks, [min(own_days, len(logs) - 1)])
    if len(nodes) <= MAX_TENORS:
        zeros, endless = -logs[nodes] / times[nodes], len(logs) > _LONGEST_DAYS
        curve: Curve = Curve.from_quotes(
            times[nodes],
            zeros,
            quote="zero",
            interpolation="log-linear",
            extrapolate="flat" if endless else None,
            date=today,
        )
        if own_days == _LONGEST_DAYS and not kinks.size:
            curve = Curve.flat(float(zeros[0]), date=today)
        if np.abs(curve._log_discount(times) - logs).max() <= _ROUNDING:
            return curve
    return DailyCurve(frozen(logs), today)


class Indices:
    """Converts each index once. QuantLib's state cannot change while this lives, within one call."""

    def __init__(self, given: Sequence[Index]) -> None:
        self._given = {index.name: index for index in given}
        self._made: dict[object, Index] = {}

    def own(self, index: Any, coupons: Sequence[Any]) -> Index:
        """With a copy of the fixings that it holds, and of the curve that projects it."""
        benchmark, handle = _benchmark(index), index.forwardingTermStructure()
        forecasts = _early_forecasts(coupons, handle) if handle and benchmark.term_months else ()
        key = index.name(), _fingerprint(handle) if handle else None, forecasts
        if key not in self._made:
            series = index.timeSeries()
            held = zip(map(ordinal_of, series.dates()), series.values(), strict=True)
            fixings = tuple(
                (day, rate) for day, rate in held if math.isfinite(rate) and rate != quantlib().nullDouble()
            )
            self._made[key] = _index(benchmark.name, fixings + forecasts, curve_from(handle) if handle else None)
        return self._made[key]

    def given(self, name: str) -> Index | None:
        return self._given.get(name)


@lru_cache(maxsize=16)
def _index(name: str, fixings: tuple[tuple[int, float], ...], curve: Curve | None) -> Index:
    return Index(name, fixings={date_of(day): rate for day, rate in fixings}, curve=curve)


def _early_forecasts(coupons: Sequence[Any], handle: Any) -> tuple[tuple[int, float], ...]:
    """A curve with settlement days starts after QuantLib's today. What fixes in between is past here, and not there."""
    today, start = quantlib().Settings.instance().evaluationDate, handle.referenceDate()
    early = (coupon for coupon in coupons if today <= coupon.fixingDate() < start) if today < start else ()
    return tuple((ordinal_of(c.fixingDate()), c.indexFixing()) for c in early if c.accrualStartDate() >= start)


def _fingerprint(handle: Any) -> tuple[object, ...]:
    times = np.linspace(0, 1, _PROBES) ** 2 * min(handle.maxTime(), MAX_TENOR_YEARS)
    ends = ordinal_of(handle.referenceDate()), ordinal_of(handle.maxDate()), handle.allowsExtrapolation()
    return *ends, *map(handle.discount, times.tolist())


def _benchmark(index: Any) -> Benchmark:
    tenor = str(index.tenor())
    benchmark = BENCHMARKS.get(index_name(index.familyName() + tenor * (tenor != "1D")) or "")
    if benchmark is None:
        raise InputError(f"its index {index.name()!r:.60} is not {' or '.join(BENCHMARKS)}")
    if (index.fixingDays(), index.dayCounter().name()) != (
        benchmark.fixing_lag,
        day_counter(benchmark.day_count).name(),
    ):
        raise InputError(f"its index {index.name()!r:.60} does not have {benchmark.name}'s fixing days and day count")
    return benchmark


def check_fixing_days(index: Any, benchmark: Benchmark, first: int, last: int) -> None:
    """Calendars of one name may differ, as holidays can be added to them. hjmc's are as it first read them."""
    days = business_days(benchmark.calendar)
    theirs = {
        ordinal_of(day) for day in index.fixingCalendar().holidayList(to_quantlib(first), to_quantlib(last), False)
    }
    span = np.arange(first, last + 1)
    ours = span[~days.is_open(span) & ((span - 1) % 7 < 5)]
    if odd := sorted(theirs.symmetric_difference(ours.tolist())):
        raise InputError(f"its index's calendar and {benchmark.name}'s disagree on {date_of(odd[0])}")


def day_count_name(counter: Any) -> str:
    for name in (name for name in DAY_COUNTS if day_counter(name).name() == counter.name()):
        return name
    raise InputError(f"its day count {counter.name()!r} is not {' or '.join(DAY_COUNTS)}")


def calendar_names(first: str) -> Iterator[str]:
    """Those that hjmc knows, from the likeliest."""
    yield from dict.fromkeys([first, *CALENDARS])
    yield from map("+".join, combinations([name for name in CALENDARS if name not in ("weekends", "none")], 2))
