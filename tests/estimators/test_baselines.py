import numpy as np
import pytest
from scipy.optimize import linprog, nnls

import lutsmith
from lutsmith.estimators.baselines.l1 import l1_form, l1_solver
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.signals.problem import make_problem
from tests.support import ETF, make_spec, measured

GAUSSIAN = {"kind": "gaussian", "rows": 5, "columns": 12}
LINEAR = {"nonlinearity": "linear"}
FOURIER = {"kind": "fourier", "rows": 6, "columns": 12}
SPARSE = {"kind": "bernoulli_gaussian", "density": 0.15}
MATRIX = np.random.default_rng(1).choice([-1.0, 1.0], (6, 12))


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


def pulses(count=800, seed=0):
    rng = np.random.default_rng(seed)
    peaks = rng.integers(20, 60, (count, 12)) * (rng.random((count, 12)) < 0.1)
    return peaks + rng.integers(0, 3, (count, 12))


def least_squares_nmse(samples):
    """Of the best affine map for these very samples, each divided by its scale."""
    y = np.column_stack([samples.measurements, np.ones(len(samples))]) / samples.scales[:, None]
    x = samples.targets / samples.scales[:, None]
    return np.sum((y @ np.linalg.lstsq(y, x)[0] - x) ** 2) / np.sum(x**2)


def test_the_nonnegative_lasso_matches_nnls():
    """For x ≥ 0 the penalty is linear, so a tall matrix lets it move into y."""
    sensing = {"kind": "gaussian", "rows": 12, "columns": 8, "snr_db": 10}
    problem = make_problem(make_spec(sensing, SPARSE | {"nonnegative": True}))
    solver, measurements = l1_solver(problem), problem.draw(20, "test").measurements
    shift = solver.weight * np.linalg.pinv(problem.matrix).T.sum(axis=1)
    expected = [nnls(problem.matrix, y - shift)[0] for y in measurements]
    assert solver.solve(measurements) == pytest.approx(np.array(expected), abs=1e-4)


def test_the_lasso_over_snapshots_meets_its_optimality_conditions():
    problem = make_problem(make_spec(FOURIER | {"snr_db": 10, "snapshots": 3}, SPARSE))
    solver, y = l1_solver(problem), problem.draw(20, "test").measurements
    matrix = problem.matrix[::2, ::2] + 1j * problem.matrix[1::2, ::2]
    x, y = (a.view(complex).reshape(20, 3, -1) for a in (solver.solve(y), y))
    pull = (y - x @ matrix.T) @ matrix.conj() / solver.weight
    sizes = np.linalg.norm(x, axis=1, keepdims=True)
    active = np.broadcast_to(sizes > 1e-3, x.shape)
    assert np.linalg.norm(pull, axis=1).max() < 1.001
    assert pull[active] == pytest.approx((x / np.maximum(sizes, 1e-9))[active], abs=1e-3)


def test_the_weight_is_near_the_best_at_every_level():
    problem = make_problem(make_spec(FOURIER | {"snr_db": 10}, SPARSE | {"scale": [0.01, 1]}))
    solver = l1_solver(problem)
    for scale in (0.01, 1):
        test = problem.at(scale=scale).draw(400, "test")
        rivals = [solver.with_weights(scale * weight, 0) for weight in np.geomspace(0.02, 0.64, 6)]
        best = min(test.nmse(rival.solve(test.measurements, 1e-3, 200)) for rival in rivals)
        assert test.nmse(solver.roughly(test.measurements)) < 1.15 * best


@pytest.mark.parametrize(("pedestal", "kind"), [(2**15, np.uint16), (2**23, np.int32)])
def test_a_pedestal_costs_the_baselines_nothing(pedestal, kind):
    fresh, found = pulses(500, seed=9), []
    for base in (0, pedestal):
        prior = {"samples": (pulses() + base).astype(kind)}
        problem = make_problem(make_spec({"matrix": MATRIX}, prior))
        y = (fresh + base) @ MATRIX.T
        estimates = l1_solver(problem).roughly(y), linear_estimator(problem)(y)
        found.append([np.mean((x - base - fresh) ** 2) / fresh.var() for x in estimates])
    assert found[1] == pytest.approx(found[0], rel=1e-4)
    assert found[0][0] < 0.3 * found[0][1]


