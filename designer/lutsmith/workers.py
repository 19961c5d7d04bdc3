"""Runs jobs in processes here, or on a Dask cluster. One job's failure does not stop the others."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeVar

import joblib

from lutsmith import progress
from lutsmith.errors import InputError, LutsmithError, MissingProgramError

Result = TypeVar("Result")


class Failure(NamedTuple):
    message: str
    is_lost: bool = False  # the job did not run to its end, so another try may go better


@dataclass(frozen=True)
class Workers:
    """So many processes, by default one a core; or those of the `scheduler` at that address."""

    processes: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.processes is not None and self.processes < 1:
            raise InputError(f"--jobs is {self.processes}; it must be 1 or more")

    def run(
        self, jobs: Mapping[str, Callable[[], Result]]
    ) -> Iterator[tuple[str, Result | Failure]]:
        """Each job's name and outcome, in the order in which they end."""
        if not jobs:
            return iter(())
        return _on_cluster(jobs, self.scheduler) if self.scheduler else _here(jobs, self.processes)


def _outcome(
    name: str, job: Callable[[], Result], parent: int | None = None
) -> tuple[str, Result | Failure]:
    if parent not in (None, os.getpid()):
        _end_with(parent)
    try:
        with progress.hidden():
            return name, job()
    except LutsmithError as error:
        return name, Failure(str(error))
    except Exception as error:  # whatever one job does, the others go on
        return name, Failure(repr(error), is_lost=True)


@cache
def _end_with(parent: int) -> None:
    """End this worker process when lutsmith is killed; it would otherwise go on building."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _here(
    jobs: Mapping[str, Callable[[], Result]], processes: int | None
) -> Iterator[tuple[str, Result | Failure]]:
    left = {name: joblib.delayed(_outcome)(name, job, os.getpid()) for name, job in jobs.items()}
    options = {"return_as": "generator_unordered", "batch_size": 1, "max_nbytes": None}
    with suppress(BrokenExecutor):
        for name, outcome in joblib.Parallel(processes or -1, **options)(list(left.values())):
            del left[name]
            yield name, outcome
    # If a worker died, the whole pool broke. Run the rest one by one, so only its own job fails.
    for name, call in left.items():
        try:
            yield from joblib.Parallel(2, **options)([call])
        except BrokenExecutor:
            yield name, Failure("its process was killed, perhaps for lack of memory", is_lost=True)


def _on_cluster(
    jobs: Mapping[str, Callable[[], Result]], address: str
) -> Iterator[tuple[str, Result | Failure]]:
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
        names = {client.submit(_outcome, n, job, pure=False): n for n, job in jobs.items()}
        for future in as_completed(names, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # a lost worker, or one without lutsmith
                outcome = names[future], Failure(repr(error), is_lost=True)
            yield outcome
