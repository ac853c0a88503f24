"""What `value_at_risk` returns."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from hjmc._display import Display, Displayed, Table, counted
from hjmc._risk.value_at_risk import LOSS_DIGITS
from hjmc._rounding import column, is_exact, with_error


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Revaluation(Displayed):
    """Value at risk by full revaluation. Losses are positive, and each Series is by the date on which a move ends."""

    held_fixed: ClassVar[str] = "The model's volatility is held fixed, no time passes, and all curves move alike."

    value: float
    expected_shortfall: float
    stderr: float  # of `value`, from simulation alone. How little history there is does not enter it
    shortfall_stderr: float
    linear: float  # the value at risk by the ladder, on the same moves
    linear_shortfall: float
    profits: "pd.Series[float]"
    linear_profits: "pd.Series[float]"
    revalued: "pd.Series[bool]"  # where not, the move is clear of the tail, and simulated trades' profit is estimated
    margins: "pd.Series[float]"  # by how much such an estimate may be off
    level: float
    horizon: float  # in rows of the history
    simulated: int  # trades
    paths: int
    seed: int
    backend: str
    notes: tuple[str, ...]

    @property
    def moves(self) -> int:
        return len(self.profits)

    @property
    def method(self) -> str:
        """How the book was revalued, in words."""
        if not self.simulated:
            return f"Every trade is revalued by formula on all {counted(self.moves, 'move')}."
        run = f"{counted(self.simulated, 'trade')} with no formula: {self.paths:,} paths, seed {self.seed}"
        if self.revalued.all():
            return f"{run}, on all {counted(self.moves, 'move')}."
        return f"{run}, on {self.revalued.sum():,} of {self.moves:,} moves. A quadratic keeps the rest from the tail."

    def __float__(self) -> float:
        return self.value

    def to_frame(self) -> pd.DataFrame:
        """A row for each move."""
        return pd.concat([self.profits, self.linear_profits, self.revalued, self.margins], axis=1)

    def _losses(self) -> list[str]:
        """The value at risk and the shortfall, then the linear ones."""
        losses = self.value, self.expected_shortfall, self.linear, self.linear_shortfall
        exact = column(losses, digits=LOSS_DIGITS, size=max(abs(self.value), abs(self.linear)), cents=False)
        errors = zip(losses, (self.stderr, self.shortfall_stderr, 0.0, 0.0), strict=True)
        return [text if is_exact(*pair) else with_error(*pair) for text, pair in zip(exact, errors, strict=True)]

    def _display(self) -> Display:
        losses = self._losses()
        rows = [["full revaluation", *losses[:2]], ["linear, on the same moves", *losses[2:]]]
        table = Table("", ["method", "value at risk", "expected shortfall"], rows, f"{self.method} {self.held_fixed}")
        period = f"{self.horizon:g} row{'s' * (self.horizon != 1)}"
        answer = f"{losses[0]} ({100 * self.level:g}% value at risk over {period}, by full revaluation)"
        return Display(answer, table, self.notes)
