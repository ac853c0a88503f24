"""By default CVA, DVA and EEPE are integrals over time. On the user's dates they are sums, and warn if coarse."""

import datetime
import re

import numpy as np
import pytest
from scipy.integrate import quad

import hjmc
from support.pricing import calibrated

MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.04), 0.03, 0.01)
SPREAD = 0.012
TODAY = datetime.date(2025, 1, 15)


def swap(strike, years=5):
    return hjmc.Swap(years, strike, notional=1e7)


def days(profile):
    return np.arange(round(profile.times[-1] * 365) + 1) / 365


def assert_close(found, expected, share):
    assert abs(found - expected) <= share * expected + 4 * np.hypot(found.stderr, expected.stderr)


@pytest.mark.parametrize(
    ("trade", "collateral", "cva"),
    [(swap(0.06), hjmc.Collateral(), 1_101), (swap(0.04), hjmc.Collateral(), 830), (swap(0.02), None, 31_669)],
)
def test_values_from_daily_paths(trade, collateral, cva):
    options = {"paths": 2**14}
    assert hjmc.exposure(MODEL, trade, collateral=collateral, **options).cva(SPREAD) == pytest.approx(cva, rel=0.01)
    adjustment = hjmc.CVA(trade, SPREAD, collateral=collateral)
    assert hjmc.price(MODEL, adjustment, **options).value == pytest.approx(cva, rel=0.01)
    report = hjmc.report(MODEL, trade, collateral=collateral, **options)
    assert report.exposures["All trades"].cva(SPREAD) == pytest.approx(cva, rel=0.01)


def test_a_spike_counts_for_as_long_as_it_lasts():
    profile = hjmc.exposure(MODEL, swap(0.06), collateral=hjmc.Collateral(), paths=2**14)
    assert profile.eepe == pytest.approx(28_974, rel=0.03)
    assert profile.times.tolist() == [quarter / 4 for quarter in range(21)]


def test_a_spike_between_quarters_is_in_the_peak_and_the_running_maximum():
    trade, terms = hjmc.Swap(2, 0.08, start=0.1, frequency=2, notional=1e7), hjmc.Collateral()
    profile = hjmc.exposure(MODEL, trade, collateral=terms, paths=2**12)
    inside = hjmc.exposure(MODEL, trade, collateral=terms, times=[0.62], paths=2**12)
    assert profile.effective_ee[3] == pytest.approx(inside.ee[0], rel=0.01)
    assert profile.effective_ee[3] > 10 * profile.ee[3]
    assert profile.peak_pfe == profile.to_frame(all_dates=True)["pfe"].max() >= inside.pfe[0]


@pytest.mark.parametrize("years", [0.01, 0.3, 2, 30])
def test_a_zero_coupon_bond_exactly(years):
    profile, today = hjmc.exposure(MODEL, hjmc.ZeroCouponBond(years), paths=2**12), np.exp(-0.04 * years)
    cva = profile.cva(SPREAD)
    assert abs(cva - 0.6 * today * -np.expm1(-0.02 * years)) < 4 * cva.stderr + 1e-9
    assert profile.eepe == pytest.approx(today * np.exp(0.02 * min(years, 1)), rel=5e-4)


def test_a_forward_swap_on_three_factors_against_the_integral_of_bond_options():
    """Until its one period starts, the exposure is an option on two bonds that expires then."""
    model = calibrated()
    strike = float(model.curve.discount(3.0) / model.curve.discount(4.0) - 1)
    cva = hjmc.exposure(model, hjmc.Swap(1, strike, start=3), paths=2**14).cva(SPREAD)

    def loss(t):
        def owed(market):
            yield t, hjmc.maximum(market.bond(t, 3) - (1 + strike) * market.bond(t, 4), 0)

        return hjmc.price(model, owed, paths=2**12).value * SPREAD * np.exp(-0.02 * t)

    roots, weights = np.polynomial.legendre.leggauss(5)
    roots = (roots + 1) * np.sqrt(3) / 2  # exposure grows as the root of time
    before = np.sqrt(3) * sum(weight * root * loss(root**2) for root, weight in zip(roots, weights, strict=True))
    after = hjmc.closed_form(model, hjmc.Swaption(3, 1, strike)) * quad(lambda t: SPREAD * np.exp(-0.02 * t), 3, 4)[0]
    assert abs(cva - before - after) < 1e-3 * cva + 4 * cva.stderr


