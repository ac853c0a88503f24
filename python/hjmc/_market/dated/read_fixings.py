"""An index's fixings, from its publisher's file or any table by date."""

import re
import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._limits import MAX_FIXINGS
from hjmc._market.dated.conventions import Benchmark
from hjmc._market.dated.fixings import Fixings
from hjmc._market.dated.rate_names import TENOR, names_other_tenor, names_own, other_rate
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
    read_body,
    read_dates,
    read_rates,
    shown,
    without_unit,
)

_RATE = re.compile(r"(percent ?)?rate|fixing|(obs.?)?value|(px.)?last( price)?|close")
_NO_FIXING = re.compile(r"compounded|percentile|volume|target|deviation|intra|footnote|sofr.?index|\d.?day|high|low")
_KIND_HEADING = re.compile(r"(rate ?)?type|index|benchmark|series|name")
_OVERNIGHT = ("on", "o/n", "1d", "overnight")
_CURRENCY_HEADING = re.compile(r"currency|ccy")
_ORE_NAME = re.compile(r"[A-Z]{3}-[A-Z][\w-]+")  # EUR-EURIBOR-6M, in a file of `date index value` in decimals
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
    if not isinstance(dates, pd.DatetimeIndex):
        raise InputError(f"{region.table.name} has numbers for dates, and not all are a spreadsheet's day numbers")
    # No fixing of these indices has been as large as a decimal of that size would be.
    in_percent = _IN_PERCENT.search(heading.lower()) or (np.abs(body.values) > LARGEST_BARE_RATE).any()
    is_bare = region.header < 0 and region.table.separator == " "
    is_ore = is_bare and any(map(_ORE_NAME.fullmatch, region.table.cells[body.rows[0]]))
    rates, rate_notes = read_rates(body, unit=unit, usual="percent" if in_percent else "decimal" if is_ore else None)
    given = ~np.isnan(rates[:, 0])
    for row in np.flatnonzero(np.abs(rates[:, 0]) > LARGEST_BARE_RATE)[:1]:
        place = region.where(body.rows[row], region.columns[0])
        raise InputError(f"{place} would be a fixing of {100 * rates[row, 0]:g}%: correct it, or pass {UNIT_OPTION}")
    days = np.array([date.toordinal() for date in dates[given]], dtype=np.int64)
    order = np.lexsort([rates[given, 0], days])
    if len(set(zip(days, rates[given, 0], strict=True))) >= max(3, 2 * len(set(days))):
        raise InputError(
            f"{region.table.name} has several rates for each day, and nothing says which are {benchmark.name}'s "
            "fixings: keep only those, or name each row's rate in a column headed index"
        )
    notes = [f"{benchmark.name} fixings are from the column {shown(heading)}."] * bool(heading.strip("0"))
    notes += [*region.table.notes, *body.notes, *date_notes, *rate_notes]
    return Fixings(benchmark.name, days[order], rates[given, 0][order], tuple(notes))


def _rate_column(table: Table, benchmark: Benchmark) -> Region:
    """The one column that can be this index: named for it, or else headed as a rate, or else alone."""
    region = dated_region(table, day_numbers=True)
    if region.header > 0 and not any(re.search(r"\w", without_unit(cell)) for cell in table.cells[region.header]):
        region = replace(region, header=region.header - 1, start=0)  # that row gives only units
    headings = {column: _heading(region, column).lower() for column in region.columns}
    possible = {column: heading for column, heading in headings.items() if _may_be(heading, benchmark)}
    named = [c for c, text in possible.items() if re.search(benchmark.headings, text) or TENOR.search(text)]
    plain = [column for column, heading in possible.items() if _RATE.fullmatch(without_unit(heading))]
    found = named or plain or list(possible)
    if len(found) != 1 or not (named or plain or len(headings) == 1):
        labels = listed([shown(_heading(region, column)) for column in found or region.columns]) or "none"
        problem = f"{table.name} needs one column of {benchmark.name} fixings, and its numbers are under {labels}"
        raise (InputError if found else NoTable)(f"{problem}: head the right one {benchmark.name}")
    if not names_own(headings[found[0]], benchmark) and not _naming_columns(region, benchmark):
        _check_title(region, benchmark)
    return replace(region, columns=found)


