"""The slopes of payments that need no path, as sums that the kernel takes.

A read is a constant plus weights on a few draws. Its slope gives the slope by that constant, and its slope times a draw
the slope by that weight. A jump on one normal variable has no slope, and the likelihood ratio stands in, without bias.
"""

from collections.abc import Iterable

import numpy as np

from hjmc._arrays import Floats
from hjmc._compiler.lowering import Lowering
from hjmc._compiler.reads import DATE, LAW, Law, curve_roots
from hjmc._compiler.roots import left_inverses
from hjmc._compiler.sweep import by_read
from hjmc._kernels.abi import Op
from hjmc._models.volatility import Volatility
from hjmc._products.graph import READ, Quantity
from hjmc._products.value import Amount, Value


class Sum:
    """What an output is the mean of."""

    PRESENT_VALUE = 0
    SLOPE = 1
    SLOPE_TIMES_DRAW = 2
    VALUE_TIMES_DRAW = 3  # these two are for the likelihood ratio
    VALUE_TIMES_SQUARE = 4  # of the draw, less 1


class DirectSweep:
    """`volatility` is None if only the curves' slopes are wanted. `dates`: of the amounts that have several reads."""

    def __init__(
        self, lowering: Lowering, volatility: Volatility | None, widening: float, dates: Iterable[float]
    ) -> None:
        self.outputs: list[int] = []
        self._sums: list[tuple[int, float, int]] = []
        self._lowering, self._widening, self._with_vega = lowering, widening, volatility is not None
        self._draws: dict[int, Value] = {}
        self._draw_counts: dict[float, int] = {}
        if volatility and (times := np.unique(list(dates))).size:
            inverses = left_inverses(volatility, curve_roots(volatility, volatility.covariances(times)))
            self._draw_counts = dict(zip(times.tolist(), inverses.any(axis=2).sum(axis=1).tolist(), strict=True))

    @property
    def table(self) -> Floats:
        """For each output: its `Sum`, its payment's date or its read's row, and its draw."""
        return np.array(self._sums, dtype=np.float64).reshape(-1, 3)

    def add(self, node: int, scale: Amount, paid: float, *, jumps: bool) -> None:
        """A payment whose present value is `scale` times that node."""
        graph, reads = self._lowering.graph, self._lowering.reads
        present_value = self._lowering.value(node) * scale
        self._output(present_value, Sum.PRESENT_VALUE, paid)
        if jumps:
            (row,) = (graph.nodes[number][4] for number in graph.cone([node]) if graph.nodes[number][0] == READ)
            draw = self._draw(0)
            self._output(present_value * draw, Sum.VALUE_TIMES_DRAW, row)
            if self._with_vega:
                self._output(present_value * (draw * draw - 1), Sum.VALUE_TIMES_SQUARE, row)
            return
        for number, slope in by_read(graph, node, scale, lambda _: True):
            read = reads[int(row := graph.nodes[number][4])]
            draws = self._draw_counts.get(read[DATE], 0) if read[LAW] == Law.ONE_DATE else self._with_vega
            self._output(slope, Sum.SLOPE, row)
            for draw_number in range(draws):
                self._output(slope * self._draw(draw_number), Sum.SLOPE_TIMES_DRAW, row, draw_number)

    def _draw(self, number: int) -> Value:
        if number not in self._draws:
            draw = self._lowering.read((Quantity.STATE, 0.0, 0.0, number, Law.DRAW, 0.0))
            self._draws[number] = draw * (1.0 if number else self._widening)
        return self._draws[number]

    def _output(self, value: Amount, kind: int, subject: float, draw: int = 0) -> None:
        self.outputs.append(self._lowering.output_node(Op.SUM, value))
        self._sums.append((kind, subject, draw))
