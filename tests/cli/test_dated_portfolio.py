"""Portfolio files on dates, and holdings."""

import contextlib
import datetime
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hjmc
from support.dated import fixings, hull_white, sloped
from support.fuzz import edited, edits, quick

SOFR, EURIBOR = hjmc.Index("SOFR", fixings=fixings()), hjmc.Index("EURIBOR6M", fixings=fixings())
MODEL = hull_white(sloped("2024-12-31"))
BOOK = """\
Trade ID,Product,Counterparty,Index,Notional,Pay/Rec,Buy/Sell,Expiry,Effective date,Maturity date,Tenor,Rate,Spread (bp)
a,IRS,X,USD-SOFR-COMPOUND,50000000,Pay,,,2023-03-15,2033-03-15,,3.45%,
b,OIS,Y,SOFR,1000,Receive fixed,,,spot,,18m,atm,12.5
c,Cap,X,SOFR,2000,,Buy,,2024-06-20,2027-06-20,,4.5%,
d,Floor,,SOFR,3000,,Sell,,1y,,2y,3%,
e,Swaption,Y,SOFR,4000,Rec,Sell,2026-06-15,,,5y,3.6%,
f,Bermudan,Y,SOFR,5000,Pay,Buy,1y,,,4y,4%,
g,Note,,,6000,,,,,2030-02-28,,0.125%,
h,Bill,,,7000,,,,,2025-06-26,,,
i,zcb,,,8000,,,,,10,,,
"""
TRADES = {
    "a": SOFR.swap("2023-03-15", "2033-03-15", 0.0345, notional=5e7),
    "b": SOFR.swap("spot", "18m", "atm", payer=False, notional=1000, spread=0.00125),
    "c": SOFR.cap("2024-06-20", "2027-06-20", 0.045, notional=2000),
    "d": SOFR.floor("1y", "2y", 0.03, notional=-3000),
    "e": SOFR.swaption("2026-06-15", "5y", 0.036, payer=False, notional=-4000),
    "f": SOFR.swaption("1y", "4y", 0.04, bermudan=True, notional=5000),
    "g": hjmc.FixedRateBond("2030-02-28", 0.00125, notional=6000),
    "h": hjmc.FixedRateBond("2025-06-26", 0, notional=7000),
    "i": hjmc.ZeroCouponBond(10, notional=8000),
}
HOLDINGS = """\
"As Of Date","CUSIP","Security Type","Term","Maturity Date","Spread (%)","Coupon (%)","Current Face Value","Par Value"
"2024-12-31","'000000AA1'","Bills",,"2025-03-20",,,,"100"
"2024-12-31","'000000AB2'","NotesBonds",,"2029-05-15",,"0.25",,"200"
"2024-12-31","'000000AC3'","FRNs",,"2026-04-30","0.15",,,"300"
"2024-12-31","'000000AD4'","TIPS",,"2027-04-15",,"0.125",,"400"
"2024-12-31","'000000AE5'","Agency Debts",,"2030-05-15",,"6.25",,"500"
"2024-12-31","'000000AF6'","MBS","30yr",,,,"600",
"""
SWAP = {"type": "swap", "side": "pay", "start": "2024-03-15", "maturity": "2029-03-15", "strike": "4%"}
BOND = {"type": "bond", "maturity": "2029-03-15", "coupon": "4%"}
OPTION = {"type": "swaption", "side": "pay", "expiry": "2026-03-12", "tenor": "3y", "strike": "4%"}
WORDS = [
    "",
    ",",
    "\n",
    "%",
    "-",
    "0",
    "1e300",
    "spot",
    "atm",
    "1y",
    "999y",
    "2025-02-30",
    "1900-01-01",
    "sell",
    "47000",
]


def read(text, **options):
    return hjmc.read_portfolio(io.StringIO(text), **options)


def rows(*records, index=SOFR, **options):
    return hjmc.read_portfolio(pd.DataFrame(records), index=index, **options)


def one(record, **options):
    (trade,) = rows(record, **options).values()
    return trade


def test_every_type():
    book = read(BOOK, index=SOFR)
    assert book == TRADES
    assert book.netting_sets == {"a": "X", "b": "Y", "c": "X", "e": "Y", "f": "Y"}
    assert (book.currency, book.skipped) == ("USD", {})


def test_a_workbook_with_real_dates_and_day_numbers(tmp_path):
    frame = pd.DataFrame([SWAP | {"start": datetime.date(2024, 3, 15), "maturity": 47192, "strike": 0.04}])
    frame.to_excel(tmp_path / "book.xlsx", index=False)
    (trade,) = hjmc.read_portfolio(tmp_path / "book.xlsx", index=SOFR).values()
    assert trade == SOFR.swap("2024-03-15", "2029-03-15", 0.04)


