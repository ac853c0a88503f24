"""Bonds, swaps and their European options."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import ClassVar

import numpy as np

from hjmc import _checks
from hjmc._arrays import Floats, Ints
from hjmc._errors import InputError
from hjmc._ir.value import maximum
from hjmc._market.coupons import Leg
from hjmc._market.curve import Curve
from hjmc._products.exercisable import European, SwapOption
from hjmc._products.instrument import Instrument
from hjmc._products.linear import Caplets, Linear
from hjmc._products.market import CashFlows, Market
from hjmc._products.schedule import period_count, periods


@dataclass(frozen=True, repr=False)
class ZeroCouponBond(Linear):
    """Pays the notional at `maturity`."""

    maturity: float

    def _coupons(self, curve: Curve) -> Sequence[Leg]:
        return [Leg.principal(np.array([self.maturity]))]

    @classmethod
    def _coupons_of_many(cls, trades: Sequence["ZeroCouponBond"], curve: Curve) -> Iterator[Leg]:
        yield _principals(np.array([bond.maturity for bond in trades]))


@dataclass(frozen=True, repr=False)
class Bond(Linear):
    """Whole coupons counted back from `maturity`, so the price includes accrued interest."""

    maturity: float
    coupon: float
    _: KW_ONLY
    frequency: int = 2

    def _check_terms(self) -> None:
        _checks.number("maturity", self.maturity, above=0)
        period_count(self.maturity, self.frequency)

    def _operations(self) -> int:
        return period_count(self.maturity, self.frequency)

    def _coupons(self, curve: Curve) -> Sequence[Leg]:
        counts = np.arange(period_count(self.maturity, self.frequency), -1, -1)
        dates, ones = self.maturity - counts / self.frequency, np.ones(len(counts) - 1)
        coupons = Leg.fixed(0 * counts[1:], dates[:-1], dates[1:], dates[1:], ones / self.frequency, ones, self.coupon)
        return coupons, Leg.principal(dates[-1:])

    @classmethod
    def _coupons_of_many(cls, trades: Sequence["Bond"], curve: Curve) -> Iterator[Leg]:
        maturity, coupon, frequency = np.array([(bond.maturity, bond.coupon, bond.frequency) for bond in trades]).T
        trade, _, later = _numbered([period_count(bond.maturity, bond.frequency) for bond in trades])
        start, end = (maturity[trade] - left / frequency[trade] for left in (later + 1, later))
        yield Leg.fixed(trade, start, end, end, 1 / frequency[trade], np.ones(len(trade)), coupon[trade])
        yield _principals(maturity)


@dataclass(frozen=True, repr=False)
class BondOption(Instrument):
    """A European option on the zero-coupon bond that matures `maturity` years from today."""

    expiry: float
    maturity: float
    strike: float = field(metadata={"check": partial(_checks.number, above=0)})  # a price, for a face of 1
    _: KW_ONLY
    call: bool = True

    def _check_terms(self) -> None:
        if self.maturity < self.expiry:
            raise InputError(f"the bond matures at {self.maturity:g}, before the option's expiry at {self.expiry:g}")
        if self.strike > 10:
            raise InputError(f"strike is a price for a face of 1 (0.95, not 95), so {self.strike:g} is out of range")

    def _cash_flows(self, market: Market) -> CashFlows:
        gain = market.bond(self.expiry, self.maturity) - self.strike
        yield self.expiry, maximum(gain if self.call else -gain, 0.0)


@dataclass(frozen=True, repr=False)
class CapOrFloor(Caplets):
    maturity: float
    strike: float
    _: KW_ONLY
    start: float = 0.0
    frequency: int = 4
    _sign: ClassVar[float]

    def _check_terms(self) -> None:
        _checks.number("maturity, which is counted from today,", self.maturity, above=self.start)
        period_count(self.maturity - self.start, self.frequency)

    def _operations(self) -> int:
        return 2 * period_count(self.maturity - self.start, self.frequency)

    def _caplets(self, curve: Curve) -> Leg:
        schedule = periods(self.start, self.maturity, self.frequency)
        return Leg.of_years(schedule, self._sign, -self.strike, floating=True)


@dataclass(frozen=True, repr=False)
class Cap(CapOrFloor):
    """Caplets from `start` to `maturity`, each fixed at the start of its period and paid at the end."""

    _sign = 1.0


@dataclass(frozen=True, repr=False)
class Floor(CapOrFloor):
    """Floorlets from `start` to `maturity`, each fixed at the start of its period and paid at the end."""

    _sign = -1.0


@dataclass(frozen=True, repr=False)
class Swap(Linear):
    """Runs for `tenor` years from `start`. A payer pays the fixed `strike`, and receives the simple rate."""

    tenor: float
    strike: float
    _: KW_ONLY
    start: float = 0.0
    frequency: int = 1
    payer: bool = True

    def _check_terms(self) -> None:
        period_count(self.tenor, self.frequency)

    def _operations(self) -> int:
        return period_count(self.tenor, self.frequency)

    def _coupons(self, curve: Curve) -> Sequence[Leg]:
        return _swap_legs(periods(self.start, self.start + self.tenor, self.frequency), self.strike, self.payer)

    @classmethod
    def _coupons_of_many(cls, trades: Sequence["Swap"], curve: Curve) -> Iterator[Leg]:
        spans = [(swap.start, swap.start + swap.tenor, swap.frequency) for swap in trades]
        trade, earlier, later = _numbered([period_count(last - first, frequency) for first, last, frequency in spans])
        first, last, frequency = (column[trade] for column in np.array(spans).T)
        start, end = first + earlier / frequency, np.where(later, first + (earlier + 1) / frequency, last)
        sign = np.array([1.0 if swap.payer else -1.0 for swap in trades])[trade]
        yield Leg.fixed(trade, start, end, end, end - start, -sign, np.array([swap.strike for swap in trades])[trade])
        yield Leg.fixed(trade, start, end, end, end - start, sign, 0.0).plus_simple_rate()


@dataclass(frozen=True, repr=False)
class OptionOnSwap(SwapOption):
    expiry: float
    tenor: float
    strike: float
    _: KW_ONLY
    frequency: int = 1
    payer: bool = True

    def _check_terms(self) -> None:
        period_count(self.tenor, self.frequency)

    @property
    def _periods(self) -> tuple[tuple[float, float], ...]:
        return periods(self.expiry, self.expiry + self.tenor, self.frequency)

    def _exercises(self, curve: Curve) -> tuple[Sequence[float], Sequence[Leg]]:
        return self._times, _swap_legs(self._periods, self.strike, self.payer)

    @property
    def _times(self) -> Sequence[float]:
        return [self.expiry]


@dataclass(frozen=True, repr=False)
class Swaption(OptionOnSwap, European):
    """The right to enter, at `expiry`, a swap that runs for `tenor` years from then."""


def _numbered(counts: Sequence[int]) -> tuple[Ints, Ints, Ints]:
    """Of trades with those numbers of periods: each period's trade, and how many of its own come before and after."""
    trade, ends = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts)
    places = np.arange(len(trade))
    return trade, places - (ends - counts)[trade], ends[trade] - 1 - places


def _principals(maturities: Floats) -> Leg:
    return replace(Leg.principal(maturities), trade=np.arange(len(maturities)))


def _swap_legs(schedule: Sequence[tuple[float, float]], strike: float, payer: bool) -> tuple[Leg, Leg]:
    sign = 1.0 if payer else -1.0
    return Leg.of_years(schedule, -sign, strike, floating=False), Leg.of_years(schedule, sign, 0.0, floating=True)
