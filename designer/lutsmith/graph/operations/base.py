"""What every operation states: its traits, shape, two meanings, bounds and stored form."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import ConfigDict, Field, StrictInt

from lutsmith import limits
from lutsmith.arrays import AnyArray
from lutsmith.graph.curves import Curve
from lutsmith.graph.integers import Bounds
from lutsmith.graph.operations.traits import Caption, Role, Trait
from lutsmith.graph.shapes import Shape, Signal, require

Parameter = AnyArray | Curve
Parameters = Mapping[str, Parameter]
Signals = Mapping[str, Signal]
WordBits = Annotated[StrictInt, Field(ge=2, le=limits.MAX_WORD_BITS)]


class Traced(NamedTuple):
    """A floating-point result, with what backpropagation needs.

    `partials` pairs each operand and parameter with a function that turns the result's gradient
    into the gradient of that operand or parameter. A function is called only if it is needed.
    """

    output: Signal
    partials: Sequence[tuple[str, Callable[[Signal], AnyArray]]] = ()


@dataclass(frozen=True)
class Operation(ABC):
    """A node of a Graph. Its fields are what design.json stores: names, and settings."""

    kind: ClassVar[str]  # "op" in design.json
    format_version: ClassVar[int] = 2  # the first version of design.json that has this kind
    # The settings that software may change in a reloadable core, all by the same step.
    writable_settings: ClassVar[tuple[str, ...]] = ()
    __pydantic_config__ = ConfigDict(extra="forbid")

    @property
    @abstractmethod
    def traits(self) -> Trait:
        """Every trait that is true of it. A class attribute will do."""

    @property
    @abstractmethod
    def reads(self) -> tuple[str, ...]:
        """The names of its operands, which are earlier signals."""

    @property
    def roles(self) -> Mapping[str, Role]:
        """The names of its parameters, each with its role."""
        return {}

    @property
    def names(self) -> tuple[str, ...]:
        """The names of its parameters."""
        return tuple(self.roles)

    @property
    def memory(self) -> int:
        """How many earlier vectors the result depends on. Only Trait.STATEFUL gives it any."""
        return 0

    @property
    def word_bits(self) -> int:
        """The width of the result. Only an operation with Trait.WORD states one."""
        raise TypeError(f"a {self.kind} states no width")

    @abstractmethod
    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        """The shape of the result. Raises a GraphError if the operands do not fit."""

    @abstractmethod
    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        """The floating-point meaning, in the precision of the operands."""

    @abstractmethod
    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        """The integer meaning, which is the golden model."""

    @abstractmethod
    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        """Limits that `integer` stays within, for any operands within theirs."""

    def bounds_at_any_setting(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        """Limits that hold whatever software writes into `writable_settings`."""
        if self.writable_settings:
            raise NotImplementedError(f"a {self.kind} must bound its writable settings")
        return self.bounds(bounds, parameters)

    def products(self, shapes: Mapping[str, Shape], parameters: Parameters) -> int:
        """How many multiplications by a weight one vector takes. It measures the work of a core."""
        return 0

    def caption(self, parameters: Parameters) -> Caption | None:
        """Its label in the diagram of an integer graph, or None if it is too slight to show."""
        return Caption(self.kind)

    def reading(self, old: str, new: str) -> "Operation":
        """A copy that reads the signal `new` wherever this one reads `old`."""

        def renamed(value: object) -> object:
            if type(value) is tuple:
                return tuple(map(renamed, value))
            return new if value == old else value

        return replace(self, **{key: renamed(value) for key, value in vars(self).items()})


@dataclass(frozen=True)
class Unary(Operation):
    source: str

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.source,)

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        return shapes[self.source]


def rising_bounds(operation: Unary, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
    """The bounds of an operation whose result never falls when a value of its operand rises."""
    source = operation.source
    return Bounds(*(operation.integer({source: end}, parameters) for end in bounds[source]))


def array(parameters: Parameters, name: str, axes: int) -> AnyArray:
    """A parameter that must be a list of numbers (one axis) or of rows (two)."""
    found = parameters[name]
    if not (isinstance(found, np.ndarray) and found.ndim == axes and found.size):
        require(False, f"{name} must be a list of {'numbers' if axes == 1 else 'rows'}")
    assert isinstance(found, np.ndarray)
    return found


def require_each_value(count: int, name: str, shape: Shape) -> None:
    require(count in (1, shape.values), f"{name} is for {count} values, not {shape.values}")
