"""Streams scenarios to a file, so that their number is not limited by memory."""

import shutil
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pyarrow
from pyarrow import csv, parquet

from hjmc._errors import InputError
from hjmc._files import replacing
from hjmc._pricing.martingale import MartingaleCheck, deflated_sums, martingale_check, warn_of_failure
from hjmc._pricing.memory import check_memory, size_text
from hjmc._pricing.simulate import Request

_WRITERS = {".parquet": parquet.ParquetWriter, ".csv": csv.CSVWriter}
_BYTES_PER_VALUE = {".parquet": 8, ".csv": 20}
_VALUES_PER_TABLE = 2**22


def scenario_suffix(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in _WRITERS:
        raise InputError(f"the output's name must end in {' or '.join(_WRITERS)}, and {path} does not")
    return suffix


def write_scenarios(request: Request, path: Path) -> MartingaleCheck:
    """One row for each path and time, as in `Scenarios.to_frame`. It warns if they fail the check."""
    suffix, times, tenors = scenario_suffix(path), request.times, request.tenors
    sums = np.zeros((len(times), 1 + len(tenors)))
    with replacing(path) as stream, closing(request.batches()) as batches, ExitStack() as stack:
        needed = _BYTES_PER_VALUE[suffix] * request.values_per_path * request.paths
        if needed > (free := shutil.disk_usage(stream.name).free):
            raise InputError(f"the scenarios need about {size_text(needed)}, and the disk has {size_text(free)} free")
        check_memory(request.working_bytes, "ask for fewer times or tenors")
        writer, step = None, max(1, _VALUES_PER_TABLE // request.values_per_path)
        for first, batch in batches:
            for start in range(0, batch.shape[1], step):
                scenarios = request.scenarios(batch[:, start : start + step], first + start)
                sums += deflated_sums(scenarios.deflator, scenarios.bonds)
                table = pyarrow.Table.from_pandas(scenarios.to_frame().reset_index(), preserve_index=False)
                writer = writer or stack.enter_context(_WRITERS[suffix](stream, table.schema))
                writer.write_table(table)
    check = martingale_check(request.engine.model, times, tenors, sums, request.paths)
    warn_of_failure(check)
    return check
