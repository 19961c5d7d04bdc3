"""The sections [sensing] and [prior]: how y comes from x, and what x is like."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from lutsmith import limits
from lutsmith.arrays import AnyArray
from lutsmith.spec.designed_sensing import check_chosen_shape
from lutsmith.spec.fields import (
    Array,
    Count,
    Magnitude,
    Number,
    Positive,
    SpecSection,
    any_case,
    finite_matrix,
    rising,
    two_ends,
)
from lutsmith.spec.streams import checked_pulse

MatrixKind = Literal[
    "etf", "orthogonal", "iid", "gaussian", "bernoulli", "fourier", "hadamard", "identity"
]
WeightKind = Literal["signs", "binary", "real"]  # of a matrix that lutsmith chooses
PriorKind = Literal["lp_ball", "gaussian", "laplace", "bernoulli_gaussian", "data"]
Decibels = Annotated[Number, Field(ge=-40, le=300)]
Density = Annotated[Number, Field(gt=0), Field(ge=limits.MIN_DENSITY, le=1)]
Length = Annotated[Count, Field(ge=1, le=limits.MAX_TRANSFORM_SIZE)]

SQUARE_KINDS = ("fourier", "hadamard", "identity")  # each is some rows of a square matrix
MAX_SNAPSHOTS = 256
NEEDS_MATRIX = "[sensing] needs either matrix, or kind with rows and columns"
_P_RANGE = (0.05, 100.0)
# The keys that each kind of prior needs, and those that it may also have besides `real`.
PRIOR_KEYS: dict[str, tuple[set[str], set[str]]] = {
    "bernoulli_gaussian": ({"density"}, {"scale", "nonnegative"}),
    "lp_ball": ({"p"}, {"scale", "nonnegative"}),
    "gaussian": (set(), {"scale", "nonnegative"}),
    "laplace": (set(), {"scale", "nonnegative"}),
    "data": ({"samples"}, {"measurements"}),
}


def _row_numbers(value: Any) -> tuple[int, ...] | None:
    if value is None:
        return None
    try:
        table = finite_matrix(value)
    except ValueError:
        raise ValueError("must be a file's name or a list of rows, as in [0, 4, 9]") from None
    if min(table.shape) > 1:
        raise ValueError(f"must be one list of rows, not a {len(table)}×{table.shape[1]} table")
    numbers = table.ravel()
    if (wrong := numbers[numbers != np.round(numbers.real)]).size:
        raise ValueError(f"must hold whole numbers, but holds {wrong[0]:g}")
    return tuple(int(number) for number in numbers.real)


class SensingSpec(SpecSection):
    matrix: Array | None = None
    kind: Annotated[MatrixKind, any_case] | None = None
    rows: Length | None = None
    columns: Length | None = None
    keep: Annotated[tuple[int, ...] | None, PlainValidator(_row_numbers)] = None
    order: Annotated[Literal["rows", "columns"], any_case] | None = None  # how a flat list ran
    basis: Annotated[Literal["dct", "haar", "fourier"], any_case] | Array | None = None
    snr_db: Annotated[Decibels | tuple[Decibels, Decibels] | None, two_ends, rising] = None
    snapshots: Annotated[Count, Field(ge=1, le=MAX_SNAPSHOTS)] = 1
    design: Annotated[WeightKind, any_case] | None = None
    signal_bits: Annotated[Count, Field(ge=2, le=limits.MAX_WORD_BITS)] | None = None
    signal_lsb: Magnitude | None = None
    pulse: Annotated[AnyArray | None, PlainValidator(checked_pulse)] = None
    channels: Annotated[Count, Field(ge=1, le=limits.MAX_CHANNELS)] = 1

    @property
    def has_matrix(self) -> bool:
        """False for a design from pairs alone, whose shape is then that of the pairs."""
        return self.matrix is not None or self.kind is not None or self.design is not None

    @property
    def has_tones(self) -> bool:
        """Whether x is a sum of a few tones, which may lie at any frequency."""
        return isinstance(self.basis, str) and self.basis == "fourier"

    @property
    def shape(self) -> tuple[int, int]:
        if self.pulse is not None:  # a vector is one instant
            return 1, 1
        if self.matrix is not None:
            return self.matrix.shape[0], self.matrix.shape[1]
        return len(self.keep or ()) or self.rows or 0, self.columns or 0

    @model_validator(mode="after")
    def _describes_one_matrix(self) -> Self:
        if self.matrix is not None and self.kind is not None:
            raise ValueError(f"{NEEDS_MATRIX}, not both; remove one")
        if self.order is not None and self.matrix is None:
            raise ValueError("sensing.order says how a flat sensing.matrix runs; remove it")
        if self.design is not None:
            check_chosen_shape(*self.shape)
        if self.keep is not None:
            self._check_kept_rows(self.keep)
        rows, columns = self.shape
        if not rows or not columns:
            raise ValueError(
                "sensing.kind needs sensing.rows and sensing.columns" if self.kind else NEEDS_MATRIX
            )
        if (self.rows or rows, self.columns or columns) != self.shape:
            raise ValueError(
                f"sensing.matrix is {rows}×{columns}, which sensing.rows or sensing.columns "
                "contradicts; remove those keys, or for a flat list broken into lines set "
                "sensing.order"
            )
        may_be_fast = self.kind in ("fourier", "hadamard") and self.basis is None
        if not (may_be_fast or limits.fits_densely(rows, columns)):
            raise ValueError(f"the sensing matrix is {rows}×{columns}; {limits.DENSE_LIMIT}")
        if self.matrix is not None and not self.matrix.any():
            raise ValueError("sensing.matrix holds only zeros, so it measures nothing")
        if isinstance(self.basis, np.ndarray) and not self.basis.any():
            raise ValueError("sensing.basis holds only zeros")
        if isinstance(self.basis, np.ndarray) and len(self.basis) != columns:
            raise ValueError(
                f"sensing.basis has {len(self.basis)} rows; it needs {columns}, one for each "
                "column of the sensing matrix"
            )
        return self

    def _check_kept_rows(self, keep: tuple[int, ...]) -> None:
        if self.kind not in SQUARE_KINDS:
            raise ValueError(
                'sensing.keep picks rows of a square matrix; set sensing.kind = "fourier", '
                '"hadamard" or "identity", or remove it'
            )
        if not (size := self.columns):
            raise ValueError("sensing.keep needs sensing.columns, the size of the square matrix")
        if self.rows not in (None, len(keep)):
            raise ValueError(
                f"sensing.keep lists {len(keep)} rows, but sensing.rows is {self.rows}; "
                "remove sensing.rows"
            )
        seen = set()
        for row in keep:
            if not 0 <= row < size:
                fix = "subtract 1 from each" if min(keep) > 0 and max(keep) == size else ""
                if self.kind == "fourier" and -size <= row < 0:
                    fix = f"write that frequency as {row + size}"
                raise ValueError(
                    f"sensing.keep has row {row}, but the rows are 0 to {size - 1}; "
                    f"{fix or 'correct it, or sensing.columns'}"
                )
            if row in seen:
                is_mask = len(keep) == size and set(keep) <= {0, 1}
                fix = "list the numbers of the rows, not a mask" if is_mask else "list it once"
                raise ValueError(f"sensing.keep repeats row {row}; {fix}")
            seen.add(row)


class PriorSpec(SpecSection):
    kind: Annotated[PriorKind, any_case] = "lp_ball"
    p: Positive | tuple[Positive, ...] | None = None
    scale: Annotated[Magnitude | tuple[Magnitude, Magnitude], two_ends, rising] = 1.0
    density: Annotated[Density | tuple[Density, Density] | None, two_ends, rising] = None
    nonnegative: bool = False
    real: bool = False  # x is real although the matrix or the measurements are complex
    samples: Array | None = None  # one x a row
    measurements: Array | None = None  # the y measured for each x

    @model_validator(mode="before")
    @classmethod
    def _samples_imply_their_kind(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "p" not in keys and {"samples", "measurements"} & set(keys):
            return {"kind": "data", **keys}
        return keys

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        needed, optional = PRIOR_KEYS[self.kind]
        values = {key: getattr(self, key) for key in self.model_fields_set}
        given = {key for key, value in values.items() if value is not None and value is not False}
        if stray := sorted(given - needed - optional - {"kind", "real"}):
            owner = next(k for k, keys in PRIOR_KEYS.items() if stray[0] in keys[0] | keys[1])
            raise ValueError(
                f'prior.{stray[0]} has no meaning for kind "{self.kind}"; '
                f'remove it, or set prior.kind = "{owner}"'
            )
        if missing := sorted(needed - given):
            raise ValueError(f'a prior of kind "{self.kind}" needs prior.{missing[0]}')
        for p in np.atleast_1d(self.p or ()):
            if not _P_RANGE[0] <= p <= _P_RANGE[1]:
                raise ValueError(
                    f"prior.p is {p:g}; it must be from {_P_RANGE[0]:g} to {_P_RANGE[1]:g}"
                )
        return self
