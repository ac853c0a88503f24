"""Which payments need a path, and which only the law of one date.

A payment that depends on one date is valued in the measure of the day on which it is paid. It then needs neither the
steps to that date nor the bank account, whose skew is most of the noise of a long trade.
"""

from functools import cached_property
from typing import NamedTuple

from hjmc._kernels.abi import Op
from hjmc._products.graph import READ, ZERO, Graph, Quantity
from hjmc._products.growth import GrowthTable
from hjmc._products.tracing import Payment, Traced

# A node's support is one of these, or the number of the one read that makes it random.
NOTHING = 0
ONE_DATE = -1
_SUM = -2  # of nodes that need no path, on several dates
_PATH = -3

_HUGE = 10**9
_JUMP, _KNOWN_READ, _PROBE = 1, 2, 4


class Split(NamedTuple):
    """A trade's payments, as they are to be valued."""

    traced: Traced
    fixed: list[tuple[float, float]]  # (time, amount), which today's curve values
    simulated: list[Payment]
    on_path: bool


class Supports:
    """Of each node of a traced graph. Reads up to `still_until` years are not random."""

    def __init__(self, graph: Graph, growths: GrowthTable, still_until: float) -> None:
        self.graph, self._growths, self._still_until = graph, growths, still_until
        self.of, self._sizes = [NOTHING], [0]  # a size counts a shared operand each time it is used
        self.spanning = set[int]()  # reads that involve an earlier date too

    def _catch_up(self) -> None:
        supports, sizes, dates, done = self.of, self._sizes, self.graph.dates, len(self.of)
        for number, (op, a, b, c, quantity, date, _, growth) in enumerate(self.graph.nodes[done:], done):
            if op == READ:
                support = NOTHING if date <= self._still_until else _PATH if quantity in Quantity.OF_BANK else number
                if quantity == Quantity.GROWTH and self._growths[int(growth)].start < date:
                    self.spanning.add(number)
            else:
                support = supports[a]
                if b or c:
                    support = self._joined(support, dates[a], supports[b], dates[b])
                if c:
                    support = self._joined(support, max(dates[a], dates[b]), supports[c], dates[c])
                if support == _SUM and (op != Op.ADD or number in self.graph.probes):
                    support = _PATH
            supports.append(support)
            size = 1 + sizes[a] + sizes[b] + sizes[c]
            sizes.append(size if size < _HUGE else _HUGE)

    def split(self, traced: Traced) -> Split:
        """If one payment needs a path, all take it: their noise often cancels."""
        self._catch_up()
        fixed = [(time, shift) for time, node, _, shift in traced.payments if node == ZERO]
        payments = [payment for payment in traced.payments if payment[1] != ZERO]
        if self._needs_path([node for _, node, _, _ in payments]):
            return Split(traced, fixed, payments, True)
        terms = []
        while payments:
            time, node, scale, shift = payments.pop()
            if shift:
                fixed.append((time, shift))
            if self.of[node] == _SUM:
                _, a, b, _, k0, k1, k2, k3 = self.graph.nodes[node]
                payments += [(time, a, scale * k0, scale * (k1 + k3)), (time, b, scale * k2, 0.0)]
            elif node != ZERO:
                terms.append((time, node, scale, 0.0))
        return Split(traced, fixed, sorted(terms, key=lambda term: self.graph.dates[term[1]]), False)

    def is_random(self, node: int) -> bool:
        return self.graph.dates[node] > self._still_until

    def jumps(self, node: int) -> bool:
        """Whether it jumps as rates move."""
        return bool(self._marks[node] & _JUMP)

    def sweeps_without_path(self, node: int) -> bool:
        """Whether it holds no probe, and jumps only if it is a function of one normal variable and of nothing else."""
        marks = self._marks[node]
        return not marks & _PROBE and (not marks & _JUMP or (self.of[node] > 0 and not marks & _KNOWN_READ))

    def _joined(self, first: int, first_date: float, second: int, second_date: float) -> int:
        if NOTHING in (first, second) or first == second > 0:
            return first or second
        if min(first, second) < ONE_DATE:
            return min(first, second)
        together = first_date == second_date and first not in self.spanning and second not in self.spanning
        return ONE_DATE if together else _SUM

    def _needs_path(self, nodes: list[int]) -> bool:
        if any(self.of[node] == _PATH for node in nodes):
            return True
        # Each payment gets a copy of what it reads. With a running sum, that would be the square of the work.
        copied, allowance = sum(self._sizes[node] for node in nodes), 16 * len(nodes)
        return copied > allowance and copied > allowance + 8 * len(self.graph.cone(nodes))

    @cached_property
    def _marks(self) -> list[int]:
        self._catch_up()
        marks, nodes = [0], self.graph.nodes
        for number, (op, a, b, c, *_) in enumerate(nodes[1:], 1):
            mark = marks[a] | marks[b] | marks[c] | _PROBE * (number in self.graph.probes)
            if self.of[number] == NOTHING:
                mark |= _KNOWN_READ
            elif op == Op.LESS or (op == Op.SELECT and self.of[c] != NOTHING):
                mark |= _JUMP
            marks.append(mark)
        return marks
