import numpy as np
import pytest

import hjmc
from hjmc._market.synthetic import synthetic_history
from support.pricing import SLOPED, assert_within, calibrated, each_model, par_rate

MODELS = each_model()
each_scheme = pytest.mark.parametrize("scheme", ["exact", "grid"])


def at_the_money(curve):
    return [
        hjmc.BondOption(2, 7, curve.discount(7) / curve.discount(2)),
        hjmc.Cap(1, par_rate(curve, 0, 1, 4)),
        hjmc.Floor(5, par_rate(curve, 0, 5, 4)),
        hjmc.Swaption(0.37, 2, par_rate(curve, 0.37, 2)),
        hjmc.Swaption(5, 10, par_rate(curve, 5, 10), payer=False),
    ]


@each_scheme
@pytest.mark.parametrize("name", MODELS)
def test_bonds_reprice_todays_curve(name, scheme):
    maturities = [1, 2, 3.333, 5, 10, 17.77, 25]
    result = hjmc.price(MODELS[name], map(hjmc.ZeroCouponBond, maturities), paths=4096, scheme=scheme, sampler="pseudo")
    assert_within(result, MODELS[name].curve.discount(maturities))


@each_scheme
@pytest.mark.parametrize("sampler", ["sobol", "pseudo"])
def test_without_volatility_prices_are_the_curves_to_rounding(scheme, sampler):
    model = hjmc.HullWhite(SLOPED, 0.1, 0.0)
    book = [
        *map(hjmc.ZeroCouponBond, [0, 1, 7.123, 25]),
        hjmc.Cap(5, 0.03),
        hjmc.Swaption(2, 5, 0.03),
        hjmc.Bond(9.3, 0.04),
    ]
    result = hjmc.price(model, book, paths=64, scheme=scheme, sampler=sampler)
    np.testing.assert_allclose(result.values, [hjmc.closed_form(model, trade) for trade in book], rtol=0, atol=1e-14)
    assert result.stderr == 0


@pytest.mark.parametrize("name", MODELS)
def test_exact_scheme_matches_every_closed_form(name):
    model = MODELS[name]
    book = [
        *at_the_money(model.curve),
        hjmc.Bond(7.3, 0.04, notional=100),
        hjmc.Swap(6.4, 0.03, start=1.1, frequency=2, payer=False),
        hjmc.RangeAccrual(3, 0.05, 0.02, 0.035, fixings_per_year=12, index_tenor=1),
    ]
    assert_within(hjmc.price(model, book), [hjmc.closed_form(model, trade) for trade in book])


@pytest.mark.parametrize("name", MODELS)
def test_default_grid_is_within_its_bound_at_the_money(name):
    model = MODELS[name]
    book = at_the_money(model.curve)
    result = hjmc.price(model, book, scheme="grid", paths=2**15)
    np.testing.assert_allclose(result.values, [hjmc.closed_form(model, trade) for trade in book], rtol=0.015)


def test_grid_converges_as_it_is_refined():
    model = hjmc.HullWhite(SLOPED, 1.5, 0.02)  # fast reversion, which a coarse grid cannot resolve
    option = hjmc.Cap(2, par_rate(SLOPED, 0, 2, 4))
    exact = hjmc.closed_form(model, option)
    grids = [hjmc.Grid(dt=0.25, spacing=2), hjmc.Grid(dt=0.1, spacing=1), hjmc.Grid(dt=0.01, spacing=0.1)]
    with pytest.warns(hjmc.AccuracyWarning, match="too coarse .* use 0.5"):
        coarse, middling, fine = (hjmc.price(model, option, scheme=grid) for grid in grids)
    assert abs(coarse.value - exact) > 3 * abs(middling.value - exact) > 12 * middling.stderr
    assert_within(fine, exact)


@pytest.mark.parametrize("decay", [5, 20, "a 2y curve"])
def test_the_default_grid_refines_itself_for_a_fast_decay(decay):
    if isinstance(decay, str):
        model = hjmc.HJM.calibrate(synthetic_history().select(tenors=[0.25, 0.5, 1, 2]))
    else:
        model = hjmc.HullWhite(SLOPED, decay, 0.02)
    cap = hjmc.Cap(2, par_rate(model.curve, 0.25, 1.75, 4), start=0.25)
    assert hjmc.price(model, cap, scheme="grid", paths=4096).value == pytest.approx(hjmc.closed_form(model, cap), 0.015)


