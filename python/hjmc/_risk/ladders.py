"""Ladders and hedges, in whatever form they come, as amounts on a history's tenors."""

import numbers
import os
from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hjmc import _checks
from hjmc._arrays import Floats
from hjmc._errors import InputError
from hjmc._market.tenors import tenor_label, tenor_vector
from hjmc._risk.ladder_file import read_ladder

LadderLike: TypeAlias = Mapping[Any, float] | pd.DataFrame | str | os.PathLike[str] | ArrayLike
Hedges: TypeAlias = Mapping[Any, Any] | list[Any] | tuple[Any, ...] | pd.DataFrame | ArrayLike

BASIS_POINT = 1e-4

_NEAR_YEARS = 1e-3  # so that 0.083 finds one month
_LARGEST_AMOUNT = 1e100  # its square must not overflow


def by_tenor(amounts: Floats, tenors: Floats) -> "pd.Series[float]":
    return pd.Series(amounts, index=tenor_index(tenors), name="pv01")


def tenor_index(tenors: Floats) -> "pd.Index[float]":
    return pd.Index(tenors.copy(), name="tenor")


def labelled(ladder: LadderLike, name: str = "ladder") -> tuple[Floats | None, Floats]:
    """A ladder's own tenors, if it has any, and its amounts."""
    given: object = ladder
    if isinstance(given, str | os.PathLike):
        given = read_ladder(given)
    if isinstance(given, pd.DataFrame):
        given = _column(given, name)
    if isinstance(given, pd.Series) and list(given.index.names) == ["curve", "tenor"]:
        given = given.groupby(level="tenor").sum()  # a history has one curve, so all move with it
    tenors = None
    if isinstance(given, Mapping) or (isinstance(given, pd.Series) and not _is_unlabelled(given.index)):
        tenors = tenor_vector(f"the tenors of the {name}", list(given.keys()))
        given = [amount for _, amount in given.items()]
    amounts = _checks.vector(f"the {name}", given)
    if np.abs(amounts).max(initial=0) > _LARGEST_AMOUNT:
        raise InputError(f"the {name} holds an amount above {_LARGEST_AMOUNT:g}")
    return tenors, amounts


def aligned(ladder: LadderLike, tenors: Floats, name: str = "ladder", *, numbered: bool = False) -> Floats:
    """An amount for each of `tenors`. Those that a labelled ladder leaves out are zero.

    numbered: `tenors` only counts the columns of a table that had no labels.
    """
    own, amounts = labelled(ladder, name)
    if own is None:
        if len(amounts) != len(tenors):
            raise InputError(
                f"the {name} has {len(amounts)} amounts, but the history has {len(tenors)} tenors "
                f"({_labels(tenors)}): give one for each, or a dict by tenor"
            )
        return amounts
    if numbered and not np.array_equal(own, tenors):
        raise InputError(f"the {name} is by tenor, but the PCA's table had none: use read_history(table, tenors=...)")
    columns = np.abs(own[:, None] - tenors).argmin(axis=1)
    strays = np.abs(tenors[columns] - own) > _NEAR_YEARS
    if strays.any():
        raise InputError(
            f"the {name} is on other tenors than the history: it has {_labels(own[strays])}, and the history "
            f"only {_labels(tenors)}. Make it on those tenors"
        )
    return np.asarray(np.bincount(columns, amounts, len(tenors)), dtype=np.float64)


def gathered(ladder: "pd.Series[float]", tenors: Floats) -> "pd.Series[float]":
    """On a history's tenors, between which a quote's move is taken to lie on a straight line."""
    own, amounts = labelled(ladder)
    assert own is not None
    return by_tenor(np.array([np.interp(own, tenors, shape) @ amounts for shape in np.eye(len(tenors))]), tenors)


def hedge_ladders(hedges: Hedges, tenors: Floats, *, numbered: bool) -> tuple[list[Hashable], Floats]:
    """The instruments' names, and their ladders as rows."""
    named = _instruments(hedges, len(tenors))
    if not 1 <= len(named) <= len(tenors):
        raise InputError(f"hedges must hold from 1 to {len(tenors)} instruments, one a factor, not {len(named)}")
    ladders: list[tuple[Hashable, Any]] = [(n, {n: one} if isinstance(one, numbers.Real) else one) for n, one in named]
    rows = [aligned(one, tenors, f"hedge {name!r:.40}", numbered=numbered) for name, one in ladders]
    return [name for name, _ in named], np.array(rows)


def _instruments(hedges: Any, tenor_count: int) -> list[tuple[Hashable, Any]]:
    """Pairs of a name and a ladder, or of a tenor and the one amount at it."""
    if isinstance(hedges, pd.DataFrame):
        return [(name, row) for name, row in (hedges.items() if _runs_down(hedges, tenor_count) else hedges.iterrows())]
    if isinstance(hedges, pd.Series):
        # A delta ladder is one instrument's, and so is a Series with a zero, which could hedge nothing.
        if hedges.name != "pv01" and not _is_unlabelled(hedges.index) and len(hedges) > 1 and hedges.all():
            raise InputError(
                "hedges is a Series, which can be read two ways: pass [series] for one instrument's ladder, "
                "or series.to_dict() for an instrument at each tenor"
            )
        return [(0, hedges)]
    if isinstance(hedges, Mapping):
        return list(hedges.items())
    if isinstance(hedges, np.ndarray):
        hedges = hedges.tolist()
    if not isinstance(hedges, list | tuple):
        raise InputError(f"hedges must be a list of ladders or a dict of them by name, not {type(hedges).__name__}")
    return [(0, hedges)] if any(isinstance(one, numbers.Real) for one in hedges) else list(enumerate(hedges))


def _runs_down(frame: pd.DataFrame, tenor_count: int) -> bool:
    """Whether the tenors are the frame's rows, so that each column is an instrument."""
    down, across = (_holds_tenors(axis) for axis in frame.axes)
    if down == across:
        down, across = (axis.name == "tenor" for axis in frame.axes)
    if down == across:
        down, across = (length == tenor_count for length in frame.shape)
    if down == across:
        raise InputError("the hedges' tenors could be the DataFrame's rows or its columns: name that axis 'tenor'")
    return down


def _holds_tenors(axis: "pd.Index[Any]") -> bool:
    try:
        tenor_vector("tenors", list(axis))
    except InputError:
        return False
    return not _is_unlabelled(axis)


def _is_unlabelled(axis: "pd.Index[Any]") -> bool:
    return axis.name != "tenor" and axis.dtype.kind == "i" and axis.equals(pd.RangeIndex(len(axis)))


def _column(frame: pd.DataFrame, name: str) -> "pd.Series[float]":
    headings = {str(column).strip().lower(): column for column in frame.columns}
    if "tenor" in headings:
        frame = frame.set_index(headings["tenor"]).rename_axis("tenor")
    if "pv01" in headings:
        frame = frame[[headings["pv01"]]]
    if 1 not in frame.shape:
        raise InputError(f"the {name} must be one column of amounts by tenor, not a table of shape {frame.shape}")
    return frame.iloc[:, 0] if frame.shape[1] == 1 else frame.iloc[0]


def _labels(tenors: Floats) -> str:
    return ", ".join(map(tenor_label, tenors[:20])) + " ..." * (len(tenors) > 20)
