"""The recipes that turn a history into a volatility: what to take the PCA of, and which basis to fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hjmc import _checks
from hjmc._arrays import Flags, Floats, frozen
from hjmc._errors import InputError
from hjmc._kernels.abi import MAX_FACTORS, MAX_TENORS, MAX_TERMS
from hjmc._kernels.calibration import CalibrationJob
from hjmc._market.moves import Moves
from hjmc._market.tenors import SAME_TENOR_YEARS
from hjmc._models.matching import matched_coefficients
from hjmc._models.volatility import Basis, Volatility
from hjmc.backends._base import Backend

FITS = ("matched", "laguerre", "polynomial")
USUAL_FACTORS = 3  # level, slope and curvature

_LAGUERRE_DECAY = 0.7  # a year
_LAGUERRE_TENORS = 48
_FORWARD_SPACING_YEARS = 0.5
_FEWEST_FORWARDS = 11


@dataclass(frozen=True, eq=False)
class Recipe:
    quote: str  # the rates whose changes are decomposed
    tenors: Floats
    basis: Basis
    terms: tuple[int, ...]  # how many leading basis functions each factor uses
    quoted: Flags | None = None  # for a matched fit: which of the tenors the history has

    def fitted(self, moves: Moves, half_life: float | None, backend: Backend) -> tuple[Volatility, Floats]:
        """The volatility, and each principal component's share of the variance."""
        check_sample(int(moves.follows.sum()), len(self.terms))
        if half_life is None:
            job = self.job(moves.rows, moves.follows, moves.rows_per_year)
        else:
            _check_weights(moves.weights(half_life), half_life, len(self.terms))
            job = self.job(*_there_and_back(moves.deviations(half_life)))
        output = backend._calibrate(job)
        coefficients = output.coefficients[:, : self.basis.size]
        if self.quoted is not None:
            deviations = moves.deviations(half_life)
            coefficients = matched_coefficients(
                output.loadings, deviations.T @ deviations, self.tenors, self.quoted, self.basis, self.terms
            )
        return Volatility(self.basis, frozen(coefficients)), output.eigenvalues / (output.variances.sum() or 1.0)

    def job(self, rows: Floats, follows: Flags, rows_per_year: float) -> CalibrationJob:
        values, integrals = self.basis.values(self.tenors), self.basis.integrals(self.tenors)
        return CalibrationJob.build(
            rows,
            follows,
            rows_per_year=rows_per_year,
            terms=self.terms,
            design=integrals / self.tenors if self.quote == "zero" else values,
            volatility=values,
            drift_volatility=values,
            drift_integral=integrals,
        )


def recipe(fit: str, quoted_years: Floats, factors: int, degrees: Sequence[int] | None) -> Recipe:
    """How to calibrate a history that is quoted at those tenors."""
    terms = term_counts(fit, factors, degrees)
    longest = float(quoted_years[-1])
    if fit == "polynomial":
        return Recipe("forward", _even_grid(quoted_years), Basis.polynomial(max(terms) - 1, longest), terms)
    tenors = np.linspace(math.sqrt(min(0.25, longest / 10)), math.sqrt(longest), _LAGUERRE_TENORS) ** 2
    tenors[-1] = longest
    # On a short curve, functions that decay this slowly would be almost collinear.
    decay = max(_LAGUERRE_DECAY, 7 / longest)
    basis = Basis.laguerre(max(terms) - 2, decay)
    if fit == "laguerre":
        return Recipe("zero", tenors, basis, terms)
    # Where a quoted tenor and one of these are each the other's nearest, the quoted one takes its place.
    inside = quoted_years[quoted_years > tenors[0] - SAME_TENOR_YEARS]
    distances = np.abs(inside[:, None] - tenors)
    places = np.arange(len(tenors))
    quoted = distances.argmin(axis=1)[distances.argmin(axis=0)] == places
    tenors = np.where(quoted, inside[distances.argmin(axis=0)], tenors)
    return Recipe("zero", tenors, basis, terms, quoted)


def term_counts(fit: str, factors: int, degrees: Sequence[int] | None) -> tuple[int, ...]:
    laguerre = _checks.choice("fit", fit, FITS) != "polynomial"
    factors = _checks.whole("factors", factors, at_most=MAX_FACTORS)
    if degrees is None:
        degrees = [5] * factors if laguerre else [0, *[3] * (factors - 1)]
    given = _checks.vector("degrees", degrees).tolist()
    if len(given) != factors:
        raise InputError(f"degrees needs one entry for each of the {factors} factors, but has {len(given)}")
    extra = 2 if laguerre else 1  # the Laguerre basis also has a constant
    return tuple(_checks.whole("a degree", d, at_least=0, at_most=MAX_TERMS - extra) + extra for d in given)


def check_sample(changes: int, factors: int) -> None:
    if changes <= factors:
        raise InputError(
            f"too few rows: {factors} factor{'s' * (factors > 1)} cannot be estimated from {changes} "
            f"change{'s' * (changes != 1)}; at least {factors + 2} rows in succession are needed"
        )


def _check_weights(weights: Floats, half_life: float, factors: int) -> None:
    if (effective := 1 / float(weights @ weights)) <= factors:
        raise InputError(
            f"half_life (--half-life) counts rows, not years: {half_life:g} leaves the weight of {effective:.1f} "
            f"changes, too few for {factors} factor{'s' * (factors > 1)}"
        )


def _there_and_back(deviations: Floats) -> tuple[Floats, Flags, float]:
    """Rows, flags and rows a year from which the kernel, which has no weights, gets the covariance D' D.

    Each deviation is made and then undone, so the mean that the kernel subtracts is zero.
    """
    rows = np.zeros((2 * len(deviations) + 1, deviations.shape[1]))
    rows[1::2] = deviations
    return rows, np.arange(len(rows)) > 0, len(deviations) - 0.5


def _even_grid(quoted_years: Floats) -> Floats:
    """The history's own tenors if they are even, else half-years from 0."""
    gaps = np.diff(quoted_years)
    if _FEWEST_FORWARDS <= len(quoted_years) <= MAX_TENORS and np.ptp(gaps) < 1e-6:
        return quoted_years
    count = round(quoted_years[-1] / _FORWARD_SPACING_YEARS) + 1
    return np.linspace(0.0, quoted_years[-1], min(max(count, _FEWEST_FORWARDS), MAX_TENORS))
