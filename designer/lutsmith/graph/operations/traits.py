"""What an operation declares about itself, so that other code need not keep lists of kinds."""

from enum import Enum, Flag, auto
from typing import NamedTuple


class Trait(Flag):
    """An operation without MIXES_ENTRIES or SUMMARISES works entry by entry."""

    # In floating point, the result is a linear function of the operands, plus a constant.
    LINEAR = auto()
    # The integer meaning drops bits or saturates. Without this trait, it is exact.
    ROUNDS = auto()
    # The result is a word of a stated width, `word_bits`. Other widths follow from the bounds.
    WORD = auto()
    # Any entry of the result may depend on any entry of the operand, as in a matrix product.
    # Hardware that takes one entry at a time must hold the whole operand first.
    MIXES_ENTRIES = auto()
    # It takes the entries one at a time, and has its result only after the last, as a total does.
    SUMMARISES = auto()
    # The result depends on earlier vectors too, so the order of the vectors matters.
    STATEFUL = auto()
    # The result is the logarithm of the operand.
    LOGARITHM = auto()
    # It multiplies one signal by another, or by two to the power of another.
    MULTIPLIES_SIGNALS = auto()
    # The result is a list of records, each an index and an entry. It can only be a core's output.
    LISTS = auto()


class Role(Enum):
    """What a parameter is to the operation that names it."""

    WEIGHTS = auto()  # factors whose products are added up: a matrix, or a filter's taps
    VALUE_GAINS = auto()  # a factor for each value of the operand, all of one width
    OPERAND_GAINS = auto()  # a factor for each operand, each of a width of its own
    BIAS = auto()  # added to each value
    TABLE = auto()  # a curve in floating point, and its entries in integers
    INDICES = auto()  # positions of entries: never rounded, trained or written at run time
    TWIDDLES = auto()  # a Fourier transform's cosines: integers only, never written at run time


class Caption(NamedTuple):
    """How the report's block diagram labels an operation."""

    title: str
    detail: str = ""
