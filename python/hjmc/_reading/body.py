"""The rows under a header: which are data, their dates, and their numbers."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hjmc._arrays import Flags, Floats
from hjmc._errors import InputError
from hjmc._reading.dates import Dates, calendar_dates, counted_dates, parse_count, parse_date
from hjmc._reading.numbers import PER_UNIT, decimal_mark, is_missing, parse_number
from hjmc._reading.region import Region, holds_numbers
from hjmc._reading.table import CALCULATE, TOTAL, UNCALCULATED, Cells, Places, listed, shown


@dataclass(frozen=True, eq=False)
class Body:
    """Numbers as they are written, for each data row and each of the region's columns. NaN is missing."""

    region: Region
    rows: Places
    skipped: list[int]  # rows of words: titles, units, totals and footers
    values: Floats
    per_unit: Floats  # 100 where a cell has its own % sign, 10,000 for bp, else NaN
    unsure: bool  # whether a number such as 1,250 was taken as a fraction on no evidence
    notes: list[str]

    @cached_property
    def prose(self) -> str:
        """The words above and below the numbers, less those that describe other columns."""
        region, table = self.region, self.region.table
        own = {region.key, *region.columns}
        foreign = {row for column, row in region.legend.items() if column not in own}
        rows = [row for row in self.skipped[:300] if row not in foreign]
        cells = table.cells[rows]
        sample = table.cells[self.rows[:20]]
        others = [
            c for c in range(1, cells.shape[1]) if c not in own and region.label(c) and holds_numbers(sample[:, c])
        ]
        cells[np.flatnonzero(np.isin(rows, self._heading_rows))[:, None], others] = ""
        headings = [] if region.key is None else [region.label(region.key)]
        return "\n".join([table.title, replace(table, cells=cells).text(range(len(rows))), *headings])

    def headings(self, column: int, *, above: bool = True) -> str:
        """All that is said of one column, a line for each row of description. Some may be `above` the header."""
        rows = [row for row in self._heading_rows if above or row > self.region.header]
        cells, legend = self.region.table.cells, self.region.legend
        explained = cells[legend[column], 1:].tolist() if column in legend else []
        return "\n".join([self.region.label(column), *cells[rows, column], *explained])

    @cached_property
    def _heading_rows(self) -> list[int]:
        """Those between the header and the numbers, and those above it that have a cell for most of its columns."""
        table, header = self.region.table, self.region.header
        above = [row for row in self.skipped[:300] if row < self.rows[0] and row not in self.region.legend.values()]
        if header < 0 or table.separator == " ":
            return [row for row in above if row > header >= 0]
        headed = np.flatnonzero(table.cells[header, 1:] != "") + 1
        return [row for row in above if row > header or 2 * sum(table.cells[row, headed] != "") > max(2, len(headed))]


def read_body(region: Region, rows: Places | None = None) -> Body:
    """The numbers in `rows`, or else in every row that can be data. Each cell must be a number or missing."""
    table = region.table
    below = np.arange(region.first_row, len(table.cells)) if rows is None else rows
    flat, texts = pd.factorize(table.cells[below[:, None], region.columns].ravel())
    codes = flat.reshape(len(below), len(region.columns))
    numbers = [parse_number(text) for text in texts]
    numeric = np.array([number is not None for number in numbers], dtype=bool)[codes]
    bad = ~numeric & ~np.array([is_missing(text) for text in texts], dtype=bool)[codes]

    is_data = np.ones(len(below), dtype=bool)
    if rows is None:
        is_data = _data_rows(region, below, numeric.sum(axis=1), bad.sum(axis=1))
        _check_titles(region)
    rows, codes = below[is_data], codes[is_data]
    skipped = [*range(max(region.header, region.start)), *below[~is_data].tolist()]
    table.check_alignment(region.header if region.header >= 0 else rows[0], rows)
    for row, column in np.argwhere(bad[is_data])[:1]:
        place = region.where(rows[row], region.columns[column])
        text = texts[codes[row, column]]
        raise InputError(f"{place}: {shown(text)} is not a number" + f": {CALCULATE}" * (text == UNCALCULATED))

    used = [numbers[code] for code in np.unique(codes)]
    mark = decimal_mark(used)
    values = np.array([number.value(mark) if number else np.nan for number in numbers])
    per_unit = np.array([PER_UNIT[number.unit] if number and number.unit else np.nan for number in numbers])
    unsure = mark is None and any(number and number.ambiguous for number in used)
    notes = ["The decimal mark is a comma."] * (mark == ",")
    if words := [f"{table.lines[row]} ({shown(table.text([row]))})" for row in below[~is_data][:7]]:
        notes.append(f"Skipped, as no day's rates: row {', '.join(words[:6])}{' and more' * (len(words) > 6)}.")
    if short := [str(line) for line in table.lines[rows[table.widths[rows] <= max(region.columns)]]]:
        notes.append(f"Cut short, so their last rates are taken as missing: row {listed(short)}.")
    return Body(region, rows, skipped, values[codes], per_unit[codes], unsure, notes)


