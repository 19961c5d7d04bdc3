"""Designs from few pairs, against ridge regression on all of them, on new data."""

import numpy as np
import pytest

import lutsmith
from lutsmith.arrays import nmse
from lutsmith.estimators.choice import design_estimator
from lutsmith.quantise.quantiser import UnreachableError
from lutsmith.signals.problem import make_problem

PLACES = np.linspace(0, 1, 16)
FILTERS = np.exp(-40 * (PLACES - np.linspace(0, 1, 7)[:, None]) ** 2)


def calibration(count, seed, is_sorted=True):
    rng = np.random.default_rng(seed)
    centres, heights, widths = rng.uniform((0, 0.3, 0.05), (1, 1, 0.15), (count, 3)).T[..., None]
    x = heights * np.exp(-0.5 * ((PLACES - centres) / widths) ** 2)
    x = x[np.argsort(centres[:, 0])] if is_sorted else x
    return x, np.tanh(x @ FILTERS.T / 4) + 0.002 * rng.standard_normal((count, 7))


def designed(x, y, **estimator):
    spec = lutsmith.Spec(prior={"samples": x, "measurements": y}, estimator=estimator)
    return design_estimator(make_problem(spec), spec.estimator, effort=0.05)


def ridge_nmse(x, y, new_x, new_y):
    """With the penalty that is best on the new data themselves."""
    inputs, outputs = y - y.mean(axis=0), x - x.mean(axis=0)
    weights = (
        np.linalg.solve(inputs.T @ inputs + penalty * np.eye(y.shape[1]), inputs.T @ outputs)
        for penalty in np.logspace(-8, 2, 21)
    )
    return min(nmse((new_y - y.mean(axis=0)) @ w + x.mean(axis=0), new_x) for w in weights)


@pytest.mark.parametrize("is_sorted", [True, False])
def test_the_affine_design_is_level_with_ridge_regression_on_all_pairs(is_sorted):
    new_x, new_y = calibration(3000, 99)
    ratios = []
    for seed in range(6):
        x, y = calibration(80, seed, is_sorted)
        error = nmse(designed(x, y, nonlinearity="linear")(new_y), new_x)
        ratios.append(error / ridge_nmse(x, y, new_x, new_y))
    assert np.mean(ratios) < 1.1
    assert max(ratios) < 1.3


@pytest.mark.parametrize("estimator", [{"hidden": [24]}, {}], ids=["hidden", "table"])
def test_sorted_pairs_give_a_design_well_ahead_of_ridge_regression(estimator):
    (x, y), (new_x, new_y) = calibration(240, 1), calibration(3000, 99)
    design = designed(x, y, **estimator)
    assert nmse(design(new_y), new_x) < 0.7 * ridge_nmse(x, y, new_x, new_y)
    true_error = np.mean(np.sum((design(new_y) - new_x) ** 2, axis=1))
    assert design.held_out_error == pytest.approx(true_error, rel=0.6)


def test_the_final_fit_is_least_squares_on_every_frame_before_the_test():
    rng = np.random.default_rng(0)
    y = rng.standard_normal((100, 5))
    x = y @ rng.standard_normal((5, 3)) + 1e-3 * rng.standard_normal((100, 3))
    with_ones = np.column_stack([y, np.ones(100)])
    on_85, on_70 = (with_ones @ np.linalg.lstsq(with_ones[:n], x[:n])[0] for n in (85, 70))
    estimates = designed(x, y, nonlinearity="linear")(y)
    assert nmse(estimates, on_85) < 0.3 * nmse(estimates, on_70)


def test_adaptive_stages_learn_pairs_with_i_and_q_exchanged_as_well_as_plain_ones():
    rng = np.random.default_rng(3)
    matrix = rng.standard_normal((5, 16)).view(complex)
    x = rng.standard_normal((6000, 16)).view(complex) * (rng.random((6000, 8)) < 0.12)
    y = x @ matrix.T + 0.02 * rng.standard_normal((6000, 10)).view(complex)
    plain, exchanged = (
        nmse(designed(x[:1200], v[:1200], adaptive=True, stages=3)(v[1200:]), x[1200:])
        for v in (y, y.imag + 1j * y.real)
    )
    assert exchanged < 1.25 * plain < 0.15


def test_max_nmse_holds_on_new_data_although_the_tuning_frames_were_trained_on():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((2200, 6)) @ rng.standard_normal((6, 40))
    y = np.tanh(x @ rng.standard_normal((40, 30)) / 20) + 0.03 * rng.standard_normal((2200, 30))
    estimator = designed(x[:200], y[:200], nonlinearity="linear")
    bound = 1.4 * nmse(estimator(y[200:]), x[200:])
    spec = lutsmith.Spec(
        prior={"samples": x[:200], "measurements": y[:200]},
        estimator={"nonlinearity": "linear"},
        fixed_point={"max_nmse": bound, "search": "formats"},
        hardware={"interval": 4096},
    )
    try:
        design = lutsmith.quantize(estimator, spec)
    except UnreachableError as error:  # two dozen test frames can exceed the bound by chance
        design = error.design
    assert nmse(design(y[200:]), x[200:]) < 0.9 * bound
