"""Fits a tape to a card's array, where a row can be read only some moves after it is written. No value changes."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hjmc._arrays import Ints
from hjmc._kernels import abi
from hjmc._kernels.abi import CHEAP_OPS, FIELD_BITS, LINEAR_OPS, PIPELINE_MOVES, RANK, Op
from hjmc._kernels.program import Program

_REACH = PIPELINE_MOVES - 1  # the earlier instructions that can still be in the array
_SHIFTS = FIELD_BITS * np.arange(3)
_Shorts = NDArray[np.int16]  # a tape has up to millions of instructions


def for_card(program: Program) -> Program:
    """The same program, in fewer moves, with each instruction overlapping those before it as far as is safe."""
    fields, page_starts = decoded(program)
    op, _, a, b, c, overlap = fields.T
    quads = np.where(np.isin(op, LINEAR_OPS), b * (-(-c // RANK)).clip(1), 1 + b * (op == Op.LOOKUP))
    scales = program.constants.reshape(-1, 4)[np.cumsum(quads) - quads]
    cheap = np.isin(op, CHEAP_OPS) & (op != Op.SELECT)  # whose other branch may be NaN
    for operand, other, scale in (a, b, scales[:, 0]), (b, a, scales[:, 2]):
        # A constant is 0 times register 0, plus its shift. Naming the other operand's register spares a move.
        np.copyto(operand, other, where=cheap & (operand == 0) & (scale == 0))
    overlap[:] = _overlaps(fields[:, :5], page_starts)
    words = (fields.reshape(-1, 3) << _SHIFTS).sum(axis=1).astype(np.uint32)
    return replace(program, code=np.append(program.code[: abi.CODE_PAGE_WORDS * program.pages], words))


def decoded(program: Program) -> tuple[Ints, Ints]:
    """Instructions x (op, dst, a, b, c, overlap), and each page's first. Pages lie in order, as they are packed."""
    table, words = np.split(program.code.astype(np.int64), [abi.CODE_PAGE_WORDS * program.pages])
    fields = (words[:, None] >> _SHIFTS).reshape(-1, 6) % 2**FIELD_BITS
    return fields, (table[:: abi.CODE_PAGE_WORDS] - len(table)) // abi.INSTRUCTION_WORDS


def move_counts(fields: Ints) -> tuple[Ints, Ints]:
    """Each instruction's moves before its first row, and in all, as kernels/plan.hpp has them. 0 off the array."""
    op, _, a, b, c = fields.T
    linear, cheap = np.isin(op, LINEAR_OPS), np.isin(op, CHEAP_OPS)
    holds = linear * c.clip(max=RANK) + cheap * (b != a) + ((op == Op.MULTIPLY_ADD) | (op == Op.SELECT))
    later_slabs = (c - 1).clip(0) // RANK * np.where(b == 1, 1 + RANK, (b + RANK).clip(PIPELINE_MOVES))
    return holds, holds + np.where(linear, b + later_slabs, cheap)


def _overlaps(fields: Ints, page_starts: Ints) -> Ints:
    """For each instruction, the largest overlap that is safe."""
    holds, moves = move_counts(fields)
    gaps = _gaps(fields.astype(np.int16), holds.astype(np.int16))
    # The array empties around any other instruction, which is as good as that many moves.
    spans, lengths = np.where(moves > 0, moves, _REACH), np.diff(page_starts, append=len(fields))
    idles = np.zeros(len(fields), dtype=np.int64)
    since = np.full((_REACH, len(page_starts)), _REACH)  # the moves after each of a page's last few instructions
    for place in range(lengths.max()):  # all pages at once
        at = (page_starts + place).clip(max=len(fields) - 1)
        idle = (gaps[:, at] - since).max(axis=0).clip(0)
        live = place < lengths
        idles[at[live]] = idle[live]
        since[1:] = since[:-1] + (idle + spans[at])
        since[0] = 0
    return (_REACH - idles) * (moves > 0)


def _gaps(fields: _Shorts, holds: _Shorts) -> _Shorts:
    """The moves that must lie between each instruction and the one before it, the one before that, and so on."""
    op, dst, a, b, c = np.ascontiguousarray(fields.T)
    linear, cheap = np.isin(op, LINEAR_OPS), np.isin(op, CHEAP_OPS)
    takes_c, adds = (op == Op.MULTIPLY_ADD) | (op == Op.SELECT), (op == Op.ACCUMULATE) | (op == Op.SHOCK)
    last_row = np.where(linear | cheap, dst + linear * (b - 1), -1)
    # Runs of rows that are read in consecutive moves, or later: (first row, rows, the move that reads the first).
    reads = [
        (a, np.where(linear, c * (op != Op.SHOCK), cheap), holds * cheap),
        (np.where(linear, dst, b), np.where(linear, b * adds, cheap & (b != a)), holds * linear),
        (c, takes_c, holds - 1),
    ]
    gaps = np.zeros((_REACH, len(op)), dtype=np.int16)
    for first, rows, move in reads:
        end, slack = (first + rows) * (rows > 0), _REACH + first - move
        for back in range(1, _REACH + 1):
            meets = (first[back:] <= last_row[:-back]) & (dst[:-back] < end[back:])
            gap = (slack[back:] - last_row[:-back]) * meets
            np.maximum(gaps[back - 1, back:], gap, out=gaps[back - 1, back:])
    return gaps
