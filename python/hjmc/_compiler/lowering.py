"""From traced payments to the graph of one pass, in which each read has a law and each trade a present value."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

import numpy as np

from hjmc._arrays import Floats
from hjmc._compiler.reads import Law, Read
from hjmc._kernels.abi import Op
from hjmc._market.curve import Curve
from hjmc._market.inner import log_discount
from hjmc._products.graph import READ, ZERO, Graph, Quantity
from hjmc._products.growth import GrowthTable
from hjmc._products.inner import known_from, node_of, scale_of, shift_of
from hjmc._products.support import ONE_DATE, Split, Supports
from hjmc._products.value import Amount, Value, exp_plus


class Lowering:
    """A new graph, holding only what its outputs need. A read's first constant is its row in `reads`."""

    def __init__(self, source: Graph, growths: GrowthTable) -> None:
        self.graph = Graph()
        self.reads: list[Read] = []
        self.outputs: list[int] = []
        self._source, self._growths = source, growths
        self._copies: dict[tuple[int, float], dict[int, int]] = {}
        self._deflators: dict[float, Value] = {}

    def weight(self, widening: float) -> Amount:
        """What makes up for a first draw that is `widening` times too wide: the ratio of the two densities."""
        if widening == 1:
            return 1.0
        draw = self.read((Quantity.STATE, 0.0, 0.0, 0.0, Law.DRAW, 0.0))
        return exp_plus(draw * draw * ((1 - widening**2) / 2), 0.0) * widening

    def copied(self, roots: Iterable[int], law: int, measure: float = 0.0) -> dict[int, int]:
        """The new number of each of those nodes, under that law and in the measure of that payment date."""
        copies = self._copies.setdefault((law, measure), {ZERO: ZERO})
        nodes, dates, made, made_dates = self._source.nodes, self._source.dates, self.graph.nodes, self.graph.dates
        for number in self._source.cone(roots, copies):
            op, a, b, c, k0, k1, k2, k3 = nodes[number]
            copies[number] = len(made)
            made_dates.append(dates[number])
            if op != READ:
                made.append((op, copies[a], copies[b], copies[c], k0, k1, k2, k3))
                continue
            made.append((READ, ZERO, ZERO, ZERO, len(self.reads), 0.0, 0.0, 0.0))
            self.reads.append((k0, k1, k2, k3, law, measure))
            if law == Law.PATH and k0 == Quantity.GROWTH and 0 < (start := self._growths[int(k3)].start) < k1:
                opening = self.read((Quantity.OPENING, start, k2, k3, law, measure))
                copies[number] = node_of(self.value(copies[number]) + opening)
        return copies

    def read(self, read: Read) -> Value:
        node = self.graph.append((READ, ZERO, ZERO, ZERO, len(self.reads), 0.0, 0.0, 0.0), read[1])
        self.reads.append(read)
        return self.value(node)

    def value(self, node: int, scale: float = 1.0, shift: float = 0.0) -> Value:
        return Value(self.graph, node, self.graph.dates[node], scale, shift)

    def output(self, op: int, amount: Amount) -> None:
        """Sums or emits it, as the next of the outputs."""
        self.outputs.append(self.output_node(op, amount))

    def output_node(self, op: int, amount: Amount) -> int:
        value = amount if isinstance(amount, Value) else self.value(ZERO, 0.0, amount)
        node = op, node_of(value), ZERO, ZERO, scale_of(value), shift_of(value), 0.0, 0.0
        return self.graph.append(node, known_from(value))

    def emit(self, values: Sequence[Value], copies: Mapping[int, int]) -> None:
        """Writes out values of the source, whose nodes have those copies."""
        graph = self.graph
        self.outputs += range(len(graph.nodes), len(graph.nodes) + len(values))
        graph.nodes += [
            (Op.EMIT, copies[node_of(one)], ZERO, ZERO, scale_of(one), shift_of(one), 0.0, 0.0) for one in values
        ]
        graph.dates += [graph.dates[copies[node_of(one)]] for one in values]

    def along_path(self, split: Split) -> Value:
        """The deflated payments, added in date order, so that an amount holds a register only until it is paid."""
        copies = self.copied((node for _, node, _, _ in split.simulated), Law.PATH)
        total = ZERO
        for time, node, scale, shift in split.simulated:
            if time not in self._deflators:
                read = self.read((Quantity.LOG_DEFLATOR, time, time, 0.0, Law.PATH, 0.0))
                self._deflators[time] = exp_plus(read, 0.0)
            deflator = node_of(self._deflators[time])
            total = self.graph.append((Op.MULTIPLY_ADD, copies[node], deflator, total, scale, shift, 1.0, 0.0), time)
        return self.value(total)

    def term(self, supports: Supports, node: int, paid: float) -> int:
        """An amount that needs no path, in the measure of its payment date."""
        law = Law.ONE_DATE if supports.of[node] == ONE_DATE else Law.ALONE
        copies = self._copies.get((law, paid))
        return copies[node] if copies and node in copies else self.copied((node,), law, paid)[node]

    def added(self, total: int, node: int, scale: float) -> int:
        """Terms come in date order."""
        return self.graph.append((Op.ADD, node, total, ZERO, scale, 0.0, 1.0, 0.0), self.graph.dates[node])

    def read_table(self) -> Floats:
        return np.fromiter(chain.from_iterable(self.reads), np.float64, 6 * len(self.reads)).reshape(-1, 6)


def discount_factors(curve: Curve, splits: Sequence[Split]) -> dict[float, float]:
    """By payment time."""
    times = list({payment[0] for split in splits for payment in split.simulated})
    return dict(zip(times, np.exp(log_discount(curve, np.array(times))).tolist(), strict=True))
