"""What a sweep finds at its probes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from hjmc._arrays import Floats
from hjmc._kernels.abi import REPLICATES
from hjmc._products.graph import Graph
from hjmc._products.probes import FoldProbe, Probe
from hjmc._risk.slopes.products import Rows, by_replicate


class Probed:
    """Sums of each probe's slope times each of its terms. One date's folds share most terms, so they go together."""

    def __init__(self, graph: Graph, slopes: Mapping[int, tuple[int, float]], rows: Rows) -> None:
        self._members: list[tuple[Probe, object, int, list[int], Floats]] = []
        groups = defaultdict[object, tuple[dict[int, int], dict[int, int]]](lambda: ({}, {}))
        for number, (factor, multiple) in slopes.items():
            probe = graph.probes[number]
            factors, own_rows = groups[key := (graph.dates[number],) if isinstance(probe, FoldProbe) else number]
            terms = list(map(rows.of, probe.terms))
            places = [own_rows.setdefault(row, len(own_rows)) for row, _ in terms]
            multiples = multiple * np.array([scale for _, scale in terms])
            self._members.append((probe, key, factors.setdefault(factor, len(factors)), places, multiples))
        self._groups = {
            key: (
                np.array(list(factors)),
                np.array(list(own), dtype=int),
                np.zeros((len(factors), len(own), REPLICATES)),
            )
            for key, (factors, own) in groups.items()
        }

    def add(self, factors: Floats, rows: Floats) -> None:
        factors, rows = by_replicate(factors), by_replicate(rows)
        for own_factors, own_rows, sums in self._groups.values():
            sums += np.einsum("hmr,nmr->hnr", factors[own_factors], rows[own_rows])

    def means(self, paths: int) -> Iterator[tuple[Probe, Floats]]:
        """Each probe's are terms x estimates."""
        for probe, key, factor, places, multiples in self._members:
            yield probe, self._groups[key][2][factor, places] * (multiples[:, None] * (REPLICATES / paths))
