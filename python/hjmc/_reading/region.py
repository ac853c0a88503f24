"""Where in a table the headings, the dates and the numbers are."""

import re
from bisect import bisect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hjmc._reading.dates import Written, parse_date, serial_date
from hjmc._reading.numbers import is_missing, parse_number
from hjmc._reading.table import Cells, NoTable, Table

DATE_HEADING = re.compile(r"date|datum|time|period|^(day|month|year|obs|row|index|t)$", re.IGNORECASE)

_OTHER_DATE = re.compile(
    r"matur|expir|settle|^end[ _]?(date|dt)?$|updated|publi|release|auction|issue|real ?time", re.IGNORECASE
)
_SAMPLE_ROWS = 200


@dataclass(frozen=True, eq=False)
class Region:
    """Columns of numbers under a header."""

    table: Table
    header: int  # -1 if there is none
    columns: list[int]
    key: int | None = None  # the column of dates or row numbers
    start: int = 0  # where there is no header, the first row below any title

    @property
    def first_row(self) -> int:
        """Of those that may hold numbers."""
        return max(self.header + 1, self.start)

    def label(self, column: int) -> str:
        """The column's heading."""
        return str(self.table.cells[self.header, column]) if self.header >= 0 else ""

    @cached_property
    def legend(self) -> dict[int, int]:
        """By column, the row above the header that starts with its heading, and so explains it."""
        if self.header < 1:
            return {}
        rows = {cells[0]: row for row, cells in enumerate(self.table.cells[: self.header]) if any(cells[1:])}
        headings = enumerate(self.table.cells[self.header])
        ids = {c: text for c, text in headings if c and text in rows and not DATE_HEADING.fullmatch(text)}
        return {c: rows[text] for c, text in ids.items() if re.search("[a-zA-Z]", text)}

    @cached_property
    def parse_date(self) -> Callable[[str], Written | None]:
        """Remembers, as each date is needed twice: to tell the rows of data, and to read them."""
        return cache(parse_date)

    def where(self, row: int, column: int) -> str:
        """A cell, for a message."""
        return self.table.where(row, column, self.label(column))


def dated_region(table: Table, *, day_numbers: bool = False) -> Region:
    """The rows that have a date, and every column that holds numbers in them. Raises NoTable if there are none.

    With `day_numbers`, the dates may be a spreadsheet's.
    """
    if day_numbers and (numbered := _numbered_region(table)):
        return numbered
    starts = (row for row, cells in enumerate(table.top) if row >= bool(table.has_header) and is_day(cells))
    start = next(starts, None)
    if start is None:
        raise NoTable(f"{table.name} has no rows with a date and a number")
    key = dated_column(table, start - 1)
    while key is not None and start > bool(table.has_header) and _is_bad_day(table.cells[start - 1], key):
        start -= 1
    header = start - 1 if start and np.count_nonzero(table.cells[start - 1] != "") > (start > 1) else -1
    if header == 0 and table.widths[0] == 1:
        header = -1
    key = dated_column(table, start - 1)
    columns = [c for c in range(table.cells.shape[1]) if c != key and holds_numbers(table.cells[start:, c])]
    return Region(table, header, columns, key, start)


def _numbered_region(table: Table) -> Region | None:
    """Day numbers count under a heading of dates, or in a first column that has none, unless there are dates."""
    headers: dict[int, int] = {}  # by column, the last row that heads it as dates
    for row, cells in enumerate(table.top):
        if is_day(cells):
            break
        _, numbers, words = census(cells)
        if row >= bool(table.has_header) and numbers > 1:
            is_bare = not headers and (row == 0 or not table.cells[row - 1, 0])
            for key, header in ({0: row - 1} if is_bare else headers).items():
                if serial_date(cells[key]):
                    columns = [c for c in range(len(cells)) if c != key and holds_numbers(table.cells[row:, c])]
                    return Region(table, header, columns, key)
        if numbers + words > 1:
            headers |= {column: row for column, cell in enumerate(cells[:50]) if DATE_HEADING.search(cell)}
    return None


