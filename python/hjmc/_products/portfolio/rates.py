"""A column of strikes or coupons. Holdings seldom state its unit, and one cell cannot tell it: 0.125 is a coupon."""

from collections.abc import Sequence

import numpy as np

from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._reading import (
    LARGEST_BARE_RATE,
    PER_UNIT,
    UNIT_OPTION,
    Record,
    Records,
    in_decimals,
    parse_number,
    shown,
    written_units,
)

_SMALLEST_PERCENT = 0.1  # Japan's lowest coupon
_LOWEST_DECIMAL = -0.02


def column_rates(
    found: Records, column: str, records: Sequence[Record], unit: str | None
) -> tuple[dict[Record, float], list[str]]:
    """The decimals of those `records` that hold a number, and notes."""
    records = [record for record in records if column in record.names and parse_number(record.text(column))]
    if not records:
        return {}, []
    body, notes = found.body(column, records), []
    per_unit, values = written_units(body, unit)[0][:, 0], body.values[:, 0]
    heading = shown(found.heading(column))
    if body.unsure and (per_unit == PER_UNIT["bp"]).any():
        raise InputError(f"{body.region.table.name}: 1,250 or 1.250 bp under {heading} can be read two ways")
    bare = np.isnan(per_unit) & (values != 0)
    if bare.any():
        inferred = _unit_by_size(values[bare])
        if inferred is None:
            raise InputError(
                f"{body.region.table.name}: {heading} has no unit, and its numbers, from {values[bare].min():g} to "
                f"{values[bare].max():g}, do not settle it: put (%) in the heading, or pass {UNIT_OPTION}"
            )
        per_unit[bare] = PER_UNIT[inferred]
        notes.append(f"The column {heading} is in {inferred.replace('decimal', 'decimals')}, judging by its size.")
    rates = (in_decimals(value, per) if value else 0.0 for value, per in zip(values, per_unit, strict=True))
    return dict(zip(records, rates, strict=True)), notes


def _unit_by_size(values: Floats) -> str | None:
    if values.min() > _LOWEST_DECIMAL and values.max() < _SMALLEST_PERCENT:
        return "decimal"
    sizes = np.abs(values)
    is_percent = sizes.min() >= _SMALLEST_PERCENT and LARGEST_BARE_RATE < sizes.max() <= 100 * LARGEST_BARE_RATE
    return "percent" if is_percent else None
