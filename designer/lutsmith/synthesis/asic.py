"""Standard cells: Yosys maps the core to a Liberty file, and OpenSTA times it."""

from pathlib import Path

from lutsmith import programs, progress
from lutsmith.designs.design import Design, with_hardware
from lutsmith.errors import InputError, ProgramError
from lutsmith.hardware.architecture import make_circuit
from lutsmith.synthesis import reports
from lutsmith.synthesis.result import SynthesisResult
from lutsmith.synthesis.workspace import Workspace, copy

_PERIOD_NS = 10.0  # any period will do, since the shortest one follows from the slack


def inline_memories(space: Workspace, design: Design) -> tuple[str, ...]:
    """Replace Verilog that reads memory files by its inline form. Returns notes for the report.

    Yosys honours `initial`, and ASIC tools do not: only the inline form can be made in silicon.
    """
    rtl = space.folder / "rtl"
    if not any(rtl.glob("*.hex")):
        return ()
    if design.hardware.reloadable:
        return (
            "ASIC tools ignore the initial contents of memories and registers, so in silicon this "
            "core computes nothing of use until an image has been loaded.",
        )
    for path in rtl.iterdir():
        path.unlink()
    for name, text in make_circuit(with_hardware(design, {"memories": "inline"})).rtl.items():
        (rtl / name).write_text(text, encoding="utf-8")
    return (
        "ASIC tools ignore memory files, so this is the design's inline form and not rtl/ itself. "
        "To get it: lutsmith generate design.json --set hardware.memories=inline -o DIR",
    )


def measure(space: Workspace, liberty: Path) -> SynthesisResult:
    _check_liberty(liberty)
    copy(liberty, space.folder / "cells.lib")
    try:
        cells = space.yosys("asic.ys")
    except ProgramError as error:
        # The script writes this file just before it first reads the library.
        if (
            isinstance(error, programs.TimeLimitError)
            or not (space.folder / "generic.json").exists()
        ):
            raise
        raise InputError(
            f"Yosys cannot map to {liberty} ({reports.first_error(str(error))}); give a whole "
            "Liberty file, with a flip-flop, a buffer, an inverter and logic gates"
        ) from None
    mhz, note = _timing(space)
    return SynthesisResult(
        "asic",
        liberty.stem,
        cells=sum(cells.values()),
        flip_flops=reports.count(reports.cell_counts(space.read("generic.json")), r"\$_\w*DFF\w+"),
        memories=0,
        dsps=0,
        mhz=mhz,
        area=reports.chip_area(space.read("area.txt")),
        notes=("The area is in the library's unit. Memories are built of gates.", note),
    )


def _check_liberty(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path} is not a file; give the path of a Liberty (.lib) file")
    try:
        with path.open("rb") as file:
            start = file.read(2**20)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if b"library" not in start or b"\0" in start:
        raise InputError(
            f"{path} is not a Liberty file; give the library as uncompressed .lib text"
        )


def _timing(space: Workspace) -> tuple[float | None, str]:
    """The clock in MHz, and a note on it."""
    if programs.find("sta") is None:
        return None, f"For the clock, install OpenSTA: {programs.install_command('sta')}"
    space.write("timing.tcl", core=space.core, period_ns=_PERIOD_NS)
    try:
        with progress.step("Running OpenSTA"):
            log = space.run("sta", "-no_init", "-no_splash", "-exit", "timing.tcl").stdout
    except ProgramError as error:
        return None, f"The clock was not measured: {error}"
    slack = reports.worst_slack(log)
    if slack is None or slack >= _PERIOD_NS:
        return None, f"OpenSTA could not time the core: {reports.first_error(log)}"
    mhz = round(1000 / (_PERIOD_NS - slack), 2)
    return mhz, "The clock is before layout: it has no clock tree and no routed wires."
