"""Credit spreads, and the hazard rates and losses that they imply."""

import math
import numbers
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import exprel

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._market.curve import Curve
from hjmc._market.read_spreads import read_spreads
from hjmc._market.tenors import tenor_label, tenor_vector
from hjmc._market.units import warn_of_percent

_STEP_YEARS = 0.25  # of the integrals in a CDS's two legs
_LARGEST_HAZARD = 1e4  # a year


class Spreads(NamedTuple):
    """Par spreads of credit default swaps, whose premium accrues on ACT/365F until default."""

    tenors: tuple[float, ...]
    spreads: tuple[float, ...]

    @staticmethod
    def of(name: str, given: object) -> "Spreads":
        """From a decimal, or from a table of tenor and spread."""
        if isinstance(given, Spreads):
            return given
        if isinstance(given, numbers.Number | np.ndarray) and not np.ndim(given):  # type: ignore[arg-type]
            tenors, spreads = np.ones(1), np.array([_checks.number(name, given)])
        elif isinstance(given, dict | pd.Series):
            tenors = tenor_vector(f"the tenors of {name}", list(given.keys()))
            spreads = _checks.vector(name, [spread for _, spread in given.items()])
        else:
            tenors, spreads = read_spreads(given)
        if not 0 <= spreads.min() <= spreads.max() <= 1:
            wrong = spreads[(spreads < 0) | (spreads > 1)][0]
            raise InputError(f"{name} is a decimal from 0 to 1 (0.012 is 120 bp), so {wrong:g} is out of range")
        if tenors.min() == 0:
            raise InputError(f"the tenors of {name} must be above 0")
        warn_of_percent(name, spreads.max())
        order = np.argsort(tenors)
        tenors, spreads = tenors[order], spreads[order]
        for later in 1 + np.flatnonzero(np.diff(tenors * spreads) < 0)[:1]:
            raise _falls_too_fast(name, tenors[later])
        return Spreads(tuple(tenors.tolist()), tuple(spreads.tolist()))

    @property
    def is_level(self) -> bool:
        return min(self.spreads) == max(self.spreads)


class Hazards:
    """The hazard rates at which each spread is par on `curve`. They are constant between tenors.

    Level spreads give spread / (1 - recovery). So does the last spread beyond its tenor, as it then stays par.
    """

    def __init__(self, spreads: Spreads, recovery: float, curve: Curve) -> None:
        self._spreads, self._loss = np.array(spreads.spreads), 1 - recovery
        self._tenors = np.array([0.0, *spreads.tenors])
        edges = np.union1d(self._tenors, _STEP_YEARS * np.arange(math.ceil(self._tenors[-1] / _STEP_YEARS)))
        self._widths, middles = np.diff(edges), (edges[:-1] + edges[1:]) / 2
        self._periods = np.searchsorted(self._tenors, middles) - 1
        covered = np.minimum(middles, curve.horizon)  # the last zero rate holds beyond the curve
        self._discounts = np.exp(curve._log_discount(covered) * middles / covered)
        self._rates = self._spreads / self._loss
        for period in range(1, len(self._rates) * (not spreads.is_level)):
            self._rates[period] = self._bootstrapped(period)

    def losses(self, edges: Floats) -> Floats:
        """The chance of default between each of those times and the next, times the share that is then lost."""
        return np.asarray(-self._loss * np.diff(np.expm1(-self._integrals(edges))))

    def _integrals(self, times: Floats) -> Floats:
        at_tenors = np.append(0.0, np.cumsum(self._rates * np.diff(self._tenors)))
        beyond = (times - self._tenors[-1]).clip(0) * (self._spreads[-1] / self._loss)
        return np.asarray(np.interp(times, self._tenors, at_tenors) + beyond)

    def _bootstrapped(self, period: int) -> float:
        def worth(rate: float) -> float:
            """The premium less the protection, of the swap to the end of that period."""
            hazards = np.where(self._periods == period, rate, self._rates[self._periods])
            gains = hazards * self._widths
            annuities = self._discounts * np.exp(gains - np.cumsum(gains)) * exprel(-gains) * self._widths
            return float(((self._periods <= period) * annuities) @ (self._spreads[period] - self._loss * hazards))

        tenor = self._tenors[1 + period]
        if worth(0.0) < -1e-14:
            raise _falls_too_fast("the credit spread", tenor)
        if worth(_LARGEST_HAZARD) > 0:
            raise InputError(
                f"the credit spread rises so fast to {tenor_label(tenor)} that certain default would not pay for it, "
                f"at a recovery of {1 - self._loss:.0%}"
            )
        return float(brentq(worth, 0.0, _LARGEST_HAZARD, xtol=1e-15)) if worth(0.0) > 0 else 0.0


def _falls_too_fast(name: str, tenor: float) -> InputError:
    return InputError(f"{name} falls so fast to {tenor_label(tenor)} that default would have a negative chance")


def checked_recovery(name: str, value: object) -> float:
    recovery = _checks.number(name, value, at_least=0)
    if recovery >= 1:
        raise InputError(f"{name} is a decimal below 1 (0.4 is 40%), not {recovery:g}")
    return recovery
