"""From payoffs to programs."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._blas import single_threaded_blas
from hjmc._compiler.code import check_tape_length
from hjmc._compiler.collector import seldom_collecting
from hjmc._compiler.grid import Grid
from hjmc._compiler.linking import Compiled, Linker
from hjmc._compiler.paging import Randomness
from hjmc._compiler.passes import Group, Pass, Recorder, Sweeper
from hjmc._compiler.reads import DATE
from hjmc._compiler.shared_paths import SharedPaths
from hjmc._errors import InputError
from hjmc._kernels.program import Program
from hjmc._limits import MAX_PORTFOLIO_OPERATIONS, MAX_TAPE_QUADS
from hjmc._market.curve import Curve
from hjmc._models.model import Model
from hjmc._products.growth import GrowthTable
from hjmc._products.inner import calendar_of, graph_of, node_of, operation_count, trainer_of
from hjmc._products.instrument import Instrument
from hjmc._products.market import Calendar, Market, Part, Trainer
from hjmc._products.tracing import Trade
from hjmc._products.value import Value

_TRADES_PER_PASS = 256  # most trades hold one or two registers; a pass that overflows is halved
_MAX_VALUE_OPERATIONS = 5 * MAX_PORTFOLIO_OPERATIONS  # every trade, at every date


class Emitter(NamedTuple):
    rows: Ints  # that its outputs add to
    make: Callable[[], Compiled]  # made on use, as a tape is large


@dataclass(frozen=True, eq=False)
class Plan:
    """How a book is valued: passes for the kernel, and fixed payments for today's curve."""

    model: Model
    curve: Curve  # the model's, as a ladder may have moved it
    trades: tuple[Trade, ...]
    sobol: bool
    tapes: list[list[Pass]]
    fixed: Floats  # rows of (position, time, amount)
    random: dict[Trade, float]  # the notional of each trade whose payments differ from path to path
    growths: GrowthTable
    linker: Linker
    weighs_paths: bool  # whether a mean is a ratio of weighted sums

    @property
    def passes(self) -> list[Pass]:
        return [one for tape in self.tapes for one in tape]

    @property
    def sums_total(self) -> bool:
        """Pseudo-random paths sum their total where one program holds them all, as its variance needs its squares."""
        return len(self.trades) > 1 and len(self.tapes) == 1 and not self.sobol

    @property
    def programs(self) -> list[Callable[[], Compiled]]:
        """All but the first are made on each use, as a tape is large."""
        return [lambda: self._first, *(partial(self._link, tape) for tape in self.tapes[1:])]

    @property
    def program(self) -> Program:
        return self._first.program

    @cached_property
    def _first(self) -> Compiled:
        return self._link(self.tapes[0])

    def _link(self, passes: Sequence[Pass]) -> Compiled:
        return self.linker.link(passes, total=self.sums_total)


