"""Least squares on simulated paths, giving a function that takes arrays and simulated values alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from hjmc._arrays import Floats
from hjmc._products.value import maximum, weighted_sum

# Of a feature's deviation. Below this, what earlier axes leave of it would be rounding, or a grid's error, magnified.
_LEAST_NEW_SHARE = 0.02
_LEAST_DEVIATION = 1e-6  # of a feature's size: float32's noise
_RIDGE = 1e-9
_DUAL_RIDGE = 1e-6  # a term that hardly varied in the fit may do so on other paths
_CELL_ENDS = np.arange(1, 257) / 256


@dataclass(frozen=True, eq=False)
class Axes:
    """Uncorrelated combinations of the features, each with unit variance.

    Features are often all but collinear. Weights on them would be large and cancel, and then a small move of the
    curve would pull them apart. So a direction in which the paths hardly differ gets no axis.
    """

    centres: Floats
    rows: Floats  # axes x features

    @staticmethod
    def leading_with_first(features: Floats) -> "Axes":
        """The first axis is the first feature. The rest do not involve it."""
        centres, covariance, candidates = _moments(features)
        others = _orthonormal(candidates[1:], covariance)
        proxy = (others @ covariance @ candidates[0]) @ others
        rows = _orthonormal(np.vstack([proxy, candidates[1:]]), covariance)
        if candidates[0].any():  # it takes the place of its proxy, if that explains it well
            explained = proxy @ covariance @ proxy > 0.8 * covariance[0, 0]
            rows = np.vstack([candidates[0] / np.sqrt(covariance[0, 0]), rows[int(explained) :]])
        return Axes(centres, rows)

    @staticmethod
    def for_target(features: Floats, targets: Floats) -> "Axes":
        """In order of the target's slope and bend along them."""
        centres, covariance, candidates = _moments(features)
        rows = _orthonormal(candidates, covariance)
        places = rows @ (features - centres[:, None])
        slopes = places @ targets / len(targets)
        bends = (places * (targets - targets.mean() - slopes @ places)) @ places.T / len(targets)
        directions = np.linalg.eigh(np.outer(slopes, slopes) + bends @ bends / 2)[1].T[::-1]
        signs = np.where(directions @ np.cos(np.arange(len(rows))) < 0, -1.0, 1.0)  # not LAPACK's choice
        return Axes(centres, (signs[:, None] * directions) @ rows)

    def __call__(self, features: Any) -> Any:
        """The places along them, of features x paths or of a list of simulated values."""
        offsets = self.rows @ self.centres
        if isinstance(features, np.ndarray):
            return self.rows @ features - offsets[:, None]
        return [weighted_sum(row, features, -at) for row, at in zip(self.rows.tolist(), offsets.tolist(), strict=True)]


class Shape(NamedTuple):
    """Piecewise linear along the leading axes, so that it cannot swing in the tails."""

    knot_shares: tuple[tuple[float, ...], ...]  # for each leading axis, of the paths
    curved_axes: int  # whose products are terms too
    twisted_knots: slice = slice(0)  # those of the first axis at which its bend varies with the second


BOUNDARY = Shape(((0.08, 0.3, 0.5, 0.7, 0.92),), 3)
SURFACE = Shape(((0.01, 0.04, 0.12, 0.28, 0.5, 0.72, 0.88, 0.96, 0.99), (0.1, 0.5, 0.9)), 3, slice(2, None, 2))
PLANE = Shape((), 0)


@dataclass(frozen=True, eq=False)
class Regression:
    axes: Axes
    shape: Shape
    knots: list[list[float]]
    weights: list[float]  # a constant, then one for each term
    control_weights: list[list[float]]  # for each control, on its multiples
    gram: Floats  # the terms' sums of products

    def __call__(self, features: Any) -> Any:
        return self.at(self.axes(features))

    def at(self, places: Any) -> Any:
        terms = _terms(places, self.shape, self.knots)
        if isinstance(places, np.ndarray):
            return self.weights[1:] @ np.reshape(terms, (-1, places.shape[1])) + self.weights[0]
        return weighted_sum(self.weights[1:], terms, self.weights[0])

    def terms(self, places: Sequence[Any]) -> list[Any]:
        return [1.0, *_terms(places, self.shape, self.knots)]

    def dual(self, paths: int, means: Floats) -> Floats:
        """Columns of weights on the terms, whose mixture has those mean products with them over the fit's `paths`."""
        return _solved(self.gram / paths, means, _DUAL_RIDGE)

    def noise(self, places: Sequence[Any], controls: Sequence[Any]) -> Any:
        """The part of a target that those simulated controls explain."""
        bends = [maximum(places[0], knot) for knot in self.knots[0][::2]] if self.knots else []
        pairs = zip(controls, self.control_weights, strict=True)
        return sum(control * weighted_sum(own[1:], [*places[:2], *bends], own[0]) for control, own in pairs)


