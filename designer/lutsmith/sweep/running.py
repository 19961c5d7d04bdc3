"""Builds every point of a sweep, here or on a cluster. Only this process writes files."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from lutsmith import flow, limits, progress
from lutsmith.bundle.folder import check_free, install, locked
from lutsmith.bundle.watching import BundleChangedError, Watch, watch_bundle
from lutsmith.errors import InputError, ProgramError
from lutsmith.hardware.devices import Device
from lutsmith.spec.digest import digest
from lutsmith.spec.model import Spec
from lutsmith.sweep.results import RESULT_FILES, Row, failed_row, point_row
from lutsmith.workers import Failure, Workers


def run_sweep(
    spec_path: Path,
    overrides: Mapping[str, Any],
    variations: Mapping[str, Sequence[Any]],
    output: Path,
    verifies: bool,
    workers: Workers,
    device: Device,
) -> list[Row]:
    """A row for each point. A point whose bundle is already in `output` is not built again."""
    _check_size(variations)
    check_free(output, RESULT_FILES)
    points = [
        dict(zip(variations, values, strict=True)) for values in product(*variations.values())
    ]
    names: list[str] = []
    specs, errors = {}, {}
    for point in points:
        try:
            spec = Spec.load(spec_path, {**overrides, **point})
        except InputError as error:
            names.append(str(len(names)))
            errors[names[-1]] = str(error)
        else:
            names.append(f"points/{_folder_name(point, spec)}")
            specs[names[-1]] = spec
    if not specs:
        raise InputError(errors[names[0]])

    watches = {name: watch for name in specs if (watch := _watch_if_done(output / name, verifies))}
    waiting = {n: partial(_build, spec, verifies) for n, spec in specs.items() if n not in watches}
    with progress.step(f"Building {len(waiting)} of {len(points)} points", len(waiting)) as advance:
        for name, outcome in workers.run(waiting):
            if isinstance(outcome, Failure):
                errors[name] = outcome.message
            else:
                watches[name] = _install_and_watch(output / name, outcome)
            advance()
    return [
        point | (failed_row(errors[name]) if name in errors else _row(watches[name], name, device))
        for point, name in zip(points, names, strict=True)
    ]


def _check_size(variations: Mapping[str, Sequence[Any]]) -> None:
    if (count := prod(map(len, variations.values()))) > limits.MAX_SWEEP_POINTS:
        raise InputError(
            f"the sweep has {count:,} points; the limit is {limits.MAX_SWEEP_POINTS:,}"
        )


def _folder_name(point: Mapping[str, Any], spec: Spec) -> str:
    """The name ends in a hash of the whole spec, so a changed matrix or key is built again."""
    words = "_".join(f"{key.rpartition('.')[2]}-{value}" for key, value in point.items())
    return f"{re.sub(r'[^A-Za-z0-9._-]+', '_', words)[:80]}_{digest(spec)}"


def _watch_if_done(folder: Path, verifies: bool) -> Watch | None:
    """A watch on the bundle that an earlier run left in the folder, if that one will do."""
    with suppress(InputError):
        bundle, watch = watch_bundle(folder)
        status = bundle.report.verification["status"]
        is_checked = status == "passed" or (status == "not run" and not verifies)
        if is_checked and bundle.report.estimates:
            return watch
    return None


def _install_and_watch(folder: Path, files: Mapping[str, bytes]) -> Watch:
    check_free(folder, ())
    folder.mkdir(parents=True, exist_ok=True)  # only a folder that exists can be locked
    with locked(folder):
        install(folder, files)
        return Watch(folder)


def _row(watch: Watch, name: str, device: Device) -> Row:
    try:
        with watch.unchanged():
            return point_row(watch.folder, name, device)
    except BundleChangedError:
        return failed_row(f"{name} changed while the sweep ran; delete it, and sweep again")


def _build(spec: Spec, verifies: bool) -> dict[str, bytes]:
    bundle, failure = flow.build(spec, verifies)
    if isinstance(failure, ProgramError):
        raise failure
    return bundle.files()
