"""Prices without simulation."""

import math
from collections.abc import Iterable, Sequence
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from hjmc._arrays import Floats, Ints
from hjmc._blas import single_threaded_blas
from hjmc._errors import InputError
from hjmc._market.coupons import Growths, Leg
from hjmc._market.curve import Curve
from hjmc._models.model import Model, check_model
from hjmc._models.volatility import Volatility
from hjmc._pricing.coupon_option import expected_positive_part
from hjmc._products.exercisable import European
from hjmc._products.instrument import Instrument, is_plain, overrides
from hjmc._products.linear import Caplets, Linear, coupons_of, taken_at
from hjmc._products.market import Calendar
from hjmc._products.structured import RangeAccrual
from hjmc._products.vanilla import BondOption


class Terms(NamedTuple):
    """Present values. Each is an amount, times the discount factor to `paid`, times its row's growth if it has one."""

    worth: Floats
    paid: Floats
    growths: Growths | None
    rows: Ints

    @staticmethod
    def of_payments(worth: Floats, paid: Floats) -> "Terms":
        return Terms(worth, paid, None, np.zeros(0, dtype=np.int64))


def closed_form(model: Model, instrument: Instrument) -> float:
    """The exact price of a bond, swap, cap, floor, bond option, European swaption or range accrual."""
    check_model(model)
    if isinstance(instrument, Iterable):
        raise InputError(f"closed_form takes one instrument, not a {type(instrument).__name__}")
    if not has_closed_form(instrument):
        why = ", as its class changes the payoff" * (isinstance(instrument, Instrument) and not is_plain(instrument))
        name = getattr(instrument, "__name__", None) or instrument
        raise InputError(f"{name!r} has no closed form{why}: use hjmc.price")
    return float(closed_forms(model, [instrument])[0])


@single_threaded_blas()
def closed_forms(model: Model, instruments: Sequence[Any], struck_on: Curve | None = None) -> Floats:
    """Each must have one. Bonds, swaps and caps are taken together, which is far quicker than one by one.

    struck_on: the curve that settles strikes at the money, if that is not the model's.
    """
    values, struck_on = np.zeros(len(instruments)), struck_on or model.curve
    linear = [place for place, instrument in enumerate(instruments) if isinstance(instrument, Linear)]
    caps = [place for place, instrument in enumerate(instruments) if isinstance(instrument, Caplets)]
    places = np.array(linear, dtype=np.int64)
    with np.errstate(all="ignore"):
        for leg in coupons_of([instruments[place] for place in linear], struck_on):
            np.add.at(values, places[leg.trade], discounts(model, leg.paid) * leg.amounts(model.curve))
        caplets = _caplet_values(model, [instruments[place]._caplets(struck_on) for place in caps])
        values[caps] = [each.sum() for each in caplets]
        for place in sorted(set(range(len(instruments))).difference(linear, caps)):
            values[place] = _unit_price(instruments[place], model, struck_on)
        values *= [instrument.notional for instrument in instruments]
    for place in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(f"the price of {instruments[place]!r} overflows: check the model's parameters")
    return values + 0.0  # never -0.0


def has_closed_form(instrument: object) -> bool:
    kind: type = type(instrument)
    if not is_plain(instrument) or overrides(kind, "_choice"):  # a swaption's formula reads the legs, not the choice
        return False
    return issubclass(kind, Linear | Caplets) or _unit_price.dispatch(kind) is not _unit_price.dispatch(object)


def _caplet_values(model: Model, legs: Sequence[Leg]) -> list[Floats]:
    """What the positive part of each coupon is worth."""
    if not legs:
        return []
    terms, deviations = caplet_terms(model, legs)
    growing, cash = np.hstack([[growing.worth, cash.worth] for growing, cash in terms])
    return np.split(positive_part(growing, cash, deviations), np.cumsum([len(leg) for leg in legs])[:-1])


