"""Value at risk by full revaluation, against pricing the book on each moved curve."""

import numpy as np
import pandas as pd
import pytest

import hjmc
from hjmc._market.synthetic import synthetic_history
from hjmc._risk.revaluation.tail import settled_tail

TODAY = "2025-12-31"
ESTR = {"6m": 0.0195, "1y": 0.019, "2y": 0.02, "5y": 0.023, "10y": 0.027, "15y": 0.029}
EURIBOR = {"1y": 0.0215, "3y": 0.0235, "7y": 0.027, "15y": 0.0305}
FIXINGS = dict.fromkeys(pd.bdate_range("2025-01-01", "2025-12-30").date, 0.021)
HISTORY = synthetic_history(rows=301)
CURVE = HISTORY.curve()
MODEL = hjmc.HullWhite(CURVE, 0.03, 0.009)


def changes(history, steps=1):
    return history.to_frame().diff(steps).iloc[steps:]


def euro_market(change=None):
    """A model and a book, built afresh from moved quotes by public names alone."""

    def moved(quotes):
        years = [0.5 if tenor == "6m" else int(tenor[:-1]) for tenor in quotes]
        moves = 0.0 if change is None else np.interp(years, HISTORY.tenors, change)
        return dict(zip(quotes, np.add(list(quotes.values()), moves).tolist(), strict=True))

    discount = hjmc.Curve.from_swaps(TODAY, moved(ESTR), index="ESTR")
    projection = hjmc.Curve.from_swaps(TODAY, moved(EURIBOR), index="EURIBOR6M", discount=discount)
    estr, euribor = hjmc.Index("ESTR", fixings=FIXINGS), hjmc.Index("EURIBOR6M", curve=projection, fixings=FIXINGS)
    book = [
        euribor.swap("2025-03-17", "9y", 0.025, notional=2e6),
        estr.swap("2025-05-15", "4y", 0.02, payer=False, notional=[4e6, 3e6, 2e6, 1e6]),
        estr.swap("2025-05-15", "3y", 0.02, lookback=5, notional=1e6),
        euribor.cap("2025-09-15", "5y", 0.024, notional=-9e6),
        estr.floor("2025-08-04", "3y", 0.02, notional=-7e6),
        euribor.swaption("3m", "10y", 0.028, notional=-8e6),
        estr.swaption("2y", "5y", 0.025, payer=False, notional=5e6),
        hjmc.FixedRateBond("2030-02-15", 0.03, notional=1e6),
        hjmc.BondOption(1, 4, 0.93, notional=-3e6),
        hjmc.Cap(3, 0.02, notional=1e6),
        euribor.swaption("1y", "4y", 0.025, bermudan=True, notional=-2e7),
    ]
    return hjmc.HullWhite(discount, [0.03, 0.4], [0.008, 0.006]), book


def straddle(model, expiry=1 / 52, notional=-1e8):
    """Sold, and struck at the forward rate."""

    def legs(strike):
        return [hjmc.Swaption(expiry, 10, strike, payer=payer, notional=notional) for payer in (True, False)]

    floating = hjmc.closed_form(model, hjmc.Swap(10, 0.0, start=expiry))
    return legs(0.1 * floating / (floating - hjmc.closed_form(model, hjmc.Swap(10, 0.1, start=expiry))))


def test_formulas_agree_with_building_each_moved_market_afresh():
    history, (model, book) = synthetic_history(rows=16), euro_market()
    risk = hjmc.value_at_risk(model, book[:-1], history, level=0.5, horizon=2)

    def value(change):
        moved, trades = euro_market(change)
        return hjmc.price(moved, trades[:-1], method="auto").value

    expected = changes(history, 2).apply(value, axis=1) - value(None)
    np.testing.assert_allclose(risk.profits, expected, atol=0.02)  # 1e-9 of the options' notionals
    assert risk.profits.index.equals(expected.index)
    assert (risk.value, risk.stderr) == (pytest.approx(-expected.median(), abs=0.02), 0)
    assert risk.expected_shortfall == pytest.approx(-expected.nsmallest(7).mean(), abs=0.02)


