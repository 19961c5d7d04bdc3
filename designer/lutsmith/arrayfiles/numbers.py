"""One cell of text as a number."""

import re

_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "‑": "-", "\u00a0": " ", "\u202f": " ", "\u200b": ""}
)
_REAL = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[+-]?{_REAL}|(?:[+-]?{_REAL}(?=[+-]))?[+-]?{_REAL}?j", re.ASCII)
_LONGEST = 200  # characters; on far longer cells the patterns below would backtrack for minutes
_MISSING = frozenset({"na", "n/a", "null", "none"})
SPREADSHEET_ERROR = r"#[A-Z/0¡¿]+[!?]|#N/?[AVD]\b"  # #DIV/0!, #NAME?, #N/A and their translations


def plain_signs(text: str) -> str:
    """Typographic minus signs and spaces as ASCII ones."""
    return text if text.isascii() else text.translate(_SIGNS)


def parse_number(cell: str) -> float | complex | None:
    """Also reads 1.5D-03, 1+2i and (1+2j). A missing value gives NaN, and other text None."""
    if "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    text = cell.strip().lower()
    if len(text) > _LONGEST:
        return None
    if text in _MISSING or re.fullmatch(SPREADSHEET_ERROR, cell):
        return float("nan")
    if not re.search(r"\d", text):
        return None
    in_brackets = text.startswith("(") and text.endswith(")")
    text = re.sub(r"\s*([+-])\s*", r"\1", text[1:-1] if in_brackets else text)
    text = re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", text).replace("+-", "-")
    text = re.sub(r"\*?(?:im|i|j)$", "j", text)
    if not _NUMBER.fullmatch(text):
        return None
    if text.endswith("j"):
        return complex(text)
    return None if in_brackets else float(text)  # an accountant's (5) is negative
