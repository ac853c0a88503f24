"""The settings of a simulation, and the runs made with them."""

from collections.abc import Callable, Generator, Hashable, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._compiler.compile import Emitter, Plan, compile_traced, compile_trades, compile_values
from hjmc._compiler.grid import Grid, check_resolution, default_grid
from hjmc._compiler.paging import Randomness
from hjmc._compiler.passes import Sweeper
from hjmc._compiler.shared_paths import SharedPaths
from hjmc._errors import InputError
from hjmc._kernels.abi import BLOCK_PATHS
from hjmc._kernels.program import Program, block_count
from hjmc._market.curve import Curve
from hjmc._models.inner import volatility_of, with_volatility
from hjmc._models.model import Model, check_model
from hjmc._models.volatility import Volatility
from hjmc._pricing.progress import progress_bar
from hjmc._pricing.training import Training
from hjmc._products.growth import CurveOf
from hjmc._products.market import Market, Observer, Part, Sampler
from hjmc._products.tracing import Trade
from hjmc._products.value import Value
from hjmc.backends._base import Backend
from hjmc.backends._choice import resolve_backend
from hjmc.backends._inner import run_paths

SAMPLERS = ("sobol", "pseudo")
SCHEMES = ("exact", "grid")

_Fitted = TypeVar("_Fitted")


@dataclass(frozen=True, eq=False)
class Engine:
    model: Model
    grid: Grid | None
    randomness: Randomness
    backend: Backend
    projections: dict[Curve | None, None] = field(default_factory=dict)  # the curves that its runs have asked for
    for_slopes: bool = False  # a ladder feels an error in an exercise rule at first order, and a price at second
    currencies: set[str] = field(default_factory=set)
    _training: Training = field(default_factory=Training)
    _moved: CurveOf | None = None

    @staticmethod
    def checked(
        model: Model, *, seed: int, sampler: str, scheme: str | Grid, backend: Backend | str | None
    ) -> "Engine":
        """From a user's arguments."""
        check_model(model)
        if isinstance(scheme, Grid):
            check_resolution(volatility_of(model), scheme)
            grid: Grid | None = scheme
        else:
            grid = default_grid(volatility_of(model)) if _checks.choice("scheme", scheme, SCHEMES) == "grid" else None
        randomness = Randomness(
            seed=_checks.whole("seed", seed, at_least=0, at_most=2**64 - 1),
            sobol=_checks.choice("sampler", sampler, SAMPLERS) == "sobol",
        )
        return Engine(model, grid, randomness, resolve_backend(backend))

    @property
    def sampler(self) -> str:
        return "sobol" if self.randomness.sobol else "pseudo"

    @property
    def scheme(self) -> str:
        return "grid" if self.grid else "exact"

    def compile(self, trades: Sequence[Trade], sweeper: Sweeper | None = None) -> Plan:
        with progress_bar(len(trades), "trades") as progress, self.showing_fits():
            return compile_trades(self.model, trades, self.grid, self.randomness, self, sweeper, progress)

    def emitters(self, *stages: Sequence[Part], shared: SharedPaths | None = None) -> list[list[Emitter]]:
        with progress_bar(sum(map(len, stages)), "trades") as progress, self.showing_fits():
            return compile_values(self.model, stages, self.grid, self.randomness, self, progress, shared)

    def values(self, observe: Observer, paths: int) -> Floats:
        """Those values x paths."""
        emitter = self.emitter_of(observe)
        return self.totals([emitter], len(emitter.rows), paths)

    def emitter_of(self, observe: Observer) -> Emitter:
        ((emitter,),) = self.emitters([lambda market: enumerate(observe(market))])
        return emitter

    def evaluated(
        self, market: Market, strands: Sequence[Sequence[Value]], paths: int, eager_from: int | None = None
    ) -> Floats:
        """Values that are traced already, x paths. Each strand's have their exact joint law."""
        compiled = compile_traced(market, strands, self.grid, self.randomness, eager_from)
        rows, values = np.argsort(compiled.order), np.empty((len(compiled.order), block_count(paths), BLOCK_PATHS))
        with closing(self.blocks(compiled.program, paths)) as blocks:
            for number, block in enumerate(blocks):
                values[rows, number] = block
        return values.reshape(len(rows), -1)[:, :paths]

    def totals(
        self, emitters: Sequence[Emitter], rows: int, paths: int, progress: Callable[[float], object] | None = None
    ) -> Floats:
        """Rows x paths: the sums of what those programs write."""
        totals = np.zeros((rows, paths))
        for emitter in emitters:
            with closing(self.batches(emitter, paths)) as batches:
                for span, batch in batches:
                    totals[emitter.rows, span] += batch
                    if progress:
                        progress(batch.shape[1] / len(emitters))
        return totals

    def batches(self, emitter: Emitter, paths: int) -> Generator[tuple[slice, Floats], None, None]:
        """Each run of paths, and the program's outputs on them."""
        compiled, done = emitter.make(), 0
        # Outputs are usually in order already, and a slice makes no copy.
        order = slice(None) if (np.diff(compiled.order) > 0).all() else compiled.order
        with closing(self._records(compiled.program, paths)) as batches:
            for records in batches:
                batch = records.transpose(1, 0, 2)[order].reshape(len(compiled.order), -1)[:, : paths - done]
                yield slice(done, done := done + batch.shape[1]), batch

    def blocks(self, program: Program, paths: int) -> Generator[Floats, None, None]:
        """Each block's outputs x paths, in the tape's order. The last block may run past `paths`."""
        with closing(self._records(program, paths)) as batches:
            for records in batches:
                yield from records

    def curve_of(self, curve: Curve | None) -> Curve:
        self.projections.setdefault(curve)
        return self._moved(curve) if self._moved else curve or self.model.curve

    def moved(self, move: CurveOf | Volatility) -> "Engine":
        """The same draws, with every rule fitted anew. Trades are still struck on the model's own curve."""
        if isinstance(move, Volatility):
            return replace(self, model=with_volatility(self.model, move), _training=Training())
        return replace(self, _moved=move, _training=Training())

    def learned(self, key: Hashable, fit: Callable[[Sampler], _Fitted]) -> _Fitted:
        """What `fit` makes of paths that no price uses."""
        trainer = self.for_training()

        def sample(parts: Sequence[Part], rows: int, paths: int) -> Floats:
            return trainer.totals(trainer.emitters(parts)[0], rows, paths)

        return self._training.once(key, lambda: fit(sample))

    def has_learned(self, key: Hashable) -> bool:
        return key in self._training

    def observed(self, market: Market, strands: Sequence[Sequence[Value]], paths: int) -> Floats:
        return self.for_training().evaluated(market, strands, paths)

    def showing_fits(self) -> AbstractContextManager[None]:
        return self._training.shown()

    def for_training(self, stream: int = 1) -> "Engine":
        """On paths of their own: always the exact scheme and Sobol points."""
        return replace(self, grid=None, randomness=Randomness(self.randomness.seed, sobol=True, stream=stream))

    def _records(self, program: Program, paths: int) -> Generator[Floats, None, None]:
        """Batches of blocks x outputs x paths."""
        with closing(run_paths(self.backend, program, 0, paths)) as batches:
            for words in batches:
                records = words.reshape(len(words), -1, BLOCK_PATHS)
                if not np.isfinite(records).all(axis=1).ravel()[:paths].all():
                    raise InputError(
                        "a simulated value overflowed or is NaN: check the payoffs and the model's parameters"
                    )
                paths -= len(records) * BLOCK_PATHS
                yield records
