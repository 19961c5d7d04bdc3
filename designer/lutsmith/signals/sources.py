"""From a Spec's matrix, basis and files to a sensor and a prior in real form."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, real_matrix, real_vectors
from lutsmith.errors import InputError
from lutsmith.signals.calibration import calibrate
from lutsmith.signals.fast_form import chosen_form
from lutsmith.signals.matrices import basis_matrix, sensing_matrix
from lutsmith.signals.operators import DenseOperator, Operator
from lutsmith.signals.overlaps import overlapped
from lutsmith.signals.priors import BernoulliGaussian, Laplace, LpBall, Model, Split
from lutsmith.signals.recordings import PooledPairs, Recordings
from lutsmith.signals.row_order import row_order
from lutsmith.signals.splitting import split_in_time, split_pairs
from lutsmith.signals.tones import tones_operator
from lutsmith.spec.model import PriorSpec, Spec

Parts = Mapping[Split, AnyArray]

# Shares of the samples' energy outside a basis. The reported errors leave that share out, so it
# must be small: −60 dB at most. Single precision alone leaves about 1e-15.
_MOST_UNEXPLAINED, _NEGLIGIBLE = 1e-6, 1e-12


@dataclass(frozen=True, eq=False)
class Sensor:
    """y ≈ operator · coefficients + offset, for each snapshot, in real form."""

    operator: Operator  # a PartialTransform only if the core is to apply it as one
    is_complex: bool = False  # both x and y are complex
    # x is real and y is complex. To an estimator, y is then just twice as many real numbers.
    is_real_from_complex: bool = False
    # The remaining fields apply to recorded pairs only.
    offset: FloatArray | None = None
    misfit_std: float = 0.0  # the RMS of what the matrix leaves unexplained of y
    is_fitted: bool = False  # the matrix was fitted to the pairs
    replaces_given: bool = False  # the spec has a matrix too, which fits far worse
    # y depends on the conjugate of x, so `matrix` is not the real form of a complex matrix.
    is_widely_linear: bool = False
    notes: tuple[str, ...] = ()  # what the matrix was found to be, and how it is applied

    @property
    def matrix(self) -> FloatArray:
        """The dense form. A large transform has none, and raises an InputError."""
        return self.operator.matrix

    def measure(self, coefficients: FloatArray) -> FloatArray:
        """y with no noise, one vector a row."""
        measurements = self.operator.apply(coefficients)
        return measurements if self.offset is None else measurements + self.offset


@dataclass(frozen=True)
class _RealForm:
    """Converts the user's arrays to real form. A complex x implies a complex y."""

    is_x_complex: bool
    is_y_complex: bool

    def x(self, parts: Parts) -> Parts:
        return {s: real_vectors(v) if self.is_x_complex else v for s, v in parts.items()}

    def y(self, parts: Parts) -> Parts:
        return {s: real_vectors(v) if self.is_y_complex else v for s, v in parts.items()}

    def basis(self, matrix: AnyArray) -> FloatArray:
        return real_matrix(matrix) if self.is_x_complex else matrix

    def sensing(self, matrix: AnyArray) -> FloatArray:
        if self.is_y_complex and not self.is_x_complex:
            return np.ascontiguousarray(real_matrix(matrix)[:, ::2])
        return self.basis(matrix)


