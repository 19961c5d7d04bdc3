import numpy as np
import pytest
import scipy.linalg

from lutsmith import InputError, Spec
from lutsmith.arrays import real_matrix
from lutsmith.signals.problem import make_problem
from lutsmith.signals.recognition import NoTransformError, recognised

SPARSE = {"kind": "bernoulli_gaussian", "density": 0.05}
SQUARE = {"fourier": scipy.linalg.dft, "hadamard": scipy.linalg.hadamard, "identity": np.eye}
KEEP = [9, 0, 4, 15, 2]


def problem_of(sensing, prior=SPARSE, hardware=None, **estimator):
    spec = Spec(sensing=sensing, prior=prior, estimator=estimator, hardware=hardware or {})
    return make_problem(spec)


def in_real_form(matrix):
    return real_matrix(matrix) if np.iscomplexobj(matrix) else matrix


@pytest.mark.parametrize("kind", SQUARE)
def test_keep_picks_rows_in_its_own_order(kind, tmp_path):
    (tmp_path / "rows.txt").write_text("\n".join(map(str, KEEP)))
    (tmp_path / "line.csv").write_text(",".join(map(str, KEEP)))
    expected = SQUARE[kind](16)[KEEP] / (1 if kind == "identity" else 5**0.5)
    for keep in (KEEP, np.array(KEEP), tmp_path / "rows.txt", tmp_path / "line.csv"):
        matrix = problem_of({"kind": kind, "columns": 16, "keep": keep}).matrix
        assert matrix == pytest.approx(in_real_form(expected))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"keep": [1, 5, 1]}, "repeats row 1"),
        ({"keep": [0, 1] * 8}, "not a mask"),
        ({"keep": [0, 99]}, "has row 99, but the rows are 0 to 15"),
        ({"keep": [1, 16]}, "subtract 1"),
        ({"keep": [-2, 3]}, "write that frequency as 14"),
        ({"keep": [1.5]}, "whole numbers, but holds 1.5"),
        ({"keep": []}, "list of rows"),
        ({"keep": [[0, 1], [2, 3]]}, "not a 2×2 table"),
        ({"keep": [0, 1], "rows": 3}, "lists 2 rows, but sensing.rows is 3"),
        ({"keep": [0, 1], "columns": None}, "needs sensing.columns"),
        ({"keep": [0, 1], "kind": "gaussian"}, "picks rows of a square matrix"),
        ({"rows": 17}, "no more rows than columns"),
        ({"rows": 4000, "columns": 10_000}, "not a power of two. It is too large to store"),
    ],
)
def test_bad_rows_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        problem_of({"kind": "fourier", "columns": 16, **keys})


def disguised(kind, rng, is_complex):
    """Rows of a transform in random order, with random factors."""
    rows, columns = (rng.uniform(0.5, 2, n) * rng.choice([-1, 1], n) for n in (12, 32))
    if is_complex:
        rows, columns = (f * np.exp(6j * rng.random(len(f))) for f in (rows, columns))
    return rows[:, None] * SQUARE[kind](32)[rng.permutation(32)[:12]] * columns


@pytest.mark.parametrize(
    ("kind", "is_complex"), [("fourier", True), ("hadamard", True), ("hadamard", False)]
)
def test_a_disguised_transform_acts_as_its_matrix(kind, is_complex):
    rng = np.random.default_rng(1)
    matrix = disguised(kind, rng, is_complex)
    problem = problem_of({"matrix": matrix}, transform="fast", adaptive=True)
    operator, dense = problem.transform, in_real_form(matrix)
    x, y = rng.standard_normal((3, dense.shape[1])), rng.standard_normal((3, len(dense)))
    assert operator.basis == kind
    assert operator.apply(x) == pytest.approx(x @ dense.T)
    assert operator.adjoint(y) == pytest.approx(y @ dense)
    assert operator.matrix == pytest.approx(dense)
    assert operator.column_norms == pytest.approx(np.linalg.norm(dense, axis=0))
    assert operator.powers(np.ones(dense.shape[1])) == pytest.approx(np.sum(dense**2, axis=1))
    assert "with a factor for each row and column" in problem.sensor.notes[0]


