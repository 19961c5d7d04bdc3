"""iCE40 and ECP5: Yosys maps the core, and nextpnr packs, places and routes it."""

import json
import re
import subprocess
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lutsmith import programs, progress
from lutsmith.errors import ProgramError
from lutsmith.hardware import devices
from lutsmith.hardware.circuit import Core
from lutsmith.hardware.devices import Device, Target
from lutsmith.hardware.pins import pins
from lutsmith.synthesis import ecp5_registers, reports
from lutsmith.synthesis.result import SynthesisResult
from lutsmith.synthesis.workspace import Workspace

SEEDS = (1, 2, 3, 4)
# A block RAM's output is slow. These weights make the heap placer put its readers close to it.
_HEAP_PLACER = "--placer-heap-timingweight", "40", "--placer-heap-critexp", "4"
# From this many cells, the heap placer leaves a core so crowded that routing is slow and poor.
# The number is a rule of thumb.
STATIC_PLACER_CELLS = 10_000
# The time that the first seed gets, a rule of thumb. Some seeds never finish routing.
_BASE_SECONDS, _CELLS_A_SECOND, _ECP5_SLOWDOWN = 20, 30, 3

# The resources that can limit a core: nextpnr's name for each, and the name in messages.
_RESOURCES = {
    "ICESTORM_LC": "logic cells",
    "ICESTORM_RAM": "block RAMs",
    "ICESTORM_DSP": "DSPs",
    "TRELLIS_COMB": "logic cells",
    "TRELLIS_FF": "flip-flops",
    "TRELLIS_RAMW": "LUT RAMs",
    "DP16KD": "block RAMs",
    "MULT18X18D": "DSPs",
}
# What nextpnr's placers print when they give up. They print the same for a cell that no device has.
_PLACER_GAVE_UP = re.compile(
    r"error:.*(unable to find (a |legal )?placement|failed to (place (cell|chain)|expand region))",
    re.IGNORECASE,
)
# A placer that gives up has run out of room only if some resource is this full. A rule of thumb.
_CROWDED = 0.75


def measure(
    space: Workspace, target: Target, name: str | None, keeps_bitstream: bool, places: bool
) -> SynthesisResult:
    """Measure the core on the named device, or else on the first usual one that holds it.

    With `keeps_bitstream`, an iCE40 core that needs no wrapper leaves core.asc and routed.json.
    """
    candidates = (devices.named(name),) if name else _candidates(space, target)
    mapped_for, cells, passed_over = None, {}, []
    for device in candidates:
        wrapped = places and port_bits(space.core) > device.pins
        if mapped_for != (device.dsps > 0, wrapped):
            mapped_for = device.dsps > 0, wrapped
            space.write("wrapper.v", core=space.core, **_wiring(space.core))
            options = {"target": target, "family": None, "dsps": device.dsps > 0}
            cells = space.yosys("fpga.ys", wrapped=wrapped, **options)
            if target == "ecp5":
                cells = _with_block_registers(space, cells, wrapped)
        result = _packed(space, target, device, cells)
        if result.fits and places:
            result = _routed(space, device, result, wrapped, keeps_bitstream)
        if result.fits or device is candidates[-1]:
            break
        passed_over.append(f"The core does not fit the {device.part}, which was tried first.")
    return replace(result, notes=(*passed_over, *result.notes))


def port_bits(core: Core) -> int:
    return sum(pin.width or 1 for pin in pins(core))


def _candidates(space: Workspace, target: Target) -> tuple[Device, ...]:
    if target == "ecp5":
        return devices.of_target(target)
    # The HX8K is the larger and the faster, but only the UP5K has DSPs.
    names = ("up5k", "hx8k") if "$mul" in space.yosys("probe.ys") else ("hx8k",)
    return tuple(map(devices.named, names))


def _with_block_registers(
    space: Workspace, cells: Mapping[str, int], wrapped: bool
) -> dict[str, int]:
    """Move flip-flops into the ECP5's blocks. Returns the cells that the core is left with."""
    removed = ecp5_registers.pack_file(space.folder / "core.json", space.folder / "core.json")
    if wrapped:
        ecp5_registers.pack_file(space.folder / "wrapped.json", space.folder / "wrapped.json")
    return {**cells, "TRELLIS_FF": cells.get("TRELLIS_FF", 0) - removed}


def _packed(
    space: Workspace, target: Target, device: Device, cells: Mapping[str, int]
) -> SynthesisResult:
    """Count the core without a wrapper. Packing needs no pins, so ports may have any width."""
    with progress.step(f"Packing for the {device.part}"):
        log = _nextpnr(space, target, device, "core.json", "--pack-only").stdout
    uses = reports.utilisation(log)
    logic = uses.get("ICESTORM_LC") or uses.get("TRELLIS_COMB")
    if logic is None:
        raise ProgramError(f"nextpnr-{target} cannot pack the core: {reports.first_error(log)}")
    shortages = _shortages(uses)
    return SynthesisResult(
        target,
        device.part,
        cells=logic.used,
        flip_flops=reports.count(cells, r"SB_DFF\w*|TRELLIS_FF"),
        memories=reports.count(cells, r"SB_RAM40_4K\w*|P?DPW?16KD"),
        dsps=reports.count(cells, r"SB_MAC16|MULT18X18D"),
        fits=not shortages,
        notes=(reports.too_large(device.part, shortages),) if shortages else (),
    )


