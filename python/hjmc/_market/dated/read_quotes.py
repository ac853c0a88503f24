"""Par swap rates, from a table of tenor and rate."""

import datetime
import re
from functools import partial

import numpy as np
import pandas as pd

from hjmc import _checks
from hjmc._errors import InputError, warn
from hjmc._market.dated.conventions import BENCHMARKS, Benchmark
from hjmc._market.dated.days import Tenor, tenor_of_label, tenor_of_years
from hjmc._market.history_reader.labels import Labels, bare_tenor_notes
from hjmc._market.tenors import MAX_TENORS
from hjmc._reading import (
    NoTable,
    Record,
    Records,
    Table,
    checked_unit,
    find_table,
    listed,
    parse_number,
    read_rates,
    shown,
    stated_unit,
    table_records,
    tenor_pairs,
    time_unit,
)

_COLUMNS = {
    "tenor": ["term", "period", "swap tenor", "swap term"],
    "maturity": [],  # the tenor, unless that has a column of its own
    "rate": ["quote", "par rate", "swap rate", "par swap rate", "market rate", "mid", "mid rate", "fixed rate"],
    "last": ["value", "price", "last price", "px last", "close", "yield", "par"],  # the rate, likewise
    "date": ["as of", "as of date", "quote date", "curve date", "valuation date", "trade date"],
    "type": ["instrument", "instrument type", "kind"],
    "unit": ["units", "term unit", "tenor unit", "period unit"],  # of the tenor, as on Bloomberg's screens
    "currency": ["ccy"],
    "index": ["curve", "curve name", "floating index", "benchmark"],
    "start": ["forward start", "start date", "effective", "effective date"],
}
_NO_SWAPS = ("depo", "cash", "fra", "fut", "basis")
_LONGEST_SPOT_DAYS = 10


def read_quotes(
    source: object, benchmark: Benchmark, date: datetime.date, unit: str | None
) -> tuple[list[tuple[str, Tenor, float]], list[str]]:
    """Each quote's label, tenor and rate in decimals, and notes. Of a table of several days, those of `date`."""
    unit = checked_unit(unit)
    if isinstance(source, pd.Series):
        source = source.rename("rate").rename_axis(["tenor"] * source.index.nlevels)
    found = find_table(source, lambda table: _records(table, benchmark))
    name, records = found.sheet.table.name, list(found.records)
    tenor, rate = (
        next((c for c in pair if c in found.columns), None) for pair in (("tenor", "maturity"), ("rate", "last"))
    )
    if tenor is None or rate is None:
        raise InputError(
            f"{name} needs a column headed rate, besides {listed([*map(shown, found.ignored_columns)]) or 'its tenors'}"
        )
    if "date" in found.columns:
        records = [record for record in records if record.date("date") == date]
        if not records:
            raise InputError(f"{name} has no quote of {date}: its column {shown(found.heading('date'))} has other days")
    own = [record for record in records if _is_own(record, benchmark)]
    if not own:
        held = " ".join(records[0].text(column) for column in ("currency", "index") if column in records[0].names)
        raise InputError(f"{name} has quotes of {shown(held)}, and none of {benchmark.name}")
    left = [f"Left out, as of another currency or index: {len(records) - len(own):,}."] * (len(own) < len(records))
    records = own
    _check_spot(name, records)
    _checks.whole(f"the number of quotes in {name}", len(records), at_most=MAX_TENORS)
    body = found.body(rate, records)
    rates, notes = read_rates(body, unit=unit)
    labels = [(_label(record, tenor), _tenor(record, tenor)) for record in records]
    if all(parse_number(label) for label, _ in labels):
        years = Labels(dict(enumerate(record.years(tenor) for record in records)), bare=True)
        bare_tenor_notes(name, years, time_unit(found.heading(tenor)), "write them as 6m or 2y")
    blank = np.isnan(rates[:, 0])
    quotes = [(*label, value) for label, value in zip(labels, rates[:, 0].tolist(), strict=True) if not np.isnan(value)]
    if not quotes:
        raise InputError(f"{name} has no rates")
    if blank.any():
        notes.append(f"Left out, for want of a rate: {listed([shown(labels[i][0]) for i in np.flatnonzero(blank)])}.")
        warn(f"{name}: {notes[-1]}")
    return quotes, [*found.notes, *left, *body.notes, *notes]


def _records(table: Table, benchmark: Benchmark) -> Records:
    table, name = tenor_pairs(table, "rate"), benchmark.name
    columns = {**_COLUMNS, "last": [*_COLUMNS["last"], name, f"{name} OIS", f"{name} swap", f"{name} swap rate"]}
    records = partial(table_records, table, columns=columns, most=MAX_TENORS, narrowing=("date", "currency", "index"))
    try:
        return records(required="tenor")
    except NoTable as failure:
        try:
            return records(required="maturity")
        except NoTable:
            raise failure from None


def _is_own(record: Record, benchmark: Benchmark) -> bool:
    """Unless the row names another currency, or another index and not this one."""
    currency, index = (record.text(column) if column in record.names else "" for column in ("currency", "index"))
    if re.fullmatch("[A-Za-z]{3}", currency) and currency.upper() != benchmark.currency:
        return False
    named = [other.name for other in BENCHMARKS.values() if re.search(other.headings, index.lower())]
    return not named or benchmark.name in named


def _check_spot(name: str, records: list[Record]) -> None:
    starts = {record.text("start") for record in records if "start" in record.names}
    later = [start for start in starts if re.fullmatch(r"0*[1-9][\d.]? ?([wmy][a-z]*)?", start, re.IGNORECASE)]
    dated = {record.date("start") for record in records if record.is_date("start")}
    if later or (dated and (max(dated) - min(dated)).days > _LONGEST_SPOT_DAYS):
        found = listed([*map(shown, sorted(starts))])
        raise InputError(f"{name} has swaps that start at {found}, and a curve takes only those that start at spot")


def _label(record: Record, column: str) -> str:
    """With its unit, where that has a column of its own."""
    label, unit = record.text(column), record.text("unit") if "unit" in record.names else ""
    if not unit or not parse_number(label) or stated_unit(unit):
        return label
    return f"{label} {'d' if unit.lower() == 'dy' else unit}"


def _tenor(record: Record, column: str) -> Tenor:
    if "type" in record.names and record.text("type").lower().startswith(_NO_SWAPS):
        raise InputError(f"{record.where} is a {shown(record.text('type'))}, and a curve takes only swaps: remove it")
    label = _label(record, column)
    tenor = tenor_of_label(label) if any(map(str.isalpha, label)) else tenor_of_years(record.years(column))
    if tenor is None:
        raise InputError(f"{record.where}: {shown(label)} is not a tenor of whole days, weeks or months, such as 18m")
    return tenor
