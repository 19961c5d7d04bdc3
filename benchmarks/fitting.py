"""`lutsmith fit` on three devices, beside the best point of a sweep over all stages and bounds."""

import json
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

from common import command_line, lutsmith, print_table
from data import RESULTS

from lutsmith import Spec, TargetError, flow
from lutsmith.arrays import decibels
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.devices import named
from lutsmith.workers import Failure, Workers

_INTERVALS = {"ecp5-25k": 4000, "xc7a35t": 4000, "ice40-up5k": 20_000}
_STAGES = 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 32
_LOSSES_DB = 0.05, 0.2, 0.5, 1.0, 2.0, 4.0, 8.0
_HOPELESS_DB = 1.5  # a point is not tested if its tuning error is so much worse than fit's core
_SPEC = """
[sensing]
{sensing}
snr_db = 30
[prior]
kind = "bernoulli_gaussian"
density = 0.1
scale = [0.1, 1.0]
"""


class _UntestedError(Exception):
    pass


def main() -> None:
    parser = command_line()
    parser.add_argument("--matrix", type=Path, help="default: the built-in Gaussian 64×128")
    parser.add_argument("part", choices=("fits", "sweep"), help="`sweep` needs `fits` first")
    options, folder = parser.parse_args(), RESULTS / "fitting"
    sensing = 'kind = "gaussian"\nrows = 64\ncolumns = 128'
    if options.matrix:
        sensing = f"matrix = {json.dumps(str(options.matrix.resolve()), ensure_ascii=False)}"
    folder.mkdir(parents=True, exist_ok=True)
    (spec := folder / "gaussian.toml").write_text(_SPEC.format(sensing=sensing))
    (fits if options.part == "fits" else sweep)(spec)


def fits(spec: Path) -> None:
    rows = []
    for device, interval in _INTERVALS.items():
        words = "--device", device, "--set", f"hardware.interval={interval}", "--json"
        usage = lutsmith("fit", spec, *words, "-o", spec.parent / device)
        report = json.loads(usage.output)
        (counted,), keys = report["synthesis"].values(), report["fit"]["keys"]
        rows.append(
            [
                *(device, interval, report["estimator"], keys.get("fixed_point.max_loss_db", 0.05)),
                f"{decibels(report['nmse']['fixed']):.1f}",
                *(counted[key] for key in ("cells", "memories", "dsps", "mhz")),
                *(len(report["fit"]["trials"]), f"{usage.seconds / 60:.1f}"),
            ]
        )
    header = ["device", "interval", "estimator", "bound, dB", "dB", "cells", "RAMs", "DSPs", "MHz"]
    print_table([*header, "trials", "minutes"], rows)


def sweep(spec: Path) -> None:
    """A point counts if its estimate fits the whole device, with no room left for routing."""
    reports = {d: json.loads((spec.parent / d / "report.json").read_text()) for d in _INTERVALS}
    ours = {device: decibels(report["nmse"]["fixed"]) for device, report in reports.items()}
    jobs = {
        f"{'adaptive' if adaptive else 'plain'}, {stages} stages": partial(
            _points, spec, {"estimator.adaptive": adaptive, "estimator.stages": stages}, ours
        )
        for stages, adaptive in product(reversed(_STAGES), (True, False))
    }
    points: dict[str, list[tuple[float, str]]] = {device: [] for device in _INTERVALS}
    for name, outcome in Workers().run(jobs):
        assert not isinstance(outcome, Failure), outcome.message
        for device, loss, error in outcome:
            points[device].append((error, f"{name}, {loss} dB"))
    rows = [[d, f"{ours[d]:.2f}", f"{min(p)[0]:.2f}", min(p)[1]] for d, p in points.items()]
    print_table(["device", "fit, dB", "the sweep's best, dB", "which is"], rows)


def _points(path: Path, keys: dict, ours: dict[str, float]) -> list[tuple[str, float, float]]:
    """For each device, the tightest bound at which this estimator fits, and its error."""
    keys = keys | {"estimator.nonlinearity": "table", "hardware.interval": 4000}
    trained, found, left = flow.train(Spec.load(path, keys)), [], set(_INTERVALS)

    def screen(design, nmse: float, _floating: float) -> None:
        left.difference_update({d for d in left if decibels(nmse) > ours[d] + _HOPELESS_DB})
        if not any(_holds(device, design) for device in left):
            raise _UntestedError

    for loss in _LOSSES_DB:
        spec = Spec.load(path, keys | {"fixed_point.max_loss_db": loss})
        try:
            design, _ = flow.quantised(trained._replace(spec=spec), screen)
        except _UntestedError:
            design = None
        for device in [d for d in left if design and _holds(d, design)]:
            found.append((device, loss, decibels(design.accuracy.fixed.nmse)))
            left.remove(device)
        if not left:
            break
    return found


def _holds(name: str, design) -> bool:
    device = named(name)
    for most in (None, device.dsps, device.dsps // 2):
        keys = {"interval": _INTERVALS[name], "max_dsps": most}
        try:
            circuit = make_circuit(
                replace(design, hardware=design.hardware.model_copy(update=keys))
            )
        except TargetError:
            continue
        if circuit.estimates.devices[name].fits(device):
            return True
    return False


if __name__ == "__main__":
    main()
