"""Where sweeps enter what they find."""

from collections.abc import Sequence

import numpy as np

from hjmc._arrays import Floats
from hjmc._compiler.reads import DATE, MATURITY, exact_pairs
from hjmc._kernels.abi import REPLICATES
from hjmc._market.curve_slopes import CurveSlopes
from hjmc._models.inner import Move, volatility_of
from hjmc._models.model import Model
from hjmc._models.volatility import Volatility
from hjmc._products.graph import Quantity
from hjmc._products.growth import GrowthTable
from hjmc._products.valuing.coupons import Coupons
from hjmc._risk.slopes.volatility import Terms, VolatilitySlopes


class Ledger:
    """A book's value, and its slopes by what today's market fixes. With no `moves`, volatility is left out."""

    def __init__(self, model: Model, moves: Sequence[Move]) -> None:
        self.value = np.zeros(REPLICATES)
        self.curves = CurveSlopes(model.curve, REPLICATES)
        self.volatility = VolatilitySlopes(volatility_of(model), moves) if moves else None
        self._curve = model.curve

    def add_coupons(self, coupons: Coupons) -> None:
        """Their means are today's forecasts, whatever the volatility, so they need no path."""
        self.value += coupons.worth.sum()
        coupons.add_slopes(np.ones((len(coupons.paid), 1)), np.zeros((len(coupons.paid), 1)), self.curves)

    def add_payments(self, times: Floats, amounts: Floats) -> None:
        self.add_coupons(Coupons.fixed_payments(times, amounts, self._curve))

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