def _routed(
    space: Workspace, device: Device, packed: SynthesisResult, wrapped: bool, keeps_bitstream: bool
) -> SynthesisResult:
    netlist, notes = "wrapped.json" if wrapped else "core.json", []
    if wrapped:
        notes.append(
            f"The ports need {port_bits(space.core)} pins and the package has {device.pins}, so "
            "the clock is measured inside shift registers. Their cells are not counted."
        )
    extras = _placer(space, packed)
    if keeps_bitstream and packed.target == "ice40" and not wrapped:
        extras += "--asc", "core.asc", "--write", "routed.json"
    for attempt, seed in enumerate(SEEDS, 1):
        seconds = attempt * (_BASE_SECONDS + packed.cells / _CELLS_A_SECOND)
        seconds *= _ECP5_SLOWDOWN if packed.target == "ecp5" else 1
        try:
            with progress.step(f"Placing and routing on the {device.part}, seed {seed}"):
                options = "--seed", str(seed), "--timing-allow-fail", *extras
                limit = None if seed == SEEDS[-1] else seconds
                done = _nextpnr(space, packed.target, device, netlist, *options, seconds=limit)
        except programs.TimeLimitError:
            notes.append(f"Seed {seed} was not routed in time.")
            if seconds > space.seconds:  # the core is too large for the limit, whatever the seed
                break
            continue
        if not done.returncode:
            return _with_clock(space, packed, done.stdout, notes)
        return _unplaced(packed, device, done.stdout, notes)
    notes.append(
        "The clock was not measured; allow more time with --timeout, or choose a larger device."
    )
    return replace(packed, notes=tuple(notes))


def _with_clock(
    space: Workspace, packed: SynthesisResult, log: str, notes: list[str]
) -> SynthesisResult:
    """Add the routed clock, which on an ECP5 is held to what the core's block RAMs can run at."""
    mhz = reports.routed_mhz(log)
    if packed.target == "ice40" and packed.dsps:
        notes = [*notes, "nextpnr leaves out the delay inside DSPs, so the clock may be lower."]
    if packed.target == "ecp5" and mhz:
        limit = ecp5_registers.ram_limit_mhz(json.loads(space.read("core.json")))
        if limit and limit < mhz:
            note = f"The block RAMs limit the clock to {limit} MHz; nextpnr gives {mhz:.1f} MHz."
            mhz, notes = limit, [*notes, note]
    return replace(packed, mhz=mhz, notes=tuple(notes))


def _placer(space: Workspace, packed: SynthesisResult) -> tuple[str, ...]:
    if packed.target != "ecp5":
        return ()
    if packed.cells < STATIC_PLACER_CELLS:
        return _HEAP_PLACER
    usage = space.run("nextpnr-ecp5", "--help", check=False).stdout
    return ("--placer", "static") if "static" in usage else _HEAP_PLACER


def _unplaced(
    packed: SynthesisResult, device: Device, log: str, notes: list[str]
) -> SynthesisResult:
    usages = reports.utilisation(log)
    if shortages := _shortages(usages):
        note = f"The core fits alone, but with the shift registers it needs {shortages}."
        return replace(packed, notes=(*notes, note))
    if not _lacks_room(error := reports.first_error(log), usages):
        raise ProgramError(f"nextpnr-{packed.target} failed: {error}")
    note = f"nextpnr found no room for the core on the {device.part}: {error}"
    return replace(packed, fits=False, notes=(*notes, note))


def _lacks_room(error: str, usages: Mapping[str, reports.Usage]) -> bool:
    """Whether the placer gave up on a crowded device, and not on a cell that it does not know."""
    kinds = re.findall(r"type '([^']+)'", error) + re.findall(r"of \d+ (\S+)s$", error)
    limiting = [usage for name, usage in usages.items() if name in _RESOURCES and usage.available]
    return (
        bool(_PLACER_GAVE_UP.search(error))
        and all(kind in usages for kind in kinds)
        and any(usage.used >= _CROWDED * usage.available for usage in limiting)
    )


def _shortages(usages: Mapping[str, reports.Usage]) -> str:
    return reports.shortages((_RESOURCES[n], u) for n, u in usages.items() if n in _RESOURCES)


def _nextpnr(
    space: Workspace,
    target: Target,
    device: Device,
    netlist: str,
    *options: str,
    seconds: float | None = None,
) -> subprocess.CompletedProcess[str]:
    arguments = f"--{device.part}", "--package", device.package, "--json", netlist, *options
    return space.run(f"nextpnr-{target}", *arguments, seconds=seconds, check=False)


def _wiring(core: Core) -> dict[str, Any]:
    """The bits of the wrapper's two registers that each port takes, and their lengths."""
    lengths, connections = {"inputs": 0, "outputs": 0}, {}
    for pin in pins(core):
        if pin.group != "clock":
            register = f"{pin.direction}s"
            first = lengths[register]
            lengths[register] += pin.width or 1
            connections[pin.name] = f"{register}[{lengths[register] - 1}:{first}]"
    return {"connections": connections, **lengths}
