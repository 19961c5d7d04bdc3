import numpy as np
import pytest
from scipy.optimize import linprog

import lutsmith
from lutsmith.estimators.l1 import l1_solver
from lutsmith.signals.problem import make_problem
from tests.support import ETF, make_spec, measured

GAUSSIAN = {"kind": "gaussian", "rows": 5, "columns": 12}
LINEAR = {"nonlinearity": "linear"}


def test_basis_pursuit_matches_a_linear_program():
    problem = make_problem(make_spec(GAUSSIAN))
    measurements = problem.draw(20, "test").measurements
    for y, x in zip(measurements, l1_solver(problem).solve(measurements), strict=True):
        unit = np.abs(y).max()
        parts = linprog(
            np.ones(24), A_eq=np.hstack([problem.matrix, -problem.matrix]), b_eq=y / unit
        ).x
        assert x / unit == pytest.approx(parts[:12] - parts[12:], abs=1e-3)


def test_the_lasso_meets_its_optimality_conditions():
    problem = make_problem(make_spec(GAUSSIAN | {"snr_db": 10}))
    solver, y = l1_solver(problem), problem.draw(20, "test").measurements
    x = solver.solve(y)
    pull = (y - x @ problem.matrix.T) @ problem.matrix / solver.weight
    active = np.abs(x) > 1e-3 * np.abs(x).max()
    assert np.abs(pull).max() < 1.001
    assert pull[active] == pytest.approx(np.sign(x[active]), abs=1e-3)


def test_the_linear_estimator_is_wieners():
    spec = make_spec(
        GAUSSIAN | {"snr_db": 5}, {"p": np.linspace(0.8, 2, 12).tolist()}, estimator=LINEAR
    )
    problem = make_problem(spec)
    a, c = problem.matrix, np.diag(problem.prior.variances)
    wiener = c @ a.T @ np.linalg.inv(a @ c @ a.T + problem.noise_std**2 * np.eye(5))
    assert pytest.approx(wiener) == lutsmith.design(spec)(np.eye(5)).T


@pytest.mark.parametrize("estimator", [{}, {"stages": 2}])
def test_a_design_from_data_is_never_worse_than_the_affine_one(estimator):
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((6, 6)) * np.geomspace(10, 0.1, 6)
    train, fresh = rng.standard_normal((2, 4000, 6)) @ mixing + np.arange(6) * 30
    spec = make_spec(ETF, {"kind": "data", "samples": train}, estimator=estimator)
    y = np.column_stack([fresh @ make_problem(spec).matrix.T, np.ones(len(fresh))])
    least = np.sum((y @ np.linalg.lstsq(y, fresh)[0] - fresh) ** 2)
    assert np.sum((lutsmith.design(spec)(y[:, :3]) - fresh) ** 2) < 1.01 * least


def test_a_rank_deficient_matrix_is_as_good_as_its_independent_rows():
    frame = make_problem(make_spec()).matrix
    spec = make_spec({"matrix": np.vstack([frame, frame[0] - frame[1], 0 * frame[0]])})
    assert measured(lutsmith.design(spec), spec)[0] == pytest.approx(0.408, abs=0.005)
