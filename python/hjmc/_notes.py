"""Which notes are routine, and may shrink to a count. Any other changes what a number means, and is always shown.

So a new note is loud until it is listed here.
"""

import re
from collections.abc import Iterable

_ROUTINE = (
    # What a file said of itself, or left in no doubt
    r"The layout is that of ",
    r"Read sheet ",
    r"Downloaded from ",
    r"The decimal mark is a comma",
    r"Rates are the mids of bid and ask",
    r"(Rates|Volatilities) carry their own ",
    r"(Rates|Volatilities) are in [a-z ]+, as (their headings|the text around|that layout)",
    r"Rates are in percent, judging by their size",  # rates that could be decimals are refused
    r"Rates are (?!.*(though the table|by assumption))[^;]+; compounding is ",
    r"Zero rates were computed from them",
    r"Dates are (day|month) first",
    r"Dates are (spreadsheet day numbers|months, as YYYYMM|years)",
    r"Rows are [\w .]+(: [\d.]+ a year|, so dt is )",
    r"The history holds \w+ rates",
    r"The file is not UTF-8 and was read as Shift-JIS",
    r"Columns ignored: ",
    r"Two-digit years are taken as ",
    r"Dates run across the table",
    r"Each column of rates takes the dates on its left",
    r"Tenors are taken from longer headings",
    r"Tenors have no unit and are taken as years",  # those that look like months are refused
    r"Expiries run across, as the captions say",
    r"Expiries are taken to run \w+, as only that axis",
    r"\w+ fixings are from the column ",
    r"[^']* holds (\d+ \w+ swap rates, which|\w+ fixings from) ",
    r"Kept the [\d,]+ rows of ",
    r"Ignored the portfolio's columns ",  # one that may change a trade is refused, or is told of apart
    r"Trades that name no index, taken as on ",  # which the user chose
    r"End dates that a holiday had moved",
    # The holes that every history has
    r"(Repeated rates, kept once|Dates without a rate, dropped|Missing rates|Tenors without a rate, [a-z ]+): ",
    r"Days with nothing but zeros, taken as holidays",
    r"Holes, which are blank or 0: ",
    r"[\d,]+ of [\d,]+ steps (span a hole|share fewer than|lack the shortest)",
    # How a method always works
    r"Variance is annualised by ",
    r"Weights halve every ",
    r"Black volatilities were turned into the normal ones",
    r"Beyond the last expiry, ",
    r"The swaptions are taken to be on \w+, as the curve's swaps are",
    r"[^']*a fit to [\d,]+ swaptions?: the miss is ",  # a poor one is a warning
    r"Vasicek is fitted to the ",
    r"One in \d+ of the [\d,]+ dates after the split",
    r"Times are years of 365 days",
    r"A trade ends within days of the curve's last tenor",
    r"Each quote's risk is shared between ",
    r"Value at risk and hedges need a history",
)
# A file's or a model's name may come first. Users' other text is in quotes, and must not make a note routine.
_PATTERN = rf"(?:[^'\"]*: )?(?:{'|'.join(_ROUTINE)})"


def split_notes(notes: Iterable[str], warnings: Iterable[str] = ()) -> tuple[list[str], list[str]]:
    """The loud ones and the routine ones, each once. A note that one of `warnings` has already said is routine."""
    said = "\n".join(warnings).lower()
    loud: list[str] = []
    routine: list[str] = []
    for note in dict.fromkeys(notes):
        is_routine = re.match(_PATTERN, note) or (said and note.lower().removesuffix(".") in said)
        (routine if is_routine else loud).append(note)
    return loud, routine
