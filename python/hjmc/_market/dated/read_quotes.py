"""Par swap rates, from a table of tenor and rate."""

import datetime
import re
from functools import partial

import numpy as np
import pandas as pd

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._errors import InputError, warn
from hjmc._market.dated.conventions import Benchmark
from hjmc._market.dated.days import Tenor, tenor_of_label, tenor_of_years
from hjmc._market.dated.other_quotes import check_instruments, check_prices, check_title, what_it_holds
from hjmc._market.dated.quotes_of_day import by_day, quotes_of_day
from hjmc._market.dated.rate_names import other_rate
from hjmc._market.history_reader.labels import Labels, bare_tenor_notes
from hjmc._market.tenors import MAX_TENORS
from hjmc._reading import (
    NoTable,
    Record,
    Records,
    Region,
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
# Each counts only where there is no better heading.
_FALLBACKS = {
    "vendor": [
        *("market mid", "mid market", "final mid rate", "px mid", "mid price", "mid quote", "mid yield"),
        *("market quote", "ois rate", "last rate", "last"),
    ],
    "bid": ["bid", "bid rate", "final bid rate", "market bid", "px bid", "bid price"],
    "ask": ["ask", "offer", "ask rate", "offer rate", "final ask rate", "market ask", "px ask", "ask price"],
}
_RATES = (("rate",), ("last",), ("vendor",), ("bid", "ask"))
_WIDEST_MARKET, _WIDEST_SHARE = 0.0025, 0.1  # of the mid. Past both, one side is no quote
_LONGEST_SPOT_DAYS = 10


def read_quotes(
    source: object, benchmark: Benchmark, date: datetime.date, unit: str | None
) -> tuple[list[tuple[str, Tenor, float]], list[str]]:
    """Each quote's label, tenor and rate in decimals, and notes. Of a table of several days, those of `date`."""
    unit = checked_unit(unit)
    if isinstance(source, pd.Series):
        source = source.rename("rate").rename_axis(["tenor"] * source.index.nlevels)
    found = find_table(
        source, lambda table: _by_tenor_or_day(table, benchmark), doubtful=lambda found: isinstance(found, Region)
    )
    if isinstance(found, Region):
        found = _records(quotes_of_day(found, date), benchmark)
    name, records, sides = found.name, list(found.records), _rate_columns(found)
    tenor = "tenor" if "tenor" in found.columns else "maturity"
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
    check_instruments(found, records, tenor)
    check_title(found, sides[0], benchmark)
    rates, notes = _rates(found, records, sides, unit)
    labels = [(_label(record, tenor), _tenor(record, tenor)) for record in records]
    if all(parse_number(label) for label, _ in labels):
        years = Labels(dict(enumerate(record.years(tenor) for record in records)), bare=True)
        bare_tenor_notes(name, years, time_unit(found.heading(tenor)), "write them as 6m or 2y")
    blank = np.isnan(rates)
    quotes = [(*label, value) for label, value in zip(labels, rates.tolist(), strict=True) if not np.isnan(value)]
    if not quotes:
        raise InputError(f"{name} has no rates")
    if blank.any():
        notes.append(f"Left out, for want of a rate: {listed([shown(labels[i][0]) for i in np.flatnonzero(blank)])}.")
        warn(f"{name}: {notes[-1]}")
    return quotes, [*found.notes, *left, *notes]


def _by_tenor_or_day(table: Table, benchmark: Benchmark) -> Records | Region:
    """A row for each quote, or else a history from which to take one day."""
    try:
        found = _records(table, benchmark)
        if _rate_columns(found):
            return found
        others = [*found.ignored_columns, *(found.heading(side) for side in ("bid", "ask") if side in found.columns)]
        besides = listed([*map(shown, others)]) or "its tenors"
        problem = f"{table.name} needs a column headed rate, or a bid and an ask, besides {besides}"
    except NoTable as failure:
        problem = str(failure)
    if region := by_day(table):
        return region
    raise NoTable(what_it_holds(table) or problem)


def _rate_columns(found: Records) -> tuple[str, ...]:
    return next((names for names in _RATES if found.columns.issuperset(names)), ())


def _rates(found: Records, records: list[Record], sides: tuple[str, ...], unit: str | None) -> tuple[Floats, list[str]]:
    """Those of one column, or the mids of two; and notes."""
    columns, notes = [], []
    for side in sides:
        body = found.body(side, records)
        check_prices(body, unit)
        rates, said = read_rates(body, unit=unit)
        columns.append(rates[:, 0])
        notes += [*body.notes, *said]
    if len(columns) == 1:
        return columns[0], notes
    bid, ask = columns
    mids = (bid + ask) / 2
    for row in np.flatnonzero(np.abs(ask - bid) > np.maximum(_WIDEST_MARKET, _WIDEST_SHARE * np.abs(mids)))[:1]:
        raise InputError(
            f"{records[row].where} has a bid of {100 * bid[row]:g}% and an ask of {100 * ask[row]:g}%, which are too "
            "far apart for a mid: correct them, or add a column headed mid"
        )
    return mids, [*dict.fromkeys(notes), "Rates are the mids of bid and ask."]


def _records(table: Table, benchmark: Benchmark) -> Records:
    table, name = tenor_pairs(table, "rate"), benchmark.name
    columns = {**_COLUMNS, "last": [*_COLUMNS["last"], name, f"{name} OIS", f"{name} swap", f"{name} swap rate"]}
    records = partial(
        table_records,
        table,
        columns=columns,
        fallbacks=_FALLBACKS,
        dispensable=_FALLBACKS,
        most=MAX_TENORS,
        narrowing=("date", "currency", "index"),
    )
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
    return not other_rate(index, benchmark)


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
    label = _label(record, column)
    tenor = tenor_of_label(label) if any(map(str.isalpha, label)) else tenor_of_years(record.years(column))
    if tenor is None:
        raise InputError(f"{record.where}: {shown(label)} is not a tenor of whole days, weeks or months, such as 18m")
    return tenor
