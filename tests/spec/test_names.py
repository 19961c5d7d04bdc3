"""A core's name clashes with nothing in the tools that its bundle is for."""

import re
from pathlib import Path

import pytest

import lutsmith
from lutsmith import programs
from lutsmith.bundle.contents import read_bundle
from lutsmith.spec.names import core_name, header_name
from tests.designs import random_design
from tests.support import make_spec, needs, run

HEADERS = """
assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign
stdarg stdatomic stdbool stddef stdint stdio stdlib stdnoreturn string tgmath threads time uchar
wchar wctype fcntl pthread unistd
"""
INCLUDES = "".join(f"#include <{name}.h>\n" for name in HEADERS.split())


@needs("gcc")
def test_no_name_hides_a_header_that_the_standard_ones_include(tmp_path):
    """The compiler lists them: each is a name that it would look for in a bundle first."""
    (tmp_path / "all.c").write_text(INCLUDES)
    log = run("gcc", "-D_GNU_SOURCE", "-E", "-dI", "all.c", cwd=tmp_path)
    names = set(re.findall(r"^#include(?:_next)? <(\w+)\.h>", log, re.M))
    assert names > set(HEADERS.split())
    headers = {header_name(core_name(spelt)).lower() for n in names for spelt in (n, n.upper())}
    assert not headers & {f"{name}.h" for name in names}


@needs("yosys")
@pytest.mark.parametrize("family", ["ice40", "ecp5", "xilinx"])
def test_no_name_is_a_primitive_that_yosys_maps_to(family):
    library = programs.require("yosys").resolve().parents[1] / "share/yosys" / family
    defined = set(re.findall(r"^module (\w+)", (library / "cells_sim.v").read_text(), re.M))
    mappings = "".join(path.read_text() for path in library.glob("*_map.v"))
    used = defined & set(re.findall(r"^\s*(\w+)\s", mappings, re.M))
    assert len(used) >= 3
    assert [name for name in used if core_name(name) == name] == []


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("stdint", "stdint"),
        ("aux", "core_aux"),
        ("OFDM", "OFDM"),
        ("stdint2", "stdint2"),
        ("x", "x"),
    ],
)
def test_only_names_that_clash_are_changed(text, name):
    assert core_name(text) == name == core_name(name)
    assert make_spec(name=text).name == name


@needs("gcc")
@pytest.mark.parametrize("name", ["stdint", "x", "atomic"])
def test_a_stored_core_keeps_its_name_and_its_c_compiles(cli, tmp_path, name):
    lutsmith.generate(random_design(name=name, interval=32, reloadable=True), "old")
    assert cli("generate", "old", "-o", "new")[0] == 0
    assert read_bundle(Path("new")).report.core.top == name
    headers = "".join(f'#include "{path}"\n' for path in Path("new").rglob("*.h"))
    Path("use.c").write_text(INCLUDES + headers)
    sources = "use.c", *Path("new").rglob("*.c")
    assert len(sources) == 3
    assert (
        run("gcc", "-Wall", "-fsyntax-only", "-Inew", "-Inew/driver", *sources, cwd=tmp_path) == ""
    )
