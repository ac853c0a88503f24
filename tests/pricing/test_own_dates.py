"""Books in which each trade has its own dates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hjmc
from hjmc._compiler.knots import knots_for
from hjmc._pricing.engine import Engine
from hjmc._products.trades import as_trades
from hjmc.backends import Cpu
from support import lattice
from support.pricing import SLOPED, assert_within, calibrated

MODELS = {
    "three factors": calibrated(),
    "fast and slow": hjmc.HullWhite(SLOPED, [0, 30], [0.008, 0.08], correlation=0.4),
    "periods": hjmc.HullWhite(SLOPED, 0.1, [0, 0.015, 0.005], times=[0.2, 1.37]),
}


def steps_of(model, book, sampler="sobol"):
    engine = Engine.checked(model, seed=0, sampler=sampler, scheme="exact", backend=None)
    return len(engine.compile(as_trades(book)).linker._dynamics.dates) - 1


def test_no_gap_holds_two_dates_of_one_trade():
    random = np.random.default_rng(0)
    strands = [random.uniform() + np.cumsum(random.uniform(0.2, 2, 10)) for _ in range(100)]
    dates = np.union1d(0, np.concatenate([*strands, daily := 3 + np.arange(30) / 365]))
    knots = knots_for(dates, [*strands, daily], np.array([0.123, 99]))
    assert len(knots) < 80
    assert {0, 0.123, dates[-1]} <= set(knots)
    for strand in *strands, daily:
        gaps = np.searchsorted(knots, np.setdiff1d(strand, knots))
        assert len(set(gaps)) == len(gaps)
    assert knots_for(dates, [dates], np.zeros(0)) is dates


@pytest.mark.parametrize(("sampler", "precision"), [("sobol", "float32"), ("pseudo", "float64")])
@pytest.mark.parametrize("name", MODELS)
def test_dates_between_knots_have_their_exact_law(name, sampler, precision):
    """A forward-starting straddle feels only the variance between its dates, and so any that a bridge loses."""

    def straddle(start):
        def payoff(market):
            rates = [market.rate(start + quarter / 4, 0.25) for quarter in range(5)]
            yield start + 1.25, sum(abs(later - earlier) for earlier, later in zip(rates, rates[1:]))  # noqa: B905, RUF007

        return payoff

    model, book = MODELS[name], [straddle(0.1 + day / 97) for day in range(90)]
    assert steps_of(model, book, sampler) < 20
    together = hjmc.price(model, book, paths=2**14, sampler=sampler, backend=Cpu(precision=precision))
    for place in 0, 13, 47, 89:
        alone = hjmc.price(model, book[place], paths=2**15)
        assert abs(together.values[place] - alone.value) < 4 * np.hypot(together.stderrs[place], alone.stderr)


def test_caps_along_bridged_paths_match_their_closed_forms():
    book = [hjmc.Cap(3 + day / 61, 0.025, start=day / 61) for day in range(1, 40)]
    assert steps_of(calibrated(), book, "pseudo") < 30
    result = hjmc.price(calibrated(), book, paths=2**15, sampler="pseudo")
    assert_within(result, [hjmc.closed_form(calibrated(), trade) for trade in book])


def test_bermudans_on_their_own_dates_match_a_lattice(monkeypatch):
    monkeypatch.setattr("hjmc._compiler.knots._FEWEST_DATES", 0)
    model = hjmc.HullWhite(SLOPED, 0.03, 0.01)
    book = [hjmc.BermudanSwaption(1 + day / 7, 5, 0.036, payer=bool(day % 2)) for day in range(7)]
    assert steps_of(model, book) < 12
    assert_within(hjmc.price(model, book), [lattice.bermudan(model, trade) for trade in book])


def test_a_bermudans_hedge_cuts_its_noise_and_adds_nothing():
    option = hjmc.BermudanSwaption(1, 9, 0.03)
    bare, hedged = (hjmc.price(calibrated(), payoff) for payoff in (lambda market: option(market), option))
    assert hedged.stderr < bare.stderr / 1.5
    assert abs(hedged.value - bare.value) < 4 * bare.stderr


def test_exposure_on_bridged_paths_is_that_on_every_date(monkeypatch):
    book = [hjmc.Cap(2 + day / 23, 0.025, start=day / 23, notional=(-1) ** day) for day in range(1, 12)]
    book += [hjmc.Swaption(0.5 + day / 9, 2, 0.025) for day in range(5)]
    monkeypatch.setattr("hjmc._valuing.resets._MATERIAL_SHARE", 0.0)
    expected = hjmc.exposure(calibrated(), book, times=[0.6, 1, 2.1], paths=2**14).to_frame()
    monkeypatch.setattr("hjmc._valuing.resets._MATERIAL_SHARE", 2.0)  # no reset gets a date of its own
    found = hjmc.exposure(calibrated(), book, times=[0.6, 1, 2.1], paths=2**14).to_frame()
    assert not found.equals(expected)
    for name in "positive", "negative", "pfe":
        noise = np.hypot(found[f"{name}_stderr"], expected[f"{name}_stderr"])
        assert (np.abs(found[name] - expected[name]) < 4 * noise + 0.003 * expected[name].max()).all()


def test_coupons_in_a_table_are_those_that_are_traced():
    curve = hjmc.Curve.flat(0.03, date="2025-01-15")
    fixings = pd.Series(0.031, pd.date_range("2024-01-01", "2025-01-14"))
    sofr = hjmc.Index("SOFR", fixings=fixings)
    euribor = hjmc.Index("EURIBOR6M", fixings=fixings, curve=hjmc.Curve.flat(0.037, date="2025-01-15"))
    undated = [
        *(hjmc.ZeroCouponBond(0), hjmc.Bond(3.3, 0.04), hjmc.Swap(3, 0.03), hjmc.Swap(2, 0.02, notional=0)),
        *(hjmc.Cap(2, 0.025, notional=-2), hjmc.Floor(2, 0.035), hjmc.FixedRateBond("2030-11-15", 0.04)),
    ]
    dollars = [
        *(sofr.swap("2024-06-20", "3y", 0.03, lookback=days) for days in (0, 5)),
        *(sofr.swap("2024-02-01", "6m", 0.03), sofr.cap("2024-10-16", "2y", 0.03)),
    ]
    euros = [euribor.swap("2024-06-20", "3y", 0.03, payer=False), euribor.floor("2024-11-20", "2y", 0.035)]
    model = hjmc.HJM(curve, calibrated()._volatility)
    for book in undated + dollars, undated + euros:
        tabled = hjmc.price(model, book, paths=2048)
        traced = hjmc.price(model, [lambda market, trade=trade: trade(market) for trade in book], paths=2048)
        assert_allclose(tabled.values, traced.values, rtol=0, atol=1e-13)
        assert tabled.stderr == pytest.approx(traced.stderr, rel=1e-6)


def test_a_long_compilation_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr("hjmc._pricing.progress._PATIENCE_SECONDS", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    hjmc.price(calibrated(), [hjmc.Swap(2, 0.03)] * 3, paths=64)
    assert "steps/s" in capsys.readouterr().err
