"""The rows that need publishers' files. Each function takes their folder, and adds to the section of its name."""

import json
import warnings
from functools import cache

import numpy as np
import pandas as pd

import hjmc
from invented import ratio_row, volatility_ratios
from rows import Row, exact, relative, worst

SOFR, BP = hjmc.Index("SOFR"), 1e4
BLOOMBERG = "Bloomberg's screen"


def _on(curve):
    return hjmc.HullWhite(curve, 0.03, 0.01)


def _worked_swap(data):
    screen = json.loads((data / "desk/worked/swpm-2023-08-17-swap.json").read_text())["bloomberg"]
    curve = hjmc.Curve.from_swaps("2023-08-17", data / "desk/worked/swpm-2023-08-17-curve.csv", index=SOFR)
    return _on(curve), SOFR.swap("2023-11-21", "2025-02-21", 0.054, payer=False, notional=1e8), screen


def curves(data):
    model, table = _worked_swap(data)[0], pd.read_csv(data / "desk/worked/swpm-2023-08-17-curve.csv")
    ends = [hjmc.cash_flows(model, SOFR.swap("spot", term, 0.05))["end"].max() for term in table["term"]]
    gaps = model.curve.discount(ends) - table["bloomberg_discount"]
    yield worst(f"SOFR discount factors of 2023-08-17, at {len(ends)} quotes", gaps, BLOOMBERG, 1e-6)


def dated_trades(data):
    model, swap, screen = _worked_swap(data)
    yield exact("Forward SOFR swap of 2023-08-17", hjmc.closed_form(model, swap), screen["npv"], BLOOMBERG, 2)

    levels = pd.read_csv(data / "desk/fixings/nyfed-sofr-index.csv", index_col=0, parse_dates=True)["SOFR Index"]
    end, sofr = levels.index.max(), hjmc.Index("SOFR", fixings=data / "desk/fixings/nyfed-sofr.csv")
    coupon = sofr.swap("2018-04-02", end, 0.0, frequency="once")
    growth = 1 + hjmc.cash_flows(_on(hjmc.Curve.flat(0.04, date=end)), coupon)["amount"].max()
    name = f"SOFR compounded from 2018-04-02 to {end.date()}"
    yield exact(name, growth, levels[end], "the New York Fed's index", 1e-8, decimals=8)

    quotes = pd.read_excel(data / "desk/books/treasury-quotes-2024-12-31.xlsx", sheet_name="quotes", engine="calamine")
    quotes = quotes[quotes["type"].isin(["note", "bond"])]
    bonds = (hjmc.FixedRateBond(row["maturity date"], row["cpn rate"] / 100) for _, row in quotes.iterrows())
    gaps = [100 * bond.accrued("2024-12-31") for bond in bonds] - quotes["accrued int"]
    yield worst(f"Accrued interest per 100 of {len(quotes)} Treasuries", gaps, "CRSP", 1e-9)

    path, date = data / "desk/books/vanguard-vgit-2023-10-31.xlsx", "2023-10-31"
    book, marks = hjmc.read_portfolio(path), pd.read_excel(path, engine="calamine")["marketValue"]
    values = hjmc.price(_on(_treasuries(data).curve(date)), book, method="auto").values
    clean, source = values - [bond.accrued(date) for bond in book.values()], "Vanguard's values"
    yield relative(
        f"VGIT's {len(book)} holdings, clean, on the Treasury's par curve", clean.sum(), marks.sum(), source, 0.01
    )
    yield relative(
        "The same, less one note that the file marks at 88.9", clean[1:].sum(), marks[1:].sum(), source, 0.003
    )


@cache
def _treasuries(data):
    return hjmc.read_history(data / "treasury/yield-curve-rates-1990-2024.csv")


@cache
def _swap_rates(data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hjmc.AccuracyWarning)  # of a bad tick in 2019
        return hjmc.read_history(data / "desk/usd/sofr_swaps.xlsx", index=SOFR)


@cache
def _screens(data):
    """Each of Bloomberg's swaptions, with our price."""
    folder = data / "desk/bloomberg-2026-03-18"
    rates = pd.read_csv(folder / "discount_curve.csv", index_col="term")["market_rate"] / 100
    curve = hjmc.Curve.from_swaps("2026-03-18", rates, index=SOFR)
    quotes = hjmc.read_volatilities(folder / "vcub_atm.csv").select(first_expiry="3m", last_end=30)
    model, found = hjmc.HJM.calibrate(_swap_rates(data).select(start="2024"), curve=curve).fit_to(quotes), []
    for trade in pd.read_csv(folder / "swpm_benchmarks.csv").itertuples():
        terms = {"payer": "Payer" in trade.position, "bermudan": trade.style == "Bermudan", "notional": trade.notional}
        option = SOFR.swaption(*trade.type.split(" x "), trade.strike_pct / 100, **terms)
        name = f"{trade.type.lower()} {'payer' if terms['payer'] else 'receiver'} at {trade.strike_pct:.2f}%"
        found.append((trade.style, name, hjmc.price(model, option, method="auto").value, trade.npv_usd))
    return found


def bermudans(data):
    for style, name, ours, theirs in _screens(data):
        if style == "Bermudan":
            yield relative(f"{name} of 2026-03-18, on three fitted factors", ours, theirs, BLOOMBERG, 0.02)


def _rms(misses):
    return BP * np.sqrt(np.mean(np.square(misses)))


def _fit_row(name, misses, limit=None):
    gap = f"{_rms(misses):.2f} bp rms, {BP * np.abs(misses).max():.1f} at worst"
    return Row(name, "", "", "the quotes", gap, f"{limit} bp rms" if limit else "", not limit or _rms(misses) <= limit)