def _check_title(region: Region, benchmark: Benchmark) -> None:
    """Above a column headed only "rate", the title or the sheet's name says whose it is."""
    table = region.table
    title = "\n".join([table.sheet, table.text(range(region.header if region.header >= 0 else region.start))])
    other = other_rate(title, benchmark)
    if not other and not names_own(title, benchmark) and "euribor" in title.lower():
        other = "another tenor of Euribor" if names_other_tenor(title, benchmark) else None
    if other:
        raise NoTable(
            f"{table.name} speaks of {other}, and not of {benchmark.name}. If these are its fixings, "
            f"head their column {benchmark.name}"
        )


def _heading(region: Region, column: int) -> str:
    """The series' code, where one of several rows above the numbers gives it."""
    above = region.table.cells[: region.first_row]
    heading = next((str(row[column]) for row in above if row[0] in _CODE_ROWS), region.label(column))
    return unicodedata.normalize("NFKC", heading)


def _may_be(heading: str, benchmark: Benchmark) -> bool:
    """Not a published average or level, another tenor, or another index."""
    return not (_NO_FIXING.search(heading) or _names_another(heading, benchmark))


def _names_another(text: str, benchmark: Benchmark) -> bool:
    return names_other_tenor(text, benchmark) or bool(other_rate(text, benchmark))


def _naming_columns(region: Region, benchmark: Benchmark) -> dict[int, bool]:
    """The columns of words that say which rate a row holds; and of each, whether it must name this index.

    Under an unknown heading, a column counts if it has words in every row of rates, as remarks do not. Where the
    rates are headed with this index's name, one text that every row repeats is a remark too, unless it gives a tenor.
    """
    table, found = region.table, {}
    body = table.cells[region.first_row :]
    days = body[:, region.key or 0]
    rated = body[(body[:, region.columns] != "").any(axis=1) & np.array([bool(re.search(r"\d", day)) for day in days])]
    is_headed = len(region.columns) == 1 and names_own(_heading(region, region.columns[0]), benchmark)
    for column in sorted(set(range(body.shape[1])) - {region.key, *region.columns}):
        label, texts = region.label(column), set(rated[:, column])
        names = [text for text in texts - {label} if re.search("[a-zA-Z]", text)]
        if names and (_KIND_HEADING.fullmatch(label.lower()) or (not label and any(map(_ORE_NAME.fullmatch, names)))):
            found[column] = True
        elif is_headed and len(names) == 1 and not names_other_tenor(names[0], benchmark):
            continue
        elif "" not in texts and any(names_own(n, benchmark) or _names_another(n, benchmark) for n in names):
            found[column] = False
    return found


def _own_rows(region: Region, benchmark: Benchmark) -> Places | None:
    """Where columns say which rate each row holds, as an index and its tenor do, the rows of this index."""
    table, naming = region.table, _naming_columns(region, benchmark)
    currencies = [c for c in range(table.cells.shape[1]) if _CURRENCY_HEADING.fullmatch(region.label(c).lower())]
    columns = list(dict.fromkeys([*currencies, *naming]))
    if not columns:
        return None

    def is_own(name: str) -> bool:
        currency = name.split()[0].upper() if currencies else ""
        if re.fullmatch("[A-Z]{3}", currency) and currency != benchmark.currency:
            return False
        if any(naming.values()):
            return names_own(name, benchmark) and _may_be(name.lower(), benchmark)
        # Among other rates, a row must name this one, or its tenor.
        is_overnight = name.lower() in _OVERNIGHT and not benchmark.term_months
        is_named = names_own(name, benchmark) or TENOR.search(name.lower()) or is_overnight
        return not _names_another(name, benchmark) and bool(is_named or not is_mixed)

    names = np.array([" ".join(cells).strip() for cells in table.cells[region.first_row :, columns]], dtype=object)
    heading = " ".join(map(region.label, columns)).strip()
    kinds = sorted(name for name in set(names) - {heading} if re.search(r"[^\W\d_]|\ufffd", name))
    days = table.cells[region.first_row :, region.key or 0]
    days_repeat = len(set(days)) < len(days) and any(names_own(name, benchmark) for name in kinds)
    is_mixed = days_repeat or any(_names_another(name, benchmark) for name in kinds)
    own = [name for name in kinds if is_own(name)]
    if kinds and not own:
        raise InputError(f"{table.name} holds {listed([*map(shown, kinds)])}, and no {benchmark.name}")
    if len(own) == len(kinds):
        return None
    return np.asarray(region.first_row + np.flatnonzero(pd.Index(names).isin(own)))
