"""Spreads by tenor are par spreads of credit default swaps."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import hjmc

MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.04), 0.03, 0.01)
STILL = hjmc.HullWhite(hjmc.Curve.flat(0.04), 0.03, 0.0)
SWAP = hjmc.Swap(10, 0.04, notional=1e7)
RISING = {1: 0.005, 3: 0.01, 5: 0.016, 10: 0.025}
FALLING = {1: 0.09, 3: 0.07, 5: 0.06, 10: 0.05}


@pytest.fixture(scope="module")
def profile():
    return hjmc.exposure(MODEL, SWAP, paths=2**13)


def test_reference_values(profile):
    assert (profile.cva(RISING), profile.cva(FALLING)) == pytest.approx((57_600, 85_800), rel=0.01)
    assert hjmc.price(MODEL, hjmc.CVA(SWAP, RISING), paths=2**13).value == pytest.approx(57_600, rel=0.01)


@pytest.mark.parametrize("spreads", [RISING, FALLING])
@pytest.mark.parametrize("recovery", [0.1, 0.4])
def test_quantlib_prices_each_swap_at_par_on_the_implied_defaults(spreads, recovery):
    """A zero-coupon bond's CVA gives the chance of default by its maturity."""
    today, days = ql.Date(15, 1, 2025), ql.Actual365Fixed()
    losses = [hjmc.exposure(STILL, hjmc.ZeroCouponBond(t), paths=32).cva(spreads, recovery=recovery) for t in spreads]
    alive = 1 - np.multiply(losses, np.exp(0.04 * np.array(list(spreads)))) / (1 - recovery)
    saved, ql.Settings.instance().evaluationDate = ql.Settings.instance().evaluationDate, today
    try:
        dates = [today + 365 * years for years in (0, *spreads)]
        hazards = -np.diff(np.log([1, *alive])) / np.diff([0, *spreads])
        defaults = ql.DefaultProbabilityTermStructureHandle(ql.HazardRateCurve(dates, [hazards[0], *hazards], days))
        rates = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, days))
        for end, spread in zip(dates[1:], spreads.values(), strict=True):
            schedule = ql.Schedule([today + day for day in range(0, end - today + 1, 5)])
            swap = ql.CreditDefaultSwap(ql.Protection.Buyer, 1, spread, schedule, ql.Unadjusted, days)
            swap.setPricingEngine(ql.MidPointCdsEngine(defaults, recovery, rates))
            assert swap.fairSpread() == pytest.approx(spread, rel=1e-3)
    finally:
        ql.Settings.instance().evaluationDate = saved


def test_a_level_table_is_a_flat_spread(profile):
    assert profile.cva({1: 0.012, 4: 0.012}) == pytest.approx(profile.cva(0.012), rel=1e-12)
    assert profile.cva({1: 0.012, 4: 0.012 + 1e-12}) == pytest.approx(profile.cva(0.012), rel=1e-9)


def test_a_table_in_any_form(profile, tmp_path):
    (tmp_path / "cds.csv").write_text("Acme\nTenor;Spread (bp)\n5Y;100\n1Y;50\n")
    frame = pd.DataFrame({"tenor": [1, 5], "spread": [0.005, 0.01]})
    for table in pd.Series({1: 0.005, 5: 0.01}), frame, tmp_path / "cds.csv":
        assert profile.cva(table, recovery=0.25) == pytest.approx(profile.cva({"1y": 0.005, 5: 0.01}, recovery=0.25))


def test_the_delta_holds_the_spreads_still_and_not_the_hazard_rates():
    def model(rate):
        return hjmc.HullWhite(hjmc.Curve.flat(rate), 0.03, 0.002)

    trade, options = hjmc.CVA(hjmc.ZeroCouponBond(10), RISING), {"paths": 2**10}
    up, down = (hjmc.price(model(0.04 + move), trade, **options).value for move in (1e-4, -1e-4))
    held_still = -10e-4 * (up + down) / 2
    found = hjmc.greeks(model(0.04), trade, **options).delta.sum()
    assert found == pytest.approx((up - down) / 2, rel=1e-3)
    assert found != pytest.approx(held_still, rel=0.03)


def test_spreads_past_the_curve_and_spreads_that_no_default_explains(profile):
    short = hjmc.HullWhite(hjmc.Curve.from_quotes([1, 2], [0.04, 0.04], quote="zero"), 0.03, 0.0)
    found = [hjmc.exposure(model, hjmc.ZeroCouponBond(2), paths=32) for model in (short, STILL)]
    assert found[0].cva(RISING) == pytest.approx(found[1].cva(RISING), rel=1e-4)
    with pytest.raises(hjmc.InputError, match="falls so fast to 10y"):
        profile.cva({5: 0.05, 10: 0.026})
    with pytest.raises(hjmc.InputError, match="rises so fast to 6y"):
        profile.cva({5: 0.01, 6: 0.2})