def test_the_affine_baseline_never_fits_the_tuning_frames():
    """A direction that only they hold must stay unknown to it."""
    frames = np.random.default_rng(0).standard_normal((1000, 6))
    frames[700:850] += 50 * np.random.default_rng(1).standard_normal((150, 1))
    problem = make_problem(make_spec(ETF, {"samples": frames}))
    y = np.ones(6) @ problem.matrix.T
    projection = np.linalg.pinv(problem.matrix) @ y
    assert linear_estimator(problem)(50 * y) / 50 == pytest.approx(projection, abs=0.15)


@pytest.mark.parametrize(
    ("sensing", "prior", "pins"),
    [
        (GAUSSIAN | {"snr_db": [5, 25]}, SPARSE | {"density": [0.1, 0.4], "scale": [0.1, 1]}, {}),
        (GAUSSIAN | {"snr_db": 20}, SPARSE | {"nonnegative": True}, {}),
        (FOURIER, SPARSE | {"nonnegative": True, "scale": [0.01, 1]}, {}),
        (FOURIER | {"snr_db": 10, "snapshots": 2}, SPARSE, {}),
        (GAUSSIAN, SPARSE | {"scale": [0.03, 1]}, {"input_bits": 6}),
        (GAUSSIAN, SPARSE, {"input_bits": 8, "input_lsb": 0.002}),
        (GAUSSIAN, SPARSE, {"input_bits": 8, "input_format": "unsigned"}),
        ({"matrix": np.vander(np.linspace(0.3, 1, 12), 6).T}, SPARSE, {"input_bits": 7}),
    ],
)
def test_the_linear_estimator_is_level_with_least_squares(sensing, prior, pins):
    problem = make_problem(make_spec(sensing, prior, fixed_point=pins))
    linear, test = linear_estimator(problem), problem.draw(30_000, "test")
    found = test.nmse(linear.evaluate(test.measurements))
    assert found == pytest.approx(least_squares_nmse(test), rel=0.015)
    assert linear.analytic_nmse is None or linear.analytic_nmse == pytest.approx(found, rel=0.02)


def test_pairs_from_a_nonlinear_sensor_give_both_baselines():
    def sensor(x):
        return 1000 + 80 * np.tanh(x @ MATRIX.T / 80)

    problem = make_problem(
        lutsmith.Spec(prior={"samples": pulses(3000), "measurements": sensor(pulses(3000))})
    )
    test, solver = problem.draw(1000, "test"), l1_solver(problem)
    linear = test.nmse(linear_estimator(problem).evaluate(test.measurements))
    assert linear == pytest.approx(least_squares_nmse(test), rel=0.05)
    assert test.nmse(solver.roughly(test.measurements)) < 0.6 * linear
    assert "fitted" in l1_form(solver, problem)


def test_columns_in_unequal_units_are_all_recovered():
    matrix = MATRIX.T[:, :5] * np.logspace(-3.5, 3.5, 5)
    problem = make_problem(make_spec({"matrix": matrix}, {"kind": "gaussian"}))
    x = np.random.default_rng(0).standard_normal((20, 5))
    assert linear_estimator(problem)(x @ matrix.T) == pytest.approx(x, abs=1e-6)
    assert l1_solver(problem).solve(x @ matrix.T) == pytest.approx(x, abs=1e-6)


def test_the_rounding_of_a_matrix_in_its_file_is_not_taken_for_rank():
    rows = np.random.default_rng(0).standard_normal((3, 6)) * np.logspace(-2, 2, 6)
    matrix = np.vstack([rows, rows[0] / 3 + rows[1]]).astype(np.float32)
    problem = make_problem(make_spec({"matrix": matrix}, {"kind": "gaussian"}))
    assert linear_estimator(problem).analytic_nmse == pytest.approx(0.5)
