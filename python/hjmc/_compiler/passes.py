"""Traces trades a group at a time, and turns each group into passes."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress, filterfalse
from typing import Protocol, cast

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._compiler.allocation import Allocation, allocate
from hjmc._compiler.direct_sweep import DirectSweep
from hjmc._compiler.lowering import Lowering, discount_factors
from hjmc._compiler.reads import Law
from hjmc._compiler.tabled import is_tabled, lowered_totals, tabled_terms
from hjmc._errors import InputError
from hjmc._kernels.abi import Op
from hjmc._models.inner import volatility_of
from hjmc._products.graph import ZERO, Graph
from hjmc._products.inner import as_value, end_tracing, graph_of, node_of, strand_of
from hjmc._products.instrument import Instrument
from hjmc._products.market import Calendar, Market, Part, Trainer
from hjmc._products.support import ONE_DATE, Split, Supports
from hjmc._products.tracing import LARGE_GRAPH_NODES, Traced, Trade, trace_trades
from hjmc._products.value import Amount, Value

# The first Sobol dimension is drawn this many times too wide, and each path is weighted to make up for it. Unweighted,
# the error comes from each replicate's one outermost point, and is too skewed for a standard error to describe.
# Payoffs that need a path have their noise in other dimensions, which weights would enlarge. The grid has both kinds.
_DIRECT_WIDENING = 2.0
_GRID_WIDENING = 1.4

_PARTS_PER_PASS = 96  # each holds a few registers; a pass that overflows is halved
_PATH_TRADES_PER_PASS = 64  # a Bermudan and its hedge hold nine registers
_ROWS_PER_PASS = 4096


class Sweeper(Protocol):
    """For a run that takes slopes. Only payments that need no path then go into its passes."""

    @property
    def with_vega(self) -> bool: ...

    def sifted(self, market: Market, trades: Sequence[Traced]) -> list[Traced]:
        """Those that can be swept at all."""

    def sweep(self, market: Market, trades: Sequence[Traced]) -> None:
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
    """The leading trades of those that were asked for."""

    count: int
    operations: int
    passes: list[Pass]
    fixed: Floats  # rows of (position, time, amount)
    random: dict[Trade, float]  # the notional of each whose payments differ from path to path


class Recorder:
    def __init__(
        self, calendar: Calendar, trainer: Trainer, sweeper: Sweeper | None, *, on_grid: bool, sobol: bool
    ) -> None:
        self.calendar, self.model, self.curve_of = calendar, trainer.model, trainer.curve_of
        self._trainer, self._sweeper, self._on_grid = trainer, sweeper, on_grid
        self._still_until = volatility_of(self.model).still_until
        # The textbook's estimator deflates every payment along a path. It is the one to check the others against.
        self._textbook = on_grid or not (sweeper or sobol)
        self._direct_price = not (sweeper or self._textbook)
        self.weighs_paths = sobol and self._still_until < np.inf

    def widening(self, *, on_path: bool) -> float:
        if not self.weighs_paths or (on_path and not self._on_grid):
            return 1.0
        return _GRID_WIDENING if on_path else _DIRECT_WIDENING

    def values(self, parts: Sequence[Part]) -> tuple[int, Pass]:
        """How many of the leading parts fit a pass, and one that writes out their sums by row."""
        market, totals, strands = Market(self.calendar, self._trainer), dict[int, Amount](), []
        for part in parts[:_PARTS_PER_PASS]:
            if len(graph_of(market).nodes) > LARGE_GRAPH_NODES or len(totals) > _ROWS_PER_PASS:
                break
            with strand_of(market) as dates:
                for row, amount in part(market):
                    totals[row] = totals[row] + amount if row in totals else amount
            strands.append(np.sort(list(dates)))
        totals = totals or {0: 0.0}  # a program must write something
        one = self.emitting(graph_of(market), [as_value(market, total) for total in totals.values()], strands)
        end_tracing(market)
        return len(strands), replace(one, rows=np.array(list(totals)))

    def emitting(
        self, graph: Graph, values: Sequence[Value], strands: Sequence[Floats], eager_from: int | None = None
    ) -> Pass:
        """A pass that writes out those values, each as it is made. `eager_from` is as in `allocate`."""
        lowering = Lowering(graph, self.calendar.growths)
        copies = lowering.copied((node_of(value) for value in values), Law.PATH)
        late = (copy for number, copy in copies.items() if eager_from is not None and number >= eager_from)
        first_eager = min(late, default=len(lowering.graph.nodes))
        lowering.emit(values, copies)
        nodes = allocate(lowering.graph, lowering.outputs, first_eager)
        return Pass(nodes, lowering.read_table(), True, strands=strands, rows=np.arange(len(values)))

    def kinds(self, trades: Sequence[Trade]) -> list[Sequence[Trade]]:
        """Those that are best kept in groups of their own."""
        if not self._direct_price:
            return [trades]
        return [list(filter(is_tabled, trades)), list(filterfalse(is_tabled, trades))]

    def group(self, trades: Sequence[Trade]) -> Group:
        """Trades that are only coupons skip tracing, unless it is needed to name a fault."""
        if self._direct_price and all(map(is_tabled, trades)):
            with suppress(InputError):
                return self._tabled(trades)
        return self._traced(trades)

    def _tabled(self, trades: Sequence[Trade]) -> Group:
        fixed, terms = tabled_terms(trades, self._trainer.model.curve, self.calendar)
        notionals = np.array([cast(Instrument, trade.payoff).notional for trade in trades])
        places = fixed[:, 0].astype(np.int64)
        fixed[:, 0], fixed[:, 2] = (
            np.array([trade.position for trade in trades])[places],
            fixed[:, 2] * notionals[places],
        )
        passes, simulated = [], np.unique(terms.place).tolist()
        if simulated:
            lowering = Lowering(Graph(), self.calendar.growths)
            weight = self._weighed(lowering, on_path=False)
            for place, total in zip(simulated, lowered_totals(lowering, terms, self.curve_of(None)), strict=True):
                _output_value(lowering, lowering.value(total) * weight, float(notionals[place]))
            nodes, own = allocate(lowering.graph, lowering.outputs), tuple(trades[place] for place in simulated)
            passes.append(Pass(nodes, lowering.read_table(), False, own))
        random = np.unique(terms.place[(terms.fixed > self._still_until) & (notionals[terms.place] != 0)]).tolist()
        operations = len(terms.place) + int(terms.is_caplet.sum())
        return Group(len(trades), operations, passes, fixed, {trades[i]: float(notionals[i]) for i in random})

    def _traced(self, trades: Sequence[Trade]) -> Group:
        market = Market(self.calendar, self._trainer)
        traced = trace_trades(market, trades, controlled=self._direct_price)
        count, operations = len(traced), len(graph_of(market).nodes) + sum(len(one.payments) for one in traced)
        traced = self._sweeper.sifted(market, traced) if self._sweeper else traced
        supports = Supports(graph_of(market), self.calendar.growths, self._still_until)
        splits = [Split(one, [], one.payments, True) if self._textbook else supports.split(one) for one in traced]
        if self._sweeper:
            without_path = [_sweeps_without_path(supports, split) for split in splits]
            self._sweeper.sweep(market, [one for one, direct in zip(traced, without_path, strict=True) if not direct])
            splits = list(compress(splits, without_path))
        end_tracing(market)
        direct, on_paths = ([one for one in splits if one.simulated and one.on_path == kind] for kind in (False, True))
        shares = 1 if self._textbook else math.ceil(len(on_paths) / _PATH_TRADES_PER_PASS)
        kinds = [direct, *(on_paths[first::shares] for first in range(shares))]
        fixed = [
            (trade.position, time, notional * amount)
            for (trade, notional, *_), flows, _, _ in splits
            for time, amount in flows
        ]
        return Group(
            count=count,
            operations=operations,
            passes=[self._pass(supports, kind) for kind in kinds if kind],
            fixed=np.array(fixed).reshape(-1, 3),
            random={split.traced.trade: split.traced.notional for split in splits if _is_random(supports, split)},
        )

    def sweep_on_path(self, trade: Trade) -> None:
        """For one that would need no path, if it had the registers."""
        assert self._sweeper is not None
        market = Market(self.calendar, self._trainer)
        self._sweeper.sweep(market, trace_trades(market, [trade], controlled=False))

    def passes(self, trades: Sequence[Trade]) -> list[Pass]:
        group = self.group(trades)
        return group.passes + (self.passes(trades[group.count :]) if group.count < len(trades) else [])

    def idle(self) -> Pass:
        """For a book of fixed payments. Its backend still runs, so that a fault there is never hidden."""
        return self._pass(Supports(Graph(), self.calendar.growths, 0.0), [])

    def _weighed(self, lowering: Lowering, *, on_path: bool) -> Amount:
        weight = lowering.weight(self.widening(on_path=on_path))
        lowering.output(Op.SUM, weight)
        return weight

    def _pass(self, supports: Supports, splits: Sequence[Split]) -> Pass:
        on_path = any(split.on_path for split in splits)
        lowering = Lowering(supports.graph, self.calendar.growths)
        sweep = self._direct_sweep(lowering, supports, splits) if self._sweeper else None
        discounts = {} if on_path else discount_factors(self.curve_of(None), splits)
        weight = self._weighed(lowering, on_path=on_path)
        for split in splits:
            if on_path:
                total = lowering.along_path(split)
            else:
                total = _direct(lowering, supports, split, discounts, sweep, weight * split.traced.notional)
            _output_value(lowering, total * weight, split.traced.notional)
        nodes = allocate(lowering.graph, lowering.outputs + (sweep.outputs if sweep else []))
        paid = ([payment[0] for payment in split.simulated] for split in splits)
        strands = [np.union1d(list(s.traced.dates), times) for s, times in zip(splits, paid, strict=True) if on_path]
        trades = tuple(split.traced.trade for split in splits)
        return Pass(nodes, lowering.read_table(), on_path, trades, sweep.table if sweep else None, strands)

    def _direct_sweep(self, lowering: Lowering, supports: Supports, splits: Sequence[Split]) -> DirectSweep:
        assert self._sweeper is not None
        nodes = (node for split in splits for _, node, _, _ in split.simulated if supports.of[node] == ONE_DATE)
        volatility = volatility_of(self.model) if self._sweeper.with_vega else None
        return DirectSweep(lowering, volatility, self.widening(on_path=False), (supports.graph.dates[n] for n in nodes))


def _output_value(lowering: Lowering, weighted: Value, notional: float) -> None:
    lowering.output(Op.SUM, weighted * notional)
    lowering.output(Op.SUM, abs(weighted) * abs(notional))


def _direct(
    lowering: Lowering,
    supports: Supports,
    split: Split,
    discounts: dict[float, float],
    sweep: DirectSweep | None,
    seed: Amount,
) -> Value:
    """The present value of terms that need no path. Each is swept as it is made, while its operands are at hand."""
    total = ZERO
    for paid, source, scale, _ in split.simulated:
        node, factor = lowering.term(supports, source, paid), scale * discounts[paid]
        total = lowering.added(total, node, factor)
        if sweep:
            sweep.add(node, seed * factor, paid, jumps=supports.jumps(source))
    return lowering.value(total)


def _sweeps_without_path(supports: Supports, split: Split) -> bool:
    return not split.on_path and all(supports.sweeps_without_path(node) for _, node, _, _ in split.simulated)


def _is_random(supports: Supports, split: Split) -> bool:
    return any(split.traced.notional * scale and supports.is_random(node) for _, node, scale, _ in split.simulated)
