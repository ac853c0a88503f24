"""The array routes that a whole book takes, against the plain ones."""

import numpy as np
import pytest

import hjmc
from hjmc._products.linear import coupons_of
from hjmc._products.valuing.coupons import Coupons
from hjmc._products.valuing.folding import _distinct
from hjmc._products.valuing.interpolation import onto_nodes

CURVE = hjmc.Curve.flat(0.03)


def table(legs):
    return Coupons.of(legs, lambda _: CURVE)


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
    np.testing.assert_allclose(coupons.worth / CURVE.discount(coupons.paid), [0.02, 0.02, 0.02, 0.06, 0.06, 1, 1])


@pytest.mark.parametrize(("count", "span"), [(0, 1), (500, 40), (500, 10**12)])
def test_counting_codes_agrees_with_sorting_them(count, span):
    codes = np.random.default_rng(0).integers(span, size=count)
    np.testing.assert_equal(_distinct(codes), np.unique(codes, return_inverse=True))


def test_a_tenor_on_a_node_takes_that_node_alone():
    nodes, _ = onto_nodes(np.zeros(0), 30.0, 0.5)
    np.testing.assert_allclose(onto_nodes(nodes, 30.0, 0.5)[1], np.eye(len(nodes)), atol=1e-13)
