"""The commands that write a spec or a bundle."""

import os
import sys
from contextlib import suppress
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from lutsmith import flow
from lutsmith.atomic import write_file
from lutsmith.bundle import models
from lutsmith.bundle.contents import SPEC_FILE, make_bundle
from lutsmith.bundle.folder import locked, owned
from lutsmith.bundle.watching import Watch, watch_bundle
from lutsmith.commands.output import check_output, conclude, install_files, say, show, write_bundle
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
    _check_ready(checked, folder, verifies, sim)
    built = flow.build(checked, verifies, sim)
    conclude(built, folder, write_bundle(built, folder, _own_spec(spec, folder)), as_json)


def update(
    folder: Path,
    spec: Path,
    settings: list[str],
    output: Path,
    sim: Simulator | None,
    verifies: bool,
    as_json: bool,
) -> None:
    old, watch = watch_bundle(folder)
    checked = Spec.load(spec, parse_settings(settings))
    _check_ready(checked, output, verifies, sim)
    built = flow.update(old, checked, verifies, sim)
    with watch.unchanged(output):
        is_written = write_bundle(built, output, _own_spec(spec, output))
    conclude(built, output, is_written, as_json)


def generate(path: Path, settings: list[str], output: Path, as_json: bool) -> None:
    path = path / "design.json" if path.is_dir() else path
    with locked(path.parent):
        watch = Watch(path.parent, path.name)
        stored = Design.load(path)
    design = _with_settings(stored, parse_settings(settings))
    bundle = make_bundle(design, make_circuit(design))
    contents = bundle.files()
    with watch.unchanged(output):
        with suppress(InputError):  # design.json may have been copied without models.npz
            rivals = models.load(path.with_name("models.npz"), design.stored_fingerprint)
            contents["models.npz"] = models.dumps(replace(rivals, fingerprint=design.fingerprint))
        install_files(output, contents)
    show(bundle, output, as_json)


def _with_settings(design: Design, settings: dict[str, Any]) -> Design:
    """The design with the name and the hardware keys that `generate --set` gives."""
    name, hardware = changed_hardware(design.name, design.hardware, settings)
    if hardware.reloadable and not design.writable:
        reason = flow.NOT_QUANTISED_FOR_RELOADING
        if not design.hardware.reloadable:
            raise InputError(f"generate cannot make this core reloadable: {reason}")
        # An earlier release let generate make such cores, and they may be in a bitstream.
        print(f"Warning: `lutsmith update` cannot serve this core: {reason}.", file=sys.stderr)
    # A stored core keeps its module's name, even one that a new core would not be given.
    return replace(design, name=name if "name" in settings else design.name, hardware=hardware)


def _check_ready(spec: Spec, folder: Path, verifies: bool, sim: Simulator | None) -> None:
    """Raise now what would otherwise be raised only after the slow design step."""
    check_output(spec, folder)
    if verifies:
        simulators.require(sim or "icarus")


def _own_spec(spec: Path | None, folder: Path) -> dict[str, bytes]:
    """A spec that `fit` left in the folder stays there, if the new bundle is built from it."""
    own = folder / SPEC_FILE
    is_used = spec and SPEC_FILE in owned(folder) and own.exists() and own.samefile(spec)
    return {SPEC_FILE: own.read_bytes()} if is_used else {}
