"""Damaged input to the native entry points gives a result or an error. CI repeats this under the sanitizers."""

import os
from dataclasses import replace

import numpy as np
import pytest

import hjmc
from hjmc import _cpu
from hjmc._kernels.abi import CODE_PAGE_WORDS, MAX_CELLS, RECEIPT_WORDS, REGISTERS, Op
from hjmc._models.fits import recipe
from hjmc._pricing.engine import Engine
from hjmc._products.trades import as_trades
from support.lookups import assembled, chained, emit, filled
from support.pricing import SLOPED

ROUNDS = int(os.environ.get("HJMC_FUZZ_ROUNDS", "1500"))
EXTREMES = [0, 1, -1, 2, 31, 33, 127, 129, 511, 513, 1023, 2**20, 2**31 - 1, -(2**31)]


def damaged(random, array):
    array, at = array.copy(), random.integers(len(array), size=random.integers(1, 4))
    kind = random.integers(3)
    if kind == 0:
        return array[: at[0]].copy()
    if array.dtype == np.float64:
        array[at] = random.choice([np.nan, np.inf, -1e308, 1e-310, 0, 9], len(at))
    elif kind == 1:
        array[at] ^= np.uint32(1) << random.integers(32, size=len(at), dtype=np.uint32)
    else:
        array[at] = random.choice(EXTREMES, len(at)).astype(np.uint32)
    return array


def outcomes(call, arguments, seed):
    random, counts = np.random.default_rng(seed), {"result": 0, "error": 0}
    for _ in range(ROUNDS):
        changed, which = list(arguments), random.integers(len(arguments))
        is_array = isinstance(changed[which], np.ndarray)
        changed[which] = damaged(random, changed[which]) if is_array else int(random.choice(EXTREMES))
        try:
            assert len(call(random.choice(_cpu.instruction_sets()), *changed)) >= RECEIPT_WORDS
            counts["result"] += 1
        except hjmc.InputError:
            counts["error"] += 1
    return counts


@pytest.mark.parametrize(("scheme", "float32"), [("exact", False), (hjmc.Grid(dt=0.25), True)])
def test_damaged_programs(scheme, float32):
    model = hjmc.HullWhite(SLOPED, [0.1, 0.5], [0.01, 0.005])
    engine = Engine.checked(model, seed=1, sampler="sobol", scheme=scheme, backend="cpu")
    program = engine.compile(as_trades([hjmc.Cap(1, 0.02), hjmc.TargetRedemptionNote(1, 0.05, 0.02)])).program
    arguments = [program.code, program.constants, program.draws, program.pages, program.record_words, 3]
    counts = outcomes(lambda isa, *rest: _cpu.paths(isa, float32, *rest, 130), arguments, seed=float32)
    assert min(counts.values()) > ROUNDS / 10


def buffers(program):
    return [program.code, program.constants, program.draws, program.pages, program.record_words]


@pytest.mark.parametrize("float32", [False, True])
def test_damaged_lookups(float32):
    counts = outcomes(lambda isa, *rest: _cpu.paths(isa, float32, *rest, 130), [*buffers(chained()), 3], seed=3)
    assert min(counts.values()) > ROUNDS / 10


def one_lookup(dst=1, a=0, cells=2, c=0):
    return assembled(filled(0, [0.5]), emit(0), (Op.LOOKUP, dst, a, cells, c, np.ones((1 + cells, 4))))


def assert_refused(program, message):
    with pytest.raises(hjmc.InputError, match=message):
        _cpu.paths(_cpu.instruction_sets()[0], False, *buffers(program), 0, 1)
    with pytest.raises(hjmc.InputError, match=message):
        _cpu.check_for_card(*buffers(program))


@pytest.mark.parametrize("cells", [0, MAX_CELLS + 1])
def test_a_lookup_of_no_cells_or_too_many_is_refused(cells):
    assert_refused(one_lookup(cells=cells), "no cells, or too many")


@pytest.mark.parametrize("field", ["dst", "a", "c"])
def test_a_lookup_beyond_the_last_register_is_refused(field):
    assert_refused(one_lookup(**{field: REGISTERS}), "no such register")


def test_a_lookup_without_its_last_cell_is_refused():
    program = one_lookup()
    short = replace(program, constants=program.constants[:-4].copy())
    assert_refused(short, "constants are missing")
    short.code[CODE_PAGE_WORDS - 1] -= 1  # the page's quads
    assert_refused(short, "do not match its instructions")


def test_the_operation_after_the_last_is_refused():
    """It is the planner's own code for a run of the array."""
    assert_refused(assembled(emit(0), (Op.LOOKUP + 1, 0, 0, 1, 0, np.ones((1, 4)))), "unknown operation")


def test_damaged_calibrations():
    plan = recipe("polynomial", np.arange(13) / 2, 3, None)
    job = plan.job(np.random.default_rng(0).normal(size=(9, 13)), np.arange(9) > 0, 252)
    counts = outcomes(_cpu.calibrate, [job.history.ravel(), job.tables, job.rows, job.tenors, job.factors], seed=2)
    assert min(counts.values()) > ROUNDS / 10


@pytest.mark.parametrize("paths", [-1, 2**31 - 1])
def test_an_impossible_path_count_is_refused(paths):
    engine = Engine.checked(
        hjmc.Vasicek(0.03, 0.1, 0.03, 0.01), seed=0, sampler="pseudo", scheme="exact", backend="cpu"
    )
    p = engine.compile(as_trades(hjmc.ZeroCouponBond(1))).program
    with pytest.raises(hjmc.InputError, match="malformed"):
        _cpu.paths(_cpu.instruction_sets()[0], False, p.code, p.constants, p.draws, p.pages, p.record_words, 0, paths)
