"""Portfolio files."""

import contextlib

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hjmc
from hjmc import read_portfolio
from support.fuzz import edited, edits, quick

CLEAN = """\
name,type,notional,expiry,maturity,tenor,strike,frequency,side,lower,upper,target
a,zcb,1000000,,10,,,,,,,
b,bond,-2500,,7,,0.04,1,,,,
c,bond option,1,1,5,,0.85,,put,,,
d,cap,1,,5,,0.035,,,,,
e,floor,1,,5,,-0.001,12,,,,
f,swap,1,,,10,0.03,,receiver,,,
g,swaption,1,0.5,,10,0.03,2,payer,,,
h,bermudan,1,1,,4,0.03,,receiver,,,
i,range accrual,1,,2,,0.05,,,0.01,0.04,
j,tarn,1,,10,,0.08,,,,,0.2
"""
TRADES = {
    "a": hjmc.ZeroCouponBond(10, notional=1e6),
    "b": hjmc.Bond(7, 0.04, frequency=1, notional=-2500),
    "c": hjmc.BondOption(1, 5, 0.85, call=False),
    "d": hjmc.Cap(5, 0.035),
    "e": hjmc.Floor(5, -0.001, frequency=12),
    "f": hjmc.Swap(10, 0.03, payer=False),
    "g": hjmc.Swaption(0.5, 10, 0.03, frequency=2),
    "h": hjmc.BermudanSwaption(1, 4, 0.03, payer=False),
    "i": hjmc.RangeAccrual(2, 0.05, 0.01, 0.04),
    "j": hjmc.TargetRedemptionNote(10, 0.08, 0.2),
}
WORDS = ["", ",", ";", "\n", '"', "%", "-", "0", "1e999", "1e300", "nan", "5y", "cap", "swap", "sell", "#REF!", "²"]


@pytest.fixture
def read(tmp_path):
    def trades(content):
        (tmp_path / "book.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_portfolio(tmp_path / "book.csv")

    return trades


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        "Rates book\n\n" + CLEAN.replace(",", "\t") + "\n\nSource: the desk\n",
    ],
)
def test_every_type_however_it_is_saved(read, content):
    assert read(content) == TRADES


def test_a_workbook(tmp_path):
    (tmp_path / "book.csv").write_text(CLEAN)
    pd.read_csv(tmp_path / "book.csv").to_excel(tmp_path / "book.xlsx", index=False)
    assert read_portfolio(tmp_path / "book.xlsx") == TRADES


def test_a_desks_spellings(read):
    content = """\
Trade ID,Product,Nominal,Buy/Sell,Forward start,Maturity,Fixed Rate (%),Freq,Pay/Rec
7,IRS,"5,000,000",Sell,6M,5.5Y,3.25,Semi-annual,Rec
7,Zero-coupon bond,100,Long,,18m,,,
"""
    swap = hjmc.Swap(5, 0.0325, start=0.5, frequency=2, payer=False, notional=-5e6)
    assert read(content) == {"7": swap, "7 #2": hjmc.ZeroCouponBond(1.5, notional=100)}


def test_single_letters(read):
    swap = hjmc.Swap(10, 0.04, start=2, frequency=4, payer=False, notional=-1000)
    assert read("id,type,tenor,strike,Size,P/R,B/S,Start,Pay freq\na,swap,10,4%,1000,R,S,2y,Q") == {"a": swap}
    put = hjmc.BondOption(1, 5, 0.9, call=False)
    assert read("id,type,expiry,maturity,strike,call/put,notes\na,bond option,1,5,0.9,P,long") == {"a": put}


