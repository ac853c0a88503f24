import numpy as np
import pytest
from matplotlib import rcParams
from numpy.testing import assert_allclose

import hjmc
from hjmc import plots
from hjmc.plots._phone import fit_to_phone
from support.swaptions import fitted

BOOK = {2: 400.0, 10: -250.0}


@pytest.fixture(scope="module")
def scenarios(model):
    return hjmc.simulate(model, [0, 1, 2], tenors=[2, 10], paths=256)


def line(figure, label):
    return next(line.get_ydata() for axes in figure.axes for line in axes.lines if line.get_label() == label)


@pytest.mark.parametrize("phone", [False, True])
@pytest.mark.slow
def test_every_figure_is_titled_labelled_and_inside_its_frame(history, factors, model, scenarios, phone):
    settings = dict(rcParams.copy().find_all("^(axes|font|text|svg|figure)"))
    figures = {
        "history": plots.history(history),
        "correlation": plots.correlation(history),
        "curve": plots.curve(model.curve),
        "values": plots.values(hjmc.price(model, {"x" * 90: hjmc.Swap(3, 0.03, notional=1e9)}, method="auto")),
        "loadings": plots.loadings(factors),
        "scores": plots.scores(factors),
        "volatility": plots.volatility(model),
        "rate_fan": plots.rate_fan(scenarios),
        "bond_fan": plots.bond_fan(scenarios),
        "martingale": plots.martingale(scenarios),
        "convergence": plots.convergence(model, hjmc.ZeroCouponBond(0), paths=1),
        "exposure": plots.exposure(hjmc.exposure(model, hjmc.Swap(3, 0.03, notional=1e6), paths=512)),
        **{name: getattr(plots, name)(fitted()) for name in ("misses", "scale", "fitted_correlations")},
        "ladder": plots.ladder(BOOK, hedged=factors.hedge(BOOK, {5: 1}).ladder),
        "attribution": plots.attribution(factors, BOOK),
        "vega": plots.vega(hjmc.greeks(fitted(), hjmc.Swaption(2, 5, 0.03, notional=1e6), paths=1024)),
        "profits": plots.profits(hjmc.value_at_risk(model, hjmc.Swaption(2, 5, 0.03, notional=1e6), history)),
        "backtest": plots.backtest(hjmc.backtest(history, split="2025-11", tenors=2, paths=64)),
    }
    assert sorted(figures) == plots.__all__
    for name, figure in figures.items():
        if phone:
            fit_to_phone(figure)
        figure.draw_without_rendering()
        box = figure.get_tightbbox()
        assert figure.get_suptitle(), name
        assert figure.axes[0].get_ylabel(), name
        assert any(axes.get_xlabel() for axes in figure.axes), name
        assert min(box.x0, box.y0, figure.get_figwidth() - box.x1, figure.get_figheight() - box.y1) >= 0, name
    assert figures["ladder"]._repr_png_().startswith(b"\x89PNG")
    assert dict(rcParams.find_all("^(axes|font|text|svg|figure)")) == settings


def test_figures_show_their_data_in_the_stated_units(history, factors, model, scenarios):
    changes = np.diff(history.rates, axis=0)
    assert_allclose(line(plots.history(history), "30y"), 100 * history.rates[:, -1])
    assert_allclose(plots.correlation(factors).axes[0].images[0].get_array(), np.corrcoef(changes.T))
    assert_allclose(line(plots.loadings(factors), "PC2"), 1e4 * factors.components[1] * factors.scores["PC2"].std())
    assert_allclose(line(plots.volatility(model), "Historical")[0], 1e4 * changes[:, 0].std(ddof=1) * 252**0.5)
    assert_allclose(line(plots.rate_fan(scenarios, tenor="2y"), "Median")[0], 100 * history.rates[-1, 3])
    assert_allclose(line(plots.bond_fan(scenarios), "Median")[0], model.curve.discount(10))
    assert_allclose(
        line(plots.attribution(factors, BOOK), "Total")[-1], 1e4 * changes.sum(axis=0)[[3, 8]] @ [400, -250]
    )
    cap = hjmc.Cap(2, 0.03)
    assert line(plots.convergence(model, cap, paths=4096), "Sobol")[-1] == hjmc.price(model, cap, paths=4096).value


def test_a_historys_lines_break_at_a_hole(history):
    kept = np.r_[:100, 200:756]
    drawn = line(plots.history(hjmc.History(history.dates[kept], history.tenors, history.rates[kept])), "3m")
    assert np.flatnonzero(np.isnan(drawn)).tolist() == [100]


def test_what_cannot_be_drawn(model, factors, scenarios):
    requests = [
        lambda: plots.volatility(hjmc.Vasicek(0.03, 0.1, 0.03, 0.01)),
        lambda: plots.rate_fan(model),
        lambda: plots.rate_fan(scenarios, tenor=5),
        lambda: plots.bond_fan(hjmc.simulate(model, [1], paths=4)),
        lambda: plots.ladder([1, 2, 3]),
        lambda: plots.scores(factors, factors=7),
        lambda: plots.attribution(model, BOOK),
        lambda: plots.backtest(factors),
    ]
    for request in requests:
        with pytest.raises(hjmc.InputError):
            request()
