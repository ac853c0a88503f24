"""A grid of text cells: what every kind of source becomes before anything is interpreted."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hjmc._arrays import Flags
from hjmc._errors import InputError

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_ROWS = 500_000
MAX_COLUMNS = 20_000
MAX_CELLS = 4_000_000
MAX_SHEETS = 10_000
_MAX_TITLE_ROWS = 200
_MAX_TITLE_CELLS = 50_000

UNREADABLE = "\ufffd"
TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum):?", re.IGNORECASE)
COMMENT = re.compile(r"#+\s|#[a-z]+\b")  # not a heading "#", a name "#12" or an error "#N/A"
UNIT_CELL = re.compile(r"[(\[].*[)\]]|%|bps?|percent|decimal|(year|month|day)s|[$€£¥]|USD|EUR|GBP|JPY|-?")
UNCALCULATED = "=formula never calculated"  # in place of what such a cell holds, which is 0 or nothing
CALCULATE = "open the workbook in a spreadsheet, recalculate it and save it"
DAY_ZERO, DAY_ZERO_1904 = datetime.date(1899, 12, 30), datetime.date(1904, 1, 1)

Cells: TypeAlias = NDArray[np.object_]
Places: TypeAlias = NDArray[np.intp]


class NoTable(InputError):
    """Nothing like the wanted table is here, so another sheet may hold it."""


class Unsettled(InputError):
    """The wanted table is here but needs an option, so another sheet that needs none comes first."""


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed text, without the empty rows, and where in the source each cell was."""

    name: str
    cells: Cells
    lines: Places  # each row's number as the user sees it
    widths: Places  # how many cells each row had before padding
    separator: str = ""  # " " where runs of spaces separate cells; "" if the source was not text
    notes: tuple[str, ...] = ()
    title: str = ""  # what the source says about the table outside its cells
    unit: str | None = None  # of numbers that state none, where the kind of source settles it
    words_give_unit: bool = True  # a Series called "Rate (%)" is still called so once it is divided by 100
    spread: bool = False  # whether a list inside each record was spread into rows, which repeat the record
    has_header: bool | None = None  # None: to be found out
    turned_lines: Places | None = None  # if rows and columns were swapped, each column's row number
    sheet: str = ""  # its name in a workbook
    day_zero: datetime.date = DAY_ZERO  # from which its day numbers count
    copied: Mapping[int, Set[int]] = field(default_factory=dict)  # by line, the columns that repeat a merged cell

    @staticmethod
    def of(name: str, rows: Iterable[tuple[int, list[str]]]) -> "Table":
        """From numbered rows of trimmed cells."""
        kept = [(line, row) for line, row in rows if any(row)]
        if not kept:
            raise NoTable(f"{name} is empty")
        widths = np.array([len(row) for _, row in kept])
        width = int(widths.max())
        check_size(name, len(kept), width)
        cells = np.array([row + [""] * (width - len(row)) for _, row in kept], dtype=object)
        return Table(name, cells, np.array([line for line, _ in kept]), widths)

    @property
    def top(self) -> Cells:
        """The rows in which to look for a header."""
        return self.cells[: min(_MAX_TITLE_ROWS, _MAX_TITLE_CELLS // self.cells.shape[1])]

    def only(self, rows: Places | Flags) -> "Table":
        """Without the other rows."""
        return replace(self, cells=self.cells[rows], lines=self.lines[rows], widths=self.widths[rows])

    def turned(self) -> "Table":
        """With rows for columns."""
        height, width = self.cells.shape
        check_size(self.name, width, height)
        lines, widths = np.arange(1, width + 1), np.full(width, height)
        turned = replace(self, cells=self.cells.T, lines=lines, widths=widths, turned_lines=self.lines)
        return replace(turned, separator="", has_header=None, copied={})

    def where(self, row: int, column: int | None = None, label: str = "") -> str:
        """A row or a cell, for a message."""
        across, down = ("row", "column") if self.turned_lines is None else ("column", "row")
        place = f"{self.name}, {across} {self.lines[row]}"
        if column is None:
            return place
        place += f", {down} {column + 1 if self.turned_lines is None else self.turned_lines[column]}"
        return f"{place} ({shown(label)})" if label else place

    def text(self, rows: Iterable[int]) -> str:
        """Those rows as lines of prose."""
        lines = (" ".join(filter(None, self.cells[row]))[:2000] for row in rows)
        return unicodedata.normalize("NFKC", "\n".join(lines))

    def check_alignment(self, header: int, rows: Places) -> None:
        """Refuses rows whose cells may have slipped from under their headings."""
        expected = self.widths[header]
        slipped = (self.cells[rows, expected:] != "").any(axis=1)
        hint = "is there an unquoted separator inside a value?"
        if self.separator == " ":
            slipped, hint = self.widths[rows] != expected, "between spaces, a missing value needs a mark: NA"
        if slipped.any():
            row = rows[slipped][0]
            raise InputError(
                f"{self.where(row)} has {self.widths[row]} cells but row {self.lines[header]} has {expected}; {hint}"
            )


@dataclass(frozen=True)
class Sheets:
    """A source's tables, each read on demand: a workbook's sheets, an archive's files or a document's lists."""

    name: str
    readers: Mapping[str, Callable[[], Table]]  # a source of one table names it ""
    hidden: frozenset[str] = frozenset()

    @staticmethod
    def of(table: Table) -> "Sheets":
        """A source that is just one table."""
        return Sheets(table.name, {"": lambda: table})

    @property
    def visible(self) -> list[str]:
        """The names, in the source's order."""
        return [sheet for sheet in self.readers if sheet not in self.hidden]

    def table(self, sheet: str | int) -> Table:
        """By name, in any case, or by position from 0. Raises NoTable if it is empty."""
        by_key = {str(i): name for i, name in enumerate(self.readers)}
        if isinstance(sheet, str):
            by_key |= {name.strip().lower(): name for name in self.readers}
        name = sheet if isinstance(sheet, str) and sheet in self.readers else by_key.get(str(sheet).strip().lower())
        if name is None:
            known = listed([*map(shown, self.readers)])
            raise InputError(f"{self.name} has no sheet {sheet!r}: sheet= (--sheet) may be {known}")
        table = self.readers[name]()
        notes = (f"Read sheet {shown(name)}, one of {len(self.readers)}.",) * (len(self.readers) > 1)
        return replace(table, notes=(*notes, *table.notes))


def check_size(name: str, rows: int, columns: int) -> None:
    """Refuses a table past the limits. Call it before building one."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"{name} has {count:,} {what}; the limit is {limit:,}")


def check_unpacked(name: str, size: int) -> None:
    """Refuses a compressed file that would take too much memory."""
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"{name} unpacks to {size >> 20:,} MB; the limit is {MAX_UNPACKED_BYTES >> 20} MB")


@contextmanager
def damaged(name: str, kind: str) -> Iterator[None]:
    """Around a library's reader, which raises errors of many kinds on a bad file."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a Rust panic is no Exception
        raise InputError(f"{name} is a damaged {kind}: {shown(str(error) or type(error).__name__)}") from error


def percent_text(value: float) -> str:
    """A number that a spreadsheet formats as a percentage, as it is shown but in full."""
    return f"{Decimal(repr(value)).scaleb(2):f}%"


def is_percent_format(code: str) -> bool:
    """A quoted or escaped sign is only a caption: it does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)


def cell_text(value: object) -> str:
    """A typed value as text that reads back exactly."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float | np.floating):
        text = str(value).removesuffix(".0")
        # A fourth decimal keeps 1.234 from looking like a thousands separator.
        return "" if text == "nan" else text + "0" * (text[-4:-3] == "." and "e" not in text)
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    return value.isoformat()[:10] if isinstance(value, datetime.date) else str(value)


def shown(text: str) -> str:
    """Users' text in a message: short, quoted, and with control characters escaped."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(items: Sequence[str], most: int = 6) -> str:
    """The first few of `items`, for a message."""
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")
