"""What a curve's sheet may hold besides par swap rates. Read as swaps, each would give a wrong curve."""

import re
from collections.abc import Sequence

import numpy as np

from hjmc._errors import InputError, warn
from hjmc._market.dated.conventions import Benchmark
from hjmc._market.dated.rate_names import other_rate
from hjmc._reading import PER_UNIT, Body, Record, Records, Table, listed, parse_number, shown, written_units

_INSTRUMENTS = {
    "deposits": re.compile(r"\b(depo(sit)?s?|dep|cash|mm|money market)\b|^(libor|euribor)$"),
    "futures": re.compile(r"\bfut(ure)?s?\b|^(sfr|sr[13]|ser|ed|er|ff)[fghjkmnquvxz]\d\d?\b"),
    "FRAs": re.compile(r"\bfras?\b|^\d+ ?m? ?[x\u00d7] ?\d+ ?m?$"),
    "basis swaps": re.compile(r"\bbasis\b(?! points?)"),
}
_CURVES = {
    "zero rates": re.compile(r"\b(zero([ -]coupon)?|spot|zc) (rate|yield)s?\b|^zeros?$|\(zero\)"),
    "forward rates": re.compile(r"\b(forward|fwd) rates?\b|instantaneous"),
    "discount factors": re.compile(r"discount factors?|^dfs?$"),
}
_ZERO_CURVE = re.compile(r"\bzero([ -]coupon)? curve|continuous(ly)?\b")
_SWAP = re.compile(r"\b(swaps?|irs|ois)\b")
_SWAP_RATES = re.compile(r"\bpar\b|\bswap (rate|quote)s?\b|\b(input|instrument)s?\b")
_SWAP_HEADING = re.compile(r"\b(par|swap|market|fixed|mid|bid|ask)\b")
_KIND_HEADING = re.compile(r"type|inst|product|contract|ticker")
_TERMS_HEADING = re.compile(r"collateral|csa|settlement|day ?count|dcc|basis|accrual")  # "Cash", "Bond basis"
_FUTURES_PRICES = 85, 102  # 100 less a rate in percent
_SAMPLE_ROWS = 2000
_ZERO_RATES_ADVICE = 'Curve.from_quotes(tenors, rates, quote="zero") takes zero rates'


def check_instruments(found: Records, records: Sequence[Record], tenor: str) -> None:
    """Refuses the rows that any column calls a deposit, a future, an FRA, a basis swap or a zero rate."""
    table, sheet, rows = found.sheet.table, found.sheet, [record._row for record in records]
    named: dict[int, tuple[str, str]] = {}
    for column, heading in enumerate(table.cells[sheet.header]):
        words = {text: _plain(text) for text in set(table.cells[rows, column])}
        is_stated = column in (sheet.positions.get("type"), sheet.positions[tenor])
        is_of_kinds = _KIND_HEADING.search(_plain(heading)) and not _TERMS_HEADING.search(_plain(heading))
        # Under other headings, "cash" or "basis" may be a remark, unless swaps are named there too.
        if is_stated or is_of_kinds or any(map(_SWAP.fullmatch, words.values())):
            kinds = {text: _kind_of(plain, is_stated) for text, plain in words.items()}
            if not any(map(_SWAP.search, words.values())):  # a column that only names the swaps' index
                kinds = {text: kind for text, kind in kinds.items() if not words[text].endswith("ibor")}
            for row in rows:
                if kind := kinds.get(text := table.cells[row, column]):
                    named.setdefault(row, (kind, text))
    if named:
        kinds_held = dict.fromkeys(kind for _, (kind, _) in sorted(named.items()))
        lines = {kind: [str(table.lines[row]) for row in sorted(named) if named[row][0] == kind] for kind in kinds_held}
        held = "; ".join(f"{kind} in row {listed(numbers)}" for kind, numbers in lines.items())
        advice = _ZERO_RATES_ADVICE if "zero rates" in lines else "Remove those rows"
        raise InputError(
            f"{table.where(min(named))} is a {shown(named[min(named)][1])}, and a curve takes only swaps. "
            f"The table has {held}. {advice}"
        )


