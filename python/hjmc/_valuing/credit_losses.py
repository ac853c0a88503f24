"""What a `CVA` pays: on each date, the chance of default times what would then be lost."""

from collections.abc import Iterator, Sequence
from functools import partial

from hjmc._arrays import Floats
from hjmc._ir.growth import CurveOf
from hjmc._ir.parameters import MarketParameters
from hjmc._ir.seeds import Choices, Seeds
from hjmc._ir.value import Amount, Value
from hjmc._ir.values import Values, mixed
from hjmc._market.credit import Hazards
from hjmc._products.collateral import Collateral, Timeline
from hjmc._products.cva import CVA, exposure_years
from hjmc._valuing.netting import NettingSet
from hjmc._valuing.quadrature import Quadrature
from hjmc._valuing.recording import Recording
from hjmc._valuing.rough_figures import RoughFigures
from hjmc._valuing.transfers import transfer_slopes


def credit_losses(market: Recording, adjustment: CVA, sets: Sequence[NettingSet]) -> list[tuple[float, Amount]]:
    collateral = adjustment.collateral
    if adjustment.times is None:
        rules = [Quadrature.of(netting, collateral, peaks=False) for netting in sets]
    else:
        years = exposure_years(adjustment.times, market.curve)
        rules = [Quadrature.at_ends(years)] * len(sets)
    rough = [RoughFigures.of(rule, netting, collateral) for rule, netting in zip(rules, sets, strict=True)]
    RoughFigures.summed(rough).warn_of("CVA")
    with market.graph.uncounted():
        return [flow for pair in zip(sets, rules, strict=True) for flow in _of_set(market, adjustment, *pair)]


class _Losses(MarketParameters):
    """Hazard rates follow the curve, as the spreads are held still."""

    def __init__(self, adjustment: CVA, edges: Floats) -> None:
        self._spreads, self._recovery, self._edges = adjustment.spread, adjustment.recovery, edges

    def of_curves(self, curve_of: CurveOf) -> Floats:
        return Hazards(self._spreads, self._recovery, curve_of(None)).losses(self._edges)


def _of_set(
    market: Recording, adjustment: CVA, netting: NettingSet, rule: Quadrature
) -> Iterator[tuple[float, Amount]]:
    collateral, graph = adjustment.collateral, market.graph
    timeline = Timeline.of(rule.times.tolist(), collateral)
    values, times = list(netting.values(timeline.times)), market.dates(timeline.times)[timeline.closes]
    owed, block = (
        Values.of(graph, timeline.exposures(values, collateral)).at_least(0.0),
        _Losses(adjustment, rule.edges),
    )
    if adjustment.spread.is_level:  # they follow no curve
        losses = Values.constants(graph, len(times), block.values(market.data))
        amounts = list(owed * losses.shifts)
    else:
        losses = mixed([None], graph.parameters.declare(block, len(times), 1), times, graph)
        amounts = list(owed * losses)
    if collateral and collateral.minimum_transfer:
        _declare_transfers(market, timeline, values, collateral, losses * market.deflators(times), amounts)
    return zip(times.tolist(), amounts, strict=True)


def _declare_transfers(
    market: Recording,
    timeline: Timeline,
    values: Sequence[Value],
    collateral: Collateral,
    losses: Values,
    amounts: Sequence[Value],
) -> None:
    """`losses` are deflated, and for each unit that is owed."""
    judged: list[Amount] = [values[0]]
    owed: list[Amount] = [0.0]
    weights: list[Amount] = [0.0]
    comparisons, transfers = set(), timeline.transfers(values, collateral)
    for (made, _), call, close, loss in zip(transfers, timeline.calls, timeline.closes, losses, strict=True):
        if call is not None:
            comparisons.add(made._node)
            judged.append(values[call])
            owed.append(values[close] - collateral._held_apart)
            weights.append(loss)

    def seed(seeds: Seeds, multiple: float) -> None:
        factors = seeds.compute(len(judged), [*judged, *owed, *weights], partial(transfer_slopes, collateral))
        for factor, value in zip(factors, judged, strict=True):
            seeds.add(factor, multiple * value)

    if comparisons:
        times = [timeline.times[close] for close in timeline.closes]
        market.choices.append(Choices(times, amounts, frozenset(comparisons), seed))
