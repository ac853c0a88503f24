"""A value's derivatives by the graph's parameters, summed over paths."""

from collections.abc import Sequence

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._ir.graph import Graph, Node
from hjmc._ir.value import value_of
from hjmc._ir.values import ragged
from hjmc._kernels.abi import REPLICATES, Op
from hjmc._risk.slopes.products import Rows, by_replicate

_CACHED_ROWS = 128


class ByParameter:
    """A weight's is its node's adjoint times its term. A table's are by cell, and by the power of the place in it."""

    def __init__(self, graph: Graph, adjoints: Sequence[tuple[Node, int, float]], rows: Rows) -> None:
        weights, tables = [], []
        for node, factor, multiple in adjoints:
            if node.op == Op.LOOKUP:
                x, y = rows.of(value_of(graph, node.a))[0], rows.of(value_of(graph, node.b) if node.b else 0.0)[0]
                constants = node.k0, node.k1, multiple * node.k2 * bool(node.b), multiple * node.k3
                tables.append((node.parameter, node.detail, factor, x if node.a else 0, y, *constants))
            else:
                weights.append(
                    (node.parameter, factor, rows.of(value_of(graph, node.b) if node.b else 1.0)[0], multiple)
                )
        *columns, self._multiples = np.array(weights).reshape(-1, 4).T
        self._places, self._factors, self._terms = np.array(columns, dtype=np.int64)
        self._of_weights, self._tables = np.zeros((len(weights), REPLICATES)), np.array(tables).reshape(-1, 9)
        firsts, cells = self._tables[:, :2].astype(np.int64).T
        self._met = np.union1d(self._places, ragged(firsts, firsts + 4 * cells)[1])  # a book's graph has millions
        self._tables[:, 0] = np.searchsorted(self._met, firsts)
        self._sums = np.zeros((len(self._met) + 1, REPLICATES))  # the last row stays 0

    def add(self, factors: Floats, rows: Floats) -> None:
        for first in range(0, len(self._terms), _CACHED_ROWS):
            own = slice(first, first + _CACHED_ROWS)
            pair = by_replicate(factors[self._factors[own]]), by_replicate(rows[self._terms[own]])
            self._of_weights[own] += np.einsum("nmr,nmr->nr", *pair)
        replicates = np.arange(rows.shape[1]) % REPLICATES
        for first in range(0, len(self._tables), _CACHED_ROWS):
            table = self._tables[first : first + _CACHED_ROWS]
            (places, cells, factor, x, y), (k0, k1, k2, k3) = (
                table[:, :5].astype(np.int64).T,
                table[:, 5:].T[:, :, None],
            )
            argument, amounts = k0 * rows[x] + k1, factors[factor] * (k2 * rows[y] + k3)
            cell = np.floor(argument).clip(0, cells[:, None] - 1)
            targets = ((places[:, None] + 4 * cell.astype(np.int64)) * REPLICATES + replicates).ravel()
            for power in range(4):
                np.add.at(self._sums.ravel(), targets + power * REPLICATES, amounts.ravel())
                amounts = amounts * (argument - cell)

    def finish(self, paths: int) -> None:
        """After the last block."""
        np.add.at(self._sums, np.searchsorted(self._met, self._places), self._of_weights * self._multiples[:, None])
        self._sums *= REPLICATES / paths

    def any_in(self, span: slice) -> bool:
        return bool(self._sums[slice(*np.searchsorted(self._met, [span.start, span.stop]))].any())

    def of(self, places: Ints) -> Floats:
        """Those parameters x estimates."""
        rows = np.searchsorted(self._met, places)
        return self._sums[np.where(np.append(self._met, -1)[rows] == places, rows, -1)]
