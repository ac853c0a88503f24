"""The normal volatility at which the market's formula gives a model's price."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._models.model import Model, check_model
from hjmc._pricing.closed_form import closed_form, discounts
from hjmc._products.exercisable import European
from hjmc._products.linear import Caplets

_ROUNDING = 1e-13  # of a price, for a notional of 1
_HIGHEST = 100.0


class _Options(NamedTuple):
    """Each is worth the mean positive part of a normal amount."""

    means: Floats
    deviations: Floats  # at a volatility of 1

    def time_value(self, volatility: float) -> float:
        live = self.deviations > 0
        deviations = volatility * self.deviations[live]
        distances = np.abs(self.means[live]) / deviations
        return float(deviations @ (np.exp(-(distances**2) / 2) / math.sqrt(2 * math.pi) - distances * ndtr(-distances)))


def implied_volatility(model: Model, option: object) -> float:
    """The normal (Bachelier) volatility, in decimals a year, of a European swaption, a cap or a floor.

    A cap has one volatility for all its caplets. That of a compounded rate fades evenly through the rate's period.
    """
    check_model(model)
    if not isinstance(option, European | Caplets):
        raise InputError(f"implied_volatility takes one European swaption, cap or floor, not {option!r:.80}")
    options = _swaption(model, option) if isinstance(option, European) else _caplets(model, option)
    if not options.deviations.any():
        raise InputError(f"{option!r} has no time left to run, so no volatility")
    if not model._volatility.by_period.any():
        return 0.0
    time_value = closed_form(model, replace(option, notional=1.0)) - options.means.clip(0).sum()
    if time_value < 1e3 * _ROUNDING * min(1.0, np.abs(options.means).sum()) or time_value <= 0:
        raise InputError(f"{option!r} has too little time value to show a volatility: take a strike nearer the money")
    root = brentq(lambda log: options.time_value(math.exp(log)) - time_value, -60, math.log(_HIGHEST), xtol=1e-14)
    return math.exp(root)


def _swaption(model: Model, swaption: European) -> _Options:
    times, legs = swaption._exercises(model.curve)
    if not times:
        return _Options(np.zeros(0), np.zeros(0))
    taken = [leg.starting_from(times[0]) for leg in legs]
    value = sum(leg.amounts(model.curve) @ discounts(model, leg.paid) for leg in taken)
    annuity = sum((leg.notional * leg.accrual) @ discounts(model, leg.paid) for leg in taken if leg.name == "fixed")
    return _Options(np.array([value]), np.array([abs(float(annuity)) * math.sqrt(times[0])]))


def _caplets(model: Model, cap: Caplets) -> _Options:
    leg = cap._caplets(model.curve)
    assert leg.growths is not None
    table, paid = leg.growths, discounts(model, leg.paid)
    start, end, fixed = (column[leg.growth] for column in (table.start, table.end, table.fixed))
    # A rate whose volatility fades evenly from `start` to `end`, and which is known at `fixed`.
    length = np.maximum(end - start, 1e-9)
    years = np.minimum(fixed, start) + (length**3 - (end - np.maximum(fixed, start)).clip(0) ** 3) / (3 * length**2)
    open_share = np.minimum(1.0, length / (leg.end - leg.start)) ** (leg.start < 0)
    deviations = np.abs(leg.notional) * leg.accrual * open_share * np.sqrt(years.clip(0)) * (leg.multiple != 0)
    return _Options(paid * leg.amounts(model.curve), paid * deviations * (years > 1e-9))
