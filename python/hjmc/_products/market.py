"""What a payoff function can ask for."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._kernels.abi import Op
from hjmc._limits import MAX_YEARS
from hjmc._market.curve import Curve
from hjmc._market.inner import check_covers
from hjmc._models.model import Model
from hjmc._products.graph import READ, ZERO, Graph, Quantity
from hjmc._products.growth import Growth, GrowthTable
from hjmc._products.probes import Probe
from hjmc._products.schedule import SAME_DATE_YEARS, periods
from hjmc._products.value import Amount, Value, exp_plus

if TYPE_CHECKING:
    from hjmc._products.valuing.netting import NettingSet

CashFlows: TypeAlias = Iterable[tuple[float, Amount]]
Payoff: TypeAlias = Callable[["Market"], CashFlows]
Portfolio: TypeAlias = Payoff | Iterable[Payoff] | Mapping[str, Payoff]
Observer: TypeAlias = Callable[["Market"], Iterable[Value]]
Part: TypeAlias = Callable[["Market"], Iterable[tuple[int, Amount]]]  # (row, what it adds to that row)
Sampler: TypeAlias = Callable[[Sequence[Part], int, int], Floats]  # from parts, rows and paths, to rows x paths

_Fitted = TypeVar("_Fitted")
_Made = TypeVar("_Made")


class Trainer(Protocol):
    """What a payoff may know of the run that traces it."""

    @property
    def model(self) -> Model: ...

    @property
    def for_slopes(self) -> bool: ...

    @property
    def currencies(self) -> set[str]:
        """That of the run's trades, once one has shown it."""

    def curve_of(self, curve: Curve | None) -> Curve:
        """What stands in this run for a projection curve, or for the model's. A ladder may have moved them."""

    def learned(self, key: Hashable, fit: Callable[[Sampler], _Fitted]) -> _Fitted:
        """What `fit` makes of paths that no price uses. It is fitted once for each `key`."""

    def has_learned(self, key: Hashable) -> bool: ...

    def observed(self, market: "Market", strands: Sequence[Sequence[Value]], paths: int) -> Floats:
        """Values that are traced already, x such paths. Each strand's have their exact joint law."""


class Calendar:
    """The times that the payoffs of one run mention. Times that differ only by rounding become one."""

    def __init__(self, curve: Curve) -> None:
        self.growths = GrowthTable()
        self._curve, self._horizon = curve, curve.horizon
        self._growth_numbers: dict[Growth, int] = {}
        self._by_tick: dict[int, float] = {0: 0.0}
        self._checked: dict[float, float] = {}

    def time(self, name: str, given: float) -> float:
        if type(given) is float and given in self._checked:
            return self._checked[given]
        years = given if type(given) is float and math.isfinite(given) else _checks.number(name, given)
        if years > self._horizon:
            check_covers(self._curve, years)
        self._checked[years] = self.date(name, years)
        return self._checked[years]

    def date(self, name: str, years: float) -> float:
        """The same for a time that today's curve need not cover."""
        if years < -SAME_DATE_YEARS / 2:
            raise InputError(f"{name} is in the past: {years:g} years")
        if years > MAX_YEARS:
            raise InputError(f"a date at {years:g} years is beyond the limit of {MAX_YEARS:g}: times are in years")
        return self._by_tick.setdefault(round(years / SAME_DATE_YEARS), years)

    def growth_number(self, growth: Growth) -> int:
        """Its place in `growths`, where its times are this calendar's."""
        number = self._growth_numbers.get(growth)
        if number is None:
            check_covers(growth.curve or self._curve, max((end for _, end, _ in growth.spans), default=0.0))
            start, end, fixed, paid = (self.date("a coupon's date", t) for t in growth[1:5])
            assert start <= end >= fixed <= paid, growth
            number = self.growths.added(Growth(growth.spans, start, end, fixed, paid, growth.size, growth.curve))
            self._growth_numbers[growth] = number
        return number


