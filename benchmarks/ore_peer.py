"""Runs the Open Source Risk Engine on the inputs of `ore_inputs.py`, in a process and a folder of its own."""

import csv
import datetime
import importlib.util
import tempfile
from pathlib import Path

import numpy as np

from isolated import Cost, isolated, timed
from ore_inputs import TODAY, Job, write_inputs


def is_installed() -> bool:
    return importlib.util.find_spec("ORE") is not None


def ore_profile(job: Job) -> tuple[np.ndarray, Cost]:
    """Discounted (positive, negative) x quarters, from the first. Writing the inputs is not in the cost."""
    rows, cost = _report(job, "xvacg-exposure.csv")
    profile = np.zeros((2, 1 + job.quarters))
    for text, positive, negative in rows:  # it leaves out the dates with no exposure
        date = datetime.date.fromisoformat(text)
        profile[:, 4 * (date.year - TODAY.year) + (date.month - TODAY.month) // 3] = float(positive), float(negative)
    return profile[:, 1:], cost


def ore_cva_deltas(job: Job) -> tuple[float, np.ndarray, Cost]:
    """Its CVA, which has no recovery, and the gain for each tenor's shift on both its curves."""
    rows, cost = _report(job, "xvacg-cva-sensi-scenario.csv")
    deltas = np.zeros(len(job.delta_years))
    for _, factor, *_, gain, _ in rows:
        deltas[int(factor.split("/")[2])] += float(gain)
    return float(rows[0][3]), deltas, cost


def _report(job: Job, name: str) -> tuple[list[list[str]], Cost]:
    with tempfile.TemporaryDirectory(prefix="hjmc-ore-") as scratch:
        folder = Path(scratch)
        write_inputs(job, folder)
        _, cost = isolated(_run, folder=folder)
        # It raises nothing when it fails, and drops a trade that it cannot build.
        log, report = (folder / "log.txt").read_text(), folder / name
        if log.strip() or not report.exists():
            raise SystemExit(f"ORE failed, and its log says:\n{log[:4000]}")
        return list(csv.reader(report.read_text().splitlines()))[1:], cost


def _run() -> tuple[None, Cost]:
    import ORE

    def run() -> None:
        parameters = ORE.Parameters()
        parameters.fromFile("ore.xml")
        ORE.OREApp(parameters, False).run()

    return timed(run)
