"""A book's profit on each of history's moves, and the tail of those."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._blas import single_threaded_blas
from hjmc._compiler.compile import Plan
from hjmc._compiler.grid import Grid
from hjmc._errors import InputError
from hjmc._kernels.abi import REPLICATES
from hjmc._market.curve import QuotedCurve
from hjmc._models.model import Model
from hjmc._pricing.engine import Engine
from hjmc._pricing.price import replicated_paths
from hjmc._pricing.progress import progress_bar
from hjmc._pricing.tally import Tally
from hjmc._products.market import Portfolio
from hjmc._products.trades import Trade, as_trades
from hjmc._risk.delta import stderr_of
from hjmc._risk.ladders import BASIS_POINT, gathered
from hjmc._risk.revaluation.formulas import Formulas, has_formula
from hjmc._risk.revaluation.moves import Moves
from hjmc._risk.revaluation.result import Revaluation
from hjmc._risk.revaluation.tail import Settled, settled_tail
from hjmc._risk.sample import Rates, as_history
from hjmc._risk.slopes.book import book_slopes
from hjmc._risk.value_at_risk import check_level, horizon_rows, quantile_weights, tail_weights, warn_if_thin
from hjmc.backends._base import Backend

REVALUE = ("tail", "all")

_DEFAULT_PATHS = 2**13  # common draws take most of the noise out of a profit
_STEP = 0.01 * BASIS_POINT


class _Simulated(NamedTuple):
    settled: Settled
    estimates: Floats  # moves x independent estimates of the profit; zero where it was not revalued
    linear: Floats


@single_threaded_blas()
def value_at_risk(
    model: Model,
    instruments: Portfolio,
    history: Rates,
    *,
    level: float = 0.99,
    horizon: float = 1,
    missing: str = "drop",
    revalue: str = "tail",
    paths: int | None = None,
    seed: int = 0,
    sampler: str = "sobol",
    scheme: str | Grid = "exact",
    backend: Backend | str | None = None,
) -> Revaluation:
    """The loss not exceeded with probability `level`, when each of history's moves is added to today's curves.

    The portfolio is valued again after each move, so an option's gamma counts. Trades stay struck on today's curve,
    the model's volatility is held fixed, and no time passes.

    horizon: in rows of the history. Longer moves overlap.
    missing: as in `pca`.
    revalue: trades with no formula are simulated, on common draws: on "all" the moves, or on those that may reach
        the "tail".
    paths: 8,192 by default. The other options are those of `price`.
    """
    engine = Engine.checked(model, seed=seed, sampler=sampler, scheme=scheme, backend=backend)
    count, trades = replicated_paths(_DEFAULT_PATHS if paths is None else paths, engine), as_trades(instruments)
    level, horizon = check_level(level, at_least=0.5), horizon_rows(horizon)
    everywhere = _checks.choice("revalue", revalue, REVALUE) == "all"
    moves = Moves.of(model.curve, as_history(history), horizon, missing)
    warn_if_thin(len(moves), moves.steps, level)
    exact, linear = _by_formula(engine, [trade for trade in trades if has_formula(trade.payoff)], moves)
    others = [trade for trade in trades if not has_formula(trade.payoff)]
    worst = len(moves) if everywhere else len(moves) - math.floor(level * (len(moves) - 1))
    simulated = _by_simulation(engine, others, count, moves, exact, worst)
    profits, linear = exact + simulated.settled.profits, linear + simulated.linear
    if not np.isfinite([profits, linear]).all():
        raise InputError("the book's profits overflow: check its notionals, and the history's largest moves")
    at_level, beyond = quantile_weights(-profits, level), tail_weights(-profits, level)
    return Revaluation(
        value=float(-profits @ at_level) + 0.0,
        expected_shortfall=float(-profits @ beyond) + 0.0,
        stderr=float(stderr_of(at_level @ simulated.estimates)),
        shortfall_stderr=float(stderr_of(beyond @ simulated.estimates)),
        linear=float(-linear @ quantile_weights(-linear, level)) + 0.0,
        linear_shortfall=float(-linear @ tail_weights(-linear, level)) + 0.0,
        profits=pd.Series(profits, moves.dates, name="profit"),
        linear_profits=pd.Series(linear, moves.dates, name="linear"),
        revalued=pd.Series(simulated.settled.revalued, moves.dates, name="revalued"),
        margins=pd.Series(simulated.settled.margins, moves.dates, name="margin"),
        level=level,
        horizon=horizon,
        simulated=len(others),
        paths=count if others else 0,
        seed=engine.randomness.seed,
        backend=engine.backend.name,
        notes=moves.notes,
    )


def _by_formula(engine: Engine, trades: Sequence[Trade], moves: Moves) -> tuple[Floats, Floats]:
    """Each move's profit, in full and to first order."""
    if not trades:
        return np.zeros(len(moves)), np.zeros(len(moves))
    with np.errstate(all="ignore"), progress_bar(len(moves), "moves") as progress:
        formulas, steps = Formulas(engine, trades), _STEP * np.eye(len(moves.tenors))
        up, down = (formulas.profits(moves.curves_after(sign * step) for step in steps) for sign in (1, -1))
        profits = formulas.profits(map(moves.curves, range(len(moves))), progress)
        return profits, moves.changes @ (up - down) / (2 * _STEP)


def _by_simulation(
    engine: Engine, trades: Sequence[Trade], paths: int, moves: Moves, exact: Floats, worst: int
) -> _Simulated:
    estimates, zeros = np.zeros((len(moves), REPLICATES)), np.zeros(len(moves))
    if not trades:
        return _Simulated(Settled(zeros, np.ones(len(moves), dtype=bool), zeros), estimates, zeros)

    def values(plan: Plan) -> Floats:
        return np.asarray(Tally(plan).run(engine.backend, paths).replicate_means.sum(axis=0))

    plan = engine.compile(trades)
    today, linear = values(plan), _linear_profits(engine, trades, paths, moves)
    with progress_bar(None, "moves") as progress:

        def revalued(move: int) -> float:
            estimates[move] = values(engine.moved(moves.curves(move)).bound(plan)) - today
            progress(1)
            return float(estimates[move].mean())

        return _Simulated(settled_tail(moves.changes, linear, exact, revalued, worst), estimates, linear)


def _linear_profits(engine: Engine, trades: Sequence[Trade], paths: int, moves: Moves) -> Floats:
    tenors = None if isinstance(engine.model.curve, QuotedCurve) else moves.tenors
    slopes = book_slopes(engine, trades, paths, tenors, ())
    ladder = pd.Series(slopes.by_quote.mean(axis=1), slopes.labels)
    return np.asarray(moves.changes @ gathered(ladder, moves.tenors).to_numpy() / BASIS_POINT)
