"""Adaptive cores in RTL, and the iterations that four solvers need to match them."""

from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np
from common import build, print_table, run_parts, skipping, sparse
from data import load
from draws import Pairs, from_sparse
from driver import nmse, running
from iterative import SOLVERS, Solver
from solvers import Task

import lutsmith

_LEVELS = 0.01, 0.1, 1.0
_WIDE_LEVELS = {"prior.scale": [_LEVELS[0], _LEVELS[-1]], "hardware.interval": 512}
_SMALL_VECTORS, _LARGE_VECTORS = 50_000, 2000  # rare failures set the mean
_PEER_VALUES = 2**18  # of x; tuning runs each solver some thousands of iterations
_USAGE = ["latency", "multipliers", "CPU s", "MB"]


@dataclass(frozen=True)
class Case:
    matrix: str
    density: float | tuple[float, float]
    snr_db: float | tuple[float, float] | None
    stages: int
    snapshots: int = 1
    nonnegative: bool = False
    more: dict[str, object] = field(default_factory=dict)

    @property
    def keys(self) -> dict[str, object]:
        return sparse(self.matrix, self.density, self.snr_db) | {
            "sensing.snapshots": self.snapshots,
            "prior.nonnegative": self.nonnegative,
            "estimator.adaptive": True,
            "estimator.stages": self.stages,
            **self.more,
        }

    @property
    def corners(self) -> list[tuple[float, float | None]]:
        ends = (v if isinstance(v, tuple) else (v,) for v in (self.density, self.snr_db))
        return list(product(*ends))

    def draw(self, count: int, density: float, snr_db: float | None) -> Pairs:
        matrix = load(self.matrix)
        return from_sparse(matrix, count, density, snr_db, self.snapshots, self.nonnegative)

    def row(self, density: float, snr_db: float | None) -> list[object]:
        traits = [Path(self.matrix).stem, *["x ≥ 0"] * self.nonnegative]
        traits += [f"{self.snapshots} snapshots"] * (self.snapshots > 1)
        traits += ["one core"] * (len(self.corners) > 1)
        return [", ".join(traits), density, "none" if snr_db is None else snr_db, self.stages]


_ALISTA = "alista/D.mat"
SMALL = {
    "gaussian": Case("gaussian/gaussian_32x64.csv", 0.1, 30, 4, more=_WIDE_LEVELS),
    "fourier": Case("sparse/fourier_16x32.npy", 0.1, 25, 6, more=_WIDE_LEVELS),
    "snapshots": Case("sparse/fourier_16x32.npy", 0.25, 20, 6, snapshots=4, more=_WIDE_LEVELS),
    "steering": Case("sparse/steering_8x31.npy", 0.05, 20, 12, more=_WIDE_LEVELS),
    "pools": Case("sparse/pools_32x128.csv", 0.04, 30, 12, nonnegative=True, more=_WIDE_LEVELS),
}
LARGE = {
    **{f"stages{stages}": Case(_ALISTA, 0.1, 40, stages) for stages in (4, 6, 8)},
    "noiseless": Case(_ALISTA, 0.1, None, 8),
    "condition15": Case("sparse/condition15_250x500.npy", 0.1, 40, 8),
    "ranges": Case(_ALISTA, (0.05, 0.15), (20, 40), 8),
}
_CASE = ["matrix", "density", "SNR, dB", "stages"]


def small(folder: Path) -> None:
    """One core for a hundredfold range of levels."""
    _in_rtl(folder, SMALL, _SMALL_VECTORS, _LEVELS)


def large(folder: Path) -> None:
    _in_rtl(folder, LARGE, _LARGE_VECTORS, (1.0,))


def peers(folder: Path) -> None:
    """Iterations to match the core, and the least NMSE in dB. It reads the other parts' bundles."""
    rows = []
    for part, cases in (("small", SMALL), ("large", LARGE)):
        for name, case in cases.items():
            with skipping(name):
                bundle = folder.parent / part / name
                if not bundle.is_dir():
                    build(bundle, case.keys, "--no-verify")
                design = lutsmith.Design.load(bundle / "design.json")
                rows += [_beside_peers(design, case, *corner) for corner in case.corners]
    print_table([*_CASE, "core, dB", *SOLVERS], rows)


def _in_rtl(folder: Path, cases: dict[str, Case], vectors: int, levels: tuple[float, ...]) -> None:
    rows = []
    for name, case in cases.items():
        with skipping(name):
            usage, report = build(folder / name, case.keys, "--no-verify")
            cost = [report["latency_cycles"], report["resources"]["multipliers"]]
            cost += [f"{usage.cpu_seconds:.0f}", f"{usage.megabytes:.0f}"]
            with running(folder / name) as estimate:
                for corner in case.corners:
                    x, y = case.draw(vectors, *corner)
                    errors = [nmse(estimate(level * y), level * x) for level in levels]
                    shown = [f"{error:.3g} ({_decibels(error)} dB)" for error in errors]
                    rows.append([*case.row(*corner), *shown, *cost])
    print_table([*_CASE, *(f"NMSE at level {level:g}" for level in levels), *_USAGE], rows)


def _beside_peers(
    design: lutsmith.Design, case: Case, density: float, snr_db: float | None
) -> list[object]:
    """The core by its golden model, on the same vectors as the solvers."""
    matrix = load(case.matrix)
    x, y = case.draw(_PEER_VALUES // (case.snapshots * matrix.shape[1]), density, snr_db)
    noise = 0.0 if snr_db is None else float(np.mean(np.abs(y) ** 2)) / (1 + 10 ** (snr_db / 10))
    single = np.complex64 if np.iscomplexobj(matrix) else np.float32  # twice as fast
    snapshots = y.reshape(len(y), case.snapshots, -1).astype(single)
    task = Task(matrix.astype(single), snapshots, noise, density, case.nonnegative)
    goal = nmse(design(y), x)
    outcomes = [Solver(name, task, x.astype(single)).outcome(goal) for name in SOLVERS]
    shown = [f"{each.iterations or 'never'} ({_decibels(each.least_nmse)})" for each in outcomes]
    return [*case.row(density, snr_db), _decibels(goal), *shown]


def _decibels(error: float) -> str:
    return f"{10 * np.log10(error):.1f}".replace("-", "−")


if __name__ == "__main__":
    run_parts(small, large, peers)
