"""A broad book's prices, Greeks and exposures, in words that release 0.2 knows. tests/promises holds its answers.

Run as a script on a release, this prints them. They take another seed than the test's, so the two are independent.
Nothing here is among the corrections in docs/upgrading.md: exposure has `times=`, one netting set and a flat spread,
and a dated option is exercised only where both legs start a period.
"""

import json
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import hjmc

_DEMO = Path(__file__).parents[1] / "promises" / "release_0_2" / "demo"
_TODAY = "2025-12-31"
_SPREAD, _RECOVERY = 0.012, 0.4
_TENORS = (2, 5, 10, 20, 30)
_TERMS = hjmc.Collateral(threshold=1e4, minimum_transfer=2e3)
# Release 0.2 valued options along a path by regression. Its manual gives this error, as a share of a profile's peak,
# by the number of factors, and says that its standard errors leave it out.
REGRESSION_ERROR = {1: 0.005, 3: 0.02}
_PRICED_BY_REGRESSION = "option on a cap"  # its price moves from seed to seed by three of its standard errors


class Figures(NamedTuple):
    values: list[float]
    stderrs: list[float]
    regression_error: float = 0.0  # in money


@cache
def _sofr():
    return hjmc.Index("SOFR", fixings=_DEMO / "fixings.csv")


@cache
def _estr_curve():
    quotes = {"1y": 0.021, "2y": 0.0205, "5y": 0.0215, "10y": 0.024, "20y": 0.026, "31y": 0.025}
    return hjmc.Curve.from_swaps(_TODAY, quotes, index="ESTR")


@cache
def _euribor():
    quotes = {"1y": 0.0235, "2y": 0.023, "5y": 0.0236, "10y": 0.0256, "20y": 0.027, "31y": 0.0256}
    curve = hjmc.Curve.from_swaps(_TODAY, quotes, index="EURIBOR6M", discount=_estr_curve())
    fixings = dict.fromkeys(pd.bdate_range("2025-01-02", "2025-12-30").date, 0.0245)
    return hjmc.Index("EURIBOR6M", curve=curve, fixings=fixings)


@cache
def _model(market):
    if market == "one factor":
        curve = hjmc.Curve.from_quotes([1, 2, 5, 10, 20, 30], [0.03, 0.032, 0.036, 0.04, 0.042, 0.041], quote="zero")
        return hjmc.HullWhite(curve, 0.03, 0.01)
    if market == "two curves":
        return hjmc.HullWhite(_estr_curve(), 0.02, 0.008)
    curve = hjmc.Curve.from_swaps(_TODAY, _DEMO / "quotes.csv", index=_sofr())
    historical = hjmc.HJM.calibrate(hjmc.read_history(_DEMO / "history.csv"), curve=curve)
    return historical.fit_to(hjmc.read_volatilities(_DEMO / "volatilities.csv"))


def _knock_out_cap(market):
    alive = 1.0
    for half in range(1, 10):
        rate = market.rate(half / 2, 0.5)
        alive = alive * (rate < 0.06)
        yield half / 2 + 0.5, 1e6 * alive * 0.5 * hjmc.maximum(rate - 0.03, 0)


def _steepener(market):
    for year in range(1, 9):
        yield year + 1, 1e6 * hjmc.maximum(market.swap_rate(year, 10) - market.swap_rate(year, 2), 0)


def _in_years():
    bond = hjmc.Bond(12, 0.045, notional=1e6)
    return {
        "swap": hjmc.Swap(30, 0.04, notional=1e6),
        "forward swap": hjmc.Swap(7, 0.038, start=1.3, frequency=2, payer=False, notional=2e6),
        "bond": hjmc.Bond(30, 0.04, notional=1e6),
        "cap": hjmc.Cap(10, 0.04, notional=1e6),
        "floor": hjmc.Floor(7, 0.03, start=0.6, notional=-1e6),
        "bond option": hjmc.BondOption(3, 10, 0.74, notional=1e6),
        "European": hjmc.Swaption(2, 5, 0.04, notional=1e6),
        "long European": hjmc.Swaption(10, 20, 0.04, payer=False, notional=1e6),
        "Bermudan": hjmc.BermudanSwaption(1, 9, 0.04, notional=1e6),
        "long Bermudan": hjmc.BermudanSwaption(10, 20, 0.04, payer=False, notional=1e6),
        "callable bond": [bond, hjmc.Option(bond, [3, 5, 7], strike=[1.02e6, 1.01e6, 1e6], notional=-1)],
        "target note": hjmc.TargetRedemptionNote(8, 0.07, 0.15, notional=1e6),
        "range accrual": hjmc.RangeAccrual(5, 0.05, 0.02, 0.045, fixings_per_year=12, notional=1e6),
        "option on a cap": hjmc.Option(hjmc.Cap(7, 0.04, start=2, notional=1e6), [2], strike=3e4),
        "knock-out cap": _knock_out_cap,
        "steepener": _steepener,
    }


