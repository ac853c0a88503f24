"""The chain rule, recorded as more of the graph that it differentiates. It sees nothing of a jump."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from hjmc._kernels.abi import Op
from hjmc._products.graph import READ, Graph
from hjmc._products.inner import known_from, node_of, scale_of
from hjmc._products.probes import Product, Seeds
from hjmc._products.value import Amount, Value, where


class Adjoints(NamedTuple):
    """Slopes along a path, as sums of products that the host makes.

    A slope that is known only late would hold a register for each earlier value that it multiplies. So it is written
    out as a factor, the sweep goes on from 1, and a path of any length needs only the registers of its price.
    """

    factors: list[list[Product]]  # the seeds' own, and then the sweep's
    of_reads: dict[int, list[Product]]
    of_probes: dict[int, tuple[int, float]]


def by_read(graph: Graph, root: int, seed: Amount, is_source: Callable[[int], bool]) -> Iterator[tuple[int, Amount]]:
    """The slope of `seed * root` by each read that is a source, with `seed` held fixed."""
    cone = graph.cone([root])
    moving = _moving(graph, cone, is_source)
    adjoints = {root: seed} if root in moving else {}
    for number in reversed(cone):
        if (adjoint := adjoints.pop(number, None)) is None:
            continue
        if graph.nodes[number][0] == READ:
            yield number, adjoint
            continue
        for operand, share in _shares(graph, number, adjoint, moving):
            adjoints[operand] = adjoints[operand] + share if operand in adjoints else share


def along_path(graph: Graph, seeds: Seeds, is_source: Callable[[int], bool]) -> Adjoints:
    """The slopes of the seeds' sum, by each read and probe that is a source."""
    nodes, found = graph.nodes, Adjoints(list(seeds.factors), {}, {})
    adjoints: dict[int, dict[int, Amount]] = {}
    for factor, root in seeds.roots:
        own = adjoints.setdefault(node_of(root), {})
        own[factor] = own.get(factor, 0.0) + scale_of(root)
    cone = graph.cone(adjoints)
    moving = _moving(graph, cone, is_source)
    for number in reversed(cone):
        if (products := adjoints.pop(number, None)) is None or number not in moving:
            continue
        if nodes[number][0] == READ:
            found.of_reads[number] = list(products.items())
            continue
        if _is_cut(graph, number, list(products.values())):
            found.factors.append(list(products.items()))
            products = {len(found.factors) - 1: 1.0}
        for factor, adjoint in products.items():
            if number in graph.probes and is_source(number):
                assert not isinstance(adjoint, Value)
                found.of_probes[number] = factor, adjoint
            for operand, share in _shares(graph, number, adjoint, moving):
                own = adjoints.setdefault(operand, {})
                own[factor] = own[factor] + share if factor in own else share
    return found


def _is_cut(graph: Graph, number: int, amounts: Sequence[Amount]) -> bool:
    nodes = graph.nodes
    op, operand = nodes[number][:2]
    if len(amounts) > 1 and (op != Op.EXP or nodes[operand][0] != READ):
        return True
    # A long sum's terms would each be held, and multiplied, for the sake of one slope.
    wide = number in graph.probes or op == nodes[operand][0] == nodes[nodes[operand][1]][0] == Op.ADD
    return any(isinstance(amount, Value) and (wide or known_from(amount) > graph.dates[number]) for amount in amounts)


def _moving(graph: Graph, cone: Sequence[int], is_source: Callable[[int], bool]) -> set[int]:
    """The nodes that have a slope by some source."""
    nodes, probes, moving = graph.nodes, graph.probes, set()
    for number in cone:
        op, a, b, c, _, _, _, _ = nodes[number]
        if ((op == READ or number in probes) and is_source(number)) or (
            op != Op.LESS and (a in moving or b in moving or (c in moving and op != Op.SELECT))
        ):
            moving.add(number)
    return moving


def _shares(graph: Graph, number: int, adjoint: Amount, moving: set[int]) -> Iterator[tuple[int, Amount]]:
    """What each moving operand gets of a node's adjoint."""
    op, a, b, c, k0, k1, k2, k3 = graph.nodes[number]

    def value(node: int, scale: float = 1.0, shift: float = 0.0) -> Value:
        return Value(graph, node, graph.dates[node], scale, shift)

    if op == Op.MULTIPLY_ADD and c in moving:
        yield c, adjoint
    for operand, scale, first in (a, k0, True), (b, k2, False):
        if operand not in moving:
            continue
        slope: Amount
        if op == Op.ADD:
            slope = scale
        elif op == Op.EXP:
            slope = value(number, scale, -k3 * scale)
        elif op in (Op.LOG, Op.SQRT):
            # No slope at 0, where it is infinite: a floor or a `where` that holds a path there passes none on.
            argument = value(a, k0, k1)
            slope = where(argument > 0, 1 / argument if op == Op.LOG else 0.5 / value(number), 0.0) * scale
        elif op == Op.DIVIDE:
            slope = (scale if first else value(number, -scale)) / value(b, k2, k3)
        elif op in (Op.MAXIMUM, Op.SELECT):
            taken = value(a, k0, k1) > value(b, k2, k3) if op == Op.MAXIMUM else where(value(c), 1.0, 0.0)
            slope = (taken if first else 1 - taken) * scale
        else:
            slope = value(b, k2 * scale, k3 * scale) if first else value(a, k0 * scale, k1 * scale)
        yield operand, adjoint * slope
