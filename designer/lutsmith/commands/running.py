"""The command that runs a bundle's models on the user's measurements."""

import sys
from pathlib import Path

from lutsmith.arrayfiles.reading import read_array
from lutsmith.arrayfiles.request import Request
from lutsmith.arrayfiles.writing import check_writable, write_array
from lutsmith.bundle.contents import read_bundle
from lutsmith.bundle.running import Model, run_model
from lutsmith.commands.output import say
from lutsmith.errors import InputError
from lutsmith.verification.simulators import Simulator


def run(
    folder: Path,
    measurements: Path,
    output: Path,
    model: Model,
    sim: Simulator | None,
    variable: str | None,
    header: bool | None,
    index: bool | int | None,
    totals: bool | None,
    as_json: bool,
) -> None:
    check_writable(output)
    if output.exists() and measurements.exists() and output.samefile(measurements):
        raise InputError(f"{output} holds the measurements; give another name for the estimates")
    bundle = read_bundle(folder)
    length = bundle.design.input_values // (1 + bundle.design.is_complex)
    labels = variable, header, index, totals
    request = Request(measurements, "--{option} {value}", False, *labels, columns=length)
    array = read_array(request)
    estimates, clipped, warnings = run_model(bundle, folder, array, measurements, model, sim)
    write_array(output, estimates)
    rows, columns = array.shape
    text = f"Read {rows:,}×{columns:,} from {measurements}; wrote {len(estimates):,}×"
    text += f"{estimates.shape[1]:,} estimates ({model}) to {output}."
    text += "".join(f"\n{note}" for note in request.notes)
    if clipped is not None:
        values = array.size * (2 if estimates.dtype.kind == "c" else 1)
        text += f"\n{clipped:,} of {values:,} input values were clipped."
    figures = {"vectors": len(estimates), "model": model, "clipped": clipped, "output": str(output)}
    say(as_json, figures | {"warnings": warnings}, text)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
