"""The choice of the matrix, against brute force, Monte Carlo and known optima."""

from itertools import product

import numpy as np
import pytest
import scipy.signal

import lutsmith
from lutsmith import InputError, Spec
from lutsmith.accuracy import effort
from lutsmith.sensing import choice
from lutsmith.sensing.criteria import AffineError, Coherence
from lutsmith.sensing.formats import with_matrix
from lutsmith.sensing.search import least_affine_error, least_coherence
from lutsmith.sensing.statistics import SignalStatistics
from lutsmith.sensing.weights import random_matrix
from lutsmith.signals.problem import make_problem

KINDS = "signs", "binary", "real"
LINEAR = {"nonlinearity": "linear"}
SPARSE = {"kind": "bernoulli_gaussian", "density": 0.15}


@pytest.fixture(autouse=True)
def _little_effort():
    with effort.using(effort.Effort(samples=0.05, search=0.03)):
        yield


def smooth(count, length=12, seed=0, pole=0.9):
    """Frames of a low-pass process on a pedestal. A complex pole gives a complex band."""
    rng = np.random.default_rng(seed)
    white = rng.standard_normal((count, length + 50))
    if np.iscomplexobj(pole):
        white = white + 1j * rng.standard_normal(white.shape)
    return 0.5 + scipy.signal.lfilter([0.05], np.poly([pole, pole]), white)[:, 50:]


def chosen(kind, prior, rows=4, estimator=LINEAR, **sensing):
    return Spec(sensing={"design": kind, "rows": rows, **sensing}, prior=prior, estimator=estimator)


def coherence(matrix):
    unit = matrix / np.linalg.norm(matrix, axis=0)
    return np.abs(unit.conj().T @ unit - np.eye(unit.shape[1])).max()


@pytest.mark.parametrize("is_scale_free", [False, True])
@pytest.mark.parametrize("unit", [0, 1j])
def test_the_gradients_match_differences(is_scale_free, unit):
    rng = np.random.default_rng(0)
    basis = rng.standard_normal((5, 7)) + unit * rng.standard_normal((5, 7))
    covariance, (matrix, step) = basis @ basis.conj().T, rng.standard_normal((2, 3, 5))
    for criterion in (
        AffineError(covariance, covariance.real + 1, 0.3, 0.01, is_scale_free),
        Coherence(5, basis, is_scale_free),
        Coherence(5, None, is_scale_free),
    ):
        slope = (criterion(matrix + 1e-6 * step)[0] - criterion(matrix - 1e-6 * step)[0]) / 2e-6
        assert np.sum(criterion(matrix)[1] * step) == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize(("kind", "weights"), [("signs", (-1, 1)), ("binary", (0, 1))])
def test_a_tiny_search_comes_near_to_brute_force(kind, weights):
    covariance, noise = np.cov(smooth(2000, 5).T), 0.01

    def error(matrix):
        cross = matrix @ covariance
        gains = np.linalg.solve(cross @ matrix.T + noise * np.eye(2), cross)
        return np.trace(covariance - cross.T @ gains)

    least = min(error(np.reshape(each, (2, 5))) for each in product(weights, repeat=10))
    criterion = AffineError(covariance, covariance, noise, 0.0, False)
    assert error(least_affine_error(criterion, kind, 2, np.random.default_rng(0))) < 1.1 * least


@pytest.mark.parametrize(("kind", "shape"), [("real", (3, 6)), ("signs", (6, 16))])
def test_an_equiangular_frame_is_found_where_one_exists(kind, shape):
    rows, columns = shape
    criterion = Coherence(columns, None, kind == "real")
    matrix = least_coherence(criterion, kind, rows, np.random.default_rng(0))
    welch_bound = ((columns - rows) / (rows * (columns - 1))) ** 0.5
    assert coherence(matrix) == pytest.approx(welch_bound, rel=0.03)


@pytest.mark.parametrize("kind", KINDS)
def test_a_basis_is_measured_less_coherently_than_at_random(kind):
    rng = np.random.default_rng(0)
    basis = np.exp(2j * np.pi * np.outer(range(20), range(20)) / 20)
    matrices = least_coherence(Coherence(20, basis, kind == "real"), kind, 9, rng)
    matrices = [matrices, *(random_matrix(kind, 9, 20, seed) for seed in range(5))]
    signs = [2 * matrix - 1 if kind == "binary" else matrix for matrix in matrices]
    grams = [(m @ basis).conj().T @ (m @ basis) / 180 - np.eye(20) for m in signs]
    ours, *others = (np.sum(np.abs(gram) ** 4) for gram in grams)
    assert ours < 0.75 * min(others)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("pole", [0.9, 0.9j])
