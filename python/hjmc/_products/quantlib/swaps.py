"""Swaps, caps and swaptions. Their terms are read from their coupons, whatever made those."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from hjmc._errors import InputError, warn
from hjmc._limits import MAX_LAG_DAYS
from hjmc._market.dated.calendars import business_days, ordinal_of, quantlib
from hjmc._market.dated.days import DAYS_PER_YEAR, date_of
from hjmc._products.index import Index
from hjmc._products.instrument import Instrument
from hjmc._products.quantlib.market import Indices, calendar_names, check_fixing_days, date_from, day_count_name

_Term = TypeVar("_Term")

TOLERANCE = 1e-9  # of a coupon's notional
_SETTLED = {"frequency", "floating_frequency", "floating_day_count"}  # by the listed rolls, or a cap's day_count
_OBSERVED_DAYS = 60  # before its start, from which on a coupon may read fixings


def swap_from(swap: Any, indices: Indices) -> Instrument:
    index, start, end, strike, terms = _swap_terms(swap, indices)
    return index.swap(start, end, strike, **terms)


def swaption_from(swaption: Any, indices: Indices) -> Instrument:
    ql, exercise = quantlib(), swaption.exercise()
    if swaption.settlementType() != ql.Settlement.Physical:
        raise InputError("it settles in cash, and hjmc's swaptions deliver their swap")
    if exercise.type() == ql.Exercise.American:
        raise InputError("its exercise is American")
    expiry, *later = map(date_from, exercise.dates())
    index, start, end, strike, terms = _swap_terms(swaption.underlying(), indices, expiry.toordinal())
    last_start = max([start, *terms["rolls"]])
    bermudan = [date for date in later if date <= last_start]
    if any(last_start < date <= max([start, *(terms["floating_rolls"] or ())]) for date in later):
        raise InputError("it can be exercised into floating periods alone, after the last fixed one starts")
    option = index.swaption(expiry, end, strike, start=start, bermudan=bermudan or False, **terms)
    fixed, floating = (np.array(schedule) for schedule in option.swap._schedules(expiry))
    for date, moved in zip(bermudan, option.swap._exercise_dates(expiry, bermudan), strict=True):
        if moved != date or fixed[fixed >= date.toordinal()][0] != floating[floating >= date.toordinal()][0]:
            warn(
                f"the swaption's value will not be QuantLib's: on {date} its engines deliver each leg's periods that "
                "start from then on, and hjmc starts both legs together, with no period lost to a holiday"
            )
            break
    return option


def cap_from(cap: Any, indices: Indices) -> Instrument:
    ql = quantlib()
    if cap.type() == ql.CapFloor.Collar:
        raise InputError("it is a collar: convert its cap and its floor")
    is_cap, coupons = cap.type() == ql.CapFloor.Cap, _coupons(cap.floatingLeg(), ql.as_floating_rate_coupon)
    own, terms = _floating_terms(coupons, indices)
    start, *rolls, end = dates = _dates(coupons)
    terms |= _date_terms(own, coupons) | {"notional": _notional(coupons), "rolls": rolls}
    _check_amounts(own, own.swap(start, end, 0.0, floating_rolls=rolls, **terms), coupons)
    strike = _one("strikes", cap.capRates() if is_cap else cap.floorRates()) - terms.pop("spread")
    terms["day_count"] = terms.pop("floating_day_count")
    index = _on_given(own, indices, terms)
    return (index.cap if is_cap else index.floor)(dates[0], dates[-1], strike, **terms)


def _swap_terms(swap: Any, indices: Indices, first_day: int = 0) -> tuple[Index, Any, Any, float, dict[str, Any]]:
    """The arguments of `Index.swap`, for the periods that start on or after `first_day`."""
    ql = quantlib()
    legs = [swap.leg(number) for number in range(swap.numberOfLegs())]
    is_fixed = [bool(leg) and ql.as_fixed_rate_coupon(leg[0]) is not None for leg in legs]
    if sorted(is_fixed) != [False, True] or swap.payer(0) == swap.payer(1):
        raise InputError("it does not exchange one fixed leg for one floating leg")
    place = is_fixed.index(True)
    fixed = _coupons(legs[place], ql.as_fixed_rate_coupon, first_day)
    floating = _coupons(legs[1 - place], ql.as_floating_rate_coupon, first_day)
    (start, *rolls, end), (first, *floating_rolls, last) = _dates(fixed), _dates(floating)
    if first < start and len(fixed) < len(legs[place]):
        raise InputError(
            f"its first exercise, on {date_of(first_day)}, falls inside a fixed period, so it would deliver floating "
            f"coupons from {first} and fixed ones only from {start}. hjmc's swaptions start both legs on one day: "
            "exercise it on or shortly before the start of a fixed period"
        )
    if (first, last) != (start, end):
        raise InputError(f"its fixed leg runs from {start} to {end}, and its floating leg from {first} to {last}")
    for coupon in floating:
        if coupon.nominal() != fixed[bisect_right(rolls, date_from(coupon.accrualStartDate()))].nominal():
            raise InputError(f"its legs have different notionals on {date_from(coupon.accrualStartDate())}")
    own, terms = _floating_terms(floating, indices)
    terms |= _date_terms(own, [*fixed, *floating])
    terms |= {
        "payer": swap.payer(place),
        "notional": _notional(fixed),
        "day_count": day_count_name(_one("fixed day counts", (c.dayCounter() for c in fixed), lambda d: d.name())),
        "rolls": rolls,
        "floating_rolls": floating_rolls if own._benchmark.term_months or floating_rolls != rolls else None,
    }
    strike = _one("fixed rates", (coupon.rate() for coupon in fixed))
    for coupon in fixed:
        if abs(coupon.amount() - coupon.nominal() * strike * coupon.accrualPeriod()) > TOLERANCE * abs(
            coupon.nominal()
        ):
            raise InputError("its fixed rate is compounded, and not simple")
    checked = _check_amounts(own, own.swap(start, end, strike, **terms), floating)
    if not checked and type(swap) is ql.Swap:  # Python cannot see a cap or a floor inside a coupon
        raise InputError("its legs may hold any coupons, so its index needs a curve and its fixings, to check them")
    return _on_given(own, indices, terms), start, end, strike, terms


def _on_given(own: Index, indices: Indices, terms: dict[str, Any]) -> Index:
    """The user's index, if there is one. Its conventions must not change the trade."""
    given = indices.given(own.name)
    if given is None:
        return own
    usual = own.conventions | {"payment_calendar": own._conventions.calendar, "end_of_month": False}
    terms.update({name: usual[name] for name in given._overrides.keys() - terms.keys() - _SETTLED})
    if "floating_rolls" in terms and terms["floating_rolls"] is None:
        terms["floating_rolls"] = terms["rolls"]
    return given


