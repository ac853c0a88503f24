"""The rules for today, the terms of trades, and their refusals."""

import datetime
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import hjmc
from hjmc._products.linear import coupons_of
from support.dated import QUOTES, fixings, hull_white, sloped

TODAY = "2025-03-12"
MODEL = hull_white(sloped(TODAY))
SOFR, EURIBOR = hjmc.Index("SOFR", fixings=fixings()), hjmc.Index("euribor 6m", fixings=fixings())


def until(last, name="SOFR"):
    return hjmc.Index(name, fixings={day: rate for day, rate in fixings("2024-01-01").items() if str(day) <= last})


def test_a_missing_fixing_names_the_index_and_the_day():
    holed = hjmc.Index("SOFR", fixings=SOFR.fixings.drop(pd.Timestamp("2025-02-03")))
    for index, message in [
        (holed, "no SOFR fixing for 2025-02-03: those given run from 2019-01-01"),
        (until("2025-03-10"), "no SOFR fixing for 2025-03-11"),
        (hjmc.Index("SOFR"), r"no SOFR fixing for 2025-01-15, nor for \d+ later days.*fixings="),
        (hjmc.Index("EURIBOR6M"), "no EURIBOR6M fixing for 2025-01-13"),
    ]:
        with pytest.raises(hjmc.InputError, match=message):
            hjmc.closed_form(MODEL, index.swap("2025-01-15", "2y", 0.04))


def test_todays_fixing_counts_if_given_and_later_ones_never():
    def value(index):
        return hjmc.closed_form(MODEL, index.swap("2025-01-15", "2y", 0.04))

    assert value(SOFR) == value(until(TODAY))
    forecast = (1 / MODEL.curve.discount("2025-03-13") - 1) * 360
    surprise = fixings()[datetime.date(2025, 3, 12)] - forecast
    assert value(SOFR) - value(until("2025-03-11")) == pytest.approx(surprise / 360, rel=0.01)


def test_a_payment_due_today_has_been_made():
    for trade in SOFR.swap("2024-03-11", "2025-03-10", 0.04), hjmc.FixedRateBond(TODAY, 0.04):
        assert hjmc.closed_form(MODEL, trade) == 0
        assert hjmc.cash_flows(MODEL, trade).empty
        assert hjmc.closed_form(hull_white(sloped("2025-03-11")), trade) != 0


def test_cash_flows_add_up_to_the_price():
    swap = EURIBOR.swap("2024-01-15", "3y", 0.03, payer=False, spread=0.001, notional=[3e6, 2e6, 1e6])
    for trade in swap, hjmc.FixedRateBond("2027-02-28", 0.04), hjmc.Swap(2.5, 0.04), hjmc.Bond(1.2, 0.03, notional=-5):
        assert hjmc.cash_flows(MODEL, trade)["value"].sum() == pytest.approx(hjmc.closed_form(MODEL, trade), rel=1e-12)
    first = hjmc.cash_flows(MODEL, swap).iloc[0]
    rate = fixings()[datetime.date(2025, 1, 13)] + 0.001
    dates = pd.to_datetime(["2025-01-15", "2025-07-15", "2025-07-15"])
    assert list(first[["leg", "start", "end", "paid", "notional", "known"]]) == ["floating", *dates, 2e6, True]
    assert list(first[["rate", "amount"]]) == pytest.approx([rate, -2e6 * rate * 181 / 360], rel=1e-12)


def test_a_whole_books_coupons_are_those_of_its_trades():
    book = [
        SOFR.swap("2024-06-03", "3y", 0.04, lookback=2),
        hjmc.Swap(2, 0.03),
        EURIBOR.swap("spot", "2y", "atm", notional=[2, 1]),
        hjmc.FixedRateBond("2027-02-28", 0.04),
        SOFR.swap("2020-06-03", "3y", 0.04),
        SOFR.swap("2024-06-03", "2y", 0.03, lookback=2, payer=False),
        hjmc.ZeroCouponBond(3),
    ]
    values = np.zeros(len(book))
    for leg in coupons_of(book, MODEL.curve):
        np.add.at(values, leg.trade, leg.amounts(MODEL.curve) * MODEL.curve.discount(leg.paid))
    assert values == pytest.approx([hjmc.closed_form(MODEL, trade) / trade.notional for trade in book], abs=1e-15)


