"""The operations. docs/design-format.md specifies their integer meanings."""

from lutsmith.graph.operations.base import Operation, Parameter, Parameters, Signals, Traced
from lutsmith.graph.operations.detect import Detect
from lutsmith.graph.operations.gather import Gather
from lutsmith.graph.operations.levels import Exponent, Multiply, Reduce, Shift
from lutsmith.graph.operations.linear import Product, Scale, Sum
from lutsmith.graph.operations.streams import Convolution, StreamInput
from lutsmith.graph.operations.traits import Caption, Role, Trait
from lutsmith.graph.operations.transform import Transform
from lutsmith.graph.operations.words import PORT, Input, Lookup, Requantise

__all__ = [
    "KINDS",
    "PORT",
    "Caption",
    "Convolution",
    "Detect",
    "Exponent",
    "Gather",
    "Input",
    "Lookup",
    "Multiply",
    "Operation",
    "Parameter",
    "Parameters",
    "Product",
    "Reduce",
    "Requantise",
    "Role",
    "Scale",
    "Shift",
    "Signals",
    "StreamInput",
    "Sum",
    "Traced",
    "Trait",
    "Transform",
]

KINDS: dict[str, type[Operation]] = {
    cls.kind: cls
    for cls in (
        *(Input, Product, Sum, Scale, Requantise, Lookup, Reduce, Exponent, Shift, Multiply),
        *(StreamInput, Convolution),
        *(Gather, Transform, Detect),
    )
}
