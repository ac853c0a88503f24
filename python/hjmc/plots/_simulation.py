"""A model's fit, its paths, and how its prices settle."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._compiler.grid import Grid
from hjmc._errors import InputError
from hjmc._kernels.abi import BLOCK_PATHS
from hjmc._market.tenors import tenor_label, tenor_vector
from hjmc._models.diagnostics import Diagnostics
from hjmc._models.model import Model
from hjmc._pricing.closed_form import closed_form, has_closed_form
from hjmc._pricing.engine import SAMPLERS, Engine
from hjmc._pricing.martingale import MartingaleCheck
from hjmc._pricing.price import DEFAULT_PATHS, path_count
from hjmc._pricing.simulate import Scenarios
from hjmc._pricing.tally import Tally
from hjmc._products.market import Portfolio
from hjmc._products.trades import Trade, as_trades
from hjmc._risk.ladders import BASIS_POINT
from hjmc.backends._base import Backend
from hjmc.plots._canvas import BLUE, GREY, INK, ORANGE, canvas, legend, money_axis, tenor_axis

_BANDS = {90: 0.15, 50: 0.3}  # percent of the paths, and opacity
_SAMPLE_PATHS = 4
_MOST_COUNTS = 5
_SAMPLER_NAMES = {"sobol": "Sobol", "pseudo": "Pseudo-random"}


def volatility(model: Model | Diagnostics) -> Figure:
    """A calibrated model's zero-rate volatility against the history's, before any fit to swaptions."""
    fit = getattr(model, "_calibration", model)
    if not isinstance(fit, Diagnostics):
        raise InputError("only a model from HJM.calibrate has a historical volatility to compare with")
    refitted = getattr(model, "_market_fit", None) is not None
    figure, (axes,) = canvas(
        "Fitted and historical volatility of zero rates" + ", before the fit to swaptions" * refitted
    )
    axes.plot(fit.historical_volatility / BASIS_POINT, "o", color=INK, label="Historical", zorder=3)
    axes.plot(fit.model_volatility / BASIS_POINT, ".-", color=BLUE, label=f"Model ({fit.fit} fit)")
    axes.set(ylabel="Volatility (bp a year)", ylim=(0, 1.1 * axes.get_ylim()[1]))
    tenor_axis(axes, fit.tenors)
    legend(figure, axes)
    return figure


def rate_fan(scenarios: Scenarios, *, tenor: float | str | None = None) -> Figure:
    """The spread of the short rate through time, or of the zero rate at one of the simulated tenors."""
    _checks.instance("scenarios", scenarios, Scenarios)
    column = None if tenor is None else _column(scenarios, tenor)
    if column is None or not (years := scenarios.tenors[column]):
        return _fan(scenarios, 100 * scenarios.short_rate, "Short rate", "Rate (%)")
    percent = -100 * np.log(scenarios.bonds[:, :, column]) / years
    return _fan(scenarios, percent, f"{tenor_label(years)} zero rate", "Rate (%)")


def bond_fan(scenarios: Scenarios, *, tenor: float | str | None = None) -> Figure:
    """The spread of a zero-coupon bond's price, always with `tenor` left to run: by default the longest."""
    column = _column(_checks.instance("scenarios", scenarios, Scenarios), tenor)
    title = f"Price of a {tenor_label(scenarios.tenors[column])} zero-coupon bond"
    return _fan(scenarios, scenarios.bonds[:, :, column], title, "Price (notional 1)")


def martingale(scenarios: Scenarios | MartingaleCheck) -> Figure:
    """The mean deflator, and the mean of the longest deflated bond, over today's curve. Both should stay near 1."""
    check = scenarios.martingale_check() if isinstance(scenarios, Scenarios) else scenarios
    if not isinstance(check, MartingaleCheck):
        raise InputError(f"scenarios must be a Scenarios or a MartingaleCheck, not {type(scenarios).__name__}")
    columns = np.unique([0, check.tenors.argmax()]).tolist()
    title = f"Martingale check on {check.paths:,} paths: {'passed' if check.passed else 'failed'}"
    figure, panels = canvas(title, columns=len(columns))
    for axes, column in zip(panels, columns, strict=True):
        ratios, failed = check.ratios[:, column], check.failures[:, column]
        band = np.minimum(2 * check.stderrs[:, column], 1)  # a wider one would flatten the line
        label = "Two standard errors of independent paths"
        axes.fill_between(check.times, 1 - band, 1 + band, color=BLUE, alpha=0.15, linewidth=0, label=label)
        axes.axhline(1, color=GREY, linewidth=0.8)
        axes.plot(check.times, ratios, color=BLUE, marker="o" if len(ratios) < 12 else "", label="Mean over curve")
        if failed.any():
            axes.plot(check.times[failed], ratios[failed], "x", color=ORANGE, label="Failed")
        what = f"Deflated {tenor_label(check.tenors[column])} bond" if column else "Deflator"
        axes.set(xlabel="Years from today", ylabel=f"{what}: mean over curve", xmargin=0.01)
    legend(figure, *panels)
    return figure


