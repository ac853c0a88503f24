"""The exact scheme: one jump from each date to the next, with no discretisation error."""

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._compiler.code import Code, linear
from hjmc._compiler.roots import principal_loadings
from hjmc._compiler.scheme import Dynamics, Noise
from hjmc._kernels.abi import Op
from hjmc._models.volatility import Volatility, times_each


class ExactDynamics(Dynamics):
    """state = F state + L z, on the few numbers that span the model's curves."""

    def __init__(self, volatility: Volatility, dates: Floats) -> None:
        self.dates, self.steps_before = dates, np.arange(len(dates))
        self.size = 1 + volatility.basis.size
        self.registers = 2 * self.size  # each step writes the copy that it does not read
        self._volatility = volatility
        gaps = np.diff(dates)
        # Steps of one length in one period share their constants. A step across a change of period has its own.
        periods = volatility.periods(dates[:-1])
        crossing = periods != np.searchsorted(volatility.times, dates[1:])
        keys = gaps.round(13) + 1j * np.where(crossing, -1 - periods, periods)
        _, firsts, self._kinds = np.unique(keys, return_index=True, return_inverse=True)
        self._transitions = volatility.transitions(gaps[firsts])
        self._loadings = principal_loadings(volatility, volatility.noise_roots(gaps[firsts], dates[firsts]))
        self.normals_per_step = self._loadings.shape[2]

    def interval(self, date: int) -> tuple[Floats, Floats]:
        kind = self._kinds[date - 1]
        return self._transitions[kind], self._loadings[kind]

    def intervals(self) -> tuple[Floats, Floats]:
        """Those of every step."""
        return self._transitions[self._kinds], self._loadings[self._kinds]

    def bond_weights(self, t: Floats, maturity: Floats) -> Floats:
        return self._volatility.bond_weights(maturity - t)

    def forward_weights(self, t: Floats, maturity: Floats) -> Floats:
        return self._volatility.forward_weights(maturity - t)

    def covaried(self, weights: Floats, t: Floats) -> Floats:
        times, places = np.unique(t, return_inverse=True)
        return times_each(weights, self._volatility.covariances(times), places)

    def in_registers(self, weights: Floats, t: Floats) -> tuple[Floats, Ints]:
        return weights, self.state_offsets(np.searchsorted(self.dates, t))

    def state_offsets(self, dates: Ints) -> Ints:
        """Where the state lies on those dates, counted from the scheme's first register."""
        return dates % 2 * self.size

    def code(self, first_register: int, noise: Noise) -> list[Code]:
        states = first_register + self.state_offsets(self.steps_before)
        carry = linear(Op.TRANSFORM, states[1:], states[:-1], self._transitions[self._kinds], self.step_ranks)
        return [carry, *noise.added(states[1:], self._loadings[self._kinds], self.step_ranks)]
