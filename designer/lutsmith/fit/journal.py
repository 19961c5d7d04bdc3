"""The results of finished jobs and syntheses, kept in the output folder until the fit is done."""

import hashlib
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter

from lutsmith.atomic import write_file

FOLDER = ".lutsmith-fit"
Value = TypeVar("Value")


class Journal:
    """An entry is found by a hash of all that it depends on, so a stale one is never used."""

    def __init__(self, output: Path) -> None:
        self._output, self._folder = output, output / FOLDER
        self._is_new = not output.exists()

    def entry(self, *inputs: object) -> Path:
        return self._folder / hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]

    def read(self, entry: Path, kind: TypeAdapter[Value]) -> Value | None:
        """None if it is missing or damaged."""
        with suppress(OSError, ValueError):
            return kind.validate_json((entry / "result.json").read_bytes())
        return None

    def write(
        self, entry: Path, kind: TypeAdapter[Value], value: Value, files: Mapping[str, bytes]
    ) -> None:
        """The result comes last, so an entry that has one is whole."""
        for name, content in {**files, "result.json": kind.dump_json(value)}.items():
            write_file(entry / name, content)

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
        if self._is_new:
            with suppress(OSError):  # it holds the bundle
                self._output.rmdir()
