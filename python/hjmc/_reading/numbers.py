"""Numbers, units and missing values as people write them."""

import math
import re
from collections.abc import Iterable
from decimal import Context, Decimal
from typing import NamedTuple

PER_UNIT = {"decimal": 1.0, "percent": 100.0, "bp": 10_000.0}

_EVERY_DIGIT = Context(prec=20)  # whatever the program has set for its own decimals
_MISSING = frozenset(
    [
        *("", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "\u2212", "?", ":", "none", "null"),
        *("na", "n/a", "n.a.", "n.a", "nan", "<na>", "#n/a", "#n/a n/a", "#na", "nd", "n/d", "n.d.", "nc"),
        *("missing", "no data", "nil", "\\n"),
    ]
)
_UNIT_WORDS = {
    "percent": re.compile(r"(?<!\d)(?<!\d )%|(?<![a-z])(per ?cent(age)?|pct)(?![a-z])", re.IGNORECASE),
    "bp": re.compile(r"(?<!\d)(?<!\d )(?<![a-z])(bps?|basis points?)(?![a-z])", re.IGNORECASE),
    "decimal": re.compile(r"\bin decimals?\b|[(\[]decimals?[)\]]|(^|: ?)decimals?$", re.I | re.MULTILINE),
}
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_TO_ASCII = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '"),
}
_DRESSED = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?) ?(?P<currency>[$€£¥]?) ?(?P<late_sign>-?)(?P<digits>[0-9.,][0-9.,' ]*?)"
    r"(?P<exponent>e[-+]?[0-9]{1,3})? ?(?P<unit>%|bps?|[$€£¥])?(?P<last_sign>-?)(?(open)\))(?P<late_unit>%)?"
)
# Whole part and fraction for each decimal mark. Groups are of three digits, or Indian lakhs and crores.
_DIGITS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{other}' ])(?:[0-9]{{3}}\2)*[0-9]{{3}}"
        rf"|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}})(?:[{mark}]([0-9]*))?"
    )
    for mark, other in (".,", ",.")
}


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma: NaN where it cannot be."""

    with_point: float
    with_comma: float
    unit: str | None = None

    @property
    def ambiguous(self) -> bool:
        """As 1,234 and 1.234 are."""
        return abs(self.with_point - self.with_comma) > 0

    def value(self, mark: str | None) -> float:
        """The only reading; else the one with that decimal mark; else, with no mark, the fractional one."""
        if not self.ambiguous:
            return self.with_comma if math.isnan(self.with_point) else self.with_point
        if mark is None:
            return min(self.with_point, self.with_comma, key=abs)
        return self.with_point if mark == "." else self.with_comma


def in_decimals(value: float, per_unit: float) -> float:
    """By moving the point, so that 3.6% is the 0.036 that one would type. Division gives 0.036000000000000004."""
    return float(Decimal(repr(float(value))).scaleb(-round(math.log10(per_unit)), _EVERY_DIGIT))


def is_missing(text: str) -> bool:
    """Whether the cell is blank or a usual way of saying so."""
    return text.lower() in _MISSING


def parse_number(text: str) -> Number | None:
    """None unless the whole cell is a finite number, with at most a sign, a unit or a currency symbol."""
    if len(text) > 60:
        return None
    if (plain := _PLAIN.fullmatch(text)) and len(plain[1] or "") != 4:  # the common case, quickly
        return Number(float(text), math.nan if plain[1] else float(text))
    match = _DRESSED.fullmatch(text.translate(_TO_ASCII).lower())
    if not match:
        return None
    signs = "".join(filter(None, match.group("open", "sign", "late_sign", "last_sign")))
    values = [_reading(match["digits"], mark, match["exponent"] or "") for mark in ".,"]
    if len(signs) > 1 or not any(map(math.isfinite, values)) or any(map(math.isinf, values)):
        return None
    sign = -1.0 if signs in ("-", "(") else 1.0
    unit = {"%": "percent", "bp": "bp", "bps": "bp"}.get(match["unit"] or match["late_unit"])
    return Number(sign * values[0], sign * values[1], unit)


def _reading(digits: str, mark: str, exponent: str) -> float:
    match = _DIGITS[mark].fullmatch(digits)
    if not match or not (match[1] or match[3]) or (exponent and match[2]):
        return math.nan
    return float(f"{re.sub('[^0-9]', '', match[1])}.{match[3] or 0}{exponent}")


def decimal_mark(numbers: Iterable[Number | None]) -> str | None:
    """The mark of those numbers that can be read only one way, if they agree."""
    marks = {
        "." if math.isnan(number.with_comma) else "," if math.isnan(number.with_point) else None
        for number in numbers
        if number
    } - {None}
    return marks.pop() if len(marks) == 1 else None


def stated_unit(text: str) -> str | None:
    """The unit that a title or a heading names, if it names just one."""
    units = [unit for unit, words in _UNIT_WORDS.items() if words.search(text)]
    return units[0] if len(units) == 1 else None


def without_unit(label: str) -> str:
    """A heading less its unit."""
    for words in _UNIT_WORDS.values():
        label = words.sub("", label)
    return re.sub(r"[(\[]\s*(in)?\s*[)\]]", "", label).strip(" ,_").removesuffix(" in")
