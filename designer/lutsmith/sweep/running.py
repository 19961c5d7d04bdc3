"""Builds every point of a sweep, here or on a cluster. Only this process writes files."""

import hashlib
import os
import re
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import cache
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import joblib

from lutsmith import flow, limits, progress
from lutsmith.bundle.folder import check_free, install, locked
from lutsmith.bundle.watching import BundleChangedError, Watch, watch_bundle
from lutsmith.errors import InputError, LutsmithError, MissingProgramError, ProgramError
from lutsmith.spec.model import Spec
from lutsmith.sweep.results import RESULT_FILES, Row, failed_row, point_row
from lutsmith.version import __version__


class BuiltPoint(NamedTuple):
    name: str
    files: dict[str, bytes]
    error: str | None


def run_sweep(
    spec_path: Path,
    overrides: Mapping[str, Any],
    variations: Mapping[str, Sequence[Any]],
    output: Path,
    verifies: bool,
    jobs: int | None,
    scheduler: str | None,
) -> list[Row]:
    """A row for each point. A point whose bundle is already in `output` is not built again."""
    _check_request(variations, jobs)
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
    waiting = {name: spec for name, spec in specs.items() if name not in watches}
    results = (
        _on_cluster(waiting, verifies, scheduler) if scheduler else _here(waiting, verifies, jobs)
    )
    with progress.step(f"Building {len(waiting)} of {len(points)} points", len(waiting)) as advance:
        for name, files, fault in results:
            if fault is None:
                watches[name] = _install_and_watch(output / name, files)
            else:
                errors[name] = fault
            advance()
    return [
        point | (failed_row(errors[name]) if name in errors else _row(watches[name], name))
        for point, name in zip(points, names, strict=True)
    ]


def _check_request(variations: Mapping[str, Sequence[Any]], jobs: int | None) -> None:
    if (count := prod(map(len, variations.values()))) > limits.MAX_SWEEP_POINTS:
        raise InputError(
            f"the sweep has {count:,} points; the limit is {limits.MAX_SWEEP_POINTS:,}"
        )
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs is {jobs}; it must be 1 or more")


def _folder_name(point: Mapping[str, Any], spec: Spec) -> str:
    """The name ends in a hash of the whole spec, so a changed matrix or key is built again."""
    words = "_".join(f"{key.rpartition('.')[2]}-{value}" for key, value in point.items())
    digest = hashlib.sha256(__version__.encode())
    for name, section in spec:
        for key, value in section if hasattr(section, "model_fields_set") else [(name, section)]:
            content = (value.shape, value.tobytes()) if hasattr(value, "shape") else value
            digest.update(repr((key, content)).encode())
    return f"{re.sub(r'[^A-Za-z0-9._-]+', '_', words)[:80]}_{digest.hexdigest()[:8]}"


def _watch_if_done(folder: Path, verifies: bool) -> Watch | None:
    """A watch on the bundle that an earlier run left in the folder, if that one will do."""
    with suppress(InputError):
        bundle, watch = watch_bundle(folder)
        status = bundle.report.verification["status"]
        if status == "passed" or (status == "not run" and not verifies):
            return watch
    return None


def _install_and_watch(folder: Path, files: Mapping[str, bytes]) -> Watch:
    check_free(folder, ())
    folder.mkdir(parents=True, exist_ok=True)  # only a folder that exists can be locked
    with locked(folder):
        install(folder, files)
        return Watch(folder)


def _row(watch: Watch, name: str) -> Row:
    try:
        with watch.unchanged():
            return point_row(watch.folder, name)
    except BundleChangedError:
        return failed_row(f"{name} changed while the sweep ran; delete it, and sweep again")


def _build(name: str, spec: Spec, verifies: bool, parent: int | None = None) -> BuiltPoint:
    if parent not in (None, os.getpid()):
        _end_with(parent)
    try:
        with progress.hidden():
            bundle, failure = flow.build(spec, verifies)
        if isinstance(failure, ProgramError):
            raise failure
        return BuiltPoint(name, bundle.files(), None)
    except LutsmithError as error:
        return BuiltPoint(name, {}, str(error))
    except Exception as error:  # whatever one point does, the others go on
        return BuiltPoint(name, {}, repr(error))


@cache
def _end_with(parent: int) -> None:
    """End this worker process when lutsmith is killed; it would otherwise go on building."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _here(specs: Mapping[str, Spec], verifies: bool, jobs: int | None) -> Iterator[BuiltPoint]:
    left = {
        name: joblib.delayed(_build)(name, s, verifies, os.getpid()) for name, s in specs.items()
    }
    options = {"return_as": "generator_unordered", "batch_size": 1, "max_nbytes": None}
    with suppress(BrokenExecutor):
        for built in joblib.Parallel(jobs or -1, **options)(list(left.values())):
            del left[built.name]
            yield built
    # If a worker died, the whole pool broke. Build the rest one by one, so only its point fails.
    for name, call in left.items():
        try:
            yield from joblib.Parallel(2, **options)([call])
        except BrokenExecutor:
            yield BuiltPoint(name, {}, "its process was killed, perhaps for lack of memory")


def _on_cluster(specs: Mapping[str, Spec], verifies: bool, address: str) -> Iterator[BuiltPoint]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise MissingProgramError(
            "Dask is not installed; install it with: pip install distributed"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {address}; give one as tcp://HOST:8786"
        ) from None
    with client:
        names = {client.submit(_build, n, s, verifies, pure=False): n for n, s in specs.items()}
        for future in as_completed(names, loop=client.loop):
            try:
                built = future.result()
            except Exception as error:  # a lost worker, or one without lutsmith
                built = BuiltPoint(names[future], {}, repr(error))
            yield built