class Market:
    """The simulated market, as a payoff function sees it. Times are in years from today."""

    def __init__(self, calendar: Calendar, trainer: Trainer) -> None:
        self._graph = Graph()
        self._calendar = calendar
        self._trainer = trainer
        self._probe_numbers: dict[Hashable, int] = {}
        self._dates: set[float] = set()  # that the present strand has read
        self._memo: dict[Hashable, Any] = {}
        self._bonds: dict[tuple[float, float], Value] = {}
        self._factors: dict[tuple[float, float], Value] = {}
        self._fixings: dict[tuple[float, float, float], Value] = {}
        self._own_amounts: list[int] = []  # the nodes that users' own payoffs have paid
        self._rates: dict[tuple[float, float], Value] = {}

    def bond(self, t: float, maturity: float) -> Value:
        """The price at `t` of 1 paid at `maturity`, which is counted from today."""
        try:
            bond = self._bonds[t, maturity]
        except (KeyError, TypeError):
            bond = self._bonds[t, maturity] = exp_plus(self._read(Quantity.LOG_BOND, t, maturity), 0.0)
        self._dates.add(bond._date)
        return bond

    def rate(self, t: float, accrual: float) -> Value:
        """The simple rate fixed at `t` for the next `accrual` years."""
        try:
            rate = self._rates[t, accrual]
        except (KeyError, TypeError):
            years = _checks.number("accrual", accrual, at_least=1000 * SAME_DATE_YEARS)
            log_bond = self._read(Quantity.LOG_BOND, t, self._calendar.time("t", t) + years)
            rate = self._rates[t, accrual] = exp_plus(-log_bond, -1.0) / years
        self._dates.add(rate._date)
        return rate

    def swap_rate(self, t: float, tenor: float, *, frequency: int = 1) -> Value:
        """The par rate at `t` of a swap that starts then and pays `frequency` times a year."""
        start = self._calendar.time("t", t)
        end = self._calendar.time("tenor", start + _checks.number("tenor", tenor, above=0))
        schedule = periods(start, end, _checks.whole("frequency", frequency))
        return (1 - self.bond(t, end)) / sum((pay - fix) * self.bond(t, pay) for fix, pay in schedule)

    def forward(self, t: float, tenor: float) -> Value:
        """The instantaneous forward rate at `t`, for `tenor` years after it."""
        maturity = self._calendar.time("t", t) + _checks.number("tenor", tenor, at_least=0)
        return self._read(Quantity.FORWARD, t, maturity)

    def short_rate(self, t: float) -> Value:
        return self.forward(t, 0.0)

    def value(self, t: float, instruments: Portfolio) -> Value:
        """What those instruments or payoff functions pay after `t`, valued at `t` on this path."""
        return self._values([self._calendar.time("t", t)], instruments)[0]

    def _values(self, times: Sequence[float], instruments: Portfolio) -> list[Value]:
        """The same at several ascending times, which share their regressions' paths."""
        return self._netting_set(instruments).values(self, times)

    def _netting_set(self, instruments: Portfolio) -> "NettingSet":
        from hjmc._products.valuing.netting import netting_set  # which needs the instruments, as they need this

        return netting_set(instruments, self._trainer)

    @contextmanager
    def _strand(self) -> Iterator[set[float]]:
        """Gathers the dates that are read inside. A path gives them their exact joint law."""
        outer, self._dates = self._dates, set()
        try:
            yield self._dates
        finally:
            outer |= self._dates
            self._dates = outer

    def _release(self) -> None:
        """Once tracing is over. What it has kept refers back to it, so the graph would outlive its use."""
        self._memo.clear()
        self._graph.probes.clear()
        self._graph.choices.clear()

    def _once(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        """What is traced once, however many strands use it. Each of them has then read its dates."""
        if key not in self._memo:
            with self._strand() as dates:
                self._memo[key] = make(), dates
        made: tuple[_Made, set[float]] = self._memo[key]
        self._dates |= made[1]
        return made[0]

    def _probed(self, amount: Amount, key: Hashable, probe: Callable[[], Probe]) -> Amount:
        """The same amount. A sweep will ask `probe` what it holds, which `key` tells apart."""
        if not self._trainer.for_slopes:
            return amount
        # The probe's number multiplies zero, and keeps its node from being shared with a plain one.
        value, number = self._constant(amount), self._probe_numbers.setdefault(key, 1 + len(self._probe_numbers))
        terms = value._node, ZERO, ZERO, value._scale, value._shift, float(number), 0.0
        node = self._graph.share((Op.ADD, *terms), value._date)
        self._graph.probes[node] = probe()
        return Value(self._graph, node, value._date)

    def _constant(self, amount: Amount) -> Value:
        return amount if isinstance(amount, Value) else Value(self._graph, ZERO, 0.0, 0.0, amount)

    def _deflator(self, t: float) -> Value:
        """1 over the bank account."""
        return exp_plus(self._read(Quantity.LOG_DEFLATOR, t, t), 0.0)

    def _growth(self, growth: Growth, t: float | None = None) -> Value:
        """The growth less 1, as expected at `t` in the measure of its payment date. By default, once it is fixed."""
        return exp_plus(self._log_growth(growth, t), -1.0)

    def _log_growth(self, growth: Growth, t: float | None = None) -> Value:
        number = self._calendar.growth_number(growth)
        _, _, end, fixed, *_ = self._calendar.growths[number]
        return self._read(Quantity.GROWTH, fixed if t is None else min(t, fixed), end, number)

    def _bond_factors(self, t: float, maturities: Iterable[float]) -> list[Amount]:
        """Bonds at `t`, over today's forward prices. An exposure reads thousands, so they take no checks."""
        graph, date, known = self._graph, self._calendar.date("t", t), self._factors
        factors: list[Amount] = []
        self._dates.add(date)
        for maturity in maturities:
            if date == 0 or maturity <= date + SAME_DATE_YEARS:
                factors.append(1.0)
                continue
            if (factor := known.get((date, maturity))) is None:
                read = graph.share((READ, ZERO, ZERO, ZERO, Quantity.BOND_FACTOR, date, maturity, 0.0), date)
                node = graph.share((Op.EXP, read, ZERO, ZERO, 1.0, 0.0, 0.0, 0.0), date)
                factor = known[date, maturity] = Value(graph, node, date)
            factors.append(factor)
        return factors

    def _fixing(self, start: float, end: float, paid: float) -> Value:
        """The share by which a term rate's growth beats today's forecast."""
        if (fixing := self._fixings.get((start, end, paid))) is None:
            fixing = self._fixings[start, end, paid] = self._growth(Growth((), start, end, start, paid))
        self._dates.add(fixing._date)
        return fixing

    def _move(self, t: float, maturity: float) -> Value:
        """How far -log(bond) is from its mean. It is the same on any curve."""
        return self._read(Quantity.MOVE, t, maturity)

    def _read(self, quantity: int, t: float, maturity: float, growth: int = 0) -> Value:
        checked = self._calendar.time if quantity in Quantity.ON_CURVE else self._calendar.date
        date, end = checked("t", t), checked("maturity", maturity)
        if end < date:
            raise InputError(f"a bond that matures at {end:g} years has no price at {date:g} years")
        self._dates.add(date)
        node = (READ, ZERO, ZERO, ZERO, float(quantity), date, end, float(growth))
        return Value(self._graph, self._graph.share(node, date), date)
