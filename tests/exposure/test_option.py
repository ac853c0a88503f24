import numpy as np
import pytest

import hjmc
from support import lattice
from support.pricing import SLOPED, assert_within, calibrated

MODEL = hjmc.HullWhite(SLOPED, 0.03, 0.01)


@pytest.mark.parametrize(("years", "call"), [(10, True), (30, True), (10, False)])
def test_a_bond_option_with_falling_strikes_against_a_lattice(years, call):
    bond, dates = hjmc.Bond(years, 0.045, notional=100), np.arange(2.2, years - 1, 1.0)
    strikes = dict(zip(dates.tolist(), np.linspace(104, 100, len(dates)), strict=True))
    paid = np.arange(1, 2 * years + 1) / 2

    def gain(t, x):
        bonds = lattice.bond(MODEL, t, paid[paid > t, None], x)
        return (1 if call else -1) * (2.25 * bonds.sum(axis=0) + 100 * bonds[-1] - strikes[t] - 4.5 * (t % 0.5))

    result = hjmc.price(MODEL, hjmc.Option(bond, dates, strike=list(strikes.values()), call=call), paths=2**18)
    expected = lattice.option(MODEL, dates.tolist(), gain)
    assert result.value == pytest.approx(expected, rel=0.003)
    assert_within(result, expected)


@pytest.mark.parametrize(
    ("date", "expected"), [("2028-01-10", 101.3376), ("2028-01-15", 101.3462), ("2028-01-18", 101.3519)]
)
def test_a_call_near_a_coupon_date_pays_accrued_interest(date, expected):
    model = hjmc.HullWhite(hjmc.Curve.flat(0.04, date="2025-01-15"), 0.03, 0.01)
    bond = hjmc.FixedRateBond("2035-01-15", 0.05, day_count="30/360", roll="unadjusted", notional=100)
    result = hjmc.price(model, [bond, hjmc.Option(bond, ["2024-01-15", date], strike=100, notional=-1)])
    assert abs(result.value - expected) < 5e-5 + 4 * result.stderr


def test_swaptions_and_bond_options_are_uses_of_it():
    swap, zero = hjmc.Swap(5, 0.03, start=1), hjmc.ZeroCouponBond(7)
    pairs = [
        (hjmc.Option(swap, [1, 2, 3, 4, 5]), hjmc.BermudanSwaption(1, 5, 0.03)),
        (hjmc.Option(swap, 2, call=False, notional=-2), hjmc.Swaption(2, 4, 0.03, payer=False, notional=-2)),
        (hjmc.Option([zero, zero], 3, strike=1.7), hjmc.BondOption(3, 7, 0.85, notional=2)),
    ]
    for pair in pairs:
        first, second = hjmc.price(calibrated(), pair, paths=4096).values
        assert first == pytest.approx(second, rel=1e-9)


def test_exercise_between_resets_takes_only_the_later_periods():
    swap = hjmc.Swap(5, 0.03)
    result = hjmc.price(MODEL, hjmc.Option(swap, 1.5))

    def gain(t, x):
        bonds = lattice.bond(MODEL, t, np.arange(2.0, 6)[:, None], x)
        return bonds[0] - bonds[-1] - 0.03 * bonds[1:].sum(axis=0)

    assert result.value == pytest.approx(lattice.option(MODEL, [1.5], gain), rel=1e-4)


def test_an_option_on_a_swaption_against_a_lattice():
    def gain(t, x):
        """The inner swaption's value, from its payoff at 3 years by quadrature."""
        normals, weights = np.polynomial.hermite_e.hermegauss(120)
        mean = np.exp(-0.03 * (3 - t)) * (x + lattice._duration(MODEL, 3 - t) * lattice._variance(MODEL, t))
        later = mean[:, None] + np.sqrt(lattice._variance(MODEL, 3 - t)) * normals
        bonds = lattice.bond(MODEL, 3, np.arange(4.0, 9)[:, None, None], later)
        payoffs = (1 - bonds[-1] - 0.04 * bonds.sum(axis=0)).clip(0)
        return lattice.bond(MODEL, t, 3, x) * (payoffs @ weights) / weights.sum() - {1: 0.025, 2: 0.03}[t]

    result = hjmc.price(MODEL, hjmc.Option(hjmc.Swaption(3, 5, 0.04), [1, 2], strike=[0.025, 0.03]))
    assert result.value == pytest.approx(lattice.option(MODEL, [1, 2], gain), rel=0.01)


