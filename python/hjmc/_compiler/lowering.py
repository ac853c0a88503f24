"""From traced payments to the graph of one pass, in which each observable has a law and each trade a present value."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hjmc._arrays import Floats, Ints
from hjmc._compiler.allocation import Allocation, allocate
from hjmc._compiler.reads import Law
from hjmc._ir.graph import (
    DATE,
    DETAIL,
    K0,
    K1,
    K3,
    NO_PARAMETER,
    OBSERVABLE,
    OP,
    PARAMETER,
    ZERO,
    A,
    B,
    C,
    Graph,
    Quantity,
)
from hjmc._ir.growth import CurveOf, GrowthTable
from hjmc._ir.parameters import MarketData, MarketParameters, discounts
from hjmc._ir.support import ONE_DATE, Payment, Supports
from hjmc._ir.value import Amount, Value, exp_plus, value_of
from hjmc._ir.values import Values
from hjmc._kernels.abi import Op


class Lowered(NamedTuple):
    nodes: Allocation  # an observable's first constant is its row in `reads`
    reads: Floats
    rows: Ints  # that row, by the number that each node had


class Lowering:
    """A new graph, holding only what its outputs need. An observable's detail is the number of its law and measure."""

    def __init__(self, source: Graph, growths: GrowthTable) -> None:
        self.graph = Graph(source.parameters)
        self.outputs: list[int] = []
        self._source, self._growths = source, growths
        self._laws: dict[tuple[int, float], int] = {(Law.PATH, 0.0): 0}

    def law_number(self, law: int, measure: float = 0.0) -> int:
        """`measure` is a payment date."""
        return self._laws.setdefault((law, measure), len(self._laws))

    def weight(self, widening: float) -> Amount:
        """What makes up for a first draw that is `widening` times too wide: the ratio of the two densities."""
        if widening == 1:
            return 1.0
        draw = self.draw(0)
        return exp_plus(draw * draw * ((1 - widening**2) / 2), 0.0) * widening

    def draw(self, number: int) -> Value:
        return self._observed(Quantity.STATE, 0.0, 0.0, number, Law.DRAW)

    def value(self, node: int, scale: float = 1.0, shift: float = 0.0) -> Value:
        return value_of(self.graph, node, scale, shift)

    def output(self, op: int, amount: Amount) -> None:
        """Sums or emits it, as the next of the outputs."""
        self.outputs.append(self.output_node(op, amount))

    def output_node(self, op: int, amount: Amount) -> int:
        value = amount if isinstance(amount, Value) else self.value(ZERO, 0.0, amount)
        return self.graph.append(
            op, value._node, ZERO, ZERO, value._scale, value._shift, 0.0, 0.0, 0.0, NO_PARAMETER, 0
        )

    def emit(self, values: Values) -> None:
        """Writes out values of the source."""
        table = np.zeros((len(values), 1 + DETAIL))
        table[:, [OP, A, K0, K1]] = np.column_stack(
            [
                np.full(len(values), Op.EMIT),
                self.graph.copy(self._source, values.nodes, 0),
                values.scales,
                values.shifts,
            ]
        )
        table[:, PARAMETER] = NO_PARAMETER
        self.outputs += self.graph.extend(table, False).tolist()

    def along_path(self, payments: Sequence[Payment]) -> Value:
        """The deflated payments, added in date order, so that an amount holds a register only until it is paid."""
        copies = self.graph.copy(self._source, [node for _, node, _, _ in payments], 0).tolist()
        total = ZERO
        for (time, _, scale, shift), node in zip(payments, copies, strict=True):
            deflator = exp_plus(self._observed(Quantity.LOG_DEFLATOR, time, time, 0, Law.PATH), 0.0)._node
            total = self.graph.append(
                Op.MULTIPLY_ADD, node, deflator, total, scale, shift, 1.0, 0.0, time, NO_PARAMETER, 0
            )
        return self.value(total)

    def term(self, supports: Supports, node: int, paid: float) -> int:
        """An amount that needs no path, in the measure of its payment date."""
        law = Law.ONE_DATE if supports.of[node] == ONE_DATE else Law.ALONE
        return self.graph.copy(self._source, [node], self.law_number(law, paid)).item()

    def discounted(self, times: ArrayLike, scales: ArrayLike, data: MarketData) -> Ints:
        """The places of parameters that are those scales times today's discount factors."""
        block, parameters = _Discounted(np.asarray(times, float), np.asarray(scales, float)), self.graph.parameters
        places = parameters.declare(block, len(block.times))
        parameters.values[places] = block.values(data)
        return places

    def added(self, total: int, node: int, weight: int) -> int:
        """`weight` is a parameter. Terms come in date order."""
        return self.graph.append(Op.ADD, total, node, ZERO, 1.0, 0.0, 0.0, 0.0, 0.0, weight, 0)

    def allocated(self, outputs: Sequence[int], eager_from: int | None = None) -> Lowered:
        """`eager_from` is as in `allocate`."""
        table, places = self._with_openings(self.graph.rows(np.arange(len(self.graph))))
        observables = np.flatnonzero(table[:, OP] == OBSERVABLE)[1:]
        laws = np.array(list(self._laws))[table[observables, DETAIL].astype(np.int64)]
        reads, rows = np.hstack([table[observables, K0 : K3 + 1], laws]), np.zeros(len(table), dtype=np.int64)
        rows[observables] = np.arange(len(observables))
        table[observables, K0] = rows[observables]
        first_eager = None if eager_from is None or eager_from >= len(places) else int(places[eager_from])
        return Lowered(allocate(table, places[np.array(outputs)], first_eager), reads, rows[places])

    def _observed(self, quantity: int, t: float, maturity: float, number: int, law: int) -> Value:
        constants = quantity, t, maturity, number
        return self.value(
            self.graph.share(OBSERVABLE, ZERO, ZERO, ZERO, *constants, t, NO_PARAMETER, self.law_number(law))
        )

    def _with_openings(self, table: Floats) -> tuple[Floats, Ints]:
        """On a path, a growth that is under way adds what was observed as it opened. Also the nodes' new numbers."""
        (growths,) = (
            (table[:, OP] == OBSERVABLE) & (table[:, K0] == Quantity.GROWTH) & (table[:, DETAIL] == 0)
        ).nonzero()
        starts = self._growths.terms(table[growths, K3].astype(np.int64))[0] if len(growths) else np.zeros(0)
        under_way = (starts > 0) & (starts < table[growths, DATE])
        if not under_way.any():
            return table, np.arange(len(table))
        counts = np.ones(len(table), dtype=np.int64)
        counts[growths[under_way]] = 3
        places = np.cumsum(counts) - 1
        table[:, A : C + 1] = places[table[:, A : C + 1].astype(np.int64)]
        table, sums = np.repeat(table, counts, axis=0), places[growths[under_way]]
        table[sums - 1, K0], table[sums - 1, K1], table[sums - 1, DATE] = (
            Quantity.OPENING,
            starts[under_way],
            starts[under_way],
        )
        table[sums, OP], table[sums, A], table[sums, B], table[sums, K0 : K3 + 1] = (
            Op.ADD,
            sums - 2,
            sums - 1,
            (1, 0, 1, 0),
        )
        return table, places


class _Discounted(MarketParameters):
    def __init__(self, times: Floats, scales: Floats) -> None:
        self.times, self._scales = times, scales

    def of_curves(self, curve_of: CurveOf) -> Floats:
        return self._scales * discounts(curve_of, self.times)
