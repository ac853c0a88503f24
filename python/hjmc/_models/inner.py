"""What the floors above may ask of models and their fits, beyond what users may."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np

from hjmc._arrays import Flags, Floats
from hjmc._models.volatility import Volatility

if TYPE_CHECKING:
    from hjmc._market.curve import Curve
    from hjmc._models.diagnostics import Diagnostics
    from hjmc._models.hjm import HJM
    from hjmc._models.market_fit.diagnostics import MarketFit
    from hjmc._models.model import Model
    from hjmc._models.vasicek import Vasicek
    from hjmc._models.vasicek_fit import Estimation

Move: TypeAlias = Callable[[float], Volatility]  # by a relative amount, from the model's at 0

_Model = TypeVar("_Model", bound="Model")


def volatility_of(model: Model) -> Volatility:
    return model._volatility


def with_volatility(model: _Model, volatility: Volatility) -> _Model:
    """For pricing only, as is `with_curve`: its other fields are stale."""
    return model._with_volatility(volatility)


def with_curve(model: _Model, curve: Curve) -> _Model:
    return model._with_curve(curve)


def with_estimation(model: Vasicek, estimation: Estimation) -> Vasicek:
    return model._estimated(estimation)


def calibration_of(model: HJM) -> Diagnostics | None:
    """Of the history, whether or not it was then fitted to swaptions."""
    return model._calibration


def market_fit_of(model: Model) -> MarketFit | None:
    return model._market_fit


def volatility_moves(model: Model) -> list[Move]:
    """One for each parameter of its fit to swaptions, or else for the size of each factor."""

    def by_parameter(fit: MarketFit, unit: Floats, amount: float) -> Volatility:
        return fit._volatility(fit._solution + amount * unit)

    def by_factor(factor: int, amount: float) -> Volatility:
        return model._factor_scaled(factor, 1 + amount)

    if fit := model._market_fit:
        return [partial(by_parameter, fit, unit) for unit in np.eye(len(fit._solution))]
    return [partial(by_factor, factor) for factor in range(model.factors)]


def parameters_by_quote(fit: MarketFit) -> Floats:
    """Parameters x fitted quotes: how far each moves for +1 bp."""
    return fit._slopes()


def fitted_quotes(fit: MarketFit) -> Flags:
    return fit._fitted


def outlying_quotes(fit: MarketFit) -> Flags:
    return fit._outlying


def fit_in_words(fit: MarketFit) -> str:
    return fit._summary()
