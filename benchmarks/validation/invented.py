"""The rows that need no file from a publisher. Each function is a section of the page."""

import json
import subprocess
import sys
import tempfile

import numpy as np
import QuantLib as ql
from scipy import integrate, stats

import hjmc
import peer
from peer import DATE, KAPPA, NOTIONAL, QUOTES, SIGMA, TODAY
from rows import Row, exact, simulated, worst

QUANTLIB, DIFFERENCES = "QuantLib", "QuantLib's finite differences"
FLAT, SPREAD, RECOVERY = 0.03, 0.012, 0.4
SEASONED = "2023-03-15", "2033-03-15", 0.021
EXPIRY, UNDERLYING = "2027-12-15", ("2027-12-17", "2037-12-17", 0.025)


def in_years(**volatility):
    return hjmc.HullWhite(hjmc.Curve.flat(FLAT), **volatility or {"kappa": KAPPA, "sigma": SIGMA})


def sofr_swaption(**terms):
    return peer.sofr().swaption(EXPIRY, "10y", UNDERLYING[2], notional=NOTIONAL, **terms)


def priced(name, model, trade, reference, source, bias=0.0, **options):
    result = hjmc.price(model, trade, **options)
    return simulated(name, result.value, result.stderr, reference, source, bias)


def total(name, ladder, reference, source, bias=0.0):
    return simulated(name, ladder.sum(), ladder.stderr, reference, source, bias)


def curves():
    def gaps(ours, theirs):
        days = [TODAY + day for day in range(1, theirs.maxDate() - TODAY)]
        return ours.discount([day.to_date() for day in days]) - [theirs.discount(day) for day in days]

    source = "QuantLib's bootstrap"
    yield worst(
        "SOFR discount factors, every day for 30 years", gaps(peer.curve(), peer.overnight_curve()), source, 1e-10
    )
    quotes = {tenor: rate + 0.002 for tenor, rate in QUOTES.items() if tenor.endswith("y")}
    estr = hjmc.Curve.from_swaps(DATE, QUOTES, index="ESTR")
    ours = hjmc.Curve.from_swaps(DATE, quotes, index="EURIBOR6M", discount=estr)
    terms = ql.TARGET(), ql.Annual, ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis), ql.Euribor6M()
    discounting = ql.QuoteHandle(), ql.Period("0d"), peer.overnight_curve(index=ql.Estr, lag=1)
    theirs = peer.bootstrapped([ql.SwapRateHelper(r, ql.Period(t), *terms, *discounting) for t, r in quotes.items()])
    yield worst("Euribor 6M over ESTR, the same", gaps(ours, theirs), source, 1e-10)


def dated_trades():
    model, handle = peer.hull_white(), peer.overnight_curve()
    for name, ours, theirs in (
        ("10y SOFR swap of 2023, with its fixings", {}, {}),
        ("The same, with a lookback of 5 days", {"lookback": 5}, {"lookbackDays": 5}),
        ("The same, with a lockout of 2 days", {"lockout": 2}, {"lockoutDays": 2}),
    ):
        value = hjmc.closed_form(model, peer.sofr().swap(*SEASONED, notional=NOTIONAL, **ours))
        yield exact(name, value, peer.overnight_swap(handle, *SEASONED, **theirs).NPV(), QUANTLIB, 0.1)
    swap, reference = peer.sofr().swap(*SEASONED, notional=NOTIONAL), peer.overnight_swap(handle, *SEASONED).NPV()
    yield priced("The first, simulated on three factors", peer.fitted(), swap, reference, QUANTLIB)
    terms = ql.Period("6m"), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True
    dates = ql.Schedule(ql.Date(28, 2, 2025), ql.Date(28, 2, 2030), *terms)
    days, calendar = ql.ActualActual(ql.ActualActual.ISMA, dates), ql.UnitedStates(ql.UnitedStates.GovernmentBond)
    bond = ql.FixedRateBond(0, NOTIONAL, dates, [0.04], days, paymentCalendar=calendar)
    bond.setPricingEngine(ql.DiscountingBondEngine(handle))
    value = hjmc.closed_form(model, hjmc.FixedRateBond("2030-02-28", 0.04, notional=NOTIONAL))
    yield exact("4% Treasury of February 2030", value, bond.NPV(), QUANTLIB, 0.1)


