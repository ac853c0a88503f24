"""Exposure: each netting set's value on every path and date, net of collateral."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from hjmc import _checks
from hjmc._arrays import Floats, frozen
from hjmc._blas import single_threaded_blas
from hjmc._compiler.grid import Grid
from hjmc._compiler.reads import warn_of_rare_paths
from hjmc._compiler.shared_paths import SharedPaths
from hjmc._errors import InputError, warn
from hjmc._kernels.abi import REPLICATES
from hjmc._models.model import Model
from hjmc._pricing.engine import Engine
from hjmc._pricing.memory import check_memory
from hjmc._pricing.price import replicated_paths
from hjmc._pricing.progress import progress_bar
from hjmc._products.collateral import Collateral, Timeline, checked_collateral
from hjmc._products.cva import checked_exposure_times, exposure_years
from hjmc._products.market import Portfolio
from hjmc._products.netting_sets import netting_sets
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._products.trades import Trade
from hjmc._risk.profile import Exposure, Intervals, Profile, summed_intervals
from hjmc._risk.shares import Run, loss_shares
from hjmc._valuing.netting import NettingSet
from hjmc._valuing.quadrature import Quadrature
from hjmc._valuing.rough_figures import RoughFigures
from hjmc.backends._base import Backend

_FEWEST_TAIL_PATHS = 10
_BATCH_VALUES = 2**15  # dates are summarised a few at a time, as many as fit the cache


def exposure(
    model: Model,
    instruments: Portfolio,
    *,
    times: Any = None,
    level: float = 0.95,
    collateral: Collateral | None = None,
    paths: int | None = None,
    seed: int = 0,
    sampler: str = "sobol",
    scheme: str | Grid = "exact",
    backend: Backend | str | None = None,
) -> Exposure:
    """What a netting set may be worth to us, and to the other side, after each date's payments.

    A list or a dict is one netting set. For a book from `read_portfolio` that names several, the result is the sum of
    their exposures on each path, and `.sets` has each one's.

    times: years from today, or dates. Each then stands for the interval before it in CVA, DVA and EEPE. By default
        those three are integrals over time, and the profile shows today, each quarter, and the last payment. A book
        that ends within two years shows months.
    level: of the potential future exposure.
    collateral: the terms of each set.

    The other options are as in `price`, and `paths` is rounded up to a multiple of 32.
    """
    engine = Engine.checked(model, seed=seed, sampler=sampler, scheme=scheme, backend=backend)
    return exposure_on(engine, netting_sets(instruments), paths, times, level, collateral)


@single_threaded_blas()
def exposure_on(
    engine: Engine,
    members: Mapping[str, Sequence[Trade]],
    paths: int | None,
    times: Any,
    level: float,
    collateral: Collateral | None,
) -> Exposure:
    """`members` are the trades of each netting set."""
    model, count = engine.model, replicated_paths(paths, engine)
    if not 0 < (level := _checks.number("level", level)) < 1:
        raise InputError(f"level is a probability (0.95, not 95), so {level:g} is out of range")
    wanted, collateral = checked_exposure_times("times", times), checked_collateral("collateral", collateral)
    nettings = {name: NettingSet(engine.tracer(), trades) for name, trades in members.items()}
    horizon = max(netting.horizon for netting in nettings.values())
    dates = np.array(_default_dates(horizon) if wanted is None else exposure_years(wanted, model.curve))
    if (1 - level) * count < _FEWEST_TAIL_PATHS and count > REPLICATES:
        warn(f"only {(1 - level) * count:.0f} of {count:,} paths lie beyond level={level:g}: raise paths= (--paths)")
    starts = dates[dates < horizon]
    warn_of_rare_paths(model._volatility.deviations(starts, 0 * starts, 0 * starts + horizon) ** 2, starts)

    run = _Simulation(engine, dates, wanted is None, level, collateral, count, horizon, len(members))
    with progress_bar(len(members), "netting sets") as progress:
        sets = {}
        for name in members:
            netting = nettings.pop(name)
            with closing(netting.market):
                sets[name] = run.of_set(name, netting)
            progress(1)
    return run.total(sets) if len(sets) > 1 else next(iter(sets.values()))


def _default_dates(horizon: float) -> list[float]:
    per_year = 12 if horizon < 2 else 4
    return [*(np.arange(math.ceil((horizon - 1e3 * SAME_DATE_YEARS) * per_year)) / per_year).tolist(), horizon]


class _Simulation:
    """Runs the sets one after another on the same paths, and keeps the sum of what they owe on `dates`."""

    def __init__(
        self,
        engine: Engine,
        dates: Floats,
        integrates: bool,
        level: float,
        collateral: Collateral | None,
        paths: int,
        horizon: float,
        sets: int,
    ) -> None:
        self._engine, self._dates, self._integrates = engine, frozen(dates), integrates
        self._level, self._collateral, self._paths = level, collateral, paths
        self._shared = (
            SharedPaths(np.union1d(0.0, dates), max(horizon, dates[-1])) if sets > 1 and dates[-1] > 0 else None
        )
        self._check_memory(len(dates))
        self._owed = np.zeros((len(dates) * (sets > 1), paths))

    def of_set(self, name: str, netting: NettingSet) -> Exposure:
        engine, collateral, dates = self._engine, self._collateral, self._dates
        if self._integrates:
            rule = Quadrature.of(netting, collateral, peaks=True)
        else:
            rule = Quadrature.at_ends(dates.tolist())
        times = np.union1d(dates, np.append(0.0, rule.times))  # Basel's figures start from today's, asked for or not
        shown, nodes = np.searchsorted(times, dates), np.searchsorted(times, rule.times)
        timeline = Timeline.of(times.tolist(), collateral)
        self._check_memory(len(timeline.times) + len(times))
        run = Run(engine, netting.trades, timeline, collateral, self._paths, self._shared, rule.edges, nodes)
        values, deflators = run.values(engine.emitters(netting.market, run.parts(netting), shared=self._shared)[0])

        exposures, batch, statistics = timeline.exposures(values, collateral), max(1, _BATCH_VALUES // self._paths), []
        for first in range(0, len(times), batch):
            some = np.array(list(islice(exposures, batch)))
            statistics.append((*_means(some, deflators[first : first + batch]), _quantiles(self._level, some)))
            if len(self._owed):
                (rows,) = ((first <= shown) & (shown < first + batch)).nonzero()
                self._owed[rows] += np.maximum(some[shown[rows] - first], 0.0)
        positive, negative, pfe = map(np.concatenate, zip(*statistics, strict=True))
        discounts = engine.model.curve.discount(rule.times)[:, None]
        return Exposure(
            times=dates,
            level=self._level,
            collateral=collateral,
            paths=self._paths,
            seed=engine.randomness.seed,
            backend=engine.backend.name,
            value=float(values[0, 0]),
            _name=name,
            _today=float(positive[0, 0]),
            _maturity=netting.last_payment,
            _curve=engine.model.curve,
            _profile=Profile(times, positive, negative, pfe),
            _intervals=Intervals(rule, positive[nodes], negative[nodes], positive[nodes] / discounts),
            _rough=RoughFigures.of(rule, netting, collateral),
            _shares=partial(loss_shares, run),
            _sets={},
        )

    def total(self, sets: dict[str, Exposure]) -> Exposure:
        each = list(sets.values())
        shown = [one._profile.on(self._dates) for one in each]
        pfe = np.concatenate([_quantiles(self._level, owed[None]) for owed in self._owed])
        positive, negative = (
            np.sum([getattr(one, side) for one in shown], axis=0) for side in ("positive", "negative")
        )
        return replace(
            each[0],
            value=sum(one.value for one in each),
            _today=sum(one._today for one in each),
            _maturity=max(one._maturity for one in each),
            _profile=Profile(self._dates, positive, negative, pfe),
            _intervals=summed_intervals([one._intervals for one in each]),
            _rough=RoughFigures.summed([one._rough for one in each]),
            _shares=None,
            _sets=sets,
        )

    def _check_memory(self, rows: int) -> None:
        check_memory(
            8 * (rows + 8) * self._paths,
            f"a quantile needs every path on {rows:,} dates, so ask for fewer paths or times",
        )


def _means(exposures: Floats, deflators: Floats) -> tuple[Floats, Floats]:
    """From dates x paths to dates x replicates: the discounted means of what we are owed, and of what we owe."""
    discounted = (exposures * deflators).reshape(len(exposures), -1, REPLICATES)
    return np.maximum(discounted, 0.0).mean(axis=1), np.maximum(-discounted, 0.0).mean(axis=1)


def _quantiles(level: float, exposures: Floats) -> Floats:
    """From dates x paths to dates x (the quantile, floored at 0, and its standard error)."""
    dates, count = exposures.shape
    ordered, spread = np.sort(exposures), min(level, 1 - level) / 2
    ranks = np.array([level - spread, level, level + spread]) * (count - 1)
    before = np.minimum(ranks.astype(np.int64), count - 2)
    low, quantile, high = (ordered[:, before] + (ranks - before) * (ordered[:, before + 1] - ordered[:, before])).T
    # The error of the share of paths below it, over the density there.
    below = (exposures <= quantile[:, None]).reshape(dates, -1, REPLICATES).mean(axis=1)
    error = below.std(axis=1, ddof=1) / math.sqrt(REPLICATES) * (high - low) / (2 * spread)
    return np.column_stack([np.maximum(quantile, 0.0), error * (high > 0)])
