"""What a row is, and why some rows cannot be priced."""

import re

from hjmc._errors import InputError
from hjmc._market.dated.conventions import BENCHMARKS
from hjmc._products.portfolio.catalogue import CLASSES, OTHER_NAMES
from hjmc._products.portfolio.columns import key
from hjmc._reading import Record, parse_number, shown


class Unpriceable(InputError):
    """A sound row, of something that hjmc does not model. The message is the reason."""


_KINDS = {
    key(name): kind for kind in (*CLASSES, "holding") for name in (kind, *OTHER_NAMES.get(kind, "").split(", ")) if name
}
BONDS = ("zcb", "bond", "agency", "holding")
ON_INDEX = ("swap", "cap", "floor", "swaption", "bermudan")
SWAPTIONS = ("swaption", "bermudan")

# Reasons, each of which follows "it"
AMORTISES = "amortises"
AVERAGES = "averages its rate, and does not compound it"
CALLABLE = "can be called or put"
CASH = "is settled in cash"
CMS = "pays a constant-maturity swap rate (CMS)"
FLOATER = "is a floating-rate note"
IMM = "rolls on IMM dates"
INFLATION = "is linked to inflation"
ONE_LEG = "is one leg of a swap, and a swap must be one row, with the side and the rate of its fixed leg"
STEPS = "has a rate that steps"
TERM_RATE = "pays a term rate, such as term SOFR"

_SECURITIES = {
    INFLATION: re.compile(r"\b(tips|tii|ukti|dbri|jgbi|oat[e€]?i|btp[e€]i|infl\w*|linkers?|index linked|i/l)\b"),
    FLOATER: re.compile(r"\b(frns?|float(ers?|ing)?|flt|variable)\b"),
    "is backed by mortgages or other loans": re.compile(
        r"\b([acr]?mbs|abs|cmo|mortgages?|mortpass|pool|tba|(f[ngr]|g[n2]) [a-z]{1,2}\d{4,5})\b"
    ),
}
_OTHER_RATES = {
    TERM_RATE: r"term ?(sofr|sonia|estr)|(sofr|sonia|estr)( cme)? term|tsfr\w*",
    "pays Fed funds": r"fed(eral)? ?funds?|effr|fedl01",
    CMS: r"cms\d*y?|constant maturity|(ice|isda) ?(swap rate|fix)",
    "pays an index that hjmc does not have": r"\w*(libor|tibor|stibor|nibor|cibor|wibor|pribor|hibor)\w*|bsby|cdor|"
    r"corra|saron|bbsw|aonia|eonia|sifma|us000\dm|prime rate",
}
# Words in a type or a description: those of any trade, and those of trades on an index.
_OF_ANY = {
    STEPS: r"step(ped| ?ups?| ?downs?)?",
    CALLABLE: r"callable|putt?able|cancell?able|extend[ia]ble",
    AMORTISES: r"amorti[sz]\w+|accreting|sink(er|ing|able)",
    "has a payoff that is not plain": r"digital|binary|barrier|knock ?(in|out)|range accrual|quanto|convertible",
}
_OF_SWAPS = {
    **_OTHER_RATES,
    AVERAGES: r"averag(ed?|ing)",
    CASH: r"cash settle\w*",
    IMM: r"imm",
    INFLATION: r"inflation|cpi|rpi|hicpx?t?|zciis",
    "has two floating legs": r"basis swap|^basis$|float(ing)?\W(vs?\W)?float(ing)?",
    "is in two currencies": r"cross ?currency|xccy|ccirs",
    "is a zero-coupon swap": r"zero coupon",
}
_WORDS = {
    reason: re.compile(rf"(?<!non )(?<!not )(?<!no )\b({words})\b") for reason, words in (_OF_SWAPS | _OF_ANY).items()
}
_OIS = re.compile(r"ois|overnightindex(ed)?swap")
_TREASURY = re.compile(r"\b(united states|u\.? ?s\.?) treasury\b|\bust\b|^treasury\b")
_ABSENT = re.compile(r"no?|false|bullet|vanilla|standard|notapplicable|noncallable|0([.,]0*)?%?")
_CURRENCIES = "|".join({benchmark.currency.lower() for benchmark in BENCHMARKS.values()})
_INDEX_NOISE = re.compile(rf"(?!eur(ib|o|0))({_CURRENCIES})|ois|compound(ed)?|index|rate|reuters|o/n|[\W_]")
_INDICES = {spelling: name for name, one in BENCHMARKS.items() for spelling in (name.lower(), *one.aliases)}
_INDICES["euribor"] = "EURIBOR"
_OVERNIGHT_NOISE = re.compile(r"(in)?arrears|daily|overnight")  # true of every overnight coupon, and of no Euribor one


