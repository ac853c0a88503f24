"""A bond's random factor is smooth in its maturity, so a few bonds can stand for any number."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._models.volatility import Volatility
from hjmc._products.schedule import SAME_DATE_YEARS

_CELL_NODES = 4
_CELL_YEARS = 0.25  # at a decay of 1 a year or less
_MOST_CELLS = 8192
_MOST_NODES = 40
_SLOW_DECAY = 0.3  # a year


class Spacing(NamedTuple):
    """Chebyshev's nodes in log(1 + pace * tenor), from 0 to `span_years`. They are good to about 1e-6 of a payment."""

    span_years: float
    pace: float  # a year
    nodes: int

    @staticmethod
    def of(volatility: Volatility, t: float, span_years: float) -> "Spacing":
        """24 nodes over 30 years, or about half as many for a model that only has slow exponentials."""
        decay, families = volatility.fastest_decay, volatility.basis.families
        if decay > _SLOW_DECAY or any(family.terms > 1 for family in families):
            pace = max(decay, 1.0)
            return Spacing(span_years, pace, math.ceil(4 + 5.8 * math.log1p(pace * span_years)))
        pace, growth = max(decay, 0.02), math.exp(max(0.0, *(-family.decay for family in families)) * (t + span_years))
        deviation = volatility.largest_sum * growth * span_years * math.sqrt(t)  # a bound on a log bond's
        count = 4.5 + 3 * math.log1p(pace * span_years) + 7 * math.sqrt(deviation)
        return Spacing(span_years, pace, math.ceil(min(count, _MOST_NODES)))

    def onto_nodes(self, tenors: Floats) -> tuple[Floats, Floats]:
        """The nodes' tenors, and each of those tenors' weights on them."""
        width = math.log1p(self.pace * self.span_years)
        nodes = np.expm1((chebyshev(self.nodes)[0] + 1) * (width / 2)) / self.pace
        nodes[-1] = self.span_years
        return nodes, barycentric_weights(np.minimum(np.log1p(self.pace * tenors) * (2 / width) - 1, 1.0), self.nodes)


def onto_points(maturities: Floats, times: Floats, decay: float) -> tuple[Floats, Ints, Floats]:
    """Points that stand for many maturities on all dates: cells x few. Then each maturity's cell, and its weights.

    The weights are few x maturities. Cells end on the valuation times, so that a maturity's points all pass with it.
    """
    distinct, places = np.unique(maturities, return_inverse=True)
    last = float(distinct.max(initial=0.0))
    cells = math.ceil(last * max(decay, 1.0) / _CELL_YEARS)
    if cells > _MOST_CELLS or len(distinct) <= _CELL_NODES * max(cells, len(times)):
        return distinct[:, None], places, np.ones((1, len(places)))
    edges = np.union1d(times, _CELL_YEARS / max(decay, 1.0) * np.arange(cells + 2))
    edges = edges[np.diff(edges, prepend=-1.0) > 2 * SAME_DATE_YEARS]
    cell = np.searchsorted(edges, distinct + SAME_DATE_YEARS) - 1
    widths = np.diff(np.minimum(edges, last + 10 * SAME_DATE_YEARS))
    weights = barycentric_weights(2 * (distinct - edges[cell]) / widths[cell] - 1, _CELL_NODES)
    points = edges[:-1, None] + widths[:, None] * (chebyshev(_CELL_NODES)[0] + 1) / 2
    return points, cell[places], weights.T.take(places, axis=1)


def barycentric_weights(places: Floats, count: int) -> Floats:
    """Places x nodes, for the polynomial through those nodes, by the barycentric formula."""
    nodes, numerators = chebyshev(count)
    gaps = places[:, None] - nodes
    gaps[gaps == 0] = 1e-100  # a place on a node takes that node alone
    weights = numerators / gaps
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


@cache
def chebyshev(count: int) -> tuple[Floats, Floats]:
    """Nodes from -1 to 1, and their barycentric weights."""
    numerators: Floats = np.where(np.arange(count) % 2, -1.0, 1.0)
    numerators[[0, -1]] /= 2
    return -np.cos(np.pi * np.arange(count) / (count - 1)), numerators
