"""Files with one record a row, such as portfolios, under headings spelled in many ways."""

import datetime
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hjmc._errors import InputError
from hjmc._reading.body import Body, read_body
from hjmc._reading.dates import Written, calendar_dates, parse_date, serial_date
from hjmc._reading.numbers import (
    PER_UNIT,
    Number,
    decimal_mark,
    in_decimals,
    is_missing,
    parse_number,
    stated_unit,
    without_unit,
)
from hjmc._reading.region import Region
from hjmc._reading.sources import find_table
from hjmc._reading.table import (
    CALCULATE,
    COMMENT,
    TOTAL,
    UNCALCULATED,
    UNIT_CELL,
    UNREADABLE,
    NoTable,
    Table,
    listed,
    shown,
)
from hjmc._reading.tenors import label_years, time_unit

LARGEST_BARE_RATE = 0.25  # above this, a number without a unit may well be a percentage
_REMARK = re.compile(r"#\s|```|(sources?|notes?):|(generated|exported|printed|end of)\b", re.IGNORECASE)
_SCALE = re.compile(r"(?<![a-z])([kmb]|mm|mn|mio|mln|bn|(thousand|million|billion)s?)(?![a-z])|000", re.IGNORECASE)
_MOST_REMARKS = 1000
_YEARS_AHEAD = 60  # that a two-digit year may lie, as records hold maturities


@dataclass(frozen=True, eq=False)
class Sheet:
    """What the records of one file share."""

    table: Table
    header: int
    positions: dict[str, int]
    units: dict[str, str]  # what each heading says besides its name
    mark: str | None
    scaled: bool  # the title says "in thousands", or the like
    rows: list[int]
    dayfirst: bool | None

    @cached_property
    def dates(self) -> tuple[dict[str, datetime.date], list[str]]:
        """By their text, and notes. All the named columns' dates together tell whether the day comes first."""
        places = {self.table.cells[row, c]: (row, c) for row in self.rows[::-1] for c in self.positions.values()}
        written = {text: date for text in places if (date := _written(text))}
        texts = list(written)

        def cell(i: int) -> tuple[str, str]:
            row, column = places[texts[i]]
            return self.table.where(row, column, self.table.cells[self.header, column]), texts[i]

        days, notes = calendar_dates(
            list(written.values()), dayfirst=self.dayfirst, habit=None, cell=cell, years_ahead=_YEARS_AHEAD
        )
        return {text: day.date() for text, day in zip(texts, days, strict=True)}, notes


def _written(text: str) -> Written | None:
    """A day's date. Not 20250131, which may be an amount or a reference and so says nothing of the others."""
    date = None if parse_number(text) else parse_date(text)
    return date if date and date.has_day else None


