"""A bundle with an encoder, through every command."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

import lutsmith
from lutsmith import Design, InputError, Spec
from lutsmith.accuracy import effort
from lutsmith.bundle.contents import make_bundle, read_bundle
from lutsmith.hardware.architecture import make_circuit
from lutsmith.spec.model import HardwareSpec
from lutsmith.verification.chain import check_chain
from tests.sensing.test_choice import LINEAR, SPARSE, smooth
from tests.support import edit, snapshot

SPEC = """
[sensing]
design = "signs"
rows = 4
snr_db = 30
signal_bits = 10
signal_lsb = 0.015
[prior]
samples = "x.npy"
[estimator]
nonlinearity = "linear"
[fixed_point]
input_bits = 11
search = "formats"
[hardware]
interval = 48
reloadable = true
"""
LITTLE = effort.Effort(samples=0.05, search=0.03)


@pytest.fixture(autouse=True)
def _little_effort():
    with effort.using(LITTLE):
        yield


def built(spec):
    return lutsmith.quantize(lutsmith.design(spec), spec)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chain")
    np.save(folder / "x.npy", smooth(1500))
    (folder / "probe.toml").write_text(SPEC)
    with effort.using(LITTLE):
        lutsmith.generate(built(Spec.load(folder / "probe.toml")), folder / "out")
    return folder


@pytest.fixture
def here(original, tmp_path):
    return shutil.copytree(original, tmp_path, dirs_exist_ok=True)


def report(folder):
    return json.loads((folder / "report.json").read_text())


def test_the_encoder_applies_the_matrix_of_the_file_with_no_multiplier(original):
    matrix = np.loadtxt(original / "out/sensing.csv", delimiter=",")
    outer, inner = report(original / "out"), report(original / "out/encoder")
    assert (inner["input"]["lanes"], inner["resources"]["multipliers"]) == (1, 0)
    assert inner["output"].items() >= outer["input"].items()
    assert outer["sensing"]["frame_bits"] == {"x": 120, "y": 44}
    assert outer["nmse"]["fixed"] < outer["nmse"]["random"]
    assert "The sensing matrix" in (original / "out/report.html").read_text()

    codes = np.random.default_rng(0).integers(-512, 512, (2000, 12))
    codes[0], codes[1] = 511 * matrix[0], -511 * matrix[0]
    steps = round(outer["input"]["lsb"] / 0.015)
    expected = np.clip(np.floor(codes @ matrix.T / steps + 0.5), -1024, 1023)
    assert np.array_equal(
        Design.load(original / "out/encoder/design.json").evaluate(codes), expected
    )


def test_the_file_and_the_reported_keys_build_the_same_decoder(original):
    keys = report(original / "out")["sensing"]["same_decoder"]
    assert set(keys) == {"sensing.snr_db", "fixed_point.input_lsb"}
    again = built(Spec.load(original / "probe.toml", {"sensing.matrix": "out/sensing.csv", **keys}))
    assert again.encoder is None
    assert again.fingerprint == Design.load(original / "out/design.json").fingerprint


def test_a_complex_model_needs_only_the_file_and_its_figure_is_the_chains():
    basis = np.exp(2j * np.pi * np.outer(range(8), range(3)) / 11)
    sections = {"prior": SPARSE, "estimator": LINEAR, "fixed_point": {"search": "formats"}}
    sensing = {"basis": basis, "rows": 2}
    design = built(Spec(sensing=sensing | {"design": "binary", "signal_bits": 3}, **sections))
    rng = np.random.default_rng(0)
    s = rng.standard_normal((40_000, 6)).view(complex) * (rng.random((40_000, 3)) < 0.15) / 2**0.5
    x = s @ basis.T
    nmse = np.sum(np.abs(design(design.encoder(x)) - x) ** 2) / np.sum(np.abs(x) ** 2)
    assert design.accuracy.fixed.nmse == pytest.approx(nmse, rel=0.06)

    matrix = design.encoder(np.eye(8) * design.encoder.input.lsb * 3).T.real.round(1) != 0
    alone = built(Spec(sensing=sensing | {"matrix": matrix.astype(float)}, **sections))
    assert alone.fingerprint == design.fingerprint


def test_a_format_that_clips_x_shows_in_the_figure_and_in_a_warning(original):
    design = built(Spec.load(original / "probe.toml", {"sensing.signal_bits": 7}))
    assert design.accuracy.fixed.nmse > 3 * report(original / "out")["nmse"]["fixed"]
    assert any("sensing.signal_bits" in warning for warning in design.accuracy.warnings)


def test_verify_runs_both_cores_and_the_chain_and_notices_an_edit(cli, here):
    assert cli("verify", "out", "--vectors", 6)[0] == 0
    assert report(here / "out")["verification"]["chain_vectors"] > 0
    assert report(here / "out/encoder")["verification"]["status"] == "passed"

    (weights,) = (here / "out/encoder/rtl").glob("*weights*.hex")
    edit(weights, r"(?m)^[13]$", lambda match: str(4 - int(match[0])))
    cli("report", "out")
    folders = here / "out", here / "out/encoder"
    assert [report(folder)["verification"]["status"] for folder in folders] == ["stale"] * 2
    code, _, errors = cli("verify", "out", "--vectors", 6)
    assert (code, "in the encoder" in errors) == (1, True)

    shutil.rmtree(here / "out/encoder")
    assert "`lutsmith generate` writes it again" in cli("verify", "out")[2]


def test_the_chain_fails_with_a_sound_encoder_of_another_matrix(original):
    bundle = read_bundle(original / "out")
    graph = bundle.encoder.design.graph
    other = graph.with_parameters({"sensor.weights": -graph.parameters["sensor.weights"]})
    circuit = make_circuit(replace(bundle.encoder.design, graph=other))
    rtl = {name: text.encode() for name, text in circuit.rtl.items()} | dict(bundle.rtl)
    check = check_chain(bundle.design, (circuit.core, bundle.report.core), rtl, "icarus", 0)
    assert re.search("chain.*wrong.*vector 0", check.fault, re.DOTALL)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"interface": "plain"},
        {"interval": 9, "input_lanes": 3, "framing": "count", "memories": "inline"},
        {"interval": 30, "stream_bits": 32},
        {"interval": 30, "stream_bits": 128},
    ],
)
def test_the_ports_connect_whatever_the_hardware(original, keys):
    design = Design.load(original / "out/design.json")
    design = replace(design, hardware=HardwareSpec(**keys), name="n" * 64)
    bundle = make_bundle(design, make_circuit(design))
    encoder = bundle.encoder
    assert encoder.report.resources["multipliers"] == 0
    assert not encoder.rtl.keys() & bundle.rtl.keys()
    cores, rtl = (encoder.report.core, bundle.report.core), {**encoder.rtl, **bundle.rtl}
    assert check_chain(bundle.design, cores, rtl, "icarus", 0).fault is None


def test_generate_needs_only_design_json(cli, here):
    shutil.copy(here / "out/design.json", here / "kept.json")
    assert cli("generate", "kept.json", "-o", "again")[0] == 0
    assert snapshot(here / "again") == snapshot(here / "out")

    edit(here / "kept.json", r'("sensor.y": )[\d.]+', r"\g<1>7.0")
    with pytest.raises(InputError, match="encoder's output is not in the format"):
        Design.load(here / "kept.json")


def test_update_keeps_the_encoder(cli, here):
    np.save(here / "x.npy", smooth(1500, seed=3, pole=0.88))
    assert cli("update", "out", "probe.toml", "-o", "new", "--no-verify")[0] == 0
    assert snapshot(here / "new/encoder/rtl") == snapshot(here / "out/encoder/rtl")
    assert (here / "new/image.txt").read_text() != (here / "out/image.txt").read_text()
    errors = cli("update", "out", "probe.toml", "-o", "new", "--set", "sensing.design=real")[2]
    assert "sensing.design is real, but the encoder has signs" in errors


def test_a_given_matrix_neither_keeps_the_encoder_nor_loses_its_file(cli, here):
    keys = report(here / "out")["sensing"]["same_decoder"] | {"sensing.matrix": "out/sensing.csv"}
    flags = ["--no-verify", *(f"--set={key}={value}" for key, value in keys.items())]
    assert "copy that file elsewhere" in cli("build", "probe.toml", "-o", "out", *flags)[2]
    assert "has no encoder" in cli("update", "out", "probe.toml", "-o", "new", *flags)[1]
    assert not (here / "new/encoder").exists()
