"""Whether scenarios reprice today's curve: the mean of each deflated bond should be its discount factor."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from hjmc._arrays import Flags, Floats, frozen
from hjmc._display import Display, Displayed, Table
from hjmc._errors import warn
from hjmc._market.tenor_names import tenor_name
from hjmc._market.tenors import tenor_label
from hjmc._models.model import Model
from hjmc._rounding import rounded, with_error

if TYPE_CHECKING:
    import pandas as pd

_WIDEST_MISS = 6.0  # standard errors: there may be thousands of ratios, and each is skewed
_ROUNDING = 1e-4  # of float32 paths
_ENOUGH_PATHS = 1024  # fewer are a sketch, and do not fail for being few
_WORST_RATIO = 2.0
_LARGEST_VARIANCE = 700.0  # exp overflows soon after
_SHOWN_ROWS = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MartingaleCheck(Displayed):
    """What `Scenarios.martingale_check` returns. Arrays are times x tenors, and the tenor 0 is the deflator itself."""

    times: Floats
    tenors: Floats
    paths: int
    expected: Floats  # today's discount factor to time + tenor
    means: Floats  # of the deflator times the bond
    _variances: Floats  # of the log of that product, by the model

    @property
    def ratios(self) -> Floats:
        """Mean over expected, which should be 1."""
        return np.divide(self.means, self.expected, out=np.ones_like(self.means), where=self.expected > 0)

    @property
    def stderrs(self) -> Floats:
        """Of the ratios, on independent paths. They are the model's: a sample's own miss the paths that it lacks."""
        return np.asarray(np.sqrt(np.expm1(np.minimum(self._variances, _LARGEST_VARIANCE)) / self.paths))

    @property
    def failures(self) -> Flags:
        """Where a ratio is too far from 1, or could be near it only by luck."""
        allowed = _WIDEST_MISS * self.stderrs + _ROUNDING
        if self.paths >= _ENOUGH_PATHS:
            allowed = np.minimum(allowed, np.log(_WORST_RATIO))
        with np.errstate(divide="ignore"):
            return np.asarray((np.abs(np.log(self.ratios)) > allowed) | self._out_of_reach)

    @property
    def passed(self) -> bool:
        return not self.failures.any()

    def to_frame(self) -> "pd.DataFrame":
        """One row for each time and tenor."""
        import pandas as pd

        columns = {"expected": self.expected, "mean": self.means, "ratio": self.ratios, "stderr": self.stderrs}
        return pd.DataFrame(
            {name: values.ravel() for name, values in {**columns, "passed": ~self.failures}.items()},
            index=pd.MultiIndex.from_product([self.times, self.tenors], names=["time", "tenor"]),
        )

    def _display(self) -> Display:
        rows = [
            [
                *(f"{time:.4g}", tenor_name(tenor) if tenor else "deflator"),
                *(rounded(amount, stderr * expected) for amount in (expected, mean)),
                *(with_error(ratio, stderr), "yes" if passed else "no"),
            ]
            for (time, tenor), expected, mean, ratio, stderr, passed in self._excerpt().itertuples()
        ]
        headings = ["time", "bond", "expected", "mean", "ratio", "passed"]
        return Display(self._verdict(), Table("", headings, rows, word_columns=2))

    @property
    def _out_of_reach(self) -> Flags:
        """Half of a lognormal's mean comes from normals beyond its log's deviation. Is even one of those expected?"""
        return np.asarray(np.sqrt(self._variances) > -ndtri(1 / max(self.paths, _ENOUGH_PATHS)))

    def _excerpt(self) -> "pd.DataFrame":
        """The deflator and the longest bond, at a few times."""
        rows = np.unique(np.linspace(len(self.times) - 1, 0, _SHOWN_ROWS).round().astype(int))
        columns = np.unique([0, self.tenors.argmax()])
        return self.to_frame().take((rows[:, None] * len(self.tenors) + columns).ravel().tolist())

    def _verdict(self) -> str:
        failures, misses = self.failures, np.abs(self.ratios - 1)
        if failures[:, 0].any():
            failures[:, 1:] = False  # the deflator is in all the others
        row, column = np.unravel_index((misses + 1 if self.passed else (misses + 1) * failures).argmax(), misses.shape)
        what = f"deflated {tenor_label(float(self.tenors[column]))} bond" if column else "deflator"
        worst = (
            f"at {self.times[row]:.4g} years the mean {what} is {self.means[row, column]:.4g} on {self.paths:,} "
            f"path{'s' * (self.paths > 1)}, for the curve's {self.expected[row, column]:.4g}"
        )
        if self.passed:
            return f"The martingale check passes. Its largest miss: {worst}."
        return f"The martingale check fails from {self.times[self.failures.any(axis=1)][0]:.4g} years: {worst}."


def deflated_sums(deflator: Floats, bonds: Floats) -> Floats:
    """Times x (the deflator, then each deflated bond), from paths x times and paths x times x tenors."""
    return np.column_stack([deflator.sum(axis=0), np.einsum("pt,ptk->tk", deflator, bonds)])


def martingale_check(model: Model, times: Floats, tenors: Floats, sums: Floats, paths: int) -> MartingaleCheck:
    """From the `deflated_sums` of all the paths."""
    kept = np.append(True, tenors > 0)
    tenors, volatility = np.append(0.0, tenors)[kept], model._volatility
    weights = volatility.bond_weights(tenors)
    return MartingaleCheck(
        times=times,
        tenors=frozen(tenors),
        paths=paths,
        expected=frozen(model.curve.discount(times[:, None] + tenors)),
        means=frozen(sums[:, kept] / paths),
        _variances=(weights @ volatility.covariances(times) * weights).sum(axis=2).clip(0),
    )


def warn_of_failure(check: MartingaleCheck) -> None:
    if check.passed:
        return
    remedy = "Use more paths"
    if check._out_of_reach.any():
        remedy = (
            "Most of that value lies on paths too rare to be drawn, whatever the seed. Use shorter times or tenors, "
            "or a model with more mean reversion or less volatility"
        )
    warn(f"{check._verdict().replace('The', 'the', 1)} Values taken from these scenarios will be wrong. {remedy}")
