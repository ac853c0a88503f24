"""Runs the Open Source Risk Engine on the inputs of `ore_inputs.py`, in a process and a folder of its own."""

import csv
import datetime
import importlib.util
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from isolated import Cost, isolated, timed
from ore_inputs import TODAY, Job, write_inputs


def is_installed() -> bool:
    return importlib.util.find_spec("ORE") is not None


def ore_profiles(jobs: Sequence[Job]) -> tuple[np.ndarray, Cost]:
    """Jobs x discounted (positive, negative) x quarters, from the first. Writing the inputs is not in the cost.

    This engine merges netting sets in silence, so each set is a job. They share one process.
    """
    reports, cost = _reports(jobs, "xvacg-exposure.csv")
    profiles = np.zeros((len(jobs), 2, 1 + jobs[0].quarters))
    for profile, rows in zip(profiles, reports, strict=True):
        for text, positive, negative in rows:  # it leaves out the dates with no exposure
            date = datetime.date.fromisoformat(text)
            quarter = 4 * (date.year - TODAY.year) + (date.month - TODAY.month) // 3
            profile[:, quarter] = float(positive), float(negative)
    return profiles[:, :, 1:], cost


def ore_cva_deltas(job: Job) -> tuple[tuple[float, np.ndarray], Cost]:
    """Its CVA, which has no recovery, and the gain for each tenor's shift on both its curves."""
    (rows,), cost = _reports([job], "xvacg-cva-sensi-scenario.csv")
    deltas = np.zeros(len(job.delta_years))
    for _, factor, *_, gain, _ in rows:
        deltas[int(factor.split("/")[2])] += float(gain)
    return (float(rows[0][3]), deltas), cost


def _reports(jobs: Sequence[Job], name: str) -> tuple[list[list[list[str]]], Cost]:
    with tempfile.TemporaryDirectory(prefix="hjmc-ore-") as scratch:
        folders = [Path(scratch) / str(place) for place in range(len(jobs))]
        for job, folder in zip(jobs, folders, strict=True):
            folder.mkdir()
            write_inputs(job, folder)
        _, cost = isolated(_run, folders, folder=Path(scratch))
        return [_rows(folder, name) for folder in folders], cost


def _rows(folder: Path, name: str) -> list[list[str]]:
    # It raises nothing when it fails, and drops a trade that it cannot build.
    log, report = (folder / "log.txt").read_text(), folder / name
    if log.strip() or not report.exists():
        raise SystemExit(f"ORE failed, and its log says:\n{log[:4000]}")
    return list(csv.reader(report.read_text().splitlines()))[1:]


def _run(folders: Sequence[Path]) -> tuple[None, Cost]:
    import ORE

    def run() -> None:
        for folder in folders:
            os.chdir(folder)
            parameters = ORE.Parameters()
            parameters.fromFile("ore.xml")
            ORE.OREApp(parameters, False).run()

    return timed(run)
