"""Ranges, snapshots, x ≥ 0 and converters, against what the samples themselves show."""

import numpy as np
import pytest

from lutsmith.graph.formats import Format
from lutsmith.signals.matrices import sensing_matrix
from lutsmith.signals.problem import make_problem
from tests.support import make_spec

GAUSSIAN = {"kind": "gaussian", "rows": 8, "columns": 16}
FOURIER = {"kind": "fourier", "rows": 8, "columns": 16}
POOLS = {"matrix": (np.random.default_rng(0).random((8, 16)) < 0.4).astype(float)}
SPARSE = {"kind": "bernoulli_gaussian", "density": 0.2}


def snr_db(problem, samples):
    signals = samples.targets.reshape(-1, problem.matrix.shape[1])
    clean = (signals @ problem.matrix.T).reshape(len(samples), -1)
    return 10 * np.log10(np.sum(clean**2) / np.sum((samples.measurements - clean) ** 2))


def test_the_scale_is_log_uniform_and_the_snr_holds_at_every_level():
    problem = make_problem(make_spec(GAUSSIAN | {"snr_db": 20}, SPARSE | {"scale": [0.03, 3]}))
    samples = problem.draw(40_000, "test")
    assert np.sort(np.log10(samples.scales)) == pytest.approx(np.linspace(-2, 0, 40_000), abs=0.03)
    for part in np.array_split(np.argsort(samples.scales), 4):
        level = samples[part].normalised()
        assert snr_db(problem, level) == pytest.approx(20, abs=0.15)
        assert np.mean(level.targets**2) == pytest.approx(0.2 * 3**2, rel=0.04)


def test_each_vector_counts_as_if_divided_by_its_scale():
    samples = make_problem(make_spec(GAUSSIAN, SPARSE | {"scale": [0.001, 1]})).draw(60_000, "test")
    only_the_loud = np.where(samples.scales[:, None] > 0.1, samples.targets, 0)
    assert samples.nmse(only_the_loud) == pytest.approx(2 / 3, abs=0.02)


@pytest.mark.parametrize("sensing", [POOLS, FOURIER])
@pytest.mark.parametrize(
    "prior", [SPARSE, SPARSE | {"nonnegative": True}, {"p": 0.7, "nonnegative": True}]
)
def test_the_snr_is_what_the_spec_says(sensing, prior):
    problem = make_problem(make_spec(sensing | {"snr_db": 15}, prior))
    assert snr_db(problem, problem.draw(20_000, "test")) == pytest.approx(15, abs=0.1)


@pytest.mark.parametrize("nonnegative", [False, True])
def test_conditions_can_be_pinned_one_by_one(nonnegative):
    prior = SPARSE | {"density": [0.1, 0.5], "scale": [0.1, 2], "nonnegative": nonnegative}
    problem = make_problem(make_spec(POOLS | {"snr_db": [10, 30]}, prior))
    assert np.mean(problem.draw(20_000, "test").targets != 0) == pytest.approx(0.3, abs=0.005)
    pinned = problem.at(scale=8, density=0.15, snr_db=12)
    samples = pinned.draw(20_000, "test")
    assert np.mean(samples.targets**2) == pytest.approx(0.15 * 8**2, rel=0.03)
    assert snr_db(pinned, samples) == pytest.approx(12, abs=0.1)
    varied = problem.at(snr_db=12).draw(20_000, "test").normalised()
    assert snr_db(problem, varied) == pytest.approx(12, abs=0.1)


def test_the_noise_that_the_design_knows_is_the_mean_over_the_ranges():
    spec = make_spec(GAUSSIAN | {"snr_db": [10, 30]}, SPARSE | {"density": [0.1, 0.5]})
    problem = make_problem(spec)
    samples = problem.draw(40_000, "test")
    noise = samples.measurements - samples.targets @ problem.matrix.T
    assert noise.std() == pytest.approx(problem.noise_std, rel=0.02)


def test_snapshots_follow_each_other_and_are_zero_together():
    problem = make_problem(make_spec(FOURIER | {"snapshots": 3}, SPARSE))
    samples = problem.draw(200, "test")
    x = samples.targets.view(complex).reshape(200, 3, 16)
    assert (problem.input_shape, problem.output_shape) == ((3, 8, 2), (3, 16, 2))
    assert np.array_equal((x == 0).all(axis=1), (x == 0).any(axis=1))
    assert not np.any((x[:, 0] == x[:, 1]) & (x[:, 0] != 0))
    y = x @ sensing_matrix("fourier", 8, 16, 0).T
    assert samples.measurements.view(complex) == pytest.approx(y.reshape(200, 24))


def test_a_nonnegative_x_is_the_magnitude_of_the_signed_one():
    signed, magnitudes = (
        make_problem(make_spec(FOURIER, SPARSE | {"nonnegative": flag})).draw(500, "test")
        for flag in (False, True)
    )
    x = np.abs(signed.targets.view(complex))
    assert magnitudes.targets.view(complex) == pytest.approx(x)
    assert magnitudes.energies_about_mean().sum() == pytest.approx(500 * x.var(axis=0).sum())


@pytest.mark.parametrize(
    ("coding", "least", "greatest"),
    [("signed", -8, 7), ("offset_binary", -8, 7), ("unsigned", 0, 15)],
)
def test_measurements_pass_through_the_converter_once(coding, least, greatest):
    pins = {"input_bits": 4, "input_lsb": 0.1, "input_format": coding}
    problem = make_problem(make_spec(GAUSSIAN, SPARSE, fixed_point=pins))
    samples = problem.draw(5000, "test")
    exact = samples.targets @ problem.matrix.T
    expected = 0.1 * np.clip(np.round(exact / 0.1), least, greatest)
    assert samples.measurements == pytest.approx(expected)
    assert np.array_equal(
        Format(4, 0.1, coding).rounded(samples.measurements), samples.measurements
    )
    assert problem.noise_std == pytest.approx(np.sqrt(np.mean((expected - exact) ** 2)), rel=0.03)


# The best uniform quantisers of a unit Gaussian (Max, 1960) have these mean squared errors.
@pytest.mark.parametrize(("bits", "least_error"), [(4, 0.01154), (5, 0.003490)])
def test_a_word_with_no_step_gets_the_best_step(bits, least_error):
    spec = make_spec({"matrix": np.eye(4)}, {"kind": "gaussian"}, fixed_point={"input_bits": bits})
    assert make_problem(spec).noise_std ** 2 == pytest.approx(least_error, rel=0.08)


def test_a_wide_word_has_room_for_vectors_that_the_design_never_saw():
    spec = make_spec({"matrix": np.eye(4)}, {"kind": "laplace"}, fixed_point={"input_bits": 16})
    problem = make_problem(spec)
    fresh = np.random.default_rng(5).laplace(scale=0.5**0.5, size=4_000_000)
    assert problem.converter.count_clipped(fresh) == 0
    assert problem.converter.lsb < 40 / 2**15
