"""The commands and the firmware of docs/system.md, against the Verilog and a model of AMD's DMA
engine. `make soc` runs the same firmware on a simulated processor."""

import re
import shlex
import shutil
import textwrap

import numpy as np
import pytest

from lutsmith import Design
from lutsmith.verification import simulators
from tests.support import ROOT, needs, run, snapshot
from tests.verification.tools import needs_verilator

SOC = ROOT / "examples/soc"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/system.md").read_text(), re.S)


@pytest.mark.parametrize(
    ("language", "files"), [("c", "firmware/*.[ch]"), ("toml", "*.toml"), ("python", "*.py")]
)
def test_each_listing_is_the_examples_own_code(language, files):
    code = "\n".join(["", *(path.read_text() for path in SOC.glob(files))])
    assert blocks(language)
    for listing in blocks(language):
        assert f"\n{listing}" in code or f"\n{textwrap.indent(listing, '    ')}" in code


@needs("cc", "nm")
@needs_verilator
def test_the_page_leads_to_a_running_system(cli, tmp_path):
    for spec in SOC.glob("*.toml"):
        shutil.copy(spec, tmp_path)
    for command in blocks("sh"):
        assert cli(*shlex.split(command)[1:])[0] == 0
    old, new = tmp_path / "out", tmp_path / "recalibrated"
    sources = SOC / "firmware/estimator.c", "out/model/sensor.c", "out/driver/sensor_driver.c"
    strict = "-std=c99", "-Wall", "-Wextra", "-Werror", "-fPIC", "-Iout", "-Iout/driver"
    run("cc", *strict, "-r", *sources, "-o", "firmware.o", cwd=tmp_path)
    # No other variable may share a cache line with a buffer.
    symbols = run("nm", "-S", "firmware.o", cwd=tmp_path)
    places = re.findall(r"^(\w+) (\w+) b (?:sent|received)$", symbols, re.M)
    assert [int(number, 16) % 128 for place in places for number in place] == [0] * 4

    y = 0.5 * np.random.default_rng(0).standard_normal((100, 4))
    y[7, 2] = 100
    with simulators.workbench(snapshot(old / "rtl")) as folder:
        for path in (ROOT / "tests/exports/fixtures/board.cpp", tmp_path / "firmware.o"):
            shutil.copy(path, folder)
        simulators.compile_verilator(folder, "sensor", ["../board.cpp", "../firmware.o"], 300)
        y.tofile(folder / "rtl/y.bin")
        shutil.copy(new / "image.bin", folder / "rtl")
        log = run(folder / "build/sensor", cwd=folder / "rtl")
        before, after = (np.fromfile(folder / f"rtl/{name}.bin") for name in ("before", "after"))

    assert "before.bin: 1 clipped, 0 mismatches" in log
    assert re.search(r"after\.bin: 1 clipped, [1-9]\d\d mismatches", log)  # with the old model
    for bundle, estimates in ((old, before), (new, after)):
        assert estimates.tolist() == Design.load(bundle / "design.json")(y).ravel().tolist()
