"""What a minimum transfer adds to the slopes of a loss.

Each call that is made or not moves the level against which the next is judged. Ramps on those jumps would compound, and
their noise would grow without bound. So each call in turn is judged as if the set were worth a little more and a little
less, and the balance is followed until it meets the true one again.
"""

import numpy as np

from hjmc._arrays import Floats
from hjmc._products.collateral import Collateral

_STEP_SHARE = 0.25  # of the minimum transfer
_STEP_DEVIATIONS = 0.15  # of the value's change from the call before or to the next, if that is less
_STILL_SHARE = 1e-6  # of the minimum transfer: a step this small is only rounding


def transfer_slopes(collateral: Collateral, rows: Floats) -> Floats:
    """Dates x paths: the slope of the loss by the set's value, through the decisions alone.

    rows: that value, today and at each call; then what is owed before collateral; then the loss on each unit of it.
    """
    (values, owed, weights), least = rows.reshape(3, -1, rows.shape[1]), collateral.minimum_transfer

    def called_for(values: Floats) -> Floats:
        return np.vstack([0 * values[0] + collateral._opening(values[0]), collateral._called_for(values[1:])])

    called = called_for(values)
    balances = called.copy()
    for date in range(1, len(called)):
        balances[date] = np.where(np.abs(called[date] - balances[date - 1]) >= least, called[date], balances[date - 1])
    steps = np.minimum(_STEP_SHARE * least, _STEP_DEVIATIONS * np.diff(values, axis=0).std(axis=1))
    steps = np.minimum(np.append(steps[0], steps), np.append(steps, steps[-1]))[:, None]
    # Whether today's balance goes back once nothing is called for is known today, and no step may change that.
    steps[0] = min(steps[0, 0], abs(abs(called[0, 0]) - least) / 2)
    up, down = (_added_loss(least, called, called_for(values + s * steps), owed, weights, balances) for s in (1, -1))
    return np.asarray((up - down) / np.where(steps > _STILL_SHARE * least, 2 * steps, np.inf))


def _added_loss(least: float, called: Floats, moved: Floats, owed: Floats, weights: Floats, balances: Floats) -> Floats:
    """If each call alone were judged as `moved`. `held` is what is posted, and `judged` what it counts as."""
    paths, before = called.shape[1], np.vstack([np.full_like(called[:1], np.inf), balances[:-1]])
    made = np.abs(moved - before) >= least
    held, judged = np.where(made, called, before).ravel(), np.where(made, moved, before).ravel()
    called, owed, weights, balances = (table.ravel() for table in (called, owed, weights, balances))
    added, origins, later = np.zeros(len(held)), np.arange(len(held)), 0
    while len(origins):
        now = origins + later
        added[origins] += weights[now] * (np.maximum(owed[now] - held, 0) - np.maximum(owed[now] - balances[now], 0))
        later += paths
        apart = ((judged != balances[now]) | (held != balances[now])) & (origins + later < len(added))
        origins, held, judged = origins[apart], held[apart], judged[apart]
        made = np.abs(called[origins + later] - judged) >= least
        held, judged = (np.where(made, called[origins + later], kept) for kept in (held, judged))
    return added.reshape(-1, paths)
