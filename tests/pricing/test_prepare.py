"""A book that is compiled once gives, on each market, what a fresh run gives."""

import numpy as np
import pytest
from scipy.optimize import brentq

import hjmc
from hjmc._pricing.engine import Engine

TODAY = "2024-12-31"
SOFR = hjmc.Index("SOFR")
OPTIONS = {"paths": 2**11, "seed": 3}


def market(rate=0.03, kappa=0.03, sigma=0.01, date=TODAY):
    curve = hjmc.Curve.from_quotes([1, 10, 40], [rate, rate + 0.004, rate + 0.002], quote="zero", date=date)
    return hjmc.HullWhite(curve, kappa, sigma)


def break_clause(market):
    yield 2, hjmc.maximum(market.value(2, [hjmc.Swap(6, 0.03), hjmc.Cap(5, 0.03), hjmc.Swaption(3, 4, 0.03)]), 0)


BOOK = [
    SOFR.swap("1y", "7y", 0.03),
    SOFR.cap("6m", "5y", 0.035),
    SOFR.swaption("2y", "5y", 0.03),
    hjmc.BermudanSwaption(1, 5, 0.03),
    hjmc.RangeAccrual(2, 0.05, 0.02, 0.04, fixings_per_year=12),
    break_clause,
]


@pytest.fixture
def compilations(monkeypatch):
    calls, compile_book = [], Engine.compile
    monkeypatch.setattr(Engine, "compile", lambda *args, **options: calls.append(1) or compile_book(*args, **options))
    return calls


@pytest.mark.parametrize(
    ("second", "compiled"),
    [({"rate": 0.015}, 1), ({"rate": 0.06, "sigma": 0.011}, 1), ({"sigma": 0.02}, 2), ({"kappa": 0.3}, 2)],
    ids=str,
)
def test_a_second_market_gives_its_own_prices(second, compiled, compilations):
    prepared = hjmc.prepare(market(), BOOK, **OPTIONS)
    first, found = prepared.price(), prepared.price(market(**second))
    assert len(compilations) == compiled
    fresh = hjmc.price(market(**second), BOOK, **OPTIONS)
    assert (np.abs(found.values - fresh.values) <= 0.1 * fresh.stderrs + 1e-12).all()
    assert (np.abs(found.values - first.values) > 4 * fresh.stderrs)[1:4].all()
    np.testing.assert_allclose(prepared.price().values, first.values, rtol=1e-12)


def test_the_default_grid_follows_the_volatility():
    cap, fast = hjmc.Cap(5, 0.03), market(kappa=8, sigma=0.05)
    prepared = hjmc.prepare(market(), cap, scheme="grid", **OPTIONS)
    prepared.price()
    assert prepared.price(fast).value == pytest.approx(hjmc.price(fast, cap, scheme="grid", **OPTIONS).value, rel=1e-9)


def test_a_strike_at_the_money_stays_where_the_first_curve_put_it():
    swaption, moved = SOFR.swaption("2y", "5y", "atm"), market(0.04)

    def forward(strike):
        payer, receiver = (SOFR.swaption("2y", "5y", strike, payer=side) for side in (True, False))
        return hjmc.closed_form(market(), payer) - hjmc.closed_form(market(), receiver)

    struck = SOFR.swaption("2y", "5y", brentq(forward, 0.02, 0.05))
    for method in "simulate", "auto":
        found = hjmc.prepare(market(), swaption, method=method, **OPTIONS).price(moved)
        assert abs(found.value - hjmc.closed_form(moved, struck)) < 4 * found.stderr + 1e-9
    prepared = hjmc.prepare(market(), swaption, **OPTIONS)
    greeks, expected = prepared.greeks(moved), hjmc.greeks(moved, struck, **OPTIONS)
    assert greeks.value == pytest.approx(expected.value, rel=1e-6)
    np.testing.assert_allclose(
        prepared.exposure(moved, times=[1, 3]).positive,
        hjmc.exposure(moved, struck, times=[1, 3], **OPTIONS).positive,
        rtol=1e-6,
    )


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: market(date="2025-01-02"), "prepared on a curve of 2024-12-31, and this one is of 2025-01-02"),
        (lambda: hjmc.HJM(market().curve, market()._volatility), "prepared on a HullWhite, and this is a HJM"),
        (
            lambda: hjmc.HullWhite(hjmc.Curve.from_quotes([1, 3], [0.03] * 2, quote="zero", date=TODAY), 0.03, 0.01),
            "beyond the curve's last tenor",
        ),
    ],
)
def test_a_market_that_does_not_suit_is_refused_and_the_book_still_prices(other, message):
    prepared = hjmc.prepare(market(), BOOK[:3], **OPTIONS)
    first = prepared.price()
    with pytest.raises(hjmc.InputError, match=message):
        prepared.price(other())
    assert prepared.price().value == first.value
