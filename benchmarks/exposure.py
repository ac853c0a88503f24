"""Exposure: beside ORE's fastest engine, beside the earlier build, and of a bank's book beside a tenth of itself."""

from collections.abc import Sequence
from functools import partial

import numpy as np

import hjmc
import ore_peer
from books import in_netting_sets
from desk import QUARTERS, RECOVERY, SPREAD, desk_book, fitted_model, sofr_index
from hjmc import BermudanSwaption, Collateral, Curve, Exposure, HullWhite, Swap, Swaption, exposure  # so none is timed
from isolated import Cost, isolated
from jobs import (
    ONE_THREAD,
    REGRESSION_ERROR,
    WHOLE,
    Answer,
    Figures,
    Run,
    Size,
    beside_earlier,
    check_agreement,
    in_turn,
    metered,
    run_from_command_line,
    warm_up,
)
from measure import show, show_ratio
from ore_inputs import Job, Terms

PATHS = 4096
_SIDES = "positive", "negative"
_ORE_SET_TRADES, _DESK_SET_TRADES = 10, 20
# Of the peak: an allowance for ORE's Euler steps, and for regressing later payments where a formula would do.
_ORE_BIAS = 0.01
_ORE_OPTION_BIAS = 0.03  # the same, where its quartic must follow the options of one small set


def swap_job(count: int, paths: int) -> Job:
    """Each starts on a day of the coming year. All end on the grid, as ORE drops a trade that outlives it."""
    random = np.random.default_rng(0)
    months, days, years = (random.integers(*bounds, count).tolist() for bounds in [(0, 12), (0, 28), (1, 30)])
    strikes, notionals = random.uniform(0.02, 0.04, count).round(5), random.uniform(1e6, 1e7, count).round(-3)
    payers = random.random(count) < 0.6
    swaps = map(Terms, months, days, years, strikes.tolist(), notionals.tolist(), payers.tolist())
    return Job(list(swaps), 120, paths)


def option_jobs(sets: int) -> list[Job]:
    """A job for each netting set. Of each 50 trades, 40 are swaps, 9 are Europeans and 1 is a Bermudan.

    Options expire within five years, and never on a date of the grid. All trades end within 25 years.
    """
    random, trades = np.random.default_rng(0), []
    for i in range(sets * _ORE_SET_TRADES):
        style = "" if i % 5 else "European" if i % 50 else "Bermudan"
        bounds = [(6, 60), (1, 28), (5, 21)] if style else [(0, 12), (0, 28), (1, 25)]
        months, days, years = (int(random.integers(*pair)) for pair in bounds)
        strike, size = round(random.uniform(0.02, 0.04), 5), round(random.uniform(1e6, 1e7), -3)
        is_payer, is_sold = bool(random.random() < 0.6), bool(style) and random.random() < 0.4
        trades.append(Terms(months, days, years, strike, -size if is_sold else size, is_payer, style))
    return [Job(members, 100, PATHS) for members in _split(trades, _ORE_SET_TRADES)]


def _split(trades: list, size: int) -> list[list]:
    return [trades[first : first + size] for first in range(0, len(trades), size)]


def _instrument(terms: Terms) -> Swap | Swaption | BermudanSwaption:
    common = {"frequency": 2, "payer": terms.payer, "notional": terms.notional}
    if not terms.style:
        return Swap(terms.years, terms.strike, start=terms.start_years, **common)
    kind = BermudanSwaption if terms.style == "Bermudan" else Swaption
    return kind(terms.start_years, terms.years, terms.strike, **common)


def ore_market(job: Job) -> tuple[HullWhite, list, np.ndarray]:
    """The model, the book and the exposure's times."""
    model = HullWhite(Curve.flat(job.rate), job.reversion, job.volatility)
    return model, list(map(_instrument, job.trades)), np.arange(1, job.quarters + 1) / 4


def _set_profiles(jobs: Sequence[Job], sampler: str = "sobol") -> tuple[Exposure | None, list[Exposure]]:
    """That of their sum, and each one's. Release 0.2 nets whatever it is given, so there each set runs apart."""
    models, books, times = zip(*map(ore_market, jobs), strict=True)
    run = partial(exposure, models[0], times=times[0], paths=jobs[0].paths, sampler=sampler, backend=ONE_THREAD)
    if len(books) == 1:
        return (only := run(books[0])), [only]
    if not hasattr(Exposure, "sets"):
        return None, list(map(run, books))
    return (total := run(in_netting_sets(books))), list(total.sets.values())


def _profile(profile: Exposure) -> Figures:
    """(positive, negative) x dates."""
    table = profile.to_frame()
    return Figures.of(table[list(_SIDES)].T, table[[f"{side}_stderr" for side in _SIDES]].T)


def _cva(profile: Exposure) -> Figures:
    cva, _ = metered(lambda: profile.cva(SPREAD, recovery=RECOVERY))  # which is silent on coarse dates
    return Figures.of(cva, cva.stderr)


def _timed_sets(jobs: Sequence[Job]) -> Run:
    (_, profiles), cost = metered(lambda: _set_profiles(jobs))
    return {f"set {number}": _profile(profile) for number, profile in enumerate(profiles)}, cost


