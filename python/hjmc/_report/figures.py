"""The figures on each command's page. Matplotlib is slow to import, so only a request for a page imports this."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hjmc import plots
from hjmc._display import counted
from hjmc._market.history import History
from hjmc._models.hjm import HJM
from hjmc._models.model import Model
from hjmc._pricing.price import DEFAULT_PATHS
from hjmc._pricing.result import Result
from hjmc._pricing.simulate import simulate
from hjmc._products.instrument import Instrument
from hjmc._risk.backtest import Backtest
from hjmc._risk.greeks import Greeks
from hjmc._risk.hedge import Hedge
from hjmc._risk.ladders import LadderLike
from hjmc._risk.pca import PCA
from hjmc._risk.revaluation.result import Revaluation
from hjmc.backends._base import Backend

_FAN_YEARS = 10.0
_FAN_PATHS = 2048
_MOST_FACTORS = 6


def calibration(model: HJM, history: History, backend: Backend) -> Iterator[Figure]:
    yield plots.history(history)
    yield plots.volatility(model)
    years = min(_FAN_YEARS, model.curve.horizon / 2)
    scenarios = simulate(model, np.linspace(0, years, 121), tenors=[years], paths=_FAN_PATHS, backend=backend)
    yield plots.rate_fan(scenarios)
    yield plots.bond_fan(scenarios)


def pricing(
    model: Model, result: Result, simulated: Mapping[str, Instrument], options: Mapping[str, Any]
) -> Iterator[Figure]:
    """The convergence plot prices again, so a long run is shown only in its first part."""
    if len(result.names) > 1:
        yield plots.values(result)
    if simulated:
        shared = {name: options[name] for name in ("seed", "scheme", "backend") if name in options}
        if len(simulated) < len(result.names):
            shared["title"] = f"Convergence of the {counted(len(simulated), 'simulated trade')}"
        yield plots.convergence(model, simulated, paths=min(result.paths, 4 * DEFAULT_PATHS), **shared)


def risk(
    history: History,
    pca: PCA,
    ladder: LadderLike,
    hedge: Hedge | None,
    factors: int,
    greeks: Greeks | None,
    revalued: Revaluation | None,
) -> Iterator[Figure]:
    factors = min(factors, _MOST_FACTORS)
    yield plots.ladder(ladder, hedged=None if hedge is None else hedge.ladder)
    if greeks:
        yield plots.vega(greeks)
    if revalued:
        yield plots.profits(revalued)
    yield plots.attribution(pca, ladder, factors=factors)
    yield plots.loadings(pca, factors=factors)
    yield plots.scores(pca, factors=factors)
    yield plots.correlation(pca)
    yield plots.history(history)


def backtest(history: History, result: Backtest) -> Iterator[Figure]:
    yield plots.backtest(result)
    yield plots.volatility(result.models["HJM"])
    yield plots.history(history)
