"""What the conversion rules ask of a policy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from lutsmith.arrays import FloatArray, IntArray
from lutsmith.graph.formats import Coding, Format
from lutsmith.graph.logarithms import LogFormat
from lutsmith.quantise.analysis.weighted_samples import WeightedSamples
from lutsmith.quantise.formats.integer_builder import BiasRule, ScaledSignal
from lutsmith.quantise.formats.options import Gains
from lutsmith.quantise.formats.tabulation import TableShape
from lutsmith.quantise.formats.transforms import TransformFormat


class FormatPolicy(BiasRule, ABC):
    """Decides each format. Signals and parameters go by their names in the floating-point graph."""

    # A reloadable core must keep an operation even where today's constants make it needless.
    is_reloadable = False

    @abstractmethod
    def port(self) -> Format:
        """The input's format."""

    @abstractmethod
    def constants(self, parameter: str) -> tuple[IntArray, float]:
        """The codes and the LSB of a parameter in the role WEIGHTS or VALUE_GAINS."""

    @abstractmethod
    def gains(self, name: str, lsbs: FloatArray) -> Gains:
        """The integer gains of a Sum whose operands have these LSBs."""

    @abstractmethod
    def word(
        self, name: str, samples: WeightedSamples, source_lsb: float, coding: Coding = "signed"
    ) -> tuple[int, int] | None:
        """A Requantise's shift and width, or None to leave its operand as it is."""

    @abstractmethod
    def logarithm(self, name: str) -> LogFormat:
        """The format of an Exponent."""

    @abstractmethod
    def transform(self, name: str, source_lsb: float) -> TransformFormat:
        """The format of a Transform. Those of one basis and size must get the same twiddles."""

    @abstractmethod
    def amounts(self, name: str) -> tuple[int, int]:
        """The least and the most octaves of the shifts by this signal."""

    @abstractmethod
    def table_shape(self, name: str, source_lsb: float) -> TableShape | None:
        """The range and the steps of a table, or None for a rectifier that is to have no table."""

    @abstractmethod
    def entry_format(
        self, name: str, shape: TableShape, known: Mapping[str, ScaledSignal]
    ) -> tuple[float, int | None]:
        """The LSB of a table's entries, and their width, or None for just as wide as they need."""
