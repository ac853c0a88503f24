"""Columns that are known to change a trade on dates, and how to tell a plain trade by its cell in one.

A check returns True if the cell agrees with the trade that hjmc would price, and False if it cannot tell. It raises
`Unpriceable` if the cell tells of another trade.
"""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from hjmc._market.dated.conventions import BENCHMARKS
from hjmc._products.portfolio.columns import BOUND_HEADINGS, heading_words, key
from hjmc._products.portfolio.in_years import directions
from hjmc._products.portfolio.kinds import (
    AMORTISES,
    AVERAGES,
    BONDS,
    CALLABLE,
    CASH,
    CMS,
    FLOATER,
    IMM,
    INFLATION,
    ON_INDEX,
    ONE_LEG,
    STEPS,
    SWAPTIONS,
    TERM_RATE,
    Unpriceable,
    index_name,
    is_absent,
    is_ois,
    named_kind,
    names_rate,
    told_by,
)
from hjmc._reading import Record, parse_date, parse_number, shown


class Cell(NamedTuple):
    text: str
    heading: str  # in lower-case words
    values: Collection[str]  # all that its column holds
    record: Record
    kind: str
    rate: str | None  # the row's index, if hjmc has it

    @property
    def word(self) -> str:
        return key(self.text)

    @property
    def on_term_rate(self) -> bool:
        return (self.rate or "").startswith("EURIBOR")


Check = Callable[[Cell], bool]

_ENDED = re.compile(
    r"terminated|cancell?ed|cxl|unwound|closed(out)?|exercised|void(ed)?|deleted|rejected|dead|inactive|compressed|"
    r"tornup|withdrawn|reversed"
)
_MAYBE_ENDED = re.compile(r"novat|cancel|terminat|unwind|draft|indicative|proposed|simulat|whatif")
_PLAIN_CLASS = re.compile(
    r"(plain|vanilla|standard|regular|bullet|constant|fixed|(vs?|for|to)?float(ing)?(?<!^float)(?<!^floating)|rates?|"
    r"interest|ir|otc|derivatives?|income|government|govt|nominal|/)+"
)


def _flag(reason: str, kinds: Collection[str] | None = None) -> Check:
    """For a column in which anything but a no or a zero means the feature."""

    def check(cell: Cell) -> bool:
        if not is_absent(cell.text) and (kinds is None or cell.kind in kinds):
            raise Unpriceable(reason)
        return True

    return check


def _repeats(text: str, record: Record, *columns: str) -> bool:
    """Whether it is the number that one of those columns holds."""
    number = parse_number(text)
    others = (parse_number(record.text(column)) for column in columns if column in record.names)
    return bool(number and any(other and other.value(".") == number.value(".") for other in others))


def _settlement(cell: Cell) -> bool:
    if re.fullmatch(r"(cleared)?(phys(ical(ly)?)?|p|swap|deliver(y|ed|able))(settled?|delivery|cleared)?", cell.word):
        return True
    is_cash = re.search(r"cash|^c$|paryield|^irr$", cell.word)
    if cell.kind not in SWAPTIONS:  # whose coupons are always cash
        return bool(is_cash) or cell.word in ("dvp", "net", "gross") or _settlement_date(cell)
    if is_cash:
        raise Unpriceable(CASH)
    return False


def _delivered(cell: Cell) -> bool:
    if cell.kind in SWAPTIONS and (is_absent(cell.text) or "cash" in cell.word):
        raise Unpriceable(CASH)
    return True


def _settlement_date(cell: Cell) -> bool:
    """A swap with no start of its own may start then."""
    return bool(parse_date(cell.text)) and (cell.kind in BONDS or "start" in cell.record.names)


def _steps(cell: Cell) -> bool:
    first, *others = set(re.split(r" *[|;] *", cell.text))
    columns = ("spread",) if re.search("spread|margin", cell.heading) else ("strike", "coupon")
    is_rows_own = is_absent(first) or _repeats(first, cell.record, *columns)
    if cell.word in ("flat", "constant") or (is_rows_own and not others):
        return True
    raise Unpriceable(STEPS)


