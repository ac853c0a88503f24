"""A table of one name's credit spreads by tenor."""

import re

import numpy as np

from hjmc._arrays import Floats
from hjmc._errors import InputError, warn
from hjmc._market.tenors import MAX_TENORS, tenor_vector
from hjmc._reading import NoTable, Records, Table, find_table, is_missing, listed, shown, table_records, tenor_pairs

_COLUMNS = {
    "tenor": ["term", "years"],
    "spread": ["cds", "cds spread", "credit spread", "par spread", "mid", "rate", "quote", "value"],
}
# Each counts only where there is no better heading, so a maturity beside a tenor is just the contract's end.
_FALLBACKS = {
    "tenor": ["time", "maturity"],
    "spread": ["mid spread", "spread mid", "market mid", "px mid", "px last", "last"],
    "bid": ["bid", "bid spread", "px bid"],
    "ask": ["ask", "offer", "ask spread", "px ask"],
}
_NAME_HEADING = re.compile(r"(short ?)?name|(reference )?entity|issuer|counterparty|netting[ _]set", re.IGNORECASE)
_SPREAD_AT_TENOR = re.compile(r"(spread|cds)[ _]?\d+[my]", re.IGNORECASE)
_TENOR_IN_NAME = re.compile(r"[ _-]?\d+[ _-]?(m|mo|months?|y|yrs?|years?)(?![a-z])", re.IGNORECASE)
_RECOVERY_HEADING = re.compile(r"recov|loss.given|(?<![a-z])(rr|lgd)(?![a-z])", re.IGNORECASE)
_ONE_NAME = "Spreads are read for one name at a time, from a column of tenors and one headed spread"


def read_spreads(source: object) -> tuple[Floats, Floats]:
    """Tenors in years, and spreads in decimals. A bid and an ask give their mid."""
    found = find_table(source, _records)
    _check_one_name(found)
    if "spread" in found.columns:
        spreads = [record.rate("spread") for record in found.records]
    elif found.columns >= {"bid", "ask"}:
        spreads = [(record.rate("bid") + record.rate("ask")) / 2 for record in found.records]
    else:
        others = f" It has {listed([*map(shown, found.ignored_columns)])}. {_ONE_NAME}" * bool(found.ignored_columns)
        raise InputError(f"a table of credit spreads needs a column headed spread, beside its tenors.{others}")
    _warn_of_recovery(found)
    return tenor_vector("the spreads' tenors", [record.years("tenor") for record in found.records]), np.array(spreads)


def _records(table: Table) -> Records:
    try:
        return table_records(
            tenor_pairs(table, "spread"), columns=_COLUMNS, fallbacks=_FALLBACKS, required="tenor", most=MAX_TENORS
        )
    except NoTable:
        if any(sum(bool(_SPREAD_AT_TENOR.fullmatch(cell)) for cell in cells) > 1 for cells in table.top):
            raise NoTable(f"{table.name} has a row for each name, as in Markit's layout. {_ONE_NAME}") from None
        raise


def _warn_of_recovery(found: Records) -> None:
    for heading, cells in found.ignored_columns.items():
        if _RECOVERY_HEADING.search(heading) and (held := [shown(c) for c in sorted(cells) if not is_missing(c)]):
            warn(
                f"{found.name}: the column {shown(heading)} ({listed(held, 3)}) is not read. The recovery is 40% "
                "unless you pass recovery= (--recovery, or --own-recovery for your own spread)"
            )


def _check_one_name(found: Records) -> None:
    for heading, cells in found.ignored_columns.items():
        names = {_TENOR_IN_NAME.sub("", cell[:200]) for cell in cells}  # a contract's name may hold its tenor
        if _NAME_HEADING.fullmatch(heading) and len(names) > 1:
            raise InputError(f"{found.name} has the spreads of {listed([*map(shown, sorted(names))])}. {_ONE_NAME}")
