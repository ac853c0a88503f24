"""The summary of a book's risk."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hjmc._arrays import Floats
from hjmc._display import Table, counted
from hjmc._market.history import History
from hjmc._market.sampling import sampling
from hjmc._market.tenor_names import tenor_name
from hjmc._report.greeks import (
    LADDER_TOTAL,
    bucket_data,
    greeks_answer,
    greeks_data,
    has_vega,
    quote_table,
    vega_tables,
)
from hjmc._report.revaluation import gamma_notes, revaluation_answer, revaluation_data, worst_moves_table
from hjmc._report.summary import Summary
from hjmc._report.trades import skipped_tables
from hjmc._risk.delta import Ladder
from hjmc._risk.greeks import Greeks
from hjmc._risk.hedge import Hedge
from hjmc._risk.ladders import aligned, by_tenor, gathered
from hjmc._risk.pca import PCA
from hjmc._risk.revaluation.result import Revaluation
from hjmc._risk.shocks import factor_count
from hjmc._risk.value_at_risk import LOSS_DIGITS, ValueAtRisk
from hjmc._rounding import column, column_with_errors, rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def risk_summary(
    history: History,
    pca: PCA,
    measured: "Greeks | pd.Series[float]",
    hedge: Hedge | None,
    notes: Sequence[str],
    *,
    level: float,
    horizon: float,
    factors: int | None,
    date: datetime.date | None,
    skipped: Mapping[str, str],
    revalued: Revaluation | None = None,
) -> Summary:
    """Of trades' Greeks, or of a bare ladder.

    The headline figure is on `factors`, by default all. The tables show up to that many, by default three.
    """
    greeks = measured if isinstance(measured, Greeks) else None
    ladder = measured.delta if isinstance(measured, Greeks) else measured
    simulated = greeks.delta if greeks else None
    by_quote = None if simulated is None or _lies_on(simulated, pca.tenors) else simulated
    if by_quote is not None:
        ladder, simulated = gathered(by_quote, pca.tenors), None
        notes = [
            *notes,
            "Each quote's risk is shared between the history's tenors beside it, and all curves move alike.",
        ]
    book, available = by_tenor(aligned(ladder, pca.tenors), pca.tenors), len(pca.tenors)
    shown = factor_count(factors, available)
    counts = sorted({*range(1, shown + 1), available})
    risks = {count: pca.value_at_risk(book, level=level, horizon=horizon, factors=count) for count in counts}
    hedged = None if hedge is None else pca.value_at_risk(hedge.ladder, level=level, horizon=horizon)
    headline, exposures = risks[factors or available], pca.exposures(book)
    attribution = pca.attribute(book, factors=shown)
    data = {
        **_risk_data(headline),
        "date": date,
        "level": level,
        "horizon": horizon,
        "by_factors": list(map(_risk_data, risks.values())),
        "tenors": pca.tenors,
        "ladder": book.to_numpy(),
        "ladder_stderrs": None if simulated is None else aligned(simulated.stderrs, pca.tenors),
        "explained": pca.explained,
        "components": pca.components[:shown],
        "exposures": exposures.to_numpy(),
        "last_attribution": attribution.iloc[-1].to_dict(),
        "hedge": None if hedge is None or hedged is None else _hedge_data(hedge, hedged),
        "by_quote": None if by_quote is None else bucket_data(by_quote),
        **greeks_data(greeks),
        "revaluation": revaluation_data(revalued) if revalued else None,
        "skipped": skipped,
    }

    period = _period(horizon, sampling(history).name)
    loss, shortfall = _money([headline.value, headline.expected_shortfall], headline.value)
    answer = {f"Value at risk, {100 * level:g}% over {period}": loss, "Expected shortfall": shortfall}
    if revalued:
        answer |= revaluation_answer(revalued)
        notes = [*gamma_notes(revalued), *notes]
    if hedged is not None:
        answer["Value at risk once hedged"] = _money([hedged.value], headline.value)[0]
    answer |= greeks_answer(greeks) if greeks else {LADDER_TOTAL: rounded(book.sum())}
    basis = f"The normal law on {counted(headline.factors, 'factor')}, from a {pca._title()}."

    def drawn() -> Iterator["Figure"]:
        from hjmc._report import figures

        return figures.risk(history, pca, book, hedge, shown, greeks if greeks and has_vega(greeks) else None, revalued)

    return Summary(
        title=f"Risk on {date}" if date else "Risk",
        answer=answer,
        basis=f"{basis} {greeks.held_fixed}" if greeks else basis,
        notes=[*notes, *pca.notes],
        tables=[
            _risk_table(risks, hedged, revalued, period),
            *([worst_moves_table(revalued)] if revalued else []),
            _factor_table(pca, exposures, attribution),
            *([] if by_quote is None else [quote_table(by_quote)]),
            _ladder_table(book, simulated, hedge),
            *(vega_tables(greeks) if greeks else []),
            *([] if hedge is None else [_hedge_table(hedge)]),
            *skipped_tables(skipped),
        ],
        data=data,
        figures=drawn,
    )


def _lies_on(ladder: Ladder, tenors: Floats) -> bool:
    return ladder.index.nlevels == 1 and bool(np.isclose(ladder.index.to_numpy()[:, None], tenors).any(axis=1).all())


def _risk_data(risk: ValueAtRisk) -> dict[str, float]:
    return {
        "value_at_risk": risk.value,
        "expected_shortfall": risk.expected_shortfall,
        "factors": risk.factors,
        "historical_value_at_risk": risk.historical,
        "historical_expected_shortfall": risk.historical_shortfall,
    }


def _hedge_data(hedge: Hedge, risk: ValueAtRisk) -> dict[str, object]:
    amounts = {"names": list(hedge.amounts.index), "amounts": np.asarray(hedge)}
    return {**amounts, "ladder": hedge.ladder.to_numpy(), "remaining": hedge.remaining, **_risk_data(risk)}


def _period(horizon: float, spacing: str) -> str:
    return f"{horizon:g} {'day' if 'daily' in spacing else 'row'}{'s' * (horizon != 1)}"


def _risk_table(
    risks: dict[int, ValueAtRisk], hedged: ValueAtRisk | None, revalued: Revaluation | None, period: str
) -> Table:
    whole = risks[max(risks)]
    lines = [
        (f"Normal, {'all ' * (risk is whole)}{n} factor{'s' * (n > 1)}", risk.value, risk.expected_shortfall)
        for n, risk in risks.items()
    ]
    lines.append(("Historical", whole.historical, whole.historical_shortfall))
    if hedged is not None:
        lines.append(("Hedged: normal, all factors", hedged.value, hedged.expected_shortfall))
        lines.append(("Hedged: historical", hedged.historical, hedged.historical_shortfall))
    rows = [[name, *_money(losses, whole.value)] for name, *losses in lines]
    if revalued:
        rows.insert(len(risks) + 1, ["Historical, by full revaluation", *revalued._losses()[:2]])
    others = f" Only full revaluation counts gamma. {revalued.held_fixed}" if revalued else " All leave out gamma."
    thin = ", too few to reach that level" * (whole.moves * (1 - whole.level) < 1 - 1e-9)
    return Table(
        f"Loss over {period} at {100 * whole.level:g}%, in the ladder's money",
        ["Method", "Value at risk", "Expected shortfall"],
        rows,
        f"The historical figures come from {whole.moves:,} moves{thin}.{others}",
    )


def _factor_table(pca: PCA, exposures: "pd.Series[float]", attribution: pd.DataFrame) -> Table:
    shown = attribution.shape[1] - 1
    size = float(np.linalg.norm(exposures))
    curve_shares, book_shares = pca.explained, (exposures.to_numpy() / (size or 1.0)) ** 2
    shares = [[*share[:shown], share[shown:].sum()] for share in (curve_shares, book_shares)]
    gains = [*_money(exposures.iloc[:shown], size), ""]
    names = [*attribution.columns[:shown], "The rest"]
    rows = [
        [name, f"{curve:.2%}", f"{book:.2%}", gain, last]
        for name, curve, book, gain, last in zip(names, *shares, gains, _money(attribution.iloc[-1], size), strict=True)
    ]
    headings = ["Factor", "Curve variance", "Book variance", "Exposure", "Last P&L"]
    caption = "An exposure is the gain when a factor rises by one standard deviation. Last P&L splits the last change."
    return Table("Factors", headings, rows, caption)


def _ladder_table(book: "pd.Series[float]", simulated: Ladder | None, hedge: Hedge | None) -> Table:
    amounts = [*book, book.sum()]
    size = max(map(abs, amounts))
    columns, caption = {"Book": _money(amounts, size)}, ""
    if simulated is not None:
        stderrs = [*aligned(simulated.stderrs, book.index.to_numpy()), simulated.stderr]
        columns["Book"], columns["Standard error"] = column_with_errors(amounts, stderrs)
        caption = f"On {simulated.paths:,} paths, seed {simulated.seed}, on {simulated.backend}."
    if hedge is not None:
        columns["Hedged"] = _money([*hedge.ladder, hedge.ladder.sum()], size)
    rows = list(zip([*map(tenor_name, book.index), "Total"], *columns.values(), strict=True))
    return Table("Ladder, money per +1 bp", ["Tenor", *columns], rows, caption, has_total=True)


def _hedge_table(hedge: Hedge) -> Table:
    rows = [[str(name), rounded(amount)] for name, amount in hedge.amounts.items()]
    removed = "the first factor" if len(rows) == 1 else f"the first {len(rows)} factors"
    caption = f"These amounts remove {removed}, and leave {hedge.remaining:.1%} of the book's standard deviation."
    return Table("Hedge", ["Instrument", "Units to add"], rows, caption)


def _money(amounts: Iterable[float], size: float) -> list[str]:
    """With the decimals that suit `size`. What is not known is blank."""
    return ["" if text == "nan" else text for text in column(amounts, digits=LOSS_DIGITS, size=size, cents=False)]
