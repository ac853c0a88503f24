"""Whether numbers are percent, basis points or decimals, and how that is known."""

import numpy as np

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._reading.body import Body
from hjmc._reading.numbers import PER_UNIT, stated_unit
from hjmc._reading.table import shown

UNIT_OPTION = 'unit="percent", "decimal" or "bp" (--unit)'
_UNIT_NAMES = {"percent": "percent", "decimal": "decimals", "bp": "basis points"}
_LOWEST_RATE, _HIGHEST_RATE = -0.5, 1.0  # beyond lie only markers of missing data, such as -99.99
_HIGHEST_USUAL_RATE = 0.25


def checked_unit(unit: str | None) -> str | None:
    """The argument `unit=`."""
    return None if unit is None else _checks.choice("unit", unit, PER_UNIT)


def written_units(body: Body, unit: str | None = None) -> tuple[Floats, list[str]]:
    """What to divide each number by, or NaN where nothing says; and notes.

    A cell's own sign comes first; then `unit`, the heading, the title, and a dict's decimals. A Series holds
    decimals whatever its name.
    """
    region, per_unit = body.region, body.per_unit.copy()
    notes = ["Rates carry their own % or bp signs."] * bool(np.isfinite(per_unit).any())
    worded = region.table.words_give_unit
    titled = stated_unit(body.prose) if worded else None
    not_decimals = titled not in (None, "decimal") or (np.abs(body.values) > _HIGHEST_USUAL_RATE).any()
    for position, column in enumerate(region.columns):
        headed = stated_unit(body.headings(column)) if worded else None
        if headed == "decimal" and not_decimals and not stated_unit(body.headings(column, above=False)):
            headed = None  # above the header, the word may give the cells' format
        bare = np.isnan(per_unit[:, position])
        if own := unit or headed or titled or region.table.unit:
            per_unit[bare, position] = PER_UNIT[own]
        if not unit and headed:
            notes.append(f"Rates are in {_UNIT_NAMES[headed]}, as their headings say.")
        elif not unit and titled and not np.isnan(body.values[bare, position]).all():
            notes.append(f"Rates are in {_UNIT_NAMES[titled]}, as the text around the table says.")
    return per_unit, list(dict.fromkeys(notes))


def read_rates(body: Body, *, unit: str | None = None, usual: str | None = None) -> tuple[Floats, list[str]]:
    """In decimals, and notes. Where no unit is stated, it is the publisher's `usual` one, or else told by size."""
    region = body.region
    per_unit, notes = written_units(body, unit)
    bare = np.isnan(per_unit) & ~np.isnan(body.values)
    if bare.any():
        inferred, reason = _inferred_unit(region.table.name, np.abs(body.values[bare]), usual)
        per_unit[bare] = PER_UNIT[inferred]
        notes.append(f"Rates are in {_UNIT_NAMES[inferred]}, {reason}.")
    if body.unsure and (per_unit == PER_UNIT["bp"]).any():
        raise InputError(f"{region.table.name}: 1,250 or 1.250 bp can be read two ways: drop the separators")
    rates = body.values / per_unit
    for row, position in np.argwhere((rates > _HIGHEST_RATE) | (rates < _LOWEST_RATE))[:1]:
        cell = body.rows[row], region.columns[position]
        raise InputError(
            f"{region.where(*cell)}: {shown(region.table.cells[cell])} would be a rate of "
            f"{100 * float(rates[row, position]):.6g}%: correct the cell, or pass {UNIT_OPTION}"
        )
    return rates, notes


def _inferred_unit(name: str, sizes: Floats, usual: str | None) -> tuple[str, str]:
    typical, largest = np.sort(sizes)[[len(sizes) // 2, -1]]
    if usual and (largest <= _HIGHEST_USUAL_RATE if usual == "decimal" else typical <= 0.4 * PER_UNIT[usual]):
        return usual, "as that layout has them"
    if typical > 40:
        problem = f"numbers around {typical:g} are not rates, unless in basis points"
    elif largest > 1 and (typical > 0.2 or np.mean(sizes > 1) >= 0.25):
        return "percent", "judging by their size"
    else:
        problem = f"{'nearly ' * bool(largest > 1)}all rates are below 1, so they may be decimals or percent"
    raise InputError(f"{name}: {problem}: pass {UNIT_OPTION}")
