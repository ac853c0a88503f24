"""How a path is observed for the coupons that reset between two valuation dates.

A large reset gets a date of its own. Any other takes its mean given the knots on either side, plus noise that makes up
its variance. For a term rate that is a Brownian bridge, so two fixings a few days apart differ as they should. The bank
account's noise is smooth, and one more date in the middle of the gap gives it.
"""

import numpy as np

from hjmc._arrays import Flags, Floats, Ints
from hjmc._ir.graph import Quantity
from hjmc._ir.values import Values, running_sums
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._valuing.coupons import Coupons
from hjmc._valuing.recording import Recording

_LONGEST_GAP_YEARS = 0.26
_SHORTEST_SPLIT_YEARS = 0.045  # more than a usual margin period
_MOST_OWN_DATES = 24  # a year. Each is a step of the path, and holds a register until its coupon is paid
_MATERIAL_SHARE = 1 / 24  # of a year's squared amounts
_LEAST_NOISE_SHARE = 0.005  # of the deviation that later fixings give the set. Less adds 1e-5 to that
_LONGEST_PERIOD_YEARS = 1.0  # for which a fixing counts
_DAYS = 365  # a year. Fixings on one day share their noise
_GAP_BASE = 2**17  # more than there are days


class ResetGrid:
    """One for all of a netting set's coupons, so that those which offset each other get the same noise."""

    def __init__(
        self, market: Recording, times: Floats, resets: Floats, amounts: Floats, is_fixing: Flags, plain: Coupons
    ) -> None:
        """`amounts` are per month of a fixing's period. `plain` are those of the coupons that are sure to be paid."""
        self._market, self.knots = market, _knots(times, resets, amounts)
        self._gaps = np.diff(self.knots)
        self.points = np.interp(np.arange(2 * len(self.knots) - 1) / 2, np.arange(len(self.knots)), self.knots)
        self._is_noisy = np.ones(len(self._gaps), dtype=bool)
        inside, codes = self._bridged(resets[is_fixing])
        codes, days = np.unique(codes, return_inverse=True)
        self._is_noisy = self._noise_matters(
            codes // _GAP_BASE, np.bincount(days, amounts[is_fixing][inside]) / 12, plain
        )
        self._codes = codes[self._is_noisy[codes // _GAP_BASE]]
        self._link_gaps, days = np.divmod(self._codes, _GAP_BASE)
        passed = (days / _DAYS - self.knots[self._link_gaps]) / self._gaps[self._link_gaps]
        self._passed = passed.clip(1e-6, 1 - 1e-6)

    def means(self, resets: Floats, is_fixing: Flags) -> tuple[Ints, Ints, Floats]:
        """Rows of (which reset, which of `points`, its share). The points are the knots, and a middle in each gap."""
        before, inside = self._placed(resets)
        gaps = self._gaps[before[inside]]
        later = (resets[inside] - self.knots[before[inside]]) / gaps
        middle = 4 * later * (1 - later) * (gaps > _SHORTEST_SPLIT_YEARS) * ~is_fixing[inside]
        shares = np.ones(len(resets))
        shares[inside] -= later + middle / 2
        split = np.flatnonzero(middle)
        return (
            np.concatenate([np.arange(len(resets)), inside, inside[split]]),
            np.concatenate([2 * before, 2 * before[inside] + 2, 2 * before[inside[split]] + 1]),
            np.concatenate([shares, later - middle / 2, middle[split]]),
        )

    def noises(self, fixings: Floats) -> tuple[Ints, Ints, Floats, Ints]:
        """Rows of (which fixing, which of `walks`, its multiple for a volatility of 1, its gap)."""
        inside, codes = self._bridged(fixings)
        links = np.searchsorted(self._codes, codes)
        gaps = self._link_gaps[links]
        return inside, links, (1 - self._passed[links]) * np.sqrt(self._gaps[gaps]), gaps

    def walks(self) -> Values:
        """A bridge at the share u of its gap is 1 - u times a Brownian motion at the time u / (1 - u)."""
        clock, restarts = self._passed / (1 - self._passed), np.diff(self._link_gaps, prepend=-1) != 0
        steps = np.sqrt(np.where(restarts, clock, np.diff(clock, prepend=0.0)))
        dates = self._market.dates(self.knots)[self._link_gaps + 1]
        draws = self._market.fixing_draws
        numbers = [draws.setdefault(day, len(draws)) for day in (self._codes % _GAP_BASE).tolist()]
        normals = Values.observed(self._market.graph, Quantity.NORMAL, dates, dates, numbers)
        return running_sums(normals * steps, restarts)

    def _noise_matters(self, gaps: Ints, amounts: Floats, plain: Coupons) -> Flags:
        """For each gap, from its fixings' derivatives by their rates: whether it shows beside the other risk."""
        if not len(gaps):
            return self._is_noisy
        count, ends = len(self._gaps), self.knots[1:]
        # A bound on a bridge's variance, as its parts may offset each other or add up.
        noise = (np.bincount(gaps, amounts**2, count) + np.bincount(gaps, amounts, count) ** 2) * self._gaps / 4
        by_rate = plain.multiple * (plain.end - plain.start)
        fixed_by = np.cumsum(
            np.bincount(np.searchsorted(ends + _LONGEST_PERIOD_YEARS, plain.fixed), by_rate, count + 1)
        )
        return np.asarray(noise > _LEAST_NOISE_SHARE**2 * (by_rate.sum() - fixed_by[:-1]) ** 2 * ends)

    def _placed(self, resets: Floats) -> tuple[Ints, Ints]:
        """Each one's last knot, and those that lie after it."""
        before = np.searchsorted(self.knots, resets + 3 * SAME_DATE_YEARS) - 1
        return before, np.flatnonzero(resets > self.knots[before] + 3 * SAME_DATE_YEARS)

    def _bridged(self, fixings: Floats) -> tuple[Ints, Ints]:
        before, inside = self._placed(fixings)
        inside = inside[self._is_noisy[before[inside]]]
        return inside, before[inside] * _GAP_BASE + np.round(fixings[inside] * _DAYS).astype(np.int64)


def _knots(times: Floats, resets: Floats, amounts: Floats) -> Floats:
    """The valuation times, at most a quarter apart, and the resets' own dates. Of a year with many, the large ones."""
    edges = np.union1d(0.0, times)
    counts = np.ceil(np.diff(edges) / _LONGEST_GAP_YEARS).astype(np.int64)
    knots = [edges, *(np.linspace(edges[i], edges[i + 1], counts[i] + 1) for i in np.flatnonzero(counts > 1))]
    dates, places = np.unique(resets.round(12), return_inverse=True)
    squares, years = np.bincount(places, amounts, len(dates)) ** 2, dates.astype(np.int64)
    counts, totals = np.bincount(years), np.bincount(years, squares)
    # What a crowded year leaves out bounds the error, so no other year need keep anything smaller.
    crowded = counts > _MOST_OWN_DATES
    least = np.where(crowded, totals, totals[crowded].max(initial=0.0))
    own = dates[squares >= _MATERIAL_SHARE * least[years]]
    regular = np.unique(np.concatenate(knots))
    nearest = regular[np.searchsorted(regular, own - 2 * SAME_DATE_YEARS).clip(max=len(regular) - 1)]
    merged = np.union1d(regular, own[np.abs(own - nearest) > 2 * SAME_DATE_YEARS])
    return merged[np.diff(merged, prepend=-1.0) > 2 * SAME_DATE_YEARS]
