"""What `exposure` returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hjmc._arrays import Floats
from hjmc._display import Display, Displayed, Table
from hjmc._errors import InputError
from hjmc._market.credit import Spreads, checked_recovery
from hjmc._market.curve import Curve
from hjmc._market.dated.days import date_at
from hjmc._products.collateral import Collateral
from hjmc._rounding import column_with_errors, with_error

_SHOWN_DATES = 16


class Estimate(float):
    """A float that carries its standard error."""

    stderr: float

    def __new__(cls, value: float, stderr: float = 0.0) -> "Estimate":
        estimate = super().__new__(cls, value)
        estimate.stderr = stderr
        return estimate

    @property
    def value(self) -> float:
        return float(self)

    def __repr__(self) -> str:
        return with_error(self.value, self.stderr)

    def _repr_html_(self) -> str:
        return Display(repr(self)).html()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Exposure(Displayed):
    """A netting set's profile. Each array has an entry for each of `times`."""

    times: Floats
    level: float
    collateral: Collateral | None
    value: float  # today's, before collateral
    paths: int
    seed: int
    backend: str
    _today: float  # the positive exposure
    _curve: Curve
    _positive: Floats  # times x replicates
    _negative: Floats
    _pfe: Floats  # times x (quantile, standard error)
    _shares: Callable[[Floats, float], "pd.Series[float]"] | None

    @property
    def positive(self) -> Floats:
        """The mean of what we are owed, discounted to today."""
        return np.asarray(self._positive.mean(axis=1))

    @property
    def negative(self) -> Floats:
        """The mean of what we owe, discounted to today. It is not below 0."""
        return np.asarray(self._negative.mean(axis=1))

    @property
    def pfe(self) -> Floats:
        """The quantile at `level` of what we are owed, not discounted, under the bank account's measure."""
        return self._pfe[:, 0]

    @property
    def peak_pfe(self) -> Estimate:
        return Estimate(*self._pfe[self.pfe.argmax()].tolist())

    @property
    def ee(self) -> Floats:
        """Basel's expected exposure: `positive` over today's discount factor."""
        return np.asarray(self.positive / self._curve.discount(self.times))

    @property
    def effective_ee(self) -> Floats:
        """The running maximum of `ee`, from today's exposure on."""
        return np.maximum.accumulate(np.maximum(self.ee, self._today))

    @property
    def eepe(self) -> Estimate:
        """The mean of `effective_ee` over the first year, or until the last of `times` if that is sooner."""
        widths = np.diff(np.minimum(self.times, 1.0), prepend=0.0)
        if not widths.any():
            return Estimate(self._today)
        # Each replicate's own running maximum would be biased, so all take theirs on the dates of the mean's.
        replicates = np.vstack([np.full(self._positive.shape[1], self._today), self._positive])
        replicates[1:] /= self._curve.discount(self.times)[:, None]
        means = replicates.mean(axis=1)
        peaks = np.maximum.accumulate(np.arange(len(means)) * (means == np.maximum.accumulate(means)))
        return _estimate(widths @ replicates[peaks[1:]] / widths.sum())

    def cva(self, spread: Any, *, recovery: float = 0.4) -> Estimate:
        """The expected loss from their default. Each interval takes the exposure at its end.

        spread: a decimal, or a table of them by tenor. The hazard rate is spread / (1 - recovery).
        """
        return _estimate(self._losses(spread, recovery) @ self._positive)

    def dva(self, spread: Any, *, recovery: float = 0.4) -> Estimate:
        """The same for our own default, at our own spread."""
        return _estimate(self._losses(spread, recovery) @ self._negative)

    def cva_shares(self, spread: Any, *, recovery: float = 0.4) -> "pd.Series[float]":
        """Each trade's share of `cva`. They add up to it, and a hedge's is negative. It simulates the set again."""
        if self._shares is None:
            raise InputError("a profile that was unpickled has no trades: call exposure again")
        return self._shares(self._losses(spread, recovery), self.cva(spread, recovery=recovery))

    def to_frame(self) -> pd.DataFrame:
        """One row for each time."""
        date = self._curve.date
        columns: dict[str, Any] = {"date": [date_at(date, t) for t in self.times.tolist()]} if date else {}
        columns |= {"positive": self.positive, "positive_stderr": _stderr(self._positive)}
        columns |= {"negative": self.negative, "negative_stderr": _stderr(self._negative)}
        columns |= {"pfe": self.pfe, "pfe_stderr": self._pfe[:, 1], "ee": self.ee, "effective_ee": self.effective_ee}
        return pd.DataFrame(columns, index=pd.Index(self.times, name="time"))

    def __getstate__(self) -> dict[str, Any]:
        """The trades and the backend stay behind."""
        return {**vars(self), "_shares": None}

    def _display(self) -> Display:
        peak = f"peak {100 * self.level:g}% PFE {self.peak_pfe!r}, EEPE {self.eepe!r}"
        answer = f"{peak} ({self.paths:,} paths, seed {self.seed}, {self.backend})"
        return Display(answer, profile_table(self.to_frame(), "", "to_frame() gives"))

    def _losses(self, spread: Any, recovery: float) -> Floats:
        return Spreads.of("spread", spread).losses(self.times, checked_recovery("recovery", recovery))


def profile_table(frame: pd.DataFrame, title: str, source_of_all: str) -> Table:
    """A few dates of `Exposure.to_frame`. Effective EE has no error of its own, and takes that of its peak."""
    spread = np.linspace(0, np.sqrt(len(frame) - 1), _SHOWN_DATES) ** 2  # early dates matter most
    shown = frame if len(frame) <= _SHOWN_DATES else frame.iloc[np.unique(spread.round().astype(int))]
    columns = (
        {"Date": list(map(str, shown["date"]))} if "date" in frame else {"Year": [f"{t:.4g}" for t in shown.index]}
    )
    for heading, key in ("Positive", "positive"), ("Negative", "negative"), ("PFE", "pfe"):
        columns[heading] = column_with_errors(shown[key], shown[f"{key}_stderr"])[0]
    at_peak = frame["positive_stderr"].where(frame["ee"] >= frame["effective_ee"])
    errors = at_peak.ffill().fillna(0.0).loc[shown.index]
    columns["Effective EE"] = column_with_errors(shown["effective_ee"], errors)[0]
    caption = "Positive and negative exposure are discounted to today."
    if len(shown) < len(frame):
        caption += f" These are {len(shown)} of {len(frame):,} dates: {source_of_all} all."
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), caption)


def _stderr(replicates: Floats) -> Floats:
    return np.asarray(replicates.std(axis=-1, ddof=1) / math.sqrt(replicates.shape[-1]))


def _estimate(replicates: Floats) -> Estimate:
    return Estimate(float(replicates.mean()), float(_stderr(replicates)))
