"""A book that names several netting sets."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hjmc
from support.pricing import calibrated

MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.03), 0.03, 0.01)
TRADES = {
    "name": ["a", "b", "c", "d"],
    "type": ["swap", "swap", "swap", "swap"],
    "start": [0, 0.1, 0, 0.3],
    "tenor": [5, 5, 2, 0.5],
    "strike": ["3%", "3%", "2%", "1%"],
    "notional": [1e6, -1e6, 5e5, 1e6],
    "netting set": ["Acme", "Bolt", "Acme", None],
}


@pytest.fixture(scope="module")
def book():
    return hjmc.read_portfolio(pd.DataFrame(TRADES))


@pytest.mark.parametrize("collateral", [None, hjmc.Collateral(threshold=1e4, minimum_transfer=2e3)])
def test_counterparties_do_not_net(book, collateral):
    options = {"collateral": collateral, "paths": 2**12}
    total = hjmc.exposure(MODEL, book, **options)
    assert list(total.sets) == ["Acme", "Bolt", "d (alone)"]
    for own, names in zip(total.sets.values(), ("ac", "b", "d"), strict=True):
        alone = hjmc.exposure(MODEL, [book[name] for name in names], **options)
        for figure in (lambda one: one.cva(0.01)), (lambda one: one.dva(0.01)), (lambda one: one.eepe):
            assert abs(figure(own) - figure(alone)) <= 4 * np.hypot(figure(own).stderr, figure(alone).stderr)
    sets, cva = total.sets.values(), total.cva(0.01)
    assert_allclose(total.positive, sum(one.positive for one in sets), rtol=1e-12)
    assert_allclose(total.negative, sum(one.negative for one in sets), rtol=1e-12)
    assert cva == pytest.approx(sum(one.cva(0.01) for one in sets), rel=1e-9)
    assert total.value == pytest.approx(sum(hjmc.closed_form(MODEL, trade) for trade in book.values()), rel=1e-6)
    assert max(one.eepe for one in sets) < total.eepe < sum(one.eepe for one in sets)
    assert total.cva_shares(0.01).sum() == pytest.approx(cva)
    assert pickle.loads(pickle.dumps(total)).sets["Bolt"].cva(0.01) == total.sets["Bolt"].cva(0.01)

    priced = hjmc.price(MODEL, hjmc.CVA(book, 0.01, collateral=collateral), paths=2**12)
    assert abs(priced.value - cva) < 4 * np.hypot(priced.stderr, cva.stderr) + 1e-3 * cva


def test_a_plain_dict_is_one_set(book):
    netted = hjmc.exposure(MODEL, dict(book), paths=512)
    assert netted.sets == {"All trades": netted}
    assert netted.cva(0.01) < hjmc.exposure(MODEL, book, paths=512).cva(0.01) / 2
    assert hjmc.CVA(book, 0.01) != hjmc.CVA(dict(book), 0.01)
    assert dataclasses.replace(hjmc.CVA(book, 0.01), notional=2) == hjmc.CVA(book, 0.01, notional=2)


@pytest.mark.parametrize(
    "options", [{}, {"sampler": "pseudo"}, {"scheme": hjmc.Grid(dt=0.05)}], ids=["sobol", "pseudo", "grid"]
)
def test_the_sum_is_taken_path_by_path(options):
    """Two sets on different dates, of which one is the other's mirror: they owe the size of one's value."""
    swap, model = hjmc.Swap(8, 0.04, start=2), calibrated()
    rows = {**TRADES, "start": [2, 2, 0.07, 0], "tenor": [8, 8, 3, 1], "strike": ["4%"] * 4, "notional": [1, -1, 0, 0]}
    book = hjmc.read_portfolio(pd.DataFrame(rows | {"netting set": ["A", "B", "A", "A"]}))
    book["c"] = hjmc.Swap(3, 0.04, start=0.07, frequency=12, notional=1e-9)  # whose fixings are dates of A's path
    total = hjmc.exposure(model, book, times=[0.5, 1.5], paths=2**12, level=0.8, **options).to_frame()

    for t, row in total.iterrows():
        paths = hjmc.simulate(model, [t], tenors=np.arange(2, 11) - t, paths=2**15)
        bonds = paths.bonds[:, 0]
        sizes = np.abs(bonds[:, 0] - bonds[:, -1] - swap.strike * bonds[:, 1:].sum(axis=1))
        assert abs(row["pfe"] - np.quantile(sizes, 0.8)) < 4.5 * row["pfe_stderr"]
        assert abs(row["positive"] - (sizes * paths.deflator[:, 0]).mean()) < 4.5 * row["positive_stderr"]


def test_times_past_the_last_payment_on_three_factors(book):
    total = hjmc.exposure(calibrated(), book, times=np.arange(1, 9), paths=512)
    assert total.negative[0] > 0 == total.negative[-1] == total.positive[-1]
