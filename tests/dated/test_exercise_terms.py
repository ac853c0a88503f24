"""Exercise dates that miss a period's start, and strikes that look like prices. Schedules here are QuantLib's own."""

import numpy as np
import pytest
import QuantLib as ql

import hjmc
from support import lattice
from support.dated import hull_white, to_ql

TODAY, NOTIONAL = "2025-01-15", 1e7
MODEL = hull_white(hjmc.Curve.flat(0.04, date=TODAY))
SONIA, EURIBOR = hjmc.Index("SONIA"), hjmc.Index("EURIBOR6M")
LONDON, BOND_BASIS = ql.UnitedKingdom(ql.UnitedKingdom.Exchange), ql.Thirty360(ql.Thirty360.BondBasis)

SWAP = SONIA.swap("2025-01-31", "2031-01-31", 0.04, notional=NOTIONAL)
ANNIVERSARIES = [f"{year}-01-31" for year in range(2026, 2031)]  # the first is a Saturday, and the second a Sunday
CANCELLATION = hjmc.Option(SWAP, ANNIVERSARIES, call=False)
HALF_YEARS = [f"{year}-{month}-15" for year in range(2026, 2031) for month in ("01", "07")][:-1]
BERMUDAN = EURIBOR.swaption(HALF_YEARS[0], "2031-01-17", 0.04, bermudan=HALF_YEARS[1:], notional=NOTIONAL)


def years(date):
    return (date - to_ql(TODAY)) / 365


def schedule(start, end, tenor, calendar):
    roll = ql.ModifiedFollowing
    rule = ql.DateGeneration.Backward
    return list(ql.Schedule(to_ql(start), to_ql(end), ql.Period(tenor), calendar, roll, roll, rule, False))


def on_lattice(model, dates, fixed, floating, day_count, sign=1):
    """The right to pay 4% from the next floating period's start, with a short first coupon if need be."""

    def gain(t, x):
        start = next(day for day in floating if years(day) >= t)
        ends = [day for day in fixed if day > start]
        accruals = np.array(list(map(day_count.yearFraction, [start, *ends], ends)))
        bonds = lattice.bond(model, t, np.array(list(map(years, [start, *ends])))[:, None], x)
        return sign * (bonds[0] - bonds[-1] - 0.04 * accruals @ bonds[1:])

    return NOTIONAL * lattice.option(model, list(map(years, dates)), gain)


def cancellation_on_lattice(model):
    rolls = schedule("2025-01-31", "2031-01-31", "1y", LONDON)
    return on_lattice(model, rolls[1:-1], rolls, rolls, ql.Actual365Fixed(), sign=-1)


def bermudan_on_lattice(model, dates=HALF_YEARS):
    fixed, floating = (schedule("2026-01-17", "2031-01-17", tenor, ql.TARGET()) for tenor in ("1y", "6m"))
    return on_lattice(model, list(map(to_ql, dates)), fixed, floating, BOND_BASIS)


def assert_near(result, expected):
    assert abs(result.value - expected) < 4 * result.stderr


def test_a_swap_that_is_cancellable_at_weekends():
    assert hjmc.closed_form(MODEL, SWAP) + cancellation_on_lattice(MODEL) == pytest.approx(262_999, rel=1e-4)
    assert_near(hjmc.price(MODEL, [SWAP, CANCELLATION], method="auto"), 262_999)


def test_a_bermudan_between_fixed_dates_pays_a_pro_rata_coupon():
    expected = bermudan_on_lattice(MODEL)
    assert expected == pytest.approx(261_282, rel=1e-3)
    on_swap = hjmc.Option(EURIBOR.swap("2025-01-17", "2031-01-17", 0.04, notional=NOTIONAL), HALF_YEARS)
    for option in BERMUDAN, on_swap:
        assert_near(hjmc.price(MODEL, option), expected)


@pytest.mark.parametrize("date", ["2026-01-31", "2026-02-01", "2026-02-02"])
def test_the_weekend_and_the_monday_take_fridays_period(date):
    friday = SONIA.swaption("2026-01-30", "2031-01-31", 0.04, start="2026-01-30", notional=NOTIONAL)
    expected = hjmc.closed_form(MODEL, friday)
    assert_near(hjmc.price(MODEL, hjmc.Option(SWAP, date), paths=4096), expected)
    swaption = SONIA.swaption(date, "2031-01-31", 0.04, start="2026-01-31", notional=NOTIONAL)
    assert hjmc.closed_form(MODEL, swaption) == expected


@pytest.mark.parametrize(("date", "start"), [("2026-02-03", "2027-01-29"), ("2028-02-01", "2029-01-31")])
def test_a_business_day_too_late_waits_for_the_next_period(date, start):
    later = SONIA.swaption(date, "2031-01-31", 0.04, start=start, end_of_month=False, notional=NOTIONAL)
    assert_near(hjmc.price(MODEL, hjmc.Option(SWAP, date), paths=4096), hjmc.closed_form(MODEL, later))


def test_a_bermudans_listed_dates_move_too():
    def priced(dates):
        option = SONIA.swaption("2025-01-31", "2028-01-31", 0.04, bermudan=dates)
        return hjmc.price(MODEL, option, paths=1024).value

    assert priced(ANNIVERSARIES[:2]) == priced(["2026-01-30", "2027-01-29"])


