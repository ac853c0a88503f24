"""Where a table keeps its swaption volatilities: a matrix, a row for each swaption, or ORE's keys."""

import datetime
import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hjmc._errors import InputError, warn
from hjmc._limits import MAX_SWAPTION_QUOTES
from hjmc._market.volatilities.swap_ends import swap_tenors
from hjmc._reading import (
    NoTable,
    Record,
    Records,
    Table,
    as_date,
    is_missing,
    label_years,
    listed,
    parse_number,
    parse_tenor,
    shown,
    table_records,
    time_unit,
    without_unit,
)

_EXPIRY = re.compile(r"expir|(?<![a-z])exp(?![a-z])|option|exercise", re.IGNORECASE)
_TENOR = re.compile(r"tenor|term|tail|swap(?!tion)|underlying|length", re.IGNORECASE)
_PAIR = re.compile(r"(\d[\d.]* ?[a-z]+?) ?(?:[x\u00d7/_-]|into)? ?(\d[\d.]* ?[a-z]+)", re.IGNORECASE)
_ORE_KINDS = {"RATE_NVOL": "normal", "RATE_LNVOL": "black", "RATE_SLNVOL": "shifted black"}
_ORE_KEY = re.compile(r"SWAPTION/(RATE_\w+)/(\w+(?:/[^/]+)?)/(\w+)/(\w+)/(?:(ATM)|Smile/([^/]+))(?:/[PR])?")
_VOLATILITY = ("vol", "vols", "volatility", "implied vol", "implied volatility", "atm vol", "atm volatility")
_VALUES = {
    "volatility": [*_VOLATILITY, "iv", "sigma", "swaption vol", "market vol"],
    "normal": ["nvol", "bp vol", *(f"{kind} {word}" for kind in ("normal", "bachelier") for word in _VOLATILITY)],
    "black": ["lnvol", *(f"{kind} {word}" for kind in ("black", "lognormal", "shifted black") for word in _VOLATILITY)],
    "value": ["quote", "mid", "last", "px last"],
}
_COLUMNS = {
    "expiry": ["expiration", "expiries", "option tenor", "option term", "option expiry", "option maturity", "option"],
    "tenor": ["term", "tail", "swap tenor", "swap term", "swap length", "swap", "underlying", "underlying tenor"],
    "maturity": ["swap maturity"],  # whichever of those two has no column of its own
    "offset": ["strike offset", "strike spread", "relative strike", "moneyness", "spread"],
    "strike": [],
    "date": ["as of", "as of date", "quote date", "valuation date", "trade date"],
    "currency": ["ccy"],
    "kind": ["model", "vol type", "volatility type", "quote type"],
    "shift": ["displacement"],
    "instrument": ["product"],
    **_VALUES,
}
_NARROWING = ("offset", "strike", "date", "currency", "kind", "instrument")
_STRIKE, _UNIT = (
    r"strike|offset|spread|moneyness|shift|(?:forward|fwd|atmf?) ?[-+\u00b1]",
    r"bps?|basis points?|%|percent",
)
# A unit that follows a word for the strike, or that leads to one, as in "strikes in bp" and "bp from ATM".
_STRIKES_UNIT = re.compile(
    rf"(\b(?:{_STRIKE})(?!ed)(?:(?!vol|normal|black)[^,;]){{0,40}}?)(?<![a-z])(?:{_UNIT})(?![a-z]| ?vol)"
    rf"|(?<![a-z])(?:{_UNIT})(?=\)? (?:from|offsets?|away|of (?:the )?(?:forward|strike))\b)",
    re.IGNORECASE,
)
SMILE_NOTE = "The source has a smile. Only its at-the-money quotes are read."


class Entry(NamedTuple):
    """The cell of one at-the-money quote, and what its row says of it."""

    row: int
    column: int
    expiry: float
    tenor: float
    kind: str = ""  # any words on it
    date: datetime.date | None = None
    currency: str | None = None
    shift: float | None = None


@dataclass(frozen=True)
class Layout:
    table: Table
    header: int  # -1 if there is none
    entries: list[Entry]
    corner: int | None = None  # the column whose heading speaks for all of a matrix
    notes: list[str] = field(default_factory=list)


