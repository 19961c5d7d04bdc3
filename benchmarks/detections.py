"""Lists of detections in RTL, beside simultaneous OMP and the matched filter.

The rivals run in floating point, with lists as long as the core's. At each condition their
threshold is set afterwards, on the test vectors themselves, to the core's rate of false alarms.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common import build, print_table, run_parts, sparse
from data import data, load
from draws import from_sparse
from driver import running

from lutsmith import Design, Spec
from lutsmith.estimators.baselines.detectors import matched_filter, simultaneous_omp
from lutsmith.graph.operations import Detect
from lutsmith.signals.problem import make_problem

_LEVELS = 0.1, 1.0
_BLOCK = 250  # vectors that OMP takes at once


@dataclass(frozen=True)
class Case:
    matrix: str
    density: float
    snr_db: float | tuple[float, float]
    snapshots: int
    interval: int
    detections: int
    false_alarm: float
    vectors: int

    @property
    def keys(self) -> dict[str, object]:
        return sparse(self.matrix, self.density, self.snr_db) | {
            "sensing.snapshots": self.snapshots,
            "prior.scale": _LEVELS,
            "hardware.interval": self.interval,
            "estimator.detections": self.detections,
            "estimator.false_alarm": self.false_alarm,
        }


def users(folder: Path) -> None:
    _compare(folder, Case("sparse/qpsk_48x256.npy", 0.05, 10, 4, 7000, 32, 1e-3, 3000))


def noise(folder: Path) -> None:
    _compare(folder, Case("sparse/fourier_16x32.npy", 0.1, (5, 25), 4, 1024, 10, 1e-3, 20_000))


def directions(folder: Path) -> None:
    _compare(folder, Case("sparse/steering_8x31.npy", 0.05, 20, 4, 1024, 6, 1e-2, 10_000))


def _compare(folder: Path, case: Case) -> None:
    usage, report = build(folder, case.keys, "--no-verify")
    graph, matrix = Design.load(folder / "design.json").graph, load(case.matrix)
    selection, rows = graph.of_kind(Detect)[graph.output], []
    sensing = {"matrix": data(case.matrix), "snapshots": case.snapshots}
    prior = {"kind": "bernoulli_gaussian", "density": case.density}
    problem = make_problem(Spec(sensing=sensing, prior=prior))

    def entries(vectors: np.ndarray) -> np.ndarray:
        return vectors.reshape(len(vectors), case.snapshots, -1).any(axis=1)

    with running(folder) as estimate:
        for snr_db in np.atleast_1d(case.snr_db).tolist():
            x, y = from_sparse(matrix, case.vectors, case.density, snr_db, case.snapshots)
            present, values = entries(x), np.ascontiguousarray(y).view(float)
            blocks = np.array_split(values, len(values) // _BLOCK)
            omp = np.vstack([simultaneous_omp(problem, b, case.detections) for b in blocks])
            matched = _listed(matched_filter(problem, values), selection)
            for level in _LEVELS:
                listed = entries(estimate(level * y))
                rate = float(listed[~present].mean())
                misses = (
                    (~listed[present]).mean(),
                    *(_misses(s, present, rate) for s in (omp, matched)),
                )
                rows.append([snr_db, level, *(f"{100 * share:.3g}" for share in (rate, *misses))])
    header = "SNR", "level", "false alarms, %", "misses, %", "of OMP", "of the matched filter"
    print_table(list(header), rows)
    print(
        f"Latency {report['latency_cycles']:,}, interval {report['interval_cycles']:,}, "
        f"{report['resources']['multipliers']} multipliers; built in {usage.cpu_seconds:.0f} s.\n"
    )


def _listed(scores: np.ndarray, selection: Detect) -> np.ndarray:
    """The scores that a list like the core's would keep, and 0 for the others."""
    kept = np.zeros((len(scores), scores.shape[1] + 1))
    np.put_along_axis(kept, selection.indices(scores.T).T, 1, axis=1)
    return scores * kept[:, :-1]


def _misses(scores: np.ndarray, present: np.ndarray, rate: float) -> float:
    return float(np.mean(scores[present] <= np.quantile(scores[~present], 1 - rate)))


if __name__ == "__main__":
    run_parts(users, noise, directions)
