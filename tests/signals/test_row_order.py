"""Sorted and grouped pairs are held out from all over the file, and recordings from their end."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from lutsmith.signals.splitting import split_pairs

PLACES = np.linspace(0, 1, 16)
MATRIX = np.random.default_rng(0).standard_normal((6, 16))


def lines(centres, rng):
    heights, widths = rng.uniform((0.3, 0.05), (1, 0.15), (len(centres), 2)).T[..., None]
    return heights * np.exp(-0.5 * ((PLACES - centres[:, None]) / widths) ** 2)


def sparse(count, rng):
    return rng.standard_normal((count, 16)) * (rng.random((count, 16)) < 0.2)


def grouped(count, rng):
    return rng.standard_normal((8, 16))[np.arange(count) * 8 // count] + rng.random((count, 16))


def by_size(count, rng):
    x = sparse(count, rng)
    return x[np.argsort(np.sum(x**2, axis=1))]


def waveform(count, rng):
    return lfilter([1], [1, -0.999], rng.standard_normal(count))


SORTED = {
    "by peak": lambda count, rng: lines(np.sort(rng.random(count)), rng),
    "by size": by_size,
    "a smooth sweep": lambda count, _: np.exp(
        -200 * (PLACES - np.linspace(0, 1, count)[:, None]) ** 2
    ),
    "eight groups": grouped,
    "one odd group last": lambda count, rng: np.vstack(
        [lines(rng.random(count - count // 10), rng), rng.random((count // 10, 16))]
    ),
    "eight standards, in turn": lambda count, rng: np.resize(rng.random((8, 16)), (count, 16)),
}
NOT_SORTED = {
    "independent": lambda count, rng: lines(rng.random(count), rng),
    "sparse": sparse,
    "a few symbols": lambda count, rng: rng.choice([-1.0, 1.0], (count, 3)),
    "a slow drift": lambda count, rng: lfilter([1], [1, -0.99], rng.normal(size=(count, 16)), 0),
    "a waveform": lambda count, rng: waveform(16 * count, rng).reshape(count, 16),
    "overlapping": lambda count, rng: sliding_window_view(waveform(4 * count + 12, rng), 16)[::4],
}


def split(x):
    return split_pairs(x, x @ MATRIX.T[: x.shape[1]], 6, "x")


@pytest.mark.parametrize("count", [200, 1500])
@pytest.mark.parametrize("kind", SORTED)
def test_every_tenth_of_a_sorted_file_trains_tunes_and_tests(kind, count):
    parts = split(SORTED[kind](count, np.random.default_rng(1))).parts
    assert sorted(np.concatenate(list(parts.values()))) == list(range(count))
    assert len(parts["test"]) == pytest.approx(0.15 * count, rel=0.1)
    assert all(len(np.unique(rows * 10 // count)) >= 9 for rows in parts.values())


@pytest.mark.parametrize("count", [200, 1500])
@pytest.mark.parametrize("kind", NOT_SORTED)
def test_other_files_are_tested_on_their_end(kind, count):
    for seed in range(5):
        rows = split(NOT_SORTED[kind](count, np.random.default_rng(seed)))
        seen = rows.parts["tune"] if rows.pooled is None else rows.pooled
        assert rows.parts["train"].max() < seen.max() < rows.parts["test"].min()


@pytest.mark.parametrize("layout", ["in a row", "sorted", "in turn"])
def test_repeats_of_a_specimen_stay_in_one_part_and_one_fold(layout):
    rng = np.random.default_rng(2)
    centres = np.sort(rng.random(50)) if layout == "sorted" else rng.random(50)
    specimens = np.arange(200) % 50 if layout == "in turn" else np.arange(200) // 4
    rows = split(lines(centres, rng)[specimens])
    assert not set(specimens[rows.pooled]) & set(specimens[rows.parts["test"]])
    assert len(set(zip(specimens[rows.pooled], rows.folds, strict=True))) == len(
        set(specimens[rows.pooled])
    )
    assert len(rows.pooled) >= 165