def find_layout(table: Table, expiries: str | None) -> Layout:
    """`expiries` is "down" or "across", if the user has said which way they run in a matrix."""
    table = replace(table, unit=None)  # volatilities in a dict are as often basis points as decimals
    return _without_strikes_unit(_ore(table) or _by_row(_headed(table)) or _matrix(table, expiries))


def _without_strikes_unit(layout: Layout) -> Layout:
    """A title may give the unit of a smile's strikes, which must not pass for that of its volatilities."""
    if layout.header < 0:
        return layout
    cells = layout.table.cells.copy()
    for row, column in np.argwhere(cells[: layout.header + 1] != ""):
        cells[row, column] = _STRIKES_UNIT.sub(r"\1", cells[row, column][:2000])
    title = _STRIKES_UNIT.sub(r"\1", layout.table.title)
    return replace(layout, table=replace(layout.table, cells=cells, title=title))


def _with_tenors(name: str, entries: list[Entry], notes: list[str]) -> list[Entry]:
    """Of entries that hold a "maturity" in place of their tenor."""
    expiries, maturities = np.array([(entry.expiry, entry.tenor) for entry in entries]).reshape(-1, 2).T
    tenors = swap_tenors(name, expiries, maturities, notes).tolist()
    return [entry._replace(tenor=tenor) for entry, tenor in zip(entries, tenors, strict=True)]


def _ore(table: Table) -> Layout | None:
    """Lines of date, key and value."""
    if table.cells.shape[1] < 3 or not (
        rows := [r for r, key in enumerate(table.cells[:, 1]) if key[:9] == "SWAPTION/"]
    ):
        return None
    entries: list[tuple[Entry, str]] = []
    smiles: list[tuple[Entry, str]] = []
    shifts: dict[tuple[object, ...], float] = {}
    for row in rows:
        day, key, value = table.cells[row, :3]
        if day.startswith("#") or key.startswith("SWAPTION/PRICE/"):
            continue
        date = as_date(f"the date in {table.where(row)}", day)
        market, _, term = key.removeprefix("SWAPTION/SHIFT/").rpartition("/")
        if key.startswith("SWAPTION/SHIFT/") and (number := parse_number(value)):
            shifts[date, market, parse_tenor(term)] = number.value(".")
            continue
        match = _ORE_KEY.fullmatch(key)
        expiry, tenor = (parse_tenor(match[3]), parse_tenor(match[4])) if match else (None, None)
        if not match or match[1] not in _ORE_KINDS or expiry is None or tenor is None:
            raise InputError(f"{table.where(row)}: {shown(key)} is not a key such as SWAPTION/RATE_NVOL/EUR/5Y/10Y/ATM")
        entry = Entry(row, 2, expiry, tenor, _ORE_KINDS[match[1]], date, match[2])
        (entries if match[5] else smiles).append((entry, match[6]))
    quoted = {entry[2:] for entry, _ in entries}
    entries += [(entry, offset) for entry, offset in smiles if _is_at_money(offset) and entry[2:] not in quoted]
    found = [entry._replace(shift=shifts.get((entry.date, entry.currency, entry.tenor))) for entry, _ in entries]
    return Layout(replace(table, unit="decimal"), -1, found, notes=[SMILE_NOTE] * bool(smiles))


def _headed(table: Table) -> Table:
    """With headings, if its rows are just (expiry, tenor, value) or ("5y10y", value), as those of a dict or Series."""
    cells, lines, widths = table.cells, table.lines, table.widths
    if cells.shape[1] == 2 and all(map(_PAIR.fullmatch, cells[1:, 0])) and _PAIR.fullmatch(cells[-1, 0]):
        pairs = [match.groups() if (match := _PAIR.fullmatch(label)) else ("expiry", "tenor") for label in cells[:, 0]]
        cells, widths = np.column_stack([np.array(pairs, dtype=object), cells[:, 1]]), widths + 1
        if cells[0, 0] == "expiry" and not re.search("vol|normal|black", cells[0, 2], re.IGNORECASE):
            cells[0, 2] = f"volatility ({cells[0, 2]})"
    if cells.shape[1] == 3 and None not in map(label_years, cells[0, :2]) and parse_number(cells[0, 2]):
        cells = np.vstack([np.array(["expiry", "tenor", "volatility"], dtype=object), cells])
        lines, widths = np.append(0, lines), np.append(3, widths)
    return replace(table, cells=cells, lines=lines, widths=widths)


