"""Today's discount curve."""

import datetime
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from hjmc import _checks
from hjmc._arrays import Floats, frozen
from hjmc._display import Display, Table
from hjmc._errors import InputError
from hjmc._market.bootstrap import log_discount_spline
from hjmc._market.dated.days import DateLike, as_date, holds_dates, optional_date, years_between
from hjmc._market.quotes import check_decimals, compounding_of
from hjmc._market.swings import warn_of_swings
from hjmc._market.tenor_names import tenor_name
from hjmc._market.tenors import tenor_label, tenor_vector
from hjmc._market.units import warn_of_percent
from hjmc._rounding import fixed

if TYPE_CHECKING:
    from hjmc._market.dated.index import RateIndex
    from hjmc._market.swap_curve import SwapCurve

INTERPOLATIONS = ("cubic", "log-linear")
_SHOWN_YEARS = (0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0)
_SLACK_YEARS = 1e-9  # dates are sums of accruals, which round

_Time: TypeAlias = float | DateLike
_Times: TypeAlias = ArrayLike | Iterable[DateLike]


class Curve(ABC):
    """Discount factors, zero rates and forward rates by maturity in years.

    Each method gives a float for a number, and an array of the same shape for an array. A curve that has a
    `date` also takes dates, and counts the years to them as actual days over 365.
    """

    date: datetime.date | None = None
    _index: "RateIndex | None" = None  # whose swaps it was built from

    @staticmethod
    def flat(rate: float, *, date: DateLike | None = None) -> "FlatCurve":
        """The same continuously compounded rate at every maturity."""
        return FlatCurve(rate, optional_date("date", date))

    @staticmethod
    def from_quotes(
        tenors: ArrayLike,
        rates: ArrayLike,
        *,
        quote: str,
        compounding: str | int | None = None,
        interpolation: str = "cubic",
        extrapolate: str | None = None,
        date: DateLike | None = None,
    ) -> "QuotedCurve":
        """The curve that reproduces `rates` (decimals) at `tenors` (years).

        quote: "par" yields, "zero" rates or instantaneous "forward" rates.
        compounding: "continuous" (the default for zeros), "simple", "annual", "semiannual" (the default
            for par yields, where it is the coupon frequency), "quarterly", "monthly", or periods a year.
        interpolation: a natural "cubic" or "log-linear" on log discount factors. Forward quotes are
            themselves joined by the cubic, or by straight lines.
        extrapolate: "flat" holds the last forward rate beyond the last tenor, which is otherwise an error.
        date: today's, which trades on dates need.
        """
        years, quotes = tenor_vector("tenors", tenors), _checks.vector("rates", rates)
        if len(years) != len(quotes):
            raise InputError(f"there are {len(years)} tenors but {len(quotes)} rates")
        if years.max() == 0:
            raise InputError("a curve needs a tenor above 0")
        check_decimals("rates", quotes)
        order = np.argsort(years)
        curve = QuotedCurve(
            frozen(years[order]),
            frozen(quotes[order]),
            quote,
            compounding_of(quote, compounding),
            _checks.choice("interpolation", interpolation, INTERPOLATIONS),
            checked_extrapolation(extrapolate),
            optional_date("date", date),
        )
        if not warn_of_percent("rates", curve.rates) and interpolation == "cubic":
            kind, rate_at = ("forward", curve._forward) if quote == "forward" else ("zero", curve._zero)
            warn_of_swings(curve.tenors, curve.rates, rate_at, kind)
        return curve

    @staticmethod
    def from_swaps(
        date: DateLike,
        quotes: object,
        *,
        index: "RateIndex | str",
        discount: "Curve | None" = None,
        interpolation: str = "log-linear",
        extrapolate: str | None = None,
        unit: str | None = None,
    ) -> "SwapCurve":
        """The curve of `date` on which each quoted swap, starting at spot, is worth nothing.

        quotes: a table of tenor and par rate: a file, a DataFrame, or a dict or Series of decimals.
        index: an `Index` or its name. Its conventions are those of the quoted swaps.
        discount: the curve that discounts them. The result then only projects: give it to `Index(curve=)`.
        unit: of the rates, "percent", "decimal" or "bp", where the table does not settle it.

        `interpolation` and `extrapolate` are as in `from_quotes`. The nodes are the swaps' last payment dates.
        """
        from hjmc._market.dated.index import as_index  # these need this class
        from hjmc._market.dated.read_quotes import read_quotes
        from hjmc._market.swap_curve import swap_curve

        today, checked = as_date("date", date), as_index(index)
        found, notes = read_quotes(quotes, checked._benchmark, today, unit)
        return swap_curve(
            today,
            found,
            index=checked,
            discount=discount,
            interpolation=interpolation,
            extrapolate=extrapolate,
            notes=notes,
        )

    @property
    def horizon(self) -> float:
        """The last maturity that the curve covers."""
        return math.inf

    @overload
    def discount(self, t: _Time) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def discount(self, t: _Times) -> Floats: ...
    def discount(self, t: _Time | _Times) -> float | Floats:
        """Today's value of 1 paid at `t`."""
        return self._at(t, lambda years: np.exp(self._log_discount(years)))

    @overload
    def zero(self, t: _Time) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def zero(self, t: _Times) -> Floats: ...
    def zero(self, t: _Time | _Times) -> float | Floats:
        """The continuously compounded zero rate to `t`; the short rate at 0."""
        return self._at(t, self._zero)

    @overload
    def forward(self, t: _Time) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def forward(self, t: _Times) -> Floats: ...
    def forward(self, t: _Time | _Times) -> float | Floats:
        """The instantaneous forward rate at `t`."""
        return self._at(t, self._forward)

    def _repr_html_(self) -> str:
        years = [t for t in _SHOWN_YEARS if t < self.horizon] + [self.horizon] * (self.horizon <= _SHOWN_YEARS[-1])
        rows = [
            [tenor_name(t), fixed(self.discount(t), 6), f"{self.zero(t):.4%}", f"{self.forward(t):.4%}"] for t in years
        ]
        table = Table("", ["maturity", "discount", "zero", "forward"], rows, "Rates are continuous.")
        return Display(repr(self).strip("<>"), table, getattr(self, "notes", ())).html()

    @abstractmethod
    def _log_discount(self, t: Floats) -> Floats:
        """Of the same shape as `t`, which is not checked."""

    @abstractmethod
    def _forward(self, t: Floats) -> Floats:
        """Of the same shape as `t`, which is not checked."""

    def _valuation_date(self, currency: str | None = None) -> datetime.date:
        """Its date, as the model's curve for a trade in `currency`."""
        if self.date is None:
            raise InputError(
                "a trade on dates needs a curve that has a date: build it with date=, with Curve.from_swaps, or from "
                "a history that has dates (--date)"
            )
        return self.date

    def _check_covers(self, years: float) -> None:
        if years > self.horizon + _SLACK_YEARS:
            raise InputError(
                f"a date at {years:.10g} years is beyond the curve's last tenor, {self.horizon:g} years. To hold the "
                'last forward rate from there, build the curve with extrapolate="flat", as in '
                'HJM.calibrate(history, curve=history.curve(extrapolate="flat")), or pass --extrapolate'
            )

    def _zero(self, t: Floats) -> Floats:
        later = t > 1e-100
        return np.where(later, -self._log_discount(t) / np.where(later, t, 1.0), self._forward(t))

    def _years_to(self, dates: object) -> Floats:
        if self.date is None:
            raise InputError(f"t must be numbers of years, as the curve has no date, not {dates!r:.80}")
        given = np.asarray(dates)
        years = [years_between(self.date, as_date("t", date)) for date in given.flat]
        if min(years, default=0.0) < 0:
            raise InputError(f"t must not be before the curve's date, {self.date}")
        return np.reshape(years, given.shape)

    def _at(self, t: _Time | _Times, function: Callable[[Floats], Floats]) -> float | Floats:
        years = self._years_to(t) if holds_dates(t) else _checks.floats("t", t)
        if years.min(initial=0.0) < -_SLACK_YEARS:
            raise InputError(f"t must not be negative, but is {years.min():g}")
        self._check_covers(years.max(initial=0.0))
        values = function(np.maximum(np.atleast_1d(years), 0.0))
        return values if years.ndim else float(values[0])


