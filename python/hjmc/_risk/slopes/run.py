"""One sweep along paths: its program, its run, and its entries in the ledger."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial

import numpy as np

from hjmc._arrays import Floats
from hjmc._compiler.compile import compile_traced
from hjmc._compiler.reads import Law
from hjmc._compiler.sweep import along_path
from hjmc._errors import InputError
from hjmc._kernels.abi import BLOCK_PATHS, REPLICATES
from hjmc._pricing.engine import Engine
from hjmc._pricing.progress import progress_bar
from hjmc._products.graph import READ, Quantity
from hjmc._products.inner import calendar_of, graph_of, node_of
from hjmc._products.market import Market
from hjmc._products.probes import FoldProbe, Refit, RegressionProbe, Seeds, VarianceProbe
from hjmc._products.value import Value
from hjmc._products.valuing.folding import Fold, Folded
from hjmc._risk.slopes.ledger import Ledger
from hjmc._risk.slopes.probed import Probed
from hjmc._risk.slopes.products import Factors, Rows, Sums, by_replicate
from hjmc._risk.slopes.steps import Steps

_MOST_ROWS = 2**15  # 128 MB for a block of paths


class Run:
    """Sweeps the seeds, and values `totals`. Nothing reaches the ledger before `enter`."""

    def __init__(self, market: Market, seeds: Seeds, totals: Sequence[Value], ledger: Ledger, paths: int) -> None:
        self._market, self._ledger, self._paths, self._rows = market, ledger, paths, Rows(graph_of(market))
        adjoints = along_path(graph_of(market), seeds, self._is_source)
        self._totals = self._rows.added(totals)
        self._factors = Factors(adjoints.factors, seeds, self._rows)
        self._reads = self._read_table(list(adjoints.of_reads))
        self._slopes = Sums(list(adjoints.of_reads.values()), self._rows, len(adjoints.factors))
        self._probed = Probed(graph_of(market), adjoints.of_probes, self._rows)
        self._steps = Steps(market, self._reads, self._rows, ledger) if ledger.volatility else None
        self._value, self._by_read = np.zeros(REPLICATES), np.zeros((len(self._reads), REPLICATES))
        self._sizes, self._squares = np.zeros((2, len(totals)))
        if len(self._rows.values) > _MOST_ROWS:
            raise InputError(f"a sweep would write {len(self._rows.values):,} values a path")

    def on(self, engine: Engine, eager_from: int) -> "Run":
        wanted, paths = [self._rows.values], self._paths
        compiled = compile_traced(self._market, wanted, engine.grid, engine.randomness, eager_from, averaged=True)
        with closing(engine.blocks(compiled.program, paths)) as blocks, progress_bar(paths) as progress:
            for done, block in zip(range(0, paths, BLOCK_PATHS), blocks, strict=True):  # so batches change no bit
                self._add(block[compiled.order, : paths - done])
                progress(min(BLOCK_PATHS, paths - done))
        return self

    @property
    def paying_paths(self) -> Floats:
        """For each total, how many equal paths would carry it as evenly as the run's do."""
        return np.asarray(self._sizes**2 / np.where(self._squares > 0, self._squares, np.inf))

    def refits(self) -> Iterator[Seeds]:
        """What is still to be swept, for the regressions that this run met."""
        met = defaultdict[Refit, dict[int, tuple[RegressionProbe, Floats]]](dict)
        for probe, means in self._probed.means(self._paths):
            if isinstance(probe, RegressionProbe) and means.any():
                met[probe.refit][probe.place] = probe, means + met[probe.refit].get(probe.place, (None, 0.0))[1]
        for refit, by_place in met.items():
            seeds = Seeds()
            mixtures = {
                place: seeds.compute(1, probe.terms, partial(_mixture, probe.dual(means)))[0]
                for place, (probe, means) in by_place.items()
            }
            refit.seed(seeds, mixtures)
            yield seeds

    def enter(self) -> None:
        ledger, growths, share = self._ledger, calendar_of(self._market).growths, REPLICATES / self._paths
        ledger.value += share * self._value
        ledger.add_means(self._reads, growths, share * self._by_read)
        if self._steps:
            self._steps.enter(self._paths)
        by_fold, reads, by_variance = defaultdict[Fold, list[tuple[Folded, Floats]]](list), [], []
        for probe, means in self._probed.means(self._paths):
            if isinstance(probe, FoldProbe):
                by_fold[probe.fold].append((probe.folded, means))
            elif isinstance(probe, VarianceProbe):
                reads += [node_of(probe.later), node_of(probe.earlier)]
                by_variance += [means[0], -means[0]]
        for fold, prices in by_fold.items():
            fold.add_slopes(prices, ledger.curves)
        ledger.add_variances(self._read_table(reads), growths, np.array(by_variance))

    def _add(self, rows: Floats) -> None:
        factors, totals = self._factors(rows), rows[self._totals]
        slopes = self._slopes(factors, rows)
        self._value += by_replicate(totals).sum(axis=(0, 1))
        self._sizes += np.abs(totals).sum(axis=1)
        self._squares += (totals**2).sum(axis=1)
        self._by_read += by_replicate(slopes).sum(axis=1)
        self._probed.add(factors, rows)
        if self._steps:
            self._steps.add(slopes, rows)

    def _is_source(self, number: int) -> bool:
        """Whether a read or a probe follows anything that the ledger keeps."""
        graph = graph_of(self._market)
        op, _, _, _, quantity, _, _, growth = graph.nodes[number]
        if self._ledger.volatility:
            return True
        if op != READ:
            return not isinstance(graph.probes[number], VarianceProbe)
        if quantity == Quantity.GROWTH:
            return bool(calendar_of(self._market).growths[int(growth)].spans)
        return quantity not in Quantity.CURVE_FREE

    def _read_table(self, numbers: Sequence[int]) -> Floats:
        nodes = graph_of(self._market).nodes
        return np.array([(*nodes[number][4:], Law.PATH, 0.0) for number in numbers]).reshape(-1, 6)


def _mixture(weights: Floats, terms: Floats) -> Floats:
    """Each replicate has weights of its own, so that their noise counts in the standard errors."""
    return np.asarray(np.einsum("nr,nmr->mr", weights, by_replicate(terms)).reshape(1, -1))
