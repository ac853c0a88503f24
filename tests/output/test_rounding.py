"""Figures are rounded to their standard errors."""

import math

import numpy as np
import pytest

from hjmc._rounding import column, column_with_errors, error_text, fixed, rounded, row_decimals, with_error


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (0.009030056, 0.0000213, "0.009030 ± 0.000021"),
        (1234567.891, 4321.0, "1,234,600 ± 4,300"),
        (-1234567.891, 43.21, "-1,234,568 ± 43"),
        (1234567.891, 0.4321, "1,234,567.89 ± 0.43"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (1234.56, 99.6, "1,230 ± 100"),
        (-0.0004, 0.12, "0.00 ± 0.12"),
        (3.0, 4321.0, "0 ± 4,300"),
        (0.0, 0.5, "0.00 ± 0.50"),
        (1.2341e-14, 2.1e-16, "1.234e-14 ± 2.1e-16"),
        (1.23456e20, 2.1e17, "1.2346e+20 ± 2.1e+17"),
        (1.5, math.nan, "1.50000 ± nan"),
        (math.inf, math.inf, "inf ± inf"),
    ],
)
def test_a_figure_ends_where_two_digits_of_its_error_do(value, stderr, text):
    assert with_error(value, stderr) == text
    assert rounded(value, stderr) == text.partition(" ")[0]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1234567.891, "1,234,567.89"),
        (98.7654321, "98.7654"),
        (0.67032004, "0.670320"),
        (0.99999999, "1.00000"),
        (0.0, "0.00"),
        (-3e-17, "0.00"),
        (4e-9, "0.00"),
        (math.nan, "nan"),
    ],
)
def test_an_exact_figure_shows_six_digits_and_its_cents(value, text):
    assert rounded(value) == with_error(value, 0.0) == text


def test_an_error_that_is_only_rounding_is_left_out():
    assert with_error(0.67032004, 1e-17) == "0.670320"


def test_rounding_never_moves_a_figure_by_more_than_a_nineteenth_of_its_error():
    random = np.random.default_rng(0)
    values = random.normal(size=2000) * 10 ** random.uniform(-20, 20, 2000)
    for value, stderr in zip(values, np.abs(values) * 10 ** random.uniform(-9, 2, 2000), strict=True):
        shown, error = (float(part.replace(",", "")) for part in with_error(value, stderr).split(" ± "))
        assert abs(shown - value) <= stderr / 19
        assert abs(error - stderr) <= stderr / 19


def test_a_column_shares_the_decimals_of_its_largest_amount():
    assert column([1234.5678, -0.001, 12.0]) == ["1,234.57", "0.00", "12.00"]
    assert column(np.array([0.5, math.nan]), digits=3) == ["0.500", "nan"]
    assert column([0.123456], size=50.0, digits=4) == ["0.12"]
    assert column([]) == []


def test_a_column_with_errors_shares_the_decimals_of_its_largest_error():
    assert column_with_errors([812.345, -0.04, 5.0], [1.23, 0.0001, 0.0]) == (
        ["812.3", "0.0", "5.0"],
        ["1.2", "0.0", "0.0"],
    )
    assert column_with_errors([1.0, 2000.0], [0.0, 0.0]) == (["1.00", "2,000.00"], ["0.00", "0.00"])


def test_a_noisy_row_does_not_wipe_out_a_sure_one():
    assert column_with_errors([1234567.0, 12.3], [4321.0, 0.2]) == (["1,234,600", "12"], ["4,300", "0"])


def test_a_column_shows_no_more_for_a_tiny_error_than_for_none():
    assert column_with_errors([812.34567], [1e-6]) == (["812.346"], ["0.000"])
    assert column_with_errors([0.0, 0.0], [0.0, 0.0]) == (["0", "0"], ["0", "0"])


def test_a_loss_needs_no_cents():
    assert column([271253.456, 12.3], digits=5, cents=False) == ["271,253", "12"]


def test_prices_follow_their_own_errors_and_exact_ones_the_largest():
    assert row_decimals([6209909.29, 3e-7, 70456.0, 0.5], [0, 0, 213.0, 0.0021]) == [2, 2, -1, 4]
    assert (error_text(1.0, 1e-17, 5), error_text(70456.0, 213.0, -1)) == ("0", "210")


def test_nothing_is_shown_as_minus_zero():
    assert [fixed(-0.004, 2), fixed(-4.0, -1), fixed(-1e-20, 14)] == ["0.00", "0", "0"]
