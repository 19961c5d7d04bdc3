"""What the report says of a matrix that lutsmith chose, and of the encoder that applies it."""

import json
from typing import Any

import numpy as np

from lutsmith.designs.design import Design
from lutsmith.designs.encoders import encoder_matrix

# The most that the page draws. It only keeps the page small.
_DRAWN_ROWS, _DRAWN_COLUMNS = 64, 128
_SHADES = 8  # of each sign


def sensing_record(design: Design) -> dict[str, Any] | None:
    """The section "sensing" of report.json."""
    if (encoder := design.encoder) is None:
        return None
    figures = design.accuracy.sensing if design.accuracy else None
    rows, columns = encoder_matrix(encoder.graph, encoder.lsbs).shape
    return {
        "design": figures and figures.kind,
        "rows": rows,
        "columns": columns,
        "frame_bits": dict(zip(("x", "y"), _frame_bits(encoder), strict=True)),
        "same_decoder": figures and figures.keys,
    }


def sensing_facts(design: Design) -> list[tuple[str, str]]:
    """Rows for the table of facts, of a decoder that has an encoder or of the encoder itself."""
    if (encoder := _encoder_of(design)) is None:
        return []
    before, after = _frame_bits(encoder)
    x = f"{encoder.input_values:,} values of {encoder.input.bits} bits, LSB {encoder.input.lsb:.4g}"
    change = f"{before:,} bits of x become {after:,} bits of y, {after / before:.0%} as many"
    return [("encoder", f"takes x as {x}")] * (encoder is not design) + [("a frame", change)]


def sensing_notes(design: Design) -> list[str]:
    if design.is_encoder:
        return ["This core is an encoder: it gives y = A·x. Its decoder's report has the error."]
    if not (design.accuracy and (figures := design.accuracy.sensing)):
        return []
    keys = "".join(f", {key} = {json.dumps(value)}" for key, value in figures.keys.items())
    rival = ' "random A" is the same estimator, in floating point, behind a random matrix.'
    return [
        f"The figures are those of the chain from x to x̂.{rival * bool(figures.random)}",
        "In place of sensing.design and its keys, these build the same decoder: sensing.matrix = "
        f'"sensing.csv"{keys}.',
    ]


def matrix_chart(design: Design) -> dict[str, Any] | None:
    """A, as one SVG path for each shade. A weight is a unit square, and 0 is left blank."""
    if (encoder := _encoder_of(design)) is None:
        return None
    matrix = encoder_matrix(encoder.graph, encoder.lsbs)
    shown, largest = matrix[:_DRAWN_ROWS, :_DRAWN_COLUMNS], float(np.abs(matrix).max()) or 1.0
    shades = np.round(_SHADES * shown / largest)
    paths = {
        shade / _SHADES: "".join(f"M{c} {r}h1v1h-1z" for r, c in np.argwhere(shades == shade))
        for shade in np.unique(shades[shades != 0]).tolist()
    }
    return {
        "paths": paths,
        "shape": shown.shape,
        "largest": largest,
        "has_negatives": bool((matrix < 0).any()),
        "is_cut": shown.size < matrix.size,
    }


def _encoder_of(design: Design) -> Design | None:
    return design if design.is_encoder else design.encoder


def _frame_bits(encoder: Design) -> tuple[int, int]:
    return encoder.input_values * encoder.input.bits, encoder.output_values * encoder.output.bits
