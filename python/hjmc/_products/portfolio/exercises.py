"""A Bermudan that is given by all its exercise times, as 1.0,2.0,3.0, and the time at which its swap ends."""

import math
import re

from hjmc._errors import InputError
from hjmc._products.portfolio.kinds import Unpriceable
from hjmc._reading import Record, label_years, parse_date


def exercise_items(record: Record) -> list[str]:
    text = record.text("exercise_dates")
    return [item.strip() for item in re.split("[|;]" if re.search("[|;]", text) else ",", text)]


def exercise_times(record: Record) -> list[float] | None:
    """In years from today, if the row gives them in place of an expiry."""
    if "expiry" in record.names or "exercise_dates" not in record.names:
        return None
    items = exercise_items(record)
    times = [years for item in items if not parse_date(item) and (years := label_years(item)) is not None]
    return times if len(times) == len(items) else None


def expiry_and_tenor(record: Record, times: list[float], frequency: float) -> tuple[float, float]:
    """Of the Bermudan that can be exercised at the start of each fixed period."""
    if len(ends := record.names & {"maturity", "tenor"}) != 1:
        raise InputError("beside exercise times, it needs its maturity or its tenor, and not both")
    tenor = record.years("tenor") if "tenor" in ends else record.years("maturity") - times[0]
    if tenor <= times[-1] - times[0]:
        raise InputError("its swap must end after its last exercise")
    steps = [(time - times[0]) * frequency for time in (*times, times[0] + tenor)]
    if not all(math.isclose(step, count, abs_tol=1e-9) for count, step in enumerate(steps)):
        raise Unpriceable("has exercise times that are not the start of every fixed period: give them as dates")
    return times[0], tenor
