"""What every operation states: its shape, its two meanings, its bounds and its stored form."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import ConfigDict, Field, StrictInt

from lutsmith import limits
from lutsmith.arrays import AnyArray
from lutsmith.graph.curves import Curve
from lutsmith.graph.integers import Bounds
from lutsmith.graph.shapes import Shape, Signal, require

Parameter = AnyArray | Curve
Parameters = Mapping[str, Parameter]
Signals = Mapping[str, Signal]
WordBits = Annotated[StrictInt, Field(ge=2, le=limits.MAX_WORD_BITS)]


class Traced(NamedTuple):
    """A floating-point result, and for each signal or parameter that it depends on, a function
    from the result's gradient to that one's. Only those that are needed are ever called."""

    output: Signal
    partials: Sequence[tuple[str, Callable[[Signal], AnyArray]]] = ()


@dataclass(frozen=True)
class Operation(ABC):
    """Its fields are its stored form: the names that it reads, and its settings."""

    kind: ClassVar[str]  # "op" in design.json
    __pydantic_config__ = ConfigDict(extra="forbid")

    @property
    @abstractmethod
    def reads(self) -> tuple[str, ...]:
        """Its signals."""

    @property
    def names(self) -> tuple[str, ...]:
        """Its parameters."""
        return ()

    @abstractmethod
    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        """The result's. Raises a GraphError if the operands do not fit."""

    @abstractmethod
    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        """The floating-point meaning, in the precision of the operands."""

    @abstractmethod
    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        """The golden model's meaning."""

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        """Of `integer`. As it stands, this is right for a result that rises with its operands."""
        ends = ({name: bounds[name][end] for name in self.reads} for end in (0, 1))
        return Bounds(*(self.integer(signals, parameters) for signals in ends))


@dataclass(frozen=True)
class Unary(Operation):
    source: str

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.source,)

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        return shapes[self.source]


def array(parameters: Parameters, name: str, axes: int) -> AnyArray:
    """A parameter that must be a list of numbers (one axis) or of rows (two)."""
    found = parameters[name]
    if not (isinstance(found, np.ndarray) and found.ndim == axes and found.size):
        require(False, f"{name} must be a list of {'numbers' if axes == 1 else 'rows'}")
    assert isinstance(found, np.ndarray)
    return found


def require_each_value(count: int, name: str, shape: Shape) -> None:
    require(count in (1, shape.values), f"{name} is for {count} values, not {shape.values}")
