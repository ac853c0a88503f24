"""`read_volatilities`: which of a table's quotes to take, their kind and their unit."""

import datetime
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from hjmc import _checks
from hjmc._arrays import Floats, frozen
from hjmc._errors import InputError, warn
from hjmc._limits import MAX_SWAPTION_QUOTES
from hjmc._market.dated.days import DateLike, optional_date
from hjmc._market.tenors import MAX_TENOR_YEARS
from hjmc._market.volatilities.layouts import SMILE_NOTE, Entry, Layout, find_layout
from hjmc._market.volatilities.quotes import KINDS, Volatilities, quote_label
from hjmc._reading import PER_UNIT, Body, Region, find_table, listed, parse_number, read_body, shown, written_units

_BLACK = re.compile(r"(?<![a-z])(black(?![a-z])|log.?normal|s?ln.?vol)", re.IGNORECASE)
_NORMAL = re.compile(r"(?<![a-z])(normal(?![a-z])|bachelier|nvol|bp.?vol)", re.IGNORECASE)
_DAILY = re.compile(r"bps? ?(/|per|a) ?day|daily (bp|vol|normal)", re.IGNORECASE)
_UNIT_NAMES = {"percent": "percent", "decimal": "decimals", "bp": "basis points"}
_OPTIONS = 'kind="normal" or "black" (--vol-kind), and unit="bp", "percent" or "decimal" (--vol-unit)'
_USUAL_NORMAL = 0.05  # no market's median is above it, and no Black one is below
_LOWEST_BP = 3.0  # a median below this is no number of basis points
_LOWEST_BLACK = 0.01  # for the median. On a rate of 1%, it is a normal volatility of 1 bp
_LOWEST, _HIGHEST = 1e-4, {"normal": 1.0, "black": 50.0}
_SHORTEST_YEARS = 1 / 366


def read_volatilities(
    source: object,
    *,
    kind: str | None = None,
    unit: str | None = None,
    shift: float | None = None,
    expiries: str | None = None,
    sheet: str | int | None = None,
    date: DateLike | None = None,
    currency: str | None = None,
) -> Volatilities:
    """At-the-money swaption volatilities, from a file, a DataFrame, a Series or a dict. `.notes` has what was inferred.

    It takes a matrix with holes, a row for each swaption, a cube with a matrix for each strike, or ORE's market file.

    kind: "normal" or "black". Where neither this nor the source says, they are taken as normal.
    unit: "bp", "percent" or "decimal", where neither the source nor the numbers' size settles it.
    shift: of shifted Black volatilities, as a decimal.
    expiries: "down" or "across", for a matrix whose captions and labels do not settle it. The default is down.
    sheet, date, currency: which to read, of a source that has several.
    """
    for name, value, options in (
        ("kind", kind, KINDS),
        ("unit", unit, PER_UNIT),
        ("expiries", expiries, ("down", "across")),
    ):
        if value is not None:
            _checks.choice(name, value, options)
    day, smile = optional_date("date", date), []

    def usual_sheet(names: list[str]) -> str | None:
        smile.extend(_cube_middle(names))
        return next(iter(smile or [name for name in names if day and name in (str(day), f"{day:%Y%m%d}")]), None)

    layout = find_table(
        _captioned(source),
        lambda table: find_layout(table, expiries),
        sheet=sheet,
        usual_sheet=usual_sheet,
        several="choose one with sheet= (--vol-sheet)",
    )
    name, notes = layout.table.name, [*layout.table.notes, *[SMILE_NOTE] * len(smile), *layout.notes]
    entries = _of_currency(name, _of_date(name, layout.entries, day, notes), currency)
    entries, values, said = _with_kind(layout, entries, kind, unit, notes, getattr(source, "attrs", None))
    assumed = not said
    kind = "black" if "black" in said else "normal"
    shifts = _shifts(name, entries, shift, said)
    order = _distinct(layout, entries, values)
    expiry, tenor = np.array([(entry.expiry, entry.tenor) for entry in entries])[order].T
    market = entries[0].currency
    arrays = frozen(expiry), frozen(tenor), frozen(values[order])
    return Volatilities(
        *arrays,
        kind,
        frozen(shifts[order]),
        entries[0].date or day,
        market and market.partition("/")[0],
        tuple(notes),
        assumed,
    )


def _captioned(source: object) -> object:
    """With the names of its axes where a file would have them."""
    if isinstance(source, pd.Series):
        named = source.index.nlevels == 2 and None in source.index.names
        source = source.rename_axis(["expiry", "tenor"]) if named else source
        return source if isinstance(source.name, str) else source.rename("volatility")
    if isinstance(source, pd.DataFrame) and source.index.nlevels == 1 and isinstance(source.columns.name, str):
        return source.rename_axis(index=f"{source.index.name or ''}\\{source.columns.name}")
    return source


