"""Joe and Kuo's Sobol direction numbers, as SciPy ships them."""

from functools import cache
from importlib.resources import files

import numpy as np

from hjmc._arrays import Words, frozen
from hjmc._kernels.abi import SOBOL_BITS

SOBOL_DIMENSIONS = 128  # later draws are pseudo-random, which costs less and by then does as well


@cache
def reversed_directions() -> Words:
    """Dimensions x bits, each with its bits reversed, as the kernel's scrambling wants them.

    Read from SciPy's table, because scipy.stats keeps the expanded numbers private and takes half a second to import.
    """
    with (
        (files("scipy") / "stats" / "_sobol_direction_numbers.npz").open("rb") as stream,
        np.load(stream) as table,
    ):
        polynomials = table["poly"][1:SOBOL_DIMENSIONS].tolist()
        initial = table["vinit"][1:SOBOL_DIMENSIONS].tolist()
    rows = [[1] * SOBOL_BITS, *map(_expanded, polynomials, initial)]
    bits = np.arange(SOBOL_BITS)  # number k has k + 1 of them
    digits = np.array(rows)[:, :, None] >> bits & 1
    words: Words = (digits << (bits[:, None] - bits).clip(0)).sum(axis=2).astype(np.uint32)
    return frozen(words)


def _expanded(polynomial: int, initial: list[int]) -> list[int]:
    degree = polynomial.bit_length() - 1
    lags = [lag for lag in range(1, degree + 1) if polynomial >> degree - lag & 1]
    numbers = initial[:degree]
    while len(numbers) < SOBOL_BITS:
        number = numbers[-degree]
        for lag in lags:
            number ^= numbers[-lag] << lag
        numbers.append(number)
    return numbers
