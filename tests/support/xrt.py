"""A small job for the XRT tests, and its answer."""

from functools import cache

import pytest

import hjmc
from hjmc._pricing.engine import Engine
from hjmc._products.trades import as_trades
from hjmc.backends import Cpu

MODEL = hjmc.Vasicek(0.02, 0.2, 0.04, 0.01)
CAP = hjmc.Cap(2, 0.025)


def price(backend, paths=5001, seed=0):
    return hjmc.price(MODEL, CAP, paths=paths, sampler="pseudo", seed=seed, backend=backend)


@cache
def expected(paths=5001, seed=0):
    return pytest.approx(price(Cpu(), paths, seed).value, abs=1e-8)


def program(seed=0):
    return (
        Engine.checked(MODEL, seed=seed, sampler="pseudo", scheme="exact", backend="cpu")
        .compile(as_trades(CAP))
        .program
    )


def bits(result):
    return result.values.tolist(), result.stderrs.tolist(), result.paths
