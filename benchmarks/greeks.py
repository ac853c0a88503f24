"""Greeks: a dated book's beside its price, and CVA's deltas beside ORE's adjoints. Name one job to run it alone."""

import io
import statistics
import sys
import time
import warnings
from functools import partial

import numpy as np

import hjmc
import ore_peer
from books import vanilla_book
from exposure import QUOTES, RECOVERY, SPREAD, TODAY, dated_book, dated_market, swap_job, swap_market
from hjmc import CVA, Ladder, delta_ladder, greeks  # now, so that no import is timed
from hjmc._market.volatilities.synthetic import volatilities_csv
from isolated import Cost, isolated, timed
from measure import check_estimate, medians, show, show_ratio
from ore_inputs import Job

_MONTHS = [*range(1, 12), 12, 15, 18, 21, *range(24, 241, 12), 264, 288, 300, 336, 360, 420]
_EXPIRIES, _TENORS = np.array([0.25, 0.5, 0.75, *range(1, 11), 15, 20, 25]), np.array([*range(1, 11), 15, 20, 25.0])
_ORE_YEARS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30)  # on each of its two curves
_ORE_BIAS = 0.03  # of the largest delta: an allowance for its regressions and Euler steps


def fitted_model(thinning: int = 1, change_bp: float = 0, shift_bp: float = 0) -> hjmc.HJM:
    """On 40 curve quotes and 190 volatilities, or on about one in `thinning` of each."""
    history, sofr = dated_market()
    rates = np.interp(_MONTHS, [1, 12, 24, 60, 120, 240, 372], list(QUOTES.values())) + 1e-4 * shift_bp
    quotes = {f"{months}m": rate for months, rate in list(zip(_MONTHS, rates, strict=True))[::-thinning]}
    step = round(thinning**0.5)
    matrix = hjmc.read_volatilities(io.StringIO(volatilities_csv(_EXPIRIES[::step], _TENORS[::step]))).select(
        last_end=30
    )
    pairs = zip(matrix.expiries, matrix.tenors, strict=True)
    volatilities = hjmc.read_volatilities(
        dict(zip(pairs, matrix.values + 1e-4 * change_bp, strict=True)), kind="normal"
    )
    return history._with_curve(hjmc.Curve.from_swaps(TODAY, quotes, index=sofr)).fit_to(volatilities)


def check_totals(book: list, found: hjmc.Greeks) -> None:
    """Against closed forms on moved markets, of the trades that have one."""

    def worth(model: hjmc.HJM) -> float:
        return hjmc.price(model, book, method="auto").value

    model = fitted_model()
    moved = [model._with_curve(fitted_model(shift_bp=shift).curve) for shift in (0.1, -0.1)]
    check_estimate("the value", found.value, found.stderr, worth(model))
    check_estimate("the delta", found.delta.sum(), found.delta.stderr, (worth(moved[0]) - worth(moved[1])) / 0.2)
    vega = (worth(fitted_model(change_bp=0.1)) - worth(fitted_model(change_bp=-0.1))) / 0.2
    # The fit's own slopes are good to about this share.
    check_estimate("the vega", found.vega.sum(), found.vega.stderr + 1e-4 * found.vega.abs().sum(), vega)


def book_greeks() -> None:
    print("All Greeks of 1,000 trades on their own dates, three factors, 65,536 paths: CPU time on one thread")
    warnings.simplefilter("ignore", hjmc.AccuracyWarning)  # some far strikes pay on few paths
    dense, sparse, one = fitted_model(), fitted_model(4), hjmc.backends.Cpu(1)
    books = {
        "SOFR swaps, a fifth options, 10 Bermudans": dated_book(dated_market()[1], 1000),
        "swaps, caps and swaptions, a third each": vanilla_book(1000, own_dates=True),
    }
    for name, book in books.items():
        jobs = {
            "price": partial(hjmc.price, dense, book, backend=one),
            "dense": partial(greeks, dense, book, backend=one),
            "sparse": partial(greeks, sparse, book, backend=one),
        }
        seconds = medians(jobs, 3, clock=time.process_time)
        show(name, f"price {seconds['price']:.2f} s")
        for key, model in ("dense", dense), ("sparse", sparse):
            prices = seconds[key] / seconds["price"]
            counts = f"{len(model.curve.tenors)} curve quotes and {len(model.diagnostics.market)} volatilities"
            show(f"  greeks, {counts}", f"{prices:.2f} prices", "6 at most", prices <= 6)
    check_totals(book[:150], greeks(dense, book[:150]))