@dataclass(frozen=True, eq=False)
class Record:
    """One row. Its methods take a canonical column name, and raise an InputError that names the cell."""

    sheet: Sheet
    _row: int

    @property
    def where(self) -> str:
        """The file and row, for messages."""
        return self.sheet.table.where(self._row)

    @property
    def place(self) -> str:
        """The row alone."""
        return self.where.removeprefix(f"{self.sheet.table.name}, ")

    @cached_property
    def names(self) -> frozenset[str]:
        """The columns that are filled in. A spreadsheet error counts, so that no default replaces it."""
        cells = {name: self._cell(name) for name in self.sheet.positions}
        return frozenset(name for name, cell in cells.items() if cell.startswith("#") or not is_missing(cell))

    def text(self, name: str) -> str:
        """The cell as it is written."""
        if name not in self.sheet.positions:
            raise InputError(f"{self.where} needs a {name}, but the file has no such column")
        if not self._cell(name):
            raise self._error(name, f"is blank, but a {name} is needed")
        if UNREADABLE in self._cell(name):
            raise self._error(name, "is in an unknown encoding: save the file as UTF-8")
        if self._cell(name) == UNCALCULATED:
            raise self._error(name, f"holds no value: {CALCULATE}")
        return self._cell(name)

    def number(self, name: str) -> float:
        """An amount or a count: 1,000,000, 1.000,50 or (250)."""
        number, mark = self._number(name), self.sheet.mark
        if number.unit:
            raise self._error(name, "must be a plain number")
        if self.sheet.scaled or _SCALE.search(self.sheet.units[name]):
            raise self._error(name, "is under a heading or title that scales it: write amounts in full")
        if number.ambiguous and mark is None:
            if "," in self._cell(name) or self.sheet.table.separator != ",":
                raise self._error(name, "can be read two ways: drop the thousands separator, or add a decimal")
            mark = "."
        return number.value(mark)

    def rate(self, name: str) -> float:
        """In decimals, from 4%, 400bp, 0.04, or 4 under a heading such as "Strike (%)"."""
        number = self._number(name)
        unit = number.unit or stated_unit(self.sheet.units[name])
        value = number.value(self.sheet.mark if unit == "bp" else None)
        if unit == "bp" and number.ambiguous and self.sheet.mark is None:
            raise self._error(name, "can be read two ways: drop the thousands separator, or add a decimal")
        if unit is None and abs(value) > LARGEST_BARE_RATE:
            raise self._error(name, f"has no unit: write {value:g}% or {value:g}bp, or put (%) in the heading")
        return in_decimals(value, PER_UNIT[unit or "decimal"])

    def years(self, name: str) -> float:
        """From 5, 5y, 6M, 1/2, or 6 under a heading such as "Expiry (months)"."""
        unit = self.sheet.units.get(name, "")
        years = label_years(self.text(name), time_unit(unit) or 1)
        if years is None:
            raise self._error(name, "is not a time from today, such as 5, 5y or 6m")
        return years

    def is_date(self, name: str) -> bool:
        """Whether the cell is shaped like a date, in a column that may also hold tenors or words."""
        return name in self.sheet.positions and bool(parse_date(self._cell(name)) or serial_date(self._cell(name)))

    def date(self, name: str) -> datetime.date:
        """From any usual spelling of a day, or a spreadsheet's day number."""
        text = self.text(name)
        if _written(text):
            return self.sheet.dates[0][text]
        if (date := parse_date(text) or serial_date(text, self.sheet.table.day_zero)) and date.has_day:
            with suppress(ValueError):
                return datetime.date(*date[:3])
        raise self._error(name, "is not a date such as 2025-01-31")

    def cell_at(self, position: int) -> str:
        """The text in a column that need have no canonical name."""
        return str(self.sheet.table.cells[self._row, position])

    def _cell(self, name: str) -> str:
        return str(self.sheet.table.cells[self._row, self.sheet.positions[name]])

    def _number(self, name: str) -> Number:
        number = parse_number(self.text(name))
        if number is None:
            raise self._error(name, "is not a number")
        return number

    def _error(self, name: str, problem: str) -> InputError:
        table, column = self.sheet.table, self.sheet.positions[name]
        place = table.where(self._row, column, table.cells[self.sheet.header, column])
        return InputError(f"{place}: {shown(self._cell(name)) if self._cell(name) else 'the cell'} {problem}")


@dataclass(frozen=True)
class Records:
    """Every row under the header is a record or is named in `notes`."""

    records: tuple[Record, ...]
    columns: frozenset[str]  # the canonical names of those that the file has
    ignored_columns: Mapping[str, frozenset[str]]  # what each holds, by its heading
    notes: tuple[str, ...]
    sheet: Sheet
    unread: tuple[int, ...] = ()  # the positions of the ignored columns, but for those that the user listed

    @property
    def name(self) -> str:
        """The file and sheet, for messages."""
        return self.sheet.table.name

    @property
    def title(self) -> str:
        """The lines above the header."""
        table = self.sheet.table
        return "\n".join(filter(None, [table.title, table.text(range(self.sheet.header))]))

    @property
    def date_notes(self) -> list[str]:
        """What was inferred of the dates that `Record.date` has read."""
        return self.sheet.dates[1] if "dates" in vars(self.sheet) else []

    def heading(self, name: str) -> str:
        """As it is written."""
        return self.heading_at(self.position(name))

    def position(self, name: str) -> int:
        return self.sheet.positions[name]

    def heading_at(self, position: int) -> str:
        """As it is written, or "column 3" if it is blank."""
        return _label(self.sheet.table.cells[self.sheet.header, position], position)

    def body(self, name: str, records: Collection[Record] | None = None) -> Body:
        """A whole column's numbers, or those of some `records`, for `read_rates` or `written_units`."""
        sheet, rows = self.sheet, [record._row for record in (self.records if records is None else records)]
        body = read_body(Region(sheet.table, sheet.header, [sheet.positions[name]]), np.array(rows))
        return replace(body, skipped=[*body.skipped, *range(sheet.header + 1, sheet.rows[0])])


