import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hjmc

TENORS, QUOTES = [0.5, 1, 2, 5, 10, 20], np.array([0.031, 0.033, 0.036, 0.039, 0.042, 0.044])
SWAP, SWAPTION = hjmc.Swap(7, 0.04, start=1, notional=1e6), hjmc.Swaption(2, 5, 0.04, notional=1e6)


def hull_white(bumps=0.0, quote="par", **options):
    return hjmc.HullWhite(hjmc.Curve.from_quotes(TENORS, QUOTES + bumps, quote=quote, **options), 0.05, 0.01)


def closed_form_gain(trade, bumps, **options):
    up, down = (hjmc.closed_form(hull_white(size * bumps, **options), trade) for size in (0.01, -0.01))
    return (up - down) / 0.02


@pytest.mark.parametrize("sampler", ["sobol", "pseudo"])
@pytest.mark.parametrize("trade", [SWAP, SWAPTION])
@pytest.mark.parametrize(
    "options", [{}, {"quote": "forward"}, {"quote": "zero", "compounding": "annual", "interpolation": "log-linear"}]
)
def test_matches_the_closed_forms_ladder(sampler, trade, options):
    ladder = hjmc.delta_ladder(hull_white(**options), trade, paths=2**14, sampler=sampler)
    exact = np.array([closed_form_gain(trade, bump, **options) for bump in 1e-4 * np.eye(6)])
    assert list(ladder.index) == TENORS
    assert (np.abs(ladder - exact) <= 4 * ladder.stderrs + 1e-6).all()
    assert abs(ladder.sum() - exact.sum()) <= 4 * ladder.stderr
    assert ladder.stderrs.max() < 0.02 * np.abs(exact).max()  # fresh paths for each bump would give far more


@pytest.mark.parametrize("sampler", ["sobol", "pseudo"])
@pytest.mark.slow
def test_standard_errors_match_the_scatter_over_seeds(sampler):
    seeds = 40
    ladders = [
        hjmc.delta_ladder(hull_white(), SWAPTION, tenors=[7], paths=1024, seed=seed, sampler=sampler)
        for seed in range(seeds)
    ]
    ratio = np.std([ladder[7] for ladder in ladders], ddof=1) / np.mean([ladder.stderrs[7] for ladder in ladders])
    assert abs(ratio - 1) < 4 / np.sqrt(2 * seeds)


def test_chosen_tenors_share_out_the_quotes():
    ladder = hjmc.delta_ladder(hull_white(), SWAP, tenors=["10y", 2])
    short_weights = np.array([1, 1, 1, 5 / 8, 0, 0])
    exact = [closed_form_gain(SWAP, 1e-4 * weights) for weights in (short_weights, 1 - short_weights)]
    assert (np.abs(ladder - exact) <= 4 * ladder.stderrs).all()
    assert abs(ladder.sum() - closed_form_gain(SWAP, 1e-4)) <= 4 * ladder.stderr


@pytest.mark.parametrize("model", [hjmc.HullWhite(hjmc.Curve.flat(0.03), 0.1, 0), hjmc.Vasicek(0.02, 0.3, 0.05, 0)])
def test_a_curve_without_quotes_has_its_zero_rates_bumped(model):
    ladder = hjmc.delta_ladder(model, hjmc.ZeroCouponBond(8), paths=32)
    expected = pd.Series({7: -8e-4 * 2 / 3, 10: -8e-4 / 3}) * model.curve.discount(8)
    assert_allclose(ladder, expected.reindex(ladder.index, fill_value=0), atol=1e-14)


def test_forward_rates_follow_the_bumped_zero_rates():
    def fixing(market):
        yield 0, market.forward(0, 3)

    ladder = hjmc.delta_ladder(hjmc.Vasicek(0.03, 0.1, 0.03, 0.01), fixing, tenors=[1, 5], paths=32)
    assert_allclose(ladder, [-0.25e-4, 1.25e-4])  # the slope of t (5 - t) / 4 and t (t - 1) / 4


def test_a_bermudan_with_one_exercise_date_has_the_europeans_ladder():
    european, bermudan = (
        hjmc.delta_ladder(hull_white(), kind(2, 1, 0.04), paths=2048) for kind in (hjmc.Swaption, hjmc.BermudanSwaption)
    )
    assert_allclose(bermudan, european, atol=1e-12)


