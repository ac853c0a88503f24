"""The native sums of least squares, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hjmc import InputError, _cpu


@pytest.mark.parametrize("instruction_set", _cpu.instruction_sets())
@pytest.mark.parametrize(("terms", "paths"), [(0, 5), (3, 0), (1, 1), (7, 128), (30, 1001)])
def test_moments_and_sums(instruction_set, terms, paths):
    random = np.random.default_rng(0)
    inputs, operands = random.normal(size=(4, paths)), random.integers(4, size=(terms, 2))
    knots, weights = np.where(np.arange(terms) % 2, random.normal(size=terms), -np.inf), random.normal(size=terms)
    design = np.maximum(inputs[operands[:, 0]], knots[:, None]) * inputs[operands[:, 1]]
    assert_allclose(_cpu.hinge_sums(instruction_set, inputs, operands, knots, weights), weights @ design, atol=1e-12)
    for scales in None, random.random(paths):
        scaled = design if scales is None else design * scales
        moments = _cpu.hinge_moments(instruction_set, inputs, operands, knots, scales)
        assert_allclose(moments, scaled @ scaled.T, atol=1e-10)


@pytest.mark.parametrize(("operands", "factors"), [([[0, 2]], 1), ([[-1, 0]], 1), ([[0, 0], [0, 0]], 1), ([[0, 1]], 3)])
@pytest.mark.parametrize("function", [_cpu.hinge_moments, _cpu.hinge_sums])
def test_terms_that_do_not_fit_their_inputs_are_refused(function, operands, factors):
    with pytest.raises(InputError, match="needs a"):
        function(_cpu.instruction_sets()[0], np.ones((2, 1)), np.array(operands), np.zeros(1), np.ones(factors))