def test_on_the_monday_itself_the_period_can_still_be_taken():
    model = hull_white(hjmc.Curve.flat(0.04, date="2026-02-02"))
    swap = hjmc.Index("SONIA", fixings={"2026-01-30": 0.04}).swap("2025-01-31", "2031-01-31", 0.03)
    found = hjmc.price(model, hjmc.Option(swap, "2026-02-02"), paths=32)
    assert found.value == pytest.approx(hjmc.closed_form(model, swap), rel=1e-9)


def test_fixed_coupons_before_the_first_floating_period_are_not_taken():
    terms = {"frequency": 2, "floating_frequency": 1, "payer": False}
    option = hjmc.Option(SONIA.swap("2025-03-17", "2030-03-17", 0.04, **terms), "2026-09-15")
    forward = SONIA.swaption("2026-09-15", "2030-03-17", 0.04, start="2027-03-17", **terms)
    assert_near(hjmc.price(MODEL, option, paths=4096), hjmc.closed_form(MODEL, forward))


def test_the_last_floating_period_can_be_entered_alone():
    dates = [HALF_YEARS[0], "2030-07-15"]
    option = EURIBOR.swaption(dates[0], "2031-01-17", 0.04, bermudan=dates[1:], notional=NOTIONAL)
    assert_near(hjmc.price(MODEL, option, paths=2**14), bermudan_on_lattice(MODEL, dates))


def test_exposure_goes_on_as_the_swap_that_was_entered():
    """Each is so rich that it is always exercised."""
    model, times = hjmc.HullWhite(MODEL.curve, 0.03, 0.002), [1.2, 1.6, 1.9, 2.3, 4.2]
    swap = EURIBOR.swap("2025-01-17", "2031-01-17", -0.02)
    stub = EURIBOR.swap("2026-07-17", "2031-01-17", -0.02)
    option, entered = (
        hjmc.exposure(model, trade, times=times[1:], paths=2048) for trade in (hjmc.Option(swap, "2026-07-15"), stub)
    )
    errors = np.hypot(option.to_frame()["positive_stderr"], entered.to_frame()["positive_stderr"])
    assert (np.abs(option.positive - entered.positive) <= 4 * errors).all()

    swap = SONIA.swap("2025-01-31", "2031-01-31", 0.1)
    cancelled = hjmc.exposure(model, [swap, hjmc.Option(swap, ANNIVERSARIES, call=False)], times=times, paths=512)
    assert max(*cancelled.positive, *cancelled.negative) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "exact"),
    [(CANCELLATION, cancellation_on_lattice), (BERMUDAN, bermudan_on_lattice)],
    ids=["weekend", "stub"],
)
def test_greeks_against_the_lattice(option, exact):
    def bumped(rate, sigma):
        return exact(hjmc.HullWhite(hjmc.Curve.flat(0.04 + rate, date=TODAY), 0.03, 0.01 + sigma))

    found = hjmc.greeks(MODEL, option, paths=2**14)
    assert abs(found.delta.sum() - (bumped(1e-4, 0) - bumped(-1e-4, 0)) / 2) < 4 * found.delta.stderr
    assert abs(found.vega.sum() - (bumped(0, 1e-4) - bumped(0, -1e-4)) / 2) < 4 * found.vega.stderr


BOND = hjmc.FixedRateBond("2035-01-15", 0.05, day_count="30/360", roll="unadjusted", notional=5e6)
CALLS = {f"{year}-{month}-15": max(100, 2131 - year) for year in range(2028, 2035) for month in ("01", "07")}


def test_a_callable_bond_with_strikes_in_money():
    strikes = {years(to_ql(date)): 5e4 * price for date, price in CALLS.items()}
    coupon_dates = [to_ql(TODAY) + ql.Period(6 * half, ql.Months) for half in range(1, 21)]
    paid = np.array(list(map(years, coupon_dates)))

    def gain(t, x):
        bonds = lattice.bond(MODEL, t, paid[paid > t, None], x)
        return 5e6 * (0.025 * bonds.sum(axis=0) + bonds[-1]) - strikes[t]

    expected = hjmc.closed_form(MODEL, BOND) - lattice.option(MODEL, list(strikes), gain)
    assert expected == pytest.approx(5_099_328, rel=1e-5)
    call = hjmc.Option(BOND, list(CALLS), strike=list(strikes.values()), notional=-1)
    assert_near(hjmc.price(MODEL, [BOND, call], paths=2**14), 5_099_328)


@pytest.mark.parametrize(
    ("underlying", "strike", "message"),
    [
        (BOND, list(CALLS.values()), "103 on a face of 5,000,000 looks like a price per 100.* give 5,150,000"),
        (BOND, 1.02, "per 1, .* give 5,100,000"),
        (hjmc.Bond(10, 0.05), 100, "per 100.* give 1$"),
        ([hjmc.ZeroCouponBond(10, notional=1000)], 70, "per 100.* give 700"),
    ],
)
def test_strikes_that_look_like_prices_warn(underlying, strike, message):
    with pytest.warns(hjmc.AccuracyWarning, match=message):
        hjmc.Option(underlying, list(CALLS), strike=strike)


def test_strikes_in_money_do_not():
    for underlying, strike in (BOND, 0), (SWAP, 100), (hjmc.ZeroCouponBond(40, notional=100), 25):
        hjmc.Option(underlying, 1, strike=strike)
    hjmc.Option(hjmc.ZeroCouponBond(40, notional=5e6), 1, strike=1e6)
