"""Keys given on the command line: --set and --vary."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import create_model

from lutsmith.arrayfiles.options import OPTIONS
from lutsmith.errors import InputError
from lutsmith.spec.fields import SpecSection
from lutsmith.spec.messages import explained
from lutsmith.spec.model import HardwareSpec, Spec
from lutsmith.spec.sources import FILE_KEYS

_TEXT_OPTIONS = [name for name, option in OPTIONS.items() if option.is_text]
_TEXT_KEYS = ("name", *(prefix + name for prefix in FILE_KEYS.values() for name in _TEXT_OPTIONS))
_NAME = Spec.model_fields["name"]
_Emission: Any = create_model(
    "_Emission", __base__=SpecSection, name=(str, _NAME), hardware=(HardwareSpec, ...)
)


def parse_value(text: str) -> Any:
    """A value from the command line: as TOML reads it, or else as text."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return {"true": True, "false": False, "none": None}.get(text.strip().lower(), text.strip())
    return value


def parse_settings(settings: Sequence[str]) -> dict[str, Any]:
    pairs = (_split(setting, "--set", "prior.p=0.4") for setting in settings)
    return {key: _value(key, text) for key, text in pairs}


def parse_variations(variations: Sequence[str]) -> dict[str, list[Any]]:
    result = {}
    for variation in variations:
        key, text = _split(variation, "--vary", "prior.p=0.4,0.6")
        if key in result:
            raise InputError(f"--vary gives {key} twice; list its values once, with commas")
        words = re.findall(r'(?:\[[^\]]*\]|\{[^}]*\}|"[^"]*"|[^,])+', text)
        result[key] = [_value(key, word) for word in dict.fromkeys(map(str.strip, words))]
    return result


def changed_hardware(
    name: str, hardware: HardwareSpec, settings: Mapping[str, Any]
) -> tuple[str, HardwareSpec]:
    """The name and hardware keys after `settings`, which may not change a Design's arithmetic."""
    keys = hardware.model_dump()
    for key, value in settings.items():
        if key != "name" and not key.startswith("hardware."):
            raise InputError(
                f"generate can set name and hardware.* only; {key} needs `lutsmith build`"
            )
        keys[key.removeprefix("hardware.")] = value
    name = keys.pop("name", None) or name
    with explained(_Emission):
        checked = _Emission(name=name, hardware={k: v for k, v in keys.items() if v is not None})
    return checked.name, checked.hardware


def _split(setting: str, flag: str, example: str) -> tuple[str, str]:
    key, _, text = setting.partition("=")
    if not key.strip() or not text.strip(", " if flag == "--vary" else " "):
        raise InputError(f'{flag} got "{setting}"; write it as in {flag} {example}')
    return key.strip(), text


def _value(key: str, text: str) -> Any:
    value = parse_value(text)
    return text.strip() if key in _TEXT_KEYS and not isinstance(value, str) else value
