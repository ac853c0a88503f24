"""Path blocks spread over a dask.distributed cluster."""

from collections.abc import Callable, Generator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from hjmc._arrays import Floats
from hjmc._errors import DeviceError, Error, InputError
from hjmc._kernels.calibration import CalibrationJob, CalibrationOutput
from hjmc._kernels.program import Program, block_count
from hjmc.backends._base import Backend
from hjmc.backends._choice import BACKEND_NAMES, resolve_backend
from hjmc.backends._cpu import Cpu
from hjmc.backends._ordered import in_order

_TASK_WORK = 2e9  # about half a second on one core, which dwarfs a task's overhead
_WORKER_WAIT_SECONDS = 60
# An adaptive cluster adds threads until its backlog would take 5 seconds, so each thread is shown more than that.
_MOST_QUEUED, _FEWEST_QUEUED = 32, 4  # tasks for each thread
_QUEUED_WORDS = 2**23  # of output for each thread, which workers hold until its turn comes


class Dask(Backend):
    """Runs on a cluster's workers, with the same bits as a local run on their kind of backend.

    client: a `distributed.Client`. The scheduler and every worker need this version of hjmc.
    backend: what each worker runs on. By default, its card where it has HJMC_XCLBIN set, else its CPU.
        Each task takes one thread, unless a `Cpu` asks for more.
    """

    def __init__(self, client: Any, backend: Backend | str | None = None) -> None:
        if not all(hasattr(client, method) for method in ("submit", "wait_for_workers", "nthreads")):
            raise InputError(f"client must be a distributed.Client, not {type(client).__name__}")
        if isinstance(backend, Dask) or not (isinstance(backend, Backend) or backend in (None, *BACKEND_NAMES)):
            raise InputError(f"the workers' backend must be local, such as 'cpu' or 'xrt', not {backend!r}")
        self._client = client
        self._backend = backend
        self._seen: frozenset[str] = frozenset()

    @property
    def name(self) -> str:
        return f"dask on {'; '.join(sorted(self._seen)) or 'workers not yet used'}"

    def _calibrate(self, job: CalibrationJob) -> CalibrationOutput:
        with self._cluster():
            output: CalibrationOutput = _Task(self._client, _calibrate, self._backend, job).result()
            return output

    def _run(self, program: Program, first_block: int, paths: int) -> Generator[Floats, None, None]:
        with self._cluster() as slots:
            # A task, not scattered data: the scheduler can then make it again if the worker that holds it dies.
            shared = self._client.submit(_same, program, pure=False)
            batches = program.batches(first_block, paths, work=_TASK_WORK, at_least=slots)
            first = next(batches)
            words = max(1, block_count(first[1]) * program.record_words)
            queued = min(_MOST_QUEUED, max(_FEWEST_QUEUED, _QUEUED_WORDS // words))
            tasks = (_Task(self._client, _run, self._backend, shared, *batch) for batch in chain([first], batches))
            seen: frozenset[str] = frozenset()
            for name, records in in_order(tasks, ahead=lambda: queued * self._threads()):
                self._seen = seen = seen | {name}
                yield records

    def _threads(self) -> int:
        """As of now: workers come and go during a run."""
        return max(1, sum(self._client.nthreads().values()))

    @contextmanager
    def _cluster(self) -> Generator[int, None, None]:
        """Gives the cluster's thread count, and reports its failures as hjmc's."""
        from concurrent.futures import CancelledError

        try:
            # An adaptive cluster starts its first worker only for a task.
            first = _Task(self._client, int)
            try:
                self._client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
            finally:
                first.cancel()
            yield self._threads()
        except Error:
            raise
        except (Exception, CancelledError) as error:
            raise DeviceError(f"the Dask cluster failed: {type(error).__name__}: {error}") from error


class _Task:
    """A future that gives up once the cluster has no worker left. Dask's own would wait for ever."""

    def __init__(self, client: Any, function: Callable[..., Any], *arguments: object) -> None:
        self._client, self._future = client, client.submit(function, *arguments, pure=False)

    def result(self) -> Any:
        import asyncio

        while True:
            try:
                return self._future.result(timeout=_WORKER_WAIT_SECONDS)
            except asyncio.TimeoutError:
                if self._future.status == "error":
                    raise
                self._client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)

    def cancel(self) -> None:
        self._future.cancel()


def _same(program: Program) -> Program:
    return program


def _calibrate(backend: Backend | str | None, job: CalibrationJob) -> CalibrationOutput:
    return resolve_backend(backend)._calibrate(job)


def _run(backend: Backend | str | None, program: Program, first_block: int, paths: int) -> tuple[str, Floats]:
    local = resolve_backend(backend)
    if isinstance(local, Cpu) and local.threads is None:  # the worker runs a task on each of its cores already
        local = replace(local, threads=1)
    records = np.concatenate(list(local._run(program, first_block, paths)))
    return local.name, records
