"""A plain cascade's graph, and the names of its parts.

A stage gives x′ = T(c·W·(y − A·x) + g·x + h·x″ + bias) from the latest estimate x and the one
before it, x″. The first stage has neither, and the second has no x″.
"""

from dataclasses import dataclass, replace

from lutsmith.arrays import AnyArray
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.curves import Polyline
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Parameters
from lutsmith.graph.operations.base import array

SHARED_WEIGHTS, SHARED_SENSING = "shared.weights", "shared.sensing"
# g and h before training. g is not exactly 1, since a reloadable core would hard-wire that gain.
_FIRST_GAINS = 1.0001, 0.0


@dataclass(frozen=True)
class StageNames:
    """The names of a stage's signals and parameters. Stages are numbered from 1."""

    number: int
    shares_matrices: bool

    @property
    def residual(self) -> str:
        return f"stage{self.number}.residual"

    @property
    def estimate(self) -> str:
        return f"stage{self.number}.estimate"

    @property
    def earlier(self) -> list[str]:
        """The earlier estimates that this stage adds, the latest first."""
        numbers = range(self.number - 1, 0, -1)[: len(_FIRST_GAINS)]
        return [replace(self, number=number).estimate for number in numbers]

    @property
    def sensing(self) -> str:
        """The parameter that holds −A."""
        return SHARED_SENSING if self.shares_matrices else f"{self.residual}_matrix"

    @property
    def offset(self) -> str:
        """The bias that is added to the residual."""
        return f"{self.residual}_sum_bias"

    @property
    def weights(self) -> str:
        return SHARED_WEIGHTS if self.shares_matrices else f"{self.estimate}_matrix"

    @property
    def correction(self) -> str:
        """W times the residual."""
        return f"{self.estimate}_product"

    @property
    def gains(self) -> str:
        """The parameter that holds c, g and h."""
        return f"{self.estimate}_sum_gains"

    @property
    def bias(self) -> str:
        return f"{self.estimate}_sum_bias"

    @property
    def sums(self) -> str:
        return f"{self.estimate}_index"

    @property
    def table(self) -> str:
        return f"{self.estimate}_table"


@dataclass(frozen=True, eq=False)
class PlainCascade:
    """A plain cascade in normalised coordinates."""

    graph: Graph
    shares_matrices: bool
    errors: tuple[float, ...] = ()  # the rms error that each stage was built to improve on

    @property
    def stages(self) -> list[StageNames]:
        return [StageNames(n + 1, self.shares_matrices) for n in range(len(self.errors))]

    def array(self, name: str, axes: int) -> AnyArray:
        return array(self.graph.parameters, name, axes)

    def table(self, stage: StageNames) -> Polyline:
        table = self.graph.parameters[stage.table]
        assert isinstance(table, Polyline)
        return table

    def with_parameters(self, changed: Parameters) -> "PlainCascade":
        return replace(self, graph=self.graph.with_parameters(changed))

    def with_stage(
        self,
        weights: AnyArray,
        sensing: AnyArray,
        bias: AnyArray | None,
        offset: AnyArray | None,
        table: Polyline,
        error: float,
    ) -> "PlainCascade":
        """The cascade with one more stage, whose c is 1. A shared matrix that exists is kept."""
        stage = StageNames(len(self.errors) + 1, self.shares_matrices)
        builder, source = Builder(self.graph), INPUT
        builder.parameters.setdefault(stage.weights, weights)
        if stage.earlier:
            builder.parameters.setdefault(stage.sensing, -sensing)
            source = builder.layer(
                stage.residual, stage.earlier[0], stage.sensing, [(INPUT, 1.0)], offset
            )
        skips = list(zip(stage.earlier, _FIRST_GAINS, strict=False))
        builder.layer(stage.estimate, source, stage.weights, skips, bias, table)
        return replace(self, graph=builder.graph(), errors=(*self.errors, error))
