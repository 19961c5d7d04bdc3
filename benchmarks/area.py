"""iCE40 logic cells of lutsmith and of alkaid, counted as the outside judge counts them."""

import time
from dataclasses import replace
from pathlib import Path

import joblib
from common import DATA, ball, build, ice40_cost, judge, lutsmith, print_table, run_parts
from grid import best_formats
from peer import alkaid_cost

from lutsmith import Design, Spec, design, quantize
from lutsmith.hardware.architecture import make_circuit
from lutsmith.report.plotting import new_figure, png

# The matrix, its other keys, and the bound for the table.
_CASES = {
    "ETF 3×6": ("paper/etf_3x6.csv", {}, 0.4127),
    "Gaussian 16×32": ("gaussian/gaussian_16x32.csv", {"hardware.adders_per_stage": 2}, 0.4637),
    "ETF 7×28": ("frames/etf_7x28.csv", {}, 0.6656),
    "ETF 3×6, 2 stages": ("paper/etf_3x6.csv", {"estimator.stages": 2}, 0.226),
}
_LOOSER = (1.02, 1.05)  # times the bound, for the plot
_CURVES = ("lutsmith", "alkaid, lutsmith's integers", "alkaid, the paper's design")
_HEADER = [
    "design",
    "bound",
    "NMSE in RTL",
    "latency",
    "lutsmith",
    "estimate",
    "alkaid, same integers",
    "alkaid, the paper's design",
    "its NMSE",
]


def cells(folder: Path) -> None:
    figure, rows = new_figure(12, 3.6), []
    results = joblib.Parallel(-1)(
        joblib.delayed(_points)(folder / str(n), name) for n, name in enumerate(_CASES)
    )
    for axes, name, points in zip(figure.subplots(1, 4), _CASES, results, strict=True):
        ours, same, *grid = points[0]
        rows.append(
            [
                name,
                _CASES[name][2],
                f"{ours['nmse']:.4f}",
                ours["latency"],
                _shown(ours),
                ours["estimate"],
                _shown(same),
            ]
        )
        rows[-1] += [_shown(grid[0]), f"{grid[0]['nmse']:.4f}"] if grid else ["", ""]
        for label, curve in zip(_CURVES, zip(*points, strict=True), strict=False):
            axes.plot(
                *([point[key] for point in curve] for key in ("nmse", "cells")), "o-", label=label
            )
        axes.set(title=name, xlabel="NMSE", ylim=0)
        axes.grid(alpha=0.3)
    print_table(_HEADER, rows)
    figure.supylabel("iCE40 logic cells")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    (folder / "area.png").write_bytes(png(figure))
    print(f"Wrote {folder / 'area.png'}")


def _points(folder: Path, name: str) -> list[list[dict]]:
    """For each bound, a cost on each of the curves. The paper has no design for a cascade."""
    matrix, keys, tightest = _CASES[name]
    keys, points = ball(matrix) | keys | {"hardware.interface": "plain"}, []
    for bound in (tightest * factor for factor in (1, *_LOOSER)):
        timing = name == "ETF 3×6" and bound == tightest
        _, report = build(folder, keys | {"fixed_point.max_nmse": bound}, "--no-verify")
        options = "--vectors", 400_000 if "3x6" in matrix else 100_000, "--sim", "verilator"
        ours = judge(
            folder,
            "--matrix",
            DATA / matrix,
            "--p",
            0.4,
            *options,
            "--mhz" if timing else "--cells",
        )
        ours |= {
            "latency": report["latency_cycles"],
            "estimate": report["resources"]["estimated_cells"],
        }
        found = Design.load(folder / "design.json")
        points.append([ours, alkaid_cost(found, ours["latency"], timing) | {"nmse": ours["nmse"]}])
        if len(found.layers) == 1:
            rounded, nmse = best_formats(DATA / matrix, 0.4, bound)
            latency = make_circuit(replace(rounded, hardware=found.hardware)).core.latency_cycles
            points[-1].append(alkaid_cost(rounded, latency, timing) | {"nmse": nmse})
    return points


def _shown(cost: dict) -> str:
    return f"{cost['cells']:,}" + (f" at {cost['mhz']:.0f} MHz" if "mhz" in cost else "")


def back_pressure(folder: Path) -> None:
    rows = []
    _, report = build(folder / "built", ball("paper/etf_3x6.csv"), "--no-verify")
    for interface in ("plain", "axis"):
        lutsmith(
            "generate",
            folder / "built/design.json",
            "--set",
            f"hardware.interface={interface}",
            "-o",
            folder / interface,
        )
        rows.append(
            [
                interface,
                _shown(
                    ice40_cost(sorted(folder.glob(f"{interface}/rtl/*.v")), report["top"], True)
                ),
            ]
        )
    print_table(["interface", "cells"], rows)


def search_time(_: Path) -> None:
    rows = []
    for matrix in ("paper/etf_3x6", "gaussian/gaussian_16x32", "gaussian/gaussian_32x64"):
        spec = Spec(sensing={"matrix": DATA / f"{matrix}.csv"}, prior={"p": 0.4})
        estimator, start = design(spec), time.perf_counter()
        quantize(estimator, spec)
        rows.append([matrix, f"{time.perf_counter() - start:.0f}"])
    print_table(["matrix", "seconds in `quantize`"], rows)


if __name__ == "__main__":
    run_parts(cells, back_pressure, search_time)
