"""The indices, and the conventions of their swaps. A new index is one more entry in `BENCHMARKS`."""

import re
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

from hjmc import _checks
from hjmc._errors import InputError
from hjmc._limits import MAX_LAG_DAYS

# By our names: how to make each from the QuantLib module, or QuantLib's name for it.
CALENDARS: dict[str, Callable[[Any], Any]] = {
    "SOFR": lambda ql: ql.UnitedStates(ql.UnitedStates.SOFR),
    "US government bond": lambda ql: ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "Federal Reserve": lambda ql: ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "New York": lambda ql: ql.UnitedStates(ql.UnitedStates.Settlement),
    "TARGET": lambda ql: ql.TARGET(),
    "London": lambda ql: ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
    "Tokyo": lambda ql: ql.Japan(),
    "weekends": lambda ql: ql.WeekendsOnly(),
    "none": lambda ql: ql.NullCalendar(),
}
DAY_COUNTS: dict[str, Callable[[Any], Any]] = {
    "ACT/360": lambda ql: ql.Actual360(),
    "ACT/365F": lambda ql: ql.Actual365Fixed(),
    "30/360": lambda ql: ql.Thirty360(ql.Thirty360.BondBasis),
    "30/360 US": lambda ql: ql.Thirty360(ql.Thirty360.USA),
    "30E/360": lambda ql: ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT ISDA": lambda ql: ql.ActualActual(ql.ActualActual.ISDA),
}
ROLLS = {
    "modified following": "ModifiedFollowing",
    "following": "Following",
    "preceding": "Preceding",
    "modified preceding": "ModifiedPreceding",
    "unadjusted": "Unadjusted",
}

ONCE = 0  # the frequency of a leg with one period
STUBS = ("short first", "long first", "short last", "long last")


class Conventions(NamedTuple):
    """Each field is a keyword of `Index` and of the trades that it makes. Lags are in business days."""

    calendar: str
    spot_lag: int
    payment_lag: int
    day_count: str
    floating_day_count: str
    frequency: int = 1
    floating_frequency: int | None = None  # that of the fixed leg
    payment_calendar: str | None = None  # `calendar`
    roll: str = "modified following"
    end_of_month: bool | None = None  # if the swap starts on a month's last business day
    stub: str = "short first"
    lookback: int = 0
    observation_shift: bool = False
    lockout: int = 0

    @property
    def periods_of_floating(self) -> int:
        """In a year."""
        return self.frequency if self.floating_frequency is None else self.floating_frequency


class Benchmark(NamedTuple):
    name: str
    currency: str
    calendar: str  # of its fixings
    day_count: str
    headings: str  # a pattern for what publishers call it, in lower case
    swaps: Conventions
    term_months: int = 0  # 0 for an overnight rate
    fixing_lag: int = 0
    aliases: tuple[str, ...] = ()  # other spellings of its name, in lower case and without spaces


def _overnight(names: str, currency: str, calendar: str, day_count: str, headings: str, **lags: Any) -> Benchmark:
    """`names` holds its own, then any aliases."""
    name, *aliases = names.split()
    swaps = Conventions(calendar, day_count=day_count, floating_day_count=day_count, **lags)
    return Benchmark(name, currency, calendar, day_count, headings, swaps, aliases=tuple(aliases))


