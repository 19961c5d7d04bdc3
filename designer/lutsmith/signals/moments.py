"""Exact moments of t_i = ⟨u_i, x⟩ + noise for every row i at once, and their gradients.

Cumulants of independent terms add, so a row costs O(N·D + D²). Entry i, which outweighs the rest
of row i, is included through its moments instead, since its cumulants would cancel each other at
high orders.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import factorial

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.signals.mixtures import mixture_of
from lutsmith.signals.priors import Model
from lutsmith.signals.series import exponential, logarithm, product, pull_back

_BLOCK_ENTRIES = 2**15  # rows are taken in blocks that stay in the cache


@dataclass(frozen=True, eq=False)
class RowMoments:
    """even[k, i] = E t_i^2k, and cross[k, i] = E x_i·t_i^(2k−1), which is 0 for k = 0."""

    even: FloatArray
    cross: FloatArray
    mixing: FloatArray
    energies: FloatArray  # of each group of entries, with a row's own group set to 0
    noise: FloatArray
    terms: AnyArray  # the generating series, and its two derivatives by the own group's energy
    totals: FloatArray  # the first two of `terms`, summed over the mixture and with the noise


class Moments:
    """Computes moments up to the power 2·order, for a model scaled to unit variance."""

    def __init__(self, model: Model, order: int) -> None:
        mixture = mixture_of(model, order)
        self._group, self._weights = mixture.group, mixture.weights[:, None, :, None]
        self._cumulants = logarithm(mixture.series)
        self._rows = np.arange(mixture.series.shape[2] * mixture.group)
        self._own = self._rows // mixture.group
        k = np.arange(order + 1)
        self._factorials = factorial(2 * k)[:, None]
        self._odd_factorials = 2 * factorial(2 * k - 1)[:, None]
        self._noise_series = (0.5**k / factorial(k))[:, None]
        falling = np.stack([np.ones(order + 1), k, k * (k - 1)], axis=1)[:, :, None, None]
        self._own_series = falling * mixture.series[:, None, :, self._own]
        self._own_powers = np.maximum(k[:, None] - np.arange(3), 0)[:, :, None, None]
        size = max(1, _BLOCK_ENTRIES // len(self._rows))
        self._blocks = [slice(start, start + size) for start in range(0, len(self._rows), size)]

    def of_rows(self, mixing: FloatArray, noise_variances: FloatArray) -> RowMoments:
        """The moments of each t_i. `mixing` is U = W·A, with one u_i a row."""
        energies = mixing**2
        if self._group > 1:
            energies = energies.reshape(len(mixing), -1, self._group).sum(axis=2)
        own = self._own_series * energies[self._rows, self._own] ** self._own_powers
        energies[self._rows, self._own] = 0
        cumulants = np.zeros_like(own[:, 0])
        for block in self._blocks:
            power = energies[block].copy()
            for k in range(1, len(cumulants)):
                cumulants[k, :, block] = self._cumulants[k] @ power.T
                power *= energies[block]
        terms = product(exponential(cumulants)[:, None], own)
        totals = (self._weights * terms[:, :2]).sum(axis=2).real
        noise = self._noise_series * noise_variances ** np.arange(len(totals))[:, None]
        if noise_variances.any():
            totals = product(noise[:, None], totals)
        even = self._factorials * totals[:, 0]
        cross = self._odd_factorials * totals[:, 1] * mixing.diagonal()
        return RowMoments(even, cross, mixing, energies, noise, terms, totals)

    def gradient(
        self, rows: RowMoments, even_pull: FloatArray, cross_pull: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The gradients of Σ even_pull·even + Σ cross_pull·cross with respect to the mixing
        matrix and to the noise variances."""
        cross_pull = self._odd_factorials * cross_pull
        pulls = np.stack(
            np.broadcast_arrays(self._factorials * even_pull, cross_pull * rows.mixing.diagonal()),
            1,
        )
        by_noise = (pulls[1:] * rows.totals[:-1]).sum(axis=(0, 1)) / 2
        if rows.noise[1].any():
            pulls = pull_back(pulls, rows.noise[:, None])
        node_pulls = pulls[:, :, None] * self._weights
        by_cumulant = pull_back(node_pulls, rows.terms[:, :2]).sum(axis=1)
        by_energy = np.zeros_like(rows.energies)
        for block in self._blocks:
            total = by_energy[block]
            for k in range(len(by_cumulant) - 1, 0, -1):
                total *= rows.energies[block]
                total += np.dot(k * by_cumulant[k, :, block].T, self._cumulants[k]).real
        by_energy[self._rows, self._own] = (node_pulls * rows.terms[:, 1:]).sum(axis=(0, 1, 2)).real
        if self._group > 1:
            by_energy = np.repeat(by_energy, self._group, axis=1)
        by_mixing = 2 * by_energy * rows.mixing
        by_mixing[self._rows, self._rows] += (cross_pull * rows.totals[:, 1]).sum(axis=0)
        return by_mixing, by_noise
