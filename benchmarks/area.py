"""iCE40 logic cells of lutsmith, of alkaid and of networks by HGQ2, from Yosys and nextpnr."""

import json
import time
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from operator import itemgetter
from pathlib import Path

import joblib
import numpy as np
from common import ball, build, lutsmith, print_table, run_parts, skipping
from data import AbsentError, data, load
from draws import from_ball
from driver import bundle_cost, rtl_nmse
from grid import best_formats
from peer import alkaid_cost

from lutsmith import Design, Spec, design, quantize
from lutsmith.hardware.architecture import estimated_cells, make_circuit
from lutsmith.report.plotting import new_figure, png

Curves = dict[str, Sequence[dict]]  # by label, the points of each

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
_FACTORS = 1, 1.02, 1.05  # of the bound: the table's, and looser ones for the plot
_SMALL_VECTORS, _LARGE_VECTORS, _TRAINING_VECTORS = 400_000, 100_000, 200_000
_CURVES_FILE = "curves.json"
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
    rows, names = [], []
    for name, (matrix, *_) in _CASES.items():
        with skipping(name):
            data(matrix)
            names.append(name)
    results = joblib.Parallel(-1)(
        joblib.delayed(_points)(folder / str(n), name) for n, name in enumerate(names)
    )
    for name, ((ours, same, *grid), *_) in zip(names, results, strict=True):
        row = [name, _CASES[name][2], f"{ours['nmse']:.4f}", ours["latency"]]
        row += [_shown(ours), ours["estimate"], _shown(same)]
        rows.append(row + ([_shown(grid[0]), f"{grid[0]['nmse']:.4f}"] if grid else ["", ""]))
    print_table(_HEADER, rows)
    curves = (dict(zip(_CURVES, zip(*each, strict=True), strict=False)) for each in results)
    _save(folder, dict(zip(names, curves, strict=True)))


def networks(folder: Path) -> None:
    """The best of several networks for each bound. NMSE is from alkaid's model of its Verilog."""
    if not find_spec("hgq"):
        raise AbsentError("HGQ2 is not installed; `make hgq` installs it")
    from networks import RECIPES, costs

    rows, curves = [], {}
    for name, recipes in RECIPES.items():
        matrix, _, tightest = _CASES[name]
        pairs = from_ball(load(matrix), _SMALL_VECTORS + _TRAINING_VECTORS, 0.4)
        test, train = zip(*(np.split(each, [_SMALL_VECTORS]) for each in pairs), strict=True)
        bounds = [tightest * factor for factor in _FACTORS]
        runs = joblib.Parallel(-1)(joblib.delayed(costs)(r, train, test, bounds) for r in recipes)
        points = [point for run in runs for point in run]
        for point in points:
            figures = f"{point['nmse']:.4f}", f"{point['cells']:,}", f"{point['unpipelined']:,}"
            rows.append([name, f"{point['bound']:.4f}", point["network"], *figures])
        holding = ([point for point in points if point["nmse"] <= bound] for bound in bounds)
        best = [min(each, key=itemgetter("cells")) for each in holding if each]
        curves[name] = {"HGQ2 and alkaid": best}
    print_table(["design", "bound", "network", "NMSE", "cells", "with no inner registers"], rows)
    _save(folder, curves)


def plot(folder: Path) -> None:
    """Of what `cells` and `networks` last measured."""
    panels: dict[str, Curves] = {}
    for path in sorted(folder.parent.glob(f"*/{_CURVES_FILE}")):
        for name, curves in json.loads(path.read_text()).items():
            panels.setdefault(name, {}).update(curves)
    if not panels:
        raise AbsentError("it needs the results of `cells` or `networks`")
    figure, lines = new_figure(3 * len(panels), 3.8), {}
    (all_axes,) = figure.subplots(1, len(panels), squeeze=False)
    for axes, (name, curves) in zip(all_axes, panels.items(), strict=True):
        for label, curve in curves.items():
            colour = lines[label].get_color() if label in lines else f"C{len(lines)}"
            errors, counts = ([point[key] for point in _front(curve)] for key in ("nmse", "cells"))
            (lines[label],) = axes.plot(errors, counts, "o-", color=colour)
        axes.set(title=name, xlabel="NMSE", ylim=0)
        axes.locator_params(axis="x", nbins=4)
        axes.grid(alpha=0.3)
    figure.supylabel("iCE40 logic cells")
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=len(lines))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "area.png").write_bytes(png(figure))
    print(f"Wrote {folder / 'area.png'}")


def _front(curve: Sequence[dict]) -> list[dict]:
    """Without the points that have both more error and more cells than another."""
    front: list[dict] = []
    for point in sorted(curve, key=itemgetter("nmse", "cells")):
        if not front or point["cells"] <= front[-1]["cells"]:
            front.append(point)
    return front


def _save(folder: Path, panels: dict[str, Curves]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _CURVES_FILE).write_text(json.dumps(panels))


def _points(folder: Path, name: str) -> list[list[dict]]:
    """For each bound, a cost on each of the curves. The paper has no cascade, and no converter."""
    matrix, keys, tightest = _CASES[name]
    keys, points = ball(matrix) | keys | {"hardware.interface": "plain"}, []
    x, y = from_ball(load(matrix), _SMALL_VECTORS if "3x6" in matrix else _LARGE_VECTORS, 0.4)
    for bound in (tightest * factor for factor in _FACTORS):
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
            points[-1].append(_rounded_point(matrix, bound, found, timing))
    return points


def _rounded_point(matrix: str, bound: float, found: Design, timing: bool) -> dict:
    costs = []
    for rounded, nmse in best_formats(data(matrix), 0.4, bound):
        latency = make_circuit(replace(rounded, hardware=found.hardware)).core.latency_cycles
        costs.append(alkaid_cost(rounded, latency, timing) | {"nmse": nmse})
    return min(costs, key=itemgetter("cells"))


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
    run_parts(cells, networks, plot, back_pressure, search)
