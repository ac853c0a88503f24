"""The settings of a simulation, and the runs made with them."""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._blas import single_threaded_blas
from hjmc._compiler.compile import Emitter, Part, Plan, check_operations, compile_traced, compile_trades, compile_values
from hjmc._compiler.grid import Grid, check_resolution, default_grid
from hjmc._compiler.paging import Randomness
from hjmc._compiler.passes import Recorder, Sweeper
from hjmc._compiler.shared_paths import SharedPaths
from hjmc._compiler.tabled import is_tabled
from hjmc._errors import InputError
from hjmc._ir.growth import CurveOf
from hjmc._ir.parameters import MarketData
from hjmc._ir.value import Value
from hjmc._ir.values import Values
from hjmc._kernels.abi import BLOCK_PATHS
from hjmc._kernels.program import Program, block_count
from hjmc._market.curve import Curve
from hjmc._models.model import Model, check_model
from hjmc._models.volatility import Volatility
from hjmc._pricing.fitting import fit_expectations
from hjmc._pricing.progress import progress_bar
from hjmc._products.instrument import Instrument
from hjmc._products.market import Market
from hjmc._products.trades import Trade
from hjmc._valuing.recording import Recording
from hjmc._valuing.tracer import Tracer
from hjmc._valuing.tracing import trace_trade
from hjmc.backends._base import Backend
from hjmc.backends._choice import resolve_backend

Observer = Callable[[Market], Iterable[Value]]

SAMPLERS = ("sobol", "pseudo")
SCHEMES = ("exact", "grid")


@dataclass(frozen=True, eq=False)
class Engine:
    model: Model
    grid: Grid | None
    randomness: Randomness
    backend: Backend
    projections: dict[Curve | None, None] = field(default_factory=dict)  # the curves that its runs have asked for
    _asked_scheme: str | Grid = "exact"
    _moved: CurveOf | None = None
    _struck_on: Curve | None = None  # if that is not the model's curve

    @staticmethod
    def checked(
        model: Model, *, seed: int, sampler: str, scheme: str | Grid, backend: Backend | str | None
    ) -> "Engine":
        """From a user's arguments."""
        check_model(model)
        grid = _grid(model, scheme)
        randomness = Randomness(
            seed=_checks.whole("seed", seed, at_least=0, at_most=2**64 - 1),
            sobol=_checks.choice("sampler", sampler, SAMPLERS) == "sobol",
        )
        return Engine(model, grid, randomness, resolve_backend(backend), _asked_scheme=scheme)

    @property
    def sampler(self) -> str:
        return "sobol" if self.randomness.sobol else "pseudo"

    @property
    def scheme(self) -> str:
        return "grid" if self.grid else "exact"

    @property
    def data(self) -> MarketData:
        return MarketData(self.curve_of, self.model._volatility)

    @property
    def struck_on(self) -> Curve:
        """The curve that settles the trades' dates, and their strikes at the money."""
        return self._struck_on or self.model.curve

    def on(self, model: Model) -> "Engine":
        """The same draws and the same trades, on another market."""
        grid = self.grid if model._volatility is self.model._volatility else _grid(model, self._asked_scheme)
        return replace(self, model=model, grid=grid, projections={}, _struck_on=self.struck_on)

    def tracer(self) -> Tracer:
        return Tracer(self.struck_on, self.data)

    @single_threaded_blas()
    def fit(self, market: Recording, *, for_slopes: bool = False) -> None:
        """Gives all of a traced graph's parameters their values on this engine's market."""
        market.data = self.data
        market.graph.parameters.bind(market.data)
        fit_expectations(market, self.for_training().evaluated, for_slopes=for_slopes)

    @single_threaded_blas()
    def compile(self, trades: Sequence[Trade], sweeper: Sweeper | None = None, *, for_slopes: bool = False) -> Plan:
        """Traces, fits and compiles. Trades that are only coupons skip the first two, where they need no path."""
        check_operations(sum(trade.payoff._operations() for trade in trades if isinstance(trade.payoff, Instrument)))
        market, traced, payments = self.tracer(), {}, 0
        recorder = Recorder(market, sweeper, on_grid=self.grid is not None, sobol=self.randomness.sobol)
        with progress_bar(2 * len(trades), "steps") as progress:
            for trade in trades:
                if not (recorder.prices_directly and is_tabled(trade)):
                    traced[trade] = trace_trade(market, trade, controlled=recorder.prices_directly)
                    payments += len(traced[trade].payments)
                    check_operations(len(market.graph) + payments)
                progress(1)
            self.fit(market, for_slopes=for_slopes)
            return compile_trades(recorder, trades, traced, self.grid, self.randomness, sweeper, progress)

    def bound(self, plan: Plan, *, for_slopes: bool = False) -> Plan:
        """A plan of another market's, on this one. It is traced again only if its shape does not suit.

        The two share their parameters, so the first must not run again. It may be bound again.
        """
        market = plan.recorder.market
        if market.suits(self.data.volatility):
            self.fit(market, for_slopes=for_slopes)
            if relinked := plan.relinked(self.grid, self.randomness):
                return relinked
        return self.compile(plan.trades, for_slopes=for_slopes)

    def emitters(
        self, market: Recording, *stages: Sequence[Part], shared: SharedPaths | None = None
    ) -> list[list[Emitter]]:
        """Fits what has been traced, and compiles those parts of it."""
        self.fit(market)
        return compile_values(market, stages, self.grid, self.randomness, shared)

    def values(self, observe: Observer, paths: int) -> Floats:
        """Those values x paths."""
        emitter = self.emitter_of(observe)
        return self.totals([emitter], len(emitter.rows), paths)

    def emitter_of(self, observe: Observer) -> Emitter:
        market = self.tracer()
        values = Values.of(market.graph, observe(market))
        ((emitter,),) = self.emitters(market, [Part(np.arange(len(values)), values)])
        return emitter

    def evaluated(
        self, market: Recording, strands: Sequence[Values], paths: int, eager_from: int | None = None
    ) -> Floats:
        """Values that are traced and fitted already, x paths. Each strand's have their exact joint law."""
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
            return replace(self, model=self.model._with_volatility(move))
        return replace(self, _moved=move)

    def for_training(self, stream: int = 1) -> "Engine":
        """On paths of their own: always the exact scheme and Sobol points."""
        return replace(self, grid=None, randomness=Randomness(self.randomness.seed, sobol=True, stream=stream))

    def _records(self, program: Program, paths: int) -> Generator[Floats, None, None]:
        """Batches of blocks x outputs x paths."""
        with closing(self.backend._run(program, 0, paths)) as batches:
            for words in batches:
                records = words.reshape(len(words), -1, BLOCK_PATHS)
                if not np.isfinite(records).all(axis=1).ravel()[:paths].all():
                    raise InputError(
                        "a simulated value overflowed or is NaN: check the payoffs and the model's parameters"
                    )
                paths -= len(records) * BLOCK_PATHS
                yield records


def _grid(model: Model, scheme: str | Grid) -> Grid | None:
    if isinstance(scheme, Grid):
        check_resolution(model._volatility, scheme)
        return scheme
    return default_grid(model._volatility) if _checks.choice("scheme", scheme, SCHEMES) == "grid" else None
