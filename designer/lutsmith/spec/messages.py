"""Validation errors, worded as users need them: what is wrong, where, and what to do."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from pydantic import BaseModel, ValidationError

from lutsmith.arrayfiles.request import shortened
from lutsmith.errors import InputError

_RULES = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt}",
    "less_than_equal": "must be at most {le:,}",
    "finite_number": "must be a finite number",
    "float_parsing": "must be a number, with a decimal point",
    "float_type": "must be a number",
    "int_parsing": "must be a whole number",
    "int_parsing_size": "must be a far smaller whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
    "model_type": "must be a section, with keys of its own",
}


@contextmanager
def explained(model: type[BaseModel], other_keys: Sequence[str] = ()) -> Iterator[None]:
    """Turn a failure to validate `model` into one InputError."""
    try:
        yield
    except ValidationError as error:
        faults = error.errors()
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        unknown = [fault for fault in faults if fault["type"] == "extra_forbidden"]
        if unknown:
            key = ".".join(map(str, unknown[0]["loc"]))
            raise InputError(unknown_key(key, [*keys_of(model), *other_keys])) from None
        raise InputError(_sentence(faults, keys_of(model))) from None


def keys_of(model: type[BaseModel]) -> list[str]:
    """Every key and section, as in "prior.p"."""
    keys = []
    for name, field in model.model_fields.items():
        keys.append(name)
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            keys += [f"{name}.{key}" for key in keys_of(field.annotation)]
    return keys


def unknown_key(key: str, known: Sequence[str]) -> str:
    key = shortened(key)
    last = key.lower().rpartition(".")[2]
    elsewhere = [other for other in known if other.rpartition(".")[2] == last]
    nearest = difflib.get_close_matches(key.lower(), elsewhere or known, n=1, cutoff=0)
    return f"{key} is not a key; did you mean {nearest[0]}?"


def _sentence(faults: Sequence[Mapping[str, Any]], known: Sequence[str]) -> str:
    first = faults[0]
    key = _key(first["loc"], known)
    # A key that may take several types fails once for each. The type that fitted best is reported.
    rivals = [fault for fault in faults if _key(fault["loc"], known) == key]
    fault = max(rivals, key=lambda rival: _progress(rival, first["input"]))
    context = fault.get("ctx", {})
    if fault["type"] == "missing":
        return f"the section [{key}] is missing; `lutsmith init` writes a spec to start from"
    if fault["type"] == "value_error":
        reason = str(context["error"])
        return f"{key} {reason}" if reason.startswith("must") else reason
    if fault["type"] == "literal_error":
        rule = "must be " + context["expected"].replace("'", '"')
    else:
        rule = _RULES.get(fault["type"], "has the wrong form").format(**context)
    place = "".join(f"[{part}]" for part in fault["loc"] if isinstance(part, int))
    return f"{key}{place} is {shown(fault['input'])}; it {rule}"


def _progress(fault: Mapping[str, Any], given: Any) -> int:
    if fault["type"] == "literal_error":
        return 3 if isinstance(given, str) else 0
    return len(fault["loc"]) - str(fault["type"]).endswith("_type")


def _key(location: Sequence[str | int], known: Sequence[str]) -> str:
    prefixes = (".".join(map(str, location[:end])) for end in range(len(location), 0, -1))
    return next((prefix for prefix in prefixes if prefix in known), "")


def shown(value: Any) -> str:
    """A key's value, short enough for a message, with text in quotes."""
    text = f'"{value}"' if isinstance(value, str) else re.sub(r"\s+", " ", str(value))
    return text if len(text) <= 40 else f"{text[:37]}..."
