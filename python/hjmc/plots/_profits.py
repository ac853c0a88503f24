"""A book's profit on each of history's moves."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from hjmc import _checks
from hjmc._risk.revaluation.result import Revaluation
from hjmc.plots._canvas import BLUE, GREY, INK, ORANGE, canvas, legend, money_axis

_SMALLEST_LABELLED = 1e-12


def profits(risk: Revaluation) -> Figure:
    """Each move's profit by full revaluation, against the ladder's. Gamma is the gap from the diagonal."""
    _checks.instance("risk", risk, Revaluation)
    figure, (axes,) = canvas("Revalued against linear profit, on each of history's moves", height=4.2)
    linear, full, revalued = risk.linear_profits, risk.profits, risk.revalued
    if not revalued.all():
        axes.plot(linear[~revalued], full[~revalued], ".", color=GREY, markersize=4, alpha=0.5, label="Estimated")
    axes.plot(linear[revalued], full[revalued], ".", color=BLUE, markersize=5, alpha=0.7, label="Revalued")
    ends = [linear.min(), linear.max()]
    axes.plot(ends, ends, color=INK, linewidth=0.8, label="With no gamma")
    level = f"{100 * risk.level:g}% value at risk"
    axes.axhline(-risk.value, color=ORANGE, linewidth=1.2, label=level)
    axes.axvline(-risk.linear, color=ORANGE, linewidth=1.2, linestyle=":", label=f"Linear {level}")
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda amount, _: f"{amount:,.12g}" if abs(amount) > _SMALLEST_LABELLED else "0")
    )
    axes.set_xlabel("Profit by the ladder")
    money_axis(axes, "Profit by full revaluation")
    legend(figure, axes)
    return figure