def read_dates(body: Body, *, dayfirst: bool | None = None, habit: bool | None = None) -> tuple[Dates, list[str]]:
    """The date or number of each row, and notes. `habit` is whether the publisher puts the day first."""
    region, rows = body.region, body.rows
    key = region.key
    if key is None:
        return pd.Index(np.arange(1, len(rows) + 1)), ["Rows have no dates; the first is taken as the oldest."]
    codes, texts = pd.factorize(region.table.cells[rows, key])

    def cell(code: int) -> tuple[str, str]:
        return region.where(rows[codes == code][0], key), texts[code]

    written = [region.parse_date(text) for text in texts]
    if not any(written):
        counts = [parse_count(text) or 0 for text in texts]
        dates, notes = counted_dates(counts, region.label(key), region.table.day_zero)
    elif None in written:
        place, text = cell(written.index(None))
        raise InputError(f"{place}: {shown(text)} is a number among dates")
    else:
        dates, notes = calendar_dates(list(filter(None, written)), dayfirst=dayfirst, habit=habit, cell=cell)
    return dates[codes], notes


def _data_rows(region: Region, below: Places, numbers: Places, words: Places) -> Flags:
    """Flags among the rows `below` the header, given their counts of numbers and of other text."""
    table, key = region.table, region.key
    if key is None:
        is_data: Flags = (numbers > 0) | (words == 0)
        # Without dates, words between days, or in every column, cannot be told from a day of bad cells.
        inner = np.flatnonzero(numbers > 0)
        first = inner.min(initial=len(below))
        is_data[first : inner.max(initial=0)] = True
        is_data[first:] |= words[first:] >= max(2, len(region.columns))
    else:
        codes, texts = pd.factorize(table.cells[below, key])
        is_data = np.array([_is_key(region, text) for text in texts], dtype=bool)[codes]
        days = below[is_data]
        for row, count in zip(below[~is_data], numbers[~is_data], strict=True):
            _check_skippable(region, key, row, count > 0, days)
    if not (is_data & (numbers + words > 0)).any():
        raise InputError(f"{table.name} has no rows of rates")
    return is_data


def _check_titles(region: Region) -> None:
    """Rates above the header belong to another table, and must not pass for a title."""
    for cells in region.table.cells[: max(region.header, 0)]:
        keyed = region.key is None or _is_key(region, cells[region.key])
        numbers = sum(map(bool, map(parse_number, cells[region.columns]))) if keyed else 0
        if 2 * numbers >= sum(map(bool, cells)):
            raise _second_table(region, region.header)


def _is_key(region: Region, text: str) -> bool:
    return bool(region.parse_date(text)) or parse_count(text) is not None


def _second_table(region: Region, row: int) -> InputError:
    return InputError(
        f"{region.table.where(row)} starts a second table with other headings: save each as its own file, "
        "and pass them as a list"
    )


def _check_skippable(region: Region, key: int, row: int, has_numbers: bool, days: Places) -> None:
    cells = region.table.cells
    if region.header >= 0 and (cells[row] == cells[region.header]).all():
        return
    after_first = bool(days.size) and days[0] < row
    between = after_first and row < days[-1]
    if between and not has_numbers and sum(map(_is_heading, cells[row, region.columns])) >= min(2, len(region.columns)):
        raise _second_table(region, row)
    text = cells[row, key]
    captioned = not is_missing(text) and not re.search(r"\d", text) if text else _is_total(cells[row])
    if has_numbers and (between or not captioned or not days.size or text == UNCALCULATED):
        problem = f"{shown(text)} is not a date such as 2025-01-31" if text else "the date is blank"
        raise InputError(f"{region.where(row, key)}: {problem}" + f": {CALCULATE}" * (text == UNCALCULATED))


def _is_total(cells: Cells) -> bool:
    return any(TOTAL.fullmatch(cell) for cell in cells)


def _is_heading(text: str) -> bool:
    """Whether it may name a tenor, as 10y and DGS10 do."""
    return bool(re.search(r"\d", text)) and not parse_date(text)
