"""Plain coupons and their caplets, lowered a table at a time. It records what tracing them one by one would."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hjmc._arrays import Flags, Floats, Ints
from hjmc._compiler.lowering import Lowering
from hjmc._compiler.reads import Law
from hjmc._ir.graph import NO_PARAMETER, OBSERVABLE, PARAMETER, ZERO, Node, Quantity
from hjmc._ir.parameters import MarketData
from hjmc._kernels.abi import Op
from hjmc._market.coupons import Leg, joined_legs
from hjmc._market.curve import Curve
from hjmc._products.instrument import is_plain
from hjmc._products.linear import Caplets, Linear, coupons_of
from hjmc._products.market import Calendar
from hjmc._products.trades import Trade


class Terms(NamedTuple):
    """Each pays multiple * (growth - 1), or for a caplet the positive part of that plus `known`."""

    place: Ints  # of its trade
    growth: Ints  # its number in the calendar
    fixed: Floats
    end: Floats
    paid: Floats
    multiple: Floats
    known: Floats
    is_caplet: Flags


def is_tabled(trade: Trade) -> bool:
    return is_plain(trade.payoff, Linear | Caplets)


def tabled_terms(trades: Sequence[Trade], curve: Curve, calendar: Calendar) -> tuple[Floats, Terms]:
    """For a notional of 1: rows of (place, time, amount) that are fixed, and the terms that are not."""
    payoffs: list[Any] = [trade.payoff for trade in trades]
    linear = np.flatnonzero([isinstance(payoff, Linear) for payoff in payoffs])
    owned = [(leg, linear[leg.trade]) for leg in coupons_of([payoffs[place] for place in linear], curve)]
    for place in np.setdiff1d(np.arange(len(payoffs)), linear).tolist():
        leg = payoffs[place]._caplets(curve)
        owned.append((leg, leg.trade + place))
    alike = defaultdict[object, list[tuple[Leg, Ints]]](list)
    for leg, owners in owned:
        alike[leg.growths.curve if leg.growths else "fixed"].append((leg, owners))

    is_cap = np.array([isinstance(payoff, Caplets) for payoff in payoffs])
    fixed, terms = [np.zeros((0, 3))], [np.zeros((len(Terms._fields), 0))]
    for pairs in alike.values():
        leg, places = joined_legs([leg for leg, _ in pairs]), np.concatenate([owners for _, owners in pairs])
        calendar.time("a payment time", float(leg.paid.max(initial=0.0)))
        is_open, is_caplet = leg.multiple != 0, is_cap[places]
        amounts = np.where(is_caplet, leg.known.clip(0) * ~is_open, leg.known)
        fixed.append(np.column_stack([places, leg.paid, amounts])[amounts != 0])
        if is_open.any():
            leg = leg.select(is_open)
            assert leg.growths is not None
            numbers = calendar.growths.extended(leg.growths, leg.growth, leg.paid, curve)
            dates, ends = np.minimum(leg.growths.fixed[leg.growth], leg.paid), leg.growths.end[leg.growth]
            terms.append(
                np.array([places[is_open], numbers, dates, ends, leg.paid, leg.multiple, leg.known, is_caplet[is_open]])
            )
    place, growth, *columns, is_caplet = np.hstack(terms)
    return np.vstack(fixed), Terms._make([place.astype(np.int64), growth.astype(np.int64), *columns, is_caplet != 0])


def lowered_totals(lowering: Lowering, terms: Terms, data: MarketData) -> list[int]:
    """The node of the present value of each trade that has terms, in order of place."""
    terms = Terms._make(column[np.lexsort((terms.fixed, terms.place))] for column in terms)
    _, firsts, shared = np.unique(terms.growth, return_index=True, return_inverse=True)
    measures, measure = np.unique(terms.paid[firsts], return_inverse=True)
    laws = np.array([lowering.law_number(Law.ALONE, paid) for paid in measures.tolist()])[measure]

    # An observable and its exponential for each growth. Then, for each term, a maximum if it is a caplet, and a sum.
    first = len(lowering.graph)
    grown = first + 1 + 2 * np.arange(len(firsts))
    added = grown[-1] + np.cumsum(1 + terms.is_caplet)
    table = np.zeros((added[-1] + 1 - first, len(Node._fields)))
    table[:, PARAMETER] = NO_PARAMETER

    def put(nodes: Ints, *fields: Any) -> None:
        for column, field in enumerate(fields):
            table[nodes - first, column] = field

    fixed, constants = terms.fixed[firsts], (terms.end[firsts], terms.growth[firsts])
    put(grown - 1, OBSERVABLE, ZERO, ZERO, ZERO, Quantity.GROWTH, fixed, *constants, fixed, NO_PARAMETER, laws)
    put(grown, Op.EXP, grown - 1, ZERO, ZERO, 1, 0, 0, -1)
    caplets = Terms._make(column[terms.is_caplet] for column in terms)
    put(
        added[terms.is_caplet] - 1,
        Op.MAXIMUM,
        grown[shared[terms.is_caplet]],
        ZERO,
        ZERO,
        caplets.multiple,
        caplets.known,
    )
    follows = np.diff(terms.place, prepend=-1) == 0
    amounts = np.where(terms.is_caplet, added - 1, grown[shared])
    weights = lowering.discounted(terms.paid, np.where(terms.is_caplet, 1.0, terms.multiple), data)
    put(added, Op.ADD, np.roll(added, 1) * follows, amounts, ZERO, 1, 0, 0, 0, 0, weights)
    lowering.graph.extend(table, False)
    return list(added[~np.roll(follows, -1)].tolist())
