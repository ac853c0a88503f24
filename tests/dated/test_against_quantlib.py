"""Seeded random trades, over every index and convention, built again from QuantLib's own legs."""

import copy
import datetime
import random
from functools import cache

import pytest
import QuantLib as ql

import hjmc
from support.dated import (
    QUANTLIB_INDICES,
    QUOTES,
    fixings,
    hull_white,
    quantlib_index,
    quantlib_sloped,
    quantlib_today,
    sloped,
    to_ql,
)

THIRTY = ql.Thirty360(ql.Thirty360.BondBasis)
DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": THIRTY,
    "30/360 US": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT ISDA": ql.ActualActual(ql.ActualActual.ISDA),
}
ROLLS = {
    "modified following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "modified preceding": ql.ModifiedPreceding,
    "unadjusted": ql.Unadjusted,
}
# Spot lag, payment lag and the fixed leg's day count.
MARKETS = {
    "SOFR": (2, 2, ql.Actual360()),
    "ESTR": (2, 1, ql.Actual360()),
    "SONIA": (0, 0, ql.Actual365Fixed()),
    "TONA": (2, 2, ql.Actual365Fixed()),
    "EURIBOR3M": (2, 0, THIRTY),
    "EURIBOR6M": (2, 0, THIRTY),
}
# 29 February, Good Friday, Christmas, Golden Week, and months that end on a weekend.
AWKWARD = [
    "2024-02-29",
    "2023-02-28",
    "2024-03-29",
    "2024-03-28",
    "2023-04-07",
    "2023-12-25",
    "2023-05-03",
    "2023-09-29",
]
NEW_YORK = ql.UnitedStates(ql.UnitedStates.FederalReserve)


@cache
def with_fixings(name):
    return hjmc.Index(name, fixings=fixings())


def projected(index, curve):
    """Without reading the fixings again."""
    index = copy.copy(index)
    vars(index).update(curve=curve)
    return index


def some_day(draw):
    day = to_ql("2022-01-01") + draw.randrange(900)
    return draw.choice([day, day, ql.Date.endOfMonth(day), to_ql(draw.choice(AWKWARD))])


def some_keywords(draw, overnight):
    options = {
        "payment_lag": [0, 1, 5],
        "frequency": [0, 1, 2, 4, 12],
        "day_count": list(DAY_COUNTS),
        "floating_day_count": list(DAY_COUNTS),
        "roll": list(ROLLS),
        "end_of_month": [True, False],
        "stub": ["long first", "short last", "long last"],
        "payment_calendar": ["Federal Reserve"],
    }
    if overnight:
        options |= {"floating_frequency": [1, 4], "lookback": [1, 2, 5], "lockout": [1, 2]}
    keywords = {name: draw.choice(values) for name, values in options.items() if draw.random() < 0.3}
    return keywords | ({"observation_shift": draw.random() < 0.5} if "lookback" in keywords else {})


