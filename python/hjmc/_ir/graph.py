"""The operations that tracing records."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import repeat
from typing import NamedTuple

import numpy as np

from hjmc import _cpu
from hjmc._arrays import Floats, Ints
from hjmc._errors import InputError
from hjmc._ir.parameters import Parameters
from hjmc._kernels.abi import Op
from hjmc._limits import MAX_TRADE_OPERATIONS, MAX_VALUING_OPERATIONS

OBSERVABLE = Op.TRANSFORM  # the operation of a node that looks at the market
ZERO = 0  # the node that is 0 on every path, and stands in for an operand that is not used
PREVIOUS = -1  # as an operand in `Graph.extend`: the node of the row before
NO_PARAMETER = -1


class Node(NamedTuple):
    """One of the kernel's elementwise instructions on earlier nodes, with x = k0 * a + k1 and y = k2 * b + k3.

    A lookup multiplies its table at x by y. An observable has no operands, and names its constants as below.
    """

    op: int
    a: int
    b: int
    c: int
    k0: float
    k1: float
    k2: float
    k3: float
    date: float  # from which it is known
    parameter: int  # the place of k2, or of k3 if b is ZERO; for a lookup, that of its table
    detail: int  # a lookup's number of cells, or the law of an observable that has been lowered

    @property
    def quantity(self) -> int:
        return int(self.k0)

    @property
    def maturity(self) -> float:
        return self.k2

    @property
    def number(self) -> int:
        """Of its growth, its element of the state, or its normal."""
        return int(self.k3)


OP, A, B, C, K0, K1, K2, K3, DATE, PARAMETER, DETAIL = range(len(Node._fields))  # the columns of a table of nodes


class Quantity:
    """What can be observed: each is a constant plus a dot product with the model's state."""

    LOG_BOND = 0
    LOG_DEFLATOR = 1
    FORWARD = 2
    GROWTH = 3  # the log of a `Growth`
    MOVE = 4  # the random part of -log(bond), which today's curve does not touch
    OPENING = 5  # a growth's share of the bank account at its start, which a path must observe on that date
    BOND_FACTOR = 6  # LOG_BOND, less what today's curve adds to it
    DEFLATOR_FACTOR = 7  # LOG_DEFLATOR, likewise
    STATE = 8  # one element of the state itself
    NORMAL = 9  # a standard normal variable that is independent of the state
    FIXING = 10  # the log of a term rate's growth over its forecast, in the measure of the payment date that it names

    ON_CURVE = (LOG_BOND, LOG_DEFLATOR, FORWARD)  # whose maturity the curve must cover
    CURVE_FREE = (MOVE, OPENING, BOND_FACTOR, DEFLATOR_FACTOR, STATE, NORMAL, FIXING)
    OF_BONDS = (LOG_BOND, BOND_FACTOR)
    OF_BANK = (LOG_DEFLATOR, DEFLATOR_FACTOR)


class Graph(_cpu.Graph):
    """Nodes in the order of their making. `share` records one unless it is there already, and `append` always does.

    `extend` does either for a table of them. `cone` gives some nodes and all that they depend on, ascending.
    """

    def __init__(self, parameters: Parameters | None = None) -> None:
        super().__init__()
        self.parameters = Parameters() if parameters is None else parameters

    def node(self, number: int) -> Node:
        return Node._make(self.bound_rows([number], self.parameters.values)[0])

    def nodes(self, numbers: Ints) -> dict[int, Node]:
        """Each with its parameter's present value among its constants."""
        rows = self.bound_rows(numbers, self.parameters.values)
        return dict(zip(numbers.tolist(), map(tuple.__new__, repeat(Node), rows), strict=True))

    def observed_dates(self, roots: Ints) -> Floats:
        """Ascending: those on which the nodes look at the market."""
        return np.unique(self.rows(self.cone(roots))[:, DATE])

    @contextmanager
    def trade(self) -> Iterator[None]:
        """Holds what is recorded inside to one trade's limit."""
        with self._limited(MAX_TRADE_OPERATIONS):
            yield

    @contextmanager
    def uncounted(self) -> Iterator[None]:
        """For the values of a netting set, which have a limit of their own."""
        with self._limited(MAX_VALUING_OPERATIONS):
            yield

    @contextmanager
    def _limited(self, operations: int) -> Iterator[None]:
        outer, before = self.limit, len(self)
        self.limit = before + operations
        try:
            yield
        except OverflowError:
            if len(self) <= self.limit:  # the payoff's own
                raise
            raise InputError(
                f"the payoff takes more than {MAX_TRADE_OPERATIONS:,} operations, "
                f"or its values along a path more than {MAX_VALUING_OPERATIONS:,}"
            ) from None
        finally:
            self.limit = outer + len(self) - before
