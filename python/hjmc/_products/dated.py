"""Swaps, caps and swaptions on real dates. An `Index` makes them, and checks their terms."""

import datetime
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from hjmc._errors import InputError
from hjmc._market.coupons import Leg
from hjmc._market.curve import Curve
from hjmc._market.dated.calendars import business_days
from hjmc._market.dated.conventions import Conventions, differences
from hjmc._market.dated.days import SPOT, Tenor, When, date_at, date_of, years_between
from hjmc._market.dated.entry import entered, exercise_days
from hjmc._market.dated.index import RateIndex
from hjmc._market.dated.legs import LegTerms, fixed_leg, floating_leg
from hjmc._market.dated.schedules import Schedule, accrual_dates, expiry_date, given_dates, payment_dates, start_date
from hjmc._products.exercisable import Bermudan, European, SwapOption
from hjmc._products.instrument import Instrument
from hjmc._products.linear import Caplets, Linear
from hjmc._products.schedule import SAME_DATE_YEARS

Strike: TypeAlias = float | Literal["atm"]
Dates: TypeAlias = tuple[datetime.date, ...]


@dataclass(frozen=True, repr=False)
class Dated(Instrument):
    """Periods on an index, against a strike."""

    index: RateIndex
    start: When
    end: When
    strike: Strike
    conventions: Conventions
    _: KW_ONLY
    amortisation: tuple[float, ...] | None = None  # each fixed period's share of `notional`
    rolls: Dates | None = None
    _booked: Schedule = field(default=(), init=False, compare=False)  # the schedule, if today has no say in it

    def __post_init__(self) -> None:
        if not isinstance(self.start, Tenor):  # now, so that bad terms are refused where they are given
            object.__setattr__(self, "_booked", self._schedule(self.start))

    def _schedule(self, today: datetime.date) -> Schedule:
        if self._booked:
            return self._booked
        schedule = self._leg_dates(today, self.conventions.frequency, self.rolls)
        if self.amortisation and len(self.amortisation) != len(schedule) - 1:
            span = f"{len(schedule) - 1} periods from {date_of(schedule[0])} to {date_of(schedule[-1])}"
            raise InputError(f"notional lists {len(self.amortisation)} amounts, and there are {span}")
        return schedule

    def _leg_dates(self, today: datetime.date, frequency: int, rolls: Dates | None) -> Schedule:
        start = start_date(self.conventions, self.start, today)
        if rolls is None:
            return accrual_dates(self.conventions, frequency, start, self.end)
        return given_dates(self.conventions, start, rolls, self.end)

    def _note(self, curve: Curve) -> str | None:
        today = self.index._today(curve)
        paid = date_of(payment_dates(self.conventions, np.array(self._schedule(today)[-1:]))[0])
        return f"made its last payment on {paid}" if paid <= today else None

    def _currency(self) -> str:
        return self.index._benchmark.currency

    def _operations(self) -> int:
        return 2 * max(1, len(self._booked))

    def _described(self, method: str, first: object, usual: Conventions, **terms: Any) -> str:
        """As the call that makes it, with the terms that are not None."""
        terms |= differences(self.conventions, usual)
        if self.amortisation:
            terms["notional"] = [terms["notional"] * share for share in self.amortisation]
        elif terms["notional"] == 1:
            del terms["notional"]
        given = (f"{name}={value!r}".removesuffix(".0") for name, value in terms.items() if value is not None)
        arguments = ", ".join([f"'{'spot' if first == SPOT else first}'", f"'{self.end}'", repr(self.strike), *given])
        return f"{self.index.name}.{method}({arguments})"


