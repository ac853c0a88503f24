"""How present values change with the curves. Each is an amount times a discount factor, and perhaps a growth."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hjmc._arrays import Floats, Ints
from hjmc._ir.growth import CurveOf
from hjmc._market.coupons import Growths
from hjmc._market.curve import Curve
from hjmc._pricing.closed_form import Terms


class _Spans(NamedTuple):
    """The distinct spans that one curve projects."""

    times: Floats
    starts: Ints  # places in `times`
    ends: Ints
    weights: Floats
    members: csr_array  # terms x spans

    def log_growths(self, curves: Sequence[Curve]) -> Floats:
        """Spans x curves."""
        logs = _log_discounts(curves, self.times)
        return np.log1p(self.weights[:, None] * np.expm1(logs[self.starts] - logs[self.ends]))


class Ratios:
    """Of some terms, laid end to end. Each curve is read once at each date, however many terms share that."""

    def __init__(self, parts: Sequence[Terms], curve: Curve) -> None:
        self._times, self._places = np.unique(np.concatenate([part.paid for part in parts]), return_inverse=True)
        self._discounts = _log_discounts([curve], self._times)
        by_curve, first = defaultdict[Curve | None, list[tuple[Ints, Floats]]](list), 0
        for part in parts:
            if part.growths is not None:
                owners, spans = _spans_of(part.growths, part.rows)
                by_curve[part.growths.curve].append((first + owners, spans))
            first += len(part.paid)
        self.count = first
        self._spans = {projection: self._distinct(found) for projection, found in by_curve.items()}
        self._growths = {key: spans.log_growths([key or curve]) for key, spans in self._spans.items()}

    @property
    def size(self) -> int:
        """About how many numbers each move takes."""
        return self.count + sum(len(spans.weights) for spans in self._spans.values())

    def logs(self, moves: Sequence[CurveOf]) -> Floats:
        """Terms x moves: the log of each one's worth after the move, over its worth today."""
        logs = (_log_discounts([move(None) for move in moves], self._times) - self._discounts)[self._places]
        for key, spans in self._spans.items():
            logs += spans.members @ (spans.log_growths([move(key) for move in moves]) - self._growths[key])
        return np.asarray(logs)

    def _distinct(self, found: Sequence[tuple[Ints, Floats]]) -> _Spans:
        owners, spans = (np.concatenate(column) for column in zip(*found, strict=True))
        distinct, places = np.unique(spans, axis=0, return_inverse=True)
        times, ends = np.unique(distinct[:, :2].T.ravel(), return_inverse=True)
        members = csr_array((np.ones(len(owners)), (owners, places.ravel())), shape=(self.count, len(distinct)))
        return _Spans(times, ends[: len(distinct)], ends[len(distinct) :], distinct[:, 2], members)


def _spans_of(table: Growths, rows: Ints) -> tuple[Ints, Floats]:
    """Those rows' spans, and for each its place in `rows`."""
    first, beyond = np.searchsorted(table.span_rows, [rows, rows + 1])
    counts = beyond - first
    owners = np.repeat(np.arange(len(rows)), counts)
    return owners, table.spans[np.arange(len(owners)) + (beyond - np.cumsum(counts))[owners]]


def _log_discounts(curves: Sequence[Curve], times: Floats) -> Floats:
    return np.column_stack([curve._log_discount(times) for curve in curves])