def test_own_dates_between_the_periods():
    rolls = ["2025-06-18", "2025-09-17", "2025-12-20"]
    flows = hjmc.cash_flows(MODEL, SOFR.swap("2025-03-19", "2026-03-18", 0.04, rolls=rolls))
    for _, leg in flows.groupby("leg"):
        assert list(leg["end"]) == list(pd.to_datetime([*rolls[:2], "2025-12-22", "2026-03-18"]))


@pytest.mark.parametrize("index", [SOFR, EURIBOR], ids=lambda index: index.name)
def test_parities(index):
    def value(trade):
        return hjmc.closed_form(MODEL, trade)

    quarterly = {"frequency": 4 if index is SOFR else 2, "day_count": "ACT/360"}
    terms = "2024-11-20", "3y", 0.035
    assert value(index.cap(*terms)) - value(index.floor(*terms)) == pytest.approx(
        value(index.swap(*terms, **quarterly))
    )
    assert value(index.cap("1y", "3y", "atm")) == pytest.approx(value(index.floor("1y", "3y", "atm")), rel=1e-10)
    payer, receiver = (index.swaption("2027-03-12", "5y", 0.035, payer=side) for side in (True, False))
    assert value(payer) - value(receiver) == pytest.approx(value(index.swap("2027-03-16", "5y", 0.035)), abs=1e-12)
    payer, receiver = (index.swaption("2y", "5y", "atm", payer=side) for side in (True, False))
    assert value(payer) == pytest.approx(value(receiver), abs=1e-12)


def test_a_swaption_that_expires_today_is_worth_its_exercise():
    swap = hjmc.closed_form(MODEL, SOFR.swap("spot", "5y", 0.02))
    assert hjmc.closed_form(MODEL, SOFR.swaption(TODAY, "5y", 0.02)) == pytest.approx(swap, rel=1e-12)
    assert hjmc.closed_form(MODEL, SOFR.swaption(TODAY, "5y", 0.02, payer=False)) == 0
    assert hjmc.closed_form(MODEL, SOFR.swaption("2025-03-11", "5y", 0.02)) == 0


def test_accrued_interest_at_any_time():
    bond = hjmc.FixedRateBond("2035-01-15", 0.05, day_count="30/360")
    t = (datetime.date(2028, 1, 10) - MODEL.curve.date).days / 365
    assert bond._accrued(MODEL.curve, t) == pytest.approx(0.05 * 175 / 360, rel=1e-12)
    assert [hjmc.Bond(1.2, 0.04)._accrued(MODEL.curve, t) for t in (0, 0.2, 0.3)] == pytest.approx([0.012, 0, 0.004])
    # The coupon of Saturday 15 March is paid on the Monday, so until then it is part of the price.
    weekend = [hjmc.FixedRateBond("2030-03-15", 0.04).accrued(f"2025-03-{day}") for day in (16, 17)]
    assert weekend == pytest.approx([0.02 + 0.02 / 184, 0.02 * 2 / 184], rel=1e-12)


@pytest.mark.parametrize(
    ("maturity", "issue", "first_coupon", "periods"),
    [
        ("2025-08-15", "2025-04-01", None, 136 / 181),
        ("2025-08-15", "2025-01-15", "2025-08-15", 1 + 31 / 184),
        ("2030-02-28", "2025-04-01", None, 152 / 184),
        ("2030-02-28", "2025-04-01", "2026-02-28", 1 + 152 / 184),
        ("2030-06-30", "2025-04-01", "2025-12-31", 1 + 90 / 181),
        ("2030-08-30", "2025-04-01", None, 151 / 183),
        ("2030-08-30", "2025-01-15", None, 44 / 182),
    ],
)
def test_an_odd_first_coupon_is_a_share_of_the_regular_periods(maturity, issue, first_coupon, periods):
    bond = hjmc.FixedRateBond(maturity, 0.04, issue=issue, first_coupon=first_coupon)
    first = hjmc.cash_flows(hull_white(sloped("2025-01-02")), bond)["amount"][0]
    assert first == pytest.approx(0.02 * periods, rel=1e-12)


