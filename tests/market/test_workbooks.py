"""Merged cells, formulas with no result, 1904 dates, and the ways in which a valid workbook may be packed."""

import datetime
import io
import re
import struct
import zipfile

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import hjmc
from hjmc._reading import open_sheets, read_records
from support.containers import ods, ods_cell, zipped

SHEET = "xl/worksheets/sheet1.xml"
COLUMNS = {name: [] for name in ("counterparty", "type", "strike", "start")}


def parts(rows, merges=(), edit=lambda book: None):
    book = openpyxl.Workbook()
    edit(book)
    for row in rows:
        book.active.append(row)
    for top, bottom, left, right in merges:
        book.active.merge_cells(start_row=top + 1, end_row=bottom + 1, start_column=left + 1, end_column=right + 1)
    book.save(packed := io.BytesIO())
    with zipfile.ZipFile(packed) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def changed(files, part, old, new):
    content, count = re.subn(old, new, files[part])
    assert count
    return files | {part: content}


def xlsx(rows, merges=(), *, from_1904=False):
    return zipped(parts(rows, merges, lambda book: from_1904 and setattr(book, "epoch", CALENDAR_MAC_1904)))


def xls_book(rows, merges=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet", cell_overwrite_ok=True)
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, xlwt.Formula(value[1:]) if str(value).startswith("=") else value)
    for merge in merges:
        sheet.merge(*merge)
    return book


def xls(rows, merges=(), *, from_1904=False):
    book = xls_book(rows, merges)
    book.dates_1904 = from_1904
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def opendocument(rows, merges=(), *, from_1904=False, tables=1):
    """Its tables have no names."""
    spans = {(top, left): bottom - top + 1 for top, bottom, left, _ in merges}

    def cell(value, span):
        if value is None:
            return "<table:covered-table-cell/>"
        if str(value).startswith("="):
            return f'<table:table-cell table:formula="of:{value}"/>'
        return ods_cell(
            "string" if isinstance(value, str) else "float", value, value, f'table:number-rows-spanned="{span}"'
        )

    cells = ("".join(cell(value, spans.get((r, c), 1)) for c, value in enumerate(row)) for r, row in enumerate(rows))
    table = "<table:table>" + "".join(f"<table:table-row>{row}</table:table-row>" for row in cells) + "</table:table>"
    settings = '<table:null-date table:date-value="1904-01-01"/>' * from_1904
    return ods(f"<office:document-content>{settings}{table * tables}</office:document-content>")


each_format = pytest.mark.parametrize("written", [xlsx, xls, opendocument])


def records(content):
    return read_records(io.BytesIO(content), columns=COLUMNS, required="type").records


def cells(content):
    return open_sheets(io.BytesIO(content)).table(0).cells.tolist()


@each_format
def test_a_merged_cell_belongs_to_each_of_its_rows(written):
    rows = [["counterparty", "type", "strike"], ["Elm", "swap", 0.04], [None, "cap", None], [None, "floor", 0.02]]
    found = records(written([*rows, [None, "swap", 0.01]], [(1, 3, 0, 0), (1, 2, 2, 2)]))
    assert [(r.text("counterparty"), r.rate("strike")) for r in found[:3]] == [
        ("Elm", 0.04),
        ("Elm", 0.04),
        ("Elm", 0.02),
    ]
    assert "counterparty" not in found[3].names


@each_format
def test_a_merged_date_belongs_to_each_tenor_of_a_history(written):
    rows = [["date", "tenor", "rate"], ["2025-01-13", "2y", 4.1], [None, "5y", 4.2]]
    history = hjmc.read_history(io.BytesIO(written(rows, [(1, 2, 0, 0)])))
    assert history.rates.tolist() == [pytest.approx([0.041, 0.042])]


@each_format
def test_merged_titles_headings_and_tall_rows_add_no_record(written):
    rows = [["Our book"], ["type", "strike", "comment"], [None, "%"], ["swap", 4, "two"], [None, None, "lines"], [None]]
    merges = [(0, 0, 0, 2), (1, 2, 0, 0), (1, 2, 2, 2), (3, 5, 0, 0), (3, 5, 1, 1)]
    assert [(r.text("type"), r.rate("strike")) for r in records(written(rows, merges))] == [("swap", 0.04)]


