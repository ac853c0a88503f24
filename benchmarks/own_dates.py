"""Prices, most of them of books whose trades each have their own dates, beside the build that HJMC_EARLIER names."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import hjmc
from books import bermudans, mixed_book, vanilla_book
from jobs import (
    NO_SLOWER,
    ONE_THREAD,
    WHOLE,
    Figures,
    Run,
    Size,
    beside_earlier,
    median_run,
    metered,
    run_from_command_line,
    warm_up,
)
from measure import model

_HEADING = "Prices on three factors and 16,384 paths, unless stated: CPU time on one thread"
_FLAT = hjmc.HullWhite(hjmc.Curve.flat(0.03), 0.03, 0.01)
_TO_TOLERANCE = {"paths": 2**26, "tolerance": 1e-5}
_RARE_PAYOFFS = 1e-5  # of a unit notional: the error bars of a trade that pays on few paths are too small


class _Job(NamedTuple):
    label: str
    book: Callable[[int], list]  # of so many trades
    count: int = 1
    options: dict[str, Any] | None = None
    floor: float = NO_SLOWER  # over the earlier build
    is_hull_white: bool = False
    repeats: int = 1  # in one process, of a job that is too short to be timed once


_JOBS = {
    "vanilla": _Job("swaps, caps and swaptions on their own dates", partial(vanilla_book, own_dates=True), 1000),
    "vanilla-common": _Job("swaps, caps and swaptions on common dates", vanilla_book, 1000),
    "mixed": _Job("mixed trades on their own dates", partial(mixed_book, own_dates=True), 1000),
    "mixed-common": _Job("mixed trades on common dates, 65,536 paths", mixed_book, 1000, {"paths": 2**16}),
    "bermudans": _Job("Bermudans on their own dates", bermudans, 200, floor=2),
    "bermudan": _Job(
        "Hull-White Bermudan to 1e-5",
        lambda _: [hjmc.BermudanSwaption(1, 9, 0.03)],
        options=_TO_TOLERANCE,
        is_hull_white=True,
        repeats=3,
    ),
    "swaption": _Job("small swaption", lambda _: [hjmc.Swaption(5, 10, 0.04)], repeats=21),
    "grid": _Job(
        "bond on the classical grid",
        lambda _: [hjmc.ZeroCouponBond(10)],
        options={"scheme": hjmc.Grid(dt=0.01, tenors=51), "sampler": "pseudo"},
    ),
}


def _timed_price(name: str, count: int) -> Run:
    job = _JOBS[name]
    chosen, options = _FLAT if job.is_hull_white else model("laguerre"), {"paths": 2**14} | (job.options or {})
    warm_up()

    def run() -> hjmc.Result:
        return hjmc.price(chosen, job.book(count), **options, backend=ONE_THREAD)

    result, cost = median_run([metered(run) for _ in range(job.repeats)])
    return {"prices": Figures.of(result.values, result.stderrs)}, cost


def _show_job(name: str, size: Size) -> None:
    job = _JOBS[name]
    count = size.of(job.count) if job.count > 1 else 1
    # With a tolerance, the standard error is what was asked for.
    checks = {"amount": _RARE_PAYOFFS, "compare_errors": job.options is not _TO_TOLERANCE}
    beside_earlier(f"{count:,} {job.label}", size, _timed_price, name, count, floor=job.floor, **checks)


def own_dates() -> None:
    print(_HEADING)
    for name in _JOBS:
        _show_job(name, WHOLE)


if __name__ == "__main__":
    print(_HEADING)
    run_from_command_line(__doc__, {name: partial(_show_job, name) for name in _JOBS})
