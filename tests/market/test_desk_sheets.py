"""Desks' quotes, fixings, volatilities and spreads: each is read right, or refused with its true cause."""

import io

import pandas as pd
import pytest

import hjmc
from hjmc._market.read_spreads import read_spreads


def opened(source):
    return io.StringIO(source) if isinstance(source, str) else source


def curve(source, date="2025-03-14", **options):
    return hjmc.Curve.from_swaps(date, opened(source), index="SOFR", **options)


QUOTES = {
    "bid and ask": "Tenor,Bid,Offer\n1y,4.09,4.11\n2y,4.18,4.22\n",
    "a screen's sides": "Term,Unit,Final Bid Rate,Final Ask Rate\n12,MO,4.09,4.11\n2,YR,4.18,4.22\n",
    "a mid beside them": "Tenor,Bid,Ask,Market.Mid\n1y,4,4.11,4.1\n2y,4,4.22,4.2\n",
    "a rate beside a mid": "Tenor,PX_MID,Rate,Bid,Bid\n1y,9,4.1,1,1\n2y,9,4.2,1,1\n",
    "types": "Tenor,InstType,rate,Collateral\n1y,SWAP,4.1,cash\n2y,Swap (money basis),4.2,cash\n",
    "types of terms": "tenor,rate,CSA type,Day count type\n1y,4.1,Cash,Money market\n2y,4.2,Cash,Bond basis\n",
    "a row a day, of our index": "date,ccy,index,1y,2y\n2025-03-14,USD,SOFR,4.1,4.2\n",
    "a row a day": "Swaps\nDate,1y,2y,Source\n2025-03-13,5,5,x\n2025-03-14,4.1,4.2,x\n2025-03-17,6,6,x\n",
    "a row of units": "Date,1y,2y\n-,bp,bp\n2025-03-14,410,420\n",
    "one such row": "Tenor,1yr,2yr\n3/14/2025,4.1,4.2\n",
    "with units": "date,1y (bp),2y (bp)\n45729,500,500\n45730,410,420\n",
    "in months": "date (tenors in months),12,24\n2025-03-14,4.1,4.2\n",
    "a column a day": "Swaps\nTenor,2025-03-13,2025-03-14\n1y,5,4.1\n2y,5,4.2\n",
    "a frame": pd.DataFrame({"1y": [5, 4.1], "2y": [5, 4.2]}, pd.to_datetime(["2025-03-13", "2025-03-14"])),
    "comments": "# tenor, rate, and so on\ntenor,rate,size\n1y,4.1,5\n# 18m, stale, left out\n2y,4.2,5\n",
    "a commented header": "# tenor,rate\n1y,4.1\n2y,4.2\n",
    "comments' commas": "# one, two\n# three, four\n# five, six\n# seven, eight\ntenor;rate\n1y;4.1\n2y;4.2\n",
    "zero rates beside": "Zero rates\nTenor,Rate,Zero rate\n1y,4.1,4\n2y,4.2,4.1\n",
    "inputs": "Inputs to the zero curve\nTenor,Rate\n1y,4.1\n2y,4.2\n",
    "other indices": "tenor,index,rate\n1y,SOFR,4.1\n1y,Term SOFR,5\n2y,Fed Funds,5\n2y,SOFR,4.2\n",
}


