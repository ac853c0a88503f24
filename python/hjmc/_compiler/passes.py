"""Turns traced trades, a group at a time, into passes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Protocol, cast

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._compiler.allocation import Allocation
from hjmc._compiler.direct_sweep import DirectSweep
from hjmc._compiler.lowering import Lowering
from hjmc._compiler.reads import Law
from hjmc._compiler.tabled import lowered_totals, tabled_terms
from hjmc._errors import InputError
from hjmc._ir.graph import ZERO
from hjmc._ir.support import ONE_DATE, Split, Supports
from hjmc._ir.value import Amount, Value
from hjmc._ir.values import Values
from hjmc._kernels.abi import Op
from hjmc._products.instrument import Instrument
from hjmc._products.trades import Trade
from hjmc._valuing.recording import Recording
from hjmc._valuing.tracing import Traced, trace_trade

# The first Sobol dimension is drawn this many times too wide, and each path is weighted to make up for it. Unweighted,
# the error comes from each replicate's one outermost point, and is too skewed for a standard error to describe.
# Payoffs that need a path have their noise in other dimensions, which weights would enlarge. The grid has both kinds.
_DIRECT_WIDENING = 2.0
_GRID_WIDENING = 1.4

_PATH_TRADES_PER_PASS = 64  # a Bermudan and its hedge hold nine registers


class Sweeper(Protocol):
    """For a run that takes slopes. Only payments that need no path then go into its passes."""

    @property
    def with_vega(self) -> bool: ...

    def sifted(self, market: Recording, trades: Sequence[Traced]) -> list[Traced]:
        """Those that can be swept at all."""

    def check_barriers(self, market: Recording, known: Sequence[int]) -> None:
        """Warns if any of those amounts, which are known today, lies on its barrier."""

    def sweep(self, market: Recording, trades: Sequence[Traced]) -> None:
        """Takes the trades that do need one."""


@dataclass(frozen=True, eq=False)
class Pass:
    """One run through the paths. Its outputs: the weight, each trade's value and absolute value, then the slopes."""

    nodes: Allocation
    reads: Floats
    on_path: bool
    trades: tuple[Trade, ...] = ()
    slopes: Floats | None = None  # a `DirectSweep`'s table
    strands: Sequence[Floats] = ()  # each trade's or part's dates, ascending
    rows: Ints | None = None  # of a pass that writes values out instead: what each adds to


@dataclass(frozen=True, eq=False)
class Group:
    operations: int
    passes: list[Pass]
    fixed: Floats  # rows of (position, time, amount)
    random: dict[Trade, float]  # the notional of each whose payments differ from path to path


