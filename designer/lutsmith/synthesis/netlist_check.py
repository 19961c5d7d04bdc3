"""Runs a bundle's bench on what the tools made of its Verilog: the netlist, and the bitstream."""

import json
import re
from dataclasses import replace

from lutsmith import programs, progress
from lutsmith.designs.design import Design
from lutsmith.errors import ProgramError
from lutsmith.hardware.devices import Target
from lutsmith.hardware.pins import pins
from lutsmith.synthesis import reports
from lutsmith.synthesis.result import SynthesisResult
from lutsmith.synthesis.workspace import Workspace
from lutsmith.verification.bench import bench_files

# Yosys has no models of these ECP5 blocks, so hdl_templates/synthesis/ecp5_blocks.v has them.
_ECP5_BLOCKS = ("MULT18X18D", "DP16KD")


def checked(space: Workspace, result: SynthesisResult, design: Design) -> SynthesisResult:
    """The result, with `checks` filled in and a note for each check that failed or cannot run."""
    for path, text in bench_files(design, space.core).items():
        (space.folder / path.removeprefix("tb/")).write_text(text, encoding="utf-8")
    checks, notes = {}, []
    for name, obstacle in _obstacles(space, result).items():
        if obstacle:
            checks[name] = "not run"
            notes.append(f"The {name} was not checked: {obstacle}.")
            continue
        with progress.step(f"Simulating the {name}"):
            is_netlist = name == "netlist"
            sources = netlist_sources(space, result.target) if is_netlist else _read_back(space)
            log = simulate(space, f"{space.core.top}_tb", sources)
        verdict = re.search(r"^(PASS|FAIL).*", log, re.M)
        if not verdict:
            raise ProgramError(f"the bench gave no verdict: {reports.first_error(log)}")
        checks[name] = "passed" if verdict[1] == "PASS" else "failed"
        if checks[name] == "failed":
            notes.append(f"The bench on the {name} printed {verdict[0]}.")
    return replace(result, checks=checks, notes=(*result.notes, *notes))


def netlist_sources(space: Workspace, target: Target) -> list[str]:
    """Write the mapped netlist as Verilog, and the models of its cells. Returns the files."""
    if target == "asic":
        space.write("liberty_netlist.ys")
        space.run("yosys", "-q", "-s", "liberty_netlist.ys")
        return ["mapped.v"]
    module = json.loads(space.read("core.json"))["modules"][space.core.top]
    for cell in module["cells"].values():
        if cell["type"] in _ECP5_BLOCKS:
            cell["type"] = f"model_{cell['type']}"
    module["netnames"] = {}  # with named words, a change of one bit wakes the whole word's readers
    netlist = json.dumps({"modules": {space.core.top: module}})
    (space.folder / "mapped.json").write_text(netlist, encoding="utf-8")
    # An FPGA's registers and memories start at 0 where the netlist gives no value.
    script = "read_json mapped.json; setundef -zero -params; write_verilog -noattr mapped.v"
    space.run("yosys", "-q", "-p", script)
    _copy_from_yosys(space, target, "cells_sim.v")
    if target != "ecp5":
        return ["mapped.v", "cells_sim.v"]
    space.write("ecp5_blocks.v")
    return ["mapped.v", "cells_sim.v", "ecp5_blocks.v"]


def simulate(space: Workspace, bench: str, sources: list[str]) -> str:
    """What the module `bench`, of the file of that name, prints in Icarus."""
    options = "-DNO_ICE40_DEFAULT_ASSIGNMENTS", "-DNO_INCLUDES", "-s", bench, "-o", "bench.vvp"
    iverilog, vvp = programs.require("iverilog"), programs.require("vvp")
    folder, seconds = space.folder, space.seconds
    programs.run([iverilog, *options, f"{bench}.v", *sources], cwd=folder, seconds=seconds)
    return programs.run([vvp, "-n", "bench.vvp"], cwd=folder, seconds=seconds, check=False).stdout


def _obstacles(space: Workspace, result: SynthesisResult) -> dict[str, str | None]:
    """The checks that apply to the target, each with the reason why it cannot run, if any."""
    if result.target == "xilinx" and result.memories:
        return {"netlist": "Yosys has no model of Xilinx's block RAM"}
    if result.target != "ice40":
        return {"netlist": None}
    obstacle = None
    if result.dsps:
        obstacle = "icebox_vlog leaves out DSPs"
    elif not result.fits or result.mhz is None:
        obstacle = "the core was not routed"
    elif not (space.folder / "core.asc").exists():
        obstacle = "the package has too few pins for the core's ports"
    elif programs.find("icebox_vlog") is None:
        obstacle = f"it needs icebox_vlog ({programs.install_command('icebox_vlog')})"
    return {"netlist": None, "bitstream": obstacle}


def _copy_from_yosys(space: Workspace, family: str, name: str) -> None:
    """Copy a file of Yosys's library, with those that it includes. Only Yosys knows the path."""
    space.run("yosys", "-q", "-p", f"write_file {name} +/{family}/{name}")
    text = space.read(name)
    if family == "ecp5":  # newer Yosys has $error in a generate block, which Icarus cannot parse
        text = re.sub(r"(?m)^\s*\$error\(.*\);$", "", text)
        (space.folder / name).write_text(text, encoding="utf-8")
    for included in re.findall(r'^`include "([\w.]+)"', text, re.M):
        _copy_from_yosys(space, family, included)


def _read_back(space: Workspace) -> list[str]:
    """Turn an iCE40 bitstream back into Verilog that has the core's ports. Returns the files."""
    command = programs.require("icebox_vlog"), "-s", "-n", f"{space.core.top}__chip", "core.asc"
    chip = programs.run(command, cwd=space.folder, seconds=space.seconds).stdout
    (space.folder / "chip.v").write_text(chip, encoding="utf-8")
    # icebox_vlog names a pin by its place, and leaves out an input that nothing reads.
    present, places = set(re.findall(r"\bio_\d+_\d+_\d\b", chip)), {}
    (routed,) = json.loads(space.read("routed.json"))["modules"].values()
    for name, cell in routed["cells"].items():
        if cell["type"] == "SB_IO":
            place = "_".join(["io", *re.findall(r"\d+", cell["attributes"]["NEXTPNR_BEL"])])
            if place in present:
                places[place] = name.removesuffix("$sb_io")
    space.write("chip_ports.v", ports=pins(space.core), places=places)
    return ["chip_ports.v", "chip.v", "cells_sim.v"]
