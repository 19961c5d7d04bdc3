"""Xilinx: the cells that Yosys maps the core to. Nothing is placed."""

from lutsmith.synthesis import devices, reports
from lutsmith.synthesis.result import Result
from lutsmith.synthesis.workspace import Workspace


def measure(space: Workspace, family: str | None) -> Result:
    family = family or devices.XILINX_FAMILIES[0]
    cells = space.yosys("fpga.ys", target="xilinx", family=family, dsps=True, wrapped=False)
    return Result(
        "xilinx",
        family,
        cells=reports.xilinx_luts(cells),
        flip_flops=reports.count(cells, r"FD[RSCP]E(_1)?"),
        memories=reports.count(cells, r"RAMB(8|18)\w+")
        + 2 * reports.count(cells, r"RAMB(16|36)\w+"),
        dsps=reports.count(cells, r"DSP48\w*"),
        notes=(
            "Cells are LUTs before placement, and memories are halves of a block RAM. "
            "For the clock, run scripts/vivado.tcl.",
        ),
    )
