"""The programs that the estimates are for."""

import numpy as np

import hjmc
from hjmc._kernels.program import Program
from hjmc._pricing.engine import Engine
from hjmc._products.market import Portfolio
from hjmc._products.trades import as_trades
from measure import model

TENORS, STEPS = 51, 1000
CLASSICAL_UPDATES = TENORS * STEPS  # for each path
BOND_DATE, BOND_TENORS, BOND_AMOUNTS = 5.0, np.arange(1, 2049) / 100, np.linspace(-1, 2, 2048) / 1024


def compiled(fit: str, instruments: Portfolio, sampler: str, scheme: str | hjmc.Grid) -> Program:
    engine = Engine.checked(model(fit), seed=0, sampler=sampler, scheme=scheme, backend="cpu")
    return engine.compile(as_trades(instruments)).program


def classical_program() -> Program:
    return compiled("polynomial", [hjmc.ZeroCouponBond(10)], "pseudo", hjmc.Grid(dt=10 / STEPS, tenors=TENORS))


def sum_of_bonds(market: hjmc.Market):
    terms = zip(BOND_AMOUNTS.tolist(), BOND_TENORS.tolist(), strict=True)
    yield BOND_DATE, sum(amount * market.bond(BOND_DATE, BOND_DATE + tenor) for amount, tenor in terms)


def bond_program() -> Program:
    return compiled("matched", sum_of_bonds, "pseudo", "exact")
