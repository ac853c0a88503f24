"""The market during tracing: what it gathers beside the graph, and its observables for many dates at once."""

from collections.abc import Hashable, Iterable
from typing import Any, Protocol

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._ir.graph import Quantity
from hjmc._ir.parameters import MarketData
from hjmc._ir.seeds import Choices
from hjmc._ir.values import Values
from hjmc._market.curve import Curve
from hjmc._models.volatility import Volatility
from hjmc._products.market import Market
from hjmc._products.schedule import SAME_DATE_YEARS

_LARGEST_CHANGE = 0.25  # in the volatility, as a share, that a graph with values along a path is bound to
_CHECKED_YEARS = np.array([0.25, 2.0, 10.0, 30.0])


class Fitted(Protocol):
    """Conditional expectations whose coefficients are parameters of the graph, to be fitted after tracing."""

    observed: Values  # what the fit needs to see on each path

    def paths(self) -> int | None:
        """None lets it share a run, and its number of paths, with its neighbours."""

    def fit(self, observed: Floats, data: MarketData) -> None: ...


class Recording(Market):
    """`data` may decide the graph's shape, such as how many bonds span a curve, but no number that a value needs."""

    def __init__(self, curve: Curve, data: MarketData) -> None:
        super().__init__(curve)
        self.graph, self.data = self._graph, data
        self.fitted: list[Fitted] = []  # each may observe the earlier ones
        self._traced_on = data.volatility
        self.has_values = False  # along a path
        self.choices: list[Choices] = []
        self.own_amounts: list[int] = []  # the nodes that users' own payoffs have paid
        self.fixing_draws: dict[int, int] = {}  # by day: the draw that moves a fixing off its mean
        self.rights: dict[Hashable, Any] = {}  # an option is exercised by one rule, however often it is met

    @property
    def curve(self) -> Curve:
        """On which trades are struck: the model's, as the user gave it."""
        return self._calendar._curve

    def close(self) -> None:
        """Its parts refer to each other, and the garbage collector does not see how large they are."""
        for parts in self.graph.parameters.blocks, self.fitted, self.choices, self.rights:
            parts.clear()

    def suits(self, volatility: Volatility) -> bool:
        """Whether the graph's shape serves that volatility too: its bond bases, tables' ranges and regressors."""
        traced = self._traced_on
        if volatility is traced:
            return True
        alike = (volatility.basis.size, volatility.still_until) == (traced.basis.size, traced.still_until)
        if not alike or not self.has_values:
            return alike
        if np.abs(volatility.basis.decays - traced.basis.decays).max() > _LARGEST_CHANGE * max(
            traced.fastest_decay, 0.05
        ):
            return False
        now, tenors = np.repeat(_CHECKED_YEARS, len(_CHECKED_YEARS)), np.tile(_CHECKED_YEARS, len(_CHECKED_YEARS))
        new, old = (one.deviations(now, now + tenors, now + tenors + 1) for one in (volatility, traced))
        return bool((np.abs(new - old) <= _LARGEST_CHANGE * old).all())

    def dates(self, times: Iterable[float]) -> Floats:
        """Those times as the calendar has them. Every date of an observable must pass through here."""
        return np.array([self._calendar.date("t", float(t)) for t in times])

    def deflators(self, dates: Floats) -> Values:
        self._calendar.time("t", float(dates.max(initial=0.0)))
        return Values.observed(self.graph, Quantity.LOG_DEFLATOR, dates, dates).exp()

    def bonds(self, dates: Floats, maturities: Floats) -> Values:
        self._calendar.time("maturity", float(maturities.max(initial=0.0)))
        return Values.observed(self.graph, Quantity.LOG_BOND, dates, maturities).exp()

    def bond_factors(self, dates: Floats, maturities: Floats) -> Values:
        """Bonds over today's forward prices. One that has matured counts as 1."""
        random = (dates > 0) & (maturities > dates + SAME_DATE_YEARS)
        factors = Values.observed(self.graph, Quantity.BOND_FACTOR, dates[random], maturities[random]).exp()
        return Values.constants(self.graph, len(dates), 1.0).replaced(random, factors)

    def log_deflator_factors(self, dates: Floats, maturities: Floats | None = None) -> Values:
        """The logs of deflated bonds over today's prices. By default, of those that mature on those dates."""
        return Values.observed(self.graph, Quantity.DEFLATOR_FACTOR, dates, dates if maturities is None else maturities)

    def moves(self, dates: Floats, maturities: Floats) -> Values:
        """How far each -log(bond) is from its mean. It is the same on any curve."""
        return Values.observed(self.graph, Quantity.MOVE, dates, maturities)


def dates_before(times: Floats, limits: Any) -> Ints:
    """How many of those ascending times lie before each limit."""
    return np.asarray(np.searchsorted(times, np.subtract(limits, SAME_DATE_YEARS)))


def key_of(payoff: object) -> Hashable:
    """Itself, or its identity if it cannot be hashed. Whoever keeps the key must then keep the payoff alive."""
    try:
        hash(payoff)
    except TypeError:
        return id(payoff)
    return payoff
