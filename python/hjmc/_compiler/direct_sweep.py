"""The slopes of payments that need no path, as sums that the kernel takes.

A read is a constant plus weights on a few draws. Its slope gives the slope by that constant, and its slope times a draw
the slope by that weight. A jump on one normal variable has no slope, and the likelihood ratio stands in, without bias.
"""

from collections.abc import Iterable

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._compiler.lowering import Lowering
from hjmc._compiler.reads import Law, curve_roots
from hjmc._compiler.roots import left_inverses
from hjmc._compiler.sweep import by_read
from hjmc._ir.graph import OBSERVABLE
from hjmc._ir.value import Amount, Value
from hjmc._kernels.abi import Op
from hjmc._models.volatility import Volatility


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

    def table(self, rows: Ints) -> Floats:
        """For each output: its `Sum`, its payment's date or its read's row, and its draw. `rows` are by node."""
        table = np.array(self._sums, dtype=np.float64).reshape(-1, 3)
        of_read = table[:, 0] != Sum.PRESENT_VALUE
        table[of_read, 1] = rows[table[of_read, 1].astype(np.int64)]
        return table

    def add(self, node: int, scale: Amount, paid: float, law: int, *, jumps: bool) -> None:
        """A payment whose present value is `scale` times that node."""
        graph = self._lowering.graph
        present_value = self._lowering.value(node) * scale
        self._output(present_value, Sum.PRESENT_VALUE, paid)
        if jumps:
            (read,) = (number for number, one in graph.nodes(graph.cone([node])).items() if one.op == OBSERVABLE)
            draw = self._draw(0)
            self._output(present_value * draw, Sum.VALUE_TIMES_DRAW, read)
            if self._with_vega:
                self._output(present_value * (draw * draw - 1), Sum.VALUE_TIMES_SQUARE, read)
            return
        for read, slope in by_read(graph, node, scale):
            draws = self._draw_counts.get(graph.date(read), 0) if law == Law.ONE_DATE else self._with_vega
            self._output(slope, Sum.SLOPE, read)
            for draw_number in range(draws):
                self._output(slope * self._draw(draw_number), Sum.SLOPE_TIMES_DRAW, read, draw_number)

    def _draw(self, number: int) -> Value:
        if number not in self._draws:
            self._draws[number] = self._lowering.draw(number) * (1.0 if number else self._widening)
        return self._draws[number]

    def _output(self, value: Amount, kind: int, subject: float, draw: int = 0) -> None:
        self.outputs.append(self._lowering.output_node(Op.SUM, value))
        self._sums.append((kind, subject, draw))
