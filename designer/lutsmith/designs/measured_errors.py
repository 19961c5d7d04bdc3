"""What was measured of a Design, on samples that neither training nor any search has seen."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Figure:
    """An NMSE, over Σ|x|². Its standard error is 0 where it is exact."""

    nmse: float
    error: float = 0.0
    # The same over Σ|x − mean|². None in a record of version 1.
    nmse_about_mean: float | None = None
    error_about_mean: float = 0.0

    @property
    def about_mean(self) -> "Figure":
        """The figure about the mean as the `nmse` and `error` of another, where it is known."""
        if self.nmse_about_mean is None:
            return self
        return Figure(self.nmse_about_mean, self.error_about_mean)


@dataclass(frozen=True)
class Trend:
    """The NMSE, over Σ|x|², at several values of one condition while the others vary."""

    values: tuple[float, ...]
    designed: tuple[float, float]  # the range that the spec gave; equal ends for one value
    fixed: tuple[float, ...]
    l1: tuple[float, ...] = ()
    # Against a stream's lookahead, `fixed` is empty: each value would need a core of its own.
    linear: tuple[float, ...] = ()
    trial: tuple[float, ...] = ()  # of a briefly trained estimator in floating point


@dataclass(frozen=True)
class DetectionRates:
    """How often a list is wrong. Each error is one standard error."""

    misses: float  # the share of x's nonzero entries that are not listed
    misses_error: float
    false_alarms: float | None  # the share of its zero entries that are; None if it has none
    false_alarms_error: float | None
    too_short: float  # the share of vectors whose list is full, and lacks a nonzero entry
    vectors: int


@dataclass(frozen=True)
class OperatingCurve:
    """The two rates at several thresholds."""

    false_alarms: tuple[float, ...]
    misses: tuple[float, ...]


@dataclass(frozen=True)
class Detection:
    rates: DetectionRates
    target: float | None  # the spec's false_alarm
    ends: dict[str, DetectionRates]  # at each end of each range, as in "scale 0.1"
    curves: dict[str, OperatingCurve]  # of "fixed", "matched_filter" and "omp"


@dataclass(frozen=True)
class SensingFigures:
    """Of a matrix that lutsmith chose."""

    kind: str  # the spec's `sensing.design`
    random: Figure | None  # the same estimator in floating point, behind a random matrix
    # The keys that a spec must set, beside naming the matrix, to give the same decoder.
    keys: dict[str, int | float | tuple[float, float]]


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
    # The dB that quantising only the "input", "weights", "table" or "output" adds.
    loss_db: dict[str, float] = field(default_factory=dict)
    bound: float = 1.0  # the NMSE that `fixed` was not to exceed
    # One recovered vector in real form: "signal", "linear", "float" and "fixed".
    example: dict[str, tuple[float, ...]] = field(default_factory=dict)
    # The last floating-point curve on a grid of that lookup's indices: "index" and "value".
    curve: dict[str, tuple[float, ...]] = field(default_factory=dict)
    fitted: dict[str, float] = field(default_factory=dict)
    history: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    has_mean: bool = False  # then the headline figures are those about the mean
    frames: int | None = None  # how many recorded frames the vectors come from
    l1_form: str = ""  # what ℓ1 was told, as in "x ≥ 0, with a fitted matrix", or why it is absent
    refitted: Figure | None = None  # where the search refitted the table: that curve, unrounded
    trends: dict[str, Trend] = field(default_factory=dict)  # by "scale", "density" and "snr_db"
    # The NMSE about the mean during training: "step", "train" and "tune".
    learning: dict[str, tuple[float, ...]] = field(default_factory=dict)
    detection: Detection | None = None  # of a core that gives lists
    sensing: SensingFigures | None = None

    def headline(self, figure: Figure) -> Figure:
        """A figure as the summary gives it."""
        return figure.about_mean if self.has_mean else figure
