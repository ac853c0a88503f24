"""What happened: a history's rows as continuous zero rates, and the years between them."""

import numpy as np
import pandas as pd

from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._market.bootstrap import log_discount_spline
from hjmc._market.history import History, date_label
from hjmc._market.quotes import compounding_of, known_quote
from hjmc._market.sampling import adjacent, rows_per_year
from hjmc._market.tenors import SAME_TENOR_YEARS

_DAYS_PER_YEAR = 365.25


def zero_rates(history: History, tenors: Floats) -> Floats:
    """Rows x `tenors`, which are above 0. NaN where a row's quotes do not surround the tenor."""
    quote = known_quote(history.quote)
    compounding = compounding_of(quote, history.compounding)
    rates = np.full((len(history), len(tenors)), np.nan)
    patterns, kinds = np.unique(~np.isnan(history.rates), axis=0, return_inverse=True)
    for kind, quoted in enumerate(patterns):
        known, rows = history.tenors[quoted], np.flatnonzero(kinds.ravel() == kind)
        inside = np.abs(tenors.clip(known[0], known[-1]) - tenors) < SAME_TENOR_YEARS
        if not inside.any():
            continue
        yields = history.rates[np.ix_(rows, quoted)] * history._yield_scale
        spline = log_discount_spline(known, yields, quote=quote, compounding=compounding)
        found = -spline(tenors[inside]).T / tenors[inside]
        for row in rows[np.isnan(found).any(axis=1)][:1]:
            raise InputError(f"no curve fits the rates of {date_label(history.dates[row])}: correct that row")
        rates[np.ix_(rows, inside)] = found
    return rates


def years_from(history: History, row: int) -> Floats:
    """Each row's time after that one: calendar time where there are dates, so that a hole takes its time."""
    if isinstance(history.dates, pd.DatetimeIndex):
        days = history.dates.to_numpy().astype("datetime64[D]").astype(np.float64)
        return np.asarray((days - days[row]) / _DAYS_PER_YEAR)
    numbers = history.dates.to_numpy()
    usual_step = np.diff(numbers)[adjacent(history)][0]
    return np.asarray((numbers - numbers[row]) / (usual_step * rows_per_year(history)))
