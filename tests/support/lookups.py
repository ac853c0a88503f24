"""Tapes of table lookups, written instruction by instruction."""

import numpy as np

from hjmc._compiler.code import Code
from hjmc._compiler.paging import Randomness, packed
from hjmc._kernels.abi import BLOCK_PATHS, Op


def assembled(*instructions):
    """Each is (op, dst, a, b, c, quads)."""
    fields, quads = np.array([one[:5] for one in instructions]), np.vstack([one[5] for one in instructions])
    return packed(Code(fields, quads.astype(float), np.zeros(len(fields), dtype=int)), Randomness(7, False))


def filled(first, values):
    return Op.TRANSFORM, first, 0, len(values), 0, [(value, 0, 0, 0) for value in values]


def two_normals():
    """In registers 0 and 1."""
    return filled(0, [0, 0]), (Op.SHOCK, 0, 0, 2, 2, [(0, 1, 0, 0), (0, 0, 1, 0)])


def lookup(dst, a, c, scales, cells):
    return Op.LOOKUP, dst, a, len(cells), c, [scales, *cells]


def emit(row):
    return Op.EMIT, 0, row, 0, 0, [(1, 0, 0, 0)]


def emitted(backend, program, blocks=1):
    """Rows x paths."""
    records = np.vstack(list(backend._run(program, 0, blocks * BLOCK_PATHS)))
    return np.hstack(records.reshape(blocks, -1, BLOCK_PATHS))
