"""Putting a Graph together, an operation at a time."""

from collections.abc import Sequence

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.graph.curves import Curve
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Input, Lookup, Operation, Parameter, Product, Requantise, Sum
from lutsmith.graph.shapes import require

INPUT = "input.y"


class Builder:
    """Each method returns the name of what it added, for the next operation to read."""

    def __init__(self, start: Input | Graph) -> None:
        graph = start if isinstance(start, Graph) else Graph({INPUT: start}, {})
        self.operations, self.parameters = dict(graph.operations), dict(graph.parameters)

    def add(self, name: str, operation: Operation) -> str:
        require(name not in self.operations, f"{name} is taken")
        self.operations[name] = operation
        return name

    def parameter(self, name: str, value: Parameter) -> str:
        require(name not in self.parameters, f"{name} is taken")
        self.parameters[name] = value
        return name

    def sum(
        self, name: str, terms: Sequence[tuple[str, float]], bias: AnyArray | None = None
    ) -> str:
        """Adds a Sum, with the parameters NAME_gains and NAME_bias. Integer gains stay exact."""
        sources, gains = zip(*terms, strict=True)
        is_wide = any(isinstance(gain, int) and abs(gain) >= 2**63 for gain in gains)
        self.parameter(f"{name}_gains", np.array(gains, object if is_wide else None))
        bias_name = None if bias is None else self.parameter(f"{name}_bias", bias)
        return self.add(name, Sum(sources, f"{name}_gains", bias_name))

    def lookup(self, name: str, source: str, curve: Curve) -> str:
        """Adds a floating-point Lookup of the curve NAME_table, behind its index NAME_index."""
        index = self.add(f"{name}_index", Requantise(source))
        return self.add(name, Lookup(index, self.parameter(f"{name}_table", curve)))

    def affine(
        self,
        name: str,
        source: str,
        matrix: str,
        skips: Sequence[tuple[str, float]] = (),
        bias: AnyArray | None = None,
    ) -> str:
        """Adds NAME_product, and NAME_sum if there is anything to add. Returns the last name."""
        product = self.add(f"{name}_product", Product(source, matrix))
        if not skips and bias is None:
            return product
        weights = self.parameters[matrix]
        one = 1.0 if isinstance(weights, np.ndarray) and weights.dtype.kind == "f" else 1
        return self.sum(f"{name}_sum", [(product, one), *skips], bias)

    def layer(
        self,
        name: str,
        source: str,
        matrix: str,
        skips: Sequence[tuple[str, float]] = (),
        bias: AnyArray | None = None,
        curve: Curve | None = None,
    ) -> str:
        """Adds, in floating point, curve(matrix · source + Σ gain · skip + bias)."""
        total = self.affine(name, source, matrix, skips, bias)
        if curve is None:
            return self.add(name, Requantise(total))
        return self.lookup(name, total, curve)

    def graph(self, output: str | None = None) -> Graph:
        """The checked graph that gives `output`, or the latest signal. Unused parts are dropped."""
        whole = Graph(self.operations, self.parameters)
        return whole.up_to(output or whole.output).checked()
