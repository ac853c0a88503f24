"""The market's at-the-money swaption volatilities on one day."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hjmc import _checks
from hjmc._arrays import Flags, Floats, frozen
from hjmc._display import Display, Displayed, Table
from hjmc._errors import InputError
from hjmc._market.dated.days import tenor_of_years
from hjmc._market.tenors import SAME_TENOR_YEARS, tenor_label, tenor_vector
from hjmc._rounding import fixed

KINDS = ("normal", "black")


@dataclass(frozen=True, eq=False, repr=False)
class Volatilities(Displayed):
    """What `read_volatilities` returns. The arrays have an entry for each quote, by expiry and then by tenor."""

    expiries: Floats  # years
    tenors: Floats  # of the swaps, in years
    values: Floats  # decimals a year
    kind: str
    shifts: Floats  # added to the rate, in a Black volatility
    date: datetime.date | None = None  # where the source gives it
    currency: str | None = None
    notes: tuple[str, ...] = ()
    _assumed_normal: bool = False  # as nothing said which kind they are

    def __len__(self) -> int:
        return len(self.values)

    def select(
        self,
        expiries: object = None,
        tenors: object = None,
        *,
        first_expiry: float | str | None = None,
        last_expiry: float | str | None = None,
        last_end: float | str | None = None,
    ) -> "Volatilities":
        """Only the quotes with those expiries and tenors, and within those bounds, in years or as in "6m".

        last_end: the most that expiry and tenor may add up to.
        """
        kept = np.ones(len(self), dtype=bool)
        for name, wanted, years in ("expiries", expiries, self.expiries), ("tenors", tenors, self.tenors):
            if wanted is not None:
                chosen = tenor_vector(name, wanted)
                matches = np.abs(years[:, None] - chosen) < SAME_TENOR_YEARS
                for absent in chosen[~matches.any(axis=0)][:1]:
                    raise InputError(f"{name} holds {period_label(absent)}, which no quote has")
                kept &= matches.any(axis=1)
        for name, bound, sign, years in (
            ("first_expiry", first_expiry, -1, self.expiries),
            ("last_expiry", last_expiry, 1, self.expiries),
            ("last_end", last_end, 1, self.expiries + self.tenors),
        ):
            if bound is not None:
                kept &= sign * (years - _years(name, bound)) < SAME_TENOR_YEARS
        if not kept.any():
            raise InputError("no quote is left by that selection")
        return self._only(kept)

    def to_frame(self) -> pd.DataFrame:
        """Decimals, with expiries down and tenors across, in years. A hole is NaN."""
        frame = as_matrix(self.expiries, self.tenors, self.values)
        frame.attrs["volatility"] = self.kind
        return frame

    def _display(self) -> Display:
        kind = "normal volatilities, in bp" if self.kind == "normal" else "Black volatilities, in percent"
        answer = f"{len(self):,} at-the-money {kind}" + f", of {self.date}" * (self.date is not None)
        scale = 1e4 if self.kind == "normal" else 100
        return Display(answer, matrix_table("", self.expiries, self.tenors, scale * self.values), self.notes)

    def _only(self, kept: Flags) -> "Volatilities":
        expiries, tenors, values, shifts = (
            frozen(column[kept]) for column in (self.expiries, self.tenors, self.values, self.shifts)
        )
        return replace(self, expiries=expiries, tenors=tenors, values=values, shifts=shifts)

    def _weights(self, weights: object) -> Floats:
        """One for each quote, from any form that `fit_to` takes. A quote that a table leaves out weighs 1."""
        if isinstance(weights, pd.DataFrame):
            weights = {(row, column): cell for column in weights for row, cell in weights[column].dropna().items()}
        if weights is None:
            found = np.ones(len(self))
        elif callable(weights):
            found = _checks.vector("weights", 1.0 * np.array(list(map(weights, self.expiries, self.tenors))))
        elif isinstance(weights, Mapping | pd.Series):
            found = np.ones(len(self))
            for key, weight in weights.items():
                found[self._place(key)] = _checks.number(f"the weight of {key!r:.40}", weight)
        else:
            found = _checks.vector("weights", weights)
        if len(found) != len(self):
            raise InputError(f"there are {len(self):,} quotes but {len(found):,} weights")
        if found.min() < 0 or not 0 < found.max() <= 1e6:
            raise InputError("weights must be from 0 to 1,000,000, and not all 0")
        return found

    def _place(self, key: object) -> int:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f'a key of weights is an expiry and a tenor, as in ("6m", "10y"), not {key!r:.40}')
        expiry, tenor = (_years("weights", part) for part in key)
        distances = np.abs(self.expiries - expiry) + np.abs(self.tenors - tenor)
        if distances.min() > SAME_TENOR_YEARS:
            raise InputError(f"weights names {quote_label(expiry, tenor)}, which is not quoted")
        return int(distances.argmin())


def period_label(years: float) -> str:
    """As the market writes it: 2w, 18m, 10y."""
    return str(tenor_of_years(years) or tenor_label(years))


def quote_label(expiry: float, tenor: float) -> str:
    return f"{period_label(expiry)} x {period_label(tenor)}"


def matrix_table(title: str, expiries: Floats, tenors: Floats, values: Floats, caption: str = "") -> Table:
    """Expiries down and tenors across, to one decimal."""
    matrix = as_matrix(expiries, tenors, values)
    rows = [
        [period_label(expiry), *("" if np.isnan(cell) else fixed(cell, 1) for cell in cells)]
        for expiry, *cells in matrix.itertuples()
    ]
    return Table(title, ["Expiry", *map(period_label, matrix.columns.to_numpy().tolist())], rows, caption)


def as_matrix(expiries: Floats, tenors: Floats, values: Floats) -> pd.DataFrame:
    long = pd.DataFrame({"expiry": expiries, "tenor": tenors, "value": values})
    return long.pivot(index="expiry", columns="tenor", values="value")


def _years(name: str, value: object) -> float:
    return float(tenor_vector(name, [value])[0])
