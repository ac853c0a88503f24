"""QuantLib's objects, converted, against QuantLib's own values."""

import numpy as np
import pytest
import QuantLib as ql

import hjmc
from support.dated import QUANTLIB_INDICES, QUOTES, hull_white, quantlib_index, quantlib_sloped, quantlib_today, to_ql

TODAY = "2024-12-31"
NOTIONAL = 1e7
DAY = to_ql(TODAY)
ACT360, ACT365, BOND_BASIS = ql.Actual360(), ql.Actual365Fixed(), ql.Thirty360(ql.Thirty360.BondBasis)
TREASURY = ql.UnitedStates(ql.UnitedStates.GovernmentBond)
DISCOUNT, PROJECTION = quantlib_sloped(TODAY), quantlib_sloped(TODAY, 0.003)


@pytest.fixture(autouse=True)
def today():
    with quantlib_today(TODAY):
        yield


@pytest.fixture
def model():
    return hull_white(hjmc.from_quantlib(DISCOUNT))


def index(name="SOFR", curve=DISCOUNT):
    return quantlib_index(name, curve, TODAY)


def schedule(start, end, tenor, calendar, roll=ql.ModifiedFollowing, rule=ql.DateGeneration.Backward, month_ends=False):
    start, end = (to_ql(day) if isinstance(day, str) else day for day in (start, end))
    return ql.Schedule(start, end, ql.Period(tenor), calendar, roll, roll, rule, month_ends)


def ois(on, *more, start="2024-03-15", end="2029-03-15", notional=NOTIONAL):
    dates = schedule(start, end, "1y", on.fixingCalendar())
    return ql.OvernightIndexedSwap(ql.Swap.Payer, notional, dates, 0.04, ACT360, on, *more)


def vanilla(on, start="2024-03-15", end="2031-03-15", side=ql.Swap.Receiver, day_count=BOND_BASIS):
    fixed, floating = (schedule(start, end, tenor, ql.TARGET()) for tenor in ("1y", str(on.tenor())))
    return ql.VanillaSwap(side, NOTIONAL, fixed, 0.04, day_count, floating, on, 0.0, ACT360)


def legs(on, **terms):
    dates = schedule("2025-03-17", "2028-03-17", "6m", ql.TARGET())
    return ql.IborLeg([NOTIONAL], dates, on, **terms), ql.FixedRateLeg(dates, BOND_BASIS, [NOTIONAL], [0.04])


def assert_same_value(model, trade, engine=None, tolerance=1e-9):
    trade.setPricingEngine(engine or ql.DiscountingSwapEngine(DISCOUNT))
    assert hjmc.closed_form(model, hjmc.from_quantlib(trade)) == pytest.approx(trade.NPV(), abs=tolerance * NOTIONAL)


def bootstrapped(kind):
    rates = [
        ql.OISRateHelper(2, ql.Period(tenor), ql.QuoteHandle(ql.SimpleQuote(rate)), ql.Sofr())
        for tenor, rate in QUOTES.items()
    ]
    return kind(DAY, rates, ACT360)


@pytest.mark.parametrize("beyond", [False, True])
@pytest.mark.parametrize(
    ("make", "described"),
    [
        (lambda: ql.FlatForward(DAY, 0.04, ACT360, ql.Compounded, ql.Annual), "Curve.flat"),
        (lambda: bootstrapped(ql.PiecewiseLogLinearDiscount), f"{len(QUOTES)} zero rates"),
        (lambda: bootstrapped(ql.PiecewiseLogCubicDiscount), "daily"),
        (lambda: ql.ZeroCurve([DAY, DAY + 400, DAY + 9000], [0.03, 0.04, 0.035], BOND_BASIS), "daily"),
    ],
)
def test_a_curve_has_the_same_discount_factor_on_every_date(make, described, beyond, tmp_path):
    theirs = make()
    if beyond:
        theirs.enableExtrapolation()
    curve = hjmc.from_quantlib(theirs)
    days = [DAY + day for day in range(0, 20_000 if beyond else 9000, 37)]
    assert described in repr(curve)
    assert curve.discount([day.to_date() for day in days]) == pytest.approx(list(map(theirs.discount, days)), abs=1e-12)
    hull_white(curve).save(tmp_path / "model.json")
    assert hjmc.load(tmp_path / "model.json").curve.discount(7.77) == curve.discount(7.77)
    if not beyond and "flat" not in described:
        with pytest.raises(hjmc.InputError, match="beyond"):
            curve.discount(31)


