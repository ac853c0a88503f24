"""`fit_to` on invented markets."""

import io
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hjmc
from hjmc._market.volatilities.synthetic import volatilities_csv
from support.dated import QUOTES, sloped
from support.fuzz import quick
from support.pricing import SLOPED, assert_within, calibrated
from support.swaptions import at_the_money, exact_volatilities, fitted, quotes, rms, with_values

BP = 1e-4
DATE = "2025-01-15"
EURIBOR = hjmc.Index("EURIBOR6M", curve=sloped(DATE, 0.003))
TRADES = [hjmc.Swaption(4, 7, 0.05), hjmc.Cap(6, 0.04), hjmc.BondOption(12, 20, 0.7)]


def on(curve):
    return hjmc.HJM(curve, calibrated()._volatility)


@cache
def made_by_hull_white():
    return with_values(quotes(), exact_volatilities(hjmc.HullWhite(SLOPED, 0.03, 0.01), quotes()))


def moved(grid, place, change):
    return with_values(grid, grid.values + change * (np.arange(len(grid)) == place))


@pytest.mark.parametrize(
    ("curve", "index"),
    [
        (SLOPED, None),
        (hjmc.Curve.flat(-0.005), None),
        (sloped("2025-01-18"), hjmc.Index("SOFR", lookback=5)),
        (sloped(DATE), hjmc.Index("SONIA")),
        (sloped(DATE), EURIBOR),
    ],
    ids=["in years", "negative", "lookback on a Saturday", "no lags", "two curves"],
)
@pytest.mark.slow
def test_the_exact_closed_form_gives_the_quotes_back(curve, index):
    model = on(curve).fit_to(quotes(), index=index)
    exact = exact_volatilities(model, quotes(), index)
    assert_allclose(model.diagnostics.model, exact, rtol=0, atol=0.001 * BP)
    assert model.diagnostics.rms == pytest.approx(rms(exact - quotes().values), abs=0.001 * BP)
    assert (
        model.diagnostics.rms
        < 0.5 * BP
        < 5 * BP
        < rms(exact_volatilities(on(curve), quotes(), index) - quotes().values)
    )


def test_simulation_confirms_the_fit():
    book = [at_the_money(fitted(), *terms) for terms in [(0.25, 1), (2, 5), (10, 15)]]
    assert_within(hjmc.price(fitted(), book), [hjmc.closed_form(fitted(), option) for option in book])


def test_a_curve_of_swaps_gives_its_index():
    model = on(hjmc.Curve.from_swaps(DATE, QUOTES, index="SOFR"))
    fit = model.fit_to(quotes()).diagnostics
    assert "taken to be on SOFR" in " ".join(fit.notes)
    assert (fit.model == model.fit_to(quotes(), index="SOFR").diagnostics.model).all()


def test_correlations_stay_near_historys_even_against_the_quotes():
    unrelated = hjmc.HullWhite(SLOPED, [0.03, 0.5], [0.012, 0.02], correlation=-0.9)
    model = calibrated().fit_to(with_values(quotes(), exact_volatilities(unrelated, quotes())))
    table = model.diagnostics.correlations(["2y", "10y", "30y"])
    assert 0.02 < (table["after"] - table["before"]).abs().max() < 0.06  # and over 0.08 with no wall
    two, ten = (model._volatility.integral(np.array(years), t=7) for years in (2.0, 10.0))
    assert table.loc["2y-10y", "after"] == pytest.approx(two @ ten / np.linalg.norm(two) / np.linalg.norm(ten))


def test_hull_whites_parameters_come_back():
    model = hjmc.HullWhite(SLOPED, 0.2, 0.004).fit_to(made_by_hull_white())
    assert model.kappa == pytest.approx(0.03, abs=1e-5)
    assert_allclose(model.sigma, 0.01, rtol=1e-4)
    assert model.times.tolist() == [0.25, 0.5, 1, 2, 3, 5, 7]


def test_a_sigma_that_changes_comes_back():
    truth = hjmc.HullWhite(SLOPED, -0.01, [0.012, 0.009, 0.007], times=[1, 5])
    model = hjmc.HullWhite(SLOPED, 0.05, 0.01).fit_to(with_values(quotes(), exact_volatilities(truth, quotes())))
    assert model.kappa == pytest.approx(-0.01, abs=1e-4)
    assert_allclose(model.sigma, [0.012] * 3 + [0.009] * 3 + [0.007] * 2, rtol=0.005)


