"""The dates on which exposure is measured, so that a sum over them is its integral over time.

Exposure is smooth but for a jump at each payment, and under collateral another a margin period later. So time is cut
at each jump that matters, and each interval takes the exposure at its middle.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._errors import warn
from hjmc._market.curve import Curve
from hjmc._products.collateral import Collateral
from hjmc._products.market import Trainer
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._products.valuing.netting import NettingSet
from hjmc._products.valuing.sketch import Sketch

EEPE_YEARS = 1.0
FIGURES = ("CVA", "DVA", "EEPE")

_DAY = 1 / 365
_SAME_EDGE_YEARS = 1e-6
_NOMINAL_RATE = 0.03  # the dates follow the trades alone, so that two markets are compared on the same paths
_GROWTH = 0.3  # of an interval over the time before it, as exposure starts like the root of time
_LONGEST_FIRST_YEAR_DAYS = 23
_LONGEST_DAYS = 157  # no simple share of a year, so that what an interval misses of an annual payment does not recur
# What a jump inside an interval may cost, as a share of the integral. Such errors have either sign, and mostly cancel.
_JUMP_SHARE = 4e-5
_COLLATERALISED_JUMP_SHARE = 1.5e-4
_PEAK_SHARE = 0.01  # of the first year's exposure. A running maximum keeps a jump however soon it is undone
_COARSE_SHARE = 0.03  # the error in an integral that deserves a warning


class Quadrature(NamedTuple):
    """The exposure at each of `times` stands for the interval between two of `edges`, which start from 0."""

    edges: Floats
    times: Floats
    # Basel's sum counts each day's exposure for the day before it, which matters if a large payment ends the year.
    eepe_lead: float = 0.0

    @staticmethod
    def at_ends(times: Sequence[float]) -> "Quadrature":
        """The rule for dates that the user gives."""
        return Quadrature(np.append(0.0, times), np.array(times))

    @staticmethod
    def of(netting: NettingSet, collateral: Collateral | None, trainer: Trainer, *, peaks: bool) -> "Quadrature":
        """peaks: also find the first year's running maximum."""
        sketch = Sketch(netting, trainer, Curve.flat(_NOMINAL_RATE))
        return _fitted(sketch, netting.horizon, collateral, peaks=peaks)


def _fitted(sketch: Sketch, maturity: float, collateral: Collateral | None, *, peaks: bool) -> Quadrature:
    lag, end = collateral.margin_period if collateral else 0.0, maturity + _DAY  # the last payment's day counts
    edges = _distinct([0.0, end, min(lag, end)], _smooth_edges(end, peaks=peaks))
    jumps, sizes = sketch.paid, sketch.sizes
    if lag:
        jumps, sizes = np.append(jumps, jumps + lag), np.tile(sizes, 2)

    jumps, sizes = jumps[jumps < maturity], sizes[jumps < maturity]
    days = (np.arange(max(64, int(end / _DAY))) + 0.5) / max(64, int(end / _DAY)) * end
    deviations = sketch.deviations(days, collateral if lag else None)
    if peaks:
        large = (jumps < EEPE_YEARS + _SAME_EDGE_YEARS) & (sizes > _PEAK_SHARE * deviations[days < EEPE_YEARS].mean())
        early = _largest_of_each(np.floor(jumps[large] / _DAY + 1e-6), sizes[large])
        eves = np.append(np.intersect1d(jumps[large][early], sketch.paid), min(EEPE_YEARS, maturity)) - _DAY
        edges = _distinct(edges, jumps[large][early], eves[eves > 0])

    allowed = (_COLLATERALISED_JUMP_SHARE if lag else _JUMP_SHARE) * deviations.mean() * end
    last_days = np.unique([min(EEPE_YEARS, maturity) if peaks else maturity, maturity])
    edges = _distinct(edges, last_days, last_days + _DAY)
    while len(cuts := _worst_jumps(edges, jumps, sizes, allowed)):
        edges = _distinct(edges, cuts)
    times = (edges[:-1] + edges[1:]) / 2
    for day in last_days.tolist():  # no date may lie past the year for EEPE, or past the set's life
        times[(day < times) & (times < day + _DAY)] = day
    return Quadrature(edges, times, _DAY)


