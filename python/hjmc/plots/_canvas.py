"""The look that all figures share."""

import io
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from hjmc._arrays import Floats
from hjmc._market.history import Dates
from hjmc._market.tenor_names import tenor_name

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9")
INK, GREY = "#222222", "#888888"

_WIDTH_INCHES = 9.0
_MOST_TICKS = 14


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a figure unaided only after pyplot has been used."""
        stream = io.BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()


def canvas(
    title: str, rows: int = 1, columns: int = 1, *, height: float = 3.8, **grid: Any
) -> tuple[Figure, list[Axes]]:
    """A titled figure, and its axes row by row."""
    figure = _Figure(figsize=(_WIDTH_INCHES, height), layout="constrained")
    figure.suptitle(title, fontweight="bold", fontsize=12, parse_math=False)
    panels = list(figure.subplots(rows, columns, squeeze=False, **grid).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e8e8e8")
        axes.set_axisbelow(True)
        axes.set_prop_cycle(color=COLOURS)
        axes.tick_params(labelsize=9)
    return figure, panels


def legend(figure: Figure, *panels: Axes, most_columns: int = 8) -> None:
    """One legend under the figure, where it can hide no data."""
    entries = {
        label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns = math.ceil(len(entries) / math.ceil(len(entries) / most_columns))
    figure.legend(
        entries.values(), entries.keys(), loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=1)


def date_axis(axes: Axes, dates: Dates, *, most_ticks: int = 9) -> None:
    if not isinstance(dates, pd.DatetimeIndex):
        axes.set_xlabel("Row")
        return
    locator = AutoDateLocator(minticks=2, maxticks=most_ticks)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_xlabel("Date")


def tenor_axis(axes: Axes, tenors: Floats, *, most_ticks: int = _MOST_TICKS) -> None:
    """For data drawn at 0, 1, 2 and so on: even spacing keeps the short end readable."""
    axes.set_xticks(*tenor_ticks(tenors, most_ticks))
    axes.set_xlabel("Tenor")


def tenor_ticks(tenors: Floats, most: int = _MOST_TICKS) -> tuple[list[int], list[str]]:
    positions = list(range(0, len(tenors), math.ceil(len(tenors) / most)))
    return positions, [tenor_name(float(tenors[i])) for i in positions]


def money_axis(axes: Axes, label: str) -> None:
    """Whole numbers with separators, rather than a power of ten in a corner."""
    axes.yaxis.set_major_formatter(FuncFormatter(lambda amount, _: _amount(amount, axes)))
    axes.set_ylabel(label)


def _amount(amount: float, axes: Axes) -> str:
    decimals = 6 - math.floor(math.log10(np.ptp(axes.get_ylim())))
    return f"{round(amount, decimals) + 0.0:,.12g}"
