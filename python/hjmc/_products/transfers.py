"""What a minimum transfer adds to the slopes of a loss.

Each call that is made or not moves the level against which the next is judged. Ramps on those jumps would compound, and
their noise would grow without bound. So each call in turn is judged as if it were a little larger and a little smaller,
and the balance is followed until it meets the true one again.
"""

import numpy as np

from hjmc._arrays import Floats

_STEP_SHARE = 0.25  # of the minimum transfer
_STEP_DEVIATIONS = 0.15  # of the change from the call before or to the next, if that is less


def transfer_slopes(least: float, rows: Floats) -> Floats:
    """Dates x paths: the slope of the loss by each amount called for, through the decisions alone.

    rows: those amounts, from the opening balance on; then what is owed before collateral; then the loss on each unit.
    """
    called, owed, weights = rows.reshape(3, -1, rows.shape[1])
    balances = called.copy()
    for date in range(1, len(called)):
        balances[date] = np.where(np.abs(called[date] - balances[date - 1]) >= least, called[date], balances[date - 1])
    changes = np.diff(called, axis=0)
    deviations = np.sqrt((changes**2).sum(axis=1) / np.count_nonzero(changes, axis=1).clip(1))
    steps = np.minimum(_STEP_SHARE * least, _STEP_DEVIATIONS * np.where(deviations > 0, deviations, np.inf))
    steps = np.minimum(np.append(steps[0], steps), np.append(steps, steps[-1]))[:, None]
    up, down = (_added_loss(least, called, owed, weights, balances, sign * steps) for sign in (1, -1))
    return np.asarray((up - down) / (2 * steps))


def _added_loss(least: float, called: Floats, owed: Floats, weights: Floats, balances: Floats, steps: Floats) -> Floats:
    """If each call alone were judged larger by its step. `held` is what is posted, and `judged` what it counts as."""
    paths, before = called.shape[1], np.vstack([np.full_like(called[:1], np.inf), balances[:-1]])
    made = np.abs(called + steps - before) >= least
    held, judged = np.where(made, called, before).ravel(), np.where(made, called + steps, before).ravel()
    called, owed, weights, balances = (table.ravel() for table in (called, owed, weights, balances))
    added, origins, later = np.zeros(len(held)), np.arange(len(held)), 0
    while len(origins):
        now = origins + later
        added[origins] += weights[now] * (np.maximum(owed[now] - held, 0) - np.maximum(owed[now] - balances[now], 0))
        later += paths
        apart = (judged != balances[now]) & (origins + later < len(added))
        origins, held, judged = origins[apart], held[apart], judged[apart]
        made = np.abs(called[origins + later] - judged) >= least
        held, judged = (np.where(made, called[origins + later], kept) for kept in (held, judged))
    return added.reshape(-1, paths)
