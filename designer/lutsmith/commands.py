"""What each command does with its arguments, and what it prints."""

import json
import os
import sys
from contextlib import suppress
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

from lutsmith import flow
from lutsmith.atomic import write_file
from lutsmith.bundle import models
from lutsmith.bundle.contents import Bundle, make_bundle, read_bundle
from lutsmith.bundle.folder import check_free, install
from lutsmith.bundle.running import Model, run_model
from lutsmith.errors import InputError, TargetError, VerificationError
from lutsmith.fixedpoint.design import Design
from lutsmith.hardware.architecture import make_circuit
from lutsmith.report import record
from lutsmith.report.summary import print_summary
from lutsmith.spec.files.reading import read_array
from lutsmith.spec.files.request import Request
from lutsmith.spec.files.writing import check_writable, write_array
from lutsmith.spec.model import Spec
from lutsmith.spec.settings import changed_hardware, parse_settings, parse_variations
from lutsmith.synthesis.run import synthesise
from lutsmith.verification import simulators
from lutsmith.verification.simulators import Simulator


def init(path: Path, as_json: bool) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already; give another name")
    write_file(path, files("lutsmith.spec").joinpath("starter.toml").read_bytes())
    _say(as_json, {"spec": str(path)}, f"Wrote {path}. Next: lutsmith build {path}")


def build(
    spec: Path | None,
    matrix: str | None,
    rows: int | None,
    columns: int | None,
    order: str | None,
    p: list[float] | None,
    settings: list[str],
    output: Path | None,
    sim: Simulator | None,
    verifies: bool,
    as_json: bool,
) -> None:
    overrides = parse_settings(settings)
    flags = {"matrix": matrix, "rows": rows, "columns": columns, "order": order}
    overrides |= {f"sensing.{key}": value for key, value in flags.items() if value is not None}
    if p is not None:
        overrides["prior.p"] = p if len(p) > 1 else p[0]
    sections = {key.partition(".")[0] for key in overrides}
    if (
        spec is None
        and not {"sensing", "prior"} <= sections
        and "prior.measurements" not in overrides
    ):
        raise InputError(
            "give a spec, or --matrix and --p; `lutsmith init` writes a spec to start from"
        )
    checked = Spec.load(spec, overrides)
    folder = output or Path("generated", checked.name)
    _check_ready(folder, verifies, sim)
    _deliver(flow.build(checked, verifies, sim), folder, as_json)


def update(
    folder: Path,
    spec: Path,
    settings: list[str],
    output: Path,
    sim: Simulator | None,
    verifies: bool,
    as_json: bool,
) -> None:
    old, checked = read_bundle(folder), Spec.load(spec, parse_settings(settings))
    _check_ready(output, verifies, sim)
    _deliver(flow.update(old, checked, verifies, sim), output, as_json)


def verify(
    folder: Path, sim: Simulator | None, vectors: int | None, seed: int, waves: bool, as_json: bool
) -> None:
    try:
        verdict = flow.verify(folder, sim=sim, vectors=vectors, seed=seed, waves=waves)
    except VerificationError:
        if as_json:
            _show(read_bundle(folder), folder, as_json)
        raise
    _show(read_bundle(folder), folder, as_json)
    if verdict.waves and not as_json:
        print(f"Waveforms: {folder / 'waves'}")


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
    _say(as_json, figures | {"warnings": warnings}, text)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def generate(path: Path, settings: list[str], output: Path, as_json: bool) -> None:
    design = Design.load(path / "design.json" if path.is_dir() else path)
    name, hardware = changed_hardware(design.name, design.hardware, parse_settings(settings))
    design = replace(design, name=name, hardware=hardware)
    bundle = make_bundle(design, make_circuit(design))
    contents, rivals = bundle.files(), (path if path.is_dir() else path.parent) / "models.npz"
    with suppress(InputError):  # design.json may travel alone
        stored = models.load(rivals, design.stored_fingerprint)
        contents["models.npz"] = models.dumps(replace(stored, fingerprint=design.fingerprint))
    _install(output, contents)
    _show(bundle, output, as_json)


