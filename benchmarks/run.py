"""Every benchmark, each beside its peer. Each module also runs alone."""

import exposure
import greeks
import hjmc
from bond_terms import bond_terms
from book import book
from calibration import calibration
from compilers import compilers
from grid import bond, swaption
from inputs import inputs
from lookup import lookup
from market_fit import market_fit
from own_dates import own_dates
from prepared import prepared
from reading import reading
from revaluation import revaluation
from scaling import scaling
from short_rate import short_rates
from swaps import swaps

if __name__ == "__main__":
    print(f"hjmc {hjmc.__version__} on {hjmc.backends.Cpu().name}; medians of jobs run in turn")
    for benchmark in (
        bond,
        swaption,
        short_rates,
        bond_terms,
        lookup,
        book,
        own_dates,
        swaps,
        *exposure.JOBS.values(),
        *greeks.JOBS.values(),
        prepared,
        revaluation,
        calibration,
        market_fit,
        reading,
        inputs,
        scaling,
        compilers,
    ):
        benchmark()
