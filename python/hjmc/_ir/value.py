"""Simulated values, and the arithmetic that payoffs do on them."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NoReturn, TypeAlias, Union

import numpy as np

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._ir.graph import NO_PARAMETER, ZERO, Graph
from hjmc._kernels.abi import Op

Amount: TypeAlias = Union["Value", float]


class Value:
    """A number that differs from path to path. It takes arithmetic and comparisons, which give 1 or 0.

    It stands for `_scale * node + _shift`. Every instruction scales and shifts its operands for nothing, so
    arithmetic with constants records no operation.
    """

    __slots__ = ("_date", "_graph", "_node", "_scale", "_shift")

    def __init__(self, graph: Graph, node: int, date: float, scale: float = 1.0, shift: float = 0.0) -> None:
        self._graph = graph
        self._node = node
        self._date = date
        self._scale = scale
        self._shift = shift

    def __add__(self, other: Amount) -> "Value":
        if isinstance(other, Value):
            return _record(Op.ADD, self, other)
        return Value(self._graph, self._node, self._date, self._scale, self._shift + constant(other))

    def __sub__(self, other: Amount) -> "Value":
        if isinstance(other, Value):
            return _record(Op.ADD, self, -other)
        return Value(self._graph, self._node, self._date, self._scale, self._shift - constant(other))

    def __mul__(self, other: Amount) -> "Value":
        if isinstance(other, Value):
            return _record(Op.MULTIPLY, self, other)
        factor = constant(other)
        return Value(self._graph, self._node, self._date, self._scale * factor, self._shift * factor)

    def __truediv__(self, other: Amount) -> "Value":
        if isinstance(other, Value):
            return _record(Op.DIVIDE, self, other)
        if constant(other) == 0:
            raise InputError("the payoff divides by zero")
        return self * (1 / constant(other))

    def __pow__(self, exponent: int) -> "Value":
        power = _checks.whole("the exponent of a simulated value", exponent, at_least=-1024, at_most=1024)
        if power < 0:
            return 1 / self**-power
        if power < 2:
            return self if power else self * 0 + 1
        root = self ** (power // 2)
        return root * root * self if power % 2 else root * root

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> "Value":
        return Value(self._graph, self._node, self._date, -self._scale, constant(other) - self._shift)

    def __rtruediv__(self, other: float) -> "Value":
        return _record(Op.DIVIDE, _lifted(other, self), self)

    def __rpow__(self, base: float) -> "Value":
        return exp_plus(self * math.log(_checks.number("the base of a simulated power", base, above=0)), 0.0)

    def __neg__(self) -> "Value":
        return Value(self._graph, self._node, self._date, -self._scale, -self._shift)

    def __pos__(self) -> "Value":
        return self

    def __abs__(self) -> "Value":
        return _record(Op.MAXIMUM, self, -self)

    def __lt__(self, other: Amount) -> "Condition":
        return _condition(_record(Op.LESS, self, other))

    def __gt__(self, other: Amount) -> "Condition":
        return _condition(_record(Op.LESS, _lifted(other, self), self))

    def __le__(self, other: Amount) -> "Condition":
        return ~self.__gt__(other)

    def __ge__(self, other: Amount) -> "Condition":
        return ~self.__lt__(other)

    def __ne__(self, other: Amount) -> "Condition":  # type: ignore[override]
        return self.__lt__(other) | self.__gt__(other)

    def __eq__(self, other: Amount) -> "Condition":  # type: ignore[override]
        return ~self.__ne__(other)

    def __bool__(self) -> NoReturn:
        raise InputError(
            "Python's if, and, or, not, max and min cannot test a simulated value, which differs from path to "
            "path: use hjmc.where, &, |, ~, hjmc.maximum and hjmc.minimum"
        )

    def __float__(self) -> NoReturn:
        raise InputError("a simulated value is not one number: use hjmc.exp, log and sqrt in place of math's")

    def __and__(self, other: object) -> "Condition":
        raise InputError("&, | and ~ join comparisons, which need brackets: (rate > 0.01) & (rate < 0.04)")

    __rand__ = __or__ = __ror__ = __and__

    def __invert__(self) -> "Condition":
        return self & self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """NumPy's scalars come here for their operators."""
        if ufunc.__name__ not in _UFUNCS or method != "__call__" or options:
            raise InputError(f"numpy.{ufunc.__name__} cannot take a simulated value")
        return _UFUNCS[ufunc.__name__](*(x if isinstance(x, Value | bool) else constant(x) for x in inputs))

    def __repr__(self) -> str:
        return f"<simulated value, known at {self._date:g} years>"


class Condition(Value):
    """The outcome of a comparison: 1 or 0."""

    __slots__ = ()

    def __and__(self, other: object) -> "Condition":
        if not isinstance(other, Condition | bool | np.bool_):
            return super().__and__(other)
        return _condition(self * (other if isinstance(other, Condition) else float(other)))

    def __or__(self, other: object) -> "Condition":
        if not isinstance(other, Condition | bool | np.bool_):
            return super().__or__(other)
        return _condition(_record(Op.MAXIMUM, self, other if isinstance(other, Condition) else float(other)))

    __rand__ = __and__
    __ror__ = __or__

    def __invert__(self) -> "Condition":
        return _condition(1 - self)


