"""What a row is, and why some rows cannot be priced."""

import re

from hjmc._errors import InputError
from hjmc._market.dated.conventions import BENCHMARKS
from hjmc._products.portfolio.catalogue import CLASSES, OTHER_NAMES
from hjmc._products.portfolio.columns import key
from hjmc._reading import Record, shown


class Unpriceable(InputError):
    """A sound row, of something that hjmc does not model. The message is the reason."""


_KINDS = {
    key(name): kind for kind in (*CLASSES, "holding") for name in (kind, *OTHER_NAMES.get(kind, "").split(", ")) if name
}
BONDS = ("zcb", "bond", "agency", "holding")
ON_INDEX = ("swap", "cap", "floor", "swaption", "bermudan")

_INFLATION, _FLOATER = "is linked to inflation", "is a floating-rate note"
_SECURITIES = {
    _INFLATION: re.compile(r"\b(tips|tii|ukti|dbri|jgbi|oat[e€]?i|btp[e€]i|infl\w*|linkers?|index linked|i/l)\b"),
    _FLOATER: re.compile(r"\b(frns?|float(ers?|ing)?|flt|variable)\b"),
    "is backed by mortgages or other loans": re.compile(
        r"\b([acr]?mbs|abs|cmo|mortgages?|mortpass|pool|tba|(f[ngr]|g[n2]) [a-z]{1,2}\d{4,5})\b"
    ),
}
_FEATURES = {"inflation": _INFLATION, "callable": "can be called or put"}
_ENDED = re.compile(r"terminated|cancell?ed|unwound|closed(out)?|exercised|void(ed)?|deleted|rejected|dead|inactive")
_TREASURY = re.compile(r"\b(united states|u\.? ?s\.?) treasury\b|\bust\b|^treasury\b")
_ABSENT = re.compile(r"no?|false|bullet|0([.,]0*)?%?")
_CURRENCIES = "|".join({benchmark.currency.lower() for benchmark in BENCHMARKS.values()})
_INDEX_NOISE = re.compile(rf"(?!eur(ib|o|0))({_CURRENCIES})|ois|compound(ed)?|index|rate|reuters|o/n|[\W_]")
_INDICES = {spelling: name for name, one in BENCHMARKS.items() for spelling in (name.lower(), *one.aliases)}
_INDICES["euribor"] = "EURIBOR"


def kind_of(record: Record, implied: str | None) -> str:
    text = implied or record.text("type")
    if key(text) in _KINDS:
        return _KINDS[key(text)]
    _check_words(text)
    raise Unpriceable(f"its type {shown(text)} is not one of {', '.join(CLASSES)}")


def check_plain(record: Record, kind: str) -> None:
    """Refuses a trade on dates of which any cell tells of more than hjmc would price."""
    filled = record.names
    if kind in BONDS:
        described = [record.text(column) for column in ("description", "name", "coupon_type") if column in filled]
        _check_words(" ".join(described))
        if has(record, "spread") or ("index" in filled and index_name(record.text("index"))):
            raise Unpriceable("has an index or a spread, so it may be a floating-rate note")
        if kind == "holding" and not any(_TREASURY.search(text.casefold()) for text in described):
            raise Unpriceable("is not described as a US Treasury, and its type does not say what it is")
    for column, reason in _FEATURES.items():
        if has(record, column):
            raise Unpriceable(reason)
    if "status" in filled and _ENDED.fullmatch(key(record.text("status"))):
        raise Unpriceable(f"its status is {shown(record.text('status'))}")
    if "gearing" in filled and not re.fullmatch(r"1([.,]0*)?|100([.,]0*)?%", record.text("gearing")):
        raise Unpriceable("has a gearing or a factor other than 1")
    if has(record, "amortising") and (kind in BONDS or "notional_schedule" not in filled):
        raise Unpriceable("amortises" + ", and has no notional_schedule" * (kind not in BONDS))
    if "averaging" in filled and not re.match("(ois)?compound", key(record.text("averaging"))):
        raise Unpriceable(f"does not compound its rate, but takes {shown(record.text('averaging'))}")
    if "roll" in filled and key(record.text("roll")) == "imm":
        raise Unpriceable("rolls on IMM dates")


def has(record: Record, column: str) -> bool:
    """Whether the cell holds more than a no or a zero."""
    return column in record.names and not _ABSENT.fullmatch(key(record.text(column)))


def index_name(text: str) -> str | None:
    """From "USD-SOFR-COMPOUND", "6M Euribor" and the like. Euribor with no tenor is "EURIBOR"."""
    return _INDICES.get(_INDEX_NOISE.sub("", key(text[:80])))


def _check_words(text: str) -> None:
    for reason, words in _SECURITIES.items():
        if words.search(re.sub(r"[_-]", " ", text[:500].casefold())):
            raise Unpriceable(reason)
