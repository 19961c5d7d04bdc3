"""From a file's bytes to text, whichever way it was saved."""

import codecs
import re
import stat
from pathlib import Path

from lutsmith.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")  # in text that was captured from a terminal


def read_start(path: Path, most_bytes: int, count: int) -> bytes:
    """The first `count` bytes of a file that exists and is no larger than `most_bytes`."""
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is not a file's name; check the path")
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not an ordinary file; give a file's name")
        if status.st_size > most_bytes:
            raise InputError(f"{path} has {status.st_size:,} bytes; the limit is {most_bytes:,}")
        with path.open("rb") as file:
            return file.read(min(count, status.st_size))
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the path") from None
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from None


def read_text(path: Path, most_bytes: int) -> str:
    text = decode(read_start(path, most_bytes, most_bytes))
    if "\0" in text:
        raise InputError(f"{path} is not text, nor any other kind of file that lutsmith reads")
    return text


def decode(data: bytes) -> str:
    """Text with plain line ends. Numbers are ASCII, so a wrong code page only spoils labels."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:200]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Text in a code page hardly ever holds a valid UTF-8 sequence; a stray byte leaves many.
        is_code_page = data.decode(errors="ignore").isascii()
        text = data.decode(encoding or ("cp1252" if is_code_page else "utf-8"), errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    text = _COLOURS.sub("", text) if "\x1b" in text else text
    text = re.sub(r"\r+\n?", "\n", text) if "\r" in text else text
    for line_end in "\v\f\x85\u2028\u2029":
        text = text.replace(line_end, "\n")
    return text
