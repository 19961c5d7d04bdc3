"""Delimited text: which character parts the cells, and which one marks decimals."""

import csv
import re
from dataclasses import replace

import numpy as np

from lutsmith.arrayfiles.bits import read_bits
from lutsmith.arrayfiles.cells import table_of
from lutsmith.arrayfiles.labels import WORD, CellRow
from lutsmith.arrayfiles.margins import LabelledArray
from lutsmith.arrayfiles.marks import BARE_INTEGER, DECIMAL_POINT, with_decimal_points
from lutsmith.arrayfiles.numbers import SPREADSHEET_ERROR, plain_signs
from lutsmith.arrayfiles.request import Request

Line = tuple[int, str]

_HEAD_LINES = 200
_COMMA = '","'
# A row that starts with #DIV/0! or ##### is no comment, and nor is the rest of "5 % 6 %".
_COMMENT = re.compile(
    rf"""^\s*"?(?!{SPREADSHEET_ERROR}|##+"?[,;\t]"?[\d+-])(?:#|%|//|```).*"""
    r"|\s(?:#\s|#[a-z]|//|%\s*[^\W\d]).*"
)
_BRACKETED = re.compile(r"\s*(?:\w+\s*=\s*)?(?:(?:np\.)?array\()?\[(.*)\]\)?;?\s*", re.S)
_INNER_ROW = re.compile(r"\[([^\[\]]*)\],?")
_SPACED_COMPLEX = re.compile(r"(?<=[\d.])\s+([+-])\s+(?=[\d.]+(?:[eEdD][+-]?\d+)?[ij])")
_NUMPY_COMPLEX = re.compile(r"(?<=[\d.]) +(?=[+-][\d.]+(?:e[+-]?\d+)?j)")
_ONE_NUMBER = re.compile(r"[+-]?(?:\d{1,3}(?:[. ]\d{3})+|\d+)(?:,\d+(?:[eE][+-]?\d+)?)?")
_GROUPED_WITH_BLANKS = re.compile(r"[+-]?\d{1,3}(?: \d{3})*(?:,\d+)?")


def read_delimited(text: str, request: Request) -> LabelledArray:
    lines = [
        (number, cleaned)
        for number, line in enumerate(plain_signs(text).split("\n"), 1)
        if (cleaned := _cleaned(line)).strip()
    ]
    if (bits := read_bits([line for _, line in lines], request)) is not None:
        return LabelledArray(bits)
    if lines and "[" in lines[0][1]:
        lines = _unbracketed(lines)
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0][1])):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _delimiter([line for _, line in lines[-_HEAD_LINES:]], request)
    if len(lines) > 2 * _HEAD_LINES and (table := _quickly(lines, delimiter, request)) is not None:
        return table
    return _cell_by_cell(lines, delimiter, request)


def _cell_by_cell(lines: list[Line], delimiter: str, request: Request) -> LabelledArray:
    rows = [CellRow(number, _split(line, delimiter)) for number, line in lines]
    return table_of(with_decimal_points(rows, delimiter, request), request)


def _quickly(lines: list[Line], delimiter: str, request: Request) -> LabelledArray | None:
    """Reads a long table with NumPy. None unless all lines after its head are plain numbers."""
    head, rest = lines[:_HEAD_LINES], [line for _, line in lines[_HEAD_LINES:]]
    cells = _split(head[-1][1], delimiter)
    request.check_table(len(rest), len(cells))
    head_cells = [cell for _, line in head for cell in _split(line, delimiter)]
    has_marks = any(
        "," in cell or re.fullmatch(r"[+-]?\d+(\.\d{3}){2,}", cell) for cell in head_cells
    )
    if not all(cells) or has_marks or request.decimal == ",":
        return None
    if request.decimal is None and "." in (text := "\n".join(rest)):
        if DECIMAL_POINT.search(text):
            request = replace(request, decimal=".")
        elif delimiter == ";" or BARE_INTEGER.search(text) or "." not in head[-1][1]:
            return None  # the points may mark thousands
    try:
        body = np.loadtxt(rest, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)
        start = np.loadtxt([head[-1][1]], delimiter=delimiter.strip(" ") or None, ndmin=2)
    except ValueError:
        return None
    if body.shape[1] != start.shape[1] or not np.isfinite(body).all():
        return None
    top = _cell_by_cell(head, delimiter, request)
    return replace(top, values=np.vstack([top.values, body[:, top.skipped_columns :]]))