def _cube_middle(names: list[str]) -> list[str]:
    """The at-the-money sheet, if the sheets are a cube's strikes."""
    lasts = {name: name.rpartition("/")[2] for name in names}
    offsets = {name: number.value(None) for name, last in lasts.items() if (number := parse_number(last))}
    middle = [name for name, last in lasts.items() if last.upper() == "ATM" or offsets.get(name) == 0]
    return middle if len(middle) == 1 and min(offsets.values(), default=0) < 0 else []


def _of_date(name: str, entries: list[Entry], day: datetime.date | None, notes: list[str]) -> list[Entry]:
    days = sorted({entry.date for entry in entries if entry.date})
    if not entries:
        raise InputError(f"{name} has no at-the-money swaption volatility")
    if not days:
        return entries
    if day is None and len(days) > 1:
        notes.append(f"Read the last of {len(days):,} days, {days[-1]}.")
    if day is not None and day not in days:
        raise InputError(f"{name} has no volatilities of {day}, but of {listed([*map(str, days[::-1])], 3)}")
    return [entry for entry in entries if entry.date == (day or days[-1])]


def _of_currency(name: str, entries: list[Entry], currency: str | None) -> list[Entry]:
    """ORE's may carry a tag, as in EUR/EURIBOR."""
    markets = sorted({entry.currency for entry in entries if entry.currency})
    wanted = None if currency is None else _checks.instance("currency", currency, str).upper()
    chosen = [market for market in markets if market.upper() == wanted] or [
        market for market in markets if wanted in (None, market.partition("/")[0])
    ]
    if markets and len(chosen) != 1:
        raise InputError(
            f"{name} has volatilities of {listed([*map(shown, markets)])}: choose one with currency= (--vol-currency)"
        )
    return [entry for entry in entries if not markets or entry.currency == chosen[0]]


def _with_kind(
    layout: Layout, entries: list[Entry], kind: str | None, unit: str | None, notes: list[str], attrs: object
) -> tuple[list[Entry], Floats, str]:
    """The entries that have a value, those values in decimals, and their kind as `_kind_of` gives it."""
    name = layout.table.name
    kinds = {words: _kind_of(words) for words in {entry.kind for entry in entries}}
    if len(set(kinds.values())) > 1:
        taken = kind or "normal"
        entries = [entry for entry in entries if taken in kinds[entry.kind]]
        if not entries or "" in kinds.values():
            raise InputError(f"{name} mixes kinds of volatility, and does not name each as normal or Black")
        notes.append(f"Of its normal and Black volatilities, the {taken} ones are read.")
    rows, by_row = np.unique([entry.row for entry in entries], return_inverse=True)
    columns, by_column = np.unique([entry.column for entry in entries], return_inverse=True)
    body = read_body(Region(layout.table, layout.header, columns.tolist(), layout.corner), rows)
    prose = "\n".join([body.prose if layout.header >= 0 else "", *layout.table.notes[:1]])
    if _DAILY.search(f"{prose} {body.headings(int(columns[0]))}"):
        raise InputError(f"{name} has volatilities a day: multiply them by the root of 252, and drop that label")
    recorded = str(attrs.get("volatility", "")) if isinstance(attrs, Mapping) else ""
    said = kinds[entries[0].kind] or _kind_of(f"{prose} {recorded}")
    if kind and kind not in said:
        if said:
            warn(f"{name} says that its volatilities are {said}, and kind= overrules it")
        said = kind
    values, per_unit = body.values[by_row, by_column], _stated(layout, body, unit, notes)[by_row, by_column]
    if not said and (per_unit == PER_UNIT["bp"]).all() and unit is None:
        said = "normal"
    quoted = ~np.isnan(values) & (values != 0)
    if not quoted.any():
        raise InputError(f"{name} has no volatilities: every cell is blank or 0")
    if not quoted.all():
        notes.append(f"Holes, which are blank or 0: {np.count_nonzero(~quoted):,}.")
    if (bare := quoted & np.isnan(per_unit)).any():
        inferred = _inferred_unit(name, float(np.median(np.abs(values[bare]))), said)
        per_unit[bare] = PER_UNIT[inferred]
        notes.append(f"Volatilities are in {_UNIT_NAMES[inferred]}, judging by their size.")
    entries, values = [entry for entry, kept in zip(entries, quoted, strict=True) if kept], (values / per_unit)[quoted]
    _check_sizes(body.region, entries, values, said)
    if not said:
        notes.append(
            'Nothing says what kind they are, so they are taken as normal. If not, pass kind="black" (--vol-kind).'
        )
    return entries, values, said


