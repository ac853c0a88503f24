"""Principal components of a history, and the risk of a ladder in their terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hjmc import _checks
from hjmc._arrays import Floats, frozen
from hjmc._display import Display, Displayed, Table, counted
from hjmc._errors import InputError
from hjmc._market.history import Dates, date_label
from hjmc._market.tenor_names import tenor_name
from hjmc._market.tenors import tenor_label
from hjmc._risk.filling import filled_rows
from hjmc._risk.hedge import Hedge, hedge_amounts
from hjmc._risk.ladders import BASIS_POINT, Hedges, LadderLike, aligned, by_tenor, hedge_ladders, tenor_index
from hjmc._risk.sample import NUMBERED, Rates, Sample, as_history, complete_rows
from hjmc._risk.shocks import Shocks, factor_count, factor_names, shock_table
from hjmc._risk.value_at_risk import ValueAtRisk, horizon_rows, value_at_risk
from hjmc._rounding import fixed

MISSING = ("drop", "fill")

_SHOWN_TENORS = 40
_STILL = 1e-13  # a deviation below this is rounding
_IDLE_SHARE = 1e-14  # and so is a factor with less of the variance than this


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PCA(Displayed):
    """What `pca` returns. There are as many factors as tenors, the largest first, named PC1, PC2 and so on.

    A ladder is money gained per +1 bp: a dict or Series by tenor, a sequence in the order of `tenors`, or a file.
    """

    on: str
    components: Floats  # factors x tenors; the rows are orthonormal
    variances: Floats  # of the scores, from one row to the next or in levels
    mean: Floats  # what was subtracted at each tenor: zero unless centred
    scale: Floats  # what each tenor was then divided by: one unless standardised
    notes: tuple[str, ...]  # what was assumed or left out
    _sample: Sample

    @property
    def tenors(self) -> Floats:
        return self._sample.tenors

    @property
    def dates(self) -> Dates:
        """Those of the scores. A change is dated by the row that it ends on."""
        return self._sample.change_dates if self.on == "changes" else self._sample.dates

    @property
    def explained(self) -> Floats:
        """Each factor's share of the variance."""
        return np.asarray(self.variances / self.variances.sum())

    @property
    def scores(self) -> pd.DataFrame:
        """Dates x factors."""
        scores = (_observations(self._sample, self.on) - self.mean) / self.scale @ self.components.T
        return pd.DataFrame(scores, index=self.dates, columns=self._names)

    def to_frame(self) -> pd.DataFrame:
        """The components, with a row for each factor and a column for each tenor."""
        return pd.DataFrame(self.components, index=self._names, columns=tenor_index(self.tenors), copy=True)

    def reconstruct(self, factors: int) -> pd.DataFrame:
        """The changes or levels that the first `factors` account for, in decimals: dates x tenors."""
        count = factor_count(factors, len(self.tenors))
        rates = self.scores.to_numpy()[:, :count] @ self.components[:count] * self.scale + self.mean
        return pd.DataFrame(rates, index=self.dates, columns=tenor_index(self.tenors))

    def scenarios(
        self,
        shocks: Shocks | None = None,
        *,
        paths: int | None = None,
        factors: int | Sequence[str] | None = None,
        horizon: float = 1,
        seed: int = 0,
    ) -> pd.DataFrame:
        """The last curve, moved by some factors over `horizon` rows: scenarios x tenors, in decimals.

        shocks: in standard deviations: one for each factor, a row of them a scenario, or a dict such as {"PC2": -3}.
        paths: draw this many normal scenarios instead. With neither, each factor goes one deviation up and down.
        factors: a count, by default 3, or names such as ["PC1", "PC3"].
        """
        self._need_changes("a scenario")
        root = math.sqrt(horizon_rows(horizon))
        table = shock_table(shocks, paths=paths, factors=factors, seed=seed, available=len(self.tenors))
        curves = self._sample.levels[-1] + table.to_numpy() @ (root * self._moves[table.columns.to_numpy()])
        return pd.DataFrame(curves, index=table.index.set_names(None), columns=tenor_index(self.tenors))

    def exposures(self, ladder: LadderLike) -> "pd.Series[float]":
        """The money that the ladder gains when each factor rises by one standard deviation."""
        gains = self._moves @ self._aligned(ladder) / BASIS_POINT
        return pd.Series(gains, index=self._names, name="exposure")

    def attribute(self, ladder: LadderLike, *, factors: int | None = None) -> pd.DataFrame:
        """Each period's profit and loss, split among the first `factors` (3) and a residual. Rows add up to it."""
        amounts = self._aligned(ladder) / BASIS_POINT
        leading = self.components[: factor_count(factors, len(self.tenors))]
        changes = self._sample.changes
        # Not centred: a trend in the level is the first factor's profit, and no residual.
        parts = (changes / self.scale @ leading.T) * (leading @ (amounts * self.scale))
        table = np.column_stack([parts, changes @ amounts - parts.sum(axis=1)])
        return pd.DataFrame(table, index=self._sample.change_dates, columns=[*self._names[: len(leading)], "residual"])

    def value_at_risk(
        self, ladder: LadderLike, *, level: float = 0.99, factors: int | None = None, horizon: float = 1
    ) -> ValueAtRisk:
        """The loss over `horizon` rows that is not exceeded with probability `level`, on all factors by default."""
        self._need_changes("value at risk")
        amounts, available = self._aligned(ladder), len(self.tenors)
        exposures = (self._moves @ amounts / BASIS_POINT)[
            : available if factors is None else factor_count(factors, available)
        ]
        return value_at_risk(self._sample, amounts, exposures, level=level, horizon=horizon)

    def hedge(self, ladder: LadderLike, hedges: Hedges) -> Hedge:
        """The amounts of k instruments that remove the ladder's exposure to the first k factors.

        hedges: the ladders of one unit of each, as a list, the rows of an array or a dict by name.
            A dict of numbers, such as {10: -6.7, 2: -1.9}, is an instrument at each of those tenors.
        """
        book = self._aligned(ladder)
        names, units = hedge_ladders(hedges, self.tenors, numbered=NUMBERED in self.notes)
        if len(names) > (moving := int((self.explained > _IDLE_SHARE).sum())):
            raise InputError(f"the hedge is singular: it has {len(names)} instruments, but only {moving} factors move")
        amounts = hedge_amounts(book, units, self._moves[: len(names)], names)
        hedged = book + amounts @ units
        exposures = self.exposures(hedged)
        return Hedge(
            amounts=pd.Series(amounts, index=pd.Index(names, tupleize_cols=False), name="amount"),
            ladder=by_tenor(hedged, self.tenors),
            exposures=exposures,
            remaining=float(np.linalg.norm(exposures) / (np.linalg.norm(self.exposures(book)) or 1.0)),
        )

    def _display(self) -> Display:
        count = factor_count(None, len(self.tenors))
        loadings = zip(self.tenors.tolist(), self.components[:count].T, strict=True)
        rows = [[tenor_name(tenor), *(fixed(loading, 4) for loading in row)] for tenor, row in loadings]
        rows.append(["explained", *(f"{share:.2%}" for share in self.explained[:count])])
        table = Table("", ["tenor", *self._names[:count]], rows, has_total=True).shortened(_SHOWN_TENORS)
        share = f"{self.explained[:count].sum():.1%} of the variance is in {counted(count, 'factor')}"
        return Display(f"{share} ({self._title()})", table, self.notes)

    @property
    def _names(self) -> "pd.Index[str]":
        return factor_names(len(self.tenors))

    @property
    def _moves(self) -> Floats:
        """Factors x tenors: what one standard deviation of each does to the rates."""
        return np.asarray(np.sqrt(self.variances)[:, None] * self.components * self.scale)

    def _aligned(self, ladder: LadderLike) -> Floats:
        return aligned(ladder, self.tenors, numbered=NUMBERED in self.notes)

    def _title(self) -> str:
        period = f"from {date_label(self.dates[0])} to {date_label(self.dates[-1])}"
        return (
            f"PCA of {len(self.dates):,} {self.on} at {len(self.tenors)} tenor{'s' * (len(self.tenors) > 1)}, {period}"
        )

    def _need_changes(self, what: str) -> None:
        if self.on != "changes":
            raise InputError(f'{what} needs the variance of changes, and this PCA is of levels: use on="changes"')


