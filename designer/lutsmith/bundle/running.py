"""Estimates for a user's measurements, by any of a bundle's models."""

from pathlib import Path
from typing import Literal

from lutsmith.arrays import AnyArray, checked_measurements, complex_vectors, in_blocks
from lutsmith.bundle import models
from lutsmith.bundle.contents import read_bundle
from lutsmith.errors import InputError
from lutsmith.fixedpoint.storage import fingerprint
from lutsmith.spec.files.reading import as_rows
from lutsmith.verification.regression import rtl_outputs
from lutsmith.verification.simulation import Simulator

Model = Literal["fixed", "float", "linear", "l1", "rtl"]


def estimate(
    folder: Path, array: AnyArray, source: Path, model: Model, sim: Simulator | None
) -> tuple[AnyArray, int | None]:
    """One estimate a row; and how many values were clipped, where the model has an input format."""
    bundle = read_bundle(folder)
    design = bundle.design
    vectors = as_rows(array, design.input_values // (1 + design.is_complex))
    try:
        values = checked_measurements(vectors, design.input_values, design.is_complex)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if model in ("fixed", "rtl"):
        codes = design.input.encode(values)
        if model == "fixed":
            codes = design.evaluate(codes)
        else:
            codes = rtl_outputs(design, bundle.report.core, bundle.rtl, codes, sim)
        return design.decode(codes), design.input.count_clipped(values)
    rivals = models.load(folder / "models.npz", fingerprint(design))
    if model == "l1":
        estimates = in_blocks(rivals.l1.solve, values)
    else:
        estimates = (rivals.floating if model == "float" else rivals.linear).evaluate(values)
    return complex_vectors(estimates) if design.is_complex else estimates, None
