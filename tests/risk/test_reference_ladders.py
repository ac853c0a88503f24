"""Ladders whose figures are known from a lattice, finite differences or a closed form, on a notional of 1e8."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hjmc

PAR = hjmc.Curve.from_quotes([1, 2, 3, 5, 7, 10, 20, 30], [0.04] * 8, quote="par")
DENSE = hjmc.HullWhite(hjmc.Curve.from_quotes(np.arange(1, 61) / 2, [0.045] * 60, quote="zero"), 0.03, 0.008)
ONE_FACTOR = hjmc.HullWhite(PAR, 0.03, 0.01)
TWO_FACTORS = hjmc.HullWhite(PAR, [0.05, 0.6], [0.009, 0.007], correlation=-0.6)


@pytest.mark.parametrize(
    ("model", "trade", "expected", "share"),
    [
        (ONE_FACTOR, hjmc.BermudanSwaption(1, 29, 0.04, payer=False, notional=1e8), -85_600, 0.01),
        (TWO_FACTORS, hjmc.BermudanSwaption(1, 9, 0.04, notional=1e8), 30_400, 0.03),
        (DENSE, hjmc.Floor(30, 0.045, notional=1e8), -99_700, 0.005),
        (DENSE, hjmc.Cap(10, 0.045, notional=1e8), 39_670, 0.005),
    ],
)
@pytest.mark.slow
def test_totals(model, trade, expected, share):
    ladder = hjmc.delta_ladder(model, trade)
    assert abs(ladder.sum() - expected) < share * abs(expected) + 4 * ladder.stderr
    assert ladder.stderr < 0.02 * abs(expected)


def test_a_digitals_bucket_far_from_its_fixing(data):
    curve = hjmc.read_history(data / "treasury" / "daily-treasury-rates-2025.csv").curve()
    digital = hjmc.RangeAccrual(5.25, 1, 0.05, 1, start=5, fixings_per_year=4, notional=1e8)
    ladder = hjmc.delta_ladder(hjmc.HullWhite(curve, 0.03, 0.01), digital)
    assert abs(ladder[0.25] - 364) < 0.05 * 364 + 4 * ladder.stderrs[0.25]


def digital(market):
    yield 5.25, 1e6 * (market.rate(5, 0.25) > 0.05)


def disguised(market):
    """The same, in a way that needs a path and hides its jump from the likelihood ratio."""
    yield 5.25, 1e6 * (market.rate(5, 0.25) + 0 * market.rate(4, 1) > 0.05)


@pytest.mark.parametrize(
    "options",
    [{}, {"sampler": "pseudo"}, {"scheme": hjmc.Grid(dt=0.25)}, {"backend": hjmc.backends.Cpu(precision="float32")}],
    ids=str,
)
def test_every_bucket_of_a_jump_on_a_path_is_seen_however_small(options):
    expected = hjmc.delta_ladder(ONE_FACTOR, digital)
    ladder = hjmc.delta_ladder(ONE_FACTOR, [disguised, hjmc.TargetRedemptionNote(1, 0.05, 0.01, notional=0)], **options)
    assert (np.abs(ladder - expected) < 4 * np.hypot(ladder.stderrs, expected.stderrs)).all()
    assert (ladder.stderrs < 0.05 * expected.abs()).all()
    assert expected.abs().min() < 1e-2 * expected.abs().max()


def test_a_digital_struck_at_todays_rate_feels_its_strike_move():
    def floating(market):
        yield 2, 1.0 * (market.rate(2, 1) > market.rate(0, 1))

    def value(shift):
        curve = hjmc.Curve.from_quotes(PAR.tenors, PAR.rates + shift * (PAR.tenors == 1), quote="par")
        return hjmc.price(hjmc.HullWhite(curve, 0.03, 0.01), floating)

    up, down, ladder = value(5e-4), value(-5e-4), hjmc.delta_ladder(ONE_FACTOR, floating)
    noise = np.hypot(ladder.stderrs[1], np.hypot(up.stderr, down.stderr) / 10)
    assert abs(ladder[1] - (up.value - down.value) / 10) < 4 * noise < 0.05 * abs(ladder[1])


def test_a_barrier_on_todays_fixing_warns():
    def on_the_edge(market):
        yield 2, (market.short_rate(0) > PAR.forward(0) - 1e-7) * (market.rate(1, 1) > market.rate(2, 1))

    with pytest.warns(hjmc.AccuracyWarning, match="not smooth in the curve"):
        hjmc.delta_ladder(ONE_FACTOR, on_the_edge, paths=4096, tenors=[1])


def test_a_payoff_of_more_fixings_than_registers_is_swept(no_revaluing):
    def average(market):
        return sum(market.rate(day / 365, 0.25) for day in range(1, 901)) / 900

    def call(market):
        yield 3, hjmc.maximum(average(market) + 1, 0)

    options = {"tenors": [1, 5], "paths": 1024}
    ladder = hjmc.delta_ladder(ONE_FACTOR, call, **options)
    linear = hjmc.delta_ladder(ONE_FACTOR, lambda market: [(3, average(market) + 1)], **options)
    assert (np.abs(ladder - linear) < 4 * np.hypot(ladder.stderrs, linear.stderrs)).all()


def test_a_book_is_the_sum_of_its_trades_however_each_is_swept():
    book = [disguised, hjmc.Bond(8, 0.04, notional=1e6), hjmc.Cap(5, 0.04, notional=1e6)]
    parts = [hjmc.delta_ladder(ONE_FACTOR, trade, paths=2048) for trade in book]
    assert_allclose(hjmc.delta_ladder(ONE_FACTOR, book, paths=2048), sum(parts), rtol=1e-9)