def read_records(
    source: object,
    *,
    columns: Mapping[str, Collection[str]],
    required: str,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
) -> Records:
    """The rows under the header, which is the row that names the `required` column.

    `columns` maps each canonical name to its other spellings. Case, spaces and punctuation do not count.
    """
    return find_table(
        source, lambda table: table_records(table, columns=columns, required=required, dayfirst=dayfirst), sheet=sheet
    )


def table_records(
    table: Table,
    *,
    columns: Mapping[str, Collection[str]],
    required: str,
    dayfirst: bool | None = None,
    fallbacks: Mapping[str, Sequence[str]] | None = None,
    dispensable: Collection[str] = (),
    most: int | None = None,
    narrowing: Collection[str] = (),
    ignore: Collection[str] = (),
) -> Records:
    """As `read_records`, on a table that is already open.

    `fallbacks` holds spellings, best first, that count only where the table has no better one for that column.
    A `dispensable` column that two fallbacks head is ignored, where any other that is headed twice is an error.
    `most` is the caller's limit on records. A table far past it is refused before its rows are read, unless it has a
    `narrowing` column, by which the caller leaves rows out.
    `ignore` holds the headings of columns that the user wants left unread, whatever they would mean.
    """
    spellings = {_key(spelling): name for name, others in columns.items() for spelling in (*others, name)}
    ranks = {_key(s): (rank, name) for name, others in (fallbacks or {}).items() for rank, s in enumerate(others, 1)}
    header, headings = _find_header(table, {key: name for key, (_, name) in ranks.items()} | spellings, required)
    labels = [_label(cell, column) for column, cell in enumerate(table.cells[header])]
    unwanted = _listed_columns(labels, ignore)
    headings = {column: heading for column, heading in headings.items() if column not in unwanted}
    if all(name != required for name, _ in headings.values()):
        raise NoTable(f"{table.name} has no {required} column but one that is to be ignored")
    headings = _best_headings(table.cells[header].tolist(), headings, spellings, ranks)
    counts = Counter(name for c, (name, _) in headings.items() if not _heading(table.cells[header, c], spellings))
    headings = {c: found for c, found in headings.items() if counts[found[0]] < 2 or found[0] not in dispensable}
    if table.spread:
        raise InputError(f"{table.name} has a list inside its records: each must be flat, and stand for one row")
    positions: dict[str, int] = {}
    for column, (name, _) in headings.items():
        if positions.setdefault(name, column) != column:
            both = " and ".join(shown(table.cells[header, c]) for c in (positions[name], column))
            raise InputError(f"{table.where(header)}: {both} both head the {name}: keep one")
    units, count = dict(headings.values()), len(table.cells) - header - 1
    if most and count > 2 * most + _MOST_REMARKS and not positions.keys() & narrowing:
        raise InputError(f"{table.name} has {count:,} rows, and may have at most {most:,}")
    rows, skipped = [], []
    for row in range(header + 1, len(table.cells)):
        cells = table.cells[row].tolist()
        if row == header + 1 and all(map(UNIT_CELL.fullmatch, cells)):
            units = {name: f"{unit}\n{cells[positions[name]]}" for name, unit in units.items()}
        elif cells == table.cells[header].tolist() or _is_remark(cells, positions[required]):
            skipped.append(f"Skipped row {table.lines[row]}: {shown(table.text([row]))}.")
        elif (copied := table.copied.get(table.lines[row])) and not any(cells[c] for c in headings.keys() - copied):
            skipped.append(f"Skipped row {table.lines[row]}, whose merged cells only repeat the row above.")
        else:
            rows.append(row)
    if not rows:
        raise InputError(f"{table.name} has no rows under its header")
    table.check_alignment(header, np.array(rows))
    body = table.cells[rows]
    mark = decimal_mark(map(parse_number, set(body[:, list(positions.values())].ravel())))
    scaled = re.search(r"\bin (\S+ )?(thousand|million|billion)s", table.text(range(header)), re.IGNORECASE)
    sheet = Sheet(table, header, positions, units, mark, bool(scaled), rows, dayfirst)
    others = [column for column in range(len(labels)) if column not in headings and any(body[:, column])]
    ignored: dict[str, frozenset[str]] = {}
    for column in others:  # of which two may share a heading
        ignored[labels[column]] = frozenset(filter(None, body[:, column].tolist())).union(
            ignored.get(labels[column], ())
        )
    unread = tuple(column for column in others if column not in unwanted)
    records = tuple(Record(sheet, row) for row in rows)
    return Records(records, frozenset(positions), ignored, (*table.notes, *skipped), sheet, unread)


