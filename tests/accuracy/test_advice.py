"""Advice names a key only where it could help, and the spec then accepts it."""

import re
import tomllib

import numpy as np
import pytest

import lutsmith
from lutsmith.accuracy.advice import better_estimator
from lutsmith.signals.problem import make_problem
from tests.quantise import estimators
from tests.support import make_spec

SPARSE = {"kind": "bernoulli_gaussian", "density": 0.15}
PROBLEM = make_problem(make_spec({"kind": "gaussian", "rows": 6, "columns": 12}, SPARSE))
FORMS = [
    {},
    {"nonlinearity": "linear"},
    {"nonlinearity": "table"},
    {"table_per_output": True},
    {"stages": 3},
    {"adaptive": True, "stages": 1},
    {"adaptive": True, "stages": 32},
    {"hidden": [64]},
]


def advice(keys, is_recorded=False, built=None, gain=0.5):
    options = make_spec(estimator=keys).estimator
    if options.adaptive:
        estimator = estimators.adaptive(PROBLEM, built or options.stages)
    else:
        estimator = estimators.hidden(PROBLEM)
    stages = tuple(gain**n for n in range(built or options.stages))
    return better_estimator(options, estimator, stages, is_recorded)


@pytest.mark.parametrize("is_recorded", [False, True])
@pytest.mark.parametrize("keys", FORMS, ids=str)
def test_no_advised_key_is_set_already_and_each_change_gives_a_valid_spec(keys, is_recorded):
    text = advice(keys, is_recorded)
    is_exhausted = keys.get("hidden") if is_recorded else keys.get("stages") == 32
    assert bool(text) != bool(is_exhausted)
    for change in text.removeprefix("; try ").split(", or "):
        added, _, removed = change.partition(" in place of ")
        if "=" in added:
            new = tomllib.loads(added)["estimator"]
            assert not set(new) & set(keys)
            kept = {k: v for k, v in keys.items() if f"estimator.{k}" not in removed}
            if "adaptive" in keys and "adaptive" not in kept:
                kept.pop("stages")
            make_spec(estimator=kept | new)


def test_more_stages_are_advised_only_while_stages_gain():
    keys = {"adaptive": True, "stages": 4}
    assert advice(keys) == "; try 8 stages in place of 4"
    assert advice(keys, gain=0.999) == advice(keys, built=3) == ""


@pytest.mark.usefixtures("few_samples")
def test_only_the_word_that_causes_the_loss_is_to_be_widened():
    pins = {"search": "formats", "input_bits": 12, "weight_bits": 14, "output_bits": 3}
    spec = make_spec(
        {"matrix": np.eye(3) + 0.3, "snr_db": 20},
        estimator={"nonlinearity": "linear"},
        fixed_point=pins | {"max_loss_db": 0.05},
    )
    with pytest.raises(lutsmith.TargetError) as error:
        lutsmith.quantize(lutsmith.design(spec), spec)
    assert re.findall(r"fixed_point\.\w+", str(error.value)) == ["fixed_point.output_bits"]
