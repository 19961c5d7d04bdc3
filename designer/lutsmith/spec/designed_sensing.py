"""The rules for `sensing.design`, with which lutsmith chooses the matrix."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lutsmith import limits
from lutsmith.errors import InputError

DESIGN_KEYS = ("sensing.design", "sensing.signal_bits", "sensing.signal_lsb")

_GIVES_THE_MATRIX = "which says what the matrix is"
_MAKES_A_STREAM = "which makes the core a stream, with no matrix"
_CONFLICTS = {
    "sensing.matrix": _GIVES_THE_MATRIX,
    "sensing.kind": _GIVES_THE_MATRIX,
    "sensing.keep": _GIVES_THE_MATRIX,
    "prior.measurements": "whose pairs come from a sensor that exists already",
    "sensing.pulse": _MAKES_A_STREAM,
    "estimator.lookahead": _MAKES_A_STREAM,
}


def check_design_keys(sections: Mapping[str, Any]) -> None:
    """Refuses keys that contradict `sensing.design`. It runs before any file is read, because a
    file that does not suit the other keys would otherwise hide the cause."""

    def value(key: str) -> Any:
        section, _, name = key.partition(".")
        keys = sections.get(section)
        return keys.get(name) if isinstance(keys, dict) else getattr(keys, name, None)

    if value("sensing.design") is None:
        for key in DESIGN_KEYS:
            if value(key) is not None:
                raise InputError(
                    f"{key} is for the encoder, which only sensing.design builds; remove it, or "
                    "set sensing.design"
                )
        return
    for key, reason in _CONFLICTS.items():
        if value(key) is not None:
            raise InputError(
                f"sensing.design lets lutsmith choose the matrix, so it does not go with {key}, "
                f"{reason}; remove one of the two"
            )
    if str(value("fixed_point.input_format")).strip().lower() in ("unsigned", "offset_binary"):
        raise InputError(
            "sensing.design builds an encoder that gives signed codes, so it does not go with "
            "fixed_point.input_format; remove that key"
        )


def fill_columns(sections: dict[str, Any]) -> None:
    """With `sensing.design`, the recorded vectors or the basis may give the length of x."""
    sensing, prior = sections.get("sensing"), sections.get("prior")
    if not isinstance(sensing, dict) or not sensing.get("design") or "columns" in sensing:
        return
    samples, basis = prior.get("samples") if isinstance(prior, dict) else None, sensing.get("basis")
    if isinstance(samples, np.ndarray) and samples.ndim == 2 and samples.shape[1] > 1:
        sensing["columns"] = samples.shape[1]
    elif isinstance(basis, np.ndarray) and basis.ndim == 2:
        sensing["columns"] = len(basis)


def check_chosen_shape(rows: int, columns: int) -> None:
    if not rows or not columns:
        raise ValueError(
            "sensing.design needs sensing.rows, the number of measurements, and sensing.columns, "
            "the length of x"
        )
    if rows > columns:
        raise ValueError(
            f"sensing.rows is {rows} and sensing.columns {columns}; sensing.design needs no more "
            "rows than columns, so lower sensing.rows"
        )
    if columns > limits.MAX_CHOSEN_COLUMNS:
        raise ValueError(
            f"sensing.columns is {columns:,}, and sensing.design chooses at most "
            f"{limits.MAX_CHOSEN_COLUMNS:,}; use shorter frames, or sensing.kind"
        )
