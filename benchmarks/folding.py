"""Folded cores: their error and timing in RTL, their fit, their price, and how they scale."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from common import ball, build, ecg, lutsmith, print_table, run_parts, settings, skipping, sparse
from data import load
from draws import Pairs, from_ball, from_sparse
from driver import rtl_nmse

ALISTA, FOURIER = "alista/D.mat", "sparse/fourier_16x32.npy"
GAUSSIAN = "gaussian/gaussian_32x64.csv"
_FIRST_SEED = 1
_ROUTING_SECONDS = 3 * 3600
_RELOADED = {
    "cascade": {"estimator.stages": 4},
    "adaptive": {"estimator.stages": 4, "prior.scale": [0.01, 1.0]},
    "hidden": {"estimator.hidden": [64]},
}
_USED = "device", "fits", "cells", "memories", "dsps", "mhz"
_USED_HEADER = ["device", "fits", "cells", "block RAMs", "DSPs", "MHz"]


def refolded(source: Path, bundle: Path, **hardware: object) -> dict[str, Any]:
    """The same design with other [hardware] keys; gives its report."""
    keys = settings({f"hardware.{key}": value for key, value in hardware.items()})
    usage = lutsmith("generate", source / "design.json", *keys, "-o", bundle, "--json")
    return json.loads(usage.output)


def timing(report: dict[str, Any]) -> list[object]:
    return [report["interval_cycles"], report["latency_cycles"], report["resources"]["multipliers"]]


def used(bundle: Path, target: str, device: str) -> list[object]:
    options = "--target", target, "--device", device, "--timeout", _ROUTING_SECONDS
    usage = lutsmith("synth", bundle, *options, "--json")
    result = json.loads(usage.output)["synthesis"][target]
    return [result[key] for key in _USED]


def decibels(nmse: float) -> str:
    return f"{10 * np.log10(nmse):.1f}"


def utilisation(folder: Path) -> None:
    """The driver fails where the latency or the interval differs from the report's."""
    signals, rows = from_ball(load(GAUSSIAN), 2000, 0.4), []
    for stages in (1, 4):
        build(folder / "whole", ball(GAUSSIAN) | {"estimator.stages": stages}, "--no-verify")
        for interval in (8, 64, 512):
            bundle = folder / f"{stages}_{interval}"
            report = refolded(folder / "whole", bundle, interval=interval)
            busy = f"{report['resources']['multiplier_utilisation']:.0%}"
            rows.append(
                [stages, interval, *timing(report), busy, f"{rtl_nmse(bundle, *signals):.4f}"]
            )
    print_table(["stages", "asked", "interval", "latency", "multipliers", "busy", "NMSE"], rows)


def alista(folder: Path) -> None:
    signals, rows = from_sparse(load(ALISTA), 2000, 0.1), []
    for stages, interval in ((4, 8192), (16, 32768)):
        keys = sparse(ALISTA) | {"estimator.stages": stages, "hardware.interval": interval}
        _, report = build(bundle := folder / str(stages), keys, "--no-verify")
        rows.append([stages, interval, *timing(report), decibels(rtl_nmse(bundle, *signals))])
    print_table(["stages", "asked", "interval", "latency", "multipliers", "dB in RTL"], rows)


def latency(folder: Path) -> None:
    """Six adaptive stages for 16 pilots among 32 subcarriers, under falling bounds."""
    keys = sparse(FOURIER, 0.1, 25) | {"estimator.stages": 6, "estimator.adaptive": True}
    build(folder / "whole", keys, "--no-verify")
    signals, rows = from_sparse(load(FOURIER), 50_000, 0.1, 25), []
    for bound in (3000, 1000, 750, 500):
        report = refolded(folder / "whole", bundle := folder / str(bound), latency=bound)
        lanes = f"{report['input']['lanes']}, {report['output']['lanes']}"
        error = f"{rtl_nmse(bundle, *signals):.4f}" if bound == 1000 else ""
        rows.append([bound, *timing(report), lanes, error])
    print_table(["bound", "interval", "latency", "multipliers", "lanes", "NMSE"], rows)


def fit(folder: Path) -> None:
    rows = []
    with skipping("ECG"):
        build(folder / "ecg", ecg() | {"hardware.interval": 2048}, "--no-verify")
        rows.append(["ECG 24×64, interval 2,048", *used(folder / "ecg", "ice40", "up5k")])
    with skipping("ALISTA"):
        keys = sparse(ALISTA) | {"estimator.stages": 4, "hardware.interval": 8192}
        build(folder / "alista", keys, "--no-verify")
        rows.append(["ALISTA, 4 stages, interval 8,192", *used(folder / "alista", "ecp5", "85k")])
    print_table(["design", *_USED_HEADER], rows)


