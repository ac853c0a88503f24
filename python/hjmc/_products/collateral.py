"""The terms on which two parties post collateral."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hjmc import _checks
from hjmc._errors import InputError, warn
from hjmc._ir.value import maximum, where
from hjmc._products.schedule import SAME_DATE_YEARS

INDEPENDENT_RULES = ("isda", "on top")


@dataclass(frozen=True, kw_only=True)
class Collateral:
    """Amounts are money, and what we hold is positive.

    threshold: what they may owe us before they post. Infinity means that they never do.
    own_threshold: the same for us; by default `threshold`.
    minimum_transfer: a smaller call is not made.
    margin_period: years from the last call that is met to the close-out. The trades' payments go on meanwhile.
    independent_amount: what they owe us in collateral whatever the trades are worth.
    balance: held today. By default, what today's value calls for.
    independent_rule: "isda" adds the independent amount to the value before the thresholds apply, and `balance` is
        all that is held. "on top" holds it apart from the balance. None is "on top", and warns if the two differ.
    """

    threshold: float = 0.0
    own_threshold: float | None = None
    minimum_transfer: float = 0.0
    margin_period: float = 10 / 252
    independent_amount: float = 0.0
    balance: float | None = None
    independent_rule: str | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name in ("own_threshold", "balance", "independent_rule") and value is None:
                continue
            if name == "independent_rule":
                _checks.choice(name, value, INDEPENDENT_RULES)
            elif not (name.endswith("threshold") and isinstance(value, float) and value == np.inf):
                least = None if name in ("independent_amount", "balance") else 0
                object.__setattr__(self, name, _checks.number(name, value, at_least=least))
        if self.margin_period > 0.5:
            raise InputError(f"margin_period is in years (10 / 252 is ten days), so {self.margin_period:g} is too long")

    @property
    def _held_apart(self) -> float:
        """From the balance."""
        return 0.0 if self.independent_rule == "isda" else self.independent_amount

    def _opening(self, value: Any) -> Any:
        return self._called_for(value) if self.balance is None else self.balance

    def _called_for(self, value: Any) -> Any:
        own = self.threshold if self.own_threshold is None else self.own_threshold
        secured = value + (self.independent_amount - self._held_apart)
        theirs, ours = (
            maximum(sign * secured - limit, 0.0) if limit < 1e30 else 0.0 * value  # float32 ends at 3e38
            for sign, limit in ((1, self.threshold), (-1, own))
        )
        return theirs - ours


def checked_collateral(name: str, given: object) -> Collateral | None:
    if given is None:
        return None
    terms = _checks.instance(name, given, Collateral)
    rules_differ = terms.independent_amount and (terms.threshold or terms.own_threshold or terms.balance is not None)
    if rules_differ and terms.independent_rule is None:
        warn(
            "the independent amount is taken as held on top of the thresholds and the balance, but ISDA's annex counts "
            'it inside them. Say which, with independent_rule="isda" or "on top" (--independent-rule)'
        )
    return terms


class Timeline(NamedTuple):
    """The times at which a netting set is valued for its exposure, from today's on."""

    times: list[float]
    closes: list[int]  # the place of each exposure date
    calls: list[int | None]  # and of its last margin call, unless that would be in the past

    @staticmethod
    def of(dates: Sequence[float], collateral: Collateral | None) -> "Timeline":
        closes = np.array(dates)
        calls = closes - (collateral.margin_period if collateral else 0.0)
        wanted = np.concatenate([[0.0], closes, calls.clip(0)])
        order = np.argsort(wanted, kind="stable")
        fresh = np.diff(wanted[order], prepend=-1.0) > 4 * SAME_DATE_YEARS
        places = np.empty(len(wanted), dtype=np.int64)
        places[order] = np.cumsum(fresh) - 1
        of_closes, of_calls = places[1:].reshape(2, -1).tolist()
        made = (calls > -SAME_DATE_YEARS) & (closes > 0)
        return Timeline(
            wanted[order][fresh].tolist(), of_closes, [p if m else None for p, m in zip(of_calls, made, strict=True)]
        )

    def balances(self, values: Any, collateral: Collateral) -> Iterator[Any]:
        """What is held at each exposure date. `values` are by time, and may be arrays or simulated values."""
        return (balance for _, balance in self.transfers(values, collateral))

    def transfers(self, values: Any, collateral: Collateral) -> Iterator[tuple[Any, Any]]:
        """The same, each after whether its call was large enough to be met, or None if there was no such test."""
        balance, least = collateral._opening(values[0]), collateral.minimum_transfer
        for call in self.calls:
            made = None
            if call is not None:
                called = collateral._called_for(values[call])
                balance = where(made := abs(called - balance) >= least, called, balance) if least else called
            yield made, balance

    def exposures(self, values: Any, collateral: Collateral | None) -> Iterator[Any]:
        """The value net of collateral at each exposure date."""
        if collateral is None:
            return (values[close] for close in self.closes)
        held = zip(self.closes, self.balances(values, collateral), strict=True)
        return (values[close] - balance - collateral._held_apart for close, balance in held)
