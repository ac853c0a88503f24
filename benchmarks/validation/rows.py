"""A row of the validation page: a number, its reference, and how far apart they may be."""

import math
import re
from dataclasses import dataclass

HEADINGS = ("Number", "hjmc", "Reference", "From", "Gap", "Limit")
STDERRS = 4
_NUMBER = re.compile(r"[-+]?\d[\d,]*(?:\.(\d+))?(?:e([-+]\d+))?")
_ROUNDING = 1e-12  # a gap below this differs from one machine to the next


@dataclass(frozen=True)
class Row:
    name: str
    ours: str
    reference: str
    source: str
    gap: str
    limit: str
    holds: bool
    noise: float = 0.0  # by which `ours` may differ on another machine, beyond its last digit

    def line(self) -> str:
        return markdown([self.name, self.ours, self.reference, self.source, self.gap, self.limit])

    def is_stated_by(self, line: str) -> bool:
        """Whether the page's line has the same words, and the same figures but for rounding."""
        name, ours, reference, source, gap, limit = cells(line)
        if (name, source, limit) != (self.name, self.source, self.limit):
            return False
        return _near(ours, self.ours, self.noise) and _near(reference, self.reference) and _near(gap, self.gap)


def markdown(texts) -> str:
    return f"| {' | '.join(texts)} |"


def cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.strip()[1:-1].split("|")]


def exact(name, ours, reference, source, limit, decimals=2) -> Row:
    """`limit` is in the number's own unit."""
    gap = ours - reference
    shown = f"{gap:+,.{decimals}f}" if abs(gap) >= 10**-decimals else f"< {10**-decimals:.{decimals}f}"
    figures = (f"{value:,.{decimals}f}" for value in (ours, reference))
    return Row(name, *figures, source, shown, f"{limit:,g}", abs(gap) <= limit)


def relative(name, ours, reference, source, limit) -> Row:
    gap = ours / reference - 1
    return Row(name, f"{ours:,.0f}", f"{reference:,.0f}", source, f"{gap:+.2%}", _percent(limit), abs(gap) <= limit)


def simulated(name, ours, stderr, reference, source, bias=0.0) -> Row:
    """`bias` is the share of the reference that is allowed on top of the sampling error."""
    decimals = max(0, 1 - math.floor(math.log10(stderr)))
    gap, limit = ours - reference, f"{STDERRS} se" + f" + {_percent(bias)}" * bool(bias)
    figures = f"{ours:,.{decimals}f} ± {stderr:,.{decimals}f}", f"{reference:,.{decimals}f}"
    holds = abs(gap) <= STDERRS * stderr + bias * abs(reference)
    shown = f"{gap / reference:+.2%}, {abs(gap) / stderr:.1f} se"
    return Row(name, *figures, source, shown, limit, holds, noise=0.1 * stderr)


def worst(name, gaps, source, limit, unit="", decimals=None) -> Row:
    """The largest of many gaps. Without `decimals` it is given by its power of ten."""
    gap = max(map(abs, gaps))
    if decimals is None:
        shown = f"{gap:.0e}" if gap > _ROUNDING else f"< {_ROUNDING:.0e}"
        return Row(name, "", "", source, shown + unit, f"{limit:.0e}{unit}", gap <= limit)
    return Row(name, "", "", source, f"{gap:.{decimals}f}{unit}", f"{limit:g}{unit}", gap <= limit)


def _percent(share: float) -> str:
    return f"{100 * share:g}%"


def _near(stated: str, found: str, noise: float = 0.0) -> bool:
    """Each figure within one and a half of its last digit."""
    theirs, ours = list(_NUMBER.finditer(stated)), list(_NUMBER.finditer(found))
    return len(theirs) == len(ours) and all(
        abs(_value(a) - _value(b)) <= noise + 1.5 * 10.0 ** (int(b[2] or 0) - len(b[1] or ""))
        for a, b in zip(theirs, ours, strict=True)
    )


def _value(match: re.Match) -> float:
    return float(match[0].replace(",", ""))
