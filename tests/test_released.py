"""What users stored or wrote with a release keeps working. See fixtures/README.md."""

import json
import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from lutsmith import Design, Spec
from lutsmith.bundle.contents import read_bundle
from lutsmith.bundle.updating import checked_layout
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.circuit import Circuit
from lutsmith.spec.model import HardwareSpec
from tests.hardware.scripts import Script, words
from tests.support import ROOT, assert_verified, in_batches_of, snapshot

FIXTURES = ROOT / "tests" / "fixtures"
VERSION_1 = FIXTURES / "version_1"
each_bundle = pytest.mark.parametrize(
    "stored",
    sorted(spec.with_suffix("") for spec in FIXTURES.glob("*/*.toml")),
    ids=lambda stored: f"{stored.parent.name}-{stored.name}",
)


def kept(old, new):
    """`new`, cut down to the keys of `old`."""
    if not isinstance(old, dict):
        return new
    return {key: kept(value, new[key]) for key, value in old.items()}


def assert_runs_as_before(cli, stored, folder, models):
    before = np.load(stored.with_suffix(".npz"))
    np.save("y.npy", before["y"])
    for model in models:
        assert cli("run", folder, "y.npy", "-o", "x.npy", "--model", model)[0] == 0
        if model in ("fixed", "rtl"):
            assert np.array_equal(np.load("x.npy"), before["fixed"])
        else:
            assert np.load("x.npy") == pytest.approx(before[model], rel=1e-5, abs=1e-7)


@each_bundle
def test_a_bundle_opens_whole_and_verifies_with_its_own_verilog(cli, stored):
    folder = shutil.copytree(stored, Path(stored.name))
    before = json.loads((folder / "report.json").read_text())
    now = json.loads(cli("report", folder, "--json")[1])
    assert kept(before, now) == before | {"lutsmith_version": now["lutsmith_version"]}
    assert_runs_as_before(cli, stored, folder, ("fixed", "float", "linear", "l1"))
    code, output, _ = cli("verify", folder, "--vectors", 30, "--json")
    assert (code, json.loads(output)["verification"]["status"]) == (0, "passed")
    assert Spec.load(stored.with_suffix(".toml")).name == before["top"]


@each_bundle
def test_a_bundle_generated_again_has_the_same_bits_ports_and_keys(cli, stored):
    before = json.loads((stored / "report.json").read_text())
    now = json.loads(cli("generate", stored / "design.json", "-o", "new", "--json")[1])
    for key in ("top", "interface", "input", "output", "nmse", "layers", "architecture"):
        assert kept(before[key], now[key]) == before[key]
    assert set(before) <= set(now)
    assert set(before["resources"]) <= set(now["resources"])
    assert json.loads(Path("new/design.json").read_text())["format_version"] == 2
    assert_runs_as_before(cli, stored, "new", ("rtl", "float", "linear", "l1"))


@pytest.mark.parametrize("kind", ["cascade", "adaptive", "learnt"])
def test_a_released_core_gets_an_image_that_its_own_verilog_takes(cli, few_samples, kind):
    stored = FIXTURES / "version_2" / f"reloadable_{kind}"
    spec = stored.with_suffix(".toml")
    assert cli("update", stored, spec, "--set", "seed=5", "-o", "new", "--no-verify")[0] == 0
    before, after = snapshot(stored), snapshot(Path("new"))
    assert set(after) == set(before) | {"layout.json"}
    assert all(
        after[name] == before[name]
        for name in before
        if name.startswith("rtl/") and name.endswith(".v")
    )
    # The driver checks an image's magic number, identity and length against its own.
    assert after["image.bin"][:12] == before["image.bin"][:12]

    old, new = (read_bundle(folder) for folder in (stored, Path("new")))
    rtl = {
        name: re.sub(rf"\b{stored.name}\b", "core", text.decode()) for name, text in old.rtl.items()
    }
    lines = after["image.txt"].decode().splitlines()
    image, vectors = [[int(n, 16) for n in line.split()] for line in lines], new.design.samples[:6]
    script = Script(Circuit(old.report.core, "folded", rtl, {}))
    log = script.load(image).offer(vectors).drain(len(vectors)).run()
    expected = new.design.evaluate(vectors)
    assert [word for word, _, _ in log["beat"]] == words(old.report.core.output, expected)
    assert not np.array_equal(expected, old.design.evaluate(vectors))
    assert checked_layout(new, HardwareSpec()) == checked_layout(old, HardwareSpec())


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("rtl/*weights.hex", lambda text: "1" + text, "does not hold the constants of design.json"),
        ("rtl/*matvec.v", lambda text: text.replace("tile of", ""), "is not as lutsmith wrote it"),
        ("rtl/*control.v", lambda text: "", "is not as lutsmith wrote it"),
    ],
    ids=["weights", "header", "control"],
)
def test_a_released_core_whose_layout_is_lost_gets_no_image(cli, file, damage, message):
    stored = FIXTURES / "version_2" / "reloadable_cascade"
    path = next(shutil.copytree(stored, Path("old")).glob(file))
    path.write_text(damage(path.read_text()))
    code, _, errors = cli("update", "old", stored.with_suffix(".toml"), "-o", "new")
    assert (code, Path("new").exists()) == (2, False)
    assert f"{path.name} {message}" in errors


def test_a_design_that_travels_alone_still_opens():
    design = Design.load(VERSION_1 / "cascade" / "design.json")
    expected = np.loadtxt(VERSION_1 / "cascade" / "output_codes.txt", int)
    assert np.array_equal(design.evaluate(design.samples[: len(expected)]), expected)
    assert design.accuracy.fixed.nmse < design.accuracy.linear.nmse
    assert_verified(design)


def test_a_released_script_runs_unchanged(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(VERSION_1 / "script.py"))
    assert capsys.readouterr().out == "done\n"


# Where its two snapshots take turns, the core also has four library modules for batches.
@pytest.mark.parametrize(("batch_size", "files", "lines"), [(2, 25, 2000), (1, 29, 2300)])
def test_an_adaptive_cores_verilog_is_short_enough_to_review(batch_size, files, lines):
    design = Design.load(FIXTURES / "version_2" / "adaptive" / "design.json")
    with in_batches_of(batch_size):
        sources = [text for name, text in make_circuit(design).rtl.items() if name.endswith(".v")]
    assert len(sources) <= files
    assert sum(text.count("\n") for text in sources) <= lines
