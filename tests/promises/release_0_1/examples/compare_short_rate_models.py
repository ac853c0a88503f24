"""Fit Vasicek to the shortest rate, put Hull-White on today's curve, and backtest both against HJM.

Usage: python compare_short_rate_models.py HISTORY. `hjmc demo --save-history history.csv` writes a history to try.
"""

import sys

import hjmc

history = hjmc.read_history(sys.argv[1])
vasicek = hjmc.Vasicek.fit(history.select(tenors=history.tenors[0]))
print(vasicek, vasicek.stderrs, sep="\n")

models = {
    "Vasicek": vasicek,
    "Hull-White": hjmc.HullWhite(history.curve(), vasicek.kappa, vasicek.sigma),
    "HJM": hjmc.HJM.calibrate(history),
}
for name, model in models.items():
    bond, swaption = hjmc.price(model, [hjmc.ZeroCouponBond(10), hjmc.Swaption(2, 5, 0.03)]).values
    print(f"{name:>10}: 10y bond {bond:.4f}, 2y x 5y swaption {swaption:.5f}")

result = hjmc.backtest(history, split=history.dates[len(history) * 2 // 3])
print(result.to_frame()[["measure", "rmse", "coverage"]])
hjmc.plots.backtest(result).savefig("backtest.png")
