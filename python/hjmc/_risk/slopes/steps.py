"""Carries slopes by the state back along each path, to slopes by the covariance of each step."""

import numpy as np
from scipy.sparse import csr_array

from hjmc._arrays import Floats
from hjmc._compiler.exact import ExactDynamics
from hjmc._compiler.reads import exact_pairs
from hjmc._compiler.roots import left_inverses, left_sides
from hjmc._ir.graph import Quantity
from hjmc._ir.values import Values
from hjmc._kernels.abi import REPLICATES
from hjmc._models.volatility import Volatility
from hjmc._risk.slopes.ledger import Ledger
from hjmc._risk.slopes.products import Rows, by_replicate
from hjmc._valuing.recording import Recording


class Steps:
    """The kernel writes out the state on each date that has a read, and each step's normals follow from that."""

    def __init__(self, market: Recording, reads: Floats, rows: Rows, ledger: Ledger) -> None:
        assert ledger.volatility is not None
        self._ledger, self._slopes, volatility = ledger, ledger.volatility, ledger.volatility.volatility
        self._reads, self._growths = reads, market._calendar.growths
        self._owners, dates, weights, _, _ = exact_pairs(volatility, reads, self._growths)
        self._dates, size = np.union1d(0.0, dates), weights.shape[1]
        self._places = np.searchsorted(self._dates, dates)
        dates, elements = np.repeat(self._dates, size), np.tile(np.arange(size), len(self._dates))
        self._rows = rows.added(Values.observed(market.graph, Quantity.STATE, dates, dates, elements))
        entries = (self._places[:, None] * size + np.arange(size)).ravel(), np.repeat(self._owners, size)
        self._onto_state = csr_array((weights.ravel(), entries), shape=(len(self._dates) * size, len(reads)))

        self._carries, loadings = ExactDynamics(volatility, self._dates).intervals()
        inverses = left_inverses(volatility, loadings)
        count = int(inverses.any(axis=2).sum(axis=1).max(initial=0))
        self._loadings, self._inverses = loadings[:, :, :count], inverses[:, :count]
        self._by_loading = np.zeros((len(loadings), size, count, REPLICATES))
        self._by_carry = np.zeros((len(loadings), size, size * self._slopes.moves_basis, REPLICATES))
        self._by_weight = np.zeros((len(self._places), size * self._slopes.moves_basis, REPLICATES))

    def add(self, by_read: Floats, rows: Floats) -> None:
        """From a block's slopes by each read, and its rows."""
        shape = len(self._dates), self._carries.shape[1], rows.shape[1]
        states, slopes = rows[self._rows].reshape(shape), np.asarray(self._onto_state @ by_read).reshape(shape)
        for step in reversed(range(1, len(self._carries))):
            slopes[step] += self._carries[step].T @ slopes[step + 1]
        normals = self._inverses @ (states[1:] - self._carries @ states[:-1])
        later = by_replicate(slopes[1:])
        self._by_loading += np.einsum("dimr,dkmr->dikr", later, by_replicate(normals))
        if self._slopes.moves_basis:
            self._by_carry += np.einsum("dimr,djmr->dijr", later, by_replicate(states[:-1]))
            own = by_replicate(by_read[self._owners]), by_replicate(states[self._places])
            self._by_weight += np.einsum("nmr,nimr->nir", *own)

    def enter(self, paths: int) -> None:
        """A step's covariance is that on its last date, less what is carried from its first."""
        share, gaps = REPLICATES / paths, np.diff(self._dates)
        left = left_sides(np.eye(self._carries.shape[1]), self._loadings[:, None], self._inverses[:, None])
        by_normal = np.einsum("dikr,dikj->drjk", share * self._by_loading, left, optimize=True)
        by_covariance = by_normal @ self._inverses[:, None]

        def matrices(volatility: Volatility) -> tuple[Floats, Floats]:
            carries, slopes = volatility.transitions(gaps[1:])[:, None], by_covariance.copy()
            slopes[:-1] -= carries.transpose(0, 1, 3, 2) @ by_covariance[1:] @ carries
            return self._dates[1:], slopes

        self._slopes.add_matrices(matrices)
        if self._slopes.moves_basis:
            self._slopes.add_constants(lambda moved: share * np.tensordot(moved.transitions(gaps), self._by_carry, 3))
            self._ledger.add_weights(self._reads, self._growths, share * self._by_weight)
