"""The rules for odd files must leave ordinary ones alone."""

import io

import numpy as np
import pandas as pd
import pytest

import hjmc
from hjmc._reading import dated_region, find_table, read_body, read_rates

DAYS = pd.bdate_range("2024-03-01", periods=14, name="Date")
YEARS = [1, 2, 5, 10]
WIDE = pd.DataFrame(3 + np.add.outer(np.arange(14) / 100, np.array(YEARS) / 10), DAYS, [f"{t}y" for t in YEARS])
LONG = WIDE.stack().rename("rate").rename_axis(["date", "tenor"]).reset_index()


def read(frame, **options):
    return hjmc.read_history(io.StringIO(frame.to_csv(index=frame.index.name is not None)), **options)


def assert_is_the_curve(history):
    assert history.dates.tolist() == DAYS.tolist()
    assert history.tenors.tolist() == YEARS
    assert history.rates == pytest.approx(WIDE.to_numpy() / 100)


def headed(pattern):
    return WIDE.set_axis([pattern.format(t) for t in YEARS], axis=1)


@pytest.mark.parametrize("pattern", ["GT{}Y", "MYR{}Y", "z{}y", "Treas{}Yr", "Y_{:03}Y", "2024_{}Y", "Set 1 - {}Y"])
def test_digits_that_run_like_a_curve_are_tenors_after_any_word(pattern):
    assert_is_the_curve(read(headed(pattern)))


@pytest.mark.parametrize(
    ("headings", "years"),
    [("GT10Y", [10]), ("GT5Y GT10Y GT30Y", [5, 10, 30]), ("zc003m zc006m zc120m", [0.25, 0.5, 10])],
)
def test_benchmarks_and_months_after_an_unknown_word(headings, years):
    assert read(WIDE.iloc[:, : len(years)].set_axis(headings.split(), axis=1)).tenors.tolist() == years


@pytest.mark.parametrize("headings", ["C13Y C35Y C57Y", "QX025Y QX050Y QX075Y", "QX25Y QX50Y QX75Y", "1-3y 1-5y 1-10y"])
def test_codes_and_ranges_are_still_no_tenors(headings):
    with pytest.raises(hjmc.InputError, match="no row of tenors"):
        read(WIDE.iloc[:, :3].set_axis(headings.split(), axis=1))


@pytest.mark.parametrize(
    "table",
    [
        LONG.assign(currency=np.where(LONG.date < "2024-03-10", "DEM", "EUR")),
        LONG.assign(country=np.where(LONG.index % 3, "US", "USA")),
        pd.concat([LONG.assign(country="Germany"), LONG.assign(country="Euro area")]),
        WIDE.assign(country=["Germany"] * 7 + ["Euro area"] * 7),
    ],
)
def test_one_market_under_two_names(table):
    with pytest.warns(hjmc.AccuracyWarning, match="read as one.*--where"):
        assert_is_the_curve(read(table))


@pytest.mark.parametrize("other", [LONG.date < "2024-03-10", LONG.date.dt.day % 2 == 0])
def test_two_markets_that_never_collide(other):
    with pytest.raises(hjmc.InputError, match=r"several curves.*--where"):
        read(LONG.assign(currency=np.where(other, "USD", "EUR"), rate=LONG.rate + 0.5 * other))


@pytest.mark.parametrize("raw_first", [True, False])
@pytest.mark.parametrize(
    "raw",
    [
        *map(headed, ["EUSA{} Curncy", "BD.CDN.{}YR.DQ.YLD", "FZCY{}00D", "{}年"]),
        headed("EUSA{} Curncy").join(headed("BPSW{} Curncy")),
    ],
)
def test_a_tidy_sheet_comes_before_its_raw_source(tmp_path, raw, raw_first):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, table in [("Tidy", WIDE), ("Raw", raw + 1)][:: -1 if raw_first else 1]:
            table.to_excel(book, sheet_name=name)
    history = hjmc.read_history(tmp_path / "book.xlsx")
    assert_is_the_curve(history)
    assert "Passed over the table in sheet 'Raw': choose one with sheet= (--sheet)." in history.notes


@pytest.mark.parametrize(
    ("own", "other", "place"), [("Week ending", "Release", 0), ("End of day", "Loaded", 0), ("Date", "Checked", 2)]
)
def test_a_stray_column_of_dates_dates_nothing(own, other, place):
    table = WIDE.rename_axis(own)
    table.insert(place, other, DAYS + pd.offsets.BDay(2))
    assert_is_the_curve(read(table))


def test_a_series_holds_decimals_whatever_its_name():
    series = WIDE["10y"].rename("10y (%)")
    rates, _ = read_rates(read_body(find_table(series / 100, dated_region)))
    assert rates.ravel() == pytest.approx(series / 100)
    assert hjmc.read_history(series).rates == pytest.approx(rates)
    with pytest.warns(hjmc.AccuracyWarning, match='divided by 100, pass unit="decimal"'):
        hjmc.read_history(series / 100)


def test_a_lone_code_is_never_part_of_a_curve_in_silence():
    assert_is_the_curve(read(headed("US{}Y").assign(VIX3M=15.0)))
    table = headed("GT{}Y").assign(TB3M=3.0)
    with pytest.warns(hjmc.AccuracyWarning, match="unlike the rest: 'TB3M'"):
        assert read(table).tenors.tolist() == [0.25, *YEARS]
    assert_is_the_curve(read(table, columns="GT*"))


@pytest.mark.parametrize("pattern", ["TIPS{}Y", "BEI {}y", "ZCIS_{}Y", "Indexed bond {} year"])
def test_abbreviations_for_real_rates_and_inflation(pattern):
    with pytest.warns(hjmc.AccuracyWarning, match="real rates or inflation"):
        read(headed(pattern))


def test_effective_annual_rates_are_compounded_annually():
    assert hjmc.read_history(io.StringIO("Zero rates (annual effective)\n" + WIDE.to_csv())).compounding == "annual"


@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("codes", ["Source,,EUSA2 Curncy,EUSA5 Curncy,", "Source,,BD.CDN.2YR.DQ.YLD,,"])
def test_codes_over_some_columns_do_not_drop_the_others(codes, place):
    lines = WIDE.to_csv().splitlines()
    lines.insert(place, codes)
    assert_is_the_curve(hjmc.read_history(io.StringIO("\n".join(lines))))
