"""Runs payoffs against a market, and records what they pay."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from hjmc._errors import InputError
from hjmc._limits import MAX_TRADE_OPERATIONS, MAX_TRADES
from hjmc._products.currency import add_currency, common_currency
from hjmc._products.graph import ZERO
from hjmc._products.instrument import Instrument, currency_of, is_plain
from hjmc._products.market import Market, Payoff, Portfolio
from hjmc._products.value import Value, constant, stale_value

Payment: TypeAlias = tuple[float, int, float, float]  # (time, node, scale, shift): the amount is scale * node + shift

LARGE_GRAPH_NODES = 250_000  # about 130 MB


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


class Traced(NamedTuple):
    trade: Trade
    notional: float  # kept apart, so that it scales the trade's sum once
    payments: list[Payment]  # in order of time
    dates: set[float]  # on which it reads the market
    own_amounts: list[int]  # the nodes of what users' own payoffs pay, in it or in what it values


def trace_trades(market: Market, trades: Sequence[Trade], *, controlled: bool) -> list[Traced]:
    """It stops early, with fewer results than trades, once the graph is large.

    controlled: add payments that are worth nothing, and that cancel noise.
    """
    traced, payments = [], 0
    for place, trade in enumerate(trades):
        if len(market._graph.nodes) + payments > LARGE_GRAPH_NODES:
            break
        if isinstance(trade.payoff, Instrument):
            trade.payoff._prepare(market, (later.payoff for later in islice(trades, place + 1, None)))
        traced.append(trace_trade(market, trade, controlled=controlled))
        payments += len(traced[-1].payments)
    return traced


def trace_trade(market: Market, trade: Trade, *, controlled: bool = False) -> Traced:
    earlier = len(market._own_amounts)
    with naming(trade), market._graph.trade(), market._strand() as dates:
        add_currency(market._trainer.currencies, trade.currency)
        return Traced(trade, *_trace_payoff(market, trade.payoff, controlled), dates, market._own_amounts[earlier:])


@contextmanager
def naming(trade: Trade) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{trade}: {error}").with_traceback(error.__traceback__) from None


def _trace_payoff(market: Market, payoff: Payoff, controlled: bool) -> tuple[float, list[Payment]]:
    """A notional, and the payments that it scales."""
    if isinstance(payoff, Instrument) and is_plain(payoff):
        flows = payoff._cash_flows(market)
        return payoff.notional, _payments(market, chain(flows, payoff._controls(market)) if controlled else flows)
    payments = _payments(market, payoff(market))
    market._own_amounts += [node for _, node, _, _ in payments]
    return 1.0, payments


def _payments(market: Market, flows: object) -> list[Payment]:
    if not isinstance(flows, Iterable):
        raise InputError(f"a payoff must yield (time, amount) pairs, but it returned {flows!r}")
    payments = []
    for flow in flows:
        try:
            time, amount = flow
        except (TypeError, ValueError):
            raise InputError(f"a payoff must yield (time, amount) pairs, but it gave {flow!r}") from None
        date = market._calendar.time("a payment time", time)
        if not isinstance(amount, Value):
            payments.append((date, ZERO, 0.0, constant(amount)))
        elif amount._graph is not market._graph:
            raise stale_value()
        elif amount._date > date:
            raise InputError(f"a payment at {date:g} years comes before its fixing at {amount._date:g} years")
        else:
            payments.append((date, amount._node, amount._scale, amount._shift))
        if len(payments) > MAX_TRADE_OPERATIONS:
            raise InputError(f"the payoff has more than {MAX_TRADE_OPERATIONS:,} cash flows")
    return sorted(payments, key=itemgetter(0))
