"""Rows and columns of numbers that are not data. What could be data is never dropped unasked."""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrayfiles.axes import is_axis, is_list_of_entries
from lutsmith.arrayfiles.request import Request
from lutsmith.arrayfiles.totals import ends_in_totals, names_totals, sums_up
from lutsmith.arrays import AnyArray


@dataclass(frozen=True)
class LabelledArray:
    """Numbers, and what is known of the labels that were around them."""

    values: AnyArray
    titles: tuple[str, ...] = ()  # one for each column, if the header names them all
    first_label: str = ""  # of the first row
    skipped_columns: int = 0
    has_names: bool = False  # the header was words, so header = true has not yet taken a row
    had_totals: bool = False
    is_typed: bool = True  # text or a sheet, where people add totals
    is_recording: bool = False  # the format says that rows are instants and columns are channels

    @property
    def first_title(self) -> str:
        return self.titles[0] if self.titles else ""

    @property
    def last_title(self) -> str:
        return self.titles[-1] if self.titles else ""


def plain_table(values: AnyArray, request: Request) -> LabelledArray:
    """An array from a binary file, without the row and columns that the request skips."""
    skipped = int(request.index or 0)
    values = values[int(bool(request.header)) :, skipped:]
    return LabelledArray(values, skipped_columns=skipped, is_typed=False)


def data_of(table: LabelledArray, request: Request) -> AnyArray:
    """The values without their totals. A row or column that may be an axis raises an error."""
    values = table.values
    with np.errstate(all="ignore"):  # squares of huge numbers overflow, and then match nothing
        if table.has_names and request.header and is_axis(values.T, table.first_label):
            values = values[1:]
        values = _without_totals(values, table, request)
        if min(values.shape) > 1:
            _check_axes(values, table, request)
    return values


def _without_totals(values: AnyArray, table: LabelledArray, request: Request) -> AnyArray:
    if request.totals is False or not (table.is_typed or request.totals) or not values.size:
        return values
    is_named = names_totals(table.last_title) and values.shape[1] > 1
    in_row = not table.had_totals and (ends_in_totals(values) or ends_in_totals(values[:, 1:]))
    in_column = values.shape[1] != request.columns and (
        ends_in_totals(values.T) or ends_in_totals(values.T[1:])
    )
    is_certain = is_named and any(sums_up(values[:, -1], values.T[at:-1]) for at in (0, 1))
    # Vectors' entries may well be called "mean" or "max"; a matrix's columns are not.
    in_column = in_column or is_certain or (is_named and request.is_matrix)
    if request.totals is None and (in_row or (in_column and not is_certain)):
        raise request.unclear(
            f"the last {'row' if in_row else 'column'} seems to sum up the others, so it may be "
            "totals or data",
            "totals",
        )
    if request.totals and not (in_column or table.had_totals):
        in_row = True
    if in_row or in_column:
        parts = ["row"] * in_row + ["column"] * in_column
        request.note(f"skipped a last {' and '.join(parts)} of totals")
    return values[: len(values) - in_row, : values.shape[1] - in_column]


def _check_axes(values: AnyArray, table: LabelledArray, request: Request) -> None:
    """Asks about a likely axis, unless the table already has the expected length that way."""
    height, width = values.shape
    is_turned = not request.is_matrix and height == request.columns != width
    # index = true skips one column and leaves the next open to doubt; a number settles it.
    doubts_column = (request.index is None or request.index is True) and width != request.columns
    doubts_row = request.header is None and height != request.rows and not is_turned
    in_both = is_axis(values[1:]) and is_axis(values[:, 1:].T)  # around a corner that means nothing
    if doubts_column and (in_both or is_axis(values, table.first_title)):
        title = f' ("{table.first_title[:40]}")' if table.first_title else ""
        doubt = f"{title} runs {_start(values[:, 0])}, so it may be an axis or data"
        if not (skipped := table.skipped_columns):
            raise request.unclear(f"the first column{doubt}", "index")
        raise request.unclear(f"column {skipped + 1}{doubt}", "index", skipped + 1, skipped)
    if doubts_row and (in_both or is_axis(values.T, table.first_label)):
        doubt = f"the first row of numbers runs {_start(values[0])}, so it may be an axis or data"
        raise request.unclear(doubt, "header")
    if doubts_column and request.is_matrix and is_list_of_entries(values):
        raise request.error(
            "seems to list a row, a column and a value on each line; save it as a table or as "
            f"Matrix Market, or set {request.setting('index', 'false')} to read it as it is"
        )


def _start(line: AnyArray) -> str:
    return ", ".join(f"{value:.10g}" for value in line[:3].real) + " …"
