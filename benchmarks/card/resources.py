"""The room that the kernels would take, in float32."""

from math import ceil

import numpy as np

from card.design import PAGE_MOVES, POWER_ENTRIES, TAPE_BUFFERS, Card, Shape
from hjmc._arrays import Floats
from hjmc._kernels import abi

RESOURCES = ("LUT", "FF", "DSP", "BRAM18", "URAM")


def _cost(*, lut: float = 0, ff: float = 0, dsp: int = 0, bram: int = 0, uram: int = 0) -> Floats:
    return np.array([lut, ff, dsp, bram, uram], dtype=float)


# The float32 adder's and multiplier's DSPs are those of published Vitis 2022.2 reports for the U55C. Every other
# cost is a round number, assumed.
_ADD = _cost(lut=220, ff=320, dsp=2)
_MULTIPLY = _cost(lut=80, ff=150, dsp=3)
_DIVIDE = _cost(lut=800, ff=1400)
_COMPARE = _cost(lut=100, ff=70)
_CONVERT = _cost(lut=250, ff=350)
_ADD64 = _cost(lut=700, ff=700, dsp=3)
_MULTIPLY64 = _cost(lut=200, ff=400, dsp=11)
_DIVIDE64 = _cost(lut=3300, ff=6000)  # or a square root
_INTEGER_STEP = _cost(lut=32, ff=32)  # a 32-bit addition or XOR
_INTEGER_MULTIPLY = _cost(lut=30, ff=170, dsp=3)
_INTEGER_DIVIDE = _cost(lut=400, ff=400)
_PORT = _cost(lut=1500, ff=2000, bram=16)  # an m_axi adapter, with its burst buffers
_PORT_LINK = _cost(lut=2500, ff=4000, bram=2)  # the interconnect that the link adds for it
_DDR_CONTROLLER = _cost(lut=20_000, ff=25_000, dsp=3, bram=52)
_WITH_GLUE = np.array([1.3, 1.5, 1, 1, 1])  # multiplexers, delay lines and control

# One lane of each loop, with an operator for each operation in its source.
LINEAR_LANE = 3 * _MULTIPLY + 3 * _ADD + _COMPARE + _INTEGER_STEP  # the last for four tests of a few bits
POWER_LANE = _CONVERT + _INTEGER_MULTIPLY + 3 * _INTEGER_STEP + _COMPARE  # its shift and sign are a conversion
ELEMENT_LANE = 20 * _MULTIPLY + 22 * _ADD + 3 * _DIVIDE + 6 * _COMPARE  # a root is the size of a division
LOOKUP_LANE = _MULTIPLY + _ADD + 2 * _COMPARE + 2 * _CONVERT + 6 * _INTEGER_STEP  # the last to share exp's cubic
DRAW_LANE = 129 * _INTEGER_STEP + 16 * _INTEGER_MULTIPLY
LOG_LANE = 9 * _MULTIPLY + 10 * _ADD + _DIVIDE + 2 * _CONVERT
NORMAL_LANE = 11 * _MULTIPLY + 10 * _ADD + _DIVIDE
SUM_LANE = 2 * _MULTIPLY64 + 4 * _ADD64 + _CONVERT

_PATH_PORTS, _CALIBRATION_PORTS = 4, 2


def _block_ram(words: int, *, banks: int = 1, buffers: int = 1, bits: int = 32) -> Floats:
    """A BRAM18 holds 512 words of 36 bits. Each buffer of a dataflow channel is taken to be a memory of its own."""
    return _cost(bram=banks * buffers * ceil(words / banks / 512) * ceil(bits / 36))


def _lut_ram(words: int, *, banks: int, bits: int = 32) -> Floats:
    return banks * bits * _cost(lut=ceil(words / banks / 32), ff=1)


def path_unit(shape: Shape) -> Floats:
    operators = (
        shape.linear_lanes * (LINEAR_LANE + POWER_LANE)
        + shape.linear_lanes * 3 * _INTEGER_STEP  # the shift registers of the narrow unit
        + shape.element_lanes * (ELEMENT_LANE + LOOKUP_LANE)
        + _CONVERT  # a lookup's last cell
        + shape.draw_lanes * DRAW_LANE
        + shape.normal_lanes * (LOG_LANE + NORMAL_LANE)
        + shape.sum_lanes * SUM_LANE
        + (2 * _MULTIPLY64 + 3 * _ADD64 + 6 * _CONVERT)  # a sum's origin and tree, `emit` and the constants
        + (4 * _INTEGER_MULTIPLY + 4 * _INTEGER_DIVIDE)  # addresses
        + 30 * _INTEGER_STEP  # the planner
    )
    lanes, draws, draw_banks = shape.linear_lanes, abi.PAGE_DRAWS * shape.tile, 4 * shape.draw_lanes
    memories = (
        _cost(uram=lanes * ceil(abi.REGISTERS * shape.tile / lanes / 4096))  # a URAM holds 4096 words
        + 2 * _block_ram(abi.PAGE_INSTRUCTIONS * abi.INSTRUCTION_WORDS, buffers=2)  # as fetched, and as planned
        + _block_ram(PAGE_MOVES, buffers=2, bits=80)
        + lanes * _block_ram(POWER_ENTRIES)  # a copy has the two ports that one lane needs
        + _block_ram(4 * abi.PAGE_QUADS, banks=4, buffers=TAPE_BUFFERS)
        + _block_ram(draws, banks=4 * draw_banks, buffers=2)  # words
        + 2 * _block_ram(draws, banks=draw_banks, buffers=2)  # centres and depths
        + _block_ram(draws, banks=lanes, buffers=2)  # normals
        + (abi.RANK + 1) * _lut_ram(shape.tile, banks=lanes)  # the held rows, and the latest
        + shape.element_lanes * _lut_ram(4 * abi.MAX_CELLS, banks=4)  # a lookup's table, for each lane
        + 3 * _lut_ram(abi.REPLICATES, banks=shape.sum_lanes, bits=64)
    )
    return np.asarray(operators * _WITH_GLUE + memories + _PATH_PORTS * _PORT)


def calibration_unit() -> Floats:
    """Its loops take turns, and the widest has four multipliers and four adders. Twice that many are allowed."""
    operators = 8 * (_MULTIPLY64 + _ADD64) + 2 * _DIVIDE64 + 4 * _COMPARE + 4 * _INTEGER_MULTIPLY
    vectors = 16 * _block_ram(abi.MAX_TENORS, bits=64)
    matrix = 2 * _block_ram(abi.MAX_TENORS**2, bits=64)  # a copy for each read port
    tables = _block_ram(abi.TABLE_COUNT * abi.MAX_TERMS * abi.MAX_TENORS, bits=64)
    return np.asarray(operators * _WITH_GLUE + vectors + matrix + tables + _CALIBRATION_PORTS * _PORT)


def slr_use(card: Card) -> Floats:
    """SLRs x resources."""
    use = np.zeros_like(card.slr_resources)
    np.add.at(use, card.path_slrs, path_unit(card.shape) + _PATH_PORTS * _PORT_LINK)
    np.add.at(use, card.ddr_slrs, _DDR_CONTROLLER)
    use[card.calibration_slr] += calibration_unit() + _CALIBRATION_PORTS * _PORT_LINK
    return use


def card_shares(card: Card) -> Floats:
    """Of each resource that the shell leaves."""
    return np.asarray(slr_use(card).sum(axis=0) / card.slr_resources.sum(axis=0))
