"""The command line, as a user meets it."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import lutsmith
from lutsmith.signals.problem import make_problem
from tests.designs import random_design
from tests.support import ROOT, make_spec, needs, run, snapshot

QUICK = ("--set", "fixed_point.search=formats", "--no-verify")
FRAME = make_problem(make_spec()).matrix


def test_the_starter_spec_builds_and_keeps_the_contract(cli, tmp_path):
    assert cli("init", "my core.toml")[0] == 0
    assert cli("init", "my core.toml")[0] == 2
    code, output, _ = cli("build", "my core.toml", "--json")
    folder = tmp_path / "generated" / "my_core"
    report = json.loads(output)
    assert (code, report) == (0, json.loads((folder / "report.json").read_text()))
    assert (report["top"], report["interface"], report["interval_cycles"]) == ("my_core", "axis", 1)
    assert report["nmse"]["analytic"] == pytest.approx(0.40804, abs=1e-5)
    assert report["nmse"]["fixed"] <= 0.414
    assert report["verification"]["status"] == "passed"
    assert set(report["input"]) == {"values", "lanes", "bits", "lane_bits", "lsb", "format"}
    assert {"design.json", "report.html", "rtl", "tb", "scripts"} <= {
        p.name for p in folder.iterdir()
    }


@pytest.mark.usefixtures("few_samples")
def test_each_kind_of_file_gives_the_same_bytes(cli, tmp_path):
    np.savetxt("A.csv", FRAME, delimiter=",")
    np.save("A.npy", FRAME)
    scipy.io.savemat("A.mat", {"A": FRAME})
    for kind in ("csv", "npy", "mat"):
        assert (
            "3×6 matrix" in cli("build", "--matrix", f"A.{kind}", "--p", 0.6, "-o", kind, *QUICK)[1]
        )
    assert cli("generate", "csv/design.json", "-o", "again")[0] == 0
    first, *others = (snapshot(tmp_path / name / "rtl") for name in ("csv", "npy", "mat", "again"))
    assert others == [first] * 3


def test_every_model_runs_and_clipping_is_counted(cli, bundle):
    samples = make_problem(make_spec()).draw(3000, "test", batch=7)
    np.save("y.npy", samples.measurements.T)
    estimates, errors = {}, {}
    for model in ("fixed", "rtl", "float", "linear", "l1"):
        assert cli("run", bundle, "y.npy", "-o", "x.csv", "--model", model)[0] == 0
        estimates[model] = np.loadtxt("x.csv", delimiter=",")
        errors[model] = np.sum((estimates[model] - samples.targets) ** 2) / np.sum(
            samples.targets**2
        )
    assert np.array_equal(estimates["fixed"], estimates["rtl"])
    assert [errors[m] for m in ("fixed", "float", "linear", "l1")] == pytest.approx(
        [0.41, 0.41, 0.5, 0.23], abs=0.025
    )
    Path("y.csv").write_text("9,-9,0\n")
    assert "2 of 3 input values were clipped" in cli("run", bundle, "y.csv", "-o", "x.npy")[1]


def test_generate_folds_and_renames_without_changing_a_bit(cli, bundle):
    np.save("y.npy", np.random.default_rng(0).normal(0, 0.04, (50, 3)))
    cli(
        "generate",
        bundle / "design.json",
        "-o",
        "folded",
        "--set",
        "hardware.interval=7",
        "--set",
        "name=wire",
    )
    for folder in (bundle, "folded"):
        cli("run", folder, "y.npy", "-o", f"{Path(folder).name}.npy", "--model", "rtl")
    assert Path("folded/rtl/core_wire_scheduler.v").exists()
    assert np.array_equal(np.load("bundle.npy"), np.load("folded.npy"))


@needs("yosys", "nextpnr-ice40")
def test_synthesis_goes_into_the_report(cli, bundle):
    result = json.loads(cli("synth", bundle, "--target", "ice40", "--json")[1])["synthesis"][
        "ice40"
    ]
    assert result["cells"] < 150 < result["mhz"]
    assert f"{result['cells']} cells" in (bundle / "report.html").read_text()


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (None, (), "A.csv"),
        ("1,2,3\n4,5\n", (), "line 2"),
        ("1,2,3\n4,nan,6\n", (), "line 2"),
        ("1,2,3\n4,5,7\n", ("--p", "0"), "prior.p is 0"),
        ("1,2,3\n4,5,7\n", ("--set", "estimator.degre=3"), "estimator.degree"),
        ("1,2,3\n4,5,7\n", ("--set", "estimator.stages=900"), "at most 32"),
        ("1,2,3\n4,5,7\n", ("--set", "stages"), "--set prior.p=0.4"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(cli, bundle, content, arguments, message):
    if content:
        Path("A.csv").write_text(content)
    before = snapshot(bundle)
    code, output, errors = cli("build", "--matrix", "A.csv", "--p", 0.4, "-o", bundle, *arguments)
    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert snapshot(bundle) == before


def test_a_missing_simulator_is_named(cli, bundle, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    before = snapshot(bundle)
    for words in (("build", ROOT / "examples" / "etf_3x6.toml", "-o", bundle), ("verify", bundle)):
        code, _, errors = cli(*words)
        assert (code, "install iverilog" in errors) == (2, True)
    assert snapshot(bundle) == before


@pytest.mark.usefixtures("few_samples")
def test_an_unreachable_bound_keeps_the_earlier_bundle(cli, bundle):
    before, spec = snapshot(bundle), ROOT / "examples" / "etf_3x6.toml"
    code, _, errors = cli("build", spec, "-o", bundle, "--set", "fixed_point.max_nmse=0.1", *QUICK)
    assert (code, "best NMSE reached is 0.40" in errors) == (1, True)
    assert snapshot(bundle) == before


def test_measurements_of_the_wrong_length(cli, bundle):
    np.save("y.npy", np.ones((4, 5)))
    code, _, errors = cli("run", bundle, "y.npy", "-o", "x.npy")
    assert (code, "(4, 5)" in errors, "3 numbers" in errors) == (2, True, True)


@pytest.mark.parametrize(
    ("flag", "text"), [("--help", "examples:"), ("--version", lutsmith.__version__)]
)
def test_help_and_version_load_no_heavy_library(tmp_path, flag, text):
    log = run(sys.executable, "-X", "importtime", "-m", "lutsmith", flag, cwd=tmp_path)
    assert text in log
    assert "numpy" not in log


def test_the_papers_figures_are_drawn(cli, monkeypatch):
    monkeypatch.setattr("lutsmith.figures.EXPONENTS", (0.4, 2.0))
    np.save("A.npy", FRAME)
    paths = json.loads(cli("figures", "-o", "figures", "--matrix", "A.npy", "--json")[1])["figures"]
    assert [Path(path).name[6] for path in paths] == list("1245")
    assert all(Path(path).read_bytes().startswith(b"\x89PNG") for path in paths)


def test_generate_refuses_to_make_a_fixed_design_reloadable(cli, bundle):
    words = "--set", "hardware.reloadable=true", "--set", "hardware.interval=32"
    code, _, errors = cli("generate", bundle, "-o", "new", *words)
    assert (code, Path("new").exists()) == (2, False)
    assert "quantised without hardware.reloadable" in errors


def test_a_reloadable_design_can_be_fixed_and_made_reloadable_again(cli, tmp_path):
    stored = ROOT / "tests/fixtures/version_2/reloadable_cascade"
    assert cli("generate", stored, "-o", "out")[0] == 0
    reloadable = snapshot(tmp_path / "out")
    assert cli("generate", "out", "-o", "out", "--set", "hardware.reloadable=false")[0] == 0
    assert not [name for name in snapshot(tmp_path / "out") if name.startswith(("driver", "image"))]
    assert cli("generate", "out", "-o", "out", "--set", "hardware.reloadable=true")[0] == 0
    assert snapshot(tmp_path / "out") == reloadable


def test_a_core_that_generate_once_made_reloadable_is_explained(cli):
    lutsmith.generate(random_design(interval=32, reloadable=True), "old")
    code, _, errors = cli("generate", "old", "-o", "again")
    assert (code, "`lutsmith update` cannot serve this core" in errors) == (0, True)
    code, _, errors = cli("update", "old", ROOT / "examples/etf_3x6.toml", "-o", "new")
    assert (code, "quantised without hardware.reloadable" in errors) == (2, True)
