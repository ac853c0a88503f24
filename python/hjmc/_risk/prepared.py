"""A book that is compiled once, and then valued on other markets."""

from typing import Any

from numpy.typing import ArrayLike

from hjmc._compiler.grid import Grid
from hjmc._display import counted
from hjmc._errors import InputError
from hjmc._models.model import Model, check_model
from hjmc._pricing.engine import Engine
from hjmc._pricing.price import Pricing
from hjmc._pricing.result import Result
from hjmc._products.collateral import Collateral
from hjmc._products.market import Portfolio
from hjmc._products.netting_sets import netting_sets
from hjmc._risk.exposure import exposure_on
from hjmc._risk.greeks import Greeks, greeks_on
from hjmc._risk.profile import Exposure
from hjmc._valuing.netting import NettingSet
from hjmc._valuing.tracer import Tracer
from hjmc.backends._base import Backend


class Prepared:
    """What `prepare` returns. Each method takes another model of the same date and kind, or else uses the first.

    Trades stay struck as on the first, and every market gets the same draws. Use it from one thread at a time.
    """

    def __init__(self, engine: Engine, instruments: Portfolio, paths: int | None, tolerance: float | None, method: str):
        self._engine, self._sets = engine, netting_sets(instruments)
        self._paths = paths if tolerance is None else None  # with a tolerance, it is only a cap for prices
        trades = sorted((trade for members in self._sets.values() for trade in members), key=lambda one: one.position)
        self._pricing = Pricing(engine, trades, paths, tolerance, method)

    def price(self, model: Model | None = None) -> Result:
        """As `hjmc.price`. The first call compiles the book, and later ones only put the market's numbers into it."""
        return self._pricing.on(self._on(model))

    def greeks(self, model: Model | None = None, *, tenors: ArrayLike | None = None) -> Greeks:
        """As `hjmc.greeks`."""
        return greeks_on(self._on(model), self._pricing.trades, self._paths, tenors)

    def exposure(
        self,
        model: Model | None = None,
        *,
        times: Any = None,
        level: float = 0.95,
        collateral: Collateral | None = None,
    ) -> Exposure:
        """As `hjmc.exposure`."""
        return exposure_on(self._on(model), self._sets, self._paths, times, level, collateral)

    def __repr__(self) -> str:
        return f"Prepared({counted(len(self._pricing.trades), 'trade')}, {type(self._engine.model).__name__})"

    def _on(self, model: Model | None) -> Engine:
        first = self._engine.model
        if model is None:
            return self._engine.on(first)
        check_model(model)
        if type(model) is not type(first):
            raise InputError(f"the book was prepared on a {type(first).__name__}, and this is a {type(model).__name__}")
        if model.curve.date != first.curve.date:
            dates = (curve.date or "no date" for curve in (first.curve, model.curve))
            raise InputError(
                "the book was prepared on a curve of {}, and this one is of {}: prepare it again".format(*dates)
            )
        engine, indices = self._engine.on(model), (one.curve._index for one in (first, model))
        if model.curve.horizon < first.curve.horizon or len({index and index.name for index in indices}) > 1:
            NettingSet(Tracer(model.curve, engine.data), self._pricing.trades)  # names a trade that does not suit it
        return engine


def prepare(
    model: Model,
    instruments: Portfolio,
    *,
    paths: int | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    sampler: str = "sobol",
    scheme: str | Grid = "exact",
    backend: Backend | str | None = None,
    method: str = "simulate",
) -> Prepared:
    """A book to value on many markets, with `.price`, `.greeks` and `.exposure`. The options are `price`'s."""
    engine = Engine.checked(model, seed=seed, sampler=sampler, scheme=scheme, backend=backend)
    return Prepared(engine, instruments, paths, tolerance, method)
