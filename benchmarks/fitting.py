"""`lutsmith fit` on three devices, beside the best point of a sweep over all stages and bounds."""

import json
import sys
from functools import partial
from itertools import product
from pathlib import Path

from common import command_line, lutsmith, print_table
from data import RESULTS

from lutsmith import Design, Spec, TargetError, flow
from lutsmith.accuracy.error_budget import fixed_errors
from lutsmith.arrays import decibels
from lutsmith.designs.design import with_hardware
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.devices import named
from lutsmith.signals.stream_sources import problem_for
from lutsmith.workers import Failure, Workers

_INTERVALS = {"ecp5-25k": 4000, "xc7a35t": 4000, "ice40-up5k": 20_000}
_STAGES = 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 32
_LOSSES_DB = 0.05, 0.2, 0.5, 1.0, 2.0, 4.0, 8.0
_BATCHES = 15  # of 10,000 vectors
_HOPELESS_DB = 2.0  # a point is not tested if its tuning error is so much worse than fit's core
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
    parser.add_argument("--device", choices=_INTERVALS, help="default: all")
    options, folder = parser.parse_args(), RESULTS / "fitting"
    sensing = 'kind = "gaussian"\nrows = 64\ncolumns = 128'
    if options.matrix:
        sensing = f"matrix = {json.dumps(str(options.matrix.resolve()), ensure_ascii=False)}"
    folder.mkdir(parents=True, exist_ok=True)
    (spec := folder / "gaussian.toml").write_text(_SPEC.format(sensing=sensing))
    part = fits if options.part == "fits" else sweep
    part(spec, [options.device] if options.device else list(_INTERVALS))


def fits(spec: Path, devices: list[str]) -> None:
    rows = []
    for device in devices:
        interval = _INTERVALS[device]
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


def sweep(spec: Path, devices: list[str]) -> None:
    """A point counts if its estimate fits the whole device, with no room left for routing."""
    ours = {d: _error_db(Design.load(spec.parent / d / "design.json"), spec) for d in devices}
    jobs = {
        f"{'adaptive' if adaptive else 'plain'}, {stages} stages": partial(
            _points, spec, {"estimator.adaptive": adaptive, "estimator.stages": stages}, ours
        )
        for adaptive, stages in product((True, False), reversed(_STAGES))
    }
    points: dict[str, list[tuple[float, str]]] = {device: [] for device in devices}
    for name, outcome in Workers().run(jobs):
        assert not isinstance(outcome, Failure), outcome.message
        print(f"{name}: {outcome}", file=sys.stderr, flush=True)
        for device, loss, error in outcome:
            points[device].append((error, f"{error:.2f} dB: {name}, loss up to {loss} dB"))
    none = 0.0, f"none within {_HOPELESS_DB:g} dB"
    rows = [[d, f"{ours[d]:.2f} dB", min(found, default=none)[1]] for d, found in points.items()]
    print_table(["device", "fit", "the sweep's best"], rows)


def _points(path: Path, keys: dict, ours: dict[str, float]) -> list[tuple[str, float, float]]:
    """For each device, the tightest bound at which this estimator fits, and its error."""
    keys = keys | {"estimator.nonlinearity": "table", "hardware.interval": 4000}
    trained, found, left = flow.train(Spec.load(path, keys)), [], set(ours)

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
        if holders := {device for device in left if design and _holds(device, design)}:
            error = _error_db(design, path)
            found += [(device, loss, error) for device in holders]
            left -= holders
        if not left:
            break
    return found


def _error_db(design: Design, path: Path) -> float:
    """On the same vectors for every core, which neither `fit` nor any report has seen."""
    problem = problem_for(Spec.load(path))
    batches = (problem.draw(10_000, "test", 1000 + number) for number in range(_BATCHES))
    sums = [(fixed_errors(design, each).sum(), each.energies().sum()) for each in batches]
    errors, energies = zip(*sums, strict=True)
    return decibels(sum(errors) / sum(energies))


def _holds(name: str, design) -> bool:
    device = named(name)
    for most in (None, device.dsps, device.dsps // 2):
        keys = {"interval": _INTERVALS[name], "max_dsps": most}
        try:
            circuit = make_circuit(with_hardware(design, keys))
        except TargetError:
            continue
        needs = circuit.estimates.devices[name]
        if needs.fits(device) or needs.memories > device.memories:
            return needs.fits(device)
    return False


if __name__ == "__main__":
    main()
