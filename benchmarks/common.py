"""What the benchmarks share: their command line, timed commands, builds and tables."""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from data import RESULTS, VARIABLE, AbsentError, data
from driver import QUICK

from lutsmith.heap import keep_freed_memory

# A process inherits its parent's peak memory, so a small parent starts each command.
_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"\\n{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss}", end="")
sys.exit(status)
"""
_MAXRSS_PER_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


@dataclass(frozen=True)
class Usage:
    seconds: float  # by the clock on the wall
    cpu_seconds: float  # user and system, of every process
    megabytes: float  # peak resident memory of the largest process
    output: str


class _Quick(argparse.Action):
    def __call__(self, *_: object) -> None:
        os.environ[QUICK] = "1"


def command_line() -> argparse.ArgumentParser:
    """With --data and --quick, which child processes inherit through the environment."""

    def remembered(folder: str) -> str:
        if not Path(folder).is_dir():
            raise argparse.ArgumentTypeError(f"{folder} is not a folder")
        os.environ[VARIABLE] = str(Path(folder).resolve())
        return folder

    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    explanation = f"the public files that benchmarks/data.py lists; default: ${VARIABLE}"
    parser.add_argument("--data", type=remembered, metavar="FOLDER", help=explanation)
    explanation = "simulate only the first vectors, and take the rest from the golden model"
    parser.add_argument("--quick", action=_Quick, nargs=0, help=explanation)
    return parser


def run_parts(*parts: Callable[[Path], None]) -> None:
    """Those named on the command line, or all. Each gets a folder for its bundles."""
    keep_freed_memory()
    by_name, parser = {part.__name__: part for part in parts}, command_line()
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}; default: all")
    chosen = parser.parse_intermixed_args().parts
    if set(chosen) - set(by_name):
        parser.error(f"the parts are: {', '.join(by_name)}")
    for name in chosen or by_name:
        print(f"## {name}\n", flush=True)
        with skipping(name):
            by_name[name](RESULTS / name)


@contextmanager
def skipping(what: str) -> Iterator[None]:
    """Leaves out a row whose public file is absent, and says why."""
    try:
        yield
    except AbsentError as reason:
        print(f"Skipped {what}: {reason}.\n", flush=True)


def ball(matrix: str, p: float = 0.4) -> dict[str, object]:
    return {"sensing.matrix": data(matrix), "prior.p": p}


def sparse(matrix: str, density: object = 0.1, snr_db: object = None) -> dict[str, object]:
    keys = {"sensing.matrix": data(matrix), "prior.kind": "bernoulli_gaussian"}
    noise = {} if snr_db is None else {"sensing.snr_db": snr_db}
    return keys | {"prior.density": density} | noise


def ecg() -> dict[str, object]:
    keys = {"sensing.matrix": data("ecg/sensing_24x64.csv"), "prior.kind": "data"}
    return keys | {"prior.samples": data("ecg/train.npy")}


def timed(*command: object) -> Usage:
    """Run a command that must succeed."""
    start = time.perf_counter()
    words = [str(word) for word in command]
    job = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *words],
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    output, _, last_line = job.stdout.rpartition("\n")
    if job.returncode:
        sys.exit(f"failed: {' '.join(words)}\n{output}")
    cpu_seconds, peak = map(float, last_line.split())
    return Usage(time.perf_counter() - start, cpu_seconds, peak / _MAXRSS_PER_MEGABYTE, output)


def lutsmith(*arguments: object) -> Usage:
    return timed(sys.executable, "-m", "lutsmith", *arguments)


def settings(keys: dict[str, object]) -> list[str]:
    """Spec keys such as {"prior.p": 0.4}, as --set flags."""
    texts = {
        key: json.dumps(value) if isinstance(value, bool | list | tuple) else value
        for key, value in keys.items()
    }
    return [word for key, text in texts.items() for word in ("--set", f"{key}={text}")]


def build(folder: Path, keys: dict[str, object], *flags: str) -> tuple[Usage, dict[str, Any]]:
    """`lutsmith build`; also gives its report."""
    usage = lutsmith("build", *settings(keys), "-o", folder, "--json", *flags)
    return usage, json.loads(usage.output)


def print_table(header: list[str], rows: list[list[object]]) -> None:
    """A Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(str(cell) for cell in row) + " |")
    print(flush=True)