@dataclass(frozen=True)
class FlatCurve(Curve):
    """What `Curve.flat` returns."""

    rate: float
    date: datetime.date | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", _checks.number("rate", self.rate))
        check_decimals("rate", np.array([self.rate]))
        warn_of_percent("rate", self.rate)

    def _log_discount(self, t: Floats) -> Floats:
        return -self.rate * t

    def _forward(self, t: Floats) -> Floats:
        return np.full(np.shape(t), self.rate)

    def __repr__(self) -> str:
        return f"Curve.flat({self.rate!r}, date='{self.date}')" if self.date else f"Curve.flat({self.rate!r})"


@dataclass(frozen=True, eq=False)
class QuotedCurve(Curve):
    """What `Curve.from_quotes` returns. Its attributes, passed to that again, give the same curve."""

    tenors: Floats
    rates: Floats
    quote: str
    compounding: str
    interpolation: str
    extrapolate: str | None
    date: datetime.date | None = None
    _spline: PPoly = field(init=False)

    def __post_init__(self) -> None:
        spline = self._fit()
        object.__setattr__(self, "_spline", PPoly(spline.c[..., 0], spline.x))

    def _fit(self) -> PPoly:
        """Log discount factors, as times x one curve."""
        spline = log_discount_spline(
            self.tenors,
            self.rates[None],
            quote=self.quote,
            compounding=self.compounding,
            interpolation=self.interpolation,
        )
        if not np.isfinite(spline.c).all():
            raise InputError(f"no curve of positive discount factors fits these {self.quote} rates")
        return spline

    @property
    def horizon(self) -> float:
        return math.inf if self.extrapolate else float(self._spline.x[-1])

    def _log_discount(self, t: Floats) -> Floats:
        last = self._spline.x[-1]
        values: Floats = self._spline(np.minimum(t, last)) + np.maximum(t - last, 0.0) * self._spline(last, 1)
        return values

    def _forward(self, t: Floats) -> Floats:
        return -self._spline(np.minimum(t, self._spline.x[-1]), 1)

    def __repr__(self) -> str:
        span = f"{tenor_label(self.tenors[0])} to {tenor_label(self.tenors[-1])}"
        rules = [self.compounding, self.interpolation, *(["flat beyond"] if self.extrapolate else [])]
        day = f" of {self.date}" if self.date else ""
        return f"<Curve{day} from {len(self.tenors)} {self.quote} rates, {span}, {', '.join(rules)}>"


def checked_extrapolation(extrapolate: object) -> str | None:
    return None if extrapolate is None else _checks.choice("extrapolate", extrapolate, ("flat",))