def sensor_and_prior(spec: Spec) -> tuple[Sensor, Model | Recordings, FloatArray | None]:
    """The sensor, the prior, and the matrix that gives the output from the coefficients. That
    matrix is None where it is the identity."""
    sensing, (rows, columns) = spec.sensing, spec.sensing.shape
    given = None if sensing.has_tones else sensing.basis
    basis = basis_matrix(given, columns) if isinstance(given, str) else given
    samples = spec.prior.samples
    arrays = sensing.matrix, basis, samples, spec.prior.measurements
    is_y_complex = any(np.iscomplexobj(array) for array in arrays if array is not None)
    is_y_complex |= sensing.kind == "fourier"
    is_y_complex |= sensing.has_tones and samples is None and not spec.prior.real
    form = _RealForm(is_y_complex and not spec.prior.real, is_y_complex)
    if spec.prior.real:
        samples = _checked_real(samples, spec.named("prior.samples"))
        if samples is not None or spec.estimator.output == "signal":
            basis = _checked_real(basis, "sensing.basis")

    prior: Model | Recordings
    input_values = rows * (1 + is_y_complex)
    if samples is None:
        entries = columns if basis is None else basis.shape[1]
        prior = _model(spec.prior, entries, 1 + form.is_x_complex)
        sensor = _given_sensor(spec, basis, form)
    elif spec.prior.measurements is None:
        prior = _samples(spec, samples, basis, form, input_values)
        sensor = _given_sensor(spec, basis, form)
    else:
        prior, signals = _pairs(spec, samples, basis, form, input_values)
        assert prior.measured is not None
        if spec.estimator.transform == "fast":
            raise InputError(
                'estimator.transform = "fast" does not go with prior.measurements, to which a '
                "dense matrix is fitted; remove one of the two"
            )
        sensor = _calibrated_sensor(_dense_matrix(spec), basis, form, signals, prior.measured)
    if basis is None:
        return sensor, prior, None
    if not sensor.operator.column_norms.any():
        raise InputError("sensing.matrix measures nothing of sensing.basis; check both")
    return sensor, prior, form.basis(basis) if spec.estimator.output == "signal" else None


def _checked_real(array: AnyArray | None, name: str) -> AnyArray | None:
    if array is None or not np.iscomplexobj(array):
        return array
    if array.imag.any():
        raise InputError(
            f"prior.real says that x is real, but {name} holds complex numbers; "
            "remove prior.real, or give real numbers"
        )
    return np.ascontiguousarray(array.real)


def _dense_matrix(spec: Spec) -> AnyArray | None:
    if (sensing := spec.sensing).kind is None:
        return sensing.matrix
    return sensing_matrix(sensing.kind, *sensing.shape, spec.seed, sensing.keep)


def _given_sensor(spec: Spec, basis: AnyArray | None, form: _RealForm) -> Sensor:
    def dense() -> AnyArray:
        matrix = _dense_matrix(spec)
        assert matrix is not None
        return matrix if basis is None else np.asarray(matrix @ basis)

    is_real_from_complex = form.is_y_complex and not form.is_x_complex
    if spec.sensing.has_tones:
        stored = tones_operator(spec, form.sensing(dense()), form.is_x_complex)
        return Sensor(stored, form.is_x_complex, is_real_from_complex)
    is_transform = spec.sensing.kind in ("fourier", "hadamard") and basis is None
    matrix = None if is_transform else dense()
    transform, notes = chosen_form(spec, matrix, form.is_y_complex)
    operator = transform or DenseOperator(form.sensing(dense() if matrix is None else matrix))
    return Sensor(operator, form.is_x_complex, is_real_from_complex, notes=notes)


def _calibrated_sensor(
    matrix: AnyArray | None, basis: AnyArray | None, form: _RealForm, x: Parts, y: Parts
) -> Sensor:
    found = calibrate(x, y, form.is_x_complex, None if matrix is None else form.sensing(matrix))
    return Sensor(
        DenseOperator(
            found.affine.matrix if basis is None else found.affine.matrix @ form.basis(basis)
        ),
        form.is_x_complex,
        form.is_y_complex and not form.is_x_complex,
        offset=found.affine.bias,
        misfit_std=found.misfit_std,
        is_fitted=found.is_fitted,
        replaces_given=found.is_fitted and matrix is not None,
        is_widely_linear=found.is_widely_linear,
    )


