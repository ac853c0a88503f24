"""The worth of any number of plain coupons on each of some dates, as one short sum.

A bond is today's forward price times a random factor b(t, T). Today's curves go into the weights, so their kinks do no
harm, and only the factor is interpolated. A growth from s to e adds b(t, s) - b(t, e). That is exact if it is paid at
e. A lag of days leaves an error with no mean, of about 1e-5 of the notional. Once s or e has passed, the bank account
stands in for its bond. A term rate that has fixed is a product: the bond of its payment, times its fixing.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from hjmc._arrays import Floats, Ints
from hjmc._market.curve_slopes import CurveSlopes
from hjmc._market.inner import log_discount
from hjmc._models.inner import volatility_of
from hjmc._products.graph import Quantity
from hjmc._products.market import Market, Trainer
from hjmc._products.probes import FoldProbe
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._products.value import Amount, exp_plus, weighted_sum
from hjmc._products.valuing.coupons import Coupons
from hjmc._products.valuing.interpolation import Spacing, onto_points
from hjmc._products.valuing.resets import between_knots, reset_knots

_FLOATING_COLUMNS = ("start", "end", "fixed", "paid", "size")
_FEWEST_SHARED_BONDS = 4
_MOST_COUNTED_SPAN = 64  # codes that could occur, for each that does. Past this, sorting is quicker than a table


class _Entries(NamedTuple):
    """Each adds a multiple of a coupon's `worth` or `growing` to one key, on a run of dates."""

    source: Ints  # its place in those two columns, end to end
    key: Ints
    multiple: Floats
    first: Ints
    beyond: Ints


class _Slots:
    """Entries netted by key and run of dates. A key has a few parts, and `shares` of them are parts x entries."""

    def __init__(self, entries: _Entries, amounts: Floats, shares: Floats, dates: int) -> None:
        self._base = base = dates + 1
        runs, run = _distinct(entries.first * base + entries.beyond)
        distinct, self._slots = _distinct(entries.key * len(runs) + run)
        self._keys, run = np.divmod(distinct, max(1, len(runs)))
        self._first, self._beyond = np.divmod(runs[run], base)
        self._entries, self._shares, weights = entries, shares, entries.multiple * amounts[entries.source]
        netted = [np.bincount(self._slots, weights * part, len(distinct)) for part in shares]
        self._weights = np.array(netted, dtype=np.float64).T

    def on(self, date: int) -> tuple[Ints, Floats]:
        """The keys that count on that date, and the weights of their parts, key by key."""
        (live,) = ((self._first <= date) & (date < self._beyond)).nonzero()
        keys, fresh = self._keys[live], np.ones(len(live), dtype=bool)
        fresh[1:] = keys[1:] != keys[:-1]
        weights = np.add.reduceat(self._weights[live], fresh.nonzero()[0]).ravel() if live.size else np.zeros(0)
        return keys[fresh], weights

    def by_source(self, dated: Sequence[tuple[int, Ints, Floats]], sources: int) -> Floats:
        """The transpose. From each date with its keys, and columns of slopes by the weights that `on` gives."""
        parts, columns = len(self._shares), dated[0][2].shape[1]
        keys, key = np.unique(self._keys, return_inverse=True)
        by_date = defaultdict[int, list[tuple[Ints, Floats]]](list)
        for date, own, slopes in dated:
            by_date[date].append((np.searchsorted(keys, own), slopes.reshape(len(own), parts * columns)))
        # A slot's sum over its dates is its key's running sum where it ends, less that where it begins.
        running, sums = np.zeros((len(keys), parts * columns)), np.zeros((len(key), parts * columns))
        begun, ended = (_by_value(dates, self._base) for dates in (self._first, self._beyond))
        for date in range(self._base):
            sums[begun[date]] -= running[key[begun[date]]] if date else 0.0
            sums[ended[date]] += running[key[ended[date]]]
            for own, slopes in by_date[date]:
                running[own] += slopes
        places = np.tile(self._entries.source, parts), (self._slots * parts + np.arange(parts)[:, None]).ravel()
        matrix = coo_array(((self._shares * self._entries.multiple).ravel(), places), (sources, len(key) * parts))
        return np.asarray(matrix @ sums.reshape(-1, columns))


