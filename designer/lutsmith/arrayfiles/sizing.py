"""Refuses a text table that is too large, from its opening and a count of its rows' ends."""

import re

from lutsmith.arrayfiles.labels import WORD
from lutsmith.arrayfiles.request import Request

_CHUNK_BYTES = 2**21
_SAMPLE_LINES = 20_000
_BRACKETED_ROW = re.compile(r"\[(\s*[-+.\d][^\[\]]*)\][\s,]*\[")


def check_text_table(opening: str, request: Request) -> None:
    lines = opening.split("\n")[:_SAMPLE_LINES]
    if row := _BRACKETED_ROW.search(opening):
        request.check_table(_count(request, b"]"), _cells(row[1]), titles=2)
    elif data := list(filter(_is_data, lines)):
        ends = _count(request, b"\n") or _count(request, b"\r")
        rows = round(ends * len(data) / len(lines))
        request.check_table(rows, _cells(data[(len(data) - 1) // 2]), titles=2)


def _is_data(line: str) -> bool:
    return bool(re.match(r"(?!\s*[#%/]).*?\d", line)) and not WORD.search(line[-20:])


def _cells(line: str) -> int:
    blanks = len(re.findall(r"\d\s+(?=[+-]?[\d.])", line))
    return 1 + (line.count(";") or blanks or line.count(","))


def _count(request: Request, mark: bytes) -> int:
    with request.path.open("rb") as file:
        return sum(chunk.count(mark) for chunk in iter(lambda: file.read(_CHUNK_BYTES), b""))
