"""Hedge a book's level, slope and curvature with swaps, one factor at a time.

Usage: python hedge_by_factors.py HISTORY. `hjmc demo --save-history history.csv` writes a history to try.
"""

import sys

import hjmc

history = hjmc.read_history(sys.argv[1])
model, factors = hjmc.HJM.calibrate(history), hjmc.pca(history)

book = [hjmc.Bond(7, 0.04, notional=50e6), hjmc.Swaption(1, 3, 0.03, notional=40e6)]
ladder = hjmc.delta_ladder(model, book)
print(f"Unhedged: 99% VaR {factors.value_at_risk(ladder):,.0f}")

swaps = {}
for tenor in 5, 10, 2:
    swaps[f"{tenor}y"] = hjmc.delta_ladder(model, hjmc.Swap(tenor, 0.03, notional=1e6))
    hedge = factors.hedge(ladder, swaps)
    amounts = ", ".join(f"{millions:.1f}m of {name}" for name, millions in hedge.amounts.items())
    print(f"Paying fixed on {amounts}: 99% VaR {factors.value_at_risk(hedge.ladder):,.0f}")
