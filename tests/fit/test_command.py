"""`lutsmith fit`, on a problem of three measurements."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

from lutsmith.fit import running
from lutsmith.fit.journal import Journal
from tests.support import needs, snapshot

pytestmark = pytest.mark.usefixtures("few_samples")

SPEC = """
[sensing]
matrix = 'data "1"/A.csv'
[prior]
p = 0.4
[estimator]
stages = 1
adaptive = false
[fixed_point]
search = "formats"
"""
FIT = "fit", "radar.toml", "-o", "out", "--jobs", 1
QUICK = *FIT, "--no-synth", "--no-verify"
LINEAR = "--set", "estimator.nonlinearity=linear"


@pytest.fixture(autouse=True)
def _problem(cli):
    Path('data "1"').mkdir()
    np.savetxt('data "1"/A.csv', np.random.default_rng(0).standard_normal((3, 6)), delimiter=",")
    Path("radar.toml").write_text(SPEC)


def stand_in_synthesis(monkeypatch, *results):
    """Each call gives the next of these changes to a result that fits."""
    left = list(results)

    def synthesise(_rtl, _core, target, device):
        counts = {"cells": 10, "flip_flops": 10, "memories": 0, "dsps": 0}
        fine = {"target": target, "device": device, "fits": True, "mhz": 120.0, "notes": []}
        return counts | fine | left.pop(0)

    monkeypatch.setattr(running, "synthesise", synthesise)
    return left


@needs("yosys", "nextpnr-ice40")
def test_the_answer_is_placed_and_verified_and_its_spec_rebuilds_it(cli):
    words = "--device", "ice40-hx1k", "--share", 0.25, "--rate", 2e7, "--mhz", 20, "--json"
    code, output, _ = cli(*FIT, *words)
    report = json.loads(output)
    assert (code, report["top"], report["verification"]["status"]) == (0, "radar", "passed")
    assert report["synthesis"]["ice40"]["cells"] <= 1280 / 4
    trials = report["fit"]["trials"]
    fitting = [trial["nmse_db"] for trial in trials if trial["fits"] and trial["tested"]]
    assert 10 * np.log10(report["nmse"]["fixed"]) == pytest.approx(min(fitting), abs=0.2)
    assert len(fitting) < len(trials)
    assert Path("out/fit.png").read_bytes().startswith(b"\x89PNG")
    assert not Path("out/.lutsmith-fit").exists()

    before = snapshot(Path("out"))
    assert cli("build", "out/spec.toml", "-o", "out", "--no-verify")[0] == 0
    after = snapshot(Path("out"))
    assert [name for name in before if before[name] != after.get(name)] == sorted(
        [".lutsmith.json", "fit.png", "report.html", "report.json"], key=list(before).index
    )


def test_an_interrupted_fit_resumes(cli, monkeypatch):
    write = Journal.write

    def write_and_stop(*arguments):
        write(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(Journal, "write", write_and_stop)
        assert cli(*QUICK, "--device", "hx8k")[0] == 130
    assert not Path("out/design.json").exists()
    code, output, errors = cli(*QUICK, "--device", "hx8k")
    assert (code, "Round 1, 1 done earlier" in errors) == (0, True)
    assert "The best of 2 trials for the ice40-hx8k: plain, 1 stage." in output


@needs("yosys", "nextpnr-ice40")
@pytest.mark.parametrize("fault", [{"fits": False, "mhz": None}, {"mhz": 95.0}, {"cells": 9000}])
def test_it_backs_off_when_synthesis_turns_a_core_down(cli, monkeypatch, fault):
    left = stand_in_synthesis(monkeypatch, fault, {})
    code, output, _ = cli(*FIT, *LINEAR, "--device", "hx8k", "--mhz", 100, "--no-verify", "--json")
    report = json.loads(output)
    first, *_, last = report["fit"]["trials"]
    assert (code, left, report["fit"]["keys"]) == (0, [], last["keys"])
    assert report["devices"]["ice40-hx8k"]["cells"] == last["cells"] <= 0.85 * first["cells"]


@needs("yosys", "nextpnr-ice40")
def test_a_clock_out_of_reach_fails_and_names_one_that_is_not(cli, monkeypatch):
    stand_in_synthesis(monkeypatch, {"mhz": 150.7})
    code, _, errors = cli(*FIT, *LINEAR, "--device", "hx8k", "--mhz", 400)
    assert (code, "150.7 MHz, not 400" in errors, "try --mhz 150" in errors) == (1, True, True)


def test_if_nothing_fits_its_advice_holds(cli):
    large = *LINEAR, "--set", "sensing.kind=gaussian", "--set", "sensing.rows=24"
    words = *QUICK, *large, "--set", "sensing.columns=48", "--set", "prior.p=1"
    code, _, errors = cli(*words, "--device", "hx1k", "--set", "hardware.interval=4")
    assert (code, "no core fits the ice40-hx1k" in errors, Path("out").exists()) == (1, True, False)
    interval, device = re.search(r"hardware.interval = (\d+), or an ([\w-]+)", errors).groups()
    assert cli(*words, "--device", "hx1k", "--set", f"hardware.interval={interval}")[0] == 0
    assert cli(*words, "--device", device, "--set", "hardware.interval=4")[0] == 0
    assert tomllib.loads(Path("out/spec.toml").read_text())["sensing"]["rows"] == 24


def test_a_given_max_nmse_rules_out_the_estimators_that_miss_it(cli):
    code, output, errors = cli(*QUICK, "--device", "hx8k", "--set", "fixed_point.max_nmse=0.49")
    assert (code, "plain, 1 stage." in output) == (0, True)
    assert re.search(r"linear: .*; misses the bound", errors)
    code, _, errors = cli(*QUICK, *LINEAR, "--device", "hx8k", "--set", "fixed_point.max_nmse=0.1")
    assert (code, "no core that fits the ice40-hx8k keeps the bound" in errors) == (1, True)


def test_a_spec_that_changes_during_the_fit_gets_no_bundle(cli, monkeypatch):
    write = Journal.write

    def write_and_edit(*arguments):
        write(*arguments)
        Path("radar.toml").write_text(SPEC.replace("p = 0.4", "p = 0.5"))

    monkeypatch.setattr(Journal, "write", write_and_edit)
    code, _, errors = cli(*QUICK, *LINEAR, "--device", "hx8k")
    assert (code, "changed while the fit ran" in errors) == (2, True)
    assert not Path("out/design.json").exists()


def test_it_runs_on_a_dask_cluster(cli):
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster:
        words = "--device", "xc7a35t", "--scheduler", cluster.scheduler_address, "--json"
        code, output, _ = cli(*QUICK, *LINEAR, *words)
    assert (code, json.loads(output)["nmse"]["fixed"]) == (0, pytest.approx(0.5, rel=0.05))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--device", "xc9"), "choose one of ice40-hx1k, ice40-up5k"),
        (("--device", "up5k", "--rate", 1000), "--rate needs the clock"),
        (("--device", "up5k", "--share", 50), "0.5 for half"),
        (("--device", "up5k", "--mhz", 1e8), "in megahertz"),
        (("--device", "up5k", "--mhz", 10, "--rate", "nan"), "vectors a second"),
        (("--device", "up5k", "--set", "prior.q=1"), "prior.q"),
        (("--device", "up5k", "--set", "hardware.input_lanes=9"), "a vector has 3 values"),
    ],
)
def test_bad_input_is_refused_at_once(cli, words, message):
    code, _, errors = cli(*QUICK, *words)
    assert (code, message in errors, Path("out").exists()) == (2, True, False)


def test_a_users_own_spec_toml_is_not_replaced(cli):
    Path("out").mkdir()
    Path("out/spec.toml").write_text("mine")
    code, _, errors = cli(*QUICK, "--device", "up5k")
    assert (code, "was not written by lutsmith" in errors) == (2, True)
