"""Central bumps on common draws, to check a sweep against."""

from dataclasses import replace

import numpy as np
from scipy import stats

import hjmc
from hjmc._pricing.engine import Engine
from hjmc._pricing.tally import Tally
from hjmc._products.trades import as_trades

_SHIFT_BP, _RESIZING = 8, 0.06
_BEND = 0.01  # of a slope: what such bumps and the regressions' own noise may leave


def replicates(model, trade, paths=2**18):
    """32 independent prices, each on the same draws for any model, with every rule fitted to this one."""
    engine = Engine.checked(model, seed=1, sampler="sobol", scheme="exact", backend=None)
    return Tally(engine.compile(as_trades(trade), for_slopes=True)).run(engine.backend, paths).replicate_means[0]


def assert_near_bumps(greeks, model, trade, paths=2**18, worst_error=0.05):
    """For Hull-White on a quoted curve: the total delta, and the total vega."""

    def price(shift_bp=0, ratio=1):
        curve = replace(model.curve, rates=model.curve.rates + 1e-4 * shift_bp)
        moved = hjmc.HullWhite(curve, model.kappa, ratio * model.sigma, correlation=model.correlation)
        return replicates(moved, trade, paths)

    delta = (price(_SHIFT_BP) - price(-_SHIFT_BP)) / (2 * _SHIFT_BP)
    vega = (price(ratio=1 + _RESIZING) - price(ratio=1 - _RESIZING)) / (200 * _RESIZING)
    for found, bumped in (greeks.delta, delta), (greeks.vega, vega):
        error, expected = np.hypot(found.stderr, stats.sem(bumped)), bumped.mean()
        assert abs(found.sum() - expected) < 4 * error + _BEND * abs(expected), (found.sum(), expected, error)
        assert error < worst_error * abs(expected), (expected, error)  # or the comparison would prove little