@pytest.mark.parametrize(
    ("cells", "terms"),
    [
        ({"Fixed day count": "30/360", "Float DCC": "A/360"}, {"day_count": "30/360"}),
        ({"Fixed freq": "Semi", "Float freq": "3M"}, {"frequency": 2, "floating_frequency": 4}),
        (
            {"Pay delay": "0D", "Lookback": 5, "Obs shift": "Y"},
            {"payment_lag": 0, "lookback": 5, "observation_shift": True},
        ),
        ({"BDC": "F", "Calendar": "USGS+GBLO"}, {"roll": "following", "calendar": "SOFR+London"}),
        ({"Stub": "Long back", "EOM": "no"}, {"stub": "long last", "end_of_month": False}),
        ({"side": "Pay float", "Spread": "-5bp"}, {"payer": False, "spread": -0.0005}),
        ({"Notional schedule": "50|40|30|20|10"}, {"notional": [50, 40, 30, 20, 10]}),
    ],
)
def test_conventions(cells, terms):
    assert one(SWAP | cells) == SOFR.swap("2024-03-15", "2029-03-15", 0.04, **terms)


@pytest.mark.parametrize(
    "cells",
    [
        {"index": "EUR-EURIBOR-6M"},
        {"index": "6M Euribor"},
        {"index": "EUR006M Index"},
        {"index": "EUR-EURIBOR-Reuters", "index tenor": "6M"},
        {"index": "Euribor", "floating frequency": "semi-annual"},
    ],
)
def test_a_row_takes_the_index_that_it_names(cells):
    assert one(SWAP | cells, index=["ESTR", EURIBOR]) == EURIBOR.swap("2024-03-15", "2029-03-15", 0.04)


def test_an_end_that_a_holiday_moved_keeps_the_rolls_of_the_start():
    moved = one(SWAP | {"start": "2023-03-15", "maturity": "2031-03-17"})  # the 15th is a Saturday
    assert moved == SOFR.swap("2023-03-15", "8y", 0.04)
    assert one(SWAP | {"start": "2023-03-15", "maturity": "2031-03-18"}).end == datetime.date(2031, 3, 18)


def test_tenors_count_from_the_trade_date():
    traded = {"Trade date": "2024-03-13", "start": "spot", "maturity": "5y"}
    assert one(SWAP | traded) == SOFR.swap("2024-03-15", "5y", 0.04)
    assert one(OPTION | {"index": "SOFR", "Trade date": "2024-03-12", "expiry": "2y"}) == one(OPTION)


def test_a_bermudans_own_dates():
    trade = one(OPTION | {"style": "Bermudan", "exercise dates": "2027-03-12; 2028-03-14"})
    assert trade == SOFR.swaption("2026-03-12", "3y", 0.04, bermudan=["2027-03-12", "2028-03-14"])


def test_a_list_of_one_kind_needs_no_types():
    swap, bond = ({name: cell for name, cell in row.items() if name != "type"} for row in (SWAP, BOND))
    assert (one(swap), one(bond)) == (one(SWAP), one(BOND))


def test_a_bonds_own_terms():
    terms = {"Dated date": "2024-01-15", "Issue date": "2024-01-18", "ccy": "EUR", "freq": 1, "Buy/Sell": "Sell"}
    bond = hjmc.FixedRateBond("2029-03-15", 0.04, issue="2024-01-15", frequency=1, calendar="TARGET", notional=-1)
    assert one(BOND | terms, index=None) == bond


@pytest.mark.parametrize(
    ("coupons", "unit", "first"),
    [([0.125, 4.625], None, 0.00125), ([0.04, 0.0025], None, 0.04), ([0.125, 0.25], "percent", 0.00125)],
)
def test_the_whole_column_tells_the_unit(coupons, unit, first):
    book = rows(*(BOND | {"coupon": coupon} for coupon in coupons), unit=unit)
    assert next(iter(book.values())).coupon == first


@pytest.mark.parametrize("coupons", [[0.125, 0.25], [0.1], [0.04, 4.5], [400], [-0.05, 0.05]])
def test_a_column_that_does_not_tell_its_unit(coupons):
    with pytest.raises(hjmc.InputError, match="has no unit"):
        rows(*(BOND | {"coupon": coupon} for coupon in coupons))


