"""Delimited text in any usual encoding, with any usual separator."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from hjmc._errors import InputError
from hjmc._reading.table import COMMENT, MAX_CELLS, MAX_ROWS, UNREADABLE, Table

_SEPARATORS = "\t;|, "  # in order of preference: a comma may be a decimal mark, and a space anything
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SPACED_CELL = re.compile(r'"([^"]*)"|([\d.]{1,9} (?:mo|month|yr|year|wk|week)s?(?!\S)|\S+)', re.IGNORECASE)
_DELIMITED = re.compile(r"[;|]|,(?!\d)|(?<!\d),|[-/:.]\d+,")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_ODD_RUN = re.compile("[\udc80-\udcff][^\0-\x7f]{2,}")
# In Shift-JIS, two kana or common kanji, or a digit and "year". No Western word has such bytes.
_JAPANESE = re.compile(rb"(?:[\x82\x83\x88-\x9f][\x40-\xfc]){2}|\d\x94\x4e")
_END = "\uffff"


def text_table(name: str, text: str) -> Table:
    """The cells of a CSV file, or of anything like one."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit")
    if declared := re.match(r'"?sep=([\t;|,])"?[\t;|,]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text)
    if _count_cells(text, separator) > MAX_CELLS:
        raise InputError(f"{name} has more than {MAX_CELLS:,} cells, which is the limit")
    text = unicodedata.normalize("NFC", text)
    rows = _spaced_rows(text) if separator == " " else _delimited_rows(name, text, separator)
    return replace(Table.of(name, rows), separator=separator)


def decode(name: str, content: bytes) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be guessed."""
    encoding = next((encoding for mark, encoding in _MARKS.items() if content.startswith(mark)), "utf-8-sig")
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if encoding == "utf-8-sig" and abs(even - odd) > len(content[:200]) / 3:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    notes: tuple[str, ...] = ()
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"{name} is not a table, or is damaged {encoding.upper()} text") from None
        if _JAPANESE.search(content):
            with suppress(UnicodeDecodeError):
                return _cleaned(name, content.decode("cp932")), ("The file is not UTF-8 and was read as Shift-JIS.",)
        # Digits and separators are the same in every code page, so only words can come out wrong. A run
        # of odd bytes is no Western word, and is marked as unreadable.
        text = _ODD_RUN.sub(UNREADABLE, content.decode(encoding, errors="surrogateescape"))
        text = text.translate(_WINDOWS_1252)
        notes = ("The file is not UTF-8 and was read as Windows-1252; save it as UTF-8 if names look wrong.",)
    return _cleaned(name, text), notes


def _cleaned(name: str, text: str) -> str:
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:2000])) > 8:
        raise InputError(f"{name} is not text, a workbook, Parquet or an archive")
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")
    # A NUL at a cell's edge is padding. Inside a number it is damage, and must not join the digits.
    return re.sub(r"\x00+(?=([\w.])?)", lambda nul: UNREADABLE if nul[1] else "", text)


def _separator(text: str) -> str:
    """The one that cuts the most lines into equally many cells."""
    lines = [line.strip(" ") for line in re.sub(r'"[^"]*"', "q", text[:200_000]).split("\n", 500)[:500]]
    lines = [line for line in lines if not COMMENT.match(line)] or lines

    def agreeing(separator: str) -> int:
        if separator == " ":
            counts = [len(_SPACED_CELL.findall(line)) - 1 for line in lines if not _DELIMITED.search(line)]
        else:
            counts = [line.count(separator) for line in lines]
        return max(Counter(count for count in counts if count > 0).values(), default=0)

    scores = {separator: agreeing(separator) for separator in _SEPARATORS}
    if 2 * scores["\t"] >= scores[" "]:  # tabs are white space too, but they keep blanks in place
        scores[" "] = 0
    return max(scores, key=scores.__getitem__)


def _count_cells(text: str, separator: str) -> int:
    if separator != " ":
        return text.count(separator) + text.count("\n")
    count = 0
    for start in range(0, len(text), 2**20):
        count += len(text[start : start + 2**20].split())
        if count > MAX_CELLS:
            break
    return count


def _spaced_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.split("\n"), start=1):
        yield number, [quoted.strip() or bare for quoted, bare in _SPACED_CELL.findall(line)]


def _delimited_rows(name: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if row and row[-1].endswith(_END):
                if row == [_END]:
                    continue
                raise csv.Error
            yield number, [cell.strip() for cell in row]
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, row {number}: a quotation mark is not closed, or a cell is huge") from None
