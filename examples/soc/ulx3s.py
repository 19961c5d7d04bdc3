"""Adds the core to litex-boards' system for the ULX3S, an ECP5 board. No board has run this.

For another board, import its BaseSoC instead.
"""

import argparse
import logging
from pathlib import Path

from litex.soc.integration.builder import Builder
from litex_boards.targets.radiona_ulx3s import BaseSoC
from lutsmith_litex import add_core


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--device", default="LFE5U-45F", help="the board's FPGA")
    parser.add_argument("--bitstream", action="store_true", help="also compile the BIOS, and place")
    arguments = parser.parse_args()
    logging.disable(logging.INFO)

    soc = BaseSoC(device=arguments.device, integrated_rom_size=128 * 1024)
    add_core(soc, arguments.bundle)
    builder = Builder(soc, output_dir=arguments.folder, compile_software=arguments.bitstream)
    builder.build(run=arguments.bitstream)


if __name__ == "__main__":
    main()