def test_a_daily_curve_simulates_and_has_a_ladder():
    handle = ql.YieldTermStructureHandle(bootstrapped(ql.PiecewiseLogCubicDiscount))
    swap = ois(index(curve=handle))
    swap.setPricingEngine(ql.DiscountingSwapEngine(handle))
    curve, trade = hjmc.from_quantlib([handle, swap])
    result = hjmc.price(hull_white(curve), trade, paths=1024)
    assert result.value == pytest.approx(swap.NPV(), abs=4 * result.stderr + 1e-9 * NOTIONAL)
    ladder = hjmc.delta_ladder(hull_white(curve), trade, paths=1024)
    shift = ql.SimpleQuote(0.0)
    moved = ql.YieldTermStructureHandle(ql.ZeroSpreadedTermStructure(handle, ql.QuoteHandle(shift)))
    swap = ois(index(curve=moved))
    swap.setPricingEngine(ql.DiscountingSwapEngine(moved))
    values = [(shift.setValue(size * 360 / 365), swap.NPV())[1] for size in (1e-6, -1e-6)]
    assert ladder.index.nlevels == 1
    assert ladder.sum() == pytest.approx(50 * (values[0] - values[1]), abs=4 * ladder.stderr + 0.01)


@pytest.mark.parametrize("name", QUANTLIB_INDICES)
@pytest.mark.slow
def test_seeded_swaps(model, name):
    random, on = np.random.default_rng(7), index(name, PROJECTION)
    calendar = on.fixingCalendar()
    for _ in range(12):
        start = calendar.adjust(DAY + int(random.integers(-600, 400)))
        end = start + int(random.integers(700, 4000))
        rule = [ql.DateGeneration.Backward, ql.DateGeneration.Forward][random.integers(2)]
        fixed = schedule(start, end, ["1y", "6m"][random.integers(2)], calendar, rule=rule)
        side, spread = int(random.choice([-1, 1])), float(random.choice([0, 0.002]))
        if name.startswith("EURIBOR"):
            floating = schedule(start, end, str(on.tenor()), calendar, rule=rule)
            swap = ql.VanillaSwap(side, NOTIONAL, fixed, 0.035, BOND_BASIS, floating, on, spread, ACT360)
        else:
            notionals = np.linspace(NOTIONAL, NOTIONAL / random.integers(1, 3), len(fixed) - 1).tolist()
            lookback, lockout, shift = [(0, 0, False), (2, 0, True), (5, 0, False), (0, 2, False)][random.integers(4)]
            lags = int(random.integers(3)), ql.Following, calendar, False, ql.RateAveraging.Compound, lookback, lockout
            swap = ql.OvernightIndexedSwap(side, notionals, fixed, 0.035, ACT365, on, spread, *lags, shift)
        assert_same_value(model, swap)


def test_swaps_made_in_other_ways(model):
    assert_same_value(model, ql.MakeOIS(ql.Period("5y"), index(), 0.04, nominal=NOTIONAL))
    assert_same_value(
        model, ois(index(), 0.0, 2, ql.Following, ql.JointCalendar(ql.Japan(), ql.TARGET()), end="2039-03-15")
    )
    assert_same_value(model, ql.Swap(*legs(index("EURIBOR6M", PROJECTION))))
    fixed, floating = (schedule("2024-03-15", "2027-03-15", tenor, ql.TARGET()) for tenor in ("1y", "6m"))
    notionals = [3e6, 2e6, 1e6], [3e6, 3e6, 2e6, 2e6, 1e6, 1e6]
    terms = fixed, [0.04] * 3, BOND_BASIS, floating, index("EURIBOR6M"), [1.0] * 6, [0.001] * 6, ACT360
    assert_same_value(model, ql.NonstandardSwap(ql.Swap.Payer, *notionals, *terms))


