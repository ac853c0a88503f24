"""Options along a path: their tails, their signs, and that no trade's value depends on its neighbours."""

import datetime
import gc
import weakref

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import hjmc
from hjmc._pricing.engine import Engine
from support import lattice
from support.pricing import calibrated

MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.04), 0.03, 0.01)
MONTHS = np.arange(1, 12) / 12
TODAY = datetime.date(2024, 12, 31)
SOFR = hjmc.Index("SOFR")


def jamshidian(t, x, expiry, tenor, strike):
    """A payer swaption at `t`, where the short rate is `x` above today's forward."""
    dates, faces = expiry + np.arange(1.0, tenor + 1), np.append(np.full(tenor - 1, strike), 1 + strike)
    strikes = lattice.bond(
        MODEL, expiry, dates, brentq(lambda y: faces @ lattice.bond(MODEL, expiry, dates, y) - 1, -1, 1)
    )
    deviations = lattice._duration(MODEL, dates - expiry) * np.sqrt(lattice._variance(MODEL, expiry - t))
    cash, bonds = strikes * lattice.bond(MODEL, t, expiry, x[:, None]), lattice.bond(MODEL, t, dates, x[:, None])
    d = np.log(cash / bonds) / deviations
    return (cash * norm.cdf(d + deviations / 2) - bonds * norm.cdf(d - deviations / 2)) @ faces


def quantile_of_rate(t, level):
    """Of the short rate over today's forward, under the bank account's measure."""
    return (MODEL.sigma * lattice._duration(MODEL, t)) ** 2 / 2 + norm.ppf(level) * np.sqrt(lattice._variance(MODEL, t))


def as_payoff(trade):
    """Hides it from the formulas."""
    return lambda market: trade(market)


def assert_pfe(profile, expected, share):
    frame = profile.to_frame()
    assert (np.abs(frame["pfe"] - expected) < share * np.abs(expected) + 4 * frame["pfe_stderr"]).all()


@pytest.mark.parametrize(
    ("expiry", "tenor", "strike"), [(1, 10, 0.061), (1, 10, 0.02), (10, 20, 0.065), (10, 20, 0.04)]
)
def test_a_european_on_each_path_against_jamshidian(expiry, tenor, strike):
    times, option = (expiry * np.array([0, 0.1, 0.5, 0.9, 0.999])).tolist(), hjmc.Swaption(expiry, tenor, strike)

    def observe(market):
        return [*market._netting_set(option).values(times), *map(market.short_rate, times)]

    engine = Engine.checked(MODEL, seed=0, sampler="sobol", scheme="exact", backend=None)
    found, rates = np.split(engine.values(observe, 1024), 2)
    for t, values, short_rates in zip(times, found, rates, strict=True):
        exact = jamshidian(t, short_rates - 0.04, expiry, tenor, strike)
        assert np.abs(values - exact).max() < 0.01 * exact.max() + 1e-6  # out to 3.3 deviations
        assert abs(values.mean() - exact.mean()) < 0.001 * exact.mean() + 1e-8
        assert values.min() >= 0


@pytest.mark.filterwarnings("ignore:.*too rare")
@pytest.mark.parametrize(
    ("market", "option"),
    [
        ((0.04, 0.01, 0.015), hjmc.Swaption(20, 30, 0, payer=False)),
        ((0.04, 0.01, 0.015), hjmc.Swaption(10, 50, 0.01)),
        ((0.1, 0.03, 0.025), hjmc.Swaption(10, 30, 0.03, payer=False)),
        ((0.03, 0, 0.01), hjmc.Swaption(20, 30, -0.03, payer=False)),
        ((0.03, 0, 0.01), hjmc.Swaption(10, 30, 0.09)),
        ((0.03, 0, 0.01), hjmc.Swaption(10, 30, 0.03)),
        ((0.03, 0.03, 0.01), hjmc.Index("SONIA").swaption("2y", "1y", 0.03, lookback=5)),
    ],
    ids=str,
)
def test_a_long_or_far_european_keeps_its_price_on_average(market, option):
    model = hjmc.HullWhite(hjmc.Curve.flat(market[0], date=TODAY), *market[1:])
    frame, price = (
        hjmc.exposure(model, option, times=[0, 1, 1.9], paths=2**13).to_frame(),
        hjmc.closed_form(model, option),
    )
    assert frame["positive"].iloc[0] == pytest.approx(price, rel=0.001)
    assert (np.abs(frame["positive"] - price) < 4 * frame["positive_stderr"] + 0.01 * price).all()