def test_merges_are_bounded_by_the_cells_that_exist():
    files = parts([["a", "b"], [None, "c"]], [(0, 1, 0, 0)])
    assert cells(zipped(changed(files, SHEET, b"A1:A2", b"A1:XFD1048576"))) == [["a", "b"], ["a", "c"]]
    with pytest.raises(hjmc.InputError, match="merged cells overlap"):
        cells(zipped(changed(files, SHEET, rb"<mergeCell [^>]*>", rb"\g<0>" * 9)))


FORMULA = [["type", "strike"], ["swap", "=0.04+0.001"]]
NEVER = "never calculated.*recalculate it"


@each_format
@pytest.mark.parametrize("column", ["strike", "counterparty"])
def test_a_formula_with_no_result_is_neither_a_value_nor_a_blank(written, column):
    (record,) = records(written([["type", column], FORMULA[1]]))
    assert column in record.names
    with pytest.raises(hjmc.InputError, match=f"row 2, column 2.*{NEVER}"):
        record.text(column)


def with_result(result, *, marked=True):
    files = changed(parts(FORMULA), SHEET, rb"<v ?/>|<v></v>", b"<v>%s</v>" % result)
    return files if marked else changed(files, "xl/workbook.xml", rb' fullCalcOnLoad="1"', b"")


def test_a_formulas_zero_is_a_placeholder_only_where_the_workbook_awaits_calculation():
    sheet_marked = changed(
        with_result(b"0", marked=False), SHEET, b"</sheetData>", rb'\g<0><sheetCalcPr fullCalcOnLoad="true"/>'
    )
    for files in with_result(b"0"), sheet_marked:
        with pytest.raises(hjmc.InputError, match=NEVER):
            records(zipped(files))[0].rate("strike")
    assert records(zipped(with_result(b"0", marked=False)))[0].rate("strike") == 0
    assert records(zipped(with_result(b"0.041")))[0].rate("strike") == 0.041


def test_an_xls_formula_may_give_zero_where_others_have_results():
    content, placeholder = xls([*FORMULA, ["cap", "=0*1"]]), b"\x03\0\0\0\0\0\xff\xff"
    for result in 0.041, 0.0:
        content = content.replace(placeholder, struct.pack("<d", result), 1)
    assert [record.rate("strike") for record in records(content)] == [0.041, 0]


@each_format
@pytest.mark.parametrize(
    "rows",
    [
        [["date", "SOFR"], ["2025-01-13", 4.1], ["=A2+1", 4.2]],
        [["date", "SOFR"], ["2025-01-13", "=4+0.1"], ["2025-01-14", "=4+0.2"]],
    ],
)
def test_formulas_that_hide_a_day_or_a_column_are_named(written, rows):
    with pytest.raises(hjmc.InputError, match=NEVER):
        hjmc.Index("SOFR", fixings=io.BytesIO(written(rows)))


@each_format
@pytest.mark.parametrize(("from_1904", "number"), [(False, 45670), (True, 44208)])
def test_day_numbers_count_from_the_workbooks_own_day(written, from_1904, number):
    day = datetime.date(2025, 1, 13)

    def opened(*rows):
        return io.BytesIO(written(rows, from_1904=from_1904))

    assert records(opened(["type", "start"], ["swap", number]).read())[0].date("start") == day
    assert hjmc.read_history(opened(["date", "2y", "5y"], [number, 4.1, 4.2])).dates[0].date() == day
    assert hjmc.Index("SOFR", fixings=opened(["date", "SOFR"], [number, 4.1])).fixings.index[0].date() == day


def test_formatted_dates_of_a_1904_workbook_beside_excels_extensions():
    files = parts([[datetime.date(2025, 1, 13)]], edit=lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))
    extension = b'<extLst><ext><x15:workbookPr xmlns:x15="urn:x15" chartTrackingRefBase="1"/></ext></extLst></workbook>'
    assert cells(zipped(changed(files, "xl/workbook.xml", b"</workbook>", extension))) == [["2025-01-13"]]


