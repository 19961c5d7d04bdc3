"""report.json: what is known of a bundle's hardware, with the figures that its Design carries."""

from dataclasses import asdict, dataclass, field
from typing import Any

from lutsmith.fixedpoint.accuracy import Accuracy, Figure
from lutsmith.fixedpoint.design import Design
from lutsmith.hardware.circuit import Circuit, Core
from lutsmith.report.structure import layer_formats
from lutsmith.version import __version__


@dataclass(frozen=True)
class Report:
    core: Core
    architecture: str
    resources: dict[str, int | float]
    notes: tuple[str, ...]
    # "status" is "passed", "failed", "not run", or "stale" once the files have changed.
    verification: dict[str, Any] = field(default_factory=lambda: {"status": "not run"})
    synthesis: dict[str, dict[str, Any]] = field(default_factory=dict)  # by target


def make_report(circuit: Circuit) -> Report:
    return Report(circuit.core, circuit.architecture, dict(circuit.resources), circuit.notes)


def figures(accuracy: Accuracy | None) -> dict[str, Figure | None]:
    if accuracy is None:
        return dict.fromkeys(("linear", "l1", "analytic", "float", "fixed"))
    return {
        "linear": accuracy.linear,
        "l1": accuracy.l1,
        "analytic": None if accuracy.analytic is None else Figure(accuracy.analytic),
        "float": accuracy.floating,
        "fixed": accuracy.fixed,
    }


def as_json(report: Report, design: Design) -> dict[str, Any]:
    accuracy, measured = design.accuracy, figures(design.accuracy)
    return {
        **asdict(report.core),
        "nmse": {name: figure and figure.nmse for name, figure in measured.items()},
        "nmse_standard_error": {name: figure and figure.error for name, figure in measured.items()},
        "nmse_by_stage": accuracy and accuracy.stages,
        "loss_db": accuracy and accuracy.loss_db,
        "target": accuracy
        and {"nmse": accuracy.bound, "met": accuracy.fixed.nmse <= accuracy.bound},
        "test_vectors": accuracy and accuracy.vectors,
        "problem": accuracy and accuracy.problem,
        "estimator": accuracy and accuracy.estimator,
        "fitted": accuracy and accuracy.fitted,
        "history": accuracy and accuracy.history,
        "notes": accuracy.notes if accuracy else (),
        "layers": layer_formats(design),
        "architecture": report.architecture,
        "resources": report.resources,
        "hardware_notes": report.notes,
        "verification": report.verification,
        "synthesis": report.synthesis,
        "lutsmith_version": __version__,
    }
