"""The Bermudan swaption."""

from collections.abc import Sequence
from dataclasses import dataclass

from hjmc._products.exercisable import OPERATIONS_PER_DATE, Bermudan, check_exercise_dates
from hjmc._products.schedule import period_count
from hjmc._products.vanilla import OptionOnSwap


@dataclass(frozen=True, repr=False)
class BermudanSwaption(OptionOnSwap, Bermudan):
    """The right to enter what remains of the swap, at `expiry` or at the start of any later period.

    The exercise rule is fitted on paths of its own, so the price is a lower bound, up to its standard error.
    """

    def _check_terms(self) -> None:
        check_exercise_dates(period_count(self.tenor, self.frequency))

    def _operations(self) -> int:
        return OPERATIONS_PER_DATE * period_count(self.tenor, self.frequency)

    @property
    def _times(self) -> Sequence[float]:
        return [start for start, _ in self._periods]
