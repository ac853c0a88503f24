"""Roots of the state's covariances, and how they move with those."""

import numpy as np

from hjmc._arrays import Floats
from hjmc._compiler.scheme import signed
from hjmc._errors import InputError
from hjmc._models.volatility import Volatility

_NEGLIGIBLE_DEVIATION = 1e-6  # of the largest, so 1e-12 of the variance
_WEAKEST_SWEPT_DEVIATION = 3e-4  # of the largest. A vega loses at most that share, and float32's noise stays small
_YARDSTICK_YEARS = np.array([0, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20])


def roots_of(covariances: Floats, scales: Floats) -> Floats:
    """Each element is first divided by its deviation in `scales`, so that a quiet one keeps its digits."""
    sizes = np.sqrt(np.einsum("nii->ni", scales))
    inverses = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    scaled = covariances * inverses[:, :, None] * inverses[:, None]
    if not np.isfinite(scaled).all():
        raise InputError("the model's variance overflows: its mean reversion is too negative")
    values, vectors = np.linalg.eigh(scaled)
    return np.asarray(sizes[:, :, None] * vectors * np.sqrt(values.clip(0))[:, None])


def principal_loadings(volatility: Volatility, roots: Floats) -> Floats:
    """Roots of the same covariances, with columns in order of their effect on bonds, as Sobol points want.

    The first raises rates, and the idle ones are cut.
    """
    effects = _yardstick(volatility) @ roots
    if not np.isfinite(effects).all():
        raise InputError("the model's variance overflows: its mean reversion is too negative")
    rotations = np.linalg.svd(effects, full_matrices=False)[2]
    loadings = signed(roots @ rotations.transpose(0, 2, 1))
    level = volatility.bond_weights(_YARDSTICK_YEARS).sum(axis=0)
    loadings[loadings[:, :, 0] @ level < 0, :, 0] *= -1
    # Against each element's own deviation, so that a quiet factor is not lost beside a wild one.
    needed = np.abs(loadings) > _NEGLIGIBLE_DEVIATION * np.linalg.norm(loadings, axis=2, keepdims=True)
    return loadings[:, :, : 1 + np.flatnonzero(needed.any(axis=(0, 1))).max(initial=0)]


def left_inverses(volatility: Volatility, loadings: Floats) -> Floats:
    """For principal loadings: rows that give back each normal from the state. A very weak one's row is 0."""
    yardstick = _yardstick(volatility)
    effects = yardstick @ loadings
    variances = (effects**2).sum(axis=1)
    kept = variances > _WEAKEST_SWEPT_DEVIATION**2 * variances[:, :1]
    scales = np.divide(1, variances, out=np.zeros_like(variances), where=kept)
    return np.asarray(scales[:, :, None] * effects.transpose(0, 2, 1) @ yardstick)


def left_sides(weights: Floats, loadings: Floats, inverses: Floats) -> Floats:
    """Rows x_k such that weights . (the change of column k) = x_k' (the covariance's change) inverses[k].

    Many changes of a root give one change of covariance. Cholesky's stays small where a column is weak.
    """
    parts = np.einsum("...i,...ik->...k", weights, loadings)[..., None] * inverses
    return np.asarray(weights[..., None, :] - np.cumsum(parts, axis=-2) + parts / 2)


def _yardstick(volatility: Volatility) -> Floats:
    return np.asarray(volatility.bond_weights(_YARDSTICK_YEARS) / np.sqrt(1 + _YARDSTICK_YEARS)[:, None])
