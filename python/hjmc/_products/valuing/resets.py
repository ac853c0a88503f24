"""The dates on which a path is read for the coupons that fix between two valuation dates."""

import numpy as np

from hjmc._arrays import Flags, Floats, Ints
from hjmc._products.schedule import SAME_DATE_YEARS

_LONGEST_GAP_YEARS = 0.26
_SHORTEST_SPLIT_YEARS = 0.045  # more than a usual margin period
_MOST_OWN_DATES = 80  # a year. Each holds a register until its coupon is paid
_MATERIAL_SHARE = 1 / 48  # of a year's squared amounts


def reset_knots(times: Floats, resets: Floats, amounts: Floats, *, own_dates: bool) -> Floats:
    """The valuation times, at most a quarter apart, and the resets' own dates as far as they matter.

    If some year has many, only the large ones get their own.
    """
    edges = np.union1d(0.0, times)
    counts = np.ceil(np.diff(edges) / _LONGEST_GAP_YEARS).astype(np.int64)
    knots = [edges, *(np.linspace(edges[i], edges[i + 1], counts[i] + 1) for i in np.flatnonzero(counts > 1))]
    if own_dates:
        dates, places = np.unique(resets, return_inverse=True)
        squares, years = np.bincount(places, amounts, len(dates)) ** 2, dates.astype(np.int64)
        counts, totals = np.bincount(years), np.bincount(years, squares)
        # What a crowded year leaves out bounds the error, so no other year need keep anything smaller.
        crowded = counts > _MOST_OWN_DATES
        least = np.where(crowded, totals, totals[crowded].max(initial=0.0))
        knots.append(dates[squares >= _MATERIAL_SHARE * least[years]])
    merged = np.unique(np.concatenate(knots))
    return merged[np.diff(merged, prepend=-1.0) > 2 * SAME_DATE_YEARS]


def between_knots(knots: Floats, resets: Floats, is_fixing: Flags) -> tuple[Floats, Ints, Ints, Floats]:
    """The knots with a middle in each gap, then rows of (which reset, which of those, its share).

    A reset between two knots takes its mean given both. The middle's distance from its own mean is then scaled, to
    give the reset its whole variance: a Brownian bridge's for a fixing, and its integral's for the bank account.
    """
    before = np.searchsorted(knots, resets + 3 * SAME_DATE_YEARS) - 1
    inside = np.flatnonzero(resets > knots[before] + 3 * SAME_DATE_YEARS)
    gaps = np.diff(knots)[before[inside]]
    later = (resets[inside] - knots[before[inside]]) / gaps
    arch = 4 * later * (1 - later) * (gaps > _SHORTEST_SPLIT_YEARS)
    middle = np.where(is_fixing[inside], np.sqrt(arch), arch)
    shares = np.ones(len(resets))
    shares[inside] -= later + middle / 2
    split = np.flatnonzero(arch)
    return (
        np.interp(np.arange(2 * len(knots) - 1) / 2, np.arange(len(knots)), knots),
        np.concatenate([np.arange(len(resets)), inside, inside[split]]),
        np.concatenate([2 * before, 2 * before[inside] + 2, 2 * before[inside[split]] + 1]),
        np.concatenate([shares, later - middle / 2, middle[split]]),
    )
