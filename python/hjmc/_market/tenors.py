"""Tenors as arguments, and as hjmc writes them back."""

from collections.abc import Collection, KeysView, Mapping, Set
from typing import TypeGuard

import numpy as np

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._reading import parse_tenor

MAX_TENORS = 600
MAX_TENOR_YEARS = 100.0
SAME_TENOR_YEARS = 1e-6


def tenor_label(years: float) -> str:
    """The short name of a tenor: 3m, 1.5m, 13m, 2.5y."""
    if years > 1 and abs(years - (months := round(12 * years, 0)) / 12) < 1e-7 and months % 3:
        return f"{months:.0f}m"
    return f"{years * 12:.6g}m" if 0 < years < 1 else f"{years:.8g}y"


def tenor_vector(name: str, values: object) -> Floats:
    """Distinct tenors in years, in the order given, from numbers or labels such as "6m"."""
    if isinstance(values, str):
        values = [values]
    if is_sequence(values):
        _check_count(name, len(values))
        values = [_labelled(name, value) if isinstance(value, str) else value for value in values]
    years = _checks.vector(name, values)
    _check_count(name, len(years))
    outside = years[(years < 0) | (years > MAX_TENOR_YEARS)]
    if outside.size:
        raise InputError(f"{name} must be from 0 to {MAX_TENOR_YEARS:g} years, not {outside[0]:g}")
    ordered = np.sort(years)
    repeated = ordered[1:][np.diff(ordered) < SAME_TENOR_YEARS]
    if repeated.size:
        raise InputError(f"{name} holds {tenor_label(repeated[0])} twice")
    return years


def is_sequence(values: object) -> TypeGuard[Collection[object]]:
    """Whether `values` holds things in an order: a list, an array, an Index, a Series, a dict's keys and the like."""
    ordered = isinstance(values, KeysView) or not isinstance(values, Set | Mapping | str | bytes)
    return isinstance(values, Collection) and ordered and getattr(values, "ndim", 1) == 1


def _check_count(name: str, count: int) -> None:
    if not 1 <= count <= MAX_TENORS:
        raise InputError(f"{name} must hold from 1 to {MAX_TENORS} tenors, not {count:,}")


def _labelled(name: str, label: str) -> float:
    years = parse_tenor(label)
    if years is None:
        raise InputError(f"{name} holds {str(label)!r:.40}, which is not a tenor such as 0.5, 6m or 10y")
    return years
