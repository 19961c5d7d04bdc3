"""Rows of bits with nothing between them, as $readmemb files and mask listings have."""

import re

import numpy as np

from lutsmith.arrayfiles.request import Request
from lutsmith.arrays import AnyArray

_MEMORY_SUFFIXES = (".mem", ".hex", ".coe", ".mif")


def read_bits(lines: list[str], request: Request) -> AnyArray | None:
    """A matrix of zeros and ones, or None if the lines are not rows of bits."""
    if not lines or not re.fullmatch(r"[0-9a-fA-F_\s,;]+", lines[-1]):
        return None
    rows = [line.strip(" \t,;").replace("_", "") for line in lines]
    if not re.fullmatch(r"[01\s]+", rows[0]) and len(rows) > 1:
        _refuse_hexadecimal(rows, request)
        rows = rows[1:] if re.search(r"[^\W\d]{3}", rows[0]) else rows  # a title
    if not all(re.fullmatch(r"[01]{2,}(?:\s+[01]{2,})*", row) for row in rows):
        _refuse_hexadecimal(rows, request)
        return None
    is_padded = any(re.search(r"\b0[01]", row) for row in rows)  # no integer is written 01
    if len({len(row) for row in rows}) > 1 or any(len(row.split()) > 1 for row in rows):
        if is_padded:
            raise request.error(
                "holds bits in groups or in rows of unequal length; write each row's bits on one "
                "line, either all together or all apart"
            )
        return None
    height, width = len(rows), len(rows[0])
    if not is_padded and width != request.columns and not (request.is_matrix and width > 2):
        return None
    request.check_size((height, width))
    if height > width and request.is_matrix and width != request.columns:
        raise request.error(
            f"may hold {height} rows of {width} bits, or a flat list of {height} binary words; "
            f"set {request.setting('columns', str(width))} for bits, or write the words in decimal"
        )
    request.note(f"read as {height:,} rows of {width:,} bits")
    return (np.frombuffer("".join(rows).encode(), np.uint8) - ord("0")).reshape(height, width)


def _refuse_hexadecimal(rows: list[str], request: Request) -> None:
    """Refuses a memory file of hexadecimal words, since 0010 and 1e00 could pass for decimals."""
    if request.path.suffix.lower() in _MEMORY_SUFFIXES:
        words = " ".join(rows).split()
        if all(re.fullmatch(r"[0-9a-fA-F]{2,}", w) and len(w) == len(words[0]) for w in words):
            raise request.error(
                "holds a memory's words, whose base, sign and scale it does not say; save the "
                "values as decimal numbers in a .txt or .csv file"
            )
