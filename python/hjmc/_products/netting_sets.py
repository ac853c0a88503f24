"""Which of a book's trades net with which."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from hjmc._errors import InputError
from hjmc._products.market import Payoff, Portfolio
from hjmc._products.trades import Trade, as_trades

WHOLE_BOOK = "All trades"


def netting_sets(instruments: Portfolio) -> dict[str, tuple[Trade, ...]]:
    """Where a book names sets, a trade that is in none nets with nothing. Any other portfolio is one set."""
    trades = as_trades(instruments)
    named: Mapping[str, str] = getattr(instruments, "netting_sets", {})
    if not named:
        return {WHOLE_BOOK: trades}
    sets = defaultdict[str, list[Trade]](list)
    for trade in trades:
        sets[named.get(trade.name) or f"{trade.name} (alone)"].append(trade)
    return {name: tuple(members) for name, members in sets.items()}


class NettedPayoffs(tuple[Payoff, ...]):
    """A portfolio's payoffs, which remember their netting sets."""

    sets: tuple[tuple[int, ...], ...]  # the places of each one's trades

    @staticmethod
    def of(name: str, given: Portfolio) -> "NettedPayoffs":
        if isinstance(given, NettedPayoffs):
            return given
        try:
            sets = netting_sets(given).values()
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        trades = sorted((trade for members in sets for trade in members), key=lambda trade: trade.position)
        payoffs = NettedPayoffs(trade.payoff for trade in trades)
        payoffs.sets = tuple(tuple(trade.position - 1 for trade in members) for members in sets)
        return payoffs

    def __eq__(self, other: Any) -> bool:
        return super().__eq__(other) is True and self.sets == getattr(other, "sets", self.sets)

    def __ne__(self, other: Any) -> bool:
        return not self == other

    __hash__ = tuple.__hash__
