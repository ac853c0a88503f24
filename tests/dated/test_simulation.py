"""Trades on dates by simulation: against their closed forms, QuantLib's engines, and a lattice."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import hjmc
from hjmc._risk.ladders import labelled
from support import lattice
from support.dated import QUOTES, fixings, hull_white, quantlib_index, quantlib_sloped, quantlib_today, sloped, to_ql
from support.pricing import assert_within, calibrated

TODAY = "2025-03-12"
CURVE = sloped(TODAY)
MODEL = hull_white(CURVE)
MODELS = {
    "one factor": MODEL,
    "two": hjmc.HullWhite(CURVE, [0.05, 0.6], [0.009, 0.007], correlation=-0.6),
    "three": calibrated()._with_curve(CURVE),
}
SOFR, SONIA = (hjmc.Index(name, fixings=fixings()) for name in ("SOFR", "SONIA"))
EURIBOR = hjmc.Index("EURIBOR6M", fixings=fixings(), curve=sloped(TODAY, 0.003))
BOOK = [
    SOFR.swap("2023-03-15", "25y", 0.0345),
    SOFR.swap("2024-03-11", "4y", 0.03, lookback=5, lockout=2, spread=0.001, notional=[4, 3, 2, 1]),
    SOFR.swap("2024-12-30", "2027-04-20", 0.04, lookback=2, observation_shift=True, stub="long last", payer=False),
    SONIA.swap("1y", "5y", 0.04, frequency="once"),
    EURIBOR.swap("2024-09-16", "10y", 0.035),
    SOFR.cap("2025-01-15", "5y", 0.035),
    SOFR.cap("2024-12-20", "2025-03-20", 0.031, notional=100),
    SONIA.floor("spot", "3y", 0.035, lookback=5, lockout=1),
    EURIBOR.cap("spot", "10y", 0.04),
    SOFR.swaption("5y", "10y", "atm"),
    SOFR.swaption("3m", "2y", 0.033, lookback=5, payer=False),
    SONIA.swaption("2y", "5y", 0.04, notional=[5, 4, 3, 2, 1]),
    EURIBOR.swaption("1y", "20y", 0.045, start="1y"),
    hjmc.Swaption(2, 5, 0.04),
]
BOOKS = [[trade for trade in BOOK if trade._currency() in (currency, None)] for currency in ("USD", "GBP", "EUR")]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in MODELS),
        ("three", {"scheme": "grid"}),
        ("two", {"sampler": "pseudo"}),
        ("two", {"backend": "numpy"}),
    ],
)
def test_simulation_agrees_with_the_closed_forms(name, options):
    for book in BOOKS:
        expected = hjmc.price(MODELS[name], book, method="auto").values
        assert_within(hjmc.price(MODELS[name], book, paths=2**14, **options), expected)


def test_the_same_on_whole_paths():
    """A payoff that reads two dates at once is simulated date by date, under the bank account's measure."""

    def on_a_path(trade):
        def payoff(market):
            return [
                (t, amount + 1e-30 * market.short_rate(t / 2) * market.short_rate(t / 3)) for t, amount in trade(market)
            ]

        return payoff

    model = MODELS["two"]
    for book in BOOKS:
        expected = hjmc.price(model, book, method="auto").values
        assert_within(hjmc.price(model, list(map(on_a_path, book)), paths=2**14), expected)


def exact_caplet(model, first, last, strike):
    """Black's formula, on the covariance of every day's own fixing."""
    calendar, today = ql.UnitedStates(ql.UnitedStates.SOFR), to_ql(TODAY)
    days = np.array([day - today for day in calendar.businessDayList(to_ql(first), to_ql(last))]) / 365
    kappa, fixed = model.kappa, days[:-1]
    earlier, loadings = np.minimum.outer(fixed, fixed), -np.expm1(-kappa * np.diff(days)) / kappa
    covariance = np.exp(-kappa * np.abs(fixed[:, None] - fixed)) * -np.expm1(-2 * kappa * earlier) / (2 * kappa)
    deviation = model.sigma * np.sqrt(loadings @ covariance @ loadings)
    start, end = CURVE.discount(days[[0, -1]])
    return ql.blackFormula(ql.Option.Call, 1 + strike * (days[-1] - days[0]) * 365 / 360, start / end, deviation, end)


