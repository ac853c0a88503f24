"""Gathering, fusion and interleaving change no value, and leave no tape that a card would misread."""

from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import hjmc
from hjmc import _cpu
from hjmc._compiler.code import Code
from hjmc._compiler.paging import Randomness, packed
from hjmc._kernels import abi
from hjmc._kernels.abi import Op
from hjmc._kernels.pipeline import decoded, for_card
from support.lookups import assembled, emit, filled, lookup
from support.pricing import calibrated
from support.tapes import programs_of

DATES, TENORS = [0.5, 1.0, 2.0], np.arange(1, 201) / 8


def check_for_card(program):
    _cpu.check_for_card(program.code, program.constants, program.draws, program.pages, program.record_words)


def priced(payoff):
    return programs_of(lambda **options: hjmc.price(calibrated(), payoff, sampler="pseudo", **options))[0]


def tangle(seed, bond):
    """Sums over runs of bonds, in any order, which share bonds and totals and keep some for later dates."""
    random, kept, result = np.random.default_rng(seed), [], 0.0
    for date in range(len(DATES)):
        for _ in range(random.integers(1, 4)):
            sums = [random.normal() if random.random() < 0.5 or not kept else kept[-1] for _ in range(2)]
            first, length = random.integers(150), random.choice([2, 5, 24, 33, 70, 190])
            for tenor in range(first, min(first + length, len(TENORS))):
                for which in range(1 + seed % 2):
                    term = random.normal() * bond(date, tenor if random.random() < 0.97 else random.integers(200))
                    sums[which] = term + sums[which] if which else sums[which] + term
                if (roll := random.random()) < 0.03:
                    kept.append(sums[0] if roll < 0.015 else bond(date, tenor))
                elif roll < 0.06:
                    sums[0] = sums[0] * 0.5 + 1 if roll < 0.045 else hjmc.maximum(sums[0], 0.1)
            result = result + sums[0] * 0.3 + abs(sums[1])
    return result + sum(kept)


@pytest.mark.parametrize("seed", range(24))
def test_tangled_sums_of_bonds_match_numpy_on_the_same_paths(seed):
    def payoff(market):
        if seed % 3 == 0:  # every bond is made before any sum
            for date, tenor in product(DATES, TENORS):
                market.bond(date, date + tenor)
        yield 2, tangle(seed, lambda date, tenor: market.bond(DATES[date], DATES[date] + TENORS[tenor]))
        yield from ((date, 0 * market.short_rate(date)) for date in DATES)

    options = {"paths": 32, "sampler": "pseudo"}
    paths = hjmc.simulate(calibrated(), DATES, tenors=TENORS, **options)
    expected = (paths.deflator[:, -1] * tangle(seed, lambda date, tenor: paths.bonds[:, date, tenor])).mean()
    assert hjmc.price(calibrated(), payoff, **options).value == pytest.approx(expected, rel=1e-11, abs=1e-11)
    check_for_card(priced(payoff))


@pytest.mark.parametrize("sums", [1, 200])
def test_a_dates_bonds_are_one_instruction_and_each_sum_of_them_two(sums):
    def payoff(market):
        for date in DATES:
            for n in range(sums):
                yield date, abs(sum((n + k) * market.bond(date, date + k) for k in range(1, 25)))

    counts = Counter((op, b, c) for op, _, _, b, c, _ in priced(payoff).instructions())
    assert counts[Op.BONDS, 24, 7] == len(DATES)
    assert counts[Op.ACCUMULATE, 1, 22] == len(DATES) * sums
    assert not any(op == Op.EXP for op, _, _ in counts)


def test_independent_trades_take_turns_so_that_the_array_seldom_idles():
    program = priced([hjmc.TargetRedemptionNote(3, 0.05 + n / 1000, 0.2) for n in range(60)])
    words = program.code[abi.CODE_PAGE_WORDS * program.pages :].reshape(-1, 2)
    cheap = np.isin(words[:, 0] % 2**abi.FIELD_BITS, abi.CHEAP_OPS)
    idles = abi.PIPELINE_MOVES - 1 - (words[cheap, 1] >> 2 * abi.FIELD_BITS)
    assert idles.mean() < 0.25


def random_program(random):
    """On a dozen registers, so that most instructions meet another's rows."""
    fields = []
    for op in random.choice([op for op in range(Op.LOOKUP + 1) if op != Op.SHOCK], 300):
        rows, terms = random.integers(1, 7), random.integers(op == Op.BONDS, 8)
        dst, a = (0, rows) if random.random() < 0.5 else (terms, 0)
        if op not in abi.LINEAR_OPS:
            dst, a, rows, terms = random.integers(12, size=4)
        fields.append((op, dst, a, rows + (op == Op.LOOKUP), terms))  # a lookup has at least one cell
    code = Code(np.array(fields), np.empty(0), np.zeros(len(fields), dtype=int))
    return for_card(packed(replace(code, quads=random.normal(size=(code.quad_counts.sum(), 4))), Randomness(0, False)))


@pytest.mark.parametrize("seed", range(10))
def test_the_compilers_overlaps_pass_the_hosts_check_and_a_cheap_operations_is_the_largest(seed):
    program = random_program(np.random.default_rng(seed))
    check_for_card(program)
    tried = 0
    for word in range(abi.CODE_PAGE_WORDS * program.pages, len(program.code), 2):
        op, overlap = program.code[word] % 2**abi.FIELD_BITS, program.code[word + 1] >> 2 * abi.FIELD_BITS
        if op in abi.CHEAP_OPS and overlap < abi.PIPELINE_MOVES - 1:
            code, tried = program.code.copy(), tried + 1
            code[word + 1] += 1 << 2 * abi.FIELD_BITS
            with pytest.raises(hjmc.InputError, match="still in the pipeline"):
                check_for_card(replace(program, code=code))
    assert tried > 5


def test_the_instruction_after_a_lookup_is_fitted_to_a_card_by_its_own_quad():
    """A scale of 0 lets an operand be renamed, and here the table is full of zeros."""
    steps = lookup(2, 0, 1, (1, 0, 1, 0), np.zeros((5, 4))), (Op.ADD, 2, 0, 1, 0, [(1, 0, 1, 0)])
    program = assembled(filled(0, [1, 2]), *steps, emit(2))
    np.testing.assert_array_equal(decoded(for_card(program))[0][:, :5], decoded(program)[0][:, :5])


def test_a_lookups_work_does_not_grow_with_its_table():
    short, long = (assembled(lookup(0, 0, 0, (1, 0, 1, 0), np.ones((n, 4))), emit(0)) for n in (1, abi.MAX_CELLS))
    assert short.work == long.work > assembled((Op.ADD, 0, 0, 0, 0, np.ones((1, 4))), emit(0)).work


def test_a_tape_with_no_overlap_is_always_safe():
    program = random_program(np.random.default_rng(0))
    program.code[abi.CODE_PAGE_WORDS * program.pages + 1 :: 2] %= 1 << 2 * abi.FIELD_BITS
    assert check_for_card(program) is None
