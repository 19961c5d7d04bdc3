"""prior.real: a real x behind a complex matrix."""

import json

import numpy as np
import pytest

import lutsmith
from lutsmith.arrays import nmse
from lutsmith.estimators.choice import design_estimator
from lutsmith.signals.checks import data_warnings
from lutsmith.signals.problem import make_problem

RNG = np.random.default_rng(0)
MATRIX = RNG.standard_normal((2, 12)).view(complex)
STACKED = np.stack([MATRIX.real, MATRIX.imag], axis=1).reshape(4, 6)
X = RNG.standard_normal((1200, 6)) * (RNG.random((1200, 6)) < 0.2)
MODEL = {"kind": "bernoulli_gaussian", "density": 0.2}


def designed(matrix, prior, estimator):
    prior = prior | {"measurements": X @ matrix.T} if "measurements" in prior else prior
    spec = lutsmith.Spec(sensing={"matrix": matrix}, prior=prior, estimator=estimator)
    return design_estimator(make_problem(spec), spec.estimator, effort=0.02)


@pytest.mark.parametrize(
    ("prior", "estimator"),
    [
        (MODEL | {"nonnegative": True}, {"nonlinearity": "linear"}),
        ({"p": 0.5}, {"nonlinearity": "polynomial", "degree": 3}),
        (MODEL, {"adaptive": True, "stages": 2}),
        ({"samples": X}, {}),
        ({"samples": X, "measurements": None}, {"hidden": [8]}),
    ],
)
def test_the_design_is_that_of_the_stacked_real_matrix(prior, estimator):
    estimates = designed(MATRIX, prior | {"real": True}, estimator)(X @ MATRIX.T)
    assert estimates.dtype == float
    assert nmse(estimates, designed(STACKED, prior, estimator)(X @ STACKED.T)) < 1e-4


def test_a_bundle_takes_a_complex_y_and_gives_a_real_x(tmp_path):
    spec = lutsmith.Spec(
        sensing={"matrix": MATRIX, "snr_db": 30},
        prior=MODEL | {"real": True},
        estimator={"nonlinearity": "linear"},
        fixed_point={"search": "formats"},
    )
    lutsmith.generate(lutsmith.quantize(lutsmith.design(spec), spec), tmp_path / "out")
    estimates = lutsmith.Design.load(tmp_path / "out/design.json")(X @ MATRIX.T)
    assert estimates.dtype == float
    assert nmse(estimates, X @ np.linalg.pinv(STACKED) @ STACKED) < 0.03
    report = json.loads((tmp_path / "out/report.json").read_text())
    assert (report["input_is_complex"], report["output"]["complex"]) == (True, False)
    assert (report["input"]["values"], report["output"]["values"]) == (4, 6)


@pytest.mark.parametrize("prior", [{"samples": X}, MODEL | {"nonnegative": True}])
def test_a_real_x_without_the_key_gets_a_warning_that_names_it(prior):
    def warnings(matrix, **keys):
        return data_warnings(
            make_problem(lutsmith.Spec(sensing={"matrix": matrix}, prior=prior | keys))
        )

    assert "prior.real = true" in warnings(MATRIX)[0]
    assert warnings(MATRIX, real=True) == warnings(STACKED) == ()


@pytest.mark.parametrize(
    ("sensing", "prior", "name"),
    [({}, {"samples": 1j * X}, "prior.samples"), ({"basis": 1j * np.eye(6)}, MODEL, "basis")],
)
def test_complex_samples_or_a_complex_basis_contradict_the_key(sensing, prior, name):
    spec = lutsmith.Spec(sensing={"matrix": MATRIX} | sensing, prior=prior | {"real": True})
    with pytest.raises(lutsmith.InputError, match=f"prior.real.*{name}"):
        make_problem(spec)
