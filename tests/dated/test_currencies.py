"""On a curve that names no index, amounts in two currencies are still never added."""

import pytest

import hjmc
from hjmc._market.synthetic import synthetic_history
from support.dated import hull_white

MODEL = hull_white(hjmc.Curve.flat(0.04, date="2025-01-15"))
DOLLARS, POUNDS = (hjmc.Index(name).swap("spot", "2y", 0.03) for name in ("SOFR", "SONIA"))
YEN = hjmc.Index("TONA").swaption("1y", "2y", 0.03)

ENTRIES = {
    "price": lambda book: hjmc.price(MODEL, book, paths=32),
    "auto": lambda book: hjmc.price(MODEL, book, paths=32, method="auto"),
    "greeks": lambda book: hjmc.greeks(MODEL, book, paths=32),
    "delta_ladder": lambda book: hjmc.delta_ladder(MODEL, book, paths=32),
    "exposure": lambda book: hjmc.exposure(MODEL, book, paths=32),
    "CVA": lambda book: hjmc.price(MODEL, hjmc.CVA(book, 0.01), paths=32),
    "Option": lambda book: hjmc.price(MODEL, hjmc.Option(book, 1), paths=32),
    "value_at_risk": lambda book: hjmc.value_at_risk(MODEL, book, synthetic_history(), paths=32),
    "report": lambda book: hjmc.report(MODEL, book, paths=32),
    "market.value": lambda book: hjmc.price(MODEL, lambda market: [(1, market.value(1, book))], paths=32),
}
BOOKS = {
    "swaps": [hjmc.Swap(2, 0.03), DOLLARS, POUNDS],
    "a swaption": [DOLLARS, YEN],
    "an option": [DOLLARS, hjmc.Option(POUNDS, 1)],
    "a CVA": [DOLLARS, hjmc.CVA(POUNDS, 0.01, times=[1])],
    "paid by a function": [DOLLARS, lambda market: POUNDS(market)],
    "valued by a function": [DOLLARS, lambda market: [(1, market.value(1, POUNDS))]],
    "both in one function": [lambda market: [*DOLLARS(market), *POUNDS(market)]],
}


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("book", BOOKS)
def test_two_currencies_are_refused(entry, book):
    with pytest.raises(hjmc.InputError, match=r"in (USD|GBP|JPY) .*in (USD|GBP|JPY), but a model has one currency"):
        ENTRIES[entry](BOOKS[book])


def test_one_currency_goes_with_trades_that_name_none():
    swaps = [hjmc.Index(name).swap("spot", "2y", 0.03) for name in ("ESTR", "EURIBOR6M")]
    book = [*swaps, hjmc.Swap(2, 0.03), hjmc.FixedRateBond("2027-01-15", 0.04)]
    total = sum(hjmc.closed_form(MODEL, trade) for trade in book)
    assert hjmc.price(MODEL, book, method="auto").value == pytest.approx(total, rel=1e-12)
    assert hjmc.price(MODEL, DOLLARS, paths=32).value > 0  # the model keeps no currency from one run to the next
