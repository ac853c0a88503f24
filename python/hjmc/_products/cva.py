"""The credit valuation adjustment as an instrument, and the dates on which exposure is measured."""

import datetime
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, cast

import numpy as np

from hjmc._errors import InputError
from hjmc._limits import MAX_EXPOSURE_DATES
from hjmc._market.credit import Hazards, Spreads, checked_recovery
from hjmc._market.curve import Curve
from hjmc._market.inner import log_discount
from hjmc._products.collateral import Collateral, Timeline, checked_collateral
from hjmc._products.graph import Quantity
from hjmc._products.instrument import Instrument
from hjmc._products.market import Calendar, CashFlows, Market, Portfolio
from hjmc._products.netting_sets import NettedPayoffs
from hjmc._products.probes import Choices, Seeds
from hjmc._products.schedule import checked_times, years_of
from hjmc._products.transfers import transfer_slopes
from hjmc._products.value import Amount, Value, maximum, weighted_sum
from hjmc._products.valuing.netting import NettingSet
from hjmc._products.valuing.quadrature import Quadrature, rough_figures, warn_of_coarse_dates

Times = tuple[float, ...] | tuple[datetime.date, ...] | None


def checked_exposure_times(name: str, given: Any) -> Times:
    return None if given is None else checked_times(name, given, MAX_EXPOSURE_DATES)


def exposure_years(times: Sequence[Any], curve: Curve) -> list[float]:
    """Of the user's dates."""
    years = years_of(times, curve)
    if years[0] < 0:
        raise InputError(f"times must not be before the curve's date, {curve.date}, but the first is {times[0]}")
    Calendar(curve).time("times", years[-1])
    return years


@dataclass(frozen=True, repr=False)
class CVA(Instrument):
    """An instrument whose price is the expected loss from a counterparty's default on a netting set.

    The arguments are those of `exposure` and of its `cva`. Of a book that names several sets, it is their sum.
    """

    instruments: Portfolio = field(metadata={"check": NettedPayoffs.of})
    spread: Any = field(metadata={"check": Spreads.of})
    _: KW_ONLY
    recovery: float = field(default=0.4, metadata={"check": checked_recovery})
    times: Any = field(default=None, metadata={"check": checked_exposure_times})
    collateral: Collateral | None = field(default=None, metadata={"check": checked_collateral})

    def _cash_flows(self, market: Market) -> CashFlows:
        payoffs, trainer = cast(NettedPayoffs, self.instruments), market._trainer
        sets = [market._netting_set([payoffs[place] for place in places]) for places in payoffs.sets]
        if self.times is None:
            rules = [Quadrature.of(netting, self.collateral, trainer, peaks=False) for netting in sets]
        else:
            years = exposure_years(self.times, market._calendar._curve)
            rules = [Quadrature.at_ends(years)] * len(sets)
            rough = [rough_figures(years, netting, self.collateral, trainer) for netting in sets]
            warn_of_coarse_dates("CVA", np.sum(rough, axis=0))
        hazards = Hazards(self.spread, self.recovery, trainer.curve_of(None))
        moves = _hazard_moves(market, hazards) if trainer.for_slopes and not self.spread.is_level else []
        with market._graph.uncounted():
            return [
                flow for pair in zip(sets, rules, strict=True) for flow in self._losses(market, *pair, hazards, moves)
            ]

    def _losses(
        self, market: Market, netting: NettingSet, rule: Quadrature, hazards: Hazards, moves: Sequence[Amount]
    ) -> CashFlows:
        timeline = Timeline.of(rule.times.tolist(), self.collateral)
        values = netting.values(market, timeline.times)
        losses = hazards.losses(rule.edges).tolist()
        owed = [maximum(exposure, 0.0) for exposure in timeline.exposures(values, self.collateral)]
        amounts = [loss * amount for loss, amount in zip(losses, owed, strict=True)]
        for date, weights in enumerate(hazards.losses_by_integral(rule.edges) if moves else ()):
            amounts[date] += sum(
                owed[date] * moves[tenor] * weights[tenor] for tenor in np.flatnonzero(weights).tolist()
            )
        if self.collateral and self.collateral.minimum_transfer and market._trainer.for_slopes:
            _declare_transfers(market, timeline, values, self.collateral, losses, amounts)
        return zip((timeline.times[close] for close in timeline.closes), amounts, strict=True)

    def __repr__(self) -> str:
        count = len(self.instruments)  # type: ignore[arg-type]
        return f"CVA({count:,} trade{'s' * (count > 1)}{', collateralised' * bool(self.collateral)})"


def _hazard_moves(market: Market, hazards: Hazards) -> list[Amount]:
    """Each is 0, and has the derivatives by today's curve of the hazard rate's integral to a tenor."""
    times = hazards.discount_times
    logs = [market._read(Quantity.LOG_BOND, 0.0, t) for t in times.tolist()]
    today = log_discount(market._trainer.curve_of(None), times)
    return [weighted_sum(row.tolist(), logs, -float(row @ today)) for row in hazards.integrals_by_discount()]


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
            owed.append(values[timeline.closes[date]] - collateral._held_apart)
            weights.append(losses[date] * market._deflator(times[date]))

    def seed(seeds: Seeds, multiple: float) -> None:
        factors = seeds.compute(len(judged), [*judged, *owed, *weights], partial(transfer_slopes, collateral))
        for factor, value in zip(factors, judged, strict=True):
            seeds.add(factor, multiple * value)

    if comparisons:
        market._graph.choices.append(Choices(times, amounts, frozenset(comparisons), seed))
