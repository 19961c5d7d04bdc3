"""Hidden layers in RTL, beside the affine estimator, ℓ1 and scikit-learn's MLPRegressor."""

import runpy
import warnings
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from common import build, ecg, lutsmith, print_table, run_parts, skipping
from data import load
from driver import nmse, rtl_nmse
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.neural_network import MLPRegressor

from lutsmith import Spec
from lutsmith.arrays import decibels
from lutsmith.estimators.baselines.l1 import l1_solver
from lutsmith.signals.problem import make_problem

_EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
_INTERVAL = 8192
_PEER_PENALTIES, _PEER_RATES = (0.03, 0.3), (0.003, 0.01)  # scikit-learn's alpha, and Adam's rate
_PEER_STEPS, _PEER_BATCH, _PEER_TUNING_SHARE = 6000, 128, 0.15
_PEER_SLOWING = (1, 1, 0.3, 0.1, 0.01)  # of the rate, over equal parts of the steps
_HEADER = ["data", "hidden", "in RTL", "MLPRegressor", "affine", "ℓ1", "CPU seconds", "MB"]


@dataclass(frozen=True)
class Case:
    name: str
    keys: dict[str, object]
    x: np.ndarray  # for the design
    y: np.ndarray
    test_x: np.ndarray
    test_y: np.ndarray
    matrix: np.ndarray | None = None


def recordings(folder: Path) -> None:
    rows = []
    with skipping("the ECG"):
        matrix = load("ecg/sensing_24x64.csv")
        x, test = (load(f"ecg/{name}.npy").astype(float) for name in ("train", "test"))
        case = Case("ECG 24×64", ecg(), x, x @ matrix.T, test, test @ matrix.T, matrix)
        rows += [_row(folder, case, widths) for widths in ([64], [128, 128])]
    rows.append(_row(folder, _digits(folder), [128]))
    print_table(_HEADER, rows)


def pairs(folder: Path) -> None:
    calibration = runpy.run_path(str(_EXAMPLES / "make_spectrometer.py"))["calibration"]
    test, rows = [a.astype(float) for a in calibration(5000, 2)], []
    for count in (300, 2000):
        x, y = (a.astype(float) for a in calibration(count, 1))
        keys = _saved(folder, {"prior.samples": x, "prior.measurements": y})
        rows.append(
            _row(folder, Case(f"spectrometer, {count:,} pairs", keys, x, y, *test), [64, 64])
        )
    print_table(_HEADER, rows)


def fit(folder: Path) -> None:
    keys = ecg() | {"estimator.hidden": [64], "hardware.interval": _INTERVAL}
    build(bundle := folder / "ecg_hidden", keys, "--no-verify")
    print(lutsmith("synth", bundle, "--target", "ice40", "--device", "up5k").output)


def scaling(folder: Path) -> None:
    """A tenth of the ECG's frames, all of them, and ten copies."""
    frames, rng, rows = load("ecg/train.npy"), np.random.default_rng(0), []
    for count in (len(frames) // 10, len(frames), 10 * len(frames)):
        x = np.resize(frames, (count, frames.shape[1]))
        x = x + 0.005 * rng.standard_normal(
            x.shape
        )  # the converter's step; no two frames are equal
        keys = ecg() | _saved(folder, {"prior.samples": x}) | {"estimator.hidden": [64]}
        usage, _ = build(folder / str(count), keys, "--no-verify")
        rows.append([f"{count:,}", f"{usage.cpu_seconds:.0f}", f"{usage.megabytes:.0f}"])
    print_table(["frames", "CPU seconds", "MB"], rows)


def _digits(folder: Path) -> Case:
    """scikit-learn's copy of the UCI handwritten digits, 8×8."""
    rng = np.random.default_rng(0)
    x, test = np.split(rng.permutation(load_digits().data), [1400])
    matrix = rng.standard_normal((16, x.shape[1]))
    keys = _saved(folder, {"sensing.matrix": matrix, "prior.samples": x})
    return Case("digits 16×64", keys, x, x @ matrix.T, test, test @ matrix.T, matrix)


def _saved(folder: Path, arrays: dict[str, np.ndarray]) -> dict[str, object]:
    folder.mkdir(parents=True, exist_ok=True)
    for key, array in arrays.items():
        np.save(folder / f"{key}.npy", array)
    return {"prior.kind": "data"} | {key: folder / f"{key}.npy" for key in arrays}


def _row(folder: Path, case: Case, widths: list[int]) -> list[object]:
    bundle = folder / "_".join(map(str, [case.name.split()[0].strip(","), len(case.x), *widths]))
    keys = case.keys | {"estimator.hidden": widths, "hardware.interval": _INTERVAL}
    usage, _ = build(bundle, keys, "--no-verify")
    errors = (
        rtl_nmse(bundle, case.test_x, case.test_y),
        nmse(_peer(case, widths), case.test_x),
        nmse(LinearRegression().fit(case.y, case.x).predict(case.test_y), case.test_x),
        min(_l1(case, basis) for basis in (None, "dct", "haar")),
    )
    figures = (f"{decibels(error):.1f}" for error in errors)
    return [case.name, widths, *figures, f"{usage.cpu_seconds:.0f}", f"{usage.megabytes:.0f}"]


def _l1(case: Case, basis: str | None) -> float:
    size = case.x.shape[1]
    if basis == "haar" and size & (size - 1):
        return np.inf
    prior = {"kind": "data", "samples": case.x}
    if case.matrix is None:
        spec = Spec(sensing={"basis": basis}, prior=prior | {"measurements": case.y})
    else:
        spec = Spec(sensing={"basis": basis, "matrix": case.matrix}, prior=prior)
    return nmse(l1_solver(make_problem(spec)).roughly(case.test_y), case.test_x)


def _peer(case: Case, widths: list[int]) -> np.ndarray:
    """Its settings are chosen on the last frames. Then it is trained again on all of them."""
    cut = int((1 - _PEER_TUNING_SHARE) * len(case.x))

    @cache
    def misfit(settings: tuple[float, float]) -> float:
        estimates = _network(case.x[:cut], case.y[:cut], case.y[cut:], widths, *settings)
        return nmse(estimates, case.x[cut:])

    best = min(product(_PEER_PENALTIES, _PEER_RATES), key=misfit)
    for factor in (3, 1 / 3):  # the best penalty may lie beyond the grid
        best = min(best, (factor * best[0], best[1]), key=misfit)
    return _network(case.x, case.y, case.test_y, widths, *best)


def _network(
    x: np.ndarray, y: np.ndarray, new_y: np.ndarray, widths: list[int], penalty: float, rate: float
) -> np.ndarray:
    """With lutsmith's advantages: whitened inputs, the affine part taken out, a falling rate."""
    whitening, affine = PCA(whiten=True).fit(y), LinearRegression().fit(y, x)
    left = x - affine.predict(y)
    inputs, targets = (a.astype(np.float32) for a in (whitening.transform(y), left / left.std()))
    epochs = -(-_PEER_STEPS * _PEER_BATCH // (len(x) * len(_PEER_SLOWING)))
    network = MLPRegressor(hidden_layer_sizes=widths, alpha=penalty, random_state=0)
    network.set_params(batch_size=_PEER_BATCH, max_iter=epochs)
    network.set_params(warm_start=True, n_iter_no_change=_PEER_STEPS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for share in _PEER_SLOWING:
            network.set_params(learning_rate_init=share * rate).fit(inputs, targets)
    return affine.predict(new_y) + left.std() * network.predict(whitening.transform(new_y))


if __name__ == "__main__":
    run_parts(recordings, pairs, fit, scaling)
