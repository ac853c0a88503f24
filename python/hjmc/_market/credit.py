"""Credit spreads, and the losses that they imply."""

import numbers
from typing import NamedTuple

import numpy as np
import pandas as pd

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._market.read_spreads import read_spreads
from hjmc._market.tenors import tenor_label, tenor_vector
from hjmc._market.units import warn_of_percent


class Spreads(NamedTuple):
    """Each is the mean hazard rate to its tenor, times the loss given default."""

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
            raise InputError(
                f"{name} falls so fast to {tenor_label(tenors[later])} that default would have a negative chance"
            )
        return Spreads(tuple(tenors.tolist()), tuple(spreads.tolist()))

    def losses(self, times: Floats, recovery: float) -> Floats:
        """The chance of default in the interval that ends at each time, times the share that is then lost.

        The hazard rate is constant between tenors, and the last spread holds beyond its own.
        """
        tenors = np.array([0.0, *self.tenors])
        totals = np.where(
            times > tenors[-1], times * self.spreads[-1], np.interp(times, tenors, tenors * [0, *self.spreads])
        )
        return (recovery - 1) * np.diff(np.expm1(-totals / (1 - recovery)), prepend=0.0)


def checked_recovery(name: str, value: object) -> float:
    recovery = _checks.number(name, value, at_least=0)
    if recovery >= 1:
        raise InputError(f"{name} is a decimal below 1 (0.4 is 40%), not {recovery:g}")
    return recovery