@pytest.mark.parametrize("layout", QUOTES)
def test_swap_quotes(layout):
    found = curve(QUOTES[layout])
    assert (list(found.tenors), list(found.rates)) == ([1, 2], pytest.approx([0.041, 0.042], abs=1e-15))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tenor,what,rate\n3m,MM,4\n6m,Fut,96.1\n9m,Fut,96.2\n2y,Swap,4", "deposits in row 2; futures in row 3, 4"),
        ("tenor,product,rate\n6m,LIBOR,4\n2y,IRS,4", "deposits in row 2"),
        ("tenor,ticker,rate\n6m,SFRU5 Comdty,3.9\n2y,USOSFR2,4", "futures in row 2"),
        ("tenor,rate\n3x6,4\n2y,4", "FRAs in row 2"),
        ("tenor,InstType,rate\n1y,Basis swap,4\n2y,Swap,4", "basis swaps in row 2"),
        ("tenor,rate\n6m,96.1\n2y,4\n3y,4", "'96.1' looks like the price of a future"),
        ("kind,end,level\nFUT,2025-06-18,96\nSWAP,2027-03-18,4", "holds futures"),
        ("Zero-coupon yields\ntenor,rate\n1y,4\n2y,4", "holds zero rates"),
        ("SOFR zero curve\ndate,1y,2y\n2025-03-14,4,4", "holds zero rates"),
        ("tenor,rate (zero)\n1y,4\n2y,4", "holds zero rates"),
        ("tenor,zero rate\n1y,4\n2y,4", "holds zero rates"),
        ("tenor,type,rate\n1y,zero,4\n2y,zero,4", "zero rates in row 2, 3"),
        ("Forward rates\ntenor,rate\n1y,4\n2y,4", "holds forward rates"),
        ("dia,fator\n2025-03-14,1\n2025-03-15,0.9999\n2025-03-16,0.9998", "holds discount factors"),
        ("tenor,bid,ask\n1y,4,4.01\n2y,4,0", "row 3 has a bid of 4% and an ask of 0%"),
        ("date,1y,2y\n2025-03-12,4,4\n2025-03-13,4,4", "no quote of 2025-03-14: its days run from 2025-03-12"),
        ("date,1y,2y\n2025-03-14,4,4\n2025-03-14,4,5", "row 3 has other quotes of 2025-03-14"),
        ("date,1y,2y\n2025-03-14,4,96.2", "row 2 .*price of a future"),
        ("date,ccy,1y,2y\n2025-03-14,EUR,2,2", "quotes of 'EUR', and none of SOFR"),
        ("date,1y,2y,index\n2025-03-14,2,2,ESTR", "quotes of 'ESTR', and none of SOFR"),
        ("date,type,1y,2y\n2025-03-14,zero,2,2", "is a 'zero'"),
    ],
    ids=range(21),
)
def test_other_quotes_are_refused_by_name(text, message):
    with pytest.raises(hjmc.InputError, match=message):
        curve(text)


@pytest.mark.parametrize("other", ["Euribor 1M", "12M Euribor"])
def test_swaps_on_another_tenor_of_euribor_are_refused(other):
    with pytest.raises(hjmc.InputError, match="none of EURIBOR6M"):
        hjmc.Curve.from_swaps("2025-03-14", opened(f"tenor,index,rate\n1y,{other},2\n2y,{other},2"), index="EURIBOR6M")


def test_basis_points_are_no_futures():
    assert list(curve("tenor,rate\n1y,96\n2y,99", unit="bp").rates) == pytest.approx([0.0096, 0.0099])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tenor,rate,,\n1y,4,Floating rate,Term SOFR-3M\n2y,4,,", "speaks of term SOFR"),
        ("ESTR swaps\ntenor,rate\n1y,2\n2y,2", "speaks of ESTR"),
        ("Date,1 Mo,6 Mo,1 Yr,2 Yr,5 Yr\n03/14/2025,4,4,4,4,4", "layout of .*Treasury"),
        ("date,1y,2y,5y\n2025-03-14,4,4,", "for want of a rate: '5y'"),
        ("tenor,bid,ask\n1y,4,\n2y,4,4.01", "for want of a rate: '1y'"),
    ],
)
def test_doubtful_quotes_warn(text, message):
    with pytest.warns(hjmc.AccuracyWarning, match=message):
        curve(text)


def test_one_days_quotes_are_no_history():
    with pytest.raises(hjmc.InputError, match="its dates are maturities"):
        hjmc.read_history(opened("Tenor,Maturity,Rate\n1y,2026-03-18,4.1\n2y,2027-03-18,4.2\n"))


