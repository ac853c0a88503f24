"""Finds jumps that a user has written without a comparison, such as x / abs(x) or a call spread of no width.

Their slope is 0 on every path that is drawn, so a sweep would pass over them in silence.
"""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from hjmc._arrays import Floats
from hjmc._kernels.abi import Op
from hjmc._products.graph import ZERO, Graph
from hjmc._products.inner import known_from
from hjmc._products.value import Value

_NEAR_ZERO_DEVIATIONS = 0.02
_FEWEST_PATHS_A_SIDE = 4
_SAME_KINK = 1e-13  # how nearly two margins are in proportion, if they bend at the very same place


class Suspects:
    """The divisors and the kinks' margins behind some nodes. `values` is empty if none could hide a jump."""

    def __init__(self, graph: Graph, roots: Iterable[int]) -> None:
        def value(node: int, scale: float, shift: float) -> Value:
            return Value(graph, node, graph.dates[node], scale, shift)

        nodes = [graph.nodes[number] for number in graph.cone(roots)]
        divisors = [value(b, k2, k3) for op, _, b, _, _, _, k2, k3 in nodes if op == Op.DIVIDE and b != ZERO]
        kinks = [node for node in nodes if node[0] == Op.MAXIMUM]
        margins = [value(a, k0, k1) - value(b, k2, k3) for _, a, b, _, k0, k1, k2, k3 in kinks if len(kinks) > 1]
        self.values, self._divisors = divisors + margins, len(divisors)

    def hide_a_jump(self, sample: Floats) -> bool:
        """From `values` x paths: whether a divisor reaches 0, or no path falls between two kinks of one date."""
        divisors, margins = np.split(sample, [self._divisors])
        if (np.abs(divisors).min(axis=1) < _NEAR_ZERO_DEVIATIONS * divisors.std(axis=1)).any():
            return True
        by_sides: dict[tuple[float, bytes], list[Floats]] = {}
        for value, margin in zip(self.values[self._divisors :], margins, strict=True):
            above, below = margin > 0, margin < 0
            if (above | below).all() and min(above.sum(), below.sum()) >= _FEWEST_PATHS_A_SIDE:
                by_sides.setdefault((known_from(value), np.packbits(above ^ above[0]).tobytes()), []).append(
                    margin / np.abs(margin).max()
                )
        return any(
            len(np.unique(np.abs(one))) > 2 and np.abs(np.abs(one) - np.abs(other)).max() > _SAME_KINK
            for alike in by_sides.values()
            for one, other in combinations(alike[:8], 2)
        )
