"""Hull-White, with one factor or several."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjmc import _checks
from hjmc._arrays import Floats, frozen
from hjmc._errors import InputError
from hjmc._kernels.abi import MAX_FACTORS
from hjmc._market.curve import Curve
from hjmc._market.units import stated_units, warn_of_percent_volatility
from hjmc._models.market_fit.diagnostics import MarketFit
from hjmc._models.market_fit.fit import fit_market
from hjmc._models.model import Model
from hjmc._models.saving import curve_fields, fit_fields, named
from hjmc._models.volatility import Basis, Family, Volatility, checked_times

FASTEST_REVERSION = 1000.0  # a year: a half-life of six hours
_FAST_REVERSION = 10.0  # a factor that fades within weeks may fairly have a large sigma


@dataclass(frozen=True, eq=False, init=False)
class HullWhite(Model):
    """Factor i has forward-rate volatility sigma[i] exp(-kappa[i] x). Two factors make G2++.

    kappa: mean reversion a year, which may be zero or negative. A number, or one for each factor.
    sigma: normal volatility a year, as a decimal.
    correlation: the factors' correlation matrix, or one number for two factors. By default they are independent.
    times: the years at which sigma changes. It then has a row for each period, one more than there are times.
    """

    curve: Curve
    kappa: float | Floats
    sigma: float | Floats
    correlation: Floats | None
    times: Floats | None
    diagnostics: MarketFit | None = field(default=None, repr=False)  # of `fit_to`

    def __init__(
        self,
        curve: Curve,
        kappa: ArrayLike,
        sigma: ArrayLike,
        *,
        correlation: ArrayLike | None = None,
        times: ArrayLike | None = None,
    ) -> None:
        kappas, given = _checks.vector("kappa", kappa), _checks.floats("sigma", sigma)
        changes = None if times is None else checked_times(times)
        sigmas = _sigmas(given, len(kappas), changes)
        _checks.whole("the number of factors", len(kappas), at_most=MAX_FACTORS)
        matrix = None if correlation is None else _correlation_matrix(correlation, len(kappas))
        self._set(
            curve=_checks.instance("curve", curve, Curve),  # type: ignore[type-abstract]
            kappa=frozen(kappas) if np.ndim(kappa) else float(kappas[0]),
            sigma=frozen(given) if given.ndim else float(given),
            correlation=matrix,
            times=changes,
            _volatility=exponential_volatility(kappas, sigmas, matrix, changes),
        )

    def _fitted(self, volatilities: object, **options: object) -> "HullWhite":
        fit = fit_market(
            self.curve, self._prior, None, volatilities, earlier=self._market_fit, reverting=True, **options
        )
        volatility = fit._found
        sizes = np.linalg.norm(volatility.coefficients, axis=0)
        units = volatility.coefficients / np.where(sizes > 0, sizes, 1.0)
        correlation = np.where(np.eye(self.factors), 1.0, units.T @ units).clip(-1, 1)
        kappa, sigma = volatility.basis.decays, volatility.scales * sizes
        if not np.ndim(self.kappa):
            kappa, sigma = kappa[0], sigma[:, 0]
        with stated_units():
            model = HullWhite(
                self.curve,
                kappa,
                sigma if volatility.times.size else sigma[0],
                correlation=correlation if self.factors > 1 else None,
                times=volatility.times if volatility.times.size else None,
            )
        return model._with_fit(fit)

    def _factor_scaled(self, factor: int, ratio: float) -> Volatility:
        """Its factors are those of `sigma`, which may be correlated."""
        ratios = np.where(np.arange(self.factors) == factor, ratio, 1.0)
        return replace(self._volatility, coefficients=self._volatility.coefficients * ratios)

    def _with_fit(self, fit: MarketFit | None) -> "HullWhite":
        self._set(diagnostics=fit)
        return self

    @property
    def _market_fit(self) -> MarketFit | None:
        return self.diagnostics

    def _saved(self) -> dict[str, Any]:
        names = ("kappa", "sigma", "correlation", *["times"] * (self.times is not None))
        fit = fit_fields(self.diagnostics, self.curve)
        return {"model": "hull-white", "curve": curve_fields(self.curve), **named(self, names), **fit}


def _sigmas(given: Floats, factors: int, times: Floats | None) -> Floats:
    """One for each factor, or with `times` a row of them for each period."""
    if times is None:
        if given.ndim > 1:
            raise InputError(f"sigma must be a flat sequence, not an array of shape {given.shape}, or needs times=")
        if given.size != factors:
            raise InputError(f"kappa has {factors} factors but sigma has {given.size}")
        return given.reshape(factors)
    rows = given.reshape(-1, 1) if factors == 1 and given.ndim < 2 else given
    if rows.shape != (len(times) + 1, factors):
        raise InputError(
            f"sigma needs a row for each of {len(times) + 1} periods, one more than there are times, and a column "
            f"for each of {factors} factor{'s' * (factors > 1)}, but has the shape {given.shape}"
        )
    return rows


def exponential_volatility(
    kappas: Floats, sigmas: Floats, correlation: Floats | None = None, times: Floats | None = None
) -> Volatility:
    if (sigmas < 0).any():
        raise InputError(f"sigma must not be negative, but is {sigmas.min():g}")
    if sigmas.max() > 10:
        raise InputError(f"sigma is a decimal (0.01 is 100 bp a year), so {sigmas.max():g} is too large")
    if np.abs(kappas).max() > FASTEST_REVERSION:
        raise InputError(f"kappa must lie within {FASTEST_REVERSION:g} a year of zero, not {kappas.tolist()}")
    warn_of_percent_volatility("sigma", sigmas[..., kappas < _FAST_REVERSION])
    mixing = np.eye(len(kappas))
    if correlation is not None:
        values, vectors = np.linalg.eigh(correlation)  # not Cholesky, which fails at a correlation of 1
        mixing = vectors * np.sqrt(values.clip(0)) @ vectors.T
    basis = Basis(tuple(Family(kappa) for kappa in kappas.tolist()))
    if times is None:
        return Volatility(basis, frozen(mixing * sigmas))
    return Volatility(basis, frozen(mixing), times, frozen(sigmas))


def _correlation_matrix(correlation: ArrayLike, factors: int) -> Floats:
    matrix = _checks.floats("correlation", correlation)
    if matrix.ndim == 0 and factors == 2:
        matrix = np.array([[1, matrix], [matrix, 1]], dtype=np.float64)
    if matrix.shape != (factors, factors):
        raise InputError(f"correlation must be a {factors} x {factors} matrix, not of shape {matrix.shape}")
    if np.abs(matrix).max() > 1 + 1e-12:
        raise InputError("a correlation must lie between -1 and 1")
    if max(np.abs(matrix - matrix.T).max(), np.abs(np.diag(matrix) - 1).max()) > 1e-12:
        raise InputError("correlation must be symmetric, with ones on its diagonal")
    if np.linalg.eigvalsh(matrix).min() < -1e-12:
        raise InputError("correlation is not positive semi-definite: no factors can be correlated that way")
    return frozen(matrix)
