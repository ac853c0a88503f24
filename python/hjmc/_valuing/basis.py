"""A bond's random factor is smooth in its maturity, so a few bonds can stand for any number."""

import math
from functools import cache

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._models.volatility import Volatility
from hjmc._products.schedule import SAME_DATE_YEARS

_CELL_NODES = 4
_CELL_YEARS = 0.25  # at a decay of 1 a year or less
_MOST_CELLS = 8192
_MOST_NODES = 40
_SLOW_DECAY = 0.3  # a year


class BondBasis:
    """On each date, Chebyshev's nodes in log(1 + pace * tenor), out to `horizon`. They give a payment to about 1e-6.

    That takes 24 nodes over 30 years, or about half as many for a model that only has slow exponentials.
    """

    def __init__(self, volatility: Volatility, times: Floats, horizon: float) -> None:
        self.times, self.horizon, self.decay = times, horizon, volatility.fastest_decay
        spans, families = np.maximum(horizon - times, SAME_DATE_YEARS), volatility.basis.families
        if self.decay > _SLOW_DECAY or any(family.terms > 1 for family in families):
            self._pace = max(self.decay, 1.0)
            counts = 4 + 5.8 * np.log1p(self._pace * spans)
        else:
            self._pace, growth = max(self.decay, 0.02), max(0.0, *(-family.decay for family in families))
            bound = (
                volatility.largest_sum * math.exp(min(growth * horizon, 50)) * spans * np.sqrt(times)
            )  # on a log bond's
            counts = np.minimum(4.5 + 3 * np.log1p(self._pace * spans) + 7 * np.sqrt(bound), _MOST_NODES)
        self.counts, self._widths = np.ceil(counts).astype(np.int64), np.log1p(self._pace * spans)
        self._nodes, self._numerators = chebyshev_rows(self.counts)
        tenors = np.expm1((self._nodes + 1) * (self._widths[:, None] / 2)) / self._pace
        self.maturities = times[:, None] + np.minimum(
            tenors, spans[:, None]
        )  # dates x nodes, of which `counts` are used

    def weights(self, dates: slice, maturities: Floats) -> tuple[Floats, Floats]:
        """Each maturity's weights on the nodes, as dates x maturities x nodes, and what to divide each one's by."""
        tenors = np.maximum(maturities - self.times[dates, None], 0.0)
        places = np.minimum(np.log1p(self._pace * tenors) * (2 / self._widths[dates, None]) - 1, 1.0)
        used = slice(int(self.counts[dates].max()))
        weights = barycentric_terms(
            places[:, :, None], self._nodes[dates, None, used], self._numerators[dates, None, used]
        )
        return weights, weights @ np.ones(weights.shape[2])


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
    weights = barycentric_terms(places[:, None], nodes, numerators)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def barycentric_terms(places: Floats, nodes: Floats, numerators: Floats) -> Floats:
    """The weights before they are scaled to add up to 1."""
    gaps = places - nodes
    gaps += 1e-100  # a place on a node takes that node alone
    return np.divide(numerators, gaps, out=gaps)


def chebyshev_rows(counts: Ints) -> tuple[Floats, Floats]:
    """`chebyshev` for each count, padded with nodes of no weight."""
    places, last = np.arange(counts.max(initial=1)), counts[:, None] - 1
    numerators = np.where(places % 2, -1.0, 1.0) * np.where((places == 0) | (places == last), 0.5, places < last)
    return -np.cos(np.pi * np.minimum(places, last) / np.maximum(last, 1)), numerators


@cache
def chebyshev(count: int) -> tuple[Floats, Floats]:
    """Nodes from -1 to 1, and their barycentric weights."""
    nodes, numerators = chebyshev_rows(np.array([count]))
    return nodes[0], numerators[0]
