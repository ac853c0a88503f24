"""Orders a traced graph by date, and gives each node a register."""

from dataclasses import dataclass

import numpy as np

from hjmc import _cpu
from hjmc._arrays import Flags, Floats, Ints
from hjmc._compiler.gathering import gather, last_uses
from hjmc._compiler.interleaving import interleave
from hjmc._ir.graph import DATE, DETAIL, K0, K3, OP, PARAMETER, ZERO, A, C
from hjmc._kernels.abi import Op


@dataclass(frozen=True, eq=False)
class Allocation:
    """The graph's nodes in running order. Registers count from 0, and -1 stands for the zero register."""

    ops: Ints
    dst: Ints
    operands: Ints  # nodes x 3
    quads: Floats
    dates: Floats
    parameters: Ints
    cells: Ints  # of a lookup
    registers: int  # how many are used
    output_order: Ints  # for each output, its place among those that the tape writes


def allocate(table: Floats, outputs: Ints, eager_from: int | None = None) -> Allocation:
    """Of a table of nodes. Each runs on the first date that it can, and its register is reused after its last reader.

    eager_from: that node and later ones run as soon as their operands have, which then need not wait for them.
    """
    count, dates = len(table), table[:, DATE]
    turns = _cpu.eager_turns(table, count if eager_from is None else eager_from)
    by_date = np.lexsort((turns, dates))  # operands were made earlier, so they stay in front; ZERO is first
    table, dates = table.take(by_date, axis=0), dates[by_date]
    ops, quads = table[:, OP].astype(np.int64), table[:, K0 : K3 + 1]
    operands = _places(by_date)[table[:, A : C + 1].astype(np.int64)]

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
    table, registers = table.take(order[1:], axis=0), int(dst.max()) + 1
    parameters, cells = table[:, PARAMETER].astype(np.int64), table[:, DETAIL].astype(np.int64) * (ops[1:] == Op.LOOKUP)
    quads = table[:, K0 : K3 + 1].copy()
    return Allocation(ops[1:], dst[1:], dst[operands[1:]], quads, dates[1:], parameters, cells, registers, output_order)


def _places(order: Ints) -> Ints:
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


def _registers(last_readers: Ints, needs_one: Flags) -> Ints:
    """-1 for a node that needs none."""
    takers = np.flatnonzero(needs_one)
    # A node may overwrite an operand that it is the last to read. One that nothing reads is freed a node later.
    registers = np.full(len(needs_one), -1)
    registers[takers] = _cpu.assign_registers(takers, np.maximum(last_readers[takers], takers + 1))
    return registers
