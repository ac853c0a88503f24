"""Greeks: beside the earlier build and beside a price, and CVA's deltas beside ORE's adjoints."""

from functools import partial

import numpy as np

import hjmc
import ore_peer
from books import vanilla_book
from desk import QUARTERS, RECOVERY, SPREAD, desk_book, fitted_model, historical_model, sofr_index
from exposure import PATHS, ore_market, swap_job
from hjmc import CVA, Greeks, Ladder, delta_ladder, greeks, price  # now, so that no import is timed
from isolated import Cost, isolated
from jobs import (
    NO_SLOWER,
    ONE_THREAD,
    REGRESSION_ERROR,
    WHOLE,
    Answer,
    Figures,
    Run,
    Size,
    beside_earlier,
    in_turn,
    metered,
    run_from_command_line,
    warm_up,
)
from measure import check_estimate, show, show_ratio
from ore_inputs import Job

_BOOK_PATHS = 2**14
_ORE_YEARS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30)  # on each of its two curves
_ORE_BIAS = 0.03  # of the largest delta: an allowance for its regressions and Euler steps
_RULE_ERROR = 0.005  # of the largest bucket: what the manual gives for holding an exercise rule fixed
_BOOKS = {
    "desk": desk_book,
    "vanilla": lambda _, count: vanilla_book(count, own_dates=True),
    "range accrual": lambda *_: [hjmc.RangeAccrual(10, 0.05, 0.03, 0.05, fixings_per_year=12)],
    "cva": lambda sofr, count: CVA(desk_book(sofr, count), SPREAD, recovery=RECOVERY, times=QUARTERS),
}


def _answer(found: Greeks) -> Answer:
    ladders = {"delta": found.delta, "vega": found.vega}
    answer = {name: Figures.of(ladder, ladder.stderrs) for name, ladder in ladders.items()}
    return answer | {"value": Figures.of(found.value, found.stderr)}


def _timed_greeks(book: str, count: int, paths: int, thinning: int = 1) -> Run:
    model, sofr = fitted_model(thinning), sofr_index()
    warm_up()
    found, cost = metered(lambda: greeks(model, _BOOKS[book](sofr, count), paths=paths, backend=ONE_THREAD))
    return _answer(found), cost


def _timed_price(book: str, count: int, paths: int) -> tuple[None, Cost]:
    model, sofr = fitted_model(), sofr_index()
    warm_up()
    return None, metered(lambda: price(model, _BOOKS[book](sofr, count), paths=paths, backend=ONE_THREAD))[1]


def _beside_price(size: Size, *job: object, floor: float, share: float = 0, most_prices: float | None = None) -> None:
    _, cost = beside_earlier("greeks", size, _timed_greeks, *job, floor=floor, share=share)
    ((_, priced),) = in_turn(size, partial(isolated, _timed_price, *job))
    prices = cost.cpu_seconds / priced.cpu_seconds
    show("price", str(priced))
    ceiling = () if most_prices is None else (f"{most_prices} at most", prices <= most_prices)
    show("greeks, in prices", f"{prices:.2f}", *ceiling)


def check_totals(book: list) -> None:
    """Against closed forms on moved markets, of the trades that have one."""

    def worth(model: hjmc.HJM) -> float:
        return price(model, book, method="auto").value

    found = greeks(fitted_model(), book)
    check_estimate("the value", found.value, found.stderr, worth(fitted_model()))
    vega = (worth(fitted_model(change_bp=0.1)) - worth(fitted_model(change_bp=-0.1))) / 0.2
    # The fit's own slopes are good to about this share.
    check_estimate("the vega", found.vega.sum(), found.vega.stderr + 1e-4 * found.vega.abs().sum(), vega)
    ladder = delta_ladder(historical_model(), book)  # whose volatility stays as it is when its curve moves
    delta = (worth(historical_model(0.1)) - worth(historical_model(-0.1))) / 0.2
    check_estimate("the delta", ladder.sum(), ladder.stderr, delta)


def _heading(subject: str, paths: int) -> None:
    print(f"Greeks of {subject}, 40 curve quotes and 190 volatilities, {paths:,} paths: CPU time on one thread")


def desk_greeks(size: Size = WHOLE) -> None:
    count = size.of(1000)
    _heading(f"the desk's {count:,} trades", _BOOK_PATHS)
    _beside_price(size, "desk", count, _BOOK_PATHS, floor=1.5, share=_RULE_ERROR, most_prices=6)
    ((_, sparse),) = in_turn(size, partial(isolated, _timed_greeks, "desk", count, _BOOK_PATHS, 4))
    show("greeks, on a quarter of the quotes", str(sparse))


