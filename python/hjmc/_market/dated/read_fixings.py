"""An index's fixings, from its publisher's file or any table by date."""

import re
import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._limits import MAX_FIXINGS
from hjmc._market.dated.conventions import BENCHMARKS, Benchmark
from hjmc._market.dated.fixings import Fixings
from hjmc._reading import (
    LARGEST_BARE_RATE,
    UNIT_OPTION,
    NoTable,
    Places,
    Region,
    Table,
    checked_unit,
    dated_region,
    find_table,
    listed,
    parse_tenor,
    read_body,
    read_dates,
    read_rates,
    shown,
    without_unit,
)

_RATE = re.compile(r"(percent ?)?rate|fixing|(obs.?)?value|(px.)?last( price)?|close")
_NO_FIXING = re.compile(r"compounded|percentile|volume|target|deviation|intra|footnote|sofr.?index|\d.?day|high|low")
_OTHER_RATES = re.compile(r"\b(effr|obfr|[tb]gcr|dff|fed ?funds|eonia|saron|corra|libor|euribor|term sofr)")
_TENOR = re.compile(
    r"(?:(?<![a-z\d])|(?<=euribor)|(?<=sofr))\d{1,2}[ -]?(?:[wmy]|wk|mo|yr|weeks?|months?|years?)(?![a-z\d])"
)
_KIND_HEADING = re.compile(r"(rate ?)?type|index|benchmark|series|name")
_IN_PERCENT = re.compile(r"est\.b\.|iudsoia|strdclucon|percentrate")  # publishers' own names for their series
_CODE_ROWS = ("Series code", "データコード")  # the Bank of Japan's
_MONTH_FIRST = "Effective Date"  # the New York Fed's heading


def read_fixings(source: object, benchmark: Benchmark, unit: str | None, dayfirst: bool | None) -> Fixings:
    unit = checked_unit(unit)
    if dayfirst is not None:
        _checks.flag("dayfirst", dayfirst)
    if isinstance(source, dict | pd.Series) and not len(source):
        return Fixings(benchmark.name)
    region = find_table(source, lambda table: _rate_column(table, benchmark))
    rows = _own_rows(region, benchmark)
    count = len(region.table.cells) - region.first_row if rows is None else len(rows)
    if count > MAX_FIXINGS:
        raise InputError(f"{region.table.name} has {count:,} rows of fixings, and may have at most {MAX_FIXINGS:,}")
    body = read_body(region, rows)
    heading = _heading(region, region.columns[0])
    habit = False if region.key is not None and region.label(region.key) == _MONTH_FIRST else None
    dates, date_notes = read_dates(body, dayfirst=dayfirst, habit=habit)
    # No fixing of these indices has been as large as a decimal of that size would be.
    in_percent = _IN_PERCENT.search(heading.lower()) or (np.abs(body.values) > LARGEST_BARE_RATE).any()
    rates, rate_notes = read_rates(body, unit=unit, usual="percent" if in_percent else None)
    given = ~np.isnan(rates[:, 0])
    for row in np.flatnonzero(np.abs(rates[:, 0]) > LARGEST_BARE_RATE)[:1]:
        place = region.where(body.rows[row], region.columns[0])
        raise InputError(f"{place} would be a fixing of {100 * rates[row, 0]:g}%: correct it, or pass {UNIT_OPTION}")
    days = np.array([date.toordinal() for date in dates[given]], dtype=np.int64)
    order = np.lexsort([rates[given, 0], days])
    notes = [f"{benchmark.name} fixings are from the column {shown(heading)}."] * bool(heading.strip("0"))
    notes += [*region.table.notes, *body.notes, *date_notes, *rate_notes]
    return Fixings(benchmark.name, days[order], rates[given, 0][order], tuple(notes))


def _rate_column(table: Table, benchmark: Benchmark) -> Region:
    """The one column that can be this index: named for it, or else headed as a rate, or else alone."""
    region = dated_region(table)
    if region.header > 0 and not any(re.search(r"\w", without_unit(cell)) for cell in table.cells[region.header]):
        region = replace(region, header=region.header - 1, start=0)  # that row gives only units
    headings = {column: _heading(region, column).lower() for column in region.columns}
    possible = {column: heading for column, heading in headings.items() if _may_be(heading, benchmark)}
    named = [c for c, text in possible.items() if re.search(benchmark.headings, text) or _TENOR.search(text)]
    plain = [column for column, heading in possible.items() if _RATE.fullmatch(without_unit(heading))]
    found = named or plain or list(possible)
    if len(found) != 1 or not (named or plain or len(headings) == 1):
        labels = listed([shown(_heading(region, column)) for column in found or region.columns]) or "none"
        problem = f"{table.name} needs one column of {benchmark.name} fixings, and its numbers are under {labels}"
        raise (InputError if found else NoTable)(f"{problem}: head the right one {benchmark.name}")
    return replace(region, columns=found)


def _heading(region: Region, column: int) -> str:
    """The series' code, where one of several rows above the numbers gives it."""
    above = region.table.cells[: region.first_row]
    heading = next((str(row[column]) for row in above if row[0] in _CODE_ROWS), region.label(column))
    return unicodedata.normalize("NFKC", heading)


def _may_be(heading: str, benchmark: Benchmark) -> bool:
    """Not a published average or level, another tenor, or another index."""
    if _NO_FIXING.search(heading):
        return False
    if any(round(12 * (parse_tenor(tenor) or 0), 6) != benchmark.term_months for tenor in _TENOR.findall(heading)):
        return False
    if re.search(benchmark.headings, heading) and "term sofr" not in heading:
        return True
    others = [match for match in _OTHER_RATES.findall(heading) if not benchmark.name.lower().startswith(match)]
    return not others and not any(re.search(other.headings, heading) for other in BENCHMARKS.values())


def _own_rows(region: Region, benchmark: Benchmark) -> Places | None:
    """Where a column says which rate each row holds, the rows of this index."""
    table = region.table
    for column in range(table.cells.shape[1]):
        if column in (region.key, *region.columns) or not _KIND_HEADING.fullmatch(region.label(column).lower()):
            continue
        cells = table.cells[region.first_row :, column]
        kinds = sorted(kind for kind in set(cells) - {region.label(column)} if re.search("[a-zA-Z]", kind))
        own = [
            kind for kind in kinds if re.search(benchmark.headings, kind.lower()) and _may_be(kind.lower(), benchmark)
        ]
        if kinds and not own:
            raise InputError(f"{table.name} holds {listed([*map(shown, kinds)])}, and no {benchmark.name}")
        if len(own) < len(kinds):
            return np.asarray(region.first_row + np.flatnonzero(np.isin(cells, own)))
    return None
