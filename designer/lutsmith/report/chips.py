"""Which devices hold a core and what fills its memory, for the summary, the page and the JSON."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import groupby
from typing import Any, NamedTuple

from lutsmith.hardware.devices import DEVICES, Device, Footprint
from lutsmith.hardware.estimates.footprints import ResourceEstimates

_FAMILIES = {"ice40": "iCE40", "ecp5": "ECP5", "xilinx": "Xilinx"}
_NAMED_USES, _LISTED_USES = 3, 8  # of the memory: in the summary, and on the page


class ChipRow(NamedTuple):
    device: Device
    needs: Footprint
    scarcest: str
    share: float
    stands_for_larger: bool  # whether the larger devices of its series are left out


def devices_record(estimates: ResourceEstimates | None) -> dict[str, Any]:
    """The keys of report.json. Both are empty for Verilog of a version that made no estimates."""
    devices = {
        device.name: asdict(needs)
        | {"fits": needs.fits(device), "scarcest": needs.scarcest(device)}
        | {"share": round(needs.share(device), 4)}
        for device, needs in _known(estimates).items()
    }
    return {"devices": devices, "memory_use": estimates.memory_use if estimates else {}}


def chip_rows(estimates: ResourceEstimates | None) -> list[ChipRow]:
    """Of each series, the devices up to the first from which on all hold the core."""
    rows, known = [], _known(estimates)
    for _, members in groupby(known, key=lambda device: device.series):
        series = list(members)
        for place, device in enumerate(series):
            needs, rest = known[device], series[place:]
            ends = len(rest) > 1 and all(known[each].fits(each) for each in rest)
            rows.append(ChipRow(device, needs, needs.scarcest(device), needs.share(device), ends))
            if ends:
                break
    return rows


def chip_sentences(estimates: ResourceEstimates | None) -> list[str]:
    """One for each family."""
    sentences = []
    for target, members in groupby(chip_rows(estimates), key=lambda row: row.device.target):
        rows = list(members)
        if holders := [row for row in rows if row.share <= 1]:
            names = ", ".join(r.device.name + " and larger" * r.stands_for_larger for r in holders)
            first = holders[0]
            text = f"fits {names}. On the {first.device.part} it takes {_largest_need(first)}"
            text += ", which run out first"
        else:
            first = min(rows, key=lambda row: row.share)
            text = f"fits none. On the {first.device.part} it would take {_largest_need(first)}"
        others = (key for key in ("cells", "memories", "dsps") if key != first.scarcest)
        rest = [first.needs.worded(key, target) for key in others if getattr(first.needs, key)]
        sentences.append(f"{_FAMILIES[target]}: {text}{'; also ' * bool(rest)}{' and '.join(rest)}")
    return sentences


def memory_rows(estimates: ResourceEstimates | None, most: int = _LISTED_USES) -> dict[str, int]:
    """The bits of the largest uses, and of all others together."""
    uses = list(estimates.memory_use.items()) if estimates else []
    if len(uses) <= most + 1:
        return dict(uses)
    return dict(uses[:most]) | {f"{len(uses) - most} others": sum(n for _, n in uses[most:])}


def memory_sentence(estimates: ResourceEstimates | None) -> str:
    uses = memory_rows(estimates, _NAMED_USES)
    return ", ".join(f"{bits / sum(uses.values()):.0%} {name}" for name, bits in uses.items())


def _largest_need(row: ChipRow) -> str:
    return row.needs.worded(row.scarcest, row.device.target, of=row.device)


def _known(estimates: ResourceEstimates | None) -> Mapping[Device, Footprint]:
    by_name = estimates.devices if estimates else {}
    return {device: by_name[device.name] for device in DEVICES if device.name in by_name}
