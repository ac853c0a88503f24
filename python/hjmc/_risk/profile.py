"""What `exposure` returns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hjmc._arrays import Floats, frozen
from hjmc._display import Display, Displayed, Table
from hjmc._errors import InputError
from hjmc._market.credit import Hazards, Spreads, checked_recovery
from hjmc._market.curve import Curve
from hjmc._market.dated.days import date_at
from hjmc._products.collateral import Collateral
from hjmc._rounding import column_with_errors, with_error
from hjmc._valuing.quadrature import Quadrature, eepe_weights
from hjmc._valuing.rough_figures import RoughFigures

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


class Profile(NamedTuple):
    """By date."""

    times: Floats
    positive: Floats  # dates x replicates, discounted
    negative: Floats
    pfe: Floats  # dates x (quantile, standard error)

    def on(self, times: Floats) -> "Profile":
        """Some of its dates."""
        return Profile._make(frozen(column[np.searchsorted(self.times, times)]) for column in self)


class Intervals(NamedTuple):
    """Exposure as a step function of time. Each array is intervals x replicates."""

    rule: Quadrature
    positive: Floats
    negative: Floats
    ee: Floats


def summed_intervals(sets: Sequence[Intervals]) -> Intervals:
    if all(np.array_equal(one.rule.edges, sets[0].rule.edges) for one in sets):
        return Intervals(sets[0].rule, *np.sum([one[1:] for one in sets], axis=0))
    edges = np.unique(np.concatenate([one.rule.edges for one in sets]))
    changes = np.zeros((3, len(edges), sets[0].ee.shape[1]))
    for rule, *steps in sets:
        changes[:, np.searchsorted(edges, rule.edges)] += np.diff(steps, axis=1, prepend=0.0, append=0.0)
    return Intervals(
        sets[0].rule._replace(edges=edges, times=(edges[:-1] + edges[1:]) / 2),
        *np.cumsum(changes[:, :-1], axis=1).clip(0),
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Exposure(Displayed):
    """A netting set's profile, or the sum of several. Each array has an entry for each of `times`."""

    times: Floats
    level: float
    collateral: Collateral | None
    value: float  # today's, before collateral
    paths: int
    seed: int
    backend: str
    _name: str
    _today: float  # the positive exposure
    _maturity: float
    _curve: Curve
    _profile: Profile  # on every date that was valued
    _intervals: Intervals
    _rough: RoughFigures
    _shares: Callable[[Hazards, float], "pd.Series[float]"] | None
    _sets: dict[str, "Exposure"]

    @property
    def sets(self) -> dict[str, "Exposure"]:
        """Each netting set's own, by name."""
        return dict(self._sets) or {self._name: self}

    @property
    def positive(self) -> Floats:
        """The mean of what we are owed, discounted to today."""
        return np.asarray(self._profile.on(self.times).positive.mean(axis=1))

    @property
    def negative(self) -> Floats:
        """The mean of what we owe, discounted to today. It is not below 0."""
        return np.asarray(self._profile.on(self.times).negative.mean(axis=1))

    @property
    def pfe(self) -> Floats:
        """The quantile at `level` of what we are owed, not discounted, under the bank account's measure."""
        return self._profile.on(self.times).pfe[:, 0]

    @property
    def peak_pfe(self) -> Estimate:
        """The largest on any date that was valued. By default those are more than `times`."""
        pfe = np.vstack([one._profile.pfe for one in (self, *self._sets.values())])  # a sum is never below a part
        return Estimate(*pfe[pfe[:, 0].argmax()].tolist())

    @property
    def ee(self) -> Floats:
        """Basel's expected exposure: `positive` over today's discount factor."""
        return np.asarray(self.positive / self._curve.discount(self.times))

    @property
    def effective_ee(self) -> Floats:
        """The running maximum of the expected exposure, from today's on."""
        return self._effective_ee(self.times, self.ee)

    @property
    def eepe(self) -> Estimate:
        """The mean of the effective EE over the first year, or until the last payment if that is sooner."""
        self._rough.warn_of("EEPE")
        return self._eepe()

    def cva(self, spread: Any, *, recovery: float = 0.4) -> Estimate:
        """The expected loss from their default.

        spread: their CDS spread as a decimal, or a table of par spreads by tenor.
        """
        return self._adjustment("CVA", self._intervals.positive, self._hazards(spread, recovery))

    def dva(self, spread: Any, *, recovery: float = 0.4) -> Estimate:
        """The same for our own default, at our own spread."""
        return self._adjustment("DVA", self._intervals.negative, self._hazards(spread, recovery))

    def cva_shares(self, spread: Any, *, recovery: float = 0.4) -> "pd.Series[float]":
        """Each trade's share of `cva`. They add up to it, and a hedge's is negative. It simulates the set again."""
        if self._sets:
            return pd.concat([one.cva_shares(spread, recovery=recovery) for one in self._sets.values()])
        if self._shares is None:
            raise InputError("a profile that was unpickled has no trades: call exposure again")
        return self._shares(self._hazards(spread, recovery), self.cva(spread, recovery=recovery))

    def to_frame(self, *, all_dates: bool = False) -> pd.DataFrame:
        """One row for each of `times`, or for each date that was valued."""
        times, positive, negative, pfe = self._profile if all_dates else self._profile.on(self.times)
        date, ee = self._curve.date, positive.mean(axis=1) / self._curve.discount(times)
        columns: dict[str, Any] = {"date": [date_at(date, t) for t in times.tolist()]} if date else {}
        columns |= {"positive": positive.mean(axis=1), "positive_stderr": _stderr(positive)}
        columns |= {"negative": negative.mean(axis=1), "negative_stderr": _stderr(negative)}
        columns |= {"pfe": pfe[:, 0], "pfe_stderr": pfe[:, 1], "ee": ee, "effective_ee": self._effective_ee(times, ee)}
        return pd.DataFrame(columns, index=pd.Index(times, name="time"))

    def __getstate__(self) -> dict[str, Any]:
        """The trades and the backend stay behind."""
        return {**vars(self), "_shares": None}

    def _display(self) -> Display:
        peak = f"peak {100 * self.level:g}% PFE {self.peak_pfe!r}, EEPE {self._eepe()!r}"
        peak += f", which on these dates {miss}" if (miss := self._rough.miss("EEPE")) else ""
        whose = f"sum of {len(self._sets):,} netting sets: " * bool(self._sets)
        answer = f"{whose}{peak} ({self.paths:,} paths, seed {self.seed}, {self.backend})"
        return Display(answer, profile_table(self.to_frame(), "", "to_frame() gives"))

    def _effective_ee(self, times: Floats, ee: Floats) -> Floats:
        rule, means = self._intervals.rule, self._intervals.ee.mean(axis=1)
        peaks = np.maximum.accumulate(np.append(self._today, means))
        return np.maximum.accumulate(np.maximum(ee, peaks[np.searchsorted(rule.times, times, side="right")]))

    def _eepe(self) -> Estimate:
        weights = eepe_weights(self._intervals.rule, self._maturity)
        if not weights.any():
            return Estimate(self._today)
        # Each replicate's own running maximum would be biased, so all take theirs on the dates of the mean's.
        replicates = np.vstack([np.full(self._intervals.ee.shape[1], self._today), self._intervals.ee])
        means = replicates.mean(axis=1)
        peaks = np.maximum.accumulate(np.arange(len(means)) * (means == np.maximum.accumulate(means)))
        return _estimate(weights @ replicates[peaks[1:]])

    def _hazards(self, spread: Any, recovery: float) -> Hazards:
        return Hazards(Spreads.of("spread", spread), checked_recovery("recovery", recovery), self._curve)

    def _adjustment(self, figure: str, exposures: Floats, hazards: Hazards) -> Estimate:
        self._rough.warn_of(figure)
        return _estimate(hazards.losses(self._intervals.rule.edges) @ exposures)


def profile_table(frame: pd.DataFrame, title: str, source_of_all: str) -> Table:
    """A few dates of `Exposure.to_frame`. Effective EE has no error of its own, and takes that of its peak."""
    count, exposed = len(frame), np.flatnonzero(frame["positive"] + frame["negative"])
    frame = frame.iloc[: exposed.max(initial=0) + 2]  # a set may end long before its book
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
    if len(shown) < count:
        caption += f" These are {len(shown)} of {count:,} dates: {source_of_all} all."
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), caption)


def _stderr(replicates: Floats) -> Floats:
    return np.asarray(replicates.std(axis=-1, ddof=1) / math.sqrt(replicates.shape[-1]))


def _estimate(replicates: Floats) -> Estimate:
    return Estimate(float(replicates.mean()), float(_stderr(replicates)))
