"""Pictures of histories, factors, simulations and risk. Each function returns its Matplotlib figure.

Nothing here touches pyplot or Matplotlib's settings. Save a figure with its `savefig`; a notebook shows it as it is.
"""

from hjmc.plots._exposure import exposure
from hjmc.plots._factors import correlation, history, loadings, scores
from hjmc.plots._market_fit import fitted_correlations, misses, scale
from hjmc.plots._profits import profits
from hjmc.plots._risk import attribution, backtest, ladder
from hjmc.plots._simulation import bond_fan, convergence, martingale, rate_fan, volatility
from hjmc.plots._values import curve, values
from hjmc.plots._vega import vega

__all__ = [
    "attribution",
    "backtest",
    "bond_fan",
    "convergence",
    "correlation",
    "curve",
    "exposure",
    "fitted_correlations",
    "history",
    "ladder",
    "loadings",
    "martingale",
    "misses",
    "profits",
    "rate_fan",
    "scale",
    "scores",
    "values",
    "vega",
    "volatility",
]
