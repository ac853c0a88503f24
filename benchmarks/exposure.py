"""Exposure: a book of swaps beside ORE's fastest engine, and a desk's dated book beside a tenth of itself.

Alone, `--scale 0.01` runs a hundredth of the trades, and `--paths` sets the paths.
"""

import argparse
import datetime
import statistics

import numpy as np
import pandas as pd

import hjmc
import ore_peer
from hjmc import Curve, Exposure, HullWhite, Index, Swap, exposure  # now, so that no import is timed
from hjmc._market.synthetic import synthetic_history
from isolated import Cost, isolated, timed
from measure import show, show_ratio
from ore_inputs import Job, Terms

PATHS = 4096
QUARTERS = 120
SPREAD, RECOVERY = 0.012, 0.4
TODAY = datetime.date(2024, 12, 31)
QUOTES = {"1m": 0.0432, "1y": 0.0418, "2y": 0.0408, "5y": 0.0404, "10y": 0.0407, "20y": 0.041, "31y": 0.039}

# Of the peak: an allowance for ORE's Euler steps, and for regressing later payments where a formula would do.
_ORE_BIAS = 0.01


def swap_job(count: int, paths: int) -> Job:
    """Each starts on a day of the coming year. All end on the grid, as ORE drops a trade that outlives it."""
    random = np.random.default_rng(0)
    months, days, years = (random.integers(*bounds, count).tolist() for bounds in [(0, 12), (0, 28), (1, 30)])
    strikes, notionals = random.uniform(0.02, 0.04, count).round(5), random.uniform(1e6, 1e7, count).round(-3)
    payers = random.random(count) < 0.6
    swaps = map(Terms, months, days, years, strikes.tolist(), notionals.tolist(), payers.tolist())
    return Job(list(swaps), QUARTERS, paths)


def swap_market(job: Job) -> tuple[HullWhite, list[Swap], np.ndarray]:
    """The model, the book and the exposure's times."""
    book = [
        Swap(swap.years, swap.strike, start=swap.start_years, frequency=2, payer=swap.payer, notional=swap.notional)
        for swap in job.swaps
    ]
    return HullWhite(Curve.flat(job.rate), job.reversion, job.volatility), book, np.arange(1, job.quarters + 1) / 4


def swap_profile(job: Job, sampler: str = "sobol") -> Exposure:
    hull_white, book, times = swap_market(job)
    return exposure(hull_white, book, times=times, paths=job.paths, sampler=sampler)


def _timed_swaps(job: Job) -> tuple[Exposure, Cost]:
    return timed(lambda: swap_profile(job))


def check_against_ore(job: Job, ours: Exposure, theirs: np.ndarray) -> None:
    """ORE gives no standard error. That of as many pseudo-random paths stands in for it."""
    plain = swap_profile(job, "pseudo")
    for side, peer in zip(["positive", "negative"], theirs, strict=True):
        errors = np.hypot(*(profile.to_frame()[f"{side}_stderr"].to_numpy() for profile in (ours, plain)))
        mean = getattr(ours, side)
        gaps, peak = np.abs(peer - mean), mean.max()
        if not (excess := gaps - 4 * errors - _ORE_BIAS * peak).max() <= 0:
            worst = excess.argmax()
            raise SystemExit(f"{side} exposure at {ours.times[worst]:g}y is {mean[worst]}, and ORE's is {peer[worst]}")
        show(f"{side} profile's largest gap from ORE's", f"{gaps.max() / peak:.2%} of its peak")
    # This engine reports no CVA, so it is summed here from the profile.
    defaults = -np.diff(np.exp(-SPREAD / (1 - RECOVERY) * np.append(0, ours.times)))
    peer_cva = (1 - RECOVERY) * defaults @ theirs[0]
    cva, plain_cva = (profile.cva(SPREAD, recovery=RECOVERY) for profile in (ours, plain))
    if not abs(peer_cva - cva) <= 4 * np.hypot(cva.stderr, plain_cva.stderr):
        raise SystemExit(f"the CVA is {cva!r}, and ORE's is {peer_cva}")
    show("CVA, and ORE's gap from it", f"{cva:,.0f}, {peer_cva / cva - 1:+.2%}")