def _by_row(table: Table) -> Layout | None:
    """A row names a swaption, and has its volatility, or one for each strike."""
    for required in "tenor", "expiry":
        try:
            found = table_records(
                table, columns=_COLUMNS, required=required, most=MAX_SWAPTION_QUOTES, narrowing=_NARROWING
            )
        except NoTable:
            continue
        if len(found.columns & {"expiry", "tenor", "maturity"}) >= 2:
            break
    else:
        return None
    expiry, tenor = (name if name in found.columns else "maturity" for name in ("expiry", "tenor"))
    records, notes = list(found.records), [*found.notes[len(table.notes) :]]
    if "instrument" in found.columns:
        records = [record for record in records if not re.match("cap|floor", record.text("instrument"), re.IGNORECASE)]
        notes += ["Caps and floors are left out."] * (len(records) < len(found.records))
    records = _at_the_money(found, records, notes)
    columns, entries = _value_columns(found, notes), []
    for record in records:
        names = record.names
        terms = Entry(record._row, 0, record.years(expiry), record.years(tenor))._replace(
            date=record.date("date") if "date" in found.columns else None,
            currency=record.text("currency").upper() if "currency" in found.columns else None,
            shift=record.rate("shift") if "shift" in names else None,
        )
        kind = record.text("kind") if "kind" in names else ""
        entries += [terms._replace(column=c, kind=f"{kind} {table.cells[found.sheet.header, c]}") for c in columns]
    if tenor == "maturity":
        entries = _with_tenors(table.name, entries, notes)
    return Layout(table, found.sheet.header, entries, notes=[*notes, *found.date_notes])


def _value_columns(found: Records, notes: list[str]) -> list[int]:
    table, header, positions = found.sheet.table, found.sheet.header, found.sheet.positions
    for names in ("normal", "black"), ("volatility",), ("value",):
        if columns := [positions[name] for name in names if name in positions]:
            return columns
    labels = {column: label for column, label in enumerate(table.cells[header]) if column not in positions.values()}
    columns = [column for column, label in labels.items() if _is_at_money(label)]
    if len(columns) != 1:
        raise InputError(
            f"{table.name} needs one column headed volatility, or ATM or 0 in a smile, besides "
            f"{listed([*map(shown, filter(None, table.cells[header]))])}"
        )
    notes += [SMILE_NOTE] * (sum(bool(re.search(r"\d|atm", label, re.IGNORECASE)) for label in labels.values()) > 1)
    return columns


def _at_the_money(found: Records, records: list[Record], notes: list[str]) -> list[Record]:
    column = next((name for name in ("offset", "strike") if name in found.columns), None)
    if column is None:
        return records
    texts = [record.text(column) for record in records]
    # Among plain strikes, 0 is a rate of 0%. Among offsets, some are negative.
    relative = column == "offset" or any(text.startswith("-") for text in texts) or all(map(_is_at_money, texts))
    kept = [
        record
        for record, text in zip(records, texts, strict=True)
        if _is_at_money(text) and (relative or not parse_number(text))
    ]
    if not kept:
        raise InputError(
            f"{found.sheet.table.name} has no row with ATM or an offset of 0 under {shown(found.heading(column))}. "
            "If those are the at-the-money strikes, remove or rename the column"
        )
    notes += [SMILE_NOTE] * (len(kept) < len(records))
    return kept


def _is_at_money(label: str) -> bool:
    number = parse_number(label)
    return number.value(None) == 0 if number else without_unit(label).lower() in ("atm", "atmf")


