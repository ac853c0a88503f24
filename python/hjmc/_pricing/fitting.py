"""The stage between tracing and compiling: each conditional expectation is fitted, on paths that no price uses."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hjmc._arrays import Floats
from hjmc._errors import TooLarge
from hjmc._ir.values import Values
from hjmc._pricing.progress import progress_bar
from hjmc._valuing.recording import Fitted, Recording

# For exercise rules. A Greek feels an error in one at first order, and a price at second.
_GREEKS_PATHS = 2**15
_PRICING_PATHS = 2**12
_BOOK_PATHS = 2**11  # for many rules at once. They then fall short by about 0.02% of a price
_FEW_RULES = 16
_MOST_VALUES = 2**23  # that rules which are fitted together hold: 64 MB
_MOST_PATHS = 2**15

Sampler = Callable[[Recording, Sequence[Values], int], Floats]


def fit_expectations(market: Recording, sample: Sampler, *, for_slopes: bool) -> None:
    """In the order of their tracing, as each may observe earlier ones."""
    if not market.fitted:
        return
    sharing = sum(one.paths() is None for one in market.fitted)
    usual = _GREEKS_PATHS if for_slopes else _PRICING_PATHS if sharing < _FEW_RULES else _BOOK_PATHS
    with progress_bar(len(market.fitted), "fits") as progress:
        for batch in _batches(market.fitted, _MOST_VALUES // usual):
            _fit(market, batch, sample, min(batch[0].paths() or usual, _MOST_PATHS), progress)


def _fit(
    market: Recording, batch: Sequence[Fitted], sample: Sampler, paths: int, progress: Callable[[float], object]
) -> None:
    try:
        observed = sample(market, [one.observed for one in batch], paths)
    except TooLarge:
        if len(batch) == 1:
            raise
        for half in batch[: len(batch) // 2], batch[len(batch) // 2 :]:
            _fit(market, half, sample, paths, progress)
        return
    ends = np.cumsum([len(one.observed) for one in batch])[:-1]
    for one, own in zip(batch, np.split(observed, ends), strict=True):
        one.fit(own, market.data)
        progress(1)


def _batches(fitted: Sequence[Fitted], most_rows: int) -> Iterator[list[Fitted]]:
    """Setting up a run costs more than fitting a rule, so those that may share one do."""
    batch: list[Fitted] = []
    for one in fitted:
        if batch and (one.paths() or batch[0].paths() or sum(len(own.observed) for own in (*batch, one)) > most_rows):
            yield batch
            batch = []
        batch.append(one)
    yield batch