def largest(folder: Path) -> None:
    """Eight adaptive stages at 250×500, on the largest chip that open tools can place."""
    keys = sparse(ALISTA, 0.1, 40) | {"estimator.stages": 8, "estimator.adaptive": True}
    keys |= {"fixed_point.max_nmse": 10 ** (-43.8 / 10), "hardware.interval": 8192}
    _, report = build(folder, keys, "--no-verify")
    error = decibels(rtl_nmse(folder, *from_sparse(load(ALISTA), 2000, 0.1, 40)))
    megabits = f"{report['resources']['memory_bits'] / 1e6:.2f}"
    header = ["interval", "latency", "multipliers", "Mbit", "dB in RTL", *_USED_HEADER]
    print_table(header, [[*timing(report), megabits, error, *used(folder, "ecp5", "85k")]])


def reloading(folder: Path) -> None:
    """What the control registers and the wider words cost."""
    rows = []
    for kind in ("cascade", "adaptive"):
        keys = _drawn(kind, _FIRST_SEED, folder)[0]
        for name, is_reloadable in (("fixed", False), ("reloadable", True)):
            own = keys | {"hardware.reloadable": is_reloadable}
            _, report = build(bundle := folder / f"{kind}_{name}", own, "--no-verify")
            bits = report["resources"]["memory_bits"]
            rows.append([kind, name, bits, *used(bundle, "ecp5", "25k")])
    print_table(["design", "core", "memory bits", *_USED_HEADER], rows)


def updates(folder: Path) -> None:
    """A running core is loaded for another matrix, and set beside a core built for that one."""
    rows = []
    for kind in _RELOADED:
        running, loaded, built = (folder / kind / name for name in ("running", "loaded", "built"))
        keys = _drawn(kind, _FIRST_SEED, folder)[0]
        build(running, keys | {"hardware.reloadable": True}, "--no-verify")
        keys, signals = _drawn(kind, _FIRST_SEED + 1, folder)
        build(built, keys, "--no-verify")
        (spec := folder / "empty.toml").write_text("")
        lutsmith("update", running, spec, *settings(keys), "-o", loaded, "--no-verify")
        errors = rtl_nmse(built, *signals), rtl_nmse(running, *signals, loaded=loaded)
        rows.append([kind, *(f"{10 * np.log10(error):.2f}" for error in errors)])
    print_table(["design", "built for it, dB", "loaded, dB"], rows)


def _drawn(kind: str, seed: int, folder: Path) -> tuple[dict[str, object], Pairs]:
    """The keys for a Gaussian 16×32 matrix from this seed, and test signals for it."""
    matrix = np.random.default_rng(seed).standard_normal((16, 32))
    folder.mkdir(parents=True, exist_ok=True)
    np.save(path := folder / f"{seed}.npy", matrix)
    keys = {"sensing.matrix": path, "sensing.snr_db": 30, "hardware.interval": 512}
    keys |= {"prior.kind": "bernoulli_gaussian", "prior.density": 0.1} | _RELOADED[kind]
    return keys, from_sparse(matrix, 50_000, 0.1, 30)


def scaling(folder: Path) -> None:
    """Four stages, with no interval given."""
    rows = []
    for count in (250, 800):
        keys = {"sensing.kind": "gaussian", "sensing.rows": count, "sensing.columns": 2 * count}
        keys |= {"prior.kind": "bernoulli_gaussian", "prior.density": 0.1, "estimator.stages": 4}
        building, _ = build(folder / "built", keys, "--no-verify")
        emitting = lutsmith("generate", folder / "built/design.json", "-o", folder / str(count))
        verifying = lutsmith("verify", folder / str(count), "--json")
        lines = sum(path.read_text().count("\n") for path in folder.glob(f"{count}/rtl/*.v"))
        usages = (
            f"{u.seconds:.1f} s, {u.megabytes:.0f} MB" for u in (building, emitting, verifying)
        )
        vectors = json.loads(verifying.output)["verification"]["vectors"]
        rows.append([f"{count}×{2 * count}", *usages, vectors, lines])
    print_table(["matrix", "build", "generate", "verify", "vectors", "lines of Verilog"], rows)


if __name__ == "__main__":
    run_parts(utilisation, alista, latency, fit, largest, reloading, updates, scaling)
