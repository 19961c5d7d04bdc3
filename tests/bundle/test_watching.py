"""No command writes results for a bundle that changed while it ran."""

import json
import threading
from dataclasses import replace

import pytest

import lutsmith
from lutsmith import flow
from lutsmith.bundle.contents import read_bundle
from lutsmith.bundle.folder import locked
from lutsmith.bundle.watching import record_results, watch_bundle
from lutsmith.commands import building, checking, running
from lutsmith.verification.regression import run_regression
from tests.designs import random_design
from tests.support import ROOT, edit, snapshot

SMALL = {"inputs": 2, "outputs": 4, "bits": 3}
RESULT = {"target": "ice40", "device": "hx8k", "cells": 1, "fits": True}
CHANGES = {
    "another design": lambda out: lutsmith.generate(random_design(1, **SMALL, interval=4), out),
    "only the folding": lambda out: lutsmith.generate(random_design(**SMALL, interval=16), out),
    "an edit": lambda out: edit(out / "rtl/core.v", "endmodule", "endmodule // edited"),
    "a new file": lambda out: (out / "rtl/extra.v").write_text(""),
}


@pytest.fixture
def out(tmp_path):
    lutsmith.generate(random_design(**SMALL, interval=4), tmp_path / "out")
    return tmp_path / "out"


def change_during(monkeypatch, module, step, change, folder, result=None):
    """Makes the change while `step` runs. Returns a dict that receives the files after it."""
    real, after = getattr(module, step), {}

    def changing(*arguments, **options):
        monkeypatch.setattr(module, step, real)
        value = result or real(*arguments, **options)
        change(folder)
        after.update(snapshot(folder))
        return value

    monkeypatch.setattr(module, step, changing)
    return after


def test_a_late_verify_leaves_a_refolded_bundle_sound(cli, out, monkeypatch):
    latency = read_bundle(out).report.core.latency_cycles
    after = change_during(monkeypatch, flow, "run_regression", CHANGES["only the folding"], out)
    code, output, errors = cli("verify", out, "--vectors", 8)
    assert (code, output, "changed while this command ran" in errors) == (2, "", True)
    assert snapshot(out) == after
    assert read_bundle(out).report.core.latency_cycles != latency
    assert lutsmith.verify(out, vectors=8).passed


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("command", ["synth", "generate"])
def test_nothing_is_written_after_a_change(cli, out, monkeypatch, command, change):
    step, result, words = {
        "synth": ((checking, "synthesise"), RESULT, ("--target", "ice40")),
        "generate": ((building, "make_bundle"), None, ("-o", out)),
    }[command]
    after = change_during(monkeypatch, *step, CHANGES[change], out, result)
    code, _, errors = cli(command, out, *words)
    assert (code, "changed while this command ran" in errors) == (2, True)
    assert snapshot(out) == after


def test_run_writes_no_estimates_of_a_replaced_bundle(cli, out, tmp_path, monkeypatch):
    (tmp_path / "y.csv").write_text("0.1,0.2\n")
    change_during(monkeypatch, running, "run_model", CHANGES["another design"], out)
    code, _, errors = cli("run", out, "y.csv", "-o", "x.csv")
    assert (code, "changed while this command ran" in errors) == (2, True)
    assert not (tmp_path / "x.csv").exists()


def test_an_update_in_place_spares_a_newer_bundle(cli, out, monkeypatch):
    built = flow.Built(read_bundle(out), None)
    after = change_during(monkeypatch, flow, "update", CHANGES["another design"], out, built)
    assert cli("update", out, ROOT / "examples/etf_3x6.toml", "-o", out, "--no-verify")[0] == 2
    assert snapshot(out) == after


def test_a_sweep_gives_no_figures_for_a_point_that_changed(cli, bundle, tmp_path, monkeypatch):
    example, points = read_bundle(bundle), tmp_path / "sweep/points"

    def build(spec, verifies):
        for earlier in points.glob("*"):
            CHANGES["a new file"](earlier)
        return flow.Built(example, None)

    monkeypatch.setattr(flow, "build", build)
    words = "--vary", "seed=1,2", "-o", "sweep", "--jobs", 1, "--no-verify", "--json"
    code, output, _ = cli("sweep", ROOT / "examples/etf_3x6.toml", *words)
    first, second = json.loads(output)
    assert (code, first["status"], first["nmse"], second["status"]) == (1, "failed", None, "ok")
    assert "changed while the sweep ran" in first["message"]


def test_commands_that_overlap_keep_each_others_results(out):
    bundle, watch = watch_bundle(out)
    verdict = run_regression(bundle.design, bundle.report.core, bundle.rtl, "icarus", 8)
    lutsmith.generate(bundle.design, out)  # the same bytes are no change
    record_results(watch_bundle(out)[1], synthesis=RESULT)
    record_results(watch, verdict)
    report = read_bundle(out).report
    assert (report.verification["status"], list(report.synthesis)) == ("passed", ["ice40"])


def test_a_build_waits_between_the_check_and_the_write(out):
    bundle, watch = watch_bundle(out)
    builder = threading.Thread(
        target=lutsmith.generate, args=(replace(bundle.design, name="b"), out)
    )
    with watch.unchanged(), locked(out):
        builder.start()
        builder.join(0.5)
        assert builder.is_alive()
        assert read_bundle(out).design.name == "core"
    builder.join()
    assert read_bundle(out).design.name == "b"