def check_against_ore(jobs: Sequence[Job], ours: Answer, theirs: np.ndarray) -> None:
    """Each set's profile, their sum and its CVA.

    ORE gives no standard error. That of as many pseudo-random paths stands in for the error of the difference.
    """
    (total, plain), _ = metered(lambda: _set_profiles(jobs, "pseudo"))
    for job, (name, figures), peer, profile in zip(jobs, ours.items(), theirs, plain, strict=True):
        bias = _ORE_OPTION_BIAS if any(terms.style for terms in job.trades) else _ORE_BIAS
        check_agreement("ORE", {name: figures}, {name: Figures(peer, _profile(profile).stderrs)}, share=bias)
    means, peer = sum(figures.values for figures in ours.values()), theirs.sum(axis=0)
    # This engine reports no CVA, so it is summed here from the profile.
    losses = (1 - RECOVERY) * -np.diff(np.exp(-SPREAD / (1 - RECOVERY) * np.append(0, total.times)))
    cva, peer_cva = losses @ means[0], losses @ peer[0]
    errors = _profile(total).stderrs
    check_agreement("ORE", {"the sum": Figures(means, errors)}, {"the sum": Figures(peer, 0)}, share=_ORE_BIAS)
    check_agreement("ORE", {"CVA": Figures.of(cva, _cva(total).stderrs)}, {"CVA": Figures.of(peer_cva, 0)})
    for side, mean, gaps in zip(_SIDES, means, np.abs(peer - means), strict=True):
        show(f"{side} profile's largest gap from ORE's", f"{gaps.max() / mean.max():.2%} of its peak")
    show("CVA, and ORE's gap from it", f"{cva:,.0f}, {peer_cva / cva - 1:+.2%}")


def _beside_ore(jobs: Sequence[Job], size: Size, floor: float) -> Cost:
    share = REGRESSION_ERROR * any(terms.style for job in jobs for terms in job.trades)
    ours, cost = beside_earlier("hjmc", size, _timed_sets, jobs, share=share)
    if not ore_peer.is_installed():
        print("  skipped the peer: ORE is not installed (pip install open-source-risk-engine)")
        return cost
    ((theirs, peer_cost),) = in_turn(size, partial(ore_peer.ore_profiles, jobs))
    check_against_ore(jobs, ours, theirs)
    show("ORE, amcCg=Full", str(peer_cost))
    show_ratio("over ORE", peer_cost.cpu_seconds / cost.cpu_seconds, floor)
    return cost


def option_exposure(size: Size = WHOLE) -> None:
    jobs = option_jobs(size.of(20))
    trades = f"{len(jobs) * _ORE_SET_TRADES} swaps, Europeans and Bermudans in {len(jobs)} netting sets"
    print(f"Exposure of {trades}, 100 dates, {PATHS:,} paths: CPU time on one thread")
    _beside_ore(jobs, size, floor=3)


def swap_exposure(size: Size = WHOLE) -> None:
    job = swap_job(size.of(1000), PATHS)
    print(f"Exposure of {len(job.trades):,} swaps in one set, 120 dates, {PATHS:,} paths: CPU time on one thread")
    peak = _beside_ore([job], size, floor=30).peak_bytes
    show("hjmc's peak memory", f"{peak / 1e6:,.0f} MB", "under 1 GB", peak < 1e9)


def _timed_desk(count: int) -> Run:
    model, sofr = fitted_model(), sofr_index()
    warm_up()
    profile, cost = metered(
        lambda: exposure(model, desk_book(sofr, count), times=QUARTERS, paths=PATHS, backend=ONE_THREAD)
    )
    return {"profile": _profile(profile), "CVA": _cva(profile)}, cost


def desk_exposure(size: Size = WHOLE) -> None:
    count = size.of(1000)
    print(f"Exposure of the desk's {count:,} trades in one set, 120 dates, {PATHS:,} paths: CPU time on one thread")
    beside_earlier("hjmc", size, _timed_desk, count, floor=4, share=REGRESSION_ERROR)


def _timed_bank(sets: int) -> tuple[float, Cost]:
    """Today's value. Every other set has collateral. A call takes one agreement, so there are two calls."""
    model, sofr = fitted_model(), sofr_index()
    warm_up()

    def run() -> float:
        members = _split(desk_book(sofr, sets * _DESK_SET_TRADES), _DESK_SET_TRADES)
        halves = (members[::2], None), (members[1::2], Collateral(threshold=1e5, minimum_transfer=1e4))
        return sum(
            float(exposure(model, in_netting_sets(half), collateral=terms, paths=PATHS, backend=ONE_THREAD).value)
            for half, terms in halves
        )

    return metered(run)


def check_todays_value(count: int, value: float) -> None:
    """Against `price`, which takes formulas where there are any. Regressions may miss 0.3% of the options' worth."""
    priced, _ = metered(lambda: hjmc.price(fitted_model(), desk_book(sofr_index(), count), method="auto", paths=PATHS))
    if not abs(value - priced.value) <= 0.003 * np.abs(priced.values[::5]).sum() + 4 * priced.stderr:
        raise SystemExit(f"{count:,} dated trades start from {value}, and their price is {priced.value}")


def bank_exposure(size: Size = WHOLE) -> None:
    print(f"Exposure of the desk's trades in many sets, half collateralised, default dates, {PATHS:,} paths: CPU time")
    tenth, seconds = max(2, size.of(50)), []
    for sets in tenth, max(size.of(500), tenth + 2):
        value, cost = isolated(_timed_bank, sets)
        check_todays_value(sets * _DESK_SET_TRADES, value)
        show(f"{sets * _DESK_SET_TRADES:,} trades in {sets} sets", str(cost), "under 2 GB", cost.peak_bytes < 2e9)
        seconds.append(cost.cpu_seconds)
    growth, ceiling = seconds[1] / seconds[0], 1.1 * sets / tenth
    show(f"{sets / tenth:g} times the trades", f"{growth:.1f}x the time", f"{ceiling:.3g}x at most", growth <= ceiling)


JOBS = {"options": option_exposure, "swaps": swap_exposure, "desk": desk_exposure, "bank": bank_exposure}

if __name__ == "__main__":
    run_from_command_line(__doc__, JOBS)