@dataclass(frozen=True, repr=False, kw_only=True)
class DatedSwap(Dated, Linear):
    """What `Index.swap` returns."""

    payer: bool = True
    spread: float = 0.0
    floating_rolls: Dates | None = None

    def _coupons(self, curve: Curve) -> Sequence[Leg]:
        return list(self._coupons_of_many([self], curve))

    @classmethod
    def _coupons_of_many(cls, trades: Sequence["DatedSwap"], curve: Curve) -> Iterator[Leg]:
        alike = defaultdict(list)
        for place, swap in enumerate(trades):
            alike[swap.index, swap.conventions].append(place)
        for (index, conventions), places in alike.items():
            today, owners = index._today(curve), np.array(places)
            fixed, floating = zip(*(trades[place]._terms(curve, today) for place in places), strict=True)
            for leg in fixed_leg(conventions, fixed, today), floating_leg(index, conventions, floating, today):
                yield replace(leg, trade=owners[leg.trade])

    def _schedules(self, today: datetime.date) -> tuple[Schedule, Schedule]:
        """Of the fixed leg and the floating one."""
        fixed, frequency = self._schedule(today), self.conventions.periods_of_floating
        if frequency == self.conventions.frequency and self.floating_rolls is None:
            return fixed, fixed
        return fixed, self._leg_dates(today, frequency, self.floating_rolls)

    def _exercise_dates(self, today: datetime.date, dates: Sequence[datetime.date]) -> list[datetime.date]:
        starts = self._schedules(today)[1][:-1]
        return list(map(date_of, exercise_days(self.conventions, starts, [date.toordinal() for date in dates])))

    def _exercise_times(self, curve: Curve, times: Sequence[float]) -> Sequence[float]:
        today = self.index._today(curve)
        end = years_between(today, date_of(self._schedule(today)[-1]))
        dates = {t: date_at(today, t) for t in times if t < end}
        dates = {t: date for t, date in dates.items() if abs(years_between(today, date) - t) < SAME_DATE_YEARS}
        moved = dict(zip(dates, self._exercise_dates(today, list(dates.values())), strict=True))
        return [years_between(today, moved[t]) if t in moved else t for t in times]

    def _delivered(self, curve: Curve, times: Sequence[float]) -> Sequence[Leg]:
        return entered(self.conventions, self._coupons(curve), times, self.index._today(curve))

    def _terms(self, curve: Curve, today: datetime.date) -> tuple[LegTerms, LegTerms]:
        (fixed, floating), strike = self._schedules(today), self.strike
        if strike == "atm":
            annuity, floating_coupons = replace(self, strike=1.0)._coupons(curve)
            strike = _par_rate(annuity, floating_coupons, curve)
        sign = 1.0 if self.payer else -1.0
        if self.amortisation is None:
            return LegTerms(fixed, strike, -sign), LegTerms(floating, self.spread, sign)
        shares = [sign * self.amortisation[bisect_right(fixed, day) - 1] for day in floating[:-1]]
        paying = [-sign * share for share in self.amortisation]
        return LegTerms(fixed, strike, paying), LegTerms(floating, self.spread, shares)

    def __repr__(self) -> str:
        return self._described("swap", self.start, self.index._benchmark.swaps, **self._sides(), notional=self.notional)

    def _sides(self) -> dict[str, Any]:
        return {"payer": None if self.payer else False, "spread": self.spread or None}


@dataclass(frozen=True, repr=False, kw_only=True)
class DatedCap(Dated, Caplets):
    """What `Index.cap` and `Index.floor` return. The fixed leg's conventions stand for its one leg."""

    floor: bool = False
    skip_first: bool = False

    def _schedule(self, today: datetime.date) -> Schedule:
        schedule = super()._schedule(today)
        if self.skip_first and len(schedule) == 2:
            raise InputError("there is only one period, so skip_first=True leaves nothing")
        return schedule

    def _caplets(self, curve: Curve) -> Leg:
        today, sign = self.index._today(curve), -1.0 if self.floor else 1.0
        first = int(self.skip_first)
        notional = sign if self.amortisation is None else [sign * share for share in self.amortisation[first:]]
        terms = [LegTerms(self._schedule(today)[first:], 0.0, notional)]
        conventions = self.conventions._replace(floating_day_count=self.conventions.day_count)
        leg = floating_leg(self.index, conventions, terms, today, daily_variance=True)
        per_rate = leg.notional * leg.accrual
        annuity = replace(leg, known=-per_rate, growths=None)
        strike = _par_rate(annuity, leg, curve) if self.strike == "atm" else self.strike
        return replace(leg, known=leg.known - per_rate * strike)

    def __repr__(self) -> str:
        usual, method = cap_conventions(self.index._benchmark.swaps), "floor" if self.floor else "cap"
        return self._described(method, self.start, usual, skip_first=self.skip_first or None, notional=self.notional)


