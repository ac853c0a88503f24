"""Rows on real dates: trades on an index, and bonds."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hjmc._errors import InputError
from hjmc._market.dated.conventions import BENCHMARKS, ONCE, ROLLS, Conventions, overridden
from hjmc._market.dated.days import SPOT, Tenor, When, as_date, date_of, tenor_of_label, tenor_of_years
from hjmc._market.dated.schedules import accrual_dates, rolled, start_date
from hjmc._products.fixed_rate_bond import FixedRateBond
from hjmc._products.index import Index
from hjmc._products.instrument import Instrument
from hjmc._products.portfolio.columns import FLAGS, FREQUENCIES, TERMS, key, word
from hjmc._products.portfolio.exercises import exercise_items, exercise_times, expiry_and_tenor
from hjmc._products.portfolio.in_years import directions, signed
from hjmc._products.portfolio.kinds import BONDS, ON_INDEX, SWAPTIONS, Unpriceable, has, index_name, is_ois
from hjmc._reading import Record, Records, label_years, parse_number, shown, stated_unit, time_unit

_COMMON = {"type", "name", "notional", "side", "position", "maturity", "tenor", "start", "strike", "coupon"}
_COMMON |= {"leverage"}  # which is 1, or the row has been set aside
_SWAP = _COMMON | {"frequency", "payer", "index_tenor", "expiry"}
_BOND_CONVENTIONS = ("frequency", "day_count", "calendar", "roll", "end_of_month")
_CALENDARS = {"USD": "US government bond", "GBP": "London", "EUR": "TARGET", "JPY": "Tokyo"}
_SEMIANNUAL_MARKETS = ("USD", "GBP", "JPY")
_SPELLINGS = {
    "roll": {
        **dict.fromkeys(["mf", "modfollowing", "modfoll", "modfol"], "modified following"),
        "f": "following",
        "p": "preceding",
        "mp": "modified preceding",
        "none": "unadjusted",
        "u": "unadjusted",
    },
    "day_count": {"a360": "ACT/360", "a/360": "ACT/360", "a365": "ACT/365F", "a365f": "ACT/365F", "bond": "30/360"},
    "calendar": {
        "usgs": "SOFR",
        "usny": "Federal Reserve",
        **dict.fromkeys(["nyc", "ny"], "New York"),
        **dict.fromkeys(["euta", "tgt", "target2"], "TARGET"),
        **dict.fromkeys(["gblo", "lon", "ldn"], "London"),
        **dict.fromkeys(["jpto", "tky", "tyo"], "Tokyo"),
    },
    "stub": {
        f"{length}{place}": f"{length} {end}"
        for length in ("short", "long")
        for end, places in (("first", ("front", "initial")), ("last", ("back", "final")))
        for place in places
    },
    "frequency": {**FREQUENCIES, **dict.fromkeys(["1t", "t", "term", "atmaturity"], "once")},
}
_STYLES = {"european": False, "e": False, "bermudan": True, "bermuda": True, "b": True}
_LARGEST_BARE_SPREAD = 0.01
_LONGEST_HOLIDAY_DAYS = 10
_TENOR_ROUNDING = 0.2  # of a trade's life: a blotter calls 4.6 years 5y

MOVED_ENDS = "End dates that a holiday had moved, so that rolls follow the start"
DEFAULT_INDEX = "Trades that name no index, taken as on {}"
OVERNIGHT_INDEX = "Trades of type OIS that name no index, taken as on {} and not on {}"
AGENCIES = "Agency bonds, valued on the model's curve with no credit spread"


def is_dated(found: Records, record: Record) -> bool:
    """Whether a time is a date or "spot", or the strike is "atm"."""
    filled = record.names
    times = [column for column in ("start", "maturity", "expiry") if column in filled]
    return (
        any(_holds_date(found, record, column) for column in times)
        or ("start" in filled and key(record.text("start")) == "spot")
        or ("strike" in filled and key(record.text("strike")) == "atm")
    )


def index_meant(record: Record, indices: Sequence[Index]) -> str | None:
    """The one that the row names, or else the user's first. An OIS takes the overnight rate of that one's currency."""
    if "index" in record.names:
        return index_name(record.text("index"))
    if not indices:
        return None
    first = indices[0]._benchmark
    if not (first.term_months and _is_ois(record)):
        return first.name
    return next((b.name for b in BENCHMARKS.values() if b.currency == first.currency and not b.term_months), None)


def is_roll(text: str) -> bool:
    """Whether it is a business day convention."""
    return key(text) in (*map(key, ROLLS), *_SPELLINGS["roll"])  # type: ignore[misc]


def _is_ois(record: Record) -> bool:
    return "type" in record.names and is_ois(record.text("type"))


def _holds_date(found: Records, record: Record, column: str) -> bool:
    return record.is_date(column) and not time_unit(found.heading(column))  # 18,000 days are no spreadsheet's date


@dataclass
class DatedRows:
    """Makes the trades of one file."""

    found: Records
    indices: Sequence[Index]  # the user's, of which the first serves rows that name none
    rates: Mapping[str, Mapping[Record, float]]  # by column
    positioned: Collection[bool]  # whether bonds (True), and whether options (False), say buy or sell in any row
    doubt: Callable[[Record, str], None]  # is told of a cell that the trade does not follow, by its column
    counts: Counter[str] = field(default_factory=Counter)  # of what was assumed
    _by_name: dict[str, Index] = field(init=False)

    def __post_init__(self) -> None:
        self._by_name = {index.name: index for index in self.indices}

    def trade(self, record: Record, kind: str) -> Instrument:
        if kind in BONDS:
            return self._bond(record, kind)
        if kind not in ON_INDEX:
            raise Unpriceable(f"is a {kind}, which takes times in years and not dates")
        index = self.index_of(record)
        _check_unused(record, kind, _SWAP - {"payer"} if kind in ("cap", "floor") else _SWAP)
        return self._on_index(record, kind, index)

    def index_of(self, record: Record) -> Index:
        filled, name = record.names, index_meant(record, self.indices)
        if "index" not in filled:
            if not self.indices:
                directions(record)  # a bad side may be all that kept it from being a trade in years
                raise InputError("a trade on dates needs its index: add a column of them, or pass index= (--index)")
            first = self.indices[0].name
            self.counts[(DEFAULT_INDEX if name == first else OVERNIGHT_INDEX).format(name, first)] += 1
        months = round(12 * record.years("index_tenor")) if "index_tenor" in filled else None
        if name == "EURIBOR":
            periods = _convention(record, "floating_frequency") if "floating_frequency" in filled else None
            if not months and not (isinstance(periods, int | float) and periods):
                raise InputError("Euribor needs its tenor, as in EURIBOR6M, or a column index_tenor")
            name = f"EURIBOR{months or round(12 / periods)}M"  # type: ignore[operator]
        if name not in BENCHMARKS or months not in (None, BENCHMARKS[name].term_months):
            written = shown(record.text("index")) if "index" in filled else name
            raise Unpriceable(f"its index {written}{f' for {months}m' * bool(months)} is not {' or '.join(BENCHMARKS)}")
        if currency_of(record) not in (None, BENCHMARKS[name].currency):
            raise InputError(f"it is in {shown(record.text('currency'))}, and {name} in {BENCHMARKS[name].currency}")
        if BENCHMARKS[name].term_months and _is_ois(record):
            raise InputError(f"it is an OIS, and its index {name} is no overnight rate")
        if name not in self._by_name:
            self._by_name[name] = Index(name)
        return self._by_name[name]

    def _bond(self, record: Record, kind: str) -> FixedRateBond:
        filled, sides = record.names, directions(record)
        _check_unused(record, "bond", _COMMON | {"frequency"})
        if sides.keys() - {"position"}:
            raise InputError("a bond is bought or sold, and has no other side")
        if "maturity" not in filled or not _holds_date(self.found, record, "maturity"):
            raise InputError("a bond on dates needs the date of its maturity")
        coupon = self._rate(record, "coupon") if kind != "zcb" or {"coupon", "strike"} & filled else 0.0
        if coupon == "atm" or (kind == "zcb" and coupon):
            raise InputError(f"a {'bill or zero' if kind == 'zcb' else 'bond'} cannot have that coupon")
        terms = {name: _convention(record, name) for name in _BOND_CONVENTIONS if name in filled and coupon}
        currency = currency_of(record) or (self.indices[0]._benchmark.currency if self.indices else "USD")
        if coupon and currency not in _SEMIANNUAL_MARKETS and "frequency" not in terms:
            raise InputError(f"a bond in {shown(currency)} needs its frequency: the default is that of a US Treasury")
        terms.setdefault("calendar", _CALENDARS.get(currency, "weekends"))
        if kind == "agency":
            terms.setdefault("day_count", "30/360")
            self.counts[AGENCIES] += 1
        for name, column in ("issue", "start"), ("issue", "issue"), ("first_coupon", "first_coupon"):
            if column in filled and coupon:
                terms[name] = record.date(column)
        notional = self._notional(record, sides, is_bond=True)
        return FixedRateBond(record.date("maturity"), float(coupon), notional=notional, **terms)

    def _on_index(self, record: Record, kind: str, index: Index) -> Instrument:
        filled, is_cap = record.names, kind in ("cap", "floor")
        terms = {name: _convention(record, name) for name in Conventions._fields if name in filled}
        if is_cap:  # its one leg may stand under either leg's heading
            for name in {"floating_frequency", "floating_day_count"} & terms.keys():
                value = terms.pop(name)
                if terms.setdefault(name.removeprefix("floating_"), value) != value:
                    raise InputError(f"a {kind} has one leg, and its {name} disagrees with the other")
        conventions = overridden(index._benchmark, index._conventions, terms)
        terms |= self._size_and_side(record, kind)
        if has(record, "spread"):
            if is_cap:
                raise Unpriceable(f"is a {kind} on a rate with a spread")
            terms["spread"] = self._spread(record)
        strike = self._rate(record, "strike")
        traded = record.date("trade_date") if "trade_date" in filled else None
        if strike == "atm" and traded:
            raise InputError("a trade that has a trade date needs the strike at which it was done, and not atm")
        start = self._when(record, "start") if "start" in filled else None
        if kind in SWAPTIONS:
            expiry, end, later = self._exercise(record, kind, conventions, traded, start)
            return index.swaption(
                _text(expiry), _text(end), strike, start=_text(start or SPOT), bermudan=later, **terms
            )
        column = "expiry" if "expiry" in filled and "maturity" not in filled else "maturity"
        if "expiry" in filled and record.text("expiry") != record.text(column):
            self.doubt(record, "expiry")
        if start is None and not traded and column in filled and _holds_date(self.found, record, column):
            raise InputError(f"a {kind} that ends on a date needs its start: a date, or spot")
        start = start_date(conventions, start or SPOT, traded) if traded else start or SPOT
        end = self._end(record, column, conventions, start)
        return getattr(index, kind)(_text(start), _text(end), strike, **terms)  # type: ignore[no-any-return]

    def _size_and_side(self, record: Record, kind: str) -> dict[str, Any]:
        sides = directions(record)
        if "call" in sides:
            raise InputError(f"call or put does not say which way a {kind} goes: write payer or receiver, buy or sell")
        if kind in ("cap", "floor"):
            if "payer" in sides:
                raise InputError(f"a {kind} is bought or sold, and has no payer or receiver")
        elif "payer" not in sides:
            raise InputError(f"a {kind} on dates needs its side: payer or receiver, of the fixed rate")
        notional = self._notional(record, sides, is_bond=None if kind == "swap" else False)
        if kind == "swap" and notional < 0:
            raise InputError("a swap has its side, so a negative notional or a sale can be read two ways: drop it")
        terms: dict[str, Any] = {"notional": notional, **({"payer": sides["payer"]} if "payer" in sides else {})}
        if "notional_schedule" in record.names:
            numbers = [parse_number(item) for item in _items(record, "notional_schedule")]
            amounts = [n.value(None) for n in numbers if n and not n.unit and not n.ambiguous and n.value(None) >= 0]
            if len(amounts) < len(numbers):
                raise InputError("the notional_schedule must be amounts with no sign, as in 5000000|2500000")
            if "notional" in record.names and abs(notional) not in amounts:
                raise InputError("its notional is none of those in its notional_schedule")
            terms["notional"] = [amount if notional > 0 else -amount for amount in amounts]
        return terms

    def _notional(self, record: Record, sides: Mapping[str, Any], *, is_bond: bool | None) -> float:
        if "position" not in sides and is_bond in self.positioned:
            raise InputError("the position (buy or sell) is missing, though other trades give theirs")
        filled = record.names
        if "notional" not in filled and "notional" in self.found.columns and "notional_schedule" not in filled:
            raise InputError("the notional is missing")
        return signed(record.number("notional") if "notional" in filled else 1.0, sides.get("position"))

    def _rate(self, record: Record, usual: str) -> Any:
        """The strike or the coupon, either of which may stand under the other's heading."""
        columns = [column for column in ("strike", "coupon") if column in record.names]
        rates = {"atm" if key(record.text(column)) == "atm" else self._number(record, column) for column in columns}
        if len(rates) != 1:
            raise InputError("its strike and its coupon disagree" if rates else f"its {usual} is missing")
        return rates.pop()

    def _number(self, record: Record, column: str) -> float:
        known = self.rates[column]
        return known[record] if record in known else record.rate(column)  # which says why it is no number

    def _spread(self, record: Record) -> float:
        number = parse_number(record.text("spread"))
        bare = number and not number.unit and not stated_unit(self.found.heading("spread"))
        if number and bare and abs(value := number.value(None)) >= _LARGEST_BARE_SPREAD:
            raise InputError(f"its spread has no unit: write {value:g}bp or {value:g}%, or put (bp) in the heading")
        return record.rate("spread")

    def _when(self, record: Record, column: str) -> When:
        if column != "tenor" and _holds_date(self.found, record, column):
            return as_date(f"its {column}", record.date(column))
        text = record.text(column)
        if (tenor := tenor_of_label(text)) is None and parse_number(text):
            tenor = tenor_of_years(years) if (years := record.years(column)) else SPOT
        if tenor is None:
            raise InputError(f"its {column} {shown(text)} is neither a date nor a tenor such as 18m")
        return tenor

    def _exercise(
        self, record: Record, kind: str, conventions: Conventions, traded: datetime.date | None, start: When | None
    ) -> tuple[When, When, bool | list[str]]:
        """A swaption's expiry, its swap's end, and its `bermudan`."""
        later, end = _later(record, kind), None
        expiry: When | None
        if "expiry" in record.names:
            expiry = self._when(record, "expiry")
        elif times := exercise_times(record):
            (expiry, end), later = map(tenor_of_years, expiry_and_tenor(record, times, conventions.frequency)), True
            if expiry is None or end is None:
                raise InputError("its exercise times and its end must be whole months")
        elif isinstance(later, list):
            expiry, later = as_date("its first exercise date", later[0]), later[1:]
        else:
            raise InputError("a swaption needs its expiry")
        if traded and isinstance(expiry, Tenor):
            expiry = rolled(conventions, traded, expiry)
        known = start_date(conventions, start or SPOT, expiry) if isinstance(expiry, datetime.date) else start
        return expiry, end or self._end(record, "maturity", conventions, known), later

    def _end(self, record: Record, column: str, conventions: Conventions, start: When | None) -> When:
        """Dates count back from the end. One that a holiday has moved would give wrong rolls, so it becomes a tenor."""
        if column not in record.names:
            if "tenor" not in record.names:
                raise InputError("it needs its maturity or its tenor")
            return self._when(record, "tenor")
        end = self._when(record, column)
        if isinstance(end, Tenor):
            if "tenor" in record.names or start is None or (isinstance(start, Tenor) and start != SPOT):
                raise InputError(f"a {column} of {end} may count from today or from the start: give a date or a tenor")
        elif isinstance(start, datetime.date):
            years = (end - start).days / 365.25
            if "tenor" in record.names and not _is_about(record, years):  # it may be the index's, as in term SOFR
                self.doubt(record, "tenor")
            tenor = Tenor(months=round(12 * years))
            near = tenor.months > 0 and 0 < abs((tenor.after(start) - end).days) <= _LONGEST_HOLIDAY_DAYS
            if near and date_of(accrual_dates(conventions, ONCE, start, tenor)[-1]) == end:
                self.counts[MOVED_ENDS] += 1
                return tenor
        return end


