"""From a spec with a fast transform to a verified bundle, and on to `run` and `update`."""

import json
from functools import partial

import numpy as np
import pytest
import scipy.linalg

from lutsmith import Design, Spec, flow
from lutsmith.estimators.choice import design_estimator
from lutsmith.graph.operations import Transform
from lutsmith.quantise.updating import spec_within
from lutsmith.signals.operators import PartialTransform
from lutsmith.signals.problem import make_problem
from tests.support import ROOT, assert_verified, make_spec

pytestmark = pytest.mark.usefixtures("few_samples", "brief_training")

SPARSE = {"kind": "bernoulli_gaussian", "density": 0.05}
SPEC = """
[sensing]
kind = "hadamard"
columns = 32
keep = [30, 1, 7, 12, 0, 21, 9, 18, 27, 4, 14, 23, 3, 16, 29, 10]
snr_db = 30
[prior]
kind = "bernoulli_gaussian"
density = 0.05
[estimator]
stages = 2
[hardware]
reloadable = true
"""


@pytest.fixture
def brief_training(monkeypatch):
    monkeypatch.setattr(flow, "design_estimator", partial(design_estimator, effort=0.05))


def test_phase_ramps_reach_the_verilog_and_every_model_with_no_dense_form(
    cli, tmp_path, monkeypatch
):
    rng = np.random.default_rng(0)
    matrix = scipy.linalg.dft(32)[rng.permutation(32)[:16]] * np.exp(0.3j * np.arange(32))
    matrix *= np.exp(6j * rng.random((16, 1)))
    x = rng.standard_normal((300, 64)).view(complex) * (rng.random((300, 32)) < 0.05) / 2**0.5
    for name, array in (("A", matrix), ("x", x), ("y", x @ matrix.T)):
        np.save(tmp_path / name, array)
    monkeypatch.delattr(PartialTransform, "matrix")
    keys = "prior.kind=bernoulli_gaussian", "prior.density=0.05", "sensing.snr_db=30"
    keys += "estimator.transform=fast", "estimator.stages=2"
    settings = (word for key in keys for word in ("--set", key))
    code, summary, _ = cli("build", "--matrix", "A.npy", *settings, "-o", "out", "--no-verify")
    assert code == 0
    assert "rows of the 32-point DFT, with a factor for each row and column" in " ".join(
        summary.split()
    )
    assert "try estimator.adaptive" not in summary
    nmse = json.loads(cli("run", "out", "y.npy", "--truth", "x.npy", "--json")[1])["nmse"]
    assert nmse["linear"] == pytest.approx(0.5, rel=0.1)
    assert max(nmse["fixed"], nmse["float"], nmse["l1"]) < 0.1
    assert_verified(Design.load(tmp_path / "out" / "design.json"), vectors=4)


def test_the_linear_estimator_is_one_transform():
    sensing = {"kind": "fourier", "rows": 4, "columns": 16, "snr_db": 30}
    spec = make_spec(sensing, SPARSE, estimator={"nonlinearity": "linear", "transform": "fast"})
    design = flow.build(spec, verifies=False).bundle.design
    assert len(design.graph.of_kind(Transform)) == 1
    assert design.accuracy.fixed.nmse == pytest.approx(0.75, rel=0.03)
    assert_verified(design, vectors=4)


def test_an_update_keeps_the_form_that_auto_would_not_choose(cli, tmp_path):
    (tmp_path / "a.toml").write_text(SPEC)
    build = "build", "a.toml", "--set", "estimator.transform=fast", "--no-verify"
    assert cli(*build, "-o", "old")[0] == 0
    update = "update", "old", "a.toml", "-o", "new", "--no-verify", "--set"
    code, summary, _ = cli(*update, "prior.density=0.07")
    assert code == 0
    assert "fast Hadamard transform" in summary
    np.save(tmp_path / "B.npy", np.random.default_rng(0).standard_normal((16, 32)))
    for key, reason in (
        ("sensing.matrix=B.npy", "the core applies a fast transform"),
        ("estimator.transform=dense", 'the hardware is "fast"'),
    ):
        code, _, error = cli(*update, key)
        assert code == 2
        assert reason in error


def test_an_update_of_a_released_core_stays_dense():
    old = Design.load(ROOT / "tests/fixtures/version_2/reloadable_adaptive/design.json")
    spec = Spec.load(ROOT / "examples/wideband.toml")
    assert make_problem(spec).transform is not None
    assert make_problem(spec_within(spec, old)).transform is None
