"""An option on anything."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from hjmc import _checks
from hjmc._arrays import Flags, Floats
from hjmc._errors import InputError, warn
from hjmc._limits import MAX_EXERCISE_DATES
from hjmc._market.coupons import Leg
from hjmc._market.curve import Curve
from hjmc._products.currency import common_currency
from hjmc._products.exercisable import OPERATIONS_PER_DATE, Choice, Exercisable
from hjmc._products.fixed_rate_bond import FixedRateBond
from hjmc._products.instrument import currency_of
from hjmc._products.linear import is_linear
from hjmc._products.market import Portfolio
from hjmc._products.schedule import SAME_DATE_YEARS, checked_times, years_of
from hjmc._products.trades import checked_payoffs
from hjmc._products.vanilla import Bond, ZeroCouponBond

# As shares of a bond's face: where a strike is not doubted, and what a quoted price could be.
_USUAL_STRIKES, _QUOTED_PRICES = (0.3, 2.0), (0.2, 1.5)


def _strikes(name: str, given: Any) -> float | tuple[float, ...]:
    return tuple(_checks.vector(name, given).tolist()) if np.ndim(given) else _checks.number(name, given)


@dataclass(frozen=True, repr=False)
class Option(Exercisable):
    """The right, on one of `dates`, to pay `strike` for what `underlying` pays after that date.

    underlying: an instrument or payoff function, or a list of them. Of a swap it takes both legs from the first
        floating period that starts on or after the date. For a bond, accrued interest is paid on top of the strike.
    dates: years from today, or dates. Those that have passed are taken as not exercised.
    strike: money, in the units of the underlying's notional, and no price per 100; one, or one for each date.
    call: False is the right to deliver the underlying for the strike.
    """

    underlying: Portfolio = field(metadata={"check": checked_payoffs})
    dates: Any = field(metadata={"check": partial(checked_times, at_most=MAX_EXERCISE_DATES)})
    _: KW_ONLY
    strike: Any = field(default=0.0, metadata={"check": _strikes})
    call: bool = True

    def _check_terms(self) -> None:
        if isinstance(self.strike, tuple) and len(self.strike) != len(self.dates):
            raise InputError(f"there are {len(self.dates)} dates but {len(self.strike)} strikes")
        _warn_of_prices(np.atleast_1d(self.strike), self.underlying)

    def _currency(self) -> str | None:
        return common_currency(map(currency_of, self.underlying))  # type: ignore[arg-type]

    def _operations(self) -> int:
        return OPERATIONS_PER_DATE * len(self.dates)

    def _note(self, curve: Curve) -> str | None:
        return None if years_of(self.dates, curve)[-1] >= 0 else f"expired on {self.dates[-1]}"

    def _choice(self, curve: Curve) -> Choice:
        strikes = np.broadcast_to(self.strike, len(self.dates)).tolist()
        given = {t: strike for t, strike in zip(years_of(self.dates, curve), strikes, strict=True) if t >= 0}
        payoffs: tuple[Any, ...] = self.underlying  # type: ignore[assignment]
        linear = list(filter(is_linear, payoffs))
        times = np.min([list(given), *(trade._exercise_times(curve, list(given)) for trade in linear)], axis=0).tolist()
        costs: dict[float, float] = {}
        better = min if self.call else max  # of two dates that fall together
        for t, strike in zip((max(t, 0.0) for t in times), given.values(), strict=True):
            costs[t] = better(strike, costs.get(t, strike))
        periods: list[Leg] = []
        for trade in linear:
            legs = [_scaled(leg, trade.notional) for leg in trade._delivered(curve, times)]
            if any(leg.name == "principal" for leg in legs):
                legs = [replace(leg, start=leg.paid - 2 * SAME_DATE_YEARS) for leg in legs]  # so, all paid later
                costs = {t: cost + trade.notional * trade._accrued(curve, t) for t, cost in costs.items()}
            periods += legs
        others = tuple(payoff for payoff in payoffs if not is_linear(payoff))
        return Choice(list(costs), periods, others, list(costs.values()), 1.0 if self.call else -1.0, len(linear))

    def __repr__(self) -> str:
        payoffs: tuple[Any, ...] = self.underlying  # type: ignore[assignment]
        names = [getattr(payoff, "__name__", None) or repr(payoff) for payoff in payoffs[:2]]
        underlying = names[0] if len(payoffs) == 1 else f"[{', '.join(names)}{', ...' * (len(payoffs) > 2)}]"
        dates = [f"{date:g}" if isinstance(date, float) else f"'{date}'" for date in self.dates]
        terms = [underlying, f"[{', '.join(dates if len(dates) < 4 else [dates[0], '...', dates[-1]])}]"]
        terms += [f"strike={self.strike:g}" if isinstance(self.strike, float) else "strike=[...]"] * bool(self.strike)
        terms += ["call=False"] * (not self.call) + [f"notional={self.notional:g}"] * (self.notional != 1)
        return f"Option({', '.join(terms)})"


def _warn_of_prices(strikes: Floats, payoffs: Any) -> None:
    """Term sheets give a call's price per 100 of face, or per 1."""
    face = abs(sum(bond.notional for bond in payoffs if isinstance(bond, Bond | FixedRateBond | ZeroCouponBond)))
    sizes = np.abs(strikes[strikes != 0])

    def within(bounds: tuple[float, float], shares: Floats) -> Flags:
        return (bounds[0] <= shares) & (shares <= bounds[1])

    if not face or not sizes.size or within(_USUAL_STRIKES, sizes / face).any():
        return
    for unit in 100, 1:
        if within(_QUOTED_PRICES, sizes / unit).all() and not 0.5 <= face / unit <= 2:
            warn(
                f"a strike of {sizes[0]:g} on a face of {face:,.10g} looks like a price per {unit}, but strikes are "
                f"money: for that price, give {sizes[0] * face / unit:,.10g}"
            )


def _scaled(leg: Leg, factor: float) -> Leg:
    return replace(leg, known=leg.known * factor, multiple=leg.multiple * factor, notional=leg.notional * factor)
