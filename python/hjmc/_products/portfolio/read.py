"""From a table to a book of trades."""

import copy
import datetime
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from hjmc import _checks
from hjmc._display import Display, Displayed, counted
from hjmc._display import Table as ShownTable
from hjmc._errors import InputError, warn
from hjmc._limits import MAX_TRADES
from hjmc._market.dated.conventions import BENCHMARKS
from hjmc._market.units import stated_units
from hjmc._products.index import Index
from hjmc._products.instrument import Instrument
from hjmc._products.portfolio.columns import (
    ON_DATES,
    check_headings,
    find_records,
    heading_words,
    implied_type,
    records_in_years,
)
from hjmc._products.portfolio.exercises import exercise_times
from hjmc._products.portfolio.features import RATE_HEADINGS, ROLL_HEADINGS
from hjmc._products.portfolio.in_years import directions, terms_in_years, trade_in_years
from hjmc._products.portfolio.kinds import (
    BONDS,
    ON_INDEX,
    ONE_LEG,
    Unpriceable,
    check_plain,
    index_name,
    kind_of,
    names_rate,
)
from hjmc._products.portfolio.legs import mirror_notes, single_legs
from hjmc._products.portfolio.netting import netting_of
from hjmc._products.portfolio.on_dates import DatedRows, currency_of, index_meant, is_dated, is_roll
from hjmc._products.portfolio.rates import column_rates
from hjmc._products.portfolio.unread import Unread, doubts_warning
from hjmc._reading import (
    PER_UNIT,
    Record,
    Records,
    Table,
    TableSource,
    find_table,
    is_missing,
    listed,
    parse_number,
    shown,
)

_SHOWN_REASONS = 8
_SHOWN_TRADES = 20


class Book(Displayed, dict[str, Instrument]):
    """Instruments by name, and what else their file said."""

    def __init__(self) -> None:
        super().__init__()
        self.notes: tuple[str, ...] = ()  # what was inferred, ignored or skipped
        self.skipped: dict[str, str] = {}  # the reason, by name
        self.netting_sets: dict[str, str] = {}  # by name, of the trades that have one
        self.date: datetime.date | None = None  # on which the file says that they were held
        self.currency: str | None = None

    def copy(self) -> "Book":
        """With its netting sets, which a plain dict would lose."""
        book = copy.copy(self)
        book.skipped, book.netting_sets = dict(self.skipped), dict(self.netting_sets)
        return book

    def _display(self) -> Display:
        kept = 3 if self.netting_sets else 2
        rows = [[name, repr(trade), self.netting_sets.get(name, "")][:kept] for name, trade in self.items()]
        table = ShownTable("", ["name", "trade", "netting set"][:kept], rows, word_columns=kept)
        answer = f"Book of {counted(len(self), 'trade')}" + f" in {self.currency}" * bool(self.currency)
        answer += f", as of {self.date}" * bool(self.date)
        answer += f", with {len(self.skipped):,} skipped" * bool(self.skipped)
        return Display(answer, table.shortened(_SHOWN_TRADES), self.notes)

    def _add(self, name: str, instrument: Instrument) -> str:
        """Returns the name that it got."""
        name = _free(name, self)
        self[name] = instrument
        return name


