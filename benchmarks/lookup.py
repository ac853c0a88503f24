"""Prints what a table lookup costs on one core, beside an exp and an addition."""

import time
from itertools import product

import numpy as np

from hjmc import _cpu
from hjmc._compiler.code import drawn, instructions, joined
from hjmc._compiler.paging import Randomness, packed
from hjmc._kernels.abi import MAX_CELLS, Op
from hjmc._kernels.program import Program

COUNT, PATHS, ROUNDS = 500, 1024, 200


def repeated(op: int, b: int, quads: list[tuple[float, ...]]) -> Program:
    """COUNT of one instruction on normals, so that each path has its own cell."""
    body = instructions(op, 2, 0, b, 1, np.tile(np.array(quads, dtype=float), (COUNT, 1)), np.zeros(COUNT))
    emit = instructions(Op.EMIT, 0, 2, 0, 0, np.ones((1, 4)), 0)
    return packed(joined([*drawn(0, np.eye(2)), body, emit]), Randomness(0, False))


def nanoseconds(instruction_set: str, precision: str, program: Program) -> float:
    """For one instruction on one path, with its share of fetching the page."""
    tape = (program.code, program.constants, program.draws, program.pages, program.record_words)
    start = time.thread_time()
    _cpu.paths(instruction_set, precision == "float32", *tape, 0, PATHS)
    return 1e9 * (time.thread_time() - start) / (COUNT * PATHS)


def lookup() -> None:
    programs = {"add": repeated(Op.ADD, 1, [(1, 0, 1, 0)]), "exp": repeated(Op.EXP, 1, [(1, 0, 1, 0)])}
    for cells in 8, MAX_CELLS:
        programs[f"{cells} cells"] = repeated(Op.LOOKUP, cells, [(cells / 6, cells / 2, 1, 0), *[(1, 1, 1, 1)] * cells])
    print(f"{'ns a path':<20}" + "".join(f"{name:>10}" for name in programs))
    builds = list(product(_cpu.instruction_sets(), ("float32", "float64")))
    # All take turns, so that a busy machine slows each alike.
    rounds = [[[nanoseconds(*build, one) for one in programs.values()] for build in builds] for _ in range(ROUNDS)]
    for (instruction_set, precision), row in zip(builds, np.min(rounds, axis=0), strict=True):
        print(f"{instruction_set:<10}{precision:<10}" + "".join(f"{best:>10.2f}" for best in row))


if __name__ == "__main__":
    lookup()
