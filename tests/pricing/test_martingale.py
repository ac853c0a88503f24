from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hjmc
from support.pricing import calibrated

FLAT = hjmc.Curve.flat(0.03)
SOUND, UNSOUND = hjmc.HullWhite(FLAT, 0.03, 0.01), hjmc.HullWhite(FLAT, 0, 0.01)


@pytest.mark.parametrize("sampler", ["sobol", "pseudo"])
@pytest.mark.parametrize("paths", [1, 50, 1024, 2**14])
def test_a_century_without_mean_reversion_fails_on_every_seed(paths, sampler):
    for seed in range(10):
        with pytest.warns(hjmc.AccuracyWarning, match=r"fails from 100 years.*0\.04979.*too rare"):
            scenarios = hjmc.simulate(UNSOUND, [10, 100], paths=paths, seed=seed, sampler=sampler)
        assert scenarios.martingale_check().failures.tolist() == [[False], [True]]


@pytest.mark.parametrize("sampler", ["sobol", "pseudo"])
@pytest.mark.parametrize("paths", [1, 2, 7, 50, 1024])
@pytest.mark.slow
def test_sound_runs_pass(paths, sampler):
    for seed in range(10):
        for model, years, tenor in (SOUND, 50, 10), (calibrated(), 20, 10):
            times = np.linspace(0, years, 11)
            scenarios = hjmc.simulate(model, times, tenors=[0, tenor], paths=paths, seed=seed, sampler=sampler)
            assert scenarios.martingale_check().passed


def test_the_table_holds_the_paths_means_and_their_true_scatter():
    scenarios = hjmc.simulate(calibrated(), [0, 1, 5], tenors=[10, 2], paths=2**15, sampler="pseudo")
    table, deflated = scenarios.martingale_check().to_frame(), scenarios.deflator[:, 2] * scenarios.bonds[:, 2, 0]
    row = table.loc[(5.0, 10.0)]
    assert row["mean"] == pytest.approx(deflated.mean(), rel=1e-12)
    assert row["expected"] == calibrated().curve.discount(15)
    assert row["stderr"] == pytest.approx(deflated.std() / row["expected"] / 2**7.5, rel=0.03)
    assert table.loc[(1.0, 0.0), "mean"] == pytest.approx(scenarios.deflator[:, 1].mean(), rel=1e-12)
    assert "passes" in repr(scenarios.martingale_check())


def test_a_drift_of_ten_basis_points_is_caught():
    scenarios = hjmc.simulate(SOUND, [1, 2], paths=2**14)
    check = replace(scenarios, _model=hjmc.HullWhite(hjmc.Curve.flat(0.031), 0.03, 0.01)).martingale_check()
    assert check.failures.all()


def test_no_volatility_passes_in_float32():
    backend = hjmc.backends.Cpu(precision="float32")
    scenarios = hjmc.simulate(hjmc.HullWhite(FLAT, 0.1, 0), [1, 100], tenors=[50], paths=9, backend=backend)
    assert scenarios.martingale_check().ratios == pytest.approx(1, abs=1e-5)


def test_the_plot_marks_what_failed():
    with pytest.warns(hjmc.AccuracyWarning):
        scenarios = hjmc.simulate(UNSOUND, [10, 100], tenors=[5], paths=64)
    figure = hjmc.plots.martingale(scenarios)
    _, ratios, failed = figure.axes[1].lines
    np.testing.assert_array_equal(ratios.get_ydata(), scenarios.martingale_check().ratios[:, 1])
    assert failed.get_xdata().tolist() == [100]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_command_checks_what_it_streams(folder, run, run_json):
    UNSOUND.save("model.json")
    arguments = ["simulate", "model.json", "--curve-tenors", 5, "--paths", 1500, "--out", "paths.parquet", "--times"]
    assert "martingale check fails from 100 years" in run(*arguments, "10,100").stderr
    assert run(*arguments, "1,10").stderr == ""
    check, rows = run_json(*arguments, "1,10")["martingale"], pd.read_parquet("paths.parquet").query("time == 10")
    assert check["passed"]
    assert check["means"][1] == pytest.approx([rows["deflator"].mean(), (rows["deflator"] * rows["bond_5"]).mean()])


@pytest.mark.slow
def test_fifty_years_of_monthly_curves_run_and_stream(folder, run):
    SOUND.save("model.json")
    scenarios = hjmc.simulate(SOUND, np.arange(1, 601) / 12, tenors=np.arange(1, 61) / 2, paths=50)
    assert scenarios.bonds.shape == (50, 600, 60)
    flags = ["--times", "1m:50:1m", "--curve-tenors", "0.5:30:0.5", "--paths", 50, "--out", "paths.parquet"]
    assert run("simulate", "model.json", *flags).stderr == ""
    np.testing.assert_allclose(pd.read_parquet("paths.parquet")["bond_30"], scenarios.bonds[:, :, -1].ravel())