def _on_sofr():
    sofr = _sofr()
    return {
        "SOFR swap": sofr.swap("2025-03-17", "30y", 0.027, notional=1e6),
        "SOFR receiver": sofr.swap("2025-08-12", "8y", 0.024, payer=False, notional=2e6),
        "SOFR cap": sofr.cap("2025-05-14", "7y", 0.026, notional=1e6),
        "SOFR floor": sofr.floor("2025-11-05", "5y", 0.022, notional=1e6),
        "SOFR European": sofr.swaption("2028-06-14", "10y", 0.027, notional=1e6),
        "SOFR Bermudan": sofr.swaption("2027-03-10", "8y", 0.024, bermudan=True, payer=False, notional=1e6),
        "Treasury": hjmc.FixedRateBond("2045-02-15", 0.045, notional=1e6),
    }


def _on_euribor():
    euribor = _euribor()
    return {
        "Euribor swap": euribor.swap("2025-04-15", "30y", 0.025, notional=1e6),
        "Euribor receiver": euribor.swap("2025-09-10", "6y", 0.024, payer=False, notional=2e6),
        "Euribor cap": euribor.cap("2025-04-15", "10y", 0.025, notional=1e6),
        "Euribor floor": euribor.floor("2025-10-08", "5y", 0.02, notional=1e6),
        "Euribor European": euribor.swaption("2030-06-12", "15y", 0.027, notional=1e6),
    }


@cache
def _trades(market):
    if market == "two curves":
        return _on_euribor()
    return _in_years() | (_on_sofr() if market == "three factors" else {})


def _set(market, names):
    chosen = (_trades(market)[name] for name in names.split(" + "))
    return [trade for one in chosen for trade in (one if isinstance(one, list) else [one])]


def _times(years):
    """Twelve, off the payment dates but for the first."""
    return [1.0, *(1.1 + (years - 1.2) * np.arange(1, 12) / 11).round(3).tolist()]


def _one(figure, regression_error=0.0):
    return Figures([float(figure)], [figure.stderr], regression_error)


def _with_regression_error(market, names, figures):
    """A price or a ladder has no profile, so its largest figure is its peak."""
    share = REGRESSION_ERROR[_model(market).factors] * (names == _PRICED_BY_REGRESSION)
    return figures._replace(regression_error=share * max(map(abs, figures.values)))


def _prices(market, seed):
    model, found = _model(market), {}
    for name in _trades(market):
        result = hjmc.price(model, _set(market, name), paths=2**13, seed=seed)
        found[name] = _with_regression_error(market, name, Figures([result.value], [result.stderr]))
    return found


def _greeks(market, instruments, seed):
    found = hjmc.greeks(_model(market), instruments, tenors=_TENORS, paths=2**12, seed=seed)
    figures = {"value": _one(found.value)}
    for name, ladder in ("delta", found.delta), ("vega", found.vega):
        figures[name] = Figures([*ladder, ladder.sum()], [*np.asarray(ladder.stderrs), ladder.stderr])
    return figures


def _trade_greeks(market, names, seed):
    found = _greeks(market, _set(market, names), seed)
    return {name: _with_regression_error(market, names, figures) for name, figures in found.items()}


def _cva_greeks(market, names, years, collateral, seed):
    cva = hjmc.CVA(_set(market, names), _SPREAD, recovery=_RECOVERY, times=_times(years), collateral=collateral)
    return _greeks(market, cva, seed)


