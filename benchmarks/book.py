"""A mixed portfolio, on the CPU kernel and on the NumPy reference."""

from functools import partial

import numpy as np

import hjmc
from books import mixed_book
from hjmc._pricing.engine import Engine
from hjmc._products.trades import as_trades
from measure import medians, model, show, show_ratio

_PATHS = 2**16
_REFERENCE_PATHS = 2**12  # the NumPy backend would take minutes on all of them


def book() -> None:
    print(f"1,000 mixed trades over 20 years, {_PATHS:,} paths")
    trades = mixed_book(1000)
    jobs = {
        name: partial(hjmc.price, model(), trades, paths=_REFERENCE_PATHS, backend=name) for name in ("cpu", "numpy")
    }
    np.testing.assert_allclose(jobs["cpu"]().values, jobs["numpy"]().values, rtol=0, atol=1e-9)
    engine = Engine.checked(model(), seed=0, sampler="sobol", scheme="exact", backend="cpu")
    program = engine.compile(as_trades(trades)).program

    def kernel(backend: hjmc.backends.Backend, paths: int) -> int:
        return sum(1 for _ in backend._run(program, 0, paths))

    seconds = medians(
        {
            "price": partial(hjmc.price, model(), trades, backend="cpu"),
            "kernel": partial(kernel, engine.backend, _PATHS),
            "numpy": partial(kernel, hjmc.backends.Numpy(), _REFERENCE_PATHS),
        },
        3,
    )
    show("cpu", f"{seconds['price']:.2f} s")
    show_ratio(
        "its kernel over the NumPy backend, by path",
        _PATHS / _REFERENCE_PATHS * seconds["numpy"] / seconds["kernel"],
        10,
    )
    show("share of the time outside the kernel", f"{1 - seconds['kernel'] / seconds['price']:.0%}")


if __name__ == "__main__":
    book()
