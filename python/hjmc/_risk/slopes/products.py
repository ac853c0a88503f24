"""Makes the sums of products that a sweep along a path leaves to the host."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import csr_array

from hjmc._arrays import Floats
from hjmc._ir.graph import ZERO, Graph
from hjmc._ir.seeds import Product, Seeds
from hjmc._ir.value import Amount, Value
from hjmc._kernels.abi import REPLICATES


class Rows:
    """The values that the kernel must write out, each once. The first is 1."""

    def __init__(self, graph: Graph) -> None:
        self.values = [Value(graph, ZERO, 0.0, 0.0, 1.0)]
        self._places: dict[tuple[int, float, float], int] = {}

    def of(self, amount: Amount) -> tuple[int, float]:
        """A row, and the multiple of it that is that amount."""
        if not isinstance(amount, Value):
            return 0, amount
        scale, multiple = (amount._scale, 1.0) if amount._shift else (1.0, amount._scale)
        place = self._places.setdefault((amount._node, scale, amount._shift), len(self.values))
        if place == len(self.values):
            self.values.append(Value(amount._graph, amount._node, amount._date, scale, amount._shift))
        return place, multiple

    def added(self, values: Iterable[Value]) -> slice:
        """Rows of their own, side by side."""
        first = len(self.values)
        self.values.extend(values)
        return slice(first, len(self.values))


class Sums:
    """Each is a sum of factors times rows. Factors that meet one row in one sum are added first."""

    def __init__(self, sums: Sequence[Sequence[Product]], rows: Rows, factors: int) -> None:
        entries = [(place, factor, *rows.of(amount)) for place, own in enumerate(sums) for factor, amount in own]
        *columns, multiples = np.array(entries).reshape(-1, 4).T
        places, of_factors, of_rows = np.array(columns, dtype=np.int64)
        pairs, pair = np.unique(places * len(rows.values) + of_rows, return_inverse=True)
        places, self._rows = np.divmod(pairs, len(rows.values))
        self._mixes = csr_array((multiples, (pair, of_factors)), shape=(len(pairs), factors))
        entries_of_sums = np.ones(len(pairs)), (places, np.arange(len(pairs)))
        self._adds = None if len(pairs) == len(sums) else csr_array(entries_of_sums, shape=(len(sums), len(pairs)))

    def __call__(self, factors: Floats, rows: Floats) -> Floats:
        products = self._mixes @ factors
        products *= rows[self._rows]
        return np.asarray(products if self._adds is None else self._adds @ products)


class Factors:
    """Those that wait for equally many others are made together."""

    def __init__(self, factors: Sequence[Sequence[Product]], seeds: Seeds, rows: Rows) -> None:
        depths, levels = list[int](), dict[int, list[int]]()
        for number, products in enumerate(factors):
            depths.append(1 + max((depths[factor] for factor, _ in products), default=-1))
            if products:
                levels.setdefault(depths[-1], []).append(number)
        self._count = len(factors)
        self._levels = [(own, Sums([factors[n] for n in own], rows, len(factors))) for own in levels.values()]
        self._computed = []
        for numbers, amounts, function in seeds.computed:
            places, multiples = map(np.array, zip(*map(rows.of, amounts), strict=True))
            self._computed.append((numbers, places, multiples[:, None], function))

    def __call__(self, rows: Floats) -> Floats:
        factors = np.ones((self._count, rows.shape[1]))
        for span, places, multiples, function in self._computed:
            factors[span.start : span.stop] = function(rows[places] * multiples)
        for numbers, sums in self._levels:
            factors[numbers] = sums(factors, rows)
        return factors


def by_replicate(values: Floats) -> Floats:
    """With the last axis, of paths, cut into rounds x replicates."""
    return values.reshape(*values.shape[:-1], values.shape[-1] // REPLICATES, REPLICATES)