def _euribor(months: int) -> Benchmark:
    swaps = Conventions("TARGET", 2, 0, "30/360", "ACT/360", floating_frequency=12 // months)
    headings = rf"euribor\D*(?<!\d){months} ?m|(?<!\d){months}[ -]?m\w*\W*euribor|eur00{months}m"
    aliases = f"{months}meuribor", f"eur{months:03}m", f"eurib{months}m"
    return Benchmark(f"EURIBOR{months}M", "EUR", "TARGET", "ACT/360", headings, swaps, months, 2, aliases)


BENCHMARKS = {
    benchmark.name: benchmark
    for benchmark in (
        _overnight("SOFR", "USD", "SOFR", "ACT/360", r"sofr|secured overnight fin", spot_lag=2, payment_lag=2),
        _overnight(
            "ESTR ester €str str eurostr estron",
            "EUR",
            "TARGET",
            "ACT/360",
            r"\b(ecb)?este?r|€str|euro short",
            spot_lag=2,
            payment_lag=1,
        ),
        _overnight("SONIA", "GBP", "London", "ACT/365F", r"sonia|iudsoia", spot_lag=0, payment_lag=0),
        _overnight(
            "TONA tonar", "JPY", "Tokyo", "ACT/365F", r"\btonar?\b|strdclucon\b|call rate", spot_lag=2, payment_lag=2
        ),
        _euribor(3),
        _euribor(6),
    )
}

_FREQUENCIES = {"once": ONCE, "annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
_FREQUENCIES |= {"1y": 1, **{f"{months}m": 12 // months for months in (1, 2, 3, 4, 6, 12)}}
_SPELLINGS = {"act365": "act365f", "act365fixed": "act365f"}
_SPELLINGS |= {alias: name.lower() for name, benchmark in BENCHMARKS.items() for alias in benchmark.aliases}


def named(name: str, value: object, options: Iterable[str]) -> str:
    """The option that `value` spells, whatever its case, spaces and punctuation."""
    by_key = {_key(option): option for option in options}
    if isinstance(value, str) and (option := by_key.get(_key(value))):
        return option
    return _checks.choice(name, value, list(by_key.values()))


def benchmark_of(name: object) -> Benchmark:
    return BENCHMARKS[named("the index", name, BENCHMARKS)]


def calendar_name(name: str, value: object) -> str:
    parts = value.split("+") if isinstance(value, str) else [value]
    return "+".join(dict.fromkeys(named(name, part, CALENDARS) for part in parts))


def frequency(name: str, value: object) -> int:
    """Periods a year, from a number, "semiannual", "6m" or "once"."""
    if isinstance(value, str):
        return _FREQUENCIES[named(name, value, _FREQUENCIES)]
    periods = _checks.whole(name, value, at_least=0)
    if periods not in _FREQUENCIES.values():
        raise InputError(f"{name} must be 1, 2, 3, 4, 6 or 12 periods a year, or 'once', not {periods}")
    return periods


def overridden(benchmark: Benchmark, conventions: Conventions, keywords: Mapping[str, object]) -> Conventions:
    """With a user's keywords. None leaves a convention as it is."""
    if not keywords:
        return conventions
    for keyword in keywords.keys() - _CHECKS.keys():
        hint = "".join(f": did you mean {close}?" for close in get_close_matches(keyword, _CHECKS, n=1))
        raise InputError(f"{keyword!r:.40} is not a convention{hint or ': they are ' + ', '.join(_CHECKS)}")
    result = conventions._replace(**{k: _CHECKS[k](k, value) for k, value in keywords.items() if value is not None})
    if benchmark.term_months and (result.lookback or result.lockout):
        raise InputError(f"{benchmark.name} is not an overnight rate, so it has no lookback or lockout")
    if benchmark.term_months and result.floating_frequency != benchmark.swaps.floating_frequency:
        raise InputError(f"{benchmark.name} is paid every {benchmark.term_months} months: choose another index")
    if result.observation_shift and not result.lookback:
        raise InputError("observation_shift moves the period by the lookback, so it needs lookback= too")
    return result


def differences(conventions: Conventions, usual: Conventions) -> dict[str, Any]:
    """The keywords that turn `usual` into `conventions`."""
    if conventions == usual:
        return {}
    return {name: value for name, value in conventions._asdict().items() if value != getattr(usual, name)}


def _key(text: str) -> str:
    key = re.sub(r"[\s_/().-]", "", text[:80].casefold()).replace("actual", "act")
    return _SPELLINGS.get(key, key)


_lag = partial(_checks.whole, at_least=0, at_most=MAX_LAG_DAYS)
_CHECKS: dict[str, Callable[[str, object], Any]] = {
    "calendar": calendar_name,
    "spot_lag": _lag,
    "payment_lag": _lag,
    "day_count": partial(named, options=DAY_COUNTS),
    "floating_day_count": partial(named, options=DAY_COUNTS),
    "frequency": frequency,
    "floating_frequency": frequency,
    "payment_calendar": calendar_name,
    "roll": partial(named, options=ROLLS),
    "end_of_month": _checks.flag,
    "stub": partial(named, options=STUBS),
    "lookback": _lag,
    "observation_shift": _checks.flag,
    "lockout": _lag,
}
