"""What a ladder can lose: by a normal law, and by what the history did."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from hjmc import _checks
from hjmc._arrays import Floats, Ints
from hjmc._display import Display, Table, counted
from hjmc._errors import InputError, warn
from hjmc._risk.ladders import BASIS_POINT
from hjmc._risk.sample import Sample
from hjmc._rounding import column

LOSS_DIGITS = 5

_FEWEST_SEPARATE_MOVES = 10


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ValueAtRisk(float):
    """A float, the parametric VaR, that carries its companions. Losses are positive, in the ladder's money."""

    value: float
    expected_shortfall: float
    deviation: float  # of the profit and loss over the horizon
    historical: float  # from whole moves, whatever `factors` is. NaN if no run of rows is as long as the horizon
    historical_shortfall: float
    moves: int  # behind the historical figures
    level: float
    horizon: float  # in rows of the history
    factors: int

    def __str__(self) -> str:
        return float.__repr__(self)

    def __repr__(self) -> str:
        """One line, as it may stand in a list of floats."""
        value, shortfall, historical, _ = self._losses()
        return f"{value} ({self._meaning()}; expected shortfall {shortfall}; historical {historical})"

    def _repr_html_(self) -> str:
        value, shortfall, *historical = self._losses()
        rows = [
            [f"normal, {counted(self.factors, 'factor')}", value, shortfall],
            [f"historical, {counted(self.moves, 'move')}", *historical],
        ]
        table = Table("", ["method", "value at risk", "expected shortfall"], rows)
        return Display(f"{value} ({self._meaning()})", table).html()

    def _losses(self) -> list[str]:
        losses = self.value, self.expected_shortfall, self.historical, self.historical_shortfall
        return column(losses, digits=LOSS_DIGITS, size=self.value, cents=False)

    def _meaning(self) -> str:
        return f"{100 * self.level:g}% value at risk over {self.horizon:g} row{'s' * (self.horizon != 1)}"


def value_at_risk(sample: Sample, ladder: Floats, exposures: Floats, *, level: float, horizon: float) -> ValueAtRisk:
    """`exposures` is the money that one standard deviation of each factor makes in one period."""
    level = check_level(level, at_least=0.5)
    horizon = horizon_rows(horizon)
    deviation = float(np.linalg.norm(exposures)) * math.sqrt(horizon)
    quantile = float(ndtri(level))
    steps = min(max(1, round(horizon)), len(sample.levels))
    losses = sample.moves(steps) @ ladder * (-math.sqrt(horizon / steps) / BASIS_POINT)
    if losses.size:  # or else the figure is NaN, which misleads nobody
        warn_if_thin(len(losses), steps, level)
    result = ValueAtRisk(quantile * deviation)
    vars(result).update(
        value=float(result),
        expected_shortfall=deviation * math.exp(-(quantile**2) / 2) / math.sqrt(2 * math.pi) / (1 - level),
        deviation=deviation,
        historical=float(np.quantile(losses, level)) if losses.size else math.nan,
        historical_shortfall=float(losses @ tail_weights(losses, level)) if losses.size else math.nan,
        moves=len(losses),
        level=level,
        horizon=horizon,
        factors=len(exposures),
    )
    return result


def warn_if_thin(moves: int, steps: int, level: float) -> None:
    needed = math.ceil(1 / (1 - level) - 1e-6)
    if moves < needed:
        problem = f"comes from {moves:,} move{'s' * (moves != 1)}, and it takes {needed:,} to reach that level"
    elif moves < _FEWEST_SEPARATE_MOVES * (steps - 1):
        problem = f"comes from overlapping moves that are worth about {1 + moves // steps} separate ones"
    else:
        return
    remedy = "Use a longer history" + ", a shorter horizon" * (steps > 1) + " or a lower level"
    warn(f"the historical value at risk at {100 * level:g}% {problem}, so it is likely too low. {remedy}")


def horizon_rows(horizon: object) -> float:
    rows = _checks.number("horizon", horizon)
    if rows < 1:
        raise InputError(f"horizon counts rows of the history, not years, so it must be at least 1, not {rows:g}")
    return rows


def check_level(level: object, *, at_least: float) -> float:
    probability = _checks.number("level", level)
    if not at_least <= probability < 1:
        raise InputError(f"level is a probability from {at_least:g} to below 1, such as 0.99, not {probability:g}")
    return probability


def quantile_weights(losses: Floats, level: float) -> Floats:
    """Each loss's weight in `np.quantile`, which lies between two of them."""
    return np.asarray((1 - np.abs(_ranks(losses) - level * (len(losses) - 1))).clip(0))


def tail_weights(losses: Floats, level: float) -> Floats:
    """Each loss's weight in the mean of those beyond `level`. The one on the edge counts in part."""
    weights = ((1 - level) * len(losses) - (len(losses) - 1 - _ranks(losses))).clip(0, 1)
    return np.asarray(weights / weights.sum())


def _ranks(losses: Floats) -> Ints:
    return np.argsort(np.argsort(losses, kind="stable"))
