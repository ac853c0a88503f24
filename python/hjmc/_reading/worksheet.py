"""What Calamine does not tell of an .xlsx sheet: its size before it is allocated, and cells that it would misreport."""

import itertools
import re
from collections.abc import Iterator, Set
from dataclasses import dataclass, field

from hjmc._errors import InputError
from hjmc._reading.markup import parse_xml
from hjmc._reading.merges import Merge
from hjmc._reading.table import MAX_CELLS, UNCALCULATED, check_size, percent_text

# A cell that is not empty: its attributes, and its content up to the value.
_CELL = re.compile(
    rb"<(?:\w+:)?c(\s[^<>]*)?(?<!/)>\s*(<(?:\w+:)?f\b[^<>]*>(?:[^<]*</(?:\w+:)?f>)?)?\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)(\d+)""")
_STYLE = re.compile(rb"""\ss\s*=\s*["'](\d+)""")
_KIND = re.compile(rb"""\st\s*=\s*["'](\w+)""")
_MERGE = re.compile(rb"""mergeCell\s[^<>]*?ref\s*=\s*["']\$?([A-Za-z]+)\$?(\d{1,9}):\$?[A-Za-z]+\$?(\d{1,9})""")
_AWAITS_CALCULATION = re.compile(rb"""sheetCalcPr\s[^<>]*?fullCalcOnLoad\s*=\s*["'](1|true)""")
_PLACEHOLDER = re.compile(rb"0?(\.0*)?")


class Scan:
    """`overrides` holds the text of cells by row and column, from 0.

    A program that cannot calculate stores 0 or nothing for each formula, and marks the workbook or the sheet with
    `fullCalcOnLoad`. A spreadsheet clears that mark when it has calculated.
    """

    def __init__(self, name: str, xml: bytes, percent_styles: Set[int], awaits_calculation: bool) -> None:
        self.overrides: dict[tuple[int, int], str] = {}
        self._name, self._xml, self._percent_styles = name, xml, percent_styles
        self._awaits_calculation = awaits_calculation or bool(_AWAITS_CALCULATION.search(xml))
        self._height = self._width = 0
        if max(xml.count(b"</c>"), xml.count(b"mergeCell ")) > MAX_CELLS:
            raise _too_many_cells(name)
        if not self._by_address():
            check_size(name, xml.count(b"</row>"), 1)  # to refuse a long sheet at once
            if xml.count(b"<c/>") + xml.count(b"<c />") > MAX_CELLS:
                raise _too_many_cells(name)
            walk = _Walk(name, self)
            parse_xml(name, xml, walk.start, walk.end, walk.text)

    def merges(self) -> Iterator[Merge]:
        for merge in _MERGE.finditer(self._xml):
            yield Merge(int(merge[2]), int(merge[3]), _column_index(merge[1]))

    def add(self, row: int, column: int, attributes: bytes, has_formula: bool, value: bytes) -> None:
        if row >= self._height or column >= self._width:
            self._height, self._width = max(self._height, row + 1), max(self._width, column + 1)
            check_size(self._name, self._height, self._width)
        kind = found[1] if (found := _KIND.search(attributes)) else b"n"
        if kind == b"e":
            self.overrides[row, column] = value.decode()
        elif has_formula and self._is_placeholder(kind, value):
            self.overrides[row, column] = UNCALCULATED
        elif value and kind == b"n" and self._is_percent(attributes):
            self.overrides[row, column] = percent_text(float(value.decode()))

    def _by_address(self) -> bool:
        """The quick way. False if a cell has no address."""
        xml = self._xml
        last_few = _CELL.finditer(xml, max(0, xml.rfind(b"</c>") - 500))  # first, to refuse a long sheet at once
        for cell in itertools.chain(last_few, _CELL.finditer(xml)):
            attributes, formula, value = cell.groups(b"")
            if not (place := _PLACE.search(attributes)):
                return False
            self.add(int(place[2]) - 1, _column_index(place[1]), attributes, bool(formula), value)
        return True

    def _is_placeholder(self, kind: bytes, value: bytes) -> bool:
        if self._awaits_calculation and kind in (b"n", b"str"):
            return bool(_PLACEHOLDER.fullmatch(value))
        return not value and kind not in (b"str", b"inlineStr")

    def _is_percent(self, attributes: bytes) -> bool:
        style = _STYLE.search(attributes) if self._percent_styles else None
        return bool(style and int(style[1]) in self._percent_styles)


@dataclass
class _Walk:
    """Addresses are optional: a row or a cell without one follows the one before it, as Calamine also has it."""

    name: str
    scan: Scan
    _row: int = 0
    _column: int = 0
    _count: int = 0  # of rows and cells, the empty ones too
    _cell: dict[str, str] = field(default_factory=dict)  # the open cell's attributes
    _children: dict[str, str] = field(default_factory=dict)  # and its elements' text, by tag
    _tag: str = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag.rpartition(":")[2]
        if self._tag == "c":
            self._cell, self._children = attributes, {}
        elif self._tag == "row" and "r" in attributes:
            self._row = int(attributes["r"]) - 1
        else:
            self._children[self._tag] = ""

    def text(self, piece: str) -> None:
        if self._tag == "v":
            self._children["v"] += piece

    def end(self, tag: str) -> None:
        self._tag, tag = "", tag.rpartition(":")[2]
        self._count += tag in ("row", "c")
        if self._count > 2 * MAX_CELLS:
            raise _too_many_cells(self.name)
        if tag == "row":
            self._row, self._column = self._row + 1, 0
        elif tag == "c":
            row, attributes = self._row, "".join(f' {key}="{text}"' for key, text in self._cell.items()).encode()
            if place := _PLACE.search(attributes):
                row, self._column = int(place[2]) - 1, _column_index(place[1])
            if self._children:
                self.scan.add(
                    row, self._column, attributes, "f" in self._children, self._children.get("v", "").encode()
                )
            self._column += 1


def _too_many_cells(name: str) -> InputError:
    return InputError(f"{name} has more than {MAX_CELLS:,} cells, which is the limit")


def _column_index(letters: bytes) -> int:
    index = 0
    for letter in letters[:8].upper():
        index = 26 * index + letter - ord("A") + 1
    return index - 1
