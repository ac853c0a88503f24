"""The usual form of a history: a row of tenors over a row for each date."""

import re
from dataclasses import replace

import numpy as np

from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._market.history_reader import publishers
from hjmc._market.history_reader.labels import Labels, bare_tenor_notes, code_warnings, find_tenors
from hjmc._market.history_reader.layout import TENOR_HEADING, TENORS_OPTION, Layout, Options
from hjmc._market.history_reader.picking import curve_choice, matching, named
from hjmc._market.tenors import tenor_label, tenor_vector
from hjmc._reading import Region, Table, is_missing, label_years, listed, parse_date, parse_number, shown, time_unit
from hjmc._reading.region import DATE_HEADING, is_day, key_column


def wide_form(table: Table, top: range, options: Options) -> Layout | None:
    """The header is the first of the `top` rows with the most tenors, and the surest."""
    matches = picked_columns(table, top, options)
    picked = {c: options.columns[pattern] for pattern, (_, columns) in matches.items() for c in columns}
    if options.columns and not picked:
        return None
    if labelled := [row for pattern, (row, _) in matches.items() if options.columns[pattern] is not None]:
        found = {max(labelled): find_tenors(table.cells[max(labelled)].tolist(), quote=options.quote, picked=picked)}
    else:
        headers = [row for row in top if not is_day(table.cells[row])]
        legend = {row for header in headers for row in Region(table, header, []).legend.values()}
        found = {row: own for row in top if row not in legend and (own := _heading_tenors(table, row, picked, options))}
    sources = [row for row, own in found.items() if any(_annotates(own, other) for other in found.values())]
    mixed = [_mixed_sources(codes) for row in sources if len(set((codes := found[row]).curves.values())) > 1]
    found = {row: own for row, own in found.items() if row not in sources}
    if not found:
        return None
    header = max(found, key=lambda row: _rank(found[row]))
    labels, name, tenors = found[header], table.where(header), options.tenors
    columns, years = list(labels.tenors), np.array(list(labels.tenors.values()))
    notes: tuple[str, ...] = ()
    if tenors is None:
        notes = bare_tenor_notes(name, labels, _time_unit(table, header), f"label them with {TENORS_OPTION}")
        tenor_vector(f"the tenors of {name}", np.unique(years))
    elif _same(tenors, years) or (labels.bare and len(tenors) == len(years)):
        years = tenors
    elif labels.bare or labels.inside or len(tenors) > len(years):
        return None
    else:
        raise InputError(
            f"{name} names its own tenors; {TENORS_OPTION} is for unlabelled columns, and "
            "History.select(tenors=) picks some"
        )
    if labels.inside:
        pairs = [f"{shown(table.cells[header, c])} is {tenor_label(t)}" for c, t in labels.tenors.items()]
        notes += (f"Tenors are taken from longer headings: {listed(pairs, 40)}.",)
    choice = curve_choice(table.name, table.cells[header].tolist(), labels) or group_choice(table, top, columns)
    key = key_column(table, header, columns)
    return Layout(
        table,
        header,
        columns,
        key,
        tenors=years,
        publisher=labels.publisher,
        notes=notes,
        warnings=(*code_warnings(labels, table.cells[header].tolist(), picked=bool(picked)), *mixed),
        picked=frozenset(matches),
        secondary=_is_secondary(labels, table.cells[header].tolist()),
        choice=choice,
    )


def picked_columns(table: Table, top: range, options: Options) -> dict[str, tuple[int, list[int]]]:
    """For each pattern that matches, the row of headings where it matches most, and those columns."""
    matches = {}
    rows = {row: _merged(table, row) for row in top if not is_day(table.cells[row])} if options.columns else {}
    for pattern, years in options.columns.items():
        found = {row: matching(pattern, cells if years is None else table.cells[row]) for row, cells in rows.items()}
        if any(found.values()):
            row = max(found, key=lambda row: (len(found[row]), row))
            matches[pattern] = row, found[row]
    return matches


def group_choice(table: Table, top: range, columns: list[int]) -> str:
    """How to pick among `columns` by a row that sorts them into groups, such as one of currencies; or ""."""
    for cells in (_merged(table, row) for row in top):
        groups = {column: cells[column] for column in columns}
        if 2 <= len(set(groups.values())) <= len(columns) / 2 and all(text[:1].isalpha() for text in groups.values()):
            return curve_choice(table.name, cells, Labels({}, curves=groups))
    return ""


def _merged(table: Table, row: int) -> list[str]:
    """A heading over a group of columns is often written once, above the first."""
    cells: list[str] = table.cells[row].tolist()
    if sum(map(bool, cells[1:])) > 1:
        for column in range(2, len(cells)):
            cells[column] = cells[column] or cells[column - 1]
    return cells


def _is_secondary(labels: Labels, headings: list[str]) -> bool:
    """Whether it takes a legend, a vendor's codes or a translation to tell the tenors."""
    translated = all(re.search("[年月]", headings[column]) for column in labels.tenors)
    return labels.by_legend or translated or bool(labels.publisher and labels.publisher.raw)


