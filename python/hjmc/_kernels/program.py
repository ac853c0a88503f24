"""The path kernel's input."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from hjmc._arrays import Floats, Words
from hjmc._kernels.abi import BLOCK_PATHS, CODE_PAGE_WORDS, FIELD_BITS, REPLICATES, Op

_LOOKUP_WORK = 16  # in row updates, however many cells it has


@dataclass(frozen=True, eq=False)
class Program:
    """The three buffers of kernels/abi.hpp. With a block number, they fix every bit of that block's record."""

    code: Words
    constants: Floats
    draws: Words
    pages: int
    record_words: int

    @cached_property
    def work(self) -> int:
        """A rough count of the row updates that one path takes, for sizing batches."""
        words, mask = self.code[CODE_PAGE_WORDS * self.pages :], 2**FIELD_BITS - 1
        cells = words[1::2][words[:-1:2] & mask == Op.LOOKUP] & mask
        other_quads = max(self.constants.size // 4 - len(cells) - int(cells.sum()), 0)
        return other_quads + _LOOKUP_WORK * len(cells) + 64 * self.pages + self.record_words // REPLICATES

    def batches(
        self, first_block: int, paths: int, *, work: float, words: int = 2**21, at_least: int = 1
    ) -> Iterator[tuple[int, int]]:
        """Cuts a run into (first block, paths) launches of about `work` row updates and `words` of output.

        A launch is one block at the smallest, and there are `at_least` of them if the blocks allow.
        """
        by_work = int(work) // (self.work * BLOCK_PATHS)
        by_memory = words // max(self.record_words, 1)
        by_share = -(-block_count(paths) // at_least)
        size = max(1, min(by_work, by_memory, by_share)) * BLOCK_PATHS
        for done in range(0, paths, size):
            yield first_block + done // BLOCK_PATHS, min(size, paths - done)


def block_count(paths: int) -> int:
    return -(-paths // BLOCK_PATHS)
