"""report.json: the facts about a bundle's hardware, and the errors that its Design carries."""

from dataclasses import asdict, dataclass, field
from typing import Any

from lutsmith.designs.design import Design
from lutsmith.designs.measured_errors import Accuracy, Figure
from lutsmith.hardware.circuit import Circuit, Core
from lutsmith.hardware.estimates.footprints import ResourceEstimates
from lutsmith.report.chips import devices_record
from lutsmith.report.detections import detection_record, output_keys
from lutsmith.report.sensing import sensing_record
from lutsmith.report.structure import layer_formats, transform_formats
from lutsmith.version import __version__


@dataclass(frozen=True)
class Report:
    core: Core
    architecture: str
    resources: dict[str, int | float]
    notes: tuple[str, ...]
    hardware_warnings: tuple[str, ...] = ()
    estimates: ResourceEstimates | None = None
    # "status" is "passed", "failed", "not run", or "stale" once the files have changed.
    verification: dict[str, Any] = field(default_factory=lambda: {"status": "not run"})
    synthesis: dict[str, dict[str, Any]] = field(default_factory=dict)  # by target


def make_report(circuit: Circuit) -> Report:
    facts = circuit.core, circuit.architecture, dict(circuit.resources)
    return Report(*facts, circuit.notes, circuit.warnings, circuit.estimates)


def warnings(report: Report, design: Design) -> list[str]:
    return [*(design.accuracy.warnings if design.accuracy else ()), *report.hardware_warnings]


def figures(accuracy: Accuracy | None) -> dict[str, Figure | None]:
    if accuracy is None:
        return dict.fromkeys(("linear", "l1", "analytic", "float", "fixed"))
    return {
        "linear": accuracy.linear,
        "l1": accuracy.l1,
        "analytic": None if accuracy.analytic is None else Figure(accuracy.analytic),
        "float": accuracy.floating,
        "fixed": accuracy.fixed,
    } | ({"random": accuracy.sensing.random} if accuracy.sensing else {})


def headline_figures(accuracy: Accuracy | None) -> dict[str, Figure]:
    """The figures that were measured, in the order and the measure of the summary and the page."""
    if accuracy is None:
        return {}
    measured = figures(accuracy) | {"refitted": accuracy.refitted}
    names = "random", "linear", "l1", "analytic", "float", "refitted", "fixed"
    return {name: accuracy.headline(figure) for name in names if (figure := measured.get(name))}


def _about_mean(accuracy: Accuracy | None) -> dict[str, float | None]:
    """None for a design of format 1. The analytic figure holds for signals of zero mean."""
    known = {name: f.nmse_about_mean if f else None for name, f in figures(accuracy).items()}
    return known | {"analytic": accuracy.analytic if accuracy else None}


def as_json(report: Report, design: Design) -> dict[str, Any]:
    accuracy, measured = design.accuracy, figures(design.accuracy)
    stream = design.graph.stream
    return {
        **asdict(report.core),
        "output": asdict(report.core.output) | {"complex": design.is_complex} | output_keys(design),
        "detection": detection_record(design),
        "stream": stream and {"lookahead": stream.lookahead, "channels": stream.shape.snapshots},
        "input_is_complex": design.has_complex_input,
        "nmse": {name: figure and figure.nmse for name, figure in measured.items()},
        "nmse_standard_error": {name: figure and figure.error for name, figure in measured.items()},
        "nmse_about_mean": _about_mean(accuracy),
        "nmse_refitted": accuracy and accuracy.refitted and accuracy.refitted.nmse,
        "trends": accuracy and {name: asdict(trend) for name, trend in accuracy.trends.items()},
        "learning": accuracy and accuracy.learning,
        "nmse_by_stage": accuracy and accuracy.stages,
        "loss_db": accuracy and accuracy.loss_db,
        "target": accuracy
        and {"nmse": accuracy.bound, "met": accuracy.fixed.nmse <= accuracy.bound},
        "test_vectors": accuracy and accuracy.vectors,
        "test_frames": accuracy and accuracy.frames,
        "l1_form": accuracy and accuracy.l1_form,
        "problem": accuracy and accuracy.problem,
        "estimator": accuracy and accuracy.estimator,
        "fitted": accuracy and accuracy.fitted,
        "history": accuracy and accuracy.history,
        "notes": accuracy.notes if accuracy else (),
        "warnings": warnings(report, design),
        "sensing": sensing_record(design),
        "layers": layer_formats(design),
        "transforms": transform_formats(design),
        "architecture": report.architecture,
        "resources": report.resources,
        **devices_record(report.estimates),
        "hardware_notes": report.notes,
        "hardware_warnings": report.hardware_warnings,
        "verification": report.verification,
        "synthesis": report.synthesis,
        "lutsmith_version": __version__,
    }
