import csv
import json
import shutil
from pathlib import Path

import pytest
from distributed import LocalCluster

from lutsmith.hardware.devices import named
from lutsmith.sweep.results import failed_row, result_files, with_pareto
from tests.support import ROOT

SWEEP = (
    "sweep",
    ROOT / "examples" / "etf_3x6.toml",
    "-o",
    "sweep",
    "--set",
    "fixed_point.search=formats",
)


def table():
    return list(csv.DictReader(Path("sweep/sweep.csv").read_text().splitlines()))


@pytest.mark.usefixtures("few_samples")
def test_a_failed_point_loses_no_other_and_a_sweep_resumes(cli):
    words = (*SWEEP, "--vary", "fixed_point.weight_bits=2,99,6", "--no-verify", "--jobs", 1)
    assert cli(*words)[0] == 1
    coarse, failed, fine = first = table()
    assert [row["status"] for row in first] == ["bound missed", "failed", "ok"]
    assert "at most 32" in failed["message"]
    assert float(fine["nmse"]) < float(coarse["nmse"])
    assert Path("sweep/sweep.png").read_bytes().startswith(b"\x89PNG")

    shutil.rmtree(Path("sweep", fine["bundle"]))
    assert "Building 1 of 3 points" in cli(*words)[2]
    assert table() == first
    assert cli(*words, "--device", "xc7a35t")[0] == 1
    devices = json.loads(Path("sweep", fine["bundle"], "report.json").read_text())["devices"]
    cells = [int(rows[-1]["estimated_cells"]) for rows in (first, table())]
    assert cells == [devices[name]["cells"] for name in ("ice40-hx8k", "xc7a35t")]
    assert "Building 2 of 3 points" in cli(*words, "--set", "prior.p=0.5")[2]


def test_a_sweep_runs_on_a_dask_cluster(cli):
    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        few_inputs = "--set", "fixed_point.input_bits=3"
        words = "--vary", "hardware.interval=1,6", "--scheduler", address, "--json"
        code, output, _ = cli(*SWEEP, *few_inputs, *words)
    rows = json.loads(output)
    assert (code, [row["verification"] for row in rows]) == (0, ["passed"] * 2)
    assert rows[0]["nmse"] == rows[1]["nmse"]
    assert rows[0]["multipliers"] == 0 < rows[1]["multipliers"]


@pytest.mark.parametrize(
    ("vary", "message"), [("prior.densty=1,2", "prior.density"), ("prior.p", "--vary prior.p=")]
)
def test_a_wrong_key_is_bad_input(cli, vary, message):
    code, _, errors = cli(*SWEEP, "--vary", vary)
    assert (code, message in errors, Path("sweep").exists()) == (2, True, False)


def test_the_pareto_front():
    places = [(100, 0.5), (200, 0.4), (200, 0.45), (300, 0.4), (400, 0.2), (None, None)]
    rows = with_pareto([{"estimated_cells": cells, "nmse": nmse} for cells, nmse in places])
    assert [row["pareto"] for row in rows] == [True, True, False, False, True, False]


def test_text_stays_text_in_the_csv():
    rows = with_pareto([{"name": "=1+1"} | failed_row('@a,"b"')])
    (row,) = csv.DictReader(
        result_files(rows, ["name"], named("up5k"))["sweep.csv"].decode().splitlines()
    )
    assert (row["name"], row["message"]) == ("'=1+1", '\'@a,"b"')