def market_fit(data):
    for date in "2024-12-31", "2024-09-30":
        curve = hjmc.Curve.from_swaps(date, data / f"desk/usd/sofr-ois-{date}.csv", index=SOFR, extrapolate="flat")
        matrix = hjmc.read_volatilities(data / f"desk/usd/cube-{date}.json")
        quotes, past = matrix.select(first_expiry="3m", last_end=30), _swap_rates(data).select(start="2024", end=date)
        start = hjmc.HJM.calibrate(past, curve=curve)
        fit, half = start.fit_to(quotes).diagnostics, np.arange(len(quotes)) % 2 == 0
        yield _fit_row(f"**SOFR on {date}**, {len(quotes)} quotes", fit.misses, 1)
        yield _fit_row(f"{date}: the whole matrix of {len(matrix)}", start.fit_to(matrix).diagnostics.misses, 1)
        misses = start.fit_to(quotes, weights=1.0 * half).diagnostics.misses[~half]
        yield _fit_row(f"{date}: every other quote, when fitted to the rest", misses, 2)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", hjmc.AccuracyWarning)  # that these fit poorly
            yield _fit_row(f"{date}: with `keep_shape=True`", start.fit_to(quotes, keep_shape=True).diagnostics.misses)
            yield _fit_row(f"{date}: one Hull-White factor", _on(curve).fit_to(quotes).diagnostics.misses)
        observed = past.to_frame()[[2, 10, 30]].dropna().diff().corr().iloc[0, 1:]
        for tenor, ours, theirs in zip((10, 30), fit.correlations([2, 10, 30])["after"], observed, strict=False):
            yield exact(f"{date}: correlation of 2y and {tenor}y", ours, theirs, "2024's swap rates", 0.1, decimals=3)

    path = data / "desk/eur/ore-market-2023-01-31.txt"
    lines = pd.read_csv(path, sep=" ", names=["date", "key", "value"], index_col="key")["value"]

    def euro_curve(key, index, **options):
        rates = lines.filter(like=f"IR_SWAP/RATE/EUR/{key}/").rename(lambda key: key.rpartition("/")[2])
        return hjmc.Curve.from_swaps("2023-01-31", rates, index=index, extrapolate="flat", **options)

    estr, quotes = euro_curve("ESTER", "ESTR"), hjmc.read_volatilities(path, currency="EUR")
    euribor = hjmc.Index("EURIBOR6M", curve=euro_curve("2D/6M", "EURIBOR6M", discount=estr))
    start = hjmc.HJM.calibrate(_swap_rates(data).select(start="2022", end="2023-01-31"), curve=estr)
    misses = start.fit_to(quotes, index=euribor).diagnostics.misses
    yield _fit_row(f"**Euribor on 2023-01-31**, {len(quotes)} quotes on two curves", misses, 2)
    gaps = [100 * (ours / theirs - 1) for style, _, ours, theirs in _screens(data) if style == "European"]
    yield worst(f"**SOFR on 2026-03-18**: prices of {len(gaps)} Europeans, at worst", gaps, BLOOMBERG, 1, "%", 2)


def delta(data):
    model, swap, screen = _worked_swap(data)
    ours = hjmc.delta_ladder(model, swap).sum()
    yield relative("Forward SOFR swap of 2023-08-17", ours, -screen["dv01"], BLOOMBERG, 0.001)


def calibration(data):
    matrix = np.loadtxt(data / "vitis/hist_data.csv", delimiter=",")
    theirs = np.loadtxt(data / "vitis/pca_engine_output.csv", delimiter=",", skiprows=1).T
    drift, volatilities, curve = hjmc.vitis.pca_engine(matrix)
    signs = np.sign((volatilities * theirs[:3]).sum(axis=1, keepdims=True))
    gaps = (np.vstack([signs * volatilities, drift, curve]) - theirs).ravel()
    yield worst("`vitis.pca_engine` on AMD's test data", gaps, "AMD's `hjmPcaEngine`", 1e-9)

    tenors, source = [0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30], "each day's curve"
    eras = {
        name: _treasuries(data).select(start=name[:4], end=name[-4:])
        for name in ("1990-1994", "2011-2014", "2021", "2022-2023")
    }
    eras["2025"] = hjmc.read_history(data / "treasury/daily-treasury-rates-2025.csv")
    spreads = []
    for name, history in eras.items():
        zeros = np.array([history.curve(date).zero(tenors) for date in history.dates])
        changes = np.diff(zeros, axis=0)[(np.isnan(history.rates[1:]) == np.isnan(history.rates[:-1])).all(axis=1)]
        ratios = volatility_ratios(hjmc.HJM.calibrate(history), changes, tenors, [(2, 10), (5, 30)])
        spreads += list(ratios[-2:])
        yield ratio_row(f"US Treasuries, {name}, 3m to 30y", ratios[:-2], source, 0.08)
        if name == "2021":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", hjmc.AccuracyWarning)  # of just this miss
                plain = hjmc.HJM.calibrate(history, fit="laguerre")
            yield ratio_row('The same, with `fit="laguerre"`', volatility_ratios(plain, changes, tenors), source)
    yield ratio_row("2s10s and 5s30s in those five spans", np.array(spreads), source, 0.15)
    for name, file, quote in (
        ("UK gilts, 2025 to April 2026", "boe/GLC Nominal daily data_2025 to present.xlsx", "zero"),
        ("Japan, 1974-2024", "japan/jgbcme_all.csv", None),
        ("Brazil's DI, 2015-2019", "histories/brazil_di.csv", "zero"),
    ):
        ratios = hjmc.HJM.calibrate(hjmc.read_history(data / file, quote=quote)).diagnostics.ratio
        yield ratio_row(name, ratios, "hjmc's own diagnostics", 0.08)