def test_a_price_that_lies_on_rare_paths_warns():
    model = hjmc.HullWhite(hjmc.Curve.flat(0.04), 0, 0.02)
    assert_within(hjmc.price(model, hjmc.ZeroCouponBond(30), sampler="pseudo"), np.exp(-1.2))  # a log variance of 3.6
    with pytest.warns(hjmc.AccuracyWarning, match="from 50 years on.* too rare") as caught:
        hjmc.price(model, hjmc.ZeroCouponBond(50), sampler="pseudo")
    assert caught[0].filename == __file__


def test_moving_more_nodes_changes_no_price():
    wide, narrow = (
        hjmc.price(calibrated(), hjmc.Cap(2, 0.03), paths=100, sampler="pseudo", scheme=hjmc.Grid(tenors=tenors))
        for tenors in (51, None)
    )
    assert wide.value == pytest.approx(narrow.value, rel=1e-12)


@pytest.mark.parametrize("sampler", ["sobol", "pseudo"])
@pytest.mark.parametrize("dates", [1, 10, 120])
def test_dates_on_the_way_do_not_move_a_bond(dates, sampler):
    def bond(market):
        yield 10, 1 + 0 * abs(sum(market.short_rate(10 * i / (dates + 1)) for i in range(1, dates + 2)))

    model = calibrated()
    result = hjmc.price(model, bond, sampler=sampler)
    assert_within(result, model.curve.discount(10))
    if sampler == "pseudo":  # the spread is right too: that of a lognormal with the variance of the integrated rate
        x = np.linspace(0, 10, 20_001)
        integrals = np.cumsum(model.volatility((x[1:] + x[:-1]) / 2), axis=1) * x[1]
        deviation = model.curve.discount(10) * np.sqrt(np.expm1((integrals**2).sum() * x[1]))
        assert result.stderr * np.sqrt(result.paths) == pytest.approx(deviation, rel=4 / np.sqrt(2 * result.paths))


def test_exact_and_a_refined_grid_agree_on_path_dependent_products():
    book = [
        hjmc.RangeAccrual(2, 0.05, 0.01, 0.025),
        hjmc.TargetRedemptionNote(5, 0.06, 0.12),
        hjmc.BermudanSwaption(1, 4, 0.025),
    ]
    exact = hjmc.price(calibrated(), book, paths=2**15)
    grid = hjmc.price(calibrated(), book, paths=2**15, seed=1, scheme=hjmc.Grid(dt=0.005, spacing=0.25))
    assert (np.abs(exact.values - grid.values) < 4 * np.hypot(exact.stderrs, grid.stderrs)).all()


@pytest.mark.slow
def test_ten_years_of_daily_fixings():
    model, note = calibrated(), hjmc.RangeAccrual(10, 0.05, 0.01, 0.035)
    assert_within(hjmc.price(model, note, paths=4096), hjmc.closed_form(model, note))


@each_scheme
@pytest.mark.parametrize("kappa", [0, 1e-12, -1e-9, -0.05])
def test_tiny_zero_and_negative_reversion_under_negative_rates(kappa, scheme):
    model = hjmc.HullWhite(hjmc.Curve.flat(-0.005), kappa, 0.008)
    book = [hjmc.ZeroCouponBond(8), hjmc.Swaption(3, 5, -0.004), hjmc.Floor(4, -0.005)]
    assert_within(
        hjmc.price(model, book, paths=2**13, scheme=scheme), [hjmc.closed_form(model, trade) for trade in book]
    )


@each_scheme
def test_eight_factors(scheme):
    model = hjmc.HullWhite(SLOPED, np.geomspace(0.01, 1.5, 8), np.full(8, 0.004))
    book = [hjmc.Swaption(2, 5, 0.038), hjmc.Cap(2, 0.027)]
    assert_within(
        hjmc.price(model, book, paths=2**13, scheme=scheme), [hjmc.closed_form(model, trade) for trade in book]
    )
