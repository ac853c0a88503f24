"""Whether a heading, a title or a cell names an index, or some other rate."""

import re

from hjmc._market.dated.conventions import BENCHMARKS, Benchmark
from hjmc._reading import parse_tenor

TENOR = re.compile(
    r"(?:(?<![a-z\d])|(?<=euribor)|(?<=sofr))\d{1,2}[ -]?(?:[wmy]|wk|mo|yr|weeks?|months?|years?)(?![a-z\d])"
)
_TERM_SOFR = re.compile(r"term[ _-]?sofr|sofr[ _-]?term")
_OTHER_EURIBOR = re.compile(
    r"euribor[ _-]?(?:1|12) ?m(?:onths?)?(?![a-z])|(?<!\d)(?:1|12)[ -]?m(?:onths?)?[ _-]?euribor"
)
_OTHER_RATES = re.compile(
    r"(?<![a-z])(effr|obfr|[tb]gcr|dff|fed(?:eral)?[ _-]?funds|eonia|saron|corra|aonia|bbsw|cdor|sifma|euribor"
    r"|(?:l|t|n|c|h|w|st|pr)ibor)"
)


def names_own(text: str, benchmark: Benchmark) -> bool:
    return bool(re.search(benchmark.headings, _TERM_SOFR.sub("", text.lower())))


def other_rate(text: str, benchmark: Benchmark) -> str | None:
    """The name of another rate, in a text that does not also name this one."""
    if names_own(text, benchmark):
        return None
    text = text.lower()
    others = [name for name in _OTHER_RATES.findall(text) if not benchmark.name.lower().startswith(name)]
    others += ["term SOFR"] * bool(_TERM_SOFR.search(text))
    others += ["another tenor of Euribor"] * bool(_OTHER_EURIBOR.search(text))
    return next(iter(others or [one.name for one in BENCHMARKS.values() if re.search(one.headings, text)]), None)


def names_other_tenor(text: str, benchmark: Benchmark) -> bool:
    tenors = TENOR.findall(text.lower())
    return any(round(12 * (parse_tenor(tenor) or 0), 6) != benchmark.term_months for tenor in tenors)
