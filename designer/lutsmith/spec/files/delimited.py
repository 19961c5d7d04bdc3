"""Delimited text: which character parts the cells, and which one marks decimals."""

import csv
import re

from lutsmith.arrays import AnyArray
from lutsmith.spec.files.cells import Row, array_of
from lutsmith.spec.files.numbers import plain_signs
from lutsmith.spec.files.request import Request

_COMMENT = re.compile(r"""^\s*"?(?:#(?![A-Z/0]+[!?A]\b|[A-Z/0]+!)|%|//).*|\s+(?:#|%|//)\s.*""")
_SPACED_COMPLEX = re.compile(r"(?<=[\d.])\s+([+-])\s+(?=[\d.]+(?:[eEdD][+-]?\d+)?[ij])")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+")
_GROUPED_WITH_POINT = re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+\.\d*")
_GROUPED_WITH_COMMA = re.compile(r"[+-]?[1-9]\d{0,2}(?:[. ]\d{3})+,\d*")


def read_delimited(text: str, request: Request) -> AnyArray:
    lines = [
        (number, cleaned)
        for number, line in enumerate(plain_signs(text).split("\n"), 1)
        if (cleaned := _cleaned(line)).strip()
    ]
    delimiter = _delimiter([line for _, line in lines[len(lines) // 2 :][-200:]], request)
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0][1])):
        delimiter, lines = declared[1], lines[1:]
    rows = [Row(number, _split(line, delimiter)) for number, line in lines]
    return array_of(_with_decimal_points(rows, delimiter, request), request)


def _cleaned(line: str) -> str:
    if "#" in line or "%" in line or "//" in line:
        line = _COMMENT.sub("", line)
    if "i" in line or "j" in line:
        line = _SPACED_COMPLEX.sub(r"\1", line)
    # The brackets of an array printed by numpy or typed for MATLAB, one row a line.
    return (
        re.sub(r"^\s*\[+|\]+[,;]?\s*$", "", line) if "[" in line[:4] or "]" in line[-3:] else line
    )


def _delimiter(lines: list[str], request: Request) -> str:
    """Judged on the last lines, which are data. " " stands for any run of blanks."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" ").rstrip(";") for line in lines]
    text = "\n".join(bare)
    for delimiter in ";|":
        if delimiter in text:
            return delimiter
    if "\t" in text and not re.search(r",\t|\t,", text):
        return " " if re.search(r"\d +[+-]?\d", text) and "," not in text else "\t"
    if "," not in text or re.search(r"\d,\d+(?:[eE][+-]?\d+)? +[+-]?\d", text):
        return " "
    if all(re.fullmatch(r"[+-]?\d+(?:,\d+(?:[eE][+-]?\d+)?)?", line) for line in bare):
        if re.search(r",0\d|^-0,", text, re.M):
            return " "  # no integer is written 05 or -0
        if re.search(r",\d{4}", text) and not re.search(r"^-?\d{3}", text, re.M):
            raise request.error(
                f'"{bare[-1]}" may be one number with a decimal comma, or two integers; write '
                "decimal points, or part the columns with semicolons"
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


def _with_decimal_points(rows: list[Row], delimiter: str, request: Request) -> list[Row]:
    commas = [
        (row.line, cell)
        for row in rows
        for cell in row.cells
        if "," in cell and re.fullmatch(r"[\d\s.,()eEdDij+-]+", cell)
    ]
    if not commas:
        return rows
    if any(_GROUPED_WITH_POINT.fullmatch(cell) for _, cell in commas):
        groups = re.compile(f"{_GROUPED.pattern}(?:\\.\\d*)?")
        return [
            Row(line, [cell.replace(",", "") if groups.fullmatch(cell) else cell for cell in cells])
            for line, cells in rows
        ]
    line, example = commas[0]
    has_points = any(re.fullmatch(r"[+-]?\d*\.\d+([eE].*)?", c) for row in rows for c in row.cells)
    if has_points or (delimiter != ";" and all(_GROUPED.fullmatch(cell) for _, cell in commas)):
        raise request.error(
            f'in "{example[:40]}" on line {line} the comma may mark decimals or thousands; save '
            "the file with one kind of decimal mark and no thousands separators"
        )
    return [Row(line, [_decimal_point(cell) for cell in cells]) for line, cells in rows]


def _decimal_point(cell: str) -> str:
    if _GROUPED_WITH_COMMA.fullmatch(cell):
        cell = re.sub(r"[. ]", "", cell)
    return cell.replace(",", ".")
