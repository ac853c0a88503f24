"""Each trade's share of a credit adjustment, path by path."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from hjmc._arrays import Floats, Ints
from hjmc._blas import single_threaded_blas
from hjmc._compiler.compile import Emitter
from hjmc._compiler.shared_paths import SharedPaths
from hjmc._kernels.abi import BLOCK_PATHS
from hjmc._market.credit import Hazards
from hjmc._pricing.engine import Engine
from hjmc._pricing.memory import check_memory
from hjmc._pricing.progress import progress_bar
from hjmc._products.collateral import Collateral, Timeline
from hjmc._products.market import Market, Part
from hjmc._products.tracing import Trade
from hjmc._products.value import Amount
from hjmc._products.valuing.folding import Fold
from hjmc._products.valuing.netting import NettingSet


class Run(NamedTuple):
    """What made a profile."""

    engine: Engine
    trades: Sequence[Trade]
    netting: NettingSet
    parts: Sequence[Part]
    timeline: Timeline
    collateral: Collateral | None
    paths: int
    shared: SharedPaths | None
    edges: Floats  # of the intervals of default
    nodes: Ints  # each interval's place among the timeline's exposure dates

    def values(self, emitters: Sequence[Emitter]) -> tuple[Floats, Floats]:
        """From the programs of its parts: the value at each time, and the deflator at each exposure date, x paths."""
        times, rows = len(self.timeline.times), len(self.timeline.times) + len(self.timeline.closes)
        with progress_bar(self.paths) as progress:
            totals = self.engine.totals(emitters, rows, self.paths, progress)
        return totals[:times], totals[times:]


@single_threaded_blas()
def loss_shares(run: Run, hazards: Hazards, total: float) -> "pd.Series[float]":
    """Each trade's value on the paths where the set is exposed, less the collateral that it called for.

    It takes a second run. That writes out the folded terms and the other trades' own values, which are weighted and
    summed as they arrive. What this leaves of `total` is shared in proportion: noise, or collateral that no trade
    called for.
    """
    engine, netting, times = run.engine, run.netting, run.timeline.times
    fold, others = netting.fold(times), list(netting.others)
    folded = [fold.folded(None, date) for date in range(len(times))]
    firsts = np.cumsum([0, *(len(one.weights) for one in folded)])
    dates = np.append(np.repeat(np.arange(len(times)), np.diff(firsts)), np.tile(np.arange(len(times)), len(others)))
    parts: list[Part] = [partial(_terms, fold, date, int(firsts[date])) for date in range(len(times))]
    for place, trade in enumerate(others):
        alone = NettingSet([trade], engine, effort=len(others)).parts(times)
        parts.append(partial(_moved_down, alone, int(firsts[-1]) + place * len(times)))

    rows = len(times) + len(run.timeline.closes)
    check_memory(8 * (rows + len(times)) * run.paths, "ask for fewer paths or times")
    whole, emitters = engine.emitters(run.parts, parts, shared=run.shared)
    sums = np.zeros(len(dates))
    weights = _weights(
        run, *run.values(whole), np.bincount(run.nodes, hazards.losses(run.edges), len(run.timeline.closes))
    )
    with progress_bar(run.paths) as progress:
        for emitter in emitters:
            with closing(engine.batches(emitter, run.paths)) as batches:
                for span, batch in batches:
                    for first in range(0, batch.shape[1], BLOCK_PATHS):  # by block, so that batches change no bit
                        block = slice(first, first + BLOCK_PATHS)
                        own = weights[:, span][:, block][dates[emitter.rows]]
                        sums[emitter.rows] += (batch[:, block] * own).sum(axis=1)
                    progress(batch.shape[1] / len(emitters))
    *of_terms, of_others = np.split(sums / run.paths, firsts[1:])
    by_worth, by_growing = fold.by_coupon([(one, own[:, None]) for one, own in zip(folded, of_terms, strict=True)])
    of_coupons = by_worth[:, 0] * fold.coupons.worth + by_growing[:, 0] * fold.coupons.growing
    of_linear = np.bincount(fold.coupons.owner, of_coupons, len(netting.linear))
    amounts = np.append(of_linear, of_others.reshape(-1, len(times)).sum(axis=1))
    sizes = np.abs(amounts) if amounts.any() else np.ones(len(amounts))
    shares = dict(zip([*netting.linear, *others], amounts + (total - amounts.sum()) * sizes / sizes.sum(), strict=True))
    index = pd.Index([trade.name for trade in run.trades], name="trade")
    return pd.Series([shares[trade] for trade in run.trades], index=index, name="share")


def _weights(run: Run, values: Floats, deflators: Floats, losses: Floats) -> Floats:
    """Times x paths: how much one more unit of value then adds to the adjustment."""
    timeline, collateral = run.timeline, run.collateral
    weights = np.zeros_like(values)
    secured = collateral.independent_amount if collateral and collateral.independent_rule == "isda" else 0.0
    balances = timeline.balances(values, collateral) if collateral else [0.0] * len(losses)
    dated = zip(timeline.closes, timeline.calls, timeline.exposures(values, collateral), balances, strict=True)
    for (close, call, exposures, balance), deflator, loss in zip(dated, deflators, losses, strict=True):
        exposed, called_on = loss * deflator * (exposures > 0), values[call or 0] + secured
        weights[close] += exposed
        weights[call or 0] -= exposed * (balance / np.where(called_on == 0, np.inf, called_on)).clip(0, 1)
    return weights


def _terms(fold: Fold, date: int, first_row: int, market: Market) -> Iterator[tuple[int, Amount]]:
    return enumerate(fold.folded(market, date).terms, first_row)


def _moved_down(parts: Sequence[Part], first_row: int, market: Market) -> Iterator[tuple[int, Amount]]:
    return ((first_row + date, amount) for part in parts for date, amount in part(market))