class Folded(NamedTuple):
    """One date's value is the sum of the weights times the terms."""

    date: int
    weights: Floats
    terms: list[Amount]
    cells: Ints
    resets: Ints
    onto_nodes: Floats | None  # each point's weights on the bonds that are read, unless those are its own


def _by_value(values: Ints, count: int) -> list[Ints]:
    """For each number below `count`, the places that hold it."""
    return np.split(np.argsort(values, kind="stable"), np.cumsum(np.bincount(values, minlength=count))[:-1])


def _distinct(codes: Ints) -> tuple[Ints, Ints]:
    """`np.unique` and its inverse, for codes that are not negative."""
    span = int(codes.max(initial=0)) + 1
    if span > _MOST_COUNTED_SPAN * len(codes):
        return np.unique(codes, return_inverse=True)
    seen, places = np.zeros(span, dtype=bool), np.empty(span, dtype=np.int64)
    seen[codes] = True
    (distinct,) = seen.nonzero()
    places[distinct] = np.arange(len(distinct))
    return distinct, places[codes]


class Fold:
    """shared_until: for one of many folds in a pass. They then all read the same bonds, out to that maturity."""

    def __init__(
        self, coupons: Coupons, times: Sequence[float], trainer: Trainer, *, shared_until: float | None = None
    ) -> None:
        self._times = dates = np.array(times)
        self._volatility, self._shared = volatility_of(trainer.model), shared_until is not None
        self._discounts = np.exp(log_discount(trainer.curve_of(None), dates))

        def dates_before(limits: Floats) -> Ints:
            return np.searchsorted(dates, limits - SAME_DATE_YEARS)

        self.coupons, amounts = coupons, np.append(coupons.worth, coupons.growing)
        (floats,) = ((coupons.growing != 0) & (coupons.size != 0)).nonzero()
        start, end, fixed, paid, size = (getattr(coupons, name)[floats] for name in _FLOATING_COLUMNS)
        is_term, growing = fixed < end - SAME_DATE_YEARS, len(coupons.paid) + floats
        open_until = np.where(is_term, fixed, paid)
        sources = np.concatenate([np.arange(len(coupons.paid)), growing, growing])
        maturities = np.concatenate([coupons.paid, start, end])
        multiples = np.concatenate([np.ones(len(coupons.paid)), size, -size])
        beyond = dates_before(np.concatenate([coupons.paid, open_until, open_until]))
        passed = np.searchsorted(dates, maturities + SAME_DATE_YEARS)
        self._horizon = max(float(maturities.max(initial=0.0)), shared_until or 0.0)

        self._points, cells, shares = onto_points(maturities, dates, self._volatility.fastest_decay)
        bonds = _Entries(sources, cells, multiples, np.zeros_like(cells), np.minimum(beyond, passed))
        self._bonds = _Slots(bonds, amounts, shares, len(dates))

        # A reset's key is its knot and the months of its period: none for the bank account.
        years = (end - start)[is_term]
        months = np.maximum(1, np.round(12 * years)).astype(np.int64)
        resets = _Entries(
            np.append(sources, growing[is_term]),
            np.append(np.zeros(len(sources), dtype=np.int64), months),
            np.append(multiples, size[is_term] * years * 12 / months),
            np.append(passed, dates_before(fixed[is_term])),
            np.append(beyond, dates_before(paid[is_term])),
        )
        self._month_base = int(months.max(initial=0)) + 1
        self._knots, on_knots = self._on_knots(resets, amounts, np.append(maturities, fixed[is_term]))
        self._resets = _Slots(on_knots, amounts, np.ones((1, len(on_knots.key))), len(dates))

    def value(self, market: Market, date: int) -> Amount:
        folded = self.folded(market, date)
        total = weighted_sum(folded.weights.tolist(), folded.terms)
        return market._probed(total, (self, date), partial(FoldProbe, self, folded))

    def folded(self, market: Market | None, date: int) -> Folded:
        """Without a market, it has no terms."""
        now = float(self._times[date])
        (cells, of_bonds), (resets, of_resets) = self._bonds.on(date), self._resets.on(date)
        tenors, matrix = self._tenors(date, cells)
        weights = np.append(of_bonds if matrix is None else of_bonds @ matrix, of_resets) / self._discounts[date]
        terms: list[Amount] = []
        if market:
            knots, months = np.divmod(resets, self._month_base)
            starts = self._knots[knots]
            ends = starts + months / 12
            terms += market._bond_factors(now, (now + tenors).tolist())
            for start, end, bond in zip(
                starts.tolist(), ends.tolist(), market._bond_factors(now, ends.tolist()), strict=True
            ):
                terms.append(
                    market._fixing(start, end, max(now, end)) * bond
                    if end > start
                    else _bank_factor(market, now, start)
                )
        return Folded(date, weights, terms, cells, resets, matrix)

    def by_coupon(self, prices: Sequence[tuple[Folded, Floats]]) -> tuple[Floats, Floats]:
        """Slopes by each coupon's `worth` and `growing`, from columns of slopes by some dates' weights."""
        bonds, resets = [], []
        for (date, weights, _, cells, keys, matrix), slopes in prices:
            of_nodes, rest = np.split(slopes / self._discounts[date], [len(weights) - len(keys)])
            bonds.append((date, cells, of_nodes if matrix is None else matrix @ of_nodes))
            resets.append((date, keys, rest))
        count = len(self.coupons.paid)
        both = self._bonds.by_source(bonds, 2 * count) + self._resets.by_source(resets, 2 * count)
        return both[:count], both[count:]

    def add_slopes(self, prices: Sequence[tuple[Folded, Floats]], slopes: CurveSlopes) -> None:
        """The same, on to today's curves."""
        self.coupons.add_slopes(*self.by_coupon(prices), slopes)
        times = self._times[[folded.date for folded, _ in prices]]
        slopes.add_discounts(times, np.array([-folded.weights @ own for folded, own in prices]))

    def _tenors(self, date: int, cells: Ints) -> tuple[Floats, Floats | None]:
        """Of the bonds that are read, and each point's weights on them, unless they are the points' own."""
        now = float(self._times[date])
        tenors, span = np.maximum(self._points[cells].ravel() - now, 0.0), self._horizon - now
        spacing = Spacing.of(self._volatility, now, max(span, 0.0))
        if span <= SAME_DATE_YEARS or len(tenors) <= (_FEWEST_SHARED_BONDS if self._shared else spacing.nodes):
            return tenors, None
        return spacing.onto_nodes(tenors)

    def _on_knots(self, resets: _Entries, amounts: Floats, times: Floats) -> tuple[Floats, _Entries]:
        live = resets.beyond > resets.first
        resets, times = _Entries._make(column[live] for column in resets), times[live].clip(0)
        sizes = resets.multiple * amounts[resets.source] * np.maximum(resets.key, 1)
        knots = reset_knots(self._times, times, sizes, own_dates=not self._shared)
        knots, rows, knot, shares = between_knots(knots, times, resets.key > 0)
        moved = _Entries._make(column[rows] for column in resets)
        return knots, moved._replace(key=knot * self._month_base + moved.key, multiple=moved.multiple * shares)


def _bank_factor(market: Market, now: float, since: float) -> Amount:
    """What the bank account has grown by, over today's forecast of that."""
    earlier, later = (market._read(Quantity.DEFLATOR_FACTOR, t, t) for t in (since, now))
    return exp_plus(earlier - later, 0.0)
