"""A sweep's table, its CSV, and its plot of error against cost."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from lutsmith.arrays import decibels
from lutsmith.bundle.contents import read_bundle
from lutsmith.hardware.devices import Device
from lutsmith.report.plotting import new_figure, png
from lutsmith.report.record import warnings

Row = dict[str, Any]

RESULT_FILES = ("sweep.csv", "sweep.png")
_COLUMNS = (
    *("status", "nmse", "nmse_db", "nmse_float", "nmse_linear", "estimated_cells", "pareto"),
    *("multipliers", "memory_bits", "latency_cycles", "interval_cycles", "input_bits"),
    *("output_bits", "verification", "bundle", "message", "nmse_about_mean"),
    *("estimated_memories", "estimated_dsps", "fits"),
)
_COUNTS = (
    *("estimated_cells", "estimated_memories", "estimated_dsps"),
    *("latency_cycles", "interval_cycles"),
)
_LABELLED_POINTS = 24


def failed_row(message: str) -> Row:
    return dict.fromkeys(_COLUMNS) | {"status": "failed", "message": message}


def point_row(folder: Path, name: str, device: Device) -> Row:
    """The row of the bundle in `folder`, which the table calls `name`."""
    bundle = read_bundle(folder)
    accuracy, report = bundle.design.accuracy, bundle.report
    if accuracy is None or report.estimates is None or report.verification["status"] == "failed":
        return failed_row(report.verification.get("fault", "its design.json was edited"))
    needs = report.estimates.devices[device.name]
    return dict.fromkeys(_COLUMNS) | {
        "status": "ok" if accuracy.fixed.nmse <= accuracy.bound else "bound missed",
        "nmse": accuracy.fixed.nmse,
        "nmse_db": decibels(accuracy.fixed.nmse),
        "nmse_float": accuracy.floating.nmse,
        "nmse_linear": accuracy.linear.nmse,
        **{f"estimated_{key}": getattr(needs, key) for key in ("cells", "memories", "dsps")},
        "fits": needs.fits(device),
        **{key: report.resources[key] for key in ("multipliers", "memory_bits")},
        "latency_cycles": report.core.latency_cycles,
        "interval_cycles": report.core.interval_cycles,
        "input_bits": report.core.input.bits,
        "output_bits": report.core.output.bits,
        "verification": report.verification["status"],
        "bundle": name,
        "message": " ".join([*warnings(report, bundle.design), *accuracy.notes]),
        "nmse_about_mean": accuracy.fixed.nmse_about_mean,
    }


def with_pareto(rows: Sequence[Row]) -> list[Row]:
    """Marks the points that no other point beats in both cells and error."""
    places = [(row["estimated_cells"], row["nmse"]) for row in rows]
    built = {place for place in places if None not in place}
    front = {a for a in built if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in built)}
    return [row | {"pareto": place in front} for row, place in zip(rows, places, strict=True)]


def result_files(rows: Sequence[Row], keys: Sequence[str], device: Device) -> dict[str, bytes]:
    text = io.StringIO()
    writer = csv.DictWriter(text, [*keys, *_COLUMNS], lineterminator="\n")
    writer.writerow({column: _inert(column) for column in writer.fieldnames})
    writer.writerows({column: _inert(value) for column, value in row.items()} for row in rows)
    contents = text.getvalue().encode(), _plot(rows, keys, device)
    return dict(zip(RESULT_FILES, contents, strict=True))


def print_results(rows: Sequence[Row], keys: Sequence[str], device: Device) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    sizes = f"{device.name}: cells", "RAMs", "DSPs"
    table = Table(*keys, "NMSE", "dB", *sizes, "latency", "interval", "", box=None)
    for row in rows:
        cells = [*[""] * (2 + len(_COUNTS)), f"failed: {row['message']}"]
        if row["status"] != "failed":
            counts = (row[key] for key in _COUNTS)
            remarks = ["Pareto"] * row["pareto"] + [row["status"]] * (row["status"] != "ok")
            remarks += ["too large"] * (not row["fits"])
            cells = [f"{row['nmse']:#.4g}", f"{row['nmse_db']:.2f}", *map("{:,}".format, counts)]
            cells.append(", ".join(remarks))
        table.add_row(*(str(row[key]) for key in keys), *cells)
    console.print(table)


def _inert(value: Any) -> Any:
    """Quote text that starts like a formula, since a spreadsheet would run it."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def _plot(rows: Sequence[Row], keys: Sequence[str], device: Device) -> bytes:
    figure = new_figure(7.5, 4.8)
    axes = figure.subplots()
    built = sorted((r for r in rows if r["status"] != "failed"), key=lambda r: r["estimated_cells"])
    front = [row for row in built if row["pareto"]]

    def places(some: Sequence[Row]) -> tuple[list[int], list[float]]:
        return [row["estimated_cells"] for row in some], [row["nmse_db"] for row in some]

    axes.plot(*places(built), "o", color="0.65", label="points")
    axes.plot(*places(front), "o-", drawstyle="steps-post", label="Pareto front")
    for row in built if len(built) <= _LABELLED_POINTS else front:
        text, place = (
            ", ".join(str(row[key]) for key in keys),
            (row["estimated_cells"], row["nmse_db"]),
        )
        # No point lies below and to the left of the front, so its labels go there.
        offset, ha, va = ((-4, -4), "right", "top") if row["pareto"] else ((4, 4), "left", "bottom")
        axes.annotate(
            text, place, offset, textcoords="offset points", ha=ha, va=va, size=8, parse_math=False
        )
    if built and built[-1]["estimated_cells"] > 10 * built[0]["estimated_cells"]:
        axes.set_xscale("log")
    axes.set(xlabel=f"estimated cells on an {device.name}", ylabel="NMSE in fixed point, dB")
    axes.set_title(f"Labels: {', '.join(keys)}", size=10, parse_math=False)
    axes.margins(0.15)
    axes.grid(alpha=0.3)
    axes.legend()
    return png(figure)
