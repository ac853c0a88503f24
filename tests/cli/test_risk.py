"""hjmc risk on trades: their Greeks, and their value at risk by full revaluation."""

import re
from pathlib import Path

import numpy as np
import pytest

import hjmc

pytestmark = pytest.mark.slow

OPTION = "--swaption", 2, 5, "4%", "--paths", 1024
SWAPTION = hjmc.Swaption(2, 5, 0.04)


@pytest.fixture(autouse=True)
def files(folder):
    Path("vols.csv").write_text("expiry,2y,5y,10y\n1y,95,92,88\n2y,96,93,87\n5y,92,88,84\n")


def pictures():
    return re.findall(r'<img alt="([^"]+)"', Path("page.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize("source", ["history.csv", "model.json"])
def test_it_shows_the_librarys_greeks_and_says_what_is_held_fixed(run, run_json, source):
    model = hjmc.HJM.calibrate(hjmc.read_history("history.csv"))
    model.save("model.json")
    greeks, printed = hjmc.greeks(model, SWAPTION, paths=1024), run_json("risk", source, *OPTION)
    assert (printed["value"], printed["stderr"]) == pytest.approx((greeks.value, greeks.stderr))
    assert printed["delta"] == pytest.approx({"total": greeks.delta.sum(), "stderr": greeks.delta.stderr})
    assert {row["factor"]: row["vega"] for row in printed["vega"]["buckets"]} == pytest.approx(greeks.vega.to_dict())
    shown = run("risk", source, *OPTION).stdout
    assert printed["held_fixed"] == greeks.held_fixed
    assert all(words in shown for words in (greeks.held_fixed, f"Value: {greeks.value!r}", "Vega, per +1% of each"))


def test_vega_is_by_quote_on_a_fitted_model(run_json):
    flags = "history.csv", "--volatilities", "vols.csv", "--vol-unit", "bp", "--vol-last-end", 12, "--keep-shape"
    printed = run_json("risk", *flags, *OPTION, "--report", "page.html")
    quotes = hjmc.read_volatilities("vols.csv", unit="bp").select(last_end=12)
    model = hjmc.HJM.calibrate(hjmc.read_history("history.csv")).fit_to(quotes, keep_shape=True)
    vega = hjmc.greeks(model, SWAPTION, paths=1024).vega
    assert {(row["expiry"], row["tenor"]): row["vega"] for row in printed["vega"]["buckets"]} == pytest.approx(
        vega.to_dict()
    )
    assert "Vega by quote" in pictures()


def test_swaps_have_no_table_of_zeros(run):
    shown = run("risk", "history.csv", "--swap", 5, "3%").stdout
    assert "Vega, per +1% of volatility: 0\n" in shown
    assert "each factor" not in shown


def test_a_ladder_file_has_no_greeks(run, run_json):
    Path("ladder.csv").write_text("tenor,pv01\n5y,1\n")
    line = "risk", "history.csv", "--ladder", "ladder.csv"
    assert run_json(*line).keys() == run_json("risk", "history.csv", "--zcb", 5).keys()
    assert run_json(*line)["vega"] is None
    assert "--volatilities applies to trades" in run(*line, "--volatilities", "vols.csv").stderr


def test_the_vega_plot_draws_each_bucket():
    plain = hjmc.HullWhite(hjmc.Curve.flat(0.04), 0.03, 0.01)
    option = hjmc.Swaption(2, 5, 0.04, notional=-1e8)
    by_factor = hjmc.greeks(plain, option, paths=512)
    assert [bar.get_height() for bar in hjmc.plots.vega(by_factor).axes[0].patches] == by_factor.vega.tolist()
    by_quote = hjmc.greeks(plain.fit_to(hjmc.read_volatilities("vols.csv", unit="bp")), option, paths=512).vega
    axes, colours = hjmc.plots.vega(by_quote).axes
    np.testing.assert_allclose(1000 * axes.images[0].get_array(), by_quote.unstack())
    assert colours.get_ylabel().endswith("in thousands")
    with pytest.raises(hjmc.InputError, match=r"what hjmc\.greeks returns"):
        hjmc.plots.vega(by_factor.delta)


def test_a_sold_straddle_shows_a_large_value_at_risk_where_the_linear_one_shows_almost_none(run, run_json):
    history = hjmc.read_history("history.csv")
    model = hjmc.HullWhite(history.curve(), 0.03, 0.009)
    floating, less_annuity = (hjmc.closed_form(model, hjmc.Swap(10, strike, start=0.02)) for strike in (0.0, 0.1))
    strike = 0.1 * floating / (floating - less_annuity)
    rows = "".join(f"swaption,0.02,10,{100 * strike}%,{payer},-100000000\n" for payer in ("true", "false"))
    Path("straddle.csv").write_text(f"type,expiry,tenor,strike,payer,notional\n{rows}")
    line = "risk", "history.csv", "--hull-white", 0.03, "90bp", "--portfolio", "straddle.csv"
    printed, risk = run_json(*line), hjmc.value_at_risk(model, hjmc.read_portfolio("straddle.csv"), history)
    full = printed["revaluation"]
    assert full["value_at_risk"] == pytest.approx(risk.value)
    assert full["value_at_risk"] > 0.25 * -printed["value"]
    assert max(printed["value_at_risk"], printed["historical_value_at_risk"]) < 0.02 * full["value_at_risk"]
    assert {move["date"]: move["profit"] for move in full["moves"]} == pytest.approx(
        risk.profits.rename(lambda day: str(day.date())).to_dict()
    )
    shown = run(*line).stdout
    assert f"Value at risk by full revaluation: {risk.value:,.0f}\n" in shown
    assert all(words in shown for words in ("Note: Gamma matters", risk.held_fixed))


def test_full_revaluation_can_be_switched_off(run_json):
    line = "risk", "history.csv", "--swap", 5, "3%", "--level", "95%", "--horizon", 5, "--only", "1,2,5,10"
    on, off = run_json(*line), run_json(*line, "--revalue", "none")
    assert off == on | {"revaluation": None}
    assert on["revaluation"]["linear_value_at_risk"] == pytest.approx(on["historical_value_at_risk"])


def test_a_history_too_short_to_revalue_on_leaves_the_linear_figures(run):
    line = "risk", "history.csv", "--zcb", 5, "--horizon", 5000
    result = run(*line)
    assert (result.exit_code, "only linear, and leaves out gamma" in result.stderr) == (0, True)
    assert run(*line, "--revalue", "tail").exit_code == 1
