"""What every model is: today's curve, and a volatility."""

import copy
import os
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._market.curve import Curve
from hjmc._market.dated.index import RateIndex
from hjmc._models.market_fit.diagnostics import MarketFit
from hjmc._models.saving import write
from hjmc._models.volatility import Volatility

_Self = TypeVar("_Self", bound="Model")


class Model:
    """The base of `HJM`, `HullWhite` and `Vasicek`. Every model reprices its curve by construction."""

    curve: Curve
    _volatility: Volatility

    @property
    def factors(self) -> int:
        return self._volatility.factors

    def volatility(self, x: ArrayLike, t: float = 0.0) -> Floats:
        """The forward rate's volatility x years from maturity, `t` years from now: independent factors x len(x)."""
        return self._volatility(_maturities(x), _checks.number("t", t, at_least=0))

    def drift(self, x: ArrayLike, t: float = 0.0) -> Floats:
        """The forward rate's risk-neutral drift x years from maturity, `t` years from now, in the shape of x."""
        drift: Floats = (self.volatility(x, t) * self._volatility.integral(_maturities(x), t)).sum(axis=0)
        return drift.reshape(np.shape(x))[()]

    def fit_to(
        self: _Self,
        volatilities: object,
        *,
        index: RateIndex | str | None = None,
        weights: object = None,
        keep_shape: bool = False,
    ) -> _Self:
        """A new model that meets the market's at-the-money swaptions. Its `.diagnostics` has each quote's miss.

        It fits a scale for each period between expiries, and the shape: HJM's loadings, held near their own
        correlations, or Hull-White's kappa, sigma and correlation. Beyond the last expiry the last scale holds.

        volatilities: from `read_volatilities`, or anything that it reads. `.select` chooses among them.
        index: of the swaptions. By default that of the curve's own swaps; with none, they are as `Swaption`s.
            An earlier fit's is not kept, and a warning says when that changes the swaptions.
        weights: on the squared misses: a dict by (expiry, tenor), a DataFrame with expiries down, a function of
            expiry and tenor in years, or one for each quote. The default is 1. A quote with 0 is only compared.
        keep_shape: fits the scale alone.
        """
        return self._fitted(volatilities, index=index, weights=weights, keep_shape=keep_shape)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes JSON that `hjmc.load` reads back to the bit. An interruption leaves the old file whole."""
        write(self._saved(), path)

    def _saved(self) -> dict[str, Any]:
        """The model's fields in its file."""
        raise InputError(f"a model of type {type(self).__name__} cannot be saved")

    def _fitted(self: _Self, volatilities: object, **options: object) -> _Self:
        raise InputError(
            f"a {type(self).__name__} has a curve of its own, and no fit to options: use HullWhite(curve, kappa, sigma)"
        )

    @property
    def _market_fit(self) -> MarketFit | None:
        return None

    @property
    def _prior(self) -> Volatility:
        """What a fit starts from and is held near. A second fit starts where the first did."""
        if self._market_fit:
            return self._market_fit._parameters.prior
        volatility = self._volatility
        return Volatility(volatility.basis, volatility.coefficients * np.sqrt((volatility.scales**2).mean(axis=0)))

    def _factor_scaled(self, factor: int, ratio: float) -> Volatility:
        """Its volatility, with that factor's size multiplied."""
        ratios = np.where(np.arange(self.factors) == factor, ratio, 1.0)
        return replace(self._volatility, coefficients=self._volatility.coefficients * ratios[:, None])

    def _with_volatility(self: _Self, volatility: Volatility) -> _Self:
        """Another volatility on the same curve, for pricing only."""
        moved = copy.copy(self)
        moved._set(_volatility=volatility)
        return moved

    def _with_curve(self: _Self, curve: Curve) -> _Self:
        """The same volatility on another curve, for pricing only."""
        moved = copy.copy(self)
        moved._set(curve=curve)
        return moved

    def _set(self, **fields: object) -> None:
        """For a frozen subclass's constructor."""
        vars(self).update(fields)


def check_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"model must be an HJM, HullWhite or Vasicek, not {type(model).__name__}")


def _maturities(x: ArrayLike) -> Floats:
    years = _checks.vector("x", x)
    if (years < 0).any():
        raise InputError(f"x is a time to maturity and must not be negative, but is {years.min():g}")
    return years