def _smooth_edges(end: float, *, peaks: bool) -> Floats:
    days = [0]
    while days[-1] * _DAY < end:
        longest = _LONGEST_FIRST_YEAR_DAYS if peaks and days[-1] * _DAY < EEPE_YEARS else _LONGEST_DAYS
        days.append(days[-1] + min(longest, max(1, round(_GROWTH * days[-1]))))
    return np.array(days[:-1], dtype=np.float64) * _DAY


def _worst_jumps(edges: Floats, jumps: Floats, sizes: Floats, allowed: float) -> Floats:
    """The costliest in each interval whose jumps cost too much. Each costs its size times its way to an edge."""
    intervals = (np.searchsorted(edges, jumps) - 1).clip(0, len(edges) - 2)
    distances = np.minimum(jumps - edges[intervals], edges[intervals + 1] - jumps)
    costs = sizes * distances * (distances > _DAY / 8)
    worst = _largest_of_each(intervals, costs)
    return np.asarray(jumps[worst[np.bincount(intervals, costs**2)[intervals[worst]] > allowed**2]])


def _largest_of_each(groups: Floats | Ints, sizes: Floats) -> Ints:
    order = np.lexsort((-sizes, groups))
    return np.asarray(order[np.diff(groups[order], prepend=-1) != 0])


def _distinct(*parts: Sequence[float] | Floats) -> Floats:
    edges = np.sort(np.concatenate(parts))
    return edges[np.diff(edges, prepend=-1.0) > _SAME_EDGE_YEARS]


def rough_figures(
    times: Sequence[float], netting: NettingSet, collateral: Collateral | None, trainer: Trainer
) -> Floats:
    """FIGURES x 2, from the set's sketch: each on the user's dates, and as an integral. Several sets' add up."""
    sketch, figures = Sketch(netting, trainer), []
    today = float(sketch.exposures(np.zeros(1), collateral)[0][0])
    integral = _fitted(sketch, netting.horizon, collateral, peaks=True)
    for rule in Quadrature.at_ends(times), integral:
        (positive, negative), widths = sketch.exposures(rule.times, collateral), np.diff(rule.edges)
        weights, effective = eepe_weights(rule, netting.horizon), np.maximum.accumulate(np.maximum(positive, today))
        figures.append([positive @ widths, negative @ widths, weights @ effective if weights.any() else today])
    return np.array(figures, dtype=np.float64).T


def warn_of_coarse_dates(figure: str, rough: Floats | None) -> None:
    """If the user's dates miss that one of FIGURES by much. `rough` is None for the default dates."""
    if rough is None:
        return
    given, integral = rough[FIGURES.index(figure)]
    if abs(given - integral) > _COARSE_SHARE * integral + 1e-6 * rough.max():
        size = f"about {abs(given / integral - 1):.0%}" if given < 2 * integral else "far"
        warn(
            f"the {figure} may be {size} too {'high' if given > integral else 'low'}, as each of the given times "
            "stands for the whole interval before it. Leave out times= (--times) for the integral over time"
        )


def eepe_weights(rule: Quadrature, maturity: float) -> Floats:
    """Of the dates within a year and within the set's life. They add up to 1, if there is any."""
    last = min(EEPE_YEARS + _DAY, maturity)  # a leap year has one more day
    within = rule.times - rule.eepe_lead <= last + SAME_DATE_YEARS
    widths = np.diff((rule.edges - rule.eepe_lead).clip(0, EEPE_YEARS)) * within
    return np.asarray(widths / (widths.sum() or 1.0))
