"""What users stored or wrote with a release keeps working. See fixtures/README.md."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from lutsmith import Design, Spec
from tests.support import ROOT, assert_verified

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
