"""The sections [sensing] and [prior]: how y comes from x, and what x is like."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lutsmith import limits
from lutsmith.spec.fields import (
    Array,
    Count,
    Magnitude,
    Number,
    Positive,
    Section,
    Side,
    any_case,
    rising,
    two_ends,
)

MatrixKind = Literal["etf", "orthogonal", "iid", "gaussian", "bernoulli", "fourier"]
PriorKind = Literal["lp_ball", "gaussian", "laplace", "bernoulli_gaussian", "data"]
Decibels = Annotated[Number, Field(ge=-40, le=300)]
Density = Annotated[Number, Field(gt=0), Field(ge=limits.MIN_DENSITY, le=1)]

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


class SensingSpec(Section):
    matrix: Array | None = None
    kind: Annotated[MatrixKind, any_case] | None = None
    rows: Side | None = None
    columns: Side | None = None
    order: Annotated[Literal["rows", "columns"], any_case] | None = None  # how a flat list ran
    basis: Annotated[Literal["dct", "haar"], any_case] | Array | None = None
    snr_db: Annotated[Decibels | tuple[Decibels, Decibels] | None, two_ends, rising] = None
    snapshots: Annotated[Count, Field(ge=1, le=MAX_SNAPSHOTS)] = 1

    @property
    def has_matrix(self) -> bool:
        """False for a design from pairs alone, whose shape is then that of the pairs."""
        return self.matrix is not None or self.kind is not None

    @property
    def shape(self) -> tuple[int, int]:
        if self.matrix is not None:
            return self.matrix.shape[0], self.matrix.shape[1]
        return self.rows or 0, self.columns or 0

    @model_validator(mode="after")
    def _describes_one_matrix(self) -> Self:
        if self.matrix is not None and self.kind is not None:
            raise ValueError(f"{NEEDS_MATRIX}, not both; remove one")
        if self.order is not None and self.matrix is None:
            raise ValueError("sensing.order says how a flat sensing.matrix runs; remove it")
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
        if max(self.shape) > limits.MAX_SIDE or rows * columns > limits.MAX_MATRIX_ENTRIES:
            raise ValueError(
                f"the sensing matrix is {rows}×{columns}; the limit is {limits.MAX_SIDE} a side "
                f"and {limits.MAX_MATRIX_ENTRIES:,} entries"
            )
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


class PriorSpec(Section):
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
