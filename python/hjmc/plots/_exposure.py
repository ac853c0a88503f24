"""A netting set's exposure."""

import numpy as np
from matplotlib.figure import Figure

from hjmc import _checks
from hjmc._risk.profile import Exposure
from hjmc.plots._canvas import BLUE, INK, ORANGE, canvas, legend, money_axis, zero_line


def exposure(profile: Exposure, *, title: str = "Exposure") -> Figure:
    """The potential future exposure, and the discounted means of what we are owed and of what we owe."""
    _checks.instance("profile", profile, Exposure)
    figure, (axes,) = canvas(title + ", net of collateral" * bool(profile.collateral), height=4.4)
    frame = profile.to_frame(all_dates=True)
    frame = frame.loc[profile.times[0] :].iloc[
        : np.flatnonzero(frame["positive"] + frame["negative"]).max(initial=0) + 2
    ]
    times, marker = frame.index, "o" if len(frame) < 12 else ""
    label = f"PFE at {100 * profile.level:g}%"
    axes.plot(times, frame["pfe"], color=INK, linewidth=1.2, marker=marker, markersize=4, label=label)
    sides = (frame["positive"], BLUE, "Expected positive"), (-frame["negative"], ORANGE, "Expected negative")
    for means, colour, name in sides:
        axes.plot(times, means, color=colour, marker=marker, markersize=4, label=f"{name}, discounted")
        axes.fill_between(times, means, color=colour, alpha=0.18, linewidth=0)
    zero_line(axes)
    money_axis(axes, "Owed to us")
    today = profile._curve.date
    axes.set(xlabel=f"Years from {today or 'today'}", xmargin=0.01)
    legend(figure, axes)
    return figure
