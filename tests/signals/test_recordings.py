"""Pairs, long recordings, pedestals, and the warnings about them."""

import numpy as np
import pytest

from lutsmith import InputError, Spec
from lutsmith.signals.checks import data_warnings
from lutsmith.signals.description import describe
from lutsmith.signals.problem import make_problem
from lutsmith.signals.splitting import split_in_time

MATRIX = np.random.default_rng(1).standard_normal((6, 12))


def pulses(count=600, seed=0):
    rng = np.random.default_rng(seed)
    return rng.exponential(size=(count, 12)) * (rng.random((count, 12)) < 0.3)


def noisy(y, std=0.02):
    return y + std * np.random.default_rng(2).standard_normal(y.shape)


def wandering(count, memory=0.9):
    """Frames that resemble their neighbours."""
    frames = np.random.default_rng(3).standard_normal((count, 12))
    for row in range(1, count):
        frames[row] += memory * frames[row - 1]
    return frames


def from_pairs(x, y, **sections):
    return make_problem(Spec(prior={"samples": x, "measurements": y}, **sections))


def test_pairs_stay_together_and_give_the_matrix_and_the_offset():
    x = pulses()
    y = noisy(x @ MATRIX.T + 500)
    problem = from_pairs(x, y)
    test = problem.draw(1000, "test")
    assert {*map(tuple, np.hstack([test.targets, test.measurements]))} <= {
        *map(tuple, np.hstack([x, y])[-90:])
    }
    assert problem.matrix == pytest.approx(MATRIX, abs=0.01)
    assert problem.sensor.offset == pytest.approx(500, abs=0.02)
    assert problem.noise_std == pytest.approx(0.02, rel=0.1)
    assert "fitted matrix" in describe(Spec(prior={"samples": x, "measurements": y}), problem)


def test_complex_pairs_give_a_complex_matrix():
    matrix, x = MATRIX + 1j * MATRIX[::-1], pulses() + 1j * pulses(seed=5)
    problem = from_pairs(x, x @ matrix.T)
    assert problem.matrix[::2, ::2] + 1j * problem.matrix[1::2, ::2] == pytest.approx(matrix)


def test_a_given_matrix_is_kept_unless_it_does_not_fit():
    x = pulses()
    y = noisy(x @ MATRIX.T)
    kept, scaled = (from_pairs(x, y, sensing={"matrix": gain * MATRIX}) for gain in (1, 50))
    assert np.array_equal(kept.matrix, MATRIX)
    assert data_warnings(kept) == ()
    assert scaled.matrix == pytest.approx(MATRIX, abs=0.01)
    assert "does not explain prior.measurements" in data_warnings(scaled)[0]


@pytest.mark.parametrize("x", [pulses(), wandering(600)], ids=["independent", "wandering"])
@pytest.mark.parametrize(("rows", "words"), [(1, "1 row later"), (-2, "2 rows earlier")])
def test_shifted_pairs_are_named(x, rows, words):
    y = noisy(x @ MATRIX.T)
    assert data_warnings(from_pairs(x, y)) == ()
    assert words in data_warnings(from_pairs(x, np.roll(y, rows, axis=0)))[0]


def test_unrelated_pairs_are_told_from_a_nonlinear_sensor():
    x = pulses() * np.random.default_rng(4).choice([-1, 1], (600, 12))
    y = x @ MATRIX.T
    assert "seem unrelated" in data_warnings(from_pairs(x, y[::-1]))[0]
    assert data_warnings(from_pairs(x, np.tanh(y))) == data_warnings(from_pairs(x, y**2)) == ()


def test_a_sweep_that_ends_outside_the_training_part_is_noticed():
    places = np.linspace(0, 11, 600)[:, None]
    lines = np.exp(-((np.arange(12) - places) ** 2))
    mixed = np.random.default_rng(0).permutation(lines)
    samples = make_problem(Spec(sensing={"matrix": MATRIX}, prior={"samples": lines}))
    assert "shuffle" in data_warnings(samples)[0]
    assert "seem sorted" in data_warnings(from_pairs(lines, noisy(lines @ MATRIX.T)))[0]
    assert data_warnings(from_pairs(mixed, noisy(mixed @ MATRIX.T))) == ()


@pytest.mark.parametrize(
    "fault",
    [
        np.conj,
        lambda y: y.imag + 1j * y.real,
        lambda y: np.hstack([y[:, :2].conj(), y[:, 2:]]),
        lambda y: y + 0.1 * y.conj(),
    ],
    ids=["conjugated", "I and Q exchanged", "in two channels", "imbalance"],
)
def test_the_fitted_sensor_explains_a_y_that_depends_on_the_conjugate(fault):
    matrix = MATRIX + 1j * MATRIX[::-1]
    x, fresh = (pulses(seed=seed) + 1j * pulses(seed=seed + 1) for seed in (0, 2))
    assert from_pairs(x, noisy(x @ matrix.T)).has_complex_matrix
    problem = from_pairs(x, noisy(fault(x @ matrix.T)))
    predicted = problem.sensor.measure(fresh.view(float)).view(complex)
    assert predicted == pytest.approx(fault(fresh @ matrix.T), abs=0.06)
    assert not problem.has_complex_matrix
    given = from_pairs(x, noisy(fault(x @ matrix.T)), sensing={"matrix": matrix})
    assert "I and Q exchanged" in data_warnings(given)[0]


