"""The command that runs a bundle's models on the user's measurements, and scores them."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lutsmith.arrayfiles.options import OPTIONS
from lutsmith.arrayfiles.reading import read_labelled
from lutsmith.arrayfiles.request import Request
from lutsmith.arrayfiles.vectors import as_channels, read_vectors
from lutsmith.arrayfiles.writing import check_writable, write_array
from lutsmith.arrays import AnyArray, FloatArray, decibels
from lutsmith.bundle.running import Model, for_channels, real_form, run_model
from lutsmith.bundle.scoring import Score, score
from lutsmith.bundle.watching import watch_bundle
from lutsmith.commands.output import say
from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.verification.simulators import Simulator


def run(
    folder: Path,
    measurements: Path,
    output: Path | None,
    truth: Path | None,
    model: Model,
    sim: Simulator | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """`reading` holds each reading option for y, and with the prefix "truth_" for x."""
    _check_arguments(measurements, output, truth, reading)
    bundle, watch = watch_bundle(folder)
    design = bundle.design
    notes: list[str] = []
    y = _read_measurements(measurements, design, reading, notes)
    if stream := design.graph.stream:
        bundle = for_channels(bundle, y.shape[1], model, measurements)
        design = bundle.design
        notes.append(f"Row t of the estimates is about x at row t − {stream.lookahead}.")
    x = None if truth is None else _read_truth(truth, design, reading, notes)
    values = real_form(y, design.input_values, design.has_complex_input, measurements)
    if x is not None and len(x) != len(values):
        raise InputError(
            f"{measurements} holds {len(values):,} vectors, but {truth} holds {len(x):,}; give "
            "one x for each y, in the same order"
        )
    estimates, clipped, warnings, table = run_model(bundle, folder, y, measurements, model, sim)
    lines = [f"Read {len(y):,}×{y.shape[1]:,} from {measurements}."]
    if output is not None:
        with watch.unchanged():
            write_array(output, estimates) if table is None else write_array(output, table, 2)
        written = f"{len(estimates):,}×{estimates.shape[1]:,} estimates ({model}) to {output}"
        if table is not None:
            written = f"{len(table):,} detections ({model}) to {output}: vector, index, value"
        elif design.lists:
            notes.append(f"Only the core makes a list, so {model} gives the whole of x.")
        lines[0] = f"{lines[0][:-1]}; wrote {written}."
    lines += notes
    if clipped is not None:
        lines.append(f"{clipped:,} of {values.size:,} input values were clipped.")
    record: dict[str, Any] = {"vectors": len(estimates), "model": model, "clipped": clipped}
    record["output"] = output and str(output)
    if table is not None:
        record["detections"] = len(table)
    if x is not None:
        known = real_form(estimates, design.estimate_shape.size, design.is_complex, measurements)
        result = score(design, folder, values, x, {model: known})
        record |= _score_record(result, design)
        lines += ["", *_score_table(result, design), *result.notes]
        notes, warnings = [*notes, *result.notes], (*warnings, *result.warnings)
    say(as_json, record | {"notes": notes, "warnings": warnings}, "\n".join(lines))
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _check_arguments(
    measurements: Path, output: Path | None, truth: Path | None, reading: Mapping[str, Any]
) -> None:
    if output is None and truth is None:
        raise InputError("run needs -o FILE to write the estimates, or --truth FILE to score them")
    for option in OPTIONS:
        if truth is None and reading[f"truth_{option}"] is not None:
            raise InputError(f"--truth-{option} says how to read the file of --truth; give one")
    if output is None:
        return
    check_writable(output)
    for path, content in ((measurements, "measurements"), (truth, "true signals")):
        if path is not None and output.exists() and path.exists() and output.samefile(path):
            raise InputError(f"{output} holds the {content}; give another name for the estimates")


def _request(
    path: Path, design: Design, is_input: bool, reading: Mapping[str, Any], notes: list[str]
) -> Request:
    """For a file of the core's inputs, or for one of what its outputs should be."""
    shape = design.graph.shapes[design.graph.input] if is_input else design.estimate_shape
    is_complex = design.has_complex_input if is_input else design.is_complex
    length, prefix = shape.size // (1 + is_complex), "" if is_input else "truth_"
    reason = f"the core {'takes' if is_input else 'gives'} {length:,} {'complex ' * is_complex}"
    reason += "numbers a vector" + f", in {shape.snapshots} snapshots" * (shape.snapshots > 1)
    return Request(
        path,
        f"--{prefix.replace('_', '-')}{{option}} {{value}}",
        columns=length,
        length_reason=reason,
        snapshots=shape.snapshots,
        is_complex=is_complex,
        notes=notes,
        **{option: reading[prefix + option] for option in OPTIONS},
    )


