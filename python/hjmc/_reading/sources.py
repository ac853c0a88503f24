"""Opening what the user passed: a local file of any kind, or a table in memory."""

import os
import re
import stat
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from hjmc._errors import InputError
from hjmc._reading.archives import STREAMS, ZIP, Unpacker
from hjmc._reading.documents import json_sheets, nested_sheets
from hjmc._reading.frames import array_table, frame_table, parquet_table
from hjmc._reading.markup import xml_value
from hjmc._reading.ods import ods_sheets
from hjmc._reading.package import Package
from hjmc._reading.table import (
    CALCULATE,
    MAX_FILE_BYTES,
    UNCALCULATED,
    NoTable,
    Sheets,
    Table,
    Unsettled,
    listed,
    shown,
)
from hjmc._reading.text import decode, text_table
from hjmc._reading.workbook import Workbook
from hjmc._reading.xls import xls_sheets

File: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]
TableSource: TypeAlias = "File | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any]"

_Found = TypeVar("_Found")

_REFUSED = {
    b"%PDF": "a PDF, not a table",
    b"7z\xbc\xaf": "a 7-Zip archive: unpack it first",
    b"Rar!\x1a": "a RAR archive: unpack it first",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive: unpack it first",
}
_MAX_ARCHIVE_DEPTH = 3
_NO_DATA = re.compile(r"(^|/)(\.|__MACOSX/|read[ _]?me|licen[cs]e)|\.(md|pdf|html?)$", re.IGNORECASE)


def find_table(
    source: object,
    find: Callable[[Table], _Found],
    *,
    sheet: str | int | None = None,
    usual_sheet: Callable[[list[str]], str | None] = lambda sheets: None,
    several: str = "keep one, or save it as CSV",
    doubtful: Callable[[_Found], bool] = lambda found: False,
    noted: Callable[[_Found, str], _Found] = lambda found, note: found,
) -> _Found:
    """What `find` makes of the source.

    Of several sheets it takes `sheet`, else the usual one, else the only one where `find` raises no NoTable.
    A `doubtful` find counts only if there is no other, and `noted` adds a note of those that were passed over.
    """
    sheets = open_sheets(source)
    if sheet is not None and list(sheets.readers) == [""]:
        raise InputError(f"{sheets.name} is not a workbook, so sheet= (--sheet) does not apply")

    def found_in(name: str | int) -> _Found:
        table = sheets.table(name)
        with _naming_formulas(table):
            return find(table)

    chosen = usual_sheet(list(sheets.readers)) if sheet is None else sheet
    if chosen is not None:
        return found_in(chosen)
    found, failures, unsettled = {}, [], {}
    for candidate in sheets.visible:
        try:
            found[candidate] = found_in(candidate)
        except NoTable as failure:
            failures.append(str(failure))
        except Unsettled as failure:
            unsettled[candidate] = failure
        if len(sure := [name for name in found if not doubtful(found[name])]) > 1:
            break
    if unsettled and not sure:
        raise next(iter(unsettled.values()))
    if not found:
        raise InputError("; ".join(failures[:3]) or f"{sheets.name} has no visible sheet")
    if len(names := sure or list(found)) > 1:
        raise InputError(f"{sheets.name} has such a table in sheets {listed([*map(shown, names)])}: {several}")
    if others := [shown(name) for name in (*found, *unsettled) if name != names[0]]:
        return noted(found[names[0]], f"Passed over the table in sheet {listed(others)}: {several}.")
    return found[names[0]]


@contextmanager
def _naming_formulas(table: Table) -> Iterator[None]:
    """Around a reader. Formulas with no value can hide a heading or a column, so its refusal names them too."""
    try:
        yield
    except InputError as error:
        formulas = np.argwhere(table.cells == UNCALCULATED)
        if not len(formulas) or CALCULATE in str(error):
            raise
        place = table.where(*formulas[0]).removeprefix(f"{table.name}, ")
        raise type(error)(f"{error}. The formula in {place} was never calculated: {CALCULATE}") from None


def open_sheets(source: object) -> Sheets:
    """Every table of a source. A file's kind is told by its content, not its name."""
    if isinstance(source, pd.DataFrame):
        return Sheets.of(frame_table("the DataFrame", source))
    if isinstance(source, pd.Series):
        return Sheets.of(replace(frame_table("the Series", source.to_frame()), unit="decimal", words_give_unit=False))
    if isinstance(source, Mapping):
        return nested_sheets("the dict", source, unit="decimal")
    if isinstance(source, list | tuple) and source and isinstance(source[0], Mapping):
        return nested_sheets("the list", source, unit="decimal")
    if isinstance(source, np.ndarray | list | tuple):
        return Sheets.of(array_table(source))
    if not is_file(source):
        raise InputError(f"a table must be a path, an open file, a DataFrame or a dict, not {type(source).__name__}")
    return _file_sheets(*_read(source), Unpacker())


