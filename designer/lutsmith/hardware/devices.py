"""The devices that lutsmith can map to, their sizes, and how much of one a core takes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from lutsmith.errors import InputError

Target = Literal["ice40", "ecp5", "xilinx", "asic"]
# Each resource's key in report.json, and its name in messages.
RESOURCES = {"cells": "cell", "flip_flops": "flip-flop", "memories": "block RAM", "dsps": "DSP"}


@dataclass(frozen=True)
class Device:
    """The sizes are in the units of a `SynthesisResult`."""

    target: Target
    part: str  # as the target's tools and report.json spell it
    cells: int
    flip_flops: int
    memories: int
    dsps: int
    package: str = ""  # for a device that nextpnr places
    pins: int = 0

    @property
    def name(self) -> str:
        """The name that needs no target beside it, such as ecp5-25k or xc7a35t."""
        return self.part if self.target == "xilinx" else f"{self.target}-{self.part}"

    @property
    def block_bits(self) -> int:
        """Of one of its `memories`."""
        return 1024 * (4 if self.target == "ice40" else 18)

    def resized(self, sizes: Mapping[str, int]) -> "Device":
        """A part of the device, with these sizes by resource."""
        changes: dict[str, Any] = dict(sizes)
        return replace(self, **changes)

    @property
    def series(self) -> str:
        """Such as ecp5, or xc7a for the Artix-7."""
        return self.part[:4] if self.target == "xilinx" else self.target


@dataclass(frozen=True)
class Footprint:
    """What a core takes of a device, in the units of the device's sizes."""

    cells: int
    flip_flops: int
    memories: int
    dsps: int

    def shares(self, device: Device) -> dict[str, float]:
        """The share that it takes of each resource. Half a unit stands in for none."""
        return {key: getattr(self, key) / max(getattr(device, key), 0.5) for key in RESOURCES}

    def scarcest(self, device: Device) -> str:
        shares = self.shares(device)
        return max(shares, key=shares.__getitem__)

    def share(self, device: Device) -> float:
        """Of the scarcest resource."""
        return max(self.shares(device).values())

    def fits(self, device: Device) -> bool:
        return self.share(device) <= 1

    def worded(self, key: str, target: Target, of: Device | None = None) -> str:
        """As in "3 DSPs", or "3 of 28 DSPs"."""
        counts = [getattr(each, key) for each in (self, of) if each]
        noun = "half " * (target == "xilinx" and key == "memories") + RESOURCES[key]
        return f"{' of '.join(f'{n:,}' for n in counts)} {noun}{'s' * (counts[-1] != 1)}"


def _xilinx(part: str, luts: int, block_rams: int, dsps: int) -> Device:
    """A 7-series part has two flip-flops for each LUT. Block RAMs are counted in halves."""
    return Device("xilinx", part, luts, 2 * luts, 2 * block_rams, dsps)


# Each family is in the order of size. The Lattice sizes are nextpnr's, and a test compares them.
# The Xilinx sizes are those of AMD's data sheets DS180 (Artix-7) and DS190 (Zynq-7000).
DEVICES = (
    Device("ice40", "hx1k", 1_280, 1_280, 16, 0, "tq144", 96),
    Device("ice40", "up5k", 5_280, 5_280, 30, 8, "sg48", 39),
    Device("ice40", "lp8k", 7_680, 7_680, 32, 0, "cm225", 178),
    Device("ice40", "hx8k", 7_680, 7_680, 32, 0, "ct256", 206),
    Device("ecp5", "25k", 24_288, 24_288, 56, 28, "CABGA381", 197),
    Device("ecp5", "45k", 43_848, 43_848, 108, 72, "CABGA381", 203),
    Device("ecp5", "85k", 83_640, 83_640, 208, 156, "CABGA381", 205),
    _xilinx("xc7a15t", 10_400, 25, 45),
    _xilinx("xc7a35t", 20_800, 50, 90),
    _xilinx("xc7a50t", 32_600, 75, 120),
    _xilinx("xc7a75t", 47_200, 105, 180),
    _xilinx("xc7a100t", 63_400, 135, 240),
    _xilinx("xc7a200t", 134_600, 365, 740),
    _xilinx("xc7z007s", 14_400, 50, 66),
    _xilinx("xc7z010", 17_600, 60, 80),
    _xilinx("xc7z015", 46_200, 95, 160),
    _xilinx("xc7z020", 53_200, 140, 220),
    _xilinx("xc7z030", 78_600, 265, 400),
    _xilinx("xc7z035", 171_900, 500, 900),
    _xilinx("xc7z045", 218_600, 545, 900),
    _xilinx("xc7z100", 277_400, 755, 2_020),
)
# Yosys's names of whole families. A core is counted for one, with no verdict on whether it fits.
XILINX_FAMILIES = ("xc7", "xcu", "xcup", "xc6s")


def of_target(target: Target) -> tuple[Device, ...]:
    return tuple(device for device in DEVICES if device.target == target)


def named(name: str) -> Device:
    """The device with this name or part, in any case."""
    for device in DEVICES:
        if name.strip().lower() in (device.name, device.part):
            return device
    known = ", ".join(device.name for device in DEVICES)
    raise InputError(f'"{name}" is not a known device; choose one of {known}')


def resolve(target: Target | None, name: str | None) -> tuple[Target, str | None]:
    """The target and the part that --target and --device mean. Either may be left out."""
    targets = ", ".join(get_args(Target))
    if target is not None and target not in get_args(Target):
        raise InputError(f'"{target}" is not a target; choose one of {targets}')
    if name is None:
        if target is None:
            raise InputError(f"give a --device, such as ecp5-25k, or a --target: one of {targets}")
        return target, None
    if target == "asic":
        raise InputError("the target asic has no devices; name a Liberty file with --liberty")
    spelt = name.strip().lower()
    if target in (None, "xilinx") and spelt in XILINX_FAMILIES:
        return "xilinx", spelt
    if target is not None and not any(spelt in (d.name, d.part) for d in of_target(target)):
        known = [*XILINX_FAMILIES * (target == "xilinx"), *(d.part for d in of_target(target))]
        raise InputError(f'{target} has no device "{name}"; choose one of {", ".join(known)}')
    device = named(name)
    return device.target, device.part
