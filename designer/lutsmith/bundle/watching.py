"""Keeps a command from writing results for a bundle that changed while the command ran.

A command does not hold a folder's lock while it simulates or synthesises, so `lutsmith build` or
an editor may change the bundle meanwhile. Every such command therefore starts a `Watch` when it
reads the bundle, and writes only inside `Watch.unchanged`.
"""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from lutsmith.bundle.contents import Bundle, read_bundle
from lutsmith.bundle.encoder import ENCODER_FOLDER
from lutsmith.bundle.folder import install, locked, recover
from lutsmith.errors import InputError
from lutsmith.verification.regression import Verdict


class BundleChangedError(InputError):
    """The files that a command read are no longer those in the folder."""


class Watch:
    """Remembers a design file, the rtl/ beside it, and the same of an encoder. Read them under
    the same hold of the lock."""

    def __init__(self, folder: Path, design_file: str = "design.json") -> None:
        self.folder, self._design_file = folder, design_file
        self._hashes = self._present_hashes()

    @contextmanager
    def unchanged(self, *outputs: Path) -> Iterator[None]:
        """Raise if a file has changed. Otherwise lock the folder, and the `outputs` folders."""
        with locked(self.folder, *outputs):
            changed = self._hashes.items() ^ self._present_hashes().items()
            if changed:
                raise BundleChangedError(
                    f"{self.folder / min(changed)[0]} changed while this command ran, so its "
                    "results were not written; run it again"
                )
            yield

    def _present_hashes(self) -> dict[str, str]:
        hashes = {}
        with locked(self.folder):
            recover(self.folder)
            patterns = "rtl/[!.]*", f"{ENCODER_FOLDER}/design.json", f"{ENCODER_FOLDER}/rtl/[!.]*"
            found = (path for pattern in patterns for path in self.folder.glob(pattern))
            for path in (self.folder / self._design_file, *found):
                with suppress(OSError):  # reading the bundle reports an unreadable file
                    if path.is_file():
                        with path.open("rb") as file:
                            digest = hashlib.file_digest(file, "sha256").hexdigest()
                        hashes[str(path.relative_to(self.folder))] = digest
        return hashes


def watch_bundle(folder: Path) -> tuple[Bundle, Watch]:
    """Read a bundle, and start watching the files that were read."""
    with locked(folder):
        watch = Watch(folder)
        return read_bundle(folder), watch


def record_results(
    watch: Watch, verdict: Verdict | None = None, synthesis: Mapping[str, Any] | None = None
) -> tuple[Bundle, list[str]]:
    """Write the watched bundle's report again, with these results added.

    The report is read anew, so it keeps what other commands have recorded meanwhile. Returns the
    bundle, and a note for each edited file that was set aside.
    """
    with watch.unchanged():
        bundle, waves = read_bundle(watch.folder), {}
        if verdict:
            bundle = bundle.with_verdict(verdict)
            if verdict.waves:
                suffix, content = verdict.waves
                waves[f"waves/{bundle.design.name}{suffix}"] = content
        if synthesis:
            bundle = bundle.with_synthesis(dict(synthesis))
        return bundle, install(watch.folder, bundle.report_files() | waves, replaces_all=False)
