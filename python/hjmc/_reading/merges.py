"""Cells merged over several rows, such as one counterparty beside its trades. A workbook stores only the first."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hjmc._errors import InputError
from hjmc._reading.table import UNIT_CELL, Table


class Merge(NamedTuple):
    """Rows as the user numbers them, and the first column from 0."""

    first_line: int
    last_line: int
    column: int


def filled_down(table: Table, merges: Iterable[Merge]) -> Table:
    """With each merged cell's value in the rows that it spans.

    Not across: a cell that spans columns is a title or a caption. Nor into a row that is empty, which only makes the
    one above taller, or that holds just the units of headings.
    """
    tall = np.array([merge for merge in merges if merge.last_line > merge.first_line], dtype=np.int64).reshape(-1, 3)
    tall = tall[np.isin(tall[:, 0], table.lines) & (tall[:, 2] < table.cells.shape[1])]
    if not len(tall):
        return table
    tops, ends = np.searchsorted(table.lines, tall[:, 0]), np.searchsorted(table.lines, tall[:, 1], side="right")
    if (ends - tops).sum() > table.cells.size:
        raise InputError(f"{table.name} is damaged: its merged cells overlap")
    has_content = np.array([not all(map(UNIT_CELL.fullmatch, row)) for row in table.cells.tolist()])
    cells, copied = table.cells.copy(), dict[int, set[int]]()
    for top, end, column in zip(tops.tolist(), ends.tolist(), tall[:, 2].tolist(), strict=True):
        for row in range(top + 1, end):
            if has_content[row] and cells[top, column]:
                cells[row, column] = cells[top, column]
                copied.setdefault(int(table.lines[row]), set()).add(column)
    return replace(table, cells=cells, copied=copied)
