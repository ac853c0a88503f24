"""Brings a date's bonds together in a rack of registers, and each sum of them into one stretch of the tape.

fusion.py can then make one instruction of a group of bonds, and one of each sum, however many sums share the bonds.
"""

from typing import NamedTuple

import numpy as np

from hjmc._arrays import Flags, Floats, Ints
from hjmc._ir.graph import OBSERVABLE, ZERO
from hjmc._kernels.abi import Op

_GROUP = 32  # bonds that are made at once
_GROUPS = 4  # that the rack holds. A date with more uses its rows again


class Gathering(NamedTuple):
    """All but `order` are by node."""

    order: Ints
    rows: Ints  # in the rack, or -1
    roots: Ints  # the node whose register it overwrites, or itself
    fixed: Flags  # whether it must stay beside its neighbours


def gather(ops: Ints, operands: Ints, quads: Floats, dates: Floats) -> Gathering:
    """The nodes come in a running order, by date."""
    nodes = np.arange(len(ops))
    uses = np.bincount(operands.ravel(), minlength=len(ops))
    a, b, _ = operands.T
    own_read = (ops[a] == OBSERVABLE) & (a != ZERO) & (uses[a] == 1) & (dates[a] == dates)
    bonds = np.flatnonzero((ops == Op.EXP) & own_read & (b == ZERO) & (quads[:, 3] == 0))
    places, rows, roots = nodes.copy(), np.full(len(ops), -1), nodes.copy()
    racked, rack_rows, first_bonds = _in_rack(bonds, last_uses(operands)[bonds], dates)
    rows[racked], places[racked] = rack_rows, first_bonds
    rows[a[bonds]], places[a[bonds]], roots[bonds] = rows[bonds], places[bonds], a[bonds]

    links, heads, tails = _sums(ops, operands, quads, uses, np.where(ops == Op.EXP, rows, -1), places)
    places[links], roots[links] = tails, heads
    fixed = np.zeros(len(ops), dtype=bool)
    fixed[bonds] = fixed[a[bonds]] = fixed[links] = True
    within = 2 * nodes + 1
    within[a[bonds]] = 2 * bonds  # a read comes just before its bond
    return Gathering(np.argsort(places * (2 * len(ops)) + within, kind="stable"), rows, roots, fixed)


def last_uses(operands: Ints) -> Ints:
    """Each node's last reader, or itself if it has none."""
    last = np.arange(len(operands))
    for column in operands.T:
        np.maximum.at(last, column, np.arange(len(operands)))
    return last


def _in_rack(bonds: Ints, last_readers: Ints, dates: Floats) -> tuple[Ints, Ints, Ints]:
    """Those bonds that are finished with before their rows are needed again, each one's row, and its group's first."""
    same_day = dates[last_readers] == dates[bonds]
    bonds, last_readers = bonds[same_day], last_readers[same_day]
    days, index = dates[bonds], np.arange(len(bonds))
    within = index - np.searchsorted(days, days)
    first = index - within % _GROUP
    # A later date's bonds come after all of this date's nodes, so they need no test of their own.
    successors = np.append(bonds, len(dates))[(first + _GROUP * _GROUPS).clip(max=len(bonds))]
    kept = last_readers < successors
    return bonds[kept], (within % (_GROUP * _GROUPS))[kept], bonds[first][kept]


def _sums(ops: Ints, operands: Ints, quads: Floats, uses: Ints, rows: Ints, groups: Ints) -> tuple[Ints, Ints, Ints]:
    """The additions that add a group's bonds to one total, row after row, and the first and last of each one's run."""
    a, b, _ = operands.T
    adds = np.flatnonzero((ops == Op.ADD) & ((rows[a] >= 0) | (rows[b] >= 0)))
    second = rows[b[adds]] > rows[a[adds]]
    term, total = np.where(second, b[adds], a[adds]), np.where(second, a[adds], b[adds])
    k0, k1, k2, k3 = quads[adds].T
    numbers = np.full(len(ops), -1)
    numbers[adds] = index = np.arange(len(adds))
    before = numbers[total]
    follows = (before >= 0) & (uses[total] == 1) & (np.where(second, k0, k2) == 1) & (k1 + k3 == 0)
    follows &= (rows[term] == rows[term[before]] + 1) & (groups[term] == groups[term[before]])
    # A run moves to the place of its last addition, by when a bond of another group may be gone.
    follows &= ((rows[total] < 0) | (groups[total] == groups[term]))[before]
    heads = np.where(follows, before, index)
    for _ in range(_GROUP.bit_length()):  # each round doubles the reach
        heads = heads[heads]
    tails = index.copy()
    np.maximum.at(tails, heads, index)
    linked = tails[heads] != heads
    return adds[linked], adds[heads[linked]], adds[tails[heads[linked]]]
