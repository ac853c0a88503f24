"""What full revaluation adds to the summary of a book's risk."""

from collections.abc import Iterator

from hjmc._display import Table
from hjmc._market.history import date_label
from hjmc._risk.revaluation.result import Revaluation
from hjmc._risk.value_at_risk import LOSS_DIGITS
from hjmc._rounding import column, is_exact, rounded

_WORST_MOVES = 5
_NOTABLE_GAP = 0.1  # as a share of the larger figure


def revaluation_answer(risk: Revaluation) -> dict[str, str]:
    loss, shortfall, *_ = risk._losses()
    return {"Value at risk by full revaluation": loss, "Expected shortfall by full revaluation": shortfall}


def gamma_notes(risk: Revaluation) -> Iterator[str]:
    if abs(risk.value - risk.linear) > _NOTABLE_GAP * max(abs(risk.value), abs(risk.linear)) + 3 * risk.stderr:
        yield "Gamma matters to this book, and only the figures by full revaluation count it."


def worst_moves_table(risk: Revaluation) -> Table:
    worst = risk.to_frame()[risk.revalued].nsmallest(_WORST_MOVES, "profit")
    size = float(worst[["profit", "linear"]].abs().to_numpy().max())
    profits = [column(worst[name], digits=LOSS_DIGITS, size=size, cents=False) for name in ("profit", "linear")]
    if not is_exact(risk.value, risk.stderr):
        profits = [[rounded(amount, risk.stderr) for amount in worst[name]] for name in ("profit", "linear")]
    rows = list(zip(map(date_label, worst.index), *profits, strict=True))
    return Table("Profit on the worst moves", ["Move to", "Revalued", "Linear"], rows, risk.method)


def revaluation_data(risk: Revaluation) -> dict[str, object]:
    moves = zip(risk.profits.index, risk.to_frame().to_dict("records"), strict=True)
    return {
        "value_at_risk": risk.value,
        "stderr": risk.stderr,
        "expected_shortfall": risk.expected_shortfall,
        "shortfall_stderr": risk.shortfall_stderr,
        "linear_value_at_risk": risk.linear,
        "linear_expected_shortfall": risk.linear_shortfall,
        "simulated_trades": risk.simulated,
        "paths": risk.paths,
        "held_fixed": risk.held_fixed,
        "moves": [{"date": date_label(date), **row} for date, row in moves],
    }
