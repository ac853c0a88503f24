"""`market.value`, for every product."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import hjmc
from hjmc._pricing.engine import Engine
from hjmc._products.linear import growths_of
from hjmc._valuing.exercise import right_of
from support import lattice
from support.pricing import calibrated

CURVE = hjmc.Curve.from_quotes([1, 5, 30], [0.03, 0.034, 0.036], quote="zero", date="2025-01-15", extrapolate="flat")
ONE_FACTOR, THREE_FACTORS = hjmc.HullWhite(CURVE, 0.03, 0.01), hjmc.HJM(CURVE, calibrated()._volatility)
FIXINGS = pd.Series(0.031, pd.date_range("2024-01-01", "2025-01-14"))
SOFR = hjmc.Index("SOFR", fixings=FIXINGS)
EURIBOR = hjmc.Index("EURIBOR6M", fixings=FIXINGS, curve=hjmc.Curve.flat(0.037, date="2025-01-15"))
NOTE = hjmc.TargetRedemptionNote(6, 0.07, 0.1, frequency=2)


def values_on(market, times, instruments):
    return list(market._netting_set(instruments).values(times))


def knock_in(market):
    hit = 0.0
    for half in range(1, 8):
        rate = market.rate(half / 2, 0.5)
        hit = hjmc.maximum(hit, rate > 0.04)
        yield half / 2 + 0.5, hit * (rate - 0.02)


def asian(market):
    yield 4, hjmc.maximum(sum(market.rate(t / 2, 0.5) for t in range(1, 8)) / 7 - 0.033, 0)


def knock_out_of_an_overnight_cap(market):
    alive = 1.0
    for t, amount in SOFR.cap("spot", "4y", 0.03)(market):
        yield t, alive * amount
        alive = alive * (market.short_rate(t) < 0.05)


EXACT = {
    "zero": hjmc.ZeroCouponBond(7),
    "bond": hjmc.Bond(29.9, 0.04),
    "swap": hjmc.Swap(30, 0.03, start=0.1, frequency=4),
    "treasury": hjmc.FixedRateBond("2034-11-15", 0.04),
    "overnight swap": SOFR.swap("2024-06-20", "20y", 0.03),
    "lookback swap": SOFR.swap("2024-06-20", "5y", 0.03, lookback=5, notional=[5, 4, 3, 2, 1]),
    "two-curve swap": EURIBOR.swap("2024-06-20", "10y", 0.03),
}
REGRESSED = {
    "cap": hjmc.Cap(5, 0.035),
    "overnight floor": SOFR.floor("2024-11-20", "4y", 0.033),
    "two-curve cap": EURIBOR.cap("2024-11-20", "4y", 0.035),
    "bond option": hjmc.BondOption(3, 8, 0.84),
    "range accrual": hjmc.RangeAccrual(4, 0.05, 0.025, 0.04, fixings_per_year=12),
    "target note": NOTE,
    "knock-in": knock_in,
    "asian": asian,
    "overnight knock-out": knock_out_of_an_overnight_cap,
    "cva": hjmc.CVA(hjmc.Swap(4, 0.034), 0.1, times=[1, 2, 3]),
}
# Nothing that these deliver is paid by 2.7 years.
OPTIONS = {
    "swaption": hjmc.Swaption(2, 5, 0.035),
    "dated swaption": SOFR.swaption("2y", "5y", 0.035, payer=False, notional=-1),
    "bermudan": hjmc.BermudanSwaption(2, 5, 0.035),
    "dated bermudan": SOFR.swaption("2y", "4y", 0.035, bermudan=True),
    "into a late swap": hjmc.Option(hjmc.Swap(5, 0.035, start=2), [1, 2.2, 2.5, 3.5]),
    "into a late cap": hjmc.Option([hjmc.Cap(5, 0.03, start=3), hjmc.Swap(2, 0.035, start=3, payer=False)], [1, 2]),
}


@pytest.mark.parametrize("name", [*EXACT, *REGRESSED, *OPTIONS])
@pytest.mark.parametrize("model", [pytest.param(ONE_FACTOR, marks=pytest.mark.slow), THREE_FACTORS], ids=["1", "3"])
@pytest.mark.slow
def test_discounted_value_and_past_payments_average_to_the_price(model, name):
    trade, times = {**EXACT, **REGRESSED, **OPTIONS}[name], [0, 0.4, 2, 2.7]

    def up_to(date):
        def payoff(market):
            yield times[date], values_on(market, times, trade)[date]
            yield from (flow for flow in ([] if name in OPTIONS else trade(market)) if flow[0] <= times[date] + 1e-9)

        return payoff

    found = hjmc.price(model, list(map(up_to, range(len(times)))), paths=2**14)
    price = hjmc.price(model, trade, method="auto")
    slack = 1e-9 if name in EXACT else 0.003 * abs(price.value)  # a regression's own noise, which the manual states
    assert (np.abs(found.values - price.value) < 4 * np.hypot(found.stderrs, price.stderr) + slack).all()


def along_paths(model, observe, paths=4096):
    return Engine.checked(model, seed=3, sampler="sobol", scheme="exact", backend=None).values(observe, paths)


@pytest.mark.parametrize(
    "model", [THREE_FACTORS, hjmc.HullWhite(CURVE, [0, 8], [0.01, 0.02])], ids=["three factors", "fast and slow"]
)
def test_folding_against_each_bond(model):
    random = np.random.default_rng(0)
    book = [hjmc.ZeroCouponBond(t, notional=random.normal()) for t in 30 * random.uniform(size=1200)]

    def observe(market):
        for t in 0.3, 10, 29.5:
            yield market.value(t, book)
            yield sum(zero.notional * market.bond(t, zero.maturity) for zero in book if zero.maturity > t)

    folded, exact = along_paths(model, observe, 512).reshape(3, 2, -1).transpose(1, 0, 2)
    assert np.abs(folded - exact).max() < 1e-5 * np.sqrt(len(book))


@pytest.mark.parametrize("name", ["overnight swap", "lookback swap", "two-curve swap"])
def test_a_dated_swap_against_each_coupon(name):
    swap, times = EXACT[name], [0.2, 0.43, 0.434, 2.6]  # the middle ones are inside a payment lag

    def observe(market):
        for t, value in zip(times, values_on(market, times, swap), strict=True):
            for leg in (leg.select(leg.paid > t) for leg in swap._coupons(CURVE)):
                growths = [market._growth(growth, t) for growth in growths_of(leg)] if leg.growths else 0 * leg.paid
                for known, multiple, growth, paid in zip(leg.known, leg.multiple, growths, leg.paid, strict=True):
                    value -= swap.notional * (known + multiple * growth) * market.bond(t, paid)
            yield value

    misses = along_paths(THREE_FACTORS, observe, 512) / swap.notional  # from lags, as the manual says
    assert np.abs(misses).max() < 2e-4
    assert np.abs(misses.mean(axis=1)).max() < 2e-6


def black_caplet(model, t, fixed, strike, x):
    near, far = (lattice.bond(model, t, maturity, x) for maturity in (fixed, fixed + 0.25))
    far = far * (1 + strike / 4)
    kappa = model.kappa
    deviation = -np.expm1(-kappa / 4) / kappa * model.sigma * np.sqrt(-np.expm1(-2 * kappa * (fixed - t)) / (2 * kappa))
    moneyness = np.log(near / far) / deviation
    return near * norm.cdf(moneyness + deviation / 2) - far * norm.cdf(moneyness - deviation / 2)


def assert_same_profile(found, exact, share):
    """Both are times x paths, on the same paths."""
    for figure in (lambda v: v.clip(0).mean(axis=1)), (lambda v: np.quantile(v, 0.95, axis=1)):
        assert np.abs(figure(found) - figure(exact)).max() < share * figure(exact).max()
    assert np.sqrt(((found - exact) ** 2).mean(axis=1)).max() < 5 * share * exact.std(axis=1).max()


def test_a_regressed_cap_against_blacks_formula():
    times, book = [0.5, 1.5, 2.9], [hjmc.Cap(6, 0.04, start=3), hjmc.Cap(5, 0.03, start=3, notional=-0.5)]
    observed = along_paths(ONE_FACTOR, lambda m: [*values_on(m, times, book), *map(m.short_rate, times)])
    exact = [
        sum(
            cap.notional * black_caplet(ONE_FACTOR, t, fixed, cap.strike, rates - CURVE.forward(t))
            for cap in book
            for fixed in np.arange(3, cap.maturity, 0.25)
        )
        for t, rates in zip(times, observed[3:], strict=True)
    ]
    assert_same_profile(observed[:3], np.array(exact), 0.005)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["straddle", "bermudan"])
def test_regressed_options_on_three_factors_against_prices_on_each_paths_curve(name):
    """The model does not depend on time, so an option at 2 years on a path is a younger one on that path's curve."""

    def book(age):
        if name == "bermudan":
            return [hjmc.BermudanSwaption(2.5 - age, 4, 0.035)]
        return [hjmc.Swaption(2.5 - age, 10, 0.036), hjmc.Swaption(3 - age, 2, 0.034, payer=False, notional=3)]

    tenors, count = np.arange(1, 23) / 2, 256 if name == "straddle" else 32
    found, *bonds = along_paths(
        THREE_FACTORS, lambda m: [m.value(2, book(0)), *(m.bond(2, 2 + x) for x in tenors)], count
    )
    curves = (hjmc.Curve.from_quotes(tenors, zeros, quote="zero") for zeros in -np.log(bonds).T / tenors)
    models = (hjmc.HJM(curve, THREE_FACTORS._volatility) for curve in curves)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hjmc._pricing.fitting._MOST_PATHS", 2**11)
        patch.setattr("hjmc._pricing.price.warn_of_rare_payments", lambda tally: None)
        exact = [hjmc.price(model, book(2), method="auto", paths=2**13).value for model in models]
    assert_same_profile(found[None], np.array([exact]), 0.02)


