"""Writes steering.csv: a wave's phase at each antenna (row), from each direction (column)."""

from pathlib import Path

import numpy as np

ANTENNAS = 8  # half a wavelength apart
DEGREES = np.linspace(-57.5, 57.5, 24)  # from broadside

steering = np.exp(1j * np.pi * np.outer(np.arange(ANTENNAS), np.sin(np.radians(DEGREES))))
rows = (",".join(f"{value:.6f}" for value in row) for row in steering)
Path(__file__).with_name("steering.csv").write_text("\n".join(rows) + "\n")
