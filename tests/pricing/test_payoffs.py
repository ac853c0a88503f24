"""The tape against the same payoffs in plain NumPy, path by path."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import hjmc
from hjmc._pricing.engine import Engine
from hjmc._products.trades import as_trades
from support.pricing import SLOPED, assert_within, calibrated

MODEL = hjmc.HullWhite(SLOPED, [0.05, 0.6], [0.009, 0.007], correlation=-0.3)
PATHS = 1024

FORMULAS = {
    "linear": lambda x, y: 2 - 3 * x + y / 4 - (+x - 1),
    "products": lambda x, y: x * y - (x + 1) * (2 - y),
    "quotients": lambda x, y: (1 + x) / (2 + y) + 3 / (1 + y),
    "powers": lambda x, y: (1 + x) ** 5 + (1 + y) ** -2 + x**0 + 2**y,
    "exp": lambda x, y: hjmc.exp(-3 * x) + np.exp(y),
    "log": lambda x, y: hjmc.log(1 + 3 * x) + np.log(2 - y) * hjmc.log(2),
    "sqrt": lambda x, y: hjmc.sqrt(hjmc.maximum(x - 0.03, 0)) + np.sqrt(1 + y) * hjmc.sqrt(2),
    "bounds": lambda x, y: hjmc.maximum(x, y) + hjmc.minimum(0.03, x) + hjmc.maximum(0.03, y) + abs(x - y),
    "distant bounds": lambda x, y: hjmc.minimum(x, 1e30) + hjmc.maximum(y, -1e30),
    "comparisons": lambda x, y: 1.0 * (x < y) + 2 * (x >= 0.03) + 4 * (y <= 0.03) + 8 * (y > x),
    "equality": lambda x, y: 1.0 * (hjmc.maximum(x, 0.03) == 0.03) + 2 * (hjmc.minimum(x, y) != y),
    "logic": lambda x, y: 1.0 * ((x > 0.03) & (y < 0.035)) + 2 * ((x > 0.03) | ~(y > 0.03)) + 4 * (True & (x > y)),
    "where": lambda x, y: hjmc.where(x >= 0.03, y, -1) + hjmc.where(y < 0.03, 2, x) + hjmc.where(False, x, y),
    "numpy scalars": lambda x, y: np.float64(2) * x - np.int64(1) / (1 + y) + (np.float32(0.03125) < x),
}


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
@pytest.mark.parametrize("name", FORMULAS)
def test_operators(name, backend):
    def payoff(market):
        yield 3, FORMULAS[name](market.short_rate(1), market.forward(2, 0.5))

    paths = hjmc.simulate(MODEL, [1, 2, 3], tenors=[0.5], paths=PATHS, sampler="pseudo")
    expected = FORMULAS[name](paths.short_rate[:, 0], paths.forwards[:, 1, 0]) * paths.deflator[:, 2]
    result = hjmc.price(MODEL, payoff, paths=PATHS, sampler="pseudo", backend=backend)
    assert result.value == pytest.approx(expected.mean(), rel=1e-11)


@pytest.mark.parametrize("scheme", ["exact", "grid"])
def test_target_redemption_note(scheme):
    paths = hjmc.simulate(MODEL, np.arange(13) / 2, tenors=[0.5], paths=PATHS, sampler="pseudo", scheme=scheme)
    rates = (1 / paths.bonds[:, :-1, 0] - 1) / 0.5
    paid = np.minimum(np.cumsum(0.5 * np.maximum(0.09 - 2 * rates, 0), axis=1), 0.1)
    paid[:, -1] = 0.1
    flows = np.diff(paid + (paid == 0.1), axis=1, prepend=0)
    assert 0.1 < (paid[:, -2] == 0.1).mean() < 0.9
    note = hjmc.TargetRedemptionNote(6, 0.09, 0.1, leverage=2, frequency=2)
    result = hjmc.price(MODEL, note, paths=PATHS, sampler="pseudo", scheme=scheme)
    assert result.value == pytest.approx((flows * paths.deflator[:, 1:]).sum(axis=1).mean(), rel=1e-12)


@pytest.mark.parametrize("sampler", ["sobol", "pseudo"])
def test_swap_rates_and_bonds_on_the_same_paths_as_simulate(sampler):
    def ratchet(market):
        best = hjmc.maximum(market.swap_rate(1, 3), market.swap_rate(2, 3))
        yield 2, best * market.bond(2, 5)

    paths = hjmc.simulate(calibrated(), [1, 2], tenors=[1, 2, 3], paths=PATHS, sampler=sampler)
    swap_rates = (1 - paths.bonds[:, :, 2]) / paths.bonds.sum(axis=2)
    expected = swap_rates.max(axis=1) * paths.bonds[:, 1, 2] * paths.deflator[:, 1]
    assert hjmc.price(calibrated(), ratchet, paths=PATHS, sampler=sampler).value == pytest.approx(
        expected.mean(), rel=1e-11
    )


def test_instruments_are_payoffs_to_build_on():
    legs = [hjmc.Cap(3, 0.03, notional=2), hjmc.BermudanSwaption(1, 2, 0.03, notional=-1)]

    def package(market):
        for leg in legs:
            yield from leg(market)

    result = hjmc.price(MODEL, {"package": package, "cap": legs[0], "bermudan": legs[1]}, paths=PATHS, sampler="pseudo")
    assert result.values[0] == pytest.approx(result.values[1:].sum(), rel=1e-12)
    assert list(result.to_frame().index) == ["package", "cap", "bermudan"]


def test_payoffs_of_today_or_of_nothing():
    result = hjmc.price(MODEL, [lambda market: [(0, market.bond(0, 5))], lambda market: []])
    assert result.values == pytest.approx([SLOPED.discount(5), 0], abs=1e-15)


def test_times_that_differ_by_rounding_are_one_date():
    assert_within(hjmc.price(MODEL, lambda market: [(0.3, market.bond(0.1 + 0.2, 2))]), SLOPED.discount(2))


@pytest.mark.parametrize("scheme", ["exact", hjmc.Grid(dt=0.25)])
def test_a_book_that_outgrows_the_registers_keeps_its_paths_and_its_total(scheme):
    def holder(strike):
        def payoff(market):  # holds six values until its last date
            options = [hjmc.maximum(market.short_rate(t) - strike, 0) for t in (1, 2, 3, 4, 5, 6)]
            yield 7, sum(option * market.short_rate(7) for option in options)

        return payoff

    strikes = np.linspace(0.0, 0.05, 300)
    result = hjmc.price(MODEL, map(holder, strikes), paths=700, sampler="pseudo", scheme=scheme)
    paths = hjmc.simulate(MODEL, range(1, 8), paths=700, sampler="pseudo", scheme=scheme)
    options = np.maximum(paths.short_rate[None, :, :6] - strikes[:, None, None], 0).sum(axis=2)
    values = options * (paths.short_rate * paths.deflator)[:, 6]
    np.testing.assert_allclose(result.values, values.mean(axis=1), rtol=1e-10)
    assert result.stderr == pytest.approx(values.sum(axis=0).std(ddof=1) / math.sqrt(700), rel=1e-10)


def test_a_division_guarded_by_where_is_no_error():
    def guarded(market):
        excess = hjmc.maximum(market.short_rate(1) - 0.025, 0)
        yield 1, hjmc.where(excess > 0, excess / excess, 1)

    assert_within(hjmc.price(MODEL, guarded), SLOPED.discount(1))


def test_results_read_well_and_keep_names_as_text():
    result = hjmc.price(MODEL, {"<b>cap</b>": hjmc.Cap(1, 0.02), "bond": hjmc.ZeroCouponBond(1)}, paths=64)
    assert "64 sobol paths, exact scheme, seed 0, cpu" in repr(result)
    assert "&lt;b&gt;cap" in result._repr_html_()
    assert repr(hjmc.Swaption(5, 10, 0.04, payer=False)) == "Swaption(expiry=5, tenor=10, strike=0.04, payer=False)"


@pytest.mark.parametrize(("sampler", "paths"), [("sobol", 1024), ("pseudo", 1001), ("pseudo", 5)])
def test_a_book_that_outgrows_one_tape_runs_on_the_same_paths(monkeypatch, sampler, paths):
    book = [hjmc.Cap(5, strike) for strike in np.linspace(0.0, 0.05, 40)]
    whole = hjmc.price(MODEL, book, paths=paths, sampler=sampler)
    monkeypatch.setattr("hjmc._compiler.linking.MAX_TAPE_QUADS", 1500)
    engine = Engine.checked(MODEL, seed=0, sampler=sampler, scheme="exact", backend=None)
    assert len(engine.compile(as_trades(book)).tapes) > 1
    split = hjmc.price(MODEL, book, paths=paths, sampler=sampler)
    np.testing.assert_allclose([split.values, split.stderrs], [whole.values, whole.stderrs], rtol=1e-12)
    assert split.value == pytest.approx(whole.value, rel=1e-12)
    # An error from 32 replicates is itself uncertain by 1 / sqrt(62). Five paths are five replicates.
    assert split.stderr == pytest.approx(whole.stderr, rel=4 / math.sqrt(62) if paths == 1001 else 1e-9)
    with pytest.raises(hjmc.InputError, match=r"trade 41 .* overflowed"):
        hjmc.price(MODEL, [*book, lambda market: [(1, hjmc.exp(1e6 * market.short_rate(1)))]], paths=paths)


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("coupon", [0.04, 0.05])
def test_a_note_that_meets_its_target_exactly_redeems_then(precision, coupon):
    note = hjmc.TargetRedemptionNote(10, coupon, 2 * coupon, leverage=0)
    result = hjmc.price(MODEL, note, backend=hjmc.backends.Cpu(precision=precision))
    assert abs(result.value - hjmc.closed_form(MODEL, hjmc.Bond(2, coupon, frequency=4))) < 4 * result.stderr + 1e-6


def test_a_series_names_its_trades_and_a_result_can_be_pickled_and_formatted():
    result = hjmc.price(MODEL, pd.Series({"cap": hjmc.Cap(1, 0.02), "cash": lambda market: [(0, 2.0)]}), paths=32)
    assert pickle.loads(pickle.dumps(result)).names == ("cap", "cash")
    assert f"{result:.3f}" == f"{result.value:.3f}"
