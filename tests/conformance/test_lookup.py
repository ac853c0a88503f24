"""The lookup instruction on every backend, against SciPy's piecewise polynomials and exact values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hjmc._kernels.abi import MAX_CELLS, REGISTERS
from support.conformance import REFERENCE, rounding, sized
from support.lookups import assembled, chained, emit, emitted, filled, lookup, spline, two_normals

AS_THEY_ARE = (1, 0, 1, 0)


@pytest.mark.parametrize("cells", sized([1, 2, 17, MAX_CELLS], [MAX_CELLS]))
@pytest.mark.parametrize(("dst", "c"), [(REGISTERS - 1, 1), (0, 1), (1, 1), (0, 0)])
def test_a_spline_with_its_result_in_any_register(backend, cells, dst, c):
    curve, table = spline(cells)
    instruction = lookup(dst, 0, c, (cells / 4, cells / 2, 0.125, 1), table)
    rows = emitted(backend, assembled(*two_normals(), emit(0), emit(c), instruction, emit(dst)), blocks=2)
    x, y = cells / 4 * rows[0] + cells / 2, 0.125 * rows[1] + 1
    assert x.min() < 0 < cells < x.max()
    assert_allclose(rows[2], y * curve(x), rtol=0, atol=rounding(backend))


def test_cells_are_closed_on_the_left_and_the_end_ones_extrapolate(backend):
    """The table jumps at each knot, and float32 holds every figure exactly."""
    table = [(1, 2, 0, 1), (10, 4, 8, 0), (100, 1, 0, -1)]
    cases = {-2: -11, -0.5: -0.125, 0: 1, 0.5: 2.125, 1: 10, 1.75: 17.5, 2: 100, 3: 100, 5: 76}
    steps = [step for n in range(len(cases)) for step in (lookup(n, n, 20, AS_THEY_ARE, table), emit(n))]
    rows = emitted(backend, assembled(filled(0, list(cases)), filled(20, [-2]), *steps))
    assert_array_equal(rows.T, np.broadcast_to([-2 * value for value in cases.values()], rows.T.shape))


@pytest.mark.parametrize("cell", [(1, 1, 1, 1), (1, 0, 0, 0)])
@pytest.mark.parametrize("x", [np.nan, np.inf, -np.inf])
def test_an_argument_that_is_not_finite_gives_nan(backend, x, cell):
    program = assembled(filled(0, [x, 1]), lookup(2, 0, 1, AS_THEY_ARE, [cell] * 3), emit(2))
    assert np.isnan(emitted(backend, program)).all()


@pytest.mark.parametrize(("x", "expected"), [(-1e30, 5), (-(2.0**31), 5), (2.0**31, 7), (1e30, 7)])
def test_an_argument_beyond_any_integer_takes_an_end_cell(backend, x, expected):
    table = [(5, 0, 0, 0), (np.nan,) * 4, (7, 0, 0, 0)]
    program = assembled(filled(0, [x, 1]), lookup(2, 0, 1, AS_THEY_ARE, table), emit(2))
    assert (emitted(backend, program) == expected).all()


def test_lookups_between_other_instructions_over_several_pages(backend):
    program = chained()
    assert program.pages > 1
    assert_allclose(emitted(backend, program), emitted(REFERENCE, program), rtol=0, atol=rounding(backend))
