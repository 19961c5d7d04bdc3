"""Estimates for a user's measurements, by any of a bundle's models."""

from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, checked_measurements, complex_vectors, in_blocks
from lutsmith.bundle import models
from lutsmith.bundle.contents import Bundle
from lutsmith.bundle.levels import input_warnings, level_warnings
from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.verification.regression import rtl_outputs
from lutsmith.verification.simulators import Simulator

Model = Literal["fixed", "float", "linear", "l1", "rtl"]


class ModelRun(NamedTuple):
    estimates: AnyArray  # one for each row of measurements
    clipped: int | None  # how many input values were clipped; None for a floating-point model
    warnings: tuple[str, ...]
    detections: AnyArray | None = None  # of a core that gives lists: vector, index and values


def run_model(
    bundle: Bundle, folder: Path, array: AnyArray, source: Path, model: Model, sim: Simulator | None
) -> ModelRun:
    """Runs a model of the bundle in `folder`. `array` holds y in the user's units, one vector or
    one snapshot a row, and `source` is its file."""
    design, rows = bundle.design, len(array)
    values = real_form(array, design.input_values, design.has_complex_input, source)
    if model in ("fixed", "rtl"):
        codes = design.input.encode(values)
        if model == "fixed":
            codes = design.evaluate(codes)
        else:
            codes = rtl_outputs(design, bundle.report.core, bundle.rtl, codes, sim)
        clipped, warnings = design.input.count_clipped(values), input_warnings(values, design)
        table = design.lists.table(codes, design.output.lsb) if design.lists else None
        return ModelRun(design.decode(codes).reshape(rows, -1), clipped, warnings, table)
    rivals = floating_models(design, folder)
    if model == "l1":
        solve = rivals.l1.solve  # that of a stream cuts its own blocks
        estimates = solve(values) if design.graph.stream else in_blocks(solve, values)
    else:
        estimates = (rivals.floating if model == "float" else rivals.linear).evaluate(values)
    warnings = level_warnings(values, design) if model == "float" else ()
    estimates = complex_vectors(estimates) if design.is_complex else estimates
    return ModelRun(estimates.reshape(rows, -1), None, warnings)


def for_channels(bundle: Bundle, channels: int, model: Model, source: Path) -> Bundle:
    """A stream's channels are independent, so its models can take any number of them."""
    design = bundle.design
    own = design.graph.shapes[design.graph.input].snapshots
    if model == "rtl" and channels != own:
        raise InputError(
            f"{source} has {channels:,} columns, but the Verilog takes {own:,} channels; give a "
            "column for each, or run the model fixed, which gives the same bits"
        )
    samples = np.tile(np.hsplit(design.samples, own)[0], channels)
    graph, stored = design.graph.with_channels(channels), design.stored_fingerprint
    design = replace(design, graph=graph, samples=samples, former_fingerprint=stored)
    return replace(bundle, design=design)


def floating_models(design: Design, folder: Path) -> models.Models:
    return models.load(folder / "models.npz", design.stored_fingerprint)


def real_form(array: AnyArray, values: int, is_complex: bool, source: Path) -> FloatArray:
    """One vector of `values` real values a row, from rows that hold a vector or one snapshot."""
    length, (rows, width) = values // (1 + is_complex), array.shape
    try:
        if width < length and not length % width:
            if rows % (snapshots := length // width):
                raise InputError(
                    f"{rows:,} rows of one snapshot each do not make whole vectors of {snapshots} "
                    f"snapshots; give a multiple of {snapshots} rows"
                )
            array = array.reshape(-1, length)
        return checked_measurements(array, values, is_complex)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
