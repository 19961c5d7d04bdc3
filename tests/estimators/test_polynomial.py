"""The paper's estimator, against its published figures and against Monte Carlo."""

import json
from dataclasses import replace

import numpy as np
import pytest

import lutsmith
from lutsmith.estimators.paper.optimisers import by_lbfgs
from lutsmith.estimators.paper.polynomial import PolynomialObjective
from lutsmith.estimators.single_stage import only_lookup
from lutsmith.signals.problem import make_problem
from tests.support import DATA, ETF, make_spec, measured, needs_data

PRIORS = {
    "ball": {"p": 0.6},
    "vector p": {"p": [0.5, 0.6, 0.8, 1, 1.5, 2]},
    "gaussian": {"kind": "gaussian"},
    "laplace": {"kind": "laplace", "scale": 3},
    "bernoulli": {"kind": "bernoulli_gaussian", "density": 0.2},
}


def published():
    for point in json.loads((DATA / "paper" / "published_designs.json").read_text()):
        matrix = DATA / "paper" / f"{point['matrix']}_3x6.csv"
        yield make_spec({"matrix": matrix}, {"p": point["p"]}), point


@needs_data
def test_the_published_designs_have_their_published_error():
    errors = [lutsmith.analytic_nmse(spec, p["W"], p["a"]) - p["nmse"] for spec, p in published()]
    assert errors == pytest.approx([0] * 27, abs=1e-5)


@needs_data
def test_no_design_is_worse_than_the_published_one():
    for spec, point in published():
        assert lutsmith.design(spec).analytic_nmse <= point["nmse"] + 1e-5


def test_the_built_in_frame_reaches_the_papers_figure():
    assert lutsmith.design(make_spec()).analytic_nmse == pytest.approx(0.40804, abs=1e-5)


@pytest.mark.parametrize("noise", [{}, {"snr_db": 8}], ids=["clean", "noisy"])
@pytest.mark.parametrize("prior", PRIORS)
def test_monte_carlo_agrees(prior, noise):
    spec = make_spec(
        ETF | noise, PRIORS[prior], estimator={"degree": 3 if prior == "laplace" else 5}
    )
    estimator = lutsmith.design(spec)
    nmse, error = measured(estimator, spec, 400_000)
    assert nmse == pytest.approx(estimator.analytic_nmse, abs=4 * error)
    assert error < 0.002


@pytest.mark.parametrize(
    ("sensing", "prior"),
    [
        ({"kind": "fourier", "rows": 3, "columns": 5, "snr_db": 20}, PRIORS["bernoulli"]),
        ({"kind": "fourier", "rows": 2, "columns": 4}, PRIORS["ball"]),
        (ETF | {"basis": "dct"}, PRIORS["bernoulli"]),
    ],
)
def test_monte_carlo_agrees_for_complex_matrices_and_bases(sensing, prior):
    spec = make_spec(sensing, prior, estimator={"degree": 5})
    estimator = lutsmith.design(spec)
    nmse, error = measured(estimator, spec)
    assert nmse == pytest.approx(estimator.analytic_nmse, abs=4 * error)


@pytest.mark.parametrize("prior", PRIORS)
def test_the_gradient_matches_finite_differences(prior):
    objective = PolynomialObjective(make_problem(make_spec(ETF | {"snr_db": 10}, PRIORS[prior])), 7)
    offset, direction = np.random.default_rng(0).standard_normal((2, 6, 3))
    weights = objective.linear_start() + 0.1 * offset
    odd = objective.best_coefficients(objective.moments(weights))
    up, down = (
        objective.error(objective.moments(weights + h * direction), odd) for h in (1e-6, -1e-6)
    )
    gradient = objective.gradient(weights, objective.moments(weights), odd)
    assert np.vdot(gradient, direction) == pytest.approx((up - down) / 2e-6, rel=1e-4)


def test_a_higher_degree_is_never_worse():
    specs = (make_spec(estimator={"degree": degree}) for degree in (1, 3, 9, 11, 15))
    errors = [lutsmith.design(spec).analytic_nmse for spec in specs]
    assert errors[0] == pytest.approx(0.5)
    assert errors == sorted(errors, reverse=True)


def test_algorithm_1_never_rises_and_meets_the_default():
    sensing = {"kind": "iid", "rows": 3, "columns": 6}
    alternating = lutsmith.design(make_spec(sensing, estimator={"method": "alternating"}))
    assert len(alternating.history) > 4
    assert (np.diff(alternating.history) <= 0).all()
    default = lutsmith.design(make_spec(sensing))
    assert alternating.analytic_nmse == pytest.approx(default.analytic_nmse, abs=1e-4)


@pytest.mark.parametrize("prior", [{"p": 2}, {"kind": "gaussian"}])
def test_it_says_where_the_nonlinearity_gains_nothing(prior):
    estimator = lutsmith.design(make_spec(prior=prior))
    assert estimator.analytic_nmse == pytest.approx(0.5)
    assert "gains nothing" in estimator.notes[0]


@pytest.mark.parametrize("nonlinearity", ["polynomial", "table"])
@pytest.mark.parametrize(("p", "negligible"), [(1.2, False), (1.6, True)])
def test_it_says_where_the_gain_is_real_but_negligible(nonlinearity, p, negligible):
    spec = make_spec(prior={"p": p}, estimator={"nonlinearity": nonlinearity})
    assert any("needs no table" in note for note in lutsmith.design(spec).notes) == negligible


@pytest.mark.parametrize(
    ("basis", "degree"),
    [("chebyshev", 15), ("chebyshev", 25), ("trigonometric", 9), ("rational", 9)],
)
def test_other_bases_match_the_polynomial_and_stay_bounded(basis, degree):
    spec = make_spec(estimator={"nonlinearity": basis, "degree": degree})
    estimator = lutsmith.design(spec)
    assert measured(estimator, spec)[0] < 0.411
    assert np.abs(estimator([1e6, -1e6, 1e6])).max() < 1


def test_a_vector_that_the_converter_clips_does_not_explode():
    blur = np.exp(-0.5 * ((np.arange(8) - np.linspace(0, 7, 6)[:, None]) / 3) ** 2)
    spec = make_spec({"matrix": blur}, PRIORS["bernoulli"], fixed_point={"input_bits": 12})
    problem = make_problem(spec)
    clipped = problem.converter.rounded(10 * problem.draw(200, "test").measurements)
    estimator = by_lbfgs(problem, 9)
    table = only_lookup(estimator.graph).table
    unheld = {table: replace(estimator.graph.parameters[table], reach=None)}
    assert np.abs(estimator.graph.with_parameters(unheld).evaluate_real(clipped)).max() > 1e6
    assert np.abs(estimator(clipped)).max() < 1000
