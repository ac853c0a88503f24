"""What a payoff function can ask for."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._ir.graph import NO_PARAMETER, OBSERVABLE, ZERO, Graph, Quantity
from hjmc._ir.growth import Growth, GrowthTable
from hjmc._ir.value import Amount, Value, exp_plus
from hjmc._ir.values import Values
from hjmc._limits import MAX_YEARS
from hjmc._market.curve import Curve
from hjmc._products.schedule import SAME_DATE_YEARS, periods

CashFlows: TypeAlias = Iterable[tuple[float, Amount]]
Payoff: TypeAlias = Callable[["Market"], CashFlows]
Portfolio: TypeAlias = Payoff | Iterable[Payoff] | Mapping[str, Payoff]


class Valued(Protocol):
    """Some trades, as one amount on each date."""

    horizon: float  # the last maturity that matters

    def values(self, times: Sequence[float]) -> Values:
        """What they pay after each of those ascending times, valued then."""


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
            self._curve._check_covers(years)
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
            (growth.curve or self._curve)._check_covers(max((end for _, end, _ in growth.spans), default=0.0))
            start, end, fixed, paid = (self.date("a coupon's date", t) for t in growth[1:5])
            assert start <= end >= fixed <= paid, growth
            number = self.growths.added(Growth(growth.spans, start, end, fixed, paid, growth.size, growth.curve))
            self._growth_numbers[growth] = number
        return number


class Market(ABC):
    """The simulated market, as a payoff function sees it. Times are in years from today."""

    def __init__(self, curve: Curve) -> None:
        self._graph = Graph()
        self._calendar = Calendar(curve)
        self._currencies: set[str] = set()  # that of the trades, once one has shown it

    def bond(self, t: float, maturity: float) -> Value:
        """The price at `t` of 1 paid at `maturity`, which is counted from today."""
        return exp_plus(self._observe(Quantity.LOG_BOND, t, maturity), 0.0)

    def rate(self, t: float, accrual: float) -> Value:
        """The simple rate fixed at `t` for the next `accrual` years."""
        years = _checks.number("accrual", accrual, at_least=1000 * SAME_DATE_YEARS)
        return exp_plus(-self._observe(Quantity.LOG_BOND, t, self._calendar.time("t", t) + years), -1.0) / years

    def swap_rate(self, t: float, tenor: float, *, frequency: int = 1) -> Value:
        """The par rate at `t` of a swap that starts then and pays `frequency` times a year."""
        start = self._calendar.time("t", t)
        end = self._calendar.time("tenor", start + _checks.number("tenor", tenor, above=0))
        schedule = periods(start, end, _checks.whole("frequency", frequency))
        return (1 - self.bond(t, end)) / sum((pay - fix) * self.bond(t, pay) for fix, pay in schedule)

    def forward(self, t: float, tenor: float) -> Value:
        """The instantaneous forward rate at `t`, for `tenor` years after it."""
        maturity = self._calendar.time("t", t) + _checks.number("tenor", tenor, at_least=0)
        return self._observe(Quantity.FORWARD, t, maturity)

    def short_rate(self, t: float) -> Value:
        return self.forward(t, 0.0)

    def value(self, t: float, instruments: Portfolio) -> Value:
        """What those instruments or payoff functions pay after `t`, valued at `t` on this path."""
        (value,) = self._netting_set(instruments).values([self._calendar.time("t", t)])
        return value

    @abstractmethod
    def _netting_set(self, instruments: Portfolio) -> Valued: ...

    @abstractmethod
    def _exercised(self, option: Any) -> CashFlows:
        """What an `Exercisable` gains when it is exercised, for a notional of 1."""

    @abstractmethod
    def _credit_losses(self, adjustment: Any) -> CashFlows:
        """What a `CVA` pays, for a notional of 1."""

    def _constant(self, amount: Amount) -> Value:
        return amount if isinstance(amount, Value) else Value(self._graph, ZERO, 0.0, 0.0, amount)

    def _deflator(self, t: float) -> Value:
        """1 over the bank account."""
        return exp_plus(self._observe(Quantity.LOG_DEFLATOR, t, t), 0.0)

    def _growth(self, growth: Growth, t: float | None = None) -> Value:
        """The growth less 1, as expected at `t` in the measure of its payment date. By default, once it is fixed."""
        return exp_plus(self._log_growth(growth, t), -1.0)

    def _log_growth(self, growth: Growth, t: float | None = None) -> Value:
        number = self._calendar.growth_number(growth)
        _, _, end, fixed, *_ = self._calendar.growths[number]
        return self._observe(Quantity.GROWTH, fixed if t is None else min(t, fixed), end, number)

    def _observe(self, quantity: int, t: float, maturity: float, growth: int = 0) -> Value:
        checked = self._calendar.time if quantity in Quantity.ON_CURVE else self._calendar.date
        date, end = checked("t", t), checked("maturity", maturity)
        if end < date:
            raise InputError(f"a bond that matures at {end:g} years has no price at {date:g} years")
        node = (OBSERVABLE, ZERO, ZERO, ZERO, float(quantity), date, end, float(growth))
        return Value(self._graph, self._graph.share(*node, date, NO_PARAMETER, 0), date)