def test_quantlibs_state_is_copied_and_left_alone(model):
    swap = ois(index())
    swap.setPricingEngine(ql.DiscountingSwapEngine(DISCOUNT))
    value, held = swap.NPV(), len(ql.Sofr().timeSeries())
    book = hjmc.from_quantlib({"a": swap, "b": swap})
    assert book["a"].index is book["b"].index is hjmc.from_quantlib(swap).index
    assert (ql.Settings.instance().evaluationDate, len(ql.Sofr().timeSeries())) == (DAY, held)
    ql.IndexManager.instance().clearHistories()
    assert hjmc.closed_form(model, book["a"]) == pytest.approx(value, abs=0.01)
    with pytest.raises(hjmc.InputError, match="no SOFR fixing for 2024-03-15"):
        hjmc.closed_form(model, hjmc.from_quantlib(swap))


def test_an_index_of_ones_own_gives_the_curve_and_not_the_conventions(model):
    swap = ois(ql.Sofr(PROJECTION), start="2025-03-17")
    own = hjmc.Index(
        "SOFR", lookback=5, observation_shift=True, calendar="Tokyo", floating_frequency=4, roll="preceding"
    )
    same = ois(ql.Sofr(DISCOUNT), start="2025-03-17")
    same.setPricingEngine(ql.DiscountingSwapEngine(DISCOUNT))
    assert hjmc.closed_form(model, hjmc.from_quantlib(swap, index=own)) == pytest.approx(same.NPV(), abs=0.01)


@pytest.mark.parametrize("kind", [ql.Cap, ql.Floor])
@pytest.mark.parametrize("day_count", [ACT360, ACT365])
def test_caps_with_no_volatility_and_with_some(kind, day_count):
    leg = legs(index("EURIBOR6M"), paymentDayCounter=day_count, spreads=[0.001])[0]
    cap, curve = kind(leg, [0.035]), hjmc.from_quantlib(DISCOUNT)
    still = ql.BachelierCapFloorEngine(DISCOUNT, ql.QuoteHandle(ql.SimpleQuote(1e-12)))
    assert_same_value(hjmc.HullWhite(curve, 0.03, 0.0), cap, still)
    if day_count is ACT360:  # this engine takes the coupon's day count for the index's, and fixes two days late
        cap.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(DISCOUNT, 0.03, 0.01)))
        assert hjmc.closed_form(hull_white(curve), hjmc.from_quantlib(cap)) == pytest.approx(cap.NPV(), rel=0.004)


def test_an_overnight_cap_less_its_floor_is_quantlibs_swap(model):
    dates = schedule("2024-09-18", "2026-09-18", "3m", ql.Sofr().fixingCalendar())
    leg = ql.OvernightLeg([NOTIONAL], dates, index())
    swap = ql.Swap(ql.FixedRateLeg(dates, ACT360, [NOTIONAL], [0.04]), leg)
    swap.setPricingEngine(ql.DiscountingSwapEngine(DISCOUNT))
    cap, floor = (hjmc.closed_form(model, hjmc.from_quantlib(kind(leg, [0.04]))) for kind in (ql.Cap, ql.Floor))
    assert min(cap, floor) > 0
    assert cap - floor == pytest.approx(swap.NPV(), abs=1e-9 * NOTIONAL)


@pytest.mark.parametrize("side", [ql.Swap.Payer, ql.Swap.Receiver])
def test_a_european_swaption(model, side):
    swap = vanilla(index("EURIBOR6M"), "2026-03-16", "2031-03-16", side)
    swaption = ql.Swaption(swap, ql.EuropeanExercise(to_ql("2026-03-12")))
    assert_same_value(model, swaption, ql.JamshidianSwaptionEngine(ql.HullWhite(DISCOUNT, 0.03, 0.01)), 1e-8)


def test_a_bermudan_on_a_swap_that_starts_before_it(model):
    swap = vanilla(index("EURIBOR6M"), "2025-03-17", "2031-03-17")
    dates = [ql.TARGET().advance(day, -2, ql.Days) for day in list(swap.fixedSchedule())[1:]]
    swaption = ql.Swaption(swap, ql.BermudanExercise(dates[:-1]))
    swaption.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(DISCOUNT, 0.03, 0.01), 200, 200))
    result = hjmc.price(model, hjmc.from_quantlib(swaption), paths=2**14)
    assert result.value == pytest.approx(swaption.NPV(), abs=4 * result.stderr)


