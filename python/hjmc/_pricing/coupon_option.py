"""An option on a sum of lognormal bonds, by quadrature: Jamshidian's method, for any number of factors."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr

from hjmc._arrays import Floats

_SCAN = np.linspace(-12, 12, 25)  # standard deviations
_MOST_NODES = 40_000
_hermite_rule = cache(np.polynomial.hermite_e.hermegauss)


def expected_positive_part(means: Floats, loadings: Floats) -> float:
    """E max(sum_i means[i] exp(loadings[i] . z - |loadings[i]|^2 / 2), 0), for standard normal z.

    Along the direction that moves the sum most, the integral is closed once the sum's roots are known. What remains
    is smooth, and Gauss-Hermite quadrature takes it.
    """
    gradient = means @ loadings
    if not gradient.any():
        return max(float(means.sum()), 0.0)
    direction = gradient / np.linalg.norm(gradient)
    slopes = loadings @ direction
    axes, spreads, _ = np.linalg.svd(loadings - np.outer(slopes, direction), full_matrices=False)
    nodes, weights = _hermite_grid(spreads)
    growth = np.exp(nodes @ (axes * spreads).T)
    conditional_means = means * growth / (weights @ growth)
    return float(weights @ _along_one_axis(conditional_means, slopes))


def _hermite_grid(spreads: Floats) -> tuple[Floats, Floats]:
    """A product rule with, on each axis, enough nodes for exp(2 * spread * z) to 1e-12."""
    orders = [
        next((n for n in range(1, 24) if (2 * spread) ** (2 * n) / math.perm(2 * n, n) < 1e-12), 24)
        for spread in spreads.tolist()
    ]
    while math.prod(orders) > _MOST_NODES:
        orders = [order - (order > 2) for order in orders]
    rules = list(map(_hermite_rule, orders))
    nodes = np.array([axis.ravel() for axis in np.meshgrid(*(rule[0] for rule in rules))]).T
    weights = np.prod([axis.ravel() for axis in np.meshgrid(*(rule[1] for rule in rules))], axis=0)
    return nodes, weights / weights.sum()


def _along_one_axis(means: Floats, slopes: Floats) -> Floats:
    """For each row of `means`, E max(sum_i means[i] exp(slopes[i] z - slopes[i]^2 / 2), 0)."""
    centred = means * np.exp(-(slopes**2) / 2)
    positive = centred @ np.exp(np.outer(slopes, _SCAN)) > 0
    rows, cells = np.nonzero(positive[:, 1:] != positive[:, :-1])
    low, high, rising = _SCAN[cells], _SCAN[cells + 1], positive[rows, cells + 1]
    crossing = centred[rows]
    for _ in range(24):  # the value is stationary at the root, so its error is the square of the root's
        middle = (low + high) / 2
        beyond = ((crossing * np.exp(np.outer(middle, slopes))).sum(axis=1) > 0) == rising
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    tails = (means[rows] * ndtr(slopes - (low + high)[:, None] / 2)).sum(axis=1)
    expected: Floats = means.sum(axis=1) * positive[:, 0]
    np.add.at(expected, rows, np.where(rising, tails, -tails))
    return expected