@pytest.mark.parametrize("kappa", [0.03, 0.6])
@pytest.mark.parametrize(
    ("first", "last"), [("2025-03-13", "2025-03-18"), ("2025-03-14", "2025-06-16"), ("2030-03-20", "2030-06-20")]
)
def test_a_caplet_has_the_variance_of_daily_fixings(kappa, first, last):
    model, start, end = hjmc.HullWhite(CURVE, kappa, 0.01), *CURVE.discount([first, last])
    forward = (start / end - 1) * 360 / (to_ql(last) - to_ql(first))
    caplet = SOFR.cap(first, last, forward, frequency="once", payment_lag=0)
    assert hjmc.closed_form(model, caplet) == pytest.approx(exact_caplet(model, first, last, forward), rel=2e-3)


def quantlib_euribor_swap(years, strike, start):
    index = quantlib_index("EURIBOR6M", quantlib_sloped(TODAY), TODAY)
    terms = {"effectiveDate": to_ql(start), "fixedLegDayCount": ql.Thirty360(ql.Thirty360.BondBasis)}
    return ql.MakeVanillaSwap(ql.Period(years, ql.Years), index, strike, ql.Period("0d"), **terms)


def test_a_euribor_cap_against_quantlibs_engine():
    """The engine takes each rate as fixed on its period's start, two days late. So it is 0.2% high, and Black's
    formula stands between: it gives the engine's price with that date, and ours with the right one.
    """

    def black(coupon, fixing):
        start, end, fixed = ((date - to_ql(TODAY)) / 365 for date in (coupon.accrualStartDate(), coupon.date(), fixing))
        loading = np.exp(-0.03 * (start - fixed)) * -np.expm1(-0.03 * (end - start)) / 0.03
        deviation = loading * np.sqrt(lattice._variance(MODEL, max(fixed, 0)))
        strike, forward = 1 + coupon.accrualPeriod() * np.array([0.035, coupon.rate()])
        return ql.blackFormula(ql.Option.Call, strike, forward, deviation, CURVE.discount(end))

    with quantlib_today(TODAY):
        leg = quantlib_euribor_swap(7, 0.035, "2024-11-20").floatingLeg()
        theirs, coupons = ql.Cap(leg, [0.035]), list(map(ql.as_floating_rate_coupon, leg))
        theirs.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(quantlib_sloped(TODAY), 0.03, 0.01)))
        assert theirs.NPV() == pytest.approx(sum(black(c, c.accrualStartDate()) for c in coupons), abs=1e-12)
        expected = sum(black(coupon, coupon.fixingDate()) for coupon in coupons)
    cap = hjmc.Index("EURIBOR6M", fixings=fixings()).cap("2024-11-20", "7y", 0.035)
    assert hjmc.closed_form(MODEL, cap) == pytest.approx(expected, abs=1e-12)
    assert_within(hjmc.price(MODEL, cap, paths=2**14), expected)


def test_euribor_swaptions_against_quantlibs_engines():
    book = [hjmc.Index("EURIBOR6M").swaption("2027-03-12", "5y", 0.04, bermudan=kind) for kind in (False, True)]
    with quantlib_today(TODAY):
        theirs, swap = ql.HullWhite(quantlib_sloped(TODAY), 0.03, 0.01), quantlib_euribor_swap(5, 0.04, "2027-03-16")
        notices = [ql.TARGET().advance(date, -2, ql.Days) for date in list(swap.fixedSchedule())[:-1]]
        european = ql.Swaption(swap, ql.EuropeanExercise(notices[0]))
        bermudan = ql.Swaption(swap, ql.BermudanExercise(notices))
        european.setPricingEngine(ql.JamshidianSwaptionEngine(theirs))
        bermudan.setPricingEngine(ql.FdHullWhiteSwaptionEngine(theirs, 400, 400))
        expected = [european.NPV(), bermudan.NPV()]
    # Jamshidian's engine finds its root only to 1e-8.
    assert hjmc.closed_form(MODEL, book[0]) == pytest.approx(expected[0], abs=2e-8)
    assert_within(hjmc.price(MODEL, book, paths=2**14), expected)


