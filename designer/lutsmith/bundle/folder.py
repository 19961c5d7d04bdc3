"""Puts files into a folder all at once, and never harms a file that lutsmith did not write.

The new files are first written to a hidden folder inside the target. One rename of that folder
commits them. They are then moved into place; if the command is killed, the next one finishes that.

A bundle may hold another bundle in a subfolder. Commands may then be run on either, so the inner
one has a manifest of its own, which has the last word on its files.
"""

import fcntl
import hashlib
import json
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path, PurePosixPath

from lutsmith.atomic import unwritable
from lutsmith.errors import InputError

MANIFEST = ".lutsmith.json"  # the hash of every file that lutsmith wrote here
_STAGED, _COMMITTED = ".lutsmith-staged", ".lutsmith-committed"
# Removed first and installed last, so that a half-installed folder never shows a verdict.
_REPORTS = ("report.html", "report.json")
# The device and inode of each folder that this thread has locked.
_HELD: ContextVar[frozenset[tuple[int, int]]] = ContextVar("held_locks", default=frozenset())


def install(folder: Path, files: Mapping[str, bytes], replaces_all: bool = True) -> list[str]:
    """Write `files`. With `replaces_all`, remove the other files that lutsmith wrote there.

    Returns a note for each edited file that was set aside.
    """
    is_new = not folder.exists()
    try:
        check_free(folder, ())
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder), locked(*(folder / name for name in _inner_folders(owned(folder)))):
            _finish(folder)
            check_free(folder, files, files)
            kept = {} if replaces_all else owned(folder)
            hashes = kept | {name: _hash(content) for name, content in files.items()}
            _stage(folder, {**files, MANIFEST: _manifest(hashes)})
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


def nested(name: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """These files as a bundle of their own in the subfolder `name`, ready for `install`."""
    manifest = _manifest({path: _hash(content) for path, content in files.items()})
    return {f"{name}/{path}": data for path, data in {**files, MANIFEST: manifest}.items()}


def recover(folder: Path) -> None:
    """Finish what a killed command had committed."""
    if (folder / _COMMITTED).is_dir():
        with locked(folder):
            _finish(folder)


def check_free(
    folder: Path, names: Collection[str], contents: Mapping[str, bytes] | None = None
) -> None:
    """Raise if writing these files would replace one that lutsmith did not write."""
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
    """The hash of each file that lutsmith wrote into the folder, by its path there."""
    try:
        files = json.loads((folder / MANIFEST).read_text())["files"].items()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    own = {n: h for n, h in files if not n.startswith("/") and ".." not in PurePosixPath(n).parts}
    for inner in _inner_folders(own):
        with suppress(OSError):
            own[f"{inner}/{MANIFEST}"] = _hash((folder / inner / MANIFEST).read_bytes())
            own |= {f"{inner}/{name}": digest for name, digest in owned(folder / inner).items()}
    return own


def _inner_folders(names: Collection[str]) -> list[str]:
    paths = map(PurePosixPath, names)
    return [path.parts[0] for path in paths if path.parts[1:] == (MANIFEST,)]


def _manifest(hashes: Mapping[str, str]) -> bytes:
    return (json.dumps({"files": dict(sorted(hashes.items()))}, indent=1) + "\n").encode()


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
    """Move the committed files into place. After an interruption it can simply run again."""
    committed, notes = folder / _COMMITTED, []
    if (committed / MANIFEST).is_file():
        before, after = owned(folder), owned(committed)
        coming = [name for name in after if (committed / name).is_file()]
        going = [name for name in before if name in coming or name not in after]
        for name in sorted(going, key=lambda name: not name.endswith(_REPORTS)):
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
        for name in sorted(coming, key=lambda name: name.endswith(_REPORTS)):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(committed / name, folder / name)
        _remove_emptied(folder, before.keys() - after.keys())
        (committed / MANIFEST).replace(folder / MANIFEST)
    shutil.rmtree(committed, ignore_errors=True)
    return notes


def _remove_emptied(folder: Path, removed: Collection[str]) -> None:
    """Removes the subfolders that held these files and now hold nothing, deepest first."""
    parents = {parent for name in removed for parent in PurePosixPath(name).parents if parent.parts}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


@contextmanager
def locked(*folders: Path) -> Iterator[None]:
    """Keep other commands from reading or writing those of these folders that exist.

    A thread may lock a folder that it holds already. Several folders are locked in the order of
    their inodes, so two commands that want the same pair never wait for each other.
    """
    with ExitStack() as stack:
        descriptors = {}
        for folder in folders:
            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
                stack.callback(os.close, descriptor)
                status = os.fstat(descriptor)
                descriptors[status.st_dev, status.st_ino] = descriptor
        held = _HELD.get()
        for identity in sorted(descriptors.keys() - held):
            with suppress(OSError):  # some network file systems have no locks
                fcntl.flock(descriptors[identity], fcntl.LOCK_EX)
        stack.callback(_HELD.reset, _HELD.set(held.union(descriptors)))
        yield


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