FIXINGS = {
    "ORE's": "2025-03-13 EQ-X 2200\n2025-03-13 EUR-EURIBOR-3M 0.03\n2025-03-13 EUR-EURIBOR-6M 0.024\n"
    "2025-03-14 EUR-EURIBOR-6M 0.025\n",
    "any heading": "day,curve,rate\n2025-03-13,Euribor 6M,2.4\n2025-03-14,Euribor 6M,2.5\n2025-03-14,Libor 6M,5\n",
    "tenors": "date,index,tenor,rate\n2025-03-13,Euribor,6M,2.4\n2025-03-14,Euribor,3M,3\n2025-03-14,Euribor,6M,2.5\n",
    "currencies": "date,ccy,rate\n2025-03-13,EUR,2.4\n2025-03-14,USD,4\n2025-03-14,EUR,2.5\n",
    "remarks": "date,rate,remark\n2025-03-13,2.4,above Euribor 3M\n2025-03-14,2.5,\n",
    "one remark": "date,EURIBOR6M,fallback\n2025-03-13,2.4,ESTR\n2025-03-14,2.5,ESTR\n",
    "day numbers": "Euribor 6M\nrate,date\n2.4,45729\n2.5,45730\n",
    "a holiday first": "date,rate\n,%\n45728,NA\n45729,2.4\n45730,2.5\n",
    "a total": "date,curve,rate\n2025-03-13,EUR006M,2.4\n2025-03-14,Other,3\n2025-03-14,EUR006M,2.5\nTotal,,7.9\n",
    "unreadable": "date,curve,rate\n2025-03-13,EUR006M,2.4\n2025-03-14,\ufffd,3\n2025-03-14,EUR006M,2.5\n",
    "bare day numbers": "45729,2.4\n45730,2.5\n",
    "a heading over a title": "Not ESTR\ndate,EURIBOR6M\n2025-03-13,2.4\n2025-03-14,2.5\n",
    "comments": "# date, rate, source\ndate,rate\n2025-03-13,2.4\n# late, but final\n2025-03-14,2.5\n",
}


@pytest.mark.parametrize("layout", FIXINGS)
def test_fixings(layout):
    fixings = hjmc.Index("EURIBOR6M", fixings=opened(FIXINGS[layout])).fixings
    assert (list(fixings.index.strftime("%F")), list(fixings)) == (
        ["2025-03-13", "2025-03-14"],
        pytest.approx([0.024, 0.025], abs=1e-15),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2025-03-13 EUR-EURIBOR-3M 0.02\n2025-03-14 EUR-EURIBOR-3M 0.02", "holds 'EUR-EURIBOR-3M', and no EURIBOR6M"),
        ("2025-03-13,USD-XYZ,0.02", "holds 'USD-XYZ'"),
        ("date,tenor,rate\n2025-03-13,12M,2.4", "holds '12M'"),
        ("Euribor 3M fixings\ndate,rate\n2025-03-13,2.4", "speaks of EURIBOR3M"),
        ("Euribor, 12 months\ndate,rate\n2025-03-13,2.4", "another tenor of Euribor"),
        ("date,code,rate\n2025-03-13,a,2.4\n2025-03-13,b,2.5\n2025-03-13,c,2.6", "several rates for each day"),
        ("date,rate\nn/a,2.4\n45730,2.5", "row 2, column 1 .*is not a date"),
        ("date,rate\n45729,2.4\n7,2.5", "not all are a spreadsheet's day numbers"),
        ("date,EURIBOR6M,tenor\n2025-03-13,2.4,3M", "holds '3M'"),
        ("2025-03-13,EUR-EURIBOR-6M,0.08\n2025-03-14,EUR-EURIBOR-6M,0.09", "may be decimals or percent"),
    ],
    ids=range(10),
)
def test_other_fixings_are_refused(text, message):
    with pytest.raises(hjmc.InputError, match=message):
        hjmc.Index("EURIBOR6M", fixings=opened(text))


SMILE = "\nexpiry,tenor,-50,0,50\n1,2,0.45,0.4,0.38\n5,2,0.35,0.3,0.29\n"


