"""The worth of groups of plain coupons on each of some dates. However many they are, each worth is a short sum.

A bond is today's forward price times a random factor b(t, T). Today's curves go into the weights, so their kinks do no
harm, and only the factor is projected on a basis of bonds. Once a growth's start or end has passed, the bank account
stands in for its bond. A term rate that has fixed is a product: the bond of its payment, times its fixing.

Every weight is linear in the coupons' present values, so it is cheap to bind, and its transpose gives the Greeks.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hjmc._arrays import Floats, Ints
from hjmc._ir.graph import Quantity
from hjmc._ir.growth import CurveOf
from hjmc._ir.parameters import MarketData, MarketParameters, Sensitivities, discounts
from hjmc._ir.values import Values, ragged
from hjmc._market.curve_slopes import summed_by
from hjmc._models.volatility import Volatility
from hjmc._products.schedule import SAME_DATE_YEARS
from hjmc._valuing.basis import BondBasis, onto_points
from hjmc._valuing.coupons import Coupons
from hjmc._valuing.recording import Recording, dates_before
from hjmc._valuing.resets import ResetGrid
from hjmc._valuing.sparse import Sparse

_FEWEST_SHARED_BONDS = 4  # past this, one of many groups takes the basis, which the others observe anyway
_MOST_COUNTED_SPAN = 64  # codes that could occur, for each that does. Past this, sorting is quicker than a table
_CACHED_VALUES = 2**16


class Schedule:
    """The dates on which a netting set is valued, with what all its coupons share on them."""

    def __init__(
        self,
        market: Recording,
        times: Floats,
        coupons: Coupons,
        plain: int = 0,
        exercises: Sequence[float] = (),
        *,
        is_crowded: bool = False,
    ) -> None:
        """plain: how many of the first coupons are sure to be paid. is_crowded: whether many groups are valued.

        exercises: the dates that decide whether the others are. A fixing just after one must know the rates on it.
        """
        self.market, self.times = market, times
        horizon = float(max(coupons.paid.max(initial=0.0), coupons.end.max(initial=0.0)))
        self.basis = BondBasis(market.data.volatility, times, horizon)
        self.most_own_bonds = np.minimum(self.basis.counts, _FEWEST_SHARED_BONDS) if is_crowded else self.basis.counts
        resets = _entries(coupons, times)[1].live()
        sizes = (
            resets.multiple * np.append(coupons.known, coupons.multiple)[resets.source] * np.maximum(resets.months, 1)
        )
        known = _with_exercises(times, np.array(exercises))
        self.resets = ResetGrid(market, known, resets.time, sizes, resets.months > 0, coupons.select(slice(plain)))
        market.has_values = True


def _with_exercises(times: Floats, exercises: Floats) -> Floats:
    dates = np.unique(exercises[exercises < times[-1]])
    dates = dates[np.diff(dates, prepend=0.0) > 2 * SAME_DATE_YEARS]
    nearest = times[np.searchsorted(times, dates - 2 * SAME_DATE_YEARS)]
    return np.union1d(times, dates[np.abs(nearest - dates) > 2 * SAME_DATE_YEARS])


class _Entries(NamedTuple):
    """Each adds a multiple of one of a coupon's present values, on a run of dates."""

    source: Ints
    multiple: Floats
    group: Ints
    first: Ints
    beyond: Ints
    time: Floats  # a bond's maturity, or the date of a reset
    months: Ints  # of a term rate's period, or 0 for the bank account

    def select(self, rows: Ints) -> "_Entries":
        return _Entries._make(column[rows] for column in self)

    def live(self) -> "_Entries":
        return self.select(np.flatnonzero(self.beyond > self.first))


