"""The constants of kernels/abi.hpp, which explains them. A test holds the two together."""

ABI_VERSION = 4

BLOCK_PATHS = 512
REPLICATES = 32
REGISTERS = 768
RANK = 3
MAX_CELLS = 64
PAGE_INSTRUCTIONS = 128
PAGE_QUADS = 512
PAGE_DRAWS = 12
INSTRUCTION_WORDS = 2
FIELD_BITS = 10
PIPELINE_MOVES = 7
CODE_PAGE_WORDS = 4
DRAW_HEADER_WORDS = 4
DRAW_PAGE_WORDS = 2
SOBOL_BITS = 32
SUM_WORDS = 1 + REPLICATES + 1

MAX_TENORS = 128
MAX_FACTORS = 8
MAX_TERMS = 8
TABLE_COUNT = 5
TABLE_HEADER_WORDS = 1 + MAX_FACTORS

RECEIPT_WORDS = 8


class Op:
    """Plain ints. NumPy looks for its hooks on an enum's class, and loses a Ctrl-C that lands in that search."""

    TRANSFORM = 0
    ACCUMULATE = 1
    SHOCK = 2
    ADD = 3
    MULTIPLY = 4
    MULTIPLY_ADD = 5
    DIVIDE = 6
    MAXIMUM = 7
    LESS = 8
    SELECT = 9
    EXP = 10
    SUM = 11
    EMIT = 12
    LOG = 13
    SQRT = 14
    BONDS = 15
    LOOKUP = 16


LINEAR_OPS = (Op.TRANSFORM, Op.ACCUMULATE, Op.SHOCK, Op.BONDS)
CHEAP_OPS = (Op.ADD, Op.MULTIPLY, Op.MULTIPLY_ADD, Op.MAXIMUM, Op.LESS, Op.SELECT)  # a card runs both on its array
