"""The Bundle as a value: made from a Design, or read back from a folder."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from lutsmith import limits
from lutsmith.arrayfiles.decoding import read_start, read_text
from lutsmith.bundle.encoder import (
    ENCODER_FOLDER,
    MATRIX_FILE,
    connected_encoder,
    encoder_notes,
    matrix_text,
)
from lutsmith.bundle.folder import locked, nested, recover
from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.exports.c_model.emit import model_files
from lutsmith.exports.c_model.state import stream_interface
from lutsmith.exports.integration import integration_files, reloading_files
from lutsmith.exports.vhdl import vhdl_files
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.circuit import Circuit, Core, Port
from lutsmith.hardware.images.layout import LAYOUT_FILE
from lutsmith.report.page import render_page
from lutsmith.report.record import Report, as_json, make_report
from lutsmith.synthesis import ecp5_registers
from lutsmith.verification.bench import bench_files
from lutsmith.verification.regression import Verdict

SPEC_FILE = "spec.toml"  # which `lutsmith fit` adds
_REPORT = TypeAdapter(Report)


@dataclass(frozen=True, eq=False)
class Bundle:
    design: Design
    report: Report
    rtl: Mapping[str, bytes]
    others: Mapping[str, bytes] = field(default_factory=dict)  # by path within the bundle
    encoder: "Bundle | None" = None  # the one in encoder/, if the design has one and it is there

    @property
    def digest(self) -> str:
        """A hash of what a verdict is about: the Verilog, the arithmetic and the stated ports."""
        total = hashlib.sha256(f"{self.design.stored_fingerprint} {self.report.core}".encode())
        for name in sorted(self.rtl):
            total.update(f"\n{name} {hashlib.sha256(self.rtl[name]).hexdigest()}".encode())
        if self.encoder:  # the verdict covers the chain of the two cores
            total.update(f"\n{ENCODER_FOLDER} {self.encoder.digest}".encode())
        return total.hexdigest()

    def with_verdict(self, verdict: Verdict) -> "Bundle":
        figures = {key: value for key, value in vars(verdict).items() if key != "waves"}
        status = {"status": "passed" if verdict.passed else "failed", "digest": self.digest}
        return replace(self, report=replace(self.report, verification=status | figures))

    def with_synthesis(self, result: dict[str, Any]) -> "Bundle":
        results = {**self.report.synthesis, result["target"]: result | {"digest": self.digest}}
        return replace(self, report=replace(self.report, synthesis=results))

    def report_files(self) -> dict[str, bytes]:
        text = json.dumps(as_json(self.report, self.design), indent=2, ensure_ascii=True) + "\n"
        return {
            "report.json": text.encode(),
            "report.html": render_page(self.report, self.design).encode(),
        }

    def files(self) -> dict[str, bytes]:
        return {
            "design.json": self.design.dumps().encode(),
            **{f"rtl/{name}": content for name, content in self.rtl.items()},
            **self.others,
            **(nested(ENCODER_FOLDER, self.encoder.files()) if self.encoder else {}),
            **self.report_files(),
        }


def make_bundle(design: Design, circuit: Circuit) -> Bundle:
    design = replace(design, former_fingerprint=None)  # it is written in today's format
    others = bench_files(design, circuit.core)
    others |= integration_files(
        circuit.core,
        sorted(circuit.rtl),
        design.is_complex,
        design.is_real_from_complex,
        design.lists,
        design.is_encoder,
        stream_interface(design),
    )
    if circuit.architecture == "folded" or circuit.resources["multipliers"]:
        script = Path(ecp5_registers.__file__)
        others[f"scripts/{script.name}"] = script.read_text(encoding="utf-8")
    others |= model_files(design) | vhdl_files(
        circuit.core, design.is_complex, circuit.rtl, design.is_real_from_complex
    )
    if circuit.layout:
        others[LAYOUT_FILE] = circuit.layout.dumps()
    rtl, rest = (
        {name: text.encode(errors="surrogateescape") for name, text in texts.items()}
        for texts in (circuit.rtl, others)
    )
    bundle = Bundle(design, make_report(circuit), rtl, rest | reloading_files(circuit))
    return _with_encoder(bundle) if design.encoder else bundle


def _with_encoder(bundle: Bundle) -> Bundle:
    report, design = bundle.report, connected_encoder(bundle.design, bundle.report.core)
    encoder = make_bundle(design, make_circuit(design))
    notes = encoder_notes(encoder.report.core, report.core, bundle.design.hardware)
    return Bundle(
        replace(bundle.design, encoder=design),
        replace(report, notes=(*report.notes, *notes)),
        bundle.rtl,
        {**bundle.others, MATRIX_FILE: matrix_text(design).encode()},
        encoder,
    )


def read_bundle(folder: Path) -> Bundle:
    """Read a bundle. A verdict or synthesis result about files that have since changed is void."""
    with locked(folder):
        recover(folder)
        return _read_bundle(folder)


def _read_bundle(folder: Path) -> Bundle:
    if not (folder / "design.json").exists():
        raise InputError(
            f"{folder} holds no design.json; give a folder that `lutsmith build` wrote"
        )
    design = Design.load(folder / "design.json")
    paths = sorted(path for path in (folder / "rtl").glob("[!.]*") if path.is_file())
    rtl = {path.name: _read(path) for path in paths}
    layout = folder / LAYOUT_FILE
    others = {LAYOUT_FILE: _read(layout)} if design.hardware.reloadable and layout.is_file() else {}
    bundle = Bundle(design, _read_report(folder / "report.json", design), rtl, others)
    if design.encoder:
        with suppress(InputError):  # the decoder serves without it, and `verify` reports the loss
            bundle = replace(bundle, encoder=read_bundle(folder / ENCODER_FOLDER))
    report, digest = bundle.report, bundle.digest
    verification = report.verification
    if verification.get("status") != "not run" and verification.get("digest") != digest:
        verification = {"status": "stale"}
    synthesis = {target: r for target, r in report.synthesis.items() if r.get("digest") == digest}
    return replace(bundle, report=replace(report, verification=verification, synthesis=synthesis))


def _read(path: Path) -> bytes:
    return read_start(path, limits.MAX_FILE_BYTES, limits.MAX_FILE_BYTES)


def _read_report(path: Path, design: Design) -> Report:
    """A report that is missing, damaged or about another design is made anew."""
    with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
        record = json.loads(read_text(path, limits.MAX_FILE_BYTES))
        parts = {"core": record, "estimates": record if record.get("devices") else None}
        report = _REPORT.validate_python({**record, **parts, "notes": record["hardware_notes"]})
        if _describes(report.core, design):
            return report
    return make_report(make_circuit(design))


def _describes(core: Core, design: Design) -> bool:
    hardware = design.hardware
    claimed = core.top, core.interface, core.framing, core.control is not None
    counts = core.input.lanes, core.output.lanes, core.interval_cycles, core.latency_cycles
    if claimed != (design.name, hardware.interface, hardware.framing, hardware.reloadable):
        return False
    sides = (
        (core.input, design.input_values, design.input),
        (core.output, design.output_values, design.output),
    )
    return min(counts) > 0 and all(
        port == Port.of(values, port.lanes, word, core.interface, stream_bits=hardware.stream_bits)
        for port, values, word in sides
    )
