"""iCE40 logic cells of lutsmith and of alkaid, counted as the outside judge counts them."""

import time
from pathlib import Path

from common import DATA, ball, build, ice40_cost, judge, lutsmith, print_table, run_parts
from peer import alkaid_cost

from lutsmith import Design, Spec, design, quantize
from lutsmith.report.plotting import new_figure, png

# The matrix, its other keys, and the bound for the table.
_CASES = {
    "ETF 3×6": ("paper/etf_3x6.csv", {}, 0.4127),
    "Gaussian 16×32": ("gaussian/gaussian_16x32.csv", {"hardware.adders_per_stage": 2}, 0.4637),
    "ETF 7×28": ("frames/etf_7x28.csv", {}, 0.6656),
    "ETF 3×6, 2 stages": ("paper/etf_3x6.csv", {"estimator.stages": 2}, 0.226),
}
_LOOSER = (1.02, 1.05)  # times the bound, for the plot
_HEADER = [
    "design",
    "bound",
    "NMSE in RTL",
    "latency",
    "lutsmith",
    "estimate",
    "alkaid, same integers",
    "alkaid, formats only",
    "its NMSE",
]


def cells(folder: Path) -> None:
    figure, rows = new_figure(12, 3.6), []
    for axes, (name, (matrix, keys, bound)) in zip(
        figure.subplots(1, 4), _CASES.items(), strict=True
    ):
        points = [
            _point(folder, matrix, keys, bound * f, name == "ETF 3×6" and f == 1)
            for f in (1, *_LOOSER)
        ]
        report, ours, same, rounded = points[0]
        figures = (
            f"{ours['nmse']:.4f}",
            report["latency_cycles"],
            _shown(ours),
            report["resources"]["estimated_cells"],
        )
        rows.append(
            [name, bound, *figures, _shown(same), _shown(rounded), f"{rounded['nmse']:.4f}"]
        )
        for column, label in (
            (3, "alkaid, formats only"),
            (2, "alkaid, lutsmith's integers"),
            (1, "lutsmith"),
        ):
            axes.plot(
                *([p[column][key] for p in points] for key in ("nmse", "cells")), "o-", label=label
            )
        axes.set(title=name, xlabel="NMSE", ylim=0)
        axes.grid(alpha=0.3)
    print_table(_HEADER, rows)
    figure.supylabel("iCE40 logic cells")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    (folder / "area.png").write_bytes(png(figure))
    print(f"Wrote {folder / 'area.png'}")


def _point(folder: Path, matrix: str, keys: dict, bound: float, timing: bool) -> tuple[dict, ...]:
    """ "Formats only" rounds the floating-point design, with the cheapest word lengths found."""
    keys = ball(matrix) | keys | {"hardware.interface": "plain", "fixed_point.max_nmse": bound}
    _, report = build(folder / "ours", keys, "--no-verify")
    options = "--vectors", 400_000 if "3x6" in matrix else 100_000, "--sim", "verilator"
    ours = judge(
        folder / "ours",
        "--matrix",
        DATA / matrix,
        "--p",
        0.4,
        *options,
        "--mhz" if timing else "--cells",
    )
    same = alkaid_cost(Design.load(folder / "ours/design.json"), report["latency_cycles"], timing)
    _, plain = build(folder / "formats", keys | {"fixed_point.search": "formats"}, "--no-verify")
    rounded = alkaid_cost(
        Design.load(folder / "formats/design.json"), plain["latency_cycles"], timing
    )
    return report, ours, same | {"nmse": ours["nmse"]}, rounded | {"nmse": plain["nmse"]["fixed"]}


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
