"""Two currencies are two curves, even where their dates and tenors do not collide. Two names for one market are not."""

import re

import numpy as np
import pandas as pd

from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._market.history import Dates
from hjmc._market.history_reader.layout import Layout, Options
from hjmc._market.history_reader.picking import row_choice
from hjmc._reading import Body, Places, is_missing

_MARKET_HEADING = re.compile(r"currency|ccy|country|ref[ _]area|geo", re.IGNORECASE)
_USUAL_MOVE = 0.001  # of any market, from one row to the next
_TIMES_OWN_MOVES = 3


def market_warnings(
    layout: Layout, body: Body, options: Options, dates: Dates, tenors: Floats, rates: Floats
) -> list[str]:
    """Refuses rows of several markets whose rates jump from one to the next. DEM's run on into EUR's, and do not."""
    warnings = []
    for column in range(layout.table.cells.shape[1]):
        heading = layout.label(column).casefold()
        if not _MARKET_HEADING.fullmatch(heading) or heading in map(str.casefold, options.where):
            continue
        codes, cells = pd.factorize(layout.table.cells[body.rows, column])
        names = [cell.casefold() if cell[:1].isalpha() and not is_missing(cell) else None for cell in cells]
        markets = pd.factorize(np.array(names, dtype=object))[0][codes]
        if markets.max() < 1:
            continue
        choice = row_choice(layout, body.rows, [column])
        run_on = _run_on(markets, dates, tenors, rates)
        if run_on is False:
            raise InputError(f"{layout.table.name} holds several curves; {choice}")
        reason = "Its rates run on as one curve's do" if run_on else "Its markets have tenors of their own"
        warnings.append(f"{reason}, and are read as one. If they are not, {choice}.")
    return warnings


def _run_on(markets: Places, dates: Dates, tenors: Floats, rates: Floats) -> bool | None:
    """Whether rates move as usual where one market gives way to the next. None if one shares no tenor to tell by."""
    rows, columns = np.nonzero(~np.isnan(rates) & (markets >= 0)[:, None])
    years = np.broadcast_to(tenors, rates.shape)[rows, columns]
    order = np.lexsort([dates.to_numpy()[rows], years])
    market, same_tenor = markets[rows][order], np.diff(years[order]) == 0
    moves = np.abs(np.diff(rates[rows, columns][order]))[same_tenor]
    before, after = market[:-1][same_tenor], market[1:][same_tenor]
    switch = before != after
    if len(set(market)) < 2:
        return True
    usual = max(_USUAL_MOVE, _TIMES_OWN_MOVES * np.quantile(moves[~switch], 0.75) if not switch.all() else 0)
    if (pd.Series(moves[switch]).groupby([before[switch], after[switch]]).median() > usual).any():
        return False
    return True if set(market) == {*before[switch], *after[switch]} else None
