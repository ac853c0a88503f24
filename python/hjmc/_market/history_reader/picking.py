"""`columns=` and `where=`: picking one curve out of a table, and telling the user how to."""

import json
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from hjmc._errors import InputError
from hjmc._market.history_reader.labels import Labels
from hjmc._market.history_reader.layout import Layout
from hjmc._market.tenors import MAX_TENORS, tenor_vector
from hjmc._reading import NoTable, Places, Table, Unsettled, listed, shown
from hjmc._reading.region import holds_numbers
from hjmc._reading.table import cell_text

_MOST_LISTED = 12
_MAX_PATTERN = 1000


def checked_columns(columns: object) -> dict[str, float | None]:
    """From a pattern, a list of them, or a dict of each to its tenor."""
    name = "columns (--columns)"
    if columns is None:
        return {}
    given = columns if isinstance(columns, Mapping) else dict.fromkeys(_patterns(name, columns))
    tenors = [None if t is None else float(tenor_vector(f"the tenors in {name}", [t])[0]) for t in given.values()]
    return dict(zip(_patterns(name, list(given)), tenors, strict=True))


def checked_where(where: object) -> dict[str, tuple[str, ...]]:
    """From a dict of heading to a value, a pattern or a list of them."""
    name = "where (--where)"
    if where is not None and not isinstance(where, Mapping):
        raise InputError(f'{name} must be a dict such as {{"currency": "USD"}}, not {where!r:.40}')
    return {cell_text(heading): _patterns(name, values) for heading, values in (where or {}).items()}


def _patterns(name: str, values: object) -> tuple[str, ...]:
    items = list(values) if isinstance(values, Iterable) and not isinstance(values, str | bytes) else [values]
    patterns = tuple(map(cell_text, items))
    if not 1 <= len(patterns) <= MAX_TENORS or max(map(len, patterns)) > _MAX_PATTERN:
        raise InputError(f"{name} must hold from 1 to {MAX_TENORS} names, of up to {_MAX_PATTERN:,} characters")
    return patterns


def matching(pattern: str, names: Iterable[str]) -> list[int]:
    """The positions of the names that fit, in any case. `*` stands for any text, and `?` for one character."""
    folded = pattern.casefold().replace("[", "[[]")
    return [i for i, name in enumerate(names) if (name or not pattern) and fnmatchcase(name.casefold(), folded)]


def rows_where(table: Table, top: range, where: Mapping[str, Sequence[str]]) -> Table:
    """The table down to its header, and the rows below it that hold each of those values."""
    for heading, patterns in where.items():
        places = [(row, c) for row in top for c in matching(heading, table.cells[row])]
        if not places:
            headings: list[str] = max(
                [[], *table.cells[: len(top)].tolist()], key=lambda cells: sum(map(_is_word, cells))
            )
            raise NoTable(f"{table.name} has no column {shown(heading)} for where= (--where), only {named(headings)}")
        header, column = places[-1]
        codes, values = pd.factorize(table.cells[header + 1 :, column])
        kept = [matching(pattern, values) for pattern in patterns]
        if [] in kept:
            raise InputError(
                f"{table.name} has no row whose {shown(heading)} is {shown(patterns[kept.index([])])}: "
                f"where= (--where) may pick {named(values)}"
            )
        rows = np.isin(codes, np.concatenate(kept))
        note = f"Kept the {rows.sum():,} rows of {len(rows):,} whose {shown(heading)} is {named(patterns)}."
        table = replace(table.only(np.append(np.ones(header + 1, dtype=bool), rows)), notes=(*table.notes, note))
        top = range(min(len(top), len(table.cells)))
    return table


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha()


def named(names: Iterable[str]) -> str:
    """The different ones, for a message. Long ones lose their middle, as series ids differ at either end."""
    short = (name if len(name) <= 60 else f"{name[:32]}...{name[-25:]}" for name in dict.fromkeys(names) if name)
    return listed([*map(repr, short)], _MOST_LISTED)


def option(keyword: str, value: object, *flags: str) -> str:
    """An argument and its flags, each as it would be typed."""
    typed = " ".join(f"--{keyword} {shlex.quote(flag) if flag.isprintable() else '...'}" for flag in flags)
    return f"{keyword}={json.dumps(value, ensure_ascii=not all(map(str.isprintable, flags)))} ({typed})"


def labelling(name: str) -> str:
    """How to give one series its tenor."""
    name = name if len(name) <= 80 else f"{name[:40]}*{name[-39:]}"
    return option("columns", {name: "TENOR"}, f"{name}=TENOR")


def curve_choice(place: str, names: Sequence[str], labels: Labels) -> str:
    """How to pick one of several curves among `names`, or "". A publisher's rival curves are refused at once."""
    curves: dict[str, list[int]] = {}
    for position, pattern in labels.curves.items():
        curves.setdefault(pattern, []).append(position)
    if len(curves) < 2:
        return ""
    pattern, members = max(curves.items(), key=lambda curve: len(curve[1]))
    exact = set(matching(pattern, names)) & labels.curves.keys() == set(members)
    picks = [pattern] if exact else [names[position] for position in members[:_MOST_LISTED]]
    example = option("columns", picks[0] if exact else picks, *picks)
    choice = f"it holds several curves, {named(curves)}: pick one, as with {example}"
    if labels.publisher:
        raise Unsettled(f"{place}: {choice}")
    return choice


def row_choice(layout: Layout, rows: Places, columns: Iterable[int] | None = None) -> str:
    """How to pick rows by the column that best tells apart those with one date and tenor, or ""."""
    cells = layout.table.cells[rows]
    keys = [c for c in (layout.key, layout.tenor_column) if c is not None]
    used = {*keys, *layout.columns}
    frame = pd.DataFrame({c: pd.factorize(cells[:, c])[0] for c in keys})
    if columns is None:
        others = [c for c in range(min(cells.shape[1], 100)) if c not in used and layout.label(c)]
        repeats = {c: frame.assign(by=pd.factorize(cells[:, c])[0]).duplicated().sum() for c in others}
        fewest, repeated = min(repeats.values(), default=0), frame.duplicated().sum()
        columns = [c for c in others if repeats[c] == fewest < repeated and 10 * repeated > len(rows)]
    column = min(columns, key=lambda c: (holds_numbers(cells[:, c]), len(set(cells[:, c]))), default=None)
    if column is None:
        return ""
    heading, counts = layout.label(column), Counter(cells[:, column].tolist())
    with_tenor = (
        cells if layout.tenor_column is None else cells[np.isin(cells[:, layout.tenor_column], [*layout.series])]
    )
    usual = (Counter(with_tenor[:, column].tolist()) or counts).most_common(1)[0][0]
    example = option("where", {heading: usual}, f"{heading}={usual}")
    return f"its column {shown(heading)} holds {named(counts)}: pick one, as with {example}"
