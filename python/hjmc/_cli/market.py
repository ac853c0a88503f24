"""The flags that describe today's market: its date, curves and fixings."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import click

from hjmc._cli.options import FILE, OptionGroup, flags_named
from hjmc._errors import InputError
from hjmc._market.curve import Curve
from hjmc._market.dated.conventions import BENCHMARKS, benchmark_of
from hjmc._market.dated.days import as_date
from hjmc._products.index import Index
from hjmc._reading import PER_UNIT

_IndexFiles = tuple[tuple[str | None, Path], ...]


def _date(text: str) -> datetime.date:
    try:
        return as_date("it", text)
    except InputError as error:
        raise click.BadParameter(str(error)) from None


def _index(text: str) -> str:
    try:
        return benchmark_of(text).name
    except InputError as error:
        raise click.BadParameter(str(error)) from None


def _index_file(text: str) -> tuple[str | None, Path]:
    """FILE, or INDEX=FILE. A file's own name may hold the sign."""
    name, sign, path = text.partition("=")
    return (_index(name), Path(path)) if sign and not Path(text).exists() else (None, Path(text))


@dataclass(frozen=True)
class Market(OptionGroup):
    date: datetime.date | None
    index: str | None
    curve: Path | None
    projection: _IndexFiles
    curve_unit: str | None
    fixings: _IndexFiles
    fixings_unit: str | None
    fixings_dayfirst: bool | None

    declarations = (
        click.option("--date", type=_date, metavar="DATE", help="The valuation date.  [default: the history's last]"),
        click.option(
            "--index", type=_index, metavar="NAME", help=f"Of the swaps and the trades: {', '.join(BENCHMARKS)}."
        ),
        click.option("--curve", type=FILE, help="Tenors and par swap rates on --date, for the curve that discounts."),
        click.option(
            "--projection",
            multiple=True,
            type=_index_file,
            metavar="[INDEX=]FILE",
            help="Par swap rates for a curve that only projects an index.",
        ),
        click.option("--curve-unit", type=click.Choice(list(PER_UNIT)), help="Of those rates, if they do not say."),
        click.option(
            "--fixings", multiple=True, type=_index_file, metavar="[INDEX=]FILE", help="An index's past rates."
        ),
        click.option("--fixings-unit", type=click.Choice(list(PER_UNIT)), help="Their unit, if they do not say."),
        click.option("--fixings-dayfirst/--fixings-monthfirst", default=None, help="How to read their dates."),
    )

    @property
    def files(self) -> list[Path | None]:
        return [self.curve, *(path for _, path in (*self.projection, *self.fixings))]

    @property
    def discounting_index(self) -> str | None:
        """Whose swaps make the model's curve: --index, or its currency's overnight rate if it has a --projection."""
        if self.index is None or self.index not in (name or self.index for name, _ in self.projection):
            return self.index
        currency = BENCHMARKS[self.index].currency
        return next(name for name, one in BENCHMARKS.items() if one.currency == currency and not one.term_months)

    def discount_curve(self, extrapolate: str | None, usual_index: str | None) -> tuple[Curve, list[str]]:
        """That of --curve, and notes."""
        index = self.discounting_index or usual_index
        if self.curve is None or self.date is None or index is None:
            raise InputError("--curve needs the --date of its quotes, and their --index")
        return self._from_swaps(self.curve, self.date, index, None, extrapolate)

    def indices(self, curve: Curve, extrapolate: str | None) -> tuple[list[Index], list[str]]:
        """With their curves and fixings, and notes. The first serves trades that name none."""
        first = self.index or (quoted.name if (quoted := curve._index) else None)
        projections = _by_index("--projection", self.projection, first)
        fixings = _by_index("--fixings", self.fixings, first)
        if first is None and (projections or fixings):
            raise InputError("--projection and --fixings need --index too, for the trades that name none")
        indices, notes = [], []
        for name in dict.fromkeys(filter(None, [first, *projections, *fixings])):
            projection = None
            if name in projections:
                projection, said = self._from_swaps(
                    projections[name], curve._valuation_date(), name, curve, extrapolate
                )
                notes += said
            with flags_named("fixings"):
                index = Index(
                    name,
                    curve=projection,
                    fixings=fixings.get(name),
                    unit=self.fixings_unit,
                    dayfirst=self.fixings_dayfirst,
                )
            indices.append(index)
            if name in fixings:
                days = index.fixings.index
                span = f"{name} fixings from {days[0].date()} to {days[-1].date()}"
                notes += [f"{fixings[name]} holds {span}.", *(f"{fixings[name]}: {note}" for note in index.notes)]
        return indices, notes

    def _from_swaps(
        self, path: Path, date: datetime.date, index: str, discount: Curve | None, extrapolate: str | None
    ) -> tuple[Curve, list[str]]:
        with flags_named("curve"):
            curve = Curve.from_swaps(
                date, path, index=index, discount=discount, extrapolate=extrapolate, unit=self.curve_unit
            )
        job = "discount" if discount is None else "project it"
        holds = f"{path} holds {len(curve.tenors)} {index} swap rates, which {job}."
        return curve, [holds, *(f"{path}: {note}" for note in curve.notes)]


def _by_index(flag: str, files: _IndexFiles, usual: str | None) -> dict[str | None, Path]:
    named = {name or usual: path for name, path in files}
    if len(named) < len(files):
        raise InputError(f"{flag} is given twice for one index: name each, as in {flag} ESTR=FILE")
    return named
