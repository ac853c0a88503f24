"""Which payments need a path, and which only the law of one date.

A payment that depends on one date is valued in the measure of the day on which it is paid. It then needs neither the
steps to that date nor the bank account, whose skew is most of the noise of a long trade.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from hjmc._ir.graph import NO_PARAMETER, OBSERVABLE, PARAMETER, ZERO, Graph, Quantity
from hjmc._ir.growth import GrowthTable
from hjmc._kernels.abi import Op

Payment: TypeAlias = tuple[float, int, float, float]  # (time, node, scale, shift): the amount is scale * node + shift

# A node's support is one of these, or the number of the one observable that makes it random.
NOTHING = 0
ONE_DATE = -1
_SUM = -2  # of nodes that need no path, on several dates
_PATH = -3

_HUGE = 10**9
_JUMP, _KNOWN_OBSERVABLE = 1, 2


class Split(NamedTuple):
    """A trade's payments, as they are to be valued."""

    fixed: list[tuple[float, float]]  # (time, amount), which today's curve values
    simulated: list[Payment]
    on_path: bool


class Supports:
    """Of the nodes behind the payments that it has split. Observables up to `still_until` years are not random."""

    def __init__(self, graph: Graph, growths: GrowthTable, still_until: float) -> None:
        self.graph, self._growths, self._still_until = graph, growths, still_until
        self.of, self._marks = {ZERO: NOTHING}, {ZERO: 0}
        self._dates, self._sizes = {ZERO: 0.0}, {ZERO: 0}  # a size counts a shared operand each time it is used
        self._spanning = set[int]()  # observables that involve an earlier date too

    def split(self, payments: Sequence[Payment]) -> Split:
        """If one payment needs a path, all take it: their noise often cancels."""
        fixed = [(time, shift) for time, node, _, shift in payments if node == ZERO]
        left = [payment for payment in payments if payment[1] != ZERO]
        if self._needs_path([node for _, node, _, _ in left]):
            return Split(fixed, left, True)
        terms = []
        while left:
            time, node, scale, shift = left.pop()
            if shift:
                fixed.append((time, shift))
            op, a, b, _, k0, k1, k2, k3, *_ = self.graph.row(node)
            # What is known today is parted from a jump, which may then follow one normal variable alone.
            if self.of[node] == _SUM or (op == Op.ADD and self.jumps(node) and NOTHING in (self.of[a], self.of[b])):
                left += [(time, a, scale * k0, scale * (k1 + k3)), (time, b, scale * k2, 0.0)]
            elif node != ZERO:
                terms.append((time, node, scale, 0.0))
        return Split(fixed, sorted(terms, key=lambda term: self._dates[term[1]]), False)

    def is_random(self, node: int) -> bool:
        return self.graph.date(node) > self._still_until

    def jumps(self, node: int) -> bool:
        """Whether it jumps as rates move."""
        return bool(self._marks[node] & _JUMP)

    def sweeps_without_path(self, node: int) -> bool:
        """Whether it jumps only if it is a function of one normal variable and of nothing else."""
        marks = self._marks[node]
        return not marks & _JUMP or (self.of[node] > 0 and not marks & _KNOWN_OBSERVABLE)

    def _needs_path(self, nodes: list[int]) -> bool:
        cone = self.graph.cone(nodes)
        table = self.graph.rows(cone)
        if (table[:, PARAMETER] != NO_PARAMETER).any():  # an exercise rule, or a value along the path
            return True
        self._classify(cone.tolist())
        if any(self.of[node] == _PATH for node in nodes):
            return True
        # Each payment gets a copy of what it observes. With a running sum, that would be the square of the work.
        return sum(self._sizes[node] for node in nodes) > 16 * len(nodes) + 8 * len(cone)

    def _classify(self, cone: list[int]) -> None:
        supports, sizes, dates, marks = self.of, self._sizes, self._dates, self._marks
        for number in (number for number in cone if number not in supports):
            op, a, b, c, quantity, _, _, growth, date, _, _ = self.graph.row(number)
            if op == OBSERVABLE:
                support = NOTHING if date <= self._still_until else _PATH if quantity in Quantity.OF_BANK else number
                if quantity == Quantity.GROWTH and self._growths[int(growth)].start < date:
                    self._spanning.add(number)
            else:
                support = supports[a]
                if b or c:
                    support = self._joined(support, dates[a], supports[b], dates[b])
                if c:
                    support = self._joined(support, max(dates[a], dates[b]), supports[c], dates[c])
                if support == _SUM and op != Op.ADD:
                    support = _PATH
            mark = marks[a] | marks[b] | marks[c]
            if support == NOTHING:
                mark |= _KNOWN_OBSERVABLE
            elif op == Op.LESS or (op == Op.SELECT and supports[c] != NOTHING):
                mark |= _JUMP
            supports[number], dates[number], marks[number] = support, date, mark
            sizes[number] = min(1 + sizes[a] + sizes[b] + sizes[c], _HUGE)

    def _joined(self, first: int, first_date: float, second: int, second_date: float) -> int:
        if NOTHING in (first, second) or first == second > 0:
            return first or second
        if min(first, second) < ONE_DATE:
            return min(first, second)
        together = first_date == second_date and first not in self._spanning and second not in self._spanning
        return ONE_DATE if together else _SUM
