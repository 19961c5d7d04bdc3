"""Cores that apply rows of a fast transform, beside cores that store the same matrix."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import build, print_table, run_parts
from draws import from_transform
from driver import nmse

import lutsmith

_DENSITY, _SNR_DB, _LEVELS = 0.035, 30, (0.1, 1.0)
_TESTED_ENTRIES = 2**20  # of x, at each level


class Case(NamedTuple):
    kind: str
    columns: int  # a quarter of the rows are measured
    stages: int
    interval: int
    form: str = "fast"
    latency: int | None = None


def beside_dense(folder: Path) -> None:
    sizes = Case("fourier", 256, 6, 2000), Case("fourier", 1024, 6, 6600)
    _table(folder, [case._replace(form=form) for case in sizes for form in ("fast", "dense")])


def large(folder: Path) -> None:
    cases = [
        Case("fourier", 1024, 6, 6600, latency=7700),
        Case("hadamard", 4096, 8, 32_768),
        Case("hadamard", 16_384, 8, 131_072),
    ]
    _table(folder, cases)


def largest(folder: Path) -> None:
    _table(folder, [Case("fourier", 65_536, 8, 600_000)])


def _table(folder: Path, cases: list[Case]) -> None:
    header = ["matrix", "form", "stages", *(f"dB at level {level:g}" for level in _LEVELS)]
    header += ["ℓ1, dB", "multipliers", "Mbit", "interval", "latency", "CPU s", "MB"]
    print_table(header, [_row(folder, case) for case in cases])


def _row(folder: Path, case: Case) -> list[object]:
    """The error is the golden model's."""
    rows = np.sort(np.random.default_rng(0).choice(case.columns, case.columns // 4, replace=False))
    bundle = folder / f"{case.kind}_{case.columns}_{case.form}"
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(keep := folder / f"rows_{case.columns}.txt", rows, "%d")
    keys = {
        "sensing.kind": case.kind,
        "sensing.columns": case.columns,
        "sensing.keep": keep,
        "sensing.snr_db": _SNR_DB,
        "prior.kind": "bernoulli_gaussian",
        "prior.density": _DENSITY,
        "prior.scale": _LEVELS,
        "estimator.stages": case.stages,
        "estimator.transform": case.form,
        "hardware.interval": case.interval,
    }
    bound = {} if case.latency is None else {"hardware.latency": case.latency}
    usage, report = build(bundle, keys | bound, "--no-verify")
    design, vectors = lutsmith.Design.load(bundle / "design.json"), _TESTED_ENTRIES // case.columns
    x, y = from_transform(case.kind, case.columns, rows, vectors, _DENSITY, _SNR_DB)
    errors = [*(nmse(design(level * y), level * x) for level in _LEVELS), design.accuracy.l1.nmse]
    resources = report["resources"]
    return [
        f"{case.kind.capitalize()} {len(rows)}×{case.columns}",
        *(case.form, case.stages),
        *(f"{10 * np.log10(error):.1f}".replace("-", "−") for error in errors),
        *(f"{resources['multipliers']:,}", f"{resources['memory_bits'] / 1e6:.2f}"),
        *(f"{report[key]:,}" for key in ("interval_cycles", "latency_cycles")),
        *(f"{usage.cpu_seconds:.0f}", f"{usage.megabytes:.0f}"),
    ]


if __name__ == "__main__":
    run_parts(beside_dense, large, largest)
