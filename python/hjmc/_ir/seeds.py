"""What an adjoint pass starts from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from hjmc._arrays import Floats
from hjmc._ir.value import Amount, Value

Product: TypeAlias = tuple[int, Amount]  # the factor of that number, times an amount


@dataclass(eq=False)
class Seeds:
    """What a sweep differentiates: a sum of values, each times a factor that is held fixed. Factor 0 is 1."""

    roots: list[tuple[int, Value]] = field(default_factory=list)
    factors: list[list[Product]] = field(default_factory=lambda: [[]])  # each is a sum of products with earlier ones
    computed: list[tuple[range, Sequence[Amount], Callable[[Floats], Floats]]] = field(default_factory=list)

    def factor(self, *products: tuple[int | None, Amount]) -> int | None:
        """A new one, which is their sum. None stands for 0."""
        self.factors.append([(factor, amount) for factor, amount in products if factor is not None])
        return len(self.factors) - 1 if self.factors[-1] else None

    def compute(self, count: int, amounts: Sequence[Amount], function: Callable[[Floats], Floats]) -> range:
        """New factors, which the host makes from those amounts x a block's paths."""
        self.computed.append((range(len(self.factors), len(self.factors) + count), amounts, function))
        self.factors += [[] for _ in range(count)]
        return self.computed[-1][0]

    def mapped(self, change: Callable[[Sequence[Amount]], Sequence[Value]]) -> "Seeds":
        """With others in place of its roots, and of the amounts that the host computes from."""
        amounts = [amount for _, own, _ in self.computed for amount in own]
        changed = iter(change([*(root for _, root in self.roots), *amounts]))
        roots = [(factor, next(changed)) for factor, _ in self.roots]
        return Seeds(roots, self.factors, [(at, [next(changed) for _ in own], how) for at, own, how in self.computed])

    def add(self, factor: int | None, root: Amount) -> None:
        if factor is not None and isinstance(root, Value):
            self.roots.append((factor, root))


class Choices(NamedTuple):
    """Comparisons that need no ramp in a trade that pays these amounts at these times, or one multiple of them.

    An optimal exercise makes no jump in their total. Otherwise `seed` enters the jumps' part, given that multiple.
    """

    times: Sequence[float]
    amounts: Sequence[Value]
    comparisons: frozenset[int]
    seed: Callable[[Seeds, float], None] | None = None
