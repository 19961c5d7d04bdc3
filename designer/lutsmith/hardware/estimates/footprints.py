"""A core's footprint on each device, and what fills its memory."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from lutsmith.hardware.devices import DEVICES, Footprint, Target
from lutsmith.hardware.estimates.families import FAMILIES
from lutsmith.hardware.estimates.parts import Item, Parts, Storage


@dataclass(frozen=True)
class ResourceEstimates:
    """The fields are keys of report.json."""

    devices: dict[str, Footprint]  # by the device's name
    memory_use: dict[str, int]  # the bits of each matrix, buffer and so on, the largest first


def estimates(inventory: Sequence[Item]) -> ResourceEstimates:
    parts = total(inventory)

    @cache
    def footprint(target: Target, has_dsps: bool) -> Footprint:
        family = FAMILIES[target]
        mapped = family.mapped(parts, has_dsps)
        counts = (round(mapped[key]) for key in ("flip_flops", "memories", "dsps"))
        return Footprint(round(family.cells(mapped)), *counts)

    devices = {each.name: footprint(each.target, each.dsps > 0) for each in DEVICES}
    return ResourceEstimates(devices, _memory_use(inventory))


def total(inventory: Sequence[Item]) -> Parts:
    parts = Parts()
    for item in inventory:
        for part, count in item.parts.items():
            parts[part] = parts.get(part, 0) + count
    return parts


def _memory_use(inventory: Sequence[Item]) -> dict[str, int]:
    use: Counter[str] = Counter()
    for item in inventory:
        memories = ((part, n) for part, n in item.parts.items() if isinstance(part, Storage))
        bits = sum(n * part.depth * part.width for part, n in memories if part.is_clocked)
        use.update({name: round(share * bits) for name, share in item.holds.items()})
    return dict((+use).most_common())
