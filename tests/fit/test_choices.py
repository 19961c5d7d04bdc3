"""Which keys of a spec the search may set."""

import numpy as np
import pytest

from lutsmith.fit.ladders import OpenChoices
from lutsmith.hardware.devices import named

SPARSE = {"prior.kind": "bernoulli_gaussian", "prior.density": 0.1}
MATRIX = {"sensing.kind": "gaussian", "sensing.rows": 4, "sensing.columns": 8} | SPARSE
LARGE = {"sensing.kind": "hadamard", "sensing.rows": 1024, "sensing.columns": 4096}


def ladders(keys):
    return OpenChoices(None, keys).ladders(named("ecp5-25k"))


@pytest.mark.parametrize(
    ("keys", "kinds"),
    [
        (MATRIX, ["linear", "adaptive", "plain"]),
        (MATRIX | {"estimator.adaptive": True}, ["adaptive"]),
        (MATRIX | {"estimator.nonlinearity": "Linear"}, ["linear"]),
        (MATRIX | {"estimator.table_per_output": True}, ["plain"]),
        (MATRIX | {"estimator.degree": 5}, ["the spec's estimator"]),
        (MATRIX | {"estimator.nonlinearity": "rational"}, ["the spec's estimator"]),
        (MATRIX | {"estimator.hidden": [8]}, ["the spec's estimator"]),
        (SPARSE | LARGE, ["linear", "fast transform"]),
        (SPARSE | {"sensing.pulse": [1, 0.5]}, ["linear", "filters"]),
    ],
)
def test_only_the_kinds_that_agree_with_the_spec_are_tried(keys, kinds):
    assert [ladder.name.partition(",")[0] for ladder in ladders(keys)] == kinds


def test_given_stages_and_a_given_bound_are_kept():
    found = ladders(MATRIX | {"estimator.stages": 9, "fixed_point.max_nmse": 0.1})
    assert [(list(ladder.keys), ladder.losses) for ladder in found] == [([9], ({},))] * 2


def test_recordings_get_hidden_layers_too():
    samples = np.random.default_rng(0).standard_normal((200, 8))
    keys = {key: value for key, value in MATRIX.items() if key not in SPARSE}
    found = ladders(keys | {"prior.samples": samples})
    assert [ladder.keys[32] for ladder in found[-2:]] == [
        {"estimator.hidden": [32]},
        {"estimator.hidden": [32, 32]},
    ]
