"""Excel workbooks. Calamine reads the values; this adds limits, percent formats, error cells and merged cells."""

import re
from dataclasses import replace
from functools import partial
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from hjmc._errors import InputError
from hjmc._reading.merges import filled_down
from hjmc._reading.package import Package
from hjmc._reading.table import (
    DAY_ZERO,
    DAY_ZERO_1904,
    MAX_CELLS,
    Sheets,
    Table,
    cell_text,
    check_unpacked,
    damaged,
    is_percent_format,
    shown,
)
from hjmc._reading.worksheet import Scan


class Workbook:
    """An .xlsx or .xlsm file whose sheets are read on demand."""

    def __init__(self, package: Package) -> None:
        self._name, self._package = package.name, package
        with damaged(self._name, "workbook"):
            book, links = package.xml(package.workbook), package.links()
            sheets = book.findall("{*}sheets/{*}sheet")
            ids = {sheet.attrib["name"]: link for sheet in sheets for key, link in sheet.items() if key.endswith("}id")}
            self._paths = {sheet: links[link].path for sheet, link in ids.items()}
            hidden = frozenset(s.attrib["name"] for s in sheets if s.get("state", "visible") != "visible")
            self.sheets = Sheets(self._name, {sheet: partial(self.table, sheet) for sheet in self._paths}, hidden)
            self._day_zero = DAY_ZERO_1904 if _is_set(book, "workbookPr", "date1904") else DAY_ZERO
            self._awaits_calculation = _is_set(book, "calcPr", "fullCalcOnLoad")
            self._percent_styles = self._find_percent_styles()
            self._longest_text = self._find_longest_text()
            packed = package.as_excel_packs_it({link: links[link] for link in ids.values()})
            self._values = CalamineWorkbook.from_filelike(packed)

    def table(self, sheet: str) -> Table:
        """One sheet's cells. A number formatted as a percentage reads as it is shown: 4.25%."""
        name = f"{self._name}, sheet {shown(sheet)}"
        with damaged(self._name, "workbook"):
            xml = self._package.content(self._paths[sheet])
            check_unpacked(name, self._longest_text * xml.count(b't="s"') // 8)
            scan = Scan(name, xml, self._percent_styles, self._awaits_calculation)
            values = self._values.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            rows = [[cell_text(value) for value in row] for row in values]
            for (row, column), text in scan.overrides.items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = text
        table = replace(Table.of(name, enumerate(rows, start=1)), day_zero=self._day_zero, sheet=sheet)
        return filled_down(table, scan.merges())

    def _find_percent_styles(self) -> set[int]:
        if not (path := self._package.shared("styles")):
            return set()
        styles = self._package.xml(path)
        codes = {"9": "0%", "10": "0.00%"}  # the built-in ones
        codes |= {f.attrib["numFmtId"]: f.attrib["formatCode"] for f in styles.findall("{*}numFmts/{*}numFmt")}
        percent = {key for key, code in codes.items() if is_percent_format(code)}
        return {i for i, xf in enumerate(styles.findall("{*}cellXfs/{*}xf")) if xf.get("numFmtId") in percent}

    def _find_longest_text(self) -> int:
        """Every cell that refers to a shared string gets a copy of it."""
        if not (path := self._package.shared("sharedStrings")):
            return 0
        xml = self._package.content(path)
        claimed = re.search(rb"uniqueCount\s*=\s*.(\d+)", xml)
        if max(xml.count(b"si>") // 2, int(claimed[1]) if claimed else 0) > MAX_CELLS:
            raise InputError(f"{self._name} has more than {MAX_CELLS:,} cells, which is the limit")
        return max(map(len, xml.split(b"si>")))


def _is_set(book: ElementTree.Element, tag: str, attribute: str) -> bool:
    return any(element.get(attribute) in ("1", "true") for element in book.findall(f"{{*}}{tag}"))
