"""What a step rule gives the compiler."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hjmc._arrays import Flags, Floats, Ints
from hjmc._compiler.code import Code, linear
from hjmc._kernels.abi import RANK, Op

# Instructions run in order of rank. Step i draws its noise at 3i + 1, moves the state at 3i + 2, and the
# payoffs that read the outcome follow at 3i + 3. The state is cleared at -1, and today's payoffs run at 0.
RANKS_PER_STEP = 3


@dataclass(frozen=True, eq=False)
class Noise:
    """Where each step finds its standard normals: among the draws, or in registers that a bridge fills."""

    op: int
    sources: Ints  # by step
    draws: int  # of the path's, that it uses up

    @staticmethod
    def drawn(first_draw: int, width: int, steps: int) -> "Noise":
        return Noise(Op.SHOCK, first_draw + width * np.arange(steps), first_draw + width * steps)

    def added(self, dst: ArrayLike, weights: Floats, ranks: Ints, *, live: Flags | None = None) -> list[Code]:
        """Code for rows += weights . noise, a slab to an instruction, so that each fits a page."""
        return [
            linear(self.op, dst, self.sources + first, weights[:, :, first : first + RANK], ranks, live=live)
            for first in range(0, weights.shape[2], RANK)
        ]

    def copied(self, dst: int, count: int, ranks: Ints) -> list[Code]:
        """Code that adds each of `count` normals to a register of its own."""
        units = {first: np.eye(min(RANK, count - first)) for first in range(0, count, RANK)}
        return [
            linear(self.op, dst + first, self.sources + first, np.tile(unit, (len(ranks), 1, 1)), ranks)
            for first, unit in units.items()
        ]


class Dynamics(ABC):
    """A zero-mean Gaussian state, stepped from date to date. Its first element belongs to the bank account."""

    dates: Floats  # ascending, from 0
    steps_before: Ints  # by date
    size: int  # of the state
    normals_per_step: int
    registers: int

    @abstractmethod
    def interval(self, date: int) -> tuple[Floats, Floats]:
        """(moved, loadings) of the steps that end on that date.

        The state's leading elements become `moved @ state`, the rest stay, and `loadings @ normals` is added.
        """

    @abstractmethod
    def bond_weights(self, t: Floats, maturity: Floats) -> Floats:
        """Rows w with w . state = the random part of -log(bond / bank account) at `t`."""

    @abstractmethod
    def forward_weights(self, t: Floats, maturity: Floats) -> Floats:
        """Rows w with w . state = the random part of the forward rate at `t` for that maturity."""

    @abstractmethod
    def covaried(self, weights: Floats, t: Floats) -> Floats:
        """For each row, the covariance of `weights . state` with the state, at its time."""

    def in_registers(self, weights: Floats, t: Floats) -> tuple[Floats, Ints]:
        """The same sums as weights on a run of registers, and where each starts, from the scheme's first."""
        return weights, np.zeros(len(t), dtype=np.int64)

    @abstractmethod
    def code(self, first_register: int, noise: Noise) -> list[Code]: ...

    @property
    def step_ranks(self) -> Ints:
        return RANKS_PER_STEP * np.arange(int(self.steps_before[-1])) + 2


def signed(columns: Floats) -> Floats:
    """Singular vectors with their signs settled, so that LAPACK's choice cannot change the paths."""
    probe = np.cos(np.arange(columns.shape[-2]))
    return np.asarray(columns * np.where(probe @ columns < 0, -1.0, 1.0)[..., None, :])
