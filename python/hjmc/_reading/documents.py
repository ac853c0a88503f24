"""Nested values as tables: JSON, XML, and Python's dicts and lists."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hjmc._errors import InputError
from hjmc._reading.table import MAX_CELLS, MAX_SHEETS, Sheets, Table, cell_text, check_size, shown

MAX_DEPTH = 32

_LISTS = (list, tuple, np.ndarray, pd.Index)
_NESTED = (Mapping, pd.Series, *_LISTS)


def json_sheets(name: str, text: str) -> Sheets:
    """One JSON value, or one on each line."""
    if sum(map(text.count, ",[{\n")) > 2 * MAX_CELLS:
        raise InputError(f"{name} has more than {MAX_CELLS:,} cells, which is the limit")

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            keys = pd.Index([key for key, _ in pairs])
            raise InputError(f"{name} has the key {shown(keys[keys.duplicated()][0])} twice in one object")
        return members

    decoder, values, end, space = json.JSONDecoder(object_pairs_hook=unique), [], 0, re.compile(r"\S")
    try:
        while start := space.search(text, end):
            value, end = decoder.raw_decode(text, start.start())
            values.append(value)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is damaged JSON: {str(error)[:100]}") from None
    return nested_sheets(name, values[0] if len(values) == 1 else values)


def nested_sheets(name: str, value: object, *, unit: str | None = None, lone_record: bool = False) -> Sheets:
    """A sheet for each table inside `value`, named by the keys that lead to it. Values beside it are its title.

    `lone_record` takes a value with no table in it for a list of one, which XML cannot tell from its item.
    """

    def table(sheet: str, part: Any, title: str) -> Table:
        place = f"{name}, at {shown(sheet)}" if sheet else name
        headings, rows = _rows(place, part)
        check_size(place, len(rows), max(map(len, [headings or [], *rows])))
        texts = [[cell_text(cell) for cell in row] for row in [headings or [], *rows]]
        spread = isinstance(part, _LISTS) and len(rows) > len(part)
        headed = None if headings is None else any(headings)
        return replace(Table.of(place, enumerate(texts)), has_header=headed, title=title, unit=unit, spread=spread)

    if isinstance(value, list):
        check_size(name, len(value), 1)  # before each item is looked at
    readers: dict[str, Any] = {}
    for sheet, part, title in _tables(name, value, (), ""):
        if len(readers) == MAX_SHEETS:
            raise InputError(f"{name} holds more than {MAX_SHEETS:,} tables, which is the limit")
        sheet += f" ({len(readers)})" * (sheet in readers)
        readers[sheet] = partial(table, sheet, part, title)
    if not readers and lone_record and isinstance(value, Mapping):
        readers[""] = partial(table, "", [value], "")
    if not readers:
        raise InputError(f"{name} holds no table")
    return Sheets(name, readers)


def _tables(name: str, value: Any, path: tuple[str, ...], title: str) -> Iterator[tuple[str, Any, str]]:
    check_depth(name, len(path))
    if _is_table(value, at_top=not path):
        yield "/".join(path), value, title
    elif isinstance(value, (Mapping, list)):
        members = list(value.items() if isinstance(value, Mapping) else enumerate(value))
        beside = [f"{key}: {cell_text(part)}"[:300] for key, part in members[:50] if not isinstance(part, _NESTED)]
        for key, part in members:
            if isinstance(part, _NESTED):
                yield from _tables(name, part, (*path, str(key)), "\n".join([title, *beside]).strip())


def _is_table(value: Any, *, at_top: bool) -> bool:
    if isinstance(value, _LISTS):
        rows = all(map(_is_flat_list, value))
        return len(value) > 0 and (rows or all(isinstance(v, Mapping) and len(_inner_lists(v)) <= 1 for v in value))
    if not isinstance(value, Mapping) or not value:
        return False
    parts = list(value.values())
    if not any(isinstance(part, _NESTED) for part in parts):
        return at_top or all(re.search(r"\d", str(key)) for key in value)  # keyed by dates or tenors
    return (
        (_is_flat_list(value.get("columns")) and isinstance(value.get("data"), list))
        or (all(map(_is_flat_list, parts)) and len(set(map(len, parts))) == 1)
        or all(isinstance(p, Mapping | pd.Series) and _is_flat_list([v for _, v in p.items()]) for p in parts)
    )


def _is_flat_list(value: object) -> bool:
    return isinstance(value, _LISTS) and np.ndim(value[:0]) == 1 and not any(isinstance(v, _NESTED) for v in value)


def _inner_lists(record: Mapping[Any, Any]) -> list[Any]:
    """The keys of its lists of records. A list of rows counts double, as it cannot be spread."""
    lists = {key: part[0] for key, part in record.items() if isinstance(part, list) and part}
    return [
        key for key, first in lists.items() if isinstance(first, _NESTED) for _ in range(2 - isinstance(first, Mapping))
    ]


def _rows(name: str, value: Any) -> tuple[list[str] | None, Sequence[Sequence[Any]]]:
    """The headings, which are None if they may be among the rows, and the rows."""
    check_size(name, len(value), 1)
    if not isinstance(value, Mapping):
        return _records(name, value) if isinstance(value[0], Mapping) else (None, value)
    parts = list(value.values())
    if not any(isinstance(part, _NESTED) for part in parts):
        return [], [[*(key if isinstance(key, tuple) else [key]), part] for key, part in value.items()]
    if isinstance(parts[0], Mapping | pd.Series) and "columns" not in value:
        return _records(name, ({"": key, **dict(part)} for key, part in value.items()))
    if all(map(_is_flat_list, parts)):
        return [*map(cell_text, value)], list(zip(*parts, strict=True))
    headings, rows, index = value["columns"], value.get("data"), value.get("index")
    if not _is_flat_list(headings) or not isinstance(rows, list) or not all(map(_is_flat_list, rows)):
        raise InputError(f"{name} has columns, but no rows of data under them")
    if isinstance(index, list) and len(index) == len(rows):  # as pandas writes it
        headings, rows = ["", *headings], [[key, *row] for key, row in zip(index, rows, strict=True)]
    return [*map(cell_text, headings)], rows


def _records(name: str, records: Iterable[Mapping[Any, Any]]) -> tuple[list[str], list[list[Any]]]:
    """A field is headed by its own key, or by all the keys that lead to it if another has the same."""
    flat, cells = [], 0
    for row in (row for record in records for row in _spread(name, record, ())):
        flat.append(row)
        cells += len(row)
        check_size(name, len(flat), cells // len(flat))
    paths = list(dict.fromkeys(path for row in flat for path in row))
    check_size(name, len(flat), len(paths))
    uses = Counter(path[-1] for path in paths)
    headings = [path[-1] if uses[path[-1]] == 1 else " ".join(path) for path in paths]
    return headings, [[row.get(path) for path in paths] for row in flat]


def _spread(name: str, record: Mapping[Any, Any], path: tuple[str, ...]) -> Iterator[dict[tuple[str, ...], Any]]:
    """One row; or one for each item of the record's inner list, such as a day's tenors or a series' days."""
    inner = _inner_lists(record)
    if len(inner) != 1 or not all(isinstance(item, Mapping) for item in record[inner[0]]):
        yield dict(_fields(name, record, path))
        return
    shared = dict(_fields(name, {key: part for key, part in record.items() if key != inner[0]}, path))
    for item in record[inner[0]]:
        yield from (shared | row for row in _spread(name, item, (*path, cell_text(inner[0]))))


def _fields(name: str, record: Mapping[Any, Any], path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Inner objects are spread out. One that only wraps a value, as {"v": 4.2} does, goes by its own name."""
    check_depth(name, len(path))
    for key, part in record.items():
        wrapped = path and len(record) == 1 and not re.search(r"\d", str(key))
        keys = path if wrapped and not isinstance(part, Mapping) else (*path, cell_text(key))
        if isinstance(part, Mapping):
            yield from _fields(name, part, keys)
        elif isinstance(part, _NESTED):
            yield keys, "; ".join("..." if isinstance(item, _NESTED) else cell_text(item) for item in part)
        else:
            yield keys, part


def check_depth(name: str, depth: int) -> None:
    """Refuses a document before it exhausts the stack."""
    if depth > MAX_DEPTH:
        raise InputError(f"{name} is nested more than {MAX_DEPTH} deep, which is the limit")