def check_prices(body: Body, unit: str | None) -> None:
    """Refuses futures that nothing names. Their prices would pass for rates of 96%."""
    is_bp = written_units(body, unit)[0] == PER_UNIT["bp"]
    is_price = (body.values > _FUTURES_PRICES[0]) & (body.values < _FUTURES_PRICES[1]) & ~is_bp
    for row, position in np.argwhere(is_price)[:1]:
        cell = body.rows[row], body.region.columns[position]
        raise InputError(
            f"{body.region.where(*cell)}: {shown(body.region.table.cells[cell])} looks like the price of a future, "
            'and a curve takes only swaps: remove it or, if the rates are in basis points, pass unit="bp" (--unit)'
        )


def check_title(found: Records, rate: str, benchmark: Benchmark) -> None:
    """Refuses a table that calls its rates something else, and warns if it calls them another index's."""
    table, heading = found.sheet.table, _plain(found.heading(rate))
    title = _plain(f"{table.sheet}\n{found.title}")
    others = [_plain(other) for other in found.ignored_columns]
    is_par = _SWAP_RATES.search(title) or _SWAP_HEADING.search(heading)
    for kind, pattern in _CURVES.items():
        in_title = pattern.search(title) or (kind == "zero rates" and _ZERO_CURVE.search(title))
        if pattern.search(heading) or (in_title and not is_par and not any(map(pattern.search, others))):
            raise InputError(_not_par(table, kind))
    remarks = [cell for cells in found.ignored_columns.values() for cell in sorted(cells)[:50]]
    words = "\n".join([title, heading, *remarks])
    if (other := other_rate(words, benchmark)) and "index" not in found.columns:
        warn(f"{table.name} speaks of {other}, and its quotes are taken as swaps on {benchmark.name}")


def what_it_holds(table: Table) -> str | None:
    """The true cause, where a table has no columns of tenor and rate because it holds something else."""
    cells = table.cells[:_SAMPLE_ROWS, :50]
    words = {_plain(text) for text in set(cells[1:].ravel())}
    kinds = [kind for kind, pattern in _INSTRUMENTS.items() if any(map(pattern.fullmatch, words))]
    if kinds and any(map(_SWAP.fullmatch, words)):
        return f"{table.name} holds {' and '.join(kinds)}, and a curve takes only swaps, each with its tenor"
    headings = {_plain(text) for text in set(cells[:5].ravel())}
    for kind, pattern in _CURVES.items():
        if any(map(pattern.search, headings)):
            return _not_par(table, kind)
    return _not_par(table, "discount factors") if any(_are_discount_factors(list(c)) for c in cells.T) else None


def _are_discount_factors(cells: list[str]) -> bool:
    values = np.array([number.value(None) for number in map(parse_number, cells) if number])
    return len(values) > 2 and 0.9 < values[0] <= 1 and values[-1] > 0 and bool((np.diff(values) < 0).all())


def _not_par(table: Table, kind: str) -> str:
    advice = _ZERO_RATES_ADVICE.replace("zero", "forward") if kind == "forward rates" else _ZERO_RATES_ADVICE
    return f"{table.name} holds {kind}, and not par swap rates under the headings tenor and par rate. {advice}"


def _kind_of(words: str, is_stated: bool) -> str | None:
    kind = next((kind for kind, pattern in (_INSTRUMENTS | _CURVES).items() if pattern.search(words)), None)
    if kind is None and is_stated:
        starts = {"depo": "deposits", "cash": "deposits", "fut": "futures", "fra": "FRAs", "basis": "basis swaps"}
        return next((kind for start, kind in starts.items() if words.startswith(start)), None)
    # "Swap (annual money basis)" and "Swap vs cash rate" are swaps.
    return None if _SWAP.search(words) and not re.search(r"basis swap|^basis|zero", words) else kind


def _plain(text: str) -> str:
    return re.sub("[_.]", " ", text[:2000].lower()).strip()
