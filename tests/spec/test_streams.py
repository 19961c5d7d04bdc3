"""The keys of a stream, and their errors."""

import numpy as np
import pytest

import lutsmith
from lutsmith import Spec
from lutsmith.errors import InputError

PULSE = [0.0, 0.0, 0.6, 1.0, 0.5, 0.2]
SPARSE = {"kind": "bernoulli_gaussian", "density": 0.1}
COLUMN = np.arange(3000.0) % 7


def spec_with(**changes):
    sections = {"sensing": {"pulse": PULSE}, "prior": SPARSE}
    for name, keys in changes.items():
        sections[name] = keys if name == "prior" else sections.get(name, {}) | keys
    return Spec(**sections)


def test_a_stream_has_tables_and_never_adapts():
    spec = spec_with(prior=SPARSE | {"nonnegative": True, "scale": [0.1, 1]})
    assert spec.is_stream
    assert (spec.estimator.nonlinearity, spec.estimator.adaptive) == ("table", False)


@pytest.mark.parametrize("text", ["0.5\n1\n0.25\n0\n", "0.5,1,0.25\n", "height\n0.5\n1\n0.25\n"])
def test_a_pulse_may_be_a_row_or_a_column_of_a_file(tmp_path, text):
    (tmp_path / "h.csv").write_text(text)
    spec = spec_with(sensing={"pulse": str(tmp_path / "h.csv")})
    assert spec.sensing.pulse.tolist() == [0.5, 1, 0.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "sensing.pulse"),
        ("0\n0\n", "pulse.*all zero; list"),
        ("1,2\n3,4\n5,7\n", "pulse.*matrix; give"),
    ],
)
def test_a_file_that_holds_no_pulse_is_refused(tmp_path, text, message):
    (tmp_path / "h.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        spec_with(sensing={"pulse": str(tmp_path / "h.csv")})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sensing": {"pulse": []}}, "sensing.pulse.*empty; list"),
        ({"sensing": {"pulse": [0, 0]}}, "sensing.pulse.*all zero; list"),
        ({"sensing": {"pulse": np.eye(3)}}, "sensing.pulse.*3×3 matrix; give"),
        ({"sensing": {"pulse": [1, np.nan]}}, "sensing.pulse.*finite"),
        ({"sensing": {"pulse": np.ones(300)}}, "sensing.pulse.*at most 256.*cut"),
        ({"sensing": {"matrix": np.eye(2)}}, "sensing.matrix does not go with a stream.*remove"),
        ({"sensing": {"basis": "dct"}}, "sensing.basis does not go with a stream.*remove"),
        ({"sensing": {"snapshots": 2}}, "sensing.snapshots does not go.*sensing.channels"),
        ({"sensing": {"channels": 0}}, "sensing.channels"),
        ({"estimator": {"adaptive": True}}, "estimator.adaptive does not go.*remove"),
        ({"estimator": {"table_per_output": True}}, "table_per_output does not go"),
        ({"estimator": {"nonlinearity": "rational"}}, 'nonlinearity = "rational".*"table"'),
        ({"estimator": {"lookahead": -1}}, "estimator.lookahead"),
        ({"hardware": {"reloadable": True}}, "hardware.reloadable does not go.*remove"),
        ({"prior": {"p": 0.4}}, 'prior.kind = "lp_ball".*"bernoulli_gaussian"'),
        ({"prior": {"samples": np.ones((900, 3))}}, "one long column.*prior.channel"),
        ({"prior": {"samples": COLUMN, "measurements": COLUMN[1:]}}, "3,000 samples.*2,999"),
    ],
)
def test_what_does_not_go_with_a_stream_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        spec_with(**changes)


@pytest.mark.parametrize(("name", "key"), [("sensing", "channels"), ("estimator", "lookahead")])
def test_a_streams_keys_need_a_stream(name, key):
    sections = {"sensing": {"matrix": np.eye(2)}, "prior": SPARSE}
    sections[name] = sections.get(name, {}) | {key: 3}
    with pytest.raises(InputError, match=f"{name}.{key} applies only to a stream; give"):
        Spec(**sections)


def test_a_lookahead_must_reach_the_pulse():
    with pytest.raises(InputError, match=r"lookahead is 1.*at least 2, or remove"):
        lutsmith.design(spec_with(estimator={"lookahead": 1}))
