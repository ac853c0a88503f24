"""Tapes of table lookups, written instruction by instruction."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

from hjmc._compiler.code import Code
from hjmc._compiler.paging import Randomness, packed
from hjmc._kernels.abi import BLOCK_PATHS, MAX_CELLS, Op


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


def spline(cells):
    """The normal distribution function on [-2, 2], with a knot at each whole number; and its table."""
    curve = CubicSpline(np.arange(cells + 1), ndtr(np.linspace(-2, 2, cells + 1)))
    return curve, curve.c[::-1].T


def emit(row):
    return Op.EMIT, 0, row, 0, 0, [(1, 0, 0, 0)]


def chained():
    """Pages of lookups in tables of many lengths. The array reads each result, and makes the next argument."""
    steps = []
    for n, cells in enumerate([MAX_CELLS, 3, 40, MAX_CELLS, 1, MAX_CELLS] * 3):
        dst = (2, 0, 3)[n % 3]  # apart from its operands, then in place of each
        steps += [
            (Op.ADD, 3, 1, 1, 0, [(0.0625, 1, 0, 0)]),
            lookup(dst, 0, 3, (cells / 4, cells / 2, 1, 0), spline(cells)[1]),
            (Op.ADD, 0, dst, 1, 0, [(1, -0.5, 0.25, 0)]),
        ]
    return assembled(*two_normals(), *steps, emit(0), emit(2))


def emitted(backend, program, blocks=1):
    """Rows x paths."""
    records = np.vstack(list(backend._run(program, 0, blocks * BLOCK_PATHS)))
    return np.hstack(records.reshape(blocks, -1, BLOCK_PATHS))
