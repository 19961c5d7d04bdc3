"""The samples of a stream, from a model and from recordings."""

import numpy as np
import pytest
import scipy.signal

from lutsmith import Spec
from lutsmith.errors import InputError
from lutsmith.signals.stream_sources import problem_for

PULSE = np.array([0.3, 1.0, 0.7, 0.4, -0.2])
TURNING = PULSE * np.exp(0.7j * np.arange(5))
SPARSE = {"kind": "bernoulli_gaussian", "density": 0.1}


def recorded(count=20_000, pulse=PULSE, pedestal=0.0):
    rng = np.random.default_rng(5)
    x = rng.exponential(size=count) * (rng.random(count) < 0.1)
    return x, scipy.signal.lfilter(pulse, 1, x) + pedestal + 0.02 * rng.normal(size=count)


def from_pairs(x, y, **sensing):
    prior = {"samples": x, "measurements": y}
    return problem_for(Spec(sensing=sensing, prior=prior, estimator={"lookahead": 3}))


@pytest.mark.parametrize(
    ("pulse", "prior"),
    [
        (PULSE, {}),
        (PULSE, {"nonnegative": True, "scale": [0.2, 5], "density": 0.4}),
        (PULSE, {"density": [0.02, 0.3]}),
        (TURNING, {"scale": [1, 10]}),
        (TURNING, {"nonnegative": True, "density": 0.4}),
        (TURNING, {"real": True}),
    ],
)
def test_y_is_the_pulse_through_x_at_the_stated_snr(pulse, prior):
    spec = Spec(
        sensing={"pulse": pulse, "snr_db": 12}, prior=SPARSE | prior, estimator={"lookahead": 3}
    )
    problem = problem_for(spec)
    samples = problem.draw(100_000, "test")
    y = samples.measurements.view(pulse.dtype)[:, 0]
    x = samples.coefficients.view(complex if problem.is_complex else float)[:, 0]
    clean = scipy.signal.lfilter(pulse, 1, x)
    assert 20 * np.log10(np.linalg.norm(clean) / np.linalg.norm(y - clean)) == pytest.approx(
        12, abs=0.3
    )
    assert np.array_equal(samples.targets[3:], samples.coefficients[:-3])


def test_each_pulse_has_a_scale_of_its_own_under_one_level_of_noise():
    prior = SPARSE | {"scale": [0.01, 1]}
    samples = problem_for(Spec(sensing={"pulse": [1.0], "snr_db": 10}, prior=prior)).draw(
        50_000, "test"
    )
    x, noise = samples.coefficients[:, 0], (samples.measurements - samples.coefficients)[:, 0]
    sizes = np.log(np.abs(x[x != 0]))
    assert sizes.var() == pytest.approx(np.log(100) ** 2 / 12 + np.pi**2 / 8, rel=0.1)
    assert abs(np.corrcoef(sizes[1:], sizes[:-1])[0, 1]) < 0.05
    assert noise[np.abs(x) > 0.3].std() == pytest.approx(noise[x == 0].std(), rel=0.1)


def test_pairs_give_their_pulse_and_pedestal_and_parts_that_share_nothing():
    x, y = recorded(pedestal=200.0)
    problem = from_pairs(x, y)
    assert problem.matrix[0] == pytest.approx(PULSE, abs=0.003)
    assert problem.rest == pytest.approx([200], abs=0.003)
    assert problem.nonnegative
    parts = [problem.draw(10**6, split).measurements[:, 0] for split in ("train", "tune", "test")]
    whole = np.concatenate(parts)
    assert np.array_equal(whole, y[-len(whole) :])
    assert [part[0] for part in parts] != y[[0, 14_000, 17_000]].tolist()


@pytest.mark.parametrize("given", [np.append(0, PULSE), 1.2 * PULSE])
def test_a_pulse_that_disagrees_with_the_pairs_gets_a_warning(given):
    (warning,) = from_pairs(*recorded(), pulse=given).warnings
    assert "sensing.pulse disagrees with the pairs" in warning
    assert from_pairs(*recorded(pedestal=9.0), pulse=PULSE).warnings == ()


def test_recordings_that_cannot_serve_are_refused():
    x, y = recorded()
    with pytest.raises(InputError, match=r"no pulse in prior\.measurements follows"):
        from_pairs(x, y[::-1])
    with pytest.raises(InputError, match="500 samples, too few"):
        from_pairs(x[:500], y[:500])
    with pytest.raises(InputError, match=r"test part of prior\.samples holds only 0 pulses"):
        problem_for(
            Spec(sensing={"pulse": PULSE}, prior={"samples": x * (np.arange(len(x)) < 16_000)})
        )
