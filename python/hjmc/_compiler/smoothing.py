"""Replaces each jump on a path by a narrow ramp, so that a sweep can see it.

Comparisons may be of anything, so a ramp's width comes from a sample of its margin: the one side less the other.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._ir.graph import OBSERVABLE, OP, ZERO, Graph
from hjmc._ir.value import Value, maximum, minimum, value_of
from hjmc._kernels.abi import Op

_JUMPS = (Op.LESS, Op.SELECT)
_FEWEST_ALIKE = 4  # paths with one margin, for it to count as a level on which paths rest
_RESOLUTION = 1e-6  # of a margin's largest size
_CLEARANCE = 0.99  # a ramp goes this share of the way to such a level
_NEAR_SHARE, _NEAR_DEVIATIONS = 0.1, 0.1257  # that share of a normal law lies that near its mean
_DEEPEST_RAMPS = 2  # each in the margin of the next
_ON_EDGE_SHARE = 1e-4  # of a barrier
_CONSTANT, _KNOWN, _RANDOM = range(3)  # what a node follows, but for its jumps


@dataclass(frozen=True)
class _Ramp:
    """It must not cover a level on which paths rest, such as the 0 of a floor, or it would change what they pay."""

    below: float  # the nearest such levels
    above: float
    deviation: float  # of the other paths, or 0 if the margin only takes levels

    @staticmethod
    def of(sample: Floats, *, is_stepped: bool) -> "_Ramp | None":
        if is_stepped:
            levels, free = np.unique(sample), sample[:0]
        else:
            cells = np.round(sample / (_RESOLUTION * np.abs(sample).max() or 1.0))
            _, places, counts = np.unique(cells, return_inverse=True, return_counts=True)
            rests = counts[places] >= _FEWEST_ALIKE
            levels, free = sample[rests], sample[~rests]
        below, above = levels[levels <= 0].max(initial=-np.inf), levels[levels > 0].min(initial=np.inf)
        if len(free) > 1:
            deviation = min(free.std(), np.quantile(np.abs(free), _NEAR_SHARE) / _NEAR_DEVIATIONS)
            if not deviation:  # the few others rest too
                return _Ramp.of(sample, is_stepped=True)
            return _Ramp(_CLEARANCE * below, _CLEARANCE * above, float(deviation))
        step = np.diff(np.unique(levels)).min(initial=2 * min(-below, above))  # for a side that no path reached
        below, above = (above - step if np.isinf(below) else below), (below + step if np.isinf(above) else above)
        return _Ramp(_CLEARANCE * below, _CLEARANCE * above, 0.0) if below <= 0 < above else None

    def __call__(self, margin: Value, share: float) -> Value:
        low, high = self.below, self.above
        if self.deviation:
            width = 2 * share * self.deviation
            low, high = max(low, min(-width / 2, high - width)), min(high, max(width / 2, low + width))
        rise: Value = minimum(maximum((margin - low) / (high - low), 0.0), 1.0)
        if not self.deviation:
            return rise
        # An S suits Sobol points better than a line. One that is off centre would move the barrier, so it gets an
        # arch that puts its mean slope back at 0.
        arch = 3 * (low + high) / (high - low)
        return rise * (1 + (1 - rise) * (2 * rise - 1 + arch))


class Smoother:
    """sample: gives values x paths. `sharp` comparisons get no ramp."""

    def __init__(
        self, graph: Graph, sample: Callable[[Sequence[Value]], Floats], sharp: Collection[int], still_until: float
    ) -> None:
        self.has_edge = False  # whether something that is known today lies on its barrier
        self._graph, self._sample, self._still_until = graph, sample, still_until
        self._ramps: dict[int, _Ramp | None] = dict.fromkeys(sharp)
        self._follows, self._depths = {ZERO: _CONSTANT}, {ZERO: 0}
        self._share, self._copies = 0.0, {ZERO: ZERO}

    def smoothed(self, values: Sequence[Value], share: float) -> list[Value]:
        """A ramp reaches that share of its margin's deviation either way. A value with no jump keeps its node."""
        if share != self._share:
            self._share, self._copies = share, {ZERO: ZERO}
        graph, copies, depths = self._graph, self._copies, self._depths
        numbers = graph.cone([value._node for value in values])
        if not np.isin(graph.rows(numbers)[:, OP], _JUMPS).any():
            return list(values)
        nodes = graph.nodes(np.array([number for number in numbers.tolist() if number not in copies], dtype=np.int64))
        self._measure([number for number, node in nodes.items() if node.op in _JUMPS])
        for number, node in nodes.items():
            op, a, b, c, k0, k1, k2, k3 = node[:8]
            x, y, z = copies[a], copies[b], copies[c]
            ramp = self._ramps.get(number)
            depths[number] = max(depths[a], depths[b], depths[c]) + bool(ramp and ramp.deviation)
            if depths[number] > _DEEPEST_RAMPS:
                raise InputError("its jumps feed one another, so the noise of ramps on them would compound")
            if op == Op.LESS and ramp:
                number_now = self._node(ramp(self._value(y, k2, k3) - self._value(x, k0, k1), share))
            elif op == Op.SELECT and (ramp or z != c):
                taken, otherwise = ramp(abs(self._value(z)), share) if ramp else self._value(z), self._value(y, k2, k3)
                number_now = self._node(otherwise + taken * (self._value(x, k0, k1) - otherwise))
            elif (x, y, z) != node[1:4]:
                number_now = graph.share(op, x, y, z, *node[4:])
            else:
                number_now = number
            copies[number] = number_now
        return [self._value(copies[value._node], value._scale, value._shift) for value in values]

    def _measure(self, jumps: Iterable[int]) -> None:
        graph, margins = self._graph, {}
        for number in (number for number in jumps if number not in self._ramps):
            op, a, b, c, k0, k1, k2, k3, *_ = graph.node(number)
            self._ramps[number] = None
            if op == Op.LESS:
                margins[number] = self._value(b, k2, k3) - self._value(a, k0, k1)
            elif graph.node(c).op != Op.LESS:
                margins[number] = abs(self._value(c))
        self._classify(margin._node for margin in margins.values())
        samples = self._sample(list(margins.values())) if margins else np.zeros(0)
        for (number, margin), sample in zip(margins.items(), samples, strict=True):
            op, _, _, _, _, k1, _, k3, *_ = graph.node(number)
            follows = self._follows[margin._node]
            if margin._date <= self._still_until:
                self.has_edge |= follows == _KNOWN and op == Op.LESS and abs(sample[0]) < _ON_EDGE_SHARE * abs(k3 - k1)
            elif op == Op.LESS or follows == _RANDOM or not np.isin(sample, (0, 1)).all():
                self._ramps[number] = _Ramp.of(sample, is_stepped=follows != _RANDOM)

    def _classify(self, roots: Iterable[int]) -> None:
        graph, follows = self._graph, self._follows
        for number in (number for number in graph.cone(list(roots)).tolist() if number not in follows):
            op, a, b, c, *_ = graph.row(number)
            if op == OBSERVABLE:
                follows[number] = _RANDOM if graph.date(number) > self._still_until else _KNOWN
            else:
                follows[number] = max(follows[a], follows[b], follows[c] * (op != Op.SELECT)) * (op != Op.LESS)

    def _value(self, node: int, scale: float = 1.0, shift: float = 0.0) -> Value:
        return value_of(self._graph, node, scale, shift)

    def _node(self, value: Value) -> int:
        return (value if (value._scale, value._shift) == (1, 0) else value + self._value(ZERO))._node
