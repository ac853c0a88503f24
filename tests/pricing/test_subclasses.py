"""A subclass that changes its payoff gets no shortcut that was written for its parent."""

from dataclasses import replace

import numpy as np
import pytest

import hjmc
from hjmc._market.synthetic import synthetic_history

MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.04), 0.03, 0.01)
TERMS = {
    hjmc.Swap: (3, 0.02),
    hjmc.Bond: (3, 0.04),
    hjmc.Cap: (2, 0.03),
    hjmc.Swaption: (1, 2, 0.03),
    hjmc.BondOption: (1, 3, 0.85),
    hjmc.BermudanSwaption: (1, 2, 0.03),
    hjmc.RangeAccrual: (0.25, 0.05, 0.0, 0.04),
}
each_kind = pytest.mark.parametrize("kind", TERMS, ids=lambda kind: kind.__name__)
each_method = pytest.mark.parametrize("method", ["__call__", "_cash_flows"])


def doubled(kind, method):
    def twice(self, market):
        return [(time, 2 * amount) for time, amount in getattr(kind, method)(self, market)]

    return type("Doubled", (kind,), {method: twice})(*TERMS[kind])


def assert_twice(found, plain):
    assert abs(found.value - 2 * plain.value) <= 4 * np.hypot(found.stderr, 2 * plain.stderr) + 1e-12


@each_kind
@each_method
def test_prices_and_greeks_take_its_own_payoff(kind, method):
    trade, plain = doubled(kind, method), hjmc.price(MODEL, kind(*TERMS[kind]), method="auto", paths=4096)
    for how in "simulate", "auto":
        assert_twice(hjmc.price(MODEL, trade, method=how, paths=4096), plain)
    assert_twice(hjmc.greeks(MODEL, trade, paths=4096), plain)
    with pytest.raises(hjmc.InputError, match="its class changes the payoff"):
        hjmc.closed_form(MODEL, trade)


@each_method
@pytest.mark.parametrize("kind", [hjmc.Swap, hjmc.Cap], ids=["Swap", "Cap"])
def test_risk_and_options_take_it_too(kind, method):
    """Against the same payments from a plain function, which has no shortcut."""
    trade = doubled(kind, method)
    pair = trade, lambda market: trade(market)
    history = synthetic_history()
    recent = history.select(start=history.dates[-110])
    figures = [
        lambda one: hjmc.exposure(MODEL, one, times=[0.5, 1.5], paths=512).positive,
        lambda one: hjmc.delta_ladder(MODEL, one, tenors=[1, 5], paths=512).to_numpy(),
        lambda one: hjmc.price(MODEL, hjmc.Option(one, 1), paths=512).value,
        lambda one: hjmc.value_at_risk(MODEL, one, recent, level=0.9, paths=512).value,
    ]
    for figure in figures:
        ours, functions = map(figure, pair)
        assert ours == pytest.approx(functions, rel=1e-9)


@each_method
def test_tables_and_volatilities_refuse_it(method):
    with pytest.raises(hjmc.InputError, match="changes the payoff"):
        hjmc.cash_flows(MODEL, doubled(hjmc.Swap, method))
    with pytest.raises(hjmc.InputError, match="changes the payoff"):
        hjmc.implied_volatility(MODEL, doubled(hjmc.Swaption, method))


@pytest.mark.parametrize("kind", [hjmc.Swap, hjmc.Bond], ids=["Swap", "Bond"])
def test_its_own_coupons_reach_the_tables_of_many_trades(kind):
    class Doubled(kind):
        def _coupons(self, curve):
            return [replace(leg, known=2 * leg.known, multiple=2 * leg.multiple) for leg in super()._coupons(curve)]

    trade, plain = Doubled(*TERMS[kind]), hjmc.price(MODEL, kind(*TERMS[kind]), method="auto")
    assert hjmc.closed_form(MODEL, trade) == pytest.approx(2 * plain.value, rel=1e-12)
    assert hjmc.cash_flows(MODEL, trade)["value"].sum() == pytest.approx(2 * plain.value, rel=1e-12)
    assert_twice(hjmc.price(MODEL, trade, paths=4096), plain)
    assert_twice(hjmc.greeks(MODEL, trade, paths=4096), plain)


def test_a_swaption_with_its_own_choice_has_no_formula():
    class WithFee(hjmc.Swaption):
        def _choice(self, curve):
            return super()._choice(curve)._replace(costs=[0.01])

    auto, simulated = (hjmc.price(MODEL, WithFee(1, 2, 0.03), method=how, paths=1024) for how in ("auto", "simulate"))
    assert auto.value == simulated.value < hjmc.closed_form(MODEL, hjmc.Swaption(1, 2, 0.03)) - 0.005


def test_a_subclass_that_only_adds_keeps_its_formula():
    class Booked(hjmc.Swap):
        desk = "rates"

    assert hjmc.closed_form(MODEL, Booked(3, 0.02)) == hjmc.closed_form(MODEL, hjmc.Swap(3, 0.02))
