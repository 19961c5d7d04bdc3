"""Rendering the files of hdl_templates."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import jinja2

from lutsmith.hardware.pins import pins
from lutsmith.version import __version__

_COLUMNS = 100


def literal(value: int, bits: int) -> str:
    """A sized, signed Verilog literal."""
    return f"{'-' if value < 0 else ''}{bits}'sd{abs(value)}"


def filled(items: Sequence[str], margin: int, end: str = "", start: str = "") -> str:
    """A list with commas, in as few lines as fit. Only an item longer than a line is broken."""
    lines, indent = [" " * margin + start], " " * (margin + 4 * bool(start))
    for number, item in enumerate(items, 1):
        item += "," if number < len(items) else end
        is_long = len(indent + item) > _COLUMNS
        for place, piece in enumerate(re.split(r"(?<=[,|]) ", item) if is_long else [item]):
            gap = " " * bool(number > 1 or place)
            if gap and (len(lines[-1] + gap + piece) > _COLUMNS or (is_long and not place)):
                lines.append(indent + " " * 4 * bool(place) + piece)
            else:
                lines[-1] += gap + piece
    return "\n".join(lines)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lutsmith.hdl_templates", ""),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(literal=literal, filled=filled)
    environment.globals.update(pins=pins, version=__version__)
    return environment


def render(template: str, **context: Any) -> str:
    """The text of hdl_templates/<template>.j2."""
    return _environment().get_template(f"{template}.j2").render(context)
