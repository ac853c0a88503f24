"""A model has one currency. A curve with no index does not say which, so the trades are held to each other."""

from collections.abc import Iterable

from hjmc._errors import InputError

ONE_CURRENCY = "a model has one currency, and no exchange rate: value each currency's trades on a model of its own"


def add_currency(seen: set[str], currency: str | None) -> None:
    """`seen` is a run's. It also meets the trades that a payoff function pays or values, which no list shows."""
    if currency and currency not in seen:
        if seen:
            raise InputError(f"amounts in {currency} meet amounts in {min(seen)}, but {ONE_CURRENCY}")
        seen.add(currency)


def common_currency(currencies: Iterable[str | None]) -> str | None:
    """Of trades in their order. One in years, or a bond, has none, and goes with any."""
    first, first_position = None, 0
    for position, currency in enumerate(currencies, 1):
        if currency and not first:
            first, first_position = currency, position
        elif currency and currency != first:
            raise InputError(
                f"trade {first_position} is in {first} and trade {position} is in {currency}, but {ONE_CURRENCY}"
            )
    return first
