"""Instructions as arrays, before they are packed into pages."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hjmc._arrays import Flags, Floats, Ints
from hjmc._errors import TooLarge
from hjmc._kernels.abi import RANK, Op
from hjmc._limits import MAX_TAPE_QUADS

ZERO_REGISTER = 0
TOTAL_REGISTER = 1  # a portfolio's value so far, kept from pass to pass
FIRST_FREE_REGISTER = 2


@dataclass(frozen=True, eq=False)
class Code:
    """Each instruction has a rank, which says when it runs. A shock's `a` counts from the path's first draw."""

    fields: Ints  # instructions x (op, dst, a, b, c)
    quads: Floats  # of all the instructions, in order
    ranks: Ints

    @property
    def quad_counts(self) -> Ints:
        op, _, _, rows, terms = self.fields.T
        others: Ints = 1 + rows * (op == Op.LOOKUP)  # a lookup has a quad for each cell too
        return np.where((op <= Op.SHOCK) | (op == Op.BONDS), rows * np.maximum(1, -(-terms // RANK)), others)

    def pick(self, indices: Ints) -> "Code":
        """Those instructions, in that order."""
        counts = self.quad_counts
        starts, taken = (np.cumsum(counts) - counts)[indices], counts[indices]
        sources = np.repeat(starts - (np.cumsum(taken) - taken), taken) + np.arange(taken.sum())
        return Code(self.fields[indices], self.quads.take(sources, axis=0), self.ranks[indices])


def instructions(
    op: ArrayLike, dst: ArrayLike, a: ArrayLike, b: ArrayLike, c: ArrayLike, quads: Floats, ranks: ArrayLike
) -> Code:
    """One instruction for each of `ranks`. The fields broadcast."""
    order = np.atleast_1d(np.asarray(ranks, dtype=np.int64))
    fields = np.empty((len(order), 5), dtype=np.int64)
    for column, values in enumerate((op, dst, a, b, c)):
        fields[:, column] = values
    return Code(fields, quads, order)


def linear(
    op: int, dst: ArrayLike, source: ArrayLike, weights: Floats, ranks: ArrayLike, *, live: Flags | None = None
) -> Code:
    """One instruction for each matrix of `weights` (instructions x rows x terms).

    live: the run of rows that each instruction updates, by default all. `dst` is the register of row 0.
    """
    count, rows, terms = weights.shape
    quads = in_slabs(weights)
    if live is None:
        return instructions(op, dst, source, rows, terms, quads.reshape(-1, 4), ranks)
    kept = np.broadcast_to(live[:, None], (count, quads.shape[1], rows)).ravel()
    first = np.asarray(dst) + live.argmax(axis=1)
    return instructions(op, first, source, live.sum(axis=1), terms, quads.reshape(-1, 4).compress(kept, axis=0), ranks)


def in_slabs(weights: Floats) -> Floats:
    """From instructions x rows x terms to instructions x slabs x rows x quad, with offsets of zero."""
    count, rows, terms = weights.shape
    quads = np.zeros((count, max(1, -(-terms // RANK)), rows, 4))
    for slab, first in enumerate(range(0, terms, RANK)):
        part = weights[:, :, first : first + RANK]
        quads[:, slab, :, 1 : 1 + part.shape[2]] = part
    return quads


def cleared(first: int, count: int, rank: int) -> Code:
    return linear(Op.TRANSFORM, first, ZERO_REGISTER, np.zeros((1, count, 0)), rank)


def drawn(first: int, mixes: Floats) -> list[Code]:
    """Puts `mixes` @ the path's first draws in registers, before anything else runs. It mixes only within a slab."""
    slabs = [(start, mixes[None, start : start + RANK, start : start + RANK]) for start in range(0, len(mixes), RANK)]
    shocks = (linear(Op.SHOCK, first + start, start, weights, -1) for start, weights in slabs)
    return [cleared(first, len(mixes), -1), *shocks]


def joined(parts: Sequence[Code]) -> Code:
    check_tape_length(sum(len(part.quads) for part in parts))
    return Code(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("fields", "quads", "ranks")))


def merged(parts: Sequence[Code]) -> Code:
    """In order of rank. Instructions of one rank keep the order given."""
    code = joined(parts)
    return code.pick(np.argsort(code.ranks, kind="stable"))


def check_tape_length(quads: float) -> None:
    if quads > MAX_TAPE_QUADS:
        raise TooLarge(
            f"the tape would hold over {quads:,.0f} row operations, and the limit is {MAX_TAPE_QUADS:,}: "
            "use fewer dates or a coarser grid"
        )
