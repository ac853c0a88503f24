"""History's moves, and today's curves after each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from hjmc import _checks
from hjmc._arrays import Floats, frozen
from hjmc._errors import InputError
from hjmc._ir.growth import CurveOf
from hjmc._limits import MAX_REVALUED_MOVES
from hjmc._market.curve import Curve, QuotedCurve
from hjmc._market.history import Dates, History, date_label
from hjmc._market.swap_curve import SwapCurve
from hjmc._risk.bumps import ShiftedCurve
from hjmc._risk.filling import filled_rows
from hjmc._risk.ladders import BASIS_POINT
from hjmc._risk.pca import MISSING
from hjmc._risk.sample import NUMBERED, complete_rows


@dataclass(frozen=True, eq=False)
class Moves:
    curve: Curve  # the model's
    dates: Dates  # on which they end
    tenors: Floats
    changes: Floats  # moves x tenors
    steps: int  # the rows that each spans
    notes: tuple[str, ...]

    @staticmethod
    def of(curve: Curve, history: History, horizon: float, missing: str) -> "Moves":
        """Those of `PCA.value_at_risk`'s historical figures."""
        if NUMBERED in history.notes:
            raise InputError("to move a curve, a history needs its tenors: use read_history(table, tenors=...)")
        filled = _checks.choice("missing", missing, MISSING) == "fill"
        sample, steps = (filled_rows if filled else complete_rows)(history), min(round(horizon), len(history))
        changes = sample.moves(steps) * math.sqrt(horizon / steps)
        if not len(changes):
            raise InputError(f"the history has no move of {horizon:g} row{'s' * (horizon != 1)} without a hole")
        if len(changes) > MAX_REVALUED_MOVES:
            raise InputError(
                f"full revaluation takes at most {MAX_REVALUED_MOVES:,} moves, and the history has {len(changes):,}: "
                "start later, with select(start=) (--start)"
            )
        notes = *history.notes, *sample.notes, *_mismatches(curve, history)
        return Moves(curve, sample.move_dates(steps), sample.tenors, changes, steps, notes)

    def __len__(self) -> int:
        return len(self.changes)

    def curves(self, move: int) -> CurveOf:
        return self.curves_after(self.changes[move], move)

    def curves_after(self, changes: Floats, move: int | None = None) -> CurveOf:
        """Every curve takes those changes, as it takes a ladder's bumps."""

        @cache
        def moved(curve: Curve) -> Curve:
            if not isinstance(curve, QuotedCurve):
                return ShiftedCurve(curve, self.tenors, changes)
            rates = frozen(curve.rates + np.interp(curve.tenors, self.tenors, changes))
            if isinstance(curve, SwapCurve) and curve.discounting:
                return replace(curve, rates=rates, discounting=moved(curve.discounting))
            return replace(curve, rates=rates)

        def curve_of(curve: Curve | None) -> Curve:
            try:
                return moved(curve or self.curve)
            except InputError as error:
                name = "a bump" if move is None else f"the move to {date_label(self.dates[move])}"
                size = np.abs(changes).max() / BASIS_POINT
                raise InputError(f"after {name}, of up to {size:,.0f} bp, {error}: check the history") from None

        return curve_of


def _mismatches(curve: Curve, history: History) -> Iterator[str]:
    kind = curve.quote if isinstance(curve, QuotedCurve) else "zero"
    if history.quote not in (None, kind):
        yield f"The history's moves are of {history.quote} rates, and are added to the curve's {kind} rates."
    if curve.date and isinstance(history.dates, pd.DatetimeIndex) and history.dates[-1].date() > curve.date:
        yield f"The history runs past the curve's date, {curve.date}, and its later moves count too."
