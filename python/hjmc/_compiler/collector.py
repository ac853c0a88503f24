"""Makes Python look for cycles less often while a graph is built.

A graph is hundreds of thousands of tuples, and each search walks every object that pandas and SciPy have made too. At
the usual threshold that takes a sixth of the time to compile.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS = 30_000  # between searches


@contextmanager
def seldom_collecting() -> Iterator[None]:
    usual, *older = gc.get_threshold()
    if not 0 < usual < _ALLOCATIONS:  # an outer caller has raised it, or the user has their own
        yield
        return
    gc.set_threshold(_ALLOCATIONS, *older)
    try:
        yield
    finally:
        gc.set_threshold(usual, *older)
