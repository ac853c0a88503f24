"""What the floors above may ask of instruments, markets and simulated values, beyond what users' payoffs may."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hjmc._market.coupons import Leg
    from hjmc._market.curve import Curve
    from hjmc._products.exercisable import SwapOption
    from hjmc._products.graph import Graph
    from hjmc._products.instrument import Instrument
    from hjmc._products.linear import Caplets, Linear
    from hjmc._products.market import Calendar, Market, Trainer
    from hjmc._products.portfolio.read import Book
    from hjmc._products.structured import RangeAccrual
    from hjmc._products.value import Amount, Value

# ---- A simulated value is scale * node + shift, and is known from a date on.


def node_of(value: Value) -> int:
    return value._node


def scale_of(value: Value) -> float:
    return value._scale


def shift_of(value: Value) -> float:
    return value._shift


def known_from(value: Value) -> float:
    return value._date


# ---- Markets


def graph_of(traced: Market | Value) -> Graph:
    return traced._graph


def calendar_of(market: Market) -> Calendar:
    return market._calendar


def trainer_of(market: Market) -> Trainer:
    return market._trainer


def as_value(market: Market, amount: Amount) -> Value:
    return market._constant(amount)


def deflator_at(market: Market, t: float) -> Value:
    """1 over the bank account."""
    return market._deflator(t)


def read_of(market: Market, quantity: int, t: float, maturity: float, number: int) -> Value:
    return market._read(quantity, t, maturity, number)


def strand_of(market: Market) -> AbstractContextManager[set[float]]:
    """Gathers the dates that are read inside."""
    return market._strand()


def end_tracing(market: Market) -> None:
    market._release()


# ---- Instruments. Terms are for a notional of 1, on the model's curve as the user gave it.


def operation_count(instrument: Instrument) -> int:
    return instrument._operations()


def why_worthless(instrument: Instrument, curve: Curve) -> str | None:
    return instrument._note(curve)


def legs_of(instrument: Linear, curve: Curve) -> Sequence[Leg]:
    return instrument._coupons(curve)


def caplets_of(instrument: Caplets, curve: Curve) -> Leg:
    return instrument._caplets(curve)


def exercises_of(option: SwapOption, curve: Curve) -> tuple[Sequence[float], Sequence[Leg]]:
    return option._exercises(curve)


def accruals_of(instrument: RangeAccrual) -> list[tuple[float, float, list[float]]]:
    return instrument._accruals()


def add_trade(book: Book, name: str, instrument: Instrument) -> str:
    """Gives the name that it got, which is another if that one is taken."""
    return book._add(name, instrument)
