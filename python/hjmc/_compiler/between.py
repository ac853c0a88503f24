"""The exact scheme, with dates between its steps."""

from dataclasses import replace

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._compiler.code import Code, linear
from hjmc._compiler.exact import ExactDynamics
from hjmc._compiler.roots import principal_loadings, roots_of
from hjmc._compiler.scheme import Noise
from hjmc._kernels.abi import Op
from hjmc._models.volatility import Volatility

_WEAKEST_DIRECTION = 1e-4  # of a step's noise. What weaker ones tell of a date inside it is drawn afresh


class BridgedDynamics(ExactDynamics):
    """Between two knots, state = F (the earlier state) + G (the step's normals) + R (normals of the gap's own).

    Those three lie side by side in the registers, whichever copy holds the state, so a read is still one instruction.
    No gap may hold a change of the volatility's period.
    """

    def __init__(self, volatility: Volatility, knots: Floats, dates: Floats) -> None:
        super().__init__(volatility, knots)
        self._inner = inner = np.setdiff1d(dates, knots)
        steps = np.searchsorted(knots, inner) - 1
        since, until = inner - knots[steps], knots[steps + 1] - inner
        gained = volatility.increments(knots[steps], since)
        sizes = np.linalg.norm(self._loadings, axis=2, keepdims=True)
        sizes[sizes == 0] = 1
        inverses = np.linalg.pinv(self._loadings / sizes, _WEAKEST_DIRECTION) / sizes.transpose(0, 2, 1)
        of_step = (inverses[self._kinds[steps]] @ volatility.transitions(until) @ gained).transpose(0, 2, 1)
        of_gap = principal_loadings(volatility, roots_of(gained - of_step @ of_step.transpose(0, 2, 1), gained))
        self._noise_width = self.normals_per_step + of_gap.shape[2]
        self._of_state, self._of_noise = volatility.transitions(since), np.concatenate([of_step, of_gap], axis=2)
        self._used_steps = np.unique(steps)
        self.registers = 2 * self.size + self._noise_width

    def state_offsets(self, dates: Ints) -> Ints:
        return dates % 2 * int(self.size + self._noise_width)

    def in_registers(self, weights: Floats, t: Floats) -> tuple[Floats, Ints]:
        dates = np.searchsorted(self.dates, t)
        wide, offsets = np.pad(weights, ((0, 0), (0, self._noise_width))), self.state_offsets(dates)
        inner = np.flatnonzero(self.dates[dates] != t)
        places, state_first = np.searchsorted(self._inner, t[inner]), dates[inner] % 2 == 1
        state, noise = (np.einsum("ni,nij->nj", weights[inner], m[places]) for m in (self._of_state, self._of_noise))
        wide[inner] = np.where(state_first[:, None], np.hstack([state, noise]), np.hstack([noise, state]))
        offsets[inner] = np.where(state_first, 0, self.size)
        return wide, offsets

    def code(self, first_register: int, noise: Noise) -> list[Code]:
        steps, own = self._used_steps, self._noise_width - self.normals_per_step
        held, ranks = first_register + self.size, self.step_ranks[steps]
        fresh = Noise.drawn(noise.draws, own, len(self.step_ranks))
        return [
            *super().code(first_register, noise),
            linear(Op.TRANSFORM, held, 0, np.zeros((len(steps), self._noise_width, 0)), ranks),
            *replace(noise, sources=noise.sources[steps]).copied(held, self.normals_per_step, ranks),
            *replace(fresh, sources=fresh.sources[steps]).copied(held + self.normals_per_step, own, ranks),
        ]
