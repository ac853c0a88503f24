"""What the floors above ask of a backend."""

from collections.abc import Generator

from hjmc._arrays import Floats
from hjmc._kernels.calibration import CalibrationJob, CalibrationOutput
from hjmc._kernels.program import Program
from hjmc.backends._base import Backend


def run_calibration(backend: Backend, job: CalibrationJob) -> CalibrationOutput:
    return backend._calibrate(job)


def run_paths(backend: Backend, program: Program, first_block: int, paths: int) -> Generator[Floats, None, None]:
    """Each block's record, in order, a batch at a time."""
    return backend._run(program, first_block, paths)
