"""The Design: a graph of integers, and their scales. Evaluating it is the golden model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from numpy.typing import ArrayLike

from lutsmith.arrays import (
    AnyArray,
    FloatArray,
    IntArray,
    checked_measurements,
    complex_vectors,
    on_streams,
)
from lutsmith.atomic import write_file
from lutsmith.designs import encoders, json_format
from lutsmith.designs.lists import ListFormat
from lutsmith.designs.measured_errors import Accuracy
from lutsmith.errors import InputError
from lutsmith.graph.formats import Format
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Input
from lutsmith.graph.shapes import Shape
from lutsmith.spec.model import HardwareSpec


@dataclass(frozen=True, eq=False)
class Design:
    """Call it with y, one vector or one a row, for x̂ as the hardware gives it.

    The Design of a stream takes one long run of samples, or a column for each channel.
    """

    name: str
    graph: Graph
    lsbs: Mapping[str, float]  # by signal: of the input, the output, and others where known
    samples: IntArray  # input codes drawn from the prior, one vector a row, for the regression
    is_complex: bool = False  # both y and x̂ are
    hardware: HardwareSpec = field(default_factory=HardwareSpec)
    accuracy: Accuracy | None = None
    former_fingerprint: str | None = None  # in the earlier format that it was read from
    # For a reloadable core: the bits that each parameter may take. See docs/design-format.md.
    writable: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    is_real_from_complex: bool = False  # y is complex and x̂ is real; `is_complex` is then False
    encoder: "Design | None" = None  # with `sensing.design`: the core that gives y from x

    @property
    def is_encoder(self) -> bool:
        """Whether this core gives y from x, not x̂ from y."""
        return encoders.is_encoder(self.graph, self.lsbs)

    @property
    def has_complex_input(self) -> bool:
        return self.is_complex or self.is_real_from_complex

    @property
    def input(self) -> Format:
        port = self.graph.operations[self.graph.input]
        assert isinstance(port, Input)
        return Format(port.bits, self.lsbs[self.graph.input], port.coding)

    @property
    def output(self) -> Format:
        last = self.graph.operations[self.graph.output]
        return Format(last.word_bits, self.lsbs[self.graph.output])

    @property
    def input_values(self) -> int:
        return self.graph.shapes[self.graph.input].size

    @property
    def output_values(self) -> int:
        return self.graph.shapes[self.graph.output].size

    @property
    def lists(self) -> ListFormat | None:
        """The form of the output, if that is a list of detections."""
        return ListFormat.of(self.graph, self.is_complex)

    @property
    def estimate_shape(self) -> Shape:
        """The shape of the whole x̂, of which a list gives only some entries."""
        return self.lists.shape if self.lists else self.graph.shapes[self.graph.output]

    @property
    def weight_count(self) -> int:
        """Products a vector."""
        return self.graph.products

    @cached_property
    def fingerprint(self) -> str:
        """The same for two Designs exactly if they have the same graph and scales."""
        return json_format.fingerprint_of(
            self.graph, self.lsbs, self.is_complex, self.is_real_from_complex
        )

    @property
    def stored_fingerprint(self) -> str:
        """How the other files of the bundle that it came from refer to it."""
        return self.former_fingerprint or self.fingerprint

    def evaluate(self, codes: IntArray) -> IntArray:
        """The golden model: output codes from input codes, one vector a row."""
        return self.graph.evaluate_integer(codes)

    def __call__(self, measurements: ArrayLike) -> AnyArray:
        if self.graph.stream:
            return on_streams(
                lambda values: self.decode(self.evaluate(self.input.encode(values))),
                measurements,
                self.has_complex_input,
            )
        return self.decode(self._output_codes(measurements))

    def detect(self, measurements: ArrayLike) -> AnyArray:
        """A row for each detection: the vector's number, the index, and each snapshot's value."""
        if self.lists is None:
            raise InputError("this core gives the whole of x; set estimator.detections for a list")
        return self.lists.table(self._output_codes(measurements), self.output.lsb)

    def _output_codes(self, measurements: ArrayLike) -> IntArray:
        values = checked_measurements(measurements, self.input_values, self.has_complex_input)
        return self.evaluate(self.input.encode(values))

    def estimates(self, codes: IntArray) -> FloatArray:
        """Output codes as x̂ in real form. An entry that a list leaves out is 0."""
        return self.output.decode(self.lists.spread(codes) if self.lists else codes)

    def decode(self, codes: IntArray) -> AnyArray:
        """Output codes as the user's x̂."""
        estimates = self.estimates(codes)
        return complex_vectors(estimates) if self.is_complex else estimates

    def dumps(self) -> str:
        """The text of `design.json`."""
        return json_format.dumps(self._as_fields())

    def save(self, path: str | Path) -> None:
        """Write `design.json`."""
        write_file(Path(path), self.dumps())

    @staticmethod
    def load(path: str | Path) -> "Design":
        """Read and validate a `design.json` of any version."""
        return Design._of_fields(json_format.load(Path(path)))

    def _as_fields(self) -> json_format.DesignFields:
        values = {name: getattr(self, name) for name in json_format.DesignFields._fields}
        values["encoder"] = self.encoder and self.encoder._as_fields()
        return json_format.DesignFields(**values)

    @staticmethod
    def _of_fields(stored: json_format.DesignFields) -> "Design":
        values = stored._asdict()
        values["encoder"] = stored.encoder and Design._of_fields(stored.encoder)
        return Design(**values)


def with_hardware(design: Design, keys: Mapping[str, object]) -> Design:
    """The design with these keys of [hardware] changed. They are not checked."""
    return replace(design, hardware=design.hardware.model_copy(update=keys))