@stated_units()  # a high rate that has no unit is refused
def read_portfolio(
    source: TableSource,
    *,
    index: Index | str | Sequence[Index | str] | None = None,
    skip_unpriceable: bool = False,
    unit: str | None = None,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    ignore: str | Sequence[str] | None = None,
) -> Book:
    """A dict of instruments by name, from a table with one trade or holding a row, on dates or in years.

    index: an `Index`, or a list of them, with the fixings and curves for the trades that name them. The first also
        serves trades on dates that name none.
    skip_unpriceable: leave out rows that hjmc does not model, such as TIPS. They are otherwise an error.
    unit: of strikes and coupons, "percent", "decimal" or "bp", where the table does not settle it.
    sheet, dayfirst: as in `read_history`.
    ignore: the headings of columns to leave unread. Beside trades on dates, an unknown column is otherwise a warning.

    The dict also has `.notes`, `.skipped` (the reasons, by name), `.netting_sets` (by name), `.date` and `.currency`.
    """
    indices, skip = as_indices(index), _checks.flag("skip_unpriceable", skip_unpriceable)
    unit = None if unit is None else _checks.choice("unit (--unit)", unit, PER_UNIT)
    dayfirst = None if dayfirst is None else _checks.flag("dayfirst", dayfirst)
    unwanted = _headings(ignore)

    def find(table: Table) -> tuple[Book, list[str]] | Records:
        return (not indices and _whole_in_years(table, unit, dayfirst, unwanted)) or _records(table, dayfirst, unwanted)

    found = find_table(source, find, sheet=sheet, several="choose one with sheet= (--sheet)")
    if isinstance(found, tuple):
        for doubt in found[1]:
            warn(doubt)
        return found[0]
    if len(found.records) > MAX_TRADES:
        raise InputError(f"{found.name} has {len(found.records):,} trades, and a portfolio has at most {MAX_TRADES:,}")
    reader = _Reader(found, indices, unit)
    book = reader.book()
    if book.skipped and not (skip and book):
        advice = "Leave them out with skip_unpriceable=True (--skip-unpriceable)" if book else "It has no others"
        count = f"{len(book.skipped):,} of {len(found.records):,} rows cannot be priced"
        raise InputError("\n  ".join([f"{found.name}: {count}. {advice}.", *reader.reasons()]))
    book.notes += tuple(f"Skipped {reason}" for reason in reader.reasons())
    for doubt in reader.warnings:
        warn(doubt)
    return book


def _headings(ignore: object) -> list[str]:
    if ignore is None:
        return []
    headings: list[Any] = list(ignore) if isinstance(ignore, Iterable) and not isinstance(ignore, str) else [ignore]
    if not all(isinstance(heading, str) for heading in headings):
        raise InputError(f"ignore must be a list of headings, not {ignore!r:.40}")
    return headings


def _records(table: Table, dayfirst: bool | None, ignore: Collection[str]) -> Records:
    """On dates, a column's cells may settle its heading: "Float rate" may hold indices, or their last fixings."""
    found, more = find_records(table, dayfirst, ignore), dict[str, list[str]]()
    for heading in map(found.heading_at, found.unread):
        words, cells = heading_words(heading), [c for c in found.ignored_columns[heading] if not is_missing(c)]
        if "index" not in found.columns and re.fullmatch(RATE_HEADINGS, words) and _are_indices(cells):
            more.setdefault("index", [heading])
        if "roll" not in found.columns and re.fullmatch(ROLL_HEADINGS, words) and cells and all(map(is_roll, cells)):
            more.setdefault("roll", [heading])
    if more and any(is_dated(found, record) for record in found.records):
        return find_records(table, dayfirst, ignore, more)
    return found


def _are_indices(cells: Collection[str]) -> bool:
    return any(map(names_rate, cells)) and not any(parse_number(cell) or cell.casefold() == "fixed" for cell in cells)


def _whole_in_years(
    table: Table, unit: str | None, dayfirst: bool | None, ignore: Collection[str]
) -> tuple[Book, list[str]] | None:
    """The book and its warnings, if plain headings make it one in years. Such files must keep their values."""
    try:
        found, passed_over = records_in_years(table, dayfirst, ignore)
        if len(found.records) > MAX_TRADES or any(is_dated(found, record) for record in found.records):
            return None
        if "trade_date" in found.columns and {"maturity", "expiry"} & set(passed_over.values()):
            return None  # its tenors do not run from today
        reader = _Reader(found, [], unit)
        book = reader.book()
    except InputError:
        return None
    if book.skipped:
        return None
    return book, reader.warnings + [
        f"{found.name}: the column {shown(heading)} is ignored, as the trades are whole in years without it"
        f"{', each with a notional of 1' * (column == 'notional')}. To use it, head it {column}"
        for heading, column in passed_over.items()
    ]


