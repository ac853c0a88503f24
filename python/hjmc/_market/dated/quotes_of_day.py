"""One day's quotes, out of a table with a row or a column for each day."""

import datetime
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from hjmc._errors import InputError, warn
from hjmc._market.history_reader.publishers import Look, look_publisher
from hjmc._reading import (
    NoTable,
    Region,
    Table,
    dated_region,
    label_years,
    listed,
    parse_date,
    read_body,
    read_dates,
    shown,
    stated_unit,
    time_unit,
    without_unit,
)

_OF_ALL_QUOTES = re.compile(r"currency|ccy|index|benchmark|curve( name)?|(instrument )?type", re.IGNORECASE)


def by_day(table: Table) -> Region | None:
    """Where tenors head its columns and dates its rows, once it is turned if they run the other way."""
    with suppress(NoTable):
        if region := _under_tenors(table):
            return region
    with suppress(InputError):  # it may be too long to turn
        header = next((row for row, cells in enumerate(table.top) if _are_days(cells[1:50].tolist())), None)
        if header is not None and header + 1 < len(table.cells):
            title = "\n".join([table.title, table.text(range(header))])
            return _under_tenors(replace(table.only(np.arange(header, len(table.cells))), title=title).turned())
    return None


def quotes_of_day(region: Region, date: datetime.date) -> Table:
    """As a table of tenor and rate, with that day's currency, index or type in each row."""
    table, body = region.table, read_body(region)
    _warn_of_publisher(region, body.prose)
    dates, notes = read_dates(body)
    rows = body.rows[dates == pd.Timestamp(date)]
    if not len(rows):
        span = f"{pd.Timestamp(dates.min()).date()} to {pd.Timestamp(dates.max()).date()}"
        raise InputError(f"{table.name} has no quote of {date}: its days run from {span}")
    if (table.cells[rows[:, None], region.columns] != table.cells[rows[0], region.columns]).any():
        raise InputError(f"{table.where(rows[1])} has other quotes of {date} than the first of that day: keep one")
    corner = "" if region.key is None else region.label(region.key)
    labels = {c: label for c, label in enumerate(table.cells[region.header]) if c not in (region.key, *region.columns)}
    kept = [column for column, label in labels.items() if _OF_ALL_QUOTES.fullmatch(label)]
    quotes = [["tenor" + f" ({corner})" * bool(time_unit(corner)), "rate", *(labels[column] for column in kept)]]
    for column in region.columns:
        cell, unit = table.cells[rows[0], column], stated_unit(body.headings(column))
        is_bare = cell[-1:].isdigit()
        rate = cell + {"percent": "%", "bp": "bp"}.get(unit or "", "") * is_bare
        quotes.append([_tenor(region, column), rate, *table.cells[rows[0], kept]])
    others = [shown(label) for column, label in labels.items() if column not in kept]
    lines = table.lines[[region.header, *[rows[0]] * (1 + len(kept))]]
    return replace(
        table,
        cells=np.array(quotes, dtype=object),
        lines=np.array([0, *region.columns]) + 1,
        widths=np.full(len(quotes), len(quotes[0])),
        turned_lines=lines if table.turned_lines is None else None,
        title=body.prose,
        notes=(*table.notes, *notes, *[f"Columns ignored: {listed(others)}."] * bool(others)),
        copied={},
    )


def _warn_of_publisher(region: Region, title: str) -> None:
    """A history of government yields has the same layout as one of swap rates."""
    labels = [region.label(column) for column in region.columns]
    tenors = frozenset(label_years(_tenor(region, column)) or 0.0 for column in region.columns)
    if publisher := look_publisher(Look(title, labels, tenors, dated=True)):
        warn(f"{region.table.name} has the layout of {publisher.name}, and its rates are taken as par swap rates")


def _under_tenors(table: Table) -> Region | None:
    region = dated_region(table, day_numbers=True)
    if region.header > 0 and not any(_has_tenor(region, column) for column in region.columns):
        region = replace(region, header=region.header - 1, start=0)  # that row may give units
    if 2 * sum(_has_tenor(region, column) for column in region.columns) <= len(region.columns):
        return None
    return replace(region, columns=[c for c in range(table.cells.shape[1]) if _has_tenor(region, c)])


def _has_tenor(region: Region, column: int) -> bool:
    return column != region.key and label_years(_tenor(region, column)) is not None


def _tenor(region: Region, column: int) -> str:
    return without_unit(region.label(column))


def _are_days(cells: list[str]) -> bool:
    return any(cells) and all(parse_date(cell) for cell in cells if cell)
