"""The three models of a backtest, fitted to the same past."""

import math
from typing import NamedTuple

import numpy as np

from hjmc._market.history import History
from hjmc._market.tenors import tenor_label
from hjmc._market.units import stated_units
from hjmc._models.hjm import HJM
from hjmc._models.hull_white import HullWhite
from hjmc._models.model import Model
from hjmc._models.vasicek import Vasicek
from hjmc._models.vasicek_fit import NoMeanReversion, estimate, steps_of
from hjmc._risk.outcomes import zero_rates
from hjmc._risk.shocks import factor_count
from hjmc.backends._base import Backend

# Vasicek's drift is estimated from the past. The others' is the one that reprices the curve.
MEASURES = {"Vasicek": "real-world", "Hull-White": "risk-neutral", "HJM": "risk-neutral"}


class Rivals(NamedTuple):
    models: dict[str, Model]
    notes: list[str]


@stated_units()
def fit_rivals(
    past: History,
    *,
    short_tenor: float,
    method: str,
    factors: int | None,
    fit: str,
    half_life: float | None,
    backend: Backend,
) -> Rivals:
    curve = past.curve(past.dates[-1], extrapolate="flat")
    if factors is None:
        factors = factor_count(None, len(curve.tenors))
    hjm = HJM.calibrate(past, factors=factors, fit=fit, half_life=half_life, curve=curve, backend=backend)
    calibration = hjm._calibration
    assert calibration is not None
    vasicek, notes = _vasicek(History(past.dates, [short_tenor], zero_rates(past, np.array([short_tenor]))), method)
    return Rivals(
        dict(zip(MEASURES, (vasicek, HullWhite(curve, vasicek.kappa, vasicek.sigma), hjm), strict=True)),
        [
            f"Vasicek is fitted to the {tenor_label(short_tenor)} zero rate, and Hull-White takes its kappa and sigma.",
            *(f"Vasicek: {note}" for note in notes),
            *(f"HJM: {note}" for note in calibration.notes),
        ],
    )


def _vasicek(short_rate: History, method: str) -> tuple[Vasicek, tuple[str, ...]]:
    """A trending past is a finding of the backtest, and no reason to stop it."""
    steps = steps_of(short_rate, None)
    try:
        parameters, estimation = estimate(steps, method)
    except NoMeanReversion:
        sigma = float((steps.after - steps.before).std(ddof=1)) / math.sqrt(steps.dt)
        note = "The rate shows no mean reversion that can be measured, so kappa is 0: a random walk."
        return Vasicek(steps.latest, 0.0, steps.latest, sigma), (*steps.notes, note)
    return Vasicek(steps.latest, *parameters)._estimated(estimation), estimation.notes
