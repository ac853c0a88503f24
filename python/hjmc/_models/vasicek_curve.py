"""The curve that Vasicek's parameters imply."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from hjmc._arrays import Floats
from hjmc._market.curve import Curve

_CONVEXITY_SERIES = [(-1) ** n * (2 ** (n + 2) - 2) / math.factorial(n + 3) for n in range(24)]


@dataclass(frozen=True)
class VasicekCurve(Curve):
    r0: float
    kappa: float
    theta: float
    sigma: float

    def _log_discount(self, t: Floats) -> Floats:
        duration = t * exprel(-self.kappa * t)
        variance = self.sigma**2 * t**3 * _convexity(self.kappa * t)
        return np.asarray(-self.r0 * duration - self.theta * (t - duration) + variance / 2)

    def _forward(self, t: Floats) -> Floats:
        duration = t * exprel(-self.kappa * t)
        return np.asarray(self.r0 + (self.theta - self.r0) * self.kappa * duration - (self.sigma * duration) ** 2 / 2)


def _convexity(u: Floats) -> Floats:
    """The integral of ((1 - exp(-u s)) / u)^2 over s in (0, 1). The closed form cancels for small u."""
    small = np.abs(u) < 1
    large = np.where(small, 1.0, u)
    closed = (large + 2 * np.expm1(-large) - np.expm1(-2 * large) / 2) / large**3
    series = np.polyval(_CONVEXITY_SERIES[::-1], np.where(small, u, 0.0))
    return np.asarray(np.where(small, series, closed))
