"""What is settled about a cascade before it is designed."""

from dataclasses import dataclass

from lutsmith.estimators.adaptive.forms import FORMS, Form
from lutsmith.graph.graph import Graph, role_of
from lutsmith.signals.problem import Problem


@dataclass(frozen=True)
class Outline:
    """None leaves a choice to the design."""

    stages: int
    forms: tuple[Form, ...]
    whitens: bool | None = None
    scales: bool | None = None  # whether each entry of the output has a gain of its own

    @classmethod
    def open(cls, problem: Problem, stages: int) -> "Outline":
        """Weights that follow the noise are tried only where the noise varies."""
        varies = "snr_db" in problem.ranges
        return cls(stages, tuple(form for form in FORMS if varies or not form.tilts))

    @classmethod
    def of(cls, graph: Graph) -> "Outline":
        """For a new design that must run on this one's hardware."""
        roles = [role_of(name) for name in graph.operations]
        traits = "boost" in roles, "smoothed" in roles, "tilt" in roles
        forms = tuple(f for f in FORMS if (f.corrects, f.remembers, f.tilts) == traits)
        whitens, scales = (name in graph.operations for name in ("front.whitened", "back.sum"))
        return cls(max(roles.count("shrunk"), 1), forms, whitens, scales)