def test_a_called_bond_and_a_cancelled_swap_leave_no_exposure():
    bond, swap = hjmc.Bond(10, 0.2), hjmc.Swap(10, -0.04)  # so rich that they are always taken, at 2 years
    for trade, strike in (bond, 1), (swap, 0):
        book = [trade, hjmc.Option(trade, [2, 3], strike=strike, notional=-1)]
        profile = hjmc.exposure(hjmc.HullWhite(SLOPED, 0.03, 0.003), book, times=[1.5, 2.5, 3.7], paths=1024)
        assert profile.positive[0] > 0.05
        assert max(*profile.positive[1:], *profile.negative[1:]) < 1e-9


def test_a_large_underlying_is_folded(monkeypatch):
    option = hjmc.Option([hjmc.Swap(8, 0.03, start=start) for start in (0.1, 0.6, 1.3)], [1, 3, 5])
    expected = hjmc.price(calibrated(), option, paths=4096)
    monkeypatch.setattr("hjmc._valuing.exercise._MOST_BONDS", 0)
    found = hjmc.price(calibrated(), option, paths=4096)
    assert abs(found.value - expected.value) < 4 * np.hypot(found.stderr, expected.stderr)


def test_fitting_rules_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr("hjmc._pricing.progress._PATIENCE_SECONDS", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    hjmc.price(MODEL, hjmc.Option(hjmc.Swap(3, 0.03), [1, 2]), paths=64)
    assert "fits" in capsys.readouterr().err


def test_it_reads_as_it_was_written():
    option = hjmc.Option(hjmc.Bond(5, 0.04), [1, 2], strike=1, call=False)
    assert repr(option) == "Option(Bond(maturity=5, coupon=0.04), [1, 2], strike=1, call=False)"


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"dates": []}, "one or more"),
        ({"dates": [2, 1]}, "increasing order"),
        ({"dates": range(1, 300)}, "at most 200"),
        ({"dates": [1, "2030-01-01"]}, "dates"),
        ({"strike": [1, 1, 1]}, "2 dates but 3 strikes"),
        ({"strike": "par"}, "strike must be a number"),
        ({"underlying": 5}, "underlying: trade 1 must be an instrument"),
        ({"call": "put"}, "True or False"),
    ],
)
def test_bad_terms(terms, message):
    with pytest.raises(hjmc.InputError, match=message):
        hjmc.Option(**{"underlying": hjmc.Bond(5, 0.04), "dates": [1, 2], **terms})


def test_an_option_that_is_booked_twice_has_twice_the_ladder():
    option = hjmc.Option(hjmc.Cap(4, 0.035, start=2), 1, strike=0.005)
    once, twice = (hjmc.delta_ladder(MODEL, [option] * count, tenors=[5], paths=2048) for count in (1, 2))
    assert once.sum() > 0
    assert twice.sum() == pytest.approx(2 * once.sum(), rel=1e-9)


def test_an_expired_option_does_not_stand_for_a_later_one_at_its_address(monkeypatch):
    """An option that cannot be hashed is known by its address, which Python gives out again."""
    monkeypatch.setattr("hjmc._valuing.exercise.key_of", lambda option: 0)
    model, bond = hjmc.HullWhite(hjmc.Curve.flat(0.03, date="2025-01-15"), 0.03, 0.01), hjmc.ZeroCouponBond(5)
    expired, live = (hjmc.Option(bond, [date], strike=0.8) for date in ("2024-01-15", "2026-01-15"))
    found = hjmc.price(model, [expired, live], paths=1024)
    assert found.values[0] == 0
    assert abs(found.values[1] - hjmc.closed_form(model, hjmc.BondOption(1, 5, 0.8))) < 4 * found.stderrs[1]
