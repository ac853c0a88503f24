"""A graph as text, one node to a line."""

from collections.abc import Sequence

from hjmc._ir.graph import NO_PARAMETER, OBSERVABLE, ZERO, Graph, Node, Quantity
from hjmc._kernels.abi import Op
from hjmc._kernels.printing import affine, operation

_QUANTITIES = {number: name.lower() for name, number in vars(Quantity).items() if isinstance(number, int)}


def graph_text(graph: Graph, roots: Sequence[int]) -> str:
    """Those nodes and all that they depend on, each with the date from which it is known."""
    nodes = graph.nodes(graph.cone(roots))
    return "\n".join(f"t={node.date:<6.4g} n{number} = {_expression(node)}" for number, node in nodes.items())


def _expression(node: Node) -> str:
    if node.op == OBSERVABLE:
        terms = [f"{term:.6g}" for term in (node.date, node.maturity, node.k3)[: 2 + bool(node.k3)]]
        return f"{_QUANTITIES[node.quantity]}({', '.join(terms)})"
    x, y = affine(node.k0, _name(node.a), node.k1), affine(node.k2, _name(node.b), node.k3)
    text = operation(node.op, x, y, _name(node.c) or "0")
    kind = "table" if node.op == Op.LOOKUP else "parameter"
    return text if node.parameter == NO_PARAMETER else f"{text}  [{kind} {node.parameter}]"


def _name(number: int) -> str | None:
    return None if number == ZERO else f"n{number}"
