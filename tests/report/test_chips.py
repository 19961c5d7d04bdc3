"""What the report says of the devices that hold a core."""

import json
import re
import shutil

from lutsmith.hardware.devices import DEVICES, Footprint
from lutsmith.hardware.estimates.footprints import ResourceEstimates
from lutsmith.report.chips import chip_sentences, devices_record, memory_sentence
from tests.support import ROOT

ESTIMATES = ResourceEstimates(
    {device.name: Footprint(9000, 100, 40, 50) for device in DEVICES},
    {"the matrix W": 600, "the tables": 200, "the buffer y": 100, "a": 60, "b": 40},
)


def test_each_family_is_told_where_the_core_fits_and_what_runs_out():
    ice40, ecp5, xilinx = chip_sentences(ESTIMATES)
    assert ice40.startswith("iCE40: fits none. On the up5k it would take 50 of 8 DSPs")
    assert ecp5.startswith("ECP5: fits ecp5-45k and larger. On the 45k it takes 50 of 72 DSPs")
    assert xilinx.startswith("Xilinx: fits xc7a35t and larger, xc7z007s and larger.")
    record = devices_record(ESTIMATES)["devices"]["ecp5-25k"]
    assert (record["fits"], record["scarcest"], record["share"]) == (False, "dsps", 1.7857)


def test_the_largest_uses_of_memory_are_named():
    text = "60% the matrix W, 20% the tables, 10% the buffer y, 10% 2 others"
    assert memory_sentence(ESTIMATES) == text


def test_the_estimates_outlive_a_new_report(bundle, cli):
    before = json.loads((bundle / "report.json").read_text())["devices"]
    _, output, _ = cli("report", bundle)
    assert json.loads((bundle / "report.json").read_text())["devices"] == before
    assert list(before) == [device.name for device in DEVICES]
    assert "iCE40: fits ice40-hx1k and larger" in output


def test_verilog_of_an_earlier_version_gets_no_estimate(cli, tmp_path):
    old = shutil.copytree(ROOT / "tests/fixtures/version_2/adaptive", tmp_path / "old")
    code, output, _ = cli("report", old, "--json")
    assert (code, json.loads(output)["devices"]) == (0, {})


def test_the_bars_of_the_errors_are_as_long_as_their_decibels(bundle):
    page = (bundle / "report.html").read_text()
    bars = re.findall(r'>−([\d.]+)</td>\n<td class="bar"><div style="width: ([\d.]+)%', page)
    ratios = [float(width) / float(decibels) for decibels, width in bars]
    assert len(ratios) >= 4
    assert max(ratios) < 1.01 * min(ratios)
