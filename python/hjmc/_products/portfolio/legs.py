"""Swaps that are written as a row for each leg, in a file with no column that says so."""

from collections import defaultdict
from collections.abc import Iterable

from hjmc._products.portfolio.in_years import directions
from hjmc._products.portfolio.kinds import has
from hjmc._reading import Record, listed, shown


def single_legs(swaps: Iterable[Record]) -> set[Record]:
    """Rows that share a name and an end, of which some have a fixed rate and some have none."""
    split = (rows for rows in _namesakes(swaps) if len({has(row, "strike") or has(row, "coupon") for row in rows}) > 1)
    return {row for rows in split for row in rows}


def mirror_notes(swaps: Iterable[Record]) -> list[str]:
    """A floating leg may show its last fixing as its rate, and then looks like a trade that offsets the other."""
    mirrored = (rows for rows in _namesakes(swaps) if len({directions(row)["payer"] for row in rows}) > 1)
    names = listed([shown(rows[0].text("name")) for rows in mirrored], 3)
    return [f"Payers and receivers that share a name are taken as whole swaps, and not as legs: {names}."] * bool(names)


def _namesakes(swaps: Iterable[Record]) -> list[list[Record]]:
    groups = defaultdict(list)
    for record in swaps:
        if "name" in record.names:
            ends = (record.text(column) for column in ("maturity", "tenor") if column in record.names)
            groups[record.text("name"), next(ends, None)].append(record)
    return [rows for rows in groups.values() if len(rows) > 1]