@pytest.mark.parametrize("rows", [4, pytest.param(21, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_book_with_a_bermudan_agrees_with_pricing_it_on_other_draws(rows):
    history, (model, book) = synthetic_history(rows=rows), euro_market()
    risk = hjmc.value_at_risk(model, book, history, level=0.5, revalue="all")

    def profits(seed, change):
        prices = (hjmc.price(*euro_market(one), method="auto", paths=8192, seed=seed).value for one in (change, None))
        return np.subtract(*prices)

    same = [profits(0, change) for change in changes(history).to_numpy()]
    np.testing.assert_allclose(risk.profits, same, atol=0.5)
    middle = np.argsort(same)[len(same) // 2 - 1 + len(same) % 2 : len(same) // 2 + 1]
    other = -np.mean([profits(1, changes(history).iloc[move]) for move in middle])
    assert 0 < risk.stderr < 0.01 * risk.profits.std()
    assert abs(risk.value - other) < 4 * np.sqrt(2) * risk.stderr


def test_the_linear_profits_of_options_on_two_curves_are_the_ladders():
    history, (model, book) = synthetic_history(rows=6), euro_market()
    ladder = hjmc.delta_ladder(model, book, paths=8192, seed=1)
    tenors = ladder.index.get_level_values("tenor")
    moves_bp = 1e4 * np.array([np.interp(tenors, history.tenors, change) for change in changes(history).to_numpy()])
    gaps = hjmc.value_at_risk(model, book, history, level=0.5).linear_profits - moves_bp @ ladder
    assert (gaps.abs() < 4 * np.sqrt(2) * np.linalg.norm(moves_bp * ladder.stderrs.to_numpy(), axis=1)).all()


@pytest.mark.parametrize(("level", "horizon"), [(0.99, 1), (0.975, 10), (0.9, 2.5)])
def test_a_linear_book_has_the_linear_figure_and_a_little_convexity(level, horizon):
    book = [hjmc.Swap(10, 0.04, notional=1e8), hjmc.Bond(3, 0.04, notional=5e7)]
    risk = hjmc.value_at_risk(MODEL, book, HISTORY, level=level, horizon=horizon)
    linear = hjmc.pca(HISTORY).value_at_risk(hjmc.delta_ladder(MODEL, book), level=level, horizon=horizon)
    assert (risk.linear, risk.linear_shortfall) == pytest.approx((linear.historical, linear.historical_shortfall))
    assert risk.moves == linear.moves
    # Convexity adds about half the duration times the move, as a share: 5 years times 13 bp a day.
    assert risk.linear < risk.value < risk.linear * (1 + 0.01 * np.sqrt(horizon))


def test_a_sold_straddle_has_a_large_value_at_risk_where_the_linear_one_is_almost_none():
    book = straddle(MODEL)
    risk = hjmc.value_at_risk(MODEL, book, HISTORY)
    premium = -hjmc.price(MODEL, book, method="auto").value
    normal = hjmc.pca(HISTORY).value_at_risk(hjmc.delta_ladder(MODEL, book))
    assert risk.value > 0.25 * premium
    assert max(risk.linear, normal) < 0.02 * risk.value
    assert hjmc.value_at_risk(MODEL, straddle(MODEL, notional=1e8), HISTORY).value < 0.02 * risk.value


def test_a_straddle_as_a_users_own_payoff_has_the_formulas_figure_from_few_moves():
    book = straddle(MODEL)
    exact = hjmc.value_at_risk(MODEL, book, HISTORY)
    risk = hjmc.value_at_risk(MODEL, lambda market: [flow for one in book for flow in one(market)], HISTORY)
    assert abs(risk.value - exact.value) < 4 * risk.stderr < 0.01 * exact.value
    assert abs(risk.expected_shortfall - exact.expected_shortfall) < 4 * risk.shortfall_stderr
    assert risk.revalued[exact.profits.nsmallest(4).index].all()
    assert risk.revalued.sum() < risk.moves / 4
    assert ((risk.profits - exact.profits).abs() <= risk.margins + 4 * risk.stderr).all()


@pytest.mark.slow
def test_the_tail_alone_gives_what_every_move_gives():
    model = hjmc.HJM.calibrate(HISTORY)
    book = [
        hjmc.BermudanSwaption(0.25, 5, 0.04, notional=-1e8),
        hjmc.TargetRedemptionNote(4, 0.08, 0.1, notional=2e7),
        hjmc.Swap(5, 0.04, notional=5e7),
    ]
    tail, whole = (
        hjmc.value_at_risk(model, book, HISTORY, level=0.975, horizon=10, revalue=revalue, paths=2048)
        for revalue in ("tail", "all")
    )
    assert (tail.value, tail.expected_shortfall) == pytest.approx((whole.value, whole.expected_shortfall), rel=1e-12)
    assert tail.revalued.sum() < whole.revalued.sum() / 2
    assert ((tail.profits - whole.profits).abs() <= tail.margins + 1e-6).mean() > 0.99


@pytest.mark.parametrize(
    "profit",
    [
        lambda x: -(x[:, 0] ** 2),
        lambda x: x[:, 1] - np.abs(x[:, 0] + x[:, 2]),
        lambda x: -(x[:, 7] ** 2),  # in a direction that the quadratic lacks
        lambda x: -np.maximum(x[:, 0] - 2, 0),
        lambda x: 0.1 * x[:, 1] - (x[:, 0] > 1),
        lambda x: 0 * x[:, 0],
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_worst_moves_are_found_whatever_the_profits_shape(profit, seed):
    moves = np.random.default_rng(seed).standard_t(4, (400, 8)) * 0.6 ** np.arange(8)
    truth = profit(moves)
    settled = settled_tail(moves, 0 * truth, 0 * truth, truth.__getitem__, 5)
    np.testing.assert_array_equal(np.sort(settled.profits[settled.revalued])[:5], np.sort(truth)[:5])


def test_trades_stay_struck_on_todays_curve():
    model, _ = euro_market()
    estr = hjmc.Index("ESTR")
    swap = estr.swap("spot", "5y", ESTR["5y"], notional=1e6)
    risk = hjmc.value_at_risk(model, estr.swaption("1y", "5y", "atm", notional=1e6), HISTORY)
    assert risk.value > 0.4 * hjmc.value_at_risk(model, swap, HISTORY).value  # half a swap, and not none


def test_a_curve_with_no_quotes_has_its_zero_rates_moved():
    flat = hjmc.HullWhite(hjmc.Curve.flat(0.03), 0.03, 0.01)
    expected = np.exp(-0.15) * np.expm1(-5 * changes(HISTORY)[5.0])
    for bond in hjmc.ZeroCouponBond(5), lambda market: [(5, 1.0)]:
        risk = hjmc.value_at_risk(flat, bond, HISTORY)
        np.testing.assert_allclose(risk.profits[risk.revalued], expected[risk.revalued], atol=1e-12)
        np.testing.assert_allclose(risk.linear_profits, -5 * np.exp(-0.15) * changes(HISTORY)[5.0], atol=1e-9)


def test_trades_that_have_ended_or_are_certain_are_taken():
    sofr = hjmc.Index("SOFR", fixings=FIXINGS)
    ended = [sofr.cap("2025-02-03", "6m", 0.01), sofr.swap("2025-02-03", "6m", 0.01)]
    assert not hjmc.value_at_risk(MODEL, ended, HISTORY).profits.any()
    still, option = hjmc.HullWhite(CURVE, 0.03, 0.0), straddle(MODEL)[0]
    swap = hjmc.value_at_risk(still, hjmc.Swap(10, option.strike, start=option.expiry), HISTORY).profits
    np.testing.assert_allclose(hjmc.value_at_risk(still, option, HISTORY).profits, -1e8 * swap.clip(lower=0), atol=1e-3)


def test_no_move_spans_a_hole_and_a_mismatch_is_noted():
    frame = HISTORY.to_frame()
    frame.iloc[100, 2] = np.nan
    holed = hjmc.History(frame.index, HISTORY.tenors, frame.to_numpy(), quote="par")
    risk = hjmc.value_at_risk(MODEL, hjmc.ZeroCouponBond(5), holed)
    assert HISTORY.dates[1:].difference(risk.profits.index).equals(HISTORY.dates[100:102])
    assert "moves are of par rates, and are added to the curve's zero rates" in repr(risk)
    assert hjmc.value_at_risk(MODEL, hjmc.ZeroCouponBond(5), holed, missing="fill").moves == 300


def test_it_prints_and_plots_both_figures():
    risk = hjmc.value_at_risk(MODEL, straddle(MODEL), HISTORY)
    assert repr(risk).startswith(f"{float(risk):,.0f} (99% value at risk over 1 row, by full revaluation)")
    assert all(words in risk._repr_html_() for words in ("linear, on the same moves", "no time passes"))
    assert list(risk.to_frame()) == ["profit", "linear", "revalued", "margin"]
    points = hjmc.plots.profits(risk).axes[0].lines[0].get_xydata()
    np.testing.assert_array_equal(points, risk.to_frame()[["linear", "profit"]])


def test_a_short_history_warns():
    with pytest.warns(hjmc.AccuracyWarning, match="likely too low"):
        hjmc.value_at_risk(MODEL, hjmc.ZeroCouponBond(5), synthetic_history(rows=30))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 99}, "probability"),
        ({"horizon": 0.5}, "rows of the history"),
        ({"horizon": 1e9}, "no move of"),
        ({"revalue": "some"}, "revalue"),
        ({"missing": "skip"}, "missing"),
        ({"history": synthetic_history(rows=20_002)}, "at most 20,000 moves"),
        ({"history": HISTORY.rates}, "needs its tenors"),
        ({"instruments": {"long": hjmc.Cap(40, 0.04)}}, r"trade 1 \(long\).*beyond the curve"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(hjmc.InputError, match=message):
        hjmc.value_at_risk(**{"model": MODEL, "instruments": hjmc.ZeroCouponBond(5), "history": HISTORY, **options})


def test_a_move_that_no_curve_fits_is_named():
    rates = HISTORY.rates[-3:].copy()
    rates[-1, 8:] += 0.6
    history = hjmc.History(HISTORY.dates[-3:], HISTORY.tenors, rates, quote="par")
    with pytest.raises(hjmc.InputError, match="after the move to 2025-12-31, of up to"):
        hjmc.value_at_risk(euro_market()[0], hjmc.ZeroCouponBond(5), history, level=0.5)
