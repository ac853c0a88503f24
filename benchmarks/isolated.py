"""A job's CPU time and peak memory, from a fresh process that no other job has warmed or swollen."""

import importlib
import inspect
import os
import pickle
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Cost(NamedTuple):
    cpu_seconds: float  # of all threads
    peak_bytes: int  # of the whole process, its imports included
    kernel_seconds: float | None = None  # the part of `cpu_seconds` that a card would take over

    def __str__(self) -> str:
        total, kernel, digits = self.cpu_seconds, self.kernel_seconds, 2 if self.cpu_seconds >= 0.1 else 4
        parts = "" if kernel is None else f" (host {total - kernel:.{digits}f}, kernel {kernel:.{digits}f})"
        return f"{total:.{digits}f} s{parts}, {self.peak_bytes / 1e6:,.0f} MB"


def timed(job: Callable[[], Any]) -> tuple[Any, Cost]:
    started = time.process_time()
    answer = job()
    seconds = time.process_time() - started
    # Not getrusage, whose peak a child inherits from its parent.
    kibibytes = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return answer, Cost(seconds, 1024 * int(kibibytes))


def isolated(
    job: Callable[..., tuple[Any, Cost]], *arguments: Any, folder: Path | None = None, build: Path | None = None
) -> tuple[Any, Cost]:
    """Calls it in `folder`, with BLAS on one thread, and on the hjmc that is installed in `build` if that is given.

    The child imports the job's own module alone, where multiprocessing's would add ours.
    """
    python, variables = [sys.executable], os.environ | _ONE_THREAD
    if build:  # -S keeps an editable install from taking its place
        python, variables = [*python, "-S"], variables | {"PYTHONPATH": os.pathsep.join([str(build), *sys.path])}
    with tempfile.TemporaryDirectory() as scratch:
        exchange = Path(scratch) / "call.pickle"
        exchange.write_bytes(pickle.dumps((Path(inspect.getfile(job)).stem, job.__name__, arguments)))
        subprocess.run([*python, Path(__file__).resolve(), exchange], check=True, cwd=folder, env=variables)
        return pickle.loads(exchange.read_bytes())


def _answer(exchange: Path) -> None:
    module, name, arguments = pickle.loads(exchange.read_bytes())
    exchange.write_bytes(pickle.dumps(getattr(importlib.import_module(module), name)(*arguments)))


if __name__ == "__main__":
    _answer(Path(sys.argv[1]))