def tenor_pairs(table: Table, name: str) -> Table:
    """Headed "tenor" and `name`, if it is just tenors and their values: two bare columns, or a row of each."""
    labels = [cell for cell in table.cells[0] if label_years(cell) is not None]
    if len(table.cells) == 2 and (len(labels) > 2 or sum(not parse_number(label) for label in labels) > 1):
        table.check_alignment(0, np.array([1]))
        table = table.turned()
    if table.cells.shape[1] != 2:
        return table
    tenor, value = table.cells[0]
    if label_years(tenor) is not None and (parse_number(value) or is_missing(value)):
        cells = np.vstack([np.array([["tenor", name]], dtype=object), table.cells])
        return replace(table, cells=cells, lines=np.append(0, table.lines), widths=np.append(2, table.widths))
    if not tenor or value == "0":  # as pandas saves a Series
        return replace(table, cells=np.vstack([[[tenor or "tenor", name if value == "0" else value]], table.cells[1:]]))
    return table


def _key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


def _label(cell: str, position: int) -> str:
    return cell or f"column {position + 1}"


def _listed_columns(labels: Sequence[str], headings: Collection[str]) -> set[int]:
    """A heading as the file spells it means that column alone. Otherwise case and punctuation do not count."""
    exact = {heading.strip()[:100] for heading in headings}
    loose = {_key(heading) for heading in exact - {label[:100] for label in labels}} - {""}
    return {column for column, label in enumerate(labels) if label[:100] in exact or _key(label[:100]) in loose}


def _heading(cell: str, spellings: Mapping[str, str]) -> tuple[str, str] | None:
    """The canonical name, and the rest of the heading, which may give a unit."""
    cell = cell[:100]
    plain = re.sub(r"[(\[].*|[ _](in[ _])?(year|month|week|day)s$", "", cell, flags=re.I | re.DOTALL)
    for stem in plain, without_unit(plain), cell:
        if name := spellings.get(_key(stem)):
            return name, cell.removeprefix(stem)
    return None


def _find_header(table: Table, spellings: Mapping[str, str], required: str) -> tuple[int, dict[int, tuple[str, str]]]:
    """The first row that names the required column: with another, if any does, as a title may name one."""
    found = {}
    for row, cells in enumerate(table.top):
        headings = {c: heading for c, cell in enumerate(cells) if cell and (heading := _heading(cell, spellings))}
        if any(name == required for name, _ in headings.values()):
            found[row] = headings
    if not found:
        names = listed([spelling for spelling, name in spellings.items() if name == required][::-1])
        raise NoTable(f"{table.name} has no header row with a {required} column (headed {names})")
    header = next((row for row in found if len(found[row]) > 1), min(found))
    if COMMENT.match(table.cells[header, 0]):  # it is the header only if values follow, and no other header
        below = next((row for row in range(header, len(table.top)) if not COMMENT.match(table.cells[row, 0])), header)
        column = next(c for c, (name, _) in found[header].items() if name == required)
        if len(found.get(below, ())) > 1 and label_years(table.cells[below, column]) is None:
            header = below
    return header, found[header]


def _best_headings(
    cells: list[str],
    headings: dict[int, tuple[str, str]],
    spellings: Mapping[str, str],
    ranks: Mapping[str, tuple[int, str]],
) -> dict[int, tuple[str, str]]:
    """Without the fallbacks for columns that have a better heading."""
    keys, best = {key: key for key in ranks}, dict[str, int]()
    rank = {c: 0 if _heading(cells[c], spellings) else ranks[(_heading(cells[c], keys) or "")[0]][0] for c in headings}
    for column in sorted(headings, key=rank.__getitem__):
        best.setdefault(headings[column][0], rank[column])
    return {column: heading for column, heading in headings.items() if rank[column] == best[heading[0]]}


def _is_remark(cells: list[str], required: int) -> bool:
    """A totals row, a footer or a rule: never a row with something of its own in the required column."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 and _REMARK.match(filled[0]):
        return True
    if COMMENT.match(cells[0]) and (
        required == 0 or not any(label_years(cell) or parse_number(cell) for cell in cells)
    ):
        return True  # its commas cut it into cells
    if all(re.fullmatch(r"[-=:]{3,}", cell) for cell in filled):
        return True
    return any(map(TOTAL.fullmatch, filled)) and (not cells[required] or bool(TOTAL.fullmatch(cells[required])))
