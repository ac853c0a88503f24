"""Monte Carlo prices."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from hjmc import _checks
from hjmc._arrays import Floats, Ints, frozen
from hjmc._compiler.compile import Plan
from hjmc._compiler.grid import Grid
from hjmc._errors import InputError, warn
from hjmc._kernels.abi import REPLICATES
from hjmc._limits import MAX_PATHS
from hjmc._models.model import Model
from hjmc._pricing.closed_form import closed_forms, has_closed_form
from hjmc._pricing.engine import Engine
from hjmc._pricing.progress import progress_bar
from hjmc._pricing.result import CLOSED_FORM, SIMULATION, Result
from hjmc._pricing.tally import Tally
from hjmc._products.instrument import Instrument
from hjmc._products.market import Portfolio
from hjmc._products.trades import Trade, as_trades
from hjmc.backends._base import Backend

METHODS = ("simulate", "auto")
DEFAULT_PATHS = 2**16
_DEFAULT_CAP = 2**26
_FIRST_ROUND = 2**13
_RARE_PAYOFF_PATHS = 2**20  # how long to look for paths on which a trade pays
# With fewer, three standard errors miss more than 1% of the time. Weighted points are spread more evenly.
_FEWEST_PAYING_PATHS = 128
_FEWEST_WEIGHTED_PATHS = 32


def price(
    model: Model,
    instruments: Portfolio,
    *,
    paths: int | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    sampler: str = "sobol",
    scheme: str | Grid = "exact",
    backend: Backend | str | None = None,
    method: str = "simulate",
) -> Result:
    """Prices instruments on one set of random numbers.

    instruments: an instrument or payoff function, a list of them, or a dict of them by name.
    paths: 65,536 by default. For Sobol points it is rounded up to a power of two, 32 at the least.
    tolerance: double the paths until the standard errors of the total and of each trade are this small.
        `paths` is then the cap, 67,108,864 by default; reaching it first gives an `AccuracyWarning`.
    seed: any whole number from 0 to 2^64 - 1.
    sampler: "sobol" or "pseudo".
    scheme: "exact", "grid" or a `Grid`.
    backend: see `hjmc.backends`. The default is the card where HJMC_XCLBIN is set, else the CPU.
    method: "auto" takes the closed form of each trade that has one, and simulates only the others.
    """
    engine = Engine.checked(model, seed=seed, sampler=sampler, scheme=scheme, backend=backend)
    return Pricing(engine, as_trades(instruments), paths, tolerance, method).on(engine)


class Pricing:
    """A book and how to price it. It compiles on its first run, and binds that to the market of each later one."""

    def __init__(
        self, engine: Engine, trades: Sequence[Trade], paths: int | None, tolerance: float | None, method: str
    ) -> None:
        self._tolerance = None if tolerance is None else _checks.number("tolerance", tolerance, above=0)
        default = DEFAULT_PATHS if tolerance is None else _DEFAULT_CAP
        self._cap = path_count(default if paths is None else paths, sobol=engine.randomness.sobol)
        self.trades = trades
        auto = _checks.choice("method", method, METHODS) == "auto"
        self._closed = np.array(
            [auto and has_closed_form(trade.payoff) for trade in self.trades] + [False]
        )  # the total
        self._plan: Plan | None = None

    def on(self, engine: Engine) -> Result:
        trades, closed = self.trades, self._closed
        means, stderrs, paths_run = np.zeros(len(closed)), np.zeros(len(closed)), 0
        if closed.any():
            means[closed] = _closed_forms(engine, list(compress(trades, closed)))
        if simulated := tuple(compress(trades, ~closed)):
            self._plan = engine.bound(self._plan) if self._plan else engine.compile(simulated)
            tally = self._run(Tally(self._plan), engine.backend)
            means[~closed], stderrs[~closed], paths_run = tally.means, tally.stderrs, tally.paths
        means[-1] += means[closed].sum()
        return Result(
            value=float(means[-1]),
            stderr=float(stderrs[-1]),
            values=frozen(means[:-1]),
            stderrs=frozen(stderrs[:-1]),
            paths=paths_run,
            seed=engine.randomness.seed,
            sampler=engine.sampler,
            scheme=engine.scheme,
            backend=engine.backend.name,
            names=self._names,
            methods=tuple(CLOSED_FORM if exact else SIMULATION for exact in closed[:-1].tolist()),
            notes=tuple(_notes(engine.model, compress(trades, means == 0))),
        )

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(trade.name for trade in self.trades)

    def _run(self, tally: Tally, backend: Backend) -> Tally:
        with progress_bar(self._cap if self._tolerance is None else None) as progress:
            if self._tolerance is None:
                tally.run(backend, self._cap, progress)
            else:
                _run_to(self._tolerance, self._cap, tally, backend, progress)
        warn_of_rare_payments(tally)
        return tally


def _closed_forms(engine: Engine, trades: Sequence[Trade]) -> Floats:
    try:
        return closed_forms(engine.model, [trade.payoff for trade in trades], engine.struck_on)
    except InputError as error:
        if len(trades) == 1:
            raise InputError(f"{trades[0]}: {error}") from None
    # They are valued together, so halving finds the trade to name.
    half = len(trades) // 2
    return np.append(_closed_forms(engine, trades[:half]), _closed_forms(engine, trades[half:]))


def _notes(model: Model, worthless: Iterable[Trade]) -> Iterator[str]:
    for trade in worthless:
        if isinstance(trade.payoff, Instrument) and (why := trade.payoff._note(model.curve)):
            yield f"Trade {trade.position} ({trade.name}) {why}, so it is worth 0."


def _run_to(tolerance: float, cap: int, tally: Tally, backend: Backend, progress: Callable[[float], object]) -> None:
    paths = min(cap, _FIRST_ROUND)
    while True:
        met = tally.run(backend, paths, progress).sampling_errors.max() <= tolerance
        looking = paths < _RARE_PAYOFF_PATHS and _rare(tally.paying_paths, _FEWEST_PAYING_PATHS, paths).size
        if paths == cap or (met and not looking):
            break
        paths = min(cap, 2 * paths)
    if not met:
        warn(
            f"the standard error is {tally.stderrs.max():.2g} at the cap of {cap:,} paths, "
            f"above the tolerance of {tolerance:g}: raise paths= (--paths)"
        )
    elif tally.stderrs.max() > 2 * tolerance:
        warn(
            f"the standard error is {tally.stderrs.max():.2g}, above the tolerance: that is rounding, on {backend.name}"
        )


def _rare(counts: Floats, fewest: ArrayLike, paths: int) -> Ints:
    """The trades that pay on too few paths for a standard error. A short run is not held to a long one's count."""
    return np.flatnonzero(counts < np.minimum(fewest, paths / 64))


