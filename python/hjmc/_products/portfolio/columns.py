"""A portfolio's columns, and the headings that people give them."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from typing import TypeVar

from hjmc._errors import InputError
from hjmc._limits import MAX_TRADES
from hjmc._products.portfolio.catalogue import ARGUMENTS
from hjmc._reading import NoTable, Record, Records, Table, is_missing, shown, table_records, without_unit

_Meaning = TypeVar("_Meaning")

IGNORE_OPTION = "(--portfolio-ignore)"


def _spelt(**spellings: str) -> dict[str, list[str]]:
    return {name: [spelling for spelling in text.split(", ") if spelling] for name, text in spellings.items()}


# The terms of trades in years. Two of one column's headings in a file are an error.
TERMS = _spelt(
    type="instrument, product, kind, trade type, instrument type, product type",
    name="id, trade, trade id, trade name, label, reference",
    notional="nominal, principal, face, face value, amount, quantity, size",
    side="direction, pay/receive, pay/rec, payer/receiver, call/put, put/call, option type, p/r",
    position="buy/sell, long/short, b/s",
    maturity="end",
    expiry="expiration, exercise",
    tenor="term",
    start="forward start",
    strike="strike rate, fixed rate, rate",
    coupon="coupon rate",
    frequency="freq, pay freq, payment frequency, payments per year",
)
TERMS |= {name: [] for name in ARGUMENTS if name not in TERMS}
# Columns that only trades on dates use.
ON_DATES = _spelt(
    index="floating index, float index, rate index, floating rate index, floating rate option, reference rate",
    spread="floating spread, float spread, quoted margin, margin, floating margin, float margin",
    trade_date="deal date, execution date",
    style="exercise style, exercise type, option style",
    exercise_dates="exercise schedule",
    notional_schedule="amortisation schedule, amortization schedule, notionals",
    issue="dated date, interest accrual date, issue date",
    first_coupon="first coupon date",
    day_count="fixed day count, fixed leg day count, day count convention, day count basis, dcc, fixed dcc, day basis",
    floating_day_count="float day count, floating leg day count, float leg day count, floating dcc, float dcc",
    floating_frequency="float frequency, floating freq, float freq, floating leg frequency, float leg frequency",
    calendar="holidays, holiday calendar, business centers, business centres",
    payment_calendar="pay calendar",
    roll="business day convention, bdc, bus day adj, date adjustment",
    end_of_month="eom",
    stub="stub type",
    spot_lag="",
    payment_lag="pay lag, payment delay, pay delay",
    lookback="lookback days",
    lockout="lockout days, rate cutoff, rate cutoff days",
    observation_shift="obs shift",
    averaging="averaging method, compounding method",
    amortising="amortizing, amortisation, amortization, sinkable",
    callable="call date, next call date, first call date, cancellable, cancelable, putable, puttable",
    inflation="inflation compensation, index ratio, inflation linked",
    gearing="multiplier, index multiplier, rate multiplier, factor, current factor, pool factor",
    status="trade status, deal status, state",
    coupon_type="cpn type",
    description="security description, security name, long name, holding name, holdings, holding, short name",
    as_of="as of date, valuation date, position date, holdings date, quote date",
)
# Headings that count only where the file has no better one for the column. The best come first.
_OTHERS = {
    **_spelt(
        type="security type, asset type, deal type, sec type",
        name="trade ref, trade reference, trade number, deal id, deal, deal number, cusip, isin, security id, "
        "identifier, sedol, kytreasno",
        notional="notional amount, face amount, par value, par amount, principal amount, nominal amount, "
        "nominal value, current face, current face value",
        side="pay/receive fixed, pay/rec fixed, pay or receive, rec/pay, receive/pay, fixed direction, fixed side, "
        "fixed leg direction",
        position="bought/sold, buy or sell",
        maturity="maturity date, end date, termination date, termination, final maturity, mat date",
        expiry="expiry date, option expiry, option expiry date, exercise date, first exercise date, expiration date",
        tenor="swap tenor, underlying tenor",
        start="start date, effective date, effective, swap start, swap start date",
        strike="fixed leg rate, cap rate",
        coupon="cpn, cpn rate, fixed coupon",
        frequency="fixed frequency, fixed freq, fixed leg frequency, coupon frequency, cpn freq",
        currency="currency, ccy, notional currency",
        netting_set="netting set, netting set id, netting agreement, netting, netting set name, netting id, "
        "netting group, counterparty, counterparty id, cpty, counterparty name, counterparty code, counterparty lei, "
        "cpty id, cpty name, cpty code, ctpy",
    ),
    **{name: [name, *spellings] for name, spellings in ON_DATES.items()},
}
_RANKS = {re.sub(r"[\W_]", "", text): (name, rank) for name in _OTHERS for rank, text in enumerate(_OTHERS[name])}
# A book in years that is whole without these columns does not take them from their lesser headings.
_NOT_ADDED = ("notional", "maturity", "expiry", "strike", "coupon")

FLAGS = {"true": True, "yes": True, "y": True, "1": True, "false": False, "no": False, "n": False, "0": False}
POSITIONS = {"buy": 1.0, "long": 1.0, "sell": -1.0, "short": -1.0, "b": 1.0, "s": -1.0, "bought": 1.0, "sold": -1.0}
SIDES = {
    **dict.fromkeys(["payer", "pay", "p", "payfixed"], ("payer", True)),
    **dict.fromkeys(["receiver", "receive", "rec", "r", "rcv", "receivefixed", "recfixed"], ("payer", False)),
    **dict.fromkeys(["receivefloat", "receivefloating", "recfloat"], ("payer", True)),
    **dict.fromkeys(["payfloat", "payfloating"], ("payer", False)),
    "call": ("call", True),
    "put": ("call", False),
    **{word: ("position", sign) for word, sign in POSITIONS.items()},
}
FREQUENCIES = {
    **dict.fromkeys(["annual", "annually", "yearly", "1y", "12m", "a"], 1),
    **dict.fromkeys(["semiannual", "semiannually", "semi", "6m", "s", "sa"], 2),
    **dict.fromkeys(["quarterly", "3m", "q"], 4),
    **dict.fromkeys(["monthly", "1m", "m"], 12),
}

# Headings too vague to be taken at their word, and the words of a column that may say which way a trade goes.
_HINTS = {"par": "notional", "effective": "start", "effectivedate": "start"}
_AMOUNT_UNIT = re.compile(r" *\((.*000.*|[$€£¥].*|usd|eur|gbp|jpy|k|mm?)\)", re.IGNORECASE)
_SIDE_WORDS = {
    "side": (re.compile(r"pay(er|fixed)?|call|c"), re.compile(r"rec(eiver?|eivefixed|fixed)?|put|p|r")),
    "position": (re.compile(r"buy|long|b"), re.compile(r"sell|short|s")),
}
_CONVENTION_WORDS = {
    "floating_day_count": r"(float|flt).*(day ?co?unt|dcc|basis)",
    "day_count": r"^(?!.*(float|flt)).*(day ?co?u?nt|dcc)|^(fixed )?basis$",
    "floating_frequency": r"(float|flt).*freq",
    "payment_lag": r"pay.*(lag|delay|offset)",
    "lookback": r"look ?back",
    "lockout": r"lock ?out|cut ?off",
    "stub": r"\bstub",
    "spread": r"\bspre?a?d",
    "calendar": r"calend[ae]r",
    "index": r"\bindex\b",
    "notional_schedule": r"amorti",
}
_AVERAGED = re.compile(r"(simple|arithmetic|weighted)?averag(ed?|ing)")
BOUND_HEADINGS = r"((index|float\w*|embedded) )?(cap|floor)(ped|ed)?( (rate|strike|level))?"


def find_records(
    table: Table, dayfirst: bool | None, ignore: Collection[str], more: Mapping[str, Sequence[str]] | None = None
) -> Records:
    """Under the row that names a type or, in a list of one kind of trade, a maturity.

    `more` has this file's own headings for columns that it would otherwise lack.
    """
    if "disseminationidentifier" in map(key, table.top[0]):
        raise InputError(
            f"{table.name} is a swap repository's public report. Its rows are messages and not positions: nothing "
            "says who pays fixed, large notionals are capped, and later rows amend earlier ones. Export the book "
            "from the system that holds it"
        )
    others = {name: [*spellings, *(more or {}).get(name, ())] for name, spellings in _OTHERS.items()}
    records = partial(
        table_records, table, columns=TERMS, fallbacks=others, dayfirst=dayfirst, most=MAX_TRADES, ignore=ignore
    )
    try:
        return records(required="type")
    except NoTable as failure:
        try:
            found = records(required="maturity")
        except NoTable:
            raise failure from None
        if not implied_type(found.columns):
            raise
        return found


def records_in_years(table: Table, dayfirst: bool | None, ignore: Collection[str]) -> tuple[Records, dict[str, str]]:
    """By the plain headings of sizes, ends and rates; and the column that each of their lesser ones would have been."""
    kept = {name: spellings for name, spellings in _OTHERS.items() if name not in ("type", *_NOT_ADDED)}
    records = partial(table_records, table, columns=TERMS, fallbacks=kept, dispensable=kept, most=MAX_TRADES)
    found = records(required="type", dayfirst=dayfirst, ignore=ignore)
    lesser = {key(text): name for name in _NOT_ADDED if name not in found.columns for text in _OTHERS[name]}
    headings = map(found.heading_at, found.unread)
    stems = {heading: key(re.sub(r"[(\[].*", "", heading[:100]).strip()) for heading in headings}
    return found, {heading: lesser[stem] for heading, stem in stems.items() if stem in lesser}


def heading_words(heading: str) -> str:
    """In lower case and without its unit: "leg 2 fee" from "Leg2Fee (USD)"."""
    text = without_unit(_AMOUNT_UNIT.sub("", unicodedata.normalize("NFKC", heading[:100])))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def lesser_column(heading: str) -> str | None:
    """The column that it would have headed, had the file no better heading for that."""
    return _RANKS.get(heading_words(heading).replace(" ", ""), (None, 0))[0]


def netting_rank(heading: str) -> int:
    """The best heading for netting sets has the lowest."""
    return _RANKS.get(heading_words(re.sub(r"[(\[].*", "", heading[:100])).replace(" ", ""), (None, 0))[1]


def implied_type(columns: Collection[str]) -> str | None:
    """What all the rows are, in a file that has no column of types."""
    if "expiry" in columns:
        return None
    if "side" in columns or "payer" in columns:
        return "swap" if "start" in columns and "strike" in columns else None
    return "bond" if "coupon" in columns and not {"strike", "index", "start"} & set(columns) else None


def check_headings(name: str, found: Records, *, on_index: bool, judged: Collection[str]) -> None:
    """A misspelt `notional`, or a column of sides or of day counts, must not be passed over for the default.

    `judged` holds the headings whose meaning is known, and which are checked row by row.
    """
    if on_index:
        _check_legs(name, found)
    absent = sorted(TERMS.keys() - found.columns - {"name", "type"})
    for heading in dict.fromkeys(map(found.heading_at, found.unread)):
        held = {key(cell) for cell in found.ignored_columns[heading] if not is_missing(cell)}
        if key(heading) in ("currency", "ccy") and len(held) > 1 and "currency" not in found.columns:
            raise InputError(f"{name} has trades in several currencies, and a model has one curve: split the file")
        words = re.findall(r"[a-z]+", heading[:100].casefold())
        hints = [_HINTS.get(key(_AMOUNT_UNIT.sub("", heading[:100])), ""), *words]
        spaced = " ".join(words)
        if on_index and re.fullmatch(BOUND_HEADINGS, spaced) and held - {"no", "n", "false"}:
            raise InputError(
                f"{name}: the column {heading!r:.60} may bound a floating rate. Give each cap or floor a row of "
                "its own, with its rate under strike, and remove the column"
            )
        if heading in judged:
            spaced, hints = "", []
        hints += [
            column
            for column, (default, other) in _SIDE_WORDS.items()
            if any(map(other.fullmatch, held)) and all(default.fullmatch(w) or other.fullmatch(w) for w in held)
        ]
        terms = [term for word in hints for term in get_close_matches(word, absent, n=1, cutoff=0.85)]
        if on_index:
            meant = [term for term, pattern in _CONVENTION_WORDS.items() if re.search(pattern, spaced)]
            meant += ["averaging"] * (heading not in judged and any(map(_AVERAGED.fullmatch, held)))
            terms = [term for term in meant if term not in found.columns] + terms
        for term in terms:
            raise InputError(
                f"{name}: the column {heading!r:.60} may mean {term}. Head it {term}, or list it in ignore= "
                + IGNORE_OPTION
            )


def _check_legs(name: str, found: Records) -> None:
    """What is in brackets is otherwise taken for a unit, so "Day count (float)" would be the fixed leg's."""
    for column in sorted(found.columns & {"day_count", "frequency", "strike", "coupon", "side"}):
        if re.search(r"[(\[].*\b(float|flt)", (heading := found.heading(column))[:100].casefold()):
            advice = f"Head it floating_{column}" if f"floating_{column}" in ON_DATES else "Give the fixed leg's"
            raise InputError(f"{name}: the column {heading!r:.60} is of the floating leg. {advice}")


def key(text: str) -> str:
    """A word, whatever its case and spacing."""
    return re.sub(r"(?<=\w)[\s_-]+", "", unicodedata.normalize("NFKC", text).casefold().removesuffix("."))


def word(record: Record, column: str, meanings: Mapping[str, _Meaning]) -> _Meaning:
    text = record.text(column)
    if key(text) not in meanings:
        raise InputError(f"{record.where}: the {column} {shown(text)} is not one of {', '.join(meanings)}")
    return meanings[key(text)]