def vanilla_greeks(size: Size = WHOLE) -> None:
    count = size.of(1000)
    _heading(f"{count:,} swaps, caps and swaptions on their own dates", _BOOK_PATHS)
    _beside_price(size, "vanilla", count, _BOOK_PATHS, floor=NO_SLOWER, most_prices=6)
    metered(lambda: check_totals(vanilla_book(size.of(150), own_dates=True)))


def range_accrual_greeks(size: Size = WHOLE) -> None:
    paths = size.of_paths(2**17)
    _heading("a 10y range accrual with monthly fixings", paths)
    _beside_price(size, "range accrual", 1, paths, floor=4)


def cva_greeks(size: Size = WHOLE) -> None:
    count = size.of(100)
    _heading(f"the CVA of the desk's {count:,} trades on 120 dates", PATHS)
    beside_earlier("greeks", size, _timed_greeks, "cva", count, PATHS, floor=4, share=REGRESSION_ERROR)


def _timed_deltas(job: Job, with_vega: bool, is_repeat: bool) -> tuple[Ladder, Cost]:
    """As many as ORE's two curves have: its tenors, and one between each pair."""
    tenors = np.interp(np.arange(2 * len(_ORE_YEARS)) / 2 - 0.5, range(-1, len(_ORE_YEARS)), (0, *_ORE_YEARS))

    def run() -> Ladder:
        model, book, times = ore_market(job)
        cva = CVA(book, SPREAD, recovery=RECOVERY, times=times)
        options = {"tenors": tenors, "paths": job.paths, "backend": ONE_THREAD}
        return greeks(model, cva, **options).delta if with_vega else delta_ladder(model, cva, **options)

    if is_repeat:
        metered(run)
    return metered(run)


def check_against_ore(job: Job, peer_cva: float, peer_deltas: np.ndarray) -> None:
    """ORE gives no standard error. That of as many pseudo-random paths stands in for it."""
    model, book, times = ore_market(job)
    cva = CVA(book, SPREAD, recovery=RECOVERY, times=times)
    ours, plain = (greeks(model, cva, tenors=_ORE_YEARS, paths=job.paths, sampler=s) for s in ("sobol", "pseudo"))
    check_estimate("ORE's CVA", (1 - RECOVERY) * peer_cva, np.hypot(ours.stderr, plain.stderr), ours.value)
    gaps, largest = np.abs((1 - RECOVERY) * peer_deltas - ours.delta), ours.delta.abs().max()
    if not (gaps <= 4 * np.hypot(ours.delta.stderrs, plain.delta.stderrs) + _ORE_BIAS * largest).all():
        raise SystemExit(f"the deltas are {ours.delta.to_numpy()}, and ORE's {(1 - RECOVERY) * peer_deltas}")
    show("largest gap from ORE's deltas", f"{gaps.max() / largest:.1%} of the largest")


def cva_deltas(size: Size = WHOLE) -> None:
    job = swap_job(size.of(100), 1024)._replace(delta_years=_ORE_YEARS)
    print(f"CVA of {len(job.trades)} swaps with 28 deltas, 120 dates, 1,024 paths: CPU time on one thread")
    kinds = {
        "hjmc": (False, False),
        "  a second call in the process": (False, True),
        "  with its vega too": (True, False),
    }
    jobs = [partial(isolated, _timed_deltas, job, *kind) for kind in kinds.values()]
    runs = in_turn(size, *jobs, *[partial(ore_peer.ore_cva_deltas, job)] * ore_peer.is_installed())
    for name, (_, cost) in zip(kinds, runs, strict=False):
        show(name, str(cost))
    if not ore_peer.is_installed():
        print("  skipped the peer: ORE is not installed (pip install open-source-risk-engine)")
        return
    (_, first), (_, second), _, (peer, peer_cost) = runs
    metered(lambda: check_against_ore(job, *peer))
    show("ORE, amcCg=Full with adjoints", str(peer_cost))
    show_ratio("over ORE", peer_cost.cpu_seconds / first.cpu_seconds, 10)
    show_ratio("  the second call", peer_cost.cpu_seconds / second.cpu_seconds)


JOBS = {
    "desk": desk_greeks,
    "vanilla": vanilla_greeks,
    "range-accrual": range_accrual_greeks,
    "cva": cva_greeks,
    "cva-deltas": cva_deltas,
}

if __name__ == "__main__":
    run_from_command_line(__doc__, JOBS)
