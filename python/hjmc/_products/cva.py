"""The credit valuation adjustment as an instrument, and the dates on which exposure is measured."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._limits import MAX_EXPOSURE_DATES
from hjmc._market.credit import Spreads, checked_recovery
from hjmc._market.curve import Curve
from hjmc._products.collateral import Collateral, Timeline
from hjmc._products.instrument import Instrument
from hjmc._products.market import Calendar, CashFlows, Market, Portfolio
from hjmc._products.probes import Choices, Seeds
from hjmc._products.schedule import SAME_DATE_YEARS, checked_times, years_of
from hjmc._products.tracing import checked_payoffs
from hjmc._products.transfers import transfer_slopes
from hjmc._products.value import Amount, Value, maximum

Times = tuple[float, ...] | tuple[datetime.date, ...] | None


def checked_exposure_times(name: str, given: Any) -> Times:
    return None if given is None else checked_times(name, given, MAX_EXPOSURE_DATES)


def checked_collateral(name: str, given: object) -> Collateral | None:
    return None if given is None else _checks.instance(name, given, Collateral)


def exposure_dates(times: Times, curve: Curve, horizon: float) -> list[float]:
    """By default today, each quarter, and the horizon. A book that ends within two years gets months."""
    if times is None:
        per_year = 12 if horizon < 2 else 4
        return [*(np.arange(math.ceil((horizon - 1e3 * SAME_DATE_YEARS) * per_year)) / per_year).tolist(), horizon]
    years = years_of(times, curve)
    if years[0] < 0:
        raise InputError(f"times must not be before the curve's date, {curve.date}, but the first is {times[0]}")
    Calendar(curve).time("times", years[-1])
    return years


@dataclass(frozen=True, repr=False)
class CVA(Instrument):
    """An instrument whose price is the expected loss from a counterparty's default on a netting set.

    The arguments are those of `exposure` and of its `cva`.
    """

    instruments: Portfolio = field(metadata={"check": checked_payoffs})
    spread: Any = field(metadata={"check": Spreads.of})
    _: KW_ONLY
    recovery: float = field(default=0.4, metadata={"check": checked_recovery})
    times: Any = field(default=None, metadata={"check": checked_exposure_times})
    collateral: Collateral | None = field(default=None, metadata={"check": checked_collateral})

    def _cash_flows(self, market: Market) -> CashFlows:
        trades = market._netting_set(self.instruments)
        dates = exposure_dates(self.times, market._calendar._curve, trades.horizon)
        timeline = Timeline.of(dates, self.collateral)
        values = trades.values(market, timeline.times)
        losses = self.spread.losses(np.array(dates), self.recovery).tolist()
        exposures = timeline.exposures(values, self.collateral)
        amounts = [loss * maximum(owed, 0.0) for loss, owed in zip(losses, exposures, strict=True)]
        if self.collateral and self.collateral.minimum_transfer and market._trainer.for_slopes:
            _declare_transfers(market, timeline, values, self.collateral, losses, amounts)
        return zip((timeline.times[close] for close in timeline.closes), amounts, strict=True)

    def __repr__(self) -> str:
        count = len(self.instruments)  # type: ignore[arg-type]
        return f"CVA({count:,} trade{'s' * (count > 1)}{', collateralised' * bool(self.collateral)})"


def _declare_transfers(
    market: Market,
    timeline: Timeline,
    values: Sequence[Value],
    collateral: Collateral,
    losses: Sequence[float],
    amounts: Sequence[Value],
) -> None:
    judged: list[Amount] = [values[0]]
    owed: list[Amount] = [0.0]
    weights: list[Amount] = [0.0]
    comparisons, times = set(), [timeline.times[close] for close in timeline.closes]
    for date, ((made, _), call) in enumerate(zip(timeline.transfers(values, collateral), timeline.calls, strict=True)):
        if call is not None:
            comparisons.add(made._node)
            judged.append(values[call])
            owed.append(values[timeline.closes[date]] - collateral.independent_amount)
            weights.append(losses[date] * market._deflator(times[date]))

    def seed(seeds: Seeds, multiple: float) -> None:
        factors = seeds.compute(len(judged), [*judged, *owed, *weights], partial(transfer_slopes, collateral))
        for factor, value in zip(factors, judged, strict=True):
            seeds.add(factor, multiple * value)

    if comparisons:
        market._graph.choices.append(Choices(times, amounts, frozenset(comparisons), seed))
