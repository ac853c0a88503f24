"""A table of rates by date and tenor."""

import datetime
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hjmc import _checks
from hjmc._arrays import Floats, frozen
from hjmc._display import Display, Table
from hjmc._errors import AccuracyWarning, InputError
from hjmc._market.curve import Curve, QuotedCurve
from hjmc._market.dated.days import FIRST_DATE, LAST_DATE, as_date
from hjmc._market.dated.index import RateIndex, as_index
from hjmc._market.quotes import check_decimals, compounding_of, known_quote
from hjmc._market.swap_curve import accrual_per_year, swap_curve, swap_quote, swap_tenor
from hjmc._market.tenor_names import tenor_name
from hjmc._market.tenors import SAME_TENOR_YEARS, tenor_label, tenor_vector
from hjmc._market.units import stated_units, warn_of_percent_history
from hjmc._rounding import fixed

Day: TypeAlias = str | int | datetime.date | np.datetime64
Dates: TypeAlias = "pd.Index[Any]"

_YEAR_FIRST = re.compile(r"\d{4}([-/]\d\d?){0,2}|\d{8}", re.ASCII)
_RECENT_ROWS = 5
_SHOWN_ROWS, _SHOWN_TENORS = 10, 16
_WIDE_GAP_RATIO = 2.5  # of its ends: 5y to 10y is bridged well, 10y to 30y is not
_WIDE_GAP_YEARS = 0.5


