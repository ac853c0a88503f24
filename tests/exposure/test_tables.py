"""The array routes that a whole book takes, against the plain ones."""

import numpy as np
import pytest

import hjmc
from hjmc._products.linear import coupons_of
from hjmc._valuing.basis import BondBasis
from hjmc._valuing.coupon_values import _distinct
from hjmc._valuing.coupons import Coupons

CURVE = hjmc.Curve.flat(0.03)


def table(legs):
    return Coupons.of(legs, CURVE)


def test_a_book_has_the_coupons_of_its_trades():
    book = [
        hjmc.Swap(2.3, 0.03, start=0.17, frequency=4, payer=False),
        hjmc.Bond(2.2, 0.04),
        hjmc.ZeroCouponBond(7),
        hjmc.Swap(0.1, 0.02),
        hjmc.Swap(1.0000003, 0.05, frequency=3),
        hjmc.ZeroCouponBond(0),
        hjmc.Bond(30, 0.01, frequency=12),
        hjmc.Swap(30, 0.04, start=1 / 3, frequency=12),
    ]
    whole = table(coupons_of(book, CURVE))
    for place, trade in enumerate(book):
        np.testing.assert_allclose(
            whole.select(whole.owner == place)[1:-2], table(trade._coupons(CURVE))[1:-2], rtol=1e-14
        )


def test_bonds_count_whole_coupons_back_from_their_maturities():
    coupons = table(coupons_of([hjmc.Bond(1.2, 0.04), hjmc.Bond(1.5, 0.06, frequency=1)], CURVE))
    assert coupons.owner.tolist() == [0, 0, 0, 1, 1, 0, 1]
    np.testing.assert_allclose(coupons.accrues_from, [-0.3, 0.2, 0.7, -0.5, 0.5, 1.2, 1.5])
    np.testing.assert_allclose(coupons.paid, [0.2, 0.7, 1.2, 0.5, 1.5, 1.2, 1.5])
    np.testing.assert_allclose(
        coupons.present_values(lambda _: CURVE)[0] / CURVE.discount(coupons.paid), [0.02, 0.02, 0.02, 0.06, 0.06, 1, 1]
    )


@pytest.mark.parametrize(("count", "span"), [(0, 1), (500, 40), (500, 10**12)])
def test_counting_codes_agrees_with_sorting_them(count, span):
    codes = np.random.default_rng(0).integers(span, size=count)
    np.testing.assert_equal(_distinct(codes), np.unique(codes, return_inverse=True))


def onto_nodes(volatility, t, span, tenors=None):
    """The nodes' tenors, and those tenors' weights on them. By default, the nodes' own."""
    basis = BondBasis(volatility, np.array([t]), t + span)
    (weights,), (totals,) = basis.weights(slice(1), basis.maturities[0] if tenors is None else t + tenors)
    return basis.maturities[0] - t, weights / totals[:, None]


def test_a_tenor_on_a_node_takes_that_node_alone():
    _, weights = onto_nodes(hjmc.HullWhite(CURVE, 1, 0.01)._volatility, 0.0, 30.0)
    np.testing.assert_allclose(weights, np.eye(24), atol=1e-13)


@pytest.mark.parametrize("kappa", [[0], [0.03], [0.3], [0.01, 0.25], [-0.02], [0.03, 5]], ids=str)
@pytest.mark.parametrize("sigma", [0.003, 0.015])
def test_nodes_give_any_bond_to_a_millionth_on_paths_four_deviations_out(kappa, sigma):
    volatility = hjmc.HullWhite(CURVE, kappa, [sigma] * len(kappa))._volatility
    for t, span in (0.25, 2), (0.25, 30), (5, 10), (15, 15), (25, 5), (20, 30):
        tenors, shocks = np.linspace(0, span, 200), 4 * np.vstack([np.eye(len(kappa) + 1), -np.eye(len(kappa) + 1)])
        nodes, weights = onto_nodes(volatility, t, span, tenors)
        states = volatility.noise_root(t)[1:] @ shocks.T
        exact, at_nodes = (np.exp(-volatility.bond_weights(x)[:, 1:] @ states) for x in (tenors, nodes))
        assert (np.abs(weights @ at_nodes - exact) < 1e-6 * exact.max(axis=0)).all()
