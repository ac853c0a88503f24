"""Telling which form a history has: wide, long, on its side, parameters, or without labels."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._market.history_reader import publishers
from hjmc._market.history_reader.layout import TENORS_OPTION, Layout, Options
from hjmc._market.history_reader.long import headed_long_form, unheaded_long_form
from hjmc._market.history_reader.picking import labelling, named, rows_where
from hjmc._market.history_reader.wide import group_choice, picked_columns, wide_form
from hjmc._reading import Cells, NoTable, Table, census, listed, parse_date, parse_number, shown
from hjmc._reading.dates import parse_count
from hjmc._reading.region import dated_column, holds_numbers, is_day, key_column, own_dates


def find_layout(table: Table, options: Options) -> Layout:
    """Raises NoTable if nothing here looks like a history."""
    _check_column_names(table)
    table = _dates_down(rows_where(table, _rows_above_data(table), options.where))
    top = _rows_above_data(table)
    labelled = any(years is not None for years in options.columns.values())  # which may make any column one of rates
    layout = (
        _parameter_form(table, top, options.tenors)
        or (labelled and wide_form(table, top, options))
        or headed_long_form(table, top, options)
        or wide_form(table, top, options)
        or unheaded_long_form(table, options)
        or _unlabelled(table, top, options)
    )
    if options.columns and not layout.picked:
        raise _no_match(layout, options)
    return layout


def by_own_dates(layout: Layout) -> list[Layout]:
    """A layout for each column of dates that has rates of its own, with notes on the columns that none reads."""
    wide = layout.tenor_column is None and layout.publisher is not publishers.MOSCOW
    groups = own_dates(layout) if wide else {layout.key: layout.columns}
    layout = replace(layout, notes=(*layout.notes, *_ignored_notes(layout, groups)))
    if list(groups) == [layout.key]:
        return [layout]
    tenors = dict(zip(layout.columns, layout.tenors, strict=True))
    notes = (*layout.notes, "Each column of rates takes the dates on its left.")
    layouts = []
    for key, columns in groups.items():
        rows = (layout.table.cells[:, [key or 0, *columns]] != "").any(axis=1)
        rows[: layout.first_row] = True
        years = np.array([tenors[column] for column in columns])
        layouts.append(
            replace(layout, table=layout.table.only(rows), key=key, columns=columns, tenors=years, notes=notes)
        )
    return layouts


def _no_match(layout: Layout, options: Options) -> NoTable:
    table, column = layout.table, layout.tenor_column
    names = [layout.label(c) for c in range(table.cells.shape[1])]
    found = f"its headings are {named(names)}" if any(names) else "it has no headings"
    found += "" if column is None else f", and its series {named(table.cells[layout.first_row :, column])}"
    return NoTable(f"{table.name} has nothing that matches columns= (--columns) {named(options.columns)}: {found}")


def _ignored_notes(layout: Layout, keys: Iterable[int | None]) -> list[str]:
    """Columns of numbers are named apart, so that no other column crowds them out."""
    body, used = layout.table.cells[layout.first_row :], {*keys, layout.tenor_column, *layout.columns}
    ignored: dict[bool, list[str]] = {}
    for c in (c for c in range(body.shape[1]) if c not in used and any(body[:, c])):
        ignored.setdefault(holds_numbers(body[:, c]), []).append(
            shown(layout.label(c)) if layout.label(c) else str(c + 1)
        )
    return [
        f"Columns of numbers ignored: {listed(names, 12)}; columns= (--columns) picks which to read."
        if numeric
        else f"Columns ignored: {listed(names)}."
        for numeric, names in ignored.items()
    ]


def _check_column_names(table: Table) -> None:
    """Refuses a DataFrame whose first day pandas took for the header: its names are like the row below."""
    if not table.has_header or len(table.cells) < 2:
        return
    pairs = [(parse_number(name), parse_number(cell)) for name, cell in table.cells[:2, :50].T]
    numbers = np.array([(name.value(None), cell.value(None)) for name, cell in pairs if name and cell])
    if not numbers.size:
        return
    names, below = numbers.clip(-1e9, 1e9).T
    tenor_like = np.allclose(24 * names, np.round(24 * names), atol=0.02) and (np.diff(names, prepend=-1e-9) > 0).all()
    dated = any(parse_date(name) and parse_date(cell) for name, cell in table.cells[:2, :50].T)
    if dated or (not tenor_like and np.quantile(np.abs(names - below), 0.75) <= np.abs(below).max() / 10):
        raise InputError(
            f"the column names of {table.name}, {listed([f'{name:g}' for name in names])}, look like a day's rates, "
            "not tenors: read the file with header=None, or give read_history its path"
        )


def _rows_above_data(table: Table) -> range:
    """The rows that could be the header."""
    if table.has_header is not None:
        return range(table.has_header)
    unbroken = 0
    for row, cells in enumerate(table.top):
        dates, numbers, words = census(cells)
        # Titles may hold a date or a number, but not both without a word, nor row after row of them.
        unbroken = unbroken + 1 if numbers and dates + numbers > words else 0
        if unbroken == 5 or (dates and numbers and not words):
            return range(row + 1)
    return range(len(table.top))


def _dates_down(table: Table) -> Table:
    """The table as it is; or, if dates run across it and not down it, turned, with any title set aside."""
    for row in _rows_above_data(table):
        dates, numbers, words = census(table.cells[row])
        captioned = numbers + words <= 1 or (not numbers and census(table.cells[row, words:])[2] == 0)
        if (
            dates > 2
            and captioned
            and len(set(table.cells[row])) > 2
            and not any(map(_starts_day, table.cells[row + 1 :][:30]))
        ):
            body = table.only(np.arange(row, len(table.cells)))
            body.check_alignment(0, np.arange(len(body.cells)))
            notes = (*table.notes, "Dates run across the table and tenors down it.")
            return replace(body.turned(), notes=notes, title="\n".join([table.title, table.text(range(row))]))
    return table


def _starts_day(cells: Cells) -> bool:
    return bool(parse_date(cells[0])) or (is_day(cells) and not census(cells)[2])


def _parameter_form(table: Table, top: range, tenors: Floats | None) -> Layout | None:
    for row in top:
        names = [cell.lower() for cell in table.cells[row]]
        if set(names) >= set(publishers.MOSCOW_PARAMETERS):
            columns = [names.index(name) for name in publishers.MOSCOW_PARAMETERS]
            years = publishers.MOSCOW_TENORS if tenors is None else tenors
            key = key_column(table, row, columns)
            return Layout(table, row, columns, key, tenors=years, publisher=publishers.MOSCOW)
    return None


def _unlabelled(table: Table, top: range, options: Options) -> Layout:
    """Columns that `tenors` must label: under headings that are no tenors, or under none."""
    start, tenors = _first_numeric_row(table), options.tenors
    header = start - 1 if start and table.widths[start - 1] == table.widths[start:][:1].sum() else -1
    key = dated_column(table, start - 1)
    body = table.cells[start:]
    columns = [c for c in np.flatnonzero((body != "").any(axis=0)).tolist() if c != key]
    if tenors is not None and len(columns) < len(tenors):  # some may be blank throughout
        columns = [c for c in range(body.shape[1]) if c != key]
    if key is None and columns and (tenors is None or options.columns or len(columns) == len(tenors) + 1):
        counts = [parse_count(cell) for cell in body[:50, columns[0]]]
        if None not in counts and len(set(counts)) == len(counts) > 1:
            key = columns.pop(0)
    matches = picked_columns(table, top, options)
    if matches:
        columns = list(dict.fromkeys(c for _, found in matches.values() for c in found if c != key))
    if tenors is None or len(columns) > len(tenors):  # such as a second column of dates
        columns = [c for c in columns if holds_numbers(body[:, c])]
    layout = Layout(table, header, columns, key, start, tenors=np.empty(0), picked=frozenset(matches))
    if options.columns and not matches:
        raise _no_match(layout, options)
    if tenors is None and key is None and len(columns) == len(publishers.AMD_TENORS):
        return replace(layout, tenors=publishers.AMD_TENORS, publisher=publishers.AMD)
    headings = [layout.label(c) for c in columns if layout.label(c)]
    found, some = (f" ({named(headings)})", f", or some with {labelling(headings[0])}") if headings else ("", "")
    if tenors is None or not len(body):
        remedy = f"; if {len(columns)} of its columns{found} are rates, label them with {TENORS_OPTION}{some}"
        groups = group_choice(table, top, columns)
        raise NoTable(
            f"{table.name} is not a curve history: it has no row of tenors such as 6m, 1 Yr or 0.5 above "
            f"rows of rates{f'; {groups}' if groups else remedy * bool(columns)}"
        )
    if len(tenors) != len(columns):
        raise NoTable(
            f"{table.name} has {len(columns)} columns to label{found}, but {TENORS_OPTION} names {len(tenors)}: "
            f"label them all{some}"
        )
    notes = (f"Row {table.lines[header]} is taken as headings: {shown(table.text([header]))}.",) if header >= 0 else ()
    return replace(layout, tenors=tenors, notes=notes)


def _first_numeric_row(table: Table) -> int:
    if table.has_header is not None:
        return int(table.has_header)
    for row, cells in enumerate(table.top):
        dates, numbers, words = census(cells)
        mistyped = sum(bool(re.match(r"-?\d*[.,]\d", cell)) for cell in cells[:50])
        if (numbers and dates + numbers > words) or (mistyped and dates + numbers):
            return row
    return len(table.cells)
