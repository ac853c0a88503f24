"""Options that deliver other instruments. They share one payoff, and one exercise rule."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hjmc._errors import InputError
from hjmc._limits import MAX_EXERCISE_DATES
from hjmc._market.coupons import Leg
from hjmc._market.curve import Curve
from hjmc._products.instrument import Instrument
from hjmc._products.market import CashFlows, Market, Payoff

OPERATIONS_PER_DATE = 22


class Choice(NamedTuple):
    """On one of `times`, pay that time's cost and take the rest. A `sign` of -1 is the other side of that."""

    times: Sequence[float]  # that have not passed
    periods: Sequence[Leg]  # of which it takes those that start on or after the exercise
    others: tuple[Payoff, ...] = ()  # of which it takes all that is paid after it
    costs: Sequence[float] | None = None
    sign: float = 1.0
    linear_trades: int = 1  # from which `periods` come


@dataclass(frozen=True, repr=False)
class Exercisable(Instrument):
    """Its price takes what is delivered at its worth. Along a path, it goes on as what was delivered."""

    @abstractmethod
    def _choice(self, curve: Curve) -> Choice:
        """For a notional of 1. `curve` is the model's, as the user gave it."""

    def _cash_flows(self, market: Market) -> CashFlows:
        return market._exercised(self)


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


def check_exercise_dates(count: int) -> None:
    if count > MAX_EXERCISE_DATES:
        raise InputError(f"an option has at most {MAX_EXERCISE_DATES} exercise dates, not {count:,}")
