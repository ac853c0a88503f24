"""A trade's coupons as a table, to reconcile it with another system."""

from typing import TYPE_CHECKING

import numpy as np

from hjmc._errors import InputError
from hjmc._market.coupons import Leg
from hjmc._market.dated.days import DAYS_PER_YEAR
from hjmc._models.model import Model, check_model
from hjmc._pricing.closed_form import discounts
from hjmc._products.dated import Dated
from hjmc._products.fixed_rate_bond import FixedRateBond
from hjmc._products.instrument import Instrument, is_plain
from hjmc._products.linear import Linear

if TYPE_CHECKING:
    import pandas as pd


def cash_flows(model: Model, instrument: Instrument) -> "pd.DataFrame":
    """A row for each coupon of a swap or a bond that is still to be paid, in order of payment.

    The columns are `leg`; `start`, `end` and `paid`, as dates or in years, whichever the trade is in; `accrual`, in
    years; `notional`; `rate`, with any spread; `known`, whether nothing of it is left to fix; `amount`, which is
    negative if paid out; `discount`; and `value`, which adds up to the price.
    """
    import pandas as pd

    check_model(model)
    if not isinstance(instrument, Linear):
        raise InputError(f"cash_flows takes one swap or bond, not {instrument!r:.80}")
    if not is_plain(instrument):
        raise InputError(f"the class of {instrument!r:.80} changes the payoff, so its coupons are not what it pays")
    legs = [pd.DataFrame(_columns(model, leg, instrument.notional)) for leg in instrument._coupons(model.curve)]
    table = pd.concat(legs).sort_values("paid", kind="stable", ignore_index=True)
    if isinstance(instrument, Dated | FixedRateBond):
        for column in "start", "end", "paid":
            days = pd.to_timedelta((table[column] * DAYS_PER_YEAR).round(), unit="D")
            table[column] = pd.Timestamp(model.curve._valuation_date()) + days
    return table


def _columns(model: Model, leg: Leg, notional: float) -> dict[str, object]:
    discount, amounts = discounts(model, leg.paid), leg.amounts(model.curve)
    per_rate = leg.notional * leg.accrual
    return {
        "leg": np.full(len(leg), leg.name),
        "start": leg.start,
        "end": leg.end,
        "paid": leg.paid,
        "accrual": leg.accrual,
        "notional": np.abs(notional * leg.notional),
        "rate": np.divide(amounts, per_rate, out=np.full(len(leg), np.nan), where=per_rate != 0),
        "known": leg.multiple == 0,
        "amount": notional * amounts,
        "discount": discount,
        "value": notional * amounts * discount,
    }