def convergence(
    model: Model,
    instruments: Portfolio,
    *,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    scheme: str | Grid = "exact",
    backend: Backend | str | None = None,
    title: str = "Convergence of the price",
) -> Figure:
    """Prices the portfolio with each sampler, and shows its value and standard error as the paths double."""
    trades = as_trades(instruments)
    counts = 2 ** np.arange(
        BLOCK_PATHS.bit_length() - 1, max(path_count(paths, sobol=True), 4 * BLOCK_PATHS).bit_length()
    )
    figure, (values, errors) = canvas(f"{title}, with bands of two standard errors", columns=2)
    for sampler, colour in zip(SAMPLERS, (BLUE, ORANGE), strict=True):
        engine = Engine.checked(model, seed=seed, sampler=sampler, scheme=scheme, backend=backend)
        means, stderrs = _estimates(engine, trades, counts.tolist())
        values.plot(counts, means, ".-", color=colour, label=_SAMPLER_NAMES[sampler])
        values.fill_between(counts, means - 2 * stderrs, means + 2 * stderrs, color=colour, alpha=0.18, linewidth=0)
        errors.plot(counts, stderrs, ".-", color=colour)
    payoffs: list[Any] = [trade.payoff for trade in trades]
    if all(map(has_closed_form, payoffs)):
        exact = sum(closed_form(model, payoff) for payoff in payoffs)
        values.axhline(exact, color=INK, linestyle="--", linewidth=1, label="Closed form")
    money_axis(values, "Present value")
    values.set(xscale="log", xlabel="Paths")
    noisy = all(np.min(line.get_ydata()) > 0 for line in errors.lines)
    errors.set(xscale="log", xlabel="Paths", yscale="log" if noisy else "linear", ylabel="Standard error")
    for axes in values, errors:
        ticks = counts[::-1][:: math.ceil(len(counts) / _MOST_COUNTS)][::-1]
        axes.set_xticks(ticks, [f"{count:,}" for count in ticks])
        axes.set_xticks([], minor=True)
    if noisy:
        _plain_log_axis(errors)
    legend(figure, values)
    return figure


def _plain_log_axis(axes: Axes) -> None:
    """200 and 500, rather than powers of ten."""
    low, high = axes.get_ylim()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)
    axes.yaxis.set_major_locator(LogLocator(subs=steps))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:,.10g}"))
    axes.yaxis.set_minor_locator(NullLocator())


def _estimates(engine: Engine, trades: tuple[Trade, ...], counts: list[int]) -> Floats:
    """The total's means and standard errors, read off one run as it reaches each count."""
    tally = Tally(engine.compile(trades))
    stages = (tally.run(engine.backend, count) for count in counts)
    return np.array([(stage.means[-1], stage.stderrs[-1]) for stage in stages]).T


def _fan(scenarios: Scenarios, values: Floats, what: str, unit: str) -> Figure:
    figure, (axes,) = canvas(f"{what} on {scenarios.paths:,} risk-neutral paths")
    _draw_fan(axes, scenarios.times, values)
    axes.set_ylabel(unit)
    legend(figure, axes)
    return figure


def _draw_fan(axes: Axes, times: Floats, values: Floats) -> None:
    """`values` is paths x times."""
    for percent, opacity in _BANDS.items():
        lower, upper = np.percentile(values, [50 - percent / 2, 50 + percent / 2], axis=0)
        edge = 8 * (len(times) == 1)  # a band at one time has no area
        axes.fill_between(times, lower, upper, color=BLUE, alpha=opacity, linewidth=edge, label=f"{percent}% of paths")
    axes.plot(times, values[:_SAMPLE_PATHS].T, color=GREY, linewidth=0.6)[0].set_label("Single paths")
    axes.plot(times, np.median(values, axis=0), color=BLUE, marker="o" if len(times) < 12 else "", label="Median")
    axes.set(xlabel="Years from today", xmargin=0.01)


def _column(scenarios: Scenarios, tenor: float | str | None) -> int:
    if not scenarios.tenors.size:
        raise InputError("these scenarios hold only the short rate: pass tenors= to simulate")
    if tenor is None:
        return int(scenarios.tenors.argmax())
    years = tenor_vector("tenor", tenor)
    matches = np.flatnonzero(np.abs(scenarios.tenors - years[0]) < 1e-3)
    if len(years) > 1 or not matches.size:
        raise InputError(f"tenor must be one of those simulated: {', '.join(map(tenor_label, scenarios.tenors))}")
    return int(matches[0])