class _Reader:
    def __init__(self, found: Records, indices: Sequence[Index], unit: str | None) -> None:
        self._found, self._indices, self._unit = found, indices, unit
        self._implied = None if "type" in found.columns else implied_type(found.columns)
        self._refused: dict[Record, str] = {}
        self._notes = list(found.notes)
        self._unread = Unread(found)
        self._has_dates = False  # whether any row is on dates or follows an index
        self.warnings: list[str] = []

    def book(self) -> Book:
        found, book = self._found, Book()
        in_years, on_dates = self._sorted()
        on_index = any(kind not in BONDS for kind in on_dates.values())
        check_headings(found.name, found, on_index=on_index, judged=self._unread.judged if self._has_dates else ())
        trades, rows = self._in_years(in_years) | self._on_dates(on_dates), {}
        for record in found.records:
            if record in trades:
                rows[book._add(_name(record) or repr(trades[record]), trades[record])] = record
            else:
                book.skipped[_free(_name(record) or record.place, book.skipped)] = self._refused[record]
        book.currency = self._currency(trades)
        book.date = self._date([record for record in on_dates if record in trades])
        netting = netting_of(found, rows)
        book.netting_sets, self.warnings = netting.sets, netting.warnings
        doubted = self._unread.doubted(rows.values()) if self._has_dates else {}
        self.warnings += [doubts_warning(found.name, doubted)] if doubted else []
        told_of = {*doubted, *netting.headings}
        ignored = [heading for heading in found.ignored_columns if heading not in told_of]
        unused = [found.heading(c) for c in ON_DATES if any(_is_unused(r, kind, c) for r, kind in in_years.items())]
        if ignored := [*ignored, *unused * (not on_dates)]:
            self._notes.append(f"Ignored the portfolio's columns {', '.join(ignored)}.")
        if in_years and (on_dates or self._indices or "index" in found.columns):
            unread = f" Their {', '.join(unused)} is ignored." * bool(unused and on_dates)
            self._notes.append(f"Trades in years, which follow no calendar or index: {len(in_years):,}.{unread}")
        self._notes += [*netting.notes, *self._unread.notes(rows.values()), *self._changes_in_years(in_years)]
        self._notes += mirror_notes(record for record, kind in on_dates.items() if kind == "swap" and record in trades)
        self._notes += [f"{doubt}." for doubt in self.warnings]  # so that a page that is saved later has them
        book.notes = (*self._notes, *(f"In the portfolio: {note}" for note in found.date_notes))
        return book

    def reasons(self) -> list[str]:
        """A line for each reason that rows cannot be priced."""
        rows = defaultdict(list)
        for record in (record for record in self._found.records if record in self._refused):
            name = _name(record)
            rows[self._refused[record]].append(f"{record.place} ({shown(name)})" if name else record.place)
        lines = [f"{listed(names, 3)}: {_clause(why)}." for why, names in rows.items()]
        more = len(lines) - _SHOWN_REASONS
        return lines[:_SHOWN_REASONS] + [f"others, for {more:,} more reasons."] * (more > 0)

    def _sorted(self) -> tuple[dict[Record, str], dict[Record, str]]:
        """The kind of each row in years, and of each on dates."""
        found, in_years, on_dates = self._found, dict[Record, str](), dict[Record, str]()
        dated = {record for record in found.records if is_dated(found, record)}
        if self._implied:
            if len(dated) < len(found.records):
                raise InputError(f"{found.name} has no header row with a type column, which trades in years need")
            self._notes.append(f"The portfolio has no column of types, so its rows are taken as {self._implied}s.")
        for record in found.records:
            with self._row(record):
                kind = kind_of(record, self._implied)
                self._check_currency(record)
                follows = record in dated or self._follows_index(record, kind, bool(dated)) or kind == "holding"
                (on_dates if follows else in_years)[record] = kind
        self._has_dates = bool(dated or on_dates)
        legs = single_legs(record for record, kind in on_dates.items() if kind == "swap")
        for record, kind in (on_dates | in_years).items() if self._has_dates else ():
            with self._row(record):
                if record in on_dates:
                    check_plain(record, kind)
                self._unread.check(record, kind, index_meant(record, self._indices))
                if record in legs:
                    raise Unpriceable(ONE_LEG)
        return (
            {record: kind for record, kind in in_years.items() if record not in self._refused},
            {record: kind for record, kind in on_dates.items() if record not in self._refused},
        )

    def _changes_in_years(self, kinds: Mapping[Record, str]) -> list[str]:
        """Notes of what would stop a row on dates. A book in years keeps its values, and stops for none of it."""
        places = defaultdict(list)
        for record, kind in () if self._has_dates else kinds.items():
            try:
                self._unread.check_others(record, kind, index_meant(record, self._indices))
            except Unpriceable as reason:
                places[str(reason)].append(record.place)
            except InputError:  # in a cell that a trade in years does not read
                continue
        notes = [f"Priced as plain, in years, though {_clause(why)}: {listed(at, 3)}." for why, at in places.items()]
        return notes[:_SHOWN_REASONS]

    def _follows_index(self, record: Record, kind: str, beside_dates: bool) -> bool:
        """Tenors on an index run from spot, except in a file that could have been written with no thought of one."""
        if "index" in record.names:
            return kind not in BONDS and (beside_dates or bool(self._indices))
        return kind in ON_INDEX and beside_dates and bool(self._indices)

    def _in_years(self, kinds: Mapping[Record, str]) -> dict[Record, Instrument]:
        rows = {}
        for record, kind in kinds.items():
            with self._row(record):
                rows[record] = terms_in_years(record, kind, self._unit)
        stated, trades = {name for terms in rows.values() for name in terms}, {}
        if any("notional" in record.names for record in self._found.records):
            stated.add("notional")
        for record, terms in rows.items():
            with self._row(record):
                trades[record] = trade_in_years(kinds[record], terms, stated)
        return trades

    def _on_dates(self, kinds: Mapping[Record, str]) -> dict[Record, Instrument]:
        found, rates, trades = self._found, {}, {}
        for column in "strike", "coupon":
            rates[column], notes = column_rates(found, column, list(kinds), self._unit)
            self._notes += notes
        positioned = {kind in BONDS for r, kind in kinds.items() if kind != "swap" and "position" in directions(r)}
        rows = DatedRows(found, self._indices, rates, positioned, self._unread.doubt)
        for record, kind in kinds.items():
            with self._row(record):
                trades[record] = rows.trade(record, kind)
        self._notes += [f"{assumed}: {count:,}." for assumed, count in rows.counts.items()]
        if trades and not {"notional", "notional_schedule"} & found.columns:
            self._notes.append("The portfolio has no column of notionals, so each is 1.")
        return trades

    @contextmanager
    def _row(self, record: Record) -> Iterator[None]:
        """Sets aside a row that cannot be priced, and names one that is wrong."""
        try:
            yield
        except Unpriceable as reason:
            self._refused[record] = str(reason)
        except InputError as error:
            if str(error).startswith(self._found.name):
                raise
            raise InputError(f"{record.where}: {error}") from None

    def _check_currency(self, record: Record) -> None:
        if self._indices and (own := _currency(record)) not in (None, self._indices[0]._benchmark.currency):
            raise Unpriceable(f"is in {shown(own)}, and not in {self._indices[0].name}'s currency")

    def _currency(self, trades: Mapping[Record, Instrument]) -> str | None:
        currencies = {_currency(r) if is_dated(self._found, r) else currency_of(r) for r in trades} - {None}
        if len(currencies) > 1:
            raise InputError(
                f"{self._found.name} has trades in several currencies, and a model has one curve: split the file, or "
                "pass index= (--index) and skip the others"
            )
        return currencies.pop() if currencies else None

    def _date(self, records: Iterable[Record]) -> datetime.date | None:
        dates = sorted({record.date("as_of") for record in records if "as_of" in record.names})
        if len(dates) > 1:
            raise InputError(
                f"{self._found.name} holds positions of {len(dates):,} days, from {dates[0]} to {dates[-1]}, which "
                f"would be added up: keep one day, or remove the column {shown(self._found.heading('as_of'))}"
            )
        return dates[0] if dates else None


