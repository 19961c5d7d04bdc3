"""Reading what Yosys, nextpnr and OpenSTA print."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lutsmith.errors import ProgramError

# How many LUTs each of Xilinx's shift registers and distributed memories takes.
_XILINX_LUTS = {
    r"LUT[1-6]|INV|SRLC?(16|32)E|RAM(32|64)X1S": 1,
    r"RAM(32|64)X1D|RAM128X1S": 2,
    r"RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
    r"RAM32M16|RAM64M8|RAM256X1D|RAM512X1S|RAM64X8SW|RAM32X16DR8": 8,
}


class Usage(NamedTuple):
    used: int
    available: int


def cell_counts(statistics: str) -> dict[str, int]:
    """The top module's cells by type, from Yosys's `stat -json`."""
    # Yosys 0.23 writes names with bare backslashes, so only this flat part is valid JSON.
    found = re.findall(r'"num_cells_by_type":\s*(\{[^}]*\})', statistics)
    if not found:
        raise ProgramError("Yosys's statistics list no cells; lutsmith needs Yosys 0.23 or later")
    return dict(json.loads(found[-1]))


def count(cells: Mapping[str, int], pattern: str) -> int:
    return sum(number for kind, number in cells.items() if re.fullmatch(pattern, kind))


def xilinx_luts(cells: Mapping[str, int]) -> int:
    return sum(luts * count(cells, pattern) for pattern, luts in _XILINX_LUTS.items())


def chip_area(statistics: str) -> float | None:
    """From Yosys's `stat -liberty`. None if the library gives no areas."""
    found = re.findall(r"Chip area for .*: ([\d.]+)", statistics)
    return float(found[-1]) if found else None


def utilisation(log: str) -> dict[str, Usage]:
    """nextpnr's table of resources. Empty if it stopped before packing was done."""
    table = log.partition("Device utilisation:")[2]
    rows = re.findall(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", table, re.M)
    return {name: Usage(int(used), int(available)) for name, used, available in rows}


def shortages(usages: Iterable[tuple[str, Usage]]) -> str:
    """The resources that run out, in words: "24 block RAMs of 16". Empty if none does."""
    return " and ".join(
        f"{usage.used:,} {resource} of {usage.available:,}"
        for resource, usage in usages
        if usage.used > usage.available
    )


def too_large(part: str, needs: str) -> str:
    return (
        f"The core does not fit the {part}: it needs {needs}. "
        "Choose a larger device, or raise hardware.interval."
    )


def routed_mhz(log: str) -> float | None:
    """The clock that nextpnr prints after routing. An earlier one is the placer's estimate."""
    # nextpnr also lists the ground net, which drives the clock pin of a DSP without registers.
    routed = log.partition("Routing")[2]
    found = re.findall(r"Max frequency for clock +'[^']*clk[^']*': ([\d.]+) MHz", routed)
    return float(found[-1]) if found else None


def first_error(log: str) -> str:
    found = re.search(r"^.*\berror:.*", log, re.M | re.I)
    return found[0].strip() if found else log[-500:].strip()


def worst_slack(log: str) -> float | None:
    """From OpenSTA's `report_checks`. None after an error, since OpenSTA then prints nonsense."""
    if re.search(r"^Error|black box", log, re.M):
        return None
    return min(map(float, re.findall(r"(-?[\d.]+)\s+slack \(", log)), default=None)
