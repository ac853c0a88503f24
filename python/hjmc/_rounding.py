"""Figures as people read them: no digit that the standard error does not support, and thousands grouped.

A standard error shows two digits, and its figure ends at the same place. An exact figure shows six, and its cents.
"""

import math
from collections.abc import Iterable

EXACT_DIGITS = 6

_ERROR_DIGITS = 2
_CENTS = 2
_NEGLIGIBLE = 1e-10  # of a figure: a standard error this small is only the rounding of its sums
_MOST_DECIMALS = 12
_MOST_EXACT_DECIMALS = 8
_LARGEST_PLAIN = 1e15  # beyond this a float has no units digit


def rounded(value: float, stderr: float = 0.0, *, digits: int = EXACT_DIGITS) -> str:
    """1,234,600 if the standard error is 4,321, and 1,234,567.89 if there is none."""
    return fixed(value, decimals_for(value, stderr, digits=digits))


def with_error(value: float, stderr: float, *, digits: int = EXACT_DIGITS) -> str:
    """1,234,600 ± 4,300. An exact figure stands alone."""
    decimals = decimals_for(value, stderr, digits=digits)
    return fixed(value, decimals) + f" ± {fixed(stderr, decimals)}" * (not is_exact(value, stderr))


def column(
    values: Iterable[float], *, digits: int = EXACT_DIGITS, size: float | None = None, cents: bool = True
) -> list[str]:
    """Exact amounts of one kind, with the decimals that show `digits` of the largest, or of `size`."""
    amounts = list(map(float, values))
    decimals = _exact_decimals(_largest(amounts) if size is None else size, digits, cents=cents)
    return [fixed(amount, decimals) for amount in amounts]


def column_with_errors(
    values: Iterable[float], stderrs: Iterable[float], *, digits: int = EXACT_DIGITS
) -> tuple[list[str], list[str]]:
    """Amounts of one kind, such as a ladder's, and their standard errors. The largest error sets the decimals of all.

    They show no more than exact amounts would. Only a row's own error rounds it to tens or more, so that a noisy row
    does not wipe out a small, sure one.
    """
    rows = [(float(value), float(stderr)) for value, stderr in zip(values, stderrs, strict=True)]
    size, noise = _largest(value for value, _ in rows), _largest(stderr for _, stderr in rows)
    shared = max(0, min(decimals_for(size, noise, digits=digits), _exact_decimals(max(size, noise), digits)))
    shared *= bool(size or noise)  # nothing but zeros
    places = [shared if is_exact(*row) else min(shared, decimals_for(*row)) for row in rows]
    return (
        [fixed(value, decimals) for (value, _), decimals in zip(rows, places, strict=True)],
        [fixed(stderr, decimals) for (_, stderr), decimals in zip(rows, places, strict=True)],
    )


def row_decimals(values: Iterable[float], stderrs: Iterable[float]) -> list[int]:
    """For amounts that each stand alone, such as prices. Each follows its own error, and exact ones the largest."""
    rows = [(float(value), float(stderr)) for value, stderr in zip(values, stderrs, strict=True)]
    usual = _exact_decimals(_largest(value for value, _ in rows), EXACT_DIGITS)
    return [usual if is_exact(*row) else decimals_for(*row) for row in rows]


def error_text(value: float, stderr: float, decimals: int) -> str:
    """For a column beside `row_decimals`: a bare 0 where the figure is exact."""
    return "0" if is_exact(value, stderr) else fixed(stderr, decimals)


def is_exact(value: float, stderr: float) -> bool:
    """An error that is not known is not none."""
    return stderr == 0 or (math.isfinite(value) and stderr <= _NEGLIGIBLE * abs(value))


def decimals_for(value: float, stderr: float = 0.0, *, digits: int = EXACT_DIGITS) -> int:
    """The place of the last digit to show: 2 for cents, and -2 for hundreds."""
    if is_exact(value, stderr) or not math.isfinite(stderr):
        return _exact_decimals(value, digits)
    return _decimals_showing(stderr, _ERROR_DIGITS)


def fixed(value: float, decimals: int) -> str:
    """To that place, and never as -0. A power of ten takes over where the zeros would be too many to count."""
    if not math.isfinite(value):
        return str(float(value))
    value = round(float(value), decimals) + 0.0
    if decimals <= _MOST_DECIMALS and abs(value) < _LARGEST_PLAIN:
        return f"{value:,.{max(0, decimals)}f}"
    return f"{value:.{min(14, max(0, _exponent(value, 15) + decimals))}e}" if value else "0"


def _exact_decimals(size: float, digits: int, *, cents: bool = True) -> int:
    """What lies beyond the last decimal is the arithmetic's own noise, as in the value of a swap at par."""
    if not math.isfinite(size) or not round(size, _MOST_EXACT_DECIMALS):
        return _CENTS
    return min(_MOST_EXACT_DECIMALS, max(_CENTS * cents, _decimals_showing(size, digits)))


def _decimals_showing(size: float, digits: int) -> int:
    return digits - 1 - _exponent(size, digits)


def _exponent(size: float, digits: int) -> int:
    """Once it is rounded to that many digits: 0.0996 is 0.10 to two."""
    return int(f"{size:.{digits - 1}e}".partition("e")[2])


def _largest(values: Iterable[float]) -> float:
    return max(filter(math.isfinite, map(abs, values)), default=0.0)
