"""The clocks that the kernels would take, if every loop reaches II=1."""

from collections.abc import Iterator
from functools import cache
from math import ceil, log2
from typing import NamedTuple

import numpy as np

from card.design import CLOCK_HZ, REGISTER_READ_CLOCKS, TAPE_BUFFERS, Card, Shape, stated
from hjmc._arrays import Flags, Ints
from hjmc._kernels import abi
from hjmc._kernels.abi import Op
from hjmc._kernels.pipeline import decoded, for_card, move_counts
from hjmc._kernels.program import Program

# Assumed latencies, in clocks at 300 MHz.
_ADD_CLOCKS, _MULTIPLY_CLOCKS, _DIVIDE_CLOCKS, _FLOAT64_CLOCKS = 7, 4, 16, 8
_INTEGER_DIVIDE_CLOCKS = 36
_DIVIDE64_CLOCKS = 30  # or a square root
_MEMORY_CLOCKS = 80  # from a request to its first word, or from a write to its reply
_LOOP_CLOCKS = 3  # entering a pipelined loop, storing its result and leaving
_DECODE_CLOCKS = 4

# Each loop's clocks beyond its iterations: its longest chain of operators.
_CHOICE_CLOCKS, _POWER_CLOCKS = 4, 14  # a lane's multiplexers; a conversion, a table, a product and a sum
LATEST_CLOCKS = 3 * _ADD_CLOCKS + _MULTIPLY_CLOCKS + _CHOICE_CLOCKS + 2  # from reading `latest` to writing it
ROW_CLOCKS = REGISTER_READ_CLOCKS + _MULTIPLY_CLOCKS + LATEST_CLOCKS + _POWER_CLOCKS  # the same, for a register
_ARRAY_DEPTH = 2 + ROW_CLOCKS + _LOOP_CLOCKS
_ELEMENT_DEPTH = REGISTER_READ_CLOCKS + 9 * _MULTIPLY_CLOCKS + 12 * _ADD_CLOCKS + 6 + _LOOP_CLOCKS  # for exp
_COPY_DEPTH = 2 + _LOOP_CLOCKS
_THREEFRY_DEPTH = 30 + _LOOP_CLOCKS
_LOG_DEPTH = 8 * _MULTIPLY_CLOCKS + 7 * _ADD_CLOCKS + _DIVIDE_CLOCKS + 6 + _LOOP_CLOCKS
_NORMAL_DEPTH = 6 * _MULTIPLY_CLOCKS + 5 * _ADD_CLOCKS + _DIVIDE_CLOCKS + _LOOP_CLOCKS
_OUTPUT_DEPTH = REGISTER_READ_CLOCKS + 2 + 2 * _FLOAT64_CLOCKS + _LOOP_CLOCKS


class Stages(NamedTuple):
    """A time in clocks for each stage of kernels/paths.hpp."""

    fetch: int
    plan: int
    draw: int
    logs: int
    normals: int
    execute: int


def _tree_clocks(terms: int) -> int:
    return terms + int(log2(terms)) * (_FLOAT64_CLOCKS + _LOOP_CLOCKS)


def instruction_clocks(shape: Shape, op: int) -> int:
    """Of one that is not the array's. A lookup also takes a clock for each cell, to copy its table."""
    if op == Op.EMIT:
        return _DECODE_CLOCKS + shape.tile + _OUTPUT_DEPTH + _MEMORY_CLOCKS
    if op == Op.SUM:
        clear = 2 * (abi.REPLICATES + _LOOP_CLOCKS)
        sweep = shape.tile // shape.sum_lanes + _OUTPUT_DEPTH + 3 * _FLOAT64_CLOCKS
        return _DECODE_CLOCKS + clear + sweep + _tree_clocks(abi.REPLICATES) + abi.SUM_WORDS + _MEMORY_CLOCKS
    beats = 2 * shape.tile // shape.linear_lanes + shape.tile // shape.element_lanes
    return _DECODE_CLOCKS + _COPY_DEPTH * (op == Op.LOOKUP) + beats + _ELEMENT_DEPTH


def planned(program: Program) -> tuple[Ints, Ints, Flags]:
    """Each instruction's operation, its moves with the idle ones, and whether it opens a run of the array."""
    fields, page_starts = decoded(for_card(program))
    moves = move_counts(fields[:, :5])[1]
    follows = np.append(False, moves[:-1] > 0)
    follows[page_starts] = False
    idles = follows * (moves > 0) * (abi.PIPELINE_MOVES - 1 - fields[:, 5])
    return fields[:, 0], moves + idles, (moves > 0) & ~follows