def test_nameless_tables_are_told_apart():
    assert open_sheets(io.BytesIO(opendocument([["a"]], tables=2))).visible == ["Sheet1", "Sheet2"]


def plain():
    """With a date, a percentage, an error and a shared string: all that needs another part, or a cell's place."""

    def styled(book):
        book.active.append(["Date", "2y", "5y"])
        book.active.append([datetime.date(2025, 1, 13), 0.0425, "#REF!"])
        book.active["B2"].number_format = "0.00%"

    files = changed(parts([], edit=styled), SHEET, rb'<c r="A1".*?</c>', b'<c r="A1" t="s"><v>0</v></c>')
    if "xl/sharedStrings.xml" not in files:
        link = b'<Relationship Id="s" Type="urn:x/sharedStrings" Target="sharedStrings.xml"/>'
        files = changed(files, "xl/_rels/workbook.xml.rels", b"</Relationships>", link + rb"\g<0>")
        files["xl/sharedStrings.xml"] = b"<sst><si><t>Date</t></si></sst>"
    return files


def renamed(old, new):
    return {
        name.replace(old, new): content.replace(old.encode(), new.encode()) if name.endswith(".rels") else content
        for name, content in plain().items()
    }


PACKINGS = {
    "as Excel does": plain,
    "backslashes": lambda: {name.replace("/", "\\"): content for name, content in plain().items()},
    "capitals": lambda: {name.upper(): content for name, content in plain().items()},
    "another folder": lambda: renamed("xl/", "book/parts/"),
    "no folder": lambda: renamed("xl/", ""),
    "another name": lambda: renamed("workbook.xml", "main.xml"),
    "other styles": lambda: renamed("styles.xml", "looks.xml"),
    "other strings": lambda: renamed("sharedStrings.xml", "words.xml"),
    "a target above": lambda: changed(
        plain(), "xl/_rels/workbook.xml.rels", rb'"(/xl/)?worksheets', b'"../xl/worksheets'
    ),
    "no addresses": lambda: changed(plain(), SHEET, rb' r="\w+"', b""),
    "some addresses": lambda: changed(plain(), SHEET, rb' r="B\d"', b""),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_each_valid_packing(packing):
    assert cells(zipped(PACKINGS[packing]())) == [["Date", "2y", "5y"], ["2025-01-13", "4.25%", "#REF!"]]


def with_rows(rows):
    return zipped(changed(plain(), SHEET, b"</sheetData>", rows + b"</sheetData>"))


def test_empty_rows_and_cells_hold_their_places():
    table = open_sheets(io.BytesIO(with_rows(b'<row/><row><c/><c t="e"><v>#NUM!</v></c><c><v>7</v></c></row>'))).table(
        0
    )
    assert (table.lines[-1], table.cells[-1].tolist()) == (4, ["", "#NUM!", "7"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (b'<row r="1000000"><c><v>1</v></c></row>', "limit is 500,000"),
        (b"<row>" + b"<c/>" * 20_000 + b"<c><v>1</v></c></row>", "limit is 20,000"),
        (b'<row r="9000">' + b"<c/>" * 9000 + b"<c><v>1</v></c></row>", "limit is 4,000,000"),
    ],
    ids=["rows", "columns", "cells"],
)
def test_cells_without_addresses_meet_the_limits(rows, message):
    with pytest.raises(hjmc.InputError, match=message):
        cells(with_rows(rows))


def test_other_packages_name_their_fault():
    for files, message in (
        (plain() | {"XL/Workbook.xml": b"<workbook/>"}, "holds a part twice"),
        ({name: content for name, content in plain().items() if name != SHEET}, "lacks the part"),
        (plain() | {"xl/workbook.xml": b"<document/>"}, "no .xlsx workbook"),
    ):
        with pytest.raises(hjmc.InputError, match=message):
            cells(zipped(files))


def test_the_desks_workbooks(data):
    with pytest.raises(hjmc.InputError, match=NEVER):
        hjmc.read_portfolio(data / "slips/uncalculated-formula.xlsx")
    found = records((data / "slips/merged-counterparty.xlsx").read_bytes())
    assert [record.text("counterparty") for record in found] == ["Alder", "Alder", "Birch"]
