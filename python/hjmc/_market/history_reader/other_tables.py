"""Tables that have a curve's headings but hold something else."""

import re

import numpy as np
import pandas as pd

from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._market.history_reader.layout import Layout
from hjmc._reading import Body

_OTHER = re.compile(r"\b(discount[ _-]?factors?|prices|volatilit(y|ies)|returns)\b", re.IGNORECASE)
_RATES = re.compile(r"\b(rate|yield|forward|curve|from|source|note)s?\b", re.IGNORECASE)
_MATURITY = re.compile(r"matur|expir|^end", re.IGNORECASE)
_TITLE_WORDS = 8  # longer lines are remarks, which may mention anything


def check_rates(layout: Layout, body: Body, tenors: Floats, unit: str | None) -> None:
    """Refuses a table whose title or numbers show that it holds no rates, unless `unit` says that it does."""
    _check_not_maturities(layout, body, tenors)
    if unit in ("percent", "bp"):  # "decimal" would fit discount factors and changes too
        return
    by_tenor = np.broadcast_to(tenors, body.values.shape)
    bare = np.isnan(body.per_unit) & ~np.isnan(body.values) & (by_tenor > 0)
    numbers = pd.Series(body.values[bare], by_tenor[bare])
    if not unit and (title := _other_title(body.prose)):
        reason = f"its title speaks of {title}"
    elif _are_discount_factors(numbers) or _are_discount_factors(numbers / 100):
        reason = "its numbers look like discount factors or bond prices, which must be turned into zero rates first"
    elif layout.publisher and _are_changes(numbers):
        reason = "its numbers look like changes in rates"
    else:
        return
    raise InputError(
        f"{layout.table.name} is not a history of rates: {reason}. "
        'If they are rates after all, write them in percent and pass unit="percent" (--unit)'
    )


def _check_not_maturities(layout: Layout, body: Body, tenors: Floats) -> None:
    """A sheet of one day's quotes has a tenor, a date and a rate in each row, as a history in long form does."""
    if layout.tenor_column is None or layout.key is None or not _MATURITY.search(layout.label(layout.key)):
        return
    if len(np.unique(tenors)) == len(body.rows) > 1:
        raise InputError(
            f"{layout.table.name} is not a history of rates: it has one quote for each tenor, and its dates are "
            "maturities. Curve.from_swaps (--curve) reads one day's swap rates"
        )


def _other_title(text: str) -> str | None:
    titles = [line for line in text.splitlines() if len(line.split()) <= _TITLE_WORDS and not _RATES.search(line)]
    found = _OTHER.search("\n".join(titles))
    return found[0].lower() if found else None


def _are_discount_factors(numbers: "pd.Series[float]") -> bool:
    """Whether they imply much the same yield at every tenor, and vary far more at the longest, as rates do not."""
    logs = pd.Series(np.log(numbers[numbers > 0])).groupby(level=0)
    typical, spread = logs.median(), logs.std().fillna(0).to_numpy()
    # Tenors that are close together cannot tell the two apart, and no rate is as large as a short discount factor.
    if len(typical) < 2 or typical.index[-1] < 3 * typical.index[0] or typical.iloc[0] < np.log(0.5):
        return False
    yields = -typical.to_numpy() / typical.index.to_numpy()
    curve = yields.min() > -0.015 and yields.max() < 0.5 and np.ptp(yields) < 0.15
    growth = np.sqrt(typical.index[-1] / typical.index[0])  # midway between rates' and discount factors'
    return bool(curve and (spread[-1] > growth * spread[0] if spread.any() else yields.min() > 0))


def _are_changes(numbers: "pd.Series[float]") -> bool:
    """Whether every tenor's numbers scatter around zero."""
    groups = numbers.clip(-1e6, 1e6).groupby(level=0)
    return len(groups) > 2 and groups.size().max() >= 20 and bool((groups.mean().abs() < groups.std() / 2).all())
