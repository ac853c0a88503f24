"""Says when a sum over some dates is far from the integral that it stands for. It compares the two on a sketch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats
from hjmc._errors import warn
from hjmc._products.collateral import Collateral
from hjmc._valuing.netting import NettingSet
from hjmc._valuing.quadrature import Quadrature, eepe_weights, fitted_rule
from hjmc._valuing.sketch import Sketch

_FIGURES = ("CVA", "DVA", "EEPE")
_COARSE_SHARE = 0.03
_LARGE_LAST_SPIKE = 0.5  # of a figure


class RoughFigures(NamedTuple):
    """Each has an entry for CVA, DVA and EEPE, for a unit of loss a year."""

    on_dates: Floats
    integrals: Floats  # to the last payment, or as far after it as the dates go
    last_spike: Floats  # what the margin period after the last payment would add to the default dates

    @staticmethod
    def of(rule: Quadrature, netting: NettingSet, collateral: Collateral | None) -> "RoughFigures":
        lag, end, nothing = collateral.margin_period if collateral else 0.0, netting.last_payment, np.zeros(3)
        if rule.is_default and not lag:
            return RoughFigures(nothing, nothing, nothing)
        sketch = Sketch(netting, netting.market.data.curve_of)
        today = float(sketch.exposures(np.zeros(1), collateral)[0][0])

        def figures(rule: Quadrature) -> Floats:
            (positive, negative), widths = sketch.exposures(rule.times, collateral), np.diff(rule.edges)
            weights, effective = eepe_weights(rule, end), np.maximum.accumulate(np.maximum(positive, today))
            return np.array([positive @ widths, negative @ widths, weights @ effective if weights.any() else today])

        def after(rule: Quadrature, until: float) -> Floats:
            years = max(0.0, until - rule.edges[-1])
            times = rule.edges[-1] + years * (np.arange(16) + 0.5) / 16
            return np.append(years * np.mean(sketch.exposures(times, collateral), axis=1), 0.0)

        on_dates = figures(rule)
        if rule.is_default:
            return RoughFigures(on_dates, on_dates, after(rule, end + lag))
        fine = fitted_rule(sketch, end, collateral, peaks=True)
        return RoughFigures(on_dates, figures(fine) + after(fine, min(end + lag, rule.edges[-1])), nothing)

    @staticmethod
    def summed(sets: Sequence["RoughFigures"]) -> "RoughFigures":
        return RoughFigures._make(np.sum(sets, axis=0))

    def miss(self, figure: str) -> str | None:
        """By how much the dates may miss it, in words, if that is much."""
        given, integral, _ = (column[_FIGURES.index(figure)] for column in self)
        if abs(given - integral) <= _COARSE_SHARE * integral + 1e-6 * np.max(self):
            return None
        size = f"about {abs(given / integral - 1):.0%}" if given < 2 * integral else "far"
        return f"may be {size} too {'high' if given > integral else 'low'}"

    def warn_of(self, figure: str) -> None:
        given, _, last_spike = (column[_FIGURES.index(figure)] for column in self)
        if miss := self.miss(figure):
            warn(
                f"the {figure} {miss}, as each of the given times stands for the whole interval before it. "
                "Leave out times= (--times) for the integral over time"
            )
        elif last_spike > _LARGE_LAST_SPIKE * given + 1e-6 * np.max(self):
            warn(
                f"the {figure} may be much too low, as it ends on the day of the last payment, and collateral comes "
                "back a margin period later. To count that wait, give daily times= (--times) that run past it"
            )
