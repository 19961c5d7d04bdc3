"""What the commands print and write."""

import json
import sys
from pathlib import Path
from typing import Any

from lutsmith.bundle.contents import Bundle
from lutsmith.bundle.folder import install
from lutsmith.report import record
from lutsmith.report.summary import print_summary


def install_files(folder: Path, contents: dict[str, bytes], replaces_all: bool = True) -> None:
    print_notes(install(folder, contents, replaces_all))


def print_notes(notes: list[str]) -> None:
    for note in notes:
        print(note, file=sys.stderr)


def show(bundle: Bundle, folder: Path | None, as_json: bool) -> None:
    if as_json:
        print(json.dumps(record.as_json(bundle.report, bundle.design), indent=2))
        return
    print_summary(bundle.report, bundle.design)
    if folder is not None:
        print(f"Report: {folder / 'report.html'}", flush=True)


def say(as_json: bool, figures: dict[str, Any], text: str) -> None:
    print(json.dumps(figures) if as_json else text)
