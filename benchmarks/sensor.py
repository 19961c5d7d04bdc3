"""Matrices that lutsmith chooses, beside random signs, sums of neighbours and principal
components."""

from pathlib import Path

import numpy as np
from common import build, lutsmith, print_table, run_parts
from data import data, load
from draws import from_sparse
from driver import nmse, running

from lutsmith import Design
from lutsmith.arrays import decibels

_ROWS, _COLUMNS, _BITS = 24, 64, 12
_LEARNT = {"estimator.hidden": [64], "hardware.interval": 2048}
_AFFINE = {"estimator.nonlinearity": "linear", "fixed_point.search": "formats"}
_VECTORS, _DENSITY, _SNR_DB = 50_000, 0.1, 30


def ecg(folder: Path) -> None:
    """The README's chain, in RTL through both cores."""
    usage, _ = build(folder, _ecg_keys() | _chosen("signs", _ROWS) | _LEARNT, "--no-verify")
    x = load("ecg/test.npy").astype(float)
    with running(folder / "encoder") as encode, running(folder) as decode:
        error = decibels(nmse(decode(encode(x)), x))
    print(f"The chain reaches {error:.2f} dB, built in {usage.cpu_seconds:.0f} CPU seconds.")
    print(lutsmith("synth", folder / "encoder", "--target", "ice40").output)


def rivals(folder: Path) -> None:
    """The ECG at equal bits a frame, with an affine decoder, by the golden models."""
    folder.mkdir(parents=True, exist_ok=True)
    names = "random signs", "sums of neighbours", "principal components", "signs", "binary", "real"
    counts = _ROWS // 2, _ROWS
    table = [[n, *(f"{_ecg_error(folder, n, rows):.1f}" for rows in counts)] for n in names]
    print_table(["matrix", *(f"{rows * _BITS} bits" for rows in counts)], table)


def sparse(folder: Path) -> None:
    """32×64, in RTL through both cores, with the noise added between them."""
    keys = {"sensing.rows": 32, "sensing.columns": _COLUMNS, "sensing.snr_db": _SNR_DB}
    keys |= {"prior.kind": "bernoulli_gaussian", "prior.density": _DENSITY}
    keys |= {"estimator.adaptive": True, "estimator.stages": 8}
    table = []
    for kind in ("signs", "real"):
        bundle = folder / kind
        usage, report = build(bundle, keys | {"sensing.design": kind}, "--no-verify")
        matrix = np.loadtxt(bundle / "sensing.csv", delimiter=",")
        x, noisy = from_sparse(matrix, _VECTORS, _DENSITY, _SNR_DB)
        with running(bundle / "encoder") as encode, running(bundle) as decode:
            error = nmse(decode(encode(x) + noisy - x @ matrix.T), x)
        figures = (f"{decibels(each):.1f}" for each in (error, report["nmse"]["random"]))
        table.append([kind, *figures, f"{usage.cpu_seconds:.0f}"])
    print_table(["design", "in RTL", "random A", "CPU seconds"], table)


def _ecg_keys() -> dict[str, object]:
    return {"prior.samples": data("ecg/train.npy"), "fixed_point.input_bits": _BITS}


def _chosen(kind: str, rows: int) -> dict[str, object]:
    keys = {"design": kind, "rows": rows, "signal_bits": 11, "signal_lsb": 0.005}
    return {f"sensing.{key}": value for key, value in keys.items()}


def _given(name: str, rows: int) -> np.ndarray | None:
    if name == "random signs":
        return load("ecg/sensing_24x64.csv")[:rows]
    if name == "sums of neighbours":
        return 1.0 * (np.arange(_COLUMNS) * rows // _COLUMNS == np.arange(rows)[:, None])
    if name == "principal components":
        return np.linalg.eigh(np.cov(load("ecg/train.npy").T))[1][:, -rows:].T
    return None


def _ecg_error(folder: Path, name: str, rows: int) -> float:
    x, matrix = load("ecg/test.npy").astype(float), _given(name, rows)
    bundle = folder / f"{name.split()[0]}_{rows}"
    if matrix is None:
        sensing = _chosen(name, rows)
    else:
        np.save(bundle.with_suffix(".npy"), matrix)
        sensing = {"sensing.matrix": bundle.with_suffix(".npy")}
    build(bundle, _ecg_keys() | sensing | _AFFINE, "--no-verify")
    design = Design.load(bundle / "design.json")
    y = design.encoder(x) if design.encoder else x @ matrix.T
    return decibels(nmse(design(y), x))


if __name__ == "__main__":
    run_parts(ecg, rivals, sparse)
