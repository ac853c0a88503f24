"""What passes between a caller and the threads that run its launches.

Ctrl-C can land inside any method of Python's Queue or Future, and leave its lock held or a waiter stale, so that the
other thread sleeps for ever. Here the caller makes only single calls into C, and each state between them is sound.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Generic, TypeVar

from hjmc._arrays import Floats

_Item = TypeVar("_Item")


class Inbox(Generic[_Item]):
    """For one reader."""

    def __init__(self) -> None:
        self._items: deque[_Item] = deque()
        self._bell = threading.Lock()  # rung by releasing it

    def put(self, item: _Item) -> None:
        self._items.append(item)
        self.ring()

    def ring(self) -> None:
        with suppress(RuntimeError):  # it has been rung already
            self._bell.release()

    def get(self, timeout_seconds: float) -> _Item | None:
        """None if nothing came, which may be before the time is up."""
        if not self._items:
            self._bell.acquire(timeout=timeout_seconds)
        return self._items.popleft() if self._items else None


class Outcome:
    """A launch's output or its error. Only the first to be set counts."""

    def __init__(self) -> None:
        self.cancelled = False
        self._value: Floats | Exception | None = None
        self._pending = threading.Lock()
        self._pending.acquire()

    def set(self, value: Floats | Exception) -> None:
        if self._value is None:
            self._value = value
            self._pending.release()

    def cancel(self) -> None:
        self.cancelled = True

    def result(self) -> Floats:
        while self._value is None:
            self._pending.acquire(timeout=0.1)  # a Ctrl-C that lands just as the wait begins does not end it
        if isinstance(self._value, Exception):
            raise self._value
        return self._value


@contextmanager
def thread_pool(threads: int) -> Iterator[Callable[[Callable[[], Floats]], Outcome]]:
    """Gives a function that submits a launch. Its threads have ended when the block does."""
    launches: SimpleQueue[tuple[Callable[[], Floats], Outcome] | None] = SimpleQueue()

    def submit(launch: Callable[[], Floats]) -> Outcome:
        launches.put((launch, outcome := Outcome()))
        return outcome

    def serve() -> None:
        for launch, outcome in iter(launches.get, None):
            try:
                if not outcome.cancelled:
                    outcome.set(launch())
            except Exception as error:
                outcome.set(error)
        launches.put(None)  # for the next thread

    started = []
    try:
        for number in range(threads):
            thread = threading.Thread(target=serve, name=f"hjmc_{number}", daemon=True)
            thread.start()
            started.append(thread)
        yield submit
    finally:
        launches.put(None)
        for thread in started:
            thread.join()
