"""Vasicek: Hull-White's volatility, on the curve that its own parameters imply."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hjmc import _checks
from hjmc._market.history import History
from hjmc._market.quotes import check_decimals
from hjmc._market.units import stated_units, warn_of_percent
from hjmc._models.hull_white import exponential_volatility
from hjmc._models.model import Model
from hjmc._models.saving import VASICEK, all_fields, named
from hjmc._models.vasicek_curve import VasicekCurve
from hjmc._models.vasicek_fit import ESTIMATED, Estimation, estimate, steps_of, warn_if_doubtful


@dataclass(frozen=True)
class Vasicek(Model):
    """The short rate follows dr = kappa (theta - r) dt + sigma dW from r0. Rates are decimals a year."""

    r0: float
    kappa: float
    theta: float
    sigma: float
    diagnostics: Estimation | None = field(default=None, init=False, repr=False, compare=False)  # of a fit

    def __post_init__(self) -> None:
        self._set(**{name: _checks.number(name, getattr(self, name)) for name in ("r0", "kappa", "theta", "sigma")})
        check_decimals("r0", np.array([self.r0]))
        if not warn_of_percent("r0", self.r0):
            warn_of_percent("theta", self.theta)
        self._set(
            _volatility=exponential_volatility(np.array([self.kappa]), np.array([self.sigma])),
            curve=VasicekCurve(self.r0, self.kappa, self.theta, self.sigma),
        )

    @staticmethod
    @stated_units()  # the fit judges the unit by sigma
    def fit(rates: History | ArrayLike, *, dt: float | None = None, method: str = "mle") -> "Vasicek":
        """The real-world parameters of one rate or spread, annualised. `r0` is its last value.

        rates: decimals, oldest first; a Series; or a history of one tenor. NaN marks a missing rate.
        dt: years between rates. By default the dates tell it, and without dates it is 1/252.
        method: "mle" maximises the exact likelihood, given the first rate. "ols" fits the Euler step.
        """
        steps = steps_of(rates, dt)
        parameters, estimation = estimate(steps, method)
        warn_if_doubtful(parameters[0], parameters[2], estimation)
        return Vasicek(steps.latest, *parameters)._estimated(estimation)

    @property
    def stderrs(self) -> "pd.Series[float] | None":
        """The standard errors of kappa, theta and sigma, by name, if the model was fitted."""
        if self.diagnostics is None:
            return None
        return pd.Series(self.diagnostics.stderrs, index=list(ESTIMATED), name="stderr")

    def _estimated(self, estimation: Estimation | None) -> "Vasicek":
        """For a model that has just been made."""
        self._set(diagnostics=estimation)
        return self

    def _saved(self) -> dict[str, Any]:
        return {"model": "vasicek", **named(self, VASICEK), "diagnostics": all_fields(self.diagnostics)}
