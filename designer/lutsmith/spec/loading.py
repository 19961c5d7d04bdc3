"""From a TOML file and the array files that it names to a Spec."""

import os
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lutsmith.errors import InputError
from lutsmith.spec.fields import lower_case
from lutsmith.spec.files.reading import as_rows, read_array
from lutsmith.spec.files.request import Request
from lutsmith.spec.model import PRIOR_KEYS, Spec
from lutsmith.spec.names import name_from_file
from lutsmith.spec.syntax import read_toml

# The keys that may name a file, and the prefix of the keys that say how to read it.
_FILES = {"sensing.matrix": "", "sensing.basis": "basis_", "prior.samples": ""}
_OPTIONS = {"variable": str, "header": bool, "index": bool}
READING_KEYS = tuple(
    f"{key.partition('.')[0]}.{prefix}{option}"
    for key, prefix in _FILES.items()
    for option in _OPTIONS
)


def load_spec(path: Path | None, overrides: Mapping[str, Any]) -> Spec:
    """With no path, the overrides are the whole spec."""
    sections = {} if path is None else read_toml(path)
    folder = Path() if path is None else path.parent
    try:
        _override(sections, overrides, folder)
        sensing = sections.get("sensing")
        source = path or (sensing.get("matrix") if isinstance(sensing, dict) else None)
        if isinstance(source, str | os.PathLike):
            sections.setdefault("name", name_from_file(Path(source).stem))
        return Spec(**read_named_files(sections, folder))
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def parse_value(text: str) -> Any:
    """A value from the command line: as TOML reads it, or else as text."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return {"true": True, "false": False, "none": None}.get(text.strip().lower(), text.strip())
    return value


def read_named_files(sections: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The sections, with an array in the place of each file's name."""
    result = {
        name: dict(keys) if isinstance(keys, dict) else keys for name, keys in sections.items()
    }
    for full_key, prefix in _FILES.items():
        section, _, key = full_key.partition(".")
        if not isinstance(keys := result.get(section), dict):
            continue
        options = {option: keys.pop(prefix + option, None) for option in _OPTIONS}
        _check_options(options, full_key, keys.get(key))
        if _names_file(full_key, keys.get(key)):
            path = _located(keys[key], folder)
            if key == "basis" and not path.suffix and not os.path.lexists(path):
                raise InputError(f'{full_key} is "{keys[key]}"; it must be "dct", "haar" or a file')
            hint = f"{section}.{prefix}{{option}} = {{value}}"
            keys[key] = read_array(Request(path, hint, key != "samples", **options))
    _orient_samples(result)
    return result


def _check_options(options: Mapping[str, Any], file_key: str, source: Any) -> None:
    for option, value in options.items():
        key = f"{file_key.partition('.')[0]}.{_FILES[file_key]}{option}"
        if value is not None and not _names_file(file_key, source):
            raise InputError(f"{key} needs {file_key} to name a file")
        if value is not None and not isinstance(value, _OPTIONS[option]):
            kind = "text in quotes" if option == "variable" else "true or false"
            raise InputError(f"{key} is {value}; it must be {kind}")


def _names_file(key: str, value: Any) -> bool:
    if key == "sensing.basis" and isinstance(value, str):
        return value.strip().lower() not in ("dct", "haar")
    return isinstance(value, str | os.PathLike)


def _located(name: str | os.PathLike[str], folder: Path) -> Path:
    text = os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises for an unknown user
    # Windows parts folders with backslashes, and macOS stores an accent apart from its letter.
    forms = [unicodedata.normalize(form, text.replace("\\", "/")) for form in ("NFC", "NFD")]
    paths = [folder / spelling for spelling in (text, *forms)]
    return next((path for path in paths if os.path.lexists(path)), paths[1])


def _orient_samples(sections: dict[str, Any]) -> None:
    sensing, prior = sections.get("sensing"), sections.get("prior")
    if not (isinstance(sensing, dict) and isinstance(prior, dict)):
        return
    matrix, samples = sensing.get("matrix"), prior.get("samples")
    shape = getattr(matrix, "shape", ())
    columns = shape[-1] if shape else sensing.get("columns")
    if isinstance(samples, np.ndarray) and samples.ndim == 2 and isinstance(columns, int):
        prior["samples"] = as_rows(samples, columns)


def _override(sections: dict[str, Any], overrides: Mapping[str, Any], folder: Path) -> None:
    _drop_displaced_keys(sections, overrides)
    for key, value in overrides.items():
        section, _, name = key.strip().rpartition(".")
        keys = sections.setdefault(section, {}) if section else sections
        if not isinstance(keys, dict):
            raise InputError(f"{key} is not a key: {section} is not a section")
        if value is None:
            keys.pop(name, None)
        else:
            keys[name] = _from_either(key, value, folder) if key in _FILES else value


def _drop_displaced_keys(sections: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    """Another kind of matrix or prior takes the place of the keys that described the old one."""
    displaced = set()
    if "sensing.matrix" in overrides:
        displaced |= {"sensing.kind", "sensing.rows", "sensing.columns"}
    if "sensing.kind" in overrides:
        displaced |= {"sensing.matrix", *(f"sensing.{option}" for option in _OPTIONS)}
    if keys := PRIOR_KEYS.get(lower_case(str(overrides.get("prior.kind")))):
        unused = {"p", "scale", "density", "samples"} - keys[0] - keys[1]
        if "samples" in unused:
            unused |= set(_OPTIONS)
        displaced |= {f"prior.{key}" for key in unused}
    for key in displaced:
        section, _, name = key.partition(".")
        if isinstance(sections.get(section), dict):
            sections[section].pop(name, None)


def _from_either(key: str, value: Any, folder: Path) -> Any:
    """A path given as an override may start from the spec's folder or from the current one."""
    if not _names_file(key, value) or not os.path.lexists(here := _located(value, Path())):
        return value
    beside_spec = _located(value, folder)
    if beside_spec.exists() and here.exists() and not beside_spec.samefile(here):
        raise InputError(f"{key} could be {here} or {beside_spec}; give an absolute path")
    return here.absolute()
