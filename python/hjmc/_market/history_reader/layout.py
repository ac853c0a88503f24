"""What the user asked for, and where in a table a history's tenors and rates are."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from hjmc._arrays import Floats
from hjmc._market.history_reader.publishers import Publisher
from hjmc._reading import Region

TENORS_OPTION = "tenors= (--tenors)"
TENOR_HEADING = re.compile(r"(tenor|maturity|term|ttm|variable|series([ _]?id)?)([ _]*(in )?\(?[a-z]+\)?)?", re.I)


@dataclass(frozen=True, eq=False)
class Options:
    """Those of `read_history`, checked."""

    quote: str | None
    compounding: str | int | None
    unit: str | None
    dayfirst: bool | None
    tenors: Floats | None
    columns: Mapping[str, float | None]  # by pattern: its tenor, or None where the heading tells
    where: Mapping[str, tuple[str, ...]]  # by heading: the patterns to keep


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout(Region):
    """Wide form has a rate column for each tenor. Long form has one, and a tenor in each row."""

    tenors: Floats  # by column; empty in long form
    tenor_column: int | None = None
    series: Mapping[str, float] = field(default_factory=dict)  # in long form, the tenor of each name in that column
    publisher: Publisher | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    picked: frozenset[str] = frozenset()  # the patterns of `columns` that matched
    secondary: bool = False  # its headings do not plainly give tenors, so a sheet whose headings do comes first
    choice: str = ""  # if it holds several curves, how to pick one
