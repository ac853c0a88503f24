"""Tables as text and as HTML, and how a result shows itself. Whatever they hold is text, and never markup."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from itertools import zip_longest

from hjmc._notes import split_notes

_GAP = "   "
_NARROWEST_NAME = 20
_LONGEST_NAME = 80
_LONGEST_UNBROKEN = 12
_MOST_NOTES = 5
_NUMBER = re.compile(r"-?[\d,]+(\.\d+)?")


def printable(text: str) -> str:
    """With control characters, such as an escape in a trade's name, spelt out. Line breaks stay."""
    return text if text.isprintable() else "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def one_line(text: str) -> str:
    """A name with a line break in it must not pass for two rows."""
    return printable(text).replace("\n", r"\n")


def counted(count: int, noun: str) -> str:
    """1 trade, or 1,200 trades."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


@dataclass(frozen=True)
class Table:
    """The first `word_columns` hold words. The rest hold figures, which line up on their decimal points."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    word_columns: int = 1
    has_total: bool = False  # in the last row

    def shortened(self, most_rows: int) -> "Table":
        """Its first and last rows, with long names cut."""
        rows, half = list(self.rows), most_rows // 2
        if len(rows) > most_rows:
            rows[half:-half] = [["..."] * len(self.headings)]
        cut = [[c if len(c) <= _LONGEST_NAME else f"{c[: _LONGEST_NAME - 3]}..." for c in row] for row in rows]
        return replace(self, rows=cut)

    def lines(self, width: int | None = None) -> list[str]:
        """Without the title and caption. To fit `width` it folds the first column so far, and never cuts a figure."""
        headings, *rows = ([one_line(cell) for cell in row] for row in (self.headings, *self.rows))
        for row, gaps in zip(rows, self._point_gaps(), strict=True):
            row[:] = [cell + " " * gap for cell, gap in zip(row, gaps, strict=True)]
        widths = [max(map(_width, column)) for column in zip(headings, *rows, strict=True)]
        if width is not None:
            widths[0] = min(widths[0], max(_NARROWEST_NAME, width - sum(len(_GAP) + one for one in widths[1:])))
        rule = ["-" * min(width or 10**6, sum(widths) + len(_GAP) * (len(widths) - 1))]
        body = [list(self._row_lines(row, widths)) for row in rows]
        if self.has_total:
            body.insert(-1, rule)
        return [*self._row_lines(headings, widths), *rule, *(line for lines in body for line in lines)]

    def html(self) -> str:
        """Without the title and caption."""
        left = ' class="words" style="text-align: left"'
        head = "".join(
            f'<th scope="col"{left * (place < self.word_columns)}>{_escaped(heading)}</th>'
            for place, heading in enumerate(self.headings)
        )
        rows = []
        for (name, *cells), (_, *gaps) in zip(self.rows, self._point_gaps(), strict=True):
            others = "".join(
                f"<td{left * (place < self.word_columns)}>{_escaped(cell)}{_spacer(cell, gap)}</td>"
                for place, (cell, gap) in enumerate(zip(cells, gaps, strict=True), 1)
            )
            label = f'<span style="white-space: nowrap">{_escaped(name)}</span>' if _is_short(name) else _escaped(name)
            rows.append(f'<tr><th scope="row"{left}>{label}</th>{others}</tr>\n')
        foot = f"<tfoot>{rows.pop()}</tfoot>" if self.has_total else ""
        return f"<table><thead><tr>{head}</tr></thead>\n<tbody>{''.join(rows)}</tbody>{foot}</table>"

    def _row_lines(self, row: Sequence[str], widths: Sequence[int]) -> Iterator[str]:
        name, *others = row
        parts = [name] if _width(name) <= widths[0] else textwrap.wrap(name, widths[0] * len(name) // _width(name))
        for part, cells in zip_longest(parts or [""], [others]):
            padded = []
            for place, cell in enumerate([part or "", *(cells or ())]):
                blank = " " * (widths[place] - _width(cell))
                padded.append(cell + blank if place < self.word_columns else blank + cell)
            yield _GAP.join(padded).rstrip()

    def _point_gaps(self) -> list[list[int]]:
        """For each cell, by how many characters its decimals fall short of its column's longest."""
        tails = [
            [
                len(found[1] or "") if place >= self.word_columns and (found := _NUMBER.fullmatch(cell)) else None
                for place, cell in enumerate(row)
            ]
            for row in self.rows
        ]
        longest = [max(tail or 0 for tail in column) for column in zip(*tails, strict=True)]
        return [[0 if tail is None else most - tail for tail, most in zip(row, longest, strict=True)] for row in tails]


@dataclass(frozen=True)
class Display:
    """A result as it is read: the answer, any loud notes, a table, and a count of the notes left in `.notes`."""

    answer: str
    table: Table | None = None
    notes: Sequence[str] = ()

    def text(self) -> str:
        before, after = self._paragraphs()
        return "\n".join([*map(one_line, before), *(self.table.lines() if self.table else ()), *map(one_line, after)])

    def html(self) -> str:
        (answer, *before), after = ([_escaped(line) for line in lines] for lines in self._paragraphs())
        parts = [f"<p><strong>{answer}</strong></p>", *(f"<p>{line}</p>" for line in before)]
        parts += [self.table.html() if self.table else "", *(f"<p><small>{line}</small></p>" for line in after)]
        # A notebook would otherwise typeset a name such as $x$.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _paragraphs(self) -> tuple[list[str], list[str]]:
        """Those before the table, and those after it."""
        loud, routine = split_notes(self.notes)
        hidden = len(routine) + len(loud[_MOST_NOTES:])
        rest = counted(hidden, "more note" if len(loud) > _MOST_NOTES else "routine note")
        title, caption = (self.table.title, self.table.caption) if self.table else ("", "")
        before = [self.answer, *(f"Note: {note}" for note in loud[:_MOST_NOTES]), *[f"{title}:"] * bool(title)]
        return before, [*[caption] * bool(caption), *[f"{rest} in .notes."] * bool(hidden)]


class Displayed:
    """A result that prints, and shows in a notebook, from its one `_display`."""

    def _display(self) -> Display:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()


def _escaped(text: str) -> str:
    return escape(one_line(text))


def _is_short(name: str) -> bool:
    """A browser would break a date at its hyphens."""
    return len(name) <= _LONGEST_UNBROKEN and ("-" in name or " " in name)


def _spacer(cell: str, gap: int) -> str:
    """An empty box, so that a copied figure brings no blanks with it. A point is about half as wide as a digit."""
    width = gap if "." in cell else gap - 0.5
    return f'<span style="display: inline-block; width: {width:g}ch"></span>' if gap else ""


def _width(text: str) -> int:
    """In a terminal's columns, of which a Chinese character takes two and an accent none."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
