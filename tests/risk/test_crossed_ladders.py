"""Every product's delta and vega by a second route, on four models of one to three factors and on three curves."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

import hjmc
from hjmc._pricing.closed_form import has_closed_form
from support import lattice
from support.dated import fixings
from support.pricing import calibrated, changing
from support.slopes import replicates

pytestmark = pytest.mark.slow

SPARSE, DENSE = np.array([0.5, 1, 2, 3, 5, 7, 10, 20, 30]), np.arange(1, 61) / 2
CURVES = {
    "sparse": (SPARSE, {"quote": "par"}),
    "dense": (DENSE, {"quote": "zero"}),
    "log-linear": (SPARSE, {"quote": "par", "interpolation": "log-linear"}),
}
MODELS = {
    "one": lambda curve: hjmc.HullWhite(curve, 0.03, 0.01),
    "two": lambda curve: hjmc.HullWhite(curve, [0.05, 0.6], [0.009, 0.007], correlation=-0.6),
    "three": lambda curve: hjmc.HJM(curve, calibrated()._volatility),
    "changing": changing,
}

SOFR, EURIBOR = (hjmc.Index(name, fixings=fixings("2024-01-01")) for name in ("SOFR", "EURIBOR6M"))


def knock_out_cap(market):
    alive = 1.0
    for half in range(1, 10):
        rate = market.rate(half / 2, 0.5)
        alive = alive * (rate < 0.055)
        yield half / 2 + 0.5, alive * 0.5 * hjmc.maximum(rate - 0.03, 0)


def spread_digital(market):
    yield 3, hjmc.where(market.swap_rate(2, 10) - market.swap_rate(2, 2) > 0.002, 0.01, 0)


def lookback(market):
    best = hjmc.maximum(market.short_rate(1), market.forward(2, 1))
    yield 4, best * hjmc.exp(-market.rate(3, 1)) / market.bond(3, 5) + abs(best - 0.04)


def log_and_root(market):
    excess = hjmc.maximum(market.rate(2, 1) - 0.04, 0)  # 0 on many paths, where a root's slope is infinite
    yield 3, 10 * hjmc.sqrt(excess**3) + 0.1 * hjmc.log(market.bond(1, 4)) * hjmc.sqrt(market.bond(2, 6))


# A product joins with one line here. The route follows from what it is.
PRODUCTS = {
    "zero": hjmc.ZeroCouponBond(17.3),
    "bond": hjmc.Bond(29.8, 0.04),
    "swap": hjmc.Swap(20, 0.04, start=1.2, frequency=2),
    "bond option": hjmc.BondOption(3, 12, 0.68),
    "cap": hjmc.Cap(4, 0.04),
    "floor": hjmc.Floor(30, 0.04, frequency=1, start=0.25),
    "swaption": hjmc.Swaption(5, 10, 0.045, payer=False),
    "range accrual": hjmc.RangeAccrual(3, 0.05, 0.03, 0.045, fixings_per_year=4),
    "bermudan": hjmc.BermudanSwaption(1, 6, 0.04),
    "target note": hjmc.TargetRedemptionNote(6, 0.08, 0.15, frequency=2),
    "callable": hjmc.Option(hjmc.Bond(8, 0.045), [2, 3.2, 5], strike=[1.02, 1.01, 1]),
    "cva": hjmc.CVA([hjmc.Swap(6, 0.04), hjmc.Swaption(2, 3, 0.04, notional=-0.5)], 0.02, times=[1, 2.5, 4]),
    "knock-out": knock_out_cap,
    "spread digital": spread_digital,
    "lookback": lookback,
    "log and root": log_and_root,
    "dated swap": SOFR.swap("2023-06-15", "15y", 0.04, lookback=2, lockout=1),
    "dated cap": SOFR.cap("2025-01-15", "4y", 0.04),
    "dated floor": EURIBOR.floor("2024-11-20", "10y", 0.04),
    "dated swaption": SOFR.swaption("3y", "7y", 0.043, notional=[7, 6, 5, 4, 3, 2, 1]),
    "dated bermudan": EURIBOR.swaption("1y", "5y", 0.04, bermudan=True),
    "dated bond": hjmc.FixedRateBond("2044-08-15", 0.04125),
}


def market(model, curve):
    """The quotes' tenors, and the model as a function of their shifts in basis points."""
    tenors, options = CURVES[curve][0], {**CURVES[curve][1], "date": "2025-03-12"}
    rates = 0.045 - 0.012 * np.exp(-tenors / 4)
    return tenors, lambda shifts=0: MODELS[model](hjmc.Curve.from_quotes(tenors, rates + 1e-4 * shifts, **options))