def _stated(layout: Layout, body: Body, unit: str | None, notes: list[str]) -> Floats:
    if layout.header < 0:  # ORE's: the lines above are other quotes, not a title
        return np.where(np.isnan(body.per_unit), PER_UNIT[unit or "decimal"], body.per_unit)
    per_unit, stated = written_units(body, unit)
    notes += [note.replace("Rates", "Volatilities").replace("rates", "cells") for note in (*body.notes, *stated)]
    return per_unit


def _kind_of(words: str) -> str:
    """One of "normal", "black" and "shifted black", or nothing if the words say none or both."""
    black, normal = _BLACK.search(words), _NORMAL.search(_BLACK.sub("", words))
    if bool(black) == bool(normal):
        return ""
    return "normal" if normal else "shifted " * bool(re.search("(?<!un)shifted|displaced|sln", words, re.I)) + "black"


def _inferred_unit(name: str, typical: float, kind: str) -> str:
    if typical >= _LOWEST_BP:
        return "percent" if "black" in kind else "bp"
    if typical < _USUAL_NORMAL or "black" in kind:
        return "decimal"
    if kind == "normal":
        return "percent"
    raise InputError(
        f"{name}: volatilities around {typical:g} may be normal percent or Black decimals: pass {_OPTIONS}"
    )


def _check_sizes(region: Region, entries: list[Entry], values: Floats, kind: str) -> None:
    typical, black = float(np.median(values)), "black" in kind
    if typical > _USUAL_NORMAL * (5 if kind else 1) and not black:
        raise InputError(f"{region.table.name}: {typical:.3%} is far too high for a normal volatility: pass {_OPTIONS}")
    if 0 < typical < (_LOWEST_BLACK if black else _LOWEST):
        size = f"a Black volatility of {100 * typical:.3g}%" if black else f"a volatility of {1e4 * typical:.3g} bp"
        raise InputError(f"{region.table.name}: {size} is too low for any market, so it is misread: pass {_OPTIONS}")
    for place in np.flatnonzero((values < _LOWEST) | (values > _HIGHEST["black" if black else "normal"]))[:1]:
        row, column = entries[place][:2]
        raise InputError(
            f"{region.where(row, column)}: {shown(region.table.cells[row, column])} would be a volatility of "
            f"{values[place]:.3%}: correct the cell, or leave it blank"
        )
    if black and typical < _USUAL_NORMAL / 2:
        warn(f"{region.table.name}: {typical:.3%} is very low for a Black volatility: check {_OPTIONS}")


def _shifts(name: str, entries: list[Entry], shift: float | None, kind: str) -> Floats:
    if "black" not in kind:
        if shift:
            raise InputError(f'shift= is for Black volatilities, and those of {name} are normal: pass kind="black"')
        return np.zeros(len(entries))
    given = None if shift is None else _checks.number("shift", shift)
    shifts = [entry.shift if given is None else given for entry in entries]
    if "shifted" in kind and None in shifts:
        raise InputError(f"{name} has shifted Black volatilities, but not each one's shift: pass shift= (--vol-shift)")
    found = np.array([value or 0.0 for value in shifts])
    if not 0 <= found.min() <= found.max() <= 0.25:
        raise InputError(f"a shift is a decimal from 0 to 0.25 (0.02 is 2%), not {max(found, key=abs):g}")
    return found


def _distinct(layout: Layout, entries: list[Entry], values: Floats) -> list[int]:
    """Their places, by expiry and tenor. A quote may be repeated, but not contradicted."""
    places: dict[tuple[float, float], int] = {}
    for place, entry in enumerate(entries):
        label = f"{entry.expiry:g} x {entry.tenor:g} years"
        if not all(_SHORTEST_YEARS <= years <= MAX_TENOR_YEARS for years in (entry.expiry, entry.tenor)):
            raise InputError(
                f"{layout.table.where(entry.row, entry.column)} is for {label}, and each must be from a day to "
                f"{MAX_TENOR_YEARS:g} years. Write months as in 120m"
            )
        first = places.setdefault((round(entry.expiry, 9), round(entry.tenor, 9)), place)
        if values[first] != values[place]:
            rows = " and ".join(str(layout.table.lines[entries[each].row]) for each in (first, place))
            raise InputError(
                f"{layout.table.name} has two volatilities for {quote_label(entry.expiry, entry.tenor)}, in rows {rows}"
            )
    _checks.whole(f"the number of quotes in {layout.table.name}", len(places), at_most=MAX_SWAPTION_QUOTES)
    return [places[key] for key in sorted(places)]
