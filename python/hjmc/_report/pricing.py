"""Summaries of a calibration and of a pricing."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hjmc._display import Table, counted
from hjmc._market.curve import Curve, QuotedCurve
from hjmc._market.dated.days import date_at
from hjmc._market.history import History
from hjmc._market.tenor_names import tenor_name
from hjmc._models.diagnostics import volatility_table
from hjmc._models.hjm import HJM
from hjmc._models.hull_white import HullWhite
from hjmc._models.market_fit.diagnostics import MarketFit
from hjmc._models.model import Model
from hjmc._models.vasicek import Vasicek
from hjmc._pricing.closed_form import closed_forms, has_closed_form
from hjmc._pricing.price import price
from hjmc._pricing.result import CLOSED_FORM, Result
from hjmc._products.index import Index
from hjmc._products.instrument import Instrument
from hjmc._products.term_dates import end_date, expiry_date
from hjmc._report.summary import Summary
from hjmc._report.trades import accrued, skipped_tables
from hjmc._risk.bumps import KEY_TENORS
from hjmc._rounding import decimals_for, error_text, fixed, row_decimals, with_error
from hjmc.backends._base import Backend

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_NOTES = 10
_HEADLINE_YEARS = (2.0, 10.0, 30.0)
_DETAILS = {"expiry": expiry_date, "end": end_date, "accrued": accrued}


def calibration_summary(model: HJM, history: History, notes: Sequence[str], backend: Backend) -> Summary:
    diagnostics = model._calibration
    assert diagnostics is not None
    shares = zip(diagnostics.explained, np.cumsum(diagnostics.explained), strict=True)
    explained = Table(
        "Explained variance",
        ["Factor", "Share", "Cumulative"],
        [[str(factor), f"{share:.2%}", f"{total:.2%}"] for factor, (share, total) in enumerate(shares, 1)],
    )
    volatility = volatility_table(diagnostics)
    volatility = replace(volatility, title=volatility.title + ", before the fit to swaptions" * bool(model._market_fit))
    ratios = diagnostics.ratio[~np.isnan(diagnostics.ratio)]
    answer = {f"Variance explained by {counted(model.factors, 'factor')}": f"{diagnostics.explained.sum():.1%}"}
    if ratios.size:
        span = dict.fromkeys(f"{ratio:.2f}" for ratio in (ratios.min(), ratios.max()))
        answer["Model over historical volatility"] = " to ".join(span)
    of_date = f" of {model.curve.date}" if model.curve.date else ""

    def drawn() -> Iterator["Figure"]:
        from hjmc._report import figures

        return figures.calibration(model, history, backend)

    return Summary(
        title=f"HJM model{of_date}: a {diagnostics.fit} fit to {diagnostics.changes:,} changes",
        answer=answer,
        notes=notes,
        tables=[explained, volatility],
        data={**vars(diagnostics), "ratio": diagnostics.ratio, "date": model.curve.date},
        figures=drawn,
    )


def curve_summary(curve: Curve, indices: Sequence[Index], notes: Sequence[str]) -> Summary:
    """The model's curve, and those that project."""
    curves = {"Discount": curve, **{index.name: index.curve for index in indices if index.curve}}
    nodes = {name: _nodes(one) for name, one in curves.items()}
    tables = [
        Table(
            f"{name} curve",
            ["Tenor", "Date", "Discount factor", "Zero rate"],
            [[tenor_name(n["tenor"]), str(n["date"] or ""), f"{n['discount']:.8f}", f"{n['zero']:.5%}"] for n in rows],
            "Zero rates are continuous, over years of 365 days.",
        )
        for name, rows in nodes.items()
    ]
    years = [t for t in _HEADLINE_YEARS if t <= curve.horizon] or [curve.horizon]

    def drawn() -> Iterator["Figure"]:
        from hjmc import plots

        return (plots.curve(one, title=f"{name} curve") for name, one in curves.items())

    return Summary(
        title=_plain(curve),
        answer={f"{tenor_name(t)} zero rate": f"{curve.zero(t):.3%}" for t in years},
        notes=notes,
        tables=tables,
        data={"date": curve.date, "curves": nodes},
        figures=drawn,
    )


def _nodes(curve: Curve) -> list[dict[str, Any]]:
    tenors = times = curve.tenors if isinstance(curve, QuotedCurve) else np.array(KEY_TENORS)
    if isinstance(curve, QuotedCurve) and curve._index:  # at the swaps' last payments
        times = curve._spline.x[1:]
    return [
        {
            "tenor": tenor,
            "date": curve.date and date_at(curve.date, t),
            "discount": curve.discount(t),
            "zero": curve.zero(t),
        }
        for tenor, t in zip(tenors.tolist(), times.tolist(), strict=True)
    ]


def price_summary(
    model: Model,
    trades: Mapping[str, Instrument],
    notes: Sequence[str],
    *,
    has_volatility: bool = True,
    skipped: Mapping[str, str] | None = None,
    **options: Any,
) -> Summary:
    """Prices the trades, with `price`'s options, beside their closed forms and their dates."""
    started = time.perf_counter()
    result = price(model, trades, **options)
    seconds = time.perf_counter() - started
    summary = result_summary(model, trades, result, seconds, notes, has_volatility=has_volatility, skipped=skipped)

    def drawn() -> Iterator["Figure"]:
        from hjmc._report import figures

        methods = zip(trades.items(), result.methods, strict=True)
        return figures.pricing(model, result, dict(trade for trade, how in methods if how != CLOSED_FORM), options)

    return replace(summary, figures=drawn)