def _read(request: Request, design: Design) -> tuple[AnyArray, int]:
    """One vector a row, and how many long recordings they came from."""
    if design.graph.stream:
        request = replace(request, columns=1, snapshots=1)
        return as_channels(read_labelled(request), request), 1
    return read_vectors(request)


def _read_measurements(
    path: Path, design: Design, reading: Mapping[str, Any], notes: list[str]
) -> AnyArray:
    request = _request(path, design, True, reading, notes)
    y, recordings = _read(request, design)
    if recordings and request.is_complex and request.iq is None and not np.iscomplexobj(y):
        raise request.error(
            "holds a long run of real values, but the core takes complex ones; set --iq true if "
            "they alternate between I and Q, or --iq false if they are real"
        )
    return y


def _read_truth(
    path: Path, design: Design, reading: Mapping[str, Any], notes: list[str]
) -> FloatArray:
    x = _read(_request(path, design, False, reading, notes), design)[0]
    if (stream := design.graph.stream) and x.shape[1] != stream.shape.snapshots:
        raise InputError(
            f"{path} has {x.shape[1]:,} columns, but the measurements have "
            f"{stream.shape.snapshots:,}; give a column of x for each column of y"
        )
    if not design.is_complex and x.imag.any():
        raise InputError(f"{path} holds complex numbers, but the core estimates a real x; check it")
    if not 1e-100 < (largest := float(np.abs(x).max())) < 1e100:
        raise InputError(
            f"the largest value in {path} is {largest:g}, so no NMSE can be formed; check the file"
        )
    return real_form(x, design.estimate_shape.size, design.is_complex, path)


def _score_record(result: Score, design: Design) -> dict[str, Any]:
    figures = result.figures.items()
    return {
        "nmse": {model: each.nmse for model, each in figures},
        "nmse_standard_error": {model: each.error for model, each in figures},
        "nmse_about_mean": {model: each.about_mean.nmse for model, each in figures},
        "nmse_in_report": _reported(design),
        "l1_vectors": result.l1_vectors,
    }


def _reported(design: Design) -> dict[str, float]:
    """The figures that the bundle measured on its own prior, by model."""
    if (accuracy := design.accuracy) is None:
        return {}
    figures = {"linear": accuracy.linear, "l1": accuracy.l1, "float": accuracy.floating}
    return {model: f.nmse for model, f in (figures | {"fixed": accuracy.fixed}).items() if f}


def _score_table(result: Score, design: Design) -> list[str]:
    reported = _reported(design)
    has_mean = design.accuracy is not None and design.accuracy.has_mean
    rows = [["", "NMSE", "±", "dB", "in the report", "about the mean" * has_mean]]
    for model, each in result.figures.items():
        stated = f"{reported[model]:#.4g}" if model in reported else ""
        cells = f"{each.nmse:#.4g}", f"{each.error:.1g}", f"{decibels(each.nmse):.2f}"
        rows.append([model, *cells, stated, f"{each.about_mean.nmse:#.4g}" * has_mean])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [" " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
