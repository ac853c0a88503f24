"""The worth of any number of plain coupons on each of some dates, as one short sum.

A bond is today's forward price times a random factor b(t, T). Today's curves go into the weights, so their kinks do no
harm, and only the factor is interpolated. A growth from s to e adds b(t, s) - b(t, e). That is exact if it is paid at
e. A lag of days leaves an error with no mean, of about 1e-5 of the notional. Once s or e has passed, the bank account
stands in for its bond. A term rate that has fixed is a product: the bond of its payment, times its fixing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._products.graph import Quantity
from hjmc._products.growth import Growth
from hjmc._products.market import Market, Trainer
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._products.value import Amount, exp_plus, weighted_sum
from hjmc._products.valuing.coupons import Coupons
from hjmc._products.valuing.interpolation import node_count, onto_nodes, onto_points
from hjmc._products.valuing.resets import between_knots, reset_knots

_FEWEST_SHARED_BONDS = 4
_MOST_COUNTED_SPAN = 64  # codes that could occur, for each that does. Past this, sorting is quicker than a table


class _Entries(NamedTuple):
    """Each adds its weight to one key, on a run of dates."""

    owner: Ints
    key: Ints
    weight: Floats
    first: Ints
    beyond: Ints


class _Slots:
    """Entries netted by key and run of dates. A key has a few parts, and `shares` of them are parts x entries."""

    def __init__(self, entries: _Entries, shares: Floats, dates: int) -> None:
        base = dates + 1
        runs, run = _distinct(entries.first * base + entries.beyond)
        distinct, self._slots = _distinct(entries.key * len(runs) + run)
        self._keys, run = np.divmod(distinct, max(1, len(runs)))
        self._first, self._beyond = np.divmod(runs[run], base)
        self._owners, self._entry_weights, self._shares = entries.owner, entries.weight, shares
        netted = [np.bincount(self._slots, entries.weight * part, len(distinct)) for part in shares]
        self._weights = np.array(netted, dtype=np.float64).T

    def on(self, date: int) -> tuple[Ints, Floats]:
        """The keys that count on that date, and the weights of their parts, key by key."""
        live, starts = self._live(date)
        weights = np.add.reduceat(self._weights[live], starts).ravel() if live.size else np.zeros(0)
        return self._keys[live[starts]], weights

    def by_owner(self, prices: Sequence[Floats], owners: int) -> Floats:
        """The transpose: each owner's sum of its weights times `prices`, which are by date, then as those of `on`."""
        worth = np.zeros(self._weights.shape)
        for date, of_parts in enumerate(prices):
            live, starts = self._live(date)
            worth[live] += np.repeat(of_parts.reshape(-1, len(self._shares)), np.diff(starts, append=len(live)), axis=0)
        of_entries = self._entry_weights * np.einsum("pe,ep->e", self._shares, worth[self._slots])
        return np.bincount(self._owners, of_entries, owners).astype(np.float64)

    def _live(self, date: int) -> tuple[Ints, Ints]:
        (live,) = ((self._first <= date) & (date < self._beyond)).nonzero()
        keys, fresh = self._keys[live], np.ones(len(live), dtype=bool)
        fresh[1:] = keys[1:] != keys[:-1]
        return live, fresh.nonzero()[0]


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
        self._decay, self._shared = trainer.model._volatility.fastest_decay, shared_until is not None
        self._discounts = np.exp(trainer.curve_of(None)._log_discount(dates))

        def dates_before(limits: Floats) -> Ints:
            return np.searchsorted(dates, limits - SAME_DATE_YEARS)

        floating = coupons.select((coupons.growing != 0) & (coupons.size != 0))
        is_term = floating.fixed < floating.end - SAME_DATE_YEARS
        moving, open_until = floating.growing * floating.size, np.where(is_term, floating.fixed, floating.paid)
        owners = np.concatenate([coupons.owner, floating.owner, floating.owner])
        maturities = np.concatenate([coupons.paid, floating.start, floating.end])
        weights = np.concatenate([coupons.worth, moving, -moving])
        beyond = dates_before(np.concatenate([coupons.paid, open_until, open_until]))
        passed = np.searchsorted(dates, maturities + SAME_DATE_YEARS)
        self._horizon = max(float(maturities.max(initial=0.0)), shared_until or 0.0)

        self._points, cells, shares = onto_points(maturities, dates, self._decay)
        bonds = _Entries(owners, cells, weights, np.zeros_like(cells), np.minimum(beyond, passed))
        self._bonds = _Slots(bonds, shares, len(dates))

        # A reset's key is its knot and the months of its period: none for the bank account.
        term = floating.select(is_term)
        months = np.maximum(1, np.round(12 * (term.end - term.start))).astype(np.int64)
        fixings = term.growing * term.size * (term.end - term.start) * 12 / months
        resets = _Entries(
            np.append(owners, term.owner),
            np.append(np.zeros(len(owners), dtype=np.int64), months),
            np.append(weights, fixings),
            np.append(passed, dates_before(term.fixed)),
            np.append(beyond, dates_before(term.paid)),
        )
        self._month_base = int(months.max(initial=0)) + 1
        reset_times = np.append(maturities, term.fixed)
        self._knots, on_knots = _on_knots(resets, reset_times, dates, self._month_base, own_dates=not self._shared)
        self._resets = _Slots(on_knots, np.ones((1, len(on_knots.key))), len(dates))

    def value(self, market: Market, date: int) -> Amount:
        weights, terms = self.terms(market, date)
        return weighted_sum(weights.tolist(), terms)

    def terms(self, market: Market, date: int) -> tuple[Floats, list[Amount]]:
        """The value is the sum of their products."""
        now = float(self._times[date])
        (cells, of_bonds), (resets, of_resets) = self._bonds.on(date), self._resets.on(date)
        tenors, matrix = self._tenors(date, cells)
        terms = [_bond_factor(market, now, now + tenor) for tenor in tenors.tolist()]
        knots, periods = np.divmod(resets, self._month_base)
        for knot, months in zip(self._knots[knots].tolist(), periods.tolist(), strict=True):
            terms.append(_fixing(market, now, knot, knot + months / 12) if months else _bank_factor(market, now, knot))
        return np.append(of_bonds if matrix is None else of_bonds @ matrix, of_resets) / self._discounts[date], terms

    def term_count(self, date: int) -> int:
        return len(self._tenors(date, self._bonds.on(date)[0])[0]) + len(self._resets.on(date)[0])

    def by_owner(self, prices: Sequence[Floats], owners: int) -> Floats:
        """Each owner's worth, if the terms of each date are worth `prices`."""
        of_bonds, of_resets = [], []
        for date, of_terms in enumerate(prices):
            tenors, matrix = self._tenors(date, self._bonds.on(date)[0])
            of_nodes, rest = np.split(of_terms / self._discounts[date], [len(tenors)])
            of_bonds.append(of_nodes if matrix is None else matrix @ of_nodes)
            of_resets.append(rest)
        return self._bonds.by_owner(of_bonds, owners) + self._resets.by_owner(of_resets, owners)

    def _tenors(self, date: int, cells: Ints) -> tuple[Floats, Floats | None]:
        """Of the bonds that are read, and each point's weights on them, unless they are the points' own."""
        now = float(self._times[date])
        tenors, span = np.maximum(self._points[cells].ravel() - now, 0.0), self._horizon - now
        if span <= SAME_DATE_YEARS or len(tenors) <= (
            _FEWEST_SHARED_BONDS if self._shared else node_count(span, self._decay)
        ):
            return tenors, None
        return onto_nodes(tenors, span, self._decay)


