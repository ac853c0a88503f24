"""Options that deliver other instruments. They share one payoff, and one exercise rule."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from hjmc._errors import InputError
from hjmc._limits import MAX_EXERCISE_DATES
from hjmc._market.coupons import Leg
from hjmc._market.curve import Curve
from hjmc._products.exercise import Right, fit_together
from hjmc._products.instrument import Instrument
from hjmc._products.linear import exercise_values
from hjmc._products.market import CashFlows, Market, Payoff
from hjmc._products.value import Amount, Value
from hjmc._products.valuing.coupons import Coupons
from hjmc._products.valuing.folding import Fold

_MOST_BONDS = 25_000  # that all of an option's gains may read one by one. Past that they are folded


class Choice(NamedTuple):
    """On one of `times`, pay that time's cost and take the rest. A `sign` of -1 is the other side of that."""

    times: Sequence[float]  # that have not passed
    periods: Sequence[Leg]  # of which it takes those that start on or after the exercise
    others: tuple[Payoff, ...] = ()  # of which it takes all that is paid after it
    costs: Sequence[float] | None = None
    sign: float = 1.0


@dataclass(frozen=True, repr=False)
class Exercisable(Instrument):
    """Its price takes what is delivered at its worth. Along a path, it goes on as what was delivered."""

    @abstractmethod
    def _choice(self, curve: Curve) -> Choice:
        """For a notional of 1. `curve` is the model's, as the user gave it."""

    def _cash_flows(self, market: Market) -> CashFlows:
        right = self._right(market)
        return right.cash_flows() if right else ()

    def _controls(self, market: Market) -> CashFlows:
        right = self._right(market)
        return right.controls() if right else ()

    def _right(self, market: Market) -> Right | None:
        """None once its last date has passed."""
        # By identity, as an underlying need not be hashable. The pair keeps that identity from being used again.
        return market._once((Right, id(self)), lambda: (self, self._made_right(market)))[1]

    def _made_right(self, market: Market) -> Right | None:
        choice = self._choice(market._calendar._curve)
        if not choice.times:
            return None
        check_exercise_dates(len(choice.times))
        horizon = max([choice.times[-1], *(float(leg.paid.max(initial=0.0)) for leg in choice.periods)])
        if choice.others:
            horizon = max(horizon, market._netting_set(choice.others).horizon)
        key = replace(self, notional=1.0) if len(choice.times) > 1 else None
        return Right(market, key, tuple(choice.times), horizon, lambda: _gains(market, choice))


@dataclass(frozen=True, repr=False)
class SwapOption(Exercisable):
    """The right to take, at one of its times, the periods of a swap that start on or after it."""

    @abstractmethod
    def _exercises(self, curve: Curve) -> tuple[Sequence[float], Sequence[Leg]]:
        """The times that have not passed, and the swap's coupons for a notional of 1."""

    def _choice(self, curve: Curve) -> Choice:
        return Choice(*self._exercises(curve))


@dataclass(frozen=True, repr=False)
class European(SwapOption):
    """With one time, and so with a closed form."""


@dataclass(frozen=True, repr=False)
class Bermudan(SwapOption):
    """With any number."""

    def _prepare(self, market: Market, later: Iterable[object]) -> None:
        options = chain([self], (payoff for payoff in later if isinstance(payoff, Bermudan)))
        with suppress(InputError), market._graph.uncounted():  # tracing each in turn will name the one at fault
            fit_together(right for option in options if (right := option._right(market)))


def check_exercise_dates(count: int) -> None:
    if count > MAX_EXERCISE_DATES:
        raise InputError(f"an option has at most {MAX_EXERCISE_DATES} exercise dates, not {count:,}")


def _gains(market: Market, choice: Choice) -> list[Value]:
    gains: list[Amount] = [-cost for cost in choice.costs or [0.0] * len(choice.times)]
    if choice.others:
        gains = [gain + worth for gain, worth in zip(gains, market._values(choice.times, choice.others), strict=True)]
    if len(choice.times) * sum(map(len, choice.periods)) > _MOST_BONDS and len(choice.periods) > 2:
        coupons = Coupons.of(choice.periods, market._trainer.curve_of)
        folds = (Fold(coupons.starting_from(t), [t], market._trainer) for t in choice.times)
        gains = [gain + fold.value(market, 0) for gain, fold in zip(gains, folds, strict=True)]
    elif choice.periods:
        worths = exercise_values(market, choice.periods, choice.times)
        gains = [gain + worth for gain, worth in zip(gains, worths, strict=True)]
    return [market._constant(gain * choice.sign) for gain in gains]
