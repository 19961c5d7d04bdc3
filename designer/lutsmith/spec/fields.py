"""The kinds of value that a spec's keys take."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from lutsmith import limits
from lutsmith.arrays import AnyArray


class SpecSection(BaseModel):
    """A frozen group of keys that takes no unknown ones."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def lower_case(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip().lower().replace("-", "_").replace(" ", "_")
    return value


def is_true(flag: Any) -> bool:
    """Whether pydantic will read this value, which is not yet checked, as true."""
    return str(flag).lower() in ("true", "1", "1.0", "yes", "on", "y", "t")


def finite_matrix(value: Any) -> AnyArray:
    if math.prod(getattr(value, "shape", ())) > limits.MAX_ARRAY_ENTRIES:
        raise ValueError(f"must have at most {limits.MAX_ARRAY_ENTRIES:,} entries")
    try:
        array = np.atleast_2d(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        raise ValueError("must have rows of equal length") from None
    if array.dtype.kind not in "biufc" or array.ndim != 2 or not array.size:
        raise ValueError("must be a file's name or a two-dimensional array of numbers")
    if not (finite := np.isfinite(array)).all():
        row, column = np.add(divmod(finite.argmin(), array.shape[1]), 1)
        raise ValueError(f"must be finite, but has NaN or infinity in row {row}, column {column}")
    if (largest := float(np.abs(array).max())) and not 1e-60 < largest < 1e60:
        raise ValueError(f"must lie between 1e-60 and 1e60 in size, not {largest:g}; rescale it")
    # One memory order, so that equal matrices give equal sums to the last bit.
    array = np.array(array, np.complex128 if array.dtype.kind == "c" else np.float64, order="C")
    array.flags.writeable = False
    return array


def _one_or_two(value: Any) -> Any:
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0:
        return value
    if len(value) != 2:
        raise ValueError(f"must be one number or a range [low, high], not a list of {len(value)}")
    return tuple(value)


def _rising(value: Any) -> Any:
    if isinstance(value, tuple):
        low, high = value
        if low > high:
            raise ValueError(f"must rise, but is a reversed range; write [{high:g}, {low:g}]")
        if low == high:
            raise ValueError(f"must rise, but is an empty range; widen it, or write just {low:g}")
    return value


two_ends, rising = BeforeValidator(_one_or_two), AfterValidator(_rising)
any_case = BeforeValidator(lower_case)
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_flag)]
Count = Annotated[int, BeforeValidator(_not_a_flag)]
Array = Annotated[AnyArray, PlainValidator(finite_matrix)]
Positive = Annotated[Number, Field(gt=0)]
# A size in the user's units. Its square, and the ratio of two such squares, stay finite.
Magnitude = Annotated[Positive, Field(ge=1e-30, le=1e30)]
Side = Annotated[Count, Field(ge=1, le=limits.MAX_SIDE)]
