"""Orders a traced graph by date, and gives each node a register."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from hjmc._arrays import Flags, Floats, Ints
from hjmc._compiler.gathering import gather, last_uses
from hjmc._compiler.interleaving import interleave
from hjmc._kernels.abi import Op
from hjmc._products.graph import READ, ZERO, Graph


@dataclass(frozen=True, eq=False)
class Allocation:
    """The graph's nodes in running order. Registers count from 0, and -1 stands for the zero register."""

    ops: Ints
    dst: Ints
    operands: Ints  # nodes x 3
    quads: Floats
    dates: Floats
    registers: int  # how many are used
    output_order: Ints  # for each output, its place among those that the tape writes


def allocate(graph: Graph, outputs: list[int], eager_from: int | None = None) -> Allocation:
    """Each node runs on the first date that it can, and its register is reused after its last reader.

    eager_from: that node and later ones run as soon as their operands have, which then need not wait for them.
    """
    count = len(graph.nodes)
    table = np.fromiter(chain.from_iterable(graph.nodes), np.float64, 8 * count).reshape(count, 8)
    dates = np.array(graph.dates)
    turns = list(range(count))
    for number in range(count if eager_from is None else eager_from, count):
        op, a, b, c, _, _, _, _ = graph.nodes[number]
        if op != READ:
            turns[number] = max(turns[a], turns[b], turns[c])
    by_date = np.lexsort((np.array(turns), dates))  # operands were made earlier, so they stay in front; ZERO is first
    table, dates = table.take(by_date, axis=0), dates[by_date]
    ops, quads = table[:, 0].astype(np.int64), table[:, 4:]
    operands = _places(by_date)[table[:, 1:4].astype(np.int64)]

    order, rows, roots, fixed = gather(ops, operands, quads, dates)  # neither this nor the next changes `dates`
    fixed |= ops == Op.EMIT  # values that leave in order need no copy
    fixed[ZERO] = True
    order = order[interleave(_places(order)[operands.take(order, axis=0)], dates, fixed[order])]
    places = _places(order)
    ops, rows, roots, operands = ops[order], rows[order], places[roots[order]], places[operands.take(order, axis=0)]

    needs_one = (roots == np.arange(count)) & (rows < 0) & (ops != Op.SUM) & (ops != Op.EMIT)
    needs_one[ZERO] = False
    dst = _registers(last_uses(roots[operands]), needs_one)[roots]
    dst = np.where(rows < 0, dst, dst.max() + 1 + rows)
    output_order = np.argsort(np.argsort(places[_places(by_date)[outputs]]))
    return Allocation(
        ops[1:], dst[1:], dst[operands[1:]], quads[order[1:]], dates[1:], int(dst.max()) + 1, output_order
    )


def _places(order: Ints) -> Ints:
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


def _registers(last_readers: Ints, needs_one: Flags) -> Ints:
    """-1 for a node that needs none."""
    takers = np.flatnonzero(needs_one)
    # A node may overwrite an operand that it is the last to read. One that nothing reads is freed a node later.
    free_from = np.maximum(last_readers[takers], takers + 1)
    dying = np.argsort(free_from, kind="stable")
    deaths_by = np.searchsorted(free_from[dying], takers, side="right").tolist()
    victims = dying.tolist()
    taken: list[int] = []
    dead = 0
    free = list(range(len(takers), -1, -1))  # a stack: the register freed last is still in the cache
    for deaths in deaths_by:
        while dead < deaths:
            free.append(taken[victims[dead]])
            dead += 1
        taken.append(free.pop())
    registers = np.full(len(needs_one), -1)
    registers[takers] = taken
    return registers