def lattice_value(model, swap, dates):
    """Of the right to take the periods that start on or after one of `dates`. Payment lags carry no convexity."""
    flows, today = hjmc.cash_flows(model, swap), pd.Timestamp(TODAY)
    start, end, paid = (
        (flows[column] - today).dt.days.to_numpy()[:, None] / 365 for column in ("start", "end", "paid")
    )
    floating, amounts = (flows["leg"] == "floating").to_numpy()[:, None], flows["amount"].to_numpy()[:, None]
    faces = np.sign(amounts) * flows["notional"].to_numpy()[:, None]

    def gain(t, x):
        live = start[:, 0] > t - 1e-9
        at_start, at_end, at_payment = (lattice.bond(model, t, times[live], x) for times in (start, end, paid))
        ratio = at_start / at_end * at_payment / model.curve.discount(paid[live]) * model.curve.discount(t)
        # Rescaled so that its mean is today's forecast, in the measure of the payment date.
        durations = [-np.expm1(-model.kappa * (times[live] - t)) / model.kappa for times in (start, end, paid)]
        lag = (durations[1] - durations[0]) * (durations[2] - durations[1]) * lattice._variance(model, t)
        growing = ratio * np.exp(lag) * model.curve.discount(paid[live]) / model.curve.discount(t) - at_payment
        return np.where(floating[live], faces[live] * growing, amounts[live] * at_payment).sum(axis=0)

    return lattice.option(model, [(pd.Timestamp(date) - today).days / 365 for date in dates], gain)


def test_sofr_swaptions_with_a_payment_lag_against_a_lattice():
    dates = ["2026-03-12", "2027-03-12", "2028-03-14", "2029-03-14", "2030-03-14"]
    swap = SOFR.swap("2026-03-16", "5y", 0.035)
    european = hjmc.closed_form(MODEL, SOFR.swaption("1y", "5y", 0.035))
    assert european == pytest.approx(lattice_value(MODEL, swap, dates[:1]), rel=1e-4)
    book = [SOFR.swaption("1y", "5y", 0.035, bermudan=later) for later in (True, dates[2:3])]
    expected = [lattice_value(MODEL, swap, dates), lattice_value(MODEL, swap, dates[:3:2])]
    assert_within(hjmc.price(MODEL, book, paths=2**14), expected)


def test_a_seasoned_bermudan_keeps_the_dates_that_are_left():
    seasoned = SOFR.swaption("2023-09-13", "5y", 0.035, bermudan=True)
    fresh = SOFR.swaption("2025-09-11", "2028-09-15", 0.035, bermudan=True)
    assert hjmc.price(MODEL, seasoned, paths=2**12).value == pytest.approx(hjmc.price(MODEL, fresh, paths=2**12).value)


def test_auto_takes_closed_forms_and_says_so():
    bermudan, bond = SOFR.swaption("1y", "3y", 0.035, bermudan=True), hjmc.FixedRateBond("2030-02-28", 0.04)
    result = hjmc.price(MODEL, {"swap": BOOK[0], "bermudan": bermudan, "bond": bond}, method="auto", paths=2**12)
    alone = hjmc.price(MODEL, bermudan, paths=2**12)
    assert list(result.to_frame()["method"]) == list(result.methods) == ["closed form", "simulation", "closed form"]
    expected = [hjmc.closed_form(MODEL, BOOK[0]), alone.value, hjmc.closed_form(MODEL, bond)]
    assert [*result.values, result.value] == pytest.approx([*expected, sum(expected)], rel=1e-13)
    assert [*result.stderrs, result.stderr] == [0, alone.stderr, 0, alone.stderr]
    assert "2 by closed form" in repr(result)
    assert alone.methods == ("simulation",)
    assert hjmc.price(MODEL, bond, method="auto").paths == 0
    with pytest.raises(hjmc.InputError, match="method must be one of 'simulate', 'auto'"):
        hjmc.price(MODEL, bond, method="exact")


@pytest.mark.parametrize("method", ["simulate", "auto"])
def test_a_trade_that_has_matured_is_worth_nothing_with_a_note(method):
    unfixed = hjmc.Index("SOFR")
    book = {
        "swap": unfixed.swap("2020-03-16", "2y", 0.01),
        "cap": unfixed.cap("2020-03-16", "2y", 0.01),
        "bond": hjmc.FixedRateBond("2025-02-15", 0.02),
        "option": unfixed.swaption("2024-06-03", "5y", 0.01),
        "bermudan": unfixed.swaption("2020-06-03", "5y", 0.01, bermudan=True),
    }
    result = hjmc.price(MODEL, book, method=method)
    assert not result.values.any()
    assert result.notes[0] == "Trade 1 (swap) made its last payment on 2022-03-18, so it is worth 0."
    assert "2025-02-18" in result.notes[2]
    assert ["expired on" in note for note in result.notes] == [False, False, False, True, True]
    assert result.notes[4] in repr(result)
    assert not hjmc.price(MODEL, [BOOK[0], replace(BOOK[0], notional=0.0)], method=method, paths=2**10).notes


