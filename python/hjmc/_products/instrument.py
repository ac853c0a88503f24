"""What the built-in instruments share."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from functools import lru_cache, partial
from types import UnionType

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._limits import MAX_DATES
from hjmc._market.curve import Curve
from hjmc._market.units import warn_of_percent
from hjmc._products.currency import add_currency
from hjmc._products.market import CashFlows, Market


def checked_rate(name: str, value: object) -> float:
    rate = _checks.number(name, value)
    if abs(rate) > 1:
        raise InputError(f"{name} is a decimal (0.04 is 4%), so {rate:g} is out of range")
    if abs(rate) < 1 or name not in ("lower", "upper"):  # a bound of 100% is how a range is left open
        warn_of_percent(name, rate)
    return rate


def _written(term: object) -> str:
    return f"'{term}'" if isinstance(term, datetime.date) else repr(term).removesuffix(".0")


_years = partial(_checks.number, at_least=0)
_positive = partial(_checks.number, above=0)
_count = partial(_checks.whole, at_most=MAX_DATES)

# An argument has the same name and meaning in every instrument, so its name says how to check it.
_CHECKS: dict[str, Callable[[str, object], object]] = {
    "notional": _checks.number,
    "maturity": _years,
    "expiry": _years,
    "start": _years,
    "tenor": _positive,
    "index_tenor": _positive,
    "target": _positive,
    "leverage": _checks.number,
    "coupon": checked_rate,
    "strike": checked_rate,
    "lower": checked_rate,
    "upper": checked_rate,
    "frequency": _count,
    "fixings_per_year": _count,
    "call": _checks.flag,
    "payer": _checks.flag,
}


@dataclass(frozen=True, repr=False)
class Instrument(ABC):
    """A contract. It is also a payoff function, so `yield from instrument(market)` builds on it."""

    notional: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        for spec in fields(self):
            check = spec.metadata.get("check") or _CHECKS.get(spec.name)
            if check:
                object.__setattr__(self, spec.name, check(spec.name, getattr(self, spec.name)))
        self._check_terms()

    def __call__(self, market: Market) -> CashFlows:
        add_currency(market._currencies, self._currency())
        return ((time, self.notional * amount) for time, amount in self._cash_flows(market))

    def __repr__(self) -> str:
        given = (spec for spec in fields(self) if spec.default is MISSING or getattr(self, spec.name) != spec.default)
        ordered = sorted(given, key=lambda spec: spec.name == "notional")
        terms = (f"{spec.name}={_written(getattr(self, spec.name))}" for spec in ordered)
        return f"{type(self).__name__}({', '.join(terms)})"

    def _check_terms(self) -> None:  # noqa: B027
        """Checks that involve more than one argument."""

    def _currency(self) -> str | None:
        """None if its terms do not say."""
        return None

    def _operations(self) -> int:
        """Roughly what it adds to a portfolio's tape, so that too large a one is refused before it is traced."""
        return 1

    def _note(self, curve: Curve) -> str | None:
        """Why nothing is left of it on the curve's date, if that is so. It follows the trade's name in a sentence."""
        return None

    @abstractmethod
    def _cash_flows(self, market: Market) -> CashFlows:
        """(time, amount) for a notional of 1."""


def is_plain(payoff: object, kind: type | UnionType = Instrument) -> bool:
    """Whether it is of that kind, and pays what its class stands for. Every shortcut past tracing must ask this.

    A subclass that replaces `__call__` or an inherited `_cash_flows` is a payoff function like any other.
    """
    own: type = type(payoff)
    return not overrides(own, "__call__", "_cash_flows") and issubclass(own, kind)


@lru_cache(maxsize=1024)
def overrides(kind: type, *methods: str) -> bool:
    """Whether the class or a base replaces one of those methods. Filling in an abstract one does not count."""
    for name in methods:
        versions = {vars(base)[name] for base in kind.__mro__ if name in vars(base)}
        if sum(not getattr(version, "__isabstractmethod__", False) for version in versions) > 1:
            return True
    return False


def currency_of(payoff: object) -> str | None:
    return payoff._currency() if isinstance(payoff, Instrument) else None
