"""Which array to read from which file, and the errors that reading can raise."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from lutsmith import limits
from lutsmith.errors import InputError

# Text and workbooks take many times their size to parse, so their limits are lower.
MAX_TEXT_BYTES = limits.MAX_FILE_BYTES // 4
MAX_WORKBOOK_BYTES = limits.MAX_FILE_BYTES // 8
MAX_WORKBOOK_CELLS = 2**22


@dataclass(frozen=True)
class Request:
    path: Path
    hint: str = "{option}={value}"  # how the user sets one of the three options below
    is_matrix: bool = False  # matrices have tighter limits than lists of vectors
    variable: str | None = None
    header: bool | None = None  # whether the first row of numbers only labels the columns
    index: bool | None = None  # whether the first column only labels the rows

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.path}: {reason}")

    def setting(self, option: str, value: str) -> str:
        return self.hint.format(option=option, value=value)

    def check_size(self, shape: Sequence[int]) -> None:
        """Called with the declared shape, before any memory is taken."""
        self._check_limits(shape, f"an array of {_described(shape)}")

    def check_table(self, lines: int, cells: int, titles: int = 50) -> None:
        """As `check_size`, for a table that may yet lose `titles` lines, an index and remarks."""
        least = max(1, lines - titles), max(1, cells - 2)
        self._check_limits(least, f"a table of some {max(1, lines)}×{cells} or more")

    def _check_limits(self, shape: Sequence[int], content: str) -> None:
        most = limits.MAX_MATRIX_ENTRIES if self.is_matrix else limits.MAX_ARRAY_ENTRIES
        too_long = self.is_matrix and max(shape, default=0) > limits.MAX_SIDE
        if too_long or math.prod(map(int, shape)) > most:
            side = f"{limits.MAX_SIDE} a side and " if self.is_matrix else ""
            raise self.error(f"holds {content}; the limit is {side}{most:,} entries")

    def check_bytes(self, count: int, most: int, form: str) -> None:
        if count > most:
            advice = "save the array as .npy" if most < limits.MAX_FILE_BYTES else "save less in it"
            raise self.error(f"is {count:,} bytes {form}; the limit is {most:,}, so {advice}")

    def choose(self, shapes: Mapping[str, Sequence[int]]) -> str:
        """The one array, of those that a file holds, that the user means."""
        listing = ", ".join(f"{name} ({_described(shape)})" for name, shape in shapes.items())
        if not shapes:
            raise self.error("holds no array of numbers; save the array itself, not in a structure")
        if self.variable is not None and self.variable not in shapes:
            raise self.error(f'has no array of numbers named "{self.variable}"; it holds {listing}')
        # Scalars are often saved beside the array that matters.
        names = [name for name, shape in shapes.items() if math.prod(shape) > 1] or list(shapes)
        if self.variable is None and len(names) > 1:
            choice = self.setting("variable", f'"{names[0]}"')
            raise self.error(f"holds several arrays: {listing}; choose one, as in {choice}")
        name = names[0] if self.variable is None else self.variable
        self.check_size(shapes[name])
        return name


def _described(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape)) or "1"