def exact_route(model, product):
    if isinstance(product, hjmc.BermudanSwaption):
        return lattice.bermudan if model == "one" else None
    return hjmc.closed_form if has_closed_form(product) else None


def resized(model, factor, ratio):
    if isinstance(model, hjmc.HullWhite):
        sigma = model.sigma * np.where(np.arange(model.factors) == factor, ratio, 1).reshape(np.shape(model.sigma))
        return hjmc.HullWhite(model.curve, model.kappa, sigma, correlation=model.correlation)
    coefficients = model._volatility.coefficients.copy()
    coefficients[factor] *= ratio
    return hjmc.HJM(model.curve, replace(model._volatility, coefficients=coefficients))


def assert_agrees(found, gains, slack_share):
    """`gains` has a row of independent estimates for each bucket."""
    expected, noise = gains.mean(axis=1), stats.sem(gains, axis=1)
    errors, slack = np.hypot(found.stderrs, noise), slack_share * np.abs(expected).max()
    assert np.max(errors) <= 0.06 * np.abs(expected).max()  # or the comparison would prove little
    assert (np.abs(found - expected) <= 4.5 * errors + slack).all()  # 4.5, as there are thousands of buckets
    assert abs(found.sum() - expected.sum()) <= 4 * np.hypot(found.stderr, np.linalg.norm(noise)) + slack


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("product", PRODUCTS)
def test_delta_and_vega_agree_with_a_second_route(product, model, curve, no_revaluing):
    (tenors, shifted), trade = market(model, curve), PRODUCTS[product]
    if route := exact_route(model, trade):
        options, shapes, width_bp, ratio = {"paths": 2**14}, np.eye(len(tenors)), 0.02, 1e-3
        # A rule that is fitted is not quite optimal, and the manual states the share that this costs a bucket.
        slack_share = 1e-6 if route is hjmc.closed_form else 5e-3

        def prices(model):
            return np.full(2, route(model, trade))
    else:
        paths = 2**19 if trade in (knock_out_cap, spread_digital) else 2**18  # whose slopes are small differences
        options, prices = {"tenors": [1, 3, 10], "paths": paths}, partial(replicates, trade=trade, paths=paths)
        shapes = [np.interp(tenors, options["tenors"], row) for row in np.eye(3)]
        width_bp, ratio = 8, 0.08
        if (
            trade is spread_digital
        ):  # a spread varies so little that those would bend its delta by 6%, and its vega by 8%
            width_bp, ratio, prices = 2, 0.04, partial(prices, paths=2**21)
        slack_share = 0.02  # the bend of the price over such wide bumps

    today = shifted()
    found = hjmc.greeks(today, trade, **options)
    gains = np.array([prices(shifted(width_bp * b)) - prices(shifted(-width_bp * b)) for b in shapes])
    assert_agrees(found.delta, gains / (2 * width_bp), slack_share)
    if curve == "sparse":
        assert_agrees(hjmc.delta_ladder(today, trade, **options), gains / (2 * width_bp), slack_share)
    resizings = [[resized(today, factor, 1 + sign * ratio) for sign in (1, -1)] for factor in range(today.factors)]
    assert_agrees(
        found.vega, np.array([prices(up) - prices(down) for up, down in resizings]) / (200 * ratio), slack_share
    )


def test_a_ramps_bias_on_a_vega_that_all_but_cancels():
    """The manual's example. On one factor a spread is a function of one variable, so its digital has a formula."""

    def exact(model):
        def swap_rate(x, years):
            bonds = lattice.bond(model, 2, 2 + np.arange(1.0, years + 1), x)
            return (1 - bonds[-1]) / bonds.sum()

        barrier = optimize.brentq(lambda x: swap_rate(x, 10) - swap_rate(x, 2) - 0.002, -0.1, 0.1)
        variance = lattice._variance(model, 2)
        distance = (barrier + lattice._duration(model, 1) * variance) / np.sqrt(variance)
        return 0.01 * model.curve.discount(3) * stats.norm.cdf(distance)

    model = market("one", "sparse")[1]()
    expected = (exact(resized(model, 0, 1.001)) - exact(resized(model, 0, 0.999))) / 0.2
    found = hjmc.greeks(model, spread_digital, tenors=[5], paths=2**19)
    assert abs(found.value - exact(model)) < 4 * found.stderr
    largest = 0.01 * model.curve.discount(3) * stats.norm.pdf(1) / 100  # of any barrier's vega
    assert abs(found.vega.sum() - expected) < 0.003 * largest < 0.1 * expected