@pytest.mark.parametrize(
    "title", [",,Vols by strike spread in bps", ",,Strike (forward + basis points)", "bp from ATM", "Moneyness (%)"]
)
def test_the_strikes_unit_is_not_the_volatilities(title):
    assert hjmc.read_volatilities(opened(title + SMILE), kind="black").values.tolist() == [0.4, 0.3]
    with pytest.raises(hjmc.InputError, match="normal percent or Black decimals"):
        hjmc.read_volatilities(opened(title + SMILE))


@pytest.mark.parametrize("title", ["Normal vol (%) by strike offset (bp)", "Strikes in bp and normal vols in %"])
def test_a_title_may_give_both_units(title):
    found = hjmc.read_volatilities(opened(title + SMILE))
    assert found.values == pytest.approx([0.004, 0.003])
    assert "as the text around the table says" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Vols (bp)" + SMILE, "a volatility of 0.35 bp is too low"),
        ("Black vols (%)" + SMILE, "a Black volatility of 0.35% is too low"),
        (",2y,5y,7y\n1y,80,0.008,81\n", "'0.008' would be a volatility"),
    ],
)
def test_no_market_has_a_volatility_under_a_basis_point(text, message):
    with pytest.raises(hjmc.InputError, match=message):
        hjmc.read_volatilities(opened(text))


def tenors(pairs, heading="maturity"):
    rows = "".join(f"{expiry},{maturity},80\n" for expiry, maturity in pairs)
    return hjmc.read_volatilities(opened(f"expiry,{heading},vol\n{rows}")).tenors.tolist()


def test_a_maturity_is_the_swaps_end_or_its_tenor():
    assert tenors([(0.083, 2.083), (0.5, 2.5), (3, 13)]) == [2, 2, 10]
    assert tenors([(0.5, 2), (0.5, 10), (1, 2)]) == [2, 10, 2]
    assert tenors([(1, 5), (5, 5)]) == [5, 5]
    assert tenors([(1, 3), (2, 4)], "tenor") == [3, 4]
    with pytest.warns(hjmc.AccuracyWarning, match="as the swaps' ends"):
        assert tenors([(1, 3), (1, 6), (2, 4), (2, 7)]) == [2, 5, 2, 5]
    with pytest.warns(hjmc.AccuracyWarning, match="though each could be its swap's end"):
        assert tenors([(1, 10), (2, 10)]) == [10, 10]


def test_a_matrix_by_maturity_that_may_be_of_ends_warns():
    with pytest.warns(hjmc.AccuracyWarning, match="Maturities are taken as"):
        hjmc.read_volatilities(opened("Expiry\\Maturity,2y,3y\n1y,80,81\n2y,,82\n"))


def test_a_comment_that_lists_columns_is_not_the_header():
    text = "# tenor, expiry, vol\nexpiry,tenor,vol\n1y,5y,80\n"
    found = hjmc.read_volatilities(opened(text))
    assert (found.expiries.tolist(), found.tenors.tolist()) == ([1], [5])


@pytest.mark.parametrize(
    "text",
    [
        "Maturity,Term,Spread (bp)\n2026-03-20,1y,50\n2030-03-20,5y,80",
        "Maturity,Spread (bp)\n1y,50\n5y,80",
        "Name,Tenor,Bid (bp),Ask (bp)\nElm 1Y,1y,45,55\nElm 5Y,5y,78,82",
        "Name,Tenor,Spread (bp)\nElm 12 months,1y,50\nElm 5yr,5y,80",
        "Tenor,Spread (bp),Recovery\n1y,50,n/a\n5y,80,",
    ],
)
def test_spreads(text):
    years, spreads = read_spreads(opened(text))
    assert (years.tolist(), spreads.tolist()) == ([1, 5], pytest.approx([0.005, 0.008]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ticker,Spread1y,Spread5y,Recovery\nELM,0.5%,0.8%,40%", "Markit's layout"),
        ("Name,Tenor,Spread\nElm,1y,0.5%\nOak,5y,0.8%", "spreads of 'Elm', 'Oak'"),
        ("Tenor,Elm,Oak\n1y,0.5%,0.6%", "It has 'Elm', 'Oak'"),
    ],
)
def test_spreads_of_several_names_are_refused(text, message):
    with pytest.raises(hjmc.InputError, match=message):
        read_spreads(opened(text))


