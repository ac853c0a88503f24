"""Arrays of simulated values, so that one call records an operation for every date."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from hjmc._arrays import Flags, Floats, Ints
from hjmc._ir.graph import DATE, NO_PARAMETER, OBSERVABLE, PARAMETER, PREVIOUS, ZERO, Graph, Node
from hjmc._ir.value import Amount, Value
from hjmc._kernels.abi import Op

Operand: TypeAlias = Union["Values", Floats, float]


class Values:
    """Each stands for scale * node + shift, as a `Value` does."""

    __slots__ = ("graph", "nodes", "scales", "shifts")
    __array_ufunc__ = None  # an array leaves its arithmetic with these to them

    def __init__(self, graph: Graph, nodes: Ints, scales: ArrayLike = 1.0, shifts: ArrayLike = 0.0) -> None:
        self.graph, self.nodes = graph, nodes
        self.scales: Floats = np.full(len(nodes), scales, dtype=np.float64)
        self.shifts: Floats = np.full(len(nodes), shifts, dtype=np.float64)

    @staticmethod
    def of(graph: Graph, amounts: Iterable[Amount]) -> "Values":
        rows = [(x._node, x._scale, x._shift) if isinstance(x, Value) else (ZERO, 0.0, x) for x in amounts]
        nodes, scales, shifts = np.array(rows, dtype=np.float64).reshape(-1, 3).T
        return Values(graph, nodes.astype(np.int64), scales, shifts)

    @staticmethod
    def constants(graph: Graph, count: int, numbers: ArrayLike) -> "Values":
        return Values(graph, np.zeros(count, dtype=np.int64), 0.0, numbers)

    @staticmethod
    def observed(graph: Graph, quantity: int, dates: Floats, maturities: Floats, numbers: ArrayLike = 0) -> "Values":
        return _recorded(graph, len(dates), OBSERVABLE, ZERO, ZERO, ZERO, quantity, dates, maturities, numbers, dates)

    @staticmethod
    def joined(parts: Sequence["Values"]) -> "Values":
        columns = zip(*((part.nodes, part.scales, part.shifts) for part in parts), strict=True)
        return Values(parts[0].graph, *map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, places: slice | Ints | Flags) -> "Values":
        return Values(self.graph, self.nodes[places], self.scales[places], self.shifts[places])

    def __iter__(self) -> Iterator[Value]:
        for node, scale, shift in zip(self.nodes.tolist(), self.scales.tolist(), self.shifts.tolist(), strict=True):
            yield Value(self.graph, node, self.graph.date(node), scale, shift)

    def __add__(self, other: Operand) -> "Values":
        if isinstance(other, Values):
            return self._with(Op.ADD, other)
        return Values(self.graph, self.nodes, self.scales, self.shifts + other)

    def __mul__(self, other: Operand) -> "Values":
        if isinstance(other, Values):
            return self._with(Op.MULTIPLY, other)
        return Values(self.graph, self.nodes, self.scales * other, self.shifts * other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Values":
        return self * -1.0

    def __sub__(self, other: Operand) -> "Values":
        return self + -other

    def __truediv__(self, other: "Values") -> "Values":
        return self._with(Op.DIVIDE, other)

    def exp(self, addend: float = 0.0) -> "Values":
        return self._with(Op.EXP, addend)

    def sqrt(self) -> "Values":
        return self._with(Op.SQRT, 0.0)

    def at_least(self, floor: Operand) -> "Values":
        return self._with(Op.MAXIMUM, floor)

    def at_least_parameters(self, places: Ints) -> "Values":
        return self._with(Op.MAXIMUM, 0.0, places)

    def looked_up(self, tables: Ints | int, cells: int, multipliers: "Values") -> "Values":
        """Each multiplier times a piecewise cubic of its value. `tables` are the places of the first coefficients."""
        return self._with(Op.LOOKUP, multipliers, tables, cells)

    def replaced(self, places: Flags, others: "Values") -> "Values":
        """With `others` in those places."""
        order = np.arange(len(self))
        order[places] = len(self) + np.arange(len(others))
        return Values.joined([self, others])[order]

    def sums(self, rows: Ints, count: int) -> "Values":
        """For each of `count` rows, the sum of the values that belong to it."""
        (varying,) = ((self.nodes != ZERO) & (self.scales != 0)).nonzero()
        terms, own = self[varying], rows[varying]
        totals = Values.constants(self.graph, count, np.bincount(rows, self.shifts, count))
        alone = np.bincount(own, minlength=count)[own] == 1
        totals.nodes[own[alone]], totals.scales[own[alone]] = terms.nodes[alone], terms.scales[alone]
        terms, own, dates = terms[~alone], own[~alone], np.zeros(count)
        np.maximum.at(dates, own, self.graph.rows(terms.nodes)[:, DATE])
        return _chained(totals, own, terms.nodes, terms.scales, dates, np.full(len(own), NO_PARAMETER))

    def weighted_sums(self, weights: Ints, rows: Ints, dates: Floats) -> "Values":
        """For each row, the sum of its values times the parameters in those places. It is made on the row's date."""
        is_one = (self.nodes == ZERO) & (self.shifts == 1)
        nodes = self.nodes.copy()
        if (scaled := ~is_one & ((nodes == ZERO) | (self.scales != 1) | (self.shifts != 0))).any():
            nodes[scaled] = self[scaled]._with(Op.ADD, 0.0).nodes
        return _chained(Values.constants(self.graph, len(dates), 0.0), rows, nodes, np.zeros(len(rows)), dates, weights)

    def _with(self, op: int, other: Operand, parameters: ArrayLike = NO_PARAMETER, detail: int = 0) -> "Values":
        y = other if isinstance(other, Values) else Values.constants(self.graph, len(self), other)
        constants = self.scales, self.shifts, y.scales, y.shifts
        return _recorded(self.graph, len(self), op, self.nodes, y.nodes, ZERO, *constants, 0.0, parameters, detail)