def quantlib_schedule(start, end, frequency, calendar, keywords):
    roll, stub = ROLLS[keywords.get("roll", "modified following")], keywords.get("stub", "short first")
    rule = ql.DateGeneration.Forward if "last" in stub else ql.DateGeneration.Backward
    month_ends = keywords.get("end_of_month", calendar.isEndOfMonth(start))
    tenor = ql.Period(12 // frequency, ql.Months) if frequency else ql.Period(ql.Once)
    schedule = ql.Schedule(start, end, tenor, calendar, roll, roll, rule, month_ends)
    dates = list(schedule)
    if "long" in stub and len(dates) > 2 and not schedule.isRegular(len(dates) - 1 if "last" in stub else 1):
        del dates[-2 if "last" in stub else 1]
    return ql.Schedule(dates, calendar, roll)


def random_swap(seed):
    """The value of the same swap from each library, and its notional."""
    draw, name = random.Random(seed), list(MARKETS)[seed % len(MARKETS)]
    overnight, (_, payment_lag, day_count) = not name.startswith("EURIBOR"), MARKETS[name]
    keywords, start = some_keywords(draw, overnight), some_day(draw)
    calendar = QUANTLIB_INDICES[name](ql.YieldTermStructureHandle()).fixingCalendar()
    months = draw.choice([6, 12, 18, 24] if keywords.get("frequency") == 0 else [6, 12, 18, 27, 60, 120, 360])
    end, given_end = start + ql.Period(months, ql.Months), f"{months}m"
    if draw.random() < 0.4:
        end += draw.choice([0, draw.randrange(8, 20)])
        given_end = end.to_date()
    elif keywords.get("end_of_month", True) and calendar.isEndOfMonth(start):
        end = calendar.endOfMonth(end)
    frequency = keywords.get("frequency", 1)
    floating_frequency = keywords.get("floating_frequency", frequency) if overnight else 12 // int(name[-2])
    fixed, floating = (quantlib_schedule(start, end, f, calendar, keywords) for f in (frequency, floating_frequency))
    # Before the start, inside a coupon, on its last day, or inside its payment lag.
    roll = draw.choice([day for day in list(floating)[:4] if day < to_ql("2026-12-01")])
    today = roll + draw.choice([-draw.randrange(60), draw.randrange(25), -2, -1, 0, 1, 2])
    notionals = [1e6 * (1 - 0.5 * i / len(fixed) * (seed % 5 == 0)) for i in range(len(fixed) - 1)]
    strike, spread, payer = draw.uniform(-0.005, 0.06), draw.choice([0, 0.0025]), draw.random() < 0.5
    two_curves = seed % 7 < 2

    day = today.to_date()
    index = projected(with_fixings(name), sloped(day, 0.003)) if two_curves else None
    swap = (index or with_fixings(name)).swap(
        start.to_date(),
        given_end,
        strike,
        payer=payer,
        notional=notionals if seed % 5 == 0 else 1e6,
        spread=spread,
        **keywords,
    )
    with quantlib_today(day):
        theirs = quantlib_index(name, quantlib_sloped(day, 0.003 if index else 0.0), day)
        paying = {
            "paymentCalendar": NEW_YORK if "payment_calendar" in keywords else calendar,
            "paymentLag": keywords.get("payment_lag", payment_lag),
        }
        fixed_leg = ql.FixedRateLeg(
            fixed, DAY_COUNTS.get(keywords.get("day_count"), day_count), notionals, [strike], **paying
        )
        amounts = [notionals[sum(date <= first for date in fixed) - 1] for first in list(floating)[:-1]]
        counted = DAY_COUNTS.get(keywords.get("floating_day_count"), theirs.dayCounter())
        if overnight:
            observing = {
                "lookbackDays": keywords.get("lookback", 0),
                "lockoutDays": keywords.get("lockout", 0),
                "applyObservationShift": keywords.get("observation_shift", False),
            }
            floating_leg = ql.OvernightLeg(amounts, floating, theirs, counted, spreads=[spread], **paying, **observing)
        else:
            floating_leg = ql.IborLeg(amounts, floating, theirs, counted, spreads=[spread], **paying)
        reference = ql.Swap([fixed_leg, floating_leg], [payer, not payer])
        reference.setPricingEngine(ql.DiscountingSwapEngine(quantlib_sloped(day)))
        return swap, hull_white(sloped(day)), reference.NPV()


@pytest.mark.parametrize("first", range(0, 420, 60))
@pytest.mark.slow
def test_random_swaps(first):
    for seed in range(first, first + 60):
        swap, model, expected = random_swap(seed)
        assert hjmc.closed_form(model, swap) == pytest.approx(expected, abs=1e-9 * 1e6), (seed, swap, model.curve)


@pytest.mark.parametrize("first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in range(30, 420, 30))])
@pytest.mark.slow
def test_random_swaps_by_simulation(first):
    for seed in range(first, first + 30):
        swap, model, expected = random_swap(seed)
        result = hjmc.price(model, swap, paths=2**11, seed=seed)
        # 4.5, as there are hundreds. A swap that is wholly fixed has no error but rounding.
        assert abs(result.value - expected) <= 4.5 * result.stderr + 1e-9 * 1e6, (seed, swap, model.curve)


def test_random_bonds():
    government = ql.UnitedStates(ql.UnitedStates.GovernmentBond)
    for seed in range(120):
        draw = random.Random(seed)
        issue, frequency = some_day(draw), draw.choice([1, 2, 2, 4, 12])
        maturity = some_day(draw) + ql.Period(draw.choice([4, 8, 28]), ql.Years)
        day_count, month_ends = draw.choice([*["ACT/ACT"] * 4, *DAY_COUNTS]), draw.random() < 0.8
        roll = draw.choice(["following", "modified following", "unadjusted"])
        today = government.adjust(issue + draw.choice([draw.randrange(-20, 90), draw.randrange(500)]))
        terms = ql.Period(12 // frequency, ql.Months), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted
        schedule = ql.Schedule(issue, maturity, *terms, ql.DateGeneration.Backward, month_ends)
        first_coupon = schedule[2] if seed % 4 == 0 else None
        if first_coupon:
            schedule = ql.Schedule(issue, maturity, *terms, ql.DateGeneration.Backward, month_ends, first_coupon)
        bond = hjmc.FixedRateBond(
            maturity.to_date(),
            0.0425,
            issue=issue.to_date(),
            first_coupon=first_coupon and first_coupon.to_date(),
            frequency=frequency,
            day_count=day_count,
            roll=roll,
            end_of_month=month_ends,
            notional=100,
        )
        day = today.to_date()
        with quantlib_today(day):
            counted = DAY_COUNTS.get(day_count, ql.ActualActual(ql.ActualActual.ISMA, schedule))
            theirs = ql.FixedRateBond(0, 100, schedule, [0.0425], counted, ROLLS[roll], paymentCalendar=government)
            theirs.setPricingEngine(ql.DiscountingBondEngine(quantlib_sloped(day)))
            assert hjmc.closed_form(hull_white(sloped(day)), bond) == pytest.approx(theirs.NPV(), abs=1e-7), bond
            assert bond.accrued(day) == pytest.approx(theirs.accruedAmount(today), abs=1e-10), (bond, day)


def quantlib_curve(helpers):
    return ql.PiecewiseLogLinearDiscount(0, ql.NullCalendar(), helpers, ql.Actual365Fixed())


def overnight_helpers(name):
    spot_lag, payment_lag, _ = MARKETS[name]
    index = QUANTLIB_INDICES[name](ql.YieldTermStructureHandle())
    return [
        ql.OISRateHelper(spot_lag, ql.Period(tenor), rate, index, paymentLag=payment_lag, telescopicValueDates=True)
        for tenor, rate in QUOTES.items()
    ]


def assert_same_curve(ours, theirs):
    dates = [date.to_date() + datetime.timedelta(back) for date in theirs.dates()[1:] for back in (0, -9)]
    assert ours.discount(dates) == pytest.approx([theirs.discount(to_ql(date)) for date in dates], abs=1e-10)
    assert ours.horizon == theirs.maxTime()


@pytest.mark.parametrize("name", ["SOFR", "ESTR", "SONIA", "TONA"])
@pytest.mark.parametrize("date", ["2024-12-31", "2025-02-26", "2024-03-29", "2024-02-29"])
def test_curves_from_overnight_swaps(name, date):
    with quantlib_today(date):
        assert_same_curve(hjmc.Curve.from_swaps(date, QUOTES, index=name), quantlib_curve(overnight_helpers(name)))


@pytest.mark.parametrize("name", ["EURIBOR3M", "EURIBOR6M"])
def test_euribor_over_estr(name):
    date, quotes = "2025-03-12", {tenor: rate + 0.002 for tenor, rate in QUOTES.items() if tenor.endswith("y")}
    ours = hjmc.Curve.from_swaps(date, quotes, index=name, discount=hjmc.Curve.from_swaps(date, QUOTES, index="ESTR"))
    with quantlib_today(date):
        estr = ql.YieldTermStructureHandle(quantlib_curve(overnight_helpers("ESTR")))
        terms = ql.TARGET(), ql.Annual, ql.ModifiedFollowing, THIRTY, QUANTLIB_INDICES[name](), ql.QuoteHandle()
        helpers = [ql.SwapRateHelper(rate, ql.Period(t), *terms, ql.Period("0d"), estr) for t, rate in quotes.items()]
        assert_same_curve(ours, quantlib_curve(helpers))
