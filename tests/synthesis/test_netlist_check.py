"""`synth --check` passes a sound core, and fails one that a tool has changed."""

import json
import shutil

import pytest

import lutsmith
from lutsmith import commands, programs
from lutsmith.bundle.contents import read_bundle
from tests.designs import random_design
from tests.support import LIBERTY, needs, needs_liberty, write_rtl

pytestmark = needs("yosys")


@pytest.fixture
def out(tmp_path):
    lutsmith.generate(random_design(inputs=2, outputs=2, bits=3), tmp_path)
    return tmp_path


def check(folder, target, device=None, liberty=None):
    commands.synth(folder, target, device, liberty, None, as_json=False, check=True)


def outcomes(folder, target):
    return read_bundle(folder).report.synthesis[target]["checks"]


@needs("nextpnr-ice40", "icebox_vlog")
@pytest.mark.parametrize("bitstream", ["passed", "failed"])
def test_the_bitstream_is_read_back_and_simulated(out, monkeypatch, capsys, bitstream):
    real = programs.run

    def run(command, cwd, **options):
        if "--asc" in command and bitstream == "failed":
            # nextpnr gets a netlist with its output bits in reverse order.
            netlist = json.loads((cwd / "core.json").read_text())
            netlist["modules"]["core"]["ports"]["m_axis_tdata"]["bits"].reverse()
            (cwd / "wrong.json").write_text(json.dumps(netlist))
            command = ["wrong.json" if word == "core.json" else word for word in command]
        return real(command, cwd=cwd, **options)

    monkeypatch.setattr(programs, "run", run)
    if bitstream == "failed":
        with pytest.raises(lutsmith.VerificationError, match="the bitstream does not give"):
            check(out, None, "ice40-hx1k")
    else:
        check(out, None, "ice40-hx1k")
    assert outcomes(out, "ice40") == {"netlist": "passed", "bitstream": bitstream}
    assert f"bitstream check {bitstream}" in capsys.readouterr().out


@needs_liberty
def test_a_netlist_with_other_outputs_fails(out):
    check(out, "asic", liberty=LIBERTY)
    assert outcomes(out, "asic") == {"netlist": "passed"}
    shutil.rmtree(out / "rtl")
    (out / "rtl").mkdir()
    write_rtl(random_design(1, inputs=2, outputs=2, bits=3), out / "rtl")
    with pytest.raises(lutsmith.VerificationError, match="the netlist does not give"):
        check(out, "asic", liberty=LIBERTY)
    assert outcomes(out, "asic") == {"netlist": "failed"}
