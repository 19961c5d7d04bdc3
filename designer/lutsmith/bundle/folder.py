"""Puts files into a folder all at once, and never harms a file that lutsmith did not write.

The files are staged inside the folder. One rename commits them; from there they only move into
place, which the next command finishes if this one is killed.
"""

import fcntl
import hashlib
import json
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath

from lutsmith.atomic import unwritable
from lutsmith.errors import InputError

MANIFEST = ".lutsmith.json"  # the hash of every file that lutsmith wrote here
_STAGED, _COMMITTED = ".lutsmith-staged", ".lutsmith-committed"
_VERDICTS = ("report.html", "report.json")  # the first to go and the last to come


def install(folder: Path, files: Mapping[str, bytes], replaces_all: bool = True) -> list[str]:
    """Returns a note for each edited file that was set aside."""
    is_new = not folder.exists()
    try:
        check_free(folder, ())
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            _finish(folder)
            check_free(folder, files, files)
            kept = {} if replaces_all else owned(folder)
            hashes = kept | {name: _hash(content) for name, content in files.items()}
            manifest = json.dumps({"files": dict(sorted(hashes.items()))}, indent=1) + "\n"
            _stage(folder, {**files, MANIFEST: manifest.encode()})
            try:
                return _finish(folder)
            except KeyboardInterrupt:
                _finish(folder)
                raise
    except OSError as error:
        raise unwritable(folder, error) from None
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def recover(folder: Path) -> None:
    """Finish what a killed command had committed."""
    if (folder / _COMMITTED).is_dir():
        with _locked(folder):
            _finish(folder)


def check_free(
    folder: Path, names: Collection[str], contents: Mapping[str, bytes] | None = None
) -> None:
    ours = owned(folder)
    for name in ("", *names):
        path = folder / name
        for parent in (*path.parents, *([] if name else [path])):
            if os.path.lexists(parent) and not parent.is_dir():
                raise InputError(f"{parent} is a file, not a folder; choose another folder")
        if not name or not os.path.lexists(path):
            continue
        same = contents and path.is_file() and path.read_bytes() == contents[name]
        if not (same or (name in ours and path.is_file())):
            raise InputError(
                f"{path} was not written by lutsmith; move it, or choose another folder"
            )


def owned(folder: Path) -> dict[str, str]:
    try:
        files = json.loads((folder / MANIFEST).read_text())["files"].items()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    return {n: h for n, h in files if not n.startswith("/") and ".." not in PurePosixPath(n).parts}


def _stage(folder: Path, files: Mapping[str, bytes]) -> None:
    staged = folder / _STAGED
    shutil.rmtree(staged, ignore_errors=True)
    try:
        for name, content in files.items():
            (staged / name).parent.mkdir(parents=True, exist_ok=True)
            (staged / name).write_bytes(content)
        staged.rename(folder / _COMMITTED)
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def _finish(folder: Path) -> list[str]:
    """Safe to repeat from any point."""
    committed, notes = folder / _COMMITTED, []
    if (committed / MANIFEST).is_file():
        before, after = owned(folder), owned(committed)
        coming = [name for name in after if (committed / name).is_file()]
        going = [name for name in before if name in coming or name not in after]
        for name in sorted(going, key=lambda name: name not in _VERDICTS):
            path = folder / name
            if path.is_file() and _hash(path.read_bytes()) not in (before[name], after.get(name)):
                spare = next(
                    p for n in count(1) if not (p := folder / f"edited/{n}/{name}").exists()
                )
                spare.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(path, spare)
                notes.append(f"{path} had been edited, and is kept as {spare}.")
            elif path.is_file():
                path.unlink()
        for name in sorted(coming, key=lambda name: name in _VERDICTS):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(committed / name, folder / name)
        (committed / MANIFEST).replace(folder / MANIFEST)
    shutil.rmtree(committed, ignore_errors=True)
    return notes


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