def result_summary(
    model: Model,
    trades: Mapping[str, Instrument],
    result: Result,
    seconds: float,
    notes: Sequence[str],
    *,
    has_volatility: bool = True,
    skipped: Mapping[str, str] | None = None,
) -> Summary:
    """Of trades that have been priced. It has no figures."""
    lines = _lines(model, trades, result)
    data = {
        name: getattr(result, name) for name in ("value", "stderr", "paths", "seed", "sampler", "scheme", "backend")
    }
    data |= {"seconds": seconds, "date": model.curve.date, "trades": lines, "skipped": skipped or {}}
    more = len(result.notes) - _SHOWN_NOTES
    ended = [*result.notes[:_SHOWN_NOTES], *[f"{more:,} more trades have ended, and are worth 0."] * (more > 0)]
    return Summary(
        title=f"Prices on {model.curve.date}" if model.curve.date else "Prices",
        answer={_valued(len(lines), len(skipped or ())): with_error(result.value, result.stderr)},
        basis=f"{_model_name(model)}. {_plain(model.curve)}." if has_volatility else f"{_plain(model.curve)}.",
        notes=[*notes, *ended],
        tables=[_price_table(lines, result, seconds), *skipped_tables(skipped or {})],
        data=data,
    )


def _valued(priced: int, skipped: int) -> str:
    if skipped:
        return f"Value of {priced:,} of {priced + skipped:,} trades"
    return f"Value of {priced:,} trades" if priced > 1 else "Value"


def _model_name(model: Model) -> str:
    kind = "Hull-White" if isinstance(model, HullWhite) else type(model).__name__
    fitted = isinstance(getattr(model, "diagnostics", None), MarketFit)
    name = f"{kind} with {counted(model.factors, 'factor')}" + ", fitted to swaptions" * fitted
    if isinstance(model, HullWhite | Vasicek) and np.size(model.sigma) == 1 and not fitted:
        name += f", kappa {np.ravel(model.kappa)[0]:.4g} and sigma {1e4 * np.ravel(model.sigma)[0]:.4g} bp"
    return name


def _plain(curve: Curve) -> str:
    return repr(curve).strip("<>")


def _lines(model: Model, trades: Mapping[str, Instrument], result: Result) -> list[dict[str, Any]]:
    columns = trades, result.values.tolist(), result.stderrs.tolist(), result.methods
    lines = [dict(zip(("name", "value", "stderr", "method"), line, strict=True)) for line in zip(*columns, strict=True)]
    exact = {line["name"]: line["value"] for line in lines if line["method"] == CLOSED_FORM}
    others = {name: trade for name, trade in trades.items() if name not in exact and has_closed_form(trade)}
    exact.update(zip(others, closed_forms(model, list(others.values())).tolist(), strict=True))
    today = model.curve.date
    for line, (name, trade) in zip(lines, trades.items(), strict=True):
        line["closed_form"] = exact.get(name)
        line.update({key: today and detail(trade, today) for key, detail in _DETAILS.items()})
    return lines


def _price_table(lines: Sequence[dict[str, Any]], result: Result, seconds: float) -> Table:
    """With only the columns that have something to show."""
    headings = {"value": "Price"}
    if result.paths:
        headings |= {"stderr": "Standard error", "closed_form": "Closed form"}
    headings |= {"accrued": "Accrued", "expiry": "Expiry", "end": "End"}
    shown = [key for key in headings if any(line[key] is not None for line in lines)]
    exact = [line["closed_form"] for line in lines]
    total = {"name": "Total", "value": result.value, "stderr": result.stderr}
    total |= {"closed_form": None if None in exact else sum(exact), "accrued": sum(n["accrued"] or 0 for n in lines)}
    listed = [*lines, *[total] * (len(lines) > 1)]
    places = row_decimals((line["value"] for line in listed), (line["stderr"] for line in listed))
    exact_places = decimals_for(max(abs(line["value"]) for line in listed))
    rows = []
    for line, decimals in zip(listed, places, strict=True):
        cells = {key: _cell(line.get(key), exact_places if key == "accrued" else decimals) for key in shown}
        cells["stderr"] = error_text(line["value"], line["stderr"], decimals)
        rows.append([line["name"], *(cells[key] for key in shown)])
    caption = f"By closed forms, in {seconds:.3f} s."
    if result.paths:
        caption = (
            f"{result.paths:,} {result.sampler} paths, {result.scheme} scheme, seed {result.seed}, on "
            f"{result.backend}: {seconds:.3f} s, {result.paths / seconds:,.0f} paths a second."
        )
        if closed := result.methods.count(CLOSED_FORM):
            caption += f" {closed:,} of {len(lines):,} prices are closed forms."
    caption += " Prices include accrued interest." * ("accrued" in shown)
    return Table("Prices", ["Trade", *(headings[key] for key in shown)], rows, caption, has_total=len(lines) > 1)


def _cell(value: object, decimals: int) -> str:
    if isinstance(value, float):
        return fixed(value, decimals)
    return "" if value is None else str(value)