def value_of(graph: Graph, node: int, scale: float = 1.0, shift: float = 0.0) -> Value:
    return Value(graph, node, graph.date(node), scale, shift)


def maximum(first: Any, second: Any) -> Any:
    """The larger of two simulated values, numbers or arrays."""
    if isinstance(first, Value):
        return _record(Op.MAXIMUM, first, second)
    return _record(Op.MAXIMUM, second, first) if isinstance(second, Value) else np.maximum(first, second)


def minimum(first: Any, second: Any) -> Any:
    """The smaller of two simulated values, numbers or arrays."""
    if isinstance(first, Value) or isinstance(second, Value):
        return -maximum(first * -1, second * -1)
    return np.minimum(first, second)


def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """`if_true` on the paths where `condition` holds (is not 0), else `if_false`."""
    if not isinstance(condition, Value):
        if isinstance(if_true, Value) or isinstance(if_false, Value):
            return if_true if constant(condition) else if_false
        return np.where(condition, if_true, if_false)[()]
    if (condition._scale, condition._shift) != (1, 0):  # the instruction takes its condition as it is
        condition = _record(Op.ADD, condition, 0.0)
    x, y = _lifted(if_true, condition), _lifted(if_false, condition)
    date = max(condition._date, x._date, y._date)
    node = (Op.SELECT, x._node, y._node, condition._node, x._scale, x._shift, y._scale, y._shift)
    return Value(x._graph, x._graph.share(*node, date, NO_PARAMETER, 0), date)


def exp(power: Any) -> Any:
    """e to the power of a simulated value, a number or an array."""
    return exp_plus(power, 0.0) if isinstance(power, Value) else np.exp(power)


def log(amount: Any) -> Any:
    """The natural logarithm of a simulated value, a number or an array."""
    return _record(Op.LOG, amount, 0.0) if isinstance(amount, Value) else np.log(amount)


def sqrt(amount: Any) -> Any:
    """The square root of a simulated value, a number or an array."""
    return _record(Op.SQRT, amount, 0.0) if isinstance(amount, Value) else np.sqrt(amount)


def exp_plus(power: Value, addend: float) -> Value:
    """exp(power) + addend, in one operation that does not cancel at an addend of -1."""
    return _record(Op.EXP, power, addend)


def weighted_sum(weights: Iterable[float], amounts: Iterable[Amount], shift: float = 0.0) -> Amount:
    """What a loop of `total + weight * amount` would give, in a third of the time. The weights must be finite."""
    graph, total, scale, date = None, ZERO, 1.0, 0.0
    for weight, amount in zip(weights, amounts, strict=True):
        if not isinstance(amount, Value):
            shift += weight * amount
        elif weight:
            shift += weight * amount._shift
            if amount._date > date:
                date = amount._date
            if graph is None:
                graph, total, scale = amount._graph, amount._node, weight * amount._scale
            else:
                node = Op.ADD, total, amount._node, ZERO, scale, 0.0, weight * amount._scale, 0.0
                total = graph.share(*node, date, NO_PARAMETER, 0)
                scale = 1.0
    return shift if graph is None else Value(graph, total, date, scale, shift)


def constant(number: object) -> float:
    """A number that a payoff uses."""
    if type(number) is float and number - number == 0:  # the common case, quickly
        return number
    if isinstance(number, np.ndarray) and number.ndim == 0:
        number = number.item()
    return float(number) if isinstance(number, bool | np.bool_) else _checks.number("a payoff's constant", number)


def _lifted(amount: Amount, like: Value) -> Value:
    if not isinstance(amount, Value):
        return Value(like._graph, ZERO, 0.0, 0.0, constant(amount))
    if amount._graph is not like._graph:
        raise stale_value()
    return amount


def stale_value() -> InputError:
    return InputError("a simulated value was kept from another call: ask the market for it again")


def _record(op: int, x: Value, y: Amount) -> Value:
    graph, date = x._graph, x._date
    if isinstance(y, Value):
        if y._graph is not graph:
            raise stale_value()
        date = max(date, y._date)
        node = (op, x._node, y._node, ZERO, x._scale, x._shift, y._scale, y._shift)
    else:
        node = (op, x._node, ZERO, ZERO, x._scale, x._shift, 0.0, constant(y))
    return Value(graph, graph.share(*node, date, NO_PARAMETER, 0), date)


def _condition(value: Value) -> Condition:
    return Condition(value._graph, value._node, value._date, value._scale, value._shift)


_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": lambda x, y: x + y,
    "subtract": lambda x, y: x - y,
    "multiply": lambda x, y: x * y,
    "divide": lambda x, y: x / y,
    "power": lambda x, y: x**y,
    "less": lambda x, y: x < y,
    "less_equal": lambda x, y: x <= y,
    "greater": lambda x, y: x > y,
    "greater_equal": lambda x, y: x >= y,
    "equal": lambda x, y: x == y,
    "not_equal": lambda x, y: x != y,
    "bitwise_and": lambda x, y: bool(x) & y if isinstance(x, float) else x & y,
    "bitwise_or": lambda x, y: bool(x) | y if isinstance(x, float) else x | y,
    "absolute": abs,
    "maximum": maximum,
    "minimum": minimum,
    "exp": exp,
    "log": log,
    "sqrt": sqrt,
}
