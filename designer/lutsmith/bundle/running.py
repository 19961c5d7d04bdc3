"""Estimates for a user's measurements, by any of a bundle's models."""

from pathlib import Path
from typing import Literal, NamedTuple

from lutsmith.arrayfiles.reading import as_rows
from lutsmith.arrays import AnyArray, FloatArray, checked_measurements, complex_vectors, in_blocks
from lutsmith.bundle import models
from lutsmith.bundle.contents import Bundle
from lutsmith.bundle.levels import input_warnings, level_warnings
from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.verification.regression import rtl_outputs
from lutsmith.verification.simulators import Simulator

Model = Literal["fixed", "float", "linear", "l1", "rtl"]


class Run(NamedTuple):
    estimates: AnyArray  # one for each row of measurements
    clipped: int | None  # how many values were, where the model has an input format
    warnings: tuple[str, ...]


def run_model(
    bundle: Bundle, folder: Path, array: AnyArray, source: Path, model: Model, sim: Simulator | None
) -> Run:
    """`bundle` lies in `folder`. `array` holds y in the user's units, from `source`."""
    design = bundle.design
    try:
        values, rows = _vectors(array, design)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if model in ("fixed", "rtl"):
        codes = design.input.encode(values)
        if model == "fixed":
            codes = design.evaluate(codes)
        else:
            codes = rtl_outputs(design, bundle.report.core, bundle.rtl, codes, sim)
        clipped, warnings = design.input.count_clipped(values), input_warnings(values, design)
        return Run(design.decode(codes).reshape(rows, -1), clipped, warnings)
    rivals = models.load(folder / "models.npz", design.stored_fingerprint)
    if model == "l1":
        estimates = in_blocks(rivals.l1.solve, values)
    else:
        estimates = (rivals.floating if model == "float" else rivals.linear).evaluate(values)
    warnings = level_warnings(values, design) if model == "float" else ()
    estimates = complex_vectors(estimates) if design.is_complex else estimates
    return Run(estimates.reshape(rows, -1), None, warnings)


def _vectors(array: AnyArray, design: Design) -> tuple[FloatArray, int]:
    """In real form, and how many rows they came in: a row holds a vector, or one snapshot."""
    snapshots = design.graph.shapes[design.graph.input].snapshots
    length = design.input_values // (1 + design.is_complex)
    vectors = as_rows(array, length)
    if vectors.shape[1] != length and snapshots > 1:
        vectors = as_rows(array, length // snapshots)
    rows = len(vectors)
    if vectors.shape[1] * snapshots == length:
        if rows % snapshots:
            raise InputError(
                f"{rows:,} rows of one snapshot each do not make whole vectors of {snapshots} "
                f"snapshots; give a multiple of {snapshots} rows"
            )
        vectors = vectors.reshape(-1, length)
    return checked_measurements(vectors, design.input_values, design.is_complex), rows