def test_holdings_that_cannot_be_priced_are_named():
    with pytest.raises(hjmc.InputError, match=r"(?s)3 of 6 rows.*AC3.*floating.*AD4.*inflation.*AF6.*mortgages"):
        read(HOLDINGS)
    book = read(HOLDINGS, skip_unpriceable=True)
    assert book == {
        "000000AA1": hjmc.FixedRateBond("2025-03-20", 0, notional=100),
        "000000AB2": hjmc.FixedRateBond("2029-05-15", 0.0025, notional=200),
        "000000AE5": hjmc.FixedRateBond("2030-05-15", 0.0625, day_count="30/360", notional=500),
    }
    assert (list(book.skipped), book.date) == (["000000AC3", "000000AD4", "000000AF6"], datetime.date(2024, 12, 31))


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (
            BOND | {"type": "portfolioHolding", "longName": "United States Treasury Inflation Indexed Bonds"},
            "inflation",
        ),
        (BOND | {"type": "portfolioHolding", "longName": "Acme Corp"}, "not described as a US Treasury"),
        (BOND | {"description": "Fannie Mae Pool"}, "mortgages"),
        (BOND | {"Next call date": "2026-03-15"}, "called"),
        (BOND | {"Coupon type": "FLOATING"}, "floating"),
        (BOND | {"spread": "10bp"}, "floating"),
        (SWAP | {"index": "USD-LIBOR-BBA"}, "LIBOR"),
        (SWAP | {"index": "USD-SOFR CME Term"}, "Term"),
        (SWAP | {"index": "SOFR", "index tenor": "3m"}, "for 3m"),
        (SWAP | {"index": "ESTR"}, "is in 'EUR'"),
        (SWAP | {"Amortizing": "Yes"}, "no notional_schedule"),
        (SWAP | {"Averaging method": "Arithmetic"}, "does not compound"),
        (SWAP | {"roll": "IMM"}, "IMM"),
        (SWAP | {"type": "FRA"}, "'FRA' is not one of"),
        (OPTION | {"style": "American"}, "any day"),
    ],
)
def test_other_rows_that_cannot_be_priced(row, reason):
    book = rows(SWAP, row, skip_unpriceable=True)
    assert list(book.values()) == [one(SWAP)]
    assert reason in book.skipped["row 2"]


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([SWAP | {"side": ""}], "row 1: a swap on dates needs its side"),
        ([OPTION | {"side": "buy"}], "swaption on dates needs its side"),
        ([OPTION | {"side": "call"}], "call or put does not say"),
        ([SWAP | {"notional": -5}], "two ways"),
        ([SWAP | {"buy/sell": "sell"}], "two ways"),
        ([SWAP | {"type": "Receiver swap"}], "disagree"),
        ([SWAP | {"type": "cap"}], "no payer or receiver"),
        ([SWAP | {"start": ""}], "needs its start"),
        ([SWAP | {"start": "1y", "maturity": "5y", "index": "SOFR"}], "from today or from the start"),
        ([SWAP | {"maturity": "2023-03-15"}], "must end after it starts"),
        ([SWAP | {"maturity": "2029-02-30"}], "not a date"),
        ([SWAP | {"start": "01/02/2024", "maturity": "01/02/2029"}], "two ways"),
        ([SWAP | {"spread": 10}], "spread has no unit"),
        ([SWAP | {"day count": "BUS/252"}], "day_count"),
        ([SWAP | {"Float leg basis": "ACT/365"}], "may mean floating_day_count"),
        ([SWAP | {"index": "SOFR", "ccy": "USD", "coupon": "5%"}], "disagree"),
        ([SWAP | {"notional": 5}, SWAP], "row 2: the notional is missing"),
        ([OPTION | {"buy/sell": "sell"}, OPTION], "row 2: the position"),
        ([BOND | {"coupon": ""}], "coupon is missing"),
        ([BOND | {"as of": "2024-12-30"}, BOND | {"as of": "2024-12-31"}], "positions of 2 days"),
        ([BOND | {"type": "TIPS"}], "It has no others"),
        ([{"Dissemination Identifier": 1, "Effective Date": "2026-10-06"}], "messages and not positions"),
    ],
)
def test_a_wrong_row_is_never_skipped(records, message):
    with pytest.raises(hjmc.InputError, match=message):
        rows(*records, skip_unpriceable=True)


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([SWAP], "needs its index"),
        ([SWAP | {"index": "SOFR"}, SWAP | {"index": "SONIA"}], "several currencies"),
        ([BOND | {"ccy": "EUR"}], "needs its frequency"),
    ],
)
def test_refusals_with_no_index_given(records, message):
    with pytest.raises(hjmc.InputError, match=message):
        rows(*records, index=None)


def test_crsps_quotes_give_its_accrued_interest(data):
    path = data / "desk/books/treasury-quotes-2024-12-31.xlsx"
    book = hjmc.read_portfolio(path, sheet="quotes", skip_unpriceable=True)
    quotes = pd.read_excel(path, engine="openpyxl").set_index("KYTREASNO")
    assert len(book) == len(quotes[~quotes["type"].str.contains("TIPS")]) == 397
    for name, bond in book.items():
        assert 100 * bond.accrued(book.date) == pytest.approx(quotes["accrued int"][int(name)], abs=1e-9)


