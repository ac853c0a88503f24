"""Which moves to simulate: those that a quadratic, fitted to the others, cannot keep out of the tail."""

from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Flags, Floats, Ints

_DIRECTIONS = 3  # of the moves' principal components
_FIRST_MOVES = 32
_SPREAD_MOVES = 8  # of those, which are taken evenly through the history, to show what the quadratic leaves out
_LIKELY_MOVES = 12  # of those, which are the worst by the ladder, and so would probably be wanted anyway
_BATCH = 2
_SAFETY = 2.0  # times the worst miss so far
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
    count, basis = len(changes), _basis(changes, linear)
    squares = (changes**2).sum(axis=1)
    sizes = 1 + squares / (squares.mean() or 1.0)  # what the quadratic misses grows with the move
    profits, revalued = linear.copy(), np.zeros(count, dtype=bool)
    likely = np.argsort(others + linear, kind="stable")[: min(worst, _LIKELY_MOVES)]
    wanted = _first_moves(basis, likely) if count > max(_FIRST_MOVES, worst) else np.arange(count)
    while True:
        profits[wanted], revalued[wanted] = list(map(revalue, wanted.tolist())), True
        if revalued.all():
            return Settled(profits, revalued, np.zeros(count))
        fitted, miss = _fit(basis / sizes[:, None], (profits - linear) / sizes, revalued)
        profits = np.where(revalued, profits, linear + fitted * sizes)
        margins = _SAFETY * miss * sizes * ~revalued
        lowest, known = others + profits - margins, np.sort((others + profits)[revalued])
        doubtful = np.flatnonzero(~revalued & (lowest < (known[worst - 1] if len(known) >= worst else np.inf)))
        if not doubtful.size:
            return Settled(profits, revalued, margins)
        wanted = doubtful[np.argsort(lowest[doubtful], kind="stable")[:_BATCH]]


def _basis(changes: Floats, linear: Floats) -> Floats:
    """Moves x terms: the leading components and the ladder's own direction, then their products."""
    components = np.linalg.svd(changes, full_matrices=False)[0][:, :_DIRECTIONS]
    scores = np.column_stack([components, linear])
    scores = scores / np.where(scores.any(axis=0), np.sqrt((scores**2).mean(axis=0)), 1.0)
    return np.column_stack([scores, *(a * b for a, b in combinations_with_replacement(scores.T, 2))])


def _first_moves(basis: Floats, likely: Ints) -> Ints:
    """Those, the even ones and each direction's two extremes; then those of which the fit would know least."""
    scores = basis[:, : _DIRECTIONS + 1]
    even = np.linspace(0, len(basis) - 1, _SPREAD_MOVES).astype(np.int64)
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
