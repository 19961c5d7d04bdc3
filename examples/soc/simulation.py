"""Writes the simulated system: a VexRiscv processor, memory, a serial port and the core.

python simulation.py BUNDLE FOLDER
"""

import argparse
import logging
from pathlib import Path

from litex.build.generic_platform import Pins, Subsignal
from litex.build.io import CRG
from litex.build.sim import SimPlatform
from litex.soc.integration.builder import Builder
from litex.soc.integration.soc_core import SoCCore
from lutsmith_litex import add_core

# What bench.cpp sees. LiteX's simulated serial port moves a whole byte in a cycle.
PINS = [
    ("sys_clk", 0, Pins(1)),
    (
        "serial",
        0,
        *(
            Subsignal(f"{side}_{name}", Pins(bits))
            for side in ("source", "sink")
            for name, bits in (("valid", 1), ("ready", 1), ("data", 8))
        ),
    ),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    logging.disable(logging.INFO)

    platform = SimPlatform("SIM", PINS)
    soc = SoCCore(
        platform,
        clk_freq=50_000_000,
        cpu_type="vexriscv",
        uart_name="sim",
        integrated_sram_size=0,  # only the BIOS needs it
        # On a board, LiteX's BIOS loads the firmware into main_ram and jumps there. Here the
        # processor starts there. A memory with any contents reads them from sim_main_ram.init
        # when the simulation starts, and the Makefile writes the firmware into that file.
        cpu_reset_address=SoCCore.mem_map["main_ram"],
        integrated_main_ram_size=128 * 1024,
        integrated_main_ram_init=[0],
    )
    soc.crg = CRG(platform.request("sys_clk"))
    add_core(soc, arguments.bundle)

    Builder(soc, output_dir=arguments.folder, compile_software=False).build(run=False)
    sources = "".join(f"{path}\n" for path, *_ in platform.sources)
    (arguments.folder / "sources.f").write_text(sources)


if __name__ == "__main__":
    main()