def test_an_option_on_swaps_that_offset_each_other_has_two_boundaries():
    swaps = [hjmc.Swap(30, 0.0305, start=5, payer=False), hjmc.Swap(5, 0.0305, start=5, notional=3.2)]
    model, option = hjmc.HullWhite(hjmc.Curve.flat(0.03), 0.03, 0.01), hjmc.Option(swaps, [5])
    frame, price = hjmc.exposure(model, option, times=[0, 2.5], paths=2**13).to_frame(), hjmc.price(model, option).value
    assert (np.abs(frame["positive"] - price) < 4 * frame["positive_stderr"] + 0.01 * price).all()


def test_the_tail_of_a_european_far_from_the_money_on_the_markets_curve(data):
    curve = hjmc.Curve.from_swaps(TODAY, data / "desk/usd/sofr-ois-2024-12-31.csv", index=SOFR)
    model = hjmc.HullWhite(curve, 0.03, 0.01)
    par = float((curve.discount(1.0) - curve.discount(11.0)) / curve.discount(np.arange(2.0, 12)).sum())
    peak = hjmc.exposure(model, hjmc.Swaption(1, 10, par + 0.02, notional=1e8), times=MONTHS, level=0.99).peak_pfe
    assert abs(peak - 978_379) < 0.02 * 978_379 + peak.stderr
    sold = hjmc.exposure(model, hjmc.Swaption(1, 10, par, notional=-1e8), times=MONTHS, level=0.99, paths=2**13)
    assert sold.peak_pfe < 1e-6 * 1e8


@pytest.mark.parametrize(("hidden", "share"), [(False, 0.003), (True, 0.03)], ids=["formula", "regression"])
def test_the_tail_of_a_european_far_from_the_money(hidden, share):
    option, times = hjmc.Swaption(1, 10, 0.0608), MONTHS[[5, 8, 10]]
    profile = hjmc.exposure(MODEL, as_payoff(option) if hidden else option, times=times, level=0.99, paths=2**17)
    assert_pfe(profile, [jamshidian(t, np.array([quantile_of_rate(t, 0.99)]), 1, 10, 0.0608)[0] for t in times], share)


@pytest.mark.parametrize("strike", [0.0408, 0.0608])
def test_the_tail_of_a_bermudan_against_a_lattice_on_that_paths_curve(strike):
    times, expected = MONTHS[[2, 5, 10]], []
    for t in times:
        tenors = np.arange(1, 47) / 4
        zeros = -np.log(lattice.bond(MODEL, t, t + tenors, quantile_of_rate(t, 0.99))) / tenors
        model = hjmc.HullWhite(hjmc.Curve.from_quotes(tenors, zeros, quote="zero"), 0.03, 0.01)
        expected.append(lattice.bermudan(model, hjmc.BermudanSwaption(1 - t, 10, strike)))
    profile = hjmc.exposure(MODEL, hjmc.BermudanSwaption(1, 10, strike), times=times, level=0.99, paths=2**15)
    assert_pfe(profile, expected, 0.03)


@pytest.mark.parametrize(
    "sold",
    [
        hjmc.Swaption(1, 10, 0.04, notional=-1),
        hjmc.BermudanSwaption(1, 10, 0.06, notional=-1),
        hjmc.Cap(20, 0.07, notional=-1),
        hjmc.Floor(20, 0.05, notional=-1),
        hjmc.BondOption(2, 8, 0.8, notional=-1),
        hjmc.RangeAccrual(3, 0.05, 0.05, 0.06, fixings_per_year=12, notional=-1),
        as_payoff(hjmc.Swaption(1, 10, 0.06, notional=-1)),
    ],
    ids=lambda trade: type(trade).__name__,
)
def test_a_sold_option_is_never_an_asset(sold):
    profile = hjmc.exposure(calibrated(), sold, times=MONTHS[::2], level=0.99, paths=2**11)
    assert profile.positive.max() < 1e-9 < profile.negative.min()


@pytest.mark.parametrize("years", [2, 25])
def test_a_cap_less_a_floor_less_the_swap_is_nothing_beside_any_neighbour(years):
    book = [
        hjmc.Cap(years, 0.04, notional=1e9),
        hjmc.Floor(years, 0.04, notional=-1e9),
        hjmc.Swap(years, 0.04, frequency=4, notional=-1e9),
        hjmc.Swaption(10, 20, 0.04),
    ]
    profile = hjmc.exposure(calibrated(), book, times=np.arange(1, 40) * years / 39.5, level=0.99, paths=2**10)
    assert max(profile.peak_pfe, profile.negative.max()) < 1e-6 * 1e9


