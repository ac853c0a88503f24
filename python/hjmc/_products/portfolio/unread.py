"""The cells that no trade is made from. Each is harmless, or stops its row, or is a doubt that the user is told of."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from hjmc._products.portfolio.columns import IGNORE_OPTION, heading_words, key, lesser_column
from hjmc._products.portfolio.features import BY_COLUMN, BY_LESSER_HEADING, Cell, Check, check_for
from hjmc._products.portfolio.harmless import is_harmless
from hjmc._products.portfolio.kinds import BONDS, Unpriceable, has, told_by
from hjmc._reading import Record, Records, is_missing, listed, shown

_LABELS = ("name", "netting_set", "description", "issue", "as_of", "trade_date")  # a second of these changes nothing
_NOT_OF_BONDS = ("payment_lag", "stub", "floating_frequency", "floating_day_count", "lookback", "lockout")
_NOT_ON_INDEX = ("issue", "first_coupon")
_SHOWN_COLUMNS = 50
_SHOWN_VALUES = 3


class _Column(NamedTuple):
    position: int
    heading: str
    words: str
    values: frozenset[str]
    check: Check | None  # None if the heading is unknown


class Unread:
    """Judges one file's rows, and keeps their doubts."""

    def __init__(self, found: Records) -> None:
        self._found = found
        self._doubts = defaultdict[Record, list[tuple[str, str]]](list)  # headings and cells
        self._named: dict[Record, str] = {}  # what its name tells of
        self._known = [self._column(found.position(c), check) for c, check in BY_COLUMN.items() if c in found.columns]
        self._others = list(self._other_columns())

    @property
    def judged(self) -> set[str]:
        """The headings that are known to change a trade."""
        return {column.heading for column in self._others if column.check}

    def check(self, record: Record, kind: str, index: str | None) -> None:
        """Raises `Unpriceable` if a cell tells of another trade."""
        self._judge(record, kind, index, self._known)
        self.check_others(record, kind, index)
        for column in _NOT_OF_BONDS if kind in BONDS else _NOT_ON_INDEX:
            if has(record, column):
                self.doubt(record, column)
        # Free text may speak of what a trade hedges, so it stops no row.
        scheduled = "notional_schedule" in record.names
        if "description" in record.names and told_by(record.text("description"), kind, scheduled=scheduled):
            self.doubt(record, "description")
        if "name" in record.names and (reason := told_by(record.text("name"), kind, scheduled=scheduled)):
            self._named[record] = reason

    def check_others(self, record: Record, kind: str, index: str | None) -> None:
        """As `check`, by the columns that have no name of ours."""
        self._judge(record, kind, index, self._others)

    def doubt(self, record: Record, column: str) -> None:
        self._doubts[record].append((self._found.heading(column), record.text(column)))

    def doubted(self, records: Collection[Record]) -> dict[str, list[str]]:
        """The cells of those rows that may change them, by heading."""
        cells = defaultdict[str, dict[str, None]](dict)
        for record in records:
            for heading, text in self._doubts.get(record, ()):
                cells[heading][text] = None
        return {heading: list(texts) for heading, texts in cells.items()}

    def notes(self, records: Collection[Record]) -> list[str]:
        names = defaultdict[str, list[str]](list)
        for record in (record for record in records if record in self._named):
            names[self._named[record]].append(shown(record.text("name")))
        return [f"Priced as plain, though its name says that it {why}: {listed(n, 3)}." for why, n in names.items()]

    def _judge(self, record: Record, kind: str, index: str | None, columns: list[_Column]) -> None:
        for column in columns:
            text = record.cell_at(column.position)
            if not text or (column.check and is_missing(text)):
                continue
            try:
                if column.check and column.check(Cell(text, column.words, column.values, record, kind, index)):
                    continue
            except Unpriceable as reason:
                if columns is self._known:  # whose reason is as good as its heading
                    raise
                raise Unpriceable(f"{reason} (see {shown(column.heading)})") from None
            self._doubts[record].append((column.heading, text))

    def _column(self, position: int, check: Check | None) -> _Column:
        heading = self._found.heading_at(position)
        cells = {record.cell_at(position) for record in self._found.records}
        return _Column(
            position, heading, heading_words(heading), frozenset(c for c in cells if not is_missing(c)), check
        )

    def _other_columns(self) -> Iterator[_Column]:
        found = self._found
        netted = any("netting_set" in record.names for record in found.records)
        for position in found.unread:
            heading = found.heading_at(position)
            lesser = lesser_column(heading)
            if lesser in _LABELS or is_harmless(heading, netted=netted):
                continue
            if lesser:
                yield self._column(position, BY_LESSER_HEADING.get(lesser) or _same_as(lesser))
            elif not self._numbers_rows(position):
                yield self._column(position, check_for(heading))

    def _numbers_rows(self, position: int) -> bool:
        """As the first column does, with no heading, in a file that pandas saved."""
        is_nameless = position == 0 and self._found.heading_at(0) in ("column 1", "Unnamed: 0")
        return is_nameless and all(record.cell_at(0).isdecimal() for record in self._found.records)


def doubts_warning(name: str, doubted: Mapping[str, Sequence[str]]) -> str:
    """One for a whole file, with the option that answers it."""
    held = [f"{heading[:100]!r} ({listed([*map(shown, cells)], _SHOWN_VALUES)})" for heading, cells in doubted.items()]
    headings = [heading[:100] for heading in doubted][:_SHOWN_COLUMNS]
    return (
        f"{name}: the trades are priced without the column{'s' * (len(held) > 1)} {listed(held, _SHOWN_COLUMNS)}, "
        f"which may change them. If that does no harm, say so with ignore={headings} {IGNORE_OPTION}"
    )


def _same_as(column: str) -> Check:
    return lambda cell: column in cell.record.names and key(cell.record.text(column)) == cell.word
