"""Lets programs with different dates follow the same paths.

All first draw the same coarse path, through some shared dates. Each then draws its own steps conditionally on that
path's normals, so its own law is exact, and on the shared dates its state is that of every other.
"""

from itertools import pairwise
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
    directions, remaining = np.zeros((steps, width, shared)), np.tile(np.eye(shared), (steps, 1, 1))
    for date, (first, last) in enumerate(pairwise(np.searchsorted(dynamics.dates, coarse.dates).tolist()), 1):
        now = np.full(len(_MATCHED_TENORS), coarse.dates[date])
        maturities = np.minimum(now + _MATCHED_TENORS, max(longest_maturity, now[0]))
        scales = 1 / np.sqrt(1 + maturities - now)[:, None]
        of_coarse = scales * coarse.bond_weights(now, maturities) @ coarse.interval(date)[1]
        of_steps = responses(dynamics, {last: scales * dynamics.bond_weights(now, maturities)}, first)
        left, sizes, right = np.linalg.svd(np.linalg.pinv(of_coarse, _WEAKEST_SHARED) @ of_steps, full_matrices=False)
        own = ((left * np.minimum(sizes, np.sqrt(1 - SLACK))) @ right).T.reshape(-1, width, shared)
        squares, inside = own.transpose(0, 2, 1) @ own, slice(*dynamics.steps_before[[first, last]])
        directions[inside] = own
        remaining[inside] -= np.cumsum(squares, axis=0) - squares

    ranks, first_draw = coarse_ranks(dynamics, coarse), noise.draws
    code, own_noise = conditional_steps(directions, remaining, first_register, first_draw, dynamics.step_ranks - 1)
    fresh = linear(Op.TRANSFORM, first_register, 0, np.zeros((len(ranks), shared, 0)), ranks)
    return [fresh, *noise.copied(first_register, shared, ranks), *code], own_noise