def _annotates(codes: Labels, plain: Labels) -> bool:
    """Whether a vendor's codes only give the source of the columns of one curve, whose tenors are written out.

    Codes of one family over every column say more than the tenors do, and so are no mere annotation.
    """
    whole = not (plain.publisher or plain.bare or plain.inside) and len(set(plain.tenors.values())) == len(plain.tenors)
    coded, several = {*codes.tenors, *codes.curves}, len(set(codes.curves.values())) > 1
    within = coded <= {*plain.tenors} and (several or len(coded) < len(plain.tenors))
    return bool(whole and codes.publisher and codes.publisher.raw) and within


def _mixed_sources(codes: Labels) -> str:
    return (
        f"Read as one curve, though its columns come from several, {named(codes.curves.values())}. "
        "columns= (--columns) picks one."
    )


def _rank(labels: Labels) -> tuple[bool, bool, int, bool]:
    count = len(labels.tenors)
    return bool(labels.publisher), count > 1 and not labels.bare, count, not labels.inside


def _same(tenors: Floats, others: Floats) -> bool:
    return len(tenors) == len(others) and np.allclose(tenors, others, atol=1e-3)


def _heading_tenors(table: Table, row: int, picked: dict[int, float | None], options: Options) -> Labels | None:
    """The row's tenors, if it can be the header."""
    cells = table.cells[row].tolist()
    if any(map(parse_date, cells[:50])) or row + 1 == len(table.cells):
        return None
    if "value" in map(str.lower, cells) and (series := publishers.named_series(table.text(range(row)))):
        cells = [series if cell.lower() == "value" else cell for cell in cells]
    labels = find_tenors(cells, quote=options.quote, per_year=_time_unit(table, row) or 1, picked=picked)
    if not labels.tenors:
        labels = _legend_tenors(Region(table, row, []), picked)
    if not labels.tenors or table.has_header:
        return labels if labels.tenors else None
    others = [cell for c, cell in enumerate(cells) if c not in labels.tenors and cell]
    others = [cell for cell in others if label_years(cell) is None] if picked else others
    remark = len(labels.tenors) == 1 and any(cell.endswith(":") for cell in others)
    if remark or any(map(parse_number, others)):
        return None
    fits = _bare_heading(table, row, labels, others, options.tenors) if labels.bare else _over_rates(table, row, labels)
    return labels if fits else None


def _legend_tenors(region: Region, picked: dict[int, float | None]) -> Labels:
    """From the column of the legend that explains the most headings. Its plain numbers may be anything."""
    cells, legend = region.table.cells, region.legend
    places = range(1, min(cells.shape[1], 10) if legend else 0)
    explained = ([cells[legend[c], place] if c in legend else "" for c in range(cells.shape[1])] for place in places)
    found = [labels for texts in explained if not (labels := find_tenors(texts, picked=picked)).bare]
    return replace(max(found, key=_rank, default=Labels({})), inside=True, curves={}, by_legend=True)


def _over_rates(table: Table, row: int, labels: Labels) -> bool:
    """Whether the tenors stand over numbers, unlike that of a title such as "10 year history"."""
    below = table.cells[row + 1 : row + 30][:, list(labels.tenors)[:50]].ravel()
    return 4 * sum(is_missing(cell) or bool(parse_number(cell)) for cell in below) >= len(below)


def _bare_heading(table: Table, row: int, labels: Labels, others: list[str], tenors: Floats | None) -> bool:
    """Whether a row of plain numbers is the header, rather than a note or the first day's rates."""
    years, below = np.array(list(labels.tenors.values())), table.cells[row + 1]
    if len(set(years)) < len(years):
        return False
    if any(DATE_HEADING.search(cell) or TENOR_HEADING.fullmatch(cell) or time_unit(cell) for cell in others):
        return len(years) > 1 or (len(others) == 1 and sum(map(bool, below)) == 2)
    if any(parse_date(cell) for c, cell in enumerate(below[:50]) if c not in labels.tenors):
        return len(years) > 1 or not others
    if tenors is not None:
        return _same(tenors, years)
    # Tenors are round, and unlike the rates below them.
    rates = np.array([label_years(below[c]) or 0.0 for c in labels.tenors])
    round_numbers = np.allclose(years * 24, np.round(years * 24), atol=1e-6)
    return len(years) > 2 and round_numbers and bool(np.abs(years - rates).max() > 2)


def _time_unit(table: Table, row: int) -> int | None:
    """From the header's own words, or from a line such as "Maturity in months" above it."""
    words = [cell for cell in table.cells[row, :3] if not re.search(r"\d", cell)]
    above = re.search(r"^(maturit|tenor|term).*", table.text(range(max(0, row - 3), row)), re.I | re.MULTILINE)
    return time_unit(" ".join(words)) or time_unit(above[0] if above else "")
