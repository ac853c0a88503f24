"""Tenors as a trading screen names them. These names are for reading, and need not be read back."""

from hjmc._market.dated.days import tenor_of_years
from hjmc._market.tenors import tenor_label


def tenor_name(years: float) -> str:
    """1w and not 0.23m, and 18m, but 25.5y."""
    tenor = tenor_of_years(years)
    if years < 1:
        return str(tenor) if tenor and tenor.days else tenor_label(years)
    if tenor and tenor.months and (tenor.months < 24 or tenor.months % 6):
        return str(tenor)
    return tenor_label(float(f"{years:.5g}"))
