"""Options along a path: what they are worth while they wait, and then what they have delivered."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._ir.values import Values
from hjmc._products.exercisable import Choice, Exercisable
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._valuing.coupon_values import CouponValues, Schedule
from hjmc._valuing.coupons import Coupons
from hjmc._valuing.europeans import european_values
from hjmc._valuing.exercise import Right, horizon_of, right_of
from hjmc._valuing.induction import Expectation, Flows, with_hedge_dates
from hjmc._valuing.recording import Recording, dates_before
from hjmc._valuing.regression import GUIDED, SURFACE

_PATH_DATES = 2**17  # paths times dates, for a regression that a European guides. Many dates hedge it better
_LEAST_EASY_SHARE = 0.4  # of paths on which an option pays


class Holding(NamedTuple):
    """An option in a netting set."""

    choice: Choice
    coupons: Coupons  # that its first exercise would take, signed as it takes them, for a notional of 1
    notional: float
    delivering: Exercisable | None  # None if it is settled in cash

    @property
    def has_formula(self) -> bool:
        """Whether it is on one swap or one bond. Several may offset each other, and then have no flat boundary."""
        return self.choice.linear_trades == 1 and not self.choice.others


class _Groups:
    """Some coupons for each of many runs of dates."""

    def __init__(self) -> None:
        self.parts: list[Coupons] = []
        self.runs: list[tuple[int, int]] = []

    def add(self, coupons: Coupons, first: int, beyond: int) -> int:
        self.parts.append(coupons._replace(owner=np.full(len(coupons.paid), len(self.parts))))
        self.runs.append((first, max(first, beyond)))
        return len(self.parts) - 1


def option_values(schedule: Schedule, holdings: Sequence[Holding]) -> Values:
    """By date: their sum."""
    market, times, groups = schedule.market, schedule.times, _Groups()
    befores = [dates_before(times, holding.choice.times).tolist() for holding in holdings]
    # First the Europeans: until each exercise date, the right to exercise then and never again.
    expiries, spans = list[float](), []
    for holding, before in zip(holdings, befores, strict=True):
        first_group = len(expiries)
        for exercise, (first, beyond) in enumerate(zip([0, *before], before, strict=False)):
            if beyond > first and holding.has_formula:
                groups.add(_taken(holding, exercise), first, beyond)
                expiries.append(holding.choice.times[exercise])
        spans.append((first_group, len(expiries)))
    deliveries = [list(_delivery_groups(groups, times, *pair)) for pair in zip(holdings, befores, strict=True)]
    coupons = Coupons.joined([holdings[0].coupons.select(np.zeros(0, dtype=np.int64)), *groups.parts])
    claims = CouponValues(schedule, coupons, *np.array(groups.runs, dtype=np.int64).reshape(-1, 2).T)
    worths, bounds = claims.traced(), np.searchsorted(claims.groups, np.arange(len(groups.runs) + 1))
    europeans, early = worths[:0], slice(bounds[len(expiries)])
    if expiries:
        rows = claims.groups[early], times[claims.dates[early]], worths[early]
        europeans = european_values(market, coupons.select(coupons.owner < len(expiries)), np.array(expiries), *rows)

    parts: list[tuple[Ints, Values]] = []
    for holding, before, (first, beyond), delivery in zip(holdings, befores, spans, deliveries, strict=True):
        waiting = europeans[bounds[first] : bounds[beyond]]
        own = [(np.arange(len(waiting)), waiting)]
        if holding.delivering and (len(before) > 1 or not holding.has_formula or before[0] < len(times)):
            right = right_of(market, holding.delivering, holding.choice)
            assert right is not None
            if right.rule:
                right.rule.runs_alone = True
            if right.rule or not holding.has_formula:
                own = list(_regressed(market, times, holding, right, before, waiting))
            delivered = [
                (i, claims.dates[bounds[g] : bounds[g + 1]], worths[bounds[g] : bounds[g + 1]]) for i, g in delivery
            ]
            own += _delivered(market, times, holding, right, before, delivered)
        parts += [(dates, values * holding.notional) for dates, values in own]
    dates, values = zip((np.zeros(0, dtype=np.int64), worths[:0]), *parts, strict=True)
    return Values.joined(values).sums(np.concatenate(dates), len(times))


def _taken(holding: Holding, exercise: int) -> Coupons:
    choice, coupons = holding.choice, holding.coupons
    time = choice.times[exercise]
    taken = coupons.select(coupons.accrues_from > time - SAME_DATE_YEARS) if exercise else coupons
    if not choice.costs:
        return taken
    return Coupons.joined(
        [taken, Coupons.fixed_payments(np.array([time]), np.array([-choice.sign * choice.costs[exercise]]))]
    )


def _delivery_groups(
    groups: _Groups, times: Floats, holding: Holding, before: list[int]
) -> Iterator[tuple[int | None, int]]:
    """All the coupons, for no one exercise; then those that are running as each exercise misses them."""
    coupons = holding.coupons
    if not holding.delivering:
        return
    yield None, groups.add(coupons, before[0], int(dates_before(times, coupons.paid.max(initial=0.0))))
    for exercise, time in enumerate(holding.choice.times):
        running = (coupons.accrues_from <= time - SAME_DATE_YEARS) & (coupons.paid > time + SAME_DATE_YEARS)
        if (beyond := int(dates_before(times, coupons.paid[running].max(initial=0.0)))) > before[exercise]:
            yield exercise, groups.add(coupons.select(running), before[exercise], beyond)


def _delivered(
    market: Recording,
    times: Floats,
    holding: Holding,
    right: Right,
    before: list[int],
    coupons: Sequence[tuple[int | None, Ints, Values]],
) -> Iterator[tuple[Ints, Values]]:
    waiting = Values.of(market.graph, (date.waiting for date in right.dates))

    def held(dates: Ints) -> Values:
        return -waiting[np.searchsorted(before, dates, side="right") - 1] + 1.0

    for exercise, dates, worths in coupons:
        if exercise is None:
            yield dates, held(dates) * worths
        else:
            yield dates, -Values.of(market.graph, [right.dates[exercise].exercised])[0 * dates] * worths
    if holding.choice.others and len(dates := np.arange(before[0], len(times))):
        others = market._netting_set(holding.choice.others).values(times[dates].tolist())
        yield dates, held(dates) * others * holding.choice.sign


def _regressed(
    market: Recording, times: Floats, holding: Holding, right: Right, before: list[int], europeans: Values
) -> Iterator[tuple[Ints, Values]]:
    """The worth of an option that is still alive is fitted on all paths, whether or not it is."""
    if not before[-1]:
        return
    graph, dates, ends = market.graph, np.arange(before[-1]), np.array([date.time for date in right.dates])
    gains, stops, waiting = (
        Values.of(graph, (getattr(date, name) for date in right.dates)) for name in ("gain", "wanted", "waiting")
    )
    fitted, wanted = with_hedge_dates(times[dates], ends[:-1], ends[-1])
    after = dates_before(fitted, ends) - 1
    (later,) = (after >= 0).nonzero()
    flows = Flows(after[later], gains[later] * market.deflators(ends[later]), stops[later])
    shape, guides = (GUIDED, [europeans.sums(wanted, len(fitted))]) if len(europeans) else (SURFACE, [])

    def path_dates() -> int:
        """Far from the money, the value in the tail rests on few paths."""
        is_easy = guides and right.rule and right.rule.paying_share > _LEAST_EASY_SHARE
        return _PATH_DATES if is_easy else 4 * _PATH_DATES

    horizon = horizon_of(market, holding.choice)
    alive = Expectation(market, fitted, ends[-1], horizon, flows, shape, path_dates, guides=guides).values[wanted]
    if guides:  # a Bermudan is worth at least its next European, and on the last date that is all
        alive = alive.at_least(europeans).replaced(last := dates >= before[-2], europeans[last])
    still = Values.joined([Values.constants(graph, 1, 1.0), waiting])[np.searchsorted(before, dates, side="right")]
    yield dates, still * alive
