"""When to exercise, by least squares (Longstaff and Schwartz)."""

from typing import Any, NamedTuple

import numpy as np

from hjmc._arrays import Floats
from hjmc._products.features import HEDGE_PRICES, MOVES, hedge_returns
from hjmc._products.regression import BOUNDARY, Axes, Regression, regress

ROWS_PER_DATE = HEDGE_PRICES + 1 + MOVES

_LEAST_SHARE_OF_PATHS = 1 / 32  # in a regression
_NEAR_SHARE = 0.25  # of the paths in the money, that count as near the boundary


class Boundary(NamedTuple):
    """One date's. Only the boundary matters, and a ladder feels any error in it at first order.

    So a fit to all paths finds it, and a second fit spends its freedom there.
    """

    premium: Regression  # what waiting is worth over exercising
    rough: Regression  # the first fit, which also has the hedge
    least_gain: float  # of a path in the second
    width: float  # the size of premium within which a path counts as near
    log_variance: float  # of the long hedge's return

    def focus(self, gain: Any, places: Any) -> Any:
        """A path's weight in the second fit."""
        return (gain >= self.least_gain) * _nearness(self.rough.at(places) / self.width)


class Rule(NamedTuple):
    boundaries: list[Boundary]  # for each date but the last
    is_hedged: bool  # whether the hedges help
    paths: int


def fitted_rule(observed: Floats, log_variances: Floats) -> Rule:
    """From dates x (the hedges' prices, the gain, the curve's moves) x paths."""
    boundaries = []
    deflated = unhedged = observed[-1, 0] * np.maximum(observed[-1, HEDGE_PRICES], 0)
    for today, after, variance in zip(observed[-2::-1], observed[:0:-1], np.diff(log_variances)[::-1], strict=True):
        deflator, gain, axes = today[0], today[HEDGE_PRICES], Axes.leading_with_first(today[HEDGE_PRICES:])
        places, realised, hedges = axes(today[HEDGE_PRICES:]), deflated / deflator - gain, hedge_returns(today, after)
        rough, means, noise = regress(axes, BOUNDARY, places, realised, controls=hedges)
        hedged, least_gain = realised - noise, min(0.0, _quantile(gain, 1 - _LEAST_SHARE_OF_PATHS))
        (paths,) = (gain >= least_gain).nonzero()
        width = _quantile(np.abs(means[paths]), _NEAR_SHARE) or 1.0
        weights, near_hedges = _nearness(means[paths] / width), hedges[:1].take(paths, 1)
        premium, _, _ = regress(
            axes, BOUNDARY, places.take(paths, 1), hedged[paths], controls=near_hedges, weights=weights
        )
        boundaries.append(Boundary(premium, rough, least_gain, width, float(variance)))
        exercised = np.minimum(gain, -premium.at(places)) > 0
        deflated = deflator * (gain + hedged * ~exercised)
        unhedged = np.where(exercised, deflated, unhedged)
    # Where few paths pay, a hedge is itself mostly noise, and would hide how few they are.
    helps = np.mean(unhedged > 0) > _LEAST_SHARE_OF_PATHS and deflated.std() < unhedged.std()
    return Rule(boundaries[::-1], bool(helps), len(deflated))


def _nearness(distance: Any) -> Any:
    return 1 / (1 + distance**2) ** 2


def _quantile(values: Floats, share: float) -> float:
    """`np.quantile` takes ten times as long."""
    rank = int(share * (len(values) - 1))
    return float(np.partition(values, rank)[rank])
