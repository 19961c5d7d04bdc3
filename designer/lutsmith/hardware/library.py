"""The modules of hdl_templates/lib, and the parameters and ports that a module's header declares.

A library module is named lutsmith_NAME. In a bundle the core's name replaces that prefix, so two
cores can live in one project.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from types import CodeType

from lutsmith.hardware.templates import render

_PREFIXED = re.compile(r"\blutsmith_(\w+)")
_HEADER = re.compile(r"^module \w+ (?:#\((.*?)^\) )?\((.*?)^\);", re.MULTILINE | re.DOTALL)
_DECLARATION = re.compile(r"(parameter|input|output)?\s*(?:wire|reg)?\s*(?:signed)?\s*(\[.*?\])?")


@dataclass(frozen=True)
class Declaration:
    """A parameter or a port. `span` and `default` are Verilog expressions in the parameters."""

    kind: str  # "parameter", "input" or "output"
    span: str | None  # as in "[WIDTH-1:0]"
    default: str

    def width(self, parameters: Mapping[str, int]) -> int:
        top, bottom = self.span[1:-1].rsplit(":", 1) if self.span else ("0", "0")
        return evaluate(top, parameters) - evaluate(bottom, parameters) + 1


def declarations(verilog: str) -> dict[str, Declaration]:
    """The parameters and ports of the module in this text, by name and in order."""
    header = _HEADER.search(verilog)
    assert header, "the text holds no module"
    found: dict[str, Declaration] = {}
    kind, span = "", None
    for item in re.sub(r"//.*", "", f"{header[1] or ''},{header[2]}").split(","):
        start = _DECLARATION.match(item := item.strip())
        assert start
        if start[1]:  # otherwise it goes on from the item before
            kind, span = start[1], start[2]
            item = item[start.end() :]
        name, _, default = item.partition("=")
        if name:
            found[name.strip()] = Declaration(kind, span, default.strip())
    return found


def evaluate(expression: str, parameters: Mapping[str, int]) -> int:
    """A constant expression of a module's header."""
    functions = {"__builtins__": {}, "clog2": lambda count: (count - 1).bit_length()}
    return int(eval(_as_python(expression), functions, parameters))


@cache
def _as_python(expression: str) -> CodeType:
    text = " ".join(expression.split()).replace("$", "").replace("/", "//")
    text = text.replace("&&", " and ").replace("||", " or ")
    while (choice := re.fullmatch(r"(.*else |)([^?]*)\?([^:]*):(.*)", text)) is not None:
        text = f"{choice[1]}{choice[3]} if {choice[2]} else {choice[4]}"
    return compile(text.strip(), "<Verilog>", "eval")


@cache
def source(name: str, top: str = "lutsmith") -> str:
    """The text of a library module. Few need Jinja."""
    path = files("lutsmith.hdl_templates").joinpath("lib", f"{name}.v")
    text = path.read_text("utf-8") if path.is_file() else render(f"lib/{name}.v", top="\0")
    return _PREFIXED.sub(rf"{top}_\1", text).replace("\0", top)


@cache
def interface(name: str) -> dict[str, Declaration]:
    return declarations(source(name))


@cache
def module_names() -> frozenset[str]:
    names = (path.name for path in files("lutsmith.hdl_templates").joinpath("lib").iterdir())
    return frozenset(name.partition(".")[0] for name in names if ".v" in name)


def library_files(top: str, names: Iterable[str]) -> dict[str, str]:
    """These modules and all that they instantiate, each once, by their files' names in rtl/."""
    needed = list(dict.fromkeys(names))
    for name in needed:
        code = re.sub(r"//.*", "", source(name))  # a comment may name a module too
        needed += sorted(set(_PREFIXED.findall(code)) - set(needed))
    return {f"{top}_{name}.v": source(name, top) for name in sorted(needed)}
