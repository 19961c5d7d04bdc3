"""What is settled about a cascade before it is designed."""

from dataclasses import dataclass

import numpy as np

from lutsmith.estimators.adaptive.forms import FORMS, SPLITTING, TILTED, Form
from lutsmith.graph.graph import Graph, role_of
from lutsmith.signals.problem import Problem

_COHERENT = 0.75
_PROBED_COLUMNS = 128


@dataclass(frozen=True)
class Outline:
    """None leaves a choice to the design."""

    stages: int
    forms: tuple[Form, ...]
    whitens: bool | None = None
    scales: bool | None = None  # whether each entry of the output has a gain of its own

    @classmethod
    def open(cls, problem: Problem, stages: int) -> "Outline":
        """With the forms that can gain something here."""
        suits = {SPLITTING: _coherence(problem) > _COHERENT, TILTED: "snr_db" in problem.ranges}
        return cls(stages, tuple(form for form in FORMS if suits.get(form, True)))

    @classmethod
    def of(cls, graph: Graph) -> "Outline":
        """For a new design that must run on this one's hardware."""
        roles = [role_of(name) for name in graph.operations]
        traits = "boost" in roles, "smoothed" in roles, "tilt" in roles
        forms = tuple(f for f in FORMS if (f.corrects, f.remembers, f.tilts) == traits)
        whitens, scales = (name in graph.operations for name in ("front.whitened", "back.sum"))
        return cls(max(roles.count("shrunk"), 1), forms, whitens, scales)


def _coherence(problem: Problem) -> float:
    """The cosine between a typical column and the one most like it."""
    matrix = problem.matrix
    columns = matrix[::2, ::2] + 1j * matrix[1::2, ::2] if problem.has_complex_matrix else matrix
    columns = columns / np.linalg.norm(columns, axis=0).clip(np.finfo(float).tiny)
    probed = np.arange(0, columns.shape[1], 1 + columns.shape[1] // _PROBED_COLUMNS)
    cosines = np.abs(columns[:, probed].conj().T @ columns)
    cosines[np.arange(len(probed)), probed] = 0
    return float(np.median(cosines.max(axis=1)))