def _amortises(cell: Cell) -> bool:
    if is_absent(cell.text) or cell.word == "constant":
        return True
    if cell.kind in BONDS:
        raise Unpriceable(AMORTISES)
    if "notional_schedule" not in cell.record.names:
        raise Unpriceable(f"{AMORTISES}, and has no notional_schedule")
    return True


def _gearing(cell: Cell) -> bool:
    if not re.fullmatch(r"1([.,]0*)?x?|100([.,]0*)?%|no?|false", cell.word):
        raise Unpriceable("has a gearing or a factor other than 1")
    return True


def _status(cell: Cell) -> bool:
    if _ENDED.fullmatch(cell.word):
        raise Unpriceable(f"its status is {shown(cell.text)}")
    return not _MAYBE_ENDED.search(cell.word)


def _averaging(cell: Cell) -> bool:
    if is_absent(cell.text) or re.match("(ois|daily)?compound", cell.word):
        return True
    raise Unpriceable(f"does not compound its rate, but takes {shown(cell.text)}")


def _compounding(cell: Cell) -> bool:
    if cell.kind in BONDS:
        return is_absent(cell.text)
    if re.search("averag|^avg|arithmetic", cell.word) or (cell.word == "simple" and not cell.on_term_rate):
        raise Unpriceable(AVERAGES)
    plain = "simple" if cell.on_term_rate else r"(ois|daily)?compound(ed|ing)?(inarrears)?|ois|daily|y(es)?|true"
    return is_absent(cell.text) or bool(re.fullmatch(plain, cell.word))


def _fixing_time(cell: Cell) -> bool:
    """Euribor is fixed in advance, and an overnight rate is known in arrears."""
    said = cell.word
    if timing := re.search("arrears?|advance", cell.heading):
        if is_absent(cell.text):  # a system's default, even on an overnight rate
            return "advance" not in cell.heading or not cell.on_term_rate
        said = timing[0] if said in ("y", "yes", "true", "1") else said
    if cell.on_term_rate and "arrear" in said:
        raise Unpriceable("fixes its rate in arrears")
    if cell.kind not in BONDS and not cell.on_term_rate and "advance" in said:
        raise Unpriceable("fixes its rate in advance")
    return bool(re.fullmatch("(in)?(arrears?|advance)", said)) or _compounding(cell)


def _reset_frequency(cell: Cell) -> bool:
    if cell.rate in BENCHMARKS and cell.on_term_rate:
        months = BENCHMARKS[cell.rate].term_months
        return cell.word in (f"{months}m", *{3: ("q", "quarterly"), 6: ("s", "semi", "semiannual")}.get(months, ()))
    return cell.word in ("daily", "1d", "d", "overnight")


def _roll_day(cell: Cell) -> bool:
    if "imm" in cell.word:
        raise Unpriceable(IMM)
    days = {cell.record.date(column).day for column in ("start", "maturity") if cell.record.is_date(column)}
    return is_absent(cell.text) or [cell.word] == list(map(str, days))


def _leg(cell: Cell) -> bool:
    if is_absent(cell.text) or re.fullmatch(r"both|fixed\W?(vs?)?float(ing)?", cell.word):
        return True
    if cell.kind in BONDS:
        return _class(cell)
    if re.fullmatch(r"(pay|rec(eive)?)(fixed|float(ing)?)", cell.word):  # the side of a whole swap
        return _agrees_with_side(cell, pays=cell.word.startswith("pay"), fixed=cell.word.endswith("fixed"))
    # A column that only ever says "fixed" may just say which leg the side is of.
    if cell.kind == "swap" and any(key(value) not in ("fixed", "fix", "1") for value in cell.values):
        raise Unpriceable(ONE_LEG)
    return False


def _agrees_with_side(cell: Cell, *, pays: bool, fixed: bool) -> bool:
    """The cell says that the leg which we pay, or receive, is fixed, or floats. False if the row has no side."""
    payer = directions(cell.record).get("payer")
    if payer is not None and payer != (pays == fixed):
        said = f"{'pays' if pays else 'receives'} a {'fixed' if fixed else 'floating'} rate"
        raise Unpriceable(f"is a {'payer' if payer else 'receiver'} of fixed, but also {said}")
    return payer is not None


