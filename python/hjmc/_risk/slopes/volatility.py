"""A value's slopes by the volatility, which reaches it through the state's covariance on each date.

That covariance is smooth within a period. So slopes by it are gathered on a few dates, and each move of the volatility
costs one covariance for each of those, however large the book is.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._kernels.abi import REPLICATES
from hjmc._limits import MAX_YEARS
from hjmc._models.moves import Move
from hjmc._models.volatility import Basis, Volatility
from hjmc._valuing.basis import barycentric_weights, chebyshev

_STEP = 1e-4
_CELL_NODES = 8  # with these widths, a covariance is interpolated to about 1e-9
_CELL_DECAYS, _CELL_AGES, _WIDEST_CELL_YEARS = 0.5, 0.25, 1.0


class Terms(NamedTuple):
    """The sum over rows of slopes * left' covariance(date) right."""

    dates: Floats
    left: Floats
    right: Floats
    slopes: Floats  # rows x estimates


class VolatilitySlopes:
    """Weights on the state follow mean reversion, so each addition is a function that is asked for each basis."""

    def __init__(self, volatility: Volatility, moves: Sequence[Move]) -> None:
        self.volatility, self._edges = volatility, _cell_edges(volatility)
        self._pairs = [(move(_STEP), move(-_STEP)) for move in moves]
        self._like = {moved.basis: moved for pair in self._pairs for moved in pair}
        # Each cell's slopes are nodes x estimates x size x size, flattened.
        self._by_cell: dict[Basis, dict[int, Floats]] = {basis: {} for basis in self._like}
        self._constants = {basis: np.zeros(REPLICATES) for basis in self._like}

    @property
    def moves_basis(self) -> bool:
        return len(self._like) > 1

    def add_terms(self, terms_of: Callable[[Volatility], Terms]) -> None:
        for basis, volatility in self._like.items():
            dates, left, right, slopes = terms_of(volatility)
            for cell, rows, shares in self._cells(dates):
                spread = (shares[:, :, None] * slopes[rows, None]).reshape(len(rows), -1)
                outer = (left[rows, :, None] * right[rows, None]).reshape(len(rows), -1)
                self._add(basis, cell, spread.T @ outer)

    def add_matrices(self, matrices_of: Callable[[Volatility], tuple[Floats, Floats]]) -> None:
        """Dates, and slopes by each element of their covariances: dates x estimates x size x size."""
        for basis, volatility in self._like.items():
            dates, matrices = matrices_of(volatility)
            for cell, rows, shares in self._cells(dates):
                self._add(basis, cell, shares.T @ matrices[rows].reshape(len(rows), -1))

    def add_constants(self, value_of: Callable[[Volatility], Floats]) -> None:
        """What follows the basis alone."""
        for basis, volatility in self._like.items():
            self._constants[basis] += value_of(volatility)

    def by_move(self, other_gain: Callable[[Volatility], Floats]) -> Floats:
        """Moves x estimates. `other_gain` is what is gained besides, from today's volatility to a moved one."""
        gathered = {}
        for basis, by_cell in self._by_cell.items():
            cells = np.array(list(by_cell), dtype=np.int64)
            nodes = self._edges[cells, None] + np.diff(self._edges)[cells, None] * (chebyshev(_CELL_NODES)[0] + 1) / 2
            slopes = np.reshape(list(by_cell.values()), (nodes.size, REPLICATES, (1 + basis.size) ** 2))
            gathered[basis] = nodes.ravel(), slopes.transpose(1, 0, 2).reshape(REPLICATES, -1)

        def linearised(volatility: Volatility) -> Floats:
            nodes, slopes = gathered[volatility.basis]
            return np.asarray(slopes @ volatility.covariances(nodes).ravel() + self._constants[volatility.basis])

        gains = [linearised(up) - linearised(down) + 2 * other_gain(up) for up, down in self._pairs]
        return np.array(gains) / (2 * _STEP)

    def _add(self, basis: Basis, cell: int, slopes: Floats) -> None:
        self._by_cell[basis][cell] = self._by_cell[basis].get(cell, 0.0) + slopes.ravel()

    def _cells(self, dates: Floats) -> Iterator[tuple[int, Ints, Floats]]:
        """Each cell that holds some of those, which, and their weights on its nodes."""
        (order,) = (dates > 0).nonzero()
        order = order[np.argsort(dates[order], kind="stable")]
        cells = np.searchsorted(self._edges, dates[order]) - 1
        places = 2 * (dates[order] - self._edges[cells]) / np.diff(self._edges)[cells] - 1
        shares = barycentric_weights(places, _CELL_NODES)
        distinct, firsts = np.unique(cells, return_index=True)
        return zip(distinct.tolist(), np.split(order, firsts[1:]), np.split(shares, firsts[1:]), strict=False)


def _cell_edges(volatility: Volatility) -> Floats:
    """Cells widen as a period ages and its fast terms die away."""
    narrowest = _CELL_DECAYS / max(volatility.fastest_decay, _CELL_DECAYS / _WIDEST_CELL_YEARS)
    edges = [0.0]
    for start, end in zip(volatility.starts.tolist(), [*volatility.times.tolist(), MAX_YEARS + 1], strict=True):
        while edges[-1] < end:
            edges.append(
                min(end, edges[-1] + min(_WIDEST_CELL_YEARS, max(narrowest, _CELL_AGES * (edges[-1] - start))))
            )
    return np.array(edges)