def _coupons(leg: Iterable[Any], cast: Callable[[Any], Any], first_day: int = 0) -> list[Any]:
    coupons = [cast(flow) for flow in leg]
    if any(coupon is None for coupon in coupons):
        raise InputError("a leg mixes kinds of coupon, or exchanges its notional")
    if any(coupon.exCouponDate() != quantlib().Date() for coupon in coupons):
        raise InputError("its coupons have ex-coupon dates")
    coupons = [coupon for coupon in coupons if ordinal_of(coupon.accrualStartDate()) >= first_day]
    if not coupons:
        raise InputError("a leg has no coupon" + " that starts on or after the expiry" * bool(first_day))
    return coupons


def _dates(coupons: Sequence[Any]) -> list[Any]:
    if any(earlier.accrualEndDate() != later.accrualStartDate() for earlier, later in pairwise(coupons)):
        raise InputError("a leg's periods have gaps, or overlap")
    return [*(date_from(coupon.accrualStartDate()) for coupon in coupons), date_from(coupons[-1].accrualEndDate())]


def _notional(coupons: Sequence[Any]) -> float | list[float]:
    amounts = [coupon.nominal() for coupon in coupons]
    return amounts if len(set(amounts)) > 1 else amounts[0]


def _one(what: str, values: Iterable[_Term], key: Callable[[_Term], object] = lambda value: value) -> _Term:
    first, *others = values
    if any(key(other) != key(first) for other in others):
        raise InputError(f"its {what} differ from one period to another")
    return first


def _floating_terms(coupons: Sequence[Any], indices: Indices) -> tuple[Index, dict[str, Any]]:
    ql = quantlib()
    if _of_kind(coupons, "as_stub_ibor_coupon"):
        raise InputError("a stub's rate is interpolated, or taken from another tenor of its index")
    named = _one("indices", (coupon.index() for coupon in coupons), lambda index: index.name())
    theirs = ql.as_iborindex(named)
    if theirs is None:
        raise InputError(f"its index {named.name()!r:.60} is neither an overnight nor an Ibor rate")
    index = indices.own(theirs, coupons)
    span = ordinal_of(coupons[0].accrualStartDate()) - _OBSERVED_DAYS, ordinal_of(coupons[-1].accrualEndDate())
    check_fixing_days(theirs, index._benchmark, *span)
    if any(coupon.gearing() != 1 for coupon in coupons):
        raise InputError("its floating rate has a gearing")
    counter = _one("floating day counts", (coupon.dayCounter() for coupon in coupons), lambda counter: counter.name())
    terms = {"spread": _one("spreads", (c.spread() for c in coupons)), "floating_day_count": day_count_name(counter)}
    fixing_days = _one("fixing days", (coupon.fixingDays() for coupon in coupons))
    if index._benchmark.term_months:
        _check_term_coupons(coupons, index, fixing_days)
        return index, terms
    overnight = _coupons(coupons, ql.as_overnight_indexed_coupon)
    if any(coupon.averagingMethod() != ql.RateAveraging.Compound for coupon in overnight):
        raise InputError("its overnight rate is averaged, and not compounded")
    if not all(map(_observes_own_period, overnight)):
        raise InputError("its overnight rate is fixed in advance, or over other days than its coupon's")
    if terms["spread"] and any(getattr(coupon, "compoundSpreadDaily", bool)() for coupon in overnight):
        raise InputError("its spread is compounded")
    shift = _one("observation shifts", (coupon.applyObservationShift() for coupon in overnight))
    lockout = _one("lockouts", (coupon.lockoutDays() for coupon in overnight))
    return index, terms | {"lookback": fixing_days, "observation_shift": shift and fixing_days > 0, "lockout": lockout}


