"""Slopes by two prices for each move, on the same draws. It is for the few payoffs that a sweep cannot take."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hjmc._arrays import Floats
from hjmc._ir.growth import CurveOf
from hjmc._market.curve import Curve
from hjmc._models.moves import Move
from hjmc._models.volatility import Volatility
from hjmc._pricing.engine import Engine
from hjmc._pricing.progress import progress_bar
from hjmc._pricing.tally import Tally
from hjmc._products.trades import Trade
from hjmc._risk.bumps import Bump
from hjmc._risk.ladders import BASIS_POINT

_STEP_BP = 5.0  # of the forward that moves most
_VOLATILITY_STEP = 0.04
_PROBING_BP = 0.1


def by_revaluing(
    engine: Engine, trades: Sequence[Trade], bumps: Sequence[Bump], moves: Sequence[Move], paths: int
) -> Floats:
    """The bumps, then the moves, x estimates. Every regression is fitted anew on each side."""
    curves = list(engine.projections)
    steps: list[tuple[Callable[[float], CurveOf | Volatility], float]] = [
        *((bump, _STEP_BP / max(1.0, *(_largest_forward_move(bump, curve) for curve in curves))) for bump in bumps),
        *((move, _VOLATILITY_STEP) for move in moves),
    ]
    plan = engine.compile(trades, for_slopes=True)
    with progress_bar(2 * paths * len(steps)) as progress:

        def revalued(move: CurveOf | Volatility) -> Floats:
            tally = Tally(engine.moved(move).bound(plan, for_slopes=True)).run(engine.backend, paths, progress)
            return np.asarray(tally.replicate_means.sum(axis=0))

        return np.array([(revalued(move(step)) - revalued(move(-step))) / (2 * step) for move, step in steps])


def _largest_forward_move(bump: Bump, curve: Curve | None) -> float:
    """Of the quarterly forwards, per unit of the bump."""
    up, down = (bump(size)(curve) for size in (_PROBING_BP, -_PROBING_BP))
    times = np.linspace(0, span := min(up.horizon, 60.0), 1 + math.ceil(4 * span))
    moves = np.diff(up._log_discount(times) - down._log_discount(times)) / np.diff(times)
    return float(np.abs(moves).max() / (2 * _PROBING_BP * BASIS_POINT))
