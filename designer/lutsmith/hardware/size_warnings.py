"""Warnings about a core that is too large for usual chips, and what would mend it."""

from lutsmith import progress
from lutsmith.designs.design import Design, with_hardware
from lutsmith.errors import TargetError
from lutsmith.hardware.circuit import Circuit
from lutsmith.hardware.devices import Device, named
from lutsmith.hardware.estimates.footprints import estimates
from lutsmith.hardware.folded.emit import folded_circuit

# The larger one is the largest that open tools can place.
_SMALL, _LARGE = named("ecp5-25k"), named("ecp5-85k")
_USABLE = 0.6  # of a chip's cells and multipliers; routing and the user's own logic need the rest
_DOUBLINGS = 4  # of the interval, beyond the one at which the multipliers would never rest


def size_warnings(design: Design, circuit: Circuit) -> tuple[str, ...]:
    cells, memory = circuit.resources["estimated_cells"], circuit.resources["memory_bits"]
    if memory > (most := _LARGE.memories * _LARGE.block_bits):
        return (
            f"This core holds {memory / 1e6:.1f} Mbit, more than an {_LARGE.name}'s "
            f"{most / 1e6:.1f}. Shorter words take less: loosen the bound in [fixed_point], or "
            "lower fixed_point.weight_bits.",
        )
    is_unasked = circuit.architecture == "parallel" and design.hardware.interval is None
    assert circuit.estimates
    blocks = circuit.estimates.devices[_LARGE.name].memories
    excess = [f"about {round(cells, -3):,} logic cells"] * (cells > _USABLE * _LARGE.cells)
    excess += [f"{blocks:,} block RAMs"] * (blocks > _LARGE.memories)
    if is_unasked and excess:
        size = f"This core takes {' and '.join(excess)}, too many for usual chips."
        return (f"{size} {_remedy(design, circuit)}",)
    return ()


def _remedy(design: Design, circuit: Circuit) -> str:
    if design.graph.stream:
        return "With hardware.interval, channels share a datapath; a looser bound drops more taps."
    for chip in (_SMALL, _LARGE):
        if found := _folded_for(design, chip):
            break
    else:
        return "hardware.interval trades throughput for area."
    interval, folded = found
    keys = f"hardware.interval = {interval}"
    if design.hardware.interface == "plain":
        keys += ' and hardware.interface = "axis"'
    if design.hardware.latency:
        keys += ", and no hardware.latency,"
    return (
        f"With {keys} it takes {folded.resources['multipliers']} multipliers and "
        f"{folded.resources['memory_bits'] / 1000:,.0f} kbit of memory, which an {chip.name} has. "
        f"It then takes a vector every {folded.core.interval_cycles} cycles, not every cycle, and "
        f"answers in {folded.core.latency_cycles} cycles, not {circuit.core.latency_cycles}."
    )


def _folded_for(design: Design, chip: Device) -> tuple[int, Circuit] | None:
    """The core at the shortest interval that is a power of two and fits the chip, if any does."""
    multipliers = int(_USABLE * chip.dsps)
    shortest = max(2, 1 << (design.weight_count // multipliers).bit_length())
    for interval in (shortest << doublings for doublings in range(_DOUBLINGS)):
        keys = {"interface": "axis", "interval": interval, "latency": None}
        try:
            with progress.hidden():
                folded = folded_circuit(with_hardware(design, keys))
        except TargetError:
            continue
        needs = estimates(folded.inventory).devices[chip.name]
        if needs.fits(chip) and folded.resources["multipliers"] <= multipliers:
            return interval, folded
    return None
