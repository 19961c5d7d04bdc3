"""The files that take a bundle into the user's flow: scripts, constraints, C and images."""

import struct
from collections.abc import Sequence

from lutsmith.designs.lists import ListFormat
from lutsmith.hardware import registers
from lutsmith.hardware.circuit import Circuit, Core
from lutsmith.hardware.templates import render
from lutsmith.spec.names import driver_prefix, header_name

_IMAGE_MAGIC = int.from_bytes(b"LUTI", "little")


def integration_files(
    core: Core,
    rtl_names: Sequence[str],
    is_complex: bool,
    is_real_from_complex: bool = False,
    lists: ListFormat | None = None,
    is_encoder: bool = False,
    stream_interface: str = "",
) -> dict[str, str]:
    """Each file's text, by its path in the bundle. `rtl_names` are the files of rtl/."""
    templates = {
        f"{core.top}.core": "fusesoc.core",
        f"{core.top}.f": "files.f",
        header_name(core.top): "header.h",
        f"scripts/{core.top}.sdc": "core.sdc",
        f"scripts/{core.top}.xdc": "core.xdc",
        "scripts/quartus.tcl": "quartus.tcl",
        "scripts/vivado.tcl": "vivado.tcl",
        "scripts/yosys.tcl": "yosys.tcl",
        "scripts/yosys.ys": "yosys.ys",
    }
    context = {
        "core": core,
        "stream_interface": stream_interface,
        "is_complex": is_complex,
        "is_real_from_complex": is_real_from_complex,
        "lists": lists,
        "is_encoder": is_encoder,
        "sources": sorted(name for name in rtl_names if name.endswith(".v")),
        "memories": sorted(name for name in rtl_names if not name.endswith(".v")),
    }
    return {path: render(f"integration/{name}", **context) for path, name in templates.items()}


def reloading_files(circuit: Circuit) -> dict[str, bytes]:
    """For a reloadable core: its design as an image, the register map and the C driver."""
    core, loading = circuit.core, circuit.loading
    if loading is None:
        return {}
    header = _IMAGE_MAGIC, loading.identity, len(loading.words), loading.checksum
    image = struct.pack(f"<{len(header) + len(loading.words)}I", *header, *loading.words)
    context = {
        "core": core,
        "prefix": driver_prefix(core.top),
        "loading": loading,
        "registers": registers.Register,
        "status": registers.Status,
        "pause": registers.PAUSE,
        "run": registers.RUN,
        "magic": _IMAGE_MAGIC,
        "image_bytes": len(image),
    }
    templates = {
        f"driver/{core.top}_driver.c": "driver/driver.c",
        f"driver/{core.top}_driver.h": "driver/driver.h",
        "driver/registers.md": "driver/registers.md",
    }
    texts = {path: render(name, **context) for path, name in templates.items()}
    texts["image.txt"] = "".join(f"{offset:03x} {word:08x}\n" for offset, word in loading.image)
    return {"image.bin": image} | {path: text.encode() for path, text in texts.items()}