def test_an_snr_that_counts_a_pedestal_is_noticed():
    sensing = {"matrix": MATRIX, "snr_db": 30}
    plain, raised = (
        make_problem(Spec(sensing=sensing, prior={"samples": pulses() + base})) for base in (0, 100)
    )
    samples = raised.draw(400, "train")
    clean = samples.targets @ MATRIX.T
    snr = 10 * np.log10(clean.var(axis=0).mean() / np.var(samples.measurements - clean))
    assert data_warnings(plain) == ()
    assert float(data_warnings(raised)[0].split("only ")[1].split()[0]) == pytest.approx(
        snr, abs=0.5
    )


def test_a_step_that_swallows_the_signal_is_noticed():
    fine, coarse = (
        make_problem(
            Spec(sensing={"matrix": MATRIX}, prior={"p": 1}, fixed_point={"input_lsb": lsb})
        )
        for lsb in (0.01, 1)
    )
    assert data_warnings(fine) == ()
    assert "fixed_point.input_lsb" in data_warnings(coarse)[0]


@pytest.mark.parametrize("lsb", [1e-25, 1e9])
def test_a_step_out_of_all_proportion_to_y_is_refused(lsb):
    spec = Spec(sensing={"matrix": MATRIX}, prior={"p": 1}, fixed_point={"input_lsb": lsb})
    with pytest.raises(InputError, match=r"input_lsb .* units of y"):
        make_problem(spec)


def test_no_frame_spans_two_long_recordings():
    recordings = np.random.default_rng(0).standard_normal((5, 12 * 40))
    times = dict(zip(recordings.ravel(), range(recordings.size), strict=True))
    problem = make_problem(Spec(sensing={"matrix": MATRIX}, prior={"samples": recordings}))
    train = np.vectorize(times.get)(problem.draw(10**6, "train").targets)
    assert len(np.unique(train[:, 0] % 12)) == 12
    assert np.array_equal(train[:, 0] // 480, train[:, -1] // 480)


def test_a_long_column_gives_parts_that_are_apart_in_time():
    column = wandering(12 * 300 + 5)[:, 0]
    times = dict(zip(column, range(len(column)), strict=True))
    problem = make_problem(Spec(sensing={"matrix": MATRIX}, prior={"samples": column[:, None]}))
    train, tune, test = (
        np.vectorize(times.get)(problem.draw(10**6, split).targets)
        for split in ("train", "tune", "test")
    )
    assert all((np.diff(part, axis=1) == 1).all() for part in (train, tune, test))
    assert train.max() < tune.min()
    assert tune.max() < test.min()
    assert len(np.unique(train[:, 0] % 12)) == 12
    assert len(np.unique(test)) == test.size


@pytest.mark.parametrize(
    "spectra", [pulses() + np.arange(12), wandering(7200, 0.99)[:, 0].reshape(600, 12)[::-1]]
)
def test_spectra_and_excerpts_stored_end_to_end_stay_aligned(spectra):
    prior = {"samples": spectra.reshape(-1, 1)}
    train = make_problem(Spec(sensing={"matrix": MATRIX}, prior=prior)).draw(10**6, "train")
    assert {*map(tuple, train.targets)} <= {*map(tuple, spectra)}


def test_frames_come_again_with_new_noise_only_if_there_is_noise():
    quiet, loud = (
        make_problem(Spec(sensing={"matrix": MATRIX} | noise, prior={"samples": pulses() + 1}))
        for noise in ({}, {"snr_db": 20})
    )
    once, again = (problem.draw(1000, "test", repeats=True) for problem in (quiet, loud))
    assert set(np.bincount(again.frames)) == {1000 // len(once)}
    assert len(np.unique(again.measurements, axis=0)) == len(again)
    assert np.array_equal(again.targets, loud.prior.parts["test"][again.frames])


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (pulses(20), pulses(20)[:, :6], r"x\.npy\) holds 20 vectors.* at least 40"),
        (pulses(), np.ones((600, 6)), r"y\.npy\) is the same"),
        (np.ones((600, 12)), pulses()[:, :6], r"x\.npy\) is the same"),
    ],
)
def test_useless_pairs_are_refused_by_the_name_of_the_file(x, y, message, tmp_path):
    np.save(tmp_path / "x.npy", x)
    np.save(tmp_path / "y.npy", y)
    with pytest.raises(InputError, match=message):
        from_pairs(str(tmp_path / "x.npy"), str(tmp_path / "y.npy"))


@pytest.mark.parametrize("baseline", [np.arange(12) * 1000.5, np.arange(12) * (1 + 2j)])
def test_a_baseline_for_each_entry_is_not_taken_for_overlap(baseline):
    plain, raised = (split_in_time(pulses() + base, 6) for base in (0 * baseline, baseline))
    assert len(plain["test"]) > 70
    assert np.array_equal(plain["test"], raised["test"])
