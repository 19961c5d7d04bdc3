"""B and W of adaptive stages as fast transforms, with no stored matrix.

U is the unitary transform, and B = diag(b)·U, where b is 0 for each row that is not measured. The
measured rows are orthogonal, so W is a multiple of Bᴴ. A stage forms r = p + W·g as

    r = Uᴴ·(U·p + step·b∘g)

It has U·p already, from the residual, so p need not be stored while the transforms run.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.estimators import transform_steps
from lutsmith.estimators.adaptive.calibrating_builder import WHITENED, CalibratingBuilder
from lutsmith.estimators.adaptive.products import Residual
from lutsmith.estimators.normalisation import Normalisation
from lutsmith.graph.operations import Scale
from lutsmith.signals.operators import PartialTransform, each_entry
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples

_GRID, _RESPONSES, _SIGNS = "front.grid", "shared.responses", "shared.signs"
# The training work of two transforms, where the rest of a stage takes 1. It is a rule of thumb.
_WORK_PER_VALUE = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class TransformNormalisation(Normalisation):
    """The coordinates in which the factors of a PartialTransform are gone:

        z = input_factors∘(y − offset) / unit
        x = (coefficients − centre) / (unit·output_factors)

    Then z = responses∘(U·(signs∘x))[rows] + noise. All four hold one number for each entry.
    """

    transform: PartialTransform
    input_factors: AnyArray
    output_factors: AnyArray
    responses: FloatArray  # all 1, unless the rows differ in strength
    signs: FloatArray | None  # x ≥ 0 must stay so, and the stages then apply the columns' signs

    @classmethod
    def of(
        cls, problem: Problem, centre: FloatArray, variances: FloatArray
    ) -> "TransformNormalisation":
        transform = problem.transform
        assert transform is not None
        columns, signs, parts = transform.column_factors, None, transform.parts
        if problem.nonnegative and columns.min() < 0:
            columns, signs = np.abs(columns), np.sign(columns)
        unit = float(np.sqrt(np.mean(variances * np.abs(columns).repeat(parts) ** 2))) or 1.0
        strengths = np.abs(transform.row_factors)
        responses = np.ones(len(strengths))
        if not transform_steps.is_even(strengths):  # whiten, so that weak rows amplify no noise
            responses = strengths / np.hypot(strengths, problem.noise_std / unit)
        return cls(
            *(problem, centre, 1 / np.abs(columns).repeat(parts), None, False, unit),
            transform=transform,
            input_factors=responses / transform.row_factors,
            output_factors=1 / columns,
            responses=responses,
            signs=signs,
        )

    @cached_property
    def noise(self) -> FloatArray:
        deviations = self.problem.noise_std / self.unit * np.abs(self.input_factors)
        return np.asarray(deviations.repeat(self.parts) ** 2)

    @cached_property
    def synthesis(self) -> FloatArray | None:
        """The map that follows `output_factors`."""
        return self.problem.synthesis

    def measurements(self, samples: Samples) -> FloatArray:
        return each_entry(self.input_factors, super().measurements(samples), self.parts)

    def coefficients(self, samples: Samples) -> FloatArray:
        phases = np.abs(self.output_factors) / self.output_factors
        return each_entry(phases, super().coefficients(samples), self.parts)


@dataclass(frozen=True, eq=False)
class TransformProducts:
    """Like DenseProducts. Its z and its residuals lie on the transform's grid."""

    normalisation: TransformNormalisation
    is_large = True
    work_per_value = _WORK_PER_VALUE

    @property
    def has_even_rows(self) -> bool:
        return bool(np.all(self.normalisation.responses == 1))

    @cached_property
    def strengths(self) -> FloatArray:
        return self.normalisation.responses.repeat(self.normalisation.parts) ** 2

    def for_residual(self, values: FloatArray) -> FloatArray:
        transform = self.normalisation.transform
        grid = np.zeros((transform.size, transform.parts))
        grid[transform_steps.places_on_grid(transform)] = values.reshape(-1, transform.parts)
        return grid.ravel()

    def start(self, builder: CalibratingBuilder) -> str:
        builder.parameter(_RESPONSES, self.for_residual(self.strengths**0.5))
        if (signs := self.normalisation.signs) is not None:
            builder.parameter(_SIGNS, signs)
        return transform_steps.add_scatter(builder, _GRID, WHITENED, self.normalisation.transform)

    def residual(self, builder: CalibratingBuilder, name: str, estimate: str) -> Residual:
        transform = self.normalisation.transform
        signed = self._signed(builder, f"{name}.signed", estimate)
        spectrum = transform_steps.add_forward(builder, f"{name}.spectrum", signed, transform)
        explained = builder.add(f"{name}.explained", Scale(spectrum, _RESPONSES))
        difference = builder.sum(f"{name}.difference", [(_GRID, 1.0), (explained, -1.0)])
        return Residual(builder.word(f"{name}.error", difference), spectrum)

    def noisy(
        self,
        builder: CalibratingBuilder,
        name: str,
        residual: str,
        level: str,
        passed: Sequence[tuple[str, float]],
    ) -> str:
        transform = self.normalisation.transform
        if not self.has_even_rows:
            residual = builder.add(f"{name}.matched", Scale(residual, _RESPONSES))
        step = transform.size / float(np.sum(self.normalisation.responses**2))
        total = builder.sum(f"{name}.stepped", [(residual, step), *passed])
        operand = builder.word(f"{name}.corrected", total)
        result = transform_steps.add_inverse(builder, f"{name}.projected", operand, transform)
        return builder.word(f"{name}.noisy", self._signed(builder, f"{name}.unsigned", result))

    def _signed(self, builder: CalibratingBuilder, name: str, source: str) -> str:
        if self.normalisation.signs is None:
            return source
        return builder.add(name, Scale(source, _SIGNS))
