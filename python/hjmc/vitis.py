"""AMD's `hjmPcaEngine`, for reconciling with the Vitis quantitative finance library."""

import numpy as np
from numpy.typing import ArrayLike

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._kernels.abi import MAX_TENORS
from hjmc._kernels.calibration import CalibrationJob
from hjmc._models.fits import check_sample, term_counts
from hjmc._models.volatility import Basis
from hjmc.backends._base import Backend
from hjmc.backends._choice import resolve_backend

__all__ = ["pca_engine"]

_SPACING_YEARS = 0.5
_ROWS_PER_YEAR = 252


def pca_engine(matrix_in_percent: ArrayLike, *, backend: Backend | str | None = None) -> tuple[Floats, Floats, Floats]:
    """(drift, volatilities, forward_curve) in decimals, from daily forward rates at half-year tenors, oldest first.

    The volatilities are 3 x tenors, each up to its sign. The drift is AMD's, which admits arbitrage: it evaluates
    at years the polynomials that were fitted against the tenor's index. Price with `HJM.calibrate`.
    """
    rates = _checks.floats("matrix_in_percent", matrix_in_percent) / 100
    if rates.ndim != 2 or not 4 <= rates.shape[1] <= MAX_TENORS:
        raise InputError(f"the matrix must be rows x 4 to {MAX_TENORS} tenors, not of shape {rates.shape}")
    if np.abs(rates).max(initial=0) > 1e6:
        raise InputError("the matrix holds numbers far too large to be rates in percent")
    terms = term_counts("polynomial", 3, None)
    check_sample(max(len(rates) - 1, 0), len(terms))
    index = np.arange(rates.shape[1], dtype=np.float64)
    basis = Basis.polynomial(max(terms) - 1, index[-1])
    by_index = basis.values(index)
    job = CalibrationJob.build(
        rates,
        np.arange(len(rates)) > 0,
        rows_per_year=_ROWS_PER_YEAR,
        terms=terms,
        design=by_index,
        volatility=by_index,
        drift_volatility=basis.values(index * _SPACING_YEARS),
        drift_integral=basis.integrals(index * _SPACING_YEARS),
    )
    output = resolve_backend(backend)._calibrate(job)
    return output.drift, output.volatilities, output.last_row
