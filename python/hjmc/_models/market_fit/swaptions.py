"""The quoted swaptions, and their normal volatilities as a smooth function of the state's covariance.

At its expiry a swap is a sum of lognormal terms. The option is valued as if it were exercised on one side of a plane,
square to the direction that moves the swap most. That is exact for one factor. With more, the plane is so near the best
boundary that the loss is of second order, and the slope by the covariance is closed.
"""

import datetime
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from hjmc._arrays import Flags, Floats, Ints
from hjmc._errors import InputError
from hjmc._market.coupons import Leg
from hjmc._market.curve import Curve
from hjmc._market.dated.days import SPOT, Tenor, tenor_of_years, years_between
from hjmc._market.dated.index import RateIndex
from hjmc._market.dated.legs import LegTerms, fixed_leg, floating_leg
from hjmc._market.dated.schedules import accrual_dates, expiry_date, payment_dates, start_date
from hjmc._market.volatilities.quotes import quote_label
from hjmc._models.volatility import Basis

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_SLACK_YEARS = 1e-9
_ROOT_ROUNDS = 4  # of Newton's method. The value is stationary at the root, and its slope is not


class Exposures(NamedTuple):
    """To the curve's part of the state."""

    terms: Floats  # of the log of each lognormal term
    swaps: Floats  # of each swap's value


@dataclass(frozen=True, eq=False)
class Swaptions:
    """At-the-money payers, in order of expiry. The terms of each follow one another."""

    times: Floats  # to each expiry
    forwards: Floats  # swap rates
    owners: Ints  # the swaption of each term
    means: Floats  # of each term, over its swap's annuity
    maturities: Floats  # years from the expiry to each term's payment, and to the start and end of its growth
    sizes: Floats  # of each term's growth

    def exposures(self, basis: Basis) -> Exposures:
        years, places = self._distinct_maturities
        paid, start, end = basis.integrals(years).T[places]
        terms = self.sizes[:, None] * (end - start) - paid
        return Exposures(terms, self._summed(self.means[:, None] * terms))

    def volatilities(self, exposures: Exposures, covariances: Floats) -> tuple[Floats, Floats]:
        """From the covariance at each one's expiry: its normal volatility, and the slope of that by the covariance."""
        terms, swaps = exposures
        leanings = (covariances @ swaps[:, :, None])[:, :, 0]
        deviations = np.sqrt((leanings * swaps).sum(axis=1))
        leanings /= deviations[:, None]
        slopes = np.einsum("ni,ni->n", terms, leanings[self.owners])
        roots, centred = np.zeros(len(self.times)), self.means * np.exp(-(slopes**2) / 2)
        for _ in range(_ROOT_ROUNDS):
            values = centred * np.exp(slopes * roots[self.owners])
            roots -= self._summed(values) / self._summed(values * slopes)
        distances = slopes - roots[self.owners]
        per_value = _ROOT_TWO_PI / np.sqrt(self.times)
        edges = self._summed((self.means * np.exp(-(distances**2) / 2) / _ROOT_TWO_PI)[:, None] * terms)
        units = swaps / deviations[:, None]
        across = edges - (edges * leanings).sum(axis=1)[:, None] / 2 * units
        gradients = per_value[:, None, None] * across[:, :, None] * units[:, None]
        return per_value * self._summed(self.means * ndtr(distances)), gradients

    def normal_from_black(self, black: Floats, shifts: Floats) -> Floats:
        """The normal volatilities that give the same prices. NaN where the shifted rate is not above 0."""
        rates = np.where(self.forwards + shifts > 0, self.forwards + shifts, np.nan)
        return np.asarray(rates * (2 * ndtr(black * np.sqrt(self.times) / 2) - 1) * _ROOT_TWO_PI / np.sqrt(self.times))

    def _summed(self, by_term: Floats) -> Floats:
        return np.add.reduceat(by_term, self._firsts)

    @cached_property
    def _firsts(self) -> Ints:
        return np.searchsorted(self.owners, np.arange(len(self.times)))

    @cached_property
    def _distinct_maturities(self) -> tuple[Floats, Ints]:
        years, places = np.unique(self.maturities, return_inverse=True)
        return years, places.reshape(self.maturities.shape)