def _observes_own_period(coupon: Any) -> bool:
    if not hasattr(coupon, "rateComputationStartDate"):  # older releases have no other kind
        return True
    start, end, unset = coupon.rateComputationStartDate(), coupon.rateComputationEndDate(), quantlib().Date()
    return start in (unset, coupon.accrualStartDate()) and end in (unset, coupon.accrualEndDate())


def _of_kind(coupons: Sequence[Any], cast: str) -> list[Any]:
    """Those for which QuantLib's function of that name gives a coupon. An older release may lack it."""
    return [found for found in map(getattr(quantlib(), cast, lambda _: None), coupons) if found is not None]


def _check_term_coupons(coupons: Sequence[Any], index: Index, fixing_days: int) -> None:
    ql, benchmark = quantlib(), index._benchmark
    resetting = _of_kind(coupons, "as_multiple_resets_coupon") or _of_kind(coupons, "as_sub_periods_coupon")
    if any(len(coupon.fixingDates()) > 1 or coupon.rateSpread() for coupon in resetting):
        raise InputError("its coupons average or compound several fixings")
    if any(coupon.isInArrears() for coupon in coupons):
        raise InputError("its rate is fixed in arrears")
    if fixing_days != benchmark.fixing_lag:
        raise InputError(f"its rate is fixed {fixing_days} days before each period, and not {benchmark.fixing_lag}")
    if not ql.IborCoupon.usingAtParCoupons():
        raise InputError("QuantLib is set to indexed coupons, and hjmc forecasts each rate over its accrual period")
    usual_days = DAYS_PER_YEAR * benchmark.term_months / 12
    if any(not 0.75 < coupon.accrualDays() / usual_days < 1.25 for coupon in coupons[1:-1]):
        raise InputError(f"its floating periods are not the {benchmark.term_months} months of {benchmark.name}")


def _date_terms(index: Index, coupons: Sequence[Any]) -> dict[str, Any]:
    """The conventions that leave these periods as they are, and pay on these dates."""
    usual = index._conventions
    starts, ends, paid = np.array(
        [list(map(ordinal_of, (c.accrualStartDate(), c.accrualEndDate(), c.date()))) for c in coupons]
    ).T
    terms: dict[str, Any] = {}
    if not business_days(usual.calendar).is_open(np.append(starts, ends)).all():
        terms["roll"] = "unadjusted"
    for name in calendar_names(usual.calendar):
        for lag in usual.payment_lag, *range(MAX_LAG_DAYS + 1):
            if np.array_equal(business_days(name).advance(ends, lag), paid):
                return terms | {"payment_lag": lag} | ({} if name == usual.calendar else {"payment_calendar": name})
    raise InputError("its payments are not all the same number of business days after their periods")


def _check_amounts(index: Index, swap: Any, coupons: Sequence[Any]) -> bool:
    """Each floating coupon against QuantLib's forecast, which shows what its terms hide. Whether that could be done."""
    if index.curve is None:
        return False
    today = index.curve._valuation_date()
    evaluated = date_from(quantlib().Settings.instance().evaluationDate)
    # The two agree on which fixings are past only if they agree on the day.
    first = 0 if evaluated == today else max(evaluated, today).toordinal() + _OBSERVED_DAYS
    try:
        leg = swap._coupons(index.curve)[1]
        ours = leg.amounts(index.curve) * swap.notional * (1 if swap.payer else -1)
        unpaid = zip(coupons[len(coupons) - len(ours) :], ours.tolist(), strict=True)
        pairs = [(c, amount, c.amount()) for c, amount in unpaid if ordinal_of(c.accrualStartDate()) >= first]
    except (InputError, RuntimeError):  # a fixing is missing or the curve is short, which pricing will say
        return False
    for coupon, amount, theirs in pairs:
        if abs(amount - theirs) > TOLERANCE * abs(coupon.nominal()):
            raise InputError(
                f"QuantLib forecasts {theirs:,.10g} for its coupon of {date_of(ordinal_of(coupon.date()))}, and its "
                f"plain terms give {amount:,.10g}: it may have a cap, a floor, a rounding or a convexity adjustment"
            )
    return len(pairs) == len(ours)