class Recorder:
    """Lowers what one market has traced."""

    def __init__(self, market: Recording, sweeper: Sweeper | None = None, *, on_grid: bool, sobol: bool) -> None:
        self.market, self.growths = market, market._calendar.growths
        self._sweeper, self._on_grid = sweeper, on_grid
        self._still_until = market.data.volatility.still_until
        # The textbook's estimator deflates every payment along a path. It is the one to check the others against.
        self._textbook = on_grid or not (sweeper or sobol)
        self.prices_directly = not (sweeper or self._textbook)
        self.weighs_paths = sobol and self._still_until < np.inf

    def widening(self, *, on_path: bool) -> float:
        if not self.weighs_paths or (on_path and not self._on_grid):
            return 1.0
        return _GRID_WIDENING if on_path else _DIRECT_WIDENING

    def emitting(self, values: Values, strands: Sequence[Values], rows: Ints, eager_from: int | None = None) -> Pass:
        """A pass that writes out those values, each as it is made. `eager_from` is as in `allocate`."""
        graph = self.market.graph
        lowering = Lowering(graph, self.growths)
        lowering.emit(values)
        first_eager = len(lowering.graph) - len(values)
        if eager_from is not None:
            first_eager = 1 + int(np.searchsorted(graph.cone(values.nodes), eager_from))
        nodes, reads, _ = lowering.allocated(lowering.outputs, first_eager)
        return Pass(nodes, reads, True, strands=[graph.observed_dates(strand.nodes) for strand in strands], rows=rows)

    def group(self, trades: Sequence[Trade], traced: Mapping[Trade, Traced]) -> Group:
        """All of them have been traced, or else all are only coupons."""
        if trades[0] in traced:
            return self._traced([traced[trade] for trade in trades])
        try:
            return self._tabled(trades)
        except InputError:  # tracing each in turn names the one at fault
            return self._traced([trace_trade(self.market, trade) for trade in trades])

    def idle(self) -> Pass:
        """For a book of fixed payments. Its backend still runs, so that a fault there is never hidden."""
        return self._pass(self._supports(), [])

    def _supports(self) -> Supports:
        return Supports(self.market.graph, self.growths, self._still_until)

    def _tabled(self, trades: Sequence[Trade]) -> Group:
        fixed, terms = tabled_terms(trades, self.market.curve, self.market._calendar)
        notionals = np.array([cast(Instrument, trade.payoff).notional for trade in trades])
        places = fixed[:, 0].astype(np.int64)
        fixed[:, 0] = np.array([trade.position for trade in trades])[places]
        fixed[:, 2] *= notionals[places]
        passes, simulated = [], np.unique(terms.place).tolist()
        if simulated:
            lowering = Lowering(self.market.graph, self.growths)
            weight = self._weighed(lowering, on_path=False)
            for place, total in zip(simulated, lowered_totals(lowering, terms, self.market.data), strict=True):
                _output_value(lowering, lowering.value(total) * weight, float(notionals[place]))
            nodes, reads, _ = lowering.allocated(lowering.outputs)
            passes.append(Pass(nodes, reads, False, tuple(trades[place] for place in simulated)))
        random = np.unique(terms.place[(terms.fixed > self._still_until) & (notionals[terms.place] != 0)]).tolist()
        operations = len(terms.place) + int(terms.is_caplet.sum())
        return Group(operations, passes, fixed, {trades[i]: float(notionals[i]) for i in random})

    def _traced(self, traced: Sequence[Traced]) -> Group:
        traced, supports = self._sweeper.sifted(self.market, traced) if self._sweeper else traced, self._supports()
        pairs = [
            (one, Split([], one.payments, True) if self._textbook else supports.split(one.payments)) for one in traced
        ]
        if self._sweeper:
            without_path = [_sweeps_without_path(supports, split) for _, split in pairs]
            self._sweeper.sweep(
                self.market, [one for one, direct in zip(traced, without_path, strict=True) if not direct]
            )
            pairs = list(compress(pairs, without_path))
            amounts = (node for _, split in pairs for _, node, _, _ in split.simulated)
            self._sweeper.check_barriers(self.market, [node for node in amounts if not supports.is_random(node)])
        direct, on_paths = (
            [pair for pair in pairs if pair[1].simulated and pair[1].on_path == kind] for kind in (False, True)
        )
        shares = 1 if self._textbook else math.ceil(len(on_paths) / _PATH_TRADES_PER_PASS)
        kinds = [direct, *(on_paths[first::shares] for first in range(shares))]
        fixed = [
            (one.trade.position, time, one.notional * amount) for one, split in pairs for time, amount in split.fixed
        ]
        return Group(
            operations=0,  # tracing has counted them
            passes=[self._pass(supports, kind) for kind in kinds if kind],
            fixed=np.array(fixed).reshape(-1, 3),
            random={one.trade: one.notional for one, split in pairs if one.notional and _is_random(supports, split)},
        )

    def _weighed(self, lowering: Lowering, *, on_path: bool) -> Amount:
        weight = lowering.weight(self.widening(on_path=on_path))
        lowering.output(Op.SUM, weight)
        return weight

    def _pass(self, supports: Supports, pairs: Sequence[tuple[Traced, Split]]) -> Pass:
        on_path, graph = any(split.on_path for _, split in pairs), self.market.graph
        lowering, payments = Lowering(graph, self.growths), [one for _, split in pairs for one in split.simulated]
        sweep = self._direct_sweep(lowering, supports, [node for _, node, _, _ in payments]) if self._sweeper else None
        times, _, scales, _ = np.reshape([] if on_path else payments, (-1, 4)).T
        discounts = iter(lowering.discounted(times, scales, self.market.data).tolist())
        weight, strands = self._weighed(lowering, on_path=on_path), []
        for one, split in pairs:
            if on_path:
                total = lowering.along_path(split.simulated)
                paid, nodes, _, _ = np.transpose(split.simulated)
                strands.append(np.union1d(graph.observed_dates(nodes.astype(np.int64)), paid))
            else:
                total = _direct(lowering, supports, split, discounts, sweep, weight * one.notional)
            _output_value(lowering, total * weight, one.notional)
        nodes, reads, rows = lowering.allocated(lowering.outputs + (sweep.outputs if sweep else []))
        return Pass(
            nodes, reads, on_path, tuple(one.trade for one, _ in pairs), sweep.table(rows) if sweep else None, strands
        )

    def _direct_sweep(self, lowering: Lowering, supports: Supports, nodes: Sequence[int]) -> DirectSweep:
        assert self._sweeper is not None
        dates = (supports.graph.date(node) for node in nodes if supports.of[node] == ONE_DATE)
        volatility = self.market.data.volatility if self._sweeper.with_vega else None
        return DirectSweep(lowering, volatility, self.widening(on_path=False), dates)


def _output_value(lowering: Lowering, weighted: Value, notional: float) -> None:
    lowering.output(Op.SUM, weighted * notional)
    lowering.output(Op.SUM, abs(weighted) * abs(notional))


def _direct(
    lowering: Lowering,
    supports: Supports,
    split: Split,
    discounts: Iterator[int],
    sweep: DirectSweep | None,
    seed: Amount,
) -> Value:
    """The present value of terms that need no path. Each is swept as it is made, while its operands are at hand."""
    total = ZERO
    for (paid, source, _, _), discount in zip(split.simulated, discounts, strict=False):
        node = lowering.term(supports, source, paid)
        total = lowering.added(total, node, discount)
        if sweep:
            law = Law.ONE_DATE if supports.of[source] == ONE_DATE else Law.ALONE
            sweep.add(
                node, seed * lowering.graph.parameters.values.item(discount), paid, law, jumps=supports.jumps(source)
            )
    return lowering.value(total)


def _sweeps_without_path(supports: Supports, split: Split) -> bool:
    return not split.on_path and all(supports.sweeps_without_path(node) for _, node, _, _ in split.simulated)


def _is_random(supports: Supports, split: Split) -> bool:
    return any(scale and supports.is_random(node) for _, node, scale, _ in split.simulated)
