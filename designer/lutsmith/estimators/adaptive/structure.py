"""The structure of an adaptive cascade: the choices that decide which operations it has."""

from dataclasses import dataclass

import numpy as np

from lutsmith.graph.graph import Graph, role_of
from lutsmith.graph.operations import Transform
from lutsmith.signals.operators import transformed
from lutsmith.signals.problem import Problem

# Splitting is tried only where the coherence is above this rule of thumb. On other matrices it
# gained nothing over momentum, and it needs longer words.
_COHERENT = 0.75
_PROBED_COLUMNS = 128  # the coherence is estimated from about so many columns


@dataclass(frozen=True)
class StageForm:
    """A kind of stage. The kinds differ in what a stage passes on to the next."""

    description: str
    handicap_db: float  # what it must gain to be worth its hardware in a small core
    has_onsager_term: bool = False  # it subtracts r times this vector's mean slope, as in AMP
    has_fixed_onsager_term: bool = False  # its table of gains holds that term for a typical vector
    reflects: bool = False  # it overshoots and is damped, as in Douglas-Rachford splitting
    has_momentum: bool = False
    has_memory: bool = False  # its residual and its gains also count in the next stage
    follows_noise: bool = False  # the residual's weights depend on this vector's noise


MOMENTUM = StageForm("shrinkage with momentum", 0.0, has_momentum=True)
SPLITTING = StageForm(
    "Douglas-Rachford splitting", 0.1, reflects=True, has_momentum=True, has_memory=True
)
# Its second pass over each vector takes about 1.6 times the multipliers for the same latency.
MESSAGE_PASSING = StageForm("vector approximate message passing", 1.5, has_onsager_term=True)
# With an ill-conditioned matrix and a range of SNR, fixed weights lost over 3 dB at the noisy end.
NOISE_FOLLOWING = StageForm(
    "message passing that follows the noise", 2.0, has_onsager_term=True, follows_noise=True
)
FORMS = MOMENTUM, SPLITTING, MESSAGE_PASSING, NOISE_FOLLOWING

# Behind a transform, a stage of this form stores nothing but the operands of its two transforms.
# MOMENTUM and MESSAGE_PASSING store more. They gained under 0.1 dB over it on Fourier 256×1024 and
# Hadamard 1024×4096, and under 1 dB at 128 to 512 columns.
FIXED_MESSAGE_PASSING = StageForm(
    "orthogonal approximate message passing", 0.0, has_fixed_onsager_term=True
)
TRANSFORM_FORMS = FIXED_MESSAGE_PASSING, SPLITTING


@dataclass(frozen=True)
class CascadeStructure:
    """What is settled before training. None leaves a choice to the design."""

    stages: int
    forms: tuple[StageForm, ...]  # those to try
    whitens: bool | None = None
    scales_output: bool | None = None  # whether each entry of the output has a gain of its own
    may_shorten: bool = True  # whether last stages that gain nothing are left out

    @classmethod
    def open(cls, problem: Problem, stages: int) -> "CascadeStructure":
        """The structure for new hardware, with every form that may gain something here."""
        suits = {
            SPLITTING: _coherence(problem) > _COHERENT,
            NOISE_FOLLOWING: "snr_db" in problem.ranges,
        }
        forms = FORMS if problem.transform is None else TRANSFORM_FORMS
        return cls(stages, tuple(form for form in forms if suits.get(form, True)))

    @classmethod
    def of(cls, graph: Graph) -> "CascadeStructure":
        """The structure of this graph, for a new design that must run on its hardware."""
        roles = [role_of(name) for name in graph.operations]
        traits = "boost" in roles, "smoothed" in roles, "tilt" in roles
        forms = tuple(
            f
            for f in (TRANSFORM_FORMS if graph.of_kind(Transform) else FORMS)
            if (f.has_onsager_term, f.has_memory, f.follows_noise) == traits
        )
        whitens, scales = (name in graph.operations for name in ("front.whitened", "back.sum"))
        return cls(max(roles.count("shrunk"), 1), forms, whitens, scales, may_shorten=False)


def _coherence(problem: Problem) -> float:
    """The cosine between a typical column and the one most like it."""
    if (transform := problem.transform) is not None:  # every column has the same neighbours
        measured = np.zeros((1, transform.size))
        measured[0, transform.rows] = np.abs(transform.row_factors) ** 2
        products = np.abs(transformed(transform.basis, measured)[0])
        return float(products[1:].max() / products[0])
    matrix = problem.matrix
    columns = matrix[::2, ::2] + 1j * matrix[1::2, ::2] if problem.has_complex_matrix else matrix
    columns = columns / np.linalg.norm(columns, axis=0).clip(np.finfo(float).tiny)
    probed = np.arange(0, columns.shape[1], 1 + columns.shape[1] // _PROBED_COLUMNS)
    cosines = np.abs(columns[:, probed].conj().T @ columns)
    cosines[np.arange(len(probed)), probed] = 0
    return float(np.median(cosines.max(axis=1)))