def currency_of(record: Record) -> str | None:
    return key(record.text("currency")).upper() if "currency" in record.names else None


def _is_about(record: Record, years: float) -> bool:
    """Whether the row's tenor is its life, or a label such as 2y5y that gives no single length."""
    if label_years(record.text("tenor")) is None:
        return True
    return abs(record.years("tenor") - years) <= _TENOR_ROUNDING * years + _LONGEST_HOLIDAY_DAYS / 365


def _check_unused(record: Record, kind: str, used: set[str]) -> None:
    if unused := sorted(record.names & TERMS.keys() - used):
        raise InputError(f"a {kind} has no {' or '.join(unused)}: leave that cell blank")


def _convention(record: Record, column: str) -> Any:
    """As the keyword of that name takes it."""
    text = record.text(column)
    if column in ("end_of_month", "observation_shift"):
        return word(record, column, FLAGS)
    if parse_number(text):
        return record.number(column)
    if lag := re.fullmatch(r"(\d{1,3}) ?(b?d|(business )?days?)", text.lower()):
        return int(lag[1])
    spellings: Mapping[str, object] = _SPELLINGS.get(column.removeprefix("floating_").removeprefix("payment_"), {})  # type: ignore[assignment]
    if column.endswith("calendar"):
        return "+".join(str(spellings.get(key(part.strip()), part)) for part in re.split("[+,;|&]", text))
    return spellings.get(key(text), text)


def _later(record: Record, kind: str) -> bool | list[str]:
    """A swaption's `bermudan`."""
    filled, bermudan = record.names, kind == "bermudan"
    if "style" in filled:
        if key(record.text("style")) in ("american", "a"):
            raise Unpriceable("can be exercised on any day")
        if bermudan and not word(record, "style", _STYLES):
            raise InputError("its type and its style disagree")
        bermudan = word(record, "style", _STYLES)
    if "exercise_dates" not in filled:
        return bermudan
    if not bermudan:
        raise InputError("it has exercise_dates, so its type or its style must be bermudan")
    return exercise_items(record)


def _items(record: Record, column: str) -> list[str]:
    return [item.strip() for item in re.split("[|;]", record.text(column))]


def _text(when: When) -> str:
    return "spot" if when == SPOT else str(when)
