"""What a core must fit: a share of a device, and a clock."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from lutsmith import limits
from lutsmith.errors import InputError
from lutsmith.hardware.devices import RESOURCES, Device, Footprint

# The share of a device's cells that an estimate may fill. Routing needs the rest, and so does the
# estimate's own error. These are rules of thumb.
_USABLE_CELLS = {"ice40": 0.97, "ecp5": 0.85, "xilinx": 0.9}


@dataclass(frozen=True)
class Goal:
    device: Device
    share: float = 1.0
    mhz: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.share <= 1:
            raise InputError(
                f"--share is {self.share:g}; it must be above 0 and at most 1, as in 0.5 for half"
            )
        if self.mhz is not None and not 0 < self.mhz <= 10_000:
            raise InputError(f"--mhz is {self.mhz:g}; give the clock in megahertz, as in --mhz 100")

    @property
    def allowed(self) -> Device:
        """The part of the device that the core may take."""
        sizes = {key: int(self.share * getattr(self.device, key) + 1e-9) for key in RESOURCES}
        return self.device.resized(sizes)

    @property
    def room(self) -> Device:
        """The part of the device that the core's estimate may take."""
        usable = int(_USABLE_CELLS[self.device.target] * self.device.cells)
        return replace(self.allowed, cells=min(self.allowed.cells, usable))


def interval_for(rate: float, mhz: float | None) -> int:
    """The most cycles that a vector may take, for so many vectors a second."""
    if mhz is None:
        raise InputError("--rate needs the clock too; add it, as in --mhz 100")
    if not 0 < rate < math.inf:
        raise InputError(f"--rate is {rate:g}; give the vectors a second, as in --rate 25000")
    # In decimal, as the user wrote them, so that an exact ratio is not rounded down.
    cycles = int(Fraction(repr(mhz)) * 10**6 / Fraction(repr(rate)))
    if not cycles:
        raise InputError(
            f"--rate {rate:g} is more than a vector a cycle at {mhz:g} MHz; raise --mhz, or "
            "share the vectors among several cores"
        )
    return min(cycles, limits.MAX_INTERVAL)


def scarcest(needs: Footprint, room: Device) -> str:
    """DSPs count only if they are short, since a core is made to use all that there are."""
    return replace(needs, dsps=needs.dsps * (needs.dsps > room.dsps)).scarcest(room)


def load(needs: Footprint, room: Device) -> float:
    """The share that it takes of its scarcest resource."""
    return needs.shares(room)[scarcest(needs, room)]
