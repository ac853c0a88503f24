"""The summary of each netting set's exposure."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hjmc._display import Table, one_line
from hjmc._market.credit import Spreads
from hjmc._products.portfolio.read import Book
from hjmc._report.summary import Summary
from hjmc._report.trades import skipped_tables
from hjmc._risk.profile import Estimate, Exposure, profile_table
from hjmc._rounding import decimals_for, fixed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWN_SETS = 12


@dataclass(frozen=True)
class Credit:
    """Whose default to price, and how."""

    spread: Spreads | None
    recovery: float
    own_spread: Spreads | None
    own_recovery: float
    shares: bool


def netting_notes(book: Book) -> list[str]:
    alone = sum(name not in book.netting_sets for name in book) * bool(book.netting_sets)
    return [f"Trades with no netting set, each taken as a set of its own: {alone:,}."] * bool(alone)


def exposure_summary(total: Exposure, credit: Credit, notes: Sequence[str], skipped: Mapping[str, str]) -> Summary:
    profiles = total.sets
    headlines = {name: _headlines(profile, credit) for name, profile in profiles.items()}
    sets: list[dict[str, Any]] = []
    first = next(iter(profiles.values()))
    tables = [_headline_table(headlines, profiles, first)]
    for name, profile in profiles.items():
        frame = profile.to_frame().reset_index()
        sets.append({"name": name, "value": profile.value, "profile": frame.to_dict("list")})
        for key, figure in headlines[name].items():
            sets[-1] |= {key: float(figure), f"{key}_stderr": figure.stderr}
        tables.append(profile_table(profile.to_frame(), f"Profile: {name}", "--out and --json give"))
        if credit.shares:
            shares = profile.cva_shares(credit.spread, recovery=credit.recovery)
            sets[-1]["cva_shares"] = shares.to_dict()
            decimals = max(0, decimals_for(headlines[name]["cva"], headlines[name]["cva"].stderr))
            rows = [[str(trade), fixed(share, decimals)] for trade, share in shares.items()]
            tables.append(Table(f"Shares of CVA: {name}", ["Trade", "Share"], rows))

    def drawn() -> Iterator["Figure"]:
        from hjmc import plots

        largest = sorted(profiles, key=lambda name: -profiles[name].peak_pfe)[:_DRAWN_SETS]
        return (plots.exposure(profiles[name], title=f"Exposure: {one_line(name):.60}") for name in largest)

    date = first._curve.date
    return Summary(
        title=f"Exposure{f' on {date}' if date else ''}",
        answer=_answer(headlines, _headlines(total, credit), first.level),
        notes=notes,
        tables=[*tables, *skipped_tables(skipped)],
        data={name: getattr(first, name) for name in ("level", "paths", "seed", "backend")}
        | {"date": date, "netting_sets": sets, "skipped": skipped},
        figures=drawn,
    )


def _headlines(profile: Exposure, credit: Credit) -> dict[str, Estimate]:
    figures = {"peak_pfe": profile.peak_pfe, "eepe": profile.eepe}
    if credit.spread:
        figures["cva"] = profile.cva(credit.spread, recovery=credit.recovery)
    if credit.own_spread:
        figures["dva"] = profile.dva(credit.own_spread, recovery=credit.own_recovery)
    return figures


def _names(level: float) -> dict[str, str]:
    return {"peak_pfe": f"Peak {100 * level:g}% PFE", "eepe": "EEPE", "cva": "CVA", "dva": "DVA"}


def _answer(
    headlines: Mapping[str, Mapping[str, Estimate]], total: Mapping[str, Estimate], level: float
) -> dict[str, str]:
    """Of several sets, the sum of what adds up and the largest of the rest."""
    answer, names, count = {}, _names(level), len(headlines)
    for key in (key for key in ("cva", "dva", "peak_pfe", "eepe") if key in next(iter(headlines.values()))):
        figures = [one[key] for one in headlines.values()]
        if count == 1:
            answer[names[key]] = repr(figures[0])
        elif key in ("cva", "dva"):
            answer[f"{names[key]}, sum of {count:,} sets"] = repr(total[key])
        else:
            answer[f"{names[key]}, largest of {count:,} sets"] = repr(max(figures))
    return answer


def _headline_table(
    headlines: Mapping[str, Mapping[str, Estimate]], profiles: Mapping[str, Exposure], first: Exposure
) -> Table:
    rows = [[name, _value(profiles[name]), *map(repr, figures.values())] for name, figures in headlines.items()]
    headings = ["Netting set", "Value", *(_names(first.level)[key] for key in next(iter(headlines.values())))]
    run = f"{first.paths:,} paths, seed {first.seed}, on {first.backend}"
    caption = f"With standard errors, but for the value, which takes its options from regressions. {run}."
    return Table("Netting sets", headings, rows, caption)


def _value(profile: Exposure) -> str:
    """Today's value may have been simulated, and has no error of its own. So it takes that of the profile."""
    noise = float(profile.to_frame()[["positive_stderr", "negative_stderr"]].to_numpy().max())
    return fixed(profile.value, max(0, decimals_for(profile.value, noise)))
