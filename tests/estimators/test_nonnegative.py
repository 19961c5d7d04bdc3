"""With prior.nonnegative, no kind of estimator or core gives an output below 0."""

import numpy as np
import pytest

import lutsmith
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.estimators.choice import design_estimator
from lutsmith.signals.problem import make_problem

MATRIX = np.random.default_rng(0).standard_normal((4, 7))
# Measurements of every sign and of many levels, most of which no x ≥ 0 would give.
WILD = np.random.default_rng(1).standard_normal((3000, 4)) * np.geomspace(1e-3, 30, 3000)[:, None]
KINDS = {
    "linear": {"nonlinearity": "linear", "adaptive": False},
    "hidden": {"hidden": [8]},
    "table": {"nonlinearity": "table", "adaptive": False},
    "formula": {"nonlinearity": "chebyshev", "adaptive": False},
    "adaptive": {"stages": 2},
}


def spec_of(kind, nonnegative=True, matrix=MATRIX, **sensing):
    return lutsmith.Spec(
        sensing={"matrix": matrix, "snr_db": 20, **sensing},
        prior={"kind": "bernoulli_gaussian", "density": 0.2, "nonnegative": nonnegative},
        estimator=KINDS[kind],
        fixed_point={"search": "formats"},
    )


def designed(spec, like=None):
    return design_estimator(make_problem(spec), spec.estimator, like, effort=0.02)


@pytest.mark.usefixtures("few_samples")
@pytest.mark.parametrize("kind", KINDS)
def test_no_output_is_below_zero(kind):
    spec = spec_of(kind, matrix=MATRIX * np.geomspace(1, 4, 7))
    estimator = designed(spec)
    core = lutsmith.quantize(estimator, spec)
    for model in (estimator, core):
        assert model(WILD).min() >= 0
    assert core.accuracy.fixed.nmse < core.accuracy.linear.nmse  # the baseline is not rectified


def test_a_basis_with_negative_entries_keeps_its_negative_signals():
    assert designed(spec_of("linear", basis="dct"))(WILD).min() < -1


@pytest.mark.usefixtures("few_samples")
def test_a_design_for_given_hardware_has_a_rectifier_only_if_the_hardware_has():
    spec = spec_of("linear")
    rectified = designed(spec)
    again = designed(spec, lutsmith.quantize(rectified, spec).graph)
    assert again.graph.operations == rectified.graph.operations
    assert not again.warnings

    affine = linear_estimator(make_problem(spec))
    again = designed(spec, lutsmith.quantize(affine, spec).graph)
    assert again.graph.operations == affine.graph.operations
    assert "can be below 0" in again.warnings[0]


@pytest.mark.usefixtures("few_samples")
def test_adaptive_snapshots_give_no_output_below_zero():
    spec = spec_of("adaptive", matrix=MATRIX * np.geomspace(1, 4, 7), snapshots=2)
    assert lutsmith.quantize(designed(spec), spec)(WILD.reshape(-1, 8)).min() == 0
