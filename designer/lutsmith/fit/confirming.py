"""What synthesis says of a chosen core, and how much smaller the next one must be."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lutsmith.fit.goal import Goal
from lutsmith.hardware.devices import RESOURCES, Device, Footprint

# These are rules of thumb.
_LESS_CROWDED = 0.85  # the share of its cells that the next core may have, if one does not route
_REACHABLE = 0.8  # of the clock asked for; a smaller core will not make up a greater shortfall
_SPARE = 0.98  # after a count that was too high, the next core aims at this share of what fits


def shortfall(result: Mapping[str, Any], goal: Goal) -> str | None:
    """Why the synthesised core will not do, if it will not."""
    counted, allowed = _counted(result), goal.allowed
    if not counted.fits(allowed):
        return f"it takes {counted.worded(counted.scarcest(allowed), allowed.target, of=allowed)}"
    if goal.device.target == "xilinx":
        return None
    if not result["fits"]:
        return "it cannot be placed"
    if result["mhz"] is None:
        # A core that fills the chip may leave no room for the wrapper in which it is timed.
        is_wrapped = any("fits alone" in note for note in result["notes"])
        return None if is_wrapped and not goal.mhz else "it could not be routed and timed"
    if goal.mhz and result["mhz"] < goal.mhz:
        return f"it reaches {result['mhz']:.1f} MHz, not {goal.mhz:g}"
    return None


def smaller_room(
    result: Mapping[str, Any], estimate: Footprint, goal: Goal, room: Device
) -> Device | None:
    """A room that the failed core does not fit. None if a smaller core is no cure."""
    counted = _counted(result)
    if not counted.fits(goal.allowed):
        # The estimates of like cores err alike.
        over = {key: share for key, share in counted.shares(goal.allowed).items() if share > 1}
        sizes = {key: int(_SPARE * getattr(estimate, key) / share) for key, share in over.items()}
        smaller = room.resized(sizes)
        return None if estimate.fits(smaller) else smaller
    if goal.mhz and result["mhz"] and result["mhz"] < _REACHABLE * goal.mhz:
        return None
    return replace(room, cells=int(_LESS_CROWDED * estimate.cells))


def _counted(result: Mapping[str, Any]) -> Footprint:
    return Footprint(**{key: result[key] for key in RESOURCES})
