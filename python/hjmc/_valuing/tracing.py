"""Runs payoffs against a market, and records what they pay."""

from collections.abc import Iterable
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

from hjmc._errors import InputError
from hjmc._ir.graph import ZERO
from hjmc._ir.seeds import Choices
from hjmc._ir.support import Payment
from hjmc._ir.value import Value, constant, stale_value
from hjmc._limits import MAX_TRADE_OPERATIONS
from hjmc._products.currency import add_currency
from hjmc._products.exercisable import Exercisable
from hjmc._products.instrument import is_plain
from hjmc._products.market import Market
from hjmc._products.trades import Trade, naming
from hjmc._valuing.exercise import right_of
from hjmc._valuing.recording import Recording


class Traced(NamedTuple):
    trade: Trade
    notional: float  # kept apart, so that it scales the trade's sum once
    payments: list[Payment]  # in order of time
    own_amounts: list[int]  # the nodes of what users' own payoffs pay, in it or in what it values
    choices: list[Choices]


def trace_trade(market: Recording, trade: Trade, *, controlled: bool = False) -> Traced:
    """controlled: add control variates, which are payments that are worth nothing in the exact scheme."""
    amounts, choices = len(market.own_amounts), len(market.choices)
    payoff: Any = trade.payoff
    with naming(trade), market._graph.trade():
        add_currency(market._currencies, trade.currency)
        if is_plain(payoff):
            notional, flows = payoff.notional, payoff._cash_flows(market)
            if controlled and isinstance(payoff, Exercisable) and (right := right_of(market, payoff)):
                flows = chain(flows, right.control_variates())
            payments = _payments(market, flows)
        else:
            notional, payments = 1.0, _payments(market, payoff(market))
            market.own_amounts += [node for _, node, _, _ in payments]
    return Traced(trade, notional, payments, market.own_amounts[amounts:], market.choices[choices:])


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
