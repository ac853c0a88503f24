"""Results in the order of submission, with a bounded number in flight."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import Protocol, TypeVar

_Value = TypeVar("_Value", covariant=True)


class _Pending(Protocol[_Value]):
    def result(self) -> _Value: ...
    def cancel(self) -> object: ...


def in_order(
    submissions: Iterable[_Pending[_Value]], *, ahead: int | Callable[[], int]
) -> Generator[_Value, None, None]:
    """Draws lazily on `submissions`. What is left when the caller stops, or a result raises, is cancelled.

    ahead: how many more may be in flight, or a function that says so after each result.
    """
    pending: deque[_Pending[_Value]] = deque()
    limit = ahead if callable(ahead) else lambda: ahead
    most = limit()
    try:
        for future in submissions:
            pending.append(future)
            while len(pending) > most:
                yield pending[0].result()
                pending.popleft()
                most = limit()
        while pending:
            yield pending[0].result()
            pending.popleft()
    finally:
        for future in pending:
            future.cancel()
