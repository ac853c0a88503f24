"""Rows whose times are years from today. Their columns are the instruments' own arguments."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any

from hjmc._errors import InputError
from hjmc._products.instrument import Instrument
from hjmc._products.portfolio.catalogue import CLASSES, FLAG_ARGUMENTS, RATE_ARGUMENTS
from hjmc._products.portfolio.columns import FLAGS, FREQUENCIES, POSITIONS, SIDES, TERMS, key, word
from hjmc._products.portfolio.exercises import exercise_times, expiry_and_tenor
from hjmc._products.vanilla import BondOption, Swap
from hjmc._reading import PER_UNIT, Record, in_decimals, parse_number

_TIMES = ("maturity", "expiry", "tenor", "start", "index_tenor")
_NEVER_BLANK = {
    "notional": "notional",
    "position": "position (buy or sell)",
    "payer": "side (payer or receiver)",
    "call": "side (call or put)",
}


def directions(record: Record, *, bond_option: bool = False) -> dict[str, Any]:
    """What the row says of `payer`, `call` and `position`, in whichever columns."""
    sides = {**SIDES, "c": SIDES["call"], "p": SIDES["put"]} if bond_option else SIDES
    filled, terms = record.names, dict[str, Any]()
    said: list[tuple[str, Any]] = [word(record, "side", sides)] if "side" in filled else []
    said += [(column, word(record, column, FLAGS)) for column in ("payer", "call") if column in filled]
    if "position" in filled:
        said.append(("position", word(record, "position", POSITIONS)))
    if "type" in filled and (named := key(record.text("type"))).startswith(("payer", "receiver")):
        said.append(("payer", named.startswith("payer")))
    for name, value in said:
        if terms.setdefault(name, value) != value:
            raise InputError(f"{record.where}: its side and its {name} disagree")
    return terms


def signed(notional: float, position: float | None) -> float:
    if position is not None and notional < 0:
        raise InputError("a negative notional with buy or sell can be read two ways: use one or the other")
    return notional * (position or 1.0)


def terms_in_years(record: Record, kind: str, unit: str | None) -> dict[str, Any]:
    columns = sorted(record.names & TERMS.keys() - {"type", "name", "side", "payer", "call", "position"})
    terms: dict[str, Any] = {column: _term(record, column, kind, unit) for column in columns}
    if kind == "bermudan" and (times := exercise_times(record)):
        terms.pop("maturity", None)
        terms["expiry"], terms["tenor"] = expiry_and_tenor(record, times, terms.get("frequency", 1))
    return terms | directions(record, bond_option=kind == "bond option")


def trade_in_years(kind: str, terms: Mapping[str, Any], stated: set[str]) -> Instrument:
    """`stated` holds the terms that any such row gives."""
    made = CLASSES[kind]
    # Where other trades state their size or direction, a blank is a hole in the data and no wish for the default.
    for name in sorted((stated - terms.keys()) & _NEVER_BLANK.keys() & {"position", *(f.name for f in fields(made))}):
        raise InputError(f"the {_NEVER_BLANK[name]} is missing, though other trades give theirs")
    return made(**_arguments(made, dict(terms)))


def _term(record: Record, column: str, kind: str, unit: str | None) -> object:
    if column in _TIMES:
        return record.years(column)
    if column == "strike" and kind == "bond option":  # a price, not a rate
        return record.rate(column) if "%" in record.text(column) else record.number(column)
    if column in RATE_ARGUMENTS:
        number = parse_number(record.text(column))
        if unit and number and not number.unit:
            return in_decimals(number.value(None), PER_UNIT[unit])
        return record.rate(column)
    if column in FLAG_ARGUMENTS:
        return word(record, column, FLAGS)
    if column == "frequency" and record.text(column)[-1].isalpha():
        return word(record, column, FREQUENCIES)
    return record.number(column)


def _arguments(kind: type[Instrument], terms: dict[str, Any]) -> dict[str, Any]:
    """One table serves many types, so a term may stand under its neighbour's heading. Nothing is passed over."""
    specs = {spec.name: spec for spec in fields(kind)}
    if "position" in terms:
        terms["notional"] = signed(terms.get("notional", 1.0), terms.pop("position"))
    if "strike" in terms and "coupon" in specs and "coupon" not in terms:
        terms["coupon"] = terms.pop("strike")
    if kind is Swap and "maturity" in terms and "tenor" not in terms:
        terms["tenor"] = terms.pop("maturity") - terms.get("start", 0.0)
    if "tenor" in terms and "maturity" in specs and "maturity" not in terms and kind is not BondOption:
        terms["maturity"] = terms.pop("tenor") + terms.get("start", 0.0)
    if unused := sorted(terms.keys() - specs.keys()):
        raise InputError(f"a {kind.__name__} has no {' or '.join(unused)}: leave that cell blank")
    if missing := [name for name, spec in specs.items() if spec.default is MISSING and name not in terms]:
        raise InputError(f"a {kind.__name__} needs its {' and '.join(missing)}")
    return terms