def test_a_bermudan_between_fixed_dates_says_that_its_value_is_not_quantlibs():
    swap = vanilla(index("EURIBOR6M"), "2026-03-16", "2031-03-16")
    swaption = ql.Swaption(swap, ql.BermudanExercise([to_ql("2026-03-12"), to_ql("2026-09-14")]))
    with pytest.warns(hjmc.AccuracyWarning, match="will not be QuantLib's: on 2026-09-14"):
        hjmc.from_quantlib(swaption)


@pytest.mark.parametrize("end", ["2030-01-03", "2029-11-20"])
def test_a_curve_with_settlement_days_needs_no_fixing_that_quantlib_forecasts(end):
    handle = ql.YieldTermStructureHandle(ql.FlatForward(2, ql.TARGET(), 0.04, ACT365))
    swap = vanilla(ql.Euribor6M(handle), handle.referenceDate(), end)
    swap.setPricingEngine(ql.DiscountingSwapEngine(handle))
    curve, trade = hjmc.from_quantlib([handle, swap])
    assert hjmc.closed_form(hull_white(curve), trade) == pytest.approx(swap.NPV(), abs=1e-9 * NOTIONAL)


def test_plain_coupons_convert_with_no_curve(model):
    dates = schedule("2025-03-17", "2028-03-17", "6m", ql.TARGET())
    makers = [
        lambda *curve: ql.Cap(ql.OvernightLeg([NOTIONAL], dates, ql.Estr(*curve), lookbackDays=2), [0.04]),
        lambda *curve: ql.Floor(ql.IborLeg([NOTIONAL], dates, ql.Euribor6M(*curve)), [0.04]),
        lambda *curve: vanilla(ql.Euribor6M(*curve), "2025-03-17"),
    ]
    for make in makers:
        bare, checked = (hjmc.closed_form(model, hjmc.from_quantlib(trade)) for trade in (make(), make(DISCOUNT)))
        assert bare == pytest.approx(checked, abs=1e-9 * NOTIONAL)


def bond(start="2020-02-29", end="2030-02-28", tenor="6m", calendar=TREASURY, day_count=None, rates=(0.04,), **terms):
    roll, paying = terms.pop("roll", ql.Unadjusted), terms.pop("paying", ())
    dates = schedule(start, end, tenor, calendar, roll, **terms)
    return ql.FixedRateBond(1, NOTIONAL, dates, rates, day_count or ql.ActualActual(ql.ActualActual.ISMA), *paying)


@pytest.mark.parametrize(
    "terms",
    [
        {"month_ends": True},
        {"start": "2020-02-28"},
        {"start": "2024-11-05", "end": "2034-08-15"},
        {"start": "2021-05-01", "end": "2041-05-01", "tenor": "1y", "calendar": ql.TARGET()},
        {"start": "2022-05-31", "end": "2032-05-31", "day_count": BOND_BASIS, "paying": [ql.ModifiedFollowing]},
        {"tenor": "3m", "calendar": ql.NullCalendar(), "day_count": ACT365, "month_ends": True},
    ],
)
def test_bonds(model, terms):
    theirs = bond(**terms)
    assert_same_value(model, theirs, ql.DiscountingBondEngine(DISCOUNT))
    assert 100 * hjmc.from_quantlib(theirs).accrued(TODAY) / NOTIONAL == pytest.approx(theirs.accruedAmount(DAY))


def test_a_zero_coupon_bond(model):
    zero = ql.ZeroCouponBond(1, TREASURY, NOTIONAL, to_ql("2031-02-15"), ql.Following, 101.0)
    assert_same_value(model, zero, ql.DiscountingBondEngine(DISCOUNT))


def capped():
    floating, fixed = legs(index("EURIBOR6M"), caps=[0.04])
    volatility = ql.ConstantOptionletVolatility(DAY, ql.TARGET(), ql.Following, 0.2, ACT365)
    ql.setCouponPricer(floating, ql.BlackIborCouponPricer(ql.OptionletVolatilityStructureHandle(volatility)))
    return ql.Swap(floating, fixed)