def test_recordings_gain_on_new_frames(kind, pole):
    estimator = lutsmith.design(chosen(kind, {"samples": smooth(1500, pole=pole)}, snr_db=30))
    matrix, x = estimator.sensing_matrix, smooth(4000, seed=1, pole=pole)
    allowed = {"signs": {-1, 1}, "binary": {0, 1}}.get(kind)
    assert matrix.shape == (4, 12)
    assert set(matrix.ravel()) == allowed if allowed else matrix.std() == pytest.approx(1, rel=0.3)

    # The noise of 30 dB behind random matrices, by Monte Carlo.
    power = np.mean(np.abs(x @ random_matrix(kind, 500, 12, 1).T) ** 2)
    noise = np.random.default_rng(2).standard_normal((2, len(x), 4)) * (power / 1000) ** 0.5
    noise = (noise[0] + 1j * noise[1]) / 2**0.5 if np.iscomplexobj(x) else noise[0]
    nmse = np.sum(np.abs(estimator(x @ matrix.T + noise) - x) ** 2) / np.sum(np.abs(x) ** 2)
    assert nmse < 0.8 * estimator.sensing.random.nmse


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("prior", [{"samples": smooth(1500)}, SPARSE | {"nonnegative": True}])
def test_the_noise_is_that_of_a_random_matrix(kind, prior):
    spec = chosen(kind, prior, columns=12, snr_db=20)
    signal = SignalStatistics.of(spec)
    problem = make_problem(with_matrix(spec, np.ones((4, 12)), signal))
    x = problem.draw(20_000, "train").targets
    power = np.mean([np.mean((x @ random_matrix(kind, 12, 12, s).T) ** 2) for s in range(150)])
    assert problem.sensor_noise_std**2 == pytest.approx(power / 100, rel=0.08)


def test_the_rounding_of_y_shapes_the_matrix():
    x = smooth(1500)

    def error(designed_bits):
        sensing = {"design": "real", "rows": 4}
        pins = {"input_bits": designed_bits}
        spec = Spec(sensing=sensing, prior={"samples": x}, estimator=LINEAR, fixed_point=pins)
        y = x @ lutsmith.design(spec).sensing_matrix.T
        step = np.abs(y).max() / 32
        y = np.column_stack([np.round(y / step), np.ones(len(y))])
        return np.linalg.lstsq(y, x, rcond=None)[1].sum()

    assert error(6) < 0.85 * error(24)


def test_later_frames_do_not_change_the_matrix():
    x = smooth(1500)
    other = np.vstack([x[:-300], smooth(300, seed=5, pole=0.8)])
    first, second = (lutsmith.design(chosen("real", {"samples": each})) for each in (x, other))
    assert np.array_equal(first.sensing_matrix, second.sensing_matrix)


def test_the_random_matrix_stays_if_nothing_beats_it(monkeypatch):
    monkeypatch.setattr(choice, "least_affine_error", lambda *_: np.ones((4, 12)))
    estimator = lutsmith.design(chosen("signs", {"samples": smooth(1500)}))
    assert np.array_equal(estimator.sensing_matrix, random_matrix("signs", 4, 12, 0))
    assert "A is random" in estimator.notes[0]


def test_sparse_recordings_get_a_matrix_for_sparse_signals():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((3000, 8)) * (rng.random((3000, 8)) < 0.08) * np.linspace(1, 1.3, 8)
    estimator = lutsmith.design(chosen("real", {"samples": x}, estimator={"stages": 2}))
    # The principal components would leave four channels unmeasured.
    assert np.linalg.norm(estimator.sensing_matrix, axis=0).min() > 1.5


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"sensing": {"matrix": np.ones((2, 12))}}, "sensing.design.*sensing.matrix"),
        ({"sensing": {"kind": "gaussian"}}, "sensing.design.*sensing.kind"),
        ({"prior": {"measurements": np.ones((9, 7))}}, "sensing.design.*prior.measurements"),
        ({"sensing": {"rows": 13}}, "sensing.rows is 13 and sensing.columns 12; sensing.design"),
        ({"sensing": {"rows": None}}, "sensing.design needs sensing.rows"),
        ({"sensing": {"design": "sign"}}, "sensing.design.*signs"),
        ({"sensing": {"design": None, "signal_bits": 8}}, "sensing.signal_bits.*sensing.design"),
        ({"sensing": {"signal_lsb": 1e9}}, "sensing.signal_lsb.*units of x"),
        ({"fixed_point": {"input_format": "unsigned"}}, "sensing.design.*input_format"),
        (
            {"sensing": {"signal_lsb": 0.005}, "fixed_point": {"input_lsb": 0.05}},
            "input_lsb = 0.05 must be sensing.signal_lsb.*use 0.04",
        ),
    ],
)
def test_an_error_names_the_keys(changes, named):
    keys = {"sensing": {"design": "signs", "rows": 4}, "prior": {"samples": smooth(400)}}
    sections = {name: keys.get(name, {}) | changes.get(name, {}) for name in {*keys, *changes}}
    with pytest.raises(InputError, match=named):
        lutsmith.design(Spec(**sections))
