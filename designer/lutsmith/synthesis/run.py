"""Synthesises a bundle's Verilog for one target."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from lutsmith import programs
from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.hardware import devices
from lutsmith.hardware.circuit import Core
from lutsmith.hardware.devices import Target
from lutsmith.synthesis import asic, lattice, netlist_check, xilinx
from lutsmith.synthesis.workspace import workspace

DEFAULT_SECONDS = 3600.0


def synthesise(
    rtl: Path | Mapping[str, bytes],
    core: Core,
    target: Target | None,
    *,
    device: str | None = None,
    liberty: Path | None = None,
    seconds: float | None = None,
    design: Design | None = None,
    check: bool = False,
    places: bool = True,
) -> dict[str, Any]:
    """The fields of a `SynthesisResult`, and the tools' versions, as JSON.

    A `device` implies its target. `seconds` limits each run of a program.
    With the `design`, a core that has memory files is measured for an ASIC in its inline form.
    `check` needs the `design` too, and runs its bench on the netlist. Unless it `places`, the core
    is only counted.
    """
    target, device = devices.resolve(target, device)
    _check_options(target, liberty, seconds)
    require_programs(target)
    for program in ("iverilog", "vvp") * check:
        programs.require(program)
    with workspace(rtl, core, seconds or DEFAULT_SECONDS) as space:
        if liberty is not None:
            notes = asic.inline_memories(space, design) if design else ()
            result = asic.measure(space, liberty)
            result = replace(result, notes=(*notes, *result.notes))
        elif target == "xilinx":
            result = xilinx.measure(space, device)
        else:
            result = lattice.measure(space, target, device, keeps_bitstream=check, places=places)
        if check:
            assert design is not None
            result = netlist_check.checked(space, result, design)
    tools = ", ".join(f"{program} {version}" for program, version in space.versions.items())
    return {**asdict(result), "tools": tools, "notes": list(result.notes)}


def require_programs(target: Target) -> None:
    programs.require("yosys")
    if target in ("ice40", "ecp5"):
        programs.require(f"nextpnr-{target}")


def _check_options(target: Target, liberty: Path | None, seconds: float | None) -> None:
    if target == "asic" and liberty is None:
        raise InputError("the target asic needs a cell library; name one with --liberty FILE.lib")
    if target != "asic" and liberty is not None:
        raise InputError(f"a Liberty file is for the target asic, not {target}; leave it out")
    if seconds is not None and not (math.isfinite(seconds) and 0 < seconds <= 1e6):
        raise InputError(f"the time limit is {seconds:g} s; it must be above 0 and at most 1e6")
