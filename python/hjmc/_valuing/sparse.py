"""A sparse matrix that costs nothing to make. A small book makes dozens, and SciPy's take 100 microseconds each."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hjmc._arrays import Floats, Ints


class Sparse(NamedTuple):
    """Entries in one place add up."""

    values: Floats
    rows: Ints
    columns: Ints
    shape: tuple[int, int]

    def times(self, vector: Floats) -> Floats:
        return np.bincount(self.rows, self.values * vector[self.columns], self.shape[0]).astype(np.float64)

    def transposed_times(self, matrix: Floats) -> Floats:
        if not len(self.values):
            return np.zeros((self.shape[1], matrix.shape[1]))
        return np.asarray(csr_array((self.values, (self.columns, self.rows)), shape=self.shape[::-1]) @ matrix)