def page_clocks(shape: Shape, program: Program) -> Iterator[Stages]:
    ops, moves, opens = planned(program)
    others = np.array([instruction_clocks(shape, op) for op in range(ops.max() + 1)])[ops]
    others += decoded(program)[0][:, 3] * (ops == Op.LOOKUP)
    on_array = moves * (shape.tile // shape.linear_lanes) + opens * (_DECODE_CLOCKS + _ARRAY_DEPTH)
    executing = np.where(moves > 0, on_array, others)
    planning = _DECODE_CLOCKS + moves + _LOOP_CLOCKS * (moves > 0) + abi.INSTRUCTION_WORDS
    code, draws, done = program.code[: abi.CODE_PAGE_WORDS * program.pages].tolist(), program.draws.tolist(), 0
    sobol_quads = draws[abi.DRAW_HEADER_WORDS - 1]
    sobol_points = 4 * (_MEMORY_CLOCKS + abi.SOBOL_BITS + shape.tile // abi.REPLICATES + 2 * _LOOP_CLOCKS)
    for page in range(program.pages):
        _, length, _, constant_quads = code[abi.CODE_PAGE_WORDS * page : abi.CODE_PAGE_WORDS * (page + 1)]
        entry = abi.DRAW_HEADER_WORDS + page * abi.DRAW_PAGE_WORDS
        first_quad, quads = draws[entry : entry + abi.DRAW_PAGE_WORDS]
        instructions, done = slice(done, done + length), done + length
        normal_groups = 4 * quads * shape.tile // shape.normal_lanes
        yield Stages(
            fetch=_INTEGER_DIVIDE_CLOCKS + 3 * _MEMORY_CLOCKS + abi.INSTRUCTION_WORDS * length + 4 * constant_quads,
            plan=2 * _DECODE_CLOCKS + int(planning[instructions].sum()),
            draw=(_INTEGER_DIVIDE_CLOCKS + 2 * _MEMORY_CLOCKS)
            + quads * (shape.tile // shape.draw_lanes + _THREEFRY_DEPTH)
            + min(max(sobol_quads - first_quad, 0), quads) * sobol_points,
            logs=normal_groups + _LOG_DEPTH,
            normals=normal_groups + _NORMAL_DEPTH,
            execute=2 * _DECODE_CLOCKS + int(executing[instructions].sum()),
        )


def finish_clock(steps: list[Stages]) -> int:
    """A stage starts once it is idle, its input is written and a buffer for its output is free."""
    ends = [Stages(0, 0, 0, 0, 0, 0)] * TAPE_BUFFERS
    for step in steps:
        last, before_last = ends[-1], ends[-2]
        fetch = max(last.fetch, before_last.plan, ends[-TAPE_BUFFERS].execute) + step.fetch
        plan = max(last.plan, fetch, before_last.execute) + step.plan
        draw = max(last.draw, before_last.logs) + step.draw
        logs = max(last.logs, draw, before_last.normals) + step.logs
        normals = max(last.normals, logs, before_last.execute) + step.normals
        ends.append(Stages(fetch, plan, draw, logs, normals, max(last.execute, plan, normals) + step.execute))
    return ends[-1].execute


@cache
def block_clocks(shape: Shape, program: Program) -> int:
    """What one more block adds to a long run."""
    pages, blocks = list(page_clocks(shape, program)), 2 * TAPE_BUFFERS
    return finish_clock(pages * (blocks + 1)) - finish_clock(pages * blocks)


def calibration_clocks(rows: int, tenors: int, sweeps: int = 10) -> int:
    """The covariance, and Jacobi sweeps that rotate every pair of rows. The fits add little."""
    partial_sums = stated("kernels/reduce.hpp", r"kSumDistance = (\d+)")
    batch_rows = stated("kernels/covariance.hpp", r"kBatchRows = (\d+)")
    vector = ceil(tenors / partial_sums) * partial_sums + 2 * _FLOAT64_CLOCKS + _LOOP_CLOCKS  # one loop over tenors
    products = tenors * (tenors // 2 + (1 + batch_rows) * _FLOAT64_CLOCKS + _LOOP_CLOCKS)
    covariance = rows * (2 * _MEMORY_CLOCKS + 3 * vector + products // batch_rows)
    dot = partial_sums + vector + _tree_clocks(partial_sums)
    rotation = dot + 4 * _DIVIDE64_CLOCKS + 12 * _FLOAT64_CLOCKS + 2 * vector
    return covariance + sweeps * tenors * (tenors - 1) // 2 * rotation


def paths_per_second(card: Card, program: Program) -> float:
    return len(card.path_slrs) * card.shape.tile * CLOCK_HZ / block_clocks(card.shape, program)
