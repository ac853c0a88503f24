"""The dates on which exposure is measured, so that a sum over them is its integral over time.

Exposure is smooth but for a jump at each payment, and under collateral another a margin period later. So time is cut
at each jump that matters, and each interval takes the exposure at its middle.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._market.curve import Curve
from hjmc._products.collateral import Collateral
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._valuing.netting import NettingSet
from hjmc._valuing.sketch import Sketch

EEPE_YEARS = 1.0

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
_CALL_DAYS = 7  # between margin calls, where a minimum transfer makes the balance depend on how often they come
_LEAST_TRANSFER_SHARE = 0.3  # of the move over a margin period. A smaller minimum transfer adds under 1%


class Quadrature(NamedTuple):
    """The exposure at each of `times` stands for the interval between two of `edges`, which start from 0."""

    edges: Floats
    times: Floats
    # Basel's sum counts each day's exposure for the day before it, which matters if a large payment ends the year.
    eepe_lead: float = 0.0

    @property
    def is_default(self) -> bool:
        return self.eepe_lead > 0

    @staticmethod
    def at_ends(times: Sequence[float]) -> "Quadrature":
        """The rule for dates that the user gives."""
        return Quadrature(np.append(0.0, times), np.array(times))

    @staticmethod
    def of(netting: NettingSet, collateral: Collateral | None, *, peaks: bool) -> "Quadrature":
        """peaks: also find the first year's running maximum."""
        flat = Curve.flat(_NOMINAL_RATE)
        sketch = Sketch(netting, lambda _: flat)
        return fitted_rule(sketch, netting.last_payment, collateral, peaks=peaks)


def fitted_rule(sketch: Sketch, maturity: float, collateral: Collateral | None, *, peaks: bool) -> Quadrature:
    lag, end = collateral.margin_period if collateral else 0.0, maturity + _DAY  # the last payment's day counts
    edges = _distinct([0.0, end, min(lag, end)], _smooth_edges(end, peaks=peaks))
    jumps, sizes = sketch.paid, sketch.sizes
    if lag:
        jumps, sizes = np.append(jumps, jumps + lag), np.tile(sizes, 2)

    jumps, sizes = jumps[jumps < maturity], sizes[jumps < maturity]
    days = (np.arange(max(64, int(end / _DAY))) + 0.5) / max(64, int(end / _DAY)) * end
    deviations = sketch.deviations(days, collateral if lag else None)
    if collateral and collateral.minimum_transfer:
        weeks = np.arange(0, end, _CALL_DAYS * _DAY)
        moves = sketch.market_moves(weeks, max(lag, _DAY))
        edges = _distinct(edges, weeks[collateral.minimum_transfer > _LEAST_TRANSFER_SHARE * moves])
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


def eepe_weights(rule: Quadrature, maturity: float) -> Floats:
    """Of the dates within a year and within the set's life. They add up to 1, if there is any."""
    last = min(EEPE_YEARS + _DAY, maturity)  # a leap year has one more day
    within = rule.times - rule.eepe_lead <= last + SAME_DATE_YEARS
    widths = np.diff((rule.edges - rule.eepe_lead).clip(0, EEPE_YEARS)) * within
    return np.asarray(widths / (widths.sum() or 1.0))
