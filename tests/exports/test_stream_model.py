"""The C model of a stream, and its bundle's own bench, against the golden model."""

import numpy as np
import pytest

import lutsmith
from tests.exports.test_c_model import SANITISED, STRICT
from tests.graph.streams import stream_design
from tests.support import ROOT, needs, run


@needs("cc", "iverilog")
@pytest.mark.parametrize("form", [(1, 1, "signed"), (3, 2, "offset_binary")])
def test_the_model_keeps_its_state_in_the_callers_structure(form, tmp_path):
    design, folder = stream_design(6, *form), tmp_path / "bundle"
    lutsmith.generate(design, folder)
    driver = ROOT / "tests/exports/fixtures/run_stream.c"
    run("cc", *STRICT, *SANITISED, "-I.", "model/core.c", driver, "-o", "run", cwd=folder)
    design.samples.astype(np.int32).tofile(folder / "y.bin")
    run(folder / "run", cwd=folder, ASAN_OPTIONS="detect_leaks=0")
    outputs = np.fromfile(folder / "x.bin", np.int32).reshape(len(design.samples), -1)
    assert np.array_equal(outputs, design.evaluate(design.samples))
    run("iverilog", "-o", "tb.vvp", *folder.glob("tb/*.v"), *folder.glob("rtl/*.v"), cwd=folder)
    assert "PASS" in run("vvp", "tb.vvp", cwd=folder)
