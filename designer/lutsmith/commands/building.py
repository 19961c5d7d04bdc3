"""The commands that write a spec or a bundle."""

import os
import sys
from contextlib import suppress
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from lutsmith import flow
from lutsmith.atomic import write_file
from lutsmith.bundle import models
from lutsmith.bundle.contents import make_bundle, read_bundle
from lutsmith.bundle.folder import check_free
from lutsmith.commands.output import install_files, say, show
from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.hardware.architecture import make_circuit
from lutsmith.spec.model import Spec
from lutsmith.spec.settings import changed_hardware, parse_settings
from lutsmith.verification import simulators
from lutsmith.verification.simulators import Simulator


def init(path: Path, as_json: bool) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already; give another name")
    write_file(path, files("lutsmith.spec").joinpath("starter.toml").read_bytes())
    say(as_json, {"spec": str(path)}, f"Wrote {path}. Next: lutsmith build {path}")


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


def generate(path: Path, settings: list[str], output: Path, as_json: bool) -> None:
    design = Design.load(path / "design.json" if path.is_dir() else path)
    name, hardware = changed_hardware(design.name, design.hardware, parse_settings(settings))
    design = replace(design, name=name, hardware=hardware)
    bundle = make_bundle(design, make_circuit(design))
    contents, rivals = bundle.files(), (path if path.is_dir() else path.parent) / "models.npz"
    with suppress(InputError):  # design.json may travel alone
        stored = models.load(rivals, design.stored_fingerprint)
        contents["models.npz"] = models.dumps(replace(stored, fingerprint=design.fingerprint))
    install_files(output, contents)
    show(bundle, output, as_json)


def _check_ready(folder: Path, verifies: bool, sim: Simulator | None) -> None:
    """Before the time is spent on a design."""
    check_free(folder, ("design.json", "report.json", "report.html"))
    if verifies:
        simulators.require(sim or "icarus")


def _deliver(built: flow.Built, folder: Path, as_json: bool) -> None:
    bundle, failure = built
    if failure and (folder / "design.json").exists():
        show(bundle, None, as_json)
        print(f"The earlier bundle in {folder} is left as it was.", file=sys.stderr)
    else:
        install_files(folder, bundle.files())
        show(bundle, folder, as_json)
    if failure:
        raise failure
