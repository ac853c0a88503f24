"""Calibrate to a history, and price a few trades on one set of paths.

Usage: python price_a_book.py HISTORY. `hjmc demo --save-history history.csv` writes a history to try.
"""

import sys

import hjmc

model = hjmc.HJM.calibrate(hjmc.read_history(sys.argv[1]))
print(model.diagnostics)

book = {
    "bond": hjmc.Bond(7, 0.04, notional=5e6),
    "cap": hjmc.Cap(5, 0.04, notional=20e6),
    "swaption": hjmc.Swaption(2, 5, 0.03, payer=False, notional=-10e6),
}
result = hjmc.price(model, book)
table = result.to_frame().assign(closed_form=[hjmc.closed_form(model, trade) for trade in book.values()])
print(table.round())
print(f"The book is worth {result.value:,.0f}, with a standard error of {result.stderr:,.0f}.")
