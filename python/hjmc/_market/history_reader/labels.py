"""Which headings, or which names in a long table, stand for tenors."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from hjmc._errors import InputError
from hjmc._market.history_reader.publishers import Publisher, series_matches, series_years
from hjmc._market.tenors import MAX_TENOR_YEARS, tenor_label
from hjmc._reading import label_years, listed, parse_number, parse_tenor, shown, without_unit

_PART = r"\d+(?:[.,]\d+)?[ _-]?(?:[wmy]|wk|mo|mth|yr|week|month|year)s?(?![a-z])"
_TENOR_INSIDE = re.compile(rf"(?<!\d)(?<!\d[.,])(?:{_PART})+", re.IGNORECASE)
# What stands before or after the tenor in "1 to 3 years", "1-3y", "over 10 years" or "10y+".
_RANGE_BEFORE = re.compile(
    r"((?<![a-z\d])\d+[a-z]{0,2}[ _.]*([-\u2013/_]|to|and)|"
    r"(?<![a-z])(over|under|above|below|than|up.?to)|[<>\u2264\u2265]=?)[ _.]*$"
)
_RANGE_AFTER = re.compile(r"[ _]*(\+|plus\b|(and|or) (over|above|more|less|under|longer))")
_BARE_BEFORE = re.compile(r"(?<![a-z\d])(\d{1,9})[ _.]*[-\u2013/_][ _.]*$")
# Words that may run into a tenor, as in US10Y. After any other letters, the digits may be part of an unknown code.
_KNOWN_WORD = re.compile(
    r"([xyr]|us|uk|gb|eu|ea|de|fr|it|es|nl|be|at|pt|gr|ie|fi|ch|se|no|dk|pl|jp|cn|kr|in|au|nz|ca|br|mx|za|ru|tr|"
    r"usd|eur|gbp|jpy|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|cny|hkd|sgd|krw|inr|brl|mxn|zar|rub|try|"
    r"usgg|ust|tsy|cmt|cms|jgb|oat|btp|bund|gilt|govt?|treasury|t?bill|note|bond|yield|yld|rate|zero|spot|par|fwd|"
    r"forward|swap|irs|ois|sofr|sonia|estr|eonia|tona|[a-z]{1,3}ibor|tenor|term|maturity){0,3}"
)
_LONGEST_FIRST_YEARS, _LONGEST_CODED_YEARS = 3, 60
_BENCHMARK_YEARS = {4, 5, 6, 7, 10, 15, 20, 30}
_QUOTED_YEARS = {*range(1, 16), 20, 25, 30, 35, 40, 45, 50, 60}


@dataclass(frozen=True)
class Labels:
    """The tenors in a row of headings, by position."""

    tenors: dict[int, float]
    bare: bool = False  # they are plain numbers, which might be rates, and might not be years
    inside: bool = False  # they are parts of longer names
    publisher: Publisher | None = None
    curves: dict[int, str] = field(default_factory=dict)  # a pattern that each shares with the rest of its curve
    by_legend: bool = False
    odd: tuple[int, ...] = ()  # unknown codes that are spelled like none of the others
    guessed: tuple[int, ...] = ()  # unknown codes whose digits are tenors that markets quote, but run like no curve


def find_tenors(
    labels: Sequence[str],
    *,
    quote: str | None = None,
    per_year: int = 1,
    picked: Mapping[int, float | None] | None = None,
) -> Labels:
    """A publisher's series ids; else tenors such as 6m or 0.5; else tenors inside names such as "US 10Y".

    Only the `picked` positions count, if there are any, and a tenor that is given with one holds.
    """
    if picked:
        labels = [label if position in picked else "" for position, label in enumerate(labels)]
    found = _series_tenors(labels, quote) or _written_tenors(labels, per_year)
    given = {position: years for position, years in (picked or {}).items() if years is not None}
    if not given:
        return found
    known = given.keys() <= found.tenors.keys() and len(set(found.curves.values())) <= 1
    guessed = tuple(position for position in found.guessed if position not in given)
    return Labels(found.tenors | given, publisher=found.publisher if known else None, guessed=guessed)


def bare_tenor_notes(place: str, labels: Labels, per_year: int | None, remedy: str) -> tuple[str, ...]:
    """Plain numbers are years, unless they run like 1, 3, 6, 12, 24: by half-years after 12, skipping 10."""
    if not labels.bare or per_year:
        return ()
    years = sorted(labels.tenors.values())
    monthly = all(t % (6 if t > 12 else 1) == 0 for t in years) and 12 in years and 10 not in years
    if years[-1] > MAX_TENOR_YEARS or (monthly and len(years) > 2):
        found = listed([f"{t:g}" for t in years])
        raise InputError(f"{place}: tenors {found} have no unit and do not look like years: {remedy}")
    return ("Tenors have no unit and are taken as years.",)


def code_warnings(labels: Labels, names: Sequence[str], *, picked: bool) -> tuple[str, ...]:
    """TB3M may be the short end of GT2Y and GT10Y, and VIX3M is not. QX50Y may be 50 years, or half of one."""
    odd = listed([shown(names[position]) for position in labels.odd if not picked])
    guessed = listed([f"{shown(names[i])} as {tenor_label(labels.tenors[i])}" for i in labels.guessed])
    guess = f"Read {guessed}, though such digits may be part of a code. columns= (--columns) gives each its tenor."
    doubt = f"Read as part of the curve, though spelled unlike the rest: {odd}. columns= (--columns) picks the curve."
    return (doubt,) * bool(odd) + (guess,) * bool(guessed)


def _series_tenors(labels: Sequence[str], quote: str | None) -> Labels | None:
    found = series_matches(labels, quote)
    if not found:
        return None
    publisher, own = found[0]
    rivals = {
        i: m
        for p, matches in found
        if (p.name, p.quote) == (publisher.name, publisher.quote)
        for i, m in matches.items()
    }
    curves = {
        i: f"{'*' * bool(m.start('curve'))}{m['curve']}*" for i, m in sorted(rivals.items()) if "curve" in m.groupdict()
    }
    return Labels({i: series_years(match) for i, match in own.items()}, publisher=publisher, curves=curves)


def _written_tenors(labels: Sequence[str], per_year: int) -> Labels:
    names = [without_unit(label).rstrip("*") if 0 < len(label) < 300 else "" for label in labels]
    plain = {i: years for i, name in enumerate(names) if (years := label_years(name, per_year)) is not None}
    inside = _tenors_inside(labels, names) if len(plain) < 2 else Labels({})
    if len(inside.tenors) > len(plain):
        return inside
    return Labels(plain, bare=all(parse_number(names[i]) or "/" in names[i] for i in plain))


def _tenors_inside(labels: Sequence[str], names: Sequence[str]) -> Labels:
    """A name must hold one tenor, which is no end of a range. Names that are spelled alike are judged together."""
    families: dict[str, dict[int, re.Match[str]]] = {}
    for position, name in enumerate(map(str.lower, names)):
        found = list(_TENOR_INSIDE.finditer(name))
        if len(found) == 1 and parse_tenor(found[0][0]) is not None and not _RANGE_AFTER.match(name, found[0].end()):
            families.setdefault(_TENOR_INSIDE.sub("*", labels[position]), {})[position] = found[0]
    # Beside a whole curve of known words, a lone code such as VIX3M is something else.
    lone = {curve for curve, family in families.items() if len(family) == 1 and not _follows_word(*family.values())}
    if any(len(family) > 2 and all(map(_follows_word, family.values())) for family in families.values()):
        families = {curve: family for curve, family in families.items() if curve not in lone}
    coded = {curve for curve, family in families.items() if _may_be_codes([*family.values()])}
    sure = {
        position: (curve, parse_tenor(match[0]) or 0.0)
        for curve, family in families.items()
        if not _are_ranges([*family.values()]) and (curve not in coded or _are_quoted([*family.values()]))
        for position, match in family.items()
    }
    order = sorted(sure)
    odd = tuple(i for i in order if sure[i][0] in lone - coded and len(order) > 1)
    tenors, curves = {i: sure[i][1] for i in order}, {i: sure[i][0] for i in order}
    return Labels(tenors, inside=True, curves=curves, odd=odd, guessed=tuple(i for i in order if curves[i] in coded))


def _follows_word(tenor: re.Match[str]) -> bool:
    return bool(_KNOWN_WORD.fullmatch(re.split("[^a-z]", tenor.string[: tenor.start()])[-1]))


def _are_ranges(family: list[re.Match[str]]) -> bool:
    """As in "1-3y" and "1-5y". The number in "2024_5Y", or in "Set 1 - 1Y" and "Set 1 - 5Y", starts no range."""
    before = family[0].string[: family[0].start()]
    if bare := _BARE_BEFORE.search(before):
        lowest = min(int(re.split(r"\D", match[0])[0]) for match in family)
        if int(bare[1]) > MAX_TENOR_YEARS or (len(family) > 1 and int(bare[1]) == lowest):
            return False
    return bool(_RANGE_BEFORE.search(before))


def _may_be_codes(family: list[re.Match[str]]) -> bool:
    """Whether the digits may mean something else, such as hundredths of a year in QX025YR or 3 to 5 years in C35Y.

    After an unknown word, or padded with zeros, they must run as a curve's tenors do.
    """
    padded = any(re.match(r"0\d\d", match[0]) for match in family)
    if not padded and _follows_word(family[0]):
        return False
    years = {parse_tenor(match[0]) or 0.0 for match in family}
    starts_short = min(years) <= _LONGEST_FIRST_YEARS and max(years) <= _LONGEST_CODED_YEARS
    return not (starts_short or (not padded and years <= _BENCHMARK_YEARS))


def _are_quoted(family: list[re.Match[str]]) -> bool:
    """Whether markets quote every one of these tenors. Not 025 and 050, which are how quarters of a year are coded."""
    years = {parse_tenor(match[0]) or 0.0 for match in family}
    quarters = all(re.match(r"0(25|50)\D", match[0]) for match in family)
    return years <= _QUOTED_YEARS and not quarters
