"""What a run has fitted so far: exercise rules, and regressions of values."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import TypeVar, cast

from hjmc._pricing.progress import progress_bar

_Fitted = TypeVar("_Fitted")


class Training:
    def __init__(self) -> None:
        self._fitted: dict[Hashable, object] = {}
        self._progress: Callable[[float], object] | None = None

    def __contains__(self, key: Hashable) -> bool:
        try:
            return key in self._fitted
        except TypeError:
            return False

    def once(self, key: Hashable, fit: Callable[[], _Fitted]) -> _Fitted:
        try:
            return cast(_Fitted, self._fitted[key])
        except KeyError:
            kept = True
        except TypeError:  # a user's payoff need not be hashable, and fitting again gives the same
            kept = False
        fitted = fit()
        if kept:
            self._fitted[key] = fitted
        if self._progress:
            self._progress(1)
        return fitted

    @contextmanager
    def shown(self) -> Iterator[None]:
        """One progress bar, however deep the fits are nested."""
        if self._progress:
            yield
            return
        with progress_bar(None, "fits") as self._progress:
            try:
                yield
            finally:
                self._progress = None
