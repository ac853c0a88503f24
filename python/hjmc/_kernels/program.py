"""The path kernel's input."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from hjmc._arrays import Floats, Words
from hjmc._kernels.abi import (
    BLOCK_PATHS,
    CODE_PAGE_WORDS,
    DRAW_HEADER_WORDS,
    DRAW_PAGE_WORDS,
    FIELD_BITS,
    INSTRUCTION_WORDS,
    LINEAR_OPS,
    RANK,
    REPLICATES,
    Op,
)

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

    def instructions(self) -> Iterator[tuple[int, int, int, int, int, Floats]]:
        """(op, dst, a, b, c, quads), with a shock's `a` counted from the path's first draw."""
        code, quads = self.code.tolist(), self.constants.reshape(-1, 4)
        for page in range(self.pages):
            start, length, quad, _ = code[page * CODE_PAGE_WORDS : (page + 1) * CODE_PAGE_WORDS]
            first_draw = 4 * int(self.draws[DRAW_HEADER_WORDS + page * DRAW_PAGE_WORDS])
            for word in range(start, start + length * INSTRUCTION_WORDS, INSTRUCTION_WORDS):
                op, dst, a, b, c = (
                    code[word + field // 3] >> field % 3 * FIELD_BITS & 2**FIELD_BITS - 1 for field in range(5)
                )
                taken = b * max(1, -(-c // RANK)) if op in LINEAR_OPS else 1 + b * (op == Op.LOOKUP)
                yield op, dst, a + first_draw * (op == Op.SHOCK), b, c, quads[quad : quad + taken]
                quad += taken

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
