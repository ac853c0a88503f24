"""The part of a history that a PCA can use."""

import os
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hjmc._arrays import Flags, Floats, frozen
from hjmc._errors import InputError, warn
from hjmc._market.history import Dates, History, date_label, step_days
from hjmc._market.history_reader.read import read_history
from hjmc._market.sampling import adjacent
from hjmc._market.tenors import tenor_label
from hjmc._market.units import has_few_digits, may_be_percent, moves_like_percent, stated_units
from hjmc._reading import LARGEST_BARE_RATE, listed

Rates: TypeAlias = History | pd.DataFrame | str | os.PathLike[str] | ArrayLike

NUMBERED = "Columns are numbered from 1, for want of tenors."


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows with a rate at every tenor."""

    dates: Dates
    tenors: Floats
    levels: Floats
    path: Floats  # whose differences are the changes: the levels, unless gaps were filled
    follows: Flags  # for each row but the first: whether it comes one period after the row before
    notes: tuple[str, ...]

    @property
    def changes(self) -> Floats:
        return self.moves(1)

    @property
    def change_dates(self) -> Dates:
        """A change is dated by the row that it ends on."""
        return self.move_dates(1)

    def moves(self, steps: int) -> Floats:
        """Every change over that many periods that spans no hole. They overlap."""
        return np.asarray((self.path[steps:] - self.path[:-steps])[self._unbroken(steps)])

    def move_dates(self, steps: int) -> Dates:
        return self.dates[steps:][self._unbroken(steps)]

    def _unbroken(self, steps: int) -> Flags:
        holes = np.append(0, np.cumsum(~self.follows))
        return np.asarray(holes[steps:] == holes[:-steps])


def complete_rows(history: History) -> Sample:
    present = ~np.isnan(history.rates)
    quoted = present.any(axis=0)
    rows = np.flatnonzero(present[:, quoted].all(axis=1))
    steps = adjacent(history)
    notes = unquoted_notes(history)
    if dropped := len(history) - len(rows):
        missing = (~present).sum(axis=0) * quoted
        culprits = labels(history.tenors[2 * missing > missing.max()])
        notes.append(f"{dropped:,} of {len(history):,} rows lack a rate, mostly at {culprits}, and were left out.")
        remedy = (
            'Keep them all with missing="fill" (--missing fill), leave those tenors out with select(tenors=) (--only), '
            "or start later"
        )
        if not rows.size:
            raise InputError(f"no row has a rate at every tenor: many lack {culprits}. {remedy}")
        if dropped > len(rows):
            warn(f"{notes[-1]} {remedy}")
        if rows[-1] < len(history) - 1:
            notes.append(f"The last complete curve is that of {date_label(history.dates[rows[-1]])}.")
    follows = (np.diff(rows) == 1) & steps[rows[:-1]]
    notes += hole_notes(follows)
    levels = frozen(history.rates[np.ix_(rows, quoted)])
    return Sample(history.dates[rows], frozen(history.tenors[quoted]), levels, levels, frozen(follows), tuple(notes))


def unquoted_notes(history: History) -> list[str]:
    unquoted = history.tenors[np.isnan(history.rates).all(axis=0)]
    return [f"Tenors without a rate, left out: {labels(unquoted)}."] if unquoted.size else []


def hole_notes(follows: Flags) -> list[str]:
    holes = int((~follows).sum())
    return [f"{holes:,} of {len(follows):,} steps span a hole and do not count as changes."] * (holes > 0)


def as_history(source: Rates) -> History:
    """What `read_history` makes of `source`, where numbers that look like decimals are decimals."""
    if isinstance(source, History):
        return source
    if isinstance(source, str | os.PathLike):
        return read_history(source)
    try:
        return read_history(source)
    except InputError:
        frame = _frame(source)
        if frame is None:
            raise
    small = _could_be_decimals(frame.select_dtypes("number"))
    unlabelled = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    tenors = np.arange(1, frame.shape[1] + 1) if unlabelled else None
    try:
        with stated_units():  # a guess is judged more strictly below
            history = read_history(frame, unit="decimal" if small else None, tenors=tenors)
    except InputError as error:
        raise InputError(f"{error}. Such options are read_history's: pass the table through it first") from None
    if small and may_be_percent(history.rates, step_days(history.dates)):
        warn(
            "the table's numbers are taken as decimals, but look like small percentages, which would make every risk "
            '100 times too large. Say which, with read_history(table, unit="percent") or unit="decimal"'
        )
    guesses = {"Rates are taken as decimals.": small, NUMBERED: unlabelled}
    with stated_units():
        return History(
            history.dates,
            history.tenors,
            history.rates,
            quote=history.quote,
            compounding=history.compounding,
            index=history._index,
            notes=[*(note for note, made in guesses.items() if made), *history.notes],
        )


def _could_be_decimals(rates: pd.DataFrame) -> bool:
    """Low rates in percent give themselves away: they have few digits, and as decimals would move wildly."""
    values = rates.to_numpy(np.float64, na_value=np.nan)
    return not (np.abs(values) > LARGEST_BARE_RATE).any() and not (
        has_few_digits(values) and moves_like_percent(values)
    )


def _frame(source: object) -> pd.DataFrame | None:
    if isinstance(source, pd.DataFrame):
        return source
    try:
        table = np.asarray(source, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
    return pd.DataFrame(table) if table.ndim == 2 else None


def labels(tenors: Floats) -> str:
    return listed(list(map(tenor_label, tenors)))
