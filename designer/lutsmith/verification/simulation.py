"""Runs the cocotb testbench on a copy of a core's files, in a process of its own."""

import json
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from lutsmith import programs
from lutsmith.hardware.circuit import Core
from lutsmith.hardware.templates import render
from lutsmith.verification.simulators import (
    Simulator,
    SimulatorError,
    compile_icarus,
    compile_verilator,
    require,
    workbench,
)

# Environment variables that start like this change how cocotb behaves, so they are removed.
_FOREIGN = (
    "COCOTB_",
    "PYTEST_",
    "GPI_",
    "MODULE",
    "TESTCASE",
    "TOPLEVEL",
    "WAVES",
    "GUI",
    "SIM_CMD_",
)


@dataclass(frozen=True)
class Outcome:
    result: dict[str, Any]  # what the testbench recorded
    tests_passed: int  # by cocotb's own results file
    log: str
    waves: tuple[str, bytes] | None  # a file's suffix and content


def simulate(
    rtl: Mapping[str, bytes],
    core: Core,
    simulator: Simulator,
    job: Mapping[str, Any],
    seconds: float,
) -> Outcome:
    """Raises CompileError for a fault of the Verilog, and ProgramError for one of the tools."""
    environment = {k: v for k, v in require(simulator).items() if not k.startswith(_FOREIGN)}
    environment["COCOTB_REWRITE_ASSERTION_FILES"] = ""
    with workbench(rtl) as folder:
        _compile(folder, simulator, core.top, job["waves"], seconds)
        whole = {"core": asdict(core), "simulator": simulator, "beats_out": core.output.beats}
        (folder / "job.json").write_text(json.dumps(whole | dict(job)))
        command = [sys.executable, "-m", "lutsmith.sim.runner"]
        done = programs.run(command, cwd=folder, seconds=seconds, env=environment, check=False)
        log = done.stdout.replace(f"{folder}/", "").replace("../rtl/", "rtl/")
        # cocotb writes its results however the Verilog ends the simulation.
        passes = _passes(folder / "results.xml")
        if not passes:
            raise SimulatorError(simulator, "did not run the testbench to its end", log)
        result = folder / "result.json"
        dumps = [path for name in ("waves.fst", "dump.vcd") for path in folder.glob(f"rtl/{name}")]
        return Outcome(
            json.loads(result.read_text()) if result.exists() else {},
            sum(passes),
            log,
            (dumps[0].suffix, dumps[0].read_bytes()) if dumps else None,
        )


def _compile(folder: Path, simulator: Simulator, top: str, waves: bool, seconds: float) -> None:
    """Compiles as cocotb's runner would, but tells a fault of the Verilog from one of the tools."""
    if simulator == "icarus":
        tops = [top]
        if waves:
            tops.append(f"{top}__waves")
            (folder / "rtl" / f"{tops[-1]}.v").write_text(render("verification/waves.v", top=top))
        compile_icarus(folder, tops, [], seconds)
        return
    from cocotb_tools import config

    # Links, because make cannot take a path with a space.
    (folder / "cocotb").symlink_to(config.share_dir / "lib" / "verilator")
    (folder / "libs").symlink_to(config.libs_dir)
    linking = f"-Wl,-rpath,{folder / 'libs'} -L../libs -lcocotbvpi_verilator"
    options = ["--vpi", "--public-flat-rw", "-LDFLAGS", linking, "../cocotb/verilator.cpp"]
    compile_verilator(folder, top, options + ["--trace", "--trace-depth", "3"] * waves, seconds)


def _passes(results: Path) -> list[bool]:
    """Whether each test passed."""
    try:
        cases = ElementTree.parse(results).iter("testcase")
    except (OSError, ElementTree.ParseError):
        return []
    return [
        all(case.find(tag) is None for tag in ("failure", "error", "skipped")) for case in cases
    ]
