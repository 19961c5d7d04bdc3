"""The size of a core by real synthesis, which shares nothing with the searches' cost models."""

import json

from tests.support import run, write_rtl


def luts(design, folder):
    folder.mkdir()
    script = f"synth_ice40 -top {design.name}; tee -q -o cells.json stat -json"
    run("yosys", "-q", "-p", script, *write_rtl(design, folder), cwd=folder)
    return json.loads((folder / "cells.json").read_text())["design"]["num_cells_by_type"]["SB_LUT4"]
