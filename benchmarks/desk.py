"""A desk's book of dated SOFR trades, and its invented market."""

import datetime
import io

import numpy as np
import pandas as pd

import hjmc
from hjmc._market.synthetic import synthetic_history
from hjmc._market.volatilities.synthetic import volatilities_csv

TODAY = datetime.date(2024, 12, 31)
QUARTERS = np.arange(1, 121) / 4
SPREAD, RECOVERY = 0.012, 0.4
_RATES = {1: 0.0432, 12: 0.0418, 24: 0.0408, 60: 0.0404, 120: 0.0407, 240: 0.041, 372: 0.039}  # by months
_MONTHS = [*range(1, 12), 12, 15, 18, 21, *range(24, 241, 12), 264, 288, 300, 336, 360, 420]
_EXPIRIES, _TENORS = np.array([0.25, 0.5, 0.75, *range(1, 11), 15, 20, 25]), np.array([*range(1, 11), 15, 20, 25.0])


def sofr_index() -> hjmc.Index:
    """With five years of invented fixings."""
    days = pd.bdate_range("2019-12-02", TODAY, inclusive="left").date
    rates = 0.02 + 0.023 * np.linspace(0, 1, len(days)) + np.random.default_rng(0).normal(0, 2e-4, len(days))
    return hjmc.Index("SOFR", fixings=dict(zip(days, rates.round(4).tolist(), strict=True)))


def _on_quotes(months: list[int], shift_bp: float = 0) -> hjmc.HJM:
    rates = np.interp(months, list(_RATES), list(_RATES.values())) + 1e-4 * shift_bp
    quotes = {f"{count}m": rate for count, rate in zip(months, rates, strict=True)}
    return hjmc.HJM.calibrate(synthetic_history(), curve=hjmc.Curve.from_swaps(TODAY, quotes, index="SOFR"))


def historical_model(shift_bp: float = 0) -> hjmc.HJM:
    """Three factors from a history alone, on seven curve quotes."""
    return _on_quotes(list(_RATES), shift_bp)


def fitted_model(thinning: int = 1, change_bp: float = 0, shift_bp: float = 0) -> hjmc.HJM:
    """Three factors on 40 curve quotes and 190 volatilities, or on about one in `thinning` of each.

    `change_bp` moves every volatility, and `shift_bp` every curve quote.
    """
    step = round(thinning**0.5)
    text = volatilities_csv(_EXPIRIES[::step], _TENORS[::step])
    matrix = hjmc.read_volatilities(io.StringIO(text)).select(last_end=30)
    pairs = zip(matrix.expiries, matrix.tenors, strict=True)
    volatilities = dict(zip(pairs, matrix.values + 1e-4 * change_bp, strict=True))
    return _on_quotes(_MONTHS[::-thinning], shift_bp).fit_to(hjmc.read_volatilities(volatilities, kind="normal"))


def desk_book(sofr: hjmc.Index, count: int, *, bermudans: int = 2) -> list:
    """Of each hundred, 80 are seasoned swaps, 10 are caps and 10 are swaptions, of which `bermudans` are Bermudan.

    A shorter book is the start of a longer one.
    """
    random, book = np.random.default_rng(0), []
    past = pd.bdate_range("2020-01-02", TODAY).date
    coming = pd.bdate_range(TODAY, "2029-12-31", inclusive="right").date
    for i in range(count):
        begun, expiry = past[random.integers(len(past))], coming[random.integers(len(coming))]
        strike, payer = round(random.uniform(0.03, 0.05), 5), bool(random.random() < 0.6)
        size, sign = round(random.uniform(1e6, 1e7), -3), 1 if random.random() < 0.6 else -1
        if i % 5:
            trade = sofr.swap(begun, f"{random.integers(6, 31)}y", strike, payer=payer, notional=size)
        elif i % 10:
            trade = sofr.cap(begun, f"{random.integers(6, 16)}y", strike, notional=sign * size)
        else:
            tenor = f"{random.integers(5, 21)}y"
            is_bermudan = i % (100 // bermudans) == 0
            trade = sofr.swaption(expiry, tenor, strike, payer=payer, bermudan=is_bermudan, notional=sign * size)
        book.append(trade)
    return book
