"""The chain rule, recorded as more of the graph that it differentiates. It sees nothing of a jump."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hjmc._ir.graph import NO_PARAMETER, OBSERVABLE, ZERO, Graph, Node
from hjmc._ir.seeds import Product, Seeds
from hjmc._ir.value import Amount, Value, value_of, where
from hjmc._kernels.abi import Op


class Adjoints(NamedTuple):
    """Derivatives along a path, as sums of products that the host makes.

    One that is known only late would hold a register for each earlier value that it multiplies. So it is written out
    as a factor, the pass goes on from 1, and a path of any length needs only the registers of its price.
    """

    factors: list[list[Product]]  # the seeds' own, and then the pass's
    of_reads: dict[int, list[Product]]
    of_parameters: list[tuple[Node, int, float]]  # a node that holds one, and its adjoint as a factor's multiple


def by_read(graph: Graph, root: int, seed: Amount) -> Iterator[tuple[int, Amount]]:
    """The derivative of `seed * root` by each observable, with `seed` held fixed."""
    nodes = graph.nodes(graph.cone([root]))
    moving = _moving(nodes, lambda node: node.op == OBSERVABLE)
    adjoints = {root: seed} if root in moving else {}
    for number, node in reversed(nodes.items()):
        if (adjoint := adjoints.pop(number, None)) is None:
            continue
        if node.op == OBSERVABLE:
            yield number, adjoint
            continue
        for operand, share in _shares(graph, number, node, adjoint, moving):
            adjoints[operand] = adjoints[operand] + share if operand in adjoints else share


def along_path(graph: Graph, seeds: Seeds, is_source: Callable[[Node], bool]) -> Adjoints:
    """The derivatives of the seeds' sum, by each observable and parameter that is a source."""
    found = Adjoints(list(seeds.factors), {}, [])
    adjoints: dict[int, dict[int, Amount]] = {}
    for factor, root in seeds.roots:
        own = adjoints.setdefault(root._node, {})
        own[factor] = own.get(factor, 0.0) + root._scale
    nodes = graph.nodes(graph.cone(list(adjoints)))
    moving = _moving(nodes, is_source)
    for number, node in reversed(nodes.items()):
        if (products := adjoints.pop(number, None)) is None or number not in moving:
            continue
        if node.op == OBSERVABLE:
            found.of_reads[number] = list(products.items())
            continue
        has_source = node.parameter != NO_PARAMETER and is_source(node)
        if _is_cut(nodes, node, list(products.values()), has_source=has_source):
            found.factors.append(list(products.items()))
            products = {len(found.factors) - 1: 1.0}
        for factor, adjoint in products.items():
            if has_source:
                assert not isinstance(adjoint, Value)
                found.of_parameters.append((node, factor, adjoint))
            for operand, share in _shares(graph, number, node, adjoint, moving):
                own = adjoints.setdefault(operand, {})
                own[factor] = own[factor] + share if factor in own else share
    return found


def _is_cut(nodes: Mapping[int, Node], node: Node, amounts: Sequence[Amount], *, has_source: bool) -> bool:
    operand = nodes.get(node.a)
    if len(amounts) > 1:
        if node.op != Op.EXP or not operand or operand.op != OBSERVABLE:
            return True
    elif not isinstance(amounts[0], Value):
        return False
    # A long sum's terms would each be held, and multiplied, for the sake of one derivative.
    wide = has_source or (operand and operand.a != ZERO and node.op == operand.op == nodes[operand.a].op == Op.ADD)
    return any(isinstance(amount, Value) and (wide or amount._date > node.date) for amount in amounts)


def _moving(nodes: Mapping[int, Node], is_source: Callable[[Node], bool]) -> set[int]:
    """Those that have a derivative by some source."""
    moving = set()
    for number, node in nodes.items():
        op, a, b, c = node[:4]
        if (op != Op.LESS and (a in moving or b in moving or (c in moving and op != Op.SELECT))) or (
            (op == OBSERVABLE or node.parameter != NO_PARAMETER) and is_source(node)
        ):
            moving.add(number)
    return moving


def _shares(graph: Graph, number: int, node: Node, adjoint: Amount, moving: set[int]) -> Iterator[tuple[int, Amount]]:
    """What each moving operand gets of a node's adjoint."""
    if node.op == Op.MULTIPLY_ADD and node.c in moving:
        yield node.c, adjoint
    for operand, scale, place in (node.a, node.k0, 0), (node.b, node.k2, 1):
        if operand in moving:
            slope = 1.0 if node.op == Op.ADD else _DERIVATIVES[node.op][place](_Operands(graph, number, node))
            yield operand, adjoint * (slope * scale)


class _Operands(NamedTuple):
    graph: Graph
    number: int
    node: Node

    @property
    def x(self) -> Value:
        return value_of(self.graph, self.node.a, self.node.k0, self.node.k1)

    @property
    def y(self) -> Value:
        return value_of(self.graph, self.node.b, self.node.k2, self.node.k3)

    @property
    def result(self) -> Value:
        return value_of(self.graph, self.number)

    @property
    def is_true(self) -> Amount:
        return where(value_of(self.graph, self.node.c), 1.0, 0.0)  # type: ignore[no-any-return]

    def table_alone(self) -> Value:
        return value_of(self.graph, self.graph.share(*self.node._replace(b=ZERO, k2=0.0, k3=1.0)))

    def table_slope(self) -> Value:
        parameters, first = self.graph.parameters, self.node.parameter
        cubics = parameters.values[first : first + 4 * self.node.detail].reshape(-1, 4)
        table = int(parameters.constant(np.roll(cubics * np.arange(4), -1, axis=1))[0, 0])
        return value_of(self.graph, self.graph.share(*self.node._replace(parameter=table)))


# Of each operation but a sum, by x and by y. A log and a root have none at 0, where it is infinite: a floor or a
# `where` that holds a path there passes none on.
_DERIVATIVES: dict[int, tuple[Callable[[_Operands], Amount], ...]] = {
    Op.MULTIPLY: (lambda o: o.y, lambda o: o.x),
    Op.MULTIPLY_ADD: (lambda o: o.y, lambda o: o.x),
    Op.DIVIDE: (lambda o: 1 / o.y, lambda o: -o.result / o.y),
    Op.MAXIMUM: (lambda o: o.x > o.y, lambda o: 1 - (o.x > o.y)),
    Op.SELECT: (lambda o: o.is_true, lambda o: 1 - o.is_true),
    Op.EXP: (lambda o: o.result - o.node.k3,),
    Op.LOG: (lambda o: where(o.x > 0, 1 / o.x, 0.0),),
    Op.SQRT: (lambda o: where(o.x > 0, 0.5 / o.result, 0.0),),
    Op.LOOKUP: (_Operands.table_slope, _Operands.table_alone),
}
