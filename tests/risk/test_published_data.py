"""Known results on publishers' files. Each tolerance is half a unit of the last digit known."""

import numpy as np
import pytest
from click.testing import CliRunner

import hjmc
from hjmc._cli.main import main

LADDER = [-3739, -2320, 314, -65, 23, -6, 1, 0]


@pytest.fixture(scope="module")
def treasury(data):
    history = hjmc.read_history(data / "treasury/daily-treasury-rates-2025.csv")
    window = history.select(start="2025-07-15", end="2025-10-17", tenors=history.tenors[history.tenors >= 1])
    return hjmc.pca(window, center=False)


@pytest.fixture(scope="module")
def moscow(data):
    return hjmc.read_history(data / "moex/dynamic.csv").select(end="2024-04-01", tenors="3m")


def test_amd_forwards(data):
    explained = hjmc.pca(hjmc.read_history(data / "vitis/hist_data.csv")).explained
    assert explained[:3] == pytest.approx([0.7080793, 0.1617181, 0.0570401], abs=5e-8)


def test_treasury_components(treasury):
    assert treasury.explained.cumsum()[:3] == pytest.approx([0.86357429, 0.95280679, 0.97791528], abs=5e-9)
    assert treasury.variances[:3] == pytest.approx([1.425421e-6, 1.47288e-7, 4.1444e-8], abs=5e-13)
    first = [0.32144131, 0.42172197, 0.39693884, 0.3858943, 0.37609721, 0.33127384, 0.29356772, 0.27382061]
    assert treasury.components[0] == pytest.approx(first, abs=5e-9)


def test_treasury_hedges(treasury):
    assert list(treasury.hedge(LADDER, {10: -6.6898})) == pytest.approx([-935.743], abs=5e-4)
    assert list(treasury.hedge(LADDER, {10: -6.6898, 2: -1.86628})) == pytest.approx([50.96393, -2778.34019], abs=5e-6)


def test_standardised_levels(data):
    result = hjmc.pca(hjmc.read_history(data / "risk/MarketData.csv"), on="levels", standardize=True)
    assert result.explained[:2] == pytest.approx([0.96406078, 0.01931193], abs=5e-9)


def test_value_at_risk(data):
    result, ladder = hjmc.pca(data / "risk/MarketData.csv"), data / "risk/PortfolioData.csv"
    assert result.value_at_risk(ladder, factors=2) == pytest.approx(66.07115, abs=5e-6)
    assert result.value_at_risk(ladder) == pytest.approx(66.16241, abs=5e-6)


def test_the_command_prints_that_value_at_risk(data):
    files = [str(data / "risk/MarketData.csv"), "--ladder", str(data / "risk/PortfolioData.csv")]
    lines = [" ".join(line.split()) for line in CliRunner().invoke(main, ["risk", *files]).stdout.splitlines()]
    assert any(line.startswith("Normal, 2 factors 66.071 ") for line in lines)
    assert any(line.startswith("Normal, all 9 factors 66.162 ") for line in lines)


def test_swap_levels(data):
    result = hjmc.pca(hjmc.read_history(sorted(data.glob("fred/DSWP*.txt"))), on="levels")
    assert len(result.scores) == 4078
    assert result.explained[0] == pytest.approx(0.9524868, abs=5e-8)
    assert result.explained[1:3] == pytest.approx([0.04397261, 0.00312241], abs=5e-9)


def test_swap_spread(data):
    spread = hjmc.read_history(data / "fred/DSWP10.txt") - hjmc.read_history(data / "fed/FRB_H15.csv")
    assert len(spread) == 4081
    for rates in spread, spread.rates, spread.to_frame()[10]:
        model = hjmc.Vasicek.fit(rates, dt=1 / 252)
        assert model.kappa == pytest.approx(4.2166226, abs=5e-8)
        assert (model.theta, model.sigma) == pytest.approx((0.0031671614, 0.0085617268), abs=5e-11)


def test_moscow_rate(moscow):
    rate = moscow.to_frame().loc["2014-01-08", 0.25]
    assert (rate, np.expm1(rate)) == pytest.approx((0.05752885, 0.05921583), abs=5e-9)


def test_moscow_least_squares(moscow):
    model = hjmc.Vasicek.fit(np.expm1(moscow.to_frame()), dt=1 / 365, method="ols")
    assert (model.kappa, model.theta, model.sigma / 365**0.5) == pytest.approx(
        (1.65671320, 0.08846613, 0.00274326), abs=5e-9
    )
    assert model.sigma == pytest.approx(0.0524099, abs=5e-8)


def test_signs_hold_through_thirty_five_years_of_rolling_windows(data):
    history = hjmc.read_history(data / "treasury/yield-curve-rates-1990-2024.csv").select(
        tenors=[0.5, 1, 2, 3, 5, 7, 10]
    )
    windows = zip(history.dates[::40], history.dates[500::40], strict=False)
    components = np.array([hjmc.pca(history.select(start=a, end=b)).components[:3] for a, b in windows])
    assert (components[1:] * components[:-1]).sum(axis=2).min() > 0
