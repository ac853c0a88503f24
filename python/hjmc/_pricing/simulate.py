"""Scenarios: rates and bond prices along each path."""

import os
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hjmc import _checks
from hjmc._arrays import Floats, frozen
from hjmc._compiler.grid import Grid
from hjmc._display import Display, Table
from hjmc._errors import InputError
from hjmc._ir.value import Value
from hjmc._kernels.abi import BLOCK_PATHS
from hjmc._kernels.program import block_count
from hjmc._limits import MAX_PATH_VALUES, MAX_PATHS
from hjmc._market.tenors import is_sequence, tenor_vector
from hjmc._models.model import Model
from hjmc._pricing.engine import Engine
from hjmc._pricing.martingale import MartingaleCheck, deflated_sums, martingale_check, warn_of_failure
from hjmc._pricing.memory import check_memory, size_text
from hjmc._pricing.progress import progress_bar
from hjmc._products.market import Market
from hjmc._rounding import fixed
from hjmc.backends._base import Backend

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_TIMES = 11


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenarios:
    """Risk-neutral paths. A cash flow's present value is the mean of it times the deflator at its time."""

    times: Floats
    tenors: Floats
    seed: int
    backend: str
    _values: Floats  # times x (short rate, deflator, forwards, bonds) x paths
    _model: Model
    _first_path: int = 0

    @property
    def paths(self) -> int:
        return int(self._values.shape[2])

    @property
    def short_rate(self) -> Floats:
        """Paths x times."""
        return self._values[:, 0].T

    @property
    def deflator(self) -> Floats:
        """Paths x times: 1 over the bank account."""
        return self._values[:, 1].T

    @property
    def forwards(self) -> Floats:
        """Paths x times x tenors: the instantaneous forward rate, each tenor on from each time."""
        return self._values[:, 2 : 2 + len(self.tenors)].transpose(2, 0, 1)

    @property
    def bonds(self) -> Floats:
        """Paths x times x tenors: the price of the zero-coupon bond with each tenor left to run."""
        return self._values[:, 2 + len(self.tenors) :].transpose(2, 0, 1)

    def martingale_check(self) -> MartingaleCheck:
        """The mean deflator and deflated bonds beside today's curve, which they should reproduce."""
        sums = deflated_sums(self.deflator, self.bonds)
        return martingale_check(self._model, self.times, self.tenors, sums, self.paths)

    def to_frame(self) -> "pd.DataFrame":
        """One row for each path and time."""
        import pandas as pd

        by_tenor = [f"{kind}_{tenor:.10g}" for kind in ("forward", "bond") for tenor in self.tenors]
        index = pd.MultiIndex.from_product(
            [self._first_path + np.arange(self.paths), self.times], names=["path", "time"]
        )
        rows = self._values.transpose(2, 0, 1).reshape(len(index), -1)
        return pd.DataFrame(rows, index=index, columns=["short_rate", "deflator", *by_tenor])

    def __repr__(self) -> str:
        shape = f"{self.paths:,} paths x {len(self.times):,} times x {len(self.tenors)} tenors"
        return f"<Scenarios: {shape}, seed {self.seed}, {self.backend}>"

    def _repr_html_(self) -> str:
        rows = []
        for place in np.unique(np.linspace(0, len(self.times) - 1, _SHOWN_TIMES).round().astype(int)):
            rates = np.percentile(self.short_rate[:, place], [5, 50, 95])
            rows.append([f"{self.times[place]:.4g}", *(fixed(100 * rate, 2) for rate in rates)])
        table = Table("The short rate's percentiles, in percent", ["time", "5%", "50%", "95%"], rows)
        return Display(repr(self).strip("<>"), table).html()


def simulate(
    model: Model,
    times: ArrayLike,
    *,
    tenors: ArrayLike = (),
    paths: int,
    seed: int = 0,
    sampler: str = "sobol",
    scheme: str | Grid = "exact",
    backend: Backend | str | None = None,
) -> Scenarios:
    """Simulates exactly `paths` paths at increasing `times`, with forward rates and bonds at `tenors`.

    The other options are those of `price`. A request that cannot fit in memory is refused, and scenarios that fail
    their `martingale_check` come with a warning.
    """
    request = Request(
        Engine.checked(model, seed=seed, sampler=sampler, scheme=scheme, backend=backend),
        times,
        tenors,
        paths,
    )
    check_memory(result_bytes := 8 * request.values_per_path * request.paths)
    check_memory(result_bytes + request.working_bytes)
    values = np.empty((request.values_per_path, request.paths))
    with closing(request.batches()) as batches:
        for first, batch in batches:
            values[:, first : first + batch.shape[1]] = batch
    scenarios = request.scenarios(values)
    warn_of_failure(scenarios.martingale_check())
    return scenarios


class Request:
    """A checked request for scenarios, which can be met a batch at a time."""

    def __init__(self, engine: Engine, times: ArrayLike, tenors: ArrayLike, paths: int) -> None:
        self.engine = engine
        self.times = frozen(_checks.vector("times", times))
        self.tenors = frozen(
            tenor_vector("tenors", tenors) if _has_labels(tenors) else _checks.vector("tenors", tenors)
        )
        self.paths = _checks.whole("paths", paths, at_most=MAX_PATHS)
        self.values_per_path = len(self.times) * (2 + 2 * len(self.tenors))
        if not self.times.size or (np.diff(self.times) <= 0).any():
            raise InputError("times must be one or more, in increasing order")
        if len(np.unique(self.tenors)) < len(self.tenors):
            raise InputError("tenors holds the same tenor twice")
        if self.values_per_path > MAX_PATH_VALUES:
            raise InputError(
                f"{len(self.times):,} times x (2 + 2 x {len(self.tenors):,} tenors) is {self.values_per_path:,} values "
                f"a path ({size_text(8 * self.values_per_path * self.paths)} in all), "
                f"and the limit is {MAX_PATH_VALUES:,} a path. Ask for fewer times or tenors"
            )

    @property
    def working_bytes(self) -> int:
        """The kernel writes whole blocks, however few paths are kept, and each core may be two blocks ahead."""
        blocks = min(block_count(self.paths), 2 * (os.cpu_count() or 1) + 2)
        return 9 * self.values_per_path * BLOCK_PATHS * blocks

    def batches(self) -> Generator[tuple[int, Floats], None, None]:
        """The number of each batch's first path, and its values x paths. It shows progress."""
        batches = self.engine.batches(self.engine.emitter_of(self.observe), self.paths)
        with closing(batches), progress_bar(self.paths) as progress:
            for span, batch in batches:
                yield span.start, batch
                progress(batch.shape[1])

    def scenarios(self, values: Floats, first_path: int = 0) -> Scenarios:
        values.flags.writeable = False
        return Scenarios(
            times=self.times,
            tenors=self.tenors,
            seed=self.engine.randomness.seed,
            backend=self.engine.backend.name,
            _values=values.reshape(len(self.times), -1, values.shape[1]),
            _model=self.engine.model,
            _first_path=first_path,
        )

    def observe(self, market: Market) -> Iterator[Value]:
        tenors = self.tenors.tolist()
        for t in self.times.tolist():
            yield market.short_rate(t)
            yield market._deflator(t)
            yield from (market.forward(t, tenor) for tenor in tenors)
            yield from (market.bond(t, t + tenor) for tenor in tenors)


def _has_labels(tenors: object) -> bool:
    return any(isinstance(tenor, str) for tenor in (tenors if is_sequence(tenors) else [tenors]))
