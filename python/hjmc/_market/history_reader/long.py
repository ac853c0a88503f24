"""A history with one rate in each row, beside its date and its tenor or the name of its series."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._market.history_reader.labels import Labels, bare_tenor_notes, code_warnings, find_tenors
from hjmc._market.history_reader.layout import TENOR_HEADING, TENORS_OPTION, Layout, Options
from hjmc._market.history_reader.picking import curve_choice, labelling, matching, named, option, row_choice
from hjmc._market.tenors import MAX_TENORS
from hjmc._reading import NoTable, Places, Region, Table, dated_region, shown, time_unit, without_unit
from hjmc._reading.region import holds_numbers, key_column

_RATE_HEADING = re.compile(r"([a-z]+[ _])*(rate|yield|value|par|zero|spot|forward|close|mid)s?", re.I)
_SDMX_KEY = "KEY"  # heads the series ids in central banks' exports
_MAX_COLUMNS = 100
_MAX_NAMES = 10 * MAX_TENORS


def headed_long_form(table: Table, top: range, options: Options) -> Layout | None:
    """Under a header that says which column has the tenors, and which the rates."""
    for row in top:
        names = [without_unit(cell[:60]) for cell in table.cells[row, :_MAX_COLUMNS]]
        tenor_columns = [c for c, name in enumerate(names) if TENOR_HEADING.fullmatch(name) or name == _SDMX_KEY]
        columns = [c for c, name in enumerate(names) if _RATE_HEADING.fullmatch(name)]
        key = key_column(table, row, tenor_columns + columns) if tenor_columns and columns else None
        if key is None:
            continue
        if options.tenors is not None:
            raise InputError(f"{table.name} names its own tenors, so {TENORS_OPTION} does not apply")
        tenor_columns.sort(key=lambda c: names[c].lower().startswith(("series", "key")))
        return _long_form(Region(table, row, columns, key), tenor_columns, options)
    return None


def unheaded_long_form(table: Table, options: Options) -> Layout | None:
    """Whatever the headings, if a column holds tenors or the names of series."""
    try:
        region = dated_region(table)
    except NoTable:
        return None
    body = table.cells[region.first_row :]
    others = [c for c in range(min(body.shape[1], _MAX_COLUMNS)) if c != region.key and c not in region.columns]
    headed = [c for c in region.columns if TENOR_HEADING.fullmatch(without_unit(region.label(c)[:60]))]
    numbers = [c for c in region.columns if c not in headed]
    columns = [c for c in numbers if _RATE_HEADING.fullmatch(without_unit(region.label(c)[:60]))] or numbers
    if options.tenors is not None or not columns:
        return None
    try:
        layout = _long_form(replace(region, columns=columns), headed + others, options, headed=bool(headed))
    except InputError as error:
        raise NoTable(str(error)) from None
    return layout and replace(layout, secondary=True)


def row_tenors(layout: Layout, rows: Places) -> Floats:
    """Tenors that broadcast against the rates of `rows`."""
    column = layout.tenor_column
    if column is None:
        return layout.tenors[None]
    codes, names = pd.factorize(layout.table.cells[rows, column])
    for code, name in enumerate(names):
        if name not in layout.series:
            own = f"the column holds {named(names)}: pick and label its series, as with {labelling(name or names[-1])}"
            remedy = (row_choice(layout, rows) if layout.series else "") or own
            raise InputError(f"{layout.where(rows[codes == code][0], column)}: {shown(name)} is not a tenor; {remedy}")
    return np.array([layout.series[name] for name in names])[codes, None]


def _long_form(region: Region, candidates: list[int], options: Options, *, headed: bool = True) -> Layout | None:
    """`candidates` may hold the tenors, the likeliest first. A pattern picks the column of rates, or else series."""
    table, body = region.table, region.table.cells[region.first_row :]
    by_heading = {
        pattern: [
            c for c in matching(pattern, map(region.label, range(body.shape[1]))) if c not in (region.key, *candidates)
        ]
        for pattern, years in options.columns.items()
        if years is None
    }
    by_heading = {
        pattern: found for pattern, found in by_heading.items() if any(holds_numbers(body[:, c]) for c in found)
    }
    patterns = {pattern: years for pattern, years in options.columns.items() if pattern not in by_heading}
    found = {c: _series(region, c, patterns, options.quote) for c in candidates}

    def rank(column: int) -> tuple[bool, ...]:
        _, labels, matched = found[column]
        usable = bool(labels.tenors) and (headed or not labels.bare)
        return bool(matched), usable and (headed or bool(labels.publisher)), usable, usable and not labels.inside

    column = max(candidates, key=(lambda c: rank(c)[:2]) if headed else rank, default=None)
    if column is not None and not headed and not any(rank(column)):
        column = _telling_column(region, candidates)
    if column is None:
        return None
    columns = sorted({c for picks in by_heading.values() for c in picks}) or region.columns
    columns = [c for c in columns if any(body[:, c])] or columns[:1]
    if len(columns) > 1:
        first, headings = region.label(columns[0]) or "*", named(map(region.label, columns))
        raise InputError(
            f"{table.where(max(region.header, 0))} heads several columns of rates, {headings}: "
            f"pick one, as with {option('columns', first, first)}"
        )
    names, labels, matched = found[column]
    series = {names[position]: years for position, years in labels.tenors.items()}
    per_year = time_unit(region.label(column))
    notes = bare_tenor_notes(table.name, labels, per_year, 'head the column "tenor (months)"') if series else ()
    if (labels.publisher or matched) and series and (left := [name for name in names if name and name not in series]):
        table = table.only(np.append(np.ones(region.first_row, dtype=bool), ~pd.Series(body[:, column]).isin(left)))
        notes += (f"Series ignored: {named(left)}; quote= or columns= (--quote, --columns) picks which to read.",)
    return Layout(
        table,
        region.header,
        columns,
        region.key,
        region.start,
        tenors=np.empty(0),
        tenor_column=column,
        series=series,
        publisher=labels.publisher,
        notes=notes,
        warnings=code_warnings(labels, names, picked=bool(matched)),
        picked=frozenset([*by_heading, *matched]),
        secondary=region.label(column) == _SDMX_KEY,
        choice=curve_choice(table.name, names, labels),
    )


def _series(
    region: Region, column: int, patterns: dict[str, float | None], quote: str | None
) -> tuple[list[str], Labels, list[str]]:
    """The different names in a column, their tenors, and the patterns that match any."""
    names = list(dict.fromkeys(region.table.cells[region.first_row :, column]))
    if len(names) > _MAX_NAMES:
        if TENOR_HEADING.fullmatch(region.label(column)):
            raise InputError(f"{region.table.name} has {len(names):,} tenors; the limit is {MAX_TENORS}")
        return names, Labels({}), []
    matches = {pattern: found for pattern in patterns if (found := matching(pattern, names))}
    picked = {position: patterns[pattern] for pattern, found in matches.items() for position in found}
    return (
        names,
        find_tenors(names, quote=quote, per_year=time_unit(region.label(column)) or 1, picked=picked),
        [*matches],
    )


def _telling_column(region: Region, candidates: list[int]) -> int | None:
    """The one that tells apart the rows of one date, if there is just one number in each."""
    frame = pd.DataFrame(region.table.cells[region.first_row :])
    if len(region.columns) > 1 or not frame.duplicated([region.key]).any():
        return None
    return next((c for c in candidates if not frame.duplicated([region.key, c]).any()), None)