def test_two_factors_come_back():
    truth = hjmc.HullWhite(SLOPED, [0.05, 0.6], [0.011, 0.009], correlation=-0.7)
    start = hjmc.HullWhite(SLOPED, [0.02, 0.3], [0.01, 0.005])
    model = start.fit_to(with_values(quotes(), exact_volatilities(truth, quotes())))
    assert_allclose([model.kappa, *model.sigma], [truth.kappa, *[truth.sigma] * 8], rtol=0.02)
    assert model.correlation[0, 1] == pytest.approx(-0.7, abs=0.01)
    assert_allclose(exact_volatilities(model, quotes()), model.diagnostics.model, rtol=0, atol=0.001 * BP)


@pytest.mark.slow
def test_two_factors_that_nearly_cancel_still_settle():
    expiries, tenors = np.array([0.25, 0.5, 0.75, *range(1, 11), 15, 20, 25]), np.array([*range(1, 11), 15, 20, 25.0])
    dense = hjmc.read_volatilities(io.StringIO(volatilities_csv(expiries, tenors))).select(last_end=30)
    model = hjmc.HullWhite(hjmc.Curve.flat(0.04), [0.03, 0.5], [0.01, 0.005], correlation=-0.7).fit_to(dense)
    assert model.correlation[0, 1] < -0.9
    assert model.diagnostics.rms < 1 * BP  # and with no warning


@pytest.mark.parametrize("place", [0, 17, 39])
@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_bad_quote_is_named_and_bends_nothing(place, factor):
    grid, label = made_by_hull_white(), fitted().diagnostics._labels[place]
    with pytest.warns(hjmc.AccuracyWarning, match=f"a quote stands out.*: {label} is"):
        model = hjmc.HullWhite(SLOPED, 0.1, 0.008).fit_to(moved(grid, place, (factor - 1) * grid.values[place]))
    assert model.diagnostics.outliers == (label,)
    assert np.abs(np.delete(model.diagnostics.misses, place)).max() < 0.4 * BP
    assert model.kappa == pytest.approx(0.03, abs=3e-4)


@pytest.mark.parametrize("place", [0, 4, 17, 35])
def test_a_bad_quote_does_not_bend_hjm(place):
    with pytest.warns(hjmc.AccuracyWarning, match="a quote stands out"):
        fit = calibrated().fit_to(moved(quotes(), place, 9 * quotes().values[place])).diagnostics
    assert fit.to_frame()["outlier"].tolist() == (np.arange(40) == place).tolist()
    assert np.abs(np.delete(fit.model - fitted().diagnostics.model, place)).max() < 0.6 * BP


def test_a_poor_fit_warns():
    jagged = with_values(quotes(), quotes().values * (1 + 0.12 * (-1) ** np.arange(40)))
    with pytest.warns(hjmc.AccuracyWarning) as caught:
        assert "The fit is poor" in repr(hjmc.HullWhite(SLOPED, 0.03, 0.01).fit_to(jagged).diagnostics)
    assert "the fit is poor" in str(caught[-1].message)


@pytest.mark.parametrize(
    "start",
    [
        on(sloped(DATE)),
        hjmc.HullWhite(sloped(DATE), 0.03, 0.01),
        pytest.param(hjmc.HullWhite(sloped(DATE), [0.03, 1], [0.01, 0.005]), marks=pytest.mark.slow),
    ],
    ids=["hjm", "one factor", "two factors"],
)
def test_slopes_by_each_quote_agree_with_fitting_again(start, tmp_path):
    options = {"index": EURIBOR, "weights": {("6m", "2y"): 0, ("5y", "5y"): 3}}
    start.fit_to(quotes(), **options).save(tmp_path / "model.json")
    model = hjmc.load(tmp_path / "model.json")
    fit = model._market_fit

    def prices(model):
        return np.array([hjmc.closed_form(model, trade) for trade in TRADES])

    def at(parameters):
        return prices(model._with_volatility(fit._volatility(parameters)))

    assert_allclose(at(fit._solution), prices(model), rtol=1e-10)
    slopes = fit._slopes()
    assert slopes.shape == (len(fit._solution), 39)
    for column, place in (0, 0), (26, 27):
        along = (at(fit._solution + 0.01 * slopes[:, column]) - at(fit._solution - 0.01 * slopes[:, column])) / 0.02
        up, down = (prices(model.fit_to(moved(quotes(), place, step * BP), **options)) for step in (0.01, -0.01))
        assert_allclose(along, (up - down) / 0.02, rtol=0, atol=1e-3 * np.abs(along).max())


