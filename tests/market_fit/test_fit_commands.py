"""`--volatilities`, and the figures of a fit."""

import numpy as np
import pytest

import hjmc
from hjmc._market.volatilities.synthetic import volatilities_csv
from support.dated import QUOTES
from support.pricing import calibrated
from support.swaptions import fitted, quotes, with_values

TODAY = ("--date", "2025-01-15", "--curve", "swaps.csv")


@pytest.fixture
def files(folder):
    (folder / "vols.csv").write_text(volatilities_csv())
    rows = "".join(f"{tenor},{rate:.4%}\n" for tenor, rate in QUOTES.items())
    (folder / "swaps.csv").write_text(f"tenor,rate\n{rows}")
    return folder


@pytest.mark.slow
def test_calibrate_fits_saves_and_reports(files, run, run_json):
    printed = run("calibrate", "history.csv", "--volatilities", "vols.csv", "--out", "m.json", "--report", "fit.html")
    assert "fitted to 40 swaption volatilities" in printed.stdout
    page = (files / "fit.html").read_text()
    assert all(words in page for words in ("Model less market", "scale", "Before the fit"))
    expected = hjmc.HJM.calibrate(hjmc.read_history("history.csv")).fit_to("vols.csv").diagnostics
    saved = run_json("calibrate", "m.json")["market_fit"]
    assert [quote["miss"] for quote in saved["quotes"]] == pytest.approx(expected.misses, abs=1e-12)


def test_price_meets_a_quote_with_no_history(files, run_json):
    flags = "--volatilities", "vols.csv", "--vol-first-expiry", "10y", "--vol-last-end", "11y"
    result = run_json("price", *TODAY, "--index", "SOFR", *flags, "--swaption", 10, 1, "4%", "--method", "auto")
    start = hjmc.HullWhite(hjmc.Curve.from_swaps("2025-01-15", QUOTES, index="SOFR"), 0.03, 0.01)
    model = start.fit_to(quotes().select(10, 1))
    assert result["value"] == pytest.approx(hjmc.closed_form(model, hjmc.Index("SOFR").swaption("10y", "1y", 0.04)))


def test_hull_white_on_two_curves_keeps_its_mean_reversion(files, run, run_json):
    flags = "--index", "EURIBOR6M", "--projection", "swaps.csv", "--hull-white", 0.02, "80bp", "--keep-shape"
    assert "Kappa 0.0200" in run("calibrate", *TODAY, *flags, "--volatilities", "vols.csv", "--out", "m.json").stdout
    assert hjmc.load("m.json").diagnostics._index.curve.index == "EURIBOR6M"
    moved = "calibrate", "m.json", "--date", "2025-01-16", "--curve", "swaps.csv", "--out", "later.json"
    assert run_json(*moved)["market_fit"]["kappa"] == 0.02
    assert str(hjmc.load("later.json").diagnostics._curve.date) == "2025-01-15"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--vol-kind", "black"], "--vol-kind applies to --volatilities"),
        (["--volatilities", "swaps.csv"], "has no swaption volatilities"),
        (["--volatilities", "vols.csv", "--vol-sheet", "a"], "(--vol-sheet) does not apply"),
        (["--volatilities", "vols.csv", "--out", "vols.csv"], "would be overwritten"),
    ],
)
def test_refusals(files, run, flags, message):
    result = run("calibrate", "history.csv", *flags)
    assert result.exit_code == 1
    assert message in result.stderr


def test_the_figures_show_the_fits_numbers():
    fit = fitted().diagnostics
    np.testing.assert_allclose(hjmc.plots.misses(fitted()).axes[0].images[0].get_array().ravel(), 1e4 * fit.misses)
    assert (hjmc.plots.scale(fit).axes[0].patches[0].get_data().values == fit.scales).all()
    assert (hjmc.plots.fitted_correlations(fit).axes[0].lines[1].get_ydata() == fit.correlations()["after"]).all()
    with pytest.raises(hjmc.InputError, match="only a model from fit_to"):
        hjmc.plots.misses(calibrated())


def test_a_bad_quote_does_not_wash_out_the_map():
    with pytest.warns(hjmc.AccuracyWarning):
        model = calibrated().fit_to(with_values(quotes(), quotes().values * np.where(np.arange(40) == 7, 10, 1)))
    (axes, _) = hjmc.plots.misses(model).axes
    assert axes.images[0].get_clim() == (-2, 2)
    assert len(axes.lines) == 1
