"""The devices that lutsmith can map to."""

from dataclasses import dataclass

from lutsmith.errors import InputError
from lutsmith.synthesis.result import Target


@dataclass(frozen=True)
class Device:
    name: str  # nextpnr's option for it
    package: str
    pins: int
    has_dsps: bool


# Each in the order of size.
PLACED: dict[Target, tuple[Device, ...]] = {
    "ice40": (
        Device("hx1k", "tq144", 96, has_dsps=False),
        Device("up5k", "sg48", 39, has_dsps=True),
        Device("lp8k", "cm225", 178, has_dsps=False),
        Device("hx8k", "ct256", 206, has_dsps=False),
    ),
    "ecp5": (
        Device("25k", "CABGA381", 197, has_dsps=True),
        Device("45k", "CABGA381", 203, has_dsps=True),
        Device("85k", "CABGA381", 205, has_dsps=True),
    ),
}
XILINX_FAMILIES = ("xc7", "xcu", "xcup", "xc6s")


def checked_name(target: Target, name: str | None) -> str | None:
    """The user's name for a device, as the tools spell it."""
    if name is None:
        return None
    if target == "asic":
        raise InputError("the target asic has no devices; name a Liberty file with --liberty")
    known = XILINX_FAMILIES if target == "xilinx" else [device.name for device in PLACED[target]]
    if (spelt := name.strip().lower()) not in known:
        raise InputError(f'{target} has no device "{name}"; choose one of {", ".join(known)}')
    return spelt


def named(target: Target, name: str) -> Device:
    return next(device for device in PLACED[target] if device.name == name)