def within_curves(curve: Curve, index: RateIndex | None, expiries: Floats, tenors: Floats) -> Flags:
    """Whether each swap ends before the curves do."""
    horizon = min(curve.horizon, index.curve.horizon if index and index.curve else math.inf)
    ends = expiries + tenors
    if index is not None:
        today = index._today(curve)
        for place in np.flatnonzero(np.abs(ends - horizon) < 0.25):  # near enough for holidays and lags to decide
            start = _expiry_and_start(index, today, expiries[place], tenors[place])[1]
            last = accrual_dates(index._conventions, 1, start, _tenor(tenors[place]))[-1:]
            ends[place] = years_between(
                today, datetime.date.fromordinal(payment_dates(index._conventions, np.array(last))[0])
            )
    return ends <= horizon + _SLACK_YEARS


def quoted_swaptions(curve: Curve, index: RateIndex | None, expiries: Floats, tenors: Floats) -> Swaptions:
    """As `Index.swaption` makes them, or with no index as `Swaption` does."""
    times, fixed, floating = (
        _legs_in_years(expiries, tenors) if index is None else _legs(curve, index, expiries, tenors)
    )
    assert floating.growths is not None
    table, rows = floating.growths, floating.growth
    by_coupon = replace(
        table, start=table.start[rows], end=table.end[rows], fixed=table.fixed[rows], size=table.size[rows]
    )
    growths = by_coupon.seen_from(times[floating.trade])
    of_fixed, of_floating = curve.discount(fixed.paid), curve.discount(floating.paid)
    annuities = np.bincount(fixed.trade, fixed.known * of_fixed)
    forwards = np.bincount(floating.trade, floating.amounts(curve) * of_floating) / annuities
    growing = floating.multiple * (1 + table.forecasts(curve)[rows])
    means, owners, sizes, *dates = np.hstack(
        [
            [-forwards[fixed.trade] * fixed.known * of_fixed, fixed.trade, 0 * fixed.paid, *[fixed.paid] * 3],
            [(floating.known - floating.multiple) * of_floating, floating.trade, 0 * growing, *[floating.paid] * 3],
            [growing * of_floating, floating.trade, growths.size, floating.paid, growths.start, growths.end],
        ]
    )
    order = np.argsort(owners, kind="stable")
    owners = owners[order].astype(np.int64)
    maturities = np.array(dates)[:, order] - times[owners]
    return Swaptions(times, forwards, owners, means[order] / annuities[owners], maturities, sizes[order])


def _legs(curve: Curve, index: RateIndex, expiries: Floats, tenors: Floats) -> tuple[Floats, Leg, Leg]:
    """The times to expiry, the fixed coupons at a rate of 1, and the floating ones."""
    today, conventions = index._today(curve), index._conventions
    times, fixed, floating = [], [], []
    for expiry, tenor in zip(expiries.tolist(), tenors.tolist(), strict=True):
        date, start = _expiry_and_start(index, today, expiry, tenor)
        times.append(years_between(today, date))
        schedule = accrual_dates(conventions, conventions.frequency, start, _tenor(tenor))
        fixed.append(LegTerms(schedule, 1.0, 1.0))
        if conventions.periods_of_floating != conventions.frequency:
            schedule = accrual_dates(conventions, conventions.periods_of_floating, start, _tenor(tenor))
        floating.append(LegTerms(schedule, 0.0, 1.0))
    return np.array(times), fixed_leg(conventions, fixed, today), floating_leg(index, conventions, floating, today)


def _legs_in_years(expiries: Floats, tenors: Floats) -> tuple[Floats, Leg, Leg]:
    counts = np.ceil(tenors - 1e-6).clip(1).astype(np.int64)
    owners = np.repeat(np.arange(len(counts)), counts)
    starts = expiries[owners] + np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    periods = list(zip(starts.tolist(), np.minimum(starts + 1, (expiries + tenors)[owners]).tolist(), strict=True))
    fixed, floating = Leg.of_years(periods, 1.0, 1.0, floating=False), Leg.of_years(periods, 1.0, 0.0, floating=True)
    return expiries, replace(fixed, trade=owners), replace(floating, trade=owners)


def _expiry_and_start(
    index: RateIndex, today: datetime.date, expiry: float, tenor: float
) -> tuple[datetime.date, datetime.date]:
    date = expiry_date(index._conventions, today, _tenor(expiry))
    if date <= today:
        raise InputError(f"the quote {quote_label(expiry, tenor)} expires today: leave it out")
    return date, start_date(index._conventions, SPOT, date)


def _tenor(years: float) -> Tenor:
    tenor = tenor_of_years(years)
    if tenor is None:
        raise InputError(f"a swaption on an index runs for whole days, weeks or months, which {years:g} years is not")
    return tenor
