"""Adjusts principal components so that every tenor, and the spreads between them, move as much as they did.

A few components explain the tenors that move most, and can leave out nearly all of a quiet one.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from hjmc._arrays import Flags, Floats
from hjmc._models.volatility import Basis

_STILL = 1e-12
_QUIETEST_SHARE = 0.01  # of the largest volatility: a tenor that hardly moved must not outweigh all the others
_SPREAD_STRIDE = 4  # spreads are between every fourth tenor
_SPREAD_RATIOS = (3.0, 12.0)  # of their two tenors. Between nearer ones, a spread's moves are mostly noise in quotes

# Of each kind of miss, where those of the tenors weigh 1 together.
_SPREAD_WEIGHT = 0.5
_PULL_WEIGHT = 0.07
_BEND_WEIGHT = 0.25
_STRAY_WEIGHT = 0.2
_QUOTED_SHARE = 0.7  # of the tenors' weight: between quotes, volatility is partly the spline's


def matched_coefficients(
    loadings: Floats, covariance: Floats, tenors: Floats, quoted: Flags, basis: Basis, terms: tuple[int, ...]
) -> Floats:
    """Factors x terms, from the leading `loadings` (factors x tenors) of the zero rates' `covariance`.

    quoted: which tenors the history has.
    terms: how many leading functions of the basis each factor may use.
    """
    design, used = basis.integrals(tenors) / tenors, np.arange(basis.size) < np.array(terms)[:, None]
    if (unit := math.sqrt(covariance.max())) < _STILL:
        return np.zeros(used.shape)
    loadings, covariance = loadings / unit, covariance / unit**2
    volatilities = np.sqrt(np.diag(covariance))
    whole = loadings * volatilities / np.maximum(np.linalg.norm(loadings, axis=0), _STILL)

    # The linear misses: from those loadings, relative to each tenor's volatility, and from a smooth shape.
    pulls, roughness = _PULL_WEIGHT / np.maximum(volatilities, _QUIETEST_SHARE), _roughness(basis, float(tenors[-1]))
    linear = np.kron(np.eye(len(used)), np.hstack([pulls * design, roughness]).T)[:, used.ravel()]
    aims = np.pad(pulls * whole, [(0, 0), (0, roughness.shape[1])]).ravel()
    # Along these axes they are a plain distance, which suits a trust region.
    left, sizes, right = np.linalg.svd(linear, full_matrices=False)
    axes = np.zeros((*used.shape, len(sizes)))
    axes[used] = right.T / sizes * math.sqrt(len(tenors))
    start = aims @ left / math.sqrt(len(tenors))

    positions, weights = _positions(tenors, quoted, spreads=len(used) > 1)
    targets = np.sqrt(((positions @ covariance) * positions).sum(axis=1).clip(0))
    loss = _Loss(start, positions @ design.T @ axes, targets, weights / np.maximum(targets, _QUIETEST_SHARE) ** 2)
    options = {"gtol": 1e-11, "initial_trust_radius": 0.01, "maxiter": 200}
    best = minimize(loss.value, start, jac=loss.gradient, hess=loss.hessian, method="trust-exact", options=options)  # type: ignore[call-overload]
    # The search stops where rounding hides the loss's fall, at half the digits. The gradient still shows the rest.
    step = np.linalg.lstsq(loss.hessian(best.x), loss.gradient(best.x), rcond=None)[0]
    return np.asarray(unit * axes @ (best.x - step * (np.abs(step).max() < 1e-6)))


@dataclass(frozen=True, eq=False)
class _Loss:
    """Half the squared distance of x from `start`, and half the weighted squares of volatilities' misses.

    Turning the factors changes no volatility. Gauss-Newton crawls along such a valley, so the Hessian is exact.
    """

    start: Floats
    exposures: Floats  # factors x positions x len(x): a position's volatility is the norm of these times x
    targets: Floats
    weights: Floats

    def value(self, x: Floats) -> float:
        return float(self.weights @ (self._volatilities(x)[0] - self.targets) ** 2 + ((x - self.start) ** 2).sum()) / 2

    def gradient(self, x: Floats) -> Floats:
        volatilities, slopes = self._volatilities(x)
        return np.asarray(self.weights * (volatilities - self.targets) @ slopes + x - self.start)

    def hessian(self, x: Floats) -> Floats:
        volatilities, slopes = self._volatilities(x)
        across = self.weights * (1 - self.targets / volatilities)
        turning = (self.exposures.transpose(0, 2, 1) * across @ self.exposures).sum(axis=0)
        return np.asarray(slopes.T * (self.weights - across) @ slopes + turning + np.eye(len(x)))

    def _volatilities(self, x: Floats) -> tuple[Floats, Floats]:
        """By position, and their gradients."""
        moves = self.exposures @ x
        volatilities = np.maximum(np.linalg.norm(moves, axis=0), _STILL)
        return volatilities, np.einsum("fp,fpx->px", moves / volatilities, self.exposures)


def _roughness(basis: Basis, longest: float) -> Floats:
    """Terms x measures: how forward rates' volatility bends up to the last tenor, and how it strays beyond it."""
    bends = np.diff(basis.values(longest * np.linspace(0, 1, 48) ** 2), 2)
    strays = basis.values(longest * np.geomspace(1.1, 4, 8)) - basis.values(np.array([longest]))
    return np.hstack([_BEND_WEIGHT * bends, _STRAY_WEIGHT * strays])


def _positions(tenors: Floats, quoted: Flags, *, spreads: bool) -> tuple[Floats, Floats]:
    """The rates and spreads to match, as rows of amounts by tenor, and the weight of each one's relative miss."""
    rates = np.eye(len(tenors))
    legs = np.unique([0, *range(len(tenors) - 1, 0, -_SPREAD_STRIDE)])
    ratios = tenors[legs, None] / tenors[legs]
    long, short = np.nonzero((ratios >= _SPREAD_RATIOS[0]) & (ratios <= _SPREAD_RATIOS[1]) & spreads)
    steps = np.gradient(np.log(tenors))  # so that the few short tenors count
    shares = (1 - _QUOTED_SHARE) * steps / steps.sum() + _QUOTED_SHARE * quoted / max(quoted.sum(), 1)
    weights = np.append(shares / shares.sum(), np.full(len(long), _SPREAD_WEIGHT**2 / max(len(long), 1)))
    return np.vstack([rates, rates[legs[long]] - rates[legs[short]]]), weights
