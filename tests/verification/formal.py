"""Unbounded proofs with Yosys and its ABC, that a harness's output `broken` never rises."""

import shutil
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from lutsmith import programs
from lutsmith.verification import simulators

FIXTURES = Path(__file__).parent / "fixtures"
_PROVED = ("Property proved", "proved unreachable", "Networks are equivalent")


def _defines(core):
    macros = {
        "IN_WIDTH": core.input.width,
        "OUT_WIDTH": core.output.width,
        "IN_BEATS": core.input.beats,
        "OUT_BEATS": core.output.beats,
        "PATIENCE": core.latency_cycles + core.interval_cycles,
        core.interface.upper(): 1,
    }
    if core.control:
        macros["RELOADABLE"] = 1
    return [f"-D{name}={value}" for name, value in macros.items()]


@contextmanager
def _folder(files, *fixtures):
    with TemporaryDirectory() as name:
        for fixture in fixtures:
            shutil.copy(FIXTURES / f"{fixture}.v", name)
        for file_name, text in files.items():
            Path(name, file_name).write_text(text)
        yield Path(name)


def elaborated(files):
    """The module `core` as one netlist without names or unused logic, or None if it is invalid."""
    script = (
        "read_verilog -defer *.v; hierarchy -top core; proc -norom -noopt; "
        "setattr -mod -unset keep_hierarchy; flatten; opt_expr; opt_clean -purge; opt_expr; "
        "opt_clean -purge; rename -hide; write_verilog -noattr flat.txt"
    )
    with _folder(files) as folder:
        done = programs.run(["yosys", "-q", "-p", script], cwd=folder, seconds=200, check=False)
        return None if done.returncode else (folder / "flat.txt").read_text()


def prove(harness, files, core, engine, seconds=200):
    """True if proved, False if refuted, None if undecided. Registers start at zero."""
    defines = " ".join(_defines(core))
    script = (
        f"read_verilog {defines} *.v; hierarchy -top {harness}; proc; "
        "setattr -mod -unset keep_hierarchy; flatten; memory -nordff; opt_clean; techmap; "
        "setundef -zero -undriven -init; opt -fast -keepdc; dffunmap; setundef -zero; "
        "aigmap; opt_clean; write_aiger -zinit model.aig"
    )
    with _folder(files, harness) as folder:
        command = ["yosys-abc", "-c", f"read model.aig; strash; {engine}"]
        try:
            programs.run(["yosys", "-q", "-p", script], cwd=folder, seconds=max(seconds, 40))
            log = programs.run(command, cwd=folder, seconds=seconds).stdout
        except programs.TimeLimitError:
            return None
    if "was asserted in frame" in log or "NOT EQUIVALENT" in log.upper():
        return False
    return True if any(words in log for words in _PROVED) else None


def agree_in_simulation(files, core):
    """For a core and its mutant, where the proof is too hard."""
    port = core.input
    options = *_defines(core), f"-DLANES={port.lanes}", f"-DBITS={port.bits}"
    benches = {f"{name}.v": (FIXTURES / f"{name}.v").read_text() for name in ("miter", "long_run")}
    with simulators.workbench({n: t.encode() for n, t in (files | benches).items()}) as folder:
        return "SAME" in simulators.run_bench(folder, "verilator", "long_run", 1800, options)[1]
