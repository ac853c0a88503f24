"""A table of credit spreads by tenor."""

import numpy as np

from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._market.tenors import MAX_TENORS, tenor_vector
from hjmc._reading import find_table, table_records, tenor_pairs

_COLUMNS = {
    "tenor": ["term", "maturity", "years", "time"],
    "spread": ["cds", "cds spread", "credit spread", "par spread", "mid", "rate", "quote", "value"],
}


def read_spreads(source: object) -> tuple[Floats, Floats]:
    found = find_table(
        source,
        lambda table: table_records(tenor_pairs(table, "spread"), columns=_COLUMNS, required="tenor", most=MAX_TENORS),
    )
    if "spread" not in found.columns:
        raise InputError("a table of credit spreads needs a column headed spread, beside its tenors")
    tenors = tenor_vector("the spreads' tenors", [record.years("tenor") for record in found.records])
    return tenors, np.array([record.rate("spread") for record in found.records])
