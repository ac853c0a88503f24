"""Spends the first Sobol dimensions on the principal components of the whole path.

The first draws fix y = U' z, the path's normals z along its most important directions U. Each step then draws its
normals conditionally on what is left of y. That is a Brownian bridge whose knots are principal components, and it
runs forwards in time in a few registers, whatever the number of dates.
"""

from collections.abc import Mapping

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._compiler.code import Code, drawn, linear
from hjmc._compiler.scheme import Dynamics, Noise, signed
from hjmc._errors import InputError
from hjmc._kernels.abi import Op

COMPONENTS = 12
_ANCHOR_DATES = 24
_ANCHOR_TENORS = np.array([0.25, 2.0, 10.0])

# y also holds this share of independent noise. Without it, the last steps would have to make up the rest of y
# exactly, with weights too large for float32. The normals stay exactly independent and standard either way.
SLACK = 1e-4


def bridge(
    dynamics: Dynamics, longest_maturity: float, first_register: int, widening: float, ranks: Ints
) -> tuple[list[Code], Noise]:
    """Code that leaves each step's normals in registers at those ranks, and where to find them.

    It takes COMPONENTS registers, and then one for each normal of a step. `widening` scales the first draw.
    """
    steps, width = int(dynamics.steps_before[-1]), dynamics.normals_per_step
    directions = np.sqrt(1 - SLACK) * _directions(dynamics, longest_maturity).reshape(steps, width, COMPONENTS)
    remaining = np.cumsum((directions.transpose(0, 2, 1) @ directions)[::-1], axis=0)[::-1]
    unexplained = np.eye(COMPONENTS) - remaining[0]  # the slack, or 1 for a component that is not used
    code, noise = conditional_steps(directions, remaining + unexplained, first_register, COMPONENTS, ranks)
    return [*drawn(first_register, np.diag(np.append(widening, np.ones(COMPONENTS - 1)))), *code], noise


def conditional_steps(
    directions: Floats, remaining: Floats, left: int, first_draw: int, ranks: Ints
) -> tuple[list[Code], Noise]:
    """Draws each step's normals given what is left of y, which lies in the registers from `left` on.

    directions: steps x normals x the elements of y. remaining: the covariance of what is left before each step.
    """
    steps, width, components = directions.shape
    transposed, normals = directions.transpose(0, 2, 1), left + components
    gains: Floats = np.asarray(np.linalg.solve(remaining, transposed), np.float64).transpose(0, 2, 1)
    roots: Floats = np.asarray(np.linalg.cholesky(np.eye(width) - gains @ transposed), np.float64)
    code = [
        linear(Op.TRANSFORM, normals, left, gains, ranks),
        *Noise.drawn(first_draw, width, steps).added(normals, roots, ranks),
        linear(Op.ACCUMULATE, left, normals, -transposed, ranks),
    ]
    return code, Noise(Op.ACCUMULATE, np.full(steps, normals), first_draw + width * steps)


def responses(dynamics: Dynamics, watched_on: Mapping[int, Floats], since: int = 0) -> Floats:
    """Rows x the normals after the date `since`: how sums of the state on some dates depend on those.

    watched_on: their weights, by date. The latest date's rows come first.
    """
    watched = np.zeros((0, dynamics.size))  # in terms of the state on the current date
    pieces = []
    for date in range(max(watched_on), since, -1):
        if date in watched_on:
            watched = np.vstack([watched, watched_on[date]])
        moved, loadings = dynamics.interval(date)
        pieces.append(watched @ loadings)
        carried = watched[:, : len(moved)] @ moved
        carried[:, len(moved) :] += watched[:, len(moved) :]
        watched = carried
    jacobian = np.zeros((len(watched), sum(piece.shape[1] for piece in pieces)))
    end = jacobian.shape[1]
    for piece in pieces:
        jacobian[: len(piece), end - piece.shape[1] : end] = piece
        end -= piece.shape[1]
    return jacobian


def _directions(dynamics: Dynamics, longest_maturity: float) -> Floats:
    """Draws x COMPONENTS: orthonormal columns, then zeros if the path has fewer components."""
    last = len(dynamics.dates) - 1
    anchors = np.linspace(last, 1, min(last, _ANCHOR_DATES)).round().astype(int).tolist()
    jacobian = responses(dynamics, {at: _watched(dynamics, dynamics.dates[at], longest_maturity) for at in anchors})
    covariance = jacobian @ jacobian.T
    if not np.isfinite(covariance.sum()):
        raise InputError("the model's variance overflows: check its volatility and mean reversion")
    variances, mixes = np.linalg.eigh(covariance)
    count = min(COMPONENTS, int((variances > 1e-7 * variances[-1]).sum()))
    directions = np.zeros((jacobian.shape[1], COMPONENTS))
    directions[:, :count] = jacobian.T @ signed(mixes[:, ::-1][:, :count]) / np.sqrt(variances[::-1][:count])
    if (jacobian @ directions[:, 0]).sum() < 0:  # the first draw raises rates, as it does for flows with no path
        directions[:, 0] *= -1
    return directions


def _watched(dynamics: Dynamics, t: float, longest_maturity: float) -> Floats:
    """What payoffs are likely to depend on at `t`, in units of a rate: the bank account and a few zero rates."""
    tenors = np.minimum(_ANCHOR_TENORS, longest_maturity - t)
    zeros = dynamics.bond_weights(np.full(len(tenors), t), t + tenors) / tenors.clip(_ANCHOR_TENORS[0])[:, None]
    zeros[:, 0] = 0
    return np.vstack([np.eye(1, dynamics.size) * (2 / max(dynamics.dates[-1], 1e-3)), zeros])
