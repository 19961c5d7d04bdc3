"""Rendering the files of hdl_templates."""

from functools import cache
from typing import Any

import jinja2

from lutsmith.hardware.pins import pins
from lutsmith.version import __version__


def literal(value: int, bits: int) -> str:
    """A sized, signed Verilog literal."""
    return f"{'-' if value < 0 else ''}{bits}'sd{abs(value)}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lutsmith.hdl_templates", ""),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["literal"] = literal
    environment.globals.update(pins=pins, version=__version__)
    return environment


def render(template: str, **context: Any) -> str:
    """The text of hdl_templates/<template>.j2."""
    return _environment().get_template(f"{template}.j2").render(context)
