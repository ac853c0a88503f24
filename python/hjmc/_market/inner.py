"""What the floors above may ask of curves, histories, indices and volatility quotes, beyond what users may."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Any

from hjmc._arrays import Flags, Floats

if TYPE_CHECKING:
    from hjmc._market.curve import Curve, QuotedCurve
    from hjmc._market.dated.conventions import Benchmark, Conventions
    from hjmc._market.dated.days import Tenor
    from hjmc._market.dated.index import RateIndex
    from hjmc._market.history import History
    from hjmc._market.swap_curve import SwapCurve
    from hjmc._market.volatilities.quotes import Volatilities

# ---- Curves. Times are not checked.


def log_discount(curve: Curve, t: Floats) -> Floats:
    return curve._log_discount(t)


def forward_rate(curve: Curve, t: Floats) -> Floats:
    return curve._forward(t)


def check_covers(curve: Curve, years: float) -> None:
    curve._check_covers(years)


def valuation_date(curve: Curve, currency: str | None = None) -> datetime.date:
    """It refuses a curve that cannot be the model's for a dated trade in that currency."""
    return curve._valuation_date(currency)


def node_times(curve: QuotedCurve) -> Floats:
    times: Floats = curve._spline.x[1:]
    return times


def swap_index(curve: SwapCurve) -> RateIndex:
    return curve._index


def swap_tenors(curve: SwapCurve) -> tuple[Tenor, ...]:
    return curve._swaps


def quoted_index(source: Curve | History) -> RateIndex | None:
    """The index whose swaps it quotes."""
    return source._index


# ---- Indices


def benchmark_in(index: RateIndex) -> Benchmark:
    return index._benchmark


def conventions_of(index: RateIndex) -> Conventions:
    return index._conventions


def overrides_of(index: RateIndex) -> dict[str, Any]:
    """The conventions in which it differs from its market."""
    return index._overrides


def trading_date(index: RateIndex, curve: Curve) -> datetime.date:
    """The model's curve's date, once that curve is found fit for trades on the index."""
    return index._today(curve)


# ---- Histories


def day_span(history: History, name: str, day: object) -> tuple[Any, Any]:
    """The first and last moments of a user's day, month or year."""
    return history._span(name, day)


def period_text(history: History) -> str:
    return history._period()


def yield_scale(history: History) -> float:
    return history._yield_scale


# ---- Volatility quotes


def quote_weights(quotes: Volatilities, given: object) -> Floats:
    return quotes._weights(given)


def only_quotes(quotes: Volatilities, kept: Flags) -> Volatilities:
    return quotes._only(kept)


def is_assumed_normal(quotes: Volatilities) -> bool:
    return quotes._assumed_normal
