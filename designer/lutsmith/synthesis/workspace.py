"""A temporary folder in which the tools run on a copy of the Verilog.

Scripts name only files of this folder, so no path of the user's ever reaches one.
"""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lutsmith import programs, progress
from lutsmith.errors import InputError
from lutsmith.hardware.circuit import Core
from lutsmith.hardware.templates import render
from lutsmith.synthesis import reports

_VERSION_OPTIONS = {"yosys": "-V", "sta": "-version"}


@dataclass(frozen=True)
class Workspace:
    folder: Path
    core: Core
    seconds: float  # the limit of each run of a program
    versions: dict[str, str] = field(default_factory=dict)  # of the programs run so far

    def run(
        self, program: str, *arguments: str, seconds: float | None = None, check: bool = True
    ) -> subprocess.CompletedProcess[str]:
        path = programs.require(program)
        if program not in self.versions:
            self.versions[program] = self._version(program, path)
        return programs.run(
            [path, *arguments],
            cwd=self.folder,
            seconds=min(seconds or self.seconds, self.seconds),
            # Yosys hands ABC its temporary folder unquoted, and leaves it behind when ended.
            env={**os.environ, "TMPDIR": "."},
            check=check,
        )

    def write(self, template: str, **context: Any) -> None:
        text = render(f"synthesis/{template}", top=self.core.top, **context)
        (self.folder / template).write_text(text, encoding="utf-8")

    def read(self, name: str) -> str:
        return (self.folder / name).read_text(encoding="utf-8", errors="replace")

    def yosys(self, script: str, **context: Any) -> dict[str, int]:
        """Run a script's template, and return the core's cells by type."""
        self.write(script, **context)
        with progress.step("Running Yosys"):
            self.run("yosys", "-q", "-s", script)
        return reports.cell_counts(self.read("cells.json"))

    def _version(self, program: str, path: Path) -> str:
        command = path, _VERSION_OPTIONS.get(program, "--version")
        text = programs.run(command, cwd=self.folder, seconds=self.seconds, check=False).stdout
        found = re.search(r"\d+\.\d+[\w.+-]*", text.strip().rpartition("\n")[2])
        return found[0] if found else "unknown"


@contextmanager
def workspace(rtl: Path | Mapping[str, bytes], core: Core, seconds: float) -> Iterator[Workspace]:
    """`rtl` is a bundle's rtl/ folder, or the contents of its files by name."""
    if not re.fullmatch(r"[A-Za-z_]\w*", core.top, re.ASCII):
        raise InputError(f'"{core.top}" is not the name of a module; generate the bundle again')
    if isinstance(rtl, Path) and not any(rtl.glob("*.v")):
        raise InputError(f"{rtl} holds no Verilog; give the folder of a bundle")
    with programs.scratch_folder() as folder:
        (folder / "rtl").mkdir()
        if isinstance(rtl, Path):
            for path in filter(Path.is_file, rtl.iterdir()):
                copy(path, folder / "rtl" / path.name)
        else:
            for name, content in rtl.items():
                (folder / "rtl" / name).write_bytes(content)
        yield Workspace(folder, core, seconds)


def copy(source: Path, destination: Path) -> None:
    try:
        shutil.copyfile(source, destination)
    except OSError as error:
        raise InputError(f"{source} cannot be copied: {error.strerror or error}") from None
