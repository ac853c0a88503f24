"""The operations that tracing records."""

import math
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._kernels.abi import Op
from hjmc._limits import MAX_TRADE_OPERATIONS, MAX_VALUING_OPERATIONS

if TYPE_CHECKING:
    from hjmc._products.probes import Choices, Probe

# (op, a, b, c, k0, k1, k2, k3): an elementwise instruction whose operands are earlier nodes, or a read of the
# state, (READ, 0, 0, 0, quantity, date, maturity, growth). Plain tuples, because a book has hundreds of thousands.
Node: TypeAlias = tuple[int, int, int, int, float, float, float, float]

READ = Op.TRANSFORM
ZERO = 0  # the node that is 0 on every path, and stands in for an operand that is not used


class Quantity:
    """What can be read from the state: each is a constant plus a dot product."""

    LOG_BOND = 0
    LOG_DEFLATOR = 1
    FORWARD = 2
    GROWTH = 3  # the log of a `Growth`, which the read names by its number in the calendar
    MOVE = 4  # the random part of -log(bond), which today's curve does not touch
    OPENING = 5  # a growth's share of the bank account at its start, which a path must read on that date
    BOND_FACTOR = 6  # LOG_BOND, less what today's curve adds to it
    DEFLATOR_FACTOR = 7  # LOG_DEFLATOR, likewise
    STATE = 8  # one element of the state itself, which the read names in place of a growth

    ON_CURVE = (LOG_BOND, LOG_DEFLATOR, FORWARD)  # whose maturity the curve must cover
    CURVE_FREE = (MOVE, OPENING, BOND_FACTOR, DEFLATOR_FACTOR, STATE)
    OF_BONDS = (LOG_BOND, BOND_FACTOR)
    OF_BANK = (LOG_DEFLATOR, DEFLATOR_FACTOR)


class Graph:
    """Nodes in the order of their making, each with the date from which it is known."""

    def __init__(self) -> None:
        self.nodes: list[Node] = [(READ, ZERO, ZERO, ZERO, 0.0, 0.0, 0.0, 0.0)]
        self.dates: list[float] = [0.0]
        self.choices: list[Choices] = []
        self.probes: dict[int, Probe] = {}
        self._known: dict[Node, int] = {}
        self._limit = math.inf

    @contextmanager
    def trade(self) -> Iterator[None]:
        """Holds what is recorded inside to one trade's limit."""
        with self._limited(MAX_TRADE_OPERATIONS):
            yield

    @contextmanager
    def uncounted(self) -> Iterator[None]:
        """For the values of a netting set, which have a limit of their own."""
        with self._limited(MAX_VALUING_OPERATIONS - len(self.nodes)):
            yield

    @contextmanager
    def _limited(self, operations: int) -> Iterator[None]:
        outer, before = self._limit, len(self.nodes)
        self._limit = before + operations
        try:
            yield
        finally:
            self._limit = outer + len(self.nodes) - before

    def share(self, node: Node, date: float) -> int:
        """The node's number. An operation that was already recorded is not recorded again."""
        count = len(self.nodes)
        number = self._known.setdefault(node, count)
        if number == count:
            if count > self._limit:
                raise InputError(
                    f"the payoff takes more than {MAX_TRADE_OPERATIONS:,} operations, "
                    f"or its values along a path more than {MAX_VALUING_OPERATIONS:,}"
                )
            self.nodes.append(node)
            self.dates.append(date)
        return number

    def cone(self, roots: Iterable[int], known: Container[int] = (ZERO,)) -> list[int]:
        """Those nodes and all that they depend on, in the order of their making. It stops at the `known` ones."""
        nodes, found, fresh = self.nodes, set(), list(roots)
        for number in fresh:
            if number not in found and number not in known:
                found.add(number)
                _, a, b, c, _, _, _, _ = nodes[number]
                if a:
                    fresh.append(a)
                if b:
                    fresh.append(b)
                if c:
                    fresh.append(c)
        return sorted(found)

    def read_dates(self, roots: Iterable[int]) -> Floats:
        """Ascending: those on which the nodes read the market."""
        return np.unique([self.dates[number] for number in self.cone(roots)])

    def append(self, node: Node, date: float) -> int:
        """Records a node that must not be shared, such as an output."""
        self.nodes.append(node)
        self.dates.append(date)
        return len(self.nodes) - 1
