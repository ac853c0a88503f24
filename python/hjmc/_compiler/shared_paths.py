"""Lets programs with different dates follow the same paths.

All first draw the same coarse path, through some shared dates. Each then draws its own steps conditionally on that
path's normals, so its own law is exact, and on the shared dates its state is that of every other.
"""

from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._compiler.bridge import SLACK, conditional_steps, responses
from hjmc._compiler.code import Code, linear
from hjmc._compiler.exact import ExactDynamics
from hjmc._compiler.scheme import RANKS_PER_STEP, Dynamics, Noise
from hjmc._kernels.abi import Op

_MATCHED_TENORS = np.array([0, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])
_WEAKEST_SHARED = 1e-3  # of the effect of a coarse step's first normal. Weaker ones are left to each program


class SharedPaths(NamedTuple):
    times: Floats  # ascending, from 0
    longest_maturity: float


def coarse_ranks(dynamics: Dynamics, coarse: ExactDynamics) -> Ints:
    """When each coarse step draws its noise: just before the first step inside it does."""
    return RANKS_PER_STEP * dynamics.steps_before[np.searchsorted(dynamics.dates, coarse.dates[:-1])] + 1


def refined(
    dynamics: Dynamics, coarse: ExactDynamics, noise: Noise, longest_maturity: float, first_register: int
) -> tuple[list[Code], Noise]:
    """Code that leaves each step's normals in registers, given the coarse steps' `noise`, and where to find them."""
    steps, width, shared = int(dynamics.steps_before[-1]), dynamics.normals_per_step, coarse.normals_per_step
    places = np.searchsorted(dynamics.dates, coarse.dates)
    now = np.repeat(coarse.dates[1:], len(_MATCHED_TENORS))
    maturities = np.minimum(now + np.tile(_MATCHED_TENORS, len(places) - 1), np.maximum(longest_maturity, now))
    watched, of_coarse = (
        (one.bond_weights(now, maturities) / np.sqrt(1 + maturities - now)[:, None]).reshape(
            len(places) - 1, -1, one.size
        )
        for one in (dynamics, coarse)
    )
    # Each coarse step's normals, as the steps inside it would give them to those bonds.
    normals = np.linalg.pinv(of_coarse @ coarse.intervals()[1], _WEAKEST_SHARED) @ watched
    spans = zip(normals, places[:-1].tolist(), places[1:].tolist(), strict=True)
    own = np.hstack([responses(dynamics, {last: rows}, first) for rows, first, last in spans]).T.reshape(
        -1, width, shared
    )
    firsts = dynamics.steps_before[places]
    inside = np.repeat(np.arange(len(normals)), np.diff(firsts))
    variances, axes = np.linalg.eigh(np.add.reduceat(own.transpose(0, 2, 1) @ own, firsts[:-1]))
    own = (
        own
        @ (axes * np.sqrt((1 - SLACK) / np.maximum(variances, 1 - SLACK))[:, None] @ axes.transpose(0, 2, 1))[inside]
    )
    squares = own.transpose(0, 2, 1) @ own
    before = np.cumsum(squares, axis=0) - squares
    directions, remaining = np.zeros((steps, width, shared)), np.tile(np.eye(shared), (steps, 1, 1))
    directions[: len(own)] = own
    remaining[: len(own)] -= before - before[firsts[inside]]

    ranks, first_draw = coarse_ranks(dynamics, coarse), noise.draws
    code, own_noise = conditional_steps(directions, remaining, first_register, first_draw, dynamics.step_ranks - 1)
    fresh = linear(Op.TRANSFORM, first_register, 0, np.zeros((len(ranks), shared, 0)), ranks)
    return [fresh, *noise.copied(first_register, shared, ranks), *code], own_noise