class Fit(NamedTuple):
    regression: Regression
    means: Floats  # its value on each path
    noise: Floats  # the part of each target that the controls explain


def regress(
    axes: Axes, shape: Shape, places: Floats, targets: Floats, *, controls: Floats, weights: Floats | None = None
) -> Fit:
    """The targets' mean given the features, whose places on the axes are given.

    controls: rows whose mean is zero whatever the features. Each gets a multiple that varies along the first axis.
    """
    knots = [_knots(place, shares, weights) for place, shares in zip(places, shape.knot_shares, strict=False)]
    terms = [1.0, *_terms(places, shape, knots)]
    # The multiples: a constant, the first two axes, and every other bend of the first.
    first_bend, count = 1 + len(places), len(terms)
    multiples = [*range(min(3, first_bend)), *range(first_bend, first_bend + (len(knots[0]) if knots else 0), 2)]
    design = np.empty((count + len(controls) * len(multiples) + 1, len(targets)))
    for row, term in zip(design, terms, strict=False):
        row[:] = term
    for row, (control, multiple) in zip(design[count:], product(controls, multiples), strict=False):
        np.multiply(control, design[multiple], out=row)
    design[-1] = targets
    scaled = design if weights is None else design * np.sqrt(weights)
    moments = scaled @ scaled.T
    solution = _solved(moments[:-1, :-1], moments[-1, :-1], _RIDGE)
    weights_of = solution[:count].tolist(), solution[count:].reshape(-1, len(multiples)).tolist()
    means, noise = solution[:count] @ design[:count], solution[count:] @ design[count:-1]
    return Fit(Regression(axes, shape, knots, *weights_of, moments[:count, :count].copy()), means, noise)


def _solved(gram: Floats, products: Floats, ridge: float) -> Floats:
    sizes = np.sqrt(gram.diagonal())
    sizes[sizes == 0] = 1
    scaled = gram / sizes / sizes[:, None]
    scaled.flat[:: len(sizes) + 1] += ridge
    return np.asarray((np.linalg.solve(scaled, (products.T / sizes).T).T / sizes).T)


def _terms(places: Any, shape: Shape, knots: Sequence[Sequence[float]]) -> list[Any]:
    bends = [[maximum(place, knot) for knot in own] for place, own in zip(places, knots, strict=False)]
    curved = places[: shape.curved_axes]
    products = (x * y for i, y in enumerate(curved[1:], 2) for x in curved[:i])
    twists = (bend * second for second in curved[1:2] for bend in bends[0][shape.twisted_knots])
    return [*places, *(bend for own in bends for bend in own), *products, *twists]


def _knots(place: Floats, shares: Sequence[float], weights: Floats | None) -> list[float]:
    low, high = float(place.min()), float(place.max())
    cells = ((place - low) * ((len(_CELL_ENDS) - 0.001) / (high - low or 1.0))).astype(np.int64)
    totals = np.bincount(cells, weights, len(_CELL_ENDS)).cumsum()
    return [low + (high - low) * end for end in np.interp(np.multiply(shares, totals[-1]), totals, _CELL_ENDS).tolist()]


def _moments(features: Floats) -> tuple[Floats, Floats, Floats]:
    """The means, the covariance, and a unit row for each feature: zeros if it does not vary."""
    centres = features.sum(axis=1) / features.shape[1]
    distances = features - centres[:, None]
    covariance = distances @ distances.T / features.shape[1]
    varying = covariance.diagonal() > (_LEAST_DEVIATION * centres) ** 2
    return centres, covariance, np.diag(varying.astype(np.float64))


def _orthonormal(candidates: Floats, covariance: Floats) -> Floats:
    """Gram and Schmidt's method, passing over each candidate that adds little to those before it."""
    rows, count, covaried = np.zeros(candidates.shape), 0, candidates @ covariance
    for candidate, own in zip(candidates, covaried, strict=True):
        rest = candidate - rows.dot(own).dot(rows)
        if (variance := rest.dot(covariance).dot(rest)) > _LEAST_NEW_SHARE**2 * candidate.dot(own):
            rows[count] = rest / math.sqrt(variance)
            count += 1
    return rows[:count]
