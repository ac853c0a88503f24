"""The flags that name trades."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import click

from hjmc._cli.options import FILE, OptionGroup, flags_named, rate, years
from hjmc._errors import InputError
from hjmc._market.dated.days import tenor_of_years
from hjmc._market.units import stated_units
from hjmc._products.bermudan import BermudanSwaption
from hjmc._products.index import Index
from hjmc._products.instrument import Instrument
from hjmc._products.portfolio.read import Book, read_portfolio
from hjmc._products.vanilla import Bond, Cap, Floor, Swap, Swaption, ZeroCouponBond
from hjmc._reading import PER_UNIT

_Pairs = tuple[tuple[float, float], ...]
_Triples = tuple[tuple[float, float, float], ...]


@dataclass(frozen=True)
class Trades(OptionGroup):
    portfolio: Path | None
    skip_unpriceable: bool
    portfolio_unit: str | None
    portfolio_sheet: str | None
    portfolio_dayfirst: bool | None
    portfolio_ignore: tuple[str, ...]
    zcb: tuple[float, ...]
    bond: _Pairs
    swap: _Pairs
    cap: _Pairs
    floor: _Pairs
    swaption: _Triples
    bermudan: _Triples

    declarations = (
        click.option("--portfolio", type=FILE, help="A file of trades or holdings, one a row."),
        click.option("--skip-unpriceable", is_flag=True, help="Leave out, and list, its rows that cannot be priced."),
        click.option("--portfolio-unit", type=click.Choice(list(PER_UNIT)), help="Of its strikes and coupons."),
        click.option("--portfolio-sheet", metavar="NAME", help="Its sheet, in a workbook."),
        click.option("--portfolio-dayfirst/--portfolio-monthfirst", default=None, help="How to read its dates."),
        click.option("--portfolio-ignore", multiple=True, metavar="HEADING", help="A column of it to leave unread."),
        click.option("--zcb", multiple=True, type=years, metavar="MATURITY", help="A zero-coupon bond: 10, or 6m."),
        click.option(
            "--bond", multiple=True, type=(years, rate), metavar="MATURITY COUPON", help="A semi-annual bond: 10 4%."
        ),
        click.option("--swap", multiple=True, type=(years, rate), metavar="TENOR STRIKE", help="An annual payer swap."),
        click.option("--cap", multiple=True, type=(years, rate), metavar="MATURITY STRIKE", help="A quarterly cap."),
        click.option(
            "--floor", multiple=True, type=(years, rate), metavar="MATURITY STRIKE", help="A quarterly floor."
        ),
        click.option(
            "--swaption",
            multiple=True,
            type=(years, years, rate),
            metavar="EXPIRY TENOR STRIKE",
            help="A payer swaption.",
        ),
        click.option(
            "--bermudan",
            multiple=True,
            type=(years, years, rate),
            metavar="EXPIRY TENOR STRIKE",
            help="A Bermudan payer swaption.",
        ),
    )

    def __bool__(self) -> bool:
        return any((self.portfolio, self.zcb, self.bond, self.swap, self.cap, self.floor, self.swaption, self.bermudan))

    @stated_units()  # flags refuse a high rate that has no unit
    def book(self, indices: Sequence[Index]) -> Book:
        """The portfolio's trades, then those of the flags. It may be empty."""
        book = Book()
        if self.portfolio:
            with flags_named("portfolio"):
                book = read_portfolio(
                    self.portfolio,
                    index=indices,
                    skip_unpriceable=self.skip_unpriceable,
                    unit=self.portfolio_unit,
                    sheet=self.portfolio_sheet,
                    dayfirst=self.portfolio_dayfirst,
                    ignore=self.portfolio_ignore,
                )
        bonds = [*map(ZeroCouponBond, self.zcb), *(Bond(*terms) for terms in self.bond)]
        for instrument in *bonds, *(self._on_index(indices[0]) if indices else self._in_years()):
            book._add(repr(instrument), instrument)
        return book

    def _in_years(self) -> Iterator[Instrument]:
        yield from (Swap(*terms) for terms in self.swap)
        yield from (Cap(*terms) for terms in self.cap)
        yield from (Floor(*terms) for terms in self.floor)
        yield from (Swaption(*terms) for terms in self.swaption)
        yield from (BermudanSwaption(*terms) for terms in self.bermudan)

    def _on_index(self, index: Index) -> Iterator[Instrument]:
        """With its market's conventions, so that a swap at its quoted rate is worth nothing."""
        for make, flags in (index.swap, self.swap), (index.cap, self.cap), (index.floor, self.floor):
            yield from (make("spot", _tenor(tenor), strike) for tenor, strike in flags)
        for bermudan, options in (False, self.swaption), (True, self.bermudan):
            for expiry, tenor, strike in options:
                yield index.swaption(_tenor(expiry), _tenor(tenor), strike, bermudan=bermudan)


def _tenor(years: float) -> str:
    tenor = tenor_of_years(years)
    if tenor is None:
        raise InputError(f"a trade on an index runs for whole days, weeks or months, and {years:g} years is none")
    return str(tenor)
