"""The Graph, its checks, and its evaluation in floating point and in integers."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from lutsmith import limits
from lutsmith.arrays import AnyArray, FloatArray, IntArray, in_blocks
from lutsmith.graph.integers import Bounds, held, magnitude
from lutsmith.graph.operations import (
    PORT,
    Input,
    Operation,
    Parameters,
    Role,
    Signals,
    StreamInput,
    Traced,
    Trait,
)
from lutsmith.graph.shapes import GraphError, Shape, Signal, as_rows, as_signal, require, summed_to

Kind = TypeVar("Kind", bound=Operation)
Trace = Mapping[str, Traced]

# With no underscore in the stage, stage_role is as unique in Verilog and C as stage.role is here.
_NAME = re.compile(r"(?=.{,64}$)[a-z][a-z0-9]*\.[a-z][a-z0-9]*(_[a-z0-9]+)*")


def stage_of(name: str) -> str:
    return name.partition(".")[0]


def role_of(name: str) -> str:
    return name.partition(".")[2]


def identifier(name: str) -> str:
    """A signal's or a parameter's name in generated code."""
    return name.replace(".", "_")


@dataclass(frozen=True, eq=False)
class Graph:
    """Each operation gives the signal of its name, and reads only earlier ones. The first is the
    input and the last the output. Operations that name the same parameter share it."""

    operations: Mapping[str, Operation]
    parameters: Parameters

    @property
    def input(self) -> str:
        return next(iter(self.operations))

    @cached_property
    def output(self) -> str:
        return list(self.operations)[-1]

    @cached_property
    def users(self) -> dict[str, list[str]]:
        """For each signal and parameter, the operations that name it, in order."""
        users: dict[str, list[str]] = {name: [] for name in (*self.operations, *self.parameters)}
        for name, operation in self.operations.items():
            for used in dict.fromkeys((*operation.reads, *operation.names)):
                users[used].append(name)
        return users

    @cached_property
    def shapes(self) -> dict[str, Shape]:
        shapes: dict[str, Shape] = {}
        for name, operation in self.operations.items():
            with _blamed(name):
                shapes[name] = operation.shape_of(shapes, self.parameters)
        return shapes

    @cached_property
    def bounds(self) -> dict[str, Bounds]:
        """For each signal of an integer graph, limits that no input can take it beyond."""
        bounds: dict[str, Bounds] = {}
        for name, operation in self.operations.items():
            with _blamed(name):
                ends = operation.bounds(bounds, self.parameters)
                bounds[name] = Bounds(*(held(end, magnitude(end)) for end in ends))
                most = limits.MAX_SIGNAL_BITS
                require(bounds[name].bits <= most, f"it needs more than {most} bits")
        return bounds

    @cached_property
    def products(self) -> int:
        """How many multiplications by a weight one vector takes."""
        return sum(op.products(self.shapes, self.parameters) for op in self.operations.values())

    @property
    def stream(self) -> StreamInput | None:
        """The input, if the vectors are successive instants of a stream."""
        port = self.operations[self.input]
        return port if isinstance(port, StreamInput) else None

    @cached_property
    def memory(self) -> int:
        """How many earlier input vectors an output can depend on."""
        memories: dict[str, int] = {}
        for name, operation in self.operations.items():
            earlier = (memories[source] for source in operation.reads)
            memories[name] = operation.memory + max(earlier, default=0)
        return memories[self.output]

    def with_channels(self, channels: int) -> "Graph":
        """The graph of a stream, for so many independent channels."""
        assert self.stream is not None
        port = replace(self.stream, shape=self.stream.shape._replace(snapshots=channels))
        return replace(self, operations={**self.operations, self.input: port})

    def having(self, traits: Trait) -> dict[str, Operation]:
        """The operations that have any of these traits."""
        return {name: op for name, op in self.operations.items() if op.traits & traits}

    def parameters_in(self, role: Role) -> list[str]:
        """The names of the parameters that have this role, in the order of their first use."""
        roles = (pair for op in self.operations.values() for pair in op.roles.items())
        return list(dict.fromkeys(name for name, its_role in roles if its_role is role))

    def of_kind(self, kind: type[Kind]) -> dict[str, Kind]:
        return {name: op for name, op in self.operations.items() if isinstance(op, kind)}

    def checked(self) -> "Graph":
        """Returns the graph if every name, link and shape is sound, or raises a GraphError."""
        require(self.operations, "there is no operation")
        for name in (*self.operations, *self.parameters):
            require(_NAME.fullmatch(name), f"{name[:80]!r} is not a name like stage1.estimate")
            require(name not in self.operations or name not in self.parameters, f"{name} is taken")
        earlier: set[str] = set()
        for name, operation in self.operations.items():
            with _blamed(name):
                is_input = isinstance(operation, Input)
                require(is_input != bool(earlier), "the input, and only it, must come first")
                is_stateful = Trait.STATEFUL in operation.traits
                require(self.stream or not is_stateful, "it needs a stream as the input")
                for source in operation.reads:
                    require(source in self.operations, f"it reads {source!r}, an unknown name")
                    require(source in earlier, f"it reads {source} before that exists: a cycle")
                for used in operation.names:
                    require(used in self.parameters, f"it names {used!r}, an unknown parameter")
            earlier.add(name)
        for name, users in self.users.items():
            require(users or name == self.output, f"nothing uses {name}")
        for name, shape in self.shapes.items():
            require(shape.size <= limits.MAX_SIGNAL_SIZE, f"{name} has too many values")
        return self

    def up_to(self, output: str) -> "Graph":
        """The part of the graph that gives this signal."""
        needed = {output}
        for name, operation in reversed(list(self.operations.items())):
            if name in needed:
                needed.update(operation.reads, operation.names)
        return Graph(
            {name: op for name, op in self.operations.items() if name in needed},
            {name: value for name, value in self.parameters.items() if name in needed},
        )

    def with_parameters(self, changed: Parameters) -> "Graph":
        return replace(self, parameters={**self.parameters, **changed})

    def real(self, measurements: FloatArray) -> dict[str, Signal]:
        """Every signal in floating point, from one vector a row."""
        return self._signals(measurements, self._real_output)

    def integer(self, codes: IntArray) -> dict[str, Signal]:
        """Every signal of the golden model, from one vector of input codes a row."""
        return self._signals(codes, self._integer_output)

    def evaluate_real(self, measurements: FloatArray) -> FloatArray:
        """The output alone, for any number of vectors."""
        return self._evaluated(measurements, self._real_output)

    def evaluate_integer(self, codes: IntArray) -> IntArray:
        return self._evaluated(codes, self._integer_output)

    def trace(self, given: Signals) -> Trace:
        """Evaluates in floating point, and keeps what `gradients` needs.

        `given` holds the input. It may hold later signals too, which are then not computed again.
        """
        needed = {self.output}
        for name, operation in reversed(list(self.operations.items())):
            if name in needed and name not in given:
                needed.update(operation.reads)
        signals, trace = dict(given), {name: Traced(signal) for name, signal in given.items()}
        for name, operation in self.operations.items():
            if name in needed and name not in given:
                trace[name] = operation.real(signals, self.parameters)
                signals[name] = trace[name].output
        return trace

    def gradients(
        self, trace: Trace, grad_outputs: Signals, wanted: Collection[str]
    ) -> dict[str, AnyArray]:
        """The gradients of Σ grad_output · signal, by each name in `wanted` that it depends on."""
        leads = set(wanted)
        for name, traced in trace.items():
            if any(used in leads for used, _ in traced.partials):
                leads.add(name)
        gradients: dict[str, AnyArray] = dict(grad_outputs)
        for name, traced in reversed(list(trace.items())):
            if name not in gradients:
                continue
            grad_output = gradients[name] if name in wanted else gradients.pop(name)
            for used, partial in traced.partials:
                if used in leads:
                    part = partial(grad_output)
                    if used in trace:
                        part = summed_to(part, trace[used].output.shape)
                    gradients[used] = gradients[used] + part if used in gradients else part
        return gradients

    def _real_output(self, operation: Operation, signals: Signals) -> Signal:
        return operation.real(signals, self.parameters).output

    def _integer_output(self, operation: Operation, signals: Signals) -> Signal:
        return operation.integer(signals, self.parameters)

    def _signals(
        self,
        rows: AnyArray,
        meaning: Callable[[Operation, Signals], Signal],
        keeps_all: bool = True,
    ) -> dict[str, Signal]:
        shape = self.shapes[self.input]
        if stream := self.stream:  # any number of channels, each of which starts at rest
            shape = shape._replace(snapshots=rows.shape[1] // shape.values)
            rows = np.vstack([np.tile(stream.rest, shape.snapshots), rows])
        signals = {PORT: as_signal(rows, shape)}
        for name, operation in self.operations.items():
            signals[name] = meaning(operation, signals)
            for source in () if keeps_all else set(operation.reads):
                if self.users[source][-1] == name:
                    del signals[source]
        del signals[PORT]
        return {name: signal[..., 1:] for name, signal in signals.items()} if stream else signals

    def _evaluated(
        self, vectors: AnyArray, meaning: Callable[[Operation, Signals], Signal]
    ) -> AnyArray:
        def outputs(rows: AnyArray) -> AnyArray:
            return as_rows(self._signals(rows, meaning, keeps_all=False)[self.output])

        rows = in_blocks(outputs, vectors.reshape(-1, vectors.shape[-1]), self.memory)
        return np.ascontiguousarray(rows).reshape(*vectors.shape[:-1], rows.shape[1])


@contextmanager
def _blamed(name: str) -> Iterator[None]:
    try:
        yield
    except GraphError as error:
        raise GraphError(f"{name}: {error}") from None
