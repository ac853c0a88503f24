"""A fit to swaptions: what it misses, and what it changed."""

import numpy as np
from matplotlib.figure import Figure

from hjmc._errors import InputError
from hjmc._market.volatilities.quotes import as_matrix, period_label
from hjmc._models.market_fit.diagnostics import MarketFit
from hjmc._models.market_fit.quoting import BP
from hjmc._models.model import Model
from hjmc.plots._canvas import BLUE, GREY, INK, canvas, legend

_RING = 0.44 * np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]])
_MOST_LABELLED = 20  # rows or columns
_LEAST_RANGE_BP = 2.0  # so that a good fit looks pale


def misses(model: Model | MarketFit) -> Figure:
    """The model's volatility less the market's, for each quote. Those that stand out are ringed."""
    fit = _fit_of(model)
    table = as_matrix(fit.expiries, fit.tenors, BP * fit.misses)
    title = f"Model less market, normal volatility (root mean square {BP * fit.rms:.2f} bp)"
    figure, (axes,) = canvas(title, height=min(6.5, 2 + 0.26 * len(table)))
    limit = max(_LEAST_RANGE_BP, BP * np.abs(fit.misses[~fit._outlying]).max(initial=0))
    cells = table.to_numpy()
    image = axes.imshow(cells, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    figure.colorbar(image, label="Miss (bp)", extend="both" if fit._outlying.any() else "neither")
    rows, columns = np.searchsorted(table.index, fit.expiries), np.searchsorted(table.columns, fit.tenors)
    if max(cells.shape) <= _MOST_LABELLED:
        for row, column, miss, fitted in zip(rows, columns, BP * fit.misses, fit._fitted, strict=True):
            text, ink = f"{round(miss, 1) + 0.0:.1f}", "white" if abs(miss) > 0.6 * limit else INK
            axes.text(column, row, text if fitted else f"({text})", ha="center", va="center", fontsize=8, color=ink)
    for row, column in zip(rows[fit._outlying], columns[fit._outlying], strict=True):
        axes.plot(column + _RING[0], row + _RING[1], color="#f0e442", linewidth=2)  # which shows on either dark end
    for axis, labels in (axes.xaxis, table.columns), (axes.yaxis, table.index):
        places = range(0, len(labels), 1 + (len(labels) - 1) // _MOST_LABELLED)
        axis.set_ticks(list(places), [period_label(float(labels[place])) for place in places])
    axes.grid(visible=False)
    axes.set(xlabel="Swap tenor" + " (misses in brackets were not fitted)" * (not fit._fitted.all()), ylabel="Expiry")
    return figure


def scale(model: Model | MarketFit) -> Figure:
    """What the fit multiplies the volatility by, over time."""
    fit = _fit_of(model)
    scales, last = fit.scales, float(fit.expiries[fit._fitted].max())
    figure, (axes,) = canvas("The volatility's scale over time")
    axes.stairs(scales.to_numpy(), [*scales.index, last], baseline=None, color=BLUE, linewidth=2, label="Fitted")
    axes.plot([last, 1.15 * last], [scales.iloc[-1]] * 2, ":", color=BLUE, linewidth=2, label="Beyond the last expiry")
    axes.axhline(1, color=GREY, linewidth=1, label="History" if fit.history else "Before the fit")
    axes.set(xlabel="Years from today", ylabel="Scale", xlim=(0, 1.15 * last), ylim=(0, 1.15 * max(1, scales.max())))
    legend(figure, axes)
    return figure


def fitted_correlations(model: Model | MarketFit) -> Figure:
    """The correlations between zero rates, before and after the fit."""
    fit = _fit_of(model)
    table = fit.correlations()
    figure, (axes,) = canvas("Correlation between zero rates, before and after the fit")
    places = np.arange(len(table))
    axes.vlines(places, table["before"], table["after"], color=GREY, linewidth=1)
    before = "Before: the model from history" if fit.history else "Before"
    axes.plot(places, table["before"], "o", color=INK, markerfacecolor="none", markersize=9, label=before)
    axes.plot(places, table["after"], "o", color=BLUE, markersize=5, label="After")
    axes.set_xticks(places, table.index)
    axes.set(xlabel="Pair of rates", ylabel="Correlation", ylim=(min(0.5, table.fillna(1).min().min() - 0.05), 1.03))
    legend(figure, axes)
    return figure


def _fit_of(model: Model | MarketFit) -> MarketFit:
    fit = getattr(model, "diagnostics", model)
    if not isinstance(fit, MarketFit):
        raise InputError("only a model from fit_to has a fit to swaptions to show")
    return fit