def as_indices(index: object) -> list[Index]:
    given: list[Any] = [] if index is None else list(index) if isinstance(index, list | tuple) else [index]
    indices = [one if isinstance(one, Index) else Index(one) for one in given]
    if len({one.name for one in indices}) < len(indices):
        raise InputError("index lists the same index twice")
    return indices


def _clause(reason: str) -> str:
    return reason if reason.startswith("its ") else f"it {reason}"


def _is_unused(record: Record, kind: str, column: str) -> bool:
    """Whether a row in years fills in a column of trades on dates to no effect."""
    return column in record.names and not (column == "exercise_dates" and kind == "bermudan" and exercise_times(record))


def _currency(record: Record) -> str | None:
    """Its own, or else its index's."""
    name = index_name(record.text("index")) if "index" in record.names else None
    return currency_of(record) or (name and (BENCHMARKS[name].currency if name in BENCHMARKS else "EUR"))


def _name(record: Record) -> str | None:
    if "name" not in record.names:
        return None
    name = record.text("name")
    return name[1:-1] if len(name) > 2 and name[0] == name[-1] == "'" else name  # a guard against spreadsheets


def _free(name: str, taken: Mapping[str, object]) -> str:
    """A name that is taken gets the trade's number added, so that no trade replaces another."""
    while name in taken:
        name = f"{name} #{len(taken) + 1}"
    return name