def _rate(cell: Cell) -> bool:
    """Another column that may name a floating rate."""
    is_fixed, leg = cell.word in ("fixed", "fix"), cell.heading.split()[0]
    if leg in ("pay", "rec", "receive") and (is_fixed or index_name(cell.text)):
        _agrees_with_side(cell, pays=leg == "pay", fixed=is_fixed)
    if is_absent(cell.text) or is_fixed:
        return True
    if not names_rate(cell.text):
        return False
    if cell.kind in BONDS:
        if "float" in cell.heading:
            raise Unpriceable(FLOATER)
        return False
    named = index_name(cell.text)
    if named and cell.rate and (named.startswith(cell.rate) or cell.rate.startswith(named)):
        return True
    raise Unpriceable(f"pays {shown(cell.text)}" + f", which is not its index, {cell.rate}" * bool(cell.rate))


def _currency(cell: Cell) -> bool:
    if "currency" in cell.record.names:
        own = key(cell.record.text("currency"))
    elif cell.rate in BENCHMARKS and cell.kind not in BONDS:
        own = BENCHMARKS[cell.rate].currency.lower()
    else:
        return False
    if cell.word != own and re.fullmatch("[a-z]{3}", cell.word):
        raise Unpriceable(f"pays in {shown(cell.text)}, a second currency")
    return cell.word == own


def _leg_notional(cell: Cell) -> bool:
    if "notional" not in cell.record.names:
        return False
    if not (_notional(cell) or _notional(cell._replace(text=cell.text.lstrip("-")))):
        raise Unpriceable("has legs of different notionals")
    return True


def _notional(cell: Cell) -> bool:
    return is_absent(cell.text) or _repeats(cell.text, cell.record, "notional")


def _class(cell: Cell) -> bool:
    """A second word for what the row is."""
    if reason := told_by(cell.text, cell.kind, scheduled="notional_schedule" in cell.record.names):
        raise Unpriceable(reason)
    if is_ois(cell.text) and cell.on_term_rate:
        raise Unpriceable(f"is an OIS, and its index is {cell.rate}")
    if index_name(cell.text):
        return _rate(cell)
    named = None if cell.word.startswith(("payer", "receiver")) else named_kind(cell.text)
    is_same = named == cell.kind or (named in BONDS and cell.kind in BONDS)
    return is_same or is_absent(cell.text) or bool(_PLAIN_CLASS.fullmatch(cell.word[:60]))


def _coupon_type(cell: Cell) -> bool:
    return _class(cell) or (cell.kind in BONDS and bool(re.search("fix|zero|discount|strip", cell.word)))


# By the column's name, for its best heading and for any lesser one beside it.
BY_COLUMN: dict[str, Check] = {
    "inflation": _flag(INFLATION),
    "callable": _flag(CALLABLE),
    "status": _status,
    "gearing": _gearing,
    "leverage": lambda cell: cell.kind not in (*ON_INDEX, *BONDS) or _gearing(cell),  # a TARN has its own
    "amortising": _amortises,
    "averaging": _averaging,
    "coupon_type": _coupon_type,
}
BY_LESSER_HEADING = {**BY_COLUMN, "type": _class, "index": _rate, "notional": _notional}