def synth(
    folder: Path,
    target: Literal["ice40", "ecp5", "xilinx", "asic"],
    device: str | None,
    liberty: Path | None,
    timeout: float | None,
    as_json: bool,
) -> None:
    before = read_bundle(folder)
    core, design = before.report.core, before.design
    result = synthesise(
        folder / "rtl", core, target, device=device, liberty=liberty, seconds=timeout, design=design
    )
    bundle = read_bundle(folder)
    if bundle.digest != before.digest:
        raise InputError(f"{folder} changed during synthesis; run it again")
    bundle = bundle.with_synthesis(result)
    _install(folder, bundle.report_files(), replaces_all=False)
    _show(bundle, folder, as_json)
    if result["fits"] is False:
        raise TargetError(
            f"the core does not fit the {result['device']}; try a longer hardware.interval"
        )


def report(folder: Path, as_json: bool) -> None:
    bundle = read_bundle(folder)
    _install(folder, bundle.report_files(), replaces_all=False)
    _show(bundle, folder, as_json)


def sweep(
    spec: Path,
    vary: list[str],
    settings: list[str],
    output: Path,
    jobs: int | None,
    scheduler: str | None,
    verifies: bool,
    as_json: bool,
) -> None:
    from lutsmith.sweep.results import print_results, result_files, with_pareto
    from lutsmith.sweep.running import run_sweep

    if verifies and not scheduler:
        simulators.require("icarus")
    variations = parse_variations(vary)
    rows = run_sweep(spec, parse_settings(settings), variations, output, verifies, jobs, scheduler)
    rows = with_pareto(rows)
    _install(output, result_files(rows, list(variations)), replaces_all=False)
    if as_json:
        print(json.dumps(rows, indent=2, default=str))
    else:
        print_results(rows, list(variations))
        print(f"\nWrote {output / 'sweep.csv'} and {output / 'sweep.png'}")
    if failed := sum(row["status"] == "failed" for row in rows):
        raise TargetError(f"{failed} of {len(rows)} points failed; sweep.csv gives the reasons")


def figures(output: Path, matrix: list[Path] | None, as_json: bool) -> None:
    from lutsmith.figures import draw_figures

    check_free(output, ())
    images = draw_figures(matrix or [])
    _install(output, images, replaces_all=False)
    paths = [str(output / name) for name in images]
    _say(as_json, {"figures": paths}, "\n".join(f"Wrote {path}" for path in paths))


def _check_ready(folder: Path, verifies: bool, sim: Simulator | None) -> None:
    """Before the time is spent on a design."""
    check_free(folder, ("design.json", "report.json", "report.html"))
    if verifies:
        simulators.require(sim or "icarus")


def _deliver(built: flow.Built, folder: Path, as_json: bool) -> None:
    bundle, failure = built
    if failure and (folder / "design.json").exists():
        _show(bundle, None, as_json)
        print(f"The earlier bundle in {folder} is left as it was.", file=sys.stderr)
    else:
        _install(folder, bundle.files())
        _show(bundle, folder, as_json)
    if failure:
        raise failure


def _install(folder: Path, contents: dict[str, bytes], replaces_all: bool = True) -> None:
    for note in install(folder, contents, replaces_all):
        print(note, file=sys.stderr)


def _show(bundle: Bundle, folder: Path | None, as_json: bool) -> None:
    if as_json:
        print(json.dumps(record.as_json(bundle.report, bundle.design), indent=2))
        return
    print_summary(bundle.report, bundle.design)
    if folder is not None:
        print(f"Report: {folder / 'report.html'}", flush=True)


def _say(as_json: bool, figures: dict[str, Any], text: str) -> None:
    print(json.dumps(figures) if as_json else text)
