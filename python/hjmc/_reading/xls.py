"""Excel 97-2003 workbooks. xlrd reads them, as Calamine gives neither their formats nor their error cells."""

import io
import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import olefile
import xlrd

from hjmc._errors import InputError
from hjmc._reading.merges import Merge, filled_down
from hjmc._reading.table import (
    DAY_ZERO,
    DAY_ZERO_1904,
    UNCALCULATED,
    Sheets,
    Table,
    cell_text,
    check_size,
    damaged,
    is_percent_format,
    percent_text,
    shown,
)

_FORMULA, _END, _UNCALCED, _RECALC_ID = 0x0006, 0x000A, 0x005E, 0x01C1  # records, as in [MS-XLS] 2.3
_PLACEHOLDERS = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")  # a formula's result: 0, and empty text


def xls_sheets(name: str, content: bytes) -> Sheets:
    """A number formatted as a percentage reads as it is shown: 4.25%."""
    with damaged(name, "workbook"):
        records = _records(name, content)
        book = xlrd.open_workbook(
            file_contents=records,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        codes = [getattr(book.format_map.get(style.format_key), "format_str", None) or "" for style in book.xf_list]
        percent = {style for style, code in enumerate(codes) if is_percent_format(code)}
        names = book.sheet_names()
        states = vars(book)["_sheet_visibility"]  # the public way would load every sheet
        starts = vars(book)["_sh_abs_posn"]
        has_calculated = any(kind == _RECALC_ID for kind, _ in _substream(records, 0))
        hidden = frozenset(sheet for sheet, state in zip(names, states, strict=False) if state)

    def text(cell: xlrd.sheet.Cell) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[int(cell.value)]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(float(cell.value), book.datemode)
            return cell_text(moment if float(cell.value) >= 1 else moment.time())
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in percent:
            return percent_text(float(cell.value))
        return cell_text(cell.value)

    def table(position: int) -> Table:
        place = f"{name}, sheet {shown(names[position])}"
        with damaged(name, "workbook"):
            sheet = book.sheet_by_index(position)
            check_size(place, sheet.nrows, sheet.ncols)
            rows = [
                [*map(text, sheet.row(row))] + [""] * (sheet.ncols - sheet.row_len(row)) for row in range(sheet.nrows)
            ]
            for row, column in _uncalculated(records, starts[position], has_calculated):
                rows[row][column] = UNCALCULATED
            merges = [Merge(top + 1, end, column) for top, end, column, _ in sheet.merged_cells]
            book.unload_sheet(position)
        found = Table.of(place, enumerate(rows, start=1))
        day_zero = DAY_ZERO_1904 if book.datemode else DAY_ZERO
        return filled_down(replace(found, day_zero=day_zero, sheet=names[position]), merges)

    return Sheets(name, {sheet: partial(table, position) for position, sheet in enumerate(names)}, hidden)


def _uncalculated(records: bytes, start: int, has_calculated: bool) -> list[tuple[int, int]]:
    """The rows and columns of formulas that hold only a writer's placeholder, which xlrd takes for their result.

    Either the sheet is marked as not calculated, or no spreadsheet has signed the workbook and no formula has a result.
    """
    empty, marked = [], False
    for kind, body in _substream(records, start):
        marked |= kind == _UNCALCED
        if kind == _FORMULA and body[6:14] in _PLACEHOLDERS:
            empty.append(struct.unpack_from("<HH", body))
        elif kind == _FORMULA:
            has_calculated = True
    return empty if marked or not has_calculated else []


def _substream(records: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """The kind and body of each record, of the workbook's globals or of one sheet."""
    while start + 4 <= len(records):
        kind, size = struct.unpack_from("<HH", records, start)
        if kind == _END:
            return
        yield kind, records[start + 4 : start + 4 + size]
        start += 4 + size


def _records(name: str, content: bytes) -> bytes:
    """The workbook inside the compound file. xlrd would find it too, but follows a looped chain of sectors for ever."""
    # The header counts the sectors of the allocation table, each of which covers 64 kB. olefile takes it on trust.
    if int.from_bytes(content[44:48], "little") > 109 + len(content) // 2**16:
        raise InputError(f"{name} is a damaged workbook: it claims more sectors than it has")
    with olefile.OleFileIO(io.BytesIO(content), raise_defects=olefile.DEFECT_INCORRECT) as file:
        if file.exists("EncryptedPackage"):
            raise InputError(f"{name} is a password-protected workbook: save it without the password")
        stream = next(filter(file.exists, ["Workbook", "Book"]), None)
        records = file.openstream(stream).read() if stream else b""
    if not records.startswith(b"\x09"):  # the first byte of the record that opens every workbook
        raise InputError(f"{name} is a damaged workbook, or an Office file of another kind")
    return records