@pytest.mark.parametrize("method", ["simulate", "auto"])
def test_an_error_names_its_trade(method):
    book = [*BOOK[:3], hjmc.Index("SOFR").swap("2025-03-10", "1y", 0.04), BOOK[5]]
    with pytest.raises(hjmc.InputError, match=r"trade 4 \(SOFR.swap\('2025-03-10'.*no SOFR fixing for 2025-03-10"):
        hjmc.price(MODEL, book, method=method)


EURIBOR_QUOTES = {tenor: QUOTES[tenor] + 0.002 for tenor in ("1y", "2y", "5y", "10y", "20y")}


def euro_market(estr_quotes=QUOTES, euribor_quotes=EURIBOR_QUOTES):
    estr = hjmc.Curve.from_swaps(TODAY, estr_quotes, index="ESTR")
    projection = hjmc.Curve.from_swaps(TODAY, euribor_quotes, index="EURIBOR6M", discount=estr)
    return hull_white(estr), hjmc.Index("EURIBOR6M", curve=projection, fixings={"2025-01-13": 0.041})


def test_a_ladder_is_by_the_quotes_of_both_curves(tmp_path):
    def book(euribor):
        return [
            euribor.swap("2025-01-15", "12y", 0.02, notional=1e8),
            euribor.swaption("3y", "5y", 0.042, notional=-1e8),
            euribor.cap("1y", "4y", 0.04, notional=1e8),
            hjmc.Index("ESTR").swap("2y", "7y", 0.04, payer=False, notional=5e7),
        ]

    def value(size, name, tenor):
        quotes = {"ESTR": dict(QUOTES), "EURIBOR6M": dict(EURIBOR_QUOTES)}
        quotes[name][tenor] += size
        model, euribor = euro_market(*quotes.values())
        return hjmc.price(model, book(euribor), method="auto").value

    model, euribor = euro_market()
    model.save(tmp_path / "model.json")  # so that its curve is a copy of the one that the projection was built on
    ladder = hjmc.delta_ladder(hjmc.load(tmp_path / "model.json"), book(euribor), paths=2**14)
    bumps = [*(("ESTR", tenor) for tenor in QUOTES), *(("EURIBOR6M", tenor) for tenor in EURIBOR_QUOTES)]
    expected = np.array([(value(1e-5, *bump) - value(-1e-5, *bump)) * 5 for bump in bumps])
    assert (np.abs(ladder - expected) <= 4 * ladder.stderrs + 0.01).all()
    assert list(ladder["EURIBOR6M"].index) == [1, 2, 5, 10, 20]
    assert "EURIBOR6M" in repr(ladder)
    assert labelled(ladder)[1].sum() == pytest.approx(ladder.sum())


def test_a_quoted_swap_has_risk_to_its_own_quote_alone():
    """And a bump does not strike "atm" again, which would leave it none."""
    model, euribor = euro_market()
    swap = euribor.swap("spot", "10y", "atm", notional=1e8)
    annuity = hjmc.cash_flows(model, swap).query("leg == 'fixed'").eval("accrual * discount").sum()
    ladder = hjmc.delta_ladder(model, swap, paths=2**12)
    expected = 1e4 * annuity * (ladder.index == ("EURIBOR6M", 10))
    assert (np.abs(ladder - expected) <= 4 * ladder.stderrs + 0.01).all()


def test_an_index_on_the_models_own_curve_has_one_ladder():
    model = hull_white(hjmc.Curve.from_swaps(TODAY, QUOTES, index="SOFR"))
    own, default = (hjmc.Index("SOFR", curve=curve).swap("1y", "5y", 0.03) for curve in (model.curve, None))
    ladders = [hjmc.delta_ladder(model, swap, paths=2**12) for swap in (own, default)]
    assert list(ladders[0].index) == list(ladders[1].index) == list(model.curve.tenors)
    assert ladders[0].to_numpy() == pytest.approx(ladders[1].to_numpy(), abs=1e-12)