class _Slots(NamedTuple):
    """Entries netted by group, key and run of dates, and in that order."""

    group: Ints
    key: Ints
    first: Ints
    beyond: Ints
    of_sources: Sparse  # slots x present values

    @staticmethod
    def of(entries: _Entries, keys: Ints, sources: int) -> "_Slots":
        base = int(entries.beyond.max(initial=0)) + 1
        runs, run = _distinct(entries.first * base + entries.beyond)
        key_base, run_base = int(keys.max(initial=0)) + 1, max(1, len(runs))
        codes, slot = _distinct((entries.group * key_base + keys) * run_base + run)
        matrix = Sparse(entries.multiple, slot, entries.source, (len(codes), sources))
        return _Slots(*np.divmod(codes // run_base, key_base), *np.divmod(runs[codes % run_base], base), matrix)


class _Terms(NamedTuple):
    """Each row's distinct keys. A term's weight is the sum of its slots."""

    row: Ints
    key: Ints
    of_slots: Sparse  # terms x slots
    slots: _Slots

    @staticmethod
    def of(slots: _Slots, slot: Ints, rows: Ints) -> "_Terms":
        """From pairs of a slot and a row that it counts in."""
        base = int(slots.key.max(initial=0)) + 1
        codes, term = _distinct(rows * base + slots.key[slot])
        matrix = Sparse(np.ones(len(term)), term, slot, (len(codes), len(slots.key)))
        return _Terms(*np.divmod(codes, base), matrix, slots)


class CouponValues(MarketParameters):
    """A coupon's group is its owner. Each group has a row for each date from its first until its last payment."""

    def __init__(
        self,
        schedule: Schedule,
        coupons: Coupons,
        firsts: Ints | None = None,
        beyonds: Ints | None = None,
        *,
        coupon_beyonds: Ints | None = None,
    ) -> None:
        """firsts, beyonds: each group's run of dates. By default there is one group, on every date."""
        self._schedule, self._coupons, times = schedule, coupons, schedule.times
        self._firsts = firsts = np.zeros(1, dtype=np.int64) if firsts is None else firsts
        beyonds = np.maximum(firsts, len(times) if beyonds is None else beyonds)
        self.groups, self.dates = ragged(firsts, beyonds)  # of each row
        self._offsets = np.cumsum(beyonds - firsts) - beyonds  # a group's row on a date is this plus the date
        limits = (
            beyonds[coupons.owner] if coupon_beyonds is None else np.minimum(beyonds[coupons.owner], coupon_beyonds)
        )
        bonds, resets = (
            entries._replace(
                first=np.maximum(entries.first, firsts[entries.group]),
                beyond=np.minimum(entries.beyond, limits[entries.source % max(1, len(limits))]),
            ).live()
            for entries in _entries(coupons, times)
        )
        self._plan_bonds(bonds)
        self._plan_resets(resets)
        self._plan_noise(resets.select(np.flatnonzero(resets.months)))
        self._terms = self._own_bonds, self._fixings, self._banks
        # Of each weight but the noise's: the basis's, and then those terms'.
        self.rows = np.concatenate([self._basis_rows[self._on_basis], *(terms.row for terms in self._terms)])

    def traced(self) -> Values:
        """By row."""
        market, now = self._schedule.market, self._schedule.times[self.dates]
        weights = self._weights = market.graph.parameters.declare(self, len(self.rows) + len(self._noise.row))
        (bonds, banks), rows = self._observed(), self.rows
        count, with_bank = len(bonds), np.unique(self._banks.row)
        parts = [
            bonds.weighted_sums(weights[:count], rows[:count], now),
            banks.weighted_sums(weights[count : len(rows)], rows[count:], now)[with_bank]
            * self._bank_accounts(with_bank),
        ]
        if len(self._noise.row):
            parts.append(self._traced_noise(weights[len(rows) :]))
        every = np.arange(len(now))
        return Values.joined(parts).sums(np.concatenate([every, with_bank, every][: len(parts)]), len(now))

    def terms(self) -> Values:
        """What the leading weights multiply: one for each of `rows`. They leave out the noise between knots."""
        bonds, banks = self._observed()
        return Values.joined([bonds, banks * self._bank_accounts(self._banks.row)])

    def of_curves(self, curve_of: CurveOf) -> Floats:
        amounts = np.append(*self._coupons.present_values(curve_of))
        of_bonds, on_basis = self._bond_slots.of_sources.times(amounts), np.zeros((len(self._basis_rows), self._width))
        for rows, slots, weights, shares in self._projections():
            on_basis[rows, : weights.shape[2]] = ((shares * of_bonds[slots])[:, None] @ weights)[:, 0]
        parts = [on_basis[self._on_basis, self._basis_nodes]]
        parts += [terms.of_slots.times(terms.slots.of_sources.times(amounts)) for terms in (*self._terms, self._noise)]
        return np.asarray(np.concatenate(parts) * self._scales(curve_of))

    def by_present_value(self, adjoints: Floats, data: MarketData) -> list[Floats]:
        """The transpose of `values`: from derivatives by the weights, to those by each coupon's two present values."""
        every, columns = (*self._terms, self._noise), adjoints.shape[1]
        ends = np.cumsum([len(self._on_basis), *(len(terms.row) for terms in every)])
        adjoints = np.pad(adjoints, ((0, ends[-1] - len(adjoints)), (0, 0)))  # the noise's may be left out
        of_basis, *of_terms = np.split(adjoints * self._scales(data.curve_of)[:, None], ends[:-1])
        on_basis = np.zeros((len(self._basis_rows), self._width, columns))
        on_basis[self._on_basis, self._basis_nodes] = of_basis
        by_slot = np.zeros((len(self._bond_slots.key), columns))
        for rows, slots, weights, shares in self._projections():
            by_slot[slots] += np.tensordot(
                weights * shares[:, :, None], on_basis[rows, : weights.shape[2]], ((0, 2), (0, 1))
            )
        totals = self._bond_slots.of_sources.transposed_times(by_slot)
        for terms, own in zip(every, of_terms, strict=True):
            totals += terms.slots.of_sources.transposed_times(terms.of_slots.transposed_times(own))
        return np.split(totals, 2)

    def add_sensitivities(self, adjoints: Floats, data: MarketData, sensitivities: Sensitivities) -> None:
        by_worth, by_growing = self.by_present_value(adjoints, data)
        self._coupons.add_sensitivities(by_worth, by_growing, data.curve_of, sensitivities.curves)
        times, weights = self._schedule.times, self._schedule.market.graph.parameters.values[self._weights, None]
        by_log = (weights * adjoints)[: len(self.rows)]
        sensitivities.curves.add_discounts(times, -summed_by(self.dates[self.rows], by_log, len(times)))

    def _plan_bonds(self, entries: _Entries) -> None:
        """A group takes the basis until so few of its maturities are left that their own bonds are no more work."""
        schedule = self._schedule
        points, cells, shares = onto_points(entries.time, schedule.times, schedule.basis.decay)
        self._points, parts = points.ravel(), len(shares)
        spread = entries.select(np.repeat(np.arange(len(cells)), parts)) if parts > 1 else entries
        spread = spread._replace(multiple=spread.multiple * shares.T.ravel())
        slots = self._bond_slots = _Slots.of(spread, (cells[:, None] * parts + np.arange(parts)).ravel(), self._sources)
        lasts = np.flatnonzero(np.diff(slots.group * len(self._points) + slots.key, append=-1))  # of each maturity
        opened, closed = (self._offsets[slots.group[lasts]] + dates[lasts] for dates in (slots.first, slots.beyond))
        counts = np.cumsum(
            np.bincount(opened, minlength=len(self.dates) + 1) - np.bincount(closed, minlength=len(self.dates) + 1)
        )
        (crowded,) = (counts[:-1] > schedule.most_own_bonds[self.dates]).nonzero()
        self._own_from = self._firsts.copy()
        np.maximum.at(self._own_from, self.groups[crowded], self.dates[crowded] + 1)
        self._own_bonds = self._dated_terms(slots, self._own_from[slots.group])

        (self._basis_rows,) = (self.dates < self._own_from[self.groups]).nonzero()
        counts = schedule.basis.counts[self.dates[self._basis_rows]]
        self._on_basis, self._basis_nodes = ragged(0 * counts, counts)
        self._width = int(counts.max(initial=0))

    def _plan_resets(self, entries: _Entries) -> None:
        rows, points, shares = self._schedule.resets.means(entries.time, entries.months > 0)
        spread = entries.select(rows)
        spread = spread._replace(multiple=spread.multiple * shares)
        self._month_base = int(entries.months.max(initial=0)) + 1
        keys = points * self._month_base + spread.months
        self._fixings, self._banks = (
            self._dated_terms(_Slots.of(spread.select(own), keys[own], self._sources))
            for own in (np.flatnonzero(spread.months), np.flatnonzero(spread.months == 0))
        )

    def _plan_noise(self, fixings: _Entries) -> None:
        """The noise of a gap's fixings is summed once, for each bundle of those that count on the same dates."""
        inside, links, multiples, gaps = self._schedule.resets.noises(fixings.time)
        entries = fixings.select(inside)
        entries = entries._replace(multiple=entries.multiple * multiples)
        self._bundles = _Slots.of(entries, gaps * self._month_base + entries.months, self._sources)
        bundled = entries._replace(group=self._bundles.of_sources.rows)
        slots = _Slots.of(bundled, links, self._sources)
        self._noise = _Terms.of(slots, np.arange(len(slots.key)), slots.group)

    @property
    def _sources(self) -> int:
        return 2 * len(self._coupons.paid)

    def _dated_terms(self, slots: _Slots, firsts: Ints | None = None) -> _Terms:
        slot, dates = ragged(slots.first if firsts is None else firsts, slots.beyond)
        return _Terms.of(slots, slot, self._offsets[slots.group[slot]] + dates)

    def _projections(self) -> Iterator[tuple[slice, Ints, Floats, Floats]]:
        """A few of a group's dates at a time: their places among the basis's rows, and the slots that count on them.

        Then those slots' weights on the nodes, dates x slots x nodes, which are still to be multiplied by their shares.
        """
        slots, basis, row = self._bond_slots, self._schedule.basis, 0
        bounds = np.searchsorted(slots.group, np.arange(len(self._firsts) + 1))
        for group in np.flatnonzero(self._own_from > self._firsts).tolist():
            live, first, last = np.arange(bounds[group], bounds[group + 1]), self._firsts[group], self._own_from[group]
            while first < last:
                live = live[slots.beyond[live] > first]
                count = min(last - first, max(1, _CACHED_VALUES // (len(live) * self._width)))
                weights, totals = basis.weights(slice(first, first + count), self._points[slots.key[live]])
                counting = np.arange(first, first + count)[:, None] < slots.beyond[live]
                yield slice(row, row + count), live, weights, counting / totals
                row, first = row + count, first + count

    def _scales(self, curve_of: CurveOf) -> Floats:
        """From today's money to that of each weight's date. The noise is scaled when it is used."""
        return np.append(
            1 / discounts(curve_of, self._schedule.times)[self.dates[self.rows]], np.ones(len(self._noise.row))
        )

    def _observed(self) -> tuple[Values, Values]:
        """The terms of the bonds and the fixings; and the deflator's factor at each reset of the bank account."""
        market, times, basis = self._schedule.market, self._schedule.times, self._schedule.basis
        dates = self.dates[self._basis_rows[self._on_basis]]
        nodes = market.bond_factors(times[dates], basis.maturities[dates, self._basis_nodes])
        own = market.bond_factors(times[self.dates[self._own_bonds.row]], self._points[self._own_bonds.key])

        now, (starts, months) = times[self.dates[self._fixings.row]], self._resets_of(self._fixings)
        ends = starts + months / 12
        growths = Values.observed(market.graph, Quantity.FIXING, starts, ends, np.maximum(now, ends)).exp(-1.0)
        fixings = growths * market.bond_factors(now, ends)
        return Values.joined([nodes, own, fixings]), market.log_deflator_factors(self._resets_of(self._banks)[0]).exp()

    def _resets_of(self, terms: _Terms) -> tuple[Floats, Ints]:
        points, months = np.divmod(terms.key, self._month_base)
        used, places = np.unique(points, return_inverse=True)
        return self._schedule.market.dates(self._schedule.resets.points[used])[places], months

    def _bank_accounts(self, rows: Ints) -> Values:
        """On those rows' dates, over today's forecast."""
        return (-self._schedule.market.log_deflator_factors(self._schedule.times[self.dates[rows]])).exp()

    def _traced_noise(self, weights: Ints) -> Values:
        market, times, grid, bundles = self._schedule.market, self._schedule.times, self._schedule.resets, self._bundles
        gaps, months = np.divmod(bundles.key, self._month_base)
        sums = grid.walks()[self._noise.key].weighted_sums(weights, self._noise.row, market.dates(grid.knots)[gaps + 1])
        bundle, dates = ragged(bundles.first, bundles.beyond)
        volatilities = _FixingVolatilities(
            (grid.knots[gaps] + grid.knots[gaps + 1]) / 2, months / 12, bundle, times[dates]
        )
        places = market.graph.parameters.declare(volatilities, len(bundle))
        return sums[bundle].weighted_sums(places, self._offsets[bundles.group[bundle]] + dates, times[self.dates])


class _FixingVolatilities(MarketParameters):
    """Of the log growth over `years` as it fixes at `when`, in the money of each date on which its bundle counts."""

    def __init__(self, when: Floats, years: Floats, bundles: Ints, dates: Floats) -> None:
        self._when, self._years, self._bundles, self._dates = when, years, bundles, dates

    def of_curves(self, curve_of: CurveOf) -> Floats:
        return discounts(curve_of, self._dates)

    def of_volatility(self, volatility: Volatility) -> Floats:
        coefficients = volatility.by_period[volatility.periods(self._when)]
        by_factor = np.einsum("nft,tn->nf", coefficients, volatility.basis.integrals(self._years))
        return np.asarray(np.linalg.norm(by_factor, axis=1)[self._bundles])

    def combined(self, of_curves: Floats, of_volatility: Floats) -> Floats:
        return of_volatility / of_curves


def _entries(coupons: Coupons, times: Floats) -> tuple[_Entries, _Entries]:
    """Of bonds, and of resets."""
    count, (sources, maturities, multiples) = len(coupons.paid), coupons.as_bonds()
    own, is_term = sources % max(1, count), coupons.fixed < coupons.end - SAME_DATE_YEARS
    beyond = dates_before(times, np.where((sources >= count) & is_term[own], coupons.fixed[own], coupons.paid[own]))
    passed, zeros = np.searchsorted(times, maturities + SAME_DATE_YEARS), np.zeros_like(sources)
    bonds = _Entries(sources, multiples, coupons.owner[own], zeros, np.minimum(beyond, passed), maturities, zeros)
    banks = bonds._replace(first=passed, beyond=beyond, time=maturities.clip(0)).live()

    (terms,) = (is_term & (coupons.multiple != 0) & (coupons.size != 0)).nonzero()
    years, fixed = (coupons.end - coupons.start)[terms], coupons.fixed[terms]
    months = np.maximum(1, np.round(12 * years)).astype(np.int64)
    dates = dates_before(times, fixed), dates_before(times, coupons.paid[terms])
    multiples = coupons.size[terms] * years * 12 / months
    fixings = _Entries(count + terms, multiples, coupons.owner[terms], *dates, fixed.clip(0), months)
    return bonds, _Entries._make(map(np.append, banks, fixings))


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