def pca(
    history: Rates, *, on: str = "changes", center: bool = True, standardize: bool = False, missing: str = "drop"
) -> PCA:
    """The principal components of a history of curves or spreads.

    history: a History, or a DataFrame or array with a row for each date and a column for each tenor.
    on: "changes" between successive rows, never across a hole, or "levels".
    center: subtract each tenor's mean, and divide by n - 1. Otherwise variances are mean squares.
    standardize: divide each tenor by its standard deviation, and so decompose the correlation matrix.
    missing: "drop" uses only the rows that quote every tenor. "fill" takes a missing change from the tenors beside it.
    """
    on = _checks.choice("on", on, ("changes", "levels"))
    center, standardize = _checks.flag("center", center), _checks.flag("standardize", standardize)
    read = as_history(history)
    sample = filled_rows(read) if _checks.choice("missing", missing, MISSING) == "fill" else complete_rows(read)
    observations = _observations(sample, on)
    if len(observations) < 2:
        hint = '. Try missing="fill" (--missing fill)' * (len(sample.dates) < len(read))
        raise InputError(
            f"too few rows: a PCA needs at least 2 {on} with every tenor, and has {len(observations)}{hint}"
        )
    mean = observations.mean(axis=0) if center else np.zeros(len(sample.tenors))
    distances = observations - mean
    covariance = distances.T @ distances / (len(distances) - center)
    deviations = np.sqrt(np.diag(covariance))
    if deviations.max() < _STILL:
        raise InputError(f"the history's {on} do not vary, so there is nothing to decompose")
    if standardize and deviations.min() < _STILL:
        still = tenor_label(sample.tenors[deviations.argmin()])
        raise InputError(f"the {on} at {still} do not vary, so they cannot be standardised: leave that tenor out")
    scale = deviations if standardize else np.ones(len(deviations))
    variances, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    return PCA(
        on=on,
        components=frozen(_oriented(vectors.T[::-1])),
        variances=frozen(variances[::-1].clip(0)),
        mean=frozen(mean),
        scale=frozen(scale),
        notes=sample.notes if read is history else (*read.notes, *sample.notes),
        _sample=sample,
    )


def _observations(sample: Sample, on: str) -> Floats:
    return sample.changes if on == "changes" else sample.levels


def _oriented(components: Floats) -> Floats:
    """Signed to agree with Legendre polynomials across the tenors: level up, then long end up, then wings up.

    The usual rule, that the largest entry is positive, flips a slope whenever its two ends trade places.
    """
    shapes = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(components)), len(components) - 1).T
    return np.asarray(np.where((components * shapes).sum(axis=1, keepdims=True) < 0, -components, components))
