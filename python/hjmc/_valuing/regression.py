"""Least squares on simulated paths, and the same functions recorded in a graph with parameters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from hjmc import _cpu
from hjmc._arrays import Floats, Ints
from hjmc._ir.value import Value
from hjmc._ir.values import Values, mixed

# Of a feature's deviation. Below this, what earlier axes leave of it would be rounding, or a grid's error, magnified.
_LEAST_NEW_SHARE = 0.02
_LEAST_DEVIATION = 1e-6  # of a feature's size: float32's noise
_RIDGE = 1e-9
_DUAL_RIDGE = 1e-6  # a term that hardly varied in the fit may do so on other paths
_CELL_ENDS = np.arange(1, 257) / 256
_INSTRUCTION_SET = _cpu.instruction_sets()[0]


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
        explained = proxy @ covariance @ proxy > 0.8 * covariance[0, 0]  # it then takes the place of its proxy
        first = candidates[0] / (np.sqrt(covariance[0, 0]) or 1.0)
        return Axes(centres, np.vstack([first, rows[int(explained) :]]))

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

    def padded(self, count: int, kept: int | None = None) -> "Axes":
        """Its first `kept`, and then axes of no length, to make up `count`."""
        rows, leading = np.zeros((count, len(self.centres))), self.rows[:count][:kept]
        rows[: len(leading)] = leading
        return Axes(self.centres, rows)

    def __call__(self, features: Floats) -> Floats:
        """The places along them, of features x paths."""
        return np.asarray(self.rows @ features - (self.rows @ self.centres)[:, None])


class Shape(NamedTuple):
    """Piecewise linear along the leading axes, so that it cannot swing in the tails."""

    knot_shares: tuple[tuple[float, ...], ...]  # for each leading axis, of the paths
    curved_axes: int  # whose products are terms too
    twisted_knots: tuple[int, ...] = ()  # those of the first axis at which its bend varies with the second
    most_axes: int = 8


BOUNDARY = Shape(((0.08, 0.3, 0.5, 0.7, 0.92),), 3)
# An option that is far from the money has its kink in a tail, where the quantiles of exposure lie.
_TAIL = (0.001, 0.003, 0.007, 0.014, 0.023, 0.04, 0.08, 0.16, 0.31)
SURFACE = Shape(((*_TAIL, 0.5, *(1 - share for share in _TAIL[::-1])), (0.1, 0.5, 0.9)), 3, (5, 7, 9, 11, 13))
GUIDED = Shape(((0.04, 0.2, 0.5, 0.8, 0.96),), 2, (1, 3), 3)  # for one that has a guide


class Terms(NamedTuple):
    """Each is max(x, its knot) * y. Both are rows of the inputs: ones, the places on the axes, and then any others."""

    operands: Ints  # terms x (x, y)
    knots: Floats  # -inf for a term with no hinge

    def select(self, rows: slice) -> "Terms":
        return Terms(self.operands[rows], self.knots[rows])

    def sums(self, inputs: Floats, weights: Floats) -> Floats:
        return _cpu.hinge_sums(_INSTRUCTION_SET, inputs, *self, weights)


@cache
def _layout(shape: Shape, axes: int, extras: int, controls: int = 0) -> tuple[Ints, Ints]:
    """Each term's operands, and which of the knots it takes, or -1. Last come each control's multiples."""
    places, curved = range(1, 1 + axes), range(1, 1 + min(axes, shape.curved_axes))
    of_knots = [x for x, shares in zip(places, shape.knot_shares, strict=False) for _ in shares]
    bends, leading = [(x, 0, knot) for knot, x in enumerate(of_knots)], len(shape.knot_shares[0])
    rows = [*((x, 0, -1) for x in range(1 + axes)), *bends]
    rows += [(x, y, -1) for y in curved[1:] for x in curved[:y]]
    rows += [(1, y, knot) for y in curved[1:2] for knot in shape.twisted_knots]
    rows += [(1 + axes + extra, 0, -1) for extra in range(extras)]
    # The multiples: a constant, the first two axes, and a few bends of the first.
    multiples = [*rows[: min(3, 1 + axes)], *bends[: leading : 2 + leading // 16]]
    rows += [(x, 1 + axes + extras + control, knot) for control in range(controls) for x, _, knot in multiples]
    table = np.array(rows, dtype=np.int64)
    return table[:, :2].copy(), table[:, 2]


@dataclass(frozen=True, eq=False)
class Regression:
    axes: Axes
    knots: list[list[float]]  # for each leading axis
    form: Terms
    weights: Floats  # one for each term
    control_weights: Floats  # for each control, on its multiples
    gram: Floats  # the terms' sums of products

    def at(self, inputs: Floats) -> Floats:
        """From the places on its axes and then its extra terms, each x paths."""
        return self.form.sums(_with_ones(inputs), self.weights)

    def terms(self, inputs: Floats) -> Floats:
        x, y = _with_ones(inputs)[self.form.operands.T]
        return np.asarray(np.maximum(x, self.form.knots[:, None]) * y)

    def dual(self, paths: int, means: Floats) -> Floats:
        """Columns of weights on the terms, whose mixture has those mean products with them over the fit's `paths`."""
        return _solved(self.gram / paths, means * (self.gram.diagonal() > 0)[:, None], _DUAL_RIDGE)


