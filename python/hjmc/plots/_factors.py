"""A history, and what moves it."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from hjmc import _checks
from hjmc._market.quotes import QUOTE_NAMES
from hjmc._market.sampling import adjacent
from hjmc._market.tenors import tenor_label
from hjmc._risk.ladders import BASIS_POINT
from hjmc._risk.pca import PCA, pca
from hjmc._risk.sample import Rates, as_history
from hjmc._risk.shocks import factor_count
from hjmc.plots._canvas import COLOURS, INK, canvas, date_axis, legend, tenor_axis, tenor_ticks, zero_line

_MOST_LINES = 8
_MOST_BARS = 6
_MOST_LABELLED_CELLS = 14


def history(history: Rates) -> Figure:
    """Rates through time, at up to eight tenors. Lines break at holes."""
    history = as_history(history)
    figure, (axes,) = canvas(f"History of {QUOTE_NAMES[history.quote] if history.quote else 'rates'}")
    columns = np.unique(np.linspace(0, len(history.tenors) - 1, _MOST_LINES).round().astype(int))
    holes = 1 + np.flatnonzero(~adjacent(history))
    dates = np.insert(history.dates.to_numpy(), holes, history.dates.to_numpy()[holes])
    percent = np.insert(100 * history.rates, holes, np.nan, axis=0)
    for column, shade in zip(columns, np.linspace(0, 0.88, len(columns)), strict=True):
        label = tenor_label(history.tenors[column])
        axes.plot(dates, percent[:, column], color=colormaps["viridis"](shade), linewidth=1, label=label)
    axes.set_ylabel("Rate (%)")
    date_axis(axes, history.dates)
    legend(figure, axes)
    return figure


def correlation(source: PCA | Rates) -> Figure:
    """The correlation between tenors of what a PCA decomposed, or of a history's changes."""
    result = _decomposed(source)
    covariance = result.components.T * result.variances @ result.components
    deviations = np.sqrt(np.diag(covariance))
    deviations = np.where(deviations > 1e-7 * deviations.max(), deviations, np.nan)  # a still tenor has none
    matrix = covariance / np.outer(deviations, deviations)
    figure, (axes,) = canvas(f"Correlation of rate {result.on} between tenors", height=5)
    lowest = min(0.9, np.floor(10 * np.nanmin(matrix)) / 10) if np.nanmin(matrix) > 0 else -1.0
    image = axes.imshow(matrix, cmap="RdBu" if lowest < 0 else "Blues", vmin=lowest, vmax=1, aspect="auto")
    figure.colorbar(image, label="Correlation")
    if len(matrix) <= _MOST_LABELLED_CELLS:
        for row, column in np.argwhere(~np.isnan(matrix)):
            ink = "white" if abs(matrix[row, column]) > 1 - 0.4 * (1 - max(lowest, 0)) else INK
            axes.text(column, row, f"{matrix[row, column]:.2f}", ha="center", va="center", fontsize=8, color=ink)
    axes.grid(visible=False)
    tenor_axis(axes, result.tenors)
    axes.set_yticks(*tenor_ticks(result.tenors))
    axes.set_ylabel("Tenor")
    return figure


def loadings(source: PCA | Rates, *, factors: int | None = None) -> Figure:
    """What one standard deviation of each leading factor does to the curve, beside the variance that it explains."""
    result = _decomposed(source)
    count = _drawn_factors(factors, result)
    figure, (shapes, shares) = canvas(f"Principal components of rate {result.on}", columns=2, width_ratios=[2, 1])
    for name, move in zip(result._names[:count], result._moves, strict=False):
        shapes.plot(move / BASIS_POINT, marker="o" if len(move) < 30 else "", markersize=4, label=name)
    zero_line(shapes)
    tenor_axis(shapes, result.tenors)
    shapes.set_ylabel("Move for one standard deviation (bp)")
    percent = 100 * result.explained[:_MOST_BARS]
    colours = [COLOURS[factor] if factor < count else "#bbbbbb" for factor in range(len(percent))]
    shares.bar_label(shares.bar(list(result._names[:_MOST_BARS]), percent, color=colours), fmt="%.1f", fontsize=9)
    shares.set(xlabel="Factor", ylabel="Explained variance (%)", ylim=(0, 108))
    shares.grid(visible=False, axis="x")
    legend(figure, shapes)
    return figure


def scores(source: PCA | Rates, *, factors: int | None = None) -> Figure:
    """Each leading factor's score by date."""
    result = _decomposed(source)
    count = _drawn_factors(factors, result)
    figure, panels = canvas(f"Factor scores of rate {result.on}", count, height=1.2 + 1.3 * count, sharex=True)
    standardised = bool((result.scale != 1).any())
    table = result.scores / (1.0 if standardised else BASIS_POINT)
    for axes, name, colour in zip(panels, table.columns, COLOURS, strict=False):
        axes.plot(result.dates.to_numpy(), table[name].to_numpy(), color=colour, linewidth=0.7)
        axes.set_ylabel(f"{name}\n(standardised)" if standardised else f"{name} (bp)")
        zero_line(axes)
    figure.align_ylabels()
    date_axis(panels[-1], result.dates)
    return figure


def _decomposed(source: PCA | Rates) -> PCA:
    return source if isinstance(source, PCA) else pca(source)


def _drawn_factors(factors: int | None, result: PCA) -> int:
    return _checks.whole("factors", factor_count(factors, len(result.tenors)), at_most=len(COLOURS))