def options():
    handle, one, two = peer.flat(FLAT), in_years(), in_years(**peer.G2)
    cap = ql.Cap(ql.IborLeg([NOTIONAL], peer.schedule(1, 7, 4), peer.simple_index(handle, 4), peer.MONTHS), [0.035])
    cap.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(handle, KAPPA, SIGMA), handle))
    swaption = hjmc.Swaption(5, 10, 0.035, notional=NOTIONAL)
    by_roots = peer.swaption(handle, 5, 15, 0.035, peer.jamshidian(handle))
    by_integral = peer.swaption(handle, 5, 15, 0.035, ql.G2SwaptionEngine(peer.g2(handle), 8.0, 400))
    for name, model, trade, reference, source, limit in (
        ("Cap from 1y to 7y at 3.5%", one, hjmc.Cap(7, 0.035, start=1, notional=NOTIONAL), cap.NPV(), QUANTLIB, 0.1),
        # QuantLib finds its root only to 1e-8, and the swap moves by 8e8 times that.
        ("5y x 10y payer at 3.5%", one, swaption, by_roots, "QuantLib's Jamshidian", 10),
        ("5y x 10y payer on two factors", two, swaption, by_integral, "QuantLib's G2++", 0.1),
    ):
        yield exact(f"{name}, by closed form", hjmc.closed_form(model, trade), reference, source, limit)
        yield priced(f"{name}, simulated", model, trade, reference, source)
    name = "5y x 10y payer on two factors, on the grid scheme"
    yield priced(name, two, swaption, by_integral, "QuantLib's G2++", 0.015, scheme="grid", paths=2**14)
    handle = peer.overnight_curve()
    reference = peer.sofr_swaption(handle, *UNDERLYING, peer.finite_differences(handle))
    yield priced("2y x 10y SOFR payer at 2.5%", peer.hull_white(), sofr_swaption(), reference, DIFFERENCES, 0.001)


def bermudans():
    handle = peer.overnight_curve()
    for payer in True, False:
        value = peer.sofr_swaption(handle, *UNDERLYING, peer.finite_differences(handle), payer=payer, bermudan=True)
        name, trade = f"2y x 10y SOFR {'payer' if payer else 'receiver'}", sofr_swaption(payer=payer, bermudan=True)
        yield priced(f"{name} at 2.5%", peer.hull_white(), trade, value, DIFFERENCES, 0.003)
    handle = peer.flat(FLAT)
    value = peer.swaption(handle, 1, 30, FLAT, peer.finite_differences(handle), payer=False, bermudan=True)
    trade = hjmc.BermudanSwaption(1, 29, FLAT, payer=False, notional=NOTIONAL)
    yield priced("1y x 29y receiver at 3%", in_years(), trade, value, DIFFERENCES, 0.003)
    value = peer.swaption(handle, 2, 8, FLAT, ql.FdG2SwaptionEngine(peer.g2(handle), 200, 100, 60), bermudan=True)
    trade = hjmc.BermudanSwaption(2, 6, FLAT, notional=NOTIONAL)
    yield priced("2y x 6y payer at 3% on two factors", in_years(**peer.G2), trade, value, DIFFERENCES, 0.003)


def _at_the_money():
    """The 5y x 10y swaption, and QuantLib's price of it by its normal volatility."""
    handle, terms = peer.overnight_curve(), ("2031-01-03", "2041-01-03")
    strike = peer.overnight_swap(handle, *terms, 0.0).fairRate()

    def bachelier(bp):
        engine = ql.BachelierSwaptionEngine(handle, ql.QuoteHandle(ql.SimpleQuote(bp / 1e4)), ql.Actual365Fixed())
        return peer.sofr_swaption(handle, *terms, strike, engine)

    return peer.sofr().swaption("5y", "10y", "atm", notional=NOTIONAL), bachelier


def _quotes_bp():
    matrix = np.loadtxt(peer.source("volatilities"), dtype=str, delimiter=",", skiprows=2)
    return {(row[0], tenor): float(bp) for row in matrix[1:] for tenor, bp in zip(matrix[0, 1:], row[1:], strict=True)}


def market_fit():
    model, quotes = peer.fitted(), _quotes_bp()
    misses = [1e4 * hjmc.implied_volatility(model, peer.sofr().swaption(*at, "atm")) - bp for at, bp in quotes.items()]
    yield worst("The demo's 40 quotes, at worst", misses, "the quotes", 4, " bp", 2)
    trade, bachelier = _at_the_money()
    source = "QuantLib's Bachelier price of the quote"
    yield priced("Its 5y x 10y at the money, simulated", model, trade, bachelier(quotes["5y", "10y"]), source, 0.01)


