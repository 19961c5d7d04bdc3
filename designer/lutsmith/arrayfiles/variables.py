"""Files that hold named arrays, also inside cells, structures and groups."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from lutsmith.arrayfiles.iq_names import load_chosen
from lutsmith.arrayfiles.request import Request

# A listing is for a message, so it may stop early. A name that is given reaches any member.
_LISTED_MEMBERS = 2000
_LISTED_DEPTH = 8


@dataclass(frozen=True)
class Stored:
    """An array of numbers whose shape is known before it is loaded."""

    shape: tuple[int, ...]
    load: Callable[[], Any]


@dataclass(frozen=True)
class Member:
    spellings: Sequence[str]  # what follows the parent's name: ".A", "{3}", "{1,2}", "(2).A"
    open: Callable[[], "Node"]


@dataclass(frozen=True)
class Container:
    members: Callable[[], Iterator[Member]]


Node = Stored | Container | None  # None is anything else, such as text


def cell_spellings(place: int, shape: Sequence[int], brackets: str = "{}") -> list[str]:
    """MATLAB's two ways to index: by place down the columns, and by subscripts, both from 1."""
    subscripts, rest = [], place
    for side in shape:
        rest, subscript = divmod(rest, side)
        subscripts.append(str(subscript + 1))
    return [brackets[0] + index + brackets[1] for index in (str(place + 1), ",".join(subscripts))]


def field_spellings(name: str, place: int, shape: Sequence[int]) -> list[str]:
    indexed = [f"{index}.{name}" for index in cell_spellings(place, shape, "()")]
    return [f".{name}", *indexed] if math.prod(shape) == 1 else indexed


def load_variable(file: Container, request: Request) -> Any:
    """The array that the request names. With no name, an array at the top level is preferred."""
    if request.variable is not None:
        name = request.variable.strip()
        for path in (f".{name}", f".{name.replace(' ', '')}", name):
            if (found := _find(file, path)) is not None:
                request.check_size(found.shape)
                return found.load()
    arrays = _listing(file, depth=1)
    if request.variable is not None or _most_axes(arrays) < 2:
        nested = _listing(file, _LISTED_DEPTH)
        if request.variable is not None or _most_axes(nested) > _most_axes(arrays):
            arrays = nested
    shapes = {name: array.shape for name, array in arrays.items()}
    return load_chosen(shapes, lambda name: arrays[name].load(), request)


def _most_axes(arrays: dict[str, Stored]) -> int:
    """The most axes that any array has. A matrix in a cell is preferred to a vector beside it."""
    return max((sum(side > 1 for side in array.shape) for array in arrays.values()), default=-1)


def _find(node: Node, path: str) -> Stored | None:
    if not path or not isinstance(node, Container):
        return node if not path and isinstance(node, Stored) else None
    for member in node.members():
        for spelling in member.spellings:
            if path.startswith(spelling) and (found := _find(member.open(), path[len(spelling) :])):
                return found
    return None


def _listing(file: Container, depth: int) -> dict[str, Stored]:
    """The arrays by name, found level by level so that a long cell does not hide the others."""
    arrays: dict[str, Stored] = {}
    level, budget = [("", file)], _LISTED_MEMBERS
    for _ in range(depth):
        parents, level = level, []
        for path, parent in parents:
            for member in parent.members():
                if path and (budget := budget - 1) < 0:
                    return arrays
                name, node = path + member.spellings[0], member.open()
                if isinstance(node, Container):
                    level.append((name, node))
                elif node is not None:
                    arrays[name.removeprefix(".")] = node
    return arrays
