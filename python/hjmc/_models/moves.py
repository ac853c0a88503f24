"""The moves of a model's volatility that a vega is taken along."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from hjmc._arrays import Floats
from hjmc._models.market_fit.diagnostics import MarketFit
from hjmc._models.model import Model
from hjmc._models.volatility import Volatility

Move: TypeAlias = Callable[[float], Volatility]  # by a relative amount, from the model's at 0


def volatility_moves(model: Model) -> list[Move]:
    """One for each parameter of its fit to swaptions, or else for the size of each factor."""

    def by_parameter(fit: MarketFit, unit: Floats, amount: float) -> Volatility:
        return fit._volatility(fit._solution + amount * unit)

    def by_factor(factor: int, amount: float) -> Volatility:
        return model._factor_scaled(factor, 1 + amount)

    if fit := model._market_fit:
        return [partial(by_parameter, fit, unit) for unit in np.eye(len(fit._solution))]
    return [partial(by_factor, factor) for factor in range(model.factors)]
