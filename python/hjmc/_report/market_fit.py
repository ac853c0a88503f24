"""The summary of a fit to swaptions."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hjmc._display import Table
from hjmc._market.volatilities.quotes import matrix_table, period_label
from hjmc._models.hull_white import HullWhite
from hjmc._models.market_fit.diagnostics import MarketFit
from hjmc._models.market_fit.quoting import BP
from hjmc._models.model import Model
from hjmc._report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def with_market_fit(summary: Summary, model: Model) -> Summary:
    """That of a calibration or a curve, followed by the model's fit to swaptions if it has one."""
    fit = model._market_fit
    if fit is None:
        return summary
    correlations = fit.correlations()
    tables = [_misses(fit), _scales(fit, model)]
    if model.factors > 1:
        rows = [[str(pair), f"{before:.3f}", f"{after:.3f}"] for pair, before, after in correlations.itertuples()]
        tables.append(Table("Correlation between zero rates", ["Rates", "Before the fit", "After"], rows))
    data = {
        "rms": fit.rms,
        "worst": fit.worst,
        "quotes": fit.to_frame().reset_index().to_dict("records"),
        "scales": fit.scales.reset_index().to_dict("records"),
        "correlations": correlations.to_dict("index"),
    }
    if isinstance(model, HullWhite):
        data |= {name: getattr(model, name) for name in ("kappa", "sigma", "times", "correlation")}

    def drawn() -> Iterator["Figure"]:
        from hjmc import plots

        yield plots.misses(fit)
        yield plots.scale(fit)
        if model.factors > 1:
            yield plots.fitted_correlations(fit)
        yield from summary.figures()

    kind = "Hull-White" if isinstance(model, HullWhite) else "HJM"
    of_date = f" of {model.curve.date}" if model.curve.date else ""
    return replace(
        summary,
        title=f"{kind} model{of_date}, fitted to {int(fit._fitted.sum()):,} swaption volatilities",
        answer={"Root mean square miss": f"{BP * fit.rms:.2f} bp", "Worst miss": f"{BP * fit.worst:.2f} bp"},
        notes=list(dict.fromkeys([*summary.notes, *fit.notes])),
        tables=[*tables, *summary.tables],
        data={**summary.data, "market_fit": data},
        figures=drawn,
    )


def _misses(fit: MarketFit) -> Table:
    title = "Model less market, bp of normal volatility"
    return matrix_table(title, fit.expiries, fit.tenors, BP * fit.misses, "The swaps' tenors run across.")


def _scales(fit: MarketFit, model: Model) -> Table:
    """Each period ends at an expiry."""
    starts = ["today", *map(period_label, np.unique(fit.expiries[fit._fitted])[:-1])]
    if not isinstance(model, HullWhite):
        rows = [[start, f"{scale:.3f}"] for start, scale in zip(starts, fit.scales, strict=False)]
        return Table("The volatility's scale", ["From", "Scale"], rows, "The last holds for ever.")
    sigmas = BP * np.reshape(model.sigma, (-1, model.factors))
    rows = [[start, *map("{:.1f}".format, row)] for start, row in zip(starts, sigmas, strict=False)]
    headings = [f"Kappa {kappa:.4f}" for kappa in np.atleast_1d(model.kappa)]
    return Table("Sigma, bp a year", ["From", *headings], rows, "The last holds for ever.")
