"""The flags that say how to read a history, and how to fit a volatility to it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from hjmc._cli.options import FILE, OptionGroup, counts, share, times
from hjmc._errors import InputError
from hjmc._market.curve import Curve
from hjmc._market.history import History
from hjmc._market.history_reader.read import read_history
from hjmc._market.quotes import PERIODS_PER_YEAR, QUOTES
from hjmc._market.units import stated_units
from hjmc._models.fits import FITS, USUAL_FACTORS
from hjmc._models.hjm import HJM
from hjmc._models.saving import FORMAT
from hjmc._reading import PER_UNIT, parse_tenor
from hjmc.backends._base import Backend

_COMPOUNDINGS = ("continuous", "simple", *PERIODS_PER_YEAR)
_MODEL_BYTES = 2**22
_SWAP = "swap"


def _columns(context: click.Context, flag: click.Parameter, texts: tuple[str, ...]) -> dict[str, str | None] | None:
    """Patterns, NAME=TENOR, or several of the latter with commas. A heading may itself hold commas and signs."""
    columns: dict[str, str | None] = {}
    for text in texts:
        for items in text.split(","), [text]:
            pairs = [item.rpartition("=")[::2] for item in items]
            if all(name and parse_tenor(tenor) is not None for name, tenor in pairs):
                columns.update(pairs)
                break
        else:
            if text.endswith("=TENOR"):
                raise click.BadParameter("in place of TENOR, write the column's tenor, such as 6m or 10y")
            columns[text] = None
    return columns or None


def _where(context: click.Context, flag: click.Parameter, texts: tuple[str, ...]) -> dict[str, list[str]] | None:
    where: dict[str, list[str]] = {}
    for text in texts:
        heading, sign, value = text.partition("=")
        if not heading or not sign:
            raise click.BadParameter(f"{text!r} is not HEADING=VALUE, such as CURRENCY=USD")
        where.setdefault(heading, []).append(value)
    return where or None


@dataclass(frozen=True)
class HistorySource(OptionGroup):
    files: tuple[Path, ...]
    quote: str | None
    unit: str | None
    tenors: list[float] | None
    sheet: str | None
    dayfirst: bool | None
    compounding: str | None
    columns: dict[str, str | None] | None
    where: dict[str, list[str]] | None
    start: str | None
    end: str | None

    declarations = (
        click.argument("files", nargs=-1, type=FILE, metavar="FILE..."),
        click.option(
            "--quote", type=click.Choice([*QUOTES, _SWAP]), help="What the rates are, if the file does not say."
        ),
        click.option("--unit", type=click.Choice(list(PER_UNIT)), help="Their unit, if the file does not say."),
        click.option("--tenors", type=times, metavar="LIST", help="Labels for unlabelled columns: 3m,1,5 or 0:25:0.5."),
        click.option("--sheet", metavar="NAME", help="The sheet of a workbook, or the file in an archive."),
        click.option("--dayfirst/--monthfirst", default=None, help="How to read a date such as 01/02/2025."),
        click.option(
            "--compounding",
            type=click.Choice(_COMPOUNDINGS),
            metavar="HOW",
            help=f"Their compounding: {', '.join(_COMPOUNDINGS)}.",
        ),
        click.option(
            "--columns",
            multiple=True,
            callback=_columns,
            metavar="NAME[=TENOR]",
            help="Columns or series to read: 'US_*', or GT10=10y. Repeat it for more.",
        ),
        click.option(
            "--where",
            multiple=True,
            callback=_where,
            metavar="HEADING=VALUE",
            help="Rows to read: CURRENCY=USD. Repeat it for more.",
        ),
        click.option("--start", metavar="DATE", help="The first row to use, as YYYY-MM-DD."),
        click.option("--end", metavar="DATE", help="The last row to use, which gives today's curve."),
    )

    @property
    def is_history(self) -> bool:
        return bool(self.files) and not any(map(_is_model, self.files))

    def read(self) -> History:
        return self.window(self.whole(None))

    def window(self, history: History) -> History:
        return history.select(start=self.start, end=self.end) if self.start or self.end else history

    def whole(self, index: str | None) -> History:
        """Every row. Rates that do not say what they are, are swap rates on `index`."""
        if not self.files:
            raise click.UsageError("give FILE, which is a history")
        for path in filter(_is_model, self.files):
            raise InputError(f"{path} is a saved model, and this command needs a history")
        if self.quote == _SWAP and index is None:
            raise InputError("--quote swap needs the swaps' --index. A command that has none takes --quote par")
        files = list(self.files) if len(self.files) > 1 else self.files[0]
        history = read_history(
            files,
            quote=None if self.quote == _SWAP else self.quote,
            unit=self.unit,
            tenors=self.tenors,
            sheet=self.sheet,
            dayfirst=self.dayfirst,
            compounding=self.compounding,
            columns=self.columns,
            where=self.where,
            index=index if self.quote == _SWAP else None,
        )
        if index is None or self.quote:
            return history
        if history.quote:
            said = f"The history holds {history.quote} rates. If they are {index} swap rates, pass --quote swap."
        else:
            said = f"The history is taken as {index} swap rates. If it is not, pass --quote."
        notes = [*(note for note in history.notes if "(--quote)" not in note), said]
        kind: dict[str, Any] = {"quote": history.quote, "compounding": history.compounding}
        with stated_units():
            return History(
                history.dates, history.tenors, history.rates, notes=notes, **kind if history.quote else {"index": index}
            )


@dataclass(frozen=True)
class Calibration(OptionGroup):
    factors: int | None
    fit: str | None
    half_life: float | None
    degrees: tuple[int, ...] | None
    hull_white: tuple[float, float] | None
    extrapolate: bool

    declarations = (
        click.option("--factors", type=int, help="Principal components to keep.  [default: 3]"),
        click.option(
            "--fit",
            type=click.Choice(FITS),
            help="The volatility's form.  [default: matched, or laguerre with --degrees]",
        ),
        click.option("--half-life", type=float, metavar="ROWS", help="Halve a change's weight with every ROWS of age."),
        click.option("--degrees", type=counts, metavar="LIST", help="The fit's degree for each factor: 0,3,3."),
        click.option(
            "--hull-white", type=(share, share), metavar="KAPPA SIGMA", help="This volatility, not a fit: 0.03 100bp."
        ),
        click.option("--extrapolate", is_flag=True, help="Hold the last forward rate beyond the last tenor."),
    )

    @property
    def fitting(self) -> dict[str, Any]:
        """The flags that only a fit to a history uses."""
        return {name: getattr(self, name) for name in ("factors", "fit", "half_life", "degrees")}

    def calibrate(self, history: History, curve: Curve, backend: Backend | None) -> tuple[HJM, list[str]]:
        """The model, and notes."""
        notes, factors = [], self.factors
        if factors is None:
            factors = len(self.degrees) if self.degrees else min(USUAL_FACTORS, len(history.tenors))
            if factors < USUAL_FACTORS and not self.degrees:
                notes.append(f"The history has too few tenors for {USUAL_FACTORS} factors, so the model has {factors}.")
        model = HJM.calibrate(
            history,
            factors=factors,
            fit=self.fit,
            half_life=self.half_life,
            degrees=self.degrees,
            curve=curve,
            backend=backend,
        )
        return model, [*notes, *(model.diagnostics.notes if model.diagnostics else ())]


def _is_model(path: Path) -> bool:
    """A history may be JSON too, so a model is told by the name of its format."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return path.suffix.lower() == ".json" and path.exists()
        with path.open("rb") as stream:
            return f'"{FORMAT}"'.encode() in stream.read(_MODEL_BYTES).replace(b"\0", b"")
    except OSError:
        return False  # the history reader says why