def _cleaned(line: str) -> str:
    if "#" in line or "%" in line or "//" in line or "`" in line:
        line = _COMMENT.sub("", line)
    return _SPACED_COMPLEX.sub(r"\1", line) if "i" in line or "j" in line else line


def _unbracketed(lines: list[Line]) -> list[Line]:
    """The rows of an array typed for MATLAB, or printed by Python, which wraps long ones."""
    whole = _BRACKETED.fullmatch("\n".join(line for _, line in lines))
    if whole is None:
        return lines
    inner = whole[1]
    if "[" not in inner:
        rows = re.split(r"[;\n]", inner)
    else:
        inner = inner if inner.lstrip().startswith("[") else f"[{inner}]"
        if _INNER_ROW.sub("", inner).strip():
            return lines
        rows = [_NUMPY_COMPLEX.sub("", row) for row in _INNER_ROW.findall(inner)]
    # Inside brackets a comma is never a decimal mark.
    spaced = (re.sub(r"\s+", " ", row).replace(",", " , ").strip() for row in rows)
    return list(enumerate(filter(None, spaced), lines[0][0]))


def _delimiter(lines: list[str], request: Request) -> str:
    """The delimiter of a file's last lines, which are data. " " stands for any run of blanks."""
    lines = [line for line in lines if not WORD.search(line)] or lines
    bare = [re.sub(r'"[^"]*"', "0.0", line).strip(" ").rstrip(";") for line in lines]
    bare = bare[len(bare) // 2 :] if len(bare) > 1 and re.search("[a-cf-hk-z]", bare[0]) else bare
    text = "\n".join(bare)
    for delimiter in ";|":
        if delimiter in text:
            return delimiter
    if "\t" in text and not re.search(r",\t|\t,", text):
        # Blanks part cells too, unless they group thousands.
        mixed = re.search(r"\d +[+-]?\d", text) and not re.search(r",|\b\d{1,3} \d{3}\b", text)
        return " " if mixed else "\t"
    if request.decimal == "," and all(map(_ONE_NUMBER.fullmatch, bare)) and '"' not in lines[-1]:
        return ";"  # any mark that the lines do not hold
    if "," in text and " " in text and all(map(_GROUPED_WITH_BLANKS.fullmatch, bare)):
        raise request.error(
            f'in "{max(bare, key=len)[:40]}" a blank may part cells or group thousands; part the '
            f"columns with semicolons, or set {request.setting('decimal', _COMMA)} for one column"
        )
    if "," not in text or re.search(r"\d,\d+(?:[eE][+-]?\d+)? +[+-]?\d|\d +[+-]?\d+,\d", text):
        return " "
    if all(re.fullmatch(r"[+-]?\d+(?:,\d+(?:[eE][+-]?\d+)?)?", line) for line in bare):
        return _delimiter_of_pairs(text, request)
    return ","


def _delimiter_of_pairs(text: str, request: Request) -> str:
    """Decides whether a line such as 1,25 is one number with a decimal comma, or two integers."""
    if request.decimal == ".":
        return ","
    if re.search(r",0\d|^-0,|[eE]", text, re.M):
        return " "  # no integer is written 05 or -0
    long_tails = re.search(r",\d{4}", text) and not re.search(r"^-?\d{3}", text, re.M)
    no_end_zeros = re.search(r",\d\d", text) and not re.search(r",\d*0$", text, re.M)
    if long_tails or no_end_zeros or re.fullmatch(r"(0,[1-9]\d*\n?)+", text):
        example = next(line for line in text.split("\n") if "," in line)
        comma, point = (request.setting("decimal", f'"{mark}"') for mark in ",.")
        raise request.error(
            f'"{example[:40]}" may be one number with a decimal comma, or two integers; set '
            f"{comma} for one number, or {point} for two"
        )
    return ","


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != ";":
        line = line.rstrip("; ")
    if '"' not in line:
        cells = line.split(None if delimiter == " " else delimiter)
    else:
        line = line.strip() if delimiter == " " else line
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cell.strip(" \t'") for cell in cells]
