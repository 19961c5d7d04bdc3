"""Writes channels.npy: simulated frequency responses of radio channels, one a row."""

from pathlib import Path

import numpy as np

SPACING_HZ = 30e3  # between subcarriers


def responses(delays, powers, subcarriers, rng):
    """Paths with Rayleigh fading. A channel has a row of delays, in seconds, and one of powers."""
    shares = powers / powers.sum(axis=1, keepdims=True)
    gains = np.sqrt(shares / 2) * rng.standard_normal((*delays.shape, 2)).view(complex)[..., 0]
    frequencies, total = SPACING_HZ * np.arange(subcarriers), 0
    for path in range(delays.shape[1]):
        total += gains[:, [path]] * np.exp(-2j * np.pi * delays[:, [path]] * frequencies)
    return total.astype(np.complex64)


def channels(count, subcarriers, seed):
    """Twelve paths at any delay up to 3 µs, and the first at 0. Each channel has a spread of its
    own, from 15 to 500 ns. Later paths are weaker, and shadowing varies each by 3 dB."""
    rng = np.random.default_rng(seed)
    spreads = np.exp(rng.uniform(np.log(15e-9), np.log(500e-9), (count, 1)))
    arrivals = np.sort(rng.exponential(1.7, (count, 12)))
    arrivals -= arrivals[:, :1]
    powers_db = -3 * arrivals + rng.normal(0, 3, arrivals.shape)
    return responses((arrivals * spreads).clip(0, 3e-6), 10 ** (powers_db / 10), subcarriers, rng)


if __name__ == "__main__":
    np.save(Path(__file__).with_name("channels.npy"), channels(500, 156, 0))