_LEG = r"(pay|rec|receive|fixed|float|floating|second|other|leg [12])( leg)?"
_KIND = r"( (type|method|style|mode|flag))?"
RATE_HEADINGS = (
    r"(float|floating|flt|variable)( leg)?( (rate|ref|reference|benchmark))?( (index|name|option))?|"
    r"(ref|reference|underlying) (rate|index)|benchmark( (rate|index))?|index name|rate option|rfr"
)
ROLL_HEADINGS = r"rolls?( (day|date|dates|convention|conv|type|rule))?|date (roll|rule|generation)( rule)?"
# The first pattern that matches the whole heading counts.
_BY_HEADING: dict[str, Check] = {
    rf"((option|swaption|exercise) )?(settle|settlement|settl|delivery){_KIND}": _settlement,
    r"cash (or )?physical|physical (or )?cash": _settlement,
    rf"(is )?cash settle(d|ment)?{_KIND}": _flag(CASH, SWAPTIONS),
    r"(is )?physical(ly)?( (settled|settlement|delivery))?": _delivered,
    r"(settle|settlement) date": _settlement_date,
    r"(notional|principal) (steps?|changes?|reductions?)\b.*|accret(ing|ion)|sink(ing)? (fund|schedule)": _amortises,
    r"(.* )?(rate|coupon|cpn|strike|spread|margin)s? (schedule|steps?)|(.* )?step(ped| ?up| ?down)( .*)?": _steps,
    r"step( (size|amount|rates?|dates?|coupon|schedule))?": _steps,
    r"(fixed )?(rates|coupons|strikes)|(fixed )?(rate|coupon|strike) (year|yr|y|period) \d+": _steps,
    r"(.* )?(fees?|up ?front)( (amount|amt|payment|paid|received))?": _flag("has a fee"),
    r"(additional|other) payments?( amount)?|(forward|deferred) premium( amount)?": _flag("has a fee"),
    r"(is )?imm( (rolls?|dates?|flag|swap))?": _flag(IMM),
    ROLL_HEADINGS: _roll_day,
    BOUND_HEADINGS: lambda cell: cell.word in ("no", "n", "false"),  # a floor of 0 is a floor
    rf"(is |rate )?(averaged|averaging){_KIND}": _averaging,
    rf"((rate|float|floating|index) )?(compounding|compounded|(calculation|calc) method){_KIND}": _compounding,
    r"((reset|fixing|set|fixed|is) )?(in )?(arrears?|advance)|(reset|fixing) (type|timing|in|method)": _fixing_time,
    r"((float|floating) )?(reset|fixing) freq(uency)?": _reset_frequency,
    r"(is )?(cms|constant maturity)( .*)?": _flag(CMS),
    r"(is )?term (rate|sofr)( flag)?": _flag(TERM_RATE),
    r"(swap )?leg( (type|no|num|number|id|name))?|fix(ed)? (or )?(float|floating|flt)": _leg,
    rf"{RATE_HEADINGS}|{_LEG} (rate )?index|index ([12]|leg [12])|(basis|second) (index|rate)": _rate,
    rf"({_LEG}|settlement|payment) (currency|ccy)|(currency|ccy) (leg )?[12]": _currency,
    rf"{_LEG} notional|notional (leg )?[12]": _leg_notional,
    r"(current|original|outstanding) notional|notional value": _notional,
    r"(notional|principal|initial|final) exchanges?|exchange (of )?(notional|principal)s?": _flag(
        "exchanges its notional", ("swap",)
    ),
    r"((mandatory|optional|mutual|next|first) )?breaks?( (clause|dates?))?|(early|optional|mandatory) termination.*|"
    r"extend[ia]ble|cancel(lation)? (dates?|option|right)": _flag("can be ended early or extended"),
    r"(call|put) (schedule|dates|price)|(next |first )?put date|is callable|embedded option( type)?": _flag(
        CALLABLE, ("swap", *BONDS)
    ),
    r"(.* )?(barrier|knock ?(in|out)|digital|binary)( .*)?": _flag("has a barrier or a digital payoff"),
    r"leverage factor|participation( rate)?|(float|floating) (multiplier|factor|gearing)": _gearing,
    r"(base )?(cpi|rpi|hicp)|inflation (index|lag)": _flag(INFLATION),
    r"(is )?zero coupon( flag)?": _flag("is a zero-coupon swap", ("swap",)),
    r"((product|trade|deal|instrument|security|swap|option) )?"
    r"(sub ?type|sub ?product|structure|variant|features?|category|class|payoff( type)?)|"
    r"(swap|swaption|cap|bond|rate|notional|index|structure) type|product name|underlying": _class,
}
_PATTERNS = {re.compile(pattern): check for pattern, check in _BY_HEADING.items()}


def check_for(heading: str) -> Check | None:
    """None if the heading is not known to change a trade."""
    words = heading_words(heading)
    return next((check for pattern, check in _PATTERNS.items() if pattern.fullmatch(words)), None)
