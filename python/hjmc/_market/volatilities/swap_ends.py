"""Whether a "maturity" beside an expiry is the swap's tenor, or its end: the expiry plus the tenor."""

import numpy as np

from hjmc._arrays import Floats
from hjmc._errors import warn

_SHORT_TENORS = (0.25, 0.5, 0.75, 1.5)
_SLACK_YEARS = 0.015  # for times that were rounded, or counted in days


def swap_tenors(name: str, expiries: Floats, maturities: Floats, notes: list[str]) -> Floats:
    """Swaps are quoted for whole years and a few short tenors, and a grid repeats the same ones at each expiry."""
    lengths = maturities - expiries
    if not len(lengths) or not _are_quoted(lengths):
        return maturities
    lengths = np.round(4 * lengths) / 4
    is_sure = not _are_quoted(maturities)
    is_end = is_sure or len(set(lengths)) < len(set(maturities))
    if is_end:
        notes.append("Maturities are taken as the swaps' ends, so each tenor is the maturity less the expiry.")
    else:
        notes.append("Maturities are taken as the swaps' tenors, though each could be its swap's end.")
    if not is_sure:
        warn(f"{name}: {notes[-1]} A column headed tenor settles it")
    return lengths if is_end else maturities


def _are_quoted(years: Floats) -> bool:
    whole = (years > 0.5) & (np.abs(years - np.round(years)) < _SLACK_YEARS)
    return bool((whole | (np.abs(years[:, None] - _SHORT_TENORS) < _SLACK_YEARS).any(axis=1)).all())
