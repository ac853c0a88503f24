"""The flags that fit a model to the market's swaption volatilities."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import click

from hjmc._cli.options import FILE, OptionGroup, flags_named, rate, years
from hjmc._errors import InputError
from hjmc._market.volatilities.quotes import KINDS
from hjmc._market.volatilities.read import read_volatilities
from hjmc._models.model import Model
from hjmc._products.index import Index
from hjmc._reading import PER_UNIT


@dataclass(frozen=True)
class OptionQuotes(OptionGroup):
    volatilities: Path | None
    vol_kind: str | None
    vol_unit: str | None
    vol_shift: float | None
    vol_sheet: str | None
    vol_expiries: str | None
    vol_currency: str | None
    vol_first_expiry: float | None
    vol_last_end: float | None
    keep_shape: bool

    declarations = (
        click.option("--volatilities", type=FILE, help="At-the-money swaption volatilities to fit the model to."),
        click.option("--vol-kind", type=click.Choice(KINDS), help="Their kind, if the file does not say."),
        click.option("--vol-unit", type=click.Choice(list(PER_UNIT)), help="Their unit, if the file does not say."),
        click.option("--vol-shift", type=rate, metavar="RATE", help="The shift of Black volatilities: 2%."),
        click.option("--vol-sheet", metavar="NAME", help="Their sheet, in a workbook."),
        click.option("--vol-expiries", type=click.Choice(["down", "across"]), help="How expiries run in a matrix."),
        click.option("--vol-currency", metavar="CODE", help="Of a file with several.  [default: the index's]"),
        click.option("--vol-first-expiry", type=years, metavar="TIME", help="Fit no swaption that expires sooner."),
        click.option("--vol-last-end", type=years, metavar="TIME", help="Fit no swaption whose swap ends later."),
        click.option("--keep-shape", is_flag=True, help="Fit only the volatility's scale over time."),
    )

    def fitted(self, model: Model, indices: Sequence[Index], day: date | None) -> tuple[Model, Sequence[str]]:
        """The model, and notes. The swaptions are on the first index."""
        if self.volatilities is None:
            for name in (name for name, value in vars(self).items() if value is not None and value is not False):
                raise InputError(f"--{name.replace('_', '-')} applies to --volatilities, and none is given")
            return model, ()
        index = indices[0] if indices else None
        with flags_named("vol"):
            quotes = read_volatilities(
                self.volatilities,
                kind=self.vol_kind,
                unit=self.vol_unit,
                shift=self.vol_shift,
                expiries=self.vol_expiries,
                sheet=self.vol_sheet,
                date=day,
                currency=self.vol_currency or (index._benchmark.currency if index else None),
            )
        chosen = quotes.select(first_expiry=self.vol_first_expiry, last_end=self.vol_last_end)
        model = model.fit_to(chosen, index=index, keep_shape=self.keep_shape)
        fit = model._market_fit
        assert fit is not None
        return model, [f"{self.volatilities}: a {fit._summary()}.", *fit.notes]
