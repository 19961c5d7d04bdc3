"""Adaptive cascades, on signals drawn here and beside solvers written here."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.special import expit

import lutsmith
from lutsmith.estimators.adaptive.denoiser import RATIOS, Denoiser
from lutsmith.estimators.adaptive.design import train_adaptive
from lutsmith.estimators.adaptive.products import WEIGHTS
from lutsmith.estimators.adaptive.structure import FORMS, CascadeStructure
from lutsmith.estimators.choice import design_estimator
from lutsmith.signals.problem import make_problem

RNG = np.random.default_rng(7)
REAL = RNG.standard_normal((12, 24))
COMPLEX = REAL + 1j * RNG.standard_normal(REAL.shape)
POOLS = (RNG.random((16, 40)) < 0.25).astype(float)
MATRICES = {"real": REAL, "complex": COMPLEX, "pools": POOLS}
EFFORT = 0.2


def trained(spec, like=None, effort=EFFORT):
    return design_estimator(make_problem(spec), spec.estimator, like, effort)


def spec_of(matrix, stages=4, snapshots=1, snr_db=30, adaptive=True, **prior):
    return lutsmith.Spec(
        sensing={"matrix": matrix, "snr_db": snr_db, "snapshots": snapshots},
        prior={"kind": "bernoulli_gaussian", "density": 0.1, **prior},
        estimator={"stages": stages, "adaptive": adaptive},
        fixed_point={"search": "formats"},
    )


@cache
def designed(matrix, **keys):
    spec = spec_of(MATRICES[matrix], **keys)
    return spec, trained(spec)


def drawn(matrix, count=4000, density=0.1, snr_db=30, snapshots=1, nonnegative=False):
    rng = np.random.default_rng(11)

    def normal(*shape):
        if np.iscomplexobj(matrix):
            return rng.standard_normal((*shape, 2)) @ [1, 1j] / 2**0.5
        return rng.standard_normal(shape)

    x = normal(count, snapshots, matrix.shape[1])
    x *= rng.random((count, 1, matrix.shape[1])) < density
    x = np.abs(x) if nonnegative else x
    y = x @ matrix.T
    y += normal(*y.shape) * np.sqrt(np.mean(np.abs(y) ** 2)) * 10 ** (-snr_db / 20)
    return x.reshape(count, -1), y.reshape(count, -1)


def db(estimates, x):
    return 20 * np.log10(np.linalg.norm(estimates - x) / np.linalg.norm(x))


def vamp(matrix, y, density, snr_db, iterations):
    """Algorithm 3 of Rangan, Schniter and Fletcher, told the prior and the noise."""
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    noise = np.mean(y**2) * 10 ** (-snr_db / 10)
    r2, v2 = np.zeros((len(y), matrix.shape[1])), np.full((len(y), 1), density)
    for _ in range(iterations):
        trust = v2 * singular**2 / (v2 * singular**2 + noise)
        x2 = r2 + (trust * (y @ left / singular - r2 @ right.T)) @ right
        a2 = 1 - trust.sum(axis=1, keepdims=True) / matrix.shape[1]
        r1, v1 = (x2 - a2 * r2) / (1 - a2), v2 * a2 / (1 - a2)
        odds = np.log(density / (1 - density) * np.sqrt(v1 / (1 + v1)))
        active, mean = expit(odds + r1**2 / (2 * v1 * (1 + v1))), r1 / (1 + v1)
        x1 = active * mean
        a1 = np.mean(active * (mean**2 + v1 / (1 + v1)) - x1**2, axis=1, keepdims=True) / v1
        r2, v2 = (x1 - a1 * r1) / (1 - a1), v1 * a1 / (1 - a1)
    return x1


@pytest.mark.parametrize("form", FORMS, ids=lambda form: form.description)
def test_every_form_scales_and_turns_with_y_and_gives_zero_for_zero(form):
    estimator = train_adaptive(make_problem(spec_of(COMPLEX)), CascadeStructure(3, (form,)), EFFORT)
    x, y = drawn(COMPLEX, 1000)
    assert form.description in estimator.notes[0]
    assert db(estimator(y), x) < -12  # the linear estimator gives -3
    for factor in (1e-9, -0.37, 3e7 * np.exp(0.7j)):
        assert db(estimator(factor * y) / factor, estimator(y)) < -100
    assert not estimator(0 * y[0]).any()


def test_it_beats_the_fixed_cascade_at_that_ones_own_level_and_by_far_at_another():
    adaptive, (x, y) = designed("real", stages=2)[1], drawn(REAL)
    fixed = designed("real", stages=2, adaptive=False)[1]
    assert db(adaptive(y), x) < db(fixed(y), x)
    assert db(adaptive(y / 10), x / 10) < db(fixed(y / 10), x / 10) - 3


@pytest.mark.usefixtures("few_samples")
def test_the_integers_hold_over_the_range_and_fail_gently_beyond_it():
    spec, estimator = designed("real", scale=(0.01, 1.0))
    core, (x, y) = lutsmith.quantize(estimator, spec), drawn(REAL)
    errors = {level: db(core(level * y), level * x) for level in (1e-3, 0.01, 0.13, 1, 2, 30, 1e6)}
    assert [errors[level] for level in (0.01, 0.13, 1)] == pytest.approx(
        [db(estimator(y), x)] * 3, abs=0.2
    )
    assert max(errors[1e-3], errors[2]) < errors[1] + 3
    assert max(errors[30], errors[1e6]) < 0.1  # a word that wrapped would be worse than silence
    assert not core(0 * y[:1]).any()


def test_one_ill_conditioned_core_is_near_vamp_that_is_told_each_condition():
    left, _, right = np.linalg.svd(np.random.default_rng(3).standard_normal((96, 192)), False)
    matrix = left * np.geomspace(10, 1, 96) @ right
    estimator = trained(
        spec_of(matrix, stages=5, snr_db=(25, 40), density=(0.05, 0.12)), effort=0.1
    )
    for density, snr_db in ((0.05, 25), (0.05, 40), (0.12, 25), (0.12, 40)):
        x, y = drawn(matrix, 500, density, snr_db)
        assert db(estimator(y), x) < db(vamp(matrix, y, density, snr_db, 5), x) + 2.5


def test_snapshots_are_recovered_better_together_than_one_by_one():
    x, y = drawn(REAL, 2000, density=0.2, snapshots=3)
    together = designed("real", density=0.2, snapshots=3)[1](y)
    apart = designed("real", density=0.2)[1](y.reshape(-1, len(REAL))).reshape(x.shape)
    assert db(together, x) < db(apart, x) - 2


def test_nonnegative_estimates_are_so_and_near_nonnegative_least_squares():
    x, y = drawn(POOLS, 2000, density=0.08, snr_db=20, nonnegative=True)
    estimates = designed("pools", stages=6, snr_db=20, density=0.08, nonnegative=True)[1](y)
    assert estimates.min() >= 0
    assert db(estimates, x) < db(np.array([nnls(POOLS, row)[0] for row in y]), x) + 1


def test_nonnegative_snapshots_behind_a_complex_matrix_come_out_real():
    x, y = drawn(COMPLEX, 1000, density=0.2, snapshots=2, nonnegative=True)
    estimates = designed("complex", stages=2, density=0.2, snapshots=2, nonnegative=True)[1](y)
    assert estimates.real.min() >= 0
    assert not estimates.imag.any()
    assert db(estimates, x) < -15


def test_signals_that_are_mostly_zero_vectors_do_not_mislead_it():
    x, y = drawn(REAL, 20_000, density=0.003, snr_db=200)
    assert db(designed("real", density=0.003, snr_db=None)[1](y), x) < -20


def test_recordings_keep_their_pedestal_and_their_unequal_gains():
    rng, gains = np.random.default_rng(5), np.geomspace(1, 8, 24)
    x = 100 + gains * rng.standard_normal((9000, 24)) * (rng.random((9000, 24)) < 0.08)
    keys = {"sensing": {"matrix": REAL}, "prior": {"kind": "data", "samples": x[:6000]}}
    adaptive = trained(lutsmith.Spec(**keys, estimator={"adaptive": True, "stages": 3}))
    affine = trained(lutsmith.Spec(**keys, estimator={"nonlinearity": "linear"}))
    y, pulses = x[6000:] @ REAL.T, x[6000:] - 100
    assert db(adaptive(y) - 100, pulses) < db(affine(y) - 100, pulses) - 4


def test_each_earlier_stage_is_an_estimator_and_a_worse_one():
    estimator, (x, y) = designed("real", scale=(0.01, 1.0))[1], drawn(REAL)
    errors = [db(each(y), x) for each in (*estimator.earlier_stages, estimator)]
    assert len(errors) == 4
    assert errors[0] < -3
    assert np.all(np.diff(errors) < 0)


def test_a_design_for_given_hardware_has_its_operations():
    """The first matrix needs no whitening, and the second would get that and a gain an entry."""
    first = trained(spec_of(np.linalg.svd(REAL, full_matrices=False)[2] * 3, stages=3)).graph
    spec = spec_of(matrix := REAL * np.geomspace(1, 2, 24), stages=6)
    second = trained(spec, like=first)
    assert second.graph.operations == first.operations
    assert not np.allclose(second.graph.parameters[WEIGHTS], first.parameters[WEIGHTS])
    x, y = drawn(matrix)
    assert db(second(y), x) < -8


@pytest.mark.parametrize("group", [1, 4])
def test_the_starting_gains_are_the_conditional_mean(group):
    rng, density, noise = np.random.default_rng(2), 0.1, 0.3
    x = rng.standard_normal((group, 200_000)) * (rng.random(200_000) < density) / density**0.5
    r = x + noise**0.5 * rng.standard_normal(x.shape)
    denoiser = Denoiser.fitted(x[:, :, None, None], nonnegative=False)
    assert denoiser.density == pytest.approx(density, rel=0.05)
    ratios = np.log2(np.mean(r**2, axis=0) / noise)
    for ratio in RATIOS.points[8:20]:
        near = np.abs(ratios - ratio) < 0.05
        measured = np.sum(r[:, near] * x[:, near]) / np.sum(r[:, near] ** 2)
        assert denoiser.gains(ratio, noise, 1.0) == pytest.approx(measured, abs=0.08)


def test_very_unequal_columns_give_no_huge_errors():
    rng = np.random.default_rng(4)
    matrix = rng.standard_normal((10, 20)) * rng.permutation(np.geomspace(1e-3, 1, 20))
    estimator = trained(spec_of(matrix, stages=2, snr_db=60, density=0.03), effort=0.4)
    x, y = drawn(matrix, 150_000, density=0.03, snr_db=60)
    first, last = (db(each(y), x) for each in (*estimator.earlier_stages, estimator))
    assert first < 0  # what answering 0 gives
    assert last < -8  # the linear estimator gives -3
    errors = np.sum((estimator(y) - x) ** 2, axis=1)
    assert np.sort(errors)[-10:].sum() < 0.25 * errors.sum()