def _matrix(table: Table, expiries: str | None) -> Layout:
    table, header, corner = _matrix_header(table)
    cells, caption = table.cells, table.cells[header, corner]
    per_year = time_unit(caption) or 1
    across = {
        column: years
        for column in range(corner + 1, cells.shape[1])
        if (years := label_years(cells[header, column], 1 if _EXPIRY.search(caption) else per_year)) is not None
    }
    others = [label for column, label in enumerate(cells[header]) if column != corner and column not in across]
    for column in range(corner + 1, cells.shape[1]):
        label = cells[header, column]
        if column not in across and (
            re.search(r"\d", label) or (not label and any(map(parse_number, cells[header:, column])))
        ):
            raise InputError(f"{table.where(header, column)}: {shown(label)} is not a tenor such as 6m or 10y")
    down, notes = {}, [f"Columns left out: {listed([*map(shown, filter(None, others))])}."] * any(others)
    for row in range(header + 1, len(cells)):
        if (years := label_years(cells[row, corner], per_year)) is not None:
            down[row] = years
        elif any(parse_number(cell) or parse_tenor(cell) for cell in cells[row, list(across)]):
            raise InputError(
                f"{table.where(row, corner)}: {shown(cells[row, corner])} is not an expiry such as 6m or 10y. "
                "A sheet must hold just one matrix"
            )
        if len(down) * len(across) > 4 * MAX_SWAPTION_QUOTES:
            raise InputError(f"{table.name} has more than {MAX_SWAPTION_QUOTES:,} quotes, which is the limit")
    turned = (
        expiries or _way_of_expiries(table, header, corner, [*down.values()], [*across.values()], notes)
    ) != "down"
    entries = [
        Entry(row, column, *((top, side) if turned else (side, top)))
        for row, side in down.items()
        for column, top in across.items()
    ]
    if re.search(r"maturit|\bend", caption, re.IGNORECASE) and not _TENOR.search(caption.lower().replace("swap", "")):
        quoted = [entry for entry in entries if not is_missing(cells[entry.row, entry.column])]
        if all(entry.tenor > entry.expiry for entry in quoted):
            entries = _with_tenors(table.name, quoted, notes)
    return Layout(table, header, entries, corner, notes)


def _matrix_header(table: Table) -> tuple[Table, int, int]:
    """The first row of tenors that has a column of tenors below and before it; and that column."""
    for row, cells in enumerate(table.top[: len(table.cells) - 1]):
        first = next((column for column, cell in enumerate(cells[:50]) if label_years(cell) is not None), None)
        if first == 0 and table.widths[row] + 1 == table.widths[row + 1]:  # with no corner, as R writes it
            moved = replace(table, cells=table.cells.copy(), widths=table.widths + (np.arange(len(table.cells)) == row))
            moved.cells[row] = np.roll(cells, 1)
            return moved, row, 0
        below = table.cells[row + 1 : row + 3]
        if first and any(
            label_years(under[first - 1]) is not None and (parse_number(under[first]) or is_missing(under[first]))
            for under in below
        ):
            return table, row, first - 1
    raise NoTable(
        f"{table.name} has no swaption volatilities: neither a matrix with expiries down and tenors across, nor "
        "columns headed expiry, tenor and volatility"
    )


def _way_of_expiries(
    table: Table, header: int, corner: int, down: list[float], across: list[float], notes: list[str]
) -> str:
    """By the captions; else expiries are the axis that goes below a year; else they run down."""
    caption = table.cells[header, corner]
    above = " ".join(table.cells[header - 1, corner + 1 :]) if header else ""
    parts = re.split(r"[\\/|]| x | by | vs", caption, maxsplit=1)
    if (len(parts) == 2 and _EXPIRY.search(parts[1]) and not _EXPIRY.search(parts[0])) or (
        _EXPIRY.search(above) and len(above.split()) <= 2 and not _EXPIRY.search(caption)
    ):
        notes.append("Expiries run across, as the captions say.")
        return "across"
    if _EXPIRY.search(caption):
        return "down"
    short_down, short_across = (min(years, default=1) < 1 for years in (down, across))
    if short_down != short_across:
        notes.append(
            f"Expiries are taken to run {'down' if short_down else 'across'}, as only that axis goes below 1y."
        )
        return "down" if short_down else "across"
    notes.append('Expiries are taken to run down. If they run across, pass expiries="across" (--vol-expiries).')
    if _TENOR.search(caption):
        warn(f"{table.name} has {shown(caption)} in its corner. {notes[-1]}")
    return "down"
