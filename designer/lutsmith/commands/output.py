"""What the commands print and write."""

import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lutsmith.bundle.contents import Bundle
from lutsmith.bundle.encoder import MATRIX_FILE
from lutsmith.bundle.folder import check_free, install, locked, owned
from lutsmith.errors import InputError
from lutsmith.flow import Built
from lutsmith.report import record
from lutsmith.report.summary import print_summary
from lutsmith.spec.model import Spec


def install_files(folder: Path, contents: dict[str, bytes], replaces_all: bool = True) -> None:
    print_notes(install(folder, contents, replaces_all))


def print_notes(notes: list[str]) -> None:
    for note in notes:
        print(note, file=sys.stderr)


def check_output(spec: Spec, folder: Path, other_files: Sequence[str] = ()) -> None:
    """Raise if a new bundle in this folder would harm a file."""
    check_free(folder, ("design.json", "report.json", "report.html", *other_files))
    chosen, matrix = folder / MATRIX_FILE, spec.matrix_file
    if matrix and MATRIX_FILE in owned(folder) and chosen.exists() and chosen.samefile(matrix):
        raise InputError(
            f"sensing.matrix is {chosen}, which the new bundle would remove with the old one; "
            "copy that file elsewhere, or choose another folder with -o"
        )


def write_bundle(built: Built, folder: Path, other_files: Mapping[str, bytes]) -> bool:
    """Install the bundle, unless it failed and would replace an earlier one. True if written."""
    contents = {**built.bundle.files(), **other_files}
    with locked(folder):
        if built.failure and (folder / "design.json").exists():
            return False
        install_files(folder, contents)
    return True


def conclude(
    built: Built,
    folder: Path,
    is_written: bool,
    as_json: bool,
    other_keys: Mapping[str, Any] | None = None,
    closing: str = "",
) -> None:
    """Show the bundle, then `other_keys` in JSON or `closing` in text. Raise if it failed."""
    show(built.bundle, folder if is_written else None, as_json, other_keys)
    if closing and not as_json:
        print(f"\n{closing}", flush=True)
    if not is_written:
        print(f"The earlier bundle in {folder} is left as it was.", file=sys.stderr)
    if built.failure:
        raise built.failure


def show(
    bundle: Bundle, folder: Path | None, as_json: bool, other_keys: Mapping[str, Any] | None = None
) -> None:
    if as_json:
        keys = {**record.as_json(bundle.report, bundle.design), **(other_keys or {})}
        print(json.dumps(keys, indent=2))
        return
    print_summary(bundle.report, bundle.design)
    if folder is not None:
        print(f"Report: {folder / 'report.html'}", flush=True)


def say(as_json: bool, figures: dict[str, Any], text: str) -> None:
    print(json.dumps(figures) if as_json else text)
