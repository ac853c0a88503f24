"""Which moves to simulate: those that a quadratic, fitted to the others, cannot keep out of the tail."""

from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Flags, Floats, Ints

_COMPONENTS = 1, 2, 3, 4, 6, 8  # of the moves, in each quadratic that is tried
_FIRST_MOVES = 20
_SPREAD_MOVES = 4  # of those, which are taken evenly through the history, to show what a quadratic leaves out
_LIKELY_MOVES = 12  # of those, which are the worst by the ladder, and so would probably be wanted anyway
_TRUSTED_MOVES = 32  # with fewer, margins are doubled
_SAFETY = 3.0  # times the worst miss so far
_RIDGE = 1e-8


class Settled(NamedTuple):
    profits: Floats  # the quadratic's, where a move was not revalued
    revalued: Flags
    margins: Floats  # by how much each may be off


def settled_tail(
    changes: Floats, linear: Floats, others: Floats, revalue: Callable[[int], float], worst: int
) -> Settled:
    """The simulated trades' profits, such that the book's `worst` moves are all revalued.

    changes: moves x tenors.
    linear: those trades' profits by their ladder.
    others: the profits of the rest of the book.
    """
    count, scores = len(changes), _scores(changes, linear)
    squares = (changes**2).sum(axis=1)
    sizes = 1 + squares / (squares.mean() or 1.0)  # what the quadratic misses grows with the move
    bases = [_quadratic(scores[:, : 1 + components]) / sizes[:, None] for components in _COMPONENTS]
    profits, revalued = linear.copy(), np.zeros(count, dtype=bool)
    likely = np.argsort(others + linear, kind="stable")[: min(worst, _LIKELY_MOVES)]
    wanted = _first_moves(scores[:, :3], likely) if count > max(_FIRST_MOVES, worst) else np.arange(count)
    while True:
        profits[wanted], revalued[wanted] = list(map(revalue, wanted.tolist())), True
        if revalued.all():
            return Settled(profits, revalued, np.zeros(count))
        done, targets = int(revalued.sum()), (profits - linear) / sizes
        fits = (_fit(basis, targets, revalued) for basis in bases if 2 * basis.shape[1] <= done)
        fitted, miss = min(fits, key=lambda fit: fit[1])
        profits = np.where(revalued, profits, linear + fitted * sizes)
        margins = _SAFETY * (1 + (done < _TRUSTED_MOVES)) * miss * sizes * ~revalued
        lowest, known = others + profits - margins, np.sort((others + profits)[revalued])
        doubtful = np.flatnonzero(~revalued & (lowest < (known[worst - 1] if done >= worst else np.inf)))
        if not doubtful.size:
            return Settled(profits, revalued, margins)
        wanted = doubtful[np.argsort(lowest[doubtful], kind="stable")[: done // 8]]


def _scores(changes: Floats, linear: Floats) -> Floats:
    """Moves x directions, each of unit size: the ladder's own, then the moves' principal components."""
    components = np.linalg.svd(changes, full_matrices=False)[0][:, : max(_COMPONENTS)]
    scores = np.column_stack([linear, components])
    return np.asarray(scores / np.where(scores.any(axis=0), np.sqrt((scores**2).mean(axis=0)), 1.0))


def _quadratic(scores: Floats) -> Floats:
    return np.column_stack([scores, *(a * b for a, b in combinations_with_replacement(scores.T, 2))])


def _first_moves(scores: Floats, likely: Ints) -> Ints:
    """Those, the even ones and each direction's two extremes; then those of which a fit would know least."""
    basis, even = _quadratic(scores), np.linspace(0, len(scores) - 1, _SPREAD_MOVES).astype(np.int64)
    chosen = np.unique([*likely, *even, *scores.argmin(axis=0), *scores.argmax(axis=0)]).tolist()
    while len(chosen) < _FIRST_MOVES:
        doubts = ((basis @ _inverse(basis[chosen])) * basis).sum(axis=1)
        doubts[chosen] = -np.inf
        chosen.append(int(doubts.argmax()))
    return np.array(chosen)


def _fit(basis: Floats, targets: Floats, known: Flags) -> tuple[Floats, float]:
    """Its value at every move, and its worst miss of a known move that is left out of the fit."""
    rows = basis[known]
    solver = _inverse(rows) @ rows.T
    fitted = basis @ (solver @ targets[known])
    leverages = np.einsum("ij,ji->i", rows, solver)
    return fitted, float((np.abs(targets - fitted)[known] / np.maximum(1 - leverages, _RIDGE)).max())


def _inverse(rows: Floats) -> Floats:
    gram = rows.T @ rows
    return np.asarray(np.linalg.inv(gram + _RIDGE * (np.trace(gram) / len(gram) or 1.0) * np.eye(len(gram))))
