"""`lutsmith update` on a decoder that has an encoder. Only the decoder can be reloaded."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.designs.design import Design
from lutsmith.designs.encoders import encoder_matrix
from lutsmith.designs.measured_errors import SensingFigures
from lutsmith.errors import InputError
from lutsmith.estimators.model import Estimator
from lutsmith.sensing.choice import changed_keys
from lutsmith.sensing.formats import with_matrix
from lutsmith.sensing.statistics import SignalStatistics
from lutsmith.spec.model import Spec
from lutsmith.spec.signal_sections import WeightKind

_KEPT = "The encoder cannot be reloaded, so A stays as it was, and only the decoder is new."
_DROPPED = (
    "The spec gives its own matrix, so the new bundle has no encoder. Keep sensing.design in the "
    "spec to update the decoder behind the encoder that it has."
)


def behind_the_encoder(spec: Spec, old: Design) -> tuple[Spec, Callable[[Estimator], Estimator]]:
    """The spec with the matrix and the formats of the encoder that `old` has, if the spec has
    `sensing.design`. The function adds to an estimator what the report should say of that."""
    sensing, encoder = spec.sensing, old.encoder
    if not sensing.design:
        notes = (_DROPPED,) * bool(encoder)
        return spec, lambda estimator: replace(estimator, notes=(*notes, *estimator.notes))
    if encoder is None:
        raise InputError(
            "the spec has sensing.design, but this core was built without it, and `update` makes "
            "no encoder; give sensing.matrix, or run `lutsmith build`"
        )
    matrix = encoder_matrix(encoder.graph, encoder.lsbs)
    stated = old.accuracy and old.accuracy.sensing
    has = {
        "design": stated.kind if stated else _kind_of(matrix),
        "rows": matrix.shape[0],
        "columns": matrix.shape[1],
        "signal_bits": encoder.input.bits,
        "signal_lsb": encoder.input.lsb,
    }
    for key, value in has.items():
        if (asked := getattr(sensing, key)) not in (None, value):
            raise InputError(
                f"the spec does not fit this core: sensing.{key} is {asked}, but the encoder has "
                f"{value}; `lutsmith build` makes new hardware"
            )
    word = {"input_bits": old.input.bits, "input_lsb": old.input.lsb}
    sections = {
        "sensing": sensing.model_copy(update=has),
        "fixed_point": spec.fixed_point.model_copy(update=word),
    }
    kept = with_matrix(spec.model_copy(update=sections), matrix, SignalStatistics.of(spec))
    figures = SensingFigures(sensing.design, None, changed_keys(spec, kept))
    return kept, lambda estimator: replace(
        estimator, sensing=figures, notes=(_KEPT, *estimator.notes)
    )


def _kind_of(matrix: FloatArray) -> WeightKind:
    if (np.abs(matrix) == 1).all():
        return "signs"
    return "binary" if np.isin(matrix, (0, 1)).all() else "real"
