"""What `greeks` returns, vega through a fit, and the awkward payoffs."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hjmc
from support.dated import QUOTES, fixings
from support.pricing import SLOPED, calibrated
from support.slopes import assert_near_bumps, replicates
from support.swaptions import quotes, with_values

DATE, BP = "2025-01-15", 1e-4
SOFR = hjmc.Index("SOFR", fixings=fixings("2024-01-01"))
CURVE = hjmc.Curve.from_swaps(DATE, QUOTES, index=SOFR)
ONE_FACTOR = hjmc.HullWhite(SLOPED, 0.03, 0.01)
STARTS = {
    "hjm": lambda: hjmc.HJM(CURVE, calibrated()._volatility),
    "hull-white": lambda: hjmc.HullWhite(CURVE, 0.03, 0.01),  # its fit moves the mean reversion too
}

pytestmark = pytest.mark.usefixtures("no_revaluing")


@pytest.fixture(scope="module", params=STARTS)
def fitted(request):
    return STARTS[request.param]().fit_to(quotes())


def raised(model, change_bp):
    return model.fit_to(with_values(quotes(), quotes().values + BP * change_bp))


def test_a_par_swaps_delta_lies_on_its_own_quote_alone(fitted):
    found = hjmc.greeks(fitted, SOFR.swap("spot", "7y", QUOTES["7y"], notional=1e8))
    annuity = 100 * hjmc.closed_form(fitted, SOFR.swap("spot", "7y", QUOTES["7y"] - 0.01, notional=1e8))
    assert found.delta[7] == pytest.approx(BP * annuity, rel=1e-7)
    assert found.delta.drop(7).abs().max() < 1e-7 * found.delta[7]
    assert abs(found.value) < 1e-4
    assert not found.vega.any()


@pytest.mark.parametrize(("expiry", "tenor"), [(1, 5), (5, 10), (10, 2)])
def test_a_fitted_swaptions_vegas_add_up_to_about_its_bachelier_vega(fitted, expiry, tenor):
    option = SOFR.swaption(f"{expiry}y", f"{tenor}y", "atm", notional=1e8)
    vega = hjmc.greeks(fitted, option, paths=4096).vega
    # At the money, Bachelier's price is linear in the volatility.
    bachelier = BP * hjmc.closed_form(fitted, option) / hjmc.implied_volatility(fitted, option)
    assert vega.sum() == pytest.approx(bachelier, rel=0.05)
    assert vega.groupby(level="expiry").sum().idxmax() == expiry


def test_vega_agrees_with_moving_a_quote_fitting_again_and_repricing(fitted):
    book = [
        SOFR.swaption("4y", "7y", 0.045),
        SOFR.cap("2024-11-15", "6y", 0.04, notional=-0.7),
        hjmc.BondOption(12, 20, 0.7),
        hjmc.RangeAccrual(3, 0.05, 0.03, 0.045, fixings_per_year=4),
    ]
    vega = hjmc.greeks(fitted, book).vega
    for place in 0, 17, 27, 39:
        bump = 0.01 * (np.arange(len(vega)) == place)
        up, down = (hjmc.price(raised(fitted, sign * bump), book, method="auto").value for sign in (1, -1))
        # The allowance is that of the fit's own slopes, whose Hessian is taken by differences.
        assert abs(vega.iloc[place] - (up - down) / 0.02) < 4 * vega.stderrs.iloc[place] + 1e-3 * vega.abs().max()
    assert vega.stderrs.max() < 0.01 * vega.abs().max()


@pytest.mark.slow
def test_vega_along_a_path_is_that_of_the_same_payoff_without_one(fitted):
    """It reaches every parameter of the fit by other means: the steps' covariances, and not one date's."""
    book = [SOFR.swaption("4y", "7y", 0.045), SOFR.cap("2024-11-15", "3y", 0.04)]

    def on_path(market):
        yield from (flow for trade in book for flow in trade(market))
        yield 3, 0 * (market.rate(1, 1) * market.rate(2, 1))

    direct, found = hjmc.greeks(fitted, book), hjmc.greeks(fitted, on_path)
    for ours, theirs in (found.vega, direct.vega), (found.delta, direct.delta):
        errors = np.hypot(ours.stderrs, theirs.stderrs)
        assert (np.abs(ours - theirs) <= 4.5 * errors).all()
        assert errors.max() < 0.02 * theirs.abs().max()
    assert found.vega.stderr > 3 * direct.vega.stderr  # so it did take a path


def test_a_quote_that_was_only_compared_has_no_vega():
    model = STARTS["hull-white"]().fit_to(quotes(), weights={("6m", "2y"): 0})
    vega = hjmc.greeks(model, SOFR.swaption("1y", "2y", "atm"), paths=1024).vega
    assert (vega.index.names, len(vega)) == (["expiry", "tenor"], len(quotes()) - 1)
    assert (0.5, 2) not in vega.index


def test_delta_is_by_the_quotes_of_both_curves():
    def market(discount_bp=0, projection_bp=0):
        estr = hjmc.Curve.from_swaps(DATE, QUOTES | {"5y": QUOTES["5y"] + BP * discount_bp}, index="ESTR")
        rates = {"1y": 0.042, "3y": 0.041, "5y": 0.0415 + BP * projection_bp, "10y": 0.043}
        euribor = hjmc.Index("EURIBOR6M", curve=hjmc.Curve.from_swaps(DATE, rates, index="EURIBOR6M", discount=estr))
        book = [euribor.swaption("2y", "4y", 0.035), euribor.cap("1y", "5y", 0.04), euribor.swap("1y", "6y", 0.05)]
        return hjmc.HullWhite(estr, 0.03, 0.01), book

    delta = hjmc.greeks(*market()).delta
    for curve, bump in ("ESTR", np.array([0.1, 0])), ("EURIBOR6M", np.array([0, 0.1])):
        up, down = (hjmc.price(*market(*sign * bump), method="auto").value for sign in (1, -1))
        assert abs(delta[curve, 5] - (up - down) / 0.2) < 4 * delta.stderrs[curve, 5] < 0.02 * abs(delta[curve, 5])


@pytest.mark.parametrize("sampler", ["sobol", "pseudo"])
@pytest.mark.parametrize("trade", [hjmc.Swaption(2, 5, 0.04), hjmc.TargetRedemptionNote(4, 0.06, 0.1, frequency=1)])
@pytest.mark.slow
def test_standard_errors_match_the_scatter_over_seeds(trade, sampler):
    runs = [hjmc.greeks(ONE_FACTOR, trade, tenors=[5], paths=2048, seed=seed, sampler=sampler) for seed in range(30)]
    figures = np.array([[(g.value, g.stderr), (g.delta[5], g.delta.stderr), (g.vega[1], g.vega.stderr)] for g in runs])
    ratios = figures[:, :, 0].std(axis=0, ddof=1) / np.sqrt((figures[:, :, 1] ** 2).mean(axis=0))
    assert (np.abs(ratios - 1) < 4 / np.sqrt(2 * len(runs))).all()


def floored_then_compared(market):
    """Most paths rest exactly on the barrier."""
    excess = hjmc.maximum(market.rate(1, 1) + market.rate(2, 1) - 0.07, 0)
    yield 3, 1.0 * (excess > 0)


def chosen_by_a_number(market):
    yield 3, hjmc.where(hjmc.maximum(market.rate(1, 1) + market.rate(2, 1) - 0.07, 0), 1.0, 0.0)


def counted(market):
    """The last comparison is of whole numbers, and equality holds on many paths."""
    yield 3, hjmc.where(sum(market.rate(t, 1) > 0.04 for t in (0.5, 1, 1.5, 2)) >= 2, 1.0, 0.0)


def weekly_barrier(market):
    """A path lingers near its barrier, so a wide ramp would knock it out."""
    alive = 1.0
    for week in range(1, 53):
        alive = alive * (market.rate(week / 52, 0.25) < 0.032)
    yield 1, alive


@pytest.mark.parametrize("payoff", [floored_then_compared, chosen_by_a_number, counted, weekly_barrier])
def test_a_jump_is_never_a_silent_zero(payoff):
    assert_near_bumps(hjmc.greeks(ONE_FACTOR, payoff, tenors=[5]), ONE_FACTOR, payoff)


def test_a_part_of_an_options_payments_does_jump_at_its_boundary():
    option = hjmc.BermudanSwaption(1, 4, 0.035)

    def first(market):
        yield next(iter(option(market)))

    def rest(market):
        yield from list(option(market))[1:]

    whole, early, late = (hjmc.delta_ladder(ONE_FACTOR, one, tenors=[5]) for one in (option, first, rest))
    assert abs(early.sum() + late.sum() - whole.sum()) < 4 * (early.stderr + late.stderr)
    bumped = [
        replicates(hjmc.HullWhite(replace(SLOPED, rates=SLOPED.rates + s * BP), 0.03, 0.01), first) for s in (8, -8)
    ]
    # Where the fitted boundary lies moves this by 3% from seed to seed. The jump is about half of it.
    assert early.sum() == pytest.approx((bumped[0] - bumped[1]).mean() / 16, rel=0.12)


def test_an_options_amounts_that_are_paid_late_jump_at_its_boundary():
    def deferred(market):
        return [(20, amount) for _, amount in hjmc.BermudanSwaption(1, 4, 0.035)(market)]

    assert_near_bumps(hjmc.greeks(ONE_FACTOR, deferred, tenors=[5]), ONE_FACTOR, deferred)


def test_kinks_that_coincide_and_plain_ratios_are_swept():
    def straddle(market):
        excess = market.swap_rate(2, 5) - 0.03
        yield 2, hjmc.maximum(excess, 0) + 2 * hjmc.maximum(-excess, 0) + abs(excess)

    assert_near_bumps(hjmc.greeks(ONE_FACTOR, straddle, tenors=[5]), ONE_FACTOR, straddle)


def test_a_ramps_bias_is_within_what_the_manual_states():
    """A digital at the money, where the bias is largest, against its closed form."""
    level = float(SLOPED.discount(2) / SLOPED.discount(2.25) - 1) * 4
    digital = hjmc.RangeAccrual(2.25, 1, level, 1, start=2, fixings_per_year=4, notional=4)

    def disguised(market):
        yield 2.25, 1.0 * (market.rate(2, 0.25) + 0 * market.rate(1, 1) >= level)

    exact = hjmc.greeks(ONE_FACTOR, digital, tenors=[5]).delta.sum()
    found = [hjmc.delta_ladder(ONE_FACTOR, disguised, tenors=[5], seed=seed).sum() for seed in range(12)]
    assert abs(np.mean(found) - exact) < 0.003 * exact + 4 * stats.sem(found) < 0.01 * exact


def running_maximum(market):
    best = market.rate(0.001, 1)
    for day in range(2, 1200):
        best = hjmc.maximum(best, market.rate(day / 1000, 1))
    yield 2, best


def wide_swaption(market):
    yield (
        2,
        hjmc.maximum(sum(0.04 / 60 * market.bond(2, 2 + k / 60) for k in range(1, 901)) + market.bond(2, 17) - 1, 0),
    )


@pytest.mark.parametrize("payoff", [running_maximum, wide_swaption])
@pytest.mark.slow
def test_a_tape_whose_slopes_outnumber_the_registers_is_split(payoff):
    assert_near_bumps(hjmc.greeks(ONE_FACTOR, payoff, tenors=[5], paths=4096), ONE_FACTOR, payoff, paths=2**13)


def test_a_pass_that_is_cut_counts_each_trade_once():
    def with_a_fee(market):
        yield from wide_swaption(market)
        yield 1, 0.5

    book = [hjmc.Cap(3, 0.02), with_a_fee, hjmc.Swaption(1, 2, 0.03)]
    whole, *parts = (hjmc.greeks(ONE_FACTOR, some, tenors=[5], paths=512) for some in (book, *book))
    assert whole.value == pytest.approx(sum(part.value for part in parts), rel=1e-9)
    assert whole.delta.sum() == pytest.approx(sum(part.delta.sum() for part in parts), rel=1e-9)
    assert abs(parts[1].value - hjmc.price(ONE_FACTOR, with_a_fee, paths=4096).value) < 5 * parts[1].stderr


def test_a_result_says_what_is_held_fixed_and_shows_as_a_table(fitted):
    found = pickle.loads(pickle.dumps(hjmc.greeks(fitted, SOFR.swaption("5y", "5y", "atm", notional=1e8), paths=1024)))
    for text in repr(found), found._repr_html_().replace("&#x27;", "'"):
        assert "holds the model's volatility fixed, not the market's" in text
        assert "per +1 bp of every quoted volatility" in text
    assert repr(found.vega).splitlines()[2].split() == ["Expiry", "1y", "2y", "5y", "10y", "15y"]
    assert (found.paths, found.vega.copy().stderr) == (1024, found.vega.stderr)
    for relabelled, own in (
        (found.vega.rename(index=str), found.vega),
        (found.delta.reset_index(drop=True), found.delta),
    ):
        assert relabelled.stderrs.tolist() == own.stderrs.tolist()
        assert "nan" not in repr(relabelled)


def test_on_a_grid_vega_is_the_exact_schemes():
    exact, grid = (hjmc.greeks(ONE_FACTOR, hjmc.Cap(2, 0.025), paths=2048, scheme=one) for one in ("exact", "grid"))
    assert grid.vega.equals(exact.vega)
    assert grid.delta.equals(hjmc.delta_ladder(ONE_FACTOR, hjmc.Cap(2, 0.025), paths=2048, scheme="grid"))
    assert "+1% of each factor's size" in repr(exact.vega)


@pytest.mark.parametrize("sigma", [0, [0, 0.01]])
def test_volatility_that_is_zero_for_a_while(sigma):
    model = hjmc.HullWhite(SLOPED, 0.03, sigma, times=[1.5] if sigma else None)
    book = [hjmc.Cap(3, 0.02), hjmc.Swaption(1, 2, 0.02), hjmc.BermudanSwaption(1, 3, 0.02)]
    found, priced = hjmc.greeks(model, book, paths=2048), hjmc.price(model, book)
    assert_allclose(found.value, priced.value, atol=4 * np.hypot(found.stderr, priced.stderr))
    assert (found.vega.sum() > 0) == bool(sigma)


def test_a_range_accrual_that_fixes_today_takes_no_path_and_still_warns_on_its_barrier(monkeypatch):
    monkeypatch.setattr("hjmc._risk.slopes.paths.PathSweeper._sweep", None)
    model = hjmc.HullWhite(hjmc.Curve.flat(0.03), 0.03, 0.01)
    note = hjmc.RangeAccrual(2, 0.05, 0.02, 0.035, fixings_per_year=12)
    up, down = (hjmc.closed_form(hjmc.HullWhite(hjmc.Curve.flat(0.03 + h), 0.03, 0.01), note) for h in (1e-6, -1e-6))
    delta = hjmc.greeks(model, note, paths=2**14).delta
    assert abs(delta.sum() - (up - down) * 50) < 4 * delta.stderr
    with pytest.warns(hjmc.AccuracyWarning, match="lies on its barrier"):
        hjmc.greeks(model, hjmc.RangeAccrual(2, 0.05, 4 * np.expm1(0.03 / 4), 0.05, fixings_per_year=12), paths=2**12)