@pytest.mark.parametrize("kind", ["fourier", "hadamard"])
def test_the_rounding_of_a_file_adds_no_factors(kind):
    found = recognised(np.round(SQUARE[kind](64)[KEEP] / 32, 4))
    assert list(found.rows) == KEEP
    assert np.ptp(found.row_factors) == np.ptp(found.column_factors) == 0
    assert found.row_factors[0] == pytest.approx(0.25, rel=2e-3)


def test_auto_stays_dense_where_the_rounding_of_a_file_would_exceed_the_noise():
    matrix = np.round(scipy.linalg.dft(256)[:64] / 32, 4)
    noisy, clean = (problem_of({"matrix": matrix, "snr_db": s}, adaptive=True) for s in (30, 60))
    assert noisy.transform is not None
    assert clean.transform is None
    assert "but for errors 5" in clean.sensor.notes[0]


def test_a_matrix_that_is_almost_a_transform_is_not_taken_for_one():
    exact = scipy.linalg.dft(16)[KEEP]
    for factor, reason in (
        (0, "is 0"),
        (1.5, "differ in size"),
        (-1, "fits no"),
        (1.01, "fits no"),
    ):
        changed = exact.copy()
        changed[2, 5] *= factor
        with pytest.raises(NoTransformError, match=reason) as error:
            recognised(changed)
        assert "row 3, column 6" in str(error.value)
    with pytest.raises(NoTransformError, match="row 6 is a multiple of its row 2"):
        recognised(np.vstack([exact, 2 * exact[1]]))


@pytest.mark.parametrize(
    ("sensing", "prior", "reason"),
    [
        ({"kind": "bernoulli"}, {}, "fits no row"),
        ({"kind": "fourier", "columns": 24}, {}, "24 columns, which is not a power of two"),
        ({"kind": "fourier"}, {"real": True}, "y is complex and x is real"),
        ({"kind": "hadamard", "basis": "dct"}, {}, "cannot be applied as a fast transform"),
    ],
)
def test_fast_on_another_matrix_says_why(sensing, prior, reason):
    with pytest.raises(InputError, match=reason):
        problem_of({"rows": 8, "columns": 16, **sensing}, SPARSE | prior, transform="fast")


@pytest.mark.parametrize("kind", ["fourier", "hadamard"])
def test_another_size_is_dense_with_a_note(kind):
    problem = problem_of({"kind": kind, "rows": 12, "columns": 12})
    assert problem.transform is None
    assert "not a power of two" in problem.sensor.notes[0]
    assert np.linalg.matrix_rank(problem.matrix) == len(problem.matrix)


def test_auto_takes_the_fast_form_where_it_is_cheaper_and_can_keep_the_timing():
    def is_fast(rows, columns, hardware=None, **estimator):
        sensing = {"kind": "fourier", "rows": rows, "columns": columns}
        keys = {"adaptive": True, **estimator}
        return problem_of(sensing, hardware=hardware, **keys).transform is not None

    assert is_fast(64, 256)
    assert not is_fast(32, 128)
    assert not is_fast(64, 256, transform="dense")
    assert not is_fast(64, 256, {"interval": 3})
    assert not is_fast(64, 256, {"latency": 200})
    assert not is_fast(64, 256, {"reloadable": True})
    assert is_fast(256, 1024, {"reloadable": True})


def test_the_largest_problem_is_drawn_at_its_snr_with_no_matrix():
    sensing = {"kind": "hadamard", "rows": 2**14, "columns": 2**16, "snr_db": 20}
    problem = problem_of(sensing, adaptive=True)
    samples = problem.draw(4, "test")
    clean = problem.sensor.measure(samples.coefficients)
    assert np.var(samples.measurements - clean) / np.var(clean) == pytest.approx(0.01, rel=0.1)
    with pytest.raises(InputError, match="dense form"):
        _ = problem.matrix
