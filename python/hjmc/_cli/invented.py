"""The demo's input files. Each is also a template of that kind of file."""

import datetime

import numpy as np

from hjmc._market.dated.calendars import business_days
from hjmc._market.synthetic import history_csv, synthetic_history
from hjmc._market.volatilities.synthetic import volatilities_csv

DATE = datetime.date(2025, 12, 31)  # the synthetic history's last
INDEX = "SOFR"

_FIXED_DAYS = 400  # enough for any annual coupon that is under way

_QUOTES = f"""\
# Invented par rates of {INDEX} swaps on {DATE}
tenor,rate (%)
1m,2.82
3m,2.76
6m,2.66
1y,2.51
2y,2.33
3y,2.26
4y,2.26
5y,2.28
7y,2.36
10y,2.47
15y,2.59
20y,2.65
30y,2.71
"""

_TRADES = """\
# Invented trades with invented banks
name,type,netting set,notional,side,position,start,maturity,expiry,tenor,strike (%)
10y payer of 2023,swap,Alder Bank,50000000,payer,,2023-03-15,2033-03-15,,,2.40
5y receiver of 2025,swap,Alder Bank,40000000,receiver,,2025-06-18,2030-06-18,,,2.60
5y cap,cap,Alder Bank,30000000,,buy,2025-09-17,2030-09-17,,,3.00
2y x 5y payer,swaption,Alder Bank,25000000,payer,sell,,,2027-12-15,5y,2.75
15y receiver of 2024,swap,Birch Bank,20000000,receiver,,2024-10-02,2039-10-02,,,2.45
5y x 10y payer,swaption,Birch Bank,30000000,payer,buy,,,2030-11-20,10y,3.00
1y x 6y Bermudan,bermudan,Birch Bank,25000000,receiver,buy,,,2026-12-16,6y,2.20
"""


def files() -> dict[str, str]:
    """Their text, by name."""
    return {
        "history.csv": history_csv(synthetic_history()),
        "quotes.csv": _QUOTES,
        "volatilities.csv": f"# Invented at-the-money {INDEX} swaptions\n{volatilities_csv()}",
        "fixings.csv": _fixings(),
        "trades.csv": _TRADES,
    }


def _fixings() -> str:
    """The history's shortest rate, on the index's business days before today."""
    history = synthetic_history()
    days = np.array([day.toordinal() for day in history.dates])
    kept = business_days(INDEX).is_open(days) & (days < DATE.toordinal()) & (days > DATE.toordinal() - _FIXED_DAYS)
    rows = zip(history.dates[kept], 100 * history.rates[kept, 0], strict=True)
    return f"# Invented fixings\ndate,{INDEX} (%)\n" + "".join(f"{day:%Y-%m-%d},{rate:.2f}\n" for day, rate in rows)