@dataclass(frozen=True, init=False, eq=False, repr=False)
class History:
    """Rates in decimals: a row for each date, oldest first, and a column for each tenor, ascending.

    `dates` holds row numbers where the rows have no dates, and `rates` is NaN where a quote is missing.
    `quote` is "par", "zero", "forward", or None if unknown. `notes` says what was inferred or dropped.
    `index` names the index whose par swap rates these are, or is None.
    """

    dates: Dates
    tenors: Floats
    rates: Floats
    quote: str | None
    compounding: str | None
    notes: tuple[str, ...]
    _index: RateIndex | None = None

    def __init__(
        self,
        dates: Iterable[Day],
        tenors: ArrayLike,
        rates: ArrayLike,
        *,
        quote: str | None = None,
        compounding: str | int | None = None,
        notes: Iterable[str] = (),
        index: RateIndex | str | None = None,
    ) -> None:
        days, years = _date_index(dates), tenor_vector("tenors", tenors)
        table = _rate_table(rates, (len(days), len(years)))
        swaps = None if index is None else as_index(index)
        if swaps is not None:
            quote, compounding = swap_quote(swaps, quote, compounding)
            _check_swaps(swaps, days, years)
        if quote is None and compounding is not None:
            raise InputError("compounding needs a quote type: pass quote= too")
        rows, columns = days.argsort(), np.argsort(years)
        rows = rows[~np.isnan(table[rows]).all(axis=1)]
        if not rows.size:
            raise InputError("a history needs at least one rate")
        vars(self).update(
            dates=days[rows],
            tenors=frozen(years[columns]),
            rates=frozen(table[np.ix_(rows, columns)]),
            quote=quote,
            compounding=None if quote is None else compounding_of(quote, compounding),
            notes=(notes,) if isinstance(notes, str) else tuple(notes),
            _index=swaps,
        )
        warn_of_percent_history(self.rates, step_days(self.dates), curves=quote is not None)

    @property
    def index(self) -> str | None:
        return None if self._index is None else self._index.name

    @stated_units()
    def select(self, *, start: Day | None = None, end: Day | None = None, tenors: ArrayLike | None = None) -> "History":
        """The rows from `start` to `end`, both included, at `tenors`. "2024" and "2024-06" are periods."""
        rows = np.ones(len(self), dtype=bool)
        if start is not None:
            rows &= self.dates >= self._span("start", start)[0]
        if end is not None:
            rows &= self.dates <= self._span("end", end)[1]
        columns = slice(None) if tenors is None else list(map(self._column, tenor_vector("tenors", tenors)))
        rates = self.rates[rows][:, columns]
        if np.isnan(rates).all():
            raise InputError(f"the selection holds no rates: the history runs {self._period()}")
        return History(
            self.dates[rows],
            self.tenors[columns],
            rates,
            quote=self.quote,
            compounding=self.compounding,
            notes=self.notes,
            index=self._index,
        )

    @stated_units()
    def curve(
        self, date: Day | None = None, *, interpolation: str | None = None, extrapolate: str | None = None
    ) -> QuotedCurve:
        """The curve through the tenors quoted on `date`, by default the last.

        It is that of `Curve.from_quotes` or, in a history of an index's swaps, of `Curve.from_swaps`. The default
        `interpolation` is theirs.
        """
        quote = known_quote(self.quote)
        row = len(self) - 1 if date is None else self._row(date)
        quoted = ~np.isnan(self.rates[row])
        if date is None and (lost := self._lost_tenors()):
            warnings.warn(
                f"today's curve, that of {date_label(self.dates[row])}, lacks {', '.join(map(tenor_label, lost))}, "
                "which the rows before it have: fill them in, or end the history earlier with select(end=) (--end)",
                AccuracyWarning,
                stacklevel=2,
            )
        day, tenors, rates = self.dates[row], self.tenors[quoted], self.rates[row, quoted]
        today = day.date() if isinstance(day, pd.Timestamp) and FIRST_DATE <= day.date() <= LAST_DATE else None
        try:
            if self._index is not None:
                swaps = zip(map(swap_tenor, tenors), rates.tolist(), strict=True)
                return swap_curve(
                    as_date("its date", day),
                    [(str(tenor), tenor, rate) for tenor, rate in swaps],
                    index=self._index,
                    discount=None,
                    interpolation="log-linear" if interpolation is None else interpolation,
                    extrapolate=extrapolate,
                )
            return Curve.from_quotes(
                tenors,
                rates,
                quote=quote,
                compounding=self.compounding,
                interpolation="cubic" if interpolation is None else interpolation,
                extrapolate=extrapolate,
                date=today,
            )
        except InputError as error:
            raise InputError(f"the curve of {date_label(self.dates[row])}: {error}") from None

    def to_frame(self) -> pd.DataFrame:
        """A copy of the rates, in decimals, with dates for rows and tenors in years for columns."""
        columns = pd.Index(self.tenors, name="tenor")
        frame = pd.DataFrame(self.rates, index=self.dates.copy(), columns=columns, copy=True)
        frame.attrs.update(unit="decimal", quote=self.quote, compounding=self.compounding)
        return frame

    def __setstate__(self, state: dict[str, Any]) -> None:
        # NumPy makes arrays writable again when it unpickles or copies them.
        vars(self).update(state, tenors=frozen(state["tenors"]), rates=frozen(state["rates"]))

    def __len__(self) -> int:
        return len(self.dates)

    @stated_units()
    def __sub__(self, other: "History") -> "History":
        """The spread on the dates and tenors that both have. It is no curve, so it has no quote type."""
        if not isinstance(other, History):
            return NotImplemented
        if self.dates.dtype != other.dates.dtype:
            raise InputError("cannot subtract histories when one has dates and the other row numbers")
        dates = self.dates.intersection(other.dates)
        mine, theirs = np.nonzero(np.abs(self.tenors[:, None] - other.tenors) < SAME_TENOR_YEARS)
        spread = (
            self.rates[np.ix_(self.dates.get_indexer(dates), mine)]
            - other.rates[np.ix_(other.dates.get_indexer(dates), theirs)]
        )
        if np.isnan(spread).all():
            raise InputError(f"no date and tenor is in both histories: {self._title()}; {other._title()}")
        note = f"The spread of {self._title()} over {other._title()}."
        return History(dates, self.tenors[mine], spread, notes=[note])

    def __repr__(self) -> str:
        return Display(f"History of {self._title()}", notes=self.notes).text()

    def _repr_html_(self) -> str:
        columns = np.unique(np.linspace(0, len(self.tenors) - 1, _SHOWN_TENORS).round().astype(int))
        ends = np.unique(np.r_[:_SHOWN_ROWS, -_SHOWN_ROWS:0] % len(self))
        rows = [
            [date_label(date), *("" if np.isnan(rate) else fixed(100 * rate, 3) for rate in rates[columns])]
            for date, rates in zip(self.dates[ends], self.rates[ends], strict=True)
        ]
        table = Table("", ["", *map(tenor_name, self.tenors[columns].tolist())], rows).shortened(_SHOWN_ROWS)
        return Display(f"History of {self._title()}, in percent", table, self.notes).html()

    @property
    def _yield_scale(self) -> float:
        """Turns its rates into yields by the year: a swap rate under ACT/360 earns 365 / 360 of itself."""
        return 1.0 if self._index is None else accrual_per_year(self._index)

    def _lost_tenors(self) -> list[float]:
        """Those that most recent rows have and the last lacks, if that leaves a wide gap or cuts off an end."""
        present = ~np.isnan(self.rates[-1 - _RECENT_ROWS :])
        lost = self.tenors[~present[-1] & (2 * present[:-1].sum(axis=0) >= max(1, len(present) - 1))]
        if not lost.size:
            return []
        kept = self.tenors[present[-1]]
        ends = np.concatenate([lost[:1], kept, lost[-1:]])
        gaps = np.searchsorted(kept, lost)
        below, above = ends[gaps], ends[gaps + 1]
        wide = (above > _WIDE_GAP_RATIO * below) & (above - below > _WIDE_GAP_YEARS)
        return list(lost) if wide.any() else []

    def _title(self) -> str:
        span = " to ".join(dict.fromkeys(map(tenor_label, self.tenors[[0, -1]])))
        kind = f"{self.index} swap rates" if self.index else f"{self.quote} rates" if self.quote else "rates"
        return f"{kind} ({len(self):,} x {len(self.tenors)}) at {span}, {self._period()}"

    def _period(self) -> str:
        return f"from {date_label(self.dates[0])} to {date_label(self.dates[-1])}"

    def _span(self, name: str, day: object) -> tuple[Any, Any]:
        """The first and last moment that `day` stands for."""
        if not isinstance(self.dates, pd.DatetimeIndex):
            if isinstance(day, str) and re.fullmatch("[0-9]{1,12}", day):
                day = int(day)
            row = _checks.whole(f"{name} (a row number, as the history has no dates)", day, at_least=0)
            return row, row
        return day_span(name, day)

    def _row(self, date: Day) -> int:
        first, last = self._span("date", date)
        earlier = int((self.dates <= last).sum())
        if earlier and self.dates[earlier - 1] >= first:
            return earlier - 1
        hint = f"; the one before is {date_label(self.dates[earlier - 1])}" if earlier else ""
        raise InputError(f"the history, {self._period()}, has no row for {date}{hint}")

    def _column(self, years: float) -> int:
        column = int(np.abs(self.tenors - years).argmin())
        if abs(self.tenors[column] - years) > 1e-3:  # so that 0.083 finds one month
            known = ", ".join(map(tenor_label, self.tenors))
            raise InputError(f"the history has no tenor {tenor_label(years)}, only {known}")
        return column


