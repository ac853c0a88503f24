"""Hull-White and G2++ against QuantLib, on a sloped curve."""

import numpy as np
import pytest
import QuantLib as ql

import hjmc
from support.pricing import SLOPED, assert_within

TODAY = ql.Date(15, 1, 2025)
DAYS = ql.SimpleDayCounter()  # whole months are exact twelfths, as hjmc's times are
KAPPA, SIGMA = 0.07, 0.012
MODEL = hjmc.HullWhite(SLOPED, KAPPA, SIGMA)


def day(years):
    return TODAY + ql.Period(round(12 * years), ql.Months)


@pytest.fixture(scope="module")
def curve():
    ql.Settings.instance().evaluationDate = TODAY
    times = np.arange(361) / 12
    return ql.YieldTermStructureHandle(ql.DiscountCurve(list(map(day, times)), SLOPED.discount(times).tolist(), DAYS))


def schedule(start, end, frequency):
    return ql.MakeSchedule(day(start), day(end), ql.Period(12 // frequency, ql.Months), calendar=ql.NullCalendar())


def index(curve, frequency):
    period = ql.Period(12 // frequency, ql.Months)
    return ql.IborIndex("simple", period, 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, DAYS, curve)


def swaption(curve, terms, exercise, engine):
    dates = schedule(terms.expiry, terms.expiry + terms.tenor, terms.frequency)
    side = ql.Swap.Payer if terms.payer else ql.Swap.Receiver
    swap = ql.VanillaSwap(side, 1.0, dates, terms.strike, DAYS, dates, index(curve, terms.frequency), 0.0, DAYS)
    option = ql.Swaption(swap, exercise(list(dates)[:-1]))
    option.setPricingEngine(engine)
    return option.NPV()


def european(dates):
    return ql.EuropeanExercise(dates[0])


def check(model, instrument, expected, tolerance=1e-9):
    assert hjmc.closed_form(model, instrument) == pytest.approx(expected, abs=tolerance)
    assert_within(hjmc.price(model, instrument), expected)


@pytest.mark.parametrize(("call", "strike"), [(True, 0.72), (False, 0.72), (True, 0.8)])
def test_bond_options(curve, call, strike):
    kind = ql.Option.Call if call else ql.Option.Put
    expected = ql.HullWhite(curve, KAPPA, SIGMA).discountBondOption(kind, strike, 2.25, 10)
    check(MODEL, hjmc.BondOption(2.25, 10, strike, call=call), expected)


@pytest.mark.parametrize(("ours", "theirs"), [(hjmc.Cap, ql.Cap), (hjmc.Floor, ql.Floor)])
def test_caps_and_floors(curve, ours, theirs):
    option = theirs(ql.IborLeg([1.0], schedule(0.5, 7, 4), index(curve, 4), DAYS), [0.035])
    option.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(curve, KAPPA, SIGMA), curve))
    check(MODEL, ours(7, 0.035, start=0.5), option.NPV())


@pytest.mark.parametrize("payer", [True, False])
@pytest.mark.parametrize("strike", [0.03, 0.045, 0.06])
def test_swaptions(curve, payer, strike):
    terms = hjmc.Swaption(5, 10, strike, frequency=2, payer=payer)
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(curve, KAPPA, SIGMA), curve)
    # QuantLib solves for its critical rate to 1e-8, and the swap's duration is about 7.
    check(MODEL, terms, swaption(curve, terms, european, engine), tolerance=7e-8)


def test_correlated_two_factor_swaption(curve):
    terms = hjmc.Swaption(3, 7, 0.042)
    engine = ql.G2SwaptionEngine(ql.G2(curve, 0.05, 0.009, 0.6, 0.012, -0.7), 8.0, 400)
    model = hjmc.HullWhite(SLOPED, [0.05, 0.6], [0.009, 0.012], correlation=[[1, -0.7], [-0.7, 1]])
    check(model, terms, swaption(curve, terms, european, engine))


@pytest.mark.parametrize("payer", [True, False])
@pytest.mark.slow
def test_two_factor_bermudan_against_finite_differences(curve, payer):
    terms = hjmc.BermudanSwaption(2, 6, 0.04, payer=payer)
    engine = ql.FdG2SwaptionEngine(ql.G2(curve, 0.05, 0.009, 0.6, 0.012, -0.7), 200, 100, 60)
    model = hjmc.HullWhite(SLOPED, [0.05, 0.6], [0.009, 0.012], correlation=-0.7)
    expected = swaption(curve, terms, ql.BermudanExercise, engine)
    assert hjmc.price(model, terms, paths=2**19).value == pytest.approx(expected, rel=0.003)