def warn_of_rare_payments(tally: Tally) -> None:
    plan = tally.plan
    weighted = {trade for one in plan.passes if plan.sobol and not one.on_path for trade in one.trades}
    fewest = [_FEWEST_WEIGHTED_PATHS if trade in weighted else _FEWEST_PAYING_PATHS for trade in plan.trades]
    warn_of_few_paths(plan.trades, tally.paying_paths, tally.paths, fewest)


def warn_of_few_paths(
    trades: Sequence[Trade], counts: Floats, paths: int, fewest: ArrayLike = _FEWEST_PAYING_PATHS
) -> None:
    """`counts` is as `Tally.paying_paths`."""
    if (rare := _rare(counts, fewest, paths)).size:
        paid = f"rests on about {counts[rare[0]]:.0f} of" if counts[rare[0]] else "paid nothing on any of"
        others = f" (as may {len(rare) - 1:,} more trade{'s' * (len(rare) > 2)})" * (len(rare) > 1)
        warn(
            f"{trades[rare[0]]} {paid} {paths:,} paths, so it may be off by more than its standard "
            f"error{others}: raise paths= (--paths), or use closed_form"
        )


def replicated_paths(paths: int | None, engine: Engine) -> int:
    """For figures that are worked out replicate by replicate, which must then be equally long."""
    count = path_count(DEFAULT_PATHS if paths is None else paths, sobol=engine.randomness.sobol)
    return REPLICATES * -(-count // REPLICATES)


def path_count(paths: int, *, sobol: bool) -> int:
    """Sobol points are evenly spread only in runs of a power of two."""
    count = _checks.whole("paths", paths, at_most=MAX_PATHS)
    return max(REPLICATES, 1 << (count - 1).bit_length()) if sobol else count
