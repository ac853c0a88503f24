"""A book's risk, and a backtest's outcome."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._market.history import date_label
from hjmc._market.tenors import tenor_label
from hjmc._risk.backtest import Backtest
from hjmc._risk.ladders import LadderLike, aligned, labelled
from hjmc._risk.pca import PCA
from hjmc._risk.shocks import factor_count
from hjmc.plots._canvas import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    canvas,
    date_axis,
    legend,
    money_axis,
    tenor_axis,
    zero_line,
)

_MOST_PANEL_ROWS = 6
_MOST_LADDER_TICKS = 20


def ladder(ladder: LadderLike, *, hedged: LadderLike | None = None) -> Figure:
    """A ladder labelled by tenor, and the same after a hedge."""
    tenors, _ = labelled(ladder if hedged is None else hedged)
    if tenors is None:
        raise InputError("to be drawn, a ladder needs its tenors: pass a dict or a Series")
    tenors = np.sort(tenors)
    figure, (axes,) = canvas("Delta ladder", height=3.4)
    positions, width = np.arange(len(tenors)), 0.7 if hedged is None else 0.4
    axes.bar(positions - (hedged is not None) * width / 2, aligned(ladder, tenors), width, color=BLUE, label="Book")
    if hedged is not None:
        axes.bar(positions + width / 2, aligned(hedged, tenors), width, color=ORANGE, label="Hedged book")
        legend(figure, axes)
    axes.use_sticky_edges = False
    axes.grid(visible=False, axis="x")
    zero_line(axes)
    tenor_axis(axes, tenors, most_ticks=_MOST_LADDER_TICKS)
    money_axis(axes, "Money gained per +1 bp")
    return figure


def attribution(pca: PCA, ladder: LadderLike, *, factors: int | None = None) -> Figure:
    """The running profit and loss of a ladder held through the history, by factor."""
    count = factor_count(factors, min(len(_checks.instance("pca", pca, PCA).tenors), len(COLOURS)))
    running = pca.attribute(ladder, factors=count).cumsum()
    dates = running.index.to_numpy()
    figure, (axes,) = canvas("Profit and loss of the ladder, by factor")
    axes.plot(dates, running.sum(axis=1).to_numpy(), color=INK, linewidth=1.8, label="Total")
    for name, colour in zip(running.columns, [*COLOURS[:count], GREY], strict=True):
        axes.plot(dates, running[name].to_numpy(), color=colour, linewidth=1, label=name[0].upper() + name[1:])
    date_axis(axes, running.index)
    money_axis(axes, "Cumulative P&L (money)")
    legend(figure, axes)
    return figure


def backtest(result: Backtest) -> Figure:
    """Each model's mean and band against what happened, for up to six tenors, above its errors."""
    _checks.instance("result", result, Backtest)
    tenors = result.tenors[np.unique(np.linspace(0, len(result.tenors) - 1, _MOST_PANEL_ROWS).round().astype(int))]
    title = f"Backtest of zero rates: models fitted up to {date_label(result.split)}"
    rows, columns = len(tenors) + 1, len(result.models)
    figure, panels = canvas(title, rows, columns, height=1.2 + 1.9 * rows, sharey="row")
    coverage = result.to_frame()["coverage"].to_dict()
    percent = 100 * result.forecasts.sort_index()
    edges = np.histogram_bin_edges(100 * percent["error"], bins=30).tolist()
    for column, (name, measure) in enumerate(result.measures.items()):
        *bands, errors = panels[column::columns]
        for axes, tenor in zip(bands, tenors, strict=True):
            forecasts = pd.DataFrame(percent.xs((name, tenor)))
            _draw_band(axes, forecasts, 100 * result._past[tenor], result.level)
            heading = f"{name} ({measure})\n" * (axes is bands[0])
            axes.set_title(
                f"{heading}{tenor_label(tenor)}: {coverage[name, tenor]:.0%} of dates in the band", fontsize=9.5
            )
            axes.set(
                xlabel="" if isinstance(forecasts.index, pd.DatetimeIndex) else "Row", ylabel="Rate (%)" * (not column)
            )
        errors.hist(100 * percent.xs(name)["error"], bins=edges, color=BLUE, alpha=0.7)
        errors.axvline(0, color=INK, linewidth=0.8)
        errors.set_title("Errors at all tenors", fontsize=9.5)
        errors.set(xlabel="Mean forecast less outcome (bp)", ylabel="Count" * (not column))
    legend(figure, panels[0])
    return figure


def _draw_band(axes: Axes, forecasts: pd.DataFrame, past: "pd.Series[float]", level: float) -> None:
    """With as much of the past as there is future."""
    dates = forecasts.index.to_numpy()
    recent = past[past.index >= past.index[-1] - (forecasts.index[-1] - past.index[-1])]
    axes.plot(recent.index.to_numpy(), recent.to_numpy(), color=GREY, linewidth=0.9, label="Before the split")
    axes.plot(dates, forecasts["actual"].to_numpy(), color=INK, linewidth=0.9, label="What happened", zorder=3)
    axes.plot(dates, forecasts["mean"].to_numpy(), color=BLUE, label="Mean forecast")
    lower, upper = forecasts["lower"].to_numpy(), forecasts["upper"].to_numpy()
    axes.fill_between(dates, lower, upper, color=BLUE, alpha=0.2, linewidth=0, label=f"{100 * level:g}% band")
    date_axis(axes, forecasts.index, most_ticks=5)
