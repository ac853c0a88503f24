"""What `price` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from hjmc._arrays import Floats
from hjmc._display import Display, Displayed, Table
from hjmc._rounding import error_text, fixed, row_decimals, with_error

if TYPE_CHECKING:
    import pandas as pd

CLOSED_FORM, SIMULATION = "closed form", "simulation"
_SHOWN_TRADES = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Displayed):
    """Present values with their standard errors. `value` and `stderr` are those of the whole portfolio."""

    value: float
    stderr: float
    values: Floats
    stderrs: Floats
    paths: int  # as run, after any rounding up; 0 if no trade was simulated
    seed: int
    sampler: str
    scheme: str
    backend: str
    names: tuple[str, ...]
    methods: tuple[str, ...]  # of each trade: "closed form" or "simulation"
    notes: tuple[str, ...]  # on trades that have matured or expired

    def to_frame(self) -> "pd.DataFrame":
        """One row for each trade. Where any took its closed form, a column says which."""
        import pandas as pd

        frame = pd.DataFrame({"value": self.values, "stderr": self.stderrs}, index=pd.Index(self.names, name="trade"))
        return frame.assign(method=self.methods) if CLOSED_FORM in self.methods else frame

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else repr(self)

    def _display(self) -> Display:
        closed = self.methods.count(CLOSED_FORM)
        run = f"{self.paths:,} {self.sampler} paths, {self.scheme} scheme, seed {self.seed}, {self.backend}"
        how = (f"{run}; {closed:,} by closed form" if closed else run) if self.paths else CLOSED_FORM
        answer = f"{with_error(self.value, self.stderr)} ({how})"
        if len(self.names) == 1:
            return Display(answer, notes=self.notes)
        trades = zip(self.names, self.values, self.stderrs, row_decimals(self.values, self.stderrs), strict=True)
        rows = [[name, fixed(value, last), error_text(value, error, last)] for name, value, error, last in trades]
        kept = 3 if self.paths else 2
        table = Table("", ["trade", "value", "stderr"][:kept], [row[:kept] for row in rows])
        return Display(f"total {answer}", table.shortened(_SHOWN_TRADES), self.notes)
