"""Today's curve with a bump at each tenor in turn. The bumps add up to a parallel shift."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hjmc._arrays import Floats, frozen
from hjmc._errors import warn
from hjmc._ir.growth import CurveOf
from hjmc._limits import MAX_YEARS
from hjmc._market.curve import Curve, QuotedCurve
from hjmc._market.swap_curve import SwapCurve
from hjmc._market.tenors import tenor_label, tenor_vector
from hjmc._risk.ladders import BASIS_POINT

KEY_TENORS = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30)

# Given a size in basis points, gives what then stands for each projection curve, and for the model's (None).
Bump: TypeAlias = Callable[[float], CurveOf]


def curve_bumps(
    curve: Curve, tenors: ArrayLike | None, projections: Iterable[Curve | None] = ()
) -> tuple["pd.Index[Any]", list[Bump]]:
    """A label and a bump for each tenor, ascending. With curves that project, labels are (curve, tenor).

    A bump falls linearly to nothing at the neighbouring tenors, and is flat beyond the first and the last.
    It applies to a curve's quotes, or to its continuous zero rates if it has none.
    """
    # Alike and not identical: a model that was saved and loaded has a copy of the curve that it was built on.
    distinct, firsts = [curve], dict[Curve | None, Curve]({None: curve})
    for projection in filter(None, dict.fromkeys(projections)):
        firsts[projection] = next((other for other in distinct if _alike(other, projection)), projection)
        distinct += [projection] * (firsts[projection] not in distinct)
    labels, bumps = [], list[Bump]()
    for name, moved in zip(_names(distinct), distinct, strict=True):
        years = _tenors(moved, tenors)
        labels += [(name, tenor) for tenor in years.tolist()]
        bumps += [cache(partial(_bumped, firsts, moved, years, shape)) for shape in BASIS_POINT * np.eye(len(years))]
    index = pd.MultiIndex.from_tuples(labels, names=["curve", "tenor"])
    return index if len(distinct) > 1 else index.get_level_values("tenor"), bumps


def _tenors(curve: Curve, tenors: ArrayLike | None) -> Floats:
    if tenors is None:
        tenors = curve.tenors if isinstance(curve, QuotedCurve) else KEY_TENORS
    years = np.sort(tenor_vector("tenors", tenors))
    if isinstance(curve, QuotedCurve):
        for tenor, shape in zip(years, np.eye(len(years)), strict=True):
            if curve.tenors[0] < tenor < curve.tenors[-1] and not np.interp(curve.tenors, years, shape).any():
                warn(f"the curve has no quote near {tenor_label(tenor)}, so that tenor's risk shows at its neighbours")
    return years


def _names(curves: Sequence[Curve]) -> list[str]:
    """Each is named for the index of its swaps, or else for its job. The model's comes first."""
    indices = enumerate(curve._index for curve in curves)
    names = [index.name if index else "projection" if place else "discount" for place, index in indices]
    return [f"{name} {names[:i].count(name) + 1}" if name in names[:i] else name for i, name in enumerate(names)]


def _alike(curve: Curve, other: Curve) -> bool:
    times = np.geomspace(0.01, min(curve.horizon, other.horizon, MAX_YEARS), 200)
    return type(curve) is type(other) and np.array_equal(curve._log_discount(times), other._log_discount(times))


def _bumped(firsts: dict[Curve | None, Curve], moved: Curve, years: Floats, shape: Floats, size_bp: float) -> CurveOf:
    """`firsts` gives, for each curve in use, the first that is like it."""
    if isinstance(moved, QuotedCurve):
        new: Curve = replace(moved, rates=frozen(moved.rates + size_bp * np.interp(moved.tenors, years, shape)))
    else:
        new = ShiftedCurve(moved, years, size_bp * shape)

    def after(curve: Curve) -> Curve:
        if isinstance(curve, SwapCurve) and curve.discounting and curve != moved and _alike(curve.discounting, moved):
            return replace(curve, discounting=new)  # its own quotes stay put
        return new if curve == moved else curve

    return {curve: after(first) for curve, first in firsts.items()}.__getitem__


@dataclass(frozen=True, eq=False)
class ShiftedCurve(Curve):
    """`base`, with `shifts` at `tenors` joined by straight lines and added to its continuous zero rates."""

    base: Curve
    tenors: Floats
    shifts: Floats

    @property
    def horizon(self) -> float:
        return self.base.horizon

    def _log_discount(self, t: Floats) -> Floats:
        return np.asarray(self.base._log_discount(t) - t * np.interp(t, self.tenors, self.shifts))

    def _forward(self, t: Floats) -> Floats:
        slopes = np.concatenate([[0.0], np.diff(self.shifts) / np.diff(self.tenors), [0.0]])
        slope = slopes[np.searchsorted(self.tenors, t, side="right")]
        return np.asarray(self.base._forward(t) + np.interp(t, self.tenors, self.shifts) + t * slope)
