"""A spec as TOML again, for another folder."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from lutsmith.spec.overrides import read_sections


def spec_text(path: Path, overrides: Mapping[str, Any], folder: Path) -> str:
    """The spec at `path` with these overrides. It names its files as seen from `folder`."""

    def written(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: written(each) for key, each in value.items()}
        return _seen_from(folder, value) if isinstance(value, Path) else value

    return tomli_w.dumps(written(read_sections(path, overrides)))


def _seen_from(folder: Path, path: Path) -> str:
    """A relative path survives a move of the project, unless the two share only the root."""
    start, file = folder.resolve(), path.parent.resolve() / path.name
    if Path(os.path.commonpath((start, file))) == Path(file.anchor):
        return str(file)
    relative = os.path.relpath(file, start)
    # A bare name could be taken for a keyword, such as a basis, or for a home folder.
    return relative if relative.startswith("..") else f"./{relative}"
