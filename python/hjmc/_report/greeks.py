"""The summary of a book's value, delta and vega."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from hjmc._display import Table
from hjmc._market.tenor_names import tenor_name
from hjmc._report.summary import Summary
from hjmc._report.trades import skipped_tables
from hjmc._risk.delta import Ladder
from hjmc._risk.greeks import Greeks
from hjmc._rounding import column_with_errors, with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LADDER_TOTAL = "Gain per +1 bp"


def greeks_summary(
    greeks: Greeks,
    date: datetime.date | None = None,
    notes: Sequence[str] = (),
    skipped: Mapping[str, str] | None = None,
) -> Summary:
    """It needs no history, and so has no value at risk."""
    delta = greeks.delta

    def drawn() -> Iterator["Figure"]:
        from hjmc import plots

        yield plots.ladder(delta)
        if has_vega(greeks):
            yield plots.vega(greeks)

    return Summary(
        title=f"Greeks on {date}" if date else "Greeks",
        answer=greeks_answer(greeks),
        basis=greeks.held_fixed,
        notes=notes,
        tables=[quote_table(delta), *vega_tables(greeks), *skipped_tables(skipped or {})],
        data={
            "date": date,
            "by_quote": bucket_data(delta),
            "total": delta.sum(),
            **greeks_data(greeks),
            "skipped": skipped or {},
        },
        figures=drawn,
    )


def has_vega(greeks: Greeks) -> bool:
    """Swaps and bonds have none, and a table of zeros would only be in the way."""
    return bool(greeks.vega.any())


def greeks_answer(greeks: Greeks) -> dict[str, str]:
    delta, vega = greeks.delta, greeks.vega
    per = "+1 bp of volatility" if vega.is_by_quote else "+1% of volatility"
    return {
        LADDER_TOTAL: with_error(delta.sum(), delta.stderr),
        f"Vega, per {per}": with_error(vega.sum(), vega.stderr) if has_vega(greeks) else "0",
        "Value": with_error(greeks.value, greeks.stderr),
    }


def greeks_data(greeks: Greeks | None) -> dict[str, object]:
    """All but the delta's buckets. A ladder from a file has the same keys, with nothing in them."""
    if greeks is None:
        return dict.fromkeys(["value", "stderr", "delta", "vega", "held_fixed"])
    delta, vega = greeks.delta, greeks.vega
    return {
        "value": greeks.value.value,
        "stderr": greeks.stderr,
        "delta": {"total": delta.sum(), "stderr": delta.stderr},
        "vega": {"total": vega.sum(), "stderr": vega.stderr, "per": vega.unit, "buckets": bucket_data(vega, "vega")},
        "held_fixed": greeks.held_fixed,
    }


def bucket_data(ladder: Ladder, name: str = "pv01") -> list[dict[str, object]]:
    frame = pd.DataFrame({name: ladder, "stderr": ladder.stderrs}).reset_index()
    return [{str(key): value for key, value in row.items()} for row in frame.to_dict("records")]


def quote_table(ladder: Ladder) -> Table:
    curves = ladder.index.get_level_values("curve") if ladder.index.nlevels > 1 else [""] * len(ladder)
    tenors = map(tenor_name, ladder.index.get_level_values("tenor"))
    names = [*(f"{curve} {tenor}".strip() for curve, tenor in zip(curves, tenors, strict=True)), "Total"]
    columns = column_with_errors([*ladder, ladder.sum()], [*ladder.stderrs, ladder.stderr])
    rows = list(zip(names, *columns, strict=True))
    return Table("Ladder by quote, money per +1 bp", ["Quote", "Book", "Standard error"], rows, has_total=True)


def vega_tables(greeks: Greeks) -> list[Table]:
    if not has_vega(greeks):
        return []
    table = greeks.vega.table()
    said = "The swaps' tenors run across." if greeks.vega.is_by_quote else "With --volatilities, vega is by quote."
    return [replace(table, caption=f"{said} {table.caption}".strip())]
