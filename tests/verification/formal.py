"""Unbounded proofs with Yosys and its ABC, that a harness's output `broken` never rises."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support import run

FIXTURES = Path(__file__).parent / "fixtures"
_PROVED = ("Property proved", "proved unreachable", "Networks are equivalent")


def prove(harness, files, core, engine):
    """True if proved, False if refuted, None if undecided. Registers start at zero."""
    macros = {
        "IN_WIDTH": core.input.width,
        "OUT_WIDTH": core.output.width,
        "IN_BEATS": core.input.beats,
        "OUT_BEATS": core.output.beats,
        "PATIENCE": core.latency_cycles + core.interval_cycles,
        core.interface.upper(): 1,
    }
    defines = " ".join(f"-D{name}={value}" for name, value in macros.items())
    script = (
        f"read_verilog {defines} *.v; hierarchy -top {harness}; proc; "
        "setattr -mod -unset keep_hierarchy; flatten; memory -nordff; opt_clean; techmap; "
        "setundef -zero -undriven -init; "
        "opt -fast -keepdc; dffunmap; aigmap; opt_clean; write_aiger -zinit model.aig"
    )
    with TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(FIXTURES / f"{harness}.v", folder)
        for file_name, text in files.items():
            (folder / file_name).write_text(text)
        run("yosys", "-q", "-p", script, cwd=folder)
        log = run("yosys-abc", "-c", f"read model.aig; strash; {engine}", cwd=folder)
    if "was asserted in frame" in log or "NOT EQUIVALENT" in log.upper():
        return False
    return True if any(words in log for words in _PROVED) else None