def _timed_deltas(job: Job, with_vega: bool, is_repeat: bool) -> tuple[Ladder, Cost]:
    """As many as ORE's two curves have: its tenors, and one between each pair."""
    tenors = np.interp(np.arange(2 * len(_ORE_YEARS)) / 2 - 0.5, range(-1, len(_ORE_YEARS)), (0, *_ORE_YEARS))

    def run() -> Ladder:
        model, book, times = swap_market(job)
        cva, options = CVA(book, SPREAD, recovery=RECOVERY, times=times), {"tenors": tenors, "paths": job.paths}
        return greeks(model, cva, **options).delta if with_vega else delta_ladder(model, cva, **options)

    if is_repeat:
        run()
    return timed(run)


def check_against_ore(job: Job, peer_cva: float, peer_deltas: np.ndarray) -> None:
    """ORE gives no standard error. That of as many pseudo-random paths stands in for it."""
    model, book, times = swap_market(job)
    cva = CVA(book, SPREAD, recovery=RECOVERY, times=times)
    ours, plain = (greeks(model, cva, tenors=_ORE_YEARS, paths=job.paths, sampler=s) for s in ("sobol", "pseudo"))
    check_estimate("ORE's CVA", (1 - RECOVERY) * peer_cva, np.hypot(ours.stderr, plain.stderr), ours.value)
    gaps, largest = np.abs((1 - RECOVERY) * peer_deltas - ours.delta), ours.delta.abs().max()
    if not (gaps <= 4 * np.hypot(ours.delta.stderrs, plain.delta.stderrs) + _ORE_BIAS * largest).all():
        raise SystemExit(f"the deltas are {ours.delta.to_numpy()}, and ORE's {(1 - RECOVERY) * peer_deltas}")
    show("largest gap from ORE's deltas", f"{gaps.max() / largest:.1%} of the largest")


def cva_deltas() -> None:
    print("CVA of 100 swaps with 28 deltas, 120 dates, 1,024 paths, set-up included: CPU time and peak memory")
    job = swap_job(100, 1024)._replace(delta_years=_ORE_YEARS)
    kinds = {
        "hjmc": (False, False),
        "  a second call in the process": (False, True),
        "  with its vega too": (True, False),
    }
    runs, peers = {name: [] for name in kinds}, []
    for _ in range(3):
        for name, kind in kinds.items():
            runs[name].append(isolated(_timed_deltas, job, *kind)[1])
        peers += [ore_peer.ore_cva_deltas(job)] if ore_peer.is_installed() else []
    first, second, _ = costs = list(map(statistics.median_low, runs.values()))
    for name, cost in zip(kinds, costs, strict=True):
        show(name, str(cost))
    if not peers:
        print("  skipped the peer: ORE is not installed (pip install open-source-risk-engine)")
        return
    check_against_ore(job, *peers[0][:2])
    show("ORE, amcCg=Full with adjoints", str(peer_cost := statistics.median_low(cost for _, _, cost in peers)))
    show_ratio("over ORE", peer_cost.cpu_seconds / first.cpu_seconds, 10)
    show_ratio("  the second call", peer_cost.cpu_seconds / second.cpu_seconds)


if __name__ == "__main__":
    for benchmark in book_greeks, cva_deltas:
        if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
            benchmark()