def day_span(name: str, day: object) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last day of a date, or of a period such as "2024-06"."""
    try:
        if isinstance(day, str) and _YEAR_FIRST.fullmatch(day.strip()):
            period = pd.Period(day.strip())
            return period.start_time, period.end_time.floor("D")
        if isinstance(day, datetime.date | np.datetime64):
            moment = pd.Timestamp(pd.Timestamp(day).date())
            if not pd.isna(moment):
                return moment, moment
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a date such as '2025-01-31', not {day!r:.40}")


def date_label(date: object) -> str:
    """How messages name one of a history's dates."""
    return date.date().isoformat() if isinstance(date, pd.Timestamp) else f"row {date}"


def _check_swaps(index: RateIndex, dates: Dates, tenors: Floats) -> None:
    if not isinstance(dates, pd.DatetimeIndex):
        raise InputError(f"a history of {index.name} swaps needs dates, and this one has row numbers")
    for years in tenors:
        swap_tenor(years)


def _date_index(dates: Any) -> Dates:
    try:
        index: Dates = pd.Index(dates)
        if index.dtype.kind in "iu":
            index = pd.Index(index.to_numpy(np.int64), name="row")
        elif index.dtype.kind in "fb" or index.hasnans:
            raise ValueError
        else:
            moments = pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"), name="date")
            index = moments.tz_localize(None).normalize().as_unit("ns")
    except (TypeError, ValueError, OverflowError, NotImplementedError):
        raise InputError("dates must be dates, text such as '2025-01-31', or row numbers") from None
    if index.hasnans:
        raise InputError("dates holds a blank")
    if index.has_duplicates:
        raise InputError(f"dates holds {date_label(index[index.duplicated()][0])} twice")
    return index


def step_days(dates: Dates) -> float:
    """The usual gap between rows. Undated ones are taken as daily."""
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 2:
        return 1.0
    return float(np.median(np.diff(dates.to_numpy().astype("datetime64[D]")).astype(np.float64)))


def _rate_table(rates: ArrayLike, shape: tuple[int, int]) -> Floats:
    try:
        table = np.asarray(rates, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("rates must be a table of numbers") from None
    if table.shape != shape:
        raise InputError(f"rates must have shape {shape}, dates by tenors, not {table.shape}")
    check_decimals("rates", table)
    return table
