"""OpenDocument spreadsheets. A few bytes can repeat a cell a billion times, so cells are counted as they are parsed."""

import datetime
from dataclasses import dataclass, field, replace
from functools import partial

from hjmc._errors import InputError
from hjmc._reading.markup import parse_xml
from hjmc._reading.merges import Merge, filled_down
from hjmc._reading.table import (
    DAY_ZERO,
    MAX_CELLS,
    MAX_ROWS,
    UNCALCULATED,
    Sheets,
    Table,
    cell_text,
    check_size,
    percent_text,
    shown,
)

_CELLS = ("table:table-cell", "table:covered-table-cell")


def ods_sheets(name: str, content: bytes) -> Sheets:
    """From the archive's content.xml."""
    reader = _Reader(name)
    parse_xml(name, content, reader.start, reader.end, reader.text)

    def table(sheet: str) -> Table:
        rows = reader.sheets[sheet]
        width = max((len(row) for _, row in rows), default=0)
        found = Table.of(reader.place(sheet), ((line, row + [""] * (width - len(row))) for line, row in rows))
        return filled_down(replace(found, day_zero=reader.day_zero, sheet=sheet), reader.merges[sheet])

    return Sheets(name, {sheet: partial(table, sheet) for sheet in reader.sheets}, frozenset(reader.hidden))


@dataclass
class _Reader:
    name: str
    sheets: dict[str, list[tuple[int, list[str]]]] = field(default_factory=dict)
    merges: dict[str, list[Merge]] = field(default_factory=dict)
    day_zero: datetime.date = DAY_ZERO
    hidden: set[str] = field(default_factory=set)
    _hiding_styles: set[str] = field(default_factory=set)
    _open: dict[str, dict[str, str]] = field(default_factory=dict)  # the attributes of the open elements, by tag
    _pieces: list[str] = field(default_factory=list)
    _row: list[str] = field(default_factory=list)
    _sheet: str = ""
    _line: int = 1
    _column: int = 0
    _width: int = 0
    _cells: int = 0  # in all the sheets

    def place(self, sheet: str) -> str:
        return f"{self.name}, sheet {shown(sheet)}"

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open[tag] = attributes
        if tag in _CELLS:
            self._pieces = []
        elif tag in ("text:p", "text:s", "text:tab", "text:line-break"):
            self._pieces.append(" ")
        elif tag == "table:table":
            self._sheet = attributes.get("table:name") or f"Sheet{len(self.sheets) + 1}"  # the name is optional
            if self._sheet in self.sheets:
                self._sheet += f" ({len(self.sheets) + 1})"
            self.sheets[self._sheet], self.merges[self._sheet], self._line, self._width = [], [], 1, 0
            if attributes.get("table:style-name") in self._hiding_styles:
                self.hidden.add(self._sheet)
        elif tag == "table:null-date" and "table:date-value" in attributes:
            self.day_zero = datetime.date.fromisoformat(attributes["table:date-value"][:10])
            if not 1800 <= self.day_zero.year <= 2100:
                raise InputError(f"{self.name} is a damaged workbook: it counts days from {self.day_zero}")
        elif attributes.get("table:display") == "false" and "style:style" in self._open:
            self._hiding_styles.add(self._open["style:style"]["style:name"])

    def text(self, piece: str) -> None:
        if "text:p" in self._open and "office:annotation" not in self._open:
            self._pieces.append(piece)

    def end(self, tag: str) -> None:
        attributes = self._open.pop(tag, {})
        if tag in _CELLS:
            count = max(1, int(attributes.get("table:number-columns-repeated", 1)))
            if value := self._value(attributes):
                self._width = max(self._width, self._column + count)
                check_size(self.place(self._sheet), 1, self._width)
                self._row += [""] * (self._column - len(self._row)) + [value] * count
                if (span := min(int(attributes.get("table:number-rows-spanned", 1)), MAX_ROWS)) > 1:
                    columns = range(self._column, self._column + count)
                    self.merges[self._sheet] += [Merge(self._line, self._line + span - 1, c) for c in columns]
            self._column += count
        elif tag == "table:table-row":
            count = max(1, int(attributes.get("table:number-rows-repeated", 1)))
            if self._row:
                rows = self.sheets[self._sheet]
                check_size(self.place(self._sheet), max(len(rows) + count, self._line), self._width)
                self._cells += count * len(self._row)
                if self._cells > MAX_CELLS:
                    raise InputError(f"{self.name} has more than {MAX_CELLS:,} cells, which is the limit")
                rows += [(self._line + copy, self._row) for copy in range(count)]
            self._row, self._column, self._line = [], 0, self._line + count

    def _value(self, attributes: dict[str, str]) -> str:
        kind, written = attributes.get("office:value-type"), "".join(self._pieces).strip()
        if attributes.get("calcext:value-type") == "error":
            return written
        if kind in ("float", "currency", "percentage"):
            return (percent_text if kind == "percentage" else cell_text)(float(attributes["office:value"]))
        if kind == "date":
            return attributes["office:date-value"][:10]
        if kind is None and not written and "table:formula" in attributes:
            return UNCALCULATED
        return written