def kind_of(record: Record, implied: str | None) -> str:
    text = implied or record.text("type")
    if kind := named_kind(text):
        return kind
    if not re.search("swap|irs", key(text)):  # a fixed-floating swap is no floating-rate note
        _check_words(text)
    unknown = f"its type {shown(text)} is not one of {', '.join(CLASSES)}"
    reason = told_by(text, "bond" if re.search("bond|note", key(text)) else "swap")
    raise Unpriceable(f"{reason}: {unknown}" if reason else unknown)


def named_kind(text: str) -> str | None:
    return _KINDS.get(key(text))


def is_ois(text: str) -> bool:
    return bool(_OIS.fullmatch(key(text)))


def told_by(text: str, kind: str, *, scheduled: bool = False) -> str | None:
    """The reason, if the words tell of more than a plain trade of that kind. A `scheduled` one may amortise."""
    spaced = _spaced(text)
    if kind in BONDS:
        told = _SECURITIES | {reason: _WORDS[reason] for reason in _OF_ANY}
    else:  # a swaption may be the right to cancel, and any other trade's coupons are cash
        told = {r: words for r, words in _WORDS.items() if r != (CALLABLE if kind in SWAPTIONS else CASH)}
    if scheduled:
        del told[AMORTISES]
    return next((reason for reason, words in told.items() if words.search(spaced)), None)


def names_rate(text: str) -> bool:
    """Whether it is a floating rate, be it one that hjmc has or not."""
    spaced = _spaced(text)
    is_ours = re.search("|".join(_INDICES.keys() - {"str"}), spaced.replace(" ", ""))
    return bool(index_name(text) or is_ours or any(_WORDS[reason].search(spaced) for reason in _OTHER_RATES))


def check_plain(record: Record, kind: str) -> None:
    """Refuses a trade on dates whose terms tell of more than hjmc would price."""
    filled = record.names
    if kind in BONDS:
        described = [record.text(column) for column in ("description", "name", "coupon_type") if column in filled]
        _check_words(" ".join(described))
        if has(record, "spread") or ("index" in filled and names_rate(record.text("index"))):
            raise Unpriceable("has an index or a spread, so it may be a floating-rate note")
        if kind == "holding" and not any(_TREASURY.search(text.casefold()) for text in described):
            raise Unpriceable("is not described as a US Treasury, and its type does not say what it is")
        if has(record, "notional_schedule"):
            raise Unpriceable(AMORTISES)
    if kind not in SWAPTIONS:
        style = key(record.text("style")) if has(record, "style") else "european"
        if has(record, "exercise_dates") or style not in ("european", "e"):
            raise Unpriceable(f"is a {kind} with exercise dates or an exercise style, so it may hold an option")
    for column in filled & {"roll", "stub", "frequency", "floating_frequency"}:
        if _WORDS[IMM].search(_spaced(record.text(column))):
            raise Unpriceable(IMM)
    for column in filled & {"strike", "coupon", "spread"}:
        if len(rates := re.split(" *[|;] *", record.text(column))) > 1 and all(map(parse_number, rates)):
            raise Unpriceable(STEPS)


def has(record: Record, column: str) -> bool:
    """Whether the cell holds more than a no or a zero."""
    return column in record.names and not is_absent(record.text(column))


def is_absent(text: str) -> bool:
    """Whether it is a no or a zero."""
    number = parse_number(text)
    return bool(_ABSENT.fullmatch(key(text)) or (number and number.value(None) == 0))


def index_name(text: str) -> str | None:
    """From "USD-SOFR-COMPOUND", "6M Euribor" and the like. Euribor with no tenor is "EURIBOR"."""
    spelling = _INDEX_NOISE.sub("", key(text[:80]))
    if spelling in _INDICES:
        return _INDICES[spelling]
    name = _INDICES.get(_OVERNIGHT_NOISE.sub("", spelling))
    return name if name in BENCHMARKS and not BENCHMARKS[name].term_months else None


def _check_words(text: str) -> None:
    for reason, words in _SECURITIES.items():
        if words.search(_spaced(text)):
            raise Unpriceable(reason)


def _spaced(text: str) -> str:
    return re.sub(r"[_-]", " ", text[:500].casefold())
