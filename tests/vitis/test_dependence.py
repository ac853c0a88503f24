"""Every DEPENDENCE pragma, as it is written, against the loads and stores that the kernels make on real jobs.

A false one would give wrong numbers on a card and nowhere else. Here each becomes a call to watch.cpp.
"""

import ctypes
import importlib
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import hjmc
from hjmc import _cpu
from hjmc._kernels import abi
from hjmc._kernels.pipeline import for_card
from hjmc._models.fits import recipe
from support.lookups import chained
from support.pricing import calibrated
from support.tapes import programs_of

HERE = Path(__file__).parent
LOOP = re.compile(r"^( *)(for .*\n)#pragma HLS PIPELINE II = 1\n", re.MULTILINE)
CLAIM = re.compile(r"#pragma HLS DEPENDENCE variable = (\w+) inter (RAW )?(?:false|true distance = (.*))\n")

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="it needs GCC, which reports every access")


class Seen(NamedTuple):
    claimed: int
    shortest: int
    iterations: int
    accesses: int


def watched(path):
    def as_call(match):
        array, reads_only, distance = match[1], int(bool(match[2])), match[3] or "watch::kNever"
        return f'watch::claim("{path.stem}.{array}", &{array}, sizeof({array}), {distance}, {reads_only});\n'

    text = re.sub(r"(?m)^ *HJMC_LANES\n", "", path.read_text())
    # A flattened nest would be one pipeline, and is watched here as several.
    assert not re.search(r"LOOP_FLATTEN\n(?:#pragma.*\n| *//.*\n)*#pragma HLS DEPENDENCE", text)
    text = CLAIM.sub(as_call, LOOP.sub(r"\1for (watch::Loop loop_; loop_.once();) \2watch::Iteration now_;\n", text))
    assert not re.search("#pragma HLS (DEPENDENCE|PIPELINE)", text)
    return text


@pytest.fixture(scope="module")
def kernels(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("watched")
    for path in (root / "kernels").glob("*pp"):
        (folder / path.name).write_text(watched(path))
    compiler = ["g++", "-fPIC", "-w"]
    watching = ["-std=c++14", "-D__SYNTHESIS__", "-fsanitize=thread", "-include", HERE / "watch.hpp"]
    subprocess.run([*compiler, *watching, "-c", "paths.cpp", "calibrate.cpp"], cwd=folder, check=True)
    linking = ["-std=c++17", "-O1", "-shared", "-Wl,-Bsymbolic", "-o", "watched.so"]
    subprocess.run([*compiler, *linking, HERE / "watch.cpp", "paths.o", "calibrate.o"], cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "watched.so"))
    library.report.restype = ctypes.c_char_p
    return library


def run(kernels, top, buffers, words, *scalars):
    out = np.zeros(words + abi.RECEIPT_WORDS)
    getattr(kernels, top)(*(array.ctypes for array in (*buffers, out)), *scalars, 0)
    lines = map(str.split, kernels.report().decode().splitlines())
    return out[:words], {name: Seen(*map(int, counts)) for name, *counts in lines}


def run_block(kernels, program):
    buffers, words = (program.code, program.constants, program.draws), program.record_words
    return run(kernels, "paths", buffers, words, program.pages, words, 0, abi.BLOCK_PATHS)


def broken(seen):
    return [name for name, one in seen.items() if one.shortest < one.claimed]


def every_operation(market):
    rate, bond = market.rate(1, 1), market.bond(1, 3)
    yield 2, hjmc.where(rate < 0.03, hjmc.log(bond) / bond, hjmc.sqrt(bond) * rate)


BOOK = [hjmc.Swaption(1, 9, 0.03), hjmc.Cap(1, 0.02), hjmc.TargetRedemptionNote(1, 0.05, 0.02), every_operation]
JOBS = {
    "prices": lambda **options: hjmc.price(calibrated(), BOOK, **options),
    "grid": lambda **options: hjmc.price(calibrated(), BOOK[:2], scheme=hjmc.Grid(dt=0.25, spacing=1), **options),
    "ladder": lambda **options: hjmc.delta_ladder(calibrated(), BOOK[:2], **options),
    "exposure": lambda **options: hjmc.exposure(calibrated(), hjmc.Swap(10, 0.03), times=[0.6, 1.3], **options),
}


@pytest.fixture(scope="module")
def runs(kernels):
    """Each job's programs, with their records and what was seen."""
    programs = {name: programs_of(job) for name, job in JOBS.items()} | {"lookups": [for_card(chained())]}
    return {name: [(one, *run_block(kernels, one)) for one in job] for name, job in programs.items()}


@pytest.fixture(scope="module")
def calibration(kernels):
    plan = recipe("polynomial", np.arange(19) / 2, 3, None)
    job = plan.job(np.random.default_rng(0).normal(size=(9, 19)), np.arange(9) > 0, 252)
    return run(kernels, "calibrate", (job.history, job.tables), job.output_words, job.rows, job.tenors, job.factors)[1]


@pytest.mark.parametrize("job", [*JOBS, "lookups"])
@pytest.mark.slow
def test_the_path_kernels_claims_hold(runs, job):
    assert runs[job]
    for program, record, seen in runs[job]:
        assert not broken(seen)
        (expected,) = next(hjmc.backends.Numpy()._run(program, 0, abi.BLOCK_PATHS))
        np.testing.assert_allclose(record, expected, rtol=1e-3, atol=1e-4)


def test_the_calibration_kernels_claims_hold(calibration):
    assert not broken(calibration)


def test_every_claim_was_tried_and_the_arrays_to_their_limits(root, runs, calibration):
    reports = [calibration, *(seen for job in runs.values() for _, _, seen in job)]
    sources = {path.stem: path.read_text() for path in (root / "kernels").glob("*.hpp")}
    written = [f"{stem}.{claim[0]}" for stem, text in sources.items() for claim in CLAIM.findall(text)]
    assert sorted(written) == sorted({name for seen in reports for name, one in seen.items() if one.accesses})
    reached = {name for seen in reports for name, one in seen.items() if one.shortest == one.claimed}
    assert reached >= {"array.registers", "array.latest", "array.held", "outputs.distances", "vectors.partial"}


def test_a_tape_that_the_host_refuses_would_break_a_claim(kernels, runs):
    program = runs["prices"][0][0]
    code = program.code.copy()
    code[abi.CODE_PAGE_WORDS * program.pages + 1 :: 2] += 1 << 2 * abi.FIELD_BITS  # one more move of overlap
    assert broken(run_block(kernels, replace(program, code=code))[1]) == ["array.registers"]
    with pytest.raises(hjmc.InputError, match="still in the pipeline"):
        _cpu.check_for_card(code, program.constants, program.draws, program.pages, program.record_words)


def test_the_sizing_model_counts_the_arrays_own_clocks(root, runs, monkeypatch):
    monkeypatch.syspath_prepend(root / "benchmarks")
    clocks, design = map(importlib.import_module, ("card.clocks", "card.design"))
    groups = abi.BLOCK_PATHS // design.cards()["u55c"].shape.linear_lanes
    for program, _, seen in (one for job in runs.values() for one in job):
        assert clocks.planned(program)[1].sum() * groups == seen["array.registers"].iterations
        assert seen["array.registers"].claimed >= clocks.ROW_CLOCKS
        assert seen["array.latest"].claimed >= clocks.LATEST_CLOCKS