@pytest.mark.parametrize("heading", ["Recovery", "Recovery rate (%)", "RR", "LGD"])
def test_a_column_of_recoveries_is_a_warning(heading):
    with pytest.warns(hjmc.AccuracyWarning, match=r"\('25%'\) is not read.*pass recovery="):
        spreads = read_spreads(opened(f"Tenor,Spread (bp),{heading}\n1y,50,25%\n5y,80,25%"))[1]
    assert spreads.tolist() == pytest.approx([0.005, 0.008])


def test_real_quotes(data):
    for file, rates in (
        ("bid-ask", [3.575, 3.42, 3.46]),
        ("market-mid", [3.35, 3.48, 3.81]),
        ("quotes-in-a-row", [3.31, 3.34, 3.46, 3.80]),
    ):
        assert [100 * r for r in curve(data / f"slips/{file}.csv", "2025-12-31").rates] == pytest.approx(rates)
    for file, message in (
        ("slips/quotes-with-futures.csv", "deposits in row 2; futures in row 3, 4"),
        ("slips/zero-rates.csv", "holds zero rates"),
        ("sheets/quotes-cash-futures-swaps.xlsx", "deposits in row 2; futures in row 3, 4"),
        ("sheets/quotes-futures-convexity.csv", "holds deposits and futures"),
        ("sheets/daily-discount-factors.csv", "holds discount factors"),
        ("sheets/curves-and-black-smile.xlsx", "has such a table in sheets"),
    ):
        with pytest.raises(hjmc.InputError, match=message):
            curve(data / file)
    with pytest.raises(hjmc.InputError, match="its dates are maturities"):
        hjmc.read_history(data / "sheets/quotes-cash-futures-swaps.xlsx")


def test_real_fixings_and_spreads(data):
    assert hjmc.Index("SOFR", fixings=data / "slips/fixings-serial-dates.csv").fixings["2025-12-26"] == pytest.approx(
        0.0376
    )
    other = data / "slips/fixings-of-another-index.txt"
    assert hjmc.Index("EURIBOR3M", fixings=other).fixings.tolist() == [0.02011, 0.02015, 0.02018]
    with pytest.raises(hjmc.InputError, match="and no EURIBOR6M"):
        hjmc.Index("EURIBOR6M", fixings=other)
    ore = hjmc.Index("EURIBOR6M", fixings=data / "sheets/ore-fixings.txt").fixings
    assert (len(ore), ore["2015-02-02"]) == (259, 0.00271)
    years, spreads = read_spreads(data / "slips/cds-tenor-and-maturity.csv")
    assert (years.tolist(), spreads.tolist()) == ([1, 3, 5], [0.0045, 0.007, 0.0095])
    with pytest.raises(hjmc.InputError, match="Markit's layout"):
        read_spreads(data / "sheets/cds-markit.csv")


def test_real_volatilities(data):
    def read(file, **options):
        return hjmc.read_volatilities(data / file, **options).to_frame()

    for file, expiry, value in (
        ("slips/smile-black-decimals.csv", 1, 0.36),
        ("sheets/black-smile-decimals.xlsx", 0.25, 0.4268),
    ):
        assert read(file, kind="black").loc[expiry, 2] == value
        with pytest.raises(hjmc.InputError, match="normal percent or Black decimals"):
            read(file)
    assert read("sheets/curves-and-black-smile.xlsx").loc[1, 1] == 0.225
    assert read("slips/maturity-is-swap-end.csv").columns.tolist() == [1, 5]
    assert read("sheets/volatility-by-maturity.xlsx").shape == (19, 12)
    assert read("slips/comment-with-commas.csv").loc[1, 5] == pytest.approx(0.00881)