def seeded_set(seed, curve):
    random = np.random.default_rng(seed)
    index = hjmc.Index("EURIBOR6M", curve=curve) if seed % 2 else hjmc.Index("SOFR")
    longest = 8 if seed % 10 == 9 else random.integers(1, 4)
    return [
        index.swap(
            TODAY + datetime.timedelta(days=int(random.integers(4, 200))),
            f"{random.integers(1, longest + 1)}y",
            random.uniform(0.025, 0.055),
            payer=bool(random.integers(2)),
            notional=np.exp(random.normal(15, 1)),
        )
        for _ in range(random.choice([1, 2, 3, 6, 15, 40]))
    ]


@pytest.mark.parametrize("seed", [3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(50) if seed != 3)])
def test_default_dates_against_daily_ones(seed):
    curve = hjmc.Curve.flat(0.04, date=TODAY)
    model, book = hjmc.HullWhite(curve, 0.03, 0.01), seeded_set(seed, curve)
    for collateral, of_cva, of_eepe in (None, 0.01, 0.03), (hjmc.Collateral(margin_period=14 / 365), 0.03, 0.05):
        found = hjmc.exposure(model, book, collateral=collateral, paths=2**12)
        daily = hjmc.exposure(model, book, collateral=collateral, times=days(found), paths=2**12)
        assert_close(found.cva(SPREAD), daily.cva(SPREAD), of_cva)
        assert_close(found.eepe, daily.eepe, of_eepe)


def coupons(market):
    for month in (5, 11, 17):
        yield month / 12 + 0.01, hjmc.maximum(1e7 * market.rate(month / 12, 0.5) - 2e5, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "trades",
    [
        [hjmc.Floor(1.5, 0.06, notional=-1e7)],
        [hjmc.Swaption(0.4, 1, 0.05, frequency=2, payer=payer, notional=-1e7) for payer in (True, False)],
        [hjmc.Swap(1.5, 0.04, notional=1e6), lambda market: ((t, -amount) for t, amount in coupons(market))],
    ],
    ids=["floor", "straddle", "payoff"],
)
def test_the_payments_of_options_and_of_any_payoff_make_spikes_too(trades):
    options = {"collateral": hjmc.Collateral(margin_period=14 / 365), "paths": 2**12}
    found = hjmc.exposure(MODEL, trades, **options)
    daily = hjmc.exposure(MODEL, trades, times=np.append(days(found)[:-1], found.times[-1]), **options)
    assert_close(found.cva(SPREAD), daily.cva(SPREAD), 0.03)
    assert_close(found.eepe, daily.eepe, 0.05)


def test_a_tiny_trade_and_another_market_move_no_date():
    def dates(model, trades):
        return hjmc.exposure(model, trades, paths=32).to_frame(all_dates=True).index

    alone = dates(MODEL, swap(0.05))
    assert dates(hjmc.HullWhite(hjmc.Curve.flat(0.01), 0.1, 0.02), swap(0.05)).equals(alone)
    assert dates(MODEL, [swap(0.05), hjmc.Swap(3, 0.03, start=0.37)]).equals(alone)