def test_a_target_note_against_nested_simulation_and_once_redeemed():
    def observe(market):
        rates = [market.rate(half / 2, 0.5) for half in range(5)]
        return [market.value(2.5, NOTE), market.short_rate(2.5), *rates]

    found, short_rates, *rates = along_paths(ONE_FACTOR, observe, 128)
    owed = 0.1 - 0.5 * (0.07 - np.array(rates)).clip(0).sum(axis=0)
    assert 0.1 < (owed <= 0).mean() < 0.9
    assert not found[owed <= 0].any()
    exact, tenors = np.zeros(len(found)), np.arange(1, 8) / 2
    for path in np.flatnonzero(owed > 0):
        bonds = lattice.bond(ONE_FACTOR, 2.5, 2.5 + tenors, short_rates[path] - CURVE.forward(2.5))
        model = hjmc.HullWhite(hjmc.Curve.from_quotes(tenors, -np.log(bonds) / tenors, quote="zero"), 0.03, 0.01)
        exact[path] = hjmc.price(model, hjmc.TargetRedemptionNote(3.5, 0.07, owed[path], frequency=2), paths=1024).value
    assert_same_profile(((owed > 0) - found)[None], ((owed > 0) - exact)[None], 0.02)  # from par, which hides any error


def test_an_exercised_swaption_is_its_swap_and_otherwise_nothing():
    option, swap = hjmc.Swaption(2, 5, 0.035, notional=3), hjmc.Swap(5, 0.035, start=2, notional=3)
    at_expiry, held, whole = along_paths(
        THREE_FACTORS, lambda m: [m.value(2, swap), m.value(4.4, option), m.value(4.4, swap)]
    )
    assert_allclose(held, whole * (at_expiry > 0), atol=1e-12)


