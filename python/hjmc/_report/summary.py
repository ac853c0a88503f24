"""A command's outcome, apart from how it is shown."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from hjmc._display import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Summary:
    """All its text is plain, and never markup."""

    title: str
    answer: Mapping[str, str] = field(default_factory=dict)  # rounded figures by name. With none, the title is it
    basis: str = ""  # what the answer rests on, such as the model
    notes: Sequence[str]  # what was inferred or dropped. Routine ones are only counted, unless asked for
    tables: Sequence[Table]
    remarks: Sequence[str] = ()  # last lines, such as what was saved. JSON has them among its notes
    data: Mapping[str, object]  # for programs, unrounded
    figures: Callable[[], Iterable["Figure"]] = tuple  # called only for a page
