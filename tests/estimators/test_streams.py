"""The estimators and baselines of a stream, on samples that the product never draws."""

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.signal

from lutsmith import Spec
from lutsmith.estimators.baselines.rivals import l1_baseline, linear_baseline
from lutsmith.estimators.baselines.stream_l1 import StreamL1Solver
from lutsmith.estimators.streams.design import design_stream
from lutsmith.signals.stream_sources import problem_for

PULSE = np.array([0.4, 1.0, 0.8, 0.45, 0.15])
SPARSE = {"kind": "bernoulli_gaussian", "density": 0.08}


def fresh(pulse=PULSE, nonnegative=False, count=30_000, snr_db=25, is_real=False):
    rng = np.random.default_rng(11)
    parts = np.array([1, 1j]) / 2**0.5 if np.iscomplexobj(pulse) else np.array([1.0])
    x, noise = rng.normal(size=(2, count, len(parts))) @ parts
    x = (rng.normal(size=count) if is_real else x) * (rng.random(count) < SPARSE["density"])
    y = scipy.signal.lfilter(pulse, 1, x := np.abs(x) if nonnegative else x)
    return x, y + noise * np.sqrt(np.mean(np.abs(y) ** 2)) * 10 ** (-snr_db / 20)


def error_db(estimator, x, y, lookahead):
    errors = estimator(y)[lookahead:] - x[: len(x) - lookahead]
    return 10 * np.log10(np.sum(np.abs(errors) ** 2) / np.sum(np.abs(x) ** 2))


def stream_spec(pulse=PULSE, prior=None, **estimator):
    sensing = {"pulse": pulse, "snr_db": 25}
    return Spec(sensing=sensing, prior=SPARSE | (prior or {}), estimator=estimator)


def test_the_linear_baseline_is_the_wiener_filter_of_that_lookahead():
    sensing = scipy.linalg.convolution_matrix(PULSE, 60).T  # row k gives y[t - k] from the x before
    noise = np.sum(PULSE**2) * 10**-2.5
    cross = sensing[:, 2]
    exact = 1 - cross @ np.linalg.solve(sensing @ sensing.T + noise * np.eye(60), cross)
    wiener = linear_baseline(problem_for(stream_spec(lookahead=2)))
    assert error_db(wiener, *fresh(count=200_000), 2) == pytest.approx(
        10 * np.log10(exact), abs=0.15
    )


def test_l1_over_blocks_solves_the_lasso_and_has_no_seams():
    x, y = fresh(nonnegative=True, count=150)
    sensing, weight = scipy.linalg.convolution_matrix(PULSE, 150)[:150], 0.02
    exact = scipy.optimize.minimize(
        lambda s: ((r := sensing @ s - y) @ r / 2 + weight * s.sum(), sensing.T @ r + weight),
        np.zeros(150),
        jac=True,
        bounds=[(0, None)] * 150,
        options={"ftol": 1e-15, "gtol": 1e-10},
    ).x
    solver = StreamL1Solver(PULSE[None], weight, None, False, nonnegative=True)
    assert solver.solve(y[:, None])[:, 0] == pytest.approx(exact, abs=1e-3)
    x, y = fresh(nonnegative=True, count=16_800)
    tuned = l1_baseline(problem_for(stream_spec(prior={"nonnegative": True}, lookahead=3)))
    whole, around_seam = (tuned.roughly(part[:, None])[-800:, 0] for part in (y, y[-1500:]))
    assert whole == pytest.approx(around_seam, abs=0.01)
    assert np.sum((whole - x[-803:-3]) ** 2) < 0.02 * np.sum(x[-803:] ** 2)


@pytest.mark.parametrize(
    ("pulse", "prior", "estimator", "gain_db"),
    [
        (PULSE, {}, {"stages": 2}, 6),
        (PULSE, {"nonnegative": True}, {"hidden": [4]}, 4),
        (PULSE * np.exp(0.5j * np.arange(5)), {}, {}, 2),
    ],
)
def test_a_nonlinear_estimator_beats_the_wiener_filter(pulse, prior, estimator, gain_db):
    spec = stream_spec(pulse, prior, lookahead=3, **estimator)
    problem, (x, y) = problem_for(spec), fresh(pulse, bool(prior))
    found = design_stream(problem, spec.estimator, effort=0.04)
    assert error_db(found, x, y, 3) < error_db(linear_baseline(problem), x, y, 3) - gain_db
    assert not prior or found(y).min() >= 0


def test_with_no_lookahead_the_least_that_loses_little_is_chosen():
    """The taps of this pulse fall so fast that its first two samples say nearly all."""
    pulse = np.array([0, 0, 0, 0.05, 1.0, 0.3])
    spec = stream_spec(pulse)
    found = design_stream(problem_for(spec), spec.estimator, effort=0.04)
    assert found.graph.stream.lookahead in (4, 5)
    assert error_db(found, *fresh(pulse), found.graph.stream.lookahead) < -28