@quick
@given(changes=edits(WORDS), row=st.integers(1, len(TRADES)))
@pytest.mark.slow
def test_a_damaged_file_prices_or_is_refused(changes, row):
    lines = BOOK.replace("Bermudan", "Swaption").encode().splitlines(keepends=True)
    content = lines[0] + edited(lines[row] + lines[1], changes)
    with contextlib.suppress(hjmc.Error, hjmc.AccuracyWarning):
        book = hjmc.read_portfolio(io.BytesIO(content), index=SOFR, skip_unpriceable=True)
        assert abs(hjmc.price(MODEL, book, method="auto").value) < float("inf")


def swap_with(heading, cell):
    text = f"id,type,notional,side,start,maturity,rate,{heading}\na,swap,5,pay,2024-03-04,2029-03-04,4%,{cell}"
    return hjmc.read_portfolio(io.StringIO(text), index=SOFR)["a"]


@pytest.mark.parametrize(
    ("heading", "cell", "spread"),
    [("Margin", "15bp", 0.0015), ("Status", "Live", 0), ("Gearing", "1.00", 0), ("Floored", "No", 0)],
)
def test_a_margin_is_a_spread_and_plain_terms_change_nothing(heading, cell, spread):
    assert swap_with(heading, cell) == SOFR.swap("2024-03-04", "2029-03-04", 0.04, notional=5, spread=spread)


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("Status", "Terminated", "its status is 'Terminated'"),
        ("Multiplier", "2", "gearing"),
        ("Floor", "0%", "may bound a floating rate"),
        ("Cap rate (%)", "5", "may bound a floating rate"),
        ("Compounding", "Averaging", "averages its rate.*Compounding"),
    ],
)
def test_a_column_that_changes_the_trade_is_not_passed_over(heading, cell, message):
    with pytest.raises(hjmc.InputError, match=message):
        swap_with(heading, cell)


@pytest.mark.parametrize(
    ("face", "description", "message"),
    [
        ("Par (000s)", "T 1 1/4", "may mean notional"),
        ("Face", "UKTI 1 1/4", "inflation"),
        ("Face", "TF Float 10/31/32", "floating-rate"),
        ("Face", "FN MA4562", "mortgages"),
    ],
)
def test_holdings_as_screens_abbreviate_them(face, description, message):
    with pytest.raises(hjmc.InputError, match=message):
        hjmc.read_portfolio(io.StringIO(f"description,{face},coupon,maturity\n{description},1000,1.25,2032-11-22"))


MIXED = """type,side,start,maturity,expiry,tenor,strike (%)
swap,pay,spot,,,5y,3.6
swaption,pay,,,1y,4y,3.6
cap,,,3y,,,3.6
bond,,,7,,,3.6
"""


def test_tenors_beside_dated_rows_follow_the_index_that_is_given():
    sofr = hjmc.Index("SOFR")
    book = hjmc.read_portfolio(io.StringIO(MIXED), index=sofr)
    on_index = [sofr.swap("spot", "5y", 0.036), sofr.swaption("1y", "4y", 0.036), sofr.cap("spot", "3y", 0.036)]
    assert list(map(repr, book.values())) == list(map(repr, [*on_index, hjmc.Bond(7, 0.036)]))


@pytest.mark.parametrize("index", [None, "SOFR"])
def test_a_book_with_no_dated_row_stays_in_years(index):
    book = hjmc.read_portfolio(io.StringIO(MIXED.replace("spot", "")), index=index)
    assert list(book.values())[:3] == [hjmc.Swap(5, 0.036), hjmc.Swaption(1, 4, 0.036), hjmc.Cap(3, 0.036)]
    assert any("in years" in note for note in book.notes) == bool(index)


@pytest.mark.parametrize("start", ["spot", "0"])
@pytest.mark.parametrize(
    ("heading", "cell", "unit"),
    [("", "3.6%", None), (" (%)", "3.6", None), ("", "3.6", "percent"), ("", "360bp", None)],
)
def test_a_rate_is_the_decimal_that_one_would_type(start, heading, cell, unit):
    text = f"type,side,start,tenor,strike{heading}\nswap,pay,{start},5y,{cell}\n"
    (swap,) = hjmc.read_portfolio(io.StringIO(text), index="SOFR", unit=unit).values()
    assert swap.strike == 0.036


def test_so_is_a_flags(run_json, folder):
    assert "0.036)" in run_json("price", "history.csv", "--swap", 5, "3.6%", "--method", "auto")["trades"][0]["name"]
