"""Each trade's share of a credit adjustment, path by path."""

from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pandas as pd

from hjmc._arrays import Floats, Ints
from hjmc._blas import single_threaded_blas
from hjmc._compiler.compile import Emitter, Part
from hjmc._compiler.shared_paths import SharedPaths
from hjmc._ir.values import Values
from hjmc._kernels.abi import BLOCK_PATHS
from hjmc._market.credit import Hazards
from hjmc._pricing.engine import Engine
from hjmc._pricing.memory import check_memory
from hjmc._pricing.progress import progress_bar
from hjmc._products.collateral import Collateral, Timeline
from hjmc._products.linear import is_linear
from hjmc._products.trades import Trade
from hjmc._valuing.coupon_values import CouponValues
from hjmc._valuing.netting import NettingSet

_TERMS_PER_PART = 4096


class Run(NamedTuple):
    """What made a profile."""

    engine: Engine
    trades: Sequence[Trade]
    timeline: Timeline
    collateral: Collateral | None
    paths: int
    shared: SharedPaths | None
    edges: Floats  # of the intervals of default
    nodes: Ints  # each interval's place among the timeline's exposure dates

    def parts(self, netting: NettingSet) -> list[Part]:
        """The first has the deflators, and so names the dates that the paths step through."""
        times, closes = self.timeline.times, self.timeline.closes
        deflators, rows = netting.market.deflators(netting.market.dates(times)), np.arange(len(times))
        first = Part(
            np.append(rows, len(times) + np.arange(len(closes))),
            Values.joined([0 * deflators, deflators[np.array(closes)]]),
        )
        return [first, *(Part(rows, values) for values in netting.parts(times))]

    def values(self, emitters: Sequence[Emitter]) -> tuple[Floats, Floats]:
        """From the programs of its parts: the value at each time, and the deflator at each exposure date, x paths."""
        times, rows = len(self.timeline.times), len(self.timeline.times) + len(self.timeline.closes)
        with progress_bar(self.paths) as progress:
            totals = self.engine.totals(emitters, rows, self.paths, progress)
        return totals[:times], totals[times:]


@single_threaded_blas()
def loss_shares(run: Run, hazards: Hazards, total: float) -> "pd.Series[float]":
    """Each trade's value on the paths where the set is exposed, less the collateral that it called for.

    It takes a second run. That writes out the plain coupons' terms and the other trades' own values, which are weighted
    and summed as they arrive. What this leaves of `total` is shared in proportion: noise, or collateral that no trade
    called for.
    """
    engine, market, times = run.engine, run.engine.tracer(), run.timeline.times
    netting = NettingSet(market, run.trades)
    coupons, others = netting.coupons, [trade for trade in run.trades if not is_linear(trade.payoff)]
    plain = CouponValues(netting.schedule(times), coupons._replace(owner=0 * coupons.owner))
    dates = np.append(plain.dates[plain.rows], np.tile(np.arange(len(times)), len(others)))
    terms, by_date = plain.terms(), np.argsort(plain.rows, kind="stable")
    parts = [
        Part(some, terms[some]) for some in np.array_split(by_date, 1 + len(terms) // _TERMS_PER_PART) if len(some)
    ]
    for place, trade in enumerate(others):
        rows_of_trade = len(terms) + place * len(times) + np.arange(len(times))
        parts += [Part(rows_of_trade, values) for values in NettingSet(market, [trade]).parts(times)]
    parts = parts or [Part(np.zeros(1, dtype=np.int64), Values.constants(market.graph, 1, 0.0))]

    rows = len(times) + len(run.timeline.closes)
    check_memory(8 * (rows + len(times)) * run.paths, "ask for fewer paths or times")
    whole, emitters = engine.emitters(market, run.parts(netting), parts, shared=run.shared)
    dates, sums = np.append(dates, 0), np.zeros(len(dates) + 1)  # a program must write something
    losses = np.bincount(run.nodes, hazards.losses(run.edges), len(run.timeline.closes)).astype(float)
    weights = _weights(run, *run.values(whole), losses)
    with progress_bar(run.paths) as progress:
        for emitter in emitters:
            with closing(engine.batches(emitter, run.paths)) as batches:
                for span, batch in batches:
                    for first in range(0, batch.shape[1], BLOCK_PATHS):  # by block, so that batches change no bit
                        block = slice(first, first + BLOCK_PATHS)
                        own = weights[:, span][:, block][dates[emitter.rows]]
                        sums[emitter.rows] += (batch[:, block] * own).sum(axis=1)
                    progress(batch.shape[1] / len(emitters))
    of_terms, of_others = np.split(sums[:-1] / run.paths, [len(terms)])
    by_worth, by_growing = plain.by_present_value(of_terms[:, None], market.data)
    worth, growing = coupons.present_values(market.data.curve_of)
    of_linear = np.bincount(coupons.owner, by_worth[:, 0] * worth + by_growing[:, 0] * growing, len(netting.linear))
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