def swap_exposure(count: int = 1000, paths: int = PATHS) -> None:
    print(f"Exposure of {count:,} swaps, {QUARTERS} dates, {paths:,} paths, set-up included: CPU time and peak memory")
    job = swap_job(count, paths)
    # Ours is short, so it runs on both sides of the peer's, and a noisy spell falls on both.
    runs = [isolated(_timed_swaps, job) for _ in range(2)]
    peer = ore_peer.ore_profile(job) if ore_peer.is_installed() else None
    runs += [isolated(_timed_swaps, job) for _ in range(3)]
    cost = statistics.median_low(cost for _, cost in runs)
    show("hjmc", str(cost), "under 1 GB", cost.peak_bytes < 1e9)
    if peer is None:
        print("  skipped the peer: ORE is not installed (pip install open-source-risk-engine)")
        return
    theirs, peer_cost = peer
    check_against_ore(job, runs[0][0], theirs)
    show("ORE, amcCg=Full", str(peer_cost))
    show_ratio("over ORE", peer_cost.cpu_seconds / cost.cpu_seconds, 30)


def dated_market() -> tuple[hjmc.HJM, Index]:
    """Three factors on a SOFR curve, with five years of invented fixings."""
    days = pd.bdate_range("2019-12-02", TODAY, inclusive="left").date
    rates = 0.02 + 0.023 * np.linspace(0, 1, len(days)) + np.random.default_rng(0).normal(0, 2e-4, len(days))
    sofr = Index("SOFR", fixings=dict(zip(days, rates.round(4).tolist(), strict=True)))
    return hjmc.HJM.calibrate(synthetic_history(), curve=Curve.from_swaps(TODAY, QUOTES, index=sofr)), sofr


def dated_book(sofr: Index, count: int) -> list:
    """Of each hundred, 1 is a Bermudan, 10 are caps, 9 are European swaptions, and the rest are seasoned swaps.

    A shorter book is the start of a longer one.
    """
    random, book = np.random.default_rng(0), []
    past = pd.bdate_range("2020-01-02", TODAY).date
    coming = pd.bdate_range(TODAY, "2029-12-31", inclusive="right").date
    for i in range(count):
        begun, expiry = past[random.integers(len(past))], coming[random.integers(len(coming))]
        strike, payer = round(random.uniform(0.03, 0.05), 5), bool(random.random() < 0.6)
        size, sign = round(random.uniform(1e6, 1e7), -3), 1 if random.random() < 0.6 else -1
        if i % 5:
            trade = sofr.swap(begun, f"{random.integers(6, 31)}y", strike, payer=payer, notional=size)
        elif i % 10:
            trade = sofr.cap(begun, f"{random.integers(6, 16)}y", strike, notional=sign * size)
        else:
            tenor = f"{random.integers(5, 21)}y"
            trade = sofr.swaption(expiry, tenor, strike, payer=payer, bermudan=i % 100 == 0, notional=sign * size)
        book.append(trade)
    return book


def _timed_dated(count: int, paths: int) -> tuple[Exposure, Cost]:
    three_factors, sofr = dated_market()
    return timed(lambda: exposure(three_factors, dated_book(sofr, count), paths=paths))


def check_todays_value(count: int, profile: Exposure) -> None:
    """Against `price`, which takes formulas where there are any. Regressions may miss 0.3% of the options' worth."""
    three_factors, sofr = dated_market()
    priced = hjmc.price(three_factors, dated_book(sofr, count), method="auto")
    allowed = 0.003 * np.abs(priced.values[::5]).sum() + 4 * priced.stderr
    if not abs(profile.value - priced.value) <= allowed:
        raise SystemExit(f"{count:,} dated trades start from {profile.value}, and their price is {priced.value}")


def dated_exposure(count: int = 10_000, paths: int = PATHS) -> None:
    print(f"Exposure of dated SOFR trades, a fifth of them options, {paths:,} paths: CPU time and peak memory")
    costs = []
    for trades in count // 10, count:
        profile, cost = isolated(_timed_dated, trades, paths)
        check_todays_value(trades, profile)
        show(f"{trades:,} trades on {len(profile.times)} dates", str(cost), "under 2 GB", cost.peak_bytes < 2e9)
        costs.append(cost)
    growth = costs[1].cpu_seconds / costs[0].cpu_seconds
    show("ten times the trades", f"{growth:.1f}x the time", "11x at most", growth <= 11)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", nargs="?", choices=["swaps", "dated"], help="both, unless one is named")
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--paths", type=int, default=PATHS)
    options = parser.parse_args()
    if options.job != "dated":
        swap_exposure(round(1000 * options.scale), options.paths)
    if options.job != "swaps":
        dated_exposure(round(10_000 * options.scale), options.paths)
