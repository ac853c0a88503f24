"""The one family of forward-rate volatilities, and the small state that it needs.

Volatility is a combination of the functions (x / scale)^k exp(-decay x) / k!, for k = 0, 1, ... Such a basis is
closed under shifts in x, so the curve's random part is always a combination of the same functions. The state is
the random part of the log bank account, followed by those coefficients. The combination may change at given times.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, gammainc

from hjmc import _checks
from hjmc._arrays import Floats, Ints, frozen
from hjmc._errors import InputError
from hjmc._limits import MAX_PERIODS, MAX_YEARS

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(20)
_SHORT_NODES, _SHORT_WEIGHTS = np.polynomial.legendre.leggauss(4)  # good to 1e-13 on the panels of `covariances`


class Family(NamedTuple):
    """The basis functions with k below `terms`. With more than one, `decay` must not be negative."""

    decay: float  # per year
    terms: int = 1
    scale: float = 1.0  # years

    def values(self, x: Floats) -> list[Floats]:
        values = [np.exp(-self.decay * x)]
        for k in range(1, self.terms):
            values.append(values[-1] * (x / (k * self.scale)))
        return values

    def integrals(self, x: Floats) -> list[Floats]:
        integrals = [x * exprel(-self.decay * x)]
        if self.decay == 0:
            for k in range(1, self.terms):
                integrals.append(integrals[-1] * (x / ((k + 1) * self.scale)))
        elif self.terms > 1:  # by parts, downwards, so that nothing cancels and one gamma function serves for all
            rate = self.decay * self.scale
            later = [gammainc(self.terms, self.decay * x) / (self.decay * rate ** (self.terms - 1))]
            for value in self.values(x)[:1:-1]:
                later.append(rate * later[-1] + self.scale * value)
            integrals += later[::-1]
        return integrals


@dataclass(frozen=True)
class Basis:
    families: tuple[Family, ...]

    @staticmethod
    def polynomial(degree: int, longest_years: float) -> "Basis":
        return Basis((Family(0.0, degree + 1, longest_years),))

    @staticmethod
    def laguerre(degree: int, decay: float) -> "Basis":
        return Basis((Family(0.0), Family(decay, degree + 1, 1 / decay)))

    @property
    def size(self) -> int:
        return sum(family.terms for family in self.families)

    @property
    def decays(self) -> Floats:
        return np.array([family.decay for family in self.families])

    def with_decays(self, decays: Floats) -> "Basis":
        pairs = zip(self.families, decays.tolist(), strict=True)
        return Basis(tuple(family._replace(decay=decay) for family, decay in pairs))

    def values(self, x: Floats) -> Floats:
        """Terms x the shape of x."""
        return np.array([row for family in self.families for row in family.values(x)])

    def integrals(self, x: Floats) -> Floats:
        """From 0 to x, which is not negative."""
        return np.array([row for family in self.families for row in family.integrals(x)])

    def shift(self, years: Floats) -> Floats:
        """Matrices M (len(years) x terms x terms) with values(x + years) = values(x) @ M."""
        values = self.values(years)
        matrices = np.zeros((len(years), self.size, self.size))
        first = 0
        for family in self.families:
            for k in range(family.terms):
                rows = np.arange(first, first + family.terms - k)
                matrices[:, rows, rows + k] = values[first + k, :, None]
            first += family.terms
        return matrices


@dataclass(frozen=True, eq=False)
class Volatility:
    """In a period, sigma(x) = (coefficients * its scales) @ basis.values(x). The last period never ends."""

    basis: Basis
    coefficients: Floats  # independent factors x terms
    times: Floats = field(default_factory=lambda: np.zeros(0))  # when each period after the first begins
    scales: Floats = field(default_factory=lambda: np.ones((1, 1)))  # periods x terms, or periods x 1

    @property
    def factors(self) -> int:
        return len(self.coefficients)

    @cached_property
    def by_period(self) -> Floats:
        """The scaled coefficients: periods x factors x terms."""
        return self.coefficients * self.scales[:, None]

    @cached_property
    def starts(self) -> Floats:
        """Of each period."""
        return np.append(0.0, self.times)

    @cached_property
    def still_until(self) -> float:
        """The time up to which nothing is random."""
        return float(self.starts[self.by_period.any(axis=(1, 2))].min(initial=math.inf))

    def periods(self, t: Floats) -> Ints:
        """The period that runs on from each time."""
        return np.searchsorted(self.times, t, side="right")

    def __call__(self, x: Floats, t: float = 0.0) -> Floats:
        """sigma(t, x): factors x the shape of x."""
        return np.tensordot(self.by_period[self.periods(np.array(t))], self.basis.values(x), 1)

    def integral(self, x: Floats, t: float = 0.0) -> Floats:
        """S(t, x), the volatility of the log of a bond with x years to run."""
        return np.tensordot(self.by_period[self.periods(np.array(t))], self.basis.integrals(x), 1)

    def bond_weights(self, x: Floats) -> Floats:
        """Rows w with w . state = Y(t, x), the random part of -log(bond / bank account)."""
        return np.vstack([np.ones(len(x)), self.basis.integrals(x)]).T

    def forward_weights(self, x: Floats) -> Floats:
        """Rows w with w . state = the random part of the forward rate x years out."""
        return np.vstack([np.zeros(len(x)), self.basis.values(x)]).T

    def transitions(self, years: Floats) -> Floats:
        """For each period, the matrix that carries the state through it if no noise arrives."""
        matrices = np.zeros((len(years), 1 + self.basis.size, 1 + self.basis.size))
        matrices[:, 0] = self.bond_weights(years)
        matrices[:, 1:, 1:] = self.basis.shift(years)
        return matrices

    def noise_root(self, years: float, start: float = 0.0) -> Floats:
        """A square matrix R such that R R' is the covariance that the state gains over the years after `start`.

        Quadrature has no special case at zero decay, and a root keeps the digits that a covariance would lose.
        """
        first = int(self.periods(np.array(start)))
        oldest = [years, *(years - (time - start) for time in self.times[first:].tolist() if time - start < years)]
        samples = []
        for period, (old, young) in enumerate(zip(oldest, [*oldest[1:], 0.0], strict=True), first):
            panels = 1 + math.floor((old - young) * self.fastest_decay / 8)
            width = (old - young) / panels
            ages = young + (np.arange(panels)[:, None] + (_GAUSS_NODES + 1) / 2) * width
            samples.append(self._responses(np.full(panels, period), ages, _GAUSS_WEIGHTS * width / 2))
        return np.asarray(np.linalg.qr(np.vstack(samples).reshape(-1, 1 + self.basis.size), mode="r")).T

    def noise_roots(self, spans: Floats, starts: Floats) -> Floats:
        """`noise_root` for many. Those that are short and lie within one period are taken together."""
        periods, size = self.periods(starts), 1 + self.basis.size
        ends = np.append(self.times, np.inf)[periods]
        plain = (ends - starts >= spans) & (spans * self.fastest_decay < 8) & (len(_GAUSS_NODES) * self.factors >= size)
        roots, years = np.empty((len(spans), size, size)), spans[plain, None]
        if plain.any():
            responses = self._responses(periods[plain], years * (_GAUSS_NODES + 1) / 2, years * _GAUSS_WEIGHTS / 2)
            roots[plain] = np.asarray(np.linalg.qr(responses, mode="r")).transpose(0, 2, 1)
        for place in np.flatnonzero(~plain):
            roots[place] = self.noise_root(float(spans[place]), float(starts[place]))
        return roots

    def covariances(self, times: Floats) -> Floats:
        """The state's covariance at each of many times, from one running integral for each period."""
        times, places = np.unique(times, return_inverse=True)
        periods = np.searchsorted(self.times, times)
        whole = np.arange(periods.max(initial=0))
        ages = np.append(times - self.starts[periods], np.diff(self.starts)[whole])
        gains, count = self._gains(np.append(periods, whole), ages), len(times)
        if not len(whole):
            return np.asarray(gains[places])
        carries, openings = self.transitions(ages), [0 * gains[0]]
        for carry, gain in zip(carries[count:], gains[count:], strict=True):
            openings.append(carry @ openings[-1] @ carry.T + gain)
        carried = carries[:count] @ np.array(openings)[periods] @ carries[:count].transpose(0, 2, 1)
        return np.asarray((gains[:count] + carried)[places])

    def increments(self, starts: Floats, spans: Floats) -> Floats:
        """The covariance that the state gains in each span, which must lie within one period."""
        return self._gains(self.periods(starts), spans)

    def deviations(self, t: Floats, start: Floats, end: Floats) -> Floats:
        """The standard deviation of Y(t, end) - Y(t, start). Y(t, T) stays put once t is past T, and t <= end."""
        opened = np.minimum(t, start)
        early, late = np.split(self.covariances(np.concatenate([opened, t])), 2)
        to_end, inside = self.bond_weights(end - opened), self.bond_weights(end - t)
        ahead = to_end - self.bond_weights(start - opened)
        accrued = np.where(opened < t, _quadratic(late, inside) - _quadratic(early, to_end), 0.0)
        return np.asarray(np.sqrt((_quadratic(early, ahead) + accrued).clip(0)))

    def _responses(self, periods: Ints, ages: Floats, weights: Floats) -> Floats:
        """For each row of ages: the state at each age of a unit shock to each factor, times the root of its weight."""
        transitions = self.transitions(ages.ravel())[:, :, 1:].reshape(
            *ages.shape, 1 + self.basis.size, self.basis.size
        )
        responses = (
            self.by_period[periods, None] @ transitions.transpose(0, 1, 3, 2) * np.sqrt(weights)[..., None, None]
        )
        return np.asarray(responses.reshape(len(ages), ages.shape[1] * self.factors, 1 + self.basis.size))

    def _gains(self, periods: Ints, spans: Floats) -> Floats:
        """The covariance that the state gains in each span of years, while that period's coefficients hold."""
        longest = np.zeros(len(self.starts))
        np.maximum.at(longest, periods, spans)
        last, decays = float(longest.max()), [abs(family.decay) for family in self.basis.families if family.decay]
        grid = np.concatenate(
            [np.arange(0.5, last, 0.5), *(np.arange(0, min(last, 60 / d), 0.125 / d) for d in decays)]
        )
        of_grid, on_grid = np.nonzero(grid < longest[:, None])
        edges, places = np.unique(np.append(periods + 1j * spans, of_grid + 1j * grid[on_grid]), return_inverse=True)
        own, ends = edges.real.astype(np.int64), edges.imag
        opens = np.diff(own, prepend=-1) != 0
        widths = np.where(opens, ends, np.diff(ends, prepend=0.0))[:, None]
        samples = self._responses(own, ends[:, None] - widths * (_SHORT_NODES + 1) / 2, widths * _SHORT_WEIGHTS / 2)
        totals = samples.transpose(0, 2, 1) @ samples
        for part in np.split(totals, np.flatnonzero(opens)[1:]):
            np.cumsum(part, axis=0, out=part)
        return np.asarray(totals[places[: len(spans)]])

    @cached_property
    def largest_sum(self) -> float:
        """Of the sizes of the basis's terms, in any period."""
        return float(np.linalg.norm(self.by_period, axis=1).sum(axis=1).max())

    @cached_property
    def fastest_decay(self) -> float:
        return max(abs(family.decay) for family in self.basis.families)


def checked_times(times: object) -> Floats:
    """The times at which a volatility changes."""
    years = _checks.vector("times", times)
    _checks.whole("the number of periods", len(years) + 1, at_most=MAX_PERIODS)
    if (np.diff(years, prepend=0) <= 0).any() or years.max(initial=0) > MAX_YEARS:
        raise InputError(f"times must rise from above 0 to at most {MAX_YEARS:g} years, not {years.tolist()!r:.80}")
    return frozen(years)


def _quadratic(matrices: Floats, rows: Floats) -> Floats:
    return np.asarray(np.einsum("ni,nij,nj->n", rows, matrices, rows))


def times_each(rows: Floats, matrices: Floats, places: Ints) -> Floats:
    """Each row times the matrix in its place, a few at a time so that the copies stay in the cache."""
    products = np.empty((len(rows), matrices.shape[2]))
    for own in map(slice, range(0, len(rows), 1024), range(1024, len(rows) + 1024, 1024)):
        np.einsum("ni,nij->nj", rows[own], matrices[places[own]], out=products[own])
    return products
