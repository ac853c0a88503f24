"""Spends the first Sobol dimensions on the principal components of the whole path.

The first draws fix y = U' z, the path's normals z along its most important directions U. Each step then draws its
normals conditionally on what is left of y. That is a Brownian bridge whose knots are principal components, and it
runs forwards in time in a few registers, whatever the number of dates.
"""

import numpy as np

from hjmc._arrays import Floats
from hjmc._compiler.code import Code, drawn, linear
from hjmc._compiler.scheme import Dynamics, Noise, signed
from hjmc._errors import InputError
from hjmc._kernels.abi import Op

COMPONENTS = 12
_ANCHOR_DATES = 24
_ANCHOR_TENORS = np.array([0.25, 2.0, 10.0])

# y also holds this share of independent noise. Without it, the last steps would have to make up the rest of y
# exactly, with weights too large for float32. The normals stay exactly independent and standard either way.
_SLACK = 1e-4


def bridge_registers(dynamics: Dynamics) -> int:
    return COMPONENTS + dynamics.normals_per_step


def bridge(
    dynamics: Dynamics, longest_maturity: float, first_register: int, widening: float
) -> tuple[list[Code], Noise]:
    """Code that leaves each step's normals in registers, and where to find them. `widening` scales the first draw."""
    steps, width = int(dynamics.steps_before[-1]), dynamics.normals_per_step
    directions = np.sqrt(1 - _SLACK) * _directions(dynamics, longest_maturity).reshape(steps, width, COMPONENTS)
    transposed = directions.transpose(0, 2, 1)
    remaining = np.cumsum((transposed @ directions)[::-1], axis=0)[::-1]
    unexplained = np.eye(COMPONENTS) - remaining[0]  # the slack, or 1 for a component that is not used
    gains = np.linalg.solve(remaining + unexplained, transposed).transpose(0, 2, 1)
    roots = np.linalg.cholesky(np.eye(width) - gains @ transposed)

    left, normals = first_register, first_register + COMPONENTS
    ranks = dynamics.step_ranks - 1
    code = [
        *drawn(left, np.diag(np.append(widening, np.ones(COMPONENTS - 1)))),
        linear(Op.TRANSFORM, normals, left, gains, ranks),
        *Noise(Op.SHOCK, COMPONENTS + width * np.arange(steps)).added(normals, roots, ranks),
        linear(Op.ACCUMULATE, left, normals, -transposed, ranks),
    ]
    return code, Noise(Op.ACCUMULATE, np.full(steps, normals))


def _directions(dynamics: Dynamics, longest_maturity: float) -> Floats:
    """Draws x COMPONENTS: orthonormal columns, then zeros if the path has fewer components."""
    last = len(dynamics.dates) - 1
    anchors = set(np.linspace(last, 1, min(last, _ANCHOR_DATES)).round().astype(int).tolist())
    watched = np.zeros((0, dynamics.size))  # in terms of the state on the current date
    pieces = []
    for date in range(last, 0, -1):
        if date in anchors:
            watched = np.vstack([watched, _watched(dynamics, dynamics.dates[date], longest_maturity)])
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