class TracedRegressions:
    """One for each date, in a graph. They all have the same terms, so a fit only has to fill in their parameters."""

    def __init__(
        self,
        induction: object,
        dates: Floats,
        features: Sequence[Values],
        shape: Shape,
        extras: Sequence[Values] = (),
        *,
        axes: int | None = None,
        first_alone: bool = False,
    ) -> None:
        """first_alone: the first feature is the first axis, and is in no other."""
        graph, count = features[0].graph, len(dates)
        self.shape, self.axes, self._parameters = shape, axes or min(len(features), shape.most_axes), graph.parameters
        self.fitted: list[Regression | None] = [None] * count
        # The axes and knots only span a space of functions, so no derivative by them is taken.
        self._rows = graph.parameters.declare(None, count, self.axes, 1 + len(features))
        self._knots = [graph.parameters.declare(None, len(shares), count) for shares in shape.knot_shares[: self.axes]]
        columns, self.places = [None, *features], []
        for axis in range(self.axes):
            used = [i for i in range(len(columns)) if not first_alone or i == 0 or (i == 1) == (axis == 0)]
            self.places.append(mixed([columns[i] for i in used], self._rows[:, axis, used], dates, graph))
        inputs, knots = [*self.places, *extras], np.vstack(self._knots)
        terms: list[Values | None] = [None]
        for (x, y), knot in zip(
            *(column[1:].tolist() for column in _layout(shape, self.axes, len(extras))), strict=True
        ):
            hinge = inputs[x - 1] if knot < 0 else inputs[x - 1].at_least_parameters(knots[knot])
            terms.append(hinge * inputs[y - 1] if y else hinge)
        self.weights, self._extras = graph.parameters.declare(induction, count, len(terms)), extras
        self.values = mixed(terms, self.weights, dates, graph)

    def assign(self, date: int, regression: Regression | None) -> None:
        """None is a function that is 0."""
        values, self.fitted[date] = self._parameters.values, regression
        values[self.weights[date]] = 0.0 if regression is None else regression.weights
        if regression is not None:
            rows = regression.axes.rows
            values[self._rows[date, :, 0]], values[self._rows[date, :, 1:]] = -rows @ regression.axes.centres, rows
            for places, knots in zip(self._knots, regression.knots, strict=True):
                values[places[:, date]] = knots

    def inputs_on(self, date: int) -> list[Value]:
        """What `Regression.terms` takes."""
        return [value for column in (*self.places, *self._extras) for value in column[date : date + 1]]


class Fit(NamedTuple):
    regression: Regression
    inputs: Floats
    controls: Terms

    def means(self) -> Floats:
        """The regression's value on each path."""
        return self.regression.form.sums(self.inputs, self.regression.weights)

    def noise(self) -> Floats:
        """The part of each target that the controls explain."""
        return self.controls.sums(self.inputs, self.regression.control_weights.ravel())


def regress(
    axes: Axes,
    shape: Shape,
    places: Floats,
    targets: Floats,
    *,
    controls: Floats,
    extras: Floats | tuple[()] = (),
    weights: Floats | None = None,
    curved: bool = True,
) -> Fit:
    """The targets' mean given the features, whose places on the axes are given.

    controls: rows whose mean is zero whatever the features. Each gets a multiple that varies along the first axis.
    curved: False leaves only a plane, for a few paths.
    """
    knots = [_knots(place, shares, weights) for place, shares in zip(places, shape.knot_shares, strict=False)]
    operands, chosen = _layout(shape, len(places), len(extras), len(controls))
    count, inputs = len(_layout(shape, len(places), len(extras))[1]), _with_ones(places, *extras, controls, targets)
    terms = Terms(operands, np.array([*chain(*knots), -np.inf])[chosen])
    with_target = np.vstack([operands, [[len(inputs) - 1, 0]]]), np.append(terms.knots, -np.inf)
    moments = _cpu.hinge_moments(_INSTRUCTION_SET, inputs, *with_target, None if weights is None else np.sqrt(weights))
    if not curved:
        bends = slice(1 + len(places), count - len(extras))
        moments[bends] = moments[:, bends] = 0
    solution = _solved(moments[:-1, :-1], moments[-1, :-1], _RIDGE)
    own, of_controls = solution[:count], solution[count:]
    gram, by_control = moments[:count, :count].copy(), of_controls.reshape(len(controls), -1 if len(controls) else 0)
    regression = Regression(axes, knots, terms.select(slice(count)), own, by_control, gram)
    return Fit(regression, inputs, terms.select(slice(count, None)))


def _with_ones(*rows: Floats) -> Floats:
    return np.vstack([np.ones(rows[0].shape[-1]), *rows])


def _solved(gram: Floats, products: Floats, ridge: float) -> Floats:
    sizes = np.sqrt(gram.diagonal())
    sizes[sizes == 0] = 1
    scaled = gram / sizes / sizes[:, None]
    scaled.flat[:: len(sizes) + 1] += ridge
    return np.asarray((np.linalg.solve(scaled, (products.T / sizes).T).T / sizes).T)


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
