"""Xilinx: counts the cells that Yosys maps the core to. Nothing is placed or timed."""

from dataclasses import replace

from lutsmith.hardware import devices
from lutsmith.synthesis import reports
from lutsmith.synthesis.result import SynthesisResult
from lutsmith.synthesis.workspace import Workspace


def measure(space: Workspace, name: str | None) -> SynthesisResult:
    """`name` is a part or a whole family. Only a part gets a verdict on whether the core fits."""
    name = name or devices.XILINX_FAMILIES[0]
    is_family = name in devices.XILINX_FAMILIES
    family = name if is_family else "xc7"
    cells = space.yosys("fpga.ys", target="xilinx", family=family, dsps=True, wrapped=False)
    result = SynthesisResult(
        "xilinx",
        name,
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
    return result if is_family else _with_verdict(result, devices.named(name))


def _with_verdict(result: SynthesisResult, device: devices.Device) -> SynthesisResult:
    shortages = reports.shortages(
        [
            ("LUTs", reports.Usage(result.cells, device.cells)),
            ("flip-flops", reports.Usage(result.flip_flops, device.flip_flops)),
            ("halves of a block RAM", reports.Usage(result.memories, device.memories)),
            ("DSPs", reports.Usage(result.dsps, device.dsps)),
        ]
    )
    if shortages:
        note = reports.too_large(device.part, shortages)
    else:
        note = f"By Yosys's counts the core fits the {device.part}; it has not been placed."
    return replace(result, fits=not shortages, notes=(note, *result.notes))