def test_the_slopes_of_a_parallel_move_raise_each_volatility_by_as_much():
    fit = fitted().diagnostics
    raised = fitted()._with_volatility(fit._volatility(fit._solution + 0.1 * fit._slopes().sum(axis=1)))
    assert_allclose(exact_volatilities(raised, fit) - fit.model, 0.1 * BP, rtol=0.05)


def test_a_second_fit_starts_from_history_again():
    other = with_values(quotes(), 1.2 * quotes().values)
    assert (fitted().fit_to(other).diagnostics.model == calibrated().fit_to(other).diagnostics.model).all()
    assert fitted().diagnostics.history is calibrated().diagnostics


def test_the_last_scale_holds_for_ever():
    assert (fitted().volatility([1, 10], t=8) == fitted().volatility([1, 10], t=80)).all()
    assert fitted().diagnostics.scales.index[-1] == 7
    assert "Beyond the last expiry, 10y" in fitted().diagnostics.notes[-1]


def test_each_form_of_weights_gives_the_same_fit():
    heavy = (quotes().expiries == 0.25) & (quotes().tenors == 1)
    forms = [
        1 + 999 * heavy,
        {("3m", "1y"): 1000},
        pd.DataFrame({1.0: [1000, np.nan]}, index=[0.25, 0.5]),
        lambda expiry, tenor: 1000 if (expiry, tenor) == (0.25, 1) else 1,
    ]
    start = hjmc.HullWhite(SLOPED, 0.03, 0.01)
    first, *rest = (start.fit_to(quotes(), weights=form).diagnostics.misses for form in forms)
    assert all((misses == first).all() for misses in rest)
    assert abs(first[0]) < 0.01 * BP < 1 * BP < abs(start.fit_to(quotes()).diagnostics.misses[0])


def test_a_quote_of_no_weight_is_compared_but_has_no_say():
    held = calibrated().fit_to(quotes(), weights=lambda expiry, tenor: expiry not in (2, 10)).diagnostics
    chosen = calibrated().fit_to(quotes().select(["3m", "6m", 1, 3, 5, 7])).diagnostics
    assert_allclose(held.model[held.weights > 0], chosen.model, rtol=1e-8)
    assert len(held.to_frame()) == 40


def test_a_diagonal_is_met_with_the_given_mean_reversion():
    diagonal = {(1, 4): 90, (2, 3): 93, (3, 2): 92, (4, 1): 95}
    model = hjmc.HullWhite(SLOPED, 0.04, 0.01).fit_to(diagonal)
    assert model.kappa == 0.04
    assert model.diagnostics.worst < 0.05 * BP  # what the pull between periods leaves
    single = hjmc.HullWhite(SLOPED, [0.04], [0.01]).fit_to({(5, 5): 80})
    assert single.times is None
    assert hjmc.implied_volatility(single, at_the_money(single, 5, 5)) == pytest.approx(80 * BP, rel=1e-9)


def test_keep_shape_fits_the_scale_alone():
    model = calibrated().fit_to(quotes(), keep_shape=True)
    scale = model.diagnostics.scales.iloc[2]
    assert_allclose(model.volatility([0, 5, 20], t=0.7), scale * calibrated().volatility([0, 5, 20]))


def test_black_volatilities_give_their_own_prices():
    model = hjmc.HullWhite(SLOPED, 0.03, 0.01).fit_to(hjmc.read_volatilities({(5, 10): 22}, kind="black", shift=0.01))
    option, annuity = at_the_money(model, 5, 10), SLOPED.discount(np.arange(6, 16)).sum()
    black = ql.blackFormula(ql.Option.Call, option.strike, option.strike, 0.22 * 5**0.5, annuity, 0.01)
    assert hjmc.closed_form(model, option) == pytest.approx(black, rel=1e-9)


def test_unlabelled_black_percentages_warn():
    percentages = quotes().to_frame().to_numpy() / 0.04 * 100
    table = pd.DataFrame(percentages, quotes().to_frame().index, quotes().to_frame().columns)
    with pytest.warns(hjmc.AccuracyWarning, match="times history's. If they are Black"):
        calibrated().fit_to(table)
    calibrated().fit_to(hjmc.read_volatilities(table, kind="normal"))


def test_quotes_beyond_the_curve_are_left_out_with_a_note():
    curve = hjmc.Curve.from_swaps(DATE, {tenor: QUOTES[tenor] for tenor in ("1y", "5y", "20y")}, index="SOFR")
    fit = on(curve).fit_to(quotes()).diagnostics
    assert "end beyond the curve: 7y x 15y, 10y x 10y, 10y x 15y." in repr(fit)
    assert len(fit.misses) == 37


