"""The files that take a bundle into the user's flow: scripts, constraints and a C header."""

from collections.abc import Sequence

from lutsmith.hardware.circuit import Core
from lutsmith.hardware.templates import render


def integration_files(core: Core, rtl_names: Sequence[str], is_complex: bool) -> dict[str, str]:
    """Each file's text, by its path in the bundle. `rtl_names` are the files of rtl/."""
    templates = {
        f"{core.top}.core": "fusesoc.core",
        f"{core.top}.f": "files.f",
        f"{core.top}.h": "header.h",
        f"scripts/{core.top}.sdc": "core.sdc",
        f"scripts/{core.top}.xdc": "core.xdc",
        "scripts/quartus.tcl": "quartus.tcl",
        "scripts/vivado.tcl": "vivado.tcl",
        "scripts/yosys.tcl": "yosys.tcl",
        "scripts/yosys.ys": "yosys.ys",
    }
    context = {
        "core": core,
        "is_complex": is_complex,
        "sources": sorted(name for name in rtl_names if name.endswith(".v")),
        "memories": sorted(name for name in rtl_names if not name.endswith(".v")),
    }
    return {path: render(f"integration/{name}", **context) for path, name in templates.items()}
