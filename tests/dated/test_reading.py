"""Fixings and swap quotes, as publishers and people write them."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hjmc
from support.dated import QUOTES, hull_white
from support.fuzz import edited, edits, quick

DAYS = [datetime.date(2025, 3, day) for day in (3, 4, 5)]
NEW_YORK = """\
Effective Date,Rate Type,Rate (%),1st Percentile (%),Volume ($Billions),30-Day Average SOFR,SOFR Index,Footnote ID
03/05/2025,EFFR,4.11,4.10,101,,,
03/05/2025,SOFR,4.03,3.98,2401,,,
03/05/2025,SOFRAI,,,,4.10111,1.17000003,
03/04/2025,SOFR,4.02,3.97,2350,,,
03/03/2025,SOFR,4.01,3.96,2433,,,2
"""
FIXINGS = {
    "New York Fed": ("SOFR", NEW_YORK),
    "its JSON": (
        "SOFR",
        '{"refRates": ['
        + ",".join(
            f'{{"effectiveDate": "{day}", "type": "SOFR", "percentRate": 4.0{i}, "percentPercentile1": 3.9}}'
            for i, day in enumerate(DAYS, 1)
        )
        + "]}",
    ),
    "FRED": (
        "ESTR",
        "observation_date,SOFR,ECBESTRVOLWGTTRMDMNRT,SOFRINDEX\n2025-02-28,5,.,1.2\n"
        "2025-03-03,5,4.01,1.2\n2025-03-04,5,4.02,1.2\n2025-03-05,,4.03,1.2\n",
    ),
    "ECB": (
        "ESTR",
        '"DATE","TIME PERIOD","Euro short-term rate (EST.B.EU000A2X2A25.WT)"\n"2025-03-03","03 Mar 2025","4.010"\n'
        '"2025-03-04","04 Mar 2025","4.020"\n"2025-03-05","05 Mar 2025","4.030"\n',
    ),
    "Bank of England": (
        "SONIA",
        '"Date","Daily Sterling overnight index average (SONIA) rate [a] [b] IUDSOIA"\n'
        '"05 Mar 25","4.03"\n"04 Mar 25","4.02"\n"03 Mar 25","4.01"\n',
    ),
    "Bank of Japan": (
        "TONA",
        "Series code,FM01'OTHER,FM01'STRDCLUCON\nName of time-series,Call Rate,Call Rate\nUnit,percent,percent\n"
        "2025/03/02,NA,NA\n2025/03/03,5,4.01\n2025/03/04,5,4.02\n2025/03/05,5,4.03\n",
    ),
    "each tenor": (
        "EURIBOR6M",
        "date;3m;6m;12m\n03.03.2025;3,9;4,01;4,2\n04.03.2025;3,9;4,02;4,2\n05.03.2025;3,9;4,03;4,2\n",
    ),
    "a row of units": ("SOFR", "Date,Rate,Size\n,%,-\n2025-03-03,4.01,5\n2025-03-04,4.02,6\n2025-03-05,4.03,7\n"),
    "no heading": ("SOFR", "2025-03-03,4.01%\n2025-03-04,4.02%\n2025-03-05,4.03%\n"),
    "dict": ("SOFR", dict(zip(DAYS, [0.0401, 0.0402, 0.0403], strict=True))),
    "Series": ("SOFR", pd.Series([0.0401, 0.0402, 0.0403], pd.to_datetime(DAYS), name="Rate (%)")),
    "DataFrame": ("SOFR", pd.DataFrame({"when": DAYS, "fixing": [4.01, 4.02, 4.03], "size": [10, 20, 30]})),
}


def opened(source):
    return io.StringIO(source) if isinstance(source, str) else source


@pytest.mark.parametrize("layout", FIXINGS)
def test_fixings_in_each_layout(layout):
    name, source = FIXINGS[layout]
    fixings = hjmc.Index(name, fixings=opened(source)).fixings
    assert list(fixings.index.date) == DAYS
    assert list(fixings) == pytest.approx([0.0401, 0.0402, 0.0403], abs=1e-15)


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("SONIA", NEW_YORK, "holds 'EFFR', 'SOFR', 'SOFRAI', and no SONIA"),
        ("SOFR", "DATE,IUDSOIA\n2025-03-03,4.01\n", "needs one column of SOFR fixings.*'IUDSOIA'"),
        ("SOFR", "DATE,EFFR\n2025-03-03,4.01\n", "needs one column of SOFR"),
        ("SOFR", "DATE,SOFRINDEX\n2025-03-03,1.17\n", "needs one column of SOFR"),
        ("SOFR", "DATE,Term SOFR 3M\n2025-03-03,4.01\n", "needs one column of SOFR"),
        ("EURIBOR6M", "DATE,Euribor 3M\n2025-03-03,4.01\n", "needs one column of EURIBOR6M"),
        ("EURIBOR6M", "DATE,EURIBOR12M\n2025-03-03,4.01\n", "needs one column of EURIBOR6M"),
        ("SOFR", "date,bid,ask\n2025-03-03,4.01,4.02\n", "'bid', 'ask': head the right one SOFR"),
        ("SOFR", "DATE,SOFR\n2021-03-03,0.04\n2021-03-04,0.03\n", "may be decimals or percent: pass unit="),
        ("SOFR", "date,rate\n03/04/2025,4.01\n03/05/2025,4.02\n", "can be read two ways: pass dayfirst="),
        ("TONA", {"2025-03-03": 0.477}, "would be a fixing of 47.7%"),
        ("SOFR", 0.04, "a table must be"),
    ],
)
def test_fixings_that_could_be_misread_are_refused(name, source, message):
    with pytest.raises(hjmc.InputError, match=message):
        hjmc.Index(name, fixings=opened(source))


def test_options_settle_what_a_table_of_fixings_leaves_open():
    source = io.StringIO("date,rate\n03/04/2021,0.01\n03/05/2021,0.02\n")
    fixings = hjmc.Index("SOFR", fixings=source, unit="percent", dayfirst=False).fixings
    assert fixings.to_dict() == {pd.Timestamp("2021-03-04"): 0.0001, pd.Timestamp("2021-03-05"): 0.0002}


def test_a_day_given_twice_matters_only_to_a_trade_that_needs_it():
    euribor = hjmc.Index(
        "EURIBOR6M", fixings=io.StringIO("date,rate\n2025-03-03,2.1\n2025-03-03,2.2\n2025-03-04,2.3\n")
    )
    model = hull_white(hjmc.Curve.flat(0.02, date="2025-04-01"))
    assert hjmc.cash_flows(model, euribor.swap("2025-03-06", "1y", 0.02))["rate"][0] == pytest.approx(0.023)
    with pytest.raises(hjmc.InputError, match=r"EURIBOR6M on 2025-03-03 as 2\.1% and 2\.2%"):
        hjmc.closed_form(model, euribor.swap("2025-03-05", "1y", 0.02))


def test_the_publishers_files(data):
    def read(name, file):
        return hjmc.Index(name, fixings=data / file).fixings

    fed, fred = read("SOFR", "desk/fixings/nyfed-sofr.csv"), read("SOFR", "desk/fixings/fred-SOFR.csv")
    pd.testing.assert_series_equal(fed[fred.index[0] : fred.index[-1]], fred)
    assert read("EURIBOR6M", "desk/fixings/euribor-6m.csv")["2010-01-04"] == pytest.approx(0.00996)
    assert read("SONIA", "desk/fixings/boe-sonia.csv")["1997-01-02"] == pytest.approx(0.0594)
    assert read("SONIA", "replies/fredgraph-fixings.csv").iloc[-1] == pytest.approx(0.037344)
    assert read("SOFR", "replies/nyfed-sofr-search.json")["2024-06-06"] == pytest.approx(0.0533)
    for name, levels in ("SOFR", "nyfed-sofr"), ("ESTR", "ecb-estr"), ("SONIA", "boe-sonia"):
        with pytest.raises(hjmc.InputError, match=f"needs one column of {name} fixings"):
            read(name, f"desk/fixings/{levels}-index.csv")


SWAPS = {"1w": 0.043, "6m": 0.042, "18m": 0.041, "2y": 0.04}
QUOTE_TABLES = {
    "percent": "tenor,rate_pct\n1W,4.3\n6M,4.2\n18M,4.1\n2Y,4\n",
    "a screen": "USD SOFR\n\nTerm;Market Rate;Zero Rate\n2 YR;4,0;3,9\n1 WK;4,3;4,4\n6 MO;4,2;4,2\n18 MO;4,1;4,0\n",
    "years": "Maturity,Par rate (%)\n0.0192,4.3\n0.5,4.2\n1.5,4.1\n2,4.0\n",
    "a row": "1w,6m,1y6m,24m\n430bp,420bp,410bp,400bp\n",
    "two days": "date,tenor,mid\n2025-03-03,1w,9\n"
    + "".join(f"2025-03-04,{t},{100 * r:g}\n" for t, r in SWAPS.items()),
    "with maturities": "Tenor,Maturity,SOFR\n"
    "1w,2025-03-13,4.3\n6m,2025-09-08,4.2\n18m,2026-09-08,4.1\n2y,2027-03-08,4\n",
    "dict by years": {1 / 52: 0.043, 0.5: 0.042, 1.5: 0.041, 2: 0.04},
    "Series": pd.Series(SWAPS, name="USD"),
    "DataFrame": pd.DataFrame({"term": list(SWAPS), "quote": [4.3, 4.2, 4.1, 4.0]}),
}


@pytest.mark.parametrize("layout", QUOTE_TABLES)
def test_quotes_in_each_layout(layout):
    curve = hjmc.Curve.from_swaps("2025-03-04", opened(QUOTE_TABLES[layout]), index="SOFR")
    times = np.linspace(0, 2, 50)
    assert curve.discount(times) == pytest.approx(
        hjmc.Curve.from_swaps("2025-03-04", SWAPS, index="SOFR").discount(times)
    )
    assert curve.rates == pytest.approx(list(SWAPS.values()), abs=1e-15)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"12M": 0.04, "1Y": 0.041}, r"'12M' and '1Y' both end on 2026-02-03, and disagree \(4% and 4.1%\)"),
        ({"4w": 0.04, "1m": 0.041}, "'4w' and '1m' both end on 2025-03-03"),
        ({"52w": 0.04, "1y": 0.041}, "'52w' and '1y' are for the same tenor"),
        ({"1y": 0.04, "1.5m": 0.04}, "'1.5m' is not a tenor of whole"),
        ({"1y": 0.04, "5y5y": 0.04}, "'5y5y' is not a tenor"),
        ({"1y": 0.04, "150y": 0.04}, "up to 100 years, not '150y'"),
        ({"1y": 4.0, "2y": 4.1}, "would be a rate of 400%"),
        ({"1y": 0.01, "2y": 0.01, "30y": 0.24, "31y": -0.04, "100y": 0.25}, "no curve of positive discount factors"),
        ("tenor,quote\n1y,0.004\n2y,0.009\n", "may be decimals or percent"),
        ("tenor,bid,size\n1y,4.0,50\n", "needs a column headed rate, or a bid and an ask, besides 'size', 'bid'"),
        ("type,tenor,rate\nDeposit,6m,4.0\nSwap,2y,4.1\n", "row 2 is a 'Deposit', and a curve takes only swaps"),
        ("date,tenor,rate\n2024-01-02,1y,4.0\n", "has no quote of 2025-01-30"),
        ("tenor,rate\n" + "".join(f"{n}m,4\n" for n in range(1, 700)), "must be at most 600"),
    ],
    ids=range(13),
)
def test_bad_quotes_are_refused(source, message):
    with pytest.raises(hjmc.InputError, match=message):
        hjmc.Curve.from_swaps("2025-01-30", opened(source), index="SOFR")


def test_a_blank_quote_is_left_out_with_a_warning():
    with pytest.warns(hjmc.AccuracyWarning, match="for want of a rate: '2y'"):
        curve = hjmc.Curve.from_swaps("2025-01-30", io.StringIO("tenor,rate\n1y,4\n2y,\n3y,4.1\n"), index="SOFR")
    assert list(curve.tenors) == [1, 3]


def test_quotes_that_agree_count_as_one():
    curve = hjmc.Curve.from_swaps("2025-01-30", {**QUOTES, "12M": QUOTES["1y"]}, index="SOFR")
    assert len(curve.rates) == len(QUOTES)
    assert "'1y' and '12M' both end on 2026-02-03" in curve.notes[-1]


WORDS = [",", "\n", "%", "-", "SOFR", "1y", "0", "99999", "2025-02-30", "1e308", '"', "spot", "0d"]


@pytest.mark.filterwarnings("ignore::hjmc.AccuracyWarning")
@quick
@given(st.sampled_from([case for case in FIXINGS.values() if isinstance(case[1], str)]), edits(WORDS))
def test_damaged_fixings_are_read_or_refused(case, changes):
    try:
        fixings = hjmc.Index(case[0], fixings=io.BytesIO(edited(case[1].encode(), changes))).fixings
    except hjmc.InputError:
        return
    assert (fixings.abs() <= 0.25).all()


@pytest.mark.filterwarnings("ignore::hjmc.AccuracyWarning")
@quick
@given(st.sampled_from([text for text in QUOTE_TABLES.values() if isinstance(text, str)]), edits(WORDS))
@pytest.mark.slow
def test_damaged_quotes_give_a_curve_or_are_refused(text, changes):
    try:
        curve = hjmc.Curve.from_swaps("2025-03-04", io.BytesIO(edited(text.encode(), changes)), index="SOFR")
    except hjmc.InputError:
        return
    assert 0 < curve.discount(curve.horizon) < np.inf


def curve_of(text):
    return hjmc.Curve.from_swaps("2024-12-31", io.StringIO(text), index="SOFR")


@pytest.mark.parametrize(
    "text",
    [
        "Term,Unit,Mid\n1,WK,4.3\n6,MO,4.2\n2,YR,4",
        "tenor,ccy,rate\n1w,USD,4.3\n6m,USD,4.2\n1y,EUR,2.1\n2y,USD,4\n2y,EUR,2",
        "tenor,curve,rate\n1w,USD SOFR,4.3\n6m,USD SOFR,4.2\n1y,ESTR,2.1\n2y,USD SOFR,4",
        "start,tenor,rate,unit\nspot,1w,4.3,%\n0,6m,4.2,%\n2D,2y,4,%",
    ],
)
def test_other_columns_say_which_swap_a_quote_is(text):
    plain, times = curve_of("tenor,rate\n1w,4.3\n6m,4.2\n2y,4"), [0.1, 1, 2]
    assert curve_of(text).discount(times).tolist() == plain.discount(times).tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tenor,rate\n1,4.3\n3,4.3\n6,4.2\n12,4.1\n24,4", "do not look like years"),
        ("term,unit,rate\n1,YR,4.3\n2,ACTDATE,4.3", "'2 ACTDATE' is not a tenor"),
        ("tenor,rate,index\n1y,2.1,ESTR\n2y,2.1,ESTR", "'ESTR', and none of SOFR"),
        ("start,tenor,rate\n1y,1y,4\n2y,2y,4.1", "start at spot"),
        ("start,tenor,rate\n2025-01-03,1y,4\n2026-01-05,2y,4.1", "start at spot"),
    ],
)
def test_quotes_of_other_swaps_are_refused(text, message):
    with pytest.raises(hjmc.InputError, match=message):
        curve_of(text)
