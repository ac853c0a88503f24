import numpy as np
import pytest

import hjmc
from support.pricing import calibrated


def test_shapes_and_todays_values():
    model, tenors = calibrated(), [0, 2, 10]
    paths = hjmc.simulate(model, [0, 0.5, 1, 4], tenors=tenors, paths=777)
    assert paths.short_rate.shape == paths.deflator.shape == (777, 4)
    assert paths.forwards.shape == paths.bonds.shape == (777, 4, 3)
    np.testing.assert_allclose(paths.forwards[5, 0], model.curve.forward(tenors), rtol=1e-14)
    np.testing.assert_allclose(paths.bonds[5, 0], model.curve.discount(tenors), rtol=1e-14)
    np.testing.assert_array_equal(paths.forwards[:, :, 0], paths.short_rate)
    assert paths.to_frame().loc[(700, 4.0), "bond_10"] == paths.bonds[700, 3, 2]


@pytest.mark.parametrize("scheme", ["exact", "grid"])
@pytest.mark.slow
def test_bonds_and_the_deflator_integrate_the_rates_on_each_path(scheme):
    times, tenors = np.linspace(0, 1, 501), np.linspace(0, 5, 21)
    paths = hjmc.simulate(calibrated(), times, tenors=tenors, paths=8, scheme=scheme)

    def trapezoid(values, step):
        return step * (values.sum(axis=-1) - (values[..., 0] + values[..., -1]) / 2)

    np.testing.assert_allclose(np.exp(-trapezoid(paths.short_rate, times[1])), paths.deflator[:, -1], rtol=1e-4)
    np.testing.assert_allclose(np.exp(-trapezoid(paths.forwards, tenors[1])), paths.bonds[:, :, -1], rtol=2e-4)


def test_vasiceks_short_rate_has_its_textbook_moments():
    r0, kappa, theta, sigma, count = 0.01, 0.4, 0.05, 0.02, 2**16
    times = np.array([0.5, 3, 20])
    rates = hjmc.simulate(hjmc.Vasicek(r0, kappa, theta, sigma), times, paths=count, sampler="pseudo").short_rate
    deviations = sigma * np.sqrt(-np.expm1(-2 * kappa * times) / (2 * kappa))
    means = theta + (r0 - theta) * np.exp(-kappa * times)
    assert (np.abs(rates.mean(axis=0) - means) < 4 * deviations / np.sqrt(count)).all()
    np.testing.assert_allclose(rates.std(axis=0), deviations, rtol=4 / np.sqrt(2 * count))


@pytest.mark.parametrize("sampler", ["sobol", "pseudo"])
def test_more_paths_extend_the_same_paths(sampler):
    few, many = (hjmc.simulate(calibrated(), [1, 2], paths=paths, sampler=sampler) for paths in (5, 2000))
    np.testing.assert_array_equal(few.short_rate, many.short_rate[:5])


def test_tenors_may_be_labels():
    assert hjmc.simulate(hjmc.Vasicek(0.03, 0.1, 0.03, 0.01), 1, tenors=["6m", 2], paths=1).tenors.tolist() == [0.5, 2]
