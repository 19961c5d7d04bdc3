"""Checks every word of every ROM, whether or not a vector reads it."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lutsmith import programs, progress
from lutsmith.errors import ProgramError
from lutsmith.hardware.circuit import Rom
from lutsmith.hardware.templates import render
from lutsmith.verification.simulators import (
    CompileError,
    Simulator,
    SimulatorError,
    run_bench,
    telling_lines,
    workbench,
)

_TOP = "lutsmith__roms"
_SECONDS = 3600.0


@dataclass(frozen=True)
class RomCheck:
    words: int = 0  # that were read and found right
    fault: str | None = None
    notes: tuple[str, ...] = ()  # what could not be read, and why


def check_roms(
    roms: Sequence[Rom] | None,
    rtl: Mapping[str, bytes],
    hashes: Mapping[str, str],
    simulator: Simulator,
) -> RomCheck:
    """Simulates each ROM alone. `roms` is None for Verilog of another version of lutsmith.

    Where a ROM cannot be read alone, the memory files are checked by `hashes`, the SHA-256 of
    each file as it was written, by its path in the bundle.
    """
    verilog = b"\n".join(text for name, text in rtl.items() if name.endswith(".v"))
    modules = set(re.findall(r"\bmodule\s+(\w+)", verilog.decode(errors="replace")))
    present = [rom for rom in roms or () if rom.module in modules]
    try:
        swept = _sweep(present, rtl, simulator) if present else RomCheck()
    except CompileError:
        swept, present = RomCheck(), []
    if swept.fault or (roms is not None and len(present) == len(roms)):
        return swept
    cause = "is of another version of lutsmith" if roms is None else "has been restructured"
    note = (
        f"The Verilog {cause}, so not every ROM could be read word by word; after "
        "`lutsmith generate` they can."
    )
    return RomCheck(swept.words, _changed_file(rtl, hashes), (note,))


def _sweep(roms: Sequence[Rom], rtl: Mapping[str, bytes], simulator: Simulator) -> RomCheck:
    if programs.find("iverilog") and programs.find("vvp") and simulator == "verilator":
        try:  # Icarus is done before Verilator has compiled
            return _sweep(roms, rtl, "icarus")
        except ProgramError:
            pass
    bench = render("verification/roms.v", top=_TOP, roms=roms).encode()
    with progress.step("Reading every ROM"), workbench({**rtl, f"{_TOP}.v": bench}) as folder:
        for number, rom in enumerate(roms):
            words = "".join(f"{_unsigned(rom, word):x}\n" for word in rom.words)
            (folder / f"expected_{number}.hex").write_text(words)
        _, log = run_bench(folder, simulator, _TOP, _SECONDS)
    right = {int(n): int(count) for n, count in re.findall(r"(?m)^ROM (\d+): (\d+) right$", log)}
    if len(right) < len(roms):
        if not re.search(r"\.v:\d+", log):  # else the Verilog itself stopped the run
            raise SimulatorError(simulator, "did not read the ROMs to their end", log)
        return RomCheck(fault="\n  ".join(["a ROM cannot be read:", *telling_lines(log)]))
    for number, rom in enumerate(roms):
        if (address := right[number]) < len(rom.words):
            files = [value for value in rom.parameters.values() if value in rtl]
            return RomCheck(
                sum(right.values()),
                f"word {address} of the ROM {files[0] if files else rom.module} is not the "
                f"design's, which is {_unsigned(rom, rom.words[address]):#x}",
            )
    return RomCheck(sum(right.values()))


def _unsigned(rom: Rom, word: int) -> int:
    return int(word) % (1 << rom.data_bits)


def _changed_file(rtl: Mapping[str, bytes], hashes: Mapping[str, str]) -> str | None:
    """Comments, case and line ends do not count as a change."""
    for name, content in sorted(rtl.items()):
        if name.endswith(".hex") and (written := hashes.get(f"rtl/{name}")):
            words = re.sub(rb"//.*|/\*(?s:.*?)\*/", b" ", content).lower().split()
            forms = content, b"".join(word + b"\n" for word in words)
            if all(hashlib.sha256(form).hexdigest() != written for form in forms):
                return f"the words of rtl/{name} are not those that lutsmith wrote"
    return None
