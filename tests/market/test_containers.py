"""Workbooks, archives, JSON and XML: the same history from each, and the same limits."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

from hjmc import InputError, read_history
from hjmc._reading import read_records
from support.containers import BY_DAY, CSV, DOCUMENTS, FRAME, PACKED, ods, ods_cell, ods_content, xls, zipped

ALL = DOCUMENTS | PACKED
ENTITIES = b'<?xml version="1.0"?><!DOCTYPE r [<!ENTITY e "4.2">]>'
with zipfile.ZipFile(Path(__file__).parent / "fixtures" / "england.xlsx") as book:
    WORKBOOK = {name: book.read(name) for name in book.namelist()}


def assert_same(history):
    assert (history.dates.tolist(), history.tenors.tolist()) == (FRAME.index.tolist(), [0.5, 2, 10])
    assert history.rates == pytest.approx(FRAME.to_numpy() / 100, nan_ok=True, abs=1e-15)


@pytest.mark.parametrize("content", ALL.values(), ids=ALL)
def test_the_same_history(saved, content):
    assert_same(read_history(saved(content)))


def test_a_dict_holds_decimals():
    assert_same(read_history({day: {t: r / 100 for t, r in rates.items()} for day, rates in BY_DAY.items()}))


def test_one_record_of_xml(saved):
    history = read_history(saved("<r><day><date>2025-01-13</date><BC_2YEAR>4</BC_2YEAR></day></r>"))
    assert history.rates.tolist() == [[0.04]]


def test_headings_in_angle_brackets_are_no_xml(saved):
    assert_same(read_history(saved(b"<DATE>" + CSV)))


def test_sheet_picks_an_archives_file(saved):
    path = saved(zipped({"a.csv": CSV.replace(b"3.5", b"3.4"), "b.csv": CSV}))
    with pytest.raises(InputError, match=r"'a\.csv', 'b\.csv'.*--sheet"):
        read_history(path)
    assert_same(read_history(path, sheet="b.csv"))


def test_a_list_inside_a_record_does_not_repeat_it():
    with pytest.raises(InputError, match="list inside its records"):
        read_records([{"type": "swap", "legs": [{"a": 1}, {"a": 2}]}], columns={"type": []}, required="type")


def tar():
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("rates.csv"))
    return packed.getvalue()


def ods_with(cell, repeats=1):
    return ods(ods_content(f'<table:table-row table:number-rows-repeated="{repeats}">{cell}</table:table-row>'))


REFUSED = [
    *((PACKED[kind][:-9], "damaged archive") for kind in ("gzip", "bzip2", "xz")),
    (PACKED["zip"][:-30], "damaged workbook or archive"),
    (PACKED["xls"][:3000], "damaged workbook"),
    (PACKED["xls"][:44] + b"\xff\xff\xff\x7f" + PACKED["xls"][48:], "more sectors than it has"),
    (DOCUMENTS["json lines"][:-5], "damaged JSON"),
    (DOCUMENTS["xml nested"][:-9], "damaged XML"),
    (DOCUMENTS["json lines"].replace(b"10y", b"6m"), "key '6m' twice"),
    (b"[" * 100_000, "damaged JSON"),
    (b'{"a":' * 40 + b"1" + b"}" * 40, "nested more than 32"),
    (b"<a>" * 40 + b"</a>" * 40, "nested more than 32"),
    (b"{}", "holds no table"),
    (b"\n<!DOCTYPE html><html></html>", "web page"),
    (ENTITIES + b"<r><d><date>2025-01-13</date><y1>&e;</y1></d></r>", "never expands"),
    (ods(ENTITIES + ods_content()), "never expands"),
    (zipped(WORKBOOK | {"xl/workbook.xml": ENTITIES + b"<workbook/>"}), "never expands"),
    (zipped({}), "no table in it"),
    (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "unusual method"),
    (zipped(dict.fromkeys(map(str, range(10_001)), "")), "more than 10,000 files"),
    (gzip.compress(tar()), "tar archive"),
    (gzip.compress(gzip.compress(gzip.compress(PACKED["gzip"]))), "more than 3 times"),
    (gzip.compress(b"1\n" * 500_001), "more than 500,000 rows"),
    (xls(lambda sheet: sheet.row(2).set_cell_error(3, "#REF!")), "row 3, column 4.*#REF!"),
    (xls(lambda sheet: sheet.write(65_535, 255, 1)), "limit is 4,000,000"),
    (ods_with(ods_cell("date", "2025-01-16") + ods_cell("float", 0, "#REF!", 'calcext:value-type="error"')), "#REF!"),
    (ods_with(ods_cell("float", 1), 10**9), "limit is 500,000"),
    (ods_with(ods_cell("float", 1, more='table:number-columns-repeated="1000000000"')), "limit is 20,000"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refusals_name_the_cause(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_history(saved(content))


UNDER_A_CAP = """
import resource, sys, psutil, hjmc
read_history = hjmc.read_history
cap = psutil.Process().memory_info().vms + 400 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        read_history(path)
    except hjmc.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to its cap")
@pytest.mark.slow
def test_an_archive_that_unpacks_past_the_limit_is_refused_under_a_memory_cap(tmp_path):
    piece = bytes(2**22)
    large = zipped({"a.csv": piece * 20})
    understated = large.replace((20 * len(piece)).to_bytes(4, "little"), (100).to_bytes(4, "little"))
    archives = {  # each stream is of 4 GB
        "gzip": gzip.compress(piece) * 1000,
        "bzip2": bz2.compress(piece) * 1000,
        "xz": lzma.compress(piece, preset=0) * 1000,
        "zip": large,
        "nested": zipped({f"{i}.gz": gzip.compress(b" " * 2**20) * 70 for i in range(50)}),
        "understated": understated,
    }
    for name, content in archives.items():
        (tmp_path / name).write_bytes(content)
    command = [sys.executable, "-c", UNDER_A_CAP, *archives]
    *refusals, last = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout.splitlines()
    assert ["unpacks to more than 64 MB" in line for line in refusals] == [True] * 5
    assert "Bad CRC" in last
