"""Octave's text format: a block for each variable, followed by the blocks of its members."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from lutsmith.arrayfiles.request import Request
from lutsmith.arrayfiles.variables import (
    Container,
    Member,
    Node,
    Stored,
    cell_spellings,
    field_spellings,
    load_variable,
)

_NUMERIC = re.compile(r"(sparse |float )?(complex |bool |u?int\d+ )?(diagonal )?(matrix|scalar)")


@dataclass(frozen=True)
class _Block:
    name: str
    kind: str
    shape: tuple[int, ...]
    fields: dict[str, str]
    data: str
    members: list["_Block"]


def read_octave(text: str, request: Request) -> Any:
    texts = iter(re.split(r"^# name: ", text, flags=re.M)[1:])
    blocks = [_block(first, texts) for first in texts]
    if request.variable not in [block.name for block in blocks]:
        # A structure's field may be named alone, where that leaves no doubt.
        named = [m for block in blocks for m in block.members if m.name == request.variable]
        blocks += named if len(named) == 1 else []
    members = [Member([f".{block.name}"], partial(_node, block)) for block in blocks]
    return load_variable(Container(lambda: iter(members)), request)


def _block(text: str, following: Iterator[str]) -> _Block:
    name, _, body = text.partition("\n")
    fields = dict(re.findall(r"^# (\w+): (.*)$", body, flags=re.M))
    kind = fields.get("type", "").strip().removeprefix("global ")
    data = re.sub(r"^#.*$", "", body, flags=re.M).strip()
    shape: tuple[int, ...] = int(fields.get("rows", 1)), int(fields.get("columns", 1))
    if "ndims" in fields:
        sides, _, data = data.partition("\n")
        shape = tuple(int(side) for side in sides.split())
    if min(shape) < 0:
        raise ValueError(f"{name} has an impossible shape")
    count = 0
    if kind in ("cell", "struct", "scalar struct", "class"):
        count = math.prod(shape) if kind == "cell" else int(fields["length"])
    members = [_block(next(following), following) for _ in range(count)]
    return _Block(name.strip(), kind, shape, fields, data, members)


def _node(block: _Block) -> Node:
    if _NUMERIC.fullmatch(block.kind):
        return Stored(block.shape, partial(_values, block))
    return Container(partial(_members, block))


def _members(block: _Block) -> Iterator[Member]:
    for place, member in enumerate(block.members):
        if block.kind == "cell":
            yield Member(cell_spellings(place, block.shape), partial(_node, member))
        elif block.kind == "scalar struct":
            yield Member(field_spellings(member.name, 0, (1, 1)), partial(_node, member))
        else:  # an array of structures holds each field as a cell
            for at, value in enumerate(member.members):
                yield Member(field_spellings(member.name, at, member.shape), partial(_node, value))


def _values(block: _Block) -> Any:
    words, shape = block.data.split(), block.shape
    values = np.array([complex(*map(float, word.strip("()").split(","))) for word in words])
    if "complex" not in block.kind:
        if values.imag.any():
            raise ValueError("its numbers hold commas, which Octave does not write")
        values = values.real
    if "sparse" in block.kind:
        rows, columns, entries = values.reshape(int(block.fields["nnz"]), 3).T
        places = rows.real.astype(int) - 1, columns.real.astype(int) - 1
        return scipy.sparse.coo_array((entries, places), (shape[0], shape[1]))
    if "diagonal" in block.kind:
        return scipy.sparse.diags_array(values.reshape(min(shape)), shape=(shape[0], shape[1]))
    return values.reshape(shape, order="F" if "ndims" in block.fields else "C")
