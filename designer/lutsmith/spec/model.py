"""The Spec: what a user asks for, checked. It holds arrays, never paths."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from lutsmith import limits
from lutsmith.spec.fields import Array, Count, Number, Section, any_case
from lutsmith.spec.messages import explained
from lutsmith.spec.names import module_name

Positive = Annotated[Number, Field(gt=0)]
Side = Annotated[Count, Field(ge=1, le=limits.MAX_SIDE)]
Bits = Annotated[Count, Field(ge=2, le=limits.MAX_WORD_BITS)]
Lanes = Annotated[Count, Field(ge=1, le=2 * limits.MAX_SIDE)]

MatrixKind = Literal["etf", "orthogonal", "iid", "gaussian", "bernoulli", "fourier"]
PriorKind = Literal["lp_ball", "gaussian", "laplace", "bernoulli_gaussian", "data"]
Nonlinearity = Literal["polynomial", "chebyshev", "trigonometric", "rational", "table", "linear"]

DEFAULT_MAX_LOSS_DB = 0.05
_P_RANGE = (0.05, 100.0)
# The keys that each kind of prior needs, and those that it may also have.
PRIOR_KEYS: dict[str, tuple[set[str], set[str]]] = {
    "lp_ball": ({"p"}, {"scale"}),
    "gaussian": (set(), {"scale"}),
    "laplace": (set(), {"scale"}),
    "bernoulli_gaussian": ({"density"}, {"scale"}),
    "data": ({"samples"}, set()),
}


class SensingSpec(Section):
    matrix: Array | None = None
    kind: Annotated[MatrixKind, any_case] | None = None
    rows: Side | None = None
    columns: Side | None = None
    basis: Annotated[Literal["dct", "haar"], any_case] | Array | None = None
    snr_db: Annotated[Number, Field(ge=-40, le=300)] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        if self.matrix is not None:
            return self.matrix.shape[0], self.matrix.shape[1]
        return self.rows or 0, self.columns or 0

    @model_validator(mode="after")
    def _describes_one_matrix(self) -> Self:
        if (self.matrix is None) == (self.kind is None):
            raise ValueError("[sensing] needs either matrix, or kind with rows and columns")
        rows, columns = self.shape
        if not rows or not columns:
            raise ValueError("sensing.kind needs sensing.rows and sensing.columns")
        if (self.rows or rows, self.columns or columns) != self.shape:
            raise ValueError(
                f"sensing.matrix is {rows}×{columns}, which sensing.rows or sensing.columns "
                "contradicts; remove those keys"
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
    scale: Annotated[Number, Field(gt=0), Field(ge=1e-30, le=1e30)] = 1.0
    density: Annotated[Number, Field(gt=0, le=1)] | None = None
    samples: Array | None = None

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        needed, optional = PRIOR_KEYS[self.kind]
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        if stray := sorted(given - needed - optional - {"kind"}):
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


class EstimatorSpec(Section):
    nonlinearity: Annotated[Nonlinearity, any_case] = "polynomial"
    degree: Annotated[Count, Field(ge=1, le=limits.MAX_DEGREE)] = 9
    stages: Annotated[Count, Field(ge=1, le=limits.MAX_STAGES)] = 1
    output: Annotated[Literal["signal", "coefficients"], any_case] = "signal"
    method: Annotated[Literal["lbfgs", "alternating"], any_case] = "lbfgs"
    table_per_output: bool = False

    @model_validator(mode="before")
    @classmethod
    def _tables_by_default_where_needed(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and (keys.get("stages", 1) != 1 or keys.get("table_per_output")):
            return {"nonlinearity": "table", **keys}
        return keys

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.nonlinearity != "table" and (self.stages > 1 or self.table_per_output):
            key = "stages above 1" if self.stages > 1 else "table_per_output"
            raise ValueError(
                f'estimator.{key} needs nonlinearity = "table", not "{self.nonlinearity}"'
            )
        if self.method == "alternating" and self.nonlinearity != "polynomial":
            raise ValueError('estimator.method = "alternating" needs nonlinearity = "polynomial"')
        return self


class FixedPointSpec(Section):
    max_loss_db: Annotated[Positive, Field(le=100)] = DEFAULT_MAX_LOSS_DB
    max_nmse: Positive | None = None
    input_bits: Bits | None = None
    input_lsb: Positive | None = None
    weight_bits: Bits | None = None
    address_bits: Annotated[Count, Field(ge=2, le=limits.MAX_ADDRESS_BITS)] | None = None
    output_bits: Bits | None = None
    search: Annotated[Literal["cheapest", "formats"], any_case] = "cheapest"


class HardwareSpec(Section):
    interface: Annotated[Literal["axis", "plain"], any_case] = "axis"
    interval: Annotated[Count, Field(ge=1, le=limits.MAX_INTERVAL)] | None = None
    adders_per_stage: Annotated[Count, Field(ge=1, le=64)] = 1
    input_lanes: Lanes | None = None
    output_lanes: Lanes | None = None


class Spec(Section):
    """What to build. Load one from TOML, or give each section as a dict:

    Spec(sensing={"matrix": A}, prior={"p": 0.4})
    """

    name: Annotated[str, BeforeValidator(module_name)] = "estimator"
    seed: Annotated[Count, Field(ge=0, lt=2**63)] = 0
    sensing: SensingSpec
    prior: PriorSpec
    estimator: EstimatorSpec = EstimatorSpec()
    fixed_point: FixedPointSpec = FixedPointSpec()
    hardware: HardwareSpec = HardwareSpec()

    def __init__(self, /, **sections: Any) -> None:
        from lutsmith.spec.loading import READING_KEYS, read_named_files

        with explained(Spec, READING_KEYS):
            super().__init__(**read_named_files(sections, Path()))

    @classmethod
    def load(cls, path: str | Path, overrides: dict[str, Any] | None = None) -> "Spec":
        """Read a TOML spec. `overrides` replaces keys, as in {"prior.p": 0.6}."""
        from lutsmith.spec.loading import load_spec

        return load_spec(Path(path), overrides or {})

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        basis, columns = self.sensing.basis, self.sensing.shape[1]
        coefficients = basis.shape[1] if isinstance(basis, np.ndarray) else columns
        if isinstance(self.prior.p, tuple) and len(self.prior.p) != coefficients:
            raise ValueError(
                f"prior.p lists {len(self.prior.p)} exponents, but the signal has {coefficients} "
                "entries; give one number, or one a column"
            )
        if self.prior.samples is not None and self.prior.samples.shape[1] != columns:
            raise ValueError(
                f"prior.samples holds vectors of length {self.prior.samples.shape[1]}, "
                f"but the sensing matrix has {columns} columns"
            )
        return self
