"""The lowering of each operation but the input and the product, which the receiver and the
matrix-vector unit take."""

from lutsmith.graph import operations
from lutsmith.hardware.folded.units.base import Unit
from lutsmith.hardware.folded.units.levels import ExponentUnit, ShiftUnit
from lutsmith.hardware.folded.units.lookup import LookupUnit
from lutsmith.hardware.folded.units.products import MultiplyUnit, ScaleUnit
from lutsmith.hardware.folded.units.reduce import ReduceUnit
from lutsmith.hardware.folded.units.requantise import RequantiseUnit
from lutsmith.hardware.folded.units.sums import SumUnit

LOWERINGS: dict[type[operations.Operation], type[Unit]] = {
    operations.Sum: SumUnit,
    operations.Scale: ScaleUnit,
    operations.Requantise: RequantiseUnit,
    operations.Lookup: LookupUnit,
    operations.Reduce: ReduceUnit,
    operations.Exponent: ExponentUnit,
    operations.Shift: ShiftUnit,
    operations.Multiply: MultiplyUnit,
}
