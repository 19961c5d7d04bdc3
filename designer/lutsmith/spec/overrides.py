"""A spec's sections as the user means them: the TOML file, with overrides on top."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lutsmith.errors import InputError
from lutsmith.spec.designed_sensing import DESIGN_KEYS
from lutsmith.spec.fields import lower_case
from lutsmith.spec.names import name_from_file
from lutsmith.spec.signal_sections import PRIOR_KEYS
from lutsmith.spec.sources import FILE_KEYS, located, names_file, options_of
from lutsmith.spec.syntax import read_toml


def read_sections(path: Path | None, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The sections by name. Each file's name becomes a path from the current folder."""
    sections = {} if path is None else read_toml(path)
    folder = Path() if path is None else path.parent
    try:
        _override(sections, overrides, folder)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None
    files = {}
    for file_key in FILE_KEYS:
        section, _, key = file_key.partition(".")
        if isinstance(keys := sections.get(section), dict) and names_file(file_key, keys.get(key)):
            files[file_key] = keys[key] = located(keys[key], folder)
    if source := path or files.get("sensing.matrix"):
        sections.setdefault("name", name_from_file(source.stem))
    return sections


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
            keys[name] = _from_either(key, value, folder) if key in FILE_KEYS else value


def _drop_displaced_keys(sections: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    """Another kind of matrix or prior takes the place of the keys that described the old one."""
    displaced = set()
    if "sensing.matrix" in overrides:
        displaced |= {"sensing.kind", "sensing.rows", "sensing.columns", "sensing.order"}
    if "sensing.matrix" in overrides or "sensing.rows" in overrides:
        displaced |= {"sensing.keep"}
    if "sensing.keep" in overrides and overrides["sensing.keep"] is not None:
        displaced |= {"sensing.rows"}
    if "sensing.kind" in overrides:
        displaced |= {"sensing.matrix", "sensing.order"}
    if overrides.get("sensing.matrix") is not None or overrides.get("sensing.kind") is not None:
        displaced |= set(DESIGN_KEYS)
    if overrides.get("sensing.design") is not None:
        displaced |= {"sensing.matrix", "sensing.kind", "sensing.order", "sensing.keep"}
    if keys := PRIOR_KEYS.get(lower_case(str(overrides.get("prior.kind")))):
        described = set().union(*(needed | optional for needed, optional in PRIOR_KEYS.values()))
        displaced |= {f"prior.{key}" for key in described - keys[0] - keys[1]}
    removed = displaced | {key for key, value in overrides.items() if value is None}
    for key in removed & set(FILE_KEYS):
        displaced |= {FILE_KEYS[key] + option for option in options_of(key)}
    for key in displaced:
        section, _, name = key.partition(".")
        if isinstance(sections.get(section), dict):
            sections[section].pop(name, None)


def _from_either(key: str, value: Any, folder: Path) -> Any:
    """A path given as an override may start from the spec's folder or from the current one."""
    if not names_file(key, value) or not os.path.lexists(here := located(value, Path())):
        return value
    beside_spec = located(value, folder)
    if beside_spec.exists() and here.exists() and not beside_spec.samefile(here):
        raise InputError(f"{key} could be {here} or {beside_spec}; give an absolute path")
    return here.absolute()
