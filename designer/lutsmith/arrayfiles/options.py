"""The options that say how to read a file. They are keys in a spec, and flags of `lutsmith run`."""

from collections.abc import Callable
from typing import Any, NamedTuple


class ReadingOption(NamedTuple):
    accepts: Callable[[Any], bool]
    must_be: str  # ends the sentence "it must be …"
    meaning: str
    is_text: bool = False  # a value such as 2 is then a name, and not a number
    is_for_matrices: bool = True


def _is_flag(value: Any) -> bool:
    return isinstance(value, bool)


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_whole(value: Any) -> bool:
    return isinstance(value, int) and not isinstance(value, bool)


OPTIONS = {
    "variable": ReadingOption(
        _is_text, "text in quotes", "which array, in a file of several", is_text=True
    ),
    "header": ReadingOption(
        _is_flag, "true or false", "true if the first row of numbers only labels the columns"
    ),
    "index": ReadingOption(
        lambda value: isinstance(value, int) and value >= 0,
        "true or false, or a count of columns",
        "true if the first column only labels the rows; or how many columns do",
    ),
    "totals": ReadingOption(
        _is_flag, "true or false", "true if the last row or column only sums up the others"
    ),
    "decimal": ReadingOption(
        lambda value: _is_text(value) and value in (".", ","),
        '"." or ","',
        'the decimal mark, "." or ","; the other one groups thousands',
        is_text=True,
    ),
    "datatype": ReadingOption(
        _is_text,
        'text in quotes, such as "ci16_le"',
        "the sample type of a raw file, such as cf32, ci16 or cu8",
        is_text=True,
    ),
    "iq": ReadingOption(
        lambda value: _is_flag(value) or (_is_text(value) and value in ("interleaved", "halves")),
        'true, false, "interleaved" or "halves"',
        "true if real numbers pair up as I and Q; or interleaved, or halves",
    ),
    "channel": ReadingOption(
        lambda value: _is_whole(value) and value >= 0,
        "a channel's number, counted from 0",
        "which channel of a recording, counted from 0",
        is_for_matrices=False,
    ),
    "axis": ReadingOption(
        _is_whole,
        "an axis's number, counted from 0",
        "the axis along which a vector or a recording runs, counted from 0",
        is_for_matrices=False,
    ),
}
