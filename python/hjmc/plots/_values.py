"""Today's curve, and what each trade is worth on it."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hjmc import _checks
from hjmc._display import one_line
from hjmc._market.curve import Curve
from hjmc._pricing.result import Result
from hjmc._rounding import fixed, row_decimals
from hjmc.plots._canvas import BLUE, ORANGE, canvas, legend

_MOST_TRADES = 15
_LONGEST_NAME = 44
_USUAL_YEARS = 30.0


def curve(curve: Curve, *, title: str = "Curve") -> Figure:
    """Continuous zero rates and instantaneous forward rates, to the last quote or else to 30 years."""
    _checks.instance("curve", curve, Curve)  # type: ignore[type-abstract]
    last = curve.horizon if np.isfinite(curve.horizon) else np.max(getattr(curve, "tenors", _USUAL_YEARS))
    years = last * np.linspace(0, 1, 600) ** 2  # quotes crowd at the short end
    figure, (axes,) = canvas(title)
    axes.plot(years, 100 * curve.zero(years), color=BLUE, linewidth=2, label="Zero rate")
    axes.plot(years, 100 * curve.forward(years), color=ORANGE, linewidth=1.2, label="Forward rate")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel=f"Years from {curve.date or 'today'}", ylabel="Rate (%)", xmargin=0.01)
    legend(figure, axes)
    return figure


def values(result: Result) -> Figure:
    """The value of each trade, or of the 15 that are largest either way."""
    _checks.instance("result", result, Result)
    order = np.argsort(-np.abs(result.values), kind="stable")[:_MOST_TRADES]
    amounts, count = result.values[order], len(result.names)
    title = "Value of each trade" if count == len(order) else f"Value of the {len(order)} largest of {count:,} trades"
    figure, (axes,) = canvas(title, height=0.9 + 0.42 * len(order))
    axes.barh(range(len(order)), amounts, 0.34, color=[ORANGE if amount < 0 else BLUE for amount in amounts])
    # Each name and figure stands above its bar, where a long one costs the bars no width.
    above: dict[str, Any] = {
        "transform": axes.get_yaxis_transform(),
        "fontsize": 9,
        "va": "bottom",
        "parse_math": False,
    }
    for row, (trade, decimals) in enumerate(zip(order, row_decimals(amounts, result.stderrs[order]), strict=True)):
        name = one_line(result.names[trade])
        axes.text(0, row - 0.2, name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}...", **above)
        axes.text(1, row - 0.2, fixed(amounts[row], decimals), ha="right", **above)
    axes.set_ylim(len(order) - 0.7, -0.7)
    axes.spines[:].set_visible(False)
    axes.set(xticks=[], yticks=[], xlabel="Present value", ylabel="Trade", xmargin=0)
    return figure
