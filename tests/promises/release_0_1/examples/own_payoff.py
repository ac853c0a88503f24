"""Write a product that hjmc does not have, then price it and find its risk.

Usage: python own_payoff.py HISTORY. `hjmc demo --save-history history.csv` writes a history to try.
"""

import sys
from collections.abc import Iterator
from typing import Any

import hjmc


def steepener(market: hjmc.Market) -> Iterator[tuple[float, Any]]:
    """A five-year note. Its yearly coupon is four times the 10y less the 2y swap rate, from 0 to 6%."""
    for year in range(5):
        slope = market.swap_rate(year, 10) - market.swap_rate(year, 2)
        yield year + 1, 1e6 * hjmc.minimum(hjmc.maximum(4 * slope, 0.0), 0.06)
    yield 5, 1e6


model = hjmc.HJM.calibrate(hjmc.read_history(sys.argv[1]))
print(hjmc.price(model, steepener))
print(hjmc.delta_ladder(model, steepener, tenors=[2, 5, 10, 15]))