def test_quotes_of_another_day_warn():
    table = hjmc.read_volatilities(quotes().to_frame(), date="2025-01-14")
    with pytest.warns(hjmc.AccuracyWarning, match="of 2025-01-14, and the model's curve of 2025-01-15"):
        on(sloped(DATE)).fit_to(table)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (hjmc.Vasicek(0.03, 0.1, 0.04, 0.01), {}, "use HullWhite"),
        (hjmc.HullWhite(SLOPED, 0.03, 0), {}, "no volatility"),
        (hjmc.HullWhite(SLOPED, -40, 0.01), {}, "no price"),
        (on(SLOPED), {"index": "SOFR"}, "needs a curve that has a date"),
        (on(SLOPED), {"weights": [1, 2]}, "40 quotes but 2 weights"),
        (on(SLOPED), {"weights": np.zeros(40)}, "not all 0"),
        (on(SLOPED), {"weights": {("4y", "1y"): 2}}, "4y x 1y, which is not quoted"),
        (on(SLOPED), {"volatilities": {(25, 10): 80}}, "every quote ends beyond the curve"),
        (on(SLOPED), {"volatilities": {(month / 12, 1): 80 for month in range(1, 70)}}, "at most 64"),
        (on(hjmc.Curve.flat(-0.005)), {"volatilities": [{"expiry": 1, "tenor": 1, "black vol": 50}]}, "shift="),
        (
            on(sloped(DATE)),
            {"volatilities": [{"expiry": 1, "tenor": 1, "vol": 50, "ccy": "EUR"}], "index": "SOFR"},
            "EUR",
        ),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(hjmc.InputError, match=message):
        model.fit_to(**{"volatilities": quotes(), **options})


@cache
def saved(kind, folder):
    start = on(sloped(DATE)) if kind == "hjm" else hjmc.HullWhite(sloped(DATE), 0.03, 0.01)
    model = start.fit_to(quotes().select([1, 5], [2, 10]), index=EURIBOR)
    model.save(folder / f"{kind}.json")
    return model, folder / f"{kind}.json"


@pytest.mark.parametrize("kind", ["hjm", "hull-white"])
def test_a_file_keeps_the_fit(kind, tmp_path_factory, tmp_path):
    model, path = saved(kind, tmp_path_factory.getbasetemp())
    loaded = hjmc.load(path)
    assert repr(loaded.diagnostics) == repr(model.diagnostics)
    assert hjmc.price(loaded, TRADES, paths=256).value == hjmc.price(model, TRADES, paths=256).value
    loaded.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == path.read_bytes()


@pytest.mark.filterwarnings("ignore::hjmc.AccuracyWarning")
@quick
@given(st.sampled_from(["hjm", "hull-white"]), st.data())
def test_a_damaged_fit_loads_or_is_refused(tmp_path_factory, kind, data):
    folder = tmp_path_factory.getbasetemp()
    document = json.loads(saved(kind, folder)[1].read_text())
    holder, key = document["market_fit"], data.draw(st.sampled_from(sorted(document["market_fit"])))
    if isinstance(holder[key], list) and data.draw(st.booleans()):
        holder, key = holder[key], 0
    holder[key] = data.draw(st.sampled_from([None, -1, 0, 3.5, 1e9, "x", [], [1], [[1]], {}, True]))
    (folder / "damaged-fit.json").write_text(json.dumps(document))
    try:
        model = hjmc.load(folder / "damaged-fit.json")
    except hjmc.InputError:
        return
    assert "fit to" in repr(model.diagnostics)


def test_fitting_again_says_when_the_first_index_is_dropped():
    quotes = hjmc.read_volatilities(io.StringIO("expiry,tenor,normal vol (bp)\n1y,5y,100\n2y,5y,98\n"))
    start = hjmc.HullWhite(hjmc.Curve.flat(0.04, date="2025-01-15"), 0.03, 0.01)
    first = start.fit_to(quotes, index="SOFR")
    with pytest.warns(hjmc.AccuracyWarning, match=r"last fit was to swaptions on Index\('SOFR'\).*in years"):
        assert "The last fit" in first.fit_to(quotes).diagnostics.notes[-1]
    first.fit_to(quotes, index="SONIA")
    on_swaps = hjmc.HullWhite(hjmc.Curve.from_swaps("2025-01-15", {"10y": 0.04}, index="ESTR"), 0.03, 0.01)
    on_swaps.fit_to(quotes, index="ESTR").fit_to(quotes)
    with pytest.warns(hjmc.AccuracyWarning, match="EURIBOR6M.*taken to be on Index.'ESTR'"):
        on_swaps.fit_to(quotes, index="EURIBOR6M").fit_to(quotes)