def resetting(averaging):
    fixed, resets = (schedule("2025-03-17", "2028-03-17", tenor, ql.TARGET()) for tenor in ("1y", "3m"))
    terms = 0.04, BOND_BASIS, resets, ql.Euribor3M(), 12, 0.0, averaging
    return ql.MultipleResetsSwap(ql.Swap.Payer, NOTIONAL, fixed, *terms)


def interpolated_stub():
    dates = schedule("2025-05-15", "2028-03-17", "6m", ql.TARGET())
    stubs = ql.StubIndexSelection(ql.StubIndexSelection.Interpolated, [ql.Euribor3M(), ql.Euribor6M()])
    leg = ql.IborLeg([NOTIONAL], dates, ql.Euribor6M(), withIndexedCoupons=True, stubIndexSelection=stubs)
    return ql.Cap(leg, [0.04])


def cap_in_advance():
    dates = schedule("2025-06-17", "2027-06-17", "3m", ql.TARGET())
    return ql.Cap(ql.OvernightLeg([NOTIONAL], dates, ql.Estr(), inArrears=False), [0.04])


def option(exercise, *terms):
    return ql.Swaption(vanilla(index("EURIBOR6M"), "2026-03-16", "2031-03-16"), exercise, *terms)


REFUSED = {
    "USDLibor3M": lambda: vanilla(ql.USDLibor(ql.Period("3m"))),
    "Euribor1Y": lambda: vanilla(ql.Euribor1Y()),
    "calendar and SOFR's disagree": lambda: ois(ql.OvernightIndex("SOFR", 0, ql.USDCurrency(), ql.TARGET(), ACT360)),
    "averaged": lambda: ois(index(), 0.0, 0, ql.Following, TREASURY, False, ql.RateAveraging.Simple),
    "Business/252": lambda: vanilla(index("EURIBOR6M"), day_count=ql.Business252()),
    "gearing": lambda: ql.Swap(*legs(index("EURIBOR6M"), gearings=[2.0])),
    "arrears": lambda: ql.Swap(*legs(index("EURIBOR6M"), isInArrears=True)),
    "spreads differ": lambda: ql.Swap(*legs(index("EURIBOR6M"), spreads=[0.0, 0.01])),
    "not the 3 months": lambda: ql.Swap(*legs(index("EURIBOR3M"))),
    "may have a cap": capped,
    "needs a curve": lambda: ql.Swap(*legs(ql.Euribor6M())),
    "one fixed leg": lambda: ql.Swap(legs(index("EURIBOR6M"))[0], legs(index("EURIBOR6M"))[0]),
    "average or compound several": lambda: resetting(ql.RateAveraging.Simple),
    "compound several fixings": lambda: resetting(ql.RateAveraging.Compound),
    "fixed in advance": cap_in_advance,
    "a stub's rate is interpolated": interpolated_stub,
    "collar": lambda: ql.Collar(legs(index("EURIBOR6M"))[0], [0.05], [0.03]),
    "strikes differ": lambda: ql.Cap(legs(index("EURIBOR6M"))[0], [0.05, 0.06]),
    "American": lambda: option(ql.AmericanExercise(DAY, DAY + 300)),
    "first exercise, on 2026-06-15, falls inside a fixed period.*from 2026-09-16.*only from 2027-03-16": lambda: option(
        ql.BermudanExercise([to_ql("2026-06-15"), to_ql("2027-03-12")])
    ),
    "cash": lambda: option(ql.EuropeanExercise(DAY + 300), ql.Settlement.Cash, ql.Settlement.ParYieldCurve),
    "rates differ": lambda: bond(rates=[0.04, 0.05]),
    "not redeemed at par": lambda: bond(paying=[ql.Following, 102.0]),
    "only a payment may move": lambda: bond(roll=ql.Following),
    "ex-coupon": lambda: bond(paying=[ql.Following, 100.0, ql.Date(), TREASURY, ql.Period("7d"), TREASURY]),
    "the YieldTermStructureHandle: empty": ql.YieldTermStructureHandle,
    "the Sofr at position 1": lambda: [bond(), ql.Sofr()],
    "the str": lambda: "swap",
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_cannot_be_carried_over_is_refused_by_name(reason):
    with pytest.raises(hjmc.InputError, match=reason):
        hjmc.from_quantlib(REFUSED[reason]())
