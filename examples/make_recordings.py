"""Writes recordings.npy: simulated counts of 16 detector channels, one event a row."""

from pathlib import Path

import numpy as np

rng = np.random.default_rng(0)
shape = 6000, 16
pedestals, gains = rng.uniform(10, 30, 16), rng.uniform(150, 300, 16)
hits = rng.gamma(3, size=shape) * (rng.random(shape) < 0.08)
crosstalk = 0.05 * (np.roll(hits, 1, axis=1) + np.roll(hits, -1, axis=1))
counts = pedestals + gains * (hits + crosstalk) + rng.normal(0, 3, shape)
np.save(Path(__file__).with_name("recordings.npy"), np.rint(counts).astype(np.int16))
