"""Lays a finished figure out again, for a phone's width."""

import math
import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, FixedLocator

from hjmc.plots._canvas import legend

_WIDTH_INCHES = 4.6
_TITLE_CHARACTERS = 44
_LEGEND_CHARACTERS = 56  # in a row, with each entry's line as seven
_TICK_CHARACTERS = 36  # that fit side by side under the axes
_LINE_INCHES = 0.22
_TALLEST_PANEL_INCHES = 2.6


def fit_to_phone(figure: Figure) -> None:
    """Panels that stood side by side are stacked, and the title and legend take more lines."""
    panels = [axes for axes in figure.axes if axes.get_subplotspec()]  # a colour bar has none
    title = textwrap.wrap(figure.get_suptitle(), _TITLE_CHARACTERS)
    figure.suptitle("\n".join(title), fontweight="bold", fontsize=11, parse_math=False)
    height = _stack(figure, panels) + _LINE_INCHES * (len(title) - 1)
    if figure.legends:
        labels = [text.get_text() for text in figure.legends.pop().get_texts()]
        columns = max(1, _LEGEND_CHARACTERS // (7 + max(map(len, labels))))
        legend(figure, *panels, most_columns=columns)
        height += _LINE_INCHES * (math.ceil(len(labels) / columns) - 1)
    for axes in panels:
        _thin_out(axes)
    figure.set_size_inches(_WIDTH_INCHES, height)


def _stack(figure: Figure, panels: list[Axes]) -> float:
    """Column by column. Returns the height that they then need, in inches."""
    grid = panels[0].get_gridspec()
    assert grid is not None
    rows, columns = grid.get_geometry()
    if columns == 1:
        return figure.get_figheight()
    stacked = figure.add_gridspec(len(panels), 1)
    for place, axes in enumerate(panels):
        row, column = divmod(place, columns)
        axes.set_subplotspec(stacked[column * rows + row])
        axes.tick_params(labelleft=True)
        axes.set_ylabel(axes.get_ylabel() or panels[row * columns].get_ylabel())
    return 0.6 + len(panels) * min(_TALLEST_PANEL_INCHES, figure.get_figheight() / rows)


def _thin_out(axes: Axes) -> None:
    locator = axes.xaxis.get_major_locator()
    if isinstance(locator, AutoLocator):
        locator.set_params(nbins=5)
    elif isinstance(locator, FixedLocator):
        labels = [label.get_text() for label in axes.get_xticklabels()]
        if len(labels) * (1 + max(map(len, labels), default=0)) > _TICK_CHARACTERS:
            axes.tick_params(axis="x", labelrotation=90)
    for image in axes.images:  # the numbers in a map's cells
        columns = abs(image.get_extent()[1] - image.get_extent()[0])
        for text in axes.texts:
            text.set(fontsize=min(8, 66 / columns), visible=columns <= 11)
