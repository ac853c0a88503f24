"""Exposure: a netting set's value on every path and date, net of collateral."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from hjmc import _checks
from hjmc._arrays import Floats, frozen
from hjmc._blas import single_threaded_blas
from hjmc._compiler.grid import Grid
from hjmc._compiler.reads import warn_of_rare_paths
from hjmc._errors import InputError, warn
from hjmc._kernels.abi import REPLICATES
from hjmc._models.inner import volatility_of
from hjmc._models.model import Model
from hjmc._pricing.engine import Engine
from hjmc._pricing.memory import check_memory
from hjmc._pricing.price import replicated_paths
from hjmc._pricing.progress import progress_bar
from hjmc._products.collateral import Collateral, Timeline
from hjmc._products.cva import checked_collateral, checked_exposure_times, exposure_dates
from hjmc._products.inner import deflator_at
from hjmc._products.market import Market, Part, Portfolio
from hjmc._products.tracing import as_trades
from hjmc._products.value import Value
from hjmc._products.valuing.netting import NettingSet
from hjmc._risk.profile import Exposure
from hjmc._risk.shares import Run, loss_shares
from hjmc.backends._base import Backend

_FEWEST_TAIL_PATHS = 10
_BATCH_VALUES = 2**15  # dates are summarised a few at a time, as many as fit the cache


@single_threaded_blas()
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
    """What one netting set may be worth to us, and to the other side, after each date's payments.

    times: years from today, or dates. By default today, each quarter, and the last date that matters. A set that
        ends within two years gets months.
    level: of the potential future exposure.

    The other options are as in `price`, and `paths` is rounded up to a multiple of 32.
    """
    engine = Engine.checked(model, seed=seed, sampler=sampler, scheme=scheme, backend=backend)
    count = replicated_paths(paths, engine)
    if not 0 < (level := _checks.number("level", level)) < 1:
        raise InputError(f"level is a probability (0.95, not 95), so {level:g} is out of range")
    wanted, collateral = checked_exposure_times("times", times), checked_collateral("collateral", collateral)
    trades = as_trades(instruments)
    with engine.showing_fits():
        netting = NettingSet(trades, engine)
    dates = exposure_dates(wanted, model.curve, netting.horizon)
    timeline = Timeline.of([0.0, *dates], collateral)  # Basel's figures start from today's, asked for or not
    rows = len(timeline.times) + len(timeline.closes)
    check_memory(8 * (rows + 8) * count, "a quantile needs every path, so ask for fewer paths or times")
    if (1 - level) * count < _FEWEST_TAIL_PATHS and count > REPLICATES:
        warn(f"only {(1 - level) * count:.0f} of {count:,} paths lie beyond level={level:g}: raise paths= (--paths)")

    parts: list[Part] = [partial(_deflators, timeline), *netting.parts(timeline.times)]
    (emitters,) = engine.emitters(parts)
    starts = np.array([t for t in dates if t < netting.horizon])
    ends = np.full(len(starts), netting.horizon)
    warn_of_rare_paths(volatility_of(model).deviations(starts, 0 * starts, ends) ** 2, starts)
    with progress_bar(count) as progress:
        values, deflators = np.split(engine.totals(emitters, rows, count, progress), [len(timeline.times)])
    exposures, batch = timeline.exposures(values, collateral), max(1, _BATCH_VALUES // count)
    statistics = (
        _statistics(level, np.array(list(islice(exposures, batch))), deflators[first : first + batch])
        for first in range(0, len(deflators), batch)
    )
    positive, negative, pfe = map(np.concatenate, zip(*statistics, strict=True))
    return Exposure(
        times=frozen(np.array(dates)),
        level=level,
        collateral=collateral,
        paths=count,
        seed=engine.randomness.seed,
        backend=engine.backend.name,
        value=float(values[0, 0]),
        _today=float(positive[0, 0]),
        _curve=model.curve,
        _positive=frozen(positive[1:]),
        _negative=frozen(negative[1:]),
        _pfe=frozen(pfe[1:]),
        _shares=partial(loss_shares, Run(engine, trades, netting, parts, timeline, collateral, count)),
    )


def _deflators(timeline: Timeline, market: Market) -> Iterator[tuple[int, Value]]:
    for t in timeline.times:  # as the first part, it names the dates that the paths step through
        deflator_at(market, t)
    closes = (timeline.times[close] for close in timeline.closes)
    return enumerate((deflator_at(market, t) for t in closes), len(timeline.times))


def _statistics(level: float, exposures: Floats, deflators: Floats) -> tuple[Floats, Floats, Floats]:
    """From dates x paths, by date: each replicate's discounted means, and the quantile with its standard error."""
    dates, count = exposures.shape
    discounted = (exposures * deflators).reshape(dates, -1, REPLICATES)
    ordered, spread = np.sort(exposures), min(level, 1 - level) / 2
    ranks = np.array([level - spread, level, level + spread]) * (count - 1)
    before = np.minimum(ranks.astype(np.int64), count - 2)
    low, quantile, high = (ordered[:, before] + (ranks - before) * (ordered[:, before + 1] - ordered[:, before])).T
    # The error of the share of paths below it, over the density there.
    below = (exposures <= quantile[:, None]).reshape(discounted.shape).mean(axis=1)
    error = below.std(axis=1, ddof=1) / math.sqrt(REPLICATES) * (high - low) / (2 * spread)
    pfe = np.column_stack([np.maximum(quantile, 0.0), error * (high > 0)])
    return np.maximum(discounted, 0.0).mean(axis=1), np.maximum(-discounted, 0.0).mean(axis=1), pfe
