"""Fit up to a date, simulate on, and compare with what happened."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hjmc import _checks
from hjmc._arrays import Floats, frozen
from hjmc._display import Display, Displayed, Table
from hjmc._errors import InputError
from hjmc._ir.value import Value
from hjmc._limits import MAX_PATHS
from hjmc._market.history import Day, History, date_label
from hjmc._market.tenor_names import tenor_name
from hjmc._market.tenors import tenor_label, tenor_vector
from hjmc._models.model import Model
from hjmc._models.vasicek import Vasicek
from hjmc._pricing.engine import Engine
from hjmc._pricing.memory import check_memory
from hjmc._products.market import Market
from hjmc._risk.ladders import BASIS_POINT
from hjmc._risk.outcomes import years_from, zero_rates
from hjmc._risk.rivals import MEASURES, fit_rivals
from hjmc._risk.sample import Rates, as_history
from hjmc._risk.value_at_risk import check_level
from hjmc._rounding import fixed
from hjmc.backends._base import Backend
from hjmc.backends._choice import resolve_backend

_USUAL_TENORS = np.array([0.25, 2, 10])
_MOST_DATES = 800


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Displayed):
    """Forecasts of continuous zero rates beside their outcomes, in decimals. An error is forecast less outcome."""

    split: Any  # the last date that the models saw
    tenors: Floats
    level: float  # the probability inside each band
    models: Mapping[str, Model]
    paths: int
    seed: int
    backend: str
    notes: tuple[str, ...]
    _forecasts: pd.DataFrame
    _past: pd.DataFrame  # dates x tenors, up to the split

    @property
    def measures(self) -> dict[str, str]:
        """The measure that each model was simulated in: "real-world" or "risk-neutral"."""
        return dict(MEASURES)

    @property
    def forecasts(self) -> pd.DataFrame:
        """A row for each model, tenor and date. `percentile` is the share of paths below the outcome."""
        return self._forecasts.copy()

    def to_frame(self) -> pd.DataFrame:
        """A row for each model and tenor: the errors' distribution over the dates, and the bands' coverage."""
        groups = self._forecasts.groupby(["model", "tenor"], sort=False)
        table = pd.DataFrame({key: _statistics(rows) for key, rows in groups}).T.rename_axis(["model", "tenor"])
        table.insert(0, "measure", table.index.get_level_values("model").map(MEASURES))
        return table

    def _display(self) -> Display:
        lines: list[Any] = self.to_frame().reset_index().to_dict("records")
        rows = [
            [
                *(line["model"], line["measure"], tenor_name(line["tenor"]), f"{line['coverage']:.1%}"),
                *(fixed(line[key] / BASIS_POINT, 1) for key in ("bias", "rmse", "band_width")),
            ]
            for line in lines
        ]
        headings = ["model", "measure", "tenor", f"in the {100 * self.level:g}% band", "bias", "rmse", "band width"]
        table = Table("", headings, rows, "Errors and widths are in bp.", word_columns=3)
        scores = ", ".join(f"{name} {fixed(rmse / BASIS_POINT, 1)} bp" for name, rmse in overall(self)["rmse"].items())
        return Display(f"Root mean square error: {scores}. {self._title()}", table, self.notes)

    def _title(self) -> str:
        last = date_label(self._forecasts.index.get_level_values("date").max())
        return f"Backtest of models fitted up to {date_label(self.split)} and simulated to {last}."


def overall(result: Backtest) -> pd.DataFrame:
    """A row for each model, as in `to_frame`, over all its tenors and dates."""
    return pd.DataFrame({name: _statistics(rows) for name, rows in result.forecasts.groupby("model", sort=False)}).T


def backtest(
    history: Rates,
    *,
    split: Day,
    tenors: ArrayLike | None = None,
    horizon: float | None = None,
    level: float = 0.9,
    method: str = "mle",
    factors: int | None = None,
    fit: str = "matched",
    half_life: float | None = None,
    paths: int = 4096,
    seed: int = 0,
    backend: Backend | str | None = None,
) -> Backtest:
    """Fits Vasicek, Hull-White and HJM to the rows up to and including `split`, and simulates the later ones.

    tenors: of the zero rates to compare. By default the quoted ones nearest 3m, 2y and 10y.
    horizon: years to simulate, by default to the end of the history.
    level: the probability inside the central band.
    method: as in `Vasicek.fit`. `factors`, `fit` and `half_life` are as in `HJM.calibrate`.
    """
    history, backend = as_history(history), resolve_backend(backend)
    level, paths = check_level(level, at_least=0.01), _checks.whole("paths", paths, at_least=2, at_most=MAX_PATHS)
    seen = _rows_seen(history, split)
    years = years_from(history, seen - 1)
    rows, thinned = _rows_ahead(years, horizon)
    check_memory(3 * 8 * paths * len(rows))
    usual = _usual_tenors(history, seen - 1)
    chosen = usual if tenors is None else np.sort(tenor_vector("tenors", tenors))
    outcomes = _outcomes(history, chosen, rows)
    past = history.select(end=history.dates[seen - 1])
    models, notes = fit_rivals(
        past, short_tenor=usual[0], method=method, factors=factors, fit=fit, half_life=half_life, backend=backend
    )

    engine = Engine.checked(models["HJM"], seed=seed, sampler="sobol", scheme="exact", backend=backend)
    forecasts = {}
    for name, model in models.items():
        for tenor, actual in zip(chosen.tolist(), outcomes[rows].T, strict=True):
            # Vasicek was told that this rate is its short rate, and is judged as it was fitted.
            proxy = isinstance(model, Vasicek) and abs(tenor - usual[0]) < 1e-3
            rates = _simulated(replace(engine, model=model), years[rows], 0.0 if proxy else tenor, paths)
            forecasts[name, tenor] = _compared(rates, actual, level).set_axis(history.dates[rows]).dropna()
    if missing := int(np.isnan(outcomes[rows]).sum()):
        notes.append(f"{missing:,} of {outcomes[rows].size:,} outcomes are not quoted, and were left out.")
    if chosen[-1] + years[rows[-1]] > (last := past.curve(past.dates[-1]).horizon):
        notes.append(f"The last forward rate is held beyond {tenor_label(last)}.")
    return Backtest(
        split=past.dates[-1],
        tenors=frozen(chosen),
        level=level,
        models=models,
        paths=paths,
        seed=engine.randomness.seed,
        backend=backend.name,
        notes=(*notes, *thinned),
        _forecasts=pd.concat(forecasts, names=["model", "tenor", "date"]),
        _past=pd.DataFrame(outcomes[:seen], index=past.dates, columns=chosen),
    )


def _rows_seen(history: History, split: Day) -> int:
    seen = int((history.dates <= history._span("split", split)[1]).sum())
    if not 0 < seen < len(history):
        raise InputError(
            f"split must leave rows on both sides: it is {split}, and the history runs {history._period()}"
        )
    return seen


def _rows_ahead(years: Floats, horizon: float | None) -> tuple[Any, list[str]]:
    """The rows to compare, and a note if they are not all."""
    limit = np.inf if horizon is None else _checks.number("horizon", horizon, above=0)
    rows = np.flatnonzero((years > 0) & (years <= limit + 1e-9))
    if not rows.size:
        raise InputError(f"the history has no row within the horizon, {limit:g} years after the split")
    stride = -(-len(rows) // _MOST_DATES)
    note = f"One in {stride} of the {len(rows):,} dates after the split is compared."
    return rows[::-stride][::-1], [note] * (stride > 1)


def _usual_tenors(history: History, row: int) -> Floats:
    quoted = history.tenors[~np.isnan(history.rates[row]) & (history.tenors > 0)]
    if not quoted.size:
        raise InputError(f"the curve of {date_label(history.dates[row])} needs a tenor above 0")
    return np.unique(quoted[np.abs(quoted - _USUAL_TENORS[:, None]).argmin(axis=1)])


def _outcomes(history: History, tenors: Floats, rows: Any) -> Floats:
    if tenors[0] == 0:
        raise InputError("tenors must be above 0")
    outcomes = zero_rates(history, tenors)
    for tenor in tenors[np.isnan(outcomes[rows]).all(axis=0)][:1]:
        raise InputError(f"no curve after the split covers {tenor_label(tenor)}: choose other tenors (--compare)")
    return outcomes


def _simulated(engine: Engine, times: Floats, tenor: float, paths: int) -> Floats:
    """Times x paths: the zero rate, which at a tenor of 0 is the short rate."""

    def observe(market: Market) -> Iterator[Value]:
        return (market.bond(t, t + tenor) if tenor else market.short_rate(t) for t in times.tolist())

    values = engine.values(observe, paths)
    return np.asarray(-np.log(values) / tenor) if tenor else values


def _compared(rates: Floats, actual: Floats, level: float) -> pd.DataFrame:
    mean = rates.mean(axis=1)
    lower, upper = np.quantile(rates, [(1 - level) / 2, (1 + level) / 2], axis=1)
    below = (rates < actual[:, None]).mean(axis=1)
    return pd.DataFrame(
        {"actual": actual, "mean": mean, "lower": lower, "upper": upper, "error": mean - actual, "percentile": below}
    )


def _statistics(rows: pd.DataFrame) -> dict[str, float]:
    errors = rows["error"]
    return {
        "bias": errors.mean(),
        "mae": errors.abs().mean(),
        "rmse": float(np.sqrt((errors**2).mean())),
        **{f"error_{percent:02}": float(errors.quantile(percent / 100)) for percent in (5, 50, 95)},
        "coverage": rows["actual"].between(rows["lower"], rows["upper"]).mean(),
        "band_width": (rows["upper"] - rows["lower"]).mean(),
    }
