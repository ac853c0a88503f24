"""An index, which makes the trades that pay it."""

from collections.abc import Iterable, Mapping
from itertools import islice, pairwise
from typing import Any

from numpy.typing import ArrayLike

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._limits import MAX_DATES
from hjmc._market.dated.conventions import overridden
from hjmc._market.dated.days import DateLike, as_date, date_or_tenor
from hjmc._market.dated.index import RateIndex
from hjmc._products.dated import (
    DatedBermudan,
    DatedCap,
    DatedSwap,
    DatedSwaption,
    Dates,
    Strike,
    cap_conventions,
)
from hjmc._products.instrument import checked_rate


class Index(RateIndex):
    """A floating rate, with its market's conventions. Its trades need a model whose curve has a date.

    name: "SOFR", "ESTR", "SONIA", "TONA", "EURIBOR3M" or "EURIBOR6M".
    fixings: a table of its rates by date, such as the publisher's file. Those after the curve's date are never used.
    curve: projects the rate. By default the model's curve does.
    unit: of the fixings, "percent", "decimal" or "bp", where the table does not settle it.
    dayfirst: whether the fixings' dates such as 01/02/2025 start with the day, where the table does not settle it.

    Other keywords override the market's conventions for all its trades, and each trade takes them too: calendar,
    spot_lag, payment_lag, payment_calendar, frequency, day_count, floating_frequency, floating_day_count, roll,
    end_of_month, stub, lookback, observation_shift and lockout.
    """

    def swap(
        self,
        start: DateLike,
        end: DateLike,
        strike: Strike,
        *,
        payer: bool = True,
        notional: ArrayLike = 1.0,
        spread: float = 0.0,
        rolls: Iterable[DateLike] | None = None,
        floating_rolls: Iterable[DateLike] | None = None,
        **conventions: Any,
    ) -> DatedSwap:
        """A payer pays the fixed `strike`, and receives the index plus `spread`.

        start: a date, "spot", or a tenor after spot.
        end: a date, or a tenor after the start.
        strike: a decimal, or "atm" for the rate at which the swap is worth nothing.
        notional: an amount, or a list with one for each fixed period, past ones too.
        rolls, floating_rolls: the dates between a leg's periods, for a schedule that no convention gives.
        """
        size, amortisation = _sized(notional)
        return DatedSwap(
            self,
            date_or_tenor("start", start),
            date_or_tenor("end", end),
            _strike(strike),
            overridden(self._benchmark, self._conventions, conventions),
            notional=size,
            amortisation=amortisation,
            rolls=_dates("rolls", rolls),
            payer=_checks.flag("payer", payer),
            spread=checked_rate("spread", spread),
            floating_rolls=_dates("floating_rolls", floating_rolls),
        )

    def cap(
        self,
        start: DateLike,
        end: DateLike,
        strike: Strike,
        *,
        notional: ArrayLike = 1.0,
        rolls: Iterable[DateLike] | None = None,
        skip_first: bool = False,
        **conventions: Any,
    ) -> DatedCap:
        """A caplet on every period. On an overnight index they are quarterly, and on the rate compounded over each.

        skip_first: leaves out the first period, as the market's Euribor caps from spot do: its rate is fixed today.

        Other arguments are as for `swap`.
        """
        return self._cap(start, end, strike, notional, rolls, conventions, floor=False, skip_first=skip_first)

    def floor(
        self,
        start: DateLike,
        end: DateLike,
        strike: Strike,
        *,
        notional: ArrayLike = 1.0,
        rolls: Iterable[DateLike] | None = None,
        skip_first: bool = False,
        **conventions: Any,
    ) -> DatedCap:
        """A floorlet on every period. See `cap`."""
        return self._cap(start, end, strike, notional, rolls, conventions, floor=True, skip_first=skip_first)

    def swaption(
        self,
        expiry: DateLike,
        end: DateLike,
        strike: Strike,
        *,
        payer: bool = True,
        bermudan: bool | Iterable[DateLike] = False,
        notional: ArrayLike = 1.0,
        start: DateLike = "spot",
        **terms: Any,
    ) -> DatedSwaption | DatedBermudan:
        """The right to enter a swap. Other keywords are as for `swap`.

        expiry: a date, or a tenor after the curve's date.
        end: a date, or a tenor after the swap's start.
        bermudan: True allows exercise also the spot lag before each later fixed period. A list gives the later dates.
        start: of the swap: a date, or a tenor after the expiry's spot date.
        """
        size, amortisation = _sized(notional)
        swap = self.swap(start, end, strike, payer=payer, notional=amortisation or 1.0, **terms)
        when = date_or_tenor("expiry", expiry)
        if isinstance(bermudan, Iterable) and not isinstance(bermudan, str):
            return DatedBermudan(when, swap, _dates("bermudan", bermudan), notional=size)
        return (DatedBermudan if _checks.flag("bermudan", bermudan) else DatedSwaption)(when, swap, notional=size)

    def _cap(
        self,
        start: object,
        end: object,
        strike: object,
        notional: object,
        rolls: object,
        keywords: Any,
        *,
        floor: bool,
        skip_first: object,
    ) -> DatedCap:
        for name in {"floating_frequency", "floating_day_count"} & keywords.keys():
            raise InputError(f"a cap has one leg, so {name} is called {name.removeprefix('floating_')}")
        conventions = overridden(self._benchmark, cap_conventions(self._conventions), keywords)
        if self._benchmark.term_months:
            overridden(self._benchmark, conventions, {"floating_frequency": conventions.frequency})
        size, amortisation = _sized(notional)
        return DatedCap(
            self,
            date_or_tenor("start", start),
            date_or_tenor("end", end),
            _strike(strike),
            conventions,
            notional=size,
            amortisation=amortisation,
            rolls=_dates("rolls", rolls),
            floor=floor,
            skip_first=_checks.flag("skip_first", skip_first),
        )


def _strike(strike: object) -> Strike:
    if not isinstance(strike, str):
        return checked_rate("strike", strike)
    if strike.strip().lower() != "atm":
        raise InputError(f'strike must be a decimal or "atm", not {strike!r:.40}')
    return "atm"


def _sized(notional: object) -> tuple[float, tuple[float, ...] | None]:
    """The largest amount, and each period's share of it."""
    if (
        type(notional) is float
        or isinstance(notional, str | Mapping)
        or not getattr(notional, "ndim", isinstance(notional, Iterable))
    ):
        return _checks.number("notional", notional), None
    amounts = _checks.vector("notional", notional)
    _checks.whole("the number of notionals", len(amounts), at_most=MAX_DATES)
    if amounts.min() < 0 < amounts.max():
        raise InputError("the amounts in notional must all have the same sign")
    size = float(max(amounts, key=abs))
    return size, tuple((amounts / (size or 1.0)).tolist())


def _dates(name: str, dates: object) -> Dates | None:
    if dates is None:
        return None
    if isinstance(dates, str) or not isinstance(dates, Iterable):
        raise InputError(f"{name} must be a list of dates, not {dates!r:.40}")
    found = tuple(as_date(f"each of {name}", date) for date in islice(dates, MAX_DATES + 1))
    _checks.whole(f"the number of dates in {name}", len(found), at_least=0, at_most=MAX_DATES)
    for earlier, later in pairwise(found):
        if later <= earlier:
            raise InputError(f"{name} must be in order, but {later} comes after {earlier}")
    return found
