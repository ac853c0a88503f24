"""What a regression sees of the market on a date, and what it hedges its targets with."""

import math
from functools import partial

import numpy as np

from hjmc._arrays import Floats
from hjmc._products.graph import Quantity
from hjmc._products.market import Market
from hjmc._products.value import Value, exp_plus

_MOVE_SHARES = (0.0, 0.15, 0.45, 1.0)  # of the way from the shortest maturity to the horizon

MOVES = len(_MOVE_SHARES)
HEDGE_PRICES = 3


def curve_moves(market: Market, now: float, shortest: float, horizon: float) -> list[Value]:
    """They stand for the curve's shape, and are the same on any curve of today's."""
    return [market._move(now, shortest + share * (horizon - shortest)) for share in _MOVE_SHARES]


def hedge_prices(market: Market, now: float, soon: float, horizon: float) -> tuple[Value, Value, Value]:
    """The deflator, and the bonds to the next date and to the horizon."""
    return market._deflator(now), market.bond(now, soon), market.bond(now, horizon)


def hedge_returns(today: Floats, after: Floats) -> Floats:
    """From those prices on two dates. The returns have no mean, whatever today's state, and explain most noise."""
    discount = after[0] / today[0]
    long_return, short_return = discount * after[2] / today[2] - 1, discount / today[1] - 1
    squares = long_return * long_return
    long_variance, short_variance = squares.sum() / len(squares), short_return @ short_return / len(squares)
    returns = np.array([long_return, short_return, squares - long_variance])
    # Without volatility they are rounding, which a fit would magnify into a constant.
    returns[np.array([long_variance, short_variance, long_variance]) < 1e-12] = 0
    return returns


def simulated_returns(market: Market, now: float, soon: float, horizon: float, log_variance: float) -> list[Value]:
    """The same on a priced path, where their means must be exactly 0. `log_variance` is the long bond's."""
    read = partial(market._read, Quantity.DEFLATOR_FACTOR)
    long_return, short_return = (exp_plus(read(soon, end) - read(now, end), -1.0) for end in (horizon, soon))
    return [long_return, short_return, long_return * long_return - math.expm1(log_variance)]