@pytest.mark.parametrize(
    ("trade", "collateral", "step", "miss"),
    [
        (hjmc.ZeroCouponBond(2), None, 0.25, "about 1[23]% too low"),
        (swap(0.02), None, 0.25, r"about \d% too low"),
        (swap(0.06), hjmc.Collateral(), 0.25, "far too high"),
        (hjmc.Swap(5, 0.06, start=0.1), hjmc.Collateral(), 0.25, r"about \d\d% too low"),
    ],
)
def test_coarse_dates_warn_when_a_sum_is_taken_on_them(trade, collateral, step, miss):
    times = np.arange(0, 5.2, step)
    profile = hjmc.exposure(MODEL, trade, times=times, collateral=collateral, paths=512)
    assert "EEPE" in repr(profile)
    with pytest.warns(hjmc.AccuracyWarning, match=f"CVA may be {miss}"):
        cva = profile.cva(SPREAD)
    assert cva == pytest.approx(0.6 * -np.diff(np.exp(-0.02 * times)) @ profile.positive[1:], rel=1e-12)
    with pytest.warns(hjmc.AccuracyWarning, match=f"CVA may be {miss}"):
        hjmc.price(MODEL, hjmc.CVA(trade, SPREAD, times=times, collateral=collateral), paths=512)


@pytest.mark.filterwarnings("error")
def test_dates_that_are_fine_enough_do_not_warn():
    assert hjmc.exposure(MODEL, swap(0.04, 20), times=np.arange(81) / 4, paths=512).cva(SPREAD) > 0
    tiles = np.arange(51) * 10 / 252
    assert (
        hjmc.exposure(MODEL, hjmc.Swap(2, 0.04), times=tiles, collateral=hjmc.Collateral(), paths=512).cva(SPREAD) > 0
    )


def test_eepe_takes_no_date_past_a_year_or_past_the_last_payment():
    rising = hjmc.exposure(MODEL, swap(0.04), times=[0.25, 0.5, 2], paths=512)
    assert rising.eepe == pytest.approx(rising.ee[:2].mean())
    short = hjmc.exposure(MODEL, hjmc.Swap(0.25, 0.04, start=0.25, frequency=4), times=[0.1, 0.4, 0.75, 1], paths=512)
    assert short.eepe == pytest.approx(short.ee[:2] @ [0.25, 0.75])


def test_thirty_years_of_days_are_within_the_limit():
    assert len(hjmc.CVA(swap(0.04), SPREAD, times=np.arange(30 * 366) / 365).times) == 30 * 366


def test_a_printed_eepe_says_that_its_dates_are_coarse():
    assert re.search(
        r"EEPE .* may be about \d\d% too low", repr(hjmc.exposure(MODEL, swap(0.04), times=[2, 3], paths=512))
    )


@pytest.mark.parametrize(
    ("trade", "least", "cva"),
    [(hjmc.Bond(2, 0.04, frequency=1, notional=1e7), 1e5, 1_154), (swap(0.01), 1e5, 1_171), (swap(0.04), 2.5e5, 2_422)],
)
def test_a_minimum_transfer_against_a_plain_simulation_of_daily_calls(trade, least, cva):
    terms = hjmc.Collateral(minimum_transfer=least, margin_period=14 / 365)
    assert hjmc.exposure(MODEL, trade, collateral=terms, paths=2**12).cva(SPREAD) == pytest.approx(cva, rel=0.03)


@pytest.mark.filterwarnings("error")
def test_a_last_payment_whose_spike_is_most_of_the_loss_warns_and_daily_dates_count_it():
    sold, terms = hjmc.ZeroCouponBond(1, notional=-1e7), hjmc.Collateral(margin_period=14 / 365)
    with pytest.warns(hjmc.AccuracyWarning, match="CVA may be much too low"):
        short = hjmc.exposure(MODEL, sold, collateral=terms, paths=512).cva(SPREAD)
    whole = hjmc.exposure(MODEL, sold, collateral=terms, times=np.arange(1, 400) / 365, paths=512).cva(SPREAD)
    assert whole - short == pytest.approx(1e7 * SPREAD * np.exp(-0.06) * 13 / 365, rel=0.01)
    assert hjmc.exposure(MODEL, swap(0.06), collateral=terms, paths=512).cva(SPREAD) > 0
