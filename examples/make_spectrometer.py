"""Writes spectra.npy and readings.npy: a simulated calibration of a filter-array spectrometer."""

from pathlib import Path

import numpy as np

BINS, FILTERS = 48, 12
FULL_SCALE = 4095  # of the 12-bit converter
DARK_LEVEL, READ_NOISE = 100, 4  # in its steps
_WAVELENGTHS = np.linspace(0, 1, BINS)


def calibration(count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Spectra of one to three lines, and what the detectors read, one pair a row."""
    rng, spectra = np.random.default_rng(seed), np.zeros((count, BINS))
    for chance in (1, 0.5, 0.2):
        centres, widths, heights = rng.uniform((0.05, 0.03, 200), (0.95, 0.07, 1000), (count, 3)).T
        lines = heights * np.exp(-0.5 * ((_WAVELENGTHS[:, None] - centres) / widths) ** 2)
        spectra += (lines * (rng.random(count) < chance)).T
    # The detectors saturate gently, so no matrix describes the instrument.
    signal = (FULL_SCALE - DARK_LEVEL) * np.tanh(spectra @ _transmissions().T / 8000)
    readings = DARK_LEVEL + signal + rng.normal(0, READ_NOISE, signal.shape)
    return np.rint(spectra).astype(np.int16), np.rint(readings).clip(0, FULL_SCALE).astype(np.int16)


def _transmissions() -> np.ndarray:
    """Each filter is an etalon of its own thickness."""
    orders = np.linspace(0.6, 6, FILTERS)[:, None]
    phases = np.random.default_rng(0).random((FILTERS, 1))
    return 1 / (1 + 4 * np.sin(np.pi * (orders * _WAVELENGTHS + phases)) ** 2)


if __name__ == "__main__":
    for name, array in zip(("spectra.npy", "readings.npy"), calibration(2000, 1), strict=True):
        np.save(Path(__file__).with_name(name), array)
