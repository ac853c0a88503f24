"""Amounts of k instruments that cancel a ladder's exposure to the first k factors."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from hjmc._arrays import Floats
from hjmc._display import Display, Displayed, Table
from hjmc._errors import InputError
from hjmc._rounding import rounded

_SINGULAR = 1e-9  # the least singular value of exposures, with each factor and each instrument of length 1


@dataclass(frozen=True, eq=False, repr=False)
class Hedge(Displayed):
    """It also serves as an array of its amounts, in the order of the instruments."""

    amounts: "pd.Series[float]"  # units of each instrument to add to the book
    ladder: "pd.Series[float]"  # of the hedged book
    exposures: "pd.Series[float]"  # of the hedged book: money for one standard deviation of each factor
    remaining: float  # the hedged book's standard deviation, over the book's

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.amounts, dtype=dtype)

    def __len__(self) -> int:
        return len(self.amounts)

    def __iter__(self) -> Iterator[float]:
        return iter(self.amounts)

    def __getitem__(self, key: Any) -> Any:
        """By an instrument's key in `hedges`, or else by position."""
        keys = list(self.amounts.index)
        if key not in keys:
            return self.amounts.to_numpy()[key] if isinstance(key, int | np.integer | slice) else self.amounts.loc[key]
        if key in range(len(keys)) and keys.index(key) != key:
            raise InputError(f"{key} is both a key and a position: use .amounts.loc[{key}] or .amounts.iloc[{key}]")
        return self.amounts.iloc[keys.index(key)]

    def _display(self) -> Display:
        rows = [[str(name), rounded(amount)] for name, amount in self.amounts.items()]
        table = Table("", ["instrument", "amount"], rows)
        return Display(f"{self.remaining:.1%} of the standard deviation remains", table)


def hedge_amounts(ladder: Floats, hedges: Floats, moves: Floats, names: list[Hashable]) -> Floats:
    """`moves` and `hedges` have a row for each factor and each instrument, and a column for each tenor."""
    directions = moves / np.linalg.norm(moves, axis=1, keepdims=True)
    sizes = np.linalg.norm(hedges, axis=1)
    if not sizes.all():
        raise InputError(f"the hedge is singular: instrument {names[sizes.argmin()]!r:.40} has no sensitivity")
    exposures = directions @ (hedges / sizes[:, None]).T
    if np.linalg.svd(exposures, compute_uv=False).min() < _SINGULAR:
        raise InputError(
            f"the hedge is singular: no mix of these instruments moves each of the first {len(moves)} factors "
            "on its own. Choose instruments at different tenors, or fewer of them"
        )
    return np.asarray(np.linalg.solve(exposures, -directions @ ladder) / sizes, dtype=np.float64)
