"""Timing and reporting that the benchmarks share."""

import statistics
import time
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

import hjmc
from hjmc._market.synthetic import synthetic_history


@cache
def model(fit: str = "matched") -> hjmc.HJM:
    return hjmc.HJM.calibrate(synthetic_history(), fit=fit)


def medians(
    jobs: Mapping[str, Callable[[], object]], rounds: int = 5, *, clock: Callable[[], float] = time.perf_counter
) -> dict[str, float]:
    """Seconds for each job. They take turns, so that a noisy spell falls on all of them."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            started = clock()
            job()
            seconds[name].append(clock() - started)
    return {name: statistics.median(times) for name, times in seconds.items()}


def show(label: str, figure: str, floor: str = "", holds: bool = True) -> None:
    verdict = f"floor {floor}: {'holds' if holds else 'MISSED'}" if floor else ""
    print(f"  {label:<58}{figure:>44}   {verdict}".rstrip(), flush=True)


def show_ratio(label: str, ratio: float, floor: float | None = None) -> None:
    figure = f"{ratio:,.0f}x" if ratio >= 100 else f"{ratio:.2f}x"
    show(label, figure, "" if floor is None else f"{floor:,g}x", floor is None or ratio >= floor)


def check_mean(label: str, samples: np.ndarray, expected: float) -> None:
    check_estimate(label, float(samples.mean()), float(samples.std(ddof=1)) / len(samples) ** 0.5, expected)


def check_estimate(label: str, value: float, stderr: float, expected: float) -> None:
    """A timing counts only if the answer is right."""
    if not abs(value - expected) <= 4 * stderr:
        raise SystemExit(f"{label} gave {value} ± {stderr}, and the answer is {expected}")
