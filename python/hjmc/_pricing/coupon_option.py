"""An option on a sum of lognormal bonds, by quadrature: Jamshidian's method, for any number of factors."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr

from hjmc._arrays import Flags, Floats

_SCAN = np.linspace(-12, 12, 25)  # standard deviations
_MOST_NODES = 40_000
_MOST_VALUES = 2**16  # worked on at once, so that they stay in the cache
_ROOT_STEPS = 24
_hermite_rule = cache(np.polynomial.hermite_e.hermegauss)


def expected_positive_part(means: Floats, loadings: Floats) -> float:
    """E max(sum_i means[i] exp(loadings[i] . z - |loadings[i]|^2 / 2), 0), for standard normal z."""
    return float(Quadrature(means, loadings)(means[None])[0])


class Quadrature:
    """`expected_positive_part` for those loadings, and for any means that are near those.

    Along the direction that moves the sum most, the integral is closed once the sum's roots are known. What remains
    is smooth, and Gauss-Hermite quadrature takes it.
    """

    def __init__(self, means: Floats, loadings: Floats, tolerance: float = 1e-12) -> None:
        self._tolerance, gradient = tolerance, means @ loadings
        self._is_certain = not gradient.any()
        if self._is_certain:
            return
        direction = gradient / np.linalg.norm(gradient)
        self._slopes = loadings @ direction
        axes, spreads, _ = np.linalg.svd(loadings - np.outer(self._slopes, direction), full_matrices=False)
        nodes, self._weights = _hermite_grid(spreads, tolerance)
        growth = np.exp(nodes @ (axes * spreads).T)
        self._growth = growth / (self._weights @ growth)

    def __call__(self, means: Floats) -> Floats:
        """For each row."""
        if self._is_certain:
            return np.asarray(np.maximum(means.sum(axis=1), 0.0))
        step = max(1, _MOST_VALUES // self._growth.size)
        return np.concatenate([self._of_few(means[first : first + step]) for first in range(0, len(means), step)])

    def _of_few(self, means: Floats) -> Floats:
        conditional = (means[:, None] * self._growth).reshape(-1, len(self._slopes))
        return _along_one_axis(conditional, self._slopes, self._tolerance).reshape(len(means), -1) @ self._weights


def _hermite_grid(spreads: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """A product rule with, on each axis, enough nodes for exp(2 * spread * z)."""
    orders = [
        next((n for n in range(1, 24) if (2 * spread) ** (2 * n) / math.perm(2 * n, n) < tolerance), 24)
        for spread in spreads.tolist()
    ]
    while math.prod(orders) > _MOST_NODES:
        orders = [order - (order > 2) for order in orders]
    rules = list(map(_hermite_rule, orders))
    nodes = np.array([axis.ravel() for axis in np.meshgrid(*(rule[0] for rule in rules))]).T
    weights = np.prod([axis.ravel() for axis in np.meshgrid(*(rule[1] for rule in rules))], axis=0)
    return nodes, weights / weights.sum()


def _along_one_axis(means: Floats, slopes: Floats, tolerance: float) -> Floats:
    """For each row of `means`, E max(sum_i means[i] exp(slopes[i] z - slopes[i]^2 / 2), 0)."""
    centred = means * np.exp(-(slopes**2) / 2)
    scanned = centred @ np.exp(np.outer(slopes, _SCAN))
    positive = scanned > 0
    rows, cells = np.nonzero(positive[:, 1:] != positive[:, :-1])
    low, high, rising = _SCAN[cells], _SCAN[cells + 1], positive[rows, cells + 1]
    before, after = scanned[rows, cells], scanned[rows, cells + 1]
    guess = low + (high - low) * before / (before - after)
    # The value is stationary at the root, so its error is the square of the root's.
    roots = _roots(centred[rows], slopes, guess, (low, high), rising, math.sqrt(tolerance) / 10)
    tails = np.einsum("ij,ij->i", means[rows], ndtr(slopes - roots[:, None]))
    expected: Floats = means.sum(axis=1) * positive[:, 0]
    return expected + np.bincount(rows, np.where(rising, tails, -tails), len(means))


def _roots(
    amounts: Floats, slopes: Floats, z: Floats, bracket: tuple[Floats, Floats], rising: Flags, last_step: float
) -> Floats:
    """Of each row's sum_i amounts[i] exp(slopes[i] z). A Newton step that would leave the bracket halves it instead."""
    low, high = bracket
    for _ in range(_ROOT_STEPS):
        terms = amounts * np.exp(np.outer(z, slopes))
        sums = terms.sum(axis=1)
        beyond = (sums > 0) == rising
        low, high = np.where(beyond, low, z), np.where(beyond, z, high)
        with np.errstate(divide="ignore", invalid="ignore"):
            newton = z - sums / (terms @ slopes)
        z, earlier = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2), z
        if np.abs(z - earlier).max(initial=0.0) < last_step:
            break
    return z
