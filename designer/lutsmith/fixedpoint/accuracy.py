"""What was measured of a Design, on samples that neither training nor any search has seen."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Figure:
    """An NMSE. Its standard error is 0 where it is exact."""

    nmse: float
    error: float = 0.0


@dataclass(frozen=True)
class Accuracy:
    problem: str  # one line: the matrix's shape as read, the prior, the noise
    estimator: str  # one line: the nonlinearity and the stages
    vectors: int
    linear: Figure
    floating: Figure
    fixed: Figure
    analytic: float | None = None
    l1: Figure | None = None
    stages: tuple[float, ...] = ()  # floating-point NMSE after each stage
    # The dB that quantising "input", "weights", "table" and "output" adds, in that order.
    loss_db: dict[str, float] = field(default_factory=dict)
    bound: float = 1.0  # the NMSE that `fixed` was not to exceed
    # One recovered vector in real form: "signal", "linear", "float" and "fixed".
    example: dict[str, tuple[float, ...]] = field(default_factory=dict)
    # The last floating-point curve on a grid of that layer's indices: "index" and "value".
    curve: dict[str, tuple[float, ...]] = field(default_factory=dict)
    fitted: dict[str, float] = field(default_factory=dict)
    history: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()
