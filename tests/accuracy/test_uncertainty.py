"""Error bars against the truth, over many repeated experiments."""

import numpy as np
import pytest
from scipy.signal import lfilter

from lutsmith.accuracy.error_bars import figure
from lutsmith.accuracy.sampling import sampling_warnings
from lutsmith.signals.samples import Samples

TRIALS = 600


def samples_of(targets, frames=None, mean=0.0):
    column, count = targets[:, None], len(targets)
    frames = np.arange(count) if frames is None else frames
    return Samples(column, column, column, np.ones(count), frames, np.array([mean]))


# Each gives errors and samples whose true NMSE is 1.
def plain(rng):
    return rng.exponential(size=300), samples_of(rng.standard_normal(300))


def heavy_tailed(rng):
    return np.exp(1.5 * rng.standard_normal(1000) - 1.5**2 / 2), samples_of(np.ones(1000))


def rare(rng, expected=10):
    sizes = np.where(rng.random(2000) < expected / 2000, 0.25 + 0.75 * 2000 / expected, 0.25)
    return sizes * rng.exponential(size=2000), samples_of(np.ones(2000))


def repeated(rng):
    """Some frames are hard, whatever the noise."""
    frames = np.tile(rng.permutation(100), 30)
    errors = rng.exponential(size=100)[frames] * rng.exponential(size=3000)
    return errors, samples_of(np.ones(3000), frames)


def drifting(rng):
    """Neighbouring frames are alike, and come in a shuffled order."""
    frames = rng.permutation(1000)
    slow = lfilter([(1 - 0.9**2) ** 0.5], [1, -0.9], rng.standard_normal(1100))[100:]
    return slow[frames] ** 2, samples_of(np.ones(1000), frames)


@pytest.mark.parametrize("experiment", [plain, heavy_tailed, rare, repeated, drifting])
def test_error_bars_cover_the_truth_as_often_as_they_claim(experiment):
    rng = np.random.default_rng(0)
    figures = [figure(*experiment(rng)) for _ in range(TRIALS)]
    misses = np.array([abs(found.nmse - 1) / found.error for found in figures])
    assert 0.64 < np.mean(misses < 1) < 0.88
    assert 0.93 < np.mean(misses < 2) < 0.99


def test_the_figure_about_the_mean_has_an_error_bar_of_its_own():
    rng, figures = np.random.default_rng(0), []
    for _ in range(TRIALS):
        targets = 1e6 + rng.laplace(scale=0.5**0.5, size=400)
        figures.append(figure(np.ones(400), samples_of(targets, mean=targets.mean())).about_mean)
    assert np.mean([found.nmse for found in figures]) == pytest.approx(1, abs=0.03)
    assert 0.92 < np.mean([abs(found.nmse - 1) < 2 * found.error for found in figures]) < 0.99


def test_a_figure_that_a_few_vectors_carry_gets_a_warning():
    rng = np.random.default_rng(0)
    assert "Rare large errors" in sampling_warnings(*rare(rng, 5))[0]
    assert sampling_warnings(*rare(rng, 200)) == sampling_warnings(*plain(rng)) == ()
    few = samples_of(np.ones(1000), np.arange(1000) % 10)
    assert "Only 10 frames" in sampling_warnings(np.ones(1000), few)[0]
