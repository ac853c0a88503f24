"""The reference: both kernels in plain NumPy, sharing no code with the C++."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from hjmc._arrays import Floats
from hjmc._kernels import abi
from hjmc._kernels.abi import BLOCK_PATHS, LINEAR_OPS, REPLICATES, Op
from hjmc._kernels.calibration import CalibrationJob, CalibrationOutput
from hjmc._kernels.program import Program, block_count
from hjmc.backends._base import Backend
from hjmc.backends._numpy_random import normals

_BATCH_PATHS = 8192

# As in the kernel, `0 * v` turns an overflow into NaN where the operation would hide it.
_ELEMENTWISE: dict[int, Callable[[Floats, Floats, Floats], Floats]] = {
    Op.ADD: lambda x, y, z: x + y,
    Op.MULTIPLY: lambda x, y, z: x * y,
    Op.MULTIPLY_ADD: lambda x, y, z: x * y + z,
    Op.DIVIDE: lambda x, y, z: x / y + 0 * y,
    Op.MAXIMUM: lambda x, y, z: np.maximum(x, y) + 0 * (x - y),
    Op.LESS: lambda x, y, z: (x < y) + 0 * (x - y),
    Op.SELECT: lambda x, y, z: np.where(z != 0, x, y) + 0 * z,
    Op.EXP: lambda x, y, z: np.exp(x) + y,
    Op.LOG: lambda x, y, z: np.log(x),
    Op.SQRT: lambda x, y, z: np.sqrt(x),
}


@dataclass(frozen=True, repr=False)
class Numpy(Backend):
    """A slow, readable implementation on the same random numbers, which the other backends are checked against."""

    @property
    def name(self) -> str:
        return "numpy (float64)"

    def _calibrate(self, job: CalibrationJob) -> CalibrationOutput:
        follows, rows = job.history[:, 0] != 0, job.history[:, 1:]
        rows_per_year, terms = job.tables[0], job.tables[1 : 1 + job.factors].astype(int)
        tables = job.tables[abi.TABLE_HEADER_WORDS :].reshape(abi.TABLE_COUNT, abi.MAX_TERMS, job.tenors)
        design, volatility, drift_volatility, drift_integral, orientation = tables

        differences = np.diff(rows, axis=0)[follows[1:]]
        covariance = np.atleast_2d(np.cov(differences, rowvar=False)) * rows_per_year
        values, vectors = np.linalg.eigh(covariance)
        eigenvalues = np.abs(values[::-1][: job.factors])
        loadings = vectors.T[::-1][: job.factors] * np.sqrt(eigenvalues)[:, None]
        loadings[(loadings * orientation[: job.factors]).sum(axis=1) < 0] *= -1

        coefficients = np.zeros((job.factors, abi.MAX_TERMS))
        for k, count in enumerate(terms):
            coefficients[k, :count] = np.linalg.lstsq(design[:count].T, loadings[k], rcond=None)[0]
        drift = ((coefficients @ drift_volatility) * (coefficients @ drift_integral)).sum(axis=0)
        return CalibrationOutput(
            eigenvalues,
            coefficients,
            loadings,
            coefficients @ volatility,
            np.diag(covariance),
            drift,
            rows[-1],
        )

    def _run(self, program: Program, first_block: int, paths: int) -> Generator[Floats, None, None]:
        for batch in program.batches(first_block, paths, work=program.work * _BATCH_PATHS):
            with np.errstate(all="ignore"):  # the caller finds NaN in the records, and names the trade
                records = _run_paths(program, *batch)
            yield records


def _run_paths(program: Program, first_block: int, count: int) -> Floats:
    blocks = block_count(count)
    paths = first_block * BLOCK_PATHS + np.arange(blocks * BLOCK_PATHS)
    draw = lru_cache(abi.PAGE_DRAWS)(partial(normals, program, paths=paths))
    registers = np.zeros((abi.REGISTERS, len(paths)))
    outputs = []
    for op, dst, a, b, c, quads in program.instructions():
        if op in LINEAR_OPS:
            by_slab = quads.reshape(-1, b, 4)
            weights = np.hstack(list(by_slab[:, :, 1:]))[:, :c]
            terms = np.array([draw(i // 4)[i % 4] for i in range(a, a + c)]) if op == Op.SHOCK else registers[a : a + c]
            start = by_slab[0, :, :1] if op in (Op.TRANSFORM, Op.BONDS) else registers[dst : dst + b]
            rows = start + weights @ terms
            registers[dst : dst + b] = np.exp2(rows) if op == Op.BONDS else rows
            continue
        k0, k1, k2, k3 = quads[0]
        x = k0 * registers[a] + k1
        if op == Op.SUM:
            outputs.append(_block_sums(x.reshape(blocks, BLOCK_PATHS), count))
        elif op == Op.EMIT:
            outputs.append(x.reshape(blocks, BLOCK_PATHS))
        elif op == Op.LOOKUP:
            registers[dst] = (k2 * registers[c] + k3) * _piecewise_cubic(quads[1:], x)
        else:
            registers[dst] = _ELEMENTWISE[op](x, k2 * registers[b] + k3 if k2 else k3, registers[c])
    return np.hstack(outputs)


def _piecewise_cubic(cells: Floats, x: Floats) -> Floats:
    """Row i of `cells` is a cubic in x - i, constant first. The end cells extrapolate."""
    finite = np.isfinite(x)
    cell = np.floor(np.where(finite, x, 0)).clip(0, len(cells) - 1).astype(int)
    u = np.where(finite, x - cell, np.nan)
    c0, c1, c2, c3 = cells[cell].T
    return np.asarray(c0 + u * (c1 + u * (c2 + u * c3)))


def _block_sums(values: Floats, count: int) -> Floats:
    distances = values - values[:, :1]
    distances.ravel()[count:] = 0
    by_replicate = distances.reshape(len(values), -1, REPLICATES).sum(axis=1)
    return np.column_stack([values[:, 0], by_replicate, (distances**2).sum(axis=1)])
