"""The credit valuation adjustment as an instrument, and the dates on which exposure is measured."""

import datetime
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, cast

from hjmc._errors import InputError
from hjmc._limits import MAX_EXPOSURE_DATES
from hjmc._market.credit import Spreads, checked_recovery
from hjmc._market.curve import Curve
from hjmc._products.collateral import Collateral, checked_collateral
from hjmc._products.instrument import Instrument
from hjmc._products.market import Calendar, CashFlows, Market, Payoff, Portfolio
from hjmc._products.netting_sets import NettedPayoffs
from hjmc._products.schedule import checked_times, years_of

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
        return market._credit_losses(self)

    def _sets(self) -> list[list[Payoff]]:
        payoffs = cast(NettedPayoffs, self.instruments)
        return [[payoffs[place] for place in places] for places in payoffs.sets]

    def __repr__(self) -> str:
        count = len(self.instruments)  # type: ignore[arg-type]
        return f"CVA({count:,} trade{'s' * (count > 1)}{', collateralised' * bool(self.collateral)})"
