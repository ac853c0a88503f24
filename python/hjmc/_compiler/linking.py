"""From passes to a program.

A program is one or more passes over the same draws. A pass on paths clears the state and steps it from date to date.
A direct pass only holds the first few draws. Passes that outgrow one tape go on further programs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hjmc._arrays import Flags, Floats, Ints
from hjmc._blas import single_threaded_blas
from hjmc._compiler.allocation import Allocation
from hjmc._compiler.between import BridgedDynamics
from hjmc._compiler.bridge import COMPONENTS, bridge
from hjmc._compiler.code import (
    FIRST_FREE_REGISTER,
    TOTAL_REGISTER,
    ZERO_REGISTER,
    Code,
    cleared,
    drawn,
    instructions,
    joined,
    linear,
    merged,
)
from hjmc._compiler.exact import ExactDynamics
from hjmc._compiler.grid import Grid, GridDynamics
from hjmc._compiler.knots import knots_for
from hjmc._compiler.paging import Randomness, packed
from hjmc._compiler.passes import Pass, Recorder
from hjmc._compiler.reads import (
    DATE,
    LAW,
    NUMBER,
    QUANTITY,
    Law,
    direct_formulas,
    last_maturity,
    path_formulas,
    read_code,
    todays_parts,
)
from hjmc._compiler.scheme import RANKS_PER_STEP, Dynamics, Noise
from hjmc._compiler.shared_paths import SharedPaths, coarse_ranks, refined
from hjmc._errors import InputError
from hjmc._ir.graph import NO_PARAMETER, OBSERVABLE, Quantity
from hjmc._ir.values import ragged
from hjmc._kernels.abi import RANK, REGISTERS, Op
from hjmc._kernels.program import Program
from hjmc._limits import MAX_DATES, MAX_TAPE_QUADS

_DRAWS = FIRST_FREE_REGISTER  # a pass on paths holds only the first here, for its weight
_STATE = _DRAWS + 1
# The first two draws are turned by this angle. A step along one Sobol dimension cuts one stratum, at the same place in
# each replicate. Near its edge all 32 would fall on one side, and agree on an error that their scatter cannot show.
_SLANT = 0.012
_SPARE_QUADS = 64  # for a pass's draws, and a program's first and last instructions


@dataclass(frozen=True, eq=False)
class Compiled:
    program: Program
    order: Ints  # for each output, pass by pass, its place in a record


class Linker:
    """What all passes share: the paths' dates, the code that steps the state through them, and its registers."""

    def __init__(
        self,
        recorder: Recorder,
        passes: Sequence[Pass],
        grid: Grid | None,
        randomness: Randomness,
        *,
        averaged: bool,
        shared: SharedPaths | None = None,
    ) -> None:
        """averaged: whether only the outputs' means matter, so that rare paths deserve a warning."""
        self._recorder, self._randomness, self._averaged = recorder, randomness, averaged
        self._curve_of, self._volatility = recorder.market.data
        self._growths, self._priced = recorder.growths, passes[0].rows is None
        self._first_temporary = {False: _DRAWS + self._volatility.basis.size + 1}
        if any(one.on_path for one in passes):
            self._plan_steps([one for one in passes if one.on_path], grid, shared)

    def _plan_steps(self, passes: Sequence[Pass], grid: Grid | None, shared: SharedPaths | None) -> None:
        recorder, randomness = self._recorder, self._randomness
        reads = np.vstack([one.reads for one in passes])
        dates, longest = np.union1d(0.0, reads[:, DATE]), last_maturity(reads, self._growths)
        if len(dates) > 4 * MAX_DATES:
            raise InputError(f"there are too many dates: the limit for one run is {4 * MAX_DATES:,}")
        strands = [strand for one in passes for strand in one.strands]
        required = np.union1d(self._volatility.times, [] if self._priced else strands[0])
        if shared:
            dates, required = np.union1d(dates, shared.times), np.union1d(required, shared.times)
            longest = max(longest, shared.longest_maturity)
        dynamics: Dynamics
        if grid:
            dynamics = GridDynamics(self._volatility, dates, longest, grid)
        elif len(knots := knots_for(dates, strands, required)) < len(dates):
            dynamics = BridgedDynamics(self._volatility, knots, dates)
        else:
            dynamics = ExactDynamics(self._volatility, dates)
        if len(dynamics.dates) > MAX_DATES + 1:
            raise InputError(f"there are too many dates: the limit for one path is {MAX_DATES:,}")
        self._dynamics = dynamics
        self._first_temporary[True] = _STATE + dynamics.registers
        widening = recorder.widening(on_path=True) if self._priced else 1.0
        code = [*(drawn(_DRAWS, np.eye(1)) if widening > 1 else []), cleared(_STATE, dynamics.size, -1)]
        coarse = shared and ExactDynamics(self._volatility, shared.times)
        driver, ranks = (coarse, coarse_ranks(dynamics, coarse)) if coarse else (dynamics, dynamics.step_ranks - 1)
        noise = Noise.drawn(0, driver.normals_per_step, len(ranks))
        if randomness.sobol and len(ranks) > (widening == 1):  # one step's normals are in order of importance already
            reach = shared.longest_maturity if shared else longest
            bridge_code, noise = bridge(driver, reach, self._first_temporary[True], widening, ranks)
            code += bridge_code
            self._first_temporary[True] += COMPONENTS + driver.normals_per_step
        if coarse:
            refining_code, noise = refined(dynamics, coarse, noise, longest, self._first_temporary[True])
            code += refining_code
            self._first_temporary[True] += coarse.normals_per_step + dynamics.normals_per_step
        self._first_spare_draw = noise.draws + dynamics.size * len(dynamics.step_ranks)  # past any between the steps
        self._steps = joined([*code, *dynamics.code(_STATE, noise)])

    def free_registers(self, one: Pass) -> int:
        return REGISTERS - self._first_temporary[one.on_path]

    def has_room_for(self, one: Pass) -> bool:
        return one.nodes.registers <= self.free_registers(one) and self.most_quads(one) <= MAX_TAPE_QUADS

    def most_quads(self, one: Pass) -> int:
        """An upper bound on a pass, with its share of the total."""
        steps, terms = 0, self._first_temporary[False] - _DRAWS
        if one.on_path:
            dynamics = self._dynamics
            steps, terms = len(self._steps.quads), max(dynamics.size, dynamics.registers - dynamics.size)
        of_nodes = len(one.nodes.ops) + int(one.nodes.cells.sum())
        return steps + len(one.reads) * math.ceil(terms / RANK) + of_nodes + len(one.trades) + _SPARE_QUADS

    def tapes(self, passes: Sequence[Pass]) -> list[list[Pass]]:
        tapes: list[list[Pass]] = [[]]
        room = MAX_TAPE_QUADS
        for one in passes:
            if (quads := self.most_quads(one)) > room:
                tapes.append([])
                room = MAX_TAPE_QUADS
            tapes[-1].append(one)
            room -= quads
        return tapes

    @single_threaded_blas()
    def link(self, passes: Sequence[Pass], *, total: bool = False) -> Compiled:
        """total: also sum the trades' values on each path."""
        formulas: dict[Pass, tuple[Floats, Floats]] = {}
        for on_path in False, True:
            if kind := [one for one in passes if one.on_path == on_path]:
                ends = np.cumsum([len(one.reads) for one in kind])[:-1]
                with np.errstate(all="ignore"):  # a model that overflows is refused by name
                    constants, weights = self._formulas(np.vstack([one.reads for one in kind]), on_path=on_path)
                formulas |= zip(kind, zip(np.split(constants, ends), np.split(weights, ends), strict=True), strict=True)
        parts, order, outputs = [cleared(ZERO_REGISTER, FIRST_FREE_REGISTER, 0)], [], 0
        for one in passes:
            parts.append(self._pass(one, *formulas[one], total=total))
            order.append(outputs + one.nodes.output_order)
            outputs += len(one.nodes.output_order)
        if total:
            parts.append(instructions(Op.SUM, 0, TOTAL_REGISTER, 0, 0, np.array([[1.0, 0, 0, 0]]), 0))
            order.append(np.array([outputs]))
        return Compiled(packed(joined(parts), self._randomness), np.concatenate(order))

    def _formulas(self, reads: Floats, *, on_path: bool) -> tuple[Floats, Floats]:
        if on_path:
            constants, weights = path_formulas(self._dynamics, reads, self._growths, averaged=self._averaged)
        else:
            constants, weights = direct_formulas(self._volatility, reads, self._growths)
            weights[:, 0] *= self._recorder.widening(on_path=False)
        (draws,) = (reads[:, LAW] == Law.DRAW).nonzero()
        weights[draws, reads[draws, 3].astype(np.int64)] = 1
        return constants + todays_parts(reads, self._growths, self._curve_of), weights

    def _pass(self, one: Pass, constants: Floats, weights: Floats, *, total: bool) -> Code:
        nodes, first_temporary = one.nodes, self._first_temporary[one.on_path]
        dst, operands = (np.where(n < 0, ZERO_REGISTER, first_temporary + n) for n in (nodes.dst, nodes.operands))
        (a, b, c), looks_up = operands.T, nodes.ops == Op.LOOKUP
        b, c = np.where(looks_up, nodes.cells, b), np.where(looks_up, b, c)
        read, rest = nodes.ops == OBSERVABLE, nodes.ops != OBSERVABLE
        rows = nodes.quads[read, 0].astype(np.int64)
        ranks, sources = np.arange(len(dst)), np.full(len(rows), _DRAWS)
        if one.on_path:
            dates = np.searchsorted(self._dynamics.dates[:-1], nodes.dates)
            # Within a date, nodes keep their order: their places go in the ranks' low digits.
            ranks += RANKS_PER_STEP * self._dynamics.steps_before[dates] * len(dst)
            weights, offsets = self._dynamics.in_registers(weights, one.reads[:, DATE])
            sources = np.where(one.reads[:, LAW] == Law.PATH, _STATE + offsets, _DRAWS)[rows]
            start = Code(self._steps.fields, self._steps.quads, self._steps.ranks * len(dst))
            if start.ranks.max() > ranks[-1]:
                start = start.pick(np.flatnonzero(start.ranks < ranks[-1]))
        else:
            mixes = np.eye(max(2, 1 + np.flatnonzero(weights.any(axis=0)).max(initial=0)))
            mixes[:2, :2] = [[math.cos(_SLANT), math.sin(_SLANT)], [-math.sin(_SLANT), math.cos(_SLANT)]]
            start = joined(drawn(_DRAWS, mixes))
        (normals,) = (one.reads[rows, QUANTITY] == Quantity.NORMAL).nonzero()
        draws = self._first_spare_draw + one.reads[rows[normals], NUMBER] if len(normals) else 0
        summed = np.flatnonzero(nodes.ops == Op.SUM)[nodes.output_order[1 : 2 * len(one.trades) * total : 2]]
        running_total = nodes.quads[summed] + [0, 0, 1, 0]
        return merged(
            [
                start,
                read_code(constants[rows], weights[rows], dst[read], sources, ranks[read]),
                linear(Op.SHOCK, dst[read][normals], draws, np.ones((len(normals), 1, 1)), ranks[read][normals]),
                instructions(
                    nodes.ops[rest], dst[rest], a[rest], b[rest], c[rest], self._bound(nodes, rest), ranks[rest]
                ),
                instructions(Op.ADD, TOTAL_REGISTER, a[summed], TOTAL_REGISTER, 0, running_total, ranks[summed]),
            ]
        )

    def _bound(self, nodes: Allocation, own: Flags) -> Floats:
        """Those nodes' quads, with each parameter's present value in its place, and a lookup's table after it."""
        quads, places, cells = nodes.quads[own], nodes.parameters[own], nodes.cells[own]
        values = self._recorder.market.graph.parameters.values
        (scalars,) = ((places != NO_PARAMETER) & (cells == 0)).nonzero()
        quads[scalars, np.where(nodes.operands[own, 1][scalars] < 0, 3, 2)] = values[places[scalars]]
        if not cells.any():
            return quads
        node, row = ragged(0 * cells, 1 + cells)
        quads, (of_cells,) = quads[node], row.nonzero()
        quads[of_cells] = values[(places[node] + 4 * (row - 1))[of_cells, None] + np.arange(4)]
        return quads
