"""From payoffs to programs."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._blas import single_threaded_blas
from hjmc._compiler.code import check_tape_length
from hjmc._compiler.grid import Grid
from hjmc._compiler.linking import Compiled, Linker
from hjmc._compiler.paging import Randomness
from hjmc._compiler.passes import Group, Pass, Recorder, Sweeper
from hjmc._compiler.shared_paths import SharedPaths
from hjmc._errors import InputError, TooLarge
from hjmc._ir.growth import GrowthTable
from hjmc._ir.parameters import MarketData
from hjmc._ir.values import Values
from hjmc._kernels.program import Program
from hjmc._limits import MAX_PORTFOLIO_OPERATIONS
from hjmc._products.trades import Trade
from hjmc._valuing.recording import Recording
from hjmc._valuing.tracing import Traced

_TRADES_PER_PASS = 256  # most trades hold one or two registers; a pass that overflows is halved
_PARTS_PER_PASS = 96
_ROWS_PER_PASS = 4096


class Part(NamedTuple):
    """Values to be written out. Those that other parts give the same row are added to them."""

    rows: Ints
    values: Values


class Emitter(NamedTuple):
    rows: Ints  # that its outputs add to
    make: Callable[[], Compiled]  # made on use, as a tape is large


@dataclass(frozen=True, eq=False)
class Plan:
    """How a book is valued: passes for the kernel, and fixed payments for today's curve."""

    data: MarketData
    trades: tuple[Trade, ...]
    sobol: bool
    tapes: list[list[Pass]]
    fixed: Floats  # rows of (position, time, amount)
    random: dict[Trade, float]  # the notional of each trade whose payments differ from path to path
    growths: GrowthTable
    linker: Linker
    recorder: Recorder

    @property
    def weighs_paths(self) -> bool:
        """Whether a mean is a ratio of weighted sums."""
        return self.recorder.weighs_paths

    def relinked(self, grid: Grid | None, randomness: Randomness) -> "Plan | None":
        """The same passes, once their graph is bound to another market. None if they no longer fit the kernel."""
        with np.errstate(all="ignore"):
            linker = Linker(self.recorder, self.passes, grid, randomness, averaged=True)
        if not all(map(linker.has_room_for, self.passes)):
            return None
        return replace(self, data=self.recorder.market.data, tapes=linker.tapes(self.passes), linker=linker)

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
def compile_trades(
    recorder: Recorder,
    trades: Sequence[Trade],
    traced: Mapping[Trade, Traced],
    grid: Grid | None,
    randomness: Randomness,
    sweeper: Sweeper | None,
    progress: Callable[[float], object],
) -> Plan:
    """Trades that have not been traced are only coupons."""
    groups: list[Group] = []
    for kind in [trade for trade in trades if trade not in traced], list(traced):
        size = max(1, math.ceil(len(kind) / max(1, math.ceil(len(kind) / _TRADES_PER_PASS))))
        for first in range(0, len(kind), size):
            groups.append(recorder.group(kind[first : first + size], traced))
            check_operations(sum(group.operations for group in groups))
            progress(len(kind[first : first + size]))
    passes = [one for group in groups for one in group.passes] or [recorder.idle()]
    with np.errstate(all="ignore"):  # a model that overflows is refused by name
        linker = Linker(recorder, passes, grid, randomness, averaged=True)

    def fitted(one: Pass) -> list[Pass]:
        if linker.has_room_for(one):
            return [one]
        if len(one.trades) > 1:
            halves = one.trades[: len(one.trades) // 2], one.trades[len(one.trades) // 2 :]
            return [part for half in halves for whole in recorder.group(half, traced).passes for part in fitted(whole)]
        if sweeper:
            sweeper.sweep(recorder.market, [traced[one.trades[0]]])  # it would need no path, if it had the registers
            return []
        check_tape_length(linker.most_quads(one))
        raise TooLarge(f"{one.trades[0]}: {_too_wide(one, linker)}")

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
    data, growths = recorder.market.data, recorder.growths
    return Plan(data, tuple(trades), randomness.sobol, tapes, fixed, random, growths, linker, recorder)


@single_threaded_blas()
def compile_values(
    market: Recording,
    stages: Sequence[Sequence[Part]],
    grid: Grid | None,
    randomness: Randomness,
    shared: SharedPaths | None,
) -> list[list[Emitter]]:
    """For each stage, programs that write out its parts' values on every path. All take the same paths.

    The state is stepped through each date of the very first part. The others' may lie between those.
    """
    recorder = Recorder(market, on_grid=grid is not None, sobol=randomness.sobol)

    def lowered(parts: Sequence[Part]) -> Pass:
        rows, places = np.unique(np.concatenate([part.rows for part in parts]), return_inverse=True)
        values = Values.joined([part.values for part in parts])
        totals = values.sums(places, len(rows)) if len(rows) < len(places) else values[np.argsort(places)]
        return recorder.emitting(totals, [part.values for part in parts], rows)

    def emitters(stage: Sequence[tuple[Sequence[Part], Pass]]) -> Iterator[Emitter]:
        """A pass that does not fit is halved. A closure that called itself would keep the passes alive."""
        waiting = list(reversed(stage))
        while waiting:
            parts, one = waiting.pop()
            if linker.has_room_for(one):
                assert one.rows is not None
                yield Emitter(one.rows, partial(linker.link, [one]))
            elif len(parts) > 1:
                waiting += [(half, lowered(half)) for half in (parts[len(parts) // 2 :], parts[: len(parts) // 2])]
            else:
                check_tape_length(linker.most_quads(one))
                raise TooLarge(_too_wide(one, linker))

    passes = [[(some, lowered(some)) for some in _few_at_a_time(parts)] for parts in stages]
    with np.errstate(all="ignore"):
        every = [one for stage in passes for _, one in stage]
        linker = Linker(recorder, every, grid, randomness, averaged=False, shared=shared)
    return [list(emitters(stage)) for stage in passes]


@single_threaded_blas()
def compile_traced(
    market: Recording,
    strands: Sequence[Values],
    grid: Grid | None,
    randomness: Randomness,
    eager_from: int | None = None,
    *,
    averaged: bool = False,
) -> Compiled:
    """One program that writes out those values. Each strand's have their exact joint law."""
    recorder, values = Recorder(market, on_grid=grid is not None, sobol=randomness.sobol), Values.joined(strands)
    one = recorder.emitting(values, strands, np.arange(len(values)), eager_from)
    if len(strands) > 1:  # nothing is required of the knots but what the strands need
        one = replace(one, strands=[np.zeros(1), *one.strands])
    with np.errstate(all="ignore"):
        linker = Linker(recorder, [one], grid, randomness, averaged=averaged)
    if one.nodes.registers > linker.free_registers(one):
        raise TooLarge(_too_wide(one, linker))
    check_tape_length(linker.most_quads(one))
    return linker.link([one])


def check_operations(count: int) -> None:
    if count > MAX_PORTFOLIO_OPERATIONS:
        raise InputError(
            f"the portfolio takes about {count:,} operations a path, and the limit is {MAX_PORTFOLIO_OPERATIONS:,}: "
            "split it"
        )


def _few_at_a_time(parts: Sequence[Part]) -> list[list[Part]]:
    passes, rows = list[list[Part]]([[]]), set[int]()
    for part in parts:
        own = set(part.rows.tolist())
        if len(passes[-1]) == _PARTS_PER_PASS or (
            len(rows) > _ROWS_PER_PASS and not own <= rows and len(passes[-1]) > 1
        ):
            passes.append([])
            rows = set()
        passes[-1].append(part)
        rows |= own
    return passes


def _too_wide(one: Pass, linker: Linker) -> str:
    return (
        f"the payoff holds {one.nodes.registers:,} values at once, and the kernel has room for "
        f"{linker.free_registers(one)}. Fold each fixing into a running result, in date order"
    )