def _model(prior: PriorSpec, columns: int, parts: int) -> Model:
    scale = float(np.max(prior.scale))
    if prior.p is not None:
        return LpBall(np.repeat(np.broadcast_to(prior.p, columns), parts), scale)
    if prior.kind == "laplace":
        return Laplace(parts * columns, scale / parts**0.5)
    density = float(np.mean(prior.density or 1.0))
    return BernoulliGaussian(parts * columns, density, scale / parts**0.5, parts)


def _samples(
    spec: Spec, x: AnyArray, basis: AnyArray | None, form: _RealForm, input_values: int
) -> Recordings:
    rows = split_in_time(x, input_values, spec.named("prior.samples"))
    signals = {split: x[kept] for split, kept in rows.items()}
    if spec.recordings:
        signals["train"] = overlapped(signals["train"], len(x) // spec.recordings)
    return Recordings(
        form.x(_analysed(signals, basis)),
        overlap=len(signals["train"]) / len(rows["train"]),
        order="steady" if spec.recordings else row_order(x),
    )


def _pairs(
    spec: Spec, x: AnyArray, basis: AnyArray | None, form: _RealForm, input_values: int
) -> tuple[Recordings, Parts]:
    """The prior, and the parts of x itself in real form."""
    y = spec.prior.measurements
    assert y is not None
    rows = split_pairs(x, y, input_values, spec.named("prior.samples"))
    if not np.ptp(y[rows.parts["train"]], axis=0).any():
        raise InputError(
            f"every vector in the train part of {spec.named('prior.measurements')} is the "
            "same, so it says nothing of x; check the file"
        )

    def chosen(parts: Parts) -> tuple[Parts, Parts]:
        signals = _analysed({split: x[kept] for split, kept in parts.items()}, basis)
        return form.x(signals), form.y({split: y[kept] for split, kept in parts.items()})

    pool = None
    if rows.pooled is not None and rows.folds is not None:
        coefficients, measured = (side["train"] for side in chosen({"train": rows.pooled}))
        is_training = np.isin(rows.pooled, rows.parts["train"])
        pool = PooledPairs(coefficients, measured, rows.folds, is_training)
    prior = Recordings(*chosen(rows.parts), order=rows.order, pool=pool)
    return prior, form.x({split: x[kept] for split, kept in rows.parts.items()})


def _analysed(signals: Parts, basis: AnyArray | None) -> Parts:
    """The coefficients of the signals in the basis."""
    if basis is None:
        return signals
    is_complete = np.linalg.matrix_rank(basis) == len(basis)
    analysis = np.linalg.pinv(basis) if is_complete else _partial_analysis(signals, basis)
    return {split: part @ analysis.T for split, part in signals.items()}


def _partial_analysis(signals: Parts, basis: AnyArray) -> AnyArray:
    """The pseudo-inverse of a basis that spans only the signals. It leaves out the weak directions
    that the signals do not need, in which their rounding would get huge coefficients."""
    rank = int(np.linalg.matrix_rank(basis))
    left, strengths, right = np.linalg.svd(basis, full_matrices=False)
    whole = sum(np.vdot(part, part).real for part in signals.values()) or 1.0
    held = sum(np.sum(np.abs(part @ left[:, :rank].conj()) ** 2, 0) for part in signals.values())
    unexplained = 1 - np.cumsum(held) / whole
    if unexplained[-1] > _MOST_UNEXPLAINED:
        raise InputError(
            f"sensing.basis spans {rank} of {len(basis)} dimensions, and {unexplained[-1]:.2g} of "
            f"the energy of prior.samples lies outside them; at most {_MOST_UNEXPLAINED:g} may. "
            'Give a basis that spans the samples, or for tones set sensing.basis = "fourier"'
        )
    used = 1 + int(np.argmax(unexplained <= max(2 * unexplained[-1], _NEGLIGIBLE)))
    return np.asarray((right[:used].conj().T / strengths[:used]) @ left[:, :used].conj().T)
