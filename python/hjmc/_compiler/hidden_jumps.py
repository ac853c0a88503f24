"""Finds jumps that a user has written without a comparison, such as x / abs(x) or a call spread of no width.

Their slope is 0 on every path that is drawn, so a sweep would pass over them in silence.
"""

from collections.abc import Iterable
from functools import partial
from itertools import combinations

import numpy as np

from hjmc._arrays import Floats
from hjmc._ir.graph import NO_PARAMETER, ZERO, Graph
from hjmc._ir.value import value_of
from hjmc._kernels.abi import Op

_NEAR_ZERO_DEVIATIONS = 0.02
_FEWEST_PATHS_A_SIDE = 4
_SAME_KINK = 1e-13  # how nearly two margins are in proportion, if they bend at the very same place


class Suspects:
    """The divisors and the kinks' margins behind some nodes. `values` is empty if none could hide a jump."""

    def __init__(self, graph: Graph, roots: Iterable[int]) -> None:
        value = partial(value_of, graph)
        nodes = [node for node in graph.nodes(graph.cone(list(roots))).values() if node.parameter == NO_PARAMETER]
        divisors = [value(node.b, node.k2, node.k3) for node in nodes if node.op == Op.DIVIDE and node.b != ZERO]
        kinks = [node for node in nodes if node.op == Op.MAXIMUM]
        margins = [value(one.a, one.k0, one.k1) - value(one.b, one.k2, one.k3) for one in kinks if len(kinks) > 1]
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
                by_sides.setdefault((value._date, np.packbits(above ^ above[0]).tobytes()), []).append(
                    margin / np.abs(margin).max()
                )
        return any(
            len(np.unique(np.abs(one))) > 2 and np.abs(np.abs(one) - np.abs(other)).max() > _SAME_KINK
            for alike in by_sides.values()
            for one, other in combinations(alike[:8], 2)
        )
