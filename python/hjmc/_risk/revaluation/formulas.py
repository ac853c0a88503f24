"""The trades that have a formula, on many curves at once. A move changes their means, and not their deviations."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from hjmc._arrays import Floats
from hjmc._ir.growth import CurveOf
from hjmc._market.curve_slopes import summed_by
from hjmc._models.model import Model
from hjmc._pricing.closed_form import Terms, caplet_terms, has_closed_form, option_terms, positive_part
from hjmc._pricing.coupon_option import Quadrature
from hjmc._pricing.engine import Engine
from hjmc._products.exercisable import European
from hjmc._products.linear import Caplets, Linear, is_linear
from hjmc._products.trades import Trade, naming
from hjmc._products.vanilla import BondOption
from hjmc._risk.revaluation.ratios import Ratios
from hjmc._valuing.coupons import Coupons

_MOST_VALUES = 2**21  # terms times moves, at once
_MOST_MOVES = 256
_QUADRATURE_TOLERANCE = 1e-8  # of a notional. Most of that cancels in a profit


class _Formula(NamedTuple):
    terms: Sequence[Terms]
    value: Callable[[Floats], Floats]  # from its terms' worths, as terms x moves


def has_formula(payoff: object) -> bool:
    return isinstance(payoff, Linear | Caplets | European | BondOption) and has_closed_form(payoff)


class Formulas:
    def __init__(self, engine: Engine, trades: Sequence[Trade]) -> None:
        coupons = Coupons.of_trades([trade for trade in trades if is_linear(trade.payoff)], engine.model.curve)
        self._formulas = [_Formula(list(_netted(coupons, engine.curve_of)), lambda worths: worths.sum(axis=0))]
        for trade in trades:
            if not is_linear(trade.payoff):
                with naming(trade):
                    formula = _caplets if isinstance(trade.payoff, Caplets) else _option
                    self._formulas += formula(trade.payoff, engine.model)
        parts = [part for formula in self._formulas for part in formula.terms]
        self._ratios = Ratios(parts, engine.model.curve)
        self._worths = np.concatenate([part.worth for part in parts])[:, None]
        self._ends = np.cumsum([sum(len(part.paid) for part in formula.terms) for formula in self._formulas])
        self._today = self._values(self._worths)

    def profits(self, moves: Iterable[CurveOf], progress: Callable[[float], object] | None = None) -> Floats:
        profits, remaining = [], iter(moves)
        step = min(_MOST_MOVES, max(1, _MOST_VALUES // (1 + self._ratios.size)))
        while some := list(islice(remaining, step)):
            profits.append((self._values(self._worths * np.exp(self._ratios.logs(some))) - self._today).sum(axis=0))
            if progress:
                progress(len(some))
        return np.concatenate(profits)

    def _values(self, worths: Floats) -> Floats:
        """Formulas x moves."""
        pairs = zip(self._formulas, np.split(worths, self._ends[:-1]), strict=True)
        return np.array([formula.value(own) for formula, own in pairs])


def _netted(coupons: Coupons, curve_of: CurveOf) -> Iterator[Terms]:
    """One term for each date, and one for each growth that is paid on it."""
    dates, places = np.unique(coupons.paid, return_inverse=True)
    worth, growing = coupons.present_values(curve_of)
    yield Terms.of_payments(summed_by(places, worth - growing, len(dates)), dates)
    for table, own in coupons.by_table():
        keys, shared = np.unique(coupons.row[own] * len(dates) + places[own], return_inverse=True)
        rows, days = np.divmod(keys, len(dates))
        yield Terms(summed_by(shared, growing[own], len(keys)), dates[days], table, rows)


def _caplets(trade: Any, model: Model) -> Iterator[_Formula]:
    if not len(leg := trade._caplets(model.curve)):
        return
    (terms,), deviations = caplet_terms(model, [leg])

    def value(worths: Floats) -> Floats:
        growing, cash = np.split(worths, 2)
        return np.asarray(trade.notional * positive_part(growing, cash, deviations[:, None]).sum(axis=0))

    yield _Formula(terms, value)


def _option(trade: Any, model: Model) -> Iterator[_Formula]:
    terms, loadings = option_terms(trade, model, model.curve)
    if not len(loadings):
        return
    distinct, places = np.unique(loadings, axis=0, return_inverse=True)
    merging = 1.0 * (places.reshape(-1, 1) == np.arange(len(distinct)))  # terms that move alike are one
    means = np.concatenate([part.worth for part in terms]) @ merging
    quadrature = Quadrature(means, distinct, _QUADRATURE_TOLERANCE)
    yield _Formula(terms, lambda worths: trade.notional * quadrature(worths.T @ merging))
