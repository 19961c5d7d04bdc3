"""models.npz: what is stored comes back, and a damaged file is refused."""

import json

import numpy as np
import pytest

import lutsmith
from lutsmith.bundle import models
from lutsmith.estimators.baselines.l1 import L1Solver
from lutsmith.estimators.paper.expansions import Expansion
from lutsmith.estimators.paper.polynomial import Polynomial
from lutsmith.estimators.single_stage import single_stage
from lutsmith.graph.curves import Polyline, Rectifier
from lutsmith.graph.knots import CrowdedKnots, EvenKnots, ListedKnots
from lutsmith.graph.operations import Product
from tests.support import ROOT

RNG = np.random.default_rng(0)
WEIGHTS, Y = RNG.standard_normal((2, 4, 3))
CURVES = [
    Polyline(CrowdedKnots(0.5, 1, 3.0), RNG.random((4, 5))),
    Polyline(EvenKnots(-1.0, 2.0, 3), RNG.random((1, 3))),
    Polyline(ListedKnots(np.array([0, 0.1, 2])), RNG.random((1, 3))),
    Polynomial(RNG.random(4)),
    Expansion("rational", RNG.random(4), 2.0, 0.3),
    Rectifier(),
]
RELEASED = ROOT / "tests/fixtures/version_1/cascade/models.npz"


def stored(path, curve=CURVES[0]):
    floating, linear = (lutsmith.Estimator(single_stage(WEIGHTS, c)) for c in (curve, None))
    rivals = models.Models("print", floating, linear, L1Solver(WEIGHTS.T, 0.1, None, False))
    path.write_bytes(models.dumps(rivals))
    return rivals


def opened(path):
    with np.load(path) as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("index").tobytes()), arrays


def assert_refused(path, index, arrays, cause):
    np.savez(path, **arrays, index=np.frombuffer(json.dumps(index).encode(), np.uint8))
    with pytest.raises(lutsmith.InputError, match=f"models.npz cannot be read .*{cause}.*build"):
        models.load(path, "print")


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: type(curve).__name__)
def test_every_curve_comes_back(tmp_path, curve):
    before = stored(path := tmp_path / "models.npz", curve)
    after = models.load(path, "print")
    assert after.floating(Y).tolist() == before.floating(Y).tolist()
    assert after.l1.solve(Y).tolist() == before.l1.solve(Y).tolist()


def test_version_1_gives_what_its_layers_say_and_can_be_stored_again(tmp_path):
    index, arrays = opened(RELEASED)
    layers, fingerprint = index["models"]["floating"]["layers"], index["models"]["fingerprint"]
    signals = [y := 0.1 * RNG.standard_normal((50, arrays["arr_0"].shape[1]))]
    for layer in layers:
        sums = signals[-1] @ arrays[layer["matrix"]["array"]].T
        sums += sum(gain * signals[source] for source, gain in layer["skips"])
        sums += arrays[layer["bias"]["array"]] if layer["bias"] else 0
        if curve := layer["curve"]:
            sums = np.interp(sums, *(arrays[curve[key]["array"]][0] for key in ("knots", "values")))
        signals.append(sums)
    (path := tmp_path / "models.npz").write_bytes(models.dumps(models.load(RELEASED, fingerprint)))
    floating = models.load(path, fingerprint).floating
    assert floating(y) == pytest.approx(signals[-1], rel=1e-10, abs=1e-14)
    matrices = {product.matrix for product in floating.graph.of_kind(Product).values()}
    assert len(matrices) == len({layer["matrix"]["array"] for layer in layers})


def graph_of(index):
    return index["models"]["floating"]["graph"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda index, _: index.update(format_version=3), "newer"),
        (lambda index, _: index["models"].update(kind="Pickle"), "unknown kind"),
        (lambda index, _: index["models"].update(linear=None), ""),
        (
            lambda index, _: graph_of(index)["operations"][1].update(op="divide"),
            "unknown operation",
        ),
        (
            lambda index, _: graph_of(index)["operations"][1].update(source="stage1.estimate"),
            "cycle",
        ),
        (lambda _, arrays: arrays.pop("arr_0"), "arr_0"),
        (lambda _, arrays: arrays.update(arr_0=WEIGHTS.T), "does not fit"),
        (lambda _, arrays: arrays.update(arr_0=WEIGHTS * np.nan), "NaN"),
        (lambda _, arrays: arrays.update(arr_0=WEIGHTS * 1j), "real numbers"),
        (lambda _, arrays: arrays.update(arr_1=arrays["arr_1"][:, 1:]), ""),
        (lambda _, arrays: arrays.update(arr_1=arrays["arr_1"][1:]), ""),
    ],
)
def test_a_damaged_file_gets_a_clear_error(tmp_path, damage, cause):
    stored(path := tmp_path / "models.npz")
    index, arrays = opened(path)
    damage(index, arrays)
    assert_refused(path, index, arrays, cause)


def test_a_damaged_file_of_version_1_gets_one_too(tmp_path):
    index, arrays = opened(RELEASED)
    index["models"]["floating"]["layers"][1]["skips"] = [[5, 1.0]]
    assert_refused(tmp_path / "models.npz", index, arrays, "layer 2")


def test_a_cut_file_and_another_designs_are_refused(tmp_path):
    stored(path := tmp_path / "models.npz")
    with pytest.raises(lutsmith.InputError, match="another design"):
        models.load(path, "other")
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(lutsmith.InputError, match="cannot be read"):
        models.load(path, "print")
