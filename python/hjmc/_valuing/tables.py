"""Functions of one variable, as tables of cubics for the kernel's lookup."""

import math

import numpy as np
from scipy.special import ndtr

from hjmc._arrays import Floats
from hjmc._ir.values import Values

_CALL_EDGES = np.linspace(-6, 6, 33)  # between which the normal call is good to 2e-5 of its deviation


def hermite_cells(values: Floats, slopes: Floats) -> Floats:
    """From a function at evenly spaced edges, and its slopes per cell, to cells x 4 coefficients on the last axes.

    A straight cell is added at each end, so the first edge is at 1.
    """
    cells, rises = np.zeros((*values.shape[:-1], values.shape[-1] + 1, 4)), np.diff(values)
    cells[..., 1:, 0], cells[..., 1:, 1] = values, slopes
    cells[..., 0, 0], cells[..., 0, 1] = values[..., 0] - slopes[..., 0], slopes[..., 0]
    cells[..., 1:-1, 2] = 3 * rises - 2 * slopes[..., :-1] - slopes[..., 1:]
    cells[..., 1:-1, 3] = slopes[..., :-1] + slopes[..., 1:] - 2 * rises
    return cells


def normal_density(x: Floats) -> Floats:
    return np.asarray(np.exp(-x * x / 2) / math.sqrt(2 * math.pi))


def normal_call(x: Floats) -> Floats:
    """h(x) = E max(x + Z, 0), for standard normal Z."""
    return np.asarray(x * ndtr(x) + normal_density(x))


def bachelier(distances: Values, deviations: Values) -> Values:
    """deviation * h(distance): the mean positive part of a normal amount that is so many deviations above 0."""
    step = _CALL_EDGES[1] - _CALL_EDGES[0]
    values, slopes = normal_call(_CALL_EDGES), ndtr(_CALL_EDGES)
    values[[0, -1]], slopes[[0, -1]] = (0, _CALL_EDGES[-1]), (0, 1)  # so that the tails are exactly 0 and x
    cells = hermite_cells(values, slopes * step)
    table = int(distances.graph.parameters.constant(cells)[0, 0])
    places: Values = distances * (1 / step) + (1 - _CALL_EDGES[0] / step)
    return places.looked_up(table, len(cells), deviations)
