"""The estimators for a fast transform, against their dense counterparts."""

import numpy as np
import pytest
import scipy.linalg

from lutsmith import Spec
from lutsmith.arrays import decibels
from lutsmith.estimators.baselines.l1 import l1_solver
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.estimators.choice import design_estimator
from lutsmith.graph.operations import Product, Transform
from lutsmith.signals.problem import make_problem

SPARSE = {"kind": "bernoulli_gaussian", "density": 0.04}
SQUARE = {"fourier": scipy.linalg.dft, "hadamard": scipy.linalg.hadamard}
EFFORT = 0.08


def factors(kind, count, rng):
    signs = rng.choice([-1.0, 1.0], count)
    return {
        "none": np.ones(count),
        "signs": signs,
        "phases": np.exp(0.37j * np.arange(count)),
        "sizes": signs * np.geomspace(0.5, 2, count),
        "fading": np.geomspace(1e-5, 1, count) ** (np.arange(count) % 4 == 0),
    }[kind]


def both_forms(basis, rows="none", columns="none", sensing=None, prior=None, **estimator):
    """The specs of one 64×128 problem, fast and dense."""
    rng = np.random.default_rng(3)
    matrix = 0.03 * SQUARE[basis](128)[np.append(rng.permutation(127)[:63] + 1, 0)]
    matrix = factors(rows, 64, rng)[:, None] * matrix * factors(columns, 128, rng)
    sensing = {"matrix": matrix, "snr_db": 30, **(sensing or {})}
    return [
        Spec(sensing=sensing, prior=SPARSE | (prior or {}), estimator={"transform": t, **estimator})
        for t in ("fast", "dense")
    ]


def error_db(estimator, problem, vectors=600):
    test = problem.draw(vectors, "test")
    return decibels(test.nmse(estimator.evaluate(test.measurements)))


@pytest.mark.parametrize(
    "case",
    [
        ("fourier", "phases", "phases"),
        ("hadamard", "fading", "signs"),
        ("hadamard", "none", "none"),
    ],
)
def test_the_linear_estimator_is_wieners(case):
    fast, dense = (linear_estimator(make_problem(spec)) for spec in both_forms(*case))
    y = np.random.default_rng(0).standard_normal((3, fast.graph.shapes[fast.graph.input].size))
    assert not fast.graph.of_kind(Product)
    assert fast.evaluate(y) == pytest.approx(dense.evaluate(y), abs=1e-6)
    assert fast.analytic_nmse == pytest.approx(dense.analytic_nmse)


@pytest.mark.parametrize(
    ("columns", "prior"),
    [("sizes", {}), ("signs", {"nonnegative": True, "density": 0.5})],
)
def test_the_linear_estimator_is_near_the_best_for_unlike_entries_or_a_mean(columns, prior):
    problems = [make_problem(s) for s in both_forms("hadamard", "none", columns, prior=prior)]
    fast, dense = (error_db(linear_estimator(p), problems[1]) for p in problems)
    assert dense - 0.1 < fast < dense + 0.7


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        (("fourier", "phases", "sizes"), {}),
        (("hadamard", "sizes", "sizes"), {"prior": {"nonnegative": True}}),
        (("hadamard", "signs", "none"), {"sensing": {"snapshots": 2}}),
    ],
)
def test_l1_finds_the_dense_solvers_minimum(case, keys):
    problems = [make_problem(spec) for spec in both_forms(*case, **keys)]
    y = problems[1].draw(2, "test").measurements
    fast, dense = (l1_solver(p).with_weights(2e-3, 0.0).solve(y) for p in problems)
    assert np.abs(dense).max() > 0.3
    assert fast == pytest.approx(dense, abs=1e-4)


def oracle_errors(problem, test):
    """The errors of the posterior mean that is told which entries are not zero."""
    test, matrix, vectors = test.normalised(), problem.matrix, len(test)
    ridge = problem.noise_std**2 / problem.prior.scale**2
    xs, ys = (v.reshape(vectors * problem.snapshots, -1) for v in (test.targets, test.measurements))
    estimates = np.zeros_like(xs)
    for x, y, estimate in zip(xs, ys, estimates, strict=True):
        known = matrix[:, x != 0]
        gram = known.T @ known + ridge * np.eye(known.shape[1])
        estimate[x != 0] = np.linalg.solve(gram, known.T @ y)
    return test.errors(estimates.reshape(vectors, -1))


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        (("fourier", "none", "none"), {"prior": {"scale": [0.01, 1]}}),
        (("fourier", "phases", "phases"), {}),
        (("fourier", "signs", "signs"), {"sensing": {"snapshots": 2}}),
        (("hadamard", "fading", "sizes"), {}),
        (("hadamard", "signs", "signs"), {"prior": {"nonnegative": True}}),
    ],
)
def test_fast_stages_come_near_the_oracle(case, keys):
    spec, dense = both_forms(*case, **keys)
    estimator = design_estimator(make_problem(spec), spec.estimator, effort=EFFORT)
    problem = make_problem(dense)
    assert estimator.graph.of_kind(Transform)
    assert not estimator.graph.of_kind(Product)
    # At this size a few failures set the mean error, so the test is of the typical vector.
    test = problem.draw(300, "test")
    ours, oracle = test.errors(estimator.evaluate(test.measurements)), oracle_errors(problem, test)
    assert np.median(ours) < 2 * np.median(oracle)
    errors = [error_db(stage, problem, 100) for stage in estimator.earlier_stages]
    assert errors[0] < error_db(linear_estimator(problem), problem) - 2
    assert errors[-1] < errors[0] - 10


def test_fast_stages_work_on_the_coherent_matrix_of_neighbouring_rows():
    spec = Spec(
        sensing={"kind": "fourier", "columns": 64, "keep": list(range(24)), "snr_db": 30},
        prior=SPARSE,
        estimator={"transform": "fast", "adaptive": True},
    )
    problem = make_problem(spec)
    estimator = design_estimator(problem, spec.estimator, effort=EFFORT)
    assert error_db(estimator, problem) < error_db(linear_estimator(problem), problem) - 5
