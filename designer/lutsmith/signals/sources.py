"""From a Spec's matrix, basis and files to a sensor and a prior in real form."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, real_matrix, real_vectors
from lutsmith.errors import InputError
from lutsmith.signals.matrices import basis_matrix, sensing_matrix
from lutsmith.signals.priors import BernoulliGaussian, Laplace, LpBall, Model, Split
from lutsmith.signals.recordings import Recordings, overlapped, split_in_time
from lutsmith.signals.regression import Affine, Examples, fit_affine
from lutsmith.spec.model import PriorSpec, Spec

Parts = Mapping[Split, AnyArray]

# A given matrix makes way for a fitted one if it leaves this many times as much of y unexplained.
_WORSE_FIT = 2.0
_EXACT_FIT = 1e-6  # of y's own spread


@dataclass(frozen=True, eq=False)
class Sensor:
    """y ≈ matrix · coefficients + offset, for each snapshot."""

    matrix: FloatArray
    is_complex: bool = False
    # The rest are for pairs.
    offset: FloatArray | None = None
    misfit_std: float = 0.0  # the RMS of what the matrix leaves of y
    is_fitted: bool = False
    replaces_given: bool = False  # the spec has a matrix too, which fits far worse

    def measure(self, coefficients: FloatArray) -> FloatArray:
        """y with no noise, one vector a row."""
        measurements = each_snapshot(self.matrix, coefficients)
        return measurements if self.offset is None else measurements + self.offset


def each_snapshot(matrix: FloatArray, vectors: FloatArray) -> FloatArray:
    return (vectors.reshape(-1, matrix.shape[1]) @ matrix.T).reshape(len(vectors), -1)


def sensor_and_prior(spec: Spec) -> tuple[Sensor, Model | Recordings, FloatArray | None]:
    """Also the synthesis, which gives x from its coefficients, unless that is the identity."""
    sensing, (rows, columns) = spec.sensing, spec.sensing.shape
    matrix = sensing.matrix
    if sensing.kind is not None:
        matrix = sensing_matrix(sensing.kind, rows, columns, spec.seed)
    basis = (
        basis_matrix(sensing.basis, columns) if isinstance(sensing.basis, str) else sensing.basis
    )
    arrays = matrix, basis, spec.prior.samples, spec.prior.measurements
    is_complex = any(np.iscomplexobj(array) for array in arrays if array is not None)
    parts = 2 if is_complex else 1

    def real(vectors: AnyArray) -> FloatArray:
        return real_vectors(vectors) if is_complex else vectors

    offset, misfit, is_fitted = None, 0.0, False
    prior: Model | Recordings
    if spec.prior.samples is None:
        prior = _model(spec.prior, columns if basis is None else basis.shape[1], parts)
    else:
        signals, measured, overlap = _recorded(spec, rows * parts)
        if measured is not None:
            affine, misfit, is_fitted = _calibrated(matrix, signals, measured)
            matrix, offset, misfit = affine.matrix, real(affine.bias), misfit / parts**0.5
            measured = {split: real(part) for split, part in measured.items()}
        coefficients = _analysed(signals, basis)
        prior = Recordings({s: real(part) for s, part in coefficients.items()}, measured, overlap)
    assert matrix is not None
    if basis is not None:
        matrix = matrix @ basis
        if not matrix.any():
            raise InputError("sensing.matrix measures nothing of sensing.basis; check both")
    synthesis = basis if spec.estimator.output == "signal" else None
    if is_complex:
        matrix = real_matrix(matrix)
        synthesis = None if synthesis is None else real_matrix(synthesis)
    sensor = Sensor(matrix, is_complex, offset, misfit, is_fitted, is_fitted and sensing.has_matrix)
    return sensor, prior, synthesis


def _model(prior: PriorSpec, columns: int, parts: int) -> Model:
    scale = float(np.max(prior.scale))
    if prior.p is not None:
        return LpBall(np.repeat(np.broadcast_to(prior.p, columns), parts), scale)
    if prior.kind == "laplace":
        return Laplace(parts * columns, scale / parts**0.5)
    density = float(np.mean(prior.density or 1.0))
    return BernoulliGaussian(parts * columns, density, scale / parts**0.5, parts)


def _recorded(spec: Spec, input_values: int) -> tuple[Parts, Parts | None, float]:
    """The parts of x, those of y if it was recorded, and how far the training frames overlap."""
    x, y = spec.prior.samples, spec.prior.measurements
    assert x is not None
    rows = split_in_time(x, input_values, spec.named("prior.samples"))
    signals = {split: x[kept] for split, kept in rows.items()}
    if y is not None:
        if not np.ptp(y[rows["train"]], axis=0).any():
            raise InputError(
                f"every vector in the train part of {spec.named('prior.measurements')} is the "
                "same, so it says nothing of x; check the file"
            )
        return signals, {split: y[kept] for split, kept in rows.items()}, 1.0
    if spec.is_one_recording:
        signals["train"] = overlapped(signals["train"])
    return signals, None, len(signals["train"]) / len(rows["train"])


def _calibrated(matrix: AnyArray | None, x: Parts, y: Parts) -> tuple[Affine, float, bool]:
    """The map from x to y, the RMS of what it leaves, and whether its matrix is fitted."""

    def misfit(affine: Affine) -> float:
        return float(np.sqrt(np.mean(np.abs(affine(x["tune"]) - y["tune"]) ** 2)))

    fitted = fit_affine(Examples(x["train"], y["train"]), Examples(x["tune"], y["tune"]))
    if matrix is not None:
        given = Affine(matrix, np.mean(y["train"] - x["train"] @ matrix.T, axis=0))
        spread = float(np.sqrt(np.mean(np.var(y["train"], axis=0))))
        if misfit(given) <= _WORSE_FIT * misfit(fitted) + _EXACT_FIT * spread:
            return given, misfit(given), False
    return fitted, misfit(fitted), True


def _analysed(signals: Parts, basis: AnyArray | None) -> Parts:
    if basis is None:
        return signals
    if (rank := np.linalg.matrix_rank(basis)) < len(basis):
        raise InputError(
            f"sensing.basis spans {rank} of {len(basis)} dimensions, so it cannot express "
            "prior.samples; give a complete basis"
        )
    analysis = np.linalg.pinv(basis)
    return {split: part @ analysis.T for split, part in signals.items()}
