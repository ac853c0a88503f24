"""A portfolio as a list of trades, each of which can name itself in an error."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from hjmc._errors import InputError
from hjmc._limits import MAX_TRADES
from hjmc._products.currency import common_currency
from hjmc._products.instrument import currency_of
from hjmc._products.market import Payoff, Portfolio


@dataclass(frozen=True, eq=False)
class Trade:
    payoff: Payoff
    position: int  # in its portfolio, from 1
    label: str | None = None
    currency: str | None = None  # of its portfolio, if any trade there has one

    @property
    def name(self) -> str:
        return self.label or getattr(self.payoff, "__name__", None) or repr(self.payoff)

    def __str__(self) -> str:
        return f"trade {self.position} ({self.name})"


def as_trades(instruments: Portfolio) -> tuple[Trade, ...]:
    labelled: Iterable[tuple[str | None, object]]
    if hasattr(instruments, "items") and not callable(instruments):  # a dict or a Series
        labelled = ((str(name), payoff) for name, payoff in instruments.items())
    elif isinstance(instruments, Iterable) and not isinstance(instruments, str):
        labelled = ((None, payoff) for payoff in instruments)
    else:
        labelled = [(None, instruments)]
    pairs: list[tuple[str | None, Any]] = list(islice(labelled, MAX_TRADES + 1))
    for position, (_, payoff) in enumerate(pairs, 1):
        if isinstance(payoff, type) or not callable(payoff):
            raise InputError(f"trade {position} must be an instrument or a function of the market, not {payoff!r:.80}")
    if not pairs:
        raise InputError("there is no instrument to price")
    if len(pairs) > MAX_TRADES:
        raise InputError(f"a portfolio has at most {MAX_TRADES:,} trades: split it")
    currency = common_currency(currency_of(payoff) for _, payoff in pairs)
    return tuple(Trade(payoff, position, label, currency) for position, (label, payoff) in enumerate(pairs, 1))


def checked_payoffs(name: str, given: Portfolio) -> tuple[Payoff, ...]:
    try:
        return tuple(trade.payoff for trade in as_trades(given))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


@contextmanager
def naming(trade: Trade) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{trade}: {error}").with_traceback(error.__traceback__) from None
