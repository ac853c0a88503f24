import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hjmc

MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.04), 0.03, 0.01)
SWAP = hjmc.Swap(5, 0.04, notional=1e7)


def profile(**terms):
    collateral = hjmc.Collateral(**terms) if terms else None
    return hjmc.exposure(MODEL, SWAP, collateral=collateral, paths=2**13).to_frame()


def test_no_threshold_and_no_margin_period_leave_no_exposure():
    assert not profile(margin_period=0).to_numpy().any()


def test_a_huge_threshold_leaves_all_of_it():
    bare = profile()
    assert_allclose(profile(threshold=math.inf, margin_period=0), bare, rtol=1e-12)
    lagged = profile(threshold=1e15)  # on other paths, as it has twice the dates
    noise = np.hypot(bare["positive_stderr"], lagged["positive_stderr"])
    assert (np.abs(lagged["positive"] - bare["positive"]) <= 4 * noise).all()


def test_the_spike_after_a_payment():
    found = hjmc.exposure(MODEL, SWAP, times=[1.98, 2.02, 2.06], collateral=hjmc.Collateral()).to_frame()
    assert (np.abs(found["positive"] - [20_328, 37_192, 13_122]) < 4 * found["positive_stderr"]).all()


def test_the_independent_amount_lies_inside_the_threshold_by_isdas_rule():
    model, swap = hjmc.HullWhite(hjmc.Curve.flat(0.03), 0.03, 0.01), hjmc.Swap(10, 0.03, notional=1e6)

    def eepe(**terms):
        collateral = hjmc.Collateral(independent_amount=5e4, **terms)
        return hjmc.exposure(model, swap, collateral=collateral, paths=2**13).eepe

    assert eepe(threshold=1e5, independent_rule="isda") == pytest.approx(16_430, rel=0.03)
    with pytest.warns(hjmc.AccuracyWarning, match='independent_rule="isda"'):
        assert eepe(threshold=1e5) == eepe(threshold=1e5, independent_rule="on top") < 6_000
    assert eepe() == pytest.approx(eepe(independent_rule="isda"))
    with pytest.warns(hjmc.AccuracyWarning, match="independent_rule"):
        hjmc.CVA(swap, 0.01, collateral=hjmc.Collateral(independent_amount=1, balance=0))
    with pytest.raises(hjmc.InputError, match="independent_rule"):
        hjmc.Collateral(independent_rule="inside")


@pytest.mark.parametrize("rule", ["on top", "isda"])
@pytest.mark.parametrize("balance", [None, -50_000])
def test_against_a_plain_account_path_by_path(balance, rule):
    terms = {"threshold": 1e5, "own_threshold": 4e4, "minimum_transfer": 6e4, "independent_amount": 1e4}
    collateral = hjmc.Collateral(**terms, margin_period=0.25, balance=balance, independent_rule=rule)
    inside, on_top = (1e4, 0) if rule == "isda" else (0, 1e4)
    times, options = np.array([0.125, 0.5, 1, 1.5, 2]), {"paths": 512, "sampler": "pseudo"}
    dates = np.union1d([0, *times], times[1:] - 0.25)
    paths = hjmc.simulate(MODEL, dates, tenors=np.arange(41) / 8, **options)

    def value(t):
        bonds, fixed = paths.bonds[:, np.searchsorted(dates, t)], math.floor(t)
        due = bonds[:, [round(8 * (year - t)) for year in range(fixed + 1, 6)]]
        floating = due[:, 0] / paths.bonds[:, np.searchsorted(dates, fixed), 8] - due[:, -1]
        return 1e7 * (floating - 0.04 * due.sum(axis=1))

    def called_for(worth):
        worth += inside
        return worth - 1e5 if worth > 1e5 else worth + 4e4 if worth < -4e4 else 0.0

    exposures, values = np.zeros((512, len(times))), {t: value(t) for t in dates}
    for path in range(512):
        held = called_for(values[0][path]) if balance is None else balance
        for date, t in enumerate(times):
            if t >= 0.25 and abs((wanted := called_for(values[t - 0.25][path])) - held) >= 6e4:
                held = wanted
            exposures[path, date] = values[t][path] - held - on_top
    discounted = exposures * paths.deflator[:, np.searchsorted(dates, times)]
    found = hjmc.exposure(MODEL, SWAP, times=times, collateral=collateral, **options)
    assert_allclose(found.positive, discounted.clip(0).mean(axis=0), rtol=1e-9)
    assert_allclose(found.negative, (-discounted).clip(0).mean(axis=0), rtol=1e-9)
    assert_allclose(found.pfe, np.quantile(exposures, 0.95, axis=0), rtol=1e-9)
    adjustment = hjmc.CVA(SWAP, 0.01, times=times, collateral=collateral)
    assert hjmc.price(MODEL, adjustment, **options).value == pytest.approx(found.cva(0.01), rel=1e-9)
