"""How well a fitted model meets each quote, with all that it takes to fit again."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from hjmc._arrays import Flags, Floats
from hjmc._blas import single_threaded_blas
from hjmc._display import Display, Displayed
from hjmc._market.curve import Curve
from hjmc._market.dated.index import RateIndex
from hjmc._market.tenors import tenor_vector
from hjmc._market.volatilities.quotes import matrix_table, period_label, quote_label
from hjmc._models.diagnostics import Diagnostics
from hjmc._models.market_fit.parameters import Parameters
from hjmc._models.market_fit.quoting import BP, Quoting
from hjmc._models.market_fit.solver import Problem
from hjmc._models.market_fit.swaptions import quoted_swaptions
from hjmc._models.volatility import Volatility

# A quote stands out if its miss is above all three.
_OUTLYING_MISS = 8e-4
_OUTLYING_SHARE = 0.1  # of the model's volatility
_OUTLYING_MEDIANS = 8.0  # of all the fitted quotes' misses
_USUAL_TENORS = (1.0, 2.0, 5.0, 10.0, 30.0)


@dataclass(frozen=True, eq=False, repr=False)
class MarketFit(Displayed):
    """The `.diagnostics` of a model from `fit_to`. Volatilities are normal, in decimals a year, one for each quote."""

    expiries: Floats
    tenors: Floats
    market: Floats
    model: Floats
    weights: Floats  # 0 for a quote that was only compared
    notes: tuple[str, ...]
    history: Diagnostics | None  # of the calibration that the fit began from
    _curve: Curve
    _index: RateIndex | None
    _parameters: Parameters
    _found: Volatility

    @property
    def misses(self) -> Floats:
        """The model less the market."""
        return self.model - self.market

    @property
    def rms(self) -> float:
        """The root mean square miss of the fitted quotes, unweighted, and with any that stand out."""
        return float(np.sqrt(np.mean(self.misses[self._fitted] ** 2)))

    @property
    def worst(self) -> float:
        """The size of their largest miss."""
        return float(np.abs(self.misses[self._fitted]).max())

    @property
    def outliers(self) -> tuple[str, ...]:
        """The quotes that stand out, as in "5y x 10y", the worst first."""
        order = np.argsort(-np.abs(self.misses), kind="stable")
        return tuple(self._labels[place] for place in order[self._outlying[order]])

    @property
    def scales(self) -> "pd.Series[float]":
        """What multiplies the volatility, by the year in which each period starts. The last holds for ever."""
        volatility = self._found
        return pd.Series(volatility.scales[:, 0], pd.Index(volatility.starts, name="from"), name="scale", copy=True)

    def correlations(self, tenors: object = None) -> pd.DataFrame:
        """Between the moves of each pair of zero rates, before and after the fit."""
        usual = [tenor for tenor in _USUAL_TENORS if tenor <= max(self._parameters.longest_years, 2)]
        years = tenor_vector("tenors", usual if tenors is None else tenors)
        columns = {}
        for name, volatility in ("before", self._parameters.prior), ("after", self._found):
            loadings = np.where(years > 0, volatility.integral(years), volatility(years))
            sizes = np.linalg.norm(loadings, axis=0)
            units = loadings / np.where(sizes > 0, sizes, np.nan)
            columns[name] = (units.T @ units)[np.triu_indices(len(years), 1)]
        pairs = [f"{period_label(one)}-{period_label(other)}" for one, other in combinations(years.tolist(), 2)]
        return pd.DataFrame(columns, index=pd.Index(pairs, name="rates"))

    def to_frame(self) -> pd.DataFrame:
        """A row for each quote, by expiry and tenor in years."""
        columns = {"market": self.market, "model": self.model, "miss": self.misses, "weight": self.weights}
        index = pd.MultiIndex.from_arrays([self.expiries, self.tenors], names=["expiry", "tenor"])
        return pd.DataFrame({**columns, "outlier": self._outlying}, index=index)

    def _display(self) -> Display:
        table = matrix_table("Model less market, in bp", self.expiries, self.tenors, BP * self.misses)
        return Display(self._summary(), table, self.notes)

    def _summary(self) -> str:
        count = int(self._fitted.sum())
        return (
            f"fit to {count:,} swaption{'s' * (count > 1)}: the miss is {BP * self.rms:.2f} bp (root mean square), "
            f"and {BP * self.worst:.2f} bp at worst"
        )

    @property
    def _fitted(self) -> Flags:
        return self.weights > 0

    @property
    def _outlying(self) -> Flags:
        sizes = np.abs(self.misses)
        usual = max(_OUTLYING_MISS, _OUTLYING_MEDIANS * float(np.median(sizes[self._fitted])))
        return np.asarray(sizes > np.maximum(usual, _OUTLYING_SHARE * self.model))

    @cached_property
    def _labels(self) -> list[str]:
        return list(map(quote_label, self.expiries.tolist(), self.tenors.tolist()))

    @cached_property
    def _solution(self) -> Floats:
        return self._parameters.of(self._found)

    def _volatility(self, parameters: Floats) -> Volatility:
        """At `_solution` it has the model's own law. 1e-4 is a small move of any parameter."""
        return self._parameters.volatility(parameters)

    @single_threaded_blas()
    def _slopes(self) -> Floats:
        """How far each parameter moves for +1 bp in each fitted quote: parameters x quotes, on an unchanged curve."""
        quoting = Quoting(quoted_swaptions(self._curve, self._index, self.expiries, self.tenors), self._parameters)
        problem = Problem(quoting, self._parameters, BP * self.market, self.weights)
        return problem.slopes(self._solution)[:, self._fitted]