def test_a_bermudan_that_was_exercised_pays_the_coupons_from_then_on():
    option = hjmc.BermudanSwaption(1, 5, 0.035)

    def settled(market):
        held = 0.0
        for t, _, exercised, *_ in right_of(market, option).dates[:2]:
            held = held + exercised
            yield t + 1, held * (market.rate(t, 1) - 0.035)
        yield 3.5, market.value(3.5, option)

    found = hjmc.price(ONE_FACTOR, settled)
    assert abs(found.value - lattice.bermudan(ONE_FACTOR, option)) < 4 * found.stderr


def test_a_payoff_that_cannot_be_hashed_and_one_that_remembers_too_much():
    @dataclass
    class Digital:
        level: float

        def __call__(self, market):
            yield 2, 1.0 * (market.rate(2, 1) > self.level)

    def hoarder(market):
        fixings = [market.short_rate(day / 50) for day in range(1, 41)]
        yield 2, abs(sum(fixing * market.short_rate(2) for fixing in fixings))

    digital = Digital(level=0.034)
    found = hjmc.price(ONE_FACTOR, lambda market: [(1, market.value(1, digital))])
    assert found.value == pytest.approx(hjmc.price(ONE_FACTOR, [digital]).value, rel=0.003)
    with pytest.warns(hjmc.AccuracyWarning, match="remembers 40 values"):
        hjmc.exposure(ONE_FACTOR, hoarder, times=[1], paths=512)


def test_without_volatility_values_are_the_forwards():
    model = hjmc.HullWhite(CURVE, 0.03, 0)
    for trade in hjmc.Cap(5, 0.02, start=1), hjmc.BermudanSwaption(1, 4, 0.02), hjmc.Swap(5, 0.02, start=1):
        profile = hjmc.exposure(model, trade, times=[0, 0.5, 1], paths=32)
        assert_allclose(profile.positive, hjmc.price(model, trade, paths=32).value, rtol=1e-7)
