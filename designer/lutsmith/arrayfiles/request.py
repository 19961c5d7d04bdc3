"""Which array to read from which file, and the errors that reading can raise."""

import math
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from lutsmith import limits
from lutsmith.errors import InputError

# Text and workbooks take many times their size to parse, so their limits are lower.
MAX_TEXT_BYTES = limits.MAX_FILE_BYTES // 4
MAX_WORKBOOK_BYTES = limits.MAX_FILE_BYTES // 8
MAX_WORKBOOK_CELLS = 2**22
_LISTED_ARRAYS = 20


@dataclass(frozen=True)
class Request:
    path: Path
    hint: str = "{option}={value}"  # how the user sets one of the options below
    is_matrix: bool = False  # matrices have tighter limits than lists of vectors
    variable: str | None = None
    header: bool | None = None  # whether the first row of numbers only labels the columns
    index: bool | int | None = None  # whether the first column only labels the rows; or how many do
    totals: bool | None = None  # whether the last row or column only sums up the others
    decimal: str | None = None  # the decimal mark of text: "." or ","
    datatype: str | None = None  # the sample type of a raw file
    iq: bool | str | None = None  # whether real values pair up as I and Q; or how they do
    channel: int | None = None
    axis: int | None = None  # along which a vector, or a long recording, runs
    rows: int = 0  # of a matrix, where other keys give them
    columns: int = 0  # of a matrix, or the length of a vector, where other keys give it
    length_reason: str = ""  # why a vector has that length: "the sensing matrix has 4 rows"
    snapshots: int = 1  # a row may also hold just one of a vector's snapshots
    is_complex: bool = False  # complex vectors are expected, so real values may be I and Q
    is_flat: bool = False  # one list, however it is broken into lines
    notes: list[str] = field(default_factory=list)  # what reading decided, for the user to see

    @property
    def lengths(self) -> tuple[int, ...]:
        """The lengths that a row may have; none if no other key says."""
        lengths = dict.fromkeys((self.columns, self.columns // self.snapshots))
        return tuple(filter(None, lengths))

    def note(self, decision: str) -> None:
        self.notes.append(f"{self.path.name}: {decision}.")

    def unclear(
        self, doubt: str, option: str, skips: int | str = "true", reads: int | str = "false"
    ) -> InputError:
        choice = self.setting(option, str(skips))
        return self.error(f"{doubt}; set {choice} to skip it, or {reads} to read it")

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.path}: {reason}")

    def setting(self, option: str, value: str) -> str:
        return self.hint.format(option=option, value=value)

    def check_unnamed(self) -> None:
        """For a format that holds one array, which has no name to choose it by."""
        if self.variable is not None:
            setting = self.setting("variable", f'"{self.variable}"')
            raise self.error(f"holds one array, with no name; remove {setting}")

    def check_size(self, shape: Sequence[int]) -> None:
        """Refuses a declared shape that is too large, before any memory is taken for it."""
        self._check_limits(shape, f"an array of {_described(shape)}")

    def check_table(self, lines: int, cells: int, titles: int = 50) -> None:
        """As `check_size`, allowing for up to `titles` lines of titles and two other columns."""
        least = max(1, lines - titles), max(min(cells, 2), cells - 2)
        if self.is_flat:
            least = 1, math.prod(least)
        self._check_limits(least, f"a table of some {max(1, lines)}×{cells} or more")

    def _check_limits(self, shape: Sequence[int], content: str) -> None:
        most = limits.MAX_MATRIX_ENTRIES if self.is_matrix else limits.MAX_ARRAY_ENTRIES
        sides = [side for side in shape if side > 1]  # a flat list has only one, and may be long
        too_long = self.is_matrix and len(sides) > 1 and max(sides) > limits.MAX_SIDE
        if too_long or math.prod(map(int, shape)) > most:
            side = f"{limits.MAX_SIDE} a side and " if self.is_matrix else ""
            raise self.error(f"holds {content}; the limit is {side}{most:,} entries")

    def check_bytes(self, count: int, most: int, form: str) -> None:
        if count > most:
            advice = "save the array as .npy" if most < limits.MAX_FILE_BYTES else "save less in it"
            raise self.error(f"is {count:,} bytes {form}; the limit is {most:,}, so {advice}")

    def check_zip(self, archive: zipfile.ZipFile, most: int) -> None:
        """Refuses members that unpack to over `most` bytes, or that the file cannot hold."""
        self.check_bytes(sum(member.file_size for member in archive.infolist()), most, "unpacked")
        if any(member.compress_size > self.path.stat().st_size for member in archive.infolist()):
            raise self.error("is damaged or cut short: a member is larger than it; save it again")

    def choose(self, shapes: Mapping[str, Sequence[int]]) -> str:
        """The one array, of those that a file holds, that the user means."""
        # Scalars are often saved beside the array that matters.
        names = [name for name, shape in shapes.items() if math.prod(shape) > 1] or list(shapes)
        listed = list(shapes) if len(shapes) <= _LISTED_ARRAYS else names[:_LISTED_ARRAYS]
        listing = ", ".join(f"{shortened(name)} ({_described(shapes[name])})" for name in listed)
        listing += " and more" * (len(listed) < len(shapes))
        if not shapes:
            raise self.error("holds no array of numbers; save one, not text, a table or an object")
        if self.variable is not None and self.variable not in shapes:
            inside = (name for name in names if name.startswith(self.variable))
            choice = self.setting("variable", f'"{shortened(next(inside, names[0]))}"')
            raise self.error(
                f'has no array of numbers named "{self.variable}"; it holds {listing}; '
                f"choose one, as in {choice}"
            )
        if self.variable is None and len(names) > 1:
            likely = max(names, key=lambda name: sum(side > 1 for side in shapes[name]))
            choice = self.setting("variable", f'"{shortened(likely)}"')
            raise self.error(f"holds several arrays: {listing}; choose one, as in {choice}")
        name = names[0] if self.variable is None else self.variable
        self.check_size(shapes[name])
        return name


def shortened(text: str, length: int = 64) -> str:
    """Text from a file, made printable and short enough for one line of a message."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in text[:length])
    return shown + "…" * (len(text) > length)


def _described(shape: Sequence[int]) -> str:
    return shortened("×".join(map(str, shape))) or "1"
