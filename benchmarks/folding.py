"""Folded cores: their error and timing by the outside judge, their fit, and how they scale."""

import json
from pathlib import Path

from common import (
    ALISTA,
    ALISTA_SIGNALS,
    DATA,
    ECG,
    ball,
    build,
    judge,
    lutsmith,
    print_table,
    run_parts,
)


def utilisation(folder: Path) -> None:
    """The judge fails where the latency or the interval differs from the report's."""
    matrix, rows = "gaussian/gaussian_32x64.csv", []
    for stages in (1, 4):
        build(folder / "whole", ball(matrix) | {"estimator.stages": stages}, "--no-verify")
        for interval in (8, 64, 512):
            setting, bundle = f"hardware.interval={interval}", folder / f"{stages}_{interval}"
            report = json.loads(
                lutsmith(
                    "generate",
                    folder / "whole/design.json",
                    "--set",
                    setting,
                    "-o",
                    bundle,
                    "--json",
                ).output
            )
            error = judge(
                bundle,
                "--matrix",
                DATA / matrix,
                "--p",
                0.4,
                "--vectors",
                2000,
                "--sim",
                "verilator",
            )["nmse"]
            resources = report["resources"]
            rows.append(
                [
                    stages,
                    interval,
                    report["interval_cycles"],
                    report["latency_cycles"],
                    resources["multipliers"],
                    f"{resources['multiplier_utilisation']:.0%}",
                    f"{error:.4f}",
                ]
            )
    print_table(["stages", "asked", "interval", "latency", "multipliers", "busy", "NMSE"], rows)


def alista(folder: Path) -> None:
    rows = []
    for stages, interval in ((4, 8192), (16, 32768)):
        keys = ALISTA | {"estimator.stages": stages, "hardware.interval": interval}
        _, report = build(bundle := folder / str(stages), keys, "--no-verify")
        error = judge(
            bundle,
            "--matrix",
            ALISTA["sensing.matrix"],
            "--signals",
            ALISTA_SIGNALS,
            "--sim",
            "verilator",
        )["nmse_db"]
        rows.append(
            [
                stages,
                interval,
                report["interval_cycles"],
                report["latency_cycles"],
                report["resources"]["multipliers"],
                f"{error:.1f}",
            ]
        )
    print_table(["stages", "asked", "interval", "latency", "multipliers", "dB in RTL"], rows)


def fit(folder: Path) -> None:
    cases = {
        "ECG 24×64": (ECG | {"hardware.interval": 2048}, "ice40", "up5k"),
        "ALISTA, 4 stages": (
            ALISTA | {"estimator.stages": 4, "hardware.interval": 8192},
            "ecp5",
            "85k",
        ),
    }
    rows = []
    for name, (keys, target, device) in cases.items():
        build(folder / device, keys, "--no-verify")
        usage = lutsmith("synth", folder / device, "--target", target, "--device", device, "--json")
        result = json.loads(usage.output)["synthesis"][target]
        rows.append(
            [name, *(result[key] for key in ("device", "fits", "cells", "memories", "dsps", "mhz"))]
        )
    print_table(["design", "device", "fits", "cells", "block RAMs", "DSPs", "MHz"], rows)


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
        rows.append(
            [
                f"{count}×{2 * count}",
                *usages,
                json.loads(verifying.output)["verification"]["vectors"],
                lines,
            ]
        )
    print_table(["matrix", "build", "generate", "verify", "vectors", "lines of Verilog"], rows)


if __name__ == "__main__":
    run_parts(utilisation, alista, fit, scaling)
