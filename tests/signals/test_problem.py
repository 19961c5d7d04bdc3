import numpy as np
import pytest

from lutsmith import InputError
from lutsmith.signals.matrices import basis_matrix, sensing_matrix
from lutsmith.signals.priors import LpBall
from lutsmith.signals.problem import make_problem
from lutsmith.signals.recordings import ball_summary, fit_ball
from lutsmith.signals.splitting import split_in_time
from tests.support import DATA, ETF, make_spec, needs_data

FOURIER = {"kind": "fourier", "rows": 4, "columns": 8}


@pytest.mark.parametrize(
    "prior",
    [
        {"p": 0.4, "scale": 3},
        {"p": [0.4, 0.5, 0.8, 1, 2, 4]},
        {"kind": "gaussian", "scale": 2},
        {"kind": "laplace"},
        {"kind": "bernoulli_gaussian", "density": 0.2},
    ],
)
def test_samples_have_the_exact_variances_and_the_snr(prior):
    problem = make_problem(make_spec(ETF | {"snr_db": 12}, prior))
    samples = problem.draw(400_000, "test")
    assert samples.targets.var(axis=0) == pytest.approx(problem.prior.variances, rel=0.04)
    clean = samples.targets @ problem.matrix.T
    snr = np.sum(clean**2) / np.sum((samples.measurements - clean) ** 2)
    assert 10 * np.log10(snr) == pytest.approx(12, abs=0.1)


def test_the_ball_is_filled_evenly():
    """A share r^N of a ball lies within the radius r."""
    x = LpBall(np.full(3, 0.6)).draw(100_000, "test", np.random.default_rng(0))
    shares = np.sum(np.abs(x) ** 0.6, axis=1) ** (3 / 0.6)
    assert np.sort(shares) == pytest.approx(np.linspace(0, 1, len(x)), abs=0.006)


def test_complex_parts_are_zero_together():
    problem = make_problem(make_spec(FOURIER, {"kind": "bernoulli_gaussian", "density": 0.3}))
    samples = problem.draw(1000, "test")
    x = samples.targets.view(complex)
    assert np.array_equal(x.real == 0, x.imag == 0)
    assert samples.measurements.view(complex) == pytest.approx(
        x @ sensing_matrix("fourier", 4, 8, 0).T
    )


def test_the_splits_share_no_sample():
    problem = make_problem(make_spec())
    drawn = [
        problem.draw(100, split, batch).targets
        for split in ("train", "tune", "test")
        for batch in (0, 1)
    ]
    assert len(np.unique(np.vstack(drawn), axis=0)) == 600


@pytest.mark.parametrize(("rows", "columns"), [(3, 6), (4, 5), (5, 10), (7, 14)])
def test_frames_are_equiangular_and_tight(rows, columns):
    frame = sensing_matrix("etf", rows, columns, 0)
    angles = np.abs(frame.T @ frame)[~np.eye(columns, dtype=bool)]
    assert angles == pytest.approx(((columns - rows) / (rows * (columns - 1))) ** 0.5)
    assert frame @ frame.T == pytest.approx(np.eye(rows) * columns / rows, abs=1e-9)


@needs_data
def test_the_built_in_frame_has_the_papers_columns():
    paper = np.loadtxt(DATA / "paper" / "etf_3x6.csv", delimiter=",")
    assert np.abs(sensing_matrix("etf", 3, 6, 0).T @ paper).max(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("name", ["dct", "haar"])
def test_bases_are_orthonormal_and_start_flat(name):
    basis = basis_matrix(name, 16)
    assert basis.T @ basis == pytest.approx(np.eye(16), abs=1e-12)
    assert basis[:, 0] == pytest.approx(0.25)


@pytest.mark.parametrize("p", [0.4, 0.7, 1.2])
@pytest.mark.parametrize("size", [6, 32])
def test_p_and_scale_are_recovered(p, size):
    x = LpBall(np.full(size, p), 5.0).draw(2000, "test", np.random.default_rng(3))
    fitted, scale = fit_ball(x)
    assert fitted == pytest.approx(p, rel=0.1)
    assert scale == pytest.approx(5.0, rel=0.25)
    assert ball_summary(x) == ({"p": fitted, "scale": scale}, ())


def test_no_ball_fits_exactly_sparse_vectors_or_the_corners_of_a_box():
    rng = np.random.default_rng(0)
    sparse = rng.standard_normal((500, 32)) * (rng.random((500, 32)) < 0.1)
    for x in (sparse, rng.choice([-1.0, 1.0], (500, 8))):
        fitted, (note,) = ball_summary(x)
        assert fitted == {}
        assert "No ℓp ball fits" in note


@pytest.mark.parametrize("hop", [1, 5, 32])
def test_overlapping_frames_do_not_leak(hop):
    stream = np.random.default_rng(0).standard_normal(2000 * hop)
    frames = np.lib.stride_tricks.sliding_window_view(stream, 32)[::hop]
    parts = {split: frames[rows] for split, rows in split_in_time(frames, 8).items()}
    assert not np.isin(parts["test"], np.vstack([parts["train"], parts["tune"]])).any()


def test_shuffled_overlapping_frames_are_refused():
    rng = np.random.default_rng(0)
    frames = np.lib.stride_tricks.sliding_window_view(rng.standard_normal(2000), 32)
    with pytest.raises(InputError, match="in the order of recording"):
        split_in_time(rng.permutation(frames), 8)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"kind": "data", "samples": np.ones((7, 6))}, "7 vectors.* 40"),
        ({"kind": "data", "samples": np.ones((90, 5))}, "length 5.* 6 columns"),
        ({"p": [0.4, 0.5]}, "2 exponents.* 6 entries"),
    ],
)
def test_wrong_sizes_give_both_numbers(prior, message):
    with pytest.raises(InputError, match=message):
        make_problem(make_spec(prior=prior))
