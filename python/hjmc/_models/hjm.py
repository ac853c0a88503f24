"""The HJM model whose volatility comes from principal components."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from hjmc import _checks
from hjmc._arrays import Floats, frozen
from hjmc._blas import single_threaded_blas
from hjmc._errors import InputError, warn
from hjmc._kernels.abi import MAX_FACTORS, MAX_TERMS
from hjmc._market.curve import Curve
from hjmc._market.history import History
from hjmc._market.moves import curve_moves
from hjmc._market.quotes import check_decimals
from hjmc._market.tenors import tenor_vector
from hjmc._market.units import warn_of_percent_volatility
from hjmc._models.diagnostics import Diagnostics, diagnose, warn_of_misses
from hjmc._models.fits import USUAL_FACTORS, check_sample, recipe
from hjmc._models.market_fit.diagnostics import MarketFit
from hjmc._models.market_fit.fit import fit_market
from hjmc._models.model import Model
from hjmc._models.saving import all_fields, curve_fields, fit_fields
from hjmc._models.volatility import Basis, Volatility
from hjmc.backends._base import Backend
from hjmc.backends._choice import resolve_backend


@dataclass(frozen=True, eq=False, repr=False)
class HJM(Model):
    """Make one with `calibrate`, `from_loadings` or `hjmc.load`."""

    curve: Curve
    _volatility: Volatility
    diagnostics: Diagnostics | MarketFit | None = None  # of a calibration, or of `fit_to`

    def __post_init__(self) -> None:
        _checks.instance("curve", self.curve, Curve)  # type: ignore[type-abstract]
        if not isinstance(self._volatility, Volatility):
            raise InputError("make an HJM with HJM.calibrate, HJM.from_loadings or hjmc.load")

    @staticmethod
    @single_threaded_blas()
    def calibrate(
        history: History,
        *,
        factors: int = USUAL_FACTORS,
        fit: str | None = None,
        half_life: float | None = None,
        degrees: Sequence[int] | None = None,
        curve: Curve | None = None,
        backend: Backend | str | None = None,
    ) -> "HJM":
        """Fits the leading principal components of the history's changes.

        fit: "laguerre" fits the components of zero rates as they are. "matched" then adjusts them, so that each
            tenor and the spreads have the history's whole volatility. "polynomial" is the classical recipe, on
            forward rates. The default is "matched", or "laguerre" if `degrees` is given.
        half_life: a change's weight halves with every so many rows of age. By default all weigh the same.
        degrees: one for each factor. By default 5, and 0, 3, 3, ... for "polynomial".
        curve: today's curve, by default the history's last row.
        """
        if not isinstance(history, History):
            raise InputError(f"history must be a History, not {type(history).__name__}: pass it through read_history")
        quoted = history.tenors[~np.isnan(history.rates).all(axis=0)]
        if quoted[-1] == 0:
            raise InputError("the history needs a tenor above 0")
        if fit is None:
            fit = "matched" if degrees is None else "laguerre"
        if half_life is not None:
            half_life = _checks.number("half_life (--half-life)", half_life, above=0)
        plan = recipe(fit, quoted, factors, degrees)
        factors = len(plan.terms)
        if factors > len(quoted):
            raise InputError(
                f"too many factors: {factors}, for a history of {len(quoted)} tenor{'s' * (len(quoted) > 1)}. "
                "Lower factors= (--factors), or join more tenors"
            )
        check_sample(len(history.dates) - 1, factors)
        moves = curve_moves(history, plan.tenors, quote=plan.quote)
        volatility, explained = plan.fitted(moves, half_life, resolve_backend(backend))
        diagnostics = diagnose(
            history, volatility, fit=fit, half_life=half_life, explained=explained, notes=moves.notes
        )
        warn_of_misses(diagnostics)
        return HJM(history.curve() if curve is None else curve, volatility, diagnostics)

    @staticmethod
    def from_loadings(curve: Curve, tenors: ArrayLike, loadings: ArrayLike) -> "HJM":
        """The model whose forward-rate volatilities best fit `loadings` (factors x tenors, decimals a year).

        It warns if the fit misses a loading by more than 5% of the largest.
        """
        years = tenor_vector("tenors", tenors)
        values = np.atleast_2d(_checks.floats("loadings", loadings))
        if values.ndim != 2 or values.shape[1] != len(years):
            raise InputError(f"loadings must be factors x {len(years)} tenors, not of shape {values.shape}")
        _checks.whole("the number of factors", len(values), at_most=MAX_FACTORS)
        check_decimals("loadings", values)
        warn_of_percent_volatility("loadings", values)
        order = np.argsort(years)
        volatility = _fit_loadings(years[order], values[:, order])
        miss = np.abs(volatility(years) - values).max()
        if miss > 0.05 * np.abs(values).max():
            message = f"the loadings are too jagged to fit: the model misses one by {miss * 1e4:.1f} bp a year"
            warn(message)
        return HJM(curve, volatility)

    def _fitted(self, volatilities: object, **options: object) -> "HJM":
        fit = fit_market(
            self.curve,
            self._prior,
            self._calibration,
            volatilities,
            earlier=self._market_fit,
            reverting=False,
            **options,
        )
        return HJM(self.curve, fit._found, fit)

    @property
    def _market_fit(self) -> MarketFit | None:
        return self.diagnostics if isinstance(self.diagnostics, MarketFit) else None

    @property
    def _calibration(self) -> Diagnostics | None:
        return self.diagnostics.history if isinstance(self.diagnostics, MarketFit) else self.diagnostics

    def _saved(self) -> dict[str, Any]:
        volatility = self._volatility
        scaled = volatility.times.size or (volatility.scales != 1).any()
        return {
            "model": "hjm",
            "curve": curve_fields(self.curve),
            "basis": [family._asdict() for family in volatility.basis.families],
            "coefficients": volatility.coefficients,
            **({"times": volatility.times, "scales": volatility.scales[:, 0]} if scaled else {}),
            "diagnostics": all_fields(self._calibration),
            **fit_fields(self._market_fit, self.curve),
        }

    def __repr__(self) -> str:
        fit = f", {self._calibration.fit} fit" if self._calibration else ""
        fit += ", fitted to swaptions" * bool(self._market_fit)
        return f"<HJM with {self.factors} factor{'s' * (self.factors > 1)}{fit}, on {self.curve!r}>"


def _fit_loadings(tenors: Floats, loadings: Floats) -> Volatility:
    """The first basis, from simple to rich, that passes through the loadings; failing that, the nearest."""
    longest = float(tenors[-1]) or 1.0
    for degree in range(min(4, max(1, len(tenors) - 1))):  # with a point to spare, a perfect fit is no accident
        exact, miss = _least_squares(Basis.polynomial(degree, longest), tenors, loadings)
        if miss <= 1e-12 * np.abs(loadings).max():
            return exact
    # Points between the tenors keep a rich basis from swinging there.
    dense = np.union1d(tenors, np.linspace(0, np.sqrt(longest), 48) ** 2)
    targets = PchipInterpolator(tenors, loadings, axis=1)(dense.clip(tenors[0], longest))
    weights = np.where(np.isin(dense, tenors), 1.0, 0.1)
    bases = (Basis.laguerre(MAX_TERMS - 2, decay / longest) for decay in np.geomspace(3, 30, 12).tolist())
    return min((_least_squares(basis, dense, targets, weights) for basis in bases), key=lambda fit: fit[1])[0]


def _least_squares(
    basis: Basis, tenors: Floats, targets: Floats, weights: Floats | float = 1.0
) -> tuple[Volatility, float]:
    design, right = basis.values(tenors) * weights, targets * weights
    # The cut-off keeps out coefficients so large that they would cancel in float32.
    coefficients = np.asarray(np.linalg.lstsq(design.T, right.T, rcond=1e-5)[0].T, dtype=np.float64)
    return Volatility(basis, frozen(coefficients)), float(np.linalg.norm(coefficients @ design - right))
