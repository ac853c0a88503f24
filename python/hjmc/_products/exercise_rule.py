"""When to exercise, by least squares (Longstaff and Schwartz)."""

from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats
from hjmc._products.features import HEDGE_PRICES, MOVES, hedge_returns
from hjmc._products.regression import BOUNDARY, Axes, Regression, regress

ROWS_PER_DATE = HEDGE_PRICES + 1 + MOVES

_LEAST_SHARE_OF_PATHS = 1 / 32  # in a regression
_NEAR_SHARE = 0.25  # of the paths in the money, that count as near the boundary


class Rule(NamedTuple):
    """For each date but the last."""

    premiums: list[Regression]  # what waiting is worth over exercising
    hedges: list[Regression]  # or none, if they would not help
    variances: list[float]  # of the log of the long hedge's return


def fitted_rule(observed: Floats, log_variances: Floats) -> Rule:
    """From dates x (the hedges' prices, the gain, the curve's moves) x paths."""
    premiums, hedges = [], []
    deflated = unhedged = observed[-1, 0] * np.maximum(observed[-1, HEDGE_PRICES], 0)
    for today, after in zip(observed[-2::-1], observed[:0:-1], strict=True):
        deflator, gain, axes = today[0], today[HEDGE_PRICES], Axes.leading_with_first(today[HEDGE_PRICES:])
        places = axes(today[HEDGE_PRICES:])
        premium, hedge, hedged = _fit_date(axes, places, gain, deflated / deflator - gain, hedge_returns(today, after))
        exercised = np.minimum(gain, -premium.at(places)) > 0
        deflated = deflator * (gain + hedged * ~exercised)
        unhedged = np.where(exercised, deflated, unhedged)
        premiums.append(premium)
        hedges.append(hedge)
    # Where few paths pay, a hedge is itself mostly noise, and would hide how few they are.
    helps = np.mean(unhedged > 0) > _LEAST_SHARE_OF_PATHS and deflated.std() < unhedged.std()
    return Rule(premiums[::-1], hedges[::-1] * bool(helps), np.diff(log_variances).tolist())


def _fit_date(
    axes: Axes, places: Floats, gain: Floats, realised: Floats, hedges: Floats
) -> tuple[Regression, Regression, Floats]:
    """The premium as a function of the gain and the moves; its hedge; and each path's own, once hedged.

    Only the boundary matters, and a ladder feels any error in it at first order. So a fit to all paths finds the
    boundary, and a second fit spends its freedom there.
    """
    rough, means, noise = regress(axes, BOUNDARY, places, realised, controls=hedges)
    hedged, (paths,) = realised - noise, (gain >= 0).nonzero()
    if len(paths) < _LEAST_SHARE_OF_PATHS * len(gain):
        (paths,) = (gain >= _quantile(gain, 1 - _LEAST_SHARE_OF_PATHS)).nonzero()
    distances = np.abs(means[paths])
    weights = 1 / (1 + (distances / (_quantile(distances, _NEAR_SHARE) or 1.0)) ** 2) ** 2
    near = regress(
        axes, BOUNDARY, places.take(paths, 1), hedged[paths], controls=hedges.take(paths, 1), weights=weights
    )
    return near.regression, rough, hedged


def _quantile(values: Floats, share: float) -> float:
    """`np.quantile` takes ten times as long."""
    rank = int(share * (len(values) - 1))
    return float(np.partition(values, rank)[rank])
