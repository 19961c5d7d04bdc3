"""TOML as editors and word processors save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from lutsmith import limits
from lutsmith.arrayfiles.decoding import read_text
from lutsmith.arrayfiles.request import shortened
from lutsmith.errors import InputError
from lutsmith.spec.sources import FILE_KEYS

_PATH_KEYS = "|".join(key.partition(".")[2] for key in FILE_KEYS)
_PATH_LINE = re.compile(rf'^([ \t]*(?:\w+\.)?(?:{_PATH_KEYS}) *= *)"((?:[^"\\\n]|\\.)*)"', re.M)
_TYPOGRAPHY = str.maketrans("“”„‘’−–\u00a0", '"""\'\'-- ')
# What to say about a line that does not parse. The first that matches is the advice.
_ADVICE = {
    r"=\s*-?\d+,\s*\d": "write numbers with a decimal point, and lists in [brackets]",
    r"=\s*-?(\.\d|\d+\.(?!\d))": "write a digit on each side of the decimal point",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"^(;|//|%)": "start a comment with #",
    r"": "write key = value, with text in quotes, and each key and [section] once",
}


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, limits.MAX_SPEC_BYTES)
    for attempt in (text, text.translate(_TYPOGRAPHY)):
        try:
            return tomllib.loads(_PATH_LINE.sub(_with_literal_backslashes, attempt))
        except (ValueError, RecursionError) as error:
            reason = str(error)
    found = re.search(r"line (\d+)", reason)
    line = text.split("\n")[int(found[1]) - 1].strip()[:80] if found else ""
    advice = next(advice for pattern, advice in _ADVICE.items() if re.search(pattern, line))
    raise InputError(
        f"{path} is not valid TOML: {shortened(reason, 200)}{line and ': '}{line}; {advice}"
    )


def _with_literal_backslashes(line: re.Match[str]) -> str:
    r"""In "data\new.csv" the backslash parts folders. Only \", \\ and \u0041 stay escapes."""
    escaped = re.sub(r'\\\\|\\(?!"|u[0-9a-fA-F]{4}|U000[0-9a-fA-F]{5})', r"\\\\", line[2])
    return f'{line[1]}"{escaped}"'
