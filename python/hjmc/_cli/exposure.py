"""hjmc exposure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import click
import pandas as pd

from hjmc._cli.compute import Hardware, Sampling
from hjmc._cli.model import ModelSource
from hjmc._cli.options import FILE, OptionGroup, rate, share, times, years
from hjmc._cli.output import Report, spreadsheet_text, write_csv
from hjmc._cli.trades import Trades
from hjmc._errors import InputError
from hjmc._market.credit import Spreads, checked_recovery
from hjmc._market.units import stated_units
from hjmc._products.collateral import INDEPENDENT_RULES, Collateral
from hjmc._products.netting_sets import netting_sets
from hjmc._products.portfolio.read import Book
from hjmc._reading import listed, parse_date, shown
from hjmc._report.exposure import Credit, exposure_summary, netting_notes
from hjmc._risk.exposure import exposure

_BUSINESS_DAYS = 252


def _times_or_dates(text: str) -> list[float] | list[str]:
    return text.split(",") if parse_date(text.split(",")[0]) and "-" in text else times(text)


def _spread(text: str) -> float | Path:
    """A rate, or a file of them by tenor."""
    try:
        share(text)
    except click.BadParameter:
        return Path(text)
    return rate(text)


def _margin_period(text: str) -> float:
    """Here 10d is ten business days."""
    return int(text[:-1]) / _BUSINESS_DAYS if text.endswith("d") and text[:-1].isdecimal() else years(text)


@dataclass(frozen=True)
class Profile(OptionGroup):
    dates: list[float] | list[str] | None
    level: float

    declarations = (
        click.option(
            "--times",
            "dates",
            type=_times_or_dates,
            metavar="LIST",
            help="0:10:3m, or dates.  [default: chosen for the integrals]",
        ),
        click.option("--level", type=share, default="95%", show_default=True, metavar="SHARE", help="Of the PFE."),
    )


@dataclass(frozen=True)
class Defaults(OptionGroup):
    spread: float | Path | None
    recovery: float
    own_spread: float | Path | None
    own_recovery: float
    shares: bool

    declarations = (
        click.option("--spread", type=_spread, metavar="RATE|FILE", help="Their credit spread, for CVA: 120bp."),
        click.option("--recovery", type=share, default="40%", show_default=True, metavar="SHARE", help="Theirs."),
        click.option("--own-spread", type=_spread, metavar="RATE|FILE", help="Our credit spread, for DVA."),
        click.option("--own-recovery", type=share, default="40%", show_default=True, metavar="SHARE", help="Ours."),
        click.option("--shares", is_flag=True, help="Also give each trade's share of CVA."),
    )

    @property
    def files(self) -> list[Path | None]:
        return [spread for spread in (self.spread, self.own_spread) if isinstance(spread, Path)]

    @stated_units()  # flags refuse a high rate that has no unit
    def credit(self) -> Credit:
        if self.shares and self.spread is None:
            raise InputError("--shares needs --spread")
        theirs, ours = (
            None if spread is None else Spreads.of(flag, spread)
            for flag, spread in (("--spread", self.spread), ("--own-spread", self.own_spread))
        )
        recoveries = (
            checked_recovery("--recovery", self.recovery),
            checked_recovery("--own-recovery", self.own_recovery),
        )
        return Credit(theirs, recoveries[0], ours, recoveries[1], self.shares)


@dataclass(frozen=True)
class Margin(OptionGroup):
    collateral: bool
    threshold: float | None
    own_threshold: float | None
    minimum_transfer: float | None
    margin_period: float | None
    independent_amount: float | None
    balance: float | None
    independent_rule: str | None

    declarations = (
        click.option("--collateral", is_flag=True, help="Both sides post collateral. Any flag below implies it."),
        click.option("--threshold", type=float, help="What they may owe before they post.  [default: 0]"),
        click.option("--own-threshold", type=float, help="The same for us.  [default: --threshold]"),
        click.option("--minimum-transfer", type=float, help="A smaller call is not made.  [default: 0]"),
        click.option("--margin-period", type=_margin_period, metavar="TIME", help="[default: 10d, in business days]"),
        click.option("--independent-amount", type=float, help="Owed to us whatever the value.  [default: 0]"),
        click.option(
            "--independent-rule",
            type=click.Choice(INDEPENDENT_RULES),
            help="Whether it counts inside the thresholds, as in ISDA's annex.  [default: on top]",
        ),
        click.option("--balance", type=float, help="Held by us today.  [default: what today's value calls for]"),
    )

    def terms(self) -> Collateral | None:
        given = {name: value for name, value in vars(self).items() if name != "collateral" and value is not None}
        return Collateral(**given) if given or self.collateral else None


@click.command("exposure")
@Trades.passed_as("trades")
@ModelSource.passed_as("models")
@click.option("--netting-set", "chosen", multiple=True, metavar="NAME", help="Only this one of the portfolio's.")
@Profile.passed_as("profile")
@Defaults.passed_as("defaults")
@Margin.passed_as("margin")
@Sampling.passed_as("sampling")
@Hardware.passed_as("hardware")
@click.option("--out", type=FILE, help="Write every set's profile here, as CSV.")
@Report.passed_as("output")
def command(
    trades: Trades,
    models: ModelSource,
    chosen: tuple[str, ...],
    profile: Profile,
    defaults: Defaults,
    margin: Margin,
    sampling: Sampling,
    hardware: Hardware,
    out: Path | None,
    output: Report,
) -> None:
    """Show each netting set's exposure, and its CVA. FILE is a history to calibrate to, or a saved model.

    \b
    Examples:
      hjmc exposure history.csv --swap 10 3% --spread 120bp --paths 8192
      hjmc exposure history.csv --swap 5 3% --threshold 0.01 --times 0:5:6m --paths 8192 --json
    """
    output.check_files(reads=[*models.files, *defaults.files, trades.portfolio], writes=out)
    if not trades:
        raise InputError("there is no trade: give --portfolio, or one such as --swap 10 4%")
    credit, collateral, backend = defaults.credit(), margin.terms(), hardware.open()
    loaded = models.load(backend)
    loaded.need_volatility("exposure")
    book = trades.book(loaded.indices)
    loaded = loaded.for_book(book)
    notes = netting_notes(book)
    options = {**sampling.options, "paths": sampling.paths, "backend": backend}
    options |= {"times": profile.dates, "level": profile.level, "collateral": collateral}
    total = exposure(loaded.model, _of_sets(book, chosen) if chosen else book, **options)
    profiles = total.sets
    if len(profiles) > 1 and (collateral or credit.spread):
        notes.append("Every netting set has the same credit spread and collateral terms: see --netting-set.")
    summary = exposure_summary(total, credit, [*loaded.notes, *notes], book.skipped)
    if out:
        frames = [one.to_frame() for one in profiles.values()]
        write_csv(pd.concat(frames, keys=list(map(spreadsheet_text, profiles)), names=["netting_set"]), out)
        summary = replace(summary, remarks=[f"Saved the profiles to {out}."])
    output.show(summary)


def _of_sets(book: Book, names: Sequence[str]) -> Book:
    sets, chosen = netting_sets(book), Book()
    for name in names:
        if name not in sets:
            raise InputError(f"there is no netting set {shown(name)}, only {listed([*map(shown, sets)])}")
        chosen.update((trade.name, book[trade.name]) for trade in sets[name])
        chosen.netting_sets.update((trade.name, name) for trade in sets[name])
    return chosen
