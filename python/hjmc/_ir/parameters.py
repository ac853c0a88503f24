"""The numbers in a graph that follow the market. Its shape does not, so it can be bound to another market."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._ir.growth import CurveOf
from hjmc._market.curve_slopes import CurveSlopes
from hjmc._models.volatility import Volatility


class MarketData(NamedTuple):
    curve_of: CurveOf
    volatility: Volatility

    def discounts(self, times: Floats) -> Floats:
        return discounts(self.curve_of, times)


def discounts(curve_of: CurveOf, times: Floats) -> Floats:
    return np.exp(curve_of(None)._log_discount(times))


class Sensitivities(Protocol):
    """Where a value's derivatives are gathered. Each is a row of independent estimates."""

    curves: CurveSlopes

    def add_function(self, function: "MarketFunction", adjoints: Floats) -> None:
        """Derivatives by what it gives. They are chained to the quotes by calling it on each moved market."""


class MarketFunction:
    """Its work on the curves and on the volatility is apart, as a Greek moves one and holds the other."""

    def of_curves(self, curve_of: CurveOf) -> Any:
        return None

    def of_volatility(self, volatility: Volatility) -> Any:
        """None if it does not follow that."""
        return None

    def combined(self, of_curves: Any, of_volatility: Any) -> Floats:
        return np.asarray(of_curves)

    def values(self, data: MarketData) -> Floats:
        return self.combined(self.of_curves(data.curve_of), self.of_volatility(data.volatility))


class MarketParameters(MarketFunction):
    """A block of parameters that is a function of the market."""

    def add_sensitivities(self, adjoints: Floats, data: MarketData, sensitivities: Sensitivities) -> None:
        """Passes on a value's derivatives by these parameters. A block that knows its transpose can do it faster."""
        sensitivities.add_function(self, adjoints)


class Block(NamedTuple):
    source: object  # `MarketParameters`, the regression that fits it, or None if no derivative by it is wanted
    span: slice


class Parameters:
    """One vector, in blocks. A node names its place here, and the linker copies the number into the tape."""

    def __init__(self) -> None:
        self.values = np.zeros(256)  # with room to spare
        self.blocks: list[Block] = []

    def __len__(self) -> int:
        return self.blocks[-1].span.stop if self.blocks else 0

    def declare(self, source: object, *shape: int) -> Ints:
        """The places of a new block, in that shape. They hold zeros until they are bound or fitted."""
        first = len(self)
        beyond = first + int(np.prod(shape))
        if beyond > len(self.values):
            self.values = np.pad(self.values, (0, 2 * beyond - len(self.values)))
        self.blocks.append(Block(source, slice(first, beyond)))
        return np.arange(first, beyond).reshape(shape)

    def constant(self, values: Floats) -> Ints:
        places = self.declare(None, *values.shape)
        self.values[places] = values
        return places

    def bind(self, data: MarketData) -> None:
        with np.errstate(all="ignore"):  # a model that overflows is refused by name when it is linked
            for source, span in self.blocks:
                if isinstance(source, MarketParameters) and span.stop > span.start:
                    self.values[span] = source.values(data).ravel()
