"""iCE40 and ECP5: Yosys maps the core, and nextpnr packs, places and routes it."""

import re
import subprocess
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lutsmith import programs, progress
from lutsmith.errors import ProgramError
from lutsmith.hardware.circuit import Core
from lutsmith.hardware.pins import pins
from lutsmith.synthesis import devices, ecp5_registers, reports
from lutsmith.synthesis.devices import Device
from lutsmith.synthesis.result import Result, Target
from lutsmith.synthesis.workspace import Workspace

SEEDS = (1, 2, 3, 4)
# An ECP5's block RAM is slow to answer, so its readers must be pulled close to it.
_HEAP_PLACER = "--placer-heap-timingweight", "40", "--placer-heap-critexp", "4"
# That placer leaves a core of so many cells too crowded to route soon, or well.
_STATIC_PLACER, _LARGE_CORE = ("--placer", "static"), 10_000

# The resources of nextpnr's that limit a core, as users know them.
_RESOURCES = {
    "ICESTORM_LC": "logic cells",
    "ICESTORM_RAM": "block RAMs",
    "ICESTORM_DSP": "DSPs",
    "TRELLIS_COMB": "logic cells",
    "TRELLIS_FF": "flip-flops",
    "DP16KD": "block RAMs",
    "MULT18X18D": "DSPs",
}
_NO_ROOM = re.compile(r"(unable|failed) to (place|route|find|expand)|no BELs remaining", re.I)


def measure(space: Workspace, target: Target, name: str | None) -> Result:
    """On the named device, or else on the first that suits the core and holds it."""
    programs.require(f"nextpnr-{target}")
    candidates = (devices.named(target, name),) if name else _candidates(space, target)
    mapped_for, cells, passed_over = None, {}, []
    for device in candidates:
        wrapped = port_bits(space.core) > device.pins
        if mapped_for != (device.has_dsps, wrapped):
            mapped_for = device.has_dsps, wrapped
            space.write("wrapper.v", core=space.core, **_wiring(space.core))
            options = {"target": target, "family": None, "dsps": device.has_dsps}
            cells = space.yosys("fpga.ys", wrapped=wrapped, **options)
            if target == "ecp5":
                cells = _with_block_registers(space, cells, wrapped)
        result = _packed(space, target, device, cells)
        if result.fits:
            result = _routed(space, device, result, wrapped)
        if result.fits or device is candidates[-1]:
            break
        passed_over.append(f"The core does not fit the {device.name}, which was tried first.")
    return replace(result, notes=(*passed_over, *result.notes))


def port_bits(core: Core) -> int:
    return sum(pin.width or 1 for pin in pins(core))


def _candidates(space: Workspace, target: Target) -> tuple[Device, ...]:
    if target == "ecp5":
        return devices.PLACED[target]
    # The HX8K is the larger and the faster, but only the UP5K has DSPs.
    names = ("up5k", "hx8k") if "$mul" in space.yosys("probe.ys") else ("hx8k",)
    return tuple(devices.named(target, name) for name in names)


def _with_block_registers(
    space: Workspace, cells: Mapping[str, int], wrapped: bool
) -> dict[str, int]:
    """Rewrites the netlists, and returns the cells that the core is left with."""
    removed = ecp5_registers.pack_file(space.folder / "core.json", space.folder / "core.json")
    if wrapped:
        ecp5_registers.pack_file(space.folder / "wrapped.json", space.folder / "wrapped.json")
    return {**cells, "TRELLIS_FF": cells.get("TRELLIS_FF", 0) - removed}


