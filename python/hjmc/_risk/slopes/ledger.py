"""Where sweeps enter what they find."""

from collections.abc import Sequence

import numpy as np

from hjmc._arrays import Floats
from hjmc._compiler.reads import DATE, MATURITY, exact_pairs
from hjmc._ir.graph import Quantity
from hjmc._ir.growth import CurveOf, GrowthTable
from hjmc._ir.parameters import MarketData, MarketFunction
from hjmc._kernels.abi import REPLICATES
from hjmc._market.curve_slopes import CurveSlopes
from hjmc._models.model import Model
from hjmc._models.moves import Move
from hjmc._models.volatility import Volatility
from hjmc._risk.slopes.volatility import Terms, VolatilitySlopes
from hjmc._valuing.coupons import Coupons


class _Linearised:
    """A value's derivatives by a function of the market, and that function's two halves on today's."""

    def __init__(self, function: MarketFunction, adjoints: Floats, data: MarketData) -> None:
        self._function, self._adjoints = function, adjoints
        self._of_curves, self._of_volatility = (
            function.of_curves(data.curve_of),
            function.of_volatility(data.volatility),
        )
        self._today = function.combined(self._of_curves, self._of_volatility)

    def on_curves(self, curve_of: CurveOf) -> Floats:
        """What the value gains from today's."""
        return self._gain(self._function.of_curves(curve_of), self._of_volatility)

    def on_volatility(self, volatility: Volatility) -> Floats:
        if self._of_volatility is None:
            return np.zeros(REPLICATES)
        return self._gain(self._of_curves, self._function.of_volatility(volatility))

    def _gain(self, of_curves: object, of_volatility: object) -> Floats:
        return (self._function.combined(of_curves, of_volatility) - self._today).ravel() @ self._adjoints


class Ledger:
    """A book's value, and its slopes by what today's market fixes. With no `moves`, volatility is left out."""

    def __init__(self, model: Model, data: MarketData, moves: Sequence[Move]) -> None:
        self.value = np.zeros(REPLICATES)
        self.curves = CurveSlopes(model.curve, REPLICATES)
        self.volatility = VolatilitySlopes(model._volatility, moves) if moves else None
        self.data = data
        self._functions: list[_Linearised] = []

    def add_coupons(self, coupons: Coupons) -> None:
        """Their means are today's forecasts, whatever the volatility, so they need no path."""
        ones = np.ones((len(coupons.paid), 1))
        self.value += coupons.present_values(self.data.curve_of)[0].sum()
        coupons.add_sensitivities(ones, 0 * ones, self.data.curve_of, self.curves)

    def add_payments(self, times: Floats, amounts: Floats) -> None:
        self.add_coupons(Coupons.fixed_payments(times, amounts))

    def add_function(self, function: MarketFunction, adjoints: Floats) -> None:
        self._functions.append(_Linearised(function, adjoints, self.data))

    def gain(self, up: CurveOf, down: CurveOf) -> Floats:
        """To first order, from the curves that `down` gives to those of `up`. Today's lie halfway."""
        return sum((2 * one.on_curves(up) for one in self._functions), self.curves.gain(up, down))

    def by_move(self) -> Floats:
        """Moves x estimates."""
        if not self.volatility:
            return np.zeros((0, REPLICATES))
        return self.volatility.by_move(
            lambda up: sum((one.on_volatility(up) for one in self._functions), np.zeros(REPLICATES))
        )

    def add_means(self, reads: Floats, growths: GrowthTable, slopes: Floats) -> None:
        """Slopes by those reads' constants, which hold today's curves and a convexity."""
        quantity, t, maturity = reads[:, 0], reads[:, DATE], reads[:, MATURITY]
        bond, forward, grown = (quantity == kind for kind in (Quantity.LOG_BOND, Quantity.FORWARD, Quantity.GROWTH))
        discounted = bond | (quantity == Quantity.LOG_DEFLATOR)
        self.curves.add_discounts(
            np.append(maturity[discounted], t[bond]), np.vstack([slopes[discounted], -slopes[bond]])
        )
        self.curves.add_forwards(maturity[forward], slopes[forward])
        for table, own, rows in growths.by_table(reads[grown, 3].astype(np.int64)):
            self.curves.add_growths(table, rows, slopes[grown][own])
        self._add_pairs(reads, growths, slopes, of_variance=False)

    def add_variances(self, reads: Floats, growths: GrowthTable, slopes: Floats) -> None:
        self._add_pairs(reads, growths, slopes, of_variance=True)

    def add_weights(self, reads: Floats, growths: GrowthTable, slopes: Floats) -> None:
        """Slopes by each of `exact_pairs`' weights on the state: rows x size x estimates."""
        assert self.volatility is not None
        self.volatility.add_constants(lambda moved: np.tensordot(exact_pairs(moved, reads, growths).weights, slopes))

    def _add_pairs(self, reads: Floats, growths: GrowthTable, slopes: Floats, *, of_variance: bool) -> None:
        def terms(volatility: Volatility) -> Terms:
            owners, dates, weights, pivots, partners = exact_pairs(volatility, reads, growths)
            return Terms(dates, weights, partners if of_variance else pivots, slopes[owners])

        if self.volatility and len(reads):
            self.volatility.add_terms(terms)
