"""Hidden layers, judged on samples that the tests draw and lutsmith never sees."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import lutsmith
from lutsmith.arrays import nmse
from lutsmith.estimators.choice import design_estimator
from lutsmith.estimators.hidden import search
from lutsmith.estimators.hidden.augmentation import Augmenter
from lutsmith.estimators.hidden.runs import Hyperparameters, TrainedNetwork
from lutsmith.estimators.hidden.training_data import TrainingData
from lutsmith.graph.operations import Lookup, Product
from lutsmith.signals.problem import make_problem
from tests.support import assert_verified, make_spec, measured

MATRIX = np.random.default_rng(0).standard_normal((3, 8))


EFFORT = 0.04  # 2,400 steps for these small networks


def designed(spec):
    return design_estimator(make_problem(spec), spec.estimator, effort=EFFORT)


def bumps(count, seed):
    """Two numbers give each, so three measurements suffice; but not for a linear estimator."""
    centres, heights = np.random.default_rng(seed).uniform((0, 0.5), (7, 1), (count, 2)).T
    return heights[:, None] * np.exp(-0.5 * (np.arange(8) - centres[:, None]) ** 2)


def saturating(x):
    return 1000 + np.tanh(x @ MATRIX.T / 2) * [1, 100, 0.01]


def pairs_spec(x, y, **estimator):
    prior = {"kind": "data", "samples": x, "measurements": y}
    return lutsmith.Spec(prior=prior, estimator=estimator or {"hidden": [24]})


def test_pairs_of_a_nonlinear_sensor_give_verified_hardware_far_better_than_affine():
    x, fresh = bumps(1000, 1), bumps(2000, 2)
    spec = pairs_spec(x, saturating(x))
    estimator = designed(spec)
    design = lutsmith.quantize(estimator, spec)
    y, y_fresh = (np.column_stack([saturating(v) - 1000, np.ones(len(v))]) for v in (x, fresh))
    affine = nmse(y_fresh @ np.linalg.lstsq(y, x)[0], fresh)
    assert nmse(design(saturating(fresh)), fresh) < affine / 4
    assert_verified(design)

    curve, tune = estimator.learning, make_problem(spec).draw(1000, "tune")
    assert curve.tuning[0] == pytest.approx(affine, rel=0.3)
    kept = curve.tuning[curve.steps.index(curve.kept_step)]
    assert kept == min(curve.tuning) == pytest.approx(tune.nmse(estimator(tune.measurements)))


def test_training_is_seeded_and_never_reads_the_test_part():
    x = bumps(200, 1)
    other = np.vstack([x[:170], bumps(30, 3)])
    first, again = (designed(pairs_spec(v, saturating(v))) for v in (x, other))
    assert first.graph.of_kind(Lookup)
    assert first(saturating(x)).tolist() == again(saturating(x)).tolist()


@pytest.mark.parametrize(("count", "helps"), [(200, True), (10_000, False)])
def test_it_says_when_more_data_would_help(count, helps):
    x = np.hstack([bumps(count, 1), bumps(count, 2)])
    y = x @ np.random.default_rng(0).standard_normal((16, 7))
    notes = designed(pairs_spec(x, y, hidden=[48])).notes
    assert any("More data would help" in note for note in notes) == helps


def test_where_there_is_nothing_to_learn_the_design_is_the_affine_one():
    x = np.random.default_rng(1).standard_normal((120, 8))
    estimator = designed(pairs_spec(x, x @ MATRIX.T))
    affine = designed(pairs_spec(x, x @ MATRIX.T, nonlinearity="linear"))
    assert estimator(x[:, :3]).tolist() == affine(x[:, :3]).tolist()
    assert estimator.learning.kept_step == 0
    assert "102 training frames" in estimator.notes[0]


@pytest.mark.parametrize(
    "sensing",
    [
        {"kind": "gaussian", "rows": 3, "columns": 5, "basis": "dct"},
        {"kind": "fourier", "rows": 2, "columns": 3, "snr_db": 30, "snapshots": 2},
    ],
    ids=["basis", "complex snapshots"],
)
def test_a_model_can_be_learnt(sensing):
    prior = {"kind": "bernoulli_gaussian", "density": 0.2, "scale": [0.5, 1]}
    hidden = make_spec(sensing, prior, estimator={"hidden": [32]})
    linear = make_spec(sensing, prior, estimator={"nonlinearity": "linear"})
    learnt, rival = (measured(designed(s), s, 5000)[0] for s in (hidden, linear))
    assert learnt < 0.7 * rival


def test_recordings_that_a_table_does_not_help_point_to_hidden_layers():
    x = np.random.default_rng(1).standard_normal((300, 8))
    spec = make_spec({"matrix": MATRIX}, {"kind": "data", "samples": x})
    assert "estimator.hidden" in designed(spec).notes[-1]


@pytest.mark.parametrize("estimator", [{"hidden": [24]}, {"stages": 2}], ids=str)
def test_a_design_like_another_has_its_operations_even_where_they_gain_nothing(estimator):
    x, noise = bumps(300, 1) * np.arange(1, 9), np.random.default_rng(1).standard_normal((300, 8))
    spec = pairs_spec(x, x @ MATRIX.T, **estimator)
    first = designed(spec).graph
    like = lutsmith.quantize(lutsmith.Estimator(first), spec).graph
    problem = make_problem(pairs_spec(noise, noise @ MATRIX.T, **estimator))
    second = design_estimator(problem, spec.estimator, like, EFFORT).graph
    assert len(first.of_kind(Product)) > 2
    assert second.operations == first.operations
    assert [type(p) for p in second.parameters.values()] == list(
        map(type, first.parameters.values())
    )


@pytest.mark.parametrize(("hop", "parts"), [(3, 1), (12, 1), (4, 2)])
def test_shifted_frames_are_all_the_windows_of_the_recording(hop, parts):
    recording = np.random.default_rng(0).standard_normal(60)
    windows = sliding_window_view(recording, 12)
    drawn = Augmenter(windows[::hop], parts).draw(2000, ["shifted"], np.random.default_rng(1))
    assert np.unique(drawn, axis=0).tolist() == np.unique(windows[::parts], axis=0).tolist()


def test_other_augmentations_keep_the_pedestal_and_the_parts_of_a_complex_number():
    frames, rng = np.array([[101.0, 2, 100, 0, 100, 0]]), np.random.default_rng(0)
    augmenter = Augmenter(frames, 2)
    mirrored = np.unique(augmenter.draw(200, ["reversed", "negated"], rng).view(complex), axis=0)
    assert {tuple(row) for row in mirrored - 100} == {
        pulse for z in (1 + 2j, -1 - 2j) for pulse in ((z, 0, 0), (0, 0, z))
    }
    rescaled = augmenter.draw(200, ["rescaled"], rng)
    assert rescaled[:, 1].std() > 0.2
    assert rescaled[:, 2:].tolist() == [[100, 0, 100, 0]] * 200


@pytest.mark.parametrize(
    ("sensing", "fixed_point"), [({"snr_db": 20}, {}), ({}, {"input_bits": 8, "input_lsb": 0.1})]
)
def test_noise_and_rounding_are_drawn_afresh_for_a_frame(sensing, fixed_point):
    prior = {"kind": "data", "samples": bumps(60, 1)}
    problem = make_problem(
        make_spec({"matrix": MATRIX, "basis": "dct"} | sensing, prior, fixed_point=fixed_point)
    )
    samples = TrainingData(problem).draw(20_000, (), np.random.default_rng(0))
    errors = samples.measurements - samples.targets @ MATRIX.T
    one_frame = np.isclose(samples.targets, samples.targets[0]).all(axis=1)
    expected = (
        0.1 / 12**0.5 if fixed_point else 0.1 * np.mean((bumps(60, 1) @ MATRIX.T) ** 2) ** 0.5
    )
    assert errors[one_frame].std(axis=0) == pytest.approx([expected] * 3, rel=0.15)


def test_the_search_finds_a_known_optimum_within_its_budget():
    taken = []

    def run(settings):
        taken.append(settings.steps)
        misses = np.log(settings.weight_decay / 1.6) ** 2 + np.log(settings.rate / 0.006) ** 2
        error = (
            1
            + misses
            + ("shifted" not in settings.augmentations)
            + ("negated" in settings.augmentations)
        )
        error *= 1 + 1000 / settings.steps
        return TrainedNetwork(settings, None, error, np.full(10, error), None)

    space = search.SearchSpace(["shifted", "negated"], frames=6400)
    trial, spent = search.best_trial(run, search.StepBudget(100, 10_000), space)
    assert trial.settings == Hyperparameters(100, 0.006, 1.6, ("shifted",))
    best = search.longer_runs(run, trial, 10_000 - spent)[-1]
    assert replace(best.settings, steps=100) == trial.settings
    assert best.settings.steps > 5000
    assert sum(taken) == 10_000
