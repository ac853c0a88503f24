"""Delta ladders: the slope of a book's value by each of the curve's quotes."""

import math
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hjmc._arrays import Floats
from hjmc._compiler.grid import Grid
from hjmc._display import Display, Table
from hjmc._kernels.abi import REPLICATES
from hjmc._market.tenor_names import tenor_name
from hjmc._models.model import Model
from hjmc._pricing.engine import Engine
from hjmc._pricing.price import replicated_paths
from hjmc._products.market import Portfolio
from hjmc._products.trades import as_trades
from hjmc._risk.slopes.book import book_slopes
from hjmc._rounding import column_with_errors, with_error
from hjmc.backends._base import Backend

# Of the largest bucket: what differencing a curve loses, and what float32 does.
_DIFFERENCING_ERROR, _FLOAT32_ERROR = 1e-8, 1e-5

_Ladder = TypeVar("_Ladder", bound="Ladder")


class Ladder(pd.Series):
    """A Series of money gained per +1 bp, by tenor, with its standard errors. Arithmetic gives a plain Series."""

    _metadata = [*pd.Series._metadata, "_errors", "stderr", "paths", "seed", "backend"]  # type: ignore[attr-defined]  # noqa: RUF012

    _errors: "pd.Series[float]"
    stderr: float  # of the sum, whose terms are not independent
    paths: int
    seed: int
    backend: str

    @property
    def stderrs(self) -> "pd.Series[float]":
        if len(self) == len(self._errors) and not self.index.isin(self._errors.index).all():  # it was relabelled
            return self._errors.set_axis(self.index)
        return self._errors.reindex(self.index)

    def copy(self, deep: bool = True) -> "Ladder":  # type: ignore[misc]
        """A ladder with the same standard errors."""
        ladder = type(self)(super().copy(deep=deep))
        for name in self._metadata:
            setattr(ladder, name, getattr(self, name))
        return ladder

    def _rebind(self, other: object) -> Any:
        """`ladder *= 2` must make a new Series: this one's standard errors would not follow."""
        return NotImplemented

    __iadd__ = __isub__ = __imul__ = __itruediv__ = _rebind

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()

    def _display(self) -> Display:
        keys = [key if isinstance(key, tuple) else (key,) for key in self.index]
        names = [[tenor_name(part) if isinstance(part, float) else str(part) for part in key] for key in keys]
        figures = zip(*column_with_errors(self, self.stderrs), strict=True)
        rows = [[*name, *pair] for name, pair in zip(names, figures, strict=True)]
        headings = [*(str(name or "") for name in self.index.names), str(self.name or "pv01"), "stderr"]
        run = f"{self.paths:,} paths, seed {self.seed}, {self.backend}"
        total = f"total {with_error(self.sum(), self.stderr)} per +1 bp ({run})"
        return Display(total, Table("", headings, rows, word_columns=self.index.nlevels))


def delta_ladder(
    model: Model,
    instruments: Portfolio,
    *,
    tenors: ArrayLike | None = None,
    paths: int | None = None,
    seed: int = 0,
    sampler: str = "sobol",
    scheme: str | Grid = "exact",
    backend: Backend | str | None = None,
) -> Ladder:
    """The portfolio's gain per basis point that each of the curve's quotes rises, with volatility held fixed.

    tenors: gather the ladder on these instead. Each bump falls linearly to nothing at its neighbours, so the
        ladder adds up to a parallel shift. A curve without quotes has its zero rates bumped, by default at
        3m, 6m, 1y, 2y, 3y, 5y, 7y, 10y, 15y, 20y and 30y.

    Where an index has a curve of its own, the ladder is by (curve, tenor), and `ladder["ESTR"]` is one curve's.

    The other options are as in `price`, and `paths` is rounded up to a multiple of 32.
    """
    engine = Engine.checked(model, seed=seed, sampler=sampler, scheme=scheme, backend=backend)
    count = replicated_paths(paths, engine)
    slopes = book_slopes(engine, as_trades(instruments), count, tenors, ())
    return estimated(Ladder(index=slopes.labels, name="pv01", dtype=float), slopes.by_quote, engine, count)


def estimated(ladder: _Ladder, estimates: Floats, engine: Engine, paths: int) -> _Ladder:
    """Fills it from rows of independent estimates."""
    ladder[:] = estimates.mean(axis=1)
    precision = _FLOAT32_ERROR if "float32" in engine.backend.name else _DIFFERENCING_ERROR
    rounding = precision * float(ladder.abs().max())
    ladder._errors = pd.Series(np.hypot(stderr_of(estimates), rounding), index=ladder.index, name="stderr")
    ladder.stderr = float(np.hypot(stderr_of(estimates.sum(axis=0)), rounding * math.sqrt(len(ladder))))
    ladder.paths, ladder.seed, ladder.backend = paths, engine.randomness.seed, engine.backend.name
    return ladder


def stderr_of(estimates: Floats) -> Floats:
    return np.asarray(estimates.std(axis=-1, ddof=1) / math.sqrt(REPLICATES))
