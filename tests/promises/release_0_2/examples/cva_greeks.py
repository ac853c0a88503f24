"""Each netting set's CVA, with the delta and vega that hedge it, from four files.

Usage: python cva_greeks.py FOLDER DATE. `hjmc demo --save FOLDER` writes files to try, of 2025-12-31.
"""

import sys
from pathlib import Path

import hjmc

folder, date = Path(sys.argv[1]), sys.argv[2]
sofr = hjmc.Index("SOFR", fixings=folder / "fixings.csv")
curve = hjmc.Curve.from_swaps(date, folder / "quotes.csv", index=sofr)
model = hjmc.HullWhite(curve, 0.03, 0.01).fit_to(hjmc.read_volatilities(folder / "volatilities.csv"))
book = hjmc.read_portfolio(folder / "trades.csv", index=sofr)

for bank in sorted(set(book.netting_sets.values())):
    trades = [book[name] for name, own in book.netting_sets.items() if own == bank]
    greeks = hjmc.greeks(model, hjmc.CVA(trades, spread=0.012), paths=4096)
    print(f"CVA on {bank}: {greeks}\n{greeks.delta}\n")
