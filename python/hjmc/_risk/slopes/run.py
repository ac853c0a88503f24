"""One sweep along paths: its program, its run, and its entries in the ledger."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from hjmc._arrays import Floats
from hjmc._compiler.compile import compile_traced
from hjmc._compiler.reads import Law
from hjmc._compiler.sweep import along_path
from hjmc._errors import TooLarge
from hjmc._ir.graph import K0, K3, OBSERVABLE, Node, Quantity
from hjmc._ir.parameters import MarketParameters
from hjmc._ir.seeds import Seeds
from hjmc._ir.value import Value
from hjmc._ir.values import Values
from hjmc._kernels.abi import BLOCK_PATHS, REPLICATES
from hjmc._pricing.engine import Engine
from hjmc._pricing.progress import progress_bar
from hjmc._risk.slopes.ledger import Ledger
from hjmc._risk.slopes.parameters import ByParameter
from hjmc._risk.slopes.products import Factors, Rows, Sums, by_replicate
from hjmc._risk.slopes.steps import Steps
from hjmc._valuing.induction import Induction
from hjmc._valuing.recording import Recording

_MOST_ROWS = 2**15  # 128 MB for a block of paths


class Run:
    """Sweeps the seeds, and values `totals`. Nothing reaches the ledger before `enter`.

    refitting: the induction whose residuals the seeds are. Its own coefficients are then held.
    """

    def __init__(
        self,
        market: Recording,
        seeds: Seeds,
        totals: Sequence[Value],
        ledger: Ledger,
        paths: int,
        refitting: Induction | None = None,
    ) -> None:
        self._market, self._ledger, self._paths, self._rows = market, ledger, paths, Rows(market.graph)
        self._blocks = [block for block in market.graph.parameters.blocks if block.source not in (None, refitting)]
        self._is_free = np.zeros(len(market.graph.parameters), dtype=bool)
        for block in self._blocks:
            self._is_free[block.span] = True
        adjoints = along_path(market.graph, seeds, self._is_source)
        self._totals = self._rows.added(totals)
        self._factors = Factors(adjoints.factors, seeds, self._rows)
        constants = market.graph.rows(np.array(list(adjoints.of_reads), dtype=np.int64))[:, K0 : K3 + 1]
        self._reads = np.hstack([constants, np.tile([Law.PATH, 0.0], (len(constants), 1))])
        self._slopes = Sums(list(adjoints.of_reads.values()), self._rows, len(adjoints.factors))
        self._parameters = ByParameter(market.graph, adjoints.of_parameters, self._rows)
        self._steps = Steps(market, self._reads, self._rows, ledger) if ledger.volatility else None
        self._value, self._by_read = np.zeros(REPLICATES), np.zeros((len(self._reads), REPLICATES))
        self._sizes, self._squares = np.zeros((2, len(totals)))
        if len(self._rows.values) > _MOST_ROWS:
            raise TooLarge(f"a sweep would write {len(self._rows.values):,} values a path")

    def on(self, engine: Engine, eager_from: int) -> "Run":
        wanted, paths = [Values.of(self._market.graph, self._rows.values)], self._paths
        compiled = compile_traced(self._market, wanted, engine.grid, engine.randomness, eager_from, averaged=True)
        with closing(engine.blocks(compiled.program, paths)) as blocks, progress_bar(paths) as progress:
            for done, block in zip(range(0, paths, BLOCK_PATHS), blocks, strict=True):  # so batches change no bit
                self._add(block[compiled.order, : paths - done])
                progress(min(BLOCK_PATHS, paths - done))
        self._parameters.finish(paths)
        return self

    @property
    def paying_paths(self) -> Floats:
        """For each total, how many equal paths would carry it as evenly as the run's do."""
        return np.asarray(self._sizes**2 / np.where(self._squares > 0, self._squares, np.inf))

    def refits(self) -> Iterator[tuple[Induction, Seeds]]:
        """What is still to be swept, for the regressions that this run met."""
        met = (source for source, span in self._blocks if self._parameters.any_in(span))
        for induction in dict.fromkeys(source for source in met if isinstance(source, Induction)):
            yield induction, induction.refit_seeds(self._parameters.of)

    def enter(self) -> None:
        ledger, share = self._ledger, REPLICATES / self._paths
        ledger.value += share * self._value
        ledger.add_means(self._reads, self._market._calendar.growths, share * self._by_read)
        if self._steps:
            self._steps.enter(self._paths)
        for source, span in self._blocks:
            if isinstance(source, MarketParameters) and self._parameters.any_in(span):
                source.add_sensitivities(self._parameters.of(np.arange(span.start, span.stop)), ledger.data, ledger)

    def _add(self, rows: Floats) -> None:
        factors, totals = self._factors(rows), rows[self._totals]
        slopes = self._slopes(factors, rows)
        self._value += by_replicate(totals).sum(axis=(0, 1))
        self._sizes += np.abs(totals).sum(axis=1)
        self._squares += (totals**2).sum(axis=1)
        self._by_read += by_replicate(slopes).sum(axis=1)
        self._parameters.add(factors, rows)
        if self._steps:
            self._steps.add(slopes, rows)

    def _is_source(self, node: Node) -> bool:
        """Whether an observable or a parameter follows anything that the ledger keeps."""
        if node.op != OBSERVABLE:
            return bool(self._is_free[node.parameter])
        if self._ledger.volatility:
            return node.quantity != Quantity.NORMAL
        return node.quantity not in Quantity.CURVE_FREE