def _is_bad_day(cells: Cells, key: int) -> bool:
    """A holiday, or a row with a spoilt rate or date, must not pass for the header."""
    return bool(
        parse_date(cells[key]) or (re.match(r"\d", cells[key]) and not parse_number(cells[key]) and census(cells)[1])
    )


def is_day(cells: Cells) -> bool:
    """Whether the row has a date and a number."""
    dates, numbers, _ = census(cells)
    return bool(dates and numbers)


def holds_numbers(cells: Cells) -> bool:
    """Whether numbers are at least half of a sample of those cells that are not missing."""
    filled = cells[cells != ""]
    dates, numbers, words = census(np.array(list(dict.fromkeys(filled))[:50], dtype=object))
    return numbers >= max(1, dates + words)


def census(cells: Cells) -> tuple[int, int, int]:
    """How many of the first cells are dates, numbers and words."""
    filled = [cell for cell in cells[:50] if not is_missing(cell)]
    rest = [cell for cell in filled if not parse_date(cell)]
    numbers = sum(map(bool, map(parse_number, rest)))
    return len(filled) - len(rest), numbers, len(rest) - numbers


def dated_column(table: Table, header: int, taken: Collection[int] = ()) -> int | None:
    """The column with the most different dates; of equals, the one headed Date, else the first.

    A column of maturities, or of the days of publication, comes last.
    """
    body, heading = table.cells[header + 1 : header + _SAMPLE_ROWS], table.cells[max(header, 0)]
    counts = {c: len(set(filter(None, map(parse_date, set(body[:, c]))))) for c in _free(table, taken)}
    ranks = {
        c: (n > 1, not _OTHER_DATE.search(heading[c]), n, heading[c].lower() == "date", -c)
        for c, n in counts.items()
        if n
    }
    return max(ranks, key=ranks.__getitem__, default=None)


def key_column(table: Table, header: int, taken: Collection[int]) -> int | None:
    """The column of dates; else one that must turn out to number the rows, lest odd dates be ignored."""
    body, heading = table.cells[header + 1 : header + _SAMPLE_ROWS], table.cells[header]
    filled = [c for c in _free(table, taken) if any(body[:, c])]
    named = [c for c in filled if DATE_HEADING.search(heading[c])]
    dated = dated_column(table, header, taken)
    if dated is not None and (not named or 2 * sum(map(bool, map(parse_date, body[:, dated]))) >= len(body)):
        return dated
    outer = [c for c in filled if (c < min(taken) or not heading[c]) and re.search(r"\d", "".join(body[:, c]))]
    return next(iter(named + outer), None)


def own_dates(region: Region) -> dict[int | None, list[int]]:
    """The columns of numbers by their column of dates. Vendors' add-ins write a pair of columns for each series."""
    body = region.table.cells[region.first_row :]
    others = sorted(set(range(max(region.columns))) - set(region.columns))
    dated = [
        c
        for c in others
        if not _OTHER_DATE.search(region.label(c)) and 2 * census(body[:, c])[0] > sum(census(body[:, c]))
    ]
    if len(dated) < len(region.columns):  # no pairs, so a date among the rates needs a heading that claims them
        dated = [c for c in dated if c == region.key or not region.label(c) or DATE_HEADING.search(region.label(c))]
    if region.key is None or not any(
        holds_numbers(body[:, c]) for c in range(min(dated, default=0), max(dated, default=0))
    ):
        return {region.key: region.columns}
    groups: dict[int | None, list[int]] = {}
    for column in region.columns:
        groups.setdefault(dated[bisect(dated, column) - 1] if dated[0] < column else region.key, []).append(column)
    shared = all((body[:, key] == body[:, region.key]).all() for key in groups)
    return {region.key: region.columns} if shared else groups


def _free(table: Table, taken: Collection[int]) -> list[int]:
    """The other columns: of very many, those at either end."""
    free = sorted(set(range(table.cells.shape[1])) - set(taken))
    return free if len(free) <= 100 else free[:50] + free[-50:]
