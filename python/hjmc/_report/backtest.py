"""The summary of a backtest."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from hjmc._display import Table
from hjmc._market.history import History, date_label
from hjmc._market.tenor_names import tenor_name
from hjmc._models.vasicek import Vasicek
from hjmc._models.vasicek_fit import ESTIMATED
from hjmc._report.summary import Summary
from hjmc._risk.backtest import Backtest, overall
from hjmc._risk.ladders import BASIS_POINT
from hjmc._rounding import fixed, with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ERRORS = {"bias": "Bias", "mae": "MAE", "rmse": "RMSE", "error_05": "5%", "error_50": "Median", "error_95": "95%"}


def backtest_summary(history: History, result: Backtest, notes: Sequence[str]) -> Summary:
    lines: list[Any] = result.to_frame().reset_index().to_dict("records")
    vasicek = result.models["Vasicek"]
    assert isinstance(vasicek, Vasicek)
    parameters = {name: getattr(vasicek, name) for name in ("r0", *ESTIMATED)}
    stderrs = {} if vasicek.stderrs is None else vasicek.stderrs.to_dict()
    coverage = Table(
        f"Coverage of the {100 * result.level:g}% band",
        ["Model", "Tenor", "Measure", "Dates inside", "Mean width, bp"],
        [[*_names(line), line["measure"], f"{line['coverage']:.1%}", _bp(line["band_width"])] for line in lines],
        "A risk-neutral mean follows the forward curve, so its errors include the term premium. "
        f"The dates lie on one path, and are not independent trials. {result.paths:,} paths, seed {result.seed}, "
        f"on {result.backend}.",
        word_columns=3,
    )
    errors = Table(
        "Mean forecast less outcome over the dates, bp",
        ["Model", "Tenor", *_ERRORS.values()],
        [[*_names(line), *(_bp(line[column]) for column in _ERRORS)] for line in lines],
        word_columns=2,
    )
    fitted = Table(
        "Vasicek's parameters, in decimals a year",
        ["Parameter", "Estimate", "Standard error"],
        [
            [name, *with_error(value, stderrs.get(name, 0.0), digits=4).partition(" ± ")[::2]]
            for name, value in parameters.items()
        ],
    )

    def drawn() -> Iterator["Figure"]:
        from hjmc._report import figures

        return figures.backtest(history, result)

    return Summary(
        title=result._title().removesuffix("."),
        answer={
            f"{name}": f"{_bp(row['rmse'])} bp off, {row['coverage']:.0%} in band"
            for name, row in overall(result).iterrows()
        },
        basis=f"Errors are root mean squares over all tenors. A band should hold {100 * result.level:g}% of dates.",
        notes=[*notes, *result.notes],
        tables=[coverage, errors, fitted],
        data={
            "split": date_label(result.split),
            **{name: getattr(result, name) for name in ("level", "paths", "seed", "backend")},
            "results": lines,
            "vasicek": {**parameters, "stderrs": stderrs or None},
        },
        figures=drawn,
    )


def _names(line: dict[str, Any]) -> list[str]:
    return [line["model"], tenor_name(line["tenor"])]


def _bp(rate: float) -> str:
    return fixed(rate / BASIS_POINT, 1)