def delta():
    def bumped(value, bp, only=None):
        return (value(peer.shifted(bp, only)) - value(peer.shifted(-bp, only))) / (2 * bp)

    def swap(handle):
        return peer.overnight_swap(handle, *SEASONED).NPV()

    def option(bermudan):
        return lambda h: peer.sofr_swaption(h, *UNDERLYING, peer.finite_differences(h), bermudan=bermudan)

    ladder = hjmc.greeks(peer.fitted(), peer.sofr().swap(*SEASONED, notional=NOTIONAL), paths=1024).delta
    theirs, source = [bumped(swap, 0.1, tenor) for tenor in QUOTES], "QuantLib, bootstrapped again"
    yield exact("10y SOFR swap of 2023, all quotes", ladder.sum(), sum(theirs), source, 0.1)
    yield worst("Each of its 13 buckets", ladder - theirs, source, 0.1, decimals=2)
    for kind, bias in ("European", 0.001), ("Bermudan", 0.005):
        bermudan = kind == "Bermudan"
        ladder = hjmc.greeks(peer.hull_white(), sofr_swaption(bermudan=bermudan)).delta
        yield total(f"2y x 10y SOFR {kind}, all quotes", ladder, bumped(option(bermudan), 5), DIFFERENCES, bias)
        theirs = bumped(option(bermudan), 2, "10y")
        yield simulated(f"The {kind}'s 10y bucket", ladder[10], ladder.stderrs[10], theirs, DIFFERENCES, bias)


def vega():
    handle = peer.overnight_curve()
    for kind, bias in ("European", 0.001), ("Bermudan", 0.005):
        bermudan = kind == "Bermudan"
        engines = (peer.finite_differences(handle, SIGMA * ratio) for ratio in (1.02, 0.98))
        up, down = (peer.sofr_swaption(handle, *UNDERLYING, engine, bermudan=bermudan) for engine in engines)
        found = hjmc.greeks(peer.hull_white(), sofr_swaption(bermudan=bermudan)).vega
        yield total(f"2y x 10y SOFR {kind}, per 1% of sigma", found, (up - down) / 4, DIFFERENCES, bias)
    model, quotes, (trade, bachelier) = peer.fitted(), _quotes_bp(), _at_the_money()
    found, quote = hjmc.greeks(model, trade).vega, quotes["5y", "10y"]
    reference = bachelier(quote + 0.5) - bachelier(quote - 0.5)
    yield total("The demo's 5y x 10y, per bp of all quotes", found, reference, "QuantLib's Bachelier", 0.05)

    def refitted(bp):
        moved = {at: (value + bp * (at == ("5y", "10y"))) / 1e4 for at, value in quotes.items()}
        return hjmc.closed_form(model.fit_to(hjmc.read_volatilities(moved, kind="normal")), trade)

    reference, source = (refitted(0.01) - refitted(-0.01)) / 0.02, "hjmc's closed form, fitted again"
    yield simulated("Its own quote's bucket", found[5, 10], found.stderrs[5, 10], reference, source, 0.001)


_SWAP, _YEARS = hjmc.Swap(20, FLAT, notional=NOTIONAL), np.arange(1, 21)


def _owed(year, *, payer=True, rate=FLAT, sigma=SIGMA):
    """On a reset date, the discounted exposure of a swap is the price of an option on the rest of it."""
    handle = peer.flat(rate)
    return peer.swaption(handle, year, 20, FLAT, peer.jamshidian(handle, sigma), payer=payer)


def _quantile(year, level):
    """The swap rises with the short rate, which is normal."""
    mean = FLAT + (SIGMA * np.expm1(-KAPPA * year) / KAPPA) ** 2 / 2
    rate = stats.norm.ppf(level, mean, SIGMA * np.sqrt(-np.expm1(-2 * KAPPA * year) / (2 * KAPPA)))
    model = ql.HullWhite(peer.flat(FLAT), KAPPA, SIGMA)
    bonds = [model.discountBond(year, end, rate) for end in range(year + 1, 21)]
    return NOTIONAL * (1 - bonds[-1] - FLAT * sum(bonds))


def exposure():
    frame, source = hjmc.exposure(in_years(), _SWAP, times=_YEARS).to_frame(), "QuantLib's swaption"
    for name, year, column, reference, origin in (
        ("20y swap at 3%, positive at 1y", 1, "positive", _owed(1), source),
        ("Positive at 10y", 10, "positive", _owed(10), source),
        ("Negative at 10y", 10, "negative", _owed(10, payer=False), source),
        ("95% PFE at 10y", 10, "pfe", _quantile(10, 0.95), "QuantLib's bonds at the short rate's quantile"),
    ):
        yield simulated(name, frame.loc[year, column], frame.loc[year, f"{column}_stderr"], reference, origin)
    # Before its expiry, a bought option's discounted mean is its price.
    handle = peer.flat(FLAT)
    for kind, engine in ("European", peer.jamshidian(handle)), ("Bermudan", peer.finite_differences(handle)):
        trade = (hjmc.Swaption if kind == "European" else hjmc.BermudanSwaption)(5, 10, 0.035, notional=NOTIONAL)
        row = hjmc.exposure(in_years(), trade, times=[3]).to_frame().loc[3]
        reference = peer.swaption(handle, 5, 15, 0.035, engine, bermudan=kind == "Bermudan")
        name = f"5y x 10y {kind}, positive at 3y"
        yield simulated(name, row["positive"], row["positive_stderr"], reference, "QuantLib's price today", 0.005)


