"""What every subject's reader builds on."""

import datetime
import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hjmc import InputError
from hjmc._reading import (
    Region,
    as_date,
    dated_region,
    find_table,
    open_sheets,
    read_body,
    read_dates,
    read_rates,
    read_records,
    table_records,
    tenor_pairs,
    written_units,
)

DAYS = pd.to_datetime(["2025-01-13", "2025-01-14"])
FIXINGS = pd.Series([0.0431, 0.0432], DAYS)


def first_series(source):
    region = find_table(source, dated_region)
    body = read_body(replace(region, columns=region.columns[:1]))
    return pd.Series(read_rates(body)[0][:, 0], read_dates(body)[0]).dropna().sort_index()


@pytest.mark.parametrize(
    "source",
    [
        "Effective Date,Rate Type,Rate (%),Volume,Note\n01/14/2025,SOFR,4.32,3147,\n01/13/2025,SOFR,4.31,3169,\n",
        "Fixings\nDATE,TIME PERIOD,Rate\n2025-01-10,10 Jan 2025,.\n2025-01-13,13 Jan 2025,4.31\n2025-01-14,,4.32\n",
        "2025-01-13 4.31\n2025-01-14 4.32\n",
        '{"refRates": [{"effectiveDate": "2025-01-14", "type": "SOFR", "percentRate": 4.32},'
        '{"effectiveDate": "2025-01-13", "type": "SOFR", "percentRate": 4.31}]}',
        FIXINGS,
        FIXINGS.rename("SOFR"),
        FIXINGS.to_dict(),
        {"2025-01-13": 0.0431, datetime.date(2025, 1, 14): "4.32%"},
        100 * FIXINGS.to_frame(),
    ],
)
def test_numbers_by_date(source):
    series = first_series(io.StringIO(source) if isinstance(source, str) else source)
    assert (series.index.tolist(), series.tolist()) == (DAYS.tolist(), pytest.approx(FIXINGS.tolist()))


@pytest.mark.parametrize(
    ("name", "count", "day", "percent"),
    [
        ("desk/fixings/nyfed-sofr.csv", 2000, "2026-04-09", 3.57),
        ("desk/fixings/boe-sonia.csv", 7000, "2025-05-09", 4.2103),
        ("desk/fixings/ecb-estr.csv", 1000, "2019-10-02", -0.551),
        ("desk/fixings/euribor-6m.csv", 3000, "2010-01-05", 0.995),
        ("desk/fixings/fred-SOFR.csv", 1000, "2019-09-03", 2.17),
        ("replies/nyfed-sofr-search.json", 4, "2024-06-05", 5.33),
    ],
)
def test_real_numbers_by_date(data, name, count, day, percent):
    series = first_series(data / name)
    assert len(series) >= count
    assert series[day] == pytest.approx(percent / 100)


@pytest.mark.parametrize(
    "source",
    [
        "Term,Quote\n6m,4.1\n2y,4.2\n",
        "tenor,rate_pct\n0.5,4.1\n2,4.2\n",
        "tenor,rate\n,bp\n0.5,410\n2,420\n",
        "6m,2y\n4.1,4.2\n",
        '{"6m": 4.1, "2y": 4.2}',
        {"6m": 0.041, 2: 0.042},
        pd.Series([0.041, 0.042], ["6m", "2y"]),
        pd.Series([0.041, 0.042], pd.Index([0.5, 2], name="tenor")),
    ],
)
def test_numbers_by_tenor(source):
    columns = {"tenor": ["term"], "rate": ["quote"]}
    found = find_table(
        io.StringIO(source) if isinstance(source, str) else source,
        lambda table: table_records(tenor_pairs(table, "rate"), columns=columns, required="tenor"),
    )
    assert [record.years("tenor") for record in found.records] == [0.5, 2]
    assert read_rates(found.body("rate"))[0].ravel() == pytest.approx([0.041, 0.042])


@pytest.mark.parametrize(("row", "column"), [("2025-O1-13,4.31", 1), ("2025-01-13,#REF!", 2)])
def test_a_spoilt_first_day_does_not_pass_for_the_header(row, column):
    with pytest.raises(InputError, match=f"row 2, column {column}"):
        first_series(io.StringIO(f"Date,Rate\n{row}\n2025-01-14,4.32\n"))


def test_a_documents_lists_are_sheets():
    cube = {"unit": "bp", **{shift: [{"Expiry": "1M", "1Y": 80.125 + int(shift), "2Y": None}] for shift in ("-5", "0")}}
    sheets = open_sheets(io.StringIO(json.dumps(cube)))
    assert sheets.visible == ["-5", "0"]
    body = read_body(Region(sheets.table("0"), 0, [1, 2]))
    assert (body.values / written_units(body)[0]).ravel() == pytest.approx([0.0080125, np.nan], nan_ok=True)


def test_dates_in_records():
    text = "My book\nAs of,2025-01-13\ntype,start,end\nswap,01/02/25,15/02/45\nswap,spot,47000\ncap,20250131,2030-05\n"
    found = read_records(io.StringIO(text), columns={"type": [], "start": [], "end": []}, required="type")
    swap, spot, cap = found.records
    days = [swap.date("start"), swap.date("end"), spot.date("end"), cap.date("start")]
    assert list(map(str, days)) == ["2025-02-01", "2045-02-15", "2028-09-04", "2025-01-31"]
    assert (spot.is_date("start"), spot.is_date("end")) == (False, True)
    assert "Dates are day first." in found.date_notes
    assert found.title == "My book\nAs of 2025-01-13"
    with pytest.raises(InputError, match=r"row 6, column 3.*not a date"):
        cap.date("end")


def test_ambiguous_dates_in_records_need_the_option():
    def end(**options):
        source = [{"type": "swap", "end": "01/02/2030"}]
        return read_records(source, columns={"type": [], "end": []}, required="type", **options).records[0].date("end")

    assert (end(dayfirst=True).month, end(dayfirst=False).month) == (2, 1)
    with pytest.raises(InputError, match="two ways"):
        end()


def test_dates_as_arguments():
    day = datetime.date(2025, 1, 31)
    for value in "2025-01-31", day, np.datetime64(day), pd.Timestamp("2025-01-31 23:00", tz="Asia/Tokyo"):
        assert as_date("start", value) == day
    for value in "2025-01", "01/02/2025", "2025-02-30", "31 Jan 25", 20250131, pd.NaT, np.datetime64("NaT", "D"):
        with pytest.raises(InputError, match="start must be a date"):
            as_date("start", value)
