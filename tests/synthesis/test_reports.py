"""The parsers, on reports saved from runs on fixtures/stand_in.v."""

from pathlib import Path

import pytest

from lutsmith.errors import ProgramError
from lutsmith.synthesis import reports


def saved(name):
    return (Path(__file__).parent / "fixtures" / f"{name}.txt").read_text()


def test_cells_are_counted_by_type():
    cells = reports.cell_counts(saved("ice40_cells"))
    assert cells["SB_LUT4"] == 327
    assert reports.count(cells, r"SB_DFF\w*") == 34
    with pytest.raises(ProgramError, match=r"needs Yosys 0\.23 or later"):
        reports.cell_counts("")


def test_xilinx_memories_in_luts_count_as_luts():
    assert reports.xilinx_luts({"LUT6": 5, "SRL16E": 2, "RAM64M": 3, "FDRE": 9, "CARRY4": 1}) == 19


def test_utilisation():
    assert reports.utilisation(saved("ice40_routed"))["ICESTORM_LC"] == (340, 7680)
    ecp5 = reports.utilisation(saved("ecp5_routed"))
    assert (ecp5["TRELLIS_FF"], ecp5["MULT18X18D"]) == ((34, 24288), (1, 28))
    assert reports.utilisation("ERROR: no such file") == {}


@pytest.mark.parametrize(("name", "mhz"), [("ice40_routed", 83.71), ("ecp5_routed", 81.26)])
def test_the_clock_is_the_routed_one(name, mhz):
    ground = "Info: Max frequency for clock '$PACKER_GND_NET': 300.00 MHz (PASS at 12.00 MHz)\n"
    assert reports.routed_mhz(saved(name) + ground) == mhz
    assert reports.routed_mhz(saved(name).partition("Info: Routing complete")[0]) is None


def test_area_and_slack():
    assert reports.chip_area(saved("asic_area")) == 64927
    assert reports.worst_slack(saved("asic_timing")) == 6.8403
    assert reports.worst_slack("  -1.2500   slack (VIOLATED)") == -1.25
    assert reports.worst_slack("Error: netlist.v, syntax error\n" + saved("asic_timing")) is None
