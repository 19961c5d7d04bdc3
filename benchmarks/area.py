"""iCE40 logic cells of lutsmith and of alkaid, from Yosys and nextpnr."""

import time
from dataclasses import replace
from pathlib import Path

import joblib
from common import ball, build, lutsmith, print_table, run_parts, skipping
from data import data, load
from draws import from_ball
from driver import bundle_cost, rtl_nmse
from grid import best_formats
from peer import alkaid_cost

from lutsmith import Design, Spec, design, quantize
from lutsmith.hardware.architecture import estimated_cells, make_circuit
from lutsmith.report.plotting import new_figure, png

_CONVERTER = {"fixed_point.input_bits": 12, "fixed_point.input_lsb": 2**-11}
# The matrix, its other keys, and the bound for the table.
_CASES = {
    "ETF 3×6": ("paper/etf_3x6.csv", {}, 0.4127),
    "ETF 3×6, 12-bit input": ("paper/etf_3x6.csv", _CONVERTER, 0.4127),
    "Gaussian 16×32": ("gaussian/gaussian_16x32.csv", {"hardware.adders_per_stage": 2}, 0.4637),
    "ETF 7×28": ("frames/etf_7x28.csv", {}, 0.6656),
    "ETF 3×6, 2 stages": ("paper/etf_3x6.csv", {"estimator.stages": 2}, 0.226),
}
_SEARCHED = (  # the matrix and the stages
    ("paper/etf_3x6.csv", 1),
    ("gaussian/gaussian_16x32.csv", 1),
    ("gaussian/gaussian_32x64.csv", 1),
    ("paper/etf_3x6.csv", 3),
    ("frames/etf_7x28.csv", 2),
    ("gaussian/gaussian_16x32.csv", 2),
)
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
    figure, rows, names = new_figure(15, 3.6), [], []
    for name, (matrix, *_) in _CASES.items():
        with skipping(name):
            data(matrix)
            names.append(name)
    results = joblib.Parallel(-1)(
        joblib.delayed(_points)(folder / str(n), name) for n, name in enumerate(names)
    )
    for axes, name, points in zip(figure.subplots(1, len(names)), names, results, strict=True):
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
    """For each bound, a cost on each of the curves. The paper has no cascade, and no converter."""
    matrix, keys, tightest = _CASES[name]
    keys, points = ball(matrix) | keys | {"hardware.interface": "plain"}, []
    x, y = from_ball(load(matrix), 400_000 if "3x6" in matrix else 100_000, 0.4)
    for bound in (tightest * factor for factor in (1, *_LOOSER)):
        timing = name == "ETF 3×6" and bound == tightest
        _, report = build(folder, keys | {"fixed_point.max_nmse": bound}, "--no-verify")
        ours = bundle_cost(folder, timing) | {"nmse": rtl_nmse(folder, x, y)}
        ours |= {
            "latency": report["latency_cycles"],
            "estimate": report["resources"]["estimated_cells"],
        }
        found = Design.load(folder / "design.json")
        points.append([ours, alkaid_cost(found, ours["latency"], timing) | {"nmse": ours["nmse"]}])
        if keys.keys().isdisjoint({"estimator.stages", *_CONVERTER}):
            rounded, nmse = best_formats(data(matrix), 0.4, bound)
            latency = make_circuit(replace(rounded, hardware=found.hardware)).core.latency_cycles
            points[-1].append(alkaid_cost(rounded, latency, timing) | {"nmse": nmse})
    return points


def _shown(cost: dict) -> str:
    return f"{cost['cells']:,}" + (f" at {cost['mhz']:.0f} MHz" if "mhz" in cost else "")


def back_pressure(folder: Path) -> None:
    rows, design_file = [], folder / "built" / "design.json"
    build(design_file.parent, ball("paper/etf_3x6.csv"), "--no-verify")
    for interface in ("plain", "axis"):
        setting = f"hardware.interface={interface}"
        lutsmith("generate", design_file, "--set", setting, "-o", folder / interface)
        rows.append([interface, _shown(bundle_cost(folder / interface, timing=True))])
    print_table(["interface", "cells"], rows)


def search(_: Path) -> None:
    """What the search saves over word lengths alone, at the default bound, and what it takes."""
    rows = []
    for matrix, stages in _SEARCHED:
        with skipping(matrix):
            sections = {"sensing": {"matrix": data(matrix)}, "prior": {"p": 0.4}}
            spec = Spec(**sections, estimator={"stages": stages})
            plain = Spec(
                **sections, estimator={"stages": stages}, fixed_point={"search": "formats"}
            )
            estimator, start = design(spec), time.process_time()
            found, seconds = quantize(estimator, spec), time.process_time() - start
            cells = (round(estimated_cells(d)) for d in (quantize(estimator, plain), found))
            rows.append([Path(matrix).stem, stages, *cells, f"{seconds:.0f}"])
    print_table(["matrix", "stages", "word lengths alone", "searched", "CPU seconds"], rows)


if __name__ == "__main__":
    run_parts(cells, back_pressure, search)