def test_a_bermudans_delta_agrees_with_repricing_on_wide_shifts():
    option = hjmc.BermudanSwaption(1, 4, 0.04)
    ladder = hjmc.delta_ladder(hull_white(), option, tenors=[5])
    up, down = (hjmc.price(hull_white(1e-4 * shift), option) for shift in (10, -10))
    assert abs(ladder[5] - (up.value - down.value) / 20) < 4 * np.hypot(ladder.stderr, (up.stderr + down.stderr) / 20)


def test_a_portfolios_ladder_is_the_same_on_any_backend_and_the_sum_of_its_trades():
    def ladder(trades, **options):
        return hjmc.delta_ladder(hull_white(), trades, paths=2048, **options)

    both, swap, swaption = ladder({"a": SWAP, "b": SWAPTION}), ladder(SWAP), ladder(SWAPTION)
    assert (np.abs(both - swap - swaption) <= 4 * (both.stderrs + swap.stderrs + swaption.stderrs)).all()
    assert_allclose(ladder([SWAP, SWAPTION], backend="numpy"), both, atol=1e-6)
    assert_allclose(ladder([SWAP, SWAPTION], backend=hjmc.backends.Cpu(precision="float32")), both, atol=1e-6 * 1e6)


def test_a_hedged_portfolio_has_no_exposure_when_simulated_again(model, factors):
    def ladder(trades):
        return hjmc.delta_ladder(model, trades, paths=4096)

    hedge = factors.hedge(ladder(SWAPTION), [ladder(hjmc.Swap(tenor, 0.03)) for tenor in (2, 10)])
    again = ladder([SWAPTION, hjmc.Swap(2, 0.03, notional=hedge[0]), hjmc.Swap(10, 0.03, notional=hedge[1])])
    noise = 1e4 * np.abs(factors.components[:2]) @ again.stderrs * np.sqrt(factors.variances[:2])
    assert (factors.exposures(again).abs().iloc[:2] < 4 * np.sqrt(2) * noise).all()
    assert factors.value_at_risk(again) < 0.5 * factors.value_at_risk(ladder(SWAPTION))


def test_a_ladder_is_a_series_whose_errors_cannot_go_stale():
    ladder = hjmc.delta_ladder(hull_white(), SWAP, paths=100, sampler="pseudo", seed=5)
    assert (ladder.paths, ladder.seed) == (128, 5)
    assert pickle.loads(pickle.dumps(ladder)).stderrs.equals(ladder.stderrs)
    assert "stderr" in repr(ladder)
    assert "per +1 bp" in ladder._repr_html_()
    for copied in ladder.copy(), copy.copy(ladder), copy.deepcopy(ladder):
        assert (copied.stderrs.tolist(), copied.stderr, copied.paths) == (ladder.stderrs.tolist(), ladder.stderr, 128)
    doubled = ladder
    doubled *= 2
    assert type(doubled) is pd.Series
    assert doubled[5] == 2 * ladder[5]


@pytest.mark.parametrize(
    "options", [{"tenors": []}, {"tenors": [2, 2]}, {"tenors": [-1]}, {"paths": 0}, {"sampler": "x"}]
)
def test_bad_options(options):
    with pytest.raises(hjmc.InputError, match=next(iter(options))):
        hjmc.delta_ladder(hull_white(), SWAP, **options)


def test_a_bump_that_puts_todays_swap_in_the_money_does_not_force_exercise():
    def model(shift):
        return hjmc.HullWhite(hjmc.Curve.flat(0.04 + shift), 0.05, 0.01)

    option = hjmc.BermudanSwaption(0, 10, 0.04085, notional=1e6)  # 0.4 bp out of the money
    up, down = (hjmc.price(model(shift), option) for shift in (0.001, -0.001))
    ladder = hjmc.delta_ladder(model(0), option)
    assert abs(ladder.sum() - (up.value - down.value) / 20) < 4 * (ladder.stderr + (up.stderr + down.stderr) / 20)


def test_tenors_finer_than_the_quotes_warn():
    with pytest.warns(hjmc.AccuracyWarning, match="no quote near 7y"):
        hjmc.delta_ladder(hull_white(), SWAP, tenors=[5, 7, 10], paths=32)