def caplet_terms(model: Model, legs: Sequence[Leg]) -> tuple[list[tuple[Terms, Terms]], Floats]:
    """Each leg's growing and fixed parts, and all their deviations. A growth is lognormal in its payment's measure."""
    terms, columns = [], []
    for leg in legs:
        assert leg.growths is not None
        table, paid = leg.growths, discounts(model, leg.paid)
        growing = paid * leg.multiple * (1 + table.forecasts(model.curve)[leg.growth])
        cash = Terms.of_payments(paid * (leg.known - leg.multiple), leg.paid)
        terms.append((Terms(growing, leg.paid, table, leg.growth), cash))
        windows = (column[leg.growth] for column in (table.start, table.end, table.size))
        columns.append([np.minimum(table.fixed[leg.growth], leg.paid), *windows])
    fixed, start, end, size = np.hstack(columns)
    return terms, _checked(size * model._volatility.deviations(fixed, start, end))


def option_terms(option: European | BondOption, model: Model, struck_on: Curve) -> tuple[list[Terms], Floats]:
    """What an exercise takes, as lognormal terms: bonds, and bonds times growths. With a row of loadings for each."""
    if isinstance(option, BondOption):
        dates, sign = np.array([option.expiry, option.maturity]), 1.0 if option.call else -1.0
        worth = sign * discounts(model, dates) * [-option.strike, 1.0]
        of_bonds = _bond_loadings(model._volatility, option.expiry, dates)
        return [Terms.of_payments(worth, dates)], of_bonds[0] - of_bonds
    times, legs = option._exercises(struck_on)
    if not times:
        return [], np.zeros((0, 0))
    (expiry,) = times
    ((paid, faces, growing),) = taken_at(legs, [expiry])
    terms, rows = [Terms.of_payments(faces * discounts(model, paid), paid)], [[paid, paid, paid, 0 * paid]]
    for leg in growing:
        assert leg.growths is not None
        table, worth = leg.growths, leg.multiple * discounts(model, leg.paid)
        grown = worth * (1 + table.forecasts(model.curve)[leg.growth])
        terms += [Terms(grown, leg.paid, table, leg.growth), Terms.of_payments(-worth, leg.paid)]
        start, end, size = table.start[leg.growth], table.end[leg.growth], table.size[leg.growth]
        rows += [[leg.paid, start, end, size], [leg.paid, start, end, 0 * size]]
    *windows, size = np.hstack(rows)
    loadings = _bond_loadings(model._volatility, expiry, np.concatenate([[expiry], *windows]))
    of_payment, of_start, of_end = np.split(loadings[1:], 3)
    return terms, loadings[0] - of_payment + size[:, None] * (of_end - of_start)


def discounts(model: Model, times: Floats) -> Floats:
    Calendar(model.curve).time("a date", float(times.max(initial=0.0)))  # refuses what `price` refuses, in its words
    return np.exp(model.curve._log_discount(times))


@singledispatch
def _unit_price(instrument: object, model: Model, struck_on: Curve) -> float:
    raise NotImplementedError(type(instrument))


@_unit_price.register
def _(option: BondOption, model: Model, struck_on: Curve) -> float:
    (terms,), loadings = option_terms(option, model, struck_on)
    cash, bond = terms.worth
    return float(positive_part(bond, cash, _checked(np.linalg.norm(loadings[1:], axis=1)))[0])


@_unit_price.register
def _(swaption: European, model: Model, struck_on: Curve) -> float:
    terms, loadings = option_terms(swaption, model, struck_on)
    return expected_positive_part(np.concatenate([part.worth for part in terms]), loadings) if terms else 0.0


@_unit_price.register
def _(accrual: RangeAccrual, model: Model, struck_on: Curve) -> float:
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


def positive_part(growing: Floats, cash: Floats, deviations: Floats) -> Floats:
    """Black's formula: the mean of max(cash + growing * L, 0), where L is lognormal with a mean of 1."""
    sign, moneyness = np.sign(growing), np.log(-growing / cash) / deviations
    black = growing * ndtr(sign * (moneyness + deviations / 2)) + cash * ndtr(sign * (moneyness - deviations / 2))
    return np.where((deviations > 0) & (growing * cash < 0), black, np.maximum(growing + cash, 0.0))
