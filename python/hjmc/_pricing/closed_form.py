"""Prices without simulation."""

import math
from collections.abc import Iterable, Sequence
from functools import singledispatch
from typing import Any

import numpy as np
from scipy.special import ndtr

from hjmc._arrays import Floats
from hjmc._blas import single_threaded_blas
from hjmc._errors import InputError
from hjmc._market.coupons import Leg
from hjmc._models.model import Model, check_model
from hjmc._models.volatility import Volatility
from hjmc._pricing.coupon_option import expected_positive_part
from hjmc._products.exercisable import European
from hjmc._products.instrument import Instrument
from hjmc._products.linear import Caplets, Linear, coupons_of, taken_at
from hjmc._products.market import Calendar
from hjmc._products.structured import RangeAccrual
from hjmc._products.vanilla import BondOption


def closed_form(model: Model, instrument: Instrument) -> float:
    """The exact price of a bond, swap, cap, floor, bond option, European swaption or range accrual."""
    check_model(model)
    if isinstance(instrument, Iterable):
        raise InputError(f"closed_form takes one instrument, not a {type(instrument).__name__}")
    return float(closed_forms(model, [instrument])[0])


@single_threaded_blas()
def closed_forms(model: Model, instruments: Sequence[Any]) -> Floats:
    """A price for each. Bonds, swaps and caps are taken together, which is far quicker than one by one."""
    values = np.zeros(len(instruments))
    linear = [place for place, instrument in enumerate(instruments) if isinstance(instrument, Linear)]
    caps = [place for place, instrument in enumerate(instruments) if isinstance(instrument, Caplets)]
    places = np.array(linear, dtype=np.int64)
    with np.errstate(all="ignore"):
        for leg in coupons_of([instruments[place] for place in linear], model.curve):
            np.add.at(values, places[leg.trade], discounts(model, leg.paid) * leg.amounts(model.curve))
        caplets = _caplet_values(model, [instruments[place]._caplets(model.curve) for place in caps])
        values[caps] = [each.sum() for each in caplets]
        for place in sorted(set(range(len(instruments))).difference(linear, caps)):
            values[place] = _unit_price(instruments[place], model)
        values *= [instrument.notional for instrument in instruments]
    for place in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(f"the price of {instruments[place]!r} overflows: check the model's parameters")
    return values + 0.0  # never -0.0


def has_closed_form(instrument: object) -> bool:
    kind = type(instrument)
    if not issubclass(kind, Instrument) or kind.__call__ is not Instrument.__call__:  # a user's own payoff
        return False
    return issubclass(kind, Linear | Caplets) or _unit_price.dispatch(kind) is not _unit_price.dispatch(object)


def _caplet_values(model: Model, legs: Sequence[Leg]) -> list[Floats]:
    """What the positive part of each coupon is worth. Its growth is lognormal in its payment date's measure."""
    if not legs:
        return []
    columns = []
    for leg in legs:
        assert leg.growths is not None
        table, paid = leg.growths, discounts(model, leg.paid)
        growing = paid * leg.multiple * (1 + table.forecasts(model.curve)[leg.growth])
        windows = (column[leg.growth] for column in (table.start, table.end, table.size))
        columns.append(
            [growing, paid * (leg.known - leg.multiple), np.minimum(table.fixed[leg.growth], leg.paid), *windows]
        )
    growing, cash, fixed, start, end, size = np.hstack(columns)
    values = _positive_part(growing, cash, _checked(size * model._volatility.deviations(fixed, start, end)))
    return np.split(values, np.cumsum([len(leg) for leg in legs])[:-1])


def discounts(model: Model, times: Floats) -> Floats:
    Calendar(model.curve).time("a date", float(times.max(initial=0.0)))  # refuses what `price` refuses, in its words
    return np.exp(model.curve._log_discount(times))


@singledispatch
def _unit_price(instrument: object, model: Model) -> float:
    raise InputError(f"{getattr(instrument, '__name__', None) or instrument!r} has no closed form: use hjmc.price")


@_unit_price.register
def _(option: BondOption, model: Model) -> float:
    times, sign = np.array([option.expiry, option.maturity]), 1.0 if option.call else -1.0
    cash, bond = sign * discounts(model, times) * [-option.strike, 1.0]
    start, end = _bond_loadings(model._volatility, option.expiry, times)
    return float(_positive_part(bond, cash, _checked(np.linalg.norm([end - start], axis=1)))[0])


@_unit_price.register
def _(swaption: European, model: Model) -> float:
    """What an exercise takes is a sum of lognormal terms: bonds, and bonds times growths."""
    times, legs = swaption._exercises(model.curve)
    if not times:
        return 0.0
    (expiry,), means, rows = times, [], []
    ((paid, faces, growing),) = taken_at(legs, [expiry])
    means.append(faces * discounts(model, paid))
    rows.append([paid, paid, paid, 0 * paid])
    for leg in growing:
        assert leg.growths is not None
        table, worth = leg.growths, leg.multiple * discounts(model, leg.paid)
        means += [worth * (1 + table.forecasts(model.curve)[leg.growth]), -worth]
        start, end, size = table.start[leg.growth], table.end[leg.growth], table.size[leg.growth]
        rows += [[leg.paid, start, end, size], [leg.paid, start, end, 0 * size]]
    *dates, size = np.hstack(rows)
    loadings = _bond_loadings(model._volatility, expiry, np.concatenate([[expiry], *dates]))
    of_payment, of_start, of_end = np.split(loadings[1:], 3)
    return expected_positive_part(np.concatenate(means), loadings[0] - of_payment + size[:, None] * (of_end - of_start))


@_unit_price.register
def _(accrual: RangeAccrual, model: Model) -> float:
    """Each fixing is a digital option on a bond, in the measure of the date on which it is paid."""
    growth = 1 + accrual.index_tenor * np.array([accrual.lower, accrual.upper])
    bounds = np.log(growth.clip(0))
    total = 0.0
    for pay, amount, fixings in accrual._accruals():
        for fix in fixings:
            times = np.array([fix, fix + accrual.index_tenor, pay])
            start, end, paid = _bond_loadings(model._volatility, fix, times)
            factors = discounts(model, times)
            mean = math.log(factors[0] / factors[1]) + (end - start) @ ((end + start) / 2 - paid)
            deviation = np.linalg.norm(end - start)
            below = ndtr((bounds - mean) / deviation) if deviation else 1.0 * (mean < bounds)
            total += amount * factors[2] * (below[1] - below[0])
    return total


def _bond_loadings(volatility: Volatility, t: float, maturities: Floats) -> Floats:
    """Rows a with -log(bond / bank account) at `t` = a constant + a . z, for standard normal z."""
    return _checked(volatility.bond_weights(maturities - t) @ volatility.noise_root(t))


def _checked(deviations: Floats) -> Floats:
    if not np.abs(deviations).max(initial=0.0) < 25:
        raise InputError("the model's variance overflows: check its volatility and mean reversion")
    return deviations


def _positive_part(growing: Floats, cash: Floats, deviations: Floats) -> Floats:
    """Black's formula: the mean of max(cash + growing * L, 0), where L is lognormal with a mean of 1."""
    sign, moneyness = np.sign(growing), np.log(-growing / cash) / deviations
    black = growing * ndtr(sign * (moneyness + deviations / 2)) + cash * ndtr(sign * (moneyness - deviations / 2))
    return np.where((deviations > 0) & (growing * cash < 0), black, np.maximum(growing + cash, 0.0))
