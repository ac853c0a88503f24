"""Whole calls on one thread, with the kernel's seconds apart, and beside the build that HJMC_EARLIER names.

A job runs in a fresh process on either build. So it uses public names only, and answers in plain arrays.
"""

import argparse
import os
import statistics
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import hjmc
from isolated import Cost, isolated, timed
from measure import show, show_ratio

NO_SLOWER = 1
_TIMING_NOISE = 0.9  # the same build, beside itself, can be this much slower
_STDERR_NOISE = 0.8  # a standard error is itself an estimate, from a few dozen replicates
_LONG_SECONDS = 20  # a round that takes this long is not repeated
_DEVIATIONS = 5  # among hundreds of figures, one may well be four standard errors out
REGRESSION_ERROR = 0.02  # of a profile's peak: the most that the manual of 0.2 gives for its options along a path


class Size(NamedTuple):
    scale: float = 1.0  # of the trades, or of the paths where there is one trade
    rounds: int = 3

    def of(self, count: int) -> int:
        return max(1, round(self.scale * count))

    def of_paths(self, paths: int) -> int:
        """A power of two, which suits Sobol points."""
        return max(512, 2 ** round(np.log2(self.of(paths))))


WHOLE = Size()


class Figures(NamedTuple):
    values: np.ndarray
    stderrs: np.ndarray

    @classmethod
    def of(cls, values: Any, stderrs: Any) -> "Figures":
        return cls(np.array(values, dtype=float, ndmin=1), np.array(stderrs, dtype=float, ndmin=1))


Answer = dict[str, Figures]
Run = tuple[Answer, Cost]


class _Metered(hjmc.backends.Cpu):
    """Adds up the CPU time of its runs, without what their caller does between two batches."""

    seconds = 0.0  # on the class, since an instance is frozen

    def _run(self, *arguments: Any, **options: Any) -> Iterator[np.ndarray]:
        started = time.process_time()
        with closing(super()._run(*arguments, **options)) as batches:
            for batch in batches:
                _Metered.seconds += time.process_time() - started
                yield batch
                started = time.process_time()
        _Metered.seconds += time.process_time() - started


ONE_THREAD = _Metered(1)


def metered(job: Callable[[], Any]) -> tuple[Any, Cost]:
    """The kernel's seconds are those that the job spends on `ONE_THREAD`."""
    before = _Metered.seconds
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hjmc.AccuracyWarning)  # far strikes pay on few paths, and dates are coarse
        answer, cost = timed(job)
    return answer, cost._replace(kernel_seconds=_Metered.seconds - before)


def warm_up() -> None:
    """So that no import is timed."""
    flat = hjmc.HullWhite(hjmc.Curve.flat(0.03), 0.03, 0.01)
    metered(lambda: hjmc.price(flat, hjmc.BermudanSwaption(1, 2, 0.03), paths=32, backend=ONE_THREAD))


def median_run(runs: list[tuple[Any, Cost]]) -> tuple[Any, Cost]:
    return runs[0][0], statistics.median_low(cost for _, cost in runs)


def in_turn(size: Size, *jobs: Callable[[], tuple[Any, Cost]]) -> list[tuple[Any, Cost]]:
    """Each one's answer and median cost. They take turns, so that a noisy spell falls on all of them."""
    rounds = [[job() for job in jobs]]
    if sum(cost.cpu_seconds for _, cost in rounds[0]) < _LONG_SECONDS:
        rounds += [[job() for job in jobs] for _ in range(size.rounds - 1)]
    return [median_run(list(runs)) for runs in zip(*rounds, strict=True)]


def _earlier_build() -> Path | None:
    if not (name := os.environ.get("HJMC_EARLIER")):
        return None
    if not (Path(name) / "hjmc" / "__init__.py").exists():  # or this build would be timed beside itself
        raise SystemExit(f"HJMC_EARLIER names {name}, which holds no hjmc")
    return Path(name).resolve()


def beside_earlier(
    label: str,
    size: Size,
    job: Callable[..., Run],
    *arguments: Any,
    floor: float = NO_SLOWER,
    share: float = 0.0,
    amount: float = 0.0,
    compare_errors: bool = True,
) -> Run:
    """Shows the job's cost, and its gain on the earlier build if there is one. Returns this build's run.

    Each figure must agree within five standard errors, plus `share` of the largest of its kind, plus `amount`.
    """
    builds = [None, *filter(None, [_earlier_build()])]
    ours, *earlier = in_turn(size, *(lambda build=build: isolated(job, *arguments, build=build) for build in builds))
    show(label, str(ours[1]))
    for answer, cost in earlier:
        check_agreement(label, ours[0], answer, share=share, amount=amount, deviations=_DEVIATIONS)
        show("  the earlier build", str(cost))
        gain = cost.cpu_seconds / ours[1].cpu_seconds
        if floor == NO_SLOWER:
            show("  over that", f"{gain:.2f}x", f"no slower ({_TIMING_NOISE}x, for noise)", gain >= _TIMING_NOISE)
        else:
            show_ratio("  over that", gain, floor)
        if compare_errors:
            _show_errors(ours[0], answer)
    return ours


def check_agreement(
    label: str, ours: Answer, theirs: Answer, *, share: float = 0.0, amount: float = 0.0, deviations: float = 4
) -> None:
    """A timing counts only if the answers agree."""
    for name, (values, stderrs) in ours.items():
        peer, peer_stderrs = theirs[name]
        allowed = deviations * np.hypot(stderrs, peer_stderrs) + (share + 1e-9) * np.abs(peer).max() + amount
        if not (excess := np.abs(values - peer) - allowed).max() <= 0:
            worst = excess.argmax()
            raise SystemExit(
                f"{label}: {name}, at {worst}, is {values.flat[worst]:.8g} and its peer's is {peer.flat[worst]:.8g}, "
                f"where {allowed.flat[worst]:.3g} is allowed"
            )


def _show_errors(ours: Answer, theirs: Answer) -> None:
    norms = {name: [np.linalg.norm(answer[name].stderrs) for answer in (theirs, ours)] for name in ours}
    gains = {name: before / now for name, (before, now) in norms.items() if now}
    if gains:
        worst = min(gains, key=gains.get)
        floor = f"no worse ({_STDERR_NOISE}x, for noise)"
        show(f"  its standard errors over these: {worst}", f"{gains[worst]:.2f}x", floor, gains[worst] >= _STDERR_NOISE)


def run_from_command_line(description: str, jobs: Mapping[str, Callable[[Size], None]]) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("job", nargs="?", choices=list(jobs), help="all of them, unless one is named")
    parser.add_argument("--scale", type=float, default=WHOLE.scale, help="of the trades, or of one trade's paths")
    parser.add_argument("--rounds", type=int, default=WHOLE.rounds, help="of a short job, whose median is shown")
    options = parser.parse_args()
    if not (options.scale > 0 and options.rounds > 0):
        parser.error("--scale and --rounds must be positive")
    if options.scale != WHOLE.scale:
        print(f"At a scale of {options.scale:g}. The floors are for the whole jobs.")
    for name in [options.job] if options.job else jobs:
        jobs[name](Size(options.scale, options.rounds))