def _file_sheets(name: str, content: bytes, unpacker: Unpacker, depth: int = 0) -> Sheets:
    if depth > _MAX_ARCHIVE_DEPTH:
        raise InputError(f"{name} is packed more than {_MAX_ARCHIVE_DEPTH} times over, which is the limit")
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{name} unpacks to more than {MAX_FILE_BYTES >> 20} MB, which is the limit")
    for start, kind in _REFUSED.items():
        if content.startswith(start):
            raise InputError(f"{name} is {kind}")
    if content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:100]:
        raise InputError(f"{name} is a tar archive: unpack it first")
    if content.startswith(tuple(STREAMS)):
        return _file_sheets(name, unpacker.stream(name, content), unpacker, depth + 1)
    if content.startswith(ZIP):
        return _zip_sheets(name, unpacker.members(name, content), unpacker, depth + 1)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return xls_sheets(name, content)
    if content.startswith(b"PAR1"):
        return Sheets.of(parquet_table(name, content))
    text, notes = decode(name, content)
    if re.match(r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|table)\b", text, re.IGNORECASE):
        raise InputError(f"{name} is a web page, not a table")
    if re.match(r"\s*<[?!a-zA-Z]", text) and re.search(r"</|/>|<\?xml", text):  # some exports are headed <DATE>
        return nested_sheets(name, xml_value(name, text), lone_record=True)
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        return json_sheets(name, text)
    return Sheets.of(replace(text_table(name, text), notes=notes))


def _zip_sheets(name: str, files: dict[str, bytes], unpacker: Unpacker, depth: int) -> Sheets:
    if package := Package.of(name, files):
        return Workbook(package).sheets
    if files.get("mimetype", b"").startswith(b"application/vnd.oasis.opendocument.spreadsheet"):
        return ods_sheets(name, files.get("content.xml", b""))
    if "[Content_Types].xml" in files:
        raise InputError(f"{name} is an Office file but no .xlsx workbook: save it as one, or as CSV")
    paths = [path for path in files if not _NO_DATA.search(path)]
    if not paths:
        raise InputError(f"{name} is an archive with no table in it")

    def opened(path: str) -> Sheets:
        return _file_sheets(f"{name}, file {shown(path)}", files[path], unpacker, depth)

    def table(path: str) -> Table:
        inner = opened(path)
        if len(inner.visible) != 1:
            raise InputError(f"{inner.name} has several sheets: unpack it first")
        return inner.table(inner.visible[0])

    return opened(paths[0]) if len(paths) == 1 else Sheets(name, {path: partial(table, path) for path in paths})


def is_file(source: object) -> bool:
    """Whether this is a path, or a file open as text or bytes."""
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def _read(path: Any) -> tuple[str, bytes]:
    named = isinstance(path, str | os.PathLike)
    name = os.fsdecode(path) if named else getattr(path, "name", None)
    name = name if isinstance(name, str) else "the open file"
    if named and re.match(r"[a-zA-Z][a-zA-Z0-9+]+://", name):
        raise InputError(f"{shown(name)} is a URL; hjmc reads only local files, so download it first")
    try:
        with _opened(Path(name).expanduser()) if named else nullcontext(path) as stream:
            content = _remainder(stream)
    except (KeyError, TypeError):  # such as an archive, whose `read` takes a name
        raise InputError(f"a {type(path).__name__} is not an open file") from None
    except (OSError, EOFError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot read {name[:300]}: {getattr(error, 'strerror', None) or error}") from None
    return name, content


def _opened(file: Path) -> IO[bytes]:
    if stat.S_IFMT(file.stat().st_mode) not in (stat.S_IFREG, stat.S_IFIFO):
        raise InputError("it is not a regular file or a pipe")
    return file.open("rb")


def _remainder(stream: IO[Any]) -> bytes:
    """In pieces, as a pipe has no size and may have no end."""
    content = bytearray()
    while piece := stream.read(2**20):
        content += piece.encode() if isinstance(piece, str) else piece
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"it is larger than {MAX_FILE_BYTES >> 20} MB, which is the limit")
    return bytes(content)
