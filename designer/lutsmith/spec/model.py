"""The Spec: what a user asks for, checked, with the files that it names read into arrays."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from lutsmith import limits
from lutsmith.errors import InputError
from lutsmith.spec.designed_sensing import check_design_keys, fill_columns
from lutsmith.spec.fields import (
    Count,
    Magnitude,
    Number,
    Positive,
    Side,
    SpecSection,
    any_case,
    is_true,
    lower_case,
)
from lutsmith.spec.messages import explained
from lutsmith.spec.names import core_name
from lutsmith.spec.overrides import read_sections
from lutsmith.spec.shaping import shape_arrays
from lutsmith.spec.signal_sections import NEEDS_MATRIX, MatrixKind, PriorSpec, SensingSpec
from lutsmith.spec.sources import READING_KEYS, Sources, read_named_files
from lutsmith.spec.streams import check_stream_keys, describes_stream, given_keys

__all__ = [
    "DEFAULT_MAX_LOSS_DB",
    "EstimatorSpec",
    "FixedPointSpec",
    "HardwareSpec",
    "InputFormat",
    "MatrixKind",
    "Nonlinearity",
    "PriorSpec",
    "SensingSpec",
    "Spec",
]

Bits = Annotated[Count, Field(ge=2, le=limits.MAX_WORD_BITS)]
Lanes = Annotated[Count, Field(ge=1, le=2 * limits.MAX_SIDE)]
Cycles = Annotated[Count, Field(ge=1, le=limits.MAX_INTERVAL)]
Nonlinearity = Literal["polynomial", "chebyshev", "trigonometric", "rational", "table", "linear"]
InputFormat = Literal["signed", "unsigned", "offset_binary"]

DEFAULT_MAX_LOSS_DB = 0.05
DEFAULT_ADAPTIVE_STAGES = 6  # a well-conditioned matrix is then within a few dB of its best
# For tones from samples. On radio channels, 6 stages gained only 0.3 dB over 4.
_SAMPLED_TONE_STAGES = 4
_MAX_HIDDEN_LAYERS = 8
_MAX_STREAM_BITS = 4096  # the widest tdata that AMD's stream cores take


def _widths(value: Any) -> Any:
    if isinstance(value, int | np.integer):
        return (value,)
    if not isinstance(value, list | tuple) or len(value) > _MAX_HIDDEN_LAYERS:
        raise ValueError(f"must list at most {_MAX_HIDDEN_LAYERS} widths, as in [128, 128]")
    return value


def _rate(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError("must lie between 0 and 1: the share of zero entries that may be listed")
    return value


class EstimatorSpec(SpecSection):
    nonlinearity: Annotated[Nonlinearity, any_case] = "polynomial"
    degree: Annotated[Count, Field(ge=1, le=limits.MAX_DEGREE)] = 9
    stages: Annotated[Count, Field(ge=1, le=limits.MAX_STAGES)] = 1
    output: Annotated[Literal["signal", "coefficients"], any_case] = "signal"
    method: Annotated[Literal["lbfgs", "alternating"], any_case] = "lbfgs"
    table_per_output: bool = False
    adaptive: bool = False  # a Spec turns it on where the signals call for it
    hidden: Annotated[tuple[Side, ...], BeforeValidator(_widths)] = ()
    detections: Annotated[Count, Field(ge=1)] | None = None
    false_alarm: Annotated[Number, AfterValidator(_rate)] | None = None
    neighbours: Annotated[Count, Field(ge=0, le=limits.MAX_NEIGHBOURS)] | None = None
    lookahead: Annotated[Count, Field(ge=0, le=limits.MAX_LOOKAHEAD)] | None = None
    transform: Annotated[Literal["auto", "fast", "dense"], any_case] = "auto"

    @model_validator(mode="before")
    @classmethod
    def _defaults_follow_the_form(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        if keys.get("detections") is not None:
            keys = {"output": "coefficients", **keys}
        if is_true(keys.get("adaptive")):
            keys = {"stages": DEFAULT_ADAPTIVE_STAGES, **keys}
        if (
            keys.get("stages", 1) != 1
            or _has_hidden(keys)
            or any(is_true(keys.get(key)) for key in ("table_per_output", "adaptive"))
        ):
            return {"nonlinearity": "table", **keys}
        return keys

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.adaptive and (self.nonlinearity != "table" or self.table_per_output):
            other = "table_per_output" if self.table_per_output else "nonlinearity"
            raise ValueError(
                "estimator.adaptive, the default with a range, snapshots or nonnegative, uses "
                f"tables of its own; remove estimator.{other}, or set estimator.adaptive = false"
            )
        for key, is_set in (
            ("adaptive", self.adaptive),
            ("stages", self.stages > 1),
            ("table_per_output", self.table_per_output),
        ):
            if self.hidden and is_set:
                raise ValueError(
                    f"estimator.hidden does not go with estimator.{key}: learnt layers take the "
                    "place of a cascade; remove one of the two"
                )
        for key, is_set in (
            ("stages above 1", self.stages > 1),
            ("table_per_output", self.table_per_output),
            ("hidden", bool(self.hidden)),
        ):
            if is_set and self.nonlinearity != "table":
                raise ValueError(
                    f'estimator.{key} needs nonlinearity = "table", not "{self.nonlinearity}"'
                )
        for key in ("false_alarm", "neighbours"):
            if getattr(self, key) is not None and self.detections is None:
                raise ValueError(
                    f"estimator.{key} applies to a list; set estimator.detections to the list's "
                    "length, or remove it"
                )
        if self.method == "alternating" and self.nonlinearity != "polynomial":
            raise ValueError('estimator.method = "alternating" needs nonlinearity = "polynomial"')
        return self


def _has_hidden(keys: Mapping[str, Any]) -> bool:
    widths = keys.get("hidden", ())
    return not isinstance(widths, list | tuple) or bool(widths)


class FixedPointSpec(SpecSection):
    max_loss_db: Annotated[Positive, Field(le=100)] = DEFAULT_MAX_LOSS_DB
    max_nmse: Magnitude | None = None
    input_bits: Bits | None = None
    input_lsb: Magnitude | None = None
    input_format: Annotated[InputFormat, any_case] = "signed"
    weight_bits: Bits | None = None
    address_bits: Annotated[Count, Field(ge=2, le=limits.MAX_ADDRESS_BITS)] | None = None
    output_bits: Bits | None = None
    search: Annotated[Literal["cheapest", "formats"], any_case] = "cheapest"


class HardwareSpec(SpecSection):
    interface: Annotated[Literal["axis", "plain"], any_case] = "axis"
    interval: Cycles | None = None
    latency: Cycles | None = None
    adders_per_stage: Annotated[Count, Field(ge=1, le=64)] = 1
    input_lanes: Lanes | None = None
    output_lanes: Lanes | None = None
    stream_bits: Annotated[Count, Field(ge=8, le=_MAX_STREAM_BITS)] | None = None
    framing: Annotated[Literal["tlast", "count"], any_case] = "tlast"
    memories: Annotated[Literal["file", "inline"], any_case] = "file"
    reloadable: bool = False
    max_dsps: Annotated[Count, Field(ge=0, le=2**20)] | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        for key, is_set in (
            ("stream_bits", self.stream_bits is not None),
            ("framing", self.framing != "tlast"),
            ("reloadable", self.reloadable),
        ):
            if is_set and self.interface == "plain":
                raise ValueError(
                    f'hardware.{key} needs a stream, and the "plain" interface has none; '
                    'remove the key, or set hardware.interface = "axis"'
                )
        if self.reloadable and self.memories == "inline":
            raise ValueError(
                'hardware.reloadable does not go with memories = "inline": a writable memory gets '
                "its first contents from a file; remove one of the two"
            )
        if self.stream_bits and self.stream_bits % 8:
            raise ValueError(
                f"hardware.stream_bits is {self.stream_bits}; AXI4-Stream carries whole bytes, "
                f"so use a multiple of 8, such as {1 << self.stream_bits.bit_length()}"
            )
        if self.stream_bits and (self.input_lanes or self.output_lanes):
            key = "input_lanes" if self.input_lanes else "output_lanes"
            raise ValueError(
                f"hardware.stream_bits and hardware.{key} both set the lanes; remove one of the two"
            )
        return self


class Spec(SpecSection):
    """What to build. Load one from TOML, or give each section as a dict:

    Spec(sensing={"matrix": A}, prior={"p": 0.4})
    """

    name: Annotated[str, BeforeValidator(core_name)] = "estimator"
    seed: Annotated[Count, Field(ge=0, lt=2**63)] = 0
    sensing: SensingSpec
    prior: PriorSpec
    estimator: EstimatorSpec = EstimatorSpec()
    fixed_point: FixedPointSpec = FixedPointSpec()
    hardware: HardwareSpec = HardwareSpec()
    _sources: Sources = PrivateAttr(default_factory=Sources)

    def __init__(self, /, **sections: Any) -> None:
        kinds: dict[str, type[SpecSection]]
        kinds = {"sensing": SensingSpec, "estimator": EstimatorSpec, "hardware": HardwareSpec}
        check_stream_keys(sections, kinds)
        check_design_keys(sections)
        sections, sources = read_named_files(sections)
        shape_arrays(sections, sources)
        fill_columns(sections)
        with explained(Spec, READING_KEYS):
            super().__init__(**_adaptive_by_default(sections))
        self._sources = sources

    @classmethod
    def load(cls, path: str | Path | None, overrides: Mapping[str, Any] | None = None) -> "Spec":
        """Read a TOML spec. `overrides` replaces keys, as in {"prior.p": 0.6}.

        With no path, the overrides are the whole spec.
        """
        path = None if path is None else Path(path)
        sections = read_sections(path, overrides or {})
        try:
            return cls(**sections)
        except InputError as error:
            raise InputError(f"{path}: {error}" if path else str(error)) from None

    @property
    def notes(self) -> tuple[str, ...]:
        """What was decided in reading the files, such as that a row of totals was skipped."""
        return tuple(self._sources.notes)

    @property
    def is_stream(self) -> bool:
        return self.sensing.pulse is not None or self.estimator.lookahead is not None

    @property
    def is_one_recording(self) -> bool:
        """Whether prior.samples was one long column, so that each frame runs on into the next."""
        return self.recordings == 1

    @property
    def recordings(self) -> int:
        """How many long recordings prior.samples held; 0 if it held vectors. Each was cut into
        the same number of frames, and their frames follow one another in the samples."""
        return self._sources.recordings.get("prior.samples", 0)

    @property
    def matrix_file(self) -> Path | None:
        """The file that sensing.matrix named, if it named one."""
        return self._sources.paths.get("sensing.matrix")

    def named(self, key: str) -> str:
        """For messages: "prior.samples (x.npy)", or the key alone if it named no file."""
        return self._sources.named(key)

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        basis, columns = self.sensing.basis, self.sensing.shape[1]
        coefficients = basis.shape[1] if isinstance(basis, np.ndarray) else columns
        if isinstance(self.prior.p, tuple) and len(self.prior.p) != coefficients:
            raise ValueError(
                f"prior.p lists {len(self.prior.p)} exponents, but the signal has {coefficients} "
                "entries; give one number, or one a column"
            )
        if self.estimator.detections and self.estimator.output == "signal" and basis is not None:
            raise ValueError(
                "with sensing.basis, estimator.detections lists coefficients; remove "
                'estimator.output = "signal"'
            )
        if self.sensing.snapshots > 1 and self.prior.kind != "bernoulli_gaussian":
            raise ValueError(
                "sensing.snapshots needs entries that are zero together, which a prior of kind "
                f'"{self.prior.kind}" lacks; set prior.kind = "bernoulli_gaussian", or remove it'
            )
        for key in ("input_bits", "output_bits"):
            bits, most = getattr(self.fixed_point, key), self.hardware.stream_bits
            if bits and most and bits > most:
                raise ValueError(
                    f"fixed_point.{key} is {bits}, but hardware.stream_bits is only {most}; "
                    f"raise stream_bits, or lower {key}"
                )
        if self.prior.measurements is None and not (self.sensing.has_matrix or self.is_stream):
            raise ValueError(NEEDS_MATRIX)
        if self.prior.measurements is not None and self.sensing.snr_db is not None:
            raise ValueError(
                "sensing.snr_db does not go with prior.measurements, which hold their own noise; "
                "remove one of the two"
            )
        return self

    @model_validator(mode="after")
    def _suits_tones(self) -> Self:
        prior, estimator = self.prior, self.estimator
        is_plain = not (estimator.adaptive or estimator.nonlinearity == "linear")
        conflicts = {
            "prior.nonnegative": prior.nonnegative,
            "a list of exponents in prior.p": isinstance(prior.p, tuple),
            "estimator.detections": bool(estimator.detections),
            'estimator.output = "coefficients"': estimator.output == "coefficients",
            "estimator.hidden": bool(estimator.hidden),
            "estimator.adaptive = false": is_plain,
        }
        conflict = next((name for name, holds in conflicts.items() if holds), None)
        if self.sensing.has_tones and conflict:
            raise ValueError(
                f'sensing.basis = "fourier" does not go with {conflict}: adaptive stages find the '
                "tones on a grid of their own, and give the whole of x; remove one of the two"
            )
        return self


def _adaptive_by_default(sections: dict[str, Any]) -> dict[str, Any]:
    """Ranges, snapshots, tones and x ≥ 0 call for adaptive stages, unless there are no stages."""
    sensing, prior, estimator = (given_keys(sections, n) for n in ("sensing", "prior", "estimator"))
    is_section = isinstance(sections.get("estimator", {}), dict | SpecSection)
    if describes_stream(sections) and is_section:  # which has free tables, and never adapts
        return {**sections, "estimator": {"nonlinearity": "table", **estimator}}
    varying = sensing.get("snr_db"), prior.get("scale"), prior.get("density")
    basis = sensing.get("basis")
    has_tones = isinstance(basis, str) and lower_case(basis) == "fourier"
    is_called_for = (
        has_tones
        or any(isinstance(value, list | tuple) or getattr(value, "ndim", 0) for value in varying)
        or str(sensing.get("snapshots", 1)) not in ("1", "1.0")
        or is_true(prior.get("nonnegative"))
    )
    has_stages = (
        not _has_hidden(estimator) and lower_case(estimator.get("nonlinearity")) != "linear"
    )
    if is_called_for and has_stages and is_section:
        if has_tones and prior.get("samples") is not None:
            estimator = {"stages": _SAMPLED_TONE_STAGES, **estimator}
        return {**sections, "estimator": {"adaptive": True, **estimator}}
    return sections
