"""Operations as the plain records that files store."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import cache
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from lutsmith import limits
from lutsmith.arrays import AnyArray
from lutsmith.graph.operations import KINDS, Operation
from lutsmith.graph.shapes import GraphError, require


def as_records(operations: Mapping[str, Operation]) -> list[dict[str, Any]]:
    return [
        {"name": name, "op": operation.kind}
        | {field.name: _plain(getattr(operation, field.name)) for field in fields(operation)}
        for name, operation in operations.items()
    ]


def from_records(records: Sequence[Mapping[str, Any]]) -> dict[str, Operation]:
    """Checks each record alone. `Graph.checked` checks how they fit together."""
    operations: dict[str, Operation] = {}
    for record in records:
        settings = dict(record)
        name, kind = str(settings.pop("name", "")), str(settings.pop("op", ""))
        require(name not in operations, f"{name[:80]!r} names two operations")
        require(kind in KINDS, f"{name[:80]}: {kind[:80]!r} is an unknown operation")
        missing = [field.name for field in fields(KINDS[kind]) if field.name not in settings]
        require(not missing, f"{name[:80]}: it has no {', '.join(missing)}")
        try:
            operations[name] = _adapter(kind).validate_python(settings)
        except ValidationError as error:
            raise GraphError(f"{name[:80]}: {first_fault(error)}") from None
    return operations


def first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    return f"{'.'.join(map(str, fault['loc']))}: {fault['msg'].lower()}"


@cache
def _adapter(kind: str) -> TypeAdapter[Operation]:
    return TypeAdapter(KINDS[kind])


def _plain(value: Any) -> Any:
    """The value as JSON can hold it: without tuples or NumPy's integers."""
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.item() if hasattr(value, "item") else value


def integer_array(name: str, values: Sequence[Any]) -> AnyArray:
    """The checked array for a stored list of integers, or of rows of them."""
    rows = values if values and isinstance(values[0], list) else [values]
    require(len({len(row) for row in rows}) == 1 and rows[0], f"{name} is empty or ragged")
    largest = max(max(-min(row), max(row)) for row in rows)
    require(largest < 1 << limits.MAX_SIGNAL_BITS, f"{name} holds too large a number")
    return np.array(values, np.int64 if largest < 2**63 else object)
