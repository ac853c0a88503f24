"""The books that the benchmarks price. With `own_dates`, each trade starts on its own day within a year."""

import io
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

import hjmc
from hjmc import read_portfolio  # now, so that no import is timed


def _terms(count: int, own_dates: bool) -> Iterator[tuple[float, float, float, float, float]]:
    """(start, end, expiry, strike, notional). Both kinds of book draw the same ones, but for the start."""
    random, days = np.random.default_rng(0), np.random.default_rng(1)
    for _ in range(count):
        quarters, start = int(random.integers(4, 81)), int(days.integers(365)) / 365 * own_dates
        end, expiry, strike = quarters / 4, int(random.integers(1, quarters - 2)) / 4, random.uniform(0.01, 0.05)
        yield start, start + end, start + expiry, strike, random.uniform(-1, 1)


def mixed_book(count: int, *, own_dates: bool = False) -> list:
    """Equal numbers of eight kinds, up to 20 years long, each with its own strike."""
    book = []
    for i, (start, end, expiry, strike, notional) in enumerate(_terms(count, own_dates)):
        kinds = [
            partial(hjmc.ZeroCouponBond, end),
            partial(hjmc.Bond, end, strike),
            partial(hjmc.Swap, end - start, strike, start=start, frequency=2),
            partial(hjmc.Cap, end, strike, start=start),
            partial(hjmc.Floor, end, strike, start=start),
            partial(hjmc.BondOption, expiry, end, np.exp(-strike * (end - expiry))),
            partial(hjmc.Swaption, expiry, end - expiry, strike),
            partial(hjmc.TargetRedemptionNote, end, 2 * strike, 0.2),
        ]
        book.append(kinds[i % len(kinds)](notional=notional))
    return book


def vanilla_book(count: int, *, own_dates: bool = False) -> list:
    """Swaps, caps and swaptions in turn."""
    book = []
    for i, (start, end, expiry, strike, notional) in enumerate(_terms(count, own_dates)):
        kinds = [
            partial(hjmc.Swap, end - start, strike, start=start, frequency=2),
            partial(hjmc.Cap, end, strike, start=start),
            partial(hjmc.Swaption, expiry, end - expiry, strike),
        ]
        book.append(kinds[i % len(kinds)](notional=notional))
    return book


def bermudans(count: int) -> list:
    """Each with yearly exercise on its own dates, for up to 20 years."""
    terms = _terms(count, own_dates=True)
    return [hjmc.BermudanSwaption(1 + s, max(2, int(end - s) - 1), k, notional=n) for s, end, _, k, n in terms]


def in_netting_sets(sets: Sequence[Sequence]) -> dict:
    """A book that names its netting sets. Only `read_portfolio` makes one, so a one-line file's is filled again."""
    book = read_portfolio(io.StringIO("type,maturity\nzcb,1\n"))
    book.clear()
    for number, trades in enumerate(sets):
        named = {f"trade {number}.{place}": trade for place, trade in enumerate(trades)}
        book.update(named)
        book.netting_sets.update(dict.fromkeys(named, f"set {number}"))
    return book
