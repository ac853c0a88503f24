"""Sweeps the trades that need a path, a few at a time."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hjmc._arrays import Floats
from hjmc._compiler.hidden_jumps import Suspects
from hjmc._compiler.smoothing import Smoother
from hjmc._errors import InputError, TooLarge, warn
from hjmc._ir.graph import ZERO, Graph
from hjmc._ir.seeds import Choices, Seeds
from hjmc._ir.value import Value, value_of, weighted_sum
from hjmc._ir.values import Values
from hjmc._kernels.abi import REPLICATES
from hjmc._pricing.engine import Engine
from hjmc._pricing.price import DEFAULT_PATHS
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._products.trades import Trade
from hjmc._risk.slopes.ledger import Ledger
from hjmc._risk.slopes.products import by_replicate
from hjmc._risk.slopes.run import Run
from hjmc._valuing.induction import Induction
from hjmc._valuing.recording import Recording
from hjmc._valuing.tracing import Traced

_PAYMENTS_PER_RUN = 256
_RAMP_SHARE = 0.15  # of a margin's deviation, at the default paths. With more it narrows, so that its bias falls too
_HALVINGS = 5
_MARGIN_PATHS = 2**11
_MOST_CHECKING_PATHS = 2**18
_SIFTED_TRADES = 32
_FEWEST_SPLIT_ROOTS = 64
_ON_A_BARRIER = (
    "a payoff jumps at a level that rates hardly move across, as when a fixing today lies on its barrier. "
    "Its value is not smooth in the curve, so its slopes may be off by more than their standard errors"
)


class PathSweeper:
    def __init__(self, engine: Engine, paths: int, ledger: Ledger) -> None:
        self.with_vega = ledger.volatility is not None
        self.unswept: list[Trade] = []  # too large, with jumps that are hidden or compound, or NaN on a ramp
        self.paying_paths: dict[Trade, float] = {}
        self._engine, self._paths, self._ledger = engine, paths, ledger

    def sifted(self, market: Recording, trades: Sequence[Traced]) -> list[Traced]:
        """Without those whose jumps no sweep would see."""
        eager_from = len(market.graph)
        with market.graph.uncounted():
            suspects = [(one, own) for one in trades if (own := Suspects(market.graph, one.own_amounts)).values]
        hiding = set()
        for some in (suspects[first : first + _SIFTED_TRADES] for first in range(0, len(suspects), _SIFTED_TRADES)):
            with suppress(InputError):  # which the sweep will meet too
                strands = [Values.of(market.graph, own.values) for _, own in some]
                sample = self._engine.for_training().evaluated(market, strands, _MARGIN_PATHS, eager_from)
                samples = np.split(sample, np.cumsum(list(map(len, strands)))[:-1])
                hiding |= {one.trade for (one, own), rows in zip(some, samples, strict=True) if own.hide_a_jump(rows)}
        self.unswept += hiding
        return [one for one in trades if one.trade not in hiding]

    def sweep(self, market: Recording, trades: Sequence[Traced]) -> None:
        with market.graph.uncounted():
            for some in _few_at_a_time(market.graph, trades):
                self._try(market, some)

    def check_barriers(self, market: Recording, known: Sequence[int]) -> None:
        if not known:
            return
        with market.graph.uncounted():
            smoother = self._smoother(market, (), len(market.graph))
            smoother.smoothed([value_of(market.graph, node) for node in known], _RAMP_SHARE)
        if smoother.has_edge:
            warn(_ON_A_BARRIER)

    def _smoother(self, market: Recording, sharp: Collection[int], eager_from: int) -> Smoother:
        def sample(margins: Sequence[Value]) -> Floats:
            strands = [Values.of(market.graph, margins)]
            return self._engine.for_training().evaluated(market, strands, _MARGIN_PATHS, eager_from)

        return Smoother(market.graph, sample, sharp, self._engine.model._volatility.still_until)

    def _try(self, market: Recording, trades: Sequence[Traced]) -> None:
        try:
            self._sweep(market, trades)
        except InputError:  # if the trade itself is at fault, revaluing it will say so
            if len(trades) == 1:
                self.unswept.append(trades[0].trade)
                return
            self._try(market, trades[: len(trades) // 2])
            self._try(market, trades[len(trades) // 2 :])

    def _sweep(self, market: Recording, trades: Sequence[Traced]) -> None:
        engine, graph = self._engine, market.graph
        eager_from, still_until = len(graph), engine.model._volatility.still_until

        def run(seeds: Seeds, totals: Sequence[Value], engine: Engine, refitting: Induction | None = None) -> Run:
            smoothed = seeds.mapped(lambda amounts: smoother.smoothed([market._constant(a) for a in amounts], share))
            return Run(market, smoothed, totals, self._ledger, self._paths, refitting).on(engine, eager_from)

        def refitted(induction: Induction, seeds: Seeds, depth: int) -> list[Run]:
            """A regression's targets may hold other regressions. Each depth needs paths of its own."""
            try:
                first = run(seeds, (), engine.for_training(stream=1 + depth), induction)
            except TooLarge:
                if len(seeds.roots) < _FEWEST_SPLIT_ROOTS:
                    raise
                halves = seeds.roots[: len(seeds.roots) // 2], seeds.roots[len(seeds.roots) // 2 :]
                return [one for half in halves for one in refitted(induction, replace(seeds, roots=half), depth)]
            return [first, *(one for later in first.refits() for one in refitted(*later, depth + 1))]

        totals = [_present_value(market, one) for one in trades]
        seeds = Seeds([(0, total) for total in totals])
        smoother = self._smoother(market, _own_choices(graph, trades, seeds), eager_from)
        share, settled = self._ramp_share(market, smoother, totals, eager_from)
        main = run(seeds, totals, engine)
        for finished in [main, *(one for later in main.refits() for one in refitted(*later, 1))]:
            finished.enter()

        fixed = [
            (time, one.notional * shift) for one in trades for time, node, _, shift in one.payments if node == ZERO
        ]
        self._ledger.add_payments(*np.reshape(fixed, (-1, 2)).T)
        for one, total, count in zip(trades, totals, main.paying_paths.tolist(), strict=True):
            if total._scale and any(scale and graph.date(node) > still_until for _, node, scale, _ in one.payments):
                self.paying_paths[one.trade] = count
        if smoother.has_edge or not settled:
            warn(_ON_A_BARRIER)

    def _ramp_share(
        self, market: Recording, smoother: Smoother, totals: Sequence[Value], eager_from: int
    ) -> tuple[float, bool]:
        """Ramps are narrowed until what they add to each price is lost in its noise; and whether that came about.

        A slope's bias is about that addition over a margin's deviation, and its noise that noise over a ramp's width.
        The bound keeps the one under about a third of the other.
        """
        widest = _RAMP_SHARE * (DEFAULT_PATHS / self._paths) ** 0.2
        paths = min(self._paths, _MOST_CHECKING_PATHS)
        for share in (widest / 2**count for count in range(_HALVINGS + 1)):
            pairs = zip(smoother.smoothed(totals, share), totals, strict=True)
            changes = [smooth - sharp for smooth, sharp in pairs if smooth._node != sharp._node]
            if not changes:
                return share, True
            means = by_replicate(
                self._engine.evaluated(market, [Values.of(market.graph, changes)], paths, eager_from)
            ).mean(axis=1)
            stderrs = means.std(axis=1, ddof=1) / math.sqrt(REPLICATES)
            if (np.abs(means.mean(axis=1)) <= max(4, 0.75 / share) * stderrs).all():
                return share, True
        return share, False


def _few_at_a_time(graph: Graph, trades: Sequence[Traced]) -> Iterator[Sequence[Traced]]:
    first, payments = 0, 0
    for place, one in enumerate(trades, 1):
        dates = graph.observed_dates(np.array([node for _, node, _, _ in one.payments], dtype=np.int64))
        if (payments := payments + max(len(one.payments), len(dates))) >= _PAYMENTS_PER_RUN or place == len(trades):
            yield trades[first:place]
            first, payments = place, 0


def _present_value(market: Recording, trade: Traced) -> Value:
    """Of the payments that are not fixed."""
    graph = market.graph
    deflated = [
        value_of(graph, node, scale, shift) * market._deflator(time)
        for time, node, scale, shift in trade.payments
        if node != ZERO
    ]
    return market._constant(weighted_sum([trade.notional] * len(deflated), deflated))


def _own_choices(graph: Graph, trades: Sequence[Traced], seeds: Seeds) -> set[int]:
    """The comparisons that need no ramp, as only their own amounts depend on them. It seeds what those ask for."""
    if not any(trade.choices for trade in trades):
        return set()
    booked, reached = list[tuple[Choices, float]](), set[int]()
    for trade in trades:
        left = _scales((time, node, scale) for time, node, scale, _ in trade.payments)
        for choices in trade.choices:
            own = _scales((t, one._node, one._scale) for t, one in zip(choices.times, choices.amounts, strict=True))
            if own and own.keys() <= left.keys():
                multiples = [left[key] / scale for key, scale in own.items()]
                if np.ptp(multiples) <= 1e-12 * abs(multiples[0]):
                    booked.append((choices, trade.notional * multiples[0]))
                    reached.update(set(graph.cone([node for _, node in own]).tolist()) - choices.comparisons)
                    left = {key: scale for key, scale in left.items() if key not in own}
        reached.update(graph.cone([node for _, node in left]).tolist())
    sharp = set[int]()
    for choices, multiple in booked:
        if not choices.comparisons & reached:
            sharp |= choices.comparisons
            if choices.seed:
                choices.seed(seeds, multiple)
    return sharp


def _scales(payments: Iterable[tuple[float, int, float]]) -> dict[tuple[int, int], float]:
    """By time and node."""
    totals = defaultdict[tuple[int, int], float](float)
    for time, node, scale in payments:
        totals[round(time / SAME_DATE_YEARS), node] += scale
    return {key: scale for key, scale in totals.items() if scale}