def test_trades_read_as_they_were_written_and_pickle():
    for text in [
        "SOFR.swap('spot', '10y', 0.04, payer=False, notional=50000000, lookback=2)",
        "SOFR.swap('2024-01-16', '2026-01-16', 'atm', spread=0.001, notional=[2.0, 1.0])",
        "SOFR.floor('1y', '18m', 0.03, frequency=12)",
        "SOFR.swaption('5y', '10y', 0.04, notional=-2)",
        "SOFR.swaption('2026-03-12', '5y', 0.04, bermudan=True)",
        "FixedRateBond(maturity='2030-02-28', coupon=0.04, issue='2025-02-28', notional=100)",
    ]:
        trade = eval(text, {"SOFR": SOFR, "FixedRateBond": hjmc.FixedRateBond})
        assert repr(pickle.loads(pickle.dumps(trade))) == text


ESTR_CURVE = hjmc.Curve.from_swaps(TODAY, QUOTES, index="ESTR")
EURIBOR_CURVE = hjmc.Curve.from_swaps(TODAY, QUOTES, index="EURIBOR6M", discount=ESTR_CURVE)


def priced(trade, curve=MODEL.curve):
    return hjmc.closed_form(hull_white(curve), trade)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SOFR.swap("spot", 10, 0.04), "end must be a date such as '2025-01-31' or a tenor such as '10y'"),
        (lambda: SOFR.swap("01/02/2025", "1y", 0.04), "start must be a date"),
        (lambda: SOFR.swap(pd.NaT, "1y", 0.04), "start must be a date"),
        (lambda: SOFR.swap("2025-02-30", "1y", 0.04), "start must be a date"),
        (lambda: SOFR.swap("2025-03-14", "2025-03-14", 0.04), "must end after it starts"),
        (lambda: SOFR.swap("2025-03-14", "190y", 0.04), "beyond the last date that hjmc knows"),
        (lambda: SOFR.swap("spot", "1y", 4), "strike is a decimal"),
        (lambda: SOFR.swap("spot", "1y", "4%"), 'strike must be a decimal or "atm"'),
        (lambda: SOFR.swap("spot", "1y", 0.04, payer="no"), "payer must be True or False"),
        (lambda: SOFR.swap("spot", "1y", 0.04, notional="1m"), "notional must be a number"),
        (lambda: SOFR.swap("2025-03-14", "3y", 0.04, notional=[2, 1]), "lists 2 amounts, and there are 3 periods"),
        (lambda: SOFR.swap("spot", "2y", 0.04, notional=[2, -1]), "the same sign"),
        (lambda: SOFR.swap("spot", "1y", 0.04, paymentlag=1), "not a convention: did you mean payment_lag"),
        (lambda: SOFR.swap("spot", "1y", 0.04, lookback=31), "lookback must be at most 30"),
        (lambda: SOFR.swap("spot", "1y", 0.04, frequency=5), "frequency must be 1, 2, 3, 4, 6 or 12"),
        (lambda: SOFR.swap("spot", "1y", 0.04, day_count="ACT/ACT"), "day_count must be one of"),
        (lambda: SOFR.swap("spot", "1y", 0.04, calendar="SOFR+Mars"), "calendar must be one of"),
        (lambda: SOFR.swap("spot", "1y", 0.04, observation_shift=True), "needs lookback="),
        (lambda: SOFR.swap("2025-03-14", "1y", 0.04, rolls=["2027-01-04"]), "from 2027-01-04 to 2026-03-16"),
        (lambda: SOFR.cap("spot", "1y", 0.04, floating_frequency=2), "a cap has one leg"),
        (lambda: SOFR.swaption("2026-03-12", "5y", 0.04, start="2026-01-05"), "starts on 2026-01-05, before"),
        (lambda: EURIBOR.swap("spot", "1y", 0.04, lookback=2), "not an overnight rate"),
        (lambda: EURIBOR.cap("spot", "1y", 0.04, frequency=4), "EURIBOR6M is paid every 6 months"),
        (lambda: hjmc.Index("EURIBOR6M", curve=ESTR_CURVE), "built from ESTR swaps does not project EURIBOR6M"),
        (lambda: priced(SOFR.swap("spot", "1y", 0.04), hjmc.Curve.flat(0.04)), "needs a curve that has a date"),
        (lambda: priced(SOFR.swap("spot", "1y", 0.04), ESTR_CURVE), "the trade is in USD, and the curve is of ESTR"),
        (lambda: priced(EURIBOR.swap("spot", "1y", 0.04), EURIBOR_CURVE), "this one only projects EURIBOR6M"),
        (lambda: priced(SOFR.swap("spot", "50y", 0.04)), "beyond the curve's last tenor"),
        (lambda: priced(hjmc.Index("EURIBOR6M", curve=EURIBOR_CURVE).swap("spot", "35y", 0.04)), "beyond the curve's"),
        (lambda: priced(hjmc.Index("SOFR", curve=sloped("2025-03-11")).swap("spot", "1y", 0.04)), "is of 2025-03-11"),
        (lambda: priced(SOFR.swaption("1y", "5y", 0.04, bermudan=True)), "has no closed form"),
        (lambda: hjmc.cash_flows(MODEL, SOFR.cap("spot", "1y", 0.04)), "takes one swap or bond"),
        (lambda: hjmc.FixedRateBond(10, 0.04), "maturity must be a date"),
        (lambda: hjmc.FixedRateBond("2030-01-15", 0.04, issue="2031-01-15"), "not before its maturity"),
        (lambda: hjmc.FixedRateBond("2030-01-15", 0.04, first_coupon="2026-01-15"), "first_coupon needs issue="),
        (
            lambda: hjmc.FixedRateBond("2030-01-15", 0.04, issue="2025-03-01", first_coupon="2025-09-01"),
            "first_coupon is 2025-07-15 or 2026-01-15, not 2025-09-01",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(hjmc.InputError, match=message):
        call()


def test_quantlibs_globals_are_left_alone():
    before = ql.Settings.instance().evaluationDate
    priced(SOFR.swap("2024-06-03", "3y", 0.04))
    priced(hjmc.FixedRateBond("2030-02-28", 0.04))
    assert ql.Settings.instance().evaluationDate == before
    assert not ql.Sofr().timeSeries().dates()


@pytest.mark.slow
def test_quantlib_is_loaded_only_for_a_trade_on_dates():
    script = """
import sys, hjmc
model = hjmc.HullWhite(hjmc.Curve.flat(0.04, date="2025-03-12"), 0.03, 0.01)
hjmc.price(model, hjmc.Swaption(1, 2, 0.04), paths=2048), hjmc.Index("SOFR"), hjmc.read_history
assert "QuantLib" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("kind", ["cap", "floor"])
def test_a_cap_from_spot_can_leave_out_its_first_period(kind):
    model, make = hull_white(sloped("2025-01-15")), getattr(hjmc.Index("EURIBOR6M"), kind)
    for strike in 0.02, 0.06, "atm":
        market = make("spot", "2y", strike, skip_first=True, notional=[4, 3, 2, 1])
        forward = make("2025-07-17", "2027-01-17", strike, notional=[3, 2, 1])
        assert hjmc.closed_form(model, market) == pytest.approx(hjmc.closed_form(model, forward), rel=1e-12)
    assert repr(make("spot", "2y", 0.04, skip_first=True)) == f"EURIBOR6M.{kind}('spot', '2y', 0.04, skip_first=True)"
    with pytest.raises(hjmc.InputError, match="only one period"):
        hjmc.closed_form(model, make("spot", "6m", 0.04, skip_first=True))