@single_threaded_blas()
@seldom_collecting()
def compile_trades(
    model: Model,
    trades: Sequence[Trade],
    grid: Grid | None,
    randomness: Randomness,
    trainer: Trainer,
    sweeper: Sweeper | None,
    progress: Callable[[float], object],
) -> Plan:
    _check_operations(sum(operation_count(trade.payoff) for trade in trades if isinstance(trade.payoff, Instrument)))
    recorder = Recorder(Calendar(model.curve), trainer, sweeper, on_grid=grid is not None, sobol=randomness.sobol)
    groups: list[Group] = []
    for kind in recorder.kinds(trades):
        size, first = math.ceil(len(kind) / max(1, math.ceil(len(kind) / _TRADES_PER_PASS))), 0
        while first < len(kind):
            groups.append(recorder.group(kind[first : first + size]))
            first += groups[-1].count
            _check_operations(sum(group.operations for group in groups))
            progress(groups[-1].count)
    passes = [one for group in groups for one in group.passes] or [recorder.idle()]
    with np.errstate(all="ignore"):  # a model that overflows is refused by name
        linker = Linker(recorder, passes, grid, randomness, averaged=True)

    def fitted(one: Pass) -> list[Pass]:
        if one.nodes.registers <= linker.free_registers(one) and linker.most_quads(one) <= MAX_TAPE_QUADS:
            return [one]
        if len(one.trades) > 1:
            halves = one.trades[: len(one.trades) // 2], one.trades[len(one.trades) // 2 :]
            return [part for half in halves for whole in recorder.passes(half) for part in fitted(whole)]
        if sweeper:
            recorder.sweep_on_path(one.trades[0])
            return []
        check_tape_length(linker.most_quads(one))
        raise InputError(f"{one.trades[0]}: {_too_wide(one, linker)}")

    tapes = linker.tapes([part for one in passes for part in fitted(one)] or [recorder.idle()])
    # Those that went to the sweeper as their passes were cut take their fixed payments with them.
    moved = {trade for one in passes for trade in one.trades}.difference(
        *(one.trades for tape in tapes for one in tape)
    )
    fixed = np.vstack([np.zeros((0, 3)), *(group.fixed for group in groups)])
    fixed = fixed[~np.isin(fixed[:, 0], [trade.position for trade in moved])]
    random = {trade: notional for group in groups for trade, notional in group.random.items()}
    for trade in moved:
        random.pop(trade, None)
    curve, growths = trainer.curve_of(None), recorder.calendar.growths
    sobol, weighs_paths = randomness.sobol, recorder.weighs_paths
    return Plan(model, curve, tuple(trades), sobol, tapes, fixed, random, growths, linker, weighs_paths)


@single_threaded_blas()
@seldom_collecting()
def compile_values(
    model: Model,
    stages: Sequence[Sequence[Part]],
    grid: Grid | None,
    randomness: Randomness,
    trainer: Trainer,
    progress: Callable[[float], object],
    shared: SharedPaths | None,
) -> list[list[Emitter]]:
    """For each stage, programs that write out its parts' values on every path. All take the same paths.

    The state is stepped through each date of the very first part. The others' may lie between those.
    """
    recorder = Recorder(Calendar(model.curve), trainer, None, on_grid=grid is not None, sobol=randomness.sobol)
    operations = 0

    def recorded(parts: Sequence[Part]) -> Iterator[tuple[Sequence[Part], Pass]]:
        nonlocal operations
        while parts:
            count, one = recorder.values(parts)
            _check_operations(operations := operations + len(one.nodes.ops), _MAX_VALUE_OPERATIONS)
            progress(count)
            yield parts[:count], one
            parts = parts[count:]

    def fitted(parts: Sequence[Part], one: Pass) -> list[Emitter]:
        if one.nodes.registers <= linker.free_registers(one) and linker.most_quads(one) <= MAX_TAPE_QUADS:
            assert one.rows is not None
            return [Emitter(one.rows, partial(linker.link, [one]))]
        if len(parts) == 1:
            check_tape_length(linker.most_quads(one))
            raise InputError(_too_wide(one, linker))
        halves = parts[: len(parts) // 2], parts[len(parts) // 2 :]
        return [emitter for half in halves for pair in recorded(half) for emitter in fitted(*pair)]

    passes = [list(recorded(parts)) for parts in stages]
    with np.errstate(all="ignore"):
        every = [one for stage in passes for _, one in stage]
        linker = Linker(recorder, every, grid, randomness, averaged=False, shared=shared)
    return [[emitter for pair in stage for emitter in fitted(*pair)] for stage in passes]


@single_threaded_blas()
def compile_traced(
    market: Market,
    strands: Sequence[Sequence[Value]],
    grid: Grid | None,
    randomness: Randomness,
    eager_from: int | None = None,
    *,
    averaged: bool = False,
) -> Compiled:
    """A program that writes out values that are traced already. Each strand's have their exact joint law."""
    graph = graph_of(market)
    recorder = Recorder(calendar_of(market), trainer_of(market), None, on_grid=grid is not None, sobol=randomness.sobol)
    one = recorder.emitting(graph, [value for strand in strands for value in strand], (), eager_from)
    if len(strands) > 1:  # nothing is required of the knots but what the strands need
        dates = [np.zeros(1), *(graph.read_dates(node_of(value) for value in strand) for strand in strands)]
    else:
        dates = [np.union1d(0.0, one.reads[:, DATE])]
    one = replace(one, strands=dates)
    with np.errstate(all="ignore"):
        linker = Linker(recorder, [one], grid, randomness, averaged=averaged)
    if one.nodes.registers > linker.free_registers(one):
        raise InputError(_too_wide(one, linker))
    check_tape_length(linker.most_quads(one))
    return linker.link([one])


def _check_operations(count: int, limit: int = MAX_PORTFOLIO_OPERATIONS) -> None:
    if count > limit:
        raise InputError(f"the portfolio takes about {count:,} operations a path, and the limit is {limit:,}: split it")


def _too_wide(one: Pass, linker: Linker) -> str:
    return (
        f"the payoff holds {one.nodes.registers:,} values at once, and the kernel has room for "
        f"{linker.free_registers(one)}. Fold each fixing into a running result, in date order"
    )
