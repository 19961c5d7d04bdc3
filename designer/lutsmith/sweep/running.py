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
from lutsmith.bundle.contents import read_bundle
from lutsmith.bundle.folder import check_free, install
from lutsmith.errors import InputError, LutsmithError, MissingProgramError, ProgramError
from lutsmith.spec.model import Spec
from lutsmith.sweep.results import RESULT_FILES, Row, failed_row, point_row
from lutsmith.version import __version__


class Built(NamedTuple):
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
    """A row for each point. Those whose bundles lie in `output` already are not built again."""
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

    waiting = {name: spec for name, spec in specs.items() if not _is_done(output / name, verifies)}
    results = (
        _on_cluster(waiting, verifies, scheduler) if scheduler else _here(waiting, verifies, jobs)
    )
    with progress.step(f"Building {len(waiting)} of {len(points)} points", len(waiting)) as advance:
        for name, files, fault in results:
            if fault is None:
                install(output / name, files)
            else:
                errors[name] = fault
            advance()
    return [
        point | (failed_row(errors[name]) if name in errors else point_row(output, name))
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
    """It ends in a hash of the whole spec, so a changed matrix or key is never taken as done."""
    words = "_".join(f"{key.rpartition('.')[2]}-{value}" for key, value in point.items())
    digest = hashlib.sha256(__version__.encode())
    for name, section in spec:
        for key, value in section if hasattr(section, "model_fields_set") else [(name, section)]:
            content = (value.shape, value.tobytes()) if hasattr(value, "shape") else value
            digest.update(repr((key, content)).encode())
    return f"{re.sub(r'[^A-Za-z0-9._-]+', '_', words)[:80]}_{digest.hexdigest()[:8]}"


def _is_done(folder: Path, verifies: bool) -> bool:
    with suppress(InputError):
        return read_bundle(folder).report.verification["status"] in (
            "passed",
            "passed" if verifies else "not run",
        )
    return False


def _build(name: str, spec: Spec, verifies: bool, parent: int | None = None) -> Built:
    if parent not in (None, os.getpid()):
        _end_with(parent)
    try:
        with progress.hidden():
            bundle, failure = flow.build(spec, verifies)
        if isinstance(failure, ProgramError):
            raise failure
        return Built(name, bundle.files(), None)
    except LutsmithError as error:
        return Built(name, {}, str(error))
    except Exception as error:  # whatever one point does, the others go on
        return Built(name, {}, repr(error))


@cache
def _end_with(parent: int) -> None:
    """A worker would otherwise build on after lutsmith is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _here(specs: Mapping[str, Spec], verifies: bool, jobs: int | None) -> Iterator[Built]:
    left = {
        name: joblib.delayed(_build)(name, s, verifies, os.getpid()) for name, s in specs.items()
    }
    options = {"return_as": "generator_unordered", "batch_size": 1, "max_nbytes": None}
    with suppress(BrokenExecutor):
        for built in joblib.Parallel(jobs or -1, **options)(list(left.values())):
            del left[built.name]
            yield built
    # A worker died and took the pool with it. Run alone, only the point at fault fails.
    for name, call in left.items():
        try:
            yield from joblib.Parallel(2, **options)([call])
        except BrokenExecutor:
            yield Built(name, {}, "its process was killed, perhaps for lack of memory")


def _on_cluster(specs: Mapping[str, Spec], verifies: bool, address: str) -> Iterator[Built]:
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
                built = Built(names[future], {}, repr(error))
            yield built