def _packed(space: Workspace, target: Target, device: Device, cells: Mapping[str, int]) -> Result:
    """The core alone. Packing needs no pins, so it works for ports of any width."""
    with progress.step(f"Packing for the {device.name}"):
        log = _nextpnr(space, target, device, "core.json", "--pack-only").stdout
    uses = reports.utilisation(log)
    logic = uses.get("ICESTORM_LC") or uses.get("TRELLIS_COMB")
    if logic is None:
        raise ProgramError(f"nextpnr-{target} cannot pack the core: {reports.first_error(log)}")
    shortages = _shortages(uses)
    return Result(
        target,
        device.name,
        cells=logic.used,
        flip_flops=reports.count(cells, r"SB_DFF\w*|TRELLIS_FF"),
        memories=reports.count(cells, r"SB_RAM40_4K\w*|P?DPW?16KD"),
        dsps=reports.count(cells, r"SB_MAC16|MULT18X18D"),
        fits=not shortages,
        notes=(_too_large(device, shortages),) if shortages else (),
    )


def _routed(space: Workspace, device: Device, packed: Result, wrapped: bool) -> Result:
    netlist, notes = "wrapped.json" if wrapped else "core.json", []
    if wrapped:
        notes.append(
            f"The ports need {port_bits(space.core)} pins and the package has {device.pins}, so "
            "the clock is measured inside shift registers. Their cells are not counted."
        )
    placer = _placer(space, packed)
    for attempt, seed in enumerate(SEEDS, 1):
        # Some seeds never finish routing, so the first ones get little time.
        seconds = attempt * (20 + packed.cells / 30) * (3 if packed.target == "ecp5" else 1)
        try:
            with progress.step(f"Placing and routing on the {device.name}, seed {seed}"):
                options = "--seed", str(seed), "--timing-allow-fail", *placer
                limit = None if seed == SEEDS[-1] else seconds
                done = _nextpnr(space, packed.target, device, netlist, *options, seconds=limit)
        except programs.TimeLimitError:
            notes.append(f"Seed {seed} was not routed in time.")
            if seconds > space.seconds:  # the core is too large for the limit, whatever the seed
                break
            continue
        if not done.returncode:
            if packed.dsps and packed.target == "ice40":
                notes.append("nextpnr leaves out the delay inside DSPs, so the clock may be lower.")
            return replace(packed, mhz=reports.routed_mhz(done.stdout), notes=tuple(notes))
        return _unplaced(packed, device, done.stdout, notes)
    notes.append(
        "The clock was not measured; allow more time with --timeout, or choose a larger device."
    )
    return replace(packed, notes=tuple(notes))


def _placer(space: Workspace, packed: Result) -> tuple[str, ...]:
    if packed.target != "ecp5":
        return ()
    if packed.cells < _LARGE_CORE:
        return _HEAP_PLACER
    usage = space.run("nextpnr-ecp5", "--help", check=False).stdout
    return _STATIC_PLACER if "static" in usage else _HEAP_PLACER


def _unplaced(packed: Result, device: Device, log: str, notes: list[str]) -> Result:
    if shortages := _shortages(reports.utilisation(log)):
        note = f"The core fits alone, but with the shift registers it needs {shortages}."
        return replace(packed, notes=(*notes, note))
    if not _NO_ROOM.search(error := reports.first_error(log)):
        raise ProgramError(f"nextpnr-{packed.target} failed: {error}")
    note = f"nextpnr found no room for the core on the {device.name}: {error}"
    return replace(packed, fits=False, notes=(*notes, note))


def _shortages(uses: Mapping[str, reports.Use]) -> str:
    return " and ".join(
        f"{use.used:,} {_RESOURCES[name]} of {use.available:,}"
        for name, use in uses.items()
        if name in _RESOURCES and use.used > use.available
    )


def _too_large(device: Device, shortages: str) -> str:
    return (
        f"The core does not fit the {device.name}: it needs {shortages}. "
        "Choose a larger device, or raise hardware.interval."
    )


def _nextpnr(
    space: Workspace,
    target: Target,
    device: Device,
    netlist: str,
    *options: str,
    seconds: float | None = None,
) -> subprocess.CompletedProcess[str]:
    arguments = f"--{device.name}", "--package", device.package, "--json", netlist, *options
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
