"""Where a book's vega lies."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from hjmc._errors import InputError
from hjmc._market.volatilities.quotes import period_label
from hjmc._risk.greeks import Greeks, Vega
from hjmc.plots._canvas import BLUE, INK, canvas, money_axis, zero_line

_MOST_LABELLED = 20  # rows or columns
_UNITS = {0: "", 1: ", in thousands", 2: ", in millions", 3: ", in billions"}


def vega(greeks: Greeks | Vega) -> Figure:
    """A map by the quotes' expiries and tenors. A model that is not fitted to quotes has a bar for each factor."""
    amounts = greeks.vega if isinstance(greeks, Greeks) else greeks
    if not isinstance(amounts, Vega):
        raise InputError(f"plots.vega takes what hjmc.greeks returns, or its .vega, not a {type(amounts).__name__}")
    return _by_quote(amounts) if amounts.is_by_quote else _by_factor(amounts)


def _by_factor(amounts: Vega) -> Figure:
    figure, (axes,) = canvas("Vega by factor", height=3.0)
    axes.bar(amounts.index, amounts, 0.5, yerr=2 * amounts.stderrs, color=BLUE, ecolor=INK)
    axes.use_sticky_edges = False
    axes.grid(visible=False, axis="x")
    axes.set_xticks(amounts.index, map(str, amounts.index))
    axes.set(xlabel="Factor (lines are two standard errors)", xlim=(0, len(amounts) + 1))
    zero_line(axes)
    money_axis(axes, "Money gained per +1% of its size")
    return figure


def _by_quote(amounts: Vega) -> Figure:
    table, largest = amounts.unstack(), float(amounts.abs().max()) or 1.0
    # The cells have room for about five characters.
    thousands = min(max(_UNITS), max(0, math.floor(math.log10(largest) / 3)))
    cells, limit = table.to_numpy() / 1000**thousands, largest / 1000**thousands
    figure, (axes,) = canvas("Vega by quote", height=min(6.5, 2 + 0.26 * len(table)))
    axes.set_facecolor("#dddddd")  # where nothing is quoted
    image = axes.imshow(cells, cmap="RdBu", vmin=-limit, vmax=limit, aspect="auto")
    label = f"Gain per +1 bp{_UNITS[thousands]}"
    figure.colorbar(image, label=label, format=FuncFormatter(lambda amount, _: f"{amount:,.6g}"))
    decimals = max(0, 2 - math.floor(math.log10(limit)))
    if max(cells.shape) <= _MOST_LABELLED and decimals <= 4:
        for row, column in np.argwhere(np.abs(cells.round(decimals)) > 0):
            amount = cells[row, column]
            ink = "white" if abs(amount) > 0.6 * limit else INK
            axes.text(column, row, f"{amount:.{decimals}f}", ha="center", va="center", fontsize=8, color=ink)
    for axis, labels in (axes.xaxis, table.columns), (axes.yaxis, table.index):
        places = range(0, len(labels), 1 + (len(labels) - 1) // _MOST_LABELLED)
        axis.set_ticks(list(places), [period_label(float(labels[place])) for place in places])
    axes.grid(visible=False)
    axes.set(xlabel="Swap tenor", ylabel="Expiry")
    return figure
