"""Slopes of values along a path, against central bumps with every regression fitted anew."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hjmc
from hjmc import CVA, BermudanSwaption, Cap, Collateral, Option, Swap, Swaption
from hjmc._risk.slopes import book
from support.dated import fixings
from support.slopes import assert_near_bumps, replicates

TENORS = np.array([0.5, 1, 2, 3, 5, 7, 10])
CURVE = hjmc.Curve.from_quotes(TENORS, 0.045 - 0.012 * np.exp(-TENORS / 4), quote="par", date="2025-03-12")
MODEL = hjmc.HullWhite(CURVE, [0.05, 0.6], [0.009, 0.007], correlation=-0.6)
SOFR = hjmc.Index("SOFR", fixings=fixings("2024-01-01"))
TIMES = np.arange(1, 9) / 2
SLOW = pytest.mark.slow


def cva(*trades, times=TIMES, **collateral):
    return CVA(trades, 0.02, times=times, collateral=Collateral(**collateral) if collateral else None)


def twice_a_cva_and_a_fee(market):
    yield from ((time, 2 * amount) for time, amount in cva(Swap(4, 0.04), minimum_transfer=0.01)(market))
    yield 1, 0.0001


CASES = {
    "seasoned swaps": cva(Swap(4, 0.035, start=0.3, frequency=4, notional=-0.5), SOFR.swap("2024-06-17", "5y", 0.04)),
    "a threshold": pytest.param(cva(Swap(4, 0.04), threshold=0.005), marks=SLOW),
    "a minimum transfer": cva(Swap(4, 0.04), minimum_transfer=0.01),
    "a swaption": pytest.param(cva(Swaption(2, 2, 0.04)), marks=SLOW),
    "a swaption and a minimum transfer": cva(
        Swap(4, 0.047, notional=0.5), Swaption(2, 2, 0.04), minimum_transfer=0.005, threshold=0.02
    ),
    "caplets that are compounding": pytest.param(
        cva(SOFR.cap("2025-01-15", "1y", 0.035), times=np.arange(1, 10) / 12), marks=SLOW
    ),
    "an option on a cap": Option(Cap(4, 0.04, start=2), [1, 2], strike=0.005),
    "no margin period": pytest.param(
        cva(Swap(4, 0.04), minimum_transfer=0.01, threshold=0.03, margin_period=0), marks=SLOW
    ),
    "inside a payoff": pytest.param(twice_a_cva_and_a_fee, marks=SLOW),
    "a bermudan": pytest.param(cva(BermudanSwaption(1, 4, 0.04)), marks=SLOW),
    "a target note": pytest.param(cva(hjmc.TargetRedemptionNote(4, 0.08, 0.12, frequency=2)), marks=SLOW),
    "regressions in regressions": pytest.param(cva(Option(Cap(4, 0.04, start=2), 1, strike=0.005)), marks=SLOW),
    "monthly calls that are seldom met": pytest.param(
        cva(Swap(5, 0.04), times=np.arange(1, 48) / 12, minimum_transfer=0.02, threshold=0.03, balance=0.003),
        marks=SLOW,
    ),
}


@pytest.mark.parametrize("trade", CASES.values(), ids=CASES)
def test_delta_and_vega_agree_with_central_bumps(trade, no_revaluing):
    assert_near_bumps(hjmc.greeks(MODEL, trade, tenors=[5]), MODEL, trade, worst_error=0.1)


@pytest.mark.slow
def test_each_bucket_agrees_with_revaluing(monkeypatch):
    trade, options = CASES["a swaption and a minimum transfer"], {"tenors": [1, 2, 5]}
    swept = hjmc.greeks(MODEL, trade, **options)
    monkeypatch.setattr("hjmc._risk.slopes.run._MOST_ROWS", 0)
    bumped = hjmc.greeks(MODEL, trade, **options)
    assert abs(swept.value - bumped.value) < 4 * np.hypot(swept.stderr, bumped.stderr)
    for ours, theirs in (swept.delta, bumped.delta), (swept.vega, bumped.vega):
        errors = np.hypot(ours.stderrs, theirs.stderrs)
        assert (np.abs(ours - theirs) < 4 * errors).all()
        assert errors.max() < 0.05 * theirs.abs().max()
        assert not ours.equals(theirs)


def test_a_ladder_alone_is_the_delta_of_all_the_greeks():
    trade = CASES["seasoned swaps"]
    assert_allclose(hjmc.delta_ladder(MODEL, trade, paths=1024), hjmc.greeks(MODEL, trade, paths=1024).delta, rtol=1e-7)


@SLOW
def test_standard_errors_hold_the_noise_that_goes_through_the_regressions():
    trade = cva(Cap(3, 0.04), times=[1, 2], threshold=0.002)
    runs = [hjmc.greeks(MODEL, trade, tenors=[5], paths=2048, seed=seed) for seed in range(30)]
    figures = np.array([[(g.delta[5], g.delta.stderr), (g.vega.sum(), g.vega.stderr)] for g in runs])
    ratios = figures[:, :, 0].std(axis=0, ddof=1) / np.sqrt((figures[:, :, 1] ** 2).mean(axis=0))
    assert (np.abs(ratios - 1) < 4 / np.sqrt(2 * len(runs))).all()


@pytest.mark.parametrize("share", [0.9, 1.1])
@pytest.mark.slow
def test_an_opening_balance_near_the_minimum_transfer_is_not_smeared_across_it(share, no_revaluing):
    """Whether it goes back, once nothing is called for, is known today."""
    swap = Swap(4, 0.03)
    trade = cva(swap, threshold=hjmc.closed_form(MODEL, swap) - share * 0.005, minimum_transfer=0.005)
    found = hjmc.delta_ladder(MODEL, trade, tenors=[5], paths=2**15)
    curves = (replace(CURVE, rates=CURVE.rates + shift) for shift in (0.8e-4, -0.8e-4))
    up, down = (
        replicates(hjmc.HullWhite(curve, MODEL.kappa, MODEL.sigma, correlation=-0.6), trade, 2**17) for curve in curves
    )
    error = np.hypot(found.stderr, stats.sem(up - down) / 1.6)
    assert abs(found.sum() - (up - down).mean() / 1.6) < 4 * error < 0.3 * abs(found.sum())


def test_a_long_swap_whose_dates_meet_the_folds_nodes(no_revaluing):
    model, trade = hjmc.HullWhite(hjmc.Curve.flat(0.04), 0.5, 0.01), CVA(Swap(30, 0.045), 0.02)
    assert hjmc.greeks(model, trade, paths=1024).value == pytest.approx(
        hjmc.price(model, trade, paths=1024).value, rel=0.1
    )


@SLOW
def test_a_path_that_is_dead_but_for_rounding_does_not_blow_up_its_regime(no_revaluing):
    trade = CVA(hjmc.TargetRedemptionNote(5, 0.08, 0.15), 0.02)
    runs = [hjmc.delta_ladder(MODEL, trade, tenors=[5], paths=2048, seed=seed) for seed in range(10)]
    middle = np.median([run.sum() for run in runs])
    assert all(abs(run.sum() - middle) < 5 * run.stderr < abs(middle) for run in runs)


def sign_by_division(market):
    excess = market.rate(2, 1) - 0.05
    yield 3, excess / abs(excess)


def spread_of_no_width(market):
    excess = market.rate(1, 1) + market.rate(2, 1) - 0.1
    yield 3, (hjmc.maximum(excess + 1e-8, 0) - hjmc.maximum(excess, 0)) * 1e8


def ratchet(market):
    """Each jump moves the next barrier."""
    level = 0.035
    for t in 0.5, 1, 1.5, 2:
        level = hjmc.where(market.rate(t, 1) > level + 0.002, market.rate(t, 1), level)
    yield 3, level


def guarded_log(market):
    """Just past its barrier, the branch that is not taken is NaN."""
    excess = market.rate(1, 1) + market.rate(2, 1) - 0.07
    yield 3, hjmc.where(excess > 0, 1 + hjmc.sqrt(excess) ** 3, 0)


@pytest.mark.parametrize("payoff", [ratchet, guarded_log, sign_by_division, spread_of_no_width])
@pytest.mark.slow
def test_what_a_sweep_would_get_wrong_is_revalued_alone(payoff, monkeypatch):
    revalued, revalue = [], book.by_revaluing
    monkeypatch.setattr(book, "by_revaluing", lambda *given: revalued.extend(given[1]) or revalue(*given))
    innocent = hjmc.TargetRedemptionNote(2, 0.08, 0.05, notional=0)
    assert_near_bumps(hjmc.greeks(MODEL, [innocent, payoff], tenors=[5]), MODEL, payoff, worst_error=0.1)
    assert [trade.payoff for trade in revalued] == [payoff]


def test_a_payoff_that_is_nan_is_named():
    def broken(market):
        yield 3, hjmc.log(market.rate(1, 1) * market.rate(2, 1) - 1)

    with pytest.raises(hjmc.InputError, match=r"trade 2 \(broken\).*NaN"):
        hjmc.greeks(MODEL, [Swap(2, 0.04), broken], paths=64)
