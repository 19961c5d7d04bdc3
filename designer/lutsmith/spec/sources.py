"""The keys that name files, and the reading of those files."""

import os
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lutsmith.errors import InputError
from lutsmith.spec.files.reading import read_array
from lutsmith.spec.files.request import Request

# The keys that may name a file, and how the keys begin that say how to read it.
FILE_KEYS = {
    "sensing.matrix": "sensing.",
    "sensing.basis": "sensing.basis_",
    "prior.samples": "prior.",
    "prior.measurements": "prior.measurements_",
}
OPTIONS = {"variable": str, "header": bool, "index": bool}
READING_KEYS = tuple(prefix + option for prefix in FILE_KEYS.values() for option in OPTIONS)


@dataclass(frozen=True)
class Sources:
    """Which key named which file."""

    paths: Mapping[str, Path] = field(default_factory=dict)

    def named(self, key: str) -> str:
        return f"{key} ({self.paths[key]})" if key in self.paths else key


def read_named_files(sections: Mapping[str, Any]) -> tuple[dict[str, Any], Sources]:
    """The sections, with an array in the place of each file's name."""
    result = {
        name: dict(keys) if isinstance(keys, dict) else keys for name, keys in sections.items()
    }
    paths = {}
    for file_key, prefix in FILE_KEYS.items():
        section, _, key = file_key.partition(".")
        if not isinstance(keys := result.get(section), dict):
            continue
        options = {name: keys.pop(prefix.partition(".")[2] + name, None) for name in OPTIONS}
        _check_options(options, file_key, keys.get(key))
        if names_file(file_key, keys.get(key)):
            path = paths[file_key] = located(keys[key], Path())
            if key == "basis" and not path.suffix and not os.path.lexists(path):
                raise InputError(f'{file_key} is "{path.name}"; it must be "dct", "haar" or a file')
            hint = prefix + "{option} = {value}"
            keys[key] = read_array(Request(path, hint, section == "sensing", **options))
    return result, Sources(paths)


def _check_options(options: Mapping[str, Any], file_key: str, source: Any) -> None:
    for option, value in options.items():
        key = FILE_KEYS[file_key] + option
        if value is not None and not names_file(file_key, source):
            raise InputError(f"{key} needs {file_key} to name a file")
        if value is not None and not isinstance(value, OPTIONS[option]):
            kind = "text in quotes" if option == "variable" else "true or false"
            raise InputError(f"{key} is {value}; it must be {kind}")


def names_file(key: str, value: Any) -> bool:
    if key == "sensing.basis" and isinstance(value, str):
        return value.strip().lower() not in ("dct", "haar")
    return isinstance(value, str | os.PathLike)


def located(name: str | os.PathLike[str], folder: Path) -> Path:
    text = os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises for an unknown user
    # Windows parts folders with backslashes, and macOS stores an accent apart from its letter.
    forms = [unicodedata.normalize(form, text.replace("\\", "/")) for form in ("NFC", "NFD")]
    paths = [folder / spelling for spelling in (text, *forms)]
    return next((path for path in paths if os.path.lexists(path)), paths[1])