@dataclass(frozen=True, repr=False)
class OptionOnDatedSwap(SwapOption):
    expiry: When
    swap: DatedSwap  # for a notional of 1. A tenor for its start counts from the expiry's spot date

    def __post_init__(self) -> None:
        if not isinstance(self.expiry, Tenor):
            self._underlying(self.expiry)

    def _currency(self) -> str:
        return self.swap._currency()

    def _exercises(self, curve: Curve) -> tuple[Sequence[float], Sequence[Leg]]:
        today = self.swap.index._today(curve)
        expiry, swap = self._underlying(today)
        dates = swap._exercise_dates(today, [date for date in self._dates(expiry, swap) if date >= today])
        times = [years_between(today, date) for date in dates]
        return sorted({max(t, 0.0) for t in times}), swap._delivered(curve, times) if times else ()

    def _dates(self, expiry: datetime.date, swap: DatedSwap) -> Sequence[datetime.date]:
        return [expiry]

    def _underlying(self, today: datetime.date) -> tuple[datetime.date, DatedSwap]:
        conventions, expiry = self.swap.conventions, self.expiry
        if isinstance(expiry, Tenor):
            expiry = expiry_date(conventions, today, expiry)
        swap = replace(self.swap, start=start_date(conventions, self.swap.start, expiry))
        start = date_of(swap._schedule(today)[0])
        if start < expiry and swap._exercise_dates(today, [expiry]) != [start]:
            raise InputError(f"the swap starts on {start}, before the option's expiry on {expiry}")
        return expiry, swap

    def _note(self, curve: Curve) -> str | None:
        today = self.swap.index._today(curve)
        last = self._dates(*self._underlying(today))[-1]
        return f"expired on {last} (if it was exercised, book the swap)" if last < today else None

    def _described(self, **terms: Any) -> str:
        swap = self.swap
        terms |= {"start": None if swap.start == SPOT else str(swap.start), "notional": self.notional}
        return swap._described("swaption", self.expiry, swap.index._benchmark.swaps, **swap._sides(), **terms)


@dataclass(frozen=True, repr=False)
class DatedSwaption(OptionOnDatedSwap, European):
    """What `Index.swaption` returns."""

    def __repr__(self) -> str:
        return self._described()


@dataclass(frozen=True, repr=False)
class DatedBermudan(OptionOnDatedSwap, Bermudan):
    """What `Index.swaption` returns with `bermudan=`. Dates that have passed are taken as not exercised."""

    later: Dates | None = None  # by default, the spot lag before each later fixed period

    def _dates(self, expiry: datetime.date, swap: DatedSwap) -> Sequence[datetime.date]:
        starts, lag = swap._schedule(expiry)[:-1], swap.conventions.spot_lag
        if self.later is None:
            notices = business_days(swap.conventions.calendar).advance(np.array(starts), -lag) if lag else starts
            return [expiry, *(date for date in map(date_of, notices[1:]) if date > expiry)]
        last = date_of(max(schedule[-2] for schedule in swap._schedules(expiry)))
        for date, moved in zip(self.later, swap._exercise_dates(expiry, self.later), strict=True):
            if date < expiry or moved > last:
                raise InputError(f"an exercise on {date} must be from the expiry, {expiry}, to {last}")
        return [expiry, *(date for date in self.later if date > expiry)]

    def __repr__(self) -> str:
        return self._described(bermudan=True if self.later is None else list(map(str, self.later)))


def cap_conventions(swaps: Conventions) -> Conventions:
    """A cap's one leg is a swap's floating leg, but quarterly on an overnight rate."""
    return swaps._replace(frequency=swaps.floating_frequency or 4, day_count=swaps.floating_day_count)


def _par_rate(annuity: Leg, floating: Leg, curve: Curve) -> float:
    """`annuity` is the other leg, at a rate of 1."""
    per_rate, value = (leg.amounts(curve) @ curve.discount(leg.paid) for leg in (annuity, floating))
    return float(-value / per_rate) if per_rate else 0.0
