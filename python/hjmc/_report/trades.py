"""What a report says of a trade besides its price."""

import datetime
from collections.abc import Mapping

from hjmc._display import Table
from hjmc._market.dated.index import RateIndex
from hjmc._products.dated import Dated, OptionOnDatedSwap
from hjmc._products.fixed_rate_bond import FixedRateBond
from hjmc._products.instrument import Instrument


def index_of(trade: Instrument) -> RateIndex | None:
    trade = trade.swap if isinstance(trade, OptionOnDatedSwap) else trade
    return trade.index if isinstance(trade, Dated) else None


def skipped_tables(skipped: Mapping[str, str]) -> list[Table]:
    """One of the rows that were left out, if any were."""
    return [Table("Not priced", ["Trade", "Reason"], list(skipped.items()), word_columns=2)] * bool(skipped)


def accrued(trade: Instrument, today: datetime.date) -> float | None:
    """The part of a bond's price that is accrued interest."""
    return trade.accrued(today) if isinstance(trade, FixedRateBond) else None
