"""Ranges, pairs, and keys that imply or exclude others."""

import re

import numpy as np
import pytest

from lutsmith.errors import InputError
from lutsmith.spec.model import HardwareSpec, Spec
from lutsmith.spec.settings import changed_hardware, parse_settings, parse_variations

BASE = {
    "sensing.kind": "gaussian", "sensing.rows": 3, "sensing.columns": 6,
    "prior.kind": "bernoulli_gaussian", "prior.density": 0.1,
}  # fmt: skip
X = np.random.default_rng(0).standard_normal((50, 6))
Y = np.tanh(X[:, :3])


def load(settings):
    return Spec.load(None, {**BASE, **parse_settings(settings.split())})


@pytest.mark.parametrize(
    ("settings", "form"),
    [
        ("", (False, "polynomial", 1)),
        ("prior.nonnegative=false sensing.snapshots=1", (False, "polynomial", 1)),
        ("prior.scale=[0.01,1]", (True, "table", 6)),
        ("prior.density=[0.05,0.15] estimator.stages=1", (True, "table", 1)),
        ("sensing.snr_db=[10,40]", (True, "table", 6)),
        ("sensing.snapshots=4", (True, "table", 6)),
        ("prior.nonnegative=true estimator.stages=12", (True, "table", 12)),
        ("estimator.adaptive=true", (True, "table", 6)),
        ("prior.scale=[0.01,1] estimator.adaptive=false", (False, "polynomial", 1)),
        ("prior.scale=[0.01,1] estimator.nonlinearity=linear", (False, "linear", 1)),
        ("sensing.snr_db=[10,40] estimator.hidden=[8]", (False, "table", 1)),
        ("estimator.hidden=[]", (False, "polynomial", 1)),
    ],
)
def test_the_estimator_follows_the_signals(settings, form):
    estimator = load(settings).estimator
    assert (estimator.adaptive, estimator.nonlinearity, estimator.stages) == form


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("prior.scale=[1,0.01]", "prior.scale must rise, but is a reversed range; write [0.01, 1]"),
        ("sensing.snr_db=[20,20]", "snr_db must rise, but is an empty range; widen it, or write"),
        ("prior.density=[]", "prior.density must be one number or a range [low, high]"),
        ("prior.density=[0.1,0.2,0.3]", "not a list of 3"),
        ("prior.density=[0.1,2]", "prior.density[1] is 2; it must be at most 1"),
        ("prior.scale=[0,1]", "prior.scale[0] is 0; it must be above 0"),
        ("sensing.snapshots=0", "sensing.snapshots is 0; it must be at least 1"),
        (
            "sensing.snapshots=2 prior.density=none prior.kind=laplace",
            'kind = "bernoulli_gaussian"',
        ),
        ("sensing.snapshots=2 estimator.nonlinearity=polynomial", "set estimator.adaptive = false"),
        ("estimator.adaptive=true estimator.table_per_output=true", "remove estimator.table_per"),
        ("estimator.hidden=[8] estimator.adaptive=true", "hidden does not go with estimator.adapt"),
        ("estimator.hidden=[8] estimator.stages=2", "hidden does not go with estimator.stages"),
        ("estimator.hidden=8 estimator.nonlinearity=linear", 'hidden needs nonlinearity = "table"'),
        ("estimator.hidden=[8,0]", "estimator.hidden[1] is 0; it must be at least 1"),
        ("sensing.order=rows", "sensing.order says how a flat sensing.matrix runs"),
        ("fixed_point.input_format=gray", 'it must be "signed", "unsigned" or "offset_binary"'),
        ("hardware.stream_bits=60", "use a multiple of 8, such as 64"),
        ("hardware.stream_bits=64 hardware.input_lanes=2", "both set the lanes"),
        ("hardware.interface=plain hardware.reloadable=true", "reloadable needs a stream"),
        ("hardware.interface=plain hardware.framing=count", "framing needs a stream"),
        ("hardware.reloadable=true hardware.memories=inline", "does not go with memories"),
        ("prior.density=[1e-9,0.1]", "prior.density[0] is 1e-09; it must be at least 1e-05"),
        ("hardware.stream_bits=8 fixed_point.output_bits=9", "stream_bits is only 8"),
        ("hardware.latency=0", "hardware.latency is 0; it must be at least 1"),
    ],
)
def test_errors_name_the_key_and_the_fix(settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(settings)


def test_lists_on_the_command_line():
    varied = parse_variations(["estimator.hidden=[64],[8, 8]", "sensing.variable=c{1,2},s.A"])
    assert list(varied.values()) == [[[64], [8, 8]], ["c{1,2}", "s.A"]]
    assert load("prior.scale=[0.01,1]").prior.scale == (0.01, 1.0)
    _, hardware = changed_hardware("core", HardwareSpec(), {"hardware.memories": "inline"})
    assert hardware == HardwareSpec(memories="inline")


@pytest.fixture
def pairs(tmp_path):
    def pairs(x, y, sensing=None, **keys):
        np.save(tmp_path / "x.npy", x)
        np.savez(tmp_path / "y.npz", y=y, other=y)
        files = {"samples": tmp_path / "x.npy", "measurements": tmp_path / "y.npz"}
        prior = {**files, "measurements_variable": "y", **keys}
        return Spec(prior=prior, **({"sensing": sensing} if sensing else {}))

    return pairs


@pytest.mark.parametrize("sensing", [None, {"basis": "dct"}, {"matrix": np.eye(3, 6)}])
@pytest.mark.parametrize(("x", "y"), [(X, Y), (X.T, Y.T), (X, Y.T)])
def test_pairs_come_out_one_a_row(pairs, x, y, sensing):
    spec = pairs(x, y, sensing)
    assert (spec.prior.samples.tolist(), spec.prior.measurements.tolist()) == (
        X.tolist(),
        Y.tolist(),
    )
    assert (spec.sensing.shape, spec.sensing.has_matrix) == ((3, 6), "matrix" in (sensing or {}))
    assert not spec.is_one_recording


def test_pairs_of_long_recordings_and_of_single_values(pairs):
    spec = pairs(X.ravel(), Y.ravel(), {"rows": 3, "columns": 6})
    assert (spec.prior.samples.tolist(), spec.prior.measurements.tolist()) == (
        X.tolist(),
        Y.tolist(),
    )
    assert pairs(X[:, 0], Y).sensing.shape == (3, 1)


@pytest.mark.parametrize(
    ("x", "y", "sensing", "message"),
    [
        (X, Y[1:], None, r"x\.npy\) holds 50 vectors, but .*y\.npz\) holds 49; give one y"),
        (X, X[1:], None, r"x\.npy\) holds 50 vectors, but .*y\.npz\) holds 49; give one y"),
        (X.T, Y[1:].T, None, r"x\.npy\) holds 50 vectors, but .*y\.npz\) holds 49; give one y"),
        (X, np.where(Y > 0.9, np.nan, Y), None, r"y\.npz: has NaN or infinity in row"),
        (X, Y, {"matrix": np.eye(4, 6)}, r"y\.npz: .* vectors of length 3, but .* 4 rows"),
        (X, Y, {"snr_db": 20}, r"snr_db does not go with prior\.measurements"),
    ],
)
def test_pairs_that_do_not_fit(pairs, x, y, sensing, message):
    with pytest.raises(InputError, match=message):
        pairs(x, y, sensing)


def test_only_pairs_need_no_matrix():
    with pytest.raises(InputError, match=r"the section \[sensing\] is missing"):
        Spec(prior={"samples": X})
    with pytest.raises(InputError, match="needs either matrix, or kind"):
        Spec(sensing={"rows": 3, "columns": 6}, prior={"samples": X})
    with pytest.raises(InputError, match=r"measurements needs prior\.samples"):
        Spec(prior={"measurements": Y})
