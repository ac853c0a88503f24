"""When a trade on dates expires and ends."""

import datetime

from hjmc._market.dated.days import date_of
from hjmc._products.dated import Dated, OptionOnDatedSwap
from hjmc._products.fixed_rate_bond import FixedRateBond
from hjmc._products.instrument import Instrument


def end_date(trade: Instrument, today: datetime.date) -> datetime.date | None:
    """When the last period ends, of a swaption's swap too. None for a trade in years."""
    if isinstance(trade, FixedRateBond):
        return trade._dates[0]
    if isinstance(trade, OptionOnDatedSwap):
        trade = trade._underlying(today)[1]
    return date_of(trade._schedule(today)[-1]) if isinstance(trade, Dated) else None


def expiry_date(trade: Instrument, today: datetime.date) -> datetime.date | None:
    """The first exercise of a swaption on dates."""
    return trade._underlying(today)[0] if isinstance(trade, OptionOnDatedSwap) else None
