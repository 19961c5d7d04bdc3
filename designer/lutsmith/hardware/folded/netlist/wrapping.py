"""Breaking a long line of code where a person would."""

import re

_COLUMNS, _CONTINUATION = 100, 4
# Where a line may break, the best place first: at the space in each pattern.
_BREAKS = tuple(
    map(re.compile, (r"(?<=\w:) ", r" (?=[?:] )", r"(?<=,) ", r" (?=[|&+-]+ )", r"(?<==) ", " "))
)
_LEAST_SHARE = 0.4  # of a line that a good break must fill


def wrapped(code: str, margin: int) -> str:
    """Indented by `margin`, and its further lines by more."""
    lines, indent, depth = [], margin, 0
    while indent + len(code) > _COLUMNS and " " in code:
        place = _best_break(code, _COLUMNS - indent, depth)
        lines.append(" " * indent + code[:place])
        depth += _depth(code[:place])
        code, indent = code[place + 1 :], margin + _CONTINUATION
    return "\n".join([*lines, " " * indent + code])


def _best_break(code: str, room: int, depth: int) -> int:
    """Outside as many brackets as can be, then by kind, and then as late as can be."""
    places = [
        (place < _LEAST_SHARE * room and kind > 0, depth + _depth(code[:place]), kind, -place)
        for kind, pattern in enumerate(_BREAKS)
        for place in (match.start() for match in pattern.finditer(code, 0, room + 3))
        if 0 < place <= room
    ]
    return (
        -min(places, key=lambda p: (p[2] == len(_BREAKS) - 1, p))[-1] if places else code.index(" ")
    )


def _depth(code: str) -> int:
    return sum(map(code.count, "([{")) - sum(map(code.count, ")]}"))