def _exposure(market, names, years, collateral, seed, *, is_regressed=False):
    """A regressed set's PFE is left out. The manual's error is that of the means, and the tails were further off."""
    model, times = _model(market), _times(years)
    profile = hjmc.exposure(model, _set(market, names), times=times, collateral=collateral, paths=2**12, seed=seed)
    table = profile.to_frame().iloc[-len(times) :]
    error = is_regressed * REGRESSION_ERROR[model.factors] * max(table["positive"].max(), table["negative"].max())
    columns = ["positive", "negative", *["pfe"] * (not is_regressed)]
    figures = {name: Figures(table[name].tolist(), table[f"{name}_stderr"].tolist(), error) for name in columns}
    loss = (1 - _RECOVERY) * -np.expm1(-_SPREAD / (1 - _RECOVERY) * times[-1])  # of a unit exposed throughout
    return figures | {"cva": _one(profile.cva(_SPREAD, recovery=_RECOVERY), loss * error)}


_GREEKS = {
    "one factor": [
        "swap + bond",
        "cap + floor",
        "long European",
        "Bermudan",
        "callable bond",
        "target note",
        "range accrual",
        "option on a cap",
        "knock-out cap",
    ],
    "three factors": ["SOFR swap + Treasury", "SOFR cap", "SOFR European", "SOFR Bermudan", "steepener"],
    "two curves": ["Euribor swap", "Euribor cap + Euribor floor", "Euribor European"],
}
# Sets with no option, and the years that their profiles cover.
_LINEAR_SETS = [
    ("one factor", "swap + forward swap", 30),
    ("three factors", "SOFR swap + SOFR receiver", 29),
    ("two curves", "Euribor swap + Euribor receiver", 29),
]
_REGRESSED_SETS = [
    ("one factor", "cap", 10),
    ("one factor", "long European", 30),
    ("one factor", "Bermudan", 10),
    ("one factor", "callable bond", 12),
    ("one factor", "target note", 8),
    ("one factor", "range accrual", 5),
    ("one factor", "option on a cap", 7),
    ("one factor", "knock-out cap", 5),
    ("three factors", "SOFR cap", 6),
    ("three factors", "SOFR floor", 4.8),
    ("three factors", "SOFR European", 12),
    ("three factors", "SOFR Bermudan", 9),
    ("three factors", "SOFR receiver + SOFR cap + SOFR European", 12),
    ("two curves", "Euribor cap", 9),
    ("two curves", "Euribor European", 19),
]


def _cases() -> dict[str, Callable[[int], dict[str, Figures]]]:
    cases = {}
    for market, sets in _GREEKS.items():
        cases[f"prices, {market}"] = partial(_prices, market)
        cases |= {f"Greeks, {market}, {names}": partial(_trade_greeks, market, names) for names in sets}
    for market, names, years in _LINEAR_SETS:
        for suffix, terms in ("", None), (", collateralised", _TERMS):
            cases[f"exposure, {market}, {names}{suffix}"] = partial(_exposure, market, names, years, terms)
            cases[f"CVA's Greeks, {market}, {names}{suffix}"] = partial(_cva_greeks, market, names, years, terms)
    cases["exposure, three factors, Treasury"] = partial(_exposure, "three factors", "Treasury", 19, None)
    for market, names, years in _REGRESSED_SETS:
        cases[f"exposure, {market}, {names}"] = partial(_exposure, market, names, years, None, is_regressed=True)
    return cases


CASES = _cases()  # each takes a seed, and gives figures by name


def answer(case: str, seed: int = 0) -> dict[str, Figures]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hjmc.AccuracyWarning)  # the dates are few, to be quick
        return CASES[case](seed)


def _as_text(figures: Figures) -> str:
    values, stderrs = ([float(f"{x:.{digits}g}") for x in xs] for xs, digits in zip(figures[:2], (12, 4), strict=True))
    error = {"regression_error": float(f"{figures.regression_error:.4g}")} if figures.regression_error else {}
    return json.dumps({"values": values, "stderrs": stderrs} | error)


if __name__ == "__main__":
    blocks = []
    for case in CASES:
        lines = (f"  {json.dumps(name)}: {_as_text(figures)}" for name, figures in answer(case, seed=1).items())
        blocks.append(f" {json.dumps(case)}: {{\n" + ",\n".join(lines) + "\n }")
    print("{\n" + ",\n".join(blocks) + "\n}")
