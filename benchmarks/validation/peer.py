"""The demo's market, built twice from its files: by hjmc, and by QuantLib with none of hjmc's code."""

import io
from functools import cache

import numpy as np
import pandas as pd
import QuantLib as ql

import hjmc
from hjmc._cli.invented import DATE, files

KAPPA, SIGMA, NOTIONAL = 0.03, 0.01, 1e8
G2 = {"kappa": [0.05, 0.6], "sigma": [0.009, 0.007], "correlation": -0.6}
TODAY = ql.Date.from_date(DATE)
MONTHS = ql.SimpleDayCounter()  # whole months are exact twelfths, as the times of trades in years are

ql.Settings.instance().evaluationDate = TODAY
_files = cache(files)


def source(name):
    return io.StringIO(_files()[f"{name}.csv"])


def table(name):
    return pd.read_csv(source(name), comment="#", index_col=0)


QUOTES = (table("quotes").iloc[:, 0] / 100).to_dict()


@cache
def sofr():
    return hjmc.Index("SOFR", fixings=source("fixings"))


@cache
def curve():
    return hjmc.Curve.from_swaps(DATE, source("quotes"), index="SOFR")


def hull_white():
    return hjmc.HullWhite(curve(), KAPPA, SIGMA)


@cache
def fitted():
    """The demo's model."""
    start = hjmc.HJM.calibrate(hjmc.read_history(source("history")), curve=curve())
    return start.fit_to(hjmc.read_volatilities(source("volatilities")))


def bootstrapped(helpers):
    return ql.YieldTermStructureHandle(ql.PiecewiseLogLinearDiscount(TODAY, helpers, ql.Actual365Fixed()))


def overnight_curve(quotes=QUOTES, index=ql.Sofr, lag=2):
    terms = {"paymentLag": lag, "telescopicValueDates": True}
    return bootstrapped([ql.OISRateHelper(2, ql.Period(t), rate, index(), **terms) for t, rate in quotes.items()])


def shifted(bp, only=None):
    """Bootstrapped again, with every quote or just one moved."""
    return overnight_curve({t: rate + 1e-4 * bp * (only in (None, t)) for t, rate in QUOTES.items()})


def overnight_swap(handle, start, end, strike, *, payer=True, **terms):
    index = ql.Sofr(handle)
    fixings = table("fixings").iloc[:, 0] / 100
    index.addFixings(list(map(ql.DateParser.parseISO, fixings.index)), fixings.tolist(), True)
    ends, rolls = map(ql.DateParser.parseISO, (start, end)), [ql.ModifiedFollowing] * 2
    schedule = ql.Schedule(*ends, ql.Period("1y"), index.fixingCalendar(), *rolls, ql.DateGeneration.Backward, False)
    side = ql.Swap.Payer if payer else ql.Swap.Receiver
    terms = {"paymentLag": 2, "paymentCalendar": index.fixingCalendar(), **terms}
    legs = [
        ql.FixedRateLeg(schedule, ql.Actual360(), [NOTIONAL], [strike], paymentLag=2),
        ql.OvernightLeg([NOTIONAL], schedule, index, **terms),
    ]
    if len(terms) > 2:
        swap = ql.Swap(legs, [payer, not payer])
    else:
        paying = 0.0, 2, ql.Following, index.fixingCalendar()
        swap = ql.OvernightIndexedSwap(side, NOTIONAL, schedule, strike, ql.Actual360(), index, *paying)
    swap.setPricingEngine(ql.DiscountingSwapEngine(handle))
    return swap


def sofr_swaption(handle, start, end, strike, engine, *, payer=True, bermudan=False):
    """Exercised two business days before a period starts."""
    swap = overnight_swap(handle, start, end, strike, payer=payer)
    notices = [ql.Sofr().fixingCalendar().advance(date, -2, ql.Days) for date in list(swap.fixedSchedule())[:-1]]
    option = ql.Swaption(swap, ql.BermudanExercise(notices) if bermudan else ql.EuropeanExercise(notices[0]))
    option.setPricingEngine(engine)
    return option.NPV()


def finite_differences(handle, sigma=SIGMA):
    return ql.FdHullWhiteSwaptionEngine(ql.HullWhite(handle, KAPPA, sigma), 400, 400)


# Trades in years, on a flat curve.


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, MONTHS))


def day(years):
    return TODAY + ql.Period(round(12 * years), ql.Months)


def schedule(start, end, frequency=1):
    dates = [day(t) for t in np.linspace(start, end, round((end - start) * frequency) + 1)]
    return ql.Schedule(dates, ql.NullCalendar(), ql.Unadjusted)


def simple_index(handle, frequency=1):
    period = ql.Period(12 // frequency, ql.Months)
    return ql.IborIndex("simple", period, 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, True, MONTHS, handle)


def swaption(handle, expiry, end, strike, engine, *, payer=True, bermudan=False):
    dates, side = schedule(expiry, end), ql.Swap.Payer if payer else ql.Swap.Receiver
    swap = ql.VanillaSwap(side, NOTIONAL, dates, strike, MONTHS, dates, simple_index(handle), 0.0, MONTHS)
    option = ql.Swaption(swap, ql.BermudanExercise(list(dates)[:-1]) if bermudan else ql.EuropeanExercise(dates[0]))
    option.setPricingEngine(engine)
    return option.NPV()


def jamshidian(handle, sigma=SIGMA):
    return ql.JamshidianSwaptionEngine(ql.HullWhite(handle, KAPPA, sigma), handle)


def g2(handle):
    (a, b), (sigma, eta) = G2["kappa"], G2["sigma"]
    return ql.G2(handle, a, sigma, b, eta, G2["correlation"])