def test_the_command_prices_the_file(run_json, folder):
    (folder / "book.csv").write_text(CLEAN)
    printed = run_json("price", "history.csv", "--portfolio", "book.csv", "--paths", 512)
    result = hjmc.price(hjmc.HJM.calibrate(hjmc.read_history("history.csv")), TRADES, paths=512)
    assert {trade["name"]: trade["value"] for trade in printed["trades"]} == result.to_frame()["value"].to_dict()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("type,maturity\nzcb,5\nfuture,5", "row 3.*'future' is not one of"),
        ("type,maturity\ncap,5", "row 2.*needs its strike"),
        ("type,maturity,strike\nzcb,5,4%", "has no strike"),
        ("type,maturity,strike\ncap,5,4", "has no unit"),
        ("type,maturity\nzcb,soon", "not a time from today"),
        ("type,maturity,notional\nzcb,5,#REF!", "not a number"),
        ("type,maturity,notional,side\nzcb,5,-1,sell", "two ways"),
        ("type,tenor,strike,side,payer\nswap,5,4%,rec,yes", "disagree"),
        ("type,maturity,strike,frequency\ncap,10,4%,100000000", "frequency"),
        ("type,maturity,notionl\nzcb,5,100", "'notionl'.*notional"),
        ("type,maturity,strike,frequncy\ncap,5,4%,2", "'frequncy'.*frequency"),
        ("type,tenor,strike,Start day\nswap,5,4%,2027-01-04", "'Start day' may mean start"),
        ("type,maturity,notional\nzcb,5,100\nzcb,7,n/a", "row 3: the notional is missing"),
        ("type,tenor,strike,side\nswap,5,4%,\ncap,5,4%,\nswap,7,4%,Rec.", "row 2: the side .* is missing"),
        ("type,maturity,buy/sell\nzcb,5,sell\nzcb,7,", "row 3: the position .* is missing"),
        ("type,tenor,strike,Fixed leg\nswap,5,4%,Receive", "'Fixed leg' may mean side"),
        ("type,expiry,maturity,strike,cp\nbond option,1,5,0.9,P", "'cp' may mean side"),
        ("type,tenor,strike,par\nswap,5,4%,0.041", "'par' may mean notional"),
        ("type,maturity,Currency\nzcb,5,USD\nzcb,5,JPY", "several currencies"),
        ("maturity,strike\n5,4%", "no header row with a type"),
        ("type,maturity\n" + "zcb,5\n" * 20_001, "at most 20,000"),
    ],
    ids=lambda text: text[:40],
)
def test_refusals(read, content, message):
    with pytest.raises(hjmc.InputError, match=message):
        read(content)


def test_other_columns_are_named_in_a_note(tmp_path):
    (tmp_path / "book.csv").write_text("type,maturity,desk,currency,counterparty\nzcb,5,rates,USD,x\n")
    assert read_portfolio(tmp_path / "book.csv").notes[-1].endswith("columns desk.")


def test_the_columns_of_trades_on_dates_change_nothing_in_years(read):
    content = "Trade ID,CUSIP,type,index,Notional,Face amount,maturity,Maturity date,strike,Issue date,Day count\n"
    content += "a,X1,swap,SOFR,5,7,10,2035-01-02,4%,2025-01-02,ACT/360\n"
    book = read(content)
    assert book == {"a": hjmc.Swap(10, 0.04, notional=5)}
    assert book.notes[0].endswith("columns CUSIP, Face amount, Maturity date, index, Issue date, Day count.")


def test_counterparties_in_an_unknown_encoding_stop_no_price(read):
    with pytest.warns(hjmc.AccuracyWarning, match="'counterparty' cannot be read in row 2, row 3.*UTF-8"):
        book = read("id,type,maturity,counterparty\na,zcb,5,Банк Москвы\nb,zcb,5,Банк Казани\n".encode("cp1251"))
    assert list(book.values()) == [hjmc.ZeroCouponBond(5)] * 2
    assert book.netting_sets == {"a": "a (alone)", "b": "b (alone)"}


@quick
@given(changes=edits(WORDS), row=st.integers(1, len(TRADES)))
@pytest.mark.slow
def test_a_damaged_file_prices_or_is_refused(read, changes, row):
    lines = CLEAN.encode().splitlines(keepends=True)
    with contextlib.suppress(hjmc.Error):
        trades = read(edited(lines[0] + lines[row] + lines[1], changes))
        assert abs(hjmc.price(hjmc.Vasicek(0.03, 0.1, 0.03, 0.01), trades, paths=32).value) < float("inf")