def _on_knots(
    resets: _Entries, times: Floats, dates: Floats, month_base: int, *, own_dates: bool
) -> tuple[Floats, _Entries]:
    live = resets.beyond > resets.first
    resets, times = _Entries._make(column[live] for column in resets), times[live].clip(0)
    knots = reset_knots(dates, times, resets.weight * np.maximum(resets.key, 1), own_dates=own_dates)
    knots, rows, knot, shares = between_knots(knots, times, resets.key > 0)
    owner, months, weight, first, beyond = (column[rows] for column in resets)
    return knots, _Entries(owner, knot * month_base + months, weight * shares, first, beyond)  # type: ignore[arg-type]


def _bond_factor(market: Market, now: float, maturity: float) -> Amount:
    if now == 0 or maturity <= now + SAME_DATE_YEARS:
        return 1.0
    key = Quantity.BOND_FACTOR, now, maturity
    if key not in market._memo:
        market._memo[key] = exp_plus(market._read(*key), 0.0)
    factor: Amount = market._memo[key]
    return factor


def _bank_factor(market: Market, now: float, since: float) -> Amount:
    """What the bank account has grown by, over today's forecast of that."""
    earlier, later = (market._read(Quantity.DEFLATOR_FACTOR, t, t) for t in (since, now))
    return exp_plus(earlier - later, 0.0)


def _fixing(market: Market, now: float, start: float, end: float) -> Amount:
    paid = max(now, end)
    return market._growth(Growth((), start, end, start, paid)) * _bond_factor(market, now, paid)
