"""`lutsmith run --truth`: each model's error on the user's pairs, and what it warns of."""

import json
import shutil

import numpy as np
import pytest

from lutsmith.cli import main

A = np.exp(-2j * np.pi * np.outer([0, 1, 2, 3, 5, 7], np.arange(8)) / 8) / 6**0.5
SPEC = """[sensing]
matrix = "A.npy"
snr_db = 30
[prior]
kind = "bernoulli_gaussian"
density = 0.3
[estimator]
nonlinearity = "linear"
[fixed_point]
search = "formats"
"""


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    folder = tmp_path_factory.mktemp("score")
    np.save(folder / "A.npy", A)
    (folder / "a.toml").write_text(SPEC)
    assert main(["build", str(folder / "a.toml"), "--no-verify", "-o", str(folder / "out")]) == 0
    return folder / "out"


def signals(count=300, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(0, 0.5**0.5, (count, 8, 2)) @ [1, 1j] * (rng.random((count, 8)) < 0.3)


@pytest.fixture
def scored(cli, core):
    def scored(x, y=None, *flags, folder=core):
        np.save("x.npy", x)
        np.save("y.npy", x @ A.T if y is None else y)
        code, printed, errors = cli("run", folder, "y.npy", "--truth", "x.npy", "--json", *flags)
        return json.loads(printed) if code == 0 else errors

    return scored


def test_each_figure_is_that_of_the_model_s_estimates(scored, cli, core):
    record = scored(x := signals())
    assert (record["warnings"], record["output"]) == ([], None)
    for model in ("fixed", "float", "linear", "l1"):
        cli("run", core, "y.npy", "-o", "estimates.npy", "--model", model)
        nmse = np.sum(np.abs(np.load("estimates.npy") - x) ** 2) / np.sum(np.abs(x) ** 2)
        assert record["nmse"][model] == pytest.approx(nmse, rel=5e-3 if model == "l1" else 1e-12)
    report = json.loads((core / "report.json").read_text())
    assert record["nmse_in_report"]["fixed"] == report["nmse"]["fixed"]
    table = cli("run", core, "y.npy", "--truth", "x.npy", "-o", "again.npy")[1]
    assert f" fixed   {record['nmse']['fixed']:.4f}" in table
    assert np.load("again.npy").shape == x.shape


def test_the_error_bar_is_the_spread_over_new_data(scored, core, tmp_path):
    shutil.copytree(core, tmp_path / "bare", ignore=shutil.ignore_patterns("models.npz"))
    records = [scored(signals(200, seed), folder=tmp_path / "bare") for seed in range(30)]
    assert list(records[0]["nmse"]) == ["fixed"]
    assert not any(record["warnings"] for record in records)
    spread = np.std([record["nmse"]["fixed"] for record in records], ddof=1)
    bars = [record["nmse_standard_error"]["fixed"] for record in records]
    assert np.mean(bars) == pytest.approx(spread, rel=0.35)


def test_signals_unlike_the_prior_get_a_warning(scored):
    x = signals()
    seen = x @ (np.linalg.pinv(A) @ A).T  # all of this is measured, so the core recovers it
    assert "dB better" in scored(seen)["warnings"][0]
    assert "dB worse. No model explains them" in scored(x[::-1], x @ A.T)["warnings"][0]
    assert "The spec's prior" in scored(100 * x)["warnings"][-1]


def test_both_files_take_every_layout(scored):
    x = signals(60)
    y, expected = x @ A.T, scored(x)["nmse"]
    assert scored(x.reshape(20, 3, 8), y.view(float))["nmse"] == expected
    assert scored(x.T, y.ravel())["nmse"] == expected
    assert "set --iq true" in scored(x, y.view(float).ravel())
    flags = "--iq", "true", "--truth-iq", "halves"
    assert scored(np.c_[x.real, x.imag], y.view(float).ravel(), *flags)["nmse"] == expected


def test_pairs_that_cannot_be_scored(scored, cli, core):
    x = signals(60)
    assert "holds 60 vectors, but x.npy holds 59" in scored(x[1:], x @ A.T)
    assert "the core gives 8 complex numbers" in scored(x[:, :7], x @ A.T)
    assert "no NMSE can be formed" in scored(0 * x)
    assert "holds the true signals" in scored(x, None, "-o", "x.npy")
    assert "run needs -o FILE" in cli("run", core, "y.npy")[2]
    assert "--truth-axis says" in cli("run", core, "y.npy", "-o", "e.npy", "--truth-axis", "0")[2]


def test_a_core_that_clips_is_told_to_be_behind_the_linear_estimator(scored):
    record = scored(4 * signals())
    assert record["nmse"]["fixed"] < 2 * record["nmse_in_report"]["fixed"]
    assert "the linear estimator" in record["warnings"][-1]
