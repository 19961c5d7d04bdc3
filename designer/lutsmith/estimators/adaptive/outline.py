"""What is settled about a cascade before it is designed."""

from dataclasses import dataclass

from lutsmith.estimators.adaptive.forms import FORMS, Form
from lutsmith.graph.graph import Graph, role_of


@dataclass(frozen=True)
class Outline:
    """None leaves a choice to the design."""

    stages: int
    forms: tuple[Form, ...] = FORMS
    whitens: bool | None = None
    scales: bool | None = None  # whether each entry of the output has a gain of its own

    @classmethod
    def of(cls, graph: Graph) -> "Outline":
        """For a new design that must run on this one's hardware."""
        roles = [role_of(name) for name in graph.operations]
        traits = "boost" in roles, "smoothed" in roles
        forms = tuple(form for form in FORMS if (form.corrects, form.remembers) == traits)
        whitens, scales = (name in graph.operations for name in ("front.whitened", "back.sum"))
        return cls(max(roles.count("shrunk"), 1), forms, whitens, scales)