def mixed(columns: Sequence[Values | None], weights: Ints, dates: Floats, graph: Graph) -> Values:
    """On each date, the sum of the columns times parameters, which are dates x columns. None is a column of ones."""
    terms = [Values.constants(graph, len(dates), 1.0) if column is None else column for column in columns]
    return Values.joined(terms).weighted_sums(weights.T.ravel(), np.tile(np.arange(len(dates)), len(terms)), dates)


def selected(conditions: Values, if_true: Values, if_false: Values) -> Values:
    """By whether each condition is above 0."""
    graph, count = conditions.graph, len(conditions)
    flags = Values.constants(graph, count, 0.0)._with(Op.LESS, conditions)
    constants = if_true.scales, if_true.shifts, if_false.scales, if_false.shifts
    return _recorded(graph, count, Op.SELECT, if_true.nodes, if_false.nodes, flags.nodes, *constants, 0.0)


def running_sums(terms: Values, restarts: Flags) -> Values:
    """Each value plus those before it, back to the last restart."""
    before = np.where(restarts, ZERO, PREVIOUS)
    return _recorded(terms.graph, len(terms), Op.ADD, before, terms.nodes, ZERO, 1, 0, terms.scales, terms.shifts, 0.0)


def ragged(firsts: Ints, beyonds: Ints) -> tuple[Ints, Ints]:
    """Those ranges, end to end: the range that each element belongs to, and the element."""
    counts = np.maximum(beyonds - firsts, 0)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts)[owners]


def _chained(totals: Values, rows: Ints, nodes: Ints, scales: Floats, dates: Floats, parameters: Ints) -> Values:
    """Records each row's additions in turn. A partial sum that was made before its date would only hold a register."""
    order = np.argsort(rows, kind="stable")
    rows = rows[order]
    before = np.where(np.diff(rows, prepend=-1) == 0, PREVIOUS, ZERO)
    columns = before, nodes[order], ZERO, 1, 0, scales[order], 0, dates[rows], parameters[order]
    links = _recorded(totals.graph, len(rows), Op.ADD, *columns).nodes
    last = np.diff(rows, append=-1) != 0
    totals.nodes[rows[last]], totals.scales[rows[last]] = links[last], 1.0
    return totals


def _recorded(graph: Graph, count: int, *columns: ArrayLike) -> Values:
    """The columns are those of `Node`. The last two may be left out."""
    table = np.zeros((count, len(Node._fields)))
    table[:, PARAMETER] = NO_PARAMETER
    for place, column in enumerate(columns):
        table[:, place] = column
    return Values(graph, graph.extend(table, True))