def test_overnight_and_term_caps_average_to_their_price_and_never_fall_below_zero():
    curve = hjmc.Curve.flat(0.04, date=TODAY)
    model, euribor = hjmc.HJM(curve, calibrated()._volatility), hjmc.Index("EURIBOR6M", curve=curve)
    for index in SOFR, euribor:
        book = [index.cap("6y", "20y", 0.06), index.floor("62m", "10y", 0.05, notional=2), index.cap("5y", "3m", 0.04)]
        frame = hjmc.exposure(model, book, times=[0, 1, 4.9, 5.1], paths=2**13).to_frame()
        price = hjmc.price(model, book, method="auto").value
        assert (np.abs(frame["positive"] - price) < 4 * frame["positive_stderr"] + 2e-4 * price).all()
        assert not frame["negative"].any()


def test_a_matched_book_keeps_its_cva_beside_tiny_swaps_on_other_dates(monkeypatch):
    """All that it risks is the move between two fixings three days apart."""
    curve = hjmc.Curve.flat(0.04, date=TODAY)
    model, index = hjmc.HullWhite(curve, 0.03, 0.01), hjmc.Index("EURIBOR6M", curve=curve)
    days = [np.busday_offset("2025-01-06", day).item() for day in range(130)]
    pairs = [
        index.swap(days[6 * i + lag], "2y", 0.04, payer=not lag, notional=1e8) for i in range(20) for lag in (0, 3)
    ]
    tiny = [index.swap(days[6 * i + 1], "2y", 0.04) for i in range(5)]
    options = {"times": np.arange(1, 11) / 4, "paths": 2**13}
    found = [hjmc.exposure(model, book, **options).cva(0.012) for book in (pairs, pairs + tiny)]
    monkeypatch.setattr("hjmc._valuing.resets._MOST_OWN_DATES", 1000)
    exact = hjmc.exposure(model, pairs, **options).cva(0.012)
    for cva in found:
        assert abs(cva - exact) < 4 * np.hypot(cva.stderr, exact.stderr) + 0.01 * exact


def test_a_crowd_of_exercised_swaptions_keeps_its_mean():
    """Their resets are too many for dates of their own, yet each first fixing goes with its exercise."""
    book = [hjmc.Swaption(0.5 + day / 90, 2, 0.04) for day in range(40)]
    frame = hjmc.exposure(MODEL, book, times=[1.0], paths=2**13).to_frame().iloc[0]
    price = hjmc.price(MODEL, book, method="auto").value
    error = np.hypot(frame["positive_stderr"], frame["negative_stderr"])
    assert abs(frame["positive"] - frame["negative"] - price) < 4 * error + 0.001 * price


def test_a_sets_graph_goes_without_the_garbage_collector(monkeypatch):
    graphs, tracer = [], Engine.tracer
    monkeypatch.setattr(Engine, "tracer", lambda self: graphs.append(weakref.ref((one := tracer(self)).graph)) or one)
    book = [hjmc.BermudanSwaption(1, 3, 0.04), hjmc.Cap(2, 0.04), as_payoff(hjmc.Swaption(1, 2, 0.04))]
    gc.disable()
    try:
        hjmc.exposure(MODEL, [*book, hjmc.Option(book[1], [0.5, 1])], times=[0.5, 2], paths=512)
        assert [graph() for graph in graphs] == [None]
    finally:
        gc.enable()


def seeded_trade(random, notional):
    start, years = random.uniform(0.2, 3), int(random.integers(2, 12))
    strike, kind = random.uniform(0.01, 0.05), random.integers(6)
    return [
        hjmc.Swap(years, strike, start=start, frequency=2, notional=notional),
        hjmc.Cap(start + years, strike, start=start, notional=notional),
        hjmc.Swaption(start, years, strike, payer=False, notional=notional),
        hjmc.BermudanSwaption(start, min(years, 5), strike, notional=notional),
        hjmc.BondOption(start, start + years, np.exp(-strike * years), notional=notional),
        hjmc.RangeAccrual(start + 1, 0.05, strike, strike + 0.01, start=start, fixings_per_year=8, notional=notional),
    ][kind]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
def test_an_unrelated_tiny_trade_moves_nothing(seed):
    random = np.random.default_rng(seed)
    book = [seeded_trade(random, 1e8 * random.normal()) for _ in range(4)]
    options = {"times": [0.3, 1, 1.9, 3.2, 6], "level": 0.99, "paths": 2**13}
    options["collateral"] = hjmc.Collateral() if seed % 3 == 2 else None
    alone, beside = (
        hjmc.exposure(calibrated(), trades, **options).to_frame() for trades in (book, [*book, seeded_trade(random, 1)])
    )
    for figure in "positive", "negative", "pfe":
        error = np.hypot(alone[f"{figure}_stderr"], beside[f"{figure}_stderr"])
        assert (np.abs(alone[figure] - beside[figure]) <= 4 * error + 1e-6 * 1e8).all()
