"""A book's value, delta and vega, from one sweep."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hjmc._compiler.grid import Grid
from hjmc._display import Display, Displayed, Table
from hjmc._market.volatilities.quotes import period_label
from hjmc._models.model import Model
from hjmc._models.moves import volatility_moves
from hjmc._pricing.engine import Engine
from hjmc._pricing.price import replicated_paths
from hjmc._products.market import Portfolio
from hjmc._products.trades import Trade, as_trades
from hjmc._risk.delta import Ladder, estimated, stderr_of
from hjmc._risk.profile import Estimate
from hjmc._risk.slopes.book import book_slopes
from hjmc._rounding import column_with_errors, decimals_for, error_text, rounded, with_error
from hjmc.backends._base import Backend

_PERCENT = 0.01
_EXACT_ERROR = 1e-10  # as a share, as in `price`


class Vega(Ladder):
    """Money gained per +1 bp of each fitted quote, by (expiry, tenor) in years; or else per +1% of each factor."""

    @property
    def is_by_quote(self) -> bool:
        return self.index.nlevels > 1

    @property
    def unit(self) -> str:
        return "+1 bp of each quoted volatility" if self.is_by_quote else "+1% of each factor's size"

    def table(self) -> Table:
        """Quotes make a matrix, with expiries down."""
        title, (amounts, errors) = f"Vega, per {self.unit}", column_with_errors(self, self.stderrs)
        if not self.is_by_quote or set(map(type, self.index[0])) - {float, np.float64}:  # or it was relabelled
            rows = list(map(list, zip(map(str, self.index), amounts, errors, strict=True)))
            return Table(title, ["Quote" if self.is_by_quote else "Factor", "Vega", "Standard error"], rows)
        matrix = pd.Series(amounts, self.index).unstack(fill_value="")
        rows = [[period_label(expiry), *cells] for expiry, *cells in matrix.itertuples()]
        caption = f"The largest standard error is {errors[int(np.argmax(self.stderrs))]}."
        return Table(title, ["Expiry", *map(period_label, matrix.columns.to_numpy().tolist())], rows, caption)

    def _display(self) -> Display:
        run = f"{self.paths:,} paths, seed {self.seed}, {self.backend}"
        return Display(f"total {with_error(self.sum(), self.stderr)} ({run})", self.table())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Greeks(Displayed):
    """`delta` and `vega` are Series with `.stderrs`, and with `.stderr` for their sums."""

    value: Estimate
    delta: Ladder
    vega: Vega
    paths: int
    seed: int
    backend: str

    @property
    def stderr(self) -> float:
        """Of the value."""
        return self.value.stderr

    @property
    def held_fixed(self) -> str:
        """What stays put as each quote moves."""
        refit = " The model is fitted again as each volatility moves." * self.vega.is_by_quote
        return f"Delta holds the model's volatility fixed, not the market's. Vega holds the curves fixed.{refit}"

    def _display(self) -> Display:
        sums = [(self.value, self.stderr), *((ladder.sum(), ladder.stderr) for ladder in (self.delta, self.vega))]
        names = [
            "value",
            "delta, per +1 bp of every curve quote",
            f"vega, per {self.vega.unit.replace('each', 'every')}",
        ]
        rows = [
            [name, rounded(*pair), error_text(*pair, decimals_for(*pair))]
            for name, pair in zip(names, sums, strict=True)
        ]
        table = Table("", ["", "total", "stderr"], rows, f"{self.held_fixed} Each bucket is in .delta and .vega.")
        return Display(f"{self.value!r} ({self.paths:,} paths, seed {self.seed}, {self.backend})", table)


def greeks(
    model: Model,
    instruments: Portfolio,
    *,
    tenors: ArrayLike | None = None,
    paths: int | None = None,
    seed: int = 0,
    sampler: str = "sobol",
    scheme: str | Grid = "exact",
    backend: Backend | str | None = None,
) -> Greeks:
    """The portfolio's value, with its slopes by each of the curves' quotes and by volatility.

    Delta is that of `delta_ladder`. It holds the model's volatility fixed: the model is not fitted again.
    Vega holds the curves fixed. On a model from `fit_to` it is by each fitted quote, and follows the fit as that quote
    moves. On any other it is by the size of each factor. It always takes the exact scheme.

    The options are those of `delta_ladder`.
    """
    engine = Engine.checked(model, seed=seed, sampler=sampler, scheme=scheme, backend=backend)
    return greeks_on(engine, as_trades(instruments), paths, tenors)


def greeks_on(engine: Engine, trades: Sequence[Trade], paths: int | None, tenors: ArrayLike | None) -> Greeks:
    model, count = engine.model, replicated_paths(paths, engine)
    fit = model._market_fit
    slopes = book_slopes(replace(engine, grid=None), trades, count, tenors, volatility_moves(model))
    if fit:
        quotes = pd.MultiIndex.from_arrays([fit.expiries, fit.tenors], names=["expiry", "tenor"])[fit._fitted]
        vega, by_volatility = Vega(index=quotes, name="vega", dtype=float), fit._slopes().T @ slopes.by_move
    else:
        factors = pd.RangeIndex(1, model.factors + 1, name="factor")
        vega, by_volatility = Vega(index=factors, name="vega", dtype=float), _PERCENT * slopes.by_move
    if engine.grid:
        slopes = book_slopes(engine, trades, count, tenors, ())
    value = float(slopes.value.mean())
    return Greeks(
        value=Estimate(value, math.hypot(float(stderr_of(slopes.value)), slopes.rounding, _EXACT_ERROR * value)),
        delta=estimated(Ladder(index=slopes.labels, name="pv01", dtype=float), slopes.by_quote, engine, count),
        vega=estimated(vega, by_volatility, engine, count),
        paths=count,
        seed=engine.randomness.seed,
        backend=engine.backend.name,
    )