def cva():
    def loss(**changes):
        defaults = -np.diff(np.exp(-SPREAD / (1 - RECOVERY) * np.arange(20)))
        return (1 - RECOVERY) * defaults @ [_owed(year, **changes) for year in _YEARS[:-1].tolist()]

    profile, source = hjmc.exposure(in_years(), _SWAP, times=_YEARS), "QuantLib's swaptions, weighted"
    for name, found, payer in (
        ("CVA of that swap at 120 bp", profile.cva(SPREAD), True),
        ("DVA", profile.dva(SPREAD), False),
    ):
        yield simulated(name, found, found.stderr, loss(payer=payer), source)
    found, source = hjmc.greeks(in_years(), hjmc.CVA(_SWAP, SPREAD, times=_YEARS)), "the same, bumped"
    yield total("CVA's delta", found.delta, (loss(rate=FLAT + 1e-4) - loss(rate=FLAT - 1e-4)) / 2, source)
    yield total("CVA's vega", found.vega, (loss(sigma=1.01 * SIGMA) - loss(sigma=0.99 * SIGMA)) / 2, source)


def volatility_ratios(model, changes, tenors, spreads=()):
    """Of zero rates, the model's by quadrature over the history's: for each tenor, then for each pair's spread."""
    loadings = np.array([integrate.simpson(model.volatility(np.linspace(0, t, 401)), dx=1 / 400) for t in tenors]).T
    unit = dict(zip(tenors, np.eye(len(tenors)), strict=True))
    weights = np.array([*unit.values(), *(unit[long] - unit[short] for short, long in spreads)]).T
    return np.linalg.norm(loadings @ weights, axis=0) / ((changes @ weights).std(axis=0, ddof=1) * np.sqrt(252))


def ratio_row(name, ratios, source, limit=None):
    gap, span = np.abs(ratios - 1).max(), f"{ratios.min():.2f} to {ratios.max():.2f}"
    return Row(name, span, "1", source, f"{gap:.0%}", f"{limit:.0%}" if limit else "", not limit or gap <= limit)


def calibration():
    history, changes = hjmc.read_history(peer.source("history")), np.diff(peer.table("history") / 100, axis=0)
    variances = np.linalg.eigvalsh(np.cov(changes.T))[::-1]
    gaps = hjmc.pca(history).explained - variances / variances.sum()
    yield worst("The demo's history: each component's share", gaps, "NumPy's eigenvalues", 1e-10)
    ratios = volatility_ratios(hjmc.HJM.calibrate(history), changes, history.tenors.tolist())
    yield ratio_row("Its model over historical volatility, by tenor", ratios, "the file's daily changes", 0.08)


def backends():
    book, model = hjmc.read_portfolio(peer.source("trades"), index=peer.sofr()), peer.fitted()
    notionals = peer.table("trades")["notional"].to_numpy()
    reference = hjmc.price(model, book, paths=1024, backend="numpy").values
    for name, backend, limit in (
        ("CPU, float64", hjmc.backends.Cpu(1), 1e-11),
        ("CPU, float32", hjmc.backends.Cpu(1, "float32"), 1e-5),
    ):
        gaps = (hjmc.price(model, book, paths=1024, backend=backend).values - reference) / notionals
        yield worst(name, gaps, "the NumPy backend", limit)
    one, three = (hjmc.price(model, book, paths=8192, backend=hjmc.backends.Cpu(n)).values for n in (1, 3))
    gap = np.abs(three - one).max()
    yield Row("Three threads", "", "", "one thread", f"{gap:g}", "0", gap == 0)


def virtual_card():
    """None where XRT is not installed."""
    program = [sys.executable, "-m", "hjmc"]

    def printed(*arguments):
        return json.loads(subprocess.run([*program, *arguments, "--json"], capture_output=True, check=False).stdout)

    if not printed("devices")["can_emulate"]:
        return None
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*program, "demo", "--save", folder], capture_output=True, check=True)
        files = {"curve": "quotes", "volatilities": "volatilities", "fixings": "fixings", "portfolio": "trades"}
        price = ["price", f"{folder}/history.csv", *(f"--{flag}={folder}/{name}.csv" for flag, name in files.items())]
        price += [f"--date={DATE}", "--index=SOFR", "--paths=1024", "--backend"]
        runs = printed("emulate", "--", *program, *price, "xrt"), printed(*price, "cpu")
    on_card, on_cpu = (np.array([trade["value"] for trade in run["trades"]]) for run in runs)
    gaps = (on_card - on_cpu) / peer.table("trades")["notional"].to_numpy()
    return [worst("The virtual card through XRT, calibration included", gaps, "the CPU, float64", 1e-5)]
