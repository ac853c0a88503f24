"""The table of cash flows: a book's plain coupons, in a few arrays that hold no market number."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hjmc._arrays import Flags, Floats, Ints
from hjmc._errors import InputError
from hjmc._ir.growth import CurveOf
from hjmc._ir.parameters import discounts
from hjmc._market.coupons import Growths, Leg, joined_legs
from hjmc._market.curve import Curve
from hjmc._market.curve_slopes import CurveSlopes
from hjmc._products.linear import coupons_of
from hjmc._products.market import Calendar
from hjmc._products.trades import Trade, naming


class Coupons(NamedTuple):
    """Each pays known + multiple * (growth - 1)."""

    owner: Ints
    accrues_from: Floats
    paid: Floats
    known: Floats
    multiple: Floats
    start: Floats  # these four are the growth's
    end: Floats
    fixed: Floats
    size: Floats
    table: Any  # an array of the `Growths` that holds each one's, or of None
    row: Ints

    @staticmethod
    def of(legs: Iterable[Leg], curve: Curve) -> "Coupons":
        """Each is owned by its `trade`. `curve` is the model's, which must cover them."""
        alike = defaultdict[object, list[Leg]](list)
        for leg in legs:
            alike[leg.growths.curve if leg.growths else "fixed"].append(leg)
        parts = [Coupons.fixed_payments(np.zeros(0), np.zeros(0))]
        for leg in map(joined_legs, alike.values()):
            Calendar(curve).time("a payment time", float(leg.paid.max(initial=0.0)))
            start, end, fixed, size = np.zeros((4, len(leg)))
            if table := leg.growths:
                table.check_covered(curve)
                start, end, fixed, size = (
                    column[leg.growth] for column in (table.start, table.end, table.fixed, table.size)
                )
            growth = start, end, np.minimum(fixed, leg.paid), size, np.full(len(leg), table, dtype=object), leg.growth
            parts.append(Coupons(leg.trade, leg.start, leg.paid, leg.known, leg.multiple, *growth))
        return Coupons.joined(parts)

    @staticmethod
    def of_trades(trades: Sequence[Trade], curve: Curve) -> "Coupons":
        """Of linear trades, with their notionals. Each is owned by its trade's place."""

        def of(some: Sequence[Trade]) -> Coupons:
            payoffs: list[Any] = [trade.payoff for trade in some]
            coupons = Coupons.of(coupons_of(payoffs, curve), curve)
            return coupons.scaled(np.array([payoff.notional for payoff in payoffs])[coupons.owner])

        try:
            return of(trades)
        except InputError:
            for trade in trades:  # the first that fails alone is the one to name
                with naming(trade):
                    of([trade])
            raise

    @staticmethod
    def fixed_payments(times: Floats, amounts: Floats, owners: Ints | int = 0) -> "Coupons":
        zeros, rows = np.zeros(len(times)), np.zeros(len(times), dtype=np.int64)
        growth = zeros, zeros, zeros, zeros, np.full(len(times), None), rows
        return Coupons(rows + owners, times, times, amounts, zeros, *growth)

    @staticmethod
    def joined(parts: Sequence["Coupons"]) -> "Coupons":
        return Coupons._make(map(np.concatenate, zip(*parts, strict=True)))

    def select(self, rows: Flags | Ints | slice) -> "Coupons":
        return Coupons._make(column[rows] for column in self)

    def scaled(self, factors: Floats | float) -> "Coupons":
        return self._replace(known=self.known * factors, multiple=self.multiple * factors)

    def present_values(self, curve_of: CurveOf) -> tuple[Floats, Floats]:
        """(worth, growing): each is `worth`, plus `growing` times the share by which its growth beats the forecast."""
        forecasts = np.zeros(len(self.paid))
        for table, own in self.by_table():
            forecasts[own] = replace(table, curve=None).forecasts(curve_of(table.curve))[self.row[own]]
        today = discounts(curve_of, self.paid)
        return today * (self.known + self.multiple * forecasts), today * self.multiple * (1 + forecasts)

    def add_sensitivities(self, by_worth: Floats, by_growing: Floats, curve_of: CurveOf, curves: CurveSlopes) -> None:
        """From a value's derivatives by those present values, each coupons x estimates."""
        worth, growing = (column[:, None] for column in self.present_values(curve_of))
        curves.add_discounts(self.paid, by_worth * worth + by_growing * growing)
        by_forecast = (by_worth + by_growing) * growing
        for table, own in self.by_table():
            curves.add_growths(table, self.row[own], by_forecast[own])

    def by_table(self) -> list[tuple[Growths, Flags]]:
        return [(table, self.table == table) for table in filter(None, dict.fromkeys(self.table.tolist()))]

    def as_bonds(self) -> tuple[Ints, Floats, Floats]:
        """(source, maturity, multiple) of bonds that move as the coupons do, until their growths start.

        A source is a place in the two present values, end to end. A growth from s to e is a bond to s less one to e.
        That is exact if it is paid at e. A lag of days leaves an error with no mean, of about 1e-5 of the notional.
        """
        count, (floats,) = len(self.paid), ((self.multiple != 0) & (self.size != 0)).nonzero()
        return (
            np.concatenate([np.arange(count), count + floats, count + floats]),
            np.concatenate([self.paid, self.start[floats], self.end[floats]]),
            np.concatenate([np.ones(count), self.size[floats], -self.size[floats]]),
        )
