"""How well a calibrated model reproduces its history."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hjmc._arrays import Floats, frozen
from hjmc._display import Display, Displayed, Table
from hjmc._errors import warn
from hjmc._market.history import History
from hjmc._market.moves import curve_moves
from hjmc._market.tenor_names import tenor_name
from hjmc._market.tenors import tenor_label
from hjmc._models.volatility import Volatility
from hjmc._rounding import fixed

_WORST_MISS = 0.2
_STANDARD_TENORS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50])


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Displayed):
    """Volatilities are those of continuous zero rates, in decimals a year."""

    fit: str
    explained: Floats  # each factor's share of the variance
    tenors: Floats
    historical_volatility: Floats
    model_volatility: Floats
    changes: int  # in the sample
    rows_per_year: float
    notes: tuple[str, ...]

    @property
    def ratio(self) -> Floats:
        """Model over historical volatility, by tenor. NaN where the history never moved."""
        historical = self.historical_volatility
        return self.model_volatility / np.where(historical > 1e-12, historical, np.nan)

    def to_frame(self) -> pd.DataFrame:
        columns = {
            "historical": self.historical_volatility,
            "model": self.model_volatility,
            "ratio": self.ratio,
        }
        return pd.DataFrame(columns, index=pd.Index(self.tenors, name="tenor"))

    def _display(self) -> Display:
        shares = " + ".join(f"{share:.1%}" for share in self.explained)
        answer = f"{self.fit} fit to {self.changes:,} changes: the factors explain {shares} of the variance"
        return Display(answer, volatility_table(self), self.notes)


def volatility_table(diagnostics: Diagnostics) -> Table:
    rows = [
        [tenor_name(tenor), fixed(1e4 * historical, 1), fixed(1e4 * model, 1), fixed(ratio, 2)]
        for tenor, historical, model, ratio in diagnostics.to_frame().itertuples()
    ]
    return Table("Zero-rate volatility, bp a year", ["Tenor", "Historical", "Model", "Ratio"], rows)


def diagnose(
    history: History,
    volatility: Volatility,
    *,
    fit: str,
    half_life: float | None,
    explained: Floats,
    notes: tuple[str, ...],
) -> Diagnostics:
    quoted = history.tenors[(history.tenors > 0) & ~np.isnan(history.rates).all(axis=0)]
    standard = _STANDARD_TENORS[(quoted[0] - 1e-6 < _STANDARD_TENORS) & (quoted[-1] + 1e-6 > _STANDARD_TENORS)]
    tenors = standard if len(standard) >= min(3, len(quoted)) else quoted
    moves = curve_moves(history, tenors, quote="zero")
    # Over the model's own sample, even where a tenor's change was carried on from its neighbour: otherwise a
    # tenor that arrived in calm years would be compared with a model fitted to wild ones.
    historical = np.linalg.norm(moves.deviations(half_life), axis=0)
    if half_life is not None:
        effective = 1 / (moves.weights(half_life) ** 2).sum()
        notes += (f"Weights halve every {half_life:g} rows, so the sample is worth {effective:,.0f} changes.",)
    model = np.linalg.norm(volatility.integral(tenors), axis=0) / tenors
    arrays = (frozen(explained), frozen(tenors), frozen(historical), frozen(model))
    return Diagnostics(fit, *arrays, len(moves.ages), moves.rows_per_year, notes)


def warn_of_misses(diagnostics: Diagnostics) -> None:
    missed = np.abs(diagnostics.ratio - 1) > _WORST_MISS
    if not missed.any():
        return
    misses = ", ".join(
        f"{ratio:.2f} at {tenor_label(tenor)}"
        for tenor, ratio in zip(diagnostics.tenors[missed], diagnostics.ratio[missed], strict=True)
    )
    remedy = 'fit="matched" (--fit), ' * (diagnostics.fit != "matched")
    warn(
        f"the model's volatility over the history's is {misses}. Try {remedy}more factors (--factors), "
        "or a window that holds one regime (half_life=, select; --half-life, --start, --end)",
    )
