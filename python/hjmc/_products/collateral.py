"""The terms on which two parties post collateral."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._products.value import maximum, where


@dataclass(frozen=True, kw_only=True)
class Collateral:
    """Amounts are money, and what we hold is positive.

    threshold: what they may owe us before they post. Infinity means that they never do.
    own_threshold: the same for us; by default `threshold`.
    minimum_transfer: a smaller call is not made.
    margin_period: years from the last call that is met to the close-out. The trades' payments go on meanwhile.
    independent_amount: held on top of the balance, whatever the trades are worth.
    balance: held today. By default, what today's value calls for.
    """

    threshold: float = 0.0
    own_threshold: float | None = None
    minimum_transfer: float = 0.0
    margin_period: float = 10 / 252
    independent_amount: float = 0.0
    balance: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name in ("own_threshold", "balance") and value is None:
                continue
            if not (name.endswith("threshold") and isinstance(value, float) and value == np.inf):
                least = None if name in ("independent_amount", "balance") else 0
                object.__setattr__(self, name, _checks.number(name, value, at_least=least))
        if self.margin_period > 0.5:
            raise InputError(f"margin_period is in years (10 / 252 is ten days), so {self.margin_period:g} is too long")

    def _opening(self, value: Any) -> Any:
        return self._called_for(value) if self.balance is None else self.balance

    def _called_for(self, value: Any) -> Any:
        own = self.threshold if self.own_threshold is None else self.own_threshold
        theirs, ours = (
            maximum(sign * value - limit, 0.0) if limit < 1e30 else 0.0 * value  # float32 ends at 3e38
            for sign, limit in ((1, self.threshold), (-1, own))
        )
        return theirs - ours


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
        return (values[close] - balance - collateral.independent_amount for close, balance in held)
