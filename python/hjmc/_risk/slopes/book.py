"""Sends each trade to the sweep that suits it, and turns the ledger into slopes by quotes.

| Trade | Way |
|---|---|
| plain coupons | today's forecasts, exactly |
| payments that need no path | sums on the kernel |
| anything else | a sweep along paths, with ramps for its jumps |
| what that cannot take | revaluing |
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hjmc._arrays import Floats
from hjmc._blas import single_threaded_blas
from hjmc._errors import InputError
from hjmc._market.tenors import tenor_vector
from hjmc._models.moves import Move
from hjmc._pricing.engine import Engine
from hjmc._pricing.price import warn_of_few_paths, warn_of_rare_payments
from hjmc._pricing.progress import progress_bar
from hjmc._pricing.tally import Tally
from hjmc._products.linear import is_linear
from hjmc._products.trades import Trade
from hjmc._risk.bumps import curve_bumps
from hjmc._risk.slopes.direct import enter_direct
from hjmc._risk.slopes.ledger import Ledger
from hjmc._risk.slopes.paths import PathSweeper
from hjmc._risk.slopes.revaluing import by_revaluing
from hjmc._valuing.coupons import Coupons

_CURVE_STEP_BP = 0.1  # curves are smooth in their quotes, so this differentiates them to about 1e-8


class Slopes(NamedTuple):
    """Each figure is a row of independent estimates."""

    value: Floats
    rounding: float  # the error that it adds to the value
    labels: "pd.Index[Any]"
    by_quote: Floats  # per basis point
    by_move: Floats


@single_threaded_blas()
def book_slopes(
    engine: Engine, trades: Sequence[Trade], paths: int, tenors: ArrayLike | None, moves: Sequence[Move]
) -> Slopes:
    ledger = Ledger(engine.model, engine.data, moves)
    years = None if tenors is None else tenor_vector("tenors", tenors)
    ledger.add_coupons(Coupons.of_trades([trade for trade in trades if is_linear(trade.payoff)], engine.struck_on))
    sweeper = PathSweeper(engine, paths, ledger)
    tally = _run(engine, [trade for trade in trades if not is_linear(trade.payoff)], paths, sweeper)
    enter_direct(tally, ledger)
    warn_of_few_paths(list(sweeper.paying_paths), np.array(list(sweeper.paying_paths.values())), paths)
    if unswept := sorted(sweeper.unswept, key=lambda trade: trade.position):
        ledger.value += _run(engine, unswept, paths, None).replicate_means.sum(axis=0)

    labels, bumps = curve_bumps(engine.model.curve, years, engine.projections)
    with np.errstate(all="ignore"):
        gains = [ledger.gain(bump(_CURVE_STEP_BP), bump(-_CURVE_STEP_BP)) for bump in bumps]
        slopes = np.vstack([np.divide(gains, 2 * _CURVE_STEP_BP), ledger.by_move()])
    if unswept:
        slopes += by_revaluing(engine, unswept, bumps, moves, paths)
    if not np.isfinite(slopes).all():
        raise InputError("the book's slopes overflow: check its notionals and the model's parameters")
    return Slopes(ledger.value, float(tally.rounding_errors[-1]), labels, slopes[: len(bumps)], slopes[len(bumps) :])


def _run(engine: Engine, trades: Sequence[Trade], paths: int, sweeper: PathSweeper | None) -> Tally:
    tally = Tally(engine.compile(trades, sweeper, for_slopes=True))
    with progress_bar(paths) as progress:
        warn_of_rare_payments(tally.run(engine.backend, paths, progress))
    return tally
